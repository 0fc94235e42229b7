"""Fast Downward (Helmert, 2006), from the `up-fast-downward` wheel, without its driver script."""

from __future__ import annotations

import gc
import io
import math
import os
import re
from importlib.util import find_spec
from typing import Any

from ...language.errors import input_error
from ...language.model import TRUE, Task
from ...language.plan import Step
from ...language.writer import write_domain, write_problem
from ..limits import Meter
from ..processes import Crashed, describe_exit, run_command, run_forked
from .protocol import Answer, EngineError, failure

# The search that the driver calls lama-first.
_SATISFICING = (
    "let(landmarks, eval_modify_costs("
    "landmark_sum(lm_factory=lm_reasonable_orders_hps(lm_rhw()), pref=false), cost_type=one),"
    "let(relaxed, eval_modify_costs(ff(), cost_type=one),"
    "lazy_greedy([relaxed, landmarks], preferred=[relaxed, landmarks],"
    "cost_type=one, reopen_closed=false)))"
)
_UNSOLVABLE, _EXHAUSTED, _NONE_WITHIN_BOUND, _OUT_OF_MEMORY = 11, 12, 13, 22
_PATH_LIMIT = 2**29 - 1
"""The search keeps the cost of a path in 30 signed bits, and does not notice an overflow."""
_HEURISTIC_LIMIT = 2**31
_MANY_FLAGS = 32
_COST = re.compile(r"^([0-9]+)(?=\nend_operator$)", re.M)
_VALUES = re.compile(r"^begin_variable\n.*\n-1\n([0-9]+)$", re.M)
_MANY_COSTS, _FEW_STATES = 20, {False: 200_000, True: 20_000_000}
INSTALL = (
    "it is the extra 'fast-downward'; on ARM Linux, which has no wheel, first build "
    "up-fast-downward from its source at github.com/aiplan4eu/up-fast-downward"
)


def _find_binary() -> str | None:
    """The search program, if both it and the translator are installed."""
    # Importing the package would import unified-planning.
    spec = find_spec("fast_downward") and find_spec("up_fast_downward")
    folders = (spec and spec.submodule_search_locations) or ()
    paths = (os.path.join(f, "downward", "builds", "release", "bin", "downward") for f in folders)
    return next(filter(os.path.exists, paths), None)


def is_installed() -> bool:
    """Return whether Fast Downward's translator and search program are both installed."""
    return _find_binary() is not None


