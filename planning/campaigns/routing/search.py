"""Simulated annealing over tours, in rounds of growing length, each for one priority."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import count
from random import Random

import numpy as np

from ...numeric.machine import Move
from ..drafts import Drafter
from ..problem import ScoredProblem
from .analysis import Analysis, Unsuited
from .decoding import Decoder, encoded
from .neighbourhood import Neighbourhood
from .network import Network
from .scores import Scores
from .stretches import Stretches
from .tour import Tour, shortest_tour

_HEAT = (2, 0.15)
"""At the start and the end of a round, in the worth of one item."""
_PRICE = 0.6
"""The share of the score that the effort is charged, so that a shorter tour counts as better."""
_FIRST_ROUND, _LONGEST_ROUND = 1, 32
"""In changes for each visit that might be made."""
_REPAIR_ROUND = 300
_FULL_HEAT_FROM = 40
"""Among windows, a round with fewer changes for each visit made could not undo the heat's harm."""
_FIRST_WIDTH, _WIDEST = 60, (240, 1000)
"""Of the beam. Only a long tour gets the widest, since small changes do more for a short one."""
_LONG_TOUR, _STRETCH = 120, 200
_WORK_BETWEEN_OFFERS = 15
"""In multiples of the work of one offer."""

Worth = tuple[float, ...]
"""The hard requirements that are met, the score at each priority, and minus the cost."""


