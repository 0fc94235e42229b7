"""Offers PDDLStream's `solve` and its variants, with the original arguments in their order."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from ...language.errors import input_error, suggest
from ...planning.limits import BudgetSpent, Meter
from ...planning.loop import PlanningLoop
from ...planning.result import Result
from ...planning.solver import Options
from ...planning.streams.client import StreamClient
from ...planning.streams.run import StreamRun
from .certificates import certificate
from .options import with_call_costs
from .procedures import StreamMap, WildFacts
from .terms import Action, PDDLProblem, Solution
from .translation import to_task

_ALGORITHMS = ("adaptive", "binding", "focused", "incremental")
_WORK_BEFORE_RESTART = 1000
_WORK_AN_ITERATION = 500_000
"""Iterations mean something else here, so a limit on them is one on work, and a generous one."""


def solve(
    problem: Sequence[Any],
    algorithm: str = "adaptive",
    constraints: Any = None,
    stream_info: Any = None,
    replan_actions: Any = None,
    unit_costs: bool = False,
    success_cost: float = math.inf,
    max_time: float = math.inf,
    max_iterations: float = math.inf,
    max_memory: float = math.inf,
    initial_complexity: int = 0,
    complexity_step: int = 1,
    max_complexity: float = math.inf,
    max_skeletons: float | None = math.inf,
    search_sample_ratio: float | None = 1,
    max_failures: float | None = 0,
    unit_efforts: bool = False,
    max_effort: float = math.inf,
    effort_weight: float | None = None,
    reorder: bool = True,
    visualize: bool = False,
    verbose: bool = True,
    **search_kwargs: Any,
) -> Solution:
    """Solve a `PDDLProblem`, and return its plan, the cost and the certified facts.

    Without a plan, those are `None` and infinity, and `verbose` explains why on standard error.
    `max_time` is in seconds. Every `algorithm` runs pddlx's default. Of the arguments for tuning,
    that uses only the costs in `stream_info`. Raises `InputError` for a malformed problem.
    """
    if algorithm not in _ALGORITHMS:
        hint = suggest(str(algorithm), _ALGORITHMS, "leave it out")
        raise input_error(f"unknown algorithm {algorithm!r}", None, hint)
    if getattr(constraints, "skeletons", None) is not None:
        hint = "state the order in the domain's preconditions"
        raise input_error("PlanConstraints with skeletons are not supported", None, hint)
    if len(problem) != len(PDDLProblem._fields):
        raise input_error("a problem has six parts: " + ", ".join(PDDLProblem._fields))
    meter = Meter(None if max_time == math.inf else max(max_time, 1e-9))
    problem = PDDLProblem(*problem)
    most_work = _WORK_AN_ITERATION * max(min(max_iterations, max_complexity), 1)
    bound = getattr(constraints, "max_cost", math.inf)
    result, run = _solve(problem, stream_info, unit_costs, meter, most_work, success_cost, bound)
    if result.plan is None or result.cost is None:
        if verbose:
            from ...planning.streams.failures import diagnose

            print(f"no plan: {result.reason}", *diagnose(run), sep="\n  - ", file=sys.stderr)
        return Solution(None, math.inf, certificate(run, None))
    objects = run.oracle.objects
    plan = [
        Action(s.action, tuple(objects[name].value for name in s.args)) for s in result.plan.steps
    ]
    return Solution(plan, float(result.cost), certificate(run, result.plan))


class _InterruptibleClient(StreamClient):
    """Ends as soon as there is a `reason_to_stop`, and explains a failure only when asked."""

    def __init__(self, loop: PlanningLoop, reason_to_stop: Callable[[], str | None]) -> None:
        super().__init__(loop)
        self._reason_to_stop = reason_to_stop

    def turns(self) -> Iterator[None]:
        for _ in super().turns():
            if why := self._reason_to_stop():
                raise BudgetSpent(why)
            yield

    def findings(self) -> tuple[str, ...]:
        return ()


def _solve(
    problem: PDDLProblem,
    stream_info: Any,
    unit_costs: bool,
    meter: Meter,
    most_work: float,
    success_cost: float,
    bound: float,
) -> tuple[Result, StreamRun]:
    """The facts of a `WildOutput` can be any, so the solve starts again with them in its `init`.

    It does so at most once for each doubling of the work, and once more if it ends without a plan.
    """
    init, wild = list(problem.init), WildFacts()
    best: tuple[Result, StreamRun] | None = None
    known, patience = 0, _WORK_BEFORE_RESTART

    def reason_to_stop() -> str | None:
        if meter.work > most_work:
            return "the limit on iterations was reached"
        return "there are new facts" if len(wild) > known and meter.work > patience else None

    while True:
        task = to_task(problem._replace(init=[*init, *wild.values()]), unit_costs=unit_costs)
        task = with_call_costs(task, stream_info)
        procedures = StreamMap(task, problem.stream_map, wild)
        is_free = task.minimizes_cost and bound > 0 and not any(a.costs for a in task.actions)
        if is_free:  # Every plan costs nothing, and a short one is still better.
            task, success_cost, bound = replace(task, minimizes_cost=False), math.inf, math.inf
        loop = PlanningLoop(
            task, procedures, Options(), meter, good_enough=success_cost, bound=bound
        )
        client = _InterruptibleClient(loop, reason_to_stop)
        result, run = loop.solve(client), client.run
        if is_free and result.plan:
            result = replace(result, cost=0)
        best, bound = (result, run) if result.plan else best, float(loop.incumbent.bound)
        is_done = result.cost is not None and result.cost <= success_cost
        if is_done or len(wild) == known or meter.expired or meter.work > most_work:
            return best or (result, run)
        known, patience = len(wild), 2 * meter.work


def solve_focused(
    problem: Sequence[Any],
    constraints: Any = None,
    stream_info: Any = None,
    replan_actions: Any = None,
    unit_costs: bool = False,
    success_cost: float = math.inf,
    max_time: float = math.inf,
    max_iterations: float = math.inf,
    max_memory: float = math.inf,
    initial_complexity: int = 0,
    complexity_step: int = 1,
    max_complexity: float = math.inf,
    max_skeletons: float | None = math.inf,
    search_sample_ratio: float | None = 0,
    bind: bool | None = True,
    max_failures: float | None = 0,
    unit_efforts: bool = False,
    max_effort: float = math.inf,
    effort_weight: float | None = None,
    reorder: bool = True,
    visualize: bool = False,
    verbose: bool = True,
    **search_kwargs: Any,
) -> Solution:
    """Call `solve`, with the arguments in the order of PDDLStream's general routine."""
    return solve(
        problem,
        constraints=constraints,
        stream_info=stream_info,
        unit_costs=unit_costs,
        success_cost=success_cost,
        max_time=max_time,
        max_iterations=max_iterations,
        max_complexity=max_complexity,
        verbose=verbose,
    )


