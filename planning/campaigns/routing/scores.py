"""Scores a set of reached milestones, and says what each milestone would add or take away."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..problem import ScoredProblem
from .analysis import Analysis
from .network import Floats, Ints, totals

_PRECEDENCE = 1000.0
"""When visits are ranked, an item counts as this many of the next level."""
_MOST_RANKS = 6


class Choices(NamedTuple):
    """Goal `goals[i]` may take one of the `room[ranks[i]]` ranks of a campaign, for `worths[i]`.

    `needs` has the pairs of a goal and a milestone that it lacks.
    """

    goals: Ints
    ranks: Ints
    worths: Floats
    room: Floats
    needs: tuple[Ints, Ints]


class Scores:
    """The goal sets of a problem as arrays with one entry for each goal, by falling weight.

    Level 0 counts the hard requirements that are met, as if they were campaigns too. The priorities
    follow. `ceilings` has the most that each level can score, and `units` what an item is worth.
    """

    def __init__(self, problem: ScoredProblem, analysis: Analysis) -> None:
        needs = _Prerequisites(analysis)
        required: list[tuple[tuple[int, ...], float]] = [((m,), 1.0) for m in analysis.required]
        sets = [(0, [1.0] * len(required), required)]
        for campaign, goals in problem.model.goal_sets:
            own = [
                (analysis.goals[condition], float(weight))
                for _, condition, weight in goals
                if condition in analysis.goals
            ]
            count = len(own) if campaign.most is None else min(campaign.most, len(own))
            utility = [float(campaign.worth(index)) for index in range(count)]
            sets.append((1 + problem.objective.level[campaign.priority], utility, own))
            if campaign.least:
                sets.append((0, [1.0] * campaign.least, [(each, 1.0) for each, _ in own]))
        entries: list[tuple[int, float, int, int]] = []
        pairs: list[tuple[int, int]] = []
        utilities = [0.0]
        self.ceilings = np.zeros(len(problem.objective.priorities) + 1)
        for level, utility, own in sets:
            first = len(entries)
            for milestones, weight in own:
                pairs += [(len(entries), each) for each in needs.of(milestones)]
                entries.append((level, weight, first, len(utilities)))
            utilities += [*utility, *[0.0] * (len(own) + 1 - len(utility))]
            weights = [weight for _, weight in own] if level else utility
            self.ceilings[level] += sum(u * w for u, w in zip(utility, weights, strict=False))
        table = np.array(entries).reshape(-1, 4).T
        self._levels, self._firsts, self._offsets = table[[0, 2, 3]].astype(np.intp)
        self._weights, self._utilities = table[1], np.array(utilities)
        self._ends = np.searchsorted(self._firsts, self._firsts, side="right") - 1
        self._goals, self._milestones = np.array(pairs, np.intp).reshape(-1, 2).T.copy()
        self._size = analysis.milestone_count + 1
        worths = self._weights * self._utilities[self._offsets]
        sums, counts = (self._by_level(each) for each in (worths, worths > 0))
        self.units = np.where(counts > 0, sums / counts.clip(1), 1)
        self._importance = self._weights
        self.count_until(len(self.ceilings))

    def count_until(self, level: int) -> None:
        """Have `margins` ignore the levels after this one."""
        level = min(level, len(self.ceilings) - 1)
        scales = _PRECEDENCE ** (level - np.arange(len(self.ceilings))) / self.units
        scales[level + 1 :] = 0
        self._importance = self._weights * scales[self._levels]

    def value(self, reached: NDArray[np.bool_]) -> Floats:
        """Return the score at each level."""
        missing, ranks = self._ranks(reached)
        return self._by_level(self._weights * self._utilities[ranks] * (missing == 0))

    def margins(self, reached: NDArray[np.bool_]) -> Floats:
        """Return what is gained with each milestone that is unreached, or lost with a reached one.

        The milestones that a goal still lacks share its gain.
        """
        missing, ranks = self._ranks(reached)
        holds, utilities = missing == 0, self._utilities
        own, weights = utilities[ranks], self._importance * holds
        # A goal that comes or goes moves every lighter one of its campaign by one rank.
        lower = np.cumsum((utilities[ranks + 1] - own) * weights)
        higher = np.cumsum((own - utilities[ranks - 1]) * weights * (ranks > self._offsets))
        shifts = np.where(holds, higher[self._ends] - higher, lower[self._ends] - lower)
        shares = (own * self._importance + shifts) / np.maximum(missing, 1)
        counts = holds[self._goals] == reached[self._milestones]
        return totals(self._milestones, shares[self._goals] * counts, self._size)

    def choices(self, reached: NDArray[np.bool_], is_open: NDArray[np.bool_]) -> Choices:
        """Return the ways in which goals may score, if the `is_open` milestones can be reached."""
        size = len(self._weights)
        is_lost = totals(self._goals, ~(reached | is_open)[self._milestones], size) > 0
        goals, ranks, room = list[Ints](), list[Ints](), list[int]()
        worths = [np.zeros(0)]
        for first in np.unique(self._firsts[self._importance > 0]).tolist():
            own = first + np.flatnonzero(~is_lost[first : self._ends[first] + 1])
            utilities = self._utilities[self._offsets[first] :][: len(own)]
            values, counts = np.unique(utilities[utilities > 0], return_counts=True)
            for group in np.array_split(np.arange(len(values)), _MOST_RANKS):
                if len(group):
                    goals.append(own)
                    ranks.append(np.full(len(own), len(room)))
                    worths.append(values[group].mean() * self._importance[own])
                    room.append(counts[group].sum())
        nothing = np.zeros(0, np.intp)
        kept = np.concatenate([nothing, *goals])
        needed = np.isin(self._goals, kept) & ~reached[self._milestones]
        pairs = self._goals[needed], self._milestones[needed]
        ranked = np.concatenate([nothing, *ranks])
        return Choices(kept, ranked, np.concatenate(worths), np.array(room, float), pairs)

    def _ranks(self, reached: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.intp]]:
        """How many milestones each goal lacks, and where the utility of its rank is."""
        missing = totals(self._goals, ~reached[self._milestones], len(self._weights))
        holds = missing == 0
        before = np.cumsum(holds) - holds
        return missing, self._offsets + before - before[self._firsts]

    def _by_level(self, values: NDArray[np.float64 | np.bool_]) -> Floats:
        return totals(self._levels, values, len(self.ceilings))


class _Prerequisites:
    """The milestones that every visit for a milestone follows."""

    def __init__(self, analysis: Analysis) -> None:
        self._direct: dict[int, set[int]] = {}
        for visit in analysis.visits:
            for milestone in visit.reaches:
                self._direct.setdefault(milestone, set(visit.follows)).intersection_update(
                    visit.follows
                )

    def of(self, milestones: tuple[int, ...]) -> list[int]:
        found = list(dict.fromkeys(milestones))
        for milestone in found:
            found += sorted(self._direct.get(milestone, set()).difference(found))
        return found
