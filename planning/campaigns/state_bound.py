"""Tells that no plan through a state can beat the best one, by what its resources still allow.

Each number that only ever runs down, the cost among them, is a knapsack. A goal takes up the least
that any operator spends on it and on the atoms that it needs, and the knapsack's linear relaxation
limits the score that is still to be had.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cached_property

from ..numeric.machine import Function, State
from ..numeric.model import Cadence, Operator
from ..numeric.terms import Exact, Lit, Slot, Sum, divide, exact, grain, parts_of, slot, total
from .objective import Value
from .problem import ScoredProblem
from .score_ceiling import ScoreCeiling

_SLACK = 1e-9
"""Sizes are floats, so each result is raised by this part, far more than their rounding."""
_FIRST_STATES = 4000
"""The bound is tried on all of these: it prunes few, but each stands for many."""
_MOST_ITEMS = 50
_TRIAL = 200
_LEAST_PRUNED = 0.3
"""A bound that prunes a smaller part of the states is tried on only some of them."""


class _Knapsack:
    """One resource. `uses` has the least of it that each operator spends."""

    def __init__(
        self, goals: _Goals, uses: Mapping[Operator, float], adders: Mapping[int, list[Operator]]
    ) -> None:
        def price(atom: int) -> float:
            shares = (uses.get(each, 0) / goals.added[each] for each in adders.get(atom, ()))
            return min(shares, default=0)

        parts = {atom: price(atom) / count for atom, count in goals.dependents.items()}
        own = {goal: price(goal) for goal in goals.landmarks}
        self._parts = [
            (1 << goal | 1 << atom, 1 << atom, parts[atom])
            for goal, atoms in goals.landmarks.items()
            for atom in atoms
            if parts[atom]
        ]
        sizes = {g: own[g] + sum(map(parts.__getitem__, goals.landmarks[g])) for g in own}
        self._hard = [(1 << atom, sizes[atom]) for atom in goals.hard if sizes[atom]]
        for atom, operators in goals.items.items():
            sizes[atom] = min(uses.get(each, 0) for each in operators)
        self._items = [
            sorted(
                ((1 << atom, sizes[atom], float(worth)) for atom, worth in worths.items() if worth),
                key=lambda item: item[1] / item[2],
            )
            for worths in goals.worths
        ]
        self.is_useful = any(sizes.values())

    def room(self, bits: int, left: float) -> float:
        """What is left for soft goals. A goal is repaid for an atom that holds already."""
        room = left + abs(left) * _SLACK + _SLACK
        for both, atom, part in self._parts:
            if bits & both == atom:
                room += part
        for goal, size in self._hard:
            if not bits & goal:
                room -= size
        return room

    def gain(self, bits: int, room: float, level: int) -> float:
        """The most that the goals of a level can add within the room."""
        gain = 0.0
        for goal, size, worth in self._items[level]:
            if not bits & goal:
                if size > room:
                    return gain + worth * room / size
                room -= size
                gain += worth
        return gain


class _Goals:
    """The goals that are single atoms, with the most that each can add to each level's score.

    A goal's `landmarks` are the other atoms that every operator which adds it needs.
    """

    def __init__(self, problem: ScoredProblem) -> None:
        model, objective = problem.model, problem.objective
        automatic = {atom for stratum in model.axioms for atom, _ in stratum}
        automatic.update(atom for change in model.watch for atom in change.adds)

        def atom_of(part: object) -> int | None:
            is_plain = isinstance(part, Lit) and part.positive and part.atom not in automatic
            return part.atom if isinstance(part, Lit) and is_plain else None

        self.worths = [defaultdict[int, Exact](int) for _ in objective.priorities]
        self.others: list[list[tuple[Function, float]]] = [[] for _ in objective.priorities]
        grains: list[list[Exact]] = [[] for _ in objective.priorities]
        for campaign, goals in model.goal_sets:
            level = objective.level[campaign.priority]
            for _, condition, weight in goals:
                grains[level] += [utility * weight for utility in campaign.utility]
                worth = max(campaign.utility) * weight
                if (atom := atom_of(condition)) is not None:
                    self.worths[level][atom] += worth
                elif condition is not False:
                    self.others[level].append((problem.machine.holds[condition], float(worth)))
        parts = (part for goal in model.goals for part in parts_of(goal.condition))
        soft = {atom for worths in self.worths for atom in worths}
        self.hard = {atom for atom in map(atom_of, parts) if atom is not None} - soft
        self.landmarks: dict[int, set[int]] = {}
        for goal in (wanted := soft | self.hard):
            needs = [
                {atom for atom in map(atom_of, parts_of(each.precondition)) if atom is not None}
                for each in objective.adders.get(goal, ())
            ]
            self.landmarks[goal] = set[int].intersection(*needs) - wanted if needs else set()
        self.dependents = Counter(atom for atoms in self.landmarks.values() for atom in atoms)
        charged = (*wanted, *self.dependents)
        self.added = Counter(each for atom in charged for each in objective.adders.get(atom, ()))
        """How many of those atoms each operator adds. They share what it spends."""
        self.items: dict[int, list[Operator]] = {}
        """A further atom for each item of a periodic campaign, with the operators that give it."""
        self.counts: list[tuple[int, int]] = []
        """The slot that counts such a campaign's items, and the atom of its first."""
        self.free: list[list[tuple[int, int, Exact]]] = [[] for _ in objective.priorities]
        """The other periodic campaigns, whose items take up nothing: slot, `:max` and utility."""
        for cadence in model.cadences:
            campaign, level = cadence.campaign, objective.level[cadence.campaign.priority]
            if not self._is_separable(problem, cadence):
                utility = exact(max(campaign.utility))
                self.free[level].append((cadence.count, campaign.most or 0, utility))
                continue
            self.counts.append((cadence.count, first := len(model.atoms) + len(self.items)))
            self.added.update(cadence.operators)
            grains[level] += [divide(utility, cadence.every) for utility in campaign.utility]
            for number in range(campaign.most or 0):
                self.items[first + number] = cadence.operators
                self.worths[level][first + number] = campaign.worth(number)
        self.grains = [grain(each) for each in grains]

    def _is_separable(self, problem: ScoredProblem, cadence: Cadence) -> bool:
        """Whether its operators serve nothing else, and its gaps are whole numbers."""
        whole = problem.ranges.whole
        return (
            bool(cadence.operators)
            and (cadence.campaign.most or 0) <= _MOST_ITEMS
            and not any(operator in self.added for operator in cadence.operators)
            and cadence.every.denominator == cadence.of.constant.denominator == 1
            and all(
                isinstance(factor, Slot) and factor.index in whole and weight.denominator == 1
                for factor, weight in cadence.gap.terms
            )
        )


