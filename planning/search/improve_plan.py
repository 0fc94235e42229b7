"""Makes a plan for a ground task cheaper, for an effort that grows with what it gains."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..grounding.ground_task import GroundTask
from ..limits import Meter
from .neighbourhood import Neighbourhood
from .reordering import LocalSearch
from .subgoals import Subgoals

_STEP_WEIGHT = 1e-6
"""What a step weighs beyond its cost, as a part of the plan's cost. Free steps then still count."""
_DROPPING = 5
"""Needless steps are dropped first, for at most so many times the patience."""
_SLIGHT_GAIN = 0.03
"""The part of the cost whose saving earns nothing."""
_LARGE_REWARD = 2_000_000
"""A large gain earns this times its square, whatever the budget's own reward."""


class Budget(NamedTuple):
    """Work for a search: `patience`, and a part of `reward` as it saves that part of the cost."""

    patience: float
    reward: float
    most: float


def improve_plan(
    ground: GroundTask, plan: Sequence[int], meter: Meter, budget: Budget
) -> list[int] | None:
    """A plan that costs less than `plan`, if one is found."""
    total = float(sum(ground.costs[operator] for operator in plan))
    if not total:
        return None
    step_weight = _STEP_WEIGHT * total
    weights = [float(cost) + step_weight for cost in ground.costs]
    subgoals = Subgoals(ground, weights, meter)
    reordering = LocalSearch(subgoals, meter, step_weight / 2)
    if not reordering.start_from(plan):
        return None
    neighbourhood = Neighbourhood(subgoals.space, weights, meter)
    best, least, until = list(plan), sum(map(weights.__getitem__, plan)), meter.work + budget.most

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
        gain = max(1 - least / total - _SLIGHT_GAIN, 0)
        earned = budget.patience + gain * max(budget.reward, _LARGE_REWARD * gain)
        return min(started + earned, until) - meter.work

    keep(reordering.drop_needless(min(_DROPPING * budget.patience, budget.most)))
    started, growth = meter.work, budget.patience / 2
    while work_left() > 0 and not neighbourhood.is_whole:
        reserve = min(growth, work_left() / 3)
        for other in reordering.plans():
            keep(other)
            if work_left() < reserve:
                break
        if not (
            neighbourhood.grow(best, min(growth, work_left())) and keep(neighbourhood.best_plan())
        ):
            break
        reordering.start_from(best)
        growth *= 2
    return best if sum(ground.costs[operator] for operator in best) < total * (1 - 1e-9) else None
