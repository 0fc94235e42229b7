"""How good a plan can be, by the operator counts. It proves optimality without a search.

HiGHS estimates each bound in floating point. Where a plan seems to reach the estimate, that is
proved in exact arithmetic before anything is claimed.
"""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from functools import cached_property

from ..limits import Meter
from ..numeric.machine import Machine
from ..numeric.model import Cadence, GoalSet
from ..numeric.operator_counting import OperatorCounting
from ..numeric.period_counting import count_by_period
from ..numeric.ranges import End, Ranges
from ..numeric.terms import Exact, Slot, Sum, When, divide, fit, grain
from .objective import Value

_NOISE = 1e-6
"""A plan that comes this near to an estimate, in proportion, is worth an attempt at a proof."""
_MOST_NODES = 2000
_PROOF_SECONDS = 120
_PROOF_EFFORT = 400_000
"""Limits the nodes of one proof, times the columns of the program."""


class Bounds:
    """Upper bounds on each level of a plan's value, by an integer program over operator counts."""

    def __init__(self, machine: Machine, ranges: Ranges, meter: Meter) -> None:
        self._machine, self._ranges, model = machine, ranges, machine.model
        self._counting = counting = OperatorCounting(model, ranges, meter)
        for goal in model.goals:
            counting.require(goal.condition)
        scores = {priority: defaultdict[int, Exact](int) for priority in model.priorities}
        for goal_set in model.goal_sets:
            self._goal_set(goal_set, scores[goal_set.campaign.priority])
        for cadence in model.cadences:
            scores[cadence.campaign.priority][self._cadence(cadence)] = 1
        count_by_period(counting, model, ranges)
        self._objectives = [*scores.values(), counting.linear(model.cost * -1)]
        self._offsets = [0] * len(scores) + [-model.cost.constant]
        self._grains = [*map(self._score_grain, model.priorities), self._grain(model.cost)]
        self._estimates: dict[int, float] = {}
        self._proved_levels = 0
        self._unproved: dict[tuple[int, End], float] = {}

    @cached_property
    def is_hopeless(self) -> bool:
        """Whether it is proved that there is no plan."""
        program = self._counting.program
        return self._estimate(0) == -math.inf and program.is_infeasible(self._most_nodes)

    def first_gap(self, value: Value) -> tuple[int, float] | None:
        """The first level at which this value is not proved to be the best, and a bound there."""
        for level in range(self._proved_levels, len(value)):
            if (bound := self._gap(level, own := value[level])) is not None:
                return level, bound
            # Later levels only compare the plans that are as good at this one.
            self._counting.row(self._objectives[level], low=own - self._offsets[level])
            self._proved_levels += 1
        return None

    def proved_bound(self) -> float:
        """Return a bound on the first level that is checked in exact arithmetic, or infinity."""
        bound = self._counting.program.relaxed_maximum(self._objectives[0], _PROOF_SECONDS)
        return float(bound + self._offsets[0])

    @property
    def _most_nodes(self) -> int:
        return max(1, min(_MOST_NODES, _PROOF_EFFORT // len(self._counting.program.columns)))

    def _gap(self, level: int, own: End) -> float | None:
        """A bound, or `None` if it is proved that no plan is better at this level."""
        assert not isinstance(own, float)
        estimate, unit = self._estimate(level), self._grains[level]
        noise = _NOISE * max(1, abs(float(own)))
        if estimate > own + max(noise, unit - noise):
            return estimate
        if (level, own) not in self._unproved:
            program, objective = self._counting.program, self._objectives[level]
            offset = self._offsets[level]
            if program.never_exceeds(objective, own - offset, self._most_nodes, unit):
                return None
            self._unproved[level, own] = float(program.relaxed_maximum(objective) + offset)
        return self._unproved[level, own]

    def _estimate(self, level: int) -> float:
        if level not in self._estimates:
            objective, estimate = self._objectives[level], self._counting.estimate
            if (bound := estimate(objective)) == math.inf and not self._counting.is_large:
                bound = estimate(objective, whole=False)
            self._estimates[level] = bound + float(self._offsets[level])
        return self._estimates[level]

    def _score_grain(self, priority: Fraction) -> Exact:
        """Any two plans' scores differ by a multiple of this. It is 0 if none is known."""
        model, parts = self._machine.model, list[Exact]()
        for campaign, goals in model.goal_sets:
            if campaign.priority == priority:
                parts += {utility * goal.weight for utility in campaign.utility for goal in goals}
        for cadence in model.cadences:
            if cadence.campaign.priority == priority:
                # The last mark is a past value of the measure, or the mark at the start.
                if not (step := self._grain(cadence.of)) or not (start := self._machine.start):
                    return 0
                first = self._machine.value[cadence.gap](*start, ())
                unit = divide(grain([step, first, cadence.every]), cadence.every)
                parts += [utility * unit for utility in cadence.campaign.utility]
        return grain(parts)

    def _grain(self, amount: Sum) -> Exact:
        """The values of the sum in any two states differ by a multiple of this, unless it is 0."""
        parts: list[Exact] = []
        for factor, weight in amount.terms:
            if isinstance(factor, When) and not factor.amount.terms:
                parts.append(weight * factor.amount.constant)
            elif not isinstance(factor, Slot):
                return 0
            else:
                operators = self._machine.model.operators
                steps = [o.increments[factor.index] for o in operators if factor.index in o.updates]
                if not any(step.terms for step in steps):
                    parts += {weight * step.constant for step in steps}
                elif factor.index in self._ranges.whole:
                    parts.append(weight)
                else:
                    return 0
        return grain(parts)

    def _goal_set(self, goal_set: GoalSet, score: dict[int, Exact]) -> None:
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
                rank[share], score[share] = 1, utility * weight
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
        best = divide(fit(nearest, 0, ideal, (1,)), ideal)
        worth = {item: -best * campaign.worth(i) for i, item in enumerate([*items, more])}
        counting.row({(score := counting.column(0, math.inf)): 1, **worth}, high=0)
        counting.after(cadence.operators, items[0])
        if (start := self._machine.start) and self._ranges.never_rises(cadence.of * -1):
            # The gaps add up to no more than how far the measure has come.
            ahead = self._machine.value[cadence.gap](*start, ())
            since = self._machine.model.values[cadence.last] - cadence.of.constant
            run = counting.linear(cadence.of)
            if ahead >= 0:
                least_gap = max(cadence.between[0], 0) if cadence.between else 0
                counting.row(run | {count: -least_gap}, low=since)
                if top := max(campaign.utility):
                    counting.row(run | {score: divide(-ideal, top)}, low=since)
        return score