class TourSearch:
    """Large-neighbourhood search for a problem's best plan. Raises `Unsuited`.

    It `is_enough` while tours can say all that plans can, and the task has agreed with the tables.
    """

    def __init__(self, problem: ScoredProblem, seed: int) -> None:
        self._problem, self._meter, self._rng = problem, problem.meter, Random(seed)
        analysis = Analysis(problem)
        self._network = network = Network(analysis, problem.meter)
        self._scores = Scores(problem, analysis)
        self._changes = Neighbourhood(network, self._scores, self._rng, problem.meter)
        self._stretches = Stretches(network, self._scores, problem.meter)
        self._best = self._offered = shortest_tour(network)
        if not (self._best.is_feasible and len(self._changes.stops)):
            raise Unsuited
        self._best_worth, self._next_offer = self._worth(self._best), 0
        self.is_enough = analysis.is_complete
        self.rounds = 0

    def turns(self) -> Iterator[None]:
        """Build a tour, and run rounds without end. Improvements are offered to the problem."""
        yield from self._start()
        size = min(len(self._changes.stops), self._network.analysis.milestone_count)
        ceilings, width = self._scores.ceilings, _FIRST_WIDTH
        for self.rounds in count():
            yield
            length = size * min(_FIRST_ROUND * 2**self.rounds, _LONGEST_ROUND)
            levels = self._open_levels()
            if self._stretches.clocks and levels:
                is_long = len(self._best.visits) > _LONG_TOUR
                width = min(2 * width, _WIDEST[is_long])
                yield from self._sweep(self._best, width, _STRETCH)
                length = min(length, 2 * width) if is_long else length
            for level in levels:
                yield from self._round(level, length)
            if self._network.cost.any():
                yield from self._round(len(ceilings), length // 16 if levels else length)

    def repair(self, moves: Sequence[Move]) -> Iterator[None]:
        """Make a tour of an old plan, mend it, and improve it briefly.

        If the problem has a plan already, only a higher score takes its place.
        """
        if best := self._problem.best:
            scores = (round(float(score), 9) for score in best.value[:-1])
            self._best_worth = (self._scores.ceilings[0], *scores, math.inf)
        empty = self._best
        if tour := self._changes.mended(encoded(self._network, moves)):
            self._keep(tour, self._worth(tour))
            self._offer()
            if self._stretches.clocks:
                yield from self._sweep(tour, _FIRST_WIDTH, _STRETCH)
            for level in self._open_levels() if self._best is not empty else ():
                yield from self._round(level, _REPAIR_ROUND, heat=0.1)
            self._offer()

    def _open_levels(self) -> list[int]:
        ceilings = self._scores.ceilings * (1 - 1e-12)
        return np.flatnonzero(np.array(self._best_worth[:-1]) < ceilings).tolist()

    def _start(self) -> Iterator[None]:
        """Insert visits greedily. Once that has given a plan, a beam search may take over."""
        empty, has_swept = self._best, not self._stretches.clocks
        for tour in self._changes.first_tours(empty):
            self._keep(tour, self._worth(tour))
            yield
            if not has_swept and self._problem.best:
                has_swept, before = True, self._best
                yield from self._sweep(empty, _FIRST_WIDTH, math.inf)
                if self._best is not before:
                    break
        self._offer()

    def _sweep(self, tour: Tour, width: int, usual: float) -> Iterator[None]:
        """Rebuild a tour in overlapping stretches of about the `usual` length, and keep gains."""
        held = self._worth(tour)
        for vehicle in self._stretches.clocks:
            first, left = int(np.count_nonzero(self._network.vehicles[tour.visits] < vehicle)), 1
            while left:
                finish = int(np.flatnonzero(tour.visits == vehicle)[0])
                length = usual * self._rng.uniform(0.5, 1.5)
                last = finish if finish - first < 1.3 * length else first + int(length)
                left = finish - last
                new = yield from self._stretches.rebuilt(tour, first, last, width)
                new = new and self._changes.mended(new)
                if new and (worth := self._worth(new)) > held:
                    last += len(new.visits) - len(tour.visits)
                    self._keep(tour := new, held := worth)
                first = max(last - (last - first) // 4, first)

    def _worth(self, tour: Tour) -> Worth:
        cost = float((self._network.cost * tour.levels[:, -1]).sum())
        return (*self._scores.value(tour.reached).round(9).tolist(), -cost)

    def _keep(self, tour: Tour, worth: Worth) -> None:
        if worth > self._best_worth:
            self._best, self._best_worth = tour, worth
        if self._meter.work > self._next_offer:
            self._offer()

    def _round(self, level: int, length: int, heat: float = 1) -> Iterator[None]:
        """What comes before `level` may not get worse, and what comes after it is ignored."""
        changes, scores, random = self._changes, self._scores, self._rng.random
        scores.count_until(level)
        changes.forget_margins()
        now = (
            self._best if level >= len(scores.ceilings) - 1 else changes.without_surplus(self._best)
        )
        held = self._worth(now)
        if level < len(scores.units):
            unit, price = scores.units[level], _PRICE * held[level] / (now.effort or 1)
        else:
            unit, price = 0.3 * abs(held[level]) / len(now.visits), 0
        hottest, coldest = (heat * each for each in _HEAT)
        if self._stretches.clocks:
            unit *= min(length / len(now.visits) / _FULL_HEAT_FROM, 1)
        for step in range(length):
            if (tour := changes.neighbour(now)) is not None:
                worth, heat = self._worth(tour), hottest * (coldest / hottest) ** (step / length)
                self._keep(tour, worth)
                gain = worth[level] - held[level] - price * (tour.effort - now.effort)
                if (worth[:level], gain) >= (held[:level], unit * heat * math.log(1 - random())):
                    now, held = tour, worth
            self._meter.work += 150
            yield
        scores.count_until(len(scores.ceilings))
        changes.forget_margins()
        self._offer()

    def _offer(self) -> None:
        """Where the task refuses a step, the schedule builder makes what it can of the rest."""
        problem, before = self._problem, self._meter.work
        if self._best is self._offered and problem.best:
            return
        self._offered = self._best
        if self._best_worth[0] < self._scores.ceilings[0]:
            return
        decoded = Decoder(problem, self._changes.without_surplus(self._best))
        short, value = problem.objective.judge(decoded.state)
        self.is_enough &= decoded.is_exact and not short
        if not short:
            problem.offer(value, decoded.moves)
        elif not (draft := Drafter(problem).literally(decoded.moves[len(problem.done) :])).short:
            problem.offer(draft.value, draft.moves)
        self._next_offer = self._meter.work + _WORK_BETWEEN_OFFERS * (self._meter.work - before)
