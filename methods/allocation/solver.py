"""Plans for a task with `(:allocate ...)`, and says whether the allocation is proved the best."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from importlib import import_module
from importlib.util import find_spec
from itertools import accumulate

from ...language import Plan, Task
from ...planning import Options
from ...seams.blocks import count, input_error, lowered
from ...seams.checks import Runtime
from ...seams.executives import ExecutionModel
from ...seams.solvers import Meter, Result, Solver, SolveRequest, Stats, TimeUp
from .independence import Division, divide
from .insertion import insert_and_improve
from .legs import Legs
from .model import Allocation
from .routing import Incumbent

ENGINES = {"z3": ("z3", ".smt"), "cp-sat": ("ortools", ".cpsat")}
"""Each engine's library and our module for it. The first that is installed is the default."""


class AllocationSolver(Solver):
    """Minimises the cost of the busiest agent's steps, and then that of all steps."""

    def solve(self, request: SolveRequest) -> Result:
        """Return the agents' steps, in the order in which they would end."""
        task, options = request.task, request.options
        with Runtime(task, request.plugins, options.seed) as runtime:
            model = ExecutionModel(lowered(task), runtime)
            return allocate(model, allocation_of(task), options, request.meter, request.on_progress)


def allocation_of(task: Task) -> Allocation:
    """Return the task's block. Raises `InputError` if another block has no exact lowering."""
    allocation = Allocation.of(task)
    assert allocation
    for other in task.extensions.values():
        if other.is_relaxation:
            message = f"allocations are not supported together with {other.feature}"
            raise input_error(message, allocation.place, "leave out the (:allocate ...)")
    return allocation


def engine_named(name: str | None) -> str:
    """Return the engine to use. Raises `InputError` if it is unknown or not installed."""
    if name and name not in ENGINES:
        hint = "choose " + " or ".join(ENGINES)
        raise input_error(f"engine '{name}' cannot solve (:allocate ...)", None, hint)
    for each in [name] if name else ENGINES:
        if find_spec(ENGINES[each][0]):
            return each
    hint = "install it with pip install 'pddlx[allocation]'"
    raise input_error(f"(:allocate ...) needs {name or 'Z3 or CP-SAT'}", None, hint)


def allocate(
    model: ExecutionModel,
    allocation: Allocation,
    options: Options,
    meter: Meter,
    on_progress: Callable[[Result], None] | None = None,
) -> Result:
    """Allocate from the model's initial state. Without `optimal`, the proof has a work budget."""
    engine = engine_named(options.engine)
    meter.enter("grounding")
    division = divide(model, allocation)
    legs = Legs(model, division, meter)
    findings = list(legs.impossible())
    if not model.holds(model.start, fixed := division.own_goals[None]):
        findings.append(f"no agent can change that {model.why_false(model.start, fixed, {})}")
    if findings:
        reason = "a part of the goal is out of reach"
        return Result("unsolvable", reason=reason, findings=tuple(findings), stats=Stats.of(meter))

    def result(unproved: str | None) -> Result:
        found = _result(model.task, division, legs, incumbent, unproved)
        return replace(found, stats=Stats.of(meter))

    incumbent = Incumbent(
        legs.routing, lambda: on_progress and on_progress(result("the search was stopped"))
    )
    meter.enter("search")
    meter.engine_calls[engine] += 1
    try:
        insert_and_improve(incumbent, meter, options.seed)
        search = import_module(ENGINES[engine][1], __package__).search
        if not search(incumbent, meter, not options.optimal):
            meter.check()
            return result(f"{engine} spent its budget, which --optimal lifts")
    except TimeUp as stop:
        return result(meter.explain(stop))
    if incumbent.routes is None:
        reason = "each job can be done, but the agents cannot do them all"
        return Result("unsolvable", reason=reason, stats=Stats.of(meter))
    return result(None if legs.is_exact else f"costs were rounded to {float(legs.unit):.2g}")


def _result(
    task: Task, division: Division, legs: Legs, incumbent: Incumbent, unproved: str | None
) -> Result:
    if incumbent.routes is None:
        return Result("limit", reason=unproved)
    plans = legs.steps(incumbent.routes)
    ends = [list(accumulate(cost for _, cost in plan)) for plan in plans]
    order = sorted((end, a, index) for a, own in enumerate(ends) for index, end in enumerate(own))
    lengths = [own[-1] if own else Fraction() for own in ends]
    notes = [
        f"{agent}: {count(len(plan), 'step')}, cost {float(length):.10g}"
        for agent, plan, length in zip(division.agents, plans, lengths, strict=True)
    ]
    verdict = "proved optimal" if unproved is None else f"not proved optimal, since {unproved}"
    if unproved and legs.is_exact and incumbent.bound:
        verdict += f"; the longest cannot be below {float(incumbent.bound * legs.unit):.10g}"
    longest, total = float(max(lengths)), float(sum(lengths))
    notes.append(f"longest route {longest:.10g}, total {total:.10g}: {verdict}")
    return Result(
        "solved",
        Plan(tuple(plans[agent][index][0] for _, agent, index in order)),
        task.initial_cost + sum(lengths),
        optimal=unproved is None,
        reason=unproved,
        unit_cost=not task.minimizes_cost,
        notes=tuple(notes),
    )