class StateBound:
    """Prunes the states of a search over steps. `size` is the number of goals."""

    def __init__(self, problem: ScoredProblem) -> None:
        self._problem, model = problem, problem.model
        self.size = sum(len(goals) for _, goals in model.goal_sets)
        self.ceiling = ScoreCeiling(problem)
        self._asked = self._tried = self._pruned = 0

    @cached_property
    def _goals(self) -> _Goals:
        return _Goals(self._problem)

    def _knapsack(self, left: Sum) -> _Knapsack | None:
        """For a sum that no step raises."""
        problem, uses = self._problem, dict[Operator, float]()
        weights = {f.index: weight for f, weight in left.terms if isinstance(f, Slot)}
        for operator in self._goals.added:
            steps = operator.increments
            use = sum((steps[i] * -w for i, w in weights.items() if i in steps), Sum())
            least = problem.ranges.box(operator).of(use).low if use.terms else use.constant
            uses[operator] = max(0.0, float(least))
        knapsack = _Knapsack(self._goals, uses, problem.objective.adders)
        return knapsack if knapsack.is_useful else None

    @cached_property
    def _resources(self) -> list[tuple[Function, _Knapsack]]:
        """What is left of each resource, and with several also of their weighted sum."""
        problem, ranges, lefts = self._problem, self._problem.ranges, list[Sum]()
        for index, (low, high) in enumerate(ranges.slots):
            if low != high and not (isinstance(low, float) or isinstance(high, float)):
                if index in ranges.falling:
                    lefts.append((slot(index) - low) * divide(1, high - low))
                elif index in ranges.rising:
                    lefts.append((slot(index) - high) * divide(1, low - high))
        useful = [(left, each) for left in lefts if (each := self._knapsack(left))]
        if useful[1:] and (both := self._knapsack(left := total(left for left, _ in useful))):
            useful.insert(0, (left, both))
        return [(problem.machine.value[left], each) for left, each in useful]

    @cached_property
    def _cost(self) -> _Knapsack | None:
        problem, saved = self._problem, self._problem.model.cost * -1
        return self._knapsack(saved) if problem.ranges.never_rises(saved) else None

    def rules_out(self, state: State) -> bool:
        """Whether a state `is_hopeless`, if it seems worth finding out."""
        self._asked += 1
        if self._asked > _FIRST_STATES:
            if self._pruned < _LEAST_PRUNED * self._tried and self._asked % 32:
                return False
            if self._tried > 2 * _TRIAL:  # Old evidence fades.
                self._tried, self._pruned = self._tried // 2, self._pruned // 2
        self._tried += 1
        is_pruned = self.is_hopeless(state)
        self._pruned += is_pruned
        return is_pruned

    def is_hopeless(self, state: State) -> bool:
        """Whether no plan that goes on from a state is an improvement."""
        problem, (bits, numbers) = self._problem, state
        problem.meter.work += 8 + self.size // 4
        if problem.best is None:
            return problem.upper_bound.of(state) is None
        best, scores = problem.best.value, self.ceiling.scores(bits, numbers)
        rooms: list[tuple[_Knapsack, float]] = []
        for left, knapsack in self._resources:
            rooms.append((knapsack, room := knapsack.room(bits, float(left(bits, numbers, ())))))
            if room < 0 or (scores and self._limit(state, scores, 0, *rooms[-1]) < best[0]):
                return True
        problem.meter.work += self.size
        if not (hope := problem.upper_bound.of(state)):
            return True
        for level in range(len(scores)):
            own = min([hope[level], *(self._limit(state, scores, level, *each) for each in rooms)])
            if own != best[level]:
                return own < best[level]
        # Only a cheaper plan with the same scores would be better.
        if hope[-1] <= best[-1] or self._cost is None:
            return hope[-1] <= best[-1]
        paid = problem.machine.value[problem.model.cost](bits, numbers, ())
        room = self._cost.room(bits, float(-best[-1] - paid))
        return room < 0 or any(
            self._limit(state, scores, level, self._cost, room) < best[level]
            for level in range(len(scores))
        )

    def _limit(
        self, state: State, scores: Value, level: int, knapsack: _Knapsack, room: float
    ) -> Exact | float:
        """The most that a level can score within the room, from a state with at most `scores`."""
        (bits, numbers), goals = state, self._goals
        done = bits
        for count, first in goals.counts:
            done |= (1 << numbers[count]) - 1 << first
        gain = knapsack.gain(done, room, level)
        for holds, worth in goals.others[level]:
            gain += 0 if holds(bits, numbers, ()) else worth
        unit = goals.grains[level]
        limit = scores[level] + (unit and unit * math.floor(gain * (1 + _SLACK) / unit + _SLACK))
        for count, most, utility in goals.free[level]:
            limit += (most - numbers[count]) * utility
        return limit
