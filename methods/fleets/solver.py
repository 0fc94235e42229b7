"""Plans for a task with a fleet: the core allocates the work, and then it is scheduled."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import TYPE_CHECKING

from ...language import Task
from ...language.formulas import conjoin
from ...language.model import Atom, Not, Variable
from ...seams.blocks import fresh
from ...seams.solvers import Meter, Result, Solver, SolveRequest, Stats
from .loading import router_of
from .model import Drive, Fleet, fleet_of, without_fleet

if TYPE_CHECKING:
    from .coordination import Failure
    from .missions import Mission

_NOT_SCHEDULED = "no plan with it was found that could be scheduled"
_MOST_ALLOCATIONS, _CAREFUL_ALLOCATIONS = 20, 8
"""After the careful ones, a vehicle is kept from a whole place, and not only from one way there."""


class FleetSolver(Solver):
    """Plans for a task that has a fleet."""

    delegates = True

    def solve(self, request: SolveRequest) -> Result:
        """Return the first plan that can be scheduled."""
        return plan_mission(request.task, request.meter, request.solve)[0]

    def check(self, task: Task) -> None:
        """Raise `InputError` if the map cannot be read, or a vehicle does not fit at its start."""
        router_of(fleet_of(task)).require_room_to_start()


def plan_mission(
    task: Task, meter: Meter, solve: Callable[[Task], Result]
) -> tuple[Result, Mission | None]:
    """Try one allocation after another, each without a drive that the last one failed on.

    The result is optimal or unsolvable only if that of the task without its fleet is, since the
    lattice does not hold every path.
    """
    fleet = fleet_of(task)
    router_of(fleet).require_room_to_start()
    from .coordination import Failure, coordinate

    barred, failures = dict[Drive, None](), list[Failure]()
    while len(failures) < _MOST_ALLOCATIONS:
        result = solve(_barring(without_fleet(task), fleet, barred))
        if result.plan is None:
            if not failures:
                return result, None
            break
        outcome = coordinate(task, result.plan.steps, meter)
        if not isinstance(outcome, Failure):
            plan = replace(result.plan, steps=outcome.timed_steps())
            stats = replace(Stats.of(meter), plugins=result.stats.plugins)
            result = _unproved(result) if barred else result
            return replace(result, plan=plan, stats=stats), outcome
        failures.append(outcome)
        if barred.keys() >= set(outcome.drives):
            break
        barred |= dict.fromkeys(outcome.drives)
        if len(failures) >= _CAREFUL_ALLOCATIONS:
            barred |= {d._replace(origin=o): None for d in outcome.drives for o in fleet.poses}
    return no_schedule(failures[0], Stats.of(meter), len(failures) - 1), None


def _unproved(result: Result) -> Result:
    """Take back all that holds only for the task without the barred drives."""
    reason = "some drives were left out, since plans with them could not be scheduled"
    left_out = tuple(each._replace(reason=_NOT_SCHEDULED) for each in result.left_out)
    return replace(result, optimal=False, reason=reason, gap=None, left_out=left_out, notes=())


def no_schedule(failure: Failure, stats: Stats, others: int = 0) -> Result:
    """Return the result for a plan that failed, as did so many `others` after it."""
    more = [
        f"{others} more allocations failed too" if others > 1 else "one more allocation failed too"
    ]
    findings = (*failure.findings, *more[:others])
    return Result("limit", reason=failure.reason, findings=findings, stats=stats)


def _barring(task: Task, fleet: Fleet, barred: Collection[Drive]) -> Task:
    if not barred:
        return task
    name, actions = fresh("barred-drive", task.predicates), []
    for action in task.actions:
        if positions := fleet.drives.get(action.name):
            atom = Atom(name, tuple(action.parameters[index].name for index in positions))
            action = replace(action, precondition=conjoin([action.precondition, Not(atom)]))
        actions.append(action)
    return replace(
        task,
        actions=tuple(actions),
        predicates={**task.predicates, name: tuple(Variable(f"?{each}") for each in Drive._fields)},
        init=(*task.init, *((name, *drive) for drive in barred)),
    )
