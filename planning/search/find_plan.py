"""Solves one ground task."""

from __future__ import annotations

import math

from ..amounts import Number
from ..grounding.ground_task import NEVER, GroundTask
from ..limits import Meter, Pausing
from .best_first import Found, cheapest, greedy
from .relaxation import Relaxation
from .shorten import shorten
from .space import Space

_STEP_WEIGHT = 0.05
"""What a step weighs beyond its cost, as a part of the mean cost. Free steps then still count."""


def find_plan(
    ground: GroundTask, meter: Meter, budget: float, bound: Number | None
) -> Pausing[Found]:
    """Some good plan; or, given a `bound`, the cheapest one that costs less."""
    if NEVER in ground.goal[0]:
        return Found(None, True)
    costs = ground.costs
    weights = None
    if costs and min(costs) != max(costs):
        scale = len(costs) / float(sum(costs))
        weights = [_STEP_WEIGHT + cost * scale for cost in costs]
    space = Space(ground)
    relaxation = Relaxation(ground, weights and [(1 + weight) / 2 for weight in weights])
    meter.work += 30 + len(costs) + len(ground.atoms) + 2 * space.axiom_count
    if bound is not None:
        if relaxation.estimate(space.initial) is None:
            return Found(None, True)
        return (yield from cheapest(space, relaxation, meter, budget, costs, bound))
    if weights:
        # Greedy search hardly heeds costs. Where the states are few, as on a roadmap, try them all.
        effort = 100 + 2 * len(costs) + len(ground.atoms) * (2 + relaxation.effort)
        found = yield from cheapest(space, relaxation, meter, effort, weights, math.inf)
        if found.proved:
            return Found(found.operators, found.operators is None)
    found = yield from greedy(space, relaxation, meter, budget)
    if found.operators is None:
        return found
    plan = shorten(space, relaxation, meter, weights or [1.0] * len(costs), found.operators)
    return Found(plan, False)
