"""Makes a plan for a ground task cheaper, for an effort that grows with what it gains."""

from __future__ import annotations

from collections.abc import Sequence

from ..grounding.ground_task import GroundTask
from ..limits import Meter
from .neighbourhood import Neighbourhood
from .reordering import LocalSearch
from .subgoals import Subgoals

_STEP_WEIGHT = 1e-6
"""What a step weighs beyond its cost, as a part of the plan's cost. Free steps then still count."""
_WORK_A_GAIN = 600_000
"""The further work that saving the whole cost would earn."""
_SLIGHT_GAIN, _MODEST_GAIN = 0.03, 0.15


def improve_plan(
    ground: GroundTask,
    plan: Sequence[int],
    meter: Meter,
    patience: float,
    most_work: float,
    *,
    is_frugal: bool = False,
) -> list[int] | None:
    """A plan that costs less than `plan`, if one is found.

    The search gets `patience` work, more as it saves a part of the cost, and at most `most_work`.
    If it `is_frugal`, a modest saving at most doubles the patience.
    """
    total = float(sum(ground.costs[operator] for operator in plan))
    if not total:
        return None
    step_weight = _STEP_WEIGHT * total
    weights = [float(cost) + step_weight for cost in ground.costs]
    subgoals = Subgoals(ground, weights, meter)
    if subgoals.of_plan(plan) is None:
        return None
    reordering = LocalSearch(subgoals, meter, step_weight / 2)
    neighbourhood = Neighbourhood(subgoals.space, weights, meter)
    best, least, started = list(plan), sum(map(weights.__getitem__, plan)), meter.work

    def keep(other: list[int] | None) -> bool:
        nonlocal best, least
        if (
            other is None
            or (cost := sum(map(weights.__getitem__, other))) > least - step_weight / 2
        ):
            return False
        best, least = other, cost
        return True

    def work_left() -> float:
        meter.check()
        earned = patience + _WORK_A_GAIN * max(1 - least / total - _SLIGHT_GAIN, 0)
        if is_frugal and 1 - least / total < _MODEST_GAIN:
            earned = min(earned, 2 * patience)
        return started + min(earned, most_work) - meter.work

    is_new, growth = True, patience / 2
    while work_left() > 0 and not neighbourhood.is_whole:
        reserve = min(growth, work_left() / 3)
        for other in reordering.plans(best) if is_new else ():
            keep(other)
            if work_left() < reserve:
                break
        neighbourhood.grow(best, min(growth, max(work_left(), reserve)))
        growth *= 2
        if not (is_new := keep(neighbourhood.best_plan())):
            break
    return best if sum(ground.costs[operator] for operator in best) < total * (1 - 1e-9) else None
