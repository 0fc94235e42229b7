"""PDDLStream's `solve`."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from ...language.errors import input_error, suggest
from ...language.model import Task
from ...language.plan import Plan
from ...planning.limits import Meter
from ...planning.solver import Options
from ...planning.streams.driver import solve_streams
from ...planning.streams.run import Run
from .procedures import StreamMap
from .terms import Action, Certificate, Expression, PDDLProblem, Solution
from .translation import to_task

_ALGORITHMS = ("adaptive", "binding", "focused", "incremental")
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
    *,
    max_complexity: float = math.inf,
    verbose: bool = True,
    **tuning: Any,
) -> Solution:
    """Every `algorithm` runs pddlx's default, which needs none of the `tuning`.

    With `verbose`, a failure is explained on standard error.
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
    task = to_task(problem, unit_costs=unit_costs)
    result, run = solve_streams(
        task,
        StreamMap(task, problem.stream_map),
        Options(),
        meter,
        success_cost,
        bound=getattr(constraints, "max_cost", math.inf),
        most_work=_WORK_AN_ITERATION * max(min(max_iterations, max_complexity), 1),
        explains=verbose,
    )
    if result.plan is None or result.cost is None:
        if verbose:
            print(f"no plan: {result.reason}", *result.findings, sep="\n  - ", file=sys.stderr)
        return Solution(None, math.inf, _certificate(task, run, None))
    objects = run.oracle.objects
    plan = [
        Action(s.action, tuple(objects[name].value for name in s.args)) for s in result.plan.steps
    ]
    return Solution(plan, float(result.cost), _certificate(task, run, result.plan))


def solve_adaptive(problem: Sequence[Any], *args: Any, **kwargs: Any) -> Solution:
    return solve(problem, "adaptive", *args, **kwargs)


solve_binding = solve_focused = solve_incremental = solve_adaptive


def _certificate(task: Task, run: Run, plan: Plan | None) -> Certificate:
    """The facts that a plan relies on are taken to be all those about its objects."""
    oracle, streams = run.oracle, run.analysis.streams

    def facts(calls: Iterable[tuple[str, tuple[str, ...]]]) -> list[Expression]:
        found = dict.fromkeys(run.task.init)
        for name, args in calls:
            stream = streams[name]
            get = dict(zip([v.name for v in stream.inputs + stream.outputs], args, strict=True)).get
            for atom in () if stream.fluents else stream.certified:
                found[(atom.predicate, *map(get, atom.args, atom.args))] = None
        objects = oracle.objects
        return [(fact[0], *[objects[name].value for name in fact[1:]]) for fact in found]

    tests = [(name, args) for (name, args, _), passed in oracle.tests.items() if passed]
    draws = (draw for source in oracle.sources.values() for draw in source.hits)
    everything = facts([*((d.stream, d.inputs + d.outputs) for d in draws), *tests])
    if plan is None:
        return Certificate(everything, None)
    used = {*task.objects, *plan.values}
    relied_on = [(draw.stream, draw.inputs + draw.outputs) for draw in plan.draws]
    return Certificate(
        everything, facts([*relied_on, *(t for t in tests if used.issuperset(t[1]))])
    )
