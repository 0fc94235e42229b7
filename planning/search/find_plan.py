"""Solves one ground task."""

from __future__ import annotations

import math
from collections import Counter
from operator import itemgetter

from ..amounts import Number
from ..grounding.ground_task import ALWAYS, NEVER, GroundTask
from ..limits import Meter, Resumable
from .portfolio import any_plan
from .relaxation import Relaxation
from .shorten import shorten
from .space import SearchResult, StateSpace
from .uniform_cost import cheapest

_FEW_FLAGS = 3
_STEP_WEIGHT = 0.05
"""What a step weighs beyond its cost, as a part of the mean cost. Free steps then still count."""


def find_plan(
    ground: GroundTask, meter: Meter, budget: float, bound: Number | None
) -> Resumable[SearchResult]:
    """Some good plan; or, given a `bound`, the cheapest one that costs less."""
    if NEVER in ground.goal[0]:
        return SearchResult(None, True)
    costs = ground.costs
    weights = None
    if costs and min(costs) != max(costs):
        scale = len(costs) / float(sum(costs))
        weights = [_STEP_WEIGHT + cost * scale for cost in costs]
    space = StateSpace(ground)
    meter.work += 30 + len(costs) + len(ground.atoms) + 2 * space.axiom_count
    if _has_few_states(space):
        # As on a roadmap: trying every state costs less than one estimate for each step.
        if bound is not None:
            return (yield from cheapest(space, meter, math.inf, costs, bound))
        found = yield from cheapest(space, meter, math.inf, weights or [1] * len(costs), math.inf)
        return SearchResult(found.operators, found.operators is None)
    relaxation = Relaxation(ground, weights and [(1 + weight) / 2 for weight in weights])
    if bound is not None:
        if relaxation.estimate(space.initial) is None:
            return SearchResult(None, True)
        return (yield from cheapest(space, meter, budget, costs, bound))
    if weights:
        # Greedy search hardly heeds costs, so a small task is searched through.
        effort = 100 + 2 * len(costs) + 4 * len(ground.atoms)
        found = yield from cheapest(space, meter, effort, weights, math.inf)
        if found.proved:
            return SearchResult(found.operators, found.operators is None)
    found = yield from any_plan(space, relaxation, meter, budget)
    if found.operators is None:
        return found
    if found.proved and not weights:
        return SearchResult(found.operators, False)
    plan = shorten(space, relaxation, meter, weights or [1.0] * len(costs), found.operators)
    return SearchResult(plan, False)


def _has_few_states(space: StateSpace) -> bool:
    """Whether one predicate, which has one true fact at a time, is nearly all that changes."""
    ground = space.ground
    sizes = Counter(fact[0] for fact in ground.atoms[ALWAYS + 1 : ground.first_derived])
    name, size = max(sizes.items(), key=itemgetter(1), default=("", 0))
    if sizes.total() - size > _FEW_FLAGS or ground.conditional:
        return False
    own = {atom for atom, fact in enumerate(ground.atoms) if fact[0] == name}
    return len(own.intersection(ground.init)) == 1 and all(
        len(own.intersection(adds)) <= bool(own.intersection(deletes).intersection(needs))
        for needs, adds, deletes in zip(ground.positive, ground.adds, ground.deletes, strict=True)
    )
