"""Makes a plan cheaper by local search over its subgoals.

It drops a subgoal, replaces one, or exchanges two neighbouring runs of them (the or-3opt move of
vehicle routing). At a local optimum it shuffles a few at random or plans the end anew, and
descends again.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import accumulate
from random import Random

from ..limits import Meter
from .greedy import greedy
from .subgoals import GOAL, Leg, Subgoal, Subgoals

_SHUFFLES_A_PAIR = 1
"""The search ends after so many fruitless shuffles for each pair of subgoals."""
_MOST_CHANGES = 6
_TRIES_A_SHUFFLE = 12
_DROPPING, _REPLACING = 0.2, 0.2
"""The chances of these changes in a shuffle. The rest are exchanges."""
_REPLANNING = 0.35
"""The share of the work that goes to planning a part anew."""
_STRAYING = 0.3
_REPLANNING_BUDGET = 10_000
_WANDERING = 0.3
"""The chance that the next try starts from the last local optimum, however dear."""
_TIRING = 0.01
"""Each set of subgoals keeps its best tour. Each try from one makes it seem so much dearer."""


class _Tour:
    """A sequence of subgoals that ends at the goal.

    `states[i]` and `spent[i]` are the state and the cost before subgoal `i`.
    """

    def __init__(self, start: int, subgoals: list[Subgoal], legs: list[Leg]) -> None:
        self.subgoals, self.legs = subgoals, legs
        self.states = [start, *(leg.state for leg in legs)]
        self.spent = list(accumulate((leg.cost for leg in legs), initial=0.0))
        self.cost, self.tries = self.spent[-1], 0

    def plan(self) -> list[int]:
        return [operator for leg in self.legs for operator in leg.operators]


class LocalSearch:
    """Iterated local search. A tour must save `least_gain` to count as cheaper."""

    def __init__(self, subgoals: Subgoals, meter: Meter, least_gain: float) -> None:
        self._subgoals, self._meter, self._least_gain = subgoals, meter, least_gain
        self._random, self._replanning_work = Random(0), 0
        self._start: _Tour | None = None
        self._descended: set[tuple[Subgoal, ...]] = set()

    def start_from(self, plan: Sequence[int]) -> bool:
        """Take up a plan. Says whether its subgoals lead to the goal."""
        self._start = self._follow(self._subgoals.of_plan(plan) or (), math.inf)
        return self._start is not None

    def drop_needless(self, most_work: float) -> list[int] | None:
        """The plan without the subgoals that it can do without, which gains most for its work."""
        position, until = 0, self._meter.work + most_work
        while (tour := self._start) and tour.subgoals[position + 1 :] and self._meter.work < until:
            rest = tour.subgoals[position + 1 :]
            shorter = self._follow(rest, tour.cost - self._least_gain, tour, position)
            self._start, position = shorter or tour, position + (not shorter)
        return self._start and self._start.plan()

    def plans(self) -> Iterator[list[int] | None]:
        """Ever cheaper plans, with `None` for a pause."""
        if self._start is None:
            return
        best = tour = self._start
        elite: dict[frozenset[Subgoal], _Tour] = {}
        failures, started = 0, self._meter.work
        while failures <= _SHUFFLES_A_PAIR * (len(best.subgoals) - 3) ** 2:
            for tour in self._descend(tour):  # noqa: B020
                if tour.cost < best.cost - self._least_gain:
                    best, failures = tour, 0
                    yield best.plan()
                yield None
            failures += 1
            kind = frozenset(tour.subgoals)
            if kind not in elite or tour.cost < elite[kind].cost - self._least_gain:
                elite[kind] = tour
            current = min(elite.values(), key=lambda each: each.cost * (1 + _TIRING * each.tries))
            current = tour if self._random.random() < _WANDERING else current
            current.tries += 1
            is_replanned = self._replanning_work < _REPLANNING * (self._meter.work - started)
            tour = self._replan(current) if is_replanned else self._shuffle(current)

    def _descend(self, tour: _Tour) -> Iterator[_Tour]:
        """The tour as it stands, after each position has been looked at."""
        position = unchanged = 0
        yield tour
        while unchanged < len(tour.subgoals) and tuple(tour.subgoals) not in self._descended:
            position %= len(tour.subgoals)
            if better := self._improve_at(tour, position):
                tour, unchanged = better, 0
            else:
                position, unchanged = position + 1, unchanged + 1
            yield tour
        self._descended.add(tuple(tour.subgoals))

    def _follow(
        self, sequence: Sequence[Subgoal], bound: float, old: _Tour | None = None, first: int = 0
    ) -> _Tour | None:
        """The tour that has `sequence` in the place of `old`'s subgoals from `first` on.

        Subgoals out of reach are left out. `None` unless it reaches the goal for under `bound`.
        """
        reach, start = self._subgoals.reach, self._subgoals.space.initial
        kept, legs = (old.subgoals[:first], old.legs[:first]) if old else ([], [])
        state, spent = (old.states[first], old.spent[first]) if old else (start, 0.0)
        self._meter.work += 2 + len(sequence) // 2
        for subgoal in sequence:
            if (leg := reach(state, subgoal)) and (leg.operators or subgoal == GOAL):
                state, spent = leg.state, spent + leg.cost
                if spent >= bound:
                    return None
                kept.append(subgoal)
                legs.append(leg)
        return _Tour(start, kept, legs) if kept and kept[-1] == GOAL else None

    def _improve_at(self, tour: _Tour, first: int) -> _Tour | None:
        """A cheaper tour that differs from this position on."""
        bound, rest = tour.cost - self._least_gain, tour.subgoals[first + 1 :]
        if not rest:
            return None
        if better := self._follow(rest, bound, tour, first) or self._exchange(tour, first):
            return better
        operator, state = tour.legs[first].operators[-1], tour.states[first]
        for other in self._subgoals.alternatives(operator, state):
            is_open = other != tour.subgoals[first] and self._subgoals.reach(state, other)
            if is_open and (better := self._follow([other, *rest], bound, tour, first)):
                return better
        return None

    def _exchange(self, tour: _Tour, first: int) -> _Tour | None:
        """Take the subgoals from `middle` to `last` before those from `first` to `middle`."""
        reach, subgoals, spent = self._subgoals.reach, tour.subgoals, tour.spent
        end, bound = len(subgoals) - 1, tour.cost - self._least_gain
        for middle in range(first + 1, end):
            state, cost = tour.states[first], spent[first]
            for last in range(middle + 1, end + 1):
                self._meter.work += 1
                if not (leg := reach(state, subgoals[last - 1])):
                    break
                state, cost = leg.state, cost + leg.cost
                # A subgoal that follows the same one as before is expected to cost the same.
                unchanged = spent[middle] - spent[first + 1] + tour.cost - spent[last + 1]
                if (leg := reach(state, subgoals[first])) and cost + leg.cost + unchanged < bound:
                    after = self._cost_of(leg.state, subgoals[first + 1 : middle], subgoals[last])
                    if cost + leg.cost + after + tour.cost - spent[last + 1] < bound:
                        order = subgoals[middle:last] + subgoals[first:middle] + subgoals[last:]
                        if better := self._follow(order, bound, tour, first):
                            return better
        return None

    def _cost_of(self, state: int, run: list[Subgoal], following: Subgoal) -> float:
        reach, cost = self._subgoals.reach, 0.0
        self._meter.work += 1 + len(run) // 2
        for subgoal in (*run, following):
            if not (leg := reach(state, subgoal)):
                return math.inf
            state, cost = leg.state, cost + leg.cost
        return cost

    def _shuffle(self, tour: _Tour) -> _Tour:
        """Another tour, at any cost."""
        random = self._random
        wanted = random.randint(1, _MOST_CHANGES)
        for _ in range(_TRIES_A_SHUFFLE):
            subgoals = tour.subgoals[:-1]
            if len(subgoals) < 2 or not wanted:
                break
            first, middle, last = sorted(random.sample(range(len(subgoals) + 1), 3))
            if (kind := random.random()) < _DROPPING:
                order = subgoals[first + 1 :]
            elif kind < _DROPPING + _REPLACING:
                operator = tour.legs[first].operators[-1]
                others = self._subgoals.alternatives(operator, tour.states[first])
                order = [random.choice(others or subgoals), *subgoals[first + 1 :]]
            else:
                order = subgoals[middle:last] + subgoals[first:middle] + subgoals[last:]
            order = self._when_possible(tour.states[first], order)
            other = self._follow([*order, GOAL], math.inf, tour, first)
            if other and other.subgoals != tour.subgoals:
                tour, wanted = other, wanted - 1
        return tour

    def _replan(self, tour: _Tour) -> _Tour:
        """Leave out some subgoals, or the end and go astray, and let greedy search do the rest."""
        meter, random, space = self._meter, self._random, copy(self._subgoals.space)
        before, first = meter.work, random.randrange(len(tour.subgoals))
        start = [operator for leg in tour.legs[:first] for operator in leg.operators]
        state, changes = tour.states[first], random.randint(1, _MOST_CHANGES)
        if random.random() < _STRAYING:
            for _ in range(changes):
                if allowed := [o for o in space.candidates(state) if space.allows(state, o)]:
                    start.append(random.choice(allowed))
                    state = space.apply(state, start[-1])
        else:
            kept = tour.subgoals[first + 1 + changes // 3 : -1]
            for subgoal in self._when_possible(state, kept):
                if leg := self._subgoals.reach(state, subgoal):
                    start, state = start + leg.operators, leg.state
        space.initial = state
        rest, search = None, greedy(space, self._subgoals.relaxation, meter)
        try:
            while meter.work < before + _REPLANNING_BUDGET:
                next(search)
        except StopIteration as stop:
            rest = stop.value.operators
        subgoals = None if rest is None else self._subgoals.of_plan(start + rest)
        self._replanning_work += meter.work - before
        return self._follow(subgoals or (), math.inf) or tour

    def _when_possible(self, state: int, waiting: list[Subgoal]) -> list[Subgoal]:
        """The subgoals in this order, except that each waits until it takes a step to reach."""
        order: list[Subgoal] = []
        while True:
            for index, subgoal in enumerate(waiting):
                self._meter.work += 1
                if (leg := self._subgoals.reach(state, subgoal)) and leg.operators:
                    state = leg.state
                    order.append(waiting.pop(index))
                    break
            else:
                return order
