"""How good a plan can be, by the operator counts. It proves optimality without a search."""

from __future__ import annotations

import math
from collections import defaultdict

from ..limits import Meter
from ..numeric.counting import Counting
from ..numeric.machine import Machine
from ..numeric.model import Cadence, GoalSet
from ..numeric.ranges import Ranges
from ..numeric.terms import fit
from .objective import Value

_TOLERANCE = 1e-6


class Bounds:
    def __init__(self, machine: Machine, ranges: Ranges, meter: Meter) -> None:
        self._machine, self._ranges, model = machine, ranges, machine.model
        self._counting = counting = Counting(model, ranges, meter)
        for goal in model.goals:
            counting.require(goal.condition)
        scores = {priority: defaultdict[int, float](float) for priority in model.priorities}
        for goal_set in model.goal_sets:
            self._goal_set(goal_set, scores[goal_set.campaign.priority])
        for cadence in model.cadences:
            scores[cadence.campaign.priority][self._cadence(cadence)] = 1
        self._objectives = [*scores.values(), counting.linear(model.cost * -1)]
        self._offsets = [0] * len(scores) + [-model.cost.constant]
        self._bounds: list[float] = []

    @property
    def is_hopeless(self) -> bool:
        return self._bound(0) == -math.inf

    def first_gap(self, value: Value) -> tuple[int, float] | None:
        """The first level at which this value may not be the best, and the bound there."""
        for level, own in enumerate(value):
            if (bound := self._bound(level)) > own + _TOLERANCE:
                return level, bound
        return None

    def _bound(self, level: int) -> float:
        """The levels before it must be at their bounds."""
        if level == len(self._bounds):
            if level:
                reached = self._bounds[-1] - float(self._offsets[level - 1])
                self._counting.row(self._objectives[level - 1], low=reached - 10 * _TOLERANCE)
            objective, most = self._objectives[level], self._counting.most
            if (bound := most(objective)) == math.inf:
                bound = most(objective, whole=False)
            bound += float(self._offsets[level])
            # A plan is in hand, so only rounding can have made the rows conflict.
            self._bounds.append(math.inf if level and bound == -math.inf else bound)
        return self._bounds[level]

    def _goal_set(self, goal_set: GoalSet, score: dict[int, float]) -> None:
        """Each goal that holds may take one rank. The last utility's rank takes many."""
        (campaign, goals), counting = goal_set, self._counting
        most = len(goals) if campaign.most is None else campaign.most
        ranks: list[dict[int, int]] = [{} for _ in campaign.utility[:most]]
        held: dict[int, int] = defaultdict(int)
        for _, condition, weight in goals:
            held[flag := counting.sure(condition)] += 1
            shares = [counting.column(0, 1) for _ in ranks]
            counting.row(dict.fromkeys(shares, 1) | {flag: -1}, high=0)
            for rank, share, utility in zip(ranks, shares, campaign.utility, strict=False):
                rank[share], score[share] = 1, float(utility * weight)
        for index, rank in enumerate(ranks):
            counting.row(rank, high=most - index if index == len(ranks) - 1 else 1)
        counting.row(held, low=campaign.least)

    def _cadence(self, cadence: Cadence) -> int:
        """Returns the column of its score."""
        counting, campaign, ideal = self._counting, cadence.campaign, cadence.every
        most, count = campaign.most or 0, counting.final[cadence.count]
        counting.row({count: 1}, campaign.least, most)
        items = [counting.column(0, 1, whole=True) for _ in campaign.utility[: max(most, 1)]]
        more = counting.column(0, math.inf, whole=True)
        counting.row(dict.fromkeys([*items, more], 1) | {count: -1}, 0, 0)
        for earlier, later in zip(items, [*items[1:], more], strict=True):
            counting.row({earlier: most if later == more else 1, later: -1}, low=0)
        low, high = cadence.between or (-math.inf, math.inf)
        nearest = min(max(ideal, low), high)
        assert not isinstance(nearest, float)
        best = fit(nearest, 0, ideal, (1,)) / ideal
        worth = {item: -best * campaign.worth(i) for i, item in enumerate([*items, more])}
        counting.row({(score := counting.column(0, math.inf)): 1, **worth}, high=0)
        counting.after(cadence.operators, items[0])
        if (start := self._machine.start) and self._ranges.never_rises(cadence.of * -1):
            # The gaps add up to no more than how far the measure has come.
            ahead = self._machine.value[cadence.gap](*start, ())
            since = self._machine.model.values[cadence.last] - cadence.of.constant
            run = counting.linear(cadence.of)
            if ahead >= 0:
                counting.row(run | {count: -max(low, 0)}, low=since)
                if top := max(campaign.utility):
                    counting.row(run | {score: -ideal / top}, low=since)
        return score
