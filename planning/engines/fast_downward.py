"""Fast Downward (Helmert, 2006), from the `up-fast-downward` wheel, without its driver script."""

from __future__ import annotations

import gc
import io
import os
from importlib.util import find_spec
from typing import Any

from ...language.model import Task
from ...language.plan import Step
from ...language.writer import write_domain, write_problem
from ..limits import Meter
from ..processes import Crashed, describe_exit, run_command, run_forked
from .protocol import Answer, failure

# The search that the driver calls lama-first.
_SATISFICING = (
    "let(landmarks, eval_modify_costs("
    "landmark_sum(lm_factory=lm_reasonable_orders_hps(lm_rhw()), pref=false), cost_type=one),"
    "let(relaxed, eval_modify_costs(ff(), cost_type=one),"
    "lazy_greedy([relaxed, landmarks], preferred=[relaxed, landmarks],"
    "cost_type=one, reopen_closed=false)))"
)
_BLIND = "astar(blind())"
_UNSOLVABLE, _EXHAUSTED, _NONE_WITHIN_BOUND, _OUT_OF_MEMORY = 11, 12, 13, 22


class FastDownward:
    name = "fast-downward"

    def solve(self, task: Task, optimal: bool, meter: Meter) -> Answer:
        try:
            sas, has_axioms, has_conditions = run_forked(lambda: _translate(task), meter)
        except Crashed as crash:
            raise failure(self.name, f"failed: its translator {crash}") from None
        return self.search(sas, has_axioms, has_conditions, optimal, meter)

    def search(
        self, sas: str, has_axioms: bool, has_conditions: bool, optimal: bool, meter: Meter
    ) -> Answer:
        """Run the search binary on a task in the translator's output format."""
        if not optimal:
            configuration = _SATISFICING
        elif has_axioms:
            configuration = _BLIND  # No informed heuristic is documented as admissible with axioms.
        else:
            configuration = "astar(hmax())" if has_conditions else "astar(lmcut())"
        code, steps = self._run(sas, configuration, meter)
        if code == _EXHAUSTED and not optimal and (has_axioms or has_conditions):
            # Here the heuristics may take a live state for a dead end, so this proves nothing.
            code, steps = self._run(sas, _BLIND, meter)
        return Answer(steps, optimal) if code == 0 else Answer(None, True)

    def improve(self, sas: str, weight: int, bound: int, meter: Meter) -> list[Step] | None:
        """A plan that costs less than `bound`, by weighted A*. Finding none proves nothing."""
        search = (
            f"lazy_wastar([relaxed], preferred=[relaxed], w={weight}, bound={min(bound, 2**30)})"
        )
        code, steps = self._run(sas, f"let(relaxed, ff(), {search})", meter)
        return None if code else steps

    def _run(self, sas: str, configuration: str, meter: Meter) -> tuple[int, list[Step]]:
        # With the plan on standard error, a run needs no scratch folder.
        command = [self._binary(), "--search", configuration, "--internal-plan-file", "/dev/stderr"]
        code, log, errors = run_command(command, meter, feed=sas)
        if code == _OUT_OF_MEMORY:
            raise MemoryError
        if code not in (0, _UNSOLVABLE, _EXHAUSTED, _NONE_WITHIN_BOUND):
            raise failure(self.name, describe_exit(code), log + errors)
        lines = (line[1:-1].split() for line in errors.splitlines() if line.startswith("("))
        return code, [Step(words[0], tuple(words[1:])) for words in lines]

    def _binary(self) -> str:
        # Importing the package would import unified-planning.
        spec = find_spec("up_fast_downward")
        for folder in (spec and spec.submodule_search_locations) or ():
            path = os.path.join(folder, "downward", "builds", "release", "bin", "downward")
            if os.path.exists(path):
                return path
        raise failure(self.name, "is missing: install up-fast-downward")


def _translate(task: Task) -> tuple[str, bool, bool]:
    """Runs in a child, since the translator keeps global options and prints as it goes."""
    gc.disable()  # It makes millions of objects and next to no garbage cycles.
    from fast_downward.translate import main, normalize, options
    from fast_downward.translate.pddl_parser import lisp_parser, parsing_functions

    options.set_options(["domain", "problem"])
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