def solve_incremental(
    problem: Sequence[Any],
    constraints: Any = None,
    unit_costs: bool = False,
    success_cost: float = math.inf,
    max_iterations: float = math.inf,
    max_time: float = math.inf,
    max_memory: float = math.inf,
    initial_complexity: int = 0,
    complexity_step: int = 1,
    max_complexity: float = math.inf,
    verbose: bool = False,
    **search_kwargs: Any,
) -> Solution:
    """Call `solve`, with the arguments in the order of PDDLStream's incremental algorithm."""
    return solve(
        problem,
        constraints=constraints,
        unit_costs=unit_costs,
        success_cost=success_cost,
        max_time=max_time,
        max_iterations=max_iterations,
        max_complexity=max_complexity,
        verbose=verbose,
    )


def solve_adaptive(
    problem: Sequence[Any],
    max_skeletons: float | None = math.inf,
    search_sample_ratio: float | None = 1,
    **kwargs: Any,
) -> Solution:
    """Call `solve_focused` with the keywords. The two tuning arguments have no effect."""
    return solve_focused(problem, **_with_constraints(max_skeletons, kwargs))


def solve_binding(problem: Sequence[Any], fail_fast: bool = False, **kwargs: Any) -> Solution:
    """Call `solve_focused` with the keywords. `fail_fast` has no effect."""
    return solve_focused(problem, **_with_constraints(fail_fast, kwargs))


def _with_constraints(second: Any, keywords: dict[str, Any]) -> dict[str, Any]:
    """Constraints in the place of a tuning argument are honoured, not dropped in silence."""
    return {"constraints": second, **keywords} if hasattr(second, "max_cost") else keywords


solve_abstract, solve_focused_original = solve_focused, solve_binding