class FastDownward:
    """The engine `fast-downward`. Making it raises `InputError` if it is not installed."""

    name = "fast-downward"

    def __init__(self) -> None:
        if (binary := _find_binary()) is None:
            raise input_error(f"engine '{self.name}' is not installed", None, INSTALL)
        self._binary = binary

    def solve(self, task: Task, optimal: bool, meter: Meter) -> Answer:
        """Translate and search a plain task: by A* if `optimal` or cheap, and else greedily."""
        try:
            sas, has_axioms, has_conditions = run_forked(lambda: _translate(task), meter)
        except Crashed as crash:
            raise failure(self.name, f"failed: its translator {crash}") from None
        return self.search(sas, has_axioms, has_conditions, optimal, meter)

    def search(
        self, sas: str, has_axioms: bool, has_conditions: bool, optimal: bool, meter: Meter
    ) -> Answer:
        """Run the search binary on a task in the translator's output format."""
        is_small = _is_small_with_many_costs(sas, _FEW_STATES[optimal])
        if not (optimal or is_small):
            return self._any_plan(sas, has_axioms or has_conditions, meter)
        # No informed heuristic is documented as admissible with axioms.
        heuristic = "blind" if has_axioms or is_small else "hmax" if has_conditions else "lmcut"
        is_exact = True
        while (dearest := max(map(int, _COST.findall(sas)), default=0)) > 1:
            if (steps := self._within_limit(sas, heuristic, dearest, meter)) is not None:
                return Answer(steps, is_exact)
            if is_exact and self._run(_unit_costs(sas), f"astar({heuristic}())", meter)[0]:
                return Answer(None, True)
            # Every plan costs too much for the search, so it gets coarser costs.
            sas, is_exact = _COST.sub(lambda cost: str(-(-int(cost[1]) // 16)), sas), False
        # With costs of at most 1, memory ends long before a path's cost can overflow.
        code, steps = self._run(sas, f"astar({heuristic}())", meter)
        return Answer(steps, is_exact) if code == 0 else Answer(None, True)

    def _any_plan(self, sas: str, is_beyond_strips: bool, meter: Meter) -> Answer:
        sas = _unit_costs(sas)
        code, steps = self._run(sas, _SATISFICING, meter)
        if code == _EXHAUSTED and is_beyond_strips:
            # Here the heuristics may take a live state for a dead end, so this proves nothing.
            code, steps = self._run(sas, "astar(blind())", meter)
        return Answer(steps, False) if code == 0 else Answer(None, True)

    def _within_limit(
        self, sas: str, heuristic: str, dearest: int, meter: Meter
    ) -> list[Step] | None:
        """The cheapest plan, by an A* that leaves out each path whose cost would overflow."""
        try:
            code, steps = self._run(sas, f"astar({heuristic}(), bound={_PATH_LIMIT})", meter)
        except EngineError:
            if dearest * sas.count("begin_operator") < _HEURISTIC_LIMIT:
                raise
            return None  # A heuristic's sum has overflowed, which crashes its queue.
        return None if code else steps

    def improve(self, sas: str, weight: int, bound: int, meter: Meter) -> list[Step] | None:
        """Return a plan that costs less than `bound`, by weighted A*. `None` proves nothing."""
        bound = min(bound, _PATH_LIMIT)
        search = f"lazy_wastar([relaxed], preferred=[relaxed], w={weight}, bound={bound})"
        code, steps = self._run(sas, f"let(relaxed, ff(), {search})", meter)
        return None if code else steps

    def _run(self, sas: str, configuration: str, meter: Meter) -> tuple[int, list[Step]]:
        # With the plan on standard error, a run needs no scratch folder.
        command = [self._binary, "--search", configuration, "--internal-plan-file", "/dev/stderr"]
        code, log, errors = run_command(command, meter, feed=sas)
        if code == _OUT_OF_MEMORY:
            raise MemoryError
        if code not in (0, _UNSOLVABLE, _EXHAUSTED, _NONE_WITHIN_BOUND):
            raise failure(self.name, describe_exit(code), log + errors)
        lines = (line[1:-1].split() for line in errors.splitlines() if line.startswith("("))
        return code, [Step(words[0], tuple(words[1:])) for words in lines]


def _is_small_with_many_costs(sas: str, most_states: int) -> bool:
    """On such a task, as on a road map, LM-cut is slow and a search by steps finds dear plans."""
    states = math.prod(map(int, _VALUES.findall(sas)[:64]))
    return states <= most_states and len(set(_COST.findall(sas))) > _MANY_COSTS


def _unit_costs(sas: str) -> str:
    """For a search that needs no costs, so that no sum of them can overflow."""
    return sas.replace("begin_metric\n1\n", "begin_metric\n0\n", 1)


def _invariant_limit(task: Task) -> list[str]:
    """The search for invariants tries every pair of the flags that one action sets by condition."""
    flags = (
        {each.atom for each in action.effects if not each.atom.args and each.condition != TRUE}
        for action in task.actions
    )
    if max(map(len, flags), default=0) <= _MANY_FLAGS:
        return []
    return ["--invariant-generation-max-candidates", str(2 * len(task.predicates) + 200)]


def _translate(task: Task) -> tuple[str, bool, bool]:
    """Runs in a child, since the translator keeps global options and prints as it goes."""
    gc.disable()  # It makes millions of objects and next to no garbage cycles.
    from fast_downward.translate import main, normalize, options
    from fast_downward.translate.pddl_parser import lisp_parser, parsing_functions

    options.set_options(["domain", "problem", *_invariant_limit(task)])
    texts = (write_domain(task), write_problem(task))
    parsed = parsing_functions.parse_task(
        *(lisp_parser.parse_nested_list(text.splitlines()) for text in texts)
    )
    normalize.normalize(parsed)
    sas: Any = main.pddl_to_sas(parsed)
    output = io.StringIO()
    sas.output(output)
    has_conditions = any(effect[3] for operator in sas.operators for effect in operator.pre_post)
    has_axioms = any(layer >= 0 for layer in sas.variables.axiom_layers)
    return output.getvalue(), has_axioms, has_conditions
