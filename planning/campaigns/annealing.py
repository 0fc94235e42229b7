"""Simulated annealing over drafts, in rounds of growing length, each for one priority."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count
from random import Random
from statistics import fmean

from .drafts import Draft, Drafter, rank
from .greedy_start import greedy_activities
from .neighbourhood import Neighbourhood
from .problem import ScoredProblem
from .schedule_builder import Activity, Timing

_PATIENCE = 2
"""How many rounds in a row may bring nothing before the search counts as settled."""
_HEAT = (0.5, 0.03)
"""At the start and the end of a round, in the worth of one activity."""
_PRICE = 0.3
_SOME_GOALS, _MANY_GOALS = 30, 150
"""From so many goals on, a better start pays: without periodic campaigns, and with them."""
_GREEDY_SHARES = (1, 0.7, 0.5, 0.35, 0.25, 0.15)
_FAILURES = 1
"""A change after which more activities fail is not followed to its end."""


def suits_annealing(problem: ScoredProblem) -> bool:
    """Whether annealing does best from an empty plan, fitting goals around the periodic items."""
    return bool(problem.model.cadences) and problem.objective.most_goals < _MANY_GOALS


class Annealing:
    """Local search for a problem's best plan.

    It `is_settled` once more rounds seem to bring nothing.
    """

    def __init__(self, problem: ScoredProblem, seed: int) -> None:
        self._problem, self._rng, self._drafter = problem, Random(seed), Drafter(problem)
        self.is_settled = False
        self._best: Draft | None = None

    def turns(self) -> Iterator[None]:
        """Run rounds without end, and offer each improvement to the problem."""
        problem, drafter, guide = self._problem, self._drafter, self._problem.guide
        hard_goals = [Activity(hard_goal) for hard_goal in guide.hard_goals]
        for full, timing in ((False, Timing.NEAREST), (True, Timing.NEAREST), (True, Timing.EXACT)):
            self._keep(drafter.draft(hard_goals, drafter.schedule(timing, full=full)))
            yield
        if len(guide.candidates) >= _SOME_GOALS and not suits_annealing(problem):
            yield from self._start_greedily(hard_goals)
        size = min(len(guide.candidates), 100) + len(hard_goals) + 3 * len(guide.periodics) + 2
        levels, idle = len(problem.objective.priorities) + 1, 0
        for number in count():
            assert self._best
            before = rank(self._best)
            if problem.best and (0, problem.best.value) > before:
                moves = problem.best.moves[len(problem.done) :]
                self._keep(loose := drafter.loosely(moves, Timing.NEAREST))
                if guide.periodics:
                    full = drafter.schedule(Timing.NEAREST, full=True)
                    self._keep(drafter.draft(loose.activities, full))
                self._keep(drafter.literally(moves))
            length = size * min(8 * 2**number, 128)
            for level in range(levels):
                is_cost = 0 < level == levels - 1
                if not problem.is_proved_at(level):
                    steps = length // 8 if is_cost and problem.is_open else length
                    for draft in self.round(self._best, level, steps, _HEAT):
                        self._keep(draft)
                        yield
            idle = idle + 1 if rank(self._best) == before else 0
            self.is_settled = idle >= _PATIENCE and number >= 4
            yield

    def _start_greedily(self, hard_goals: list[Activity]) -> Iterator[None]:
        """Where not all goals fit, it may be better to try only the best of them."""
        schedule, last = self._drafter.schedule(Timing.NEAREST, full=True), None
        for share in _GREEDY_SHARES:
            activities = yield from greedy_activities(self._problem, schedule, share)
            self._keep(draft := self._drafter.draft([*activities, *hard_goals], schedule))
            all_fit = len(activities) > 0.95 * share * len(self._problem.guide.candidates)
            if all_fit or (last and rank(draft) < rank(last)):
                return
            last = draft

    def _keep(self, draft: Draft) -> None:
        if self._best is None or rank(draft) > rank(self._best):
            self._best = draft
            if not draft.short:
                self._problem.offer(draft.value, draft.moves)

    def _effort(self, draft: Draft) -> float:
        effort = self._problem.guide.effort
        return sum(
            [effort[o] * (abs(amounts[0]) if o.controls else 1) for o, amounts in draft.moves]
        )

    def _unit(self, level: int, draft: Draft) -> float:
        """What one activity is worth at a level."""
        problem = self._problem
        worths = [
            candidate.worth for candidate in problem.guide.candidates if candidate.level == level
        ]
        campaigns = (cadence.campaign for cadence in problem.model.cadences)
        worths += [
            fmean(c.utility) for c in campaigns if problem.objective.level[c.priority] == level
        ]
        if any(worths):
            return fmean(worths)
        return abs(float(draft.value[level])) / (1 + len(draft.moves)) or 1

    def round(
        self, now: Draft, level: int, length: int, heats: tuple[float, float]
    ) -> Iterator[Draft]:
        """Yields each draft that is tried.

        What comes before `level` may not get worse. Effort has a price, which makes room.
        """
        changes, random = (
            Neighbourhood(self._drafter, self._rng, level, _FAILURES),
            self._rng.random,
        )
        hottest, coldest = heats
        unit, is_cost = self._unit(level, now), level == len(now.value) - 1
        price = 0 if is_cost else _PRICE * float(now.value[level]) / (1 + self._effort(now))

        def merit(draft: Draft) -> float:
            return float(draft.value[level]) - (price and price * self._effort(draft))

        held = merit(now)
        for step in range(length):
            if (draft := changes.any(now)) is not None:
                ahead, behind = ((-d.short, d.value[:level]) for d in (draft, now))
                if ahead >= behind:
                    heat = unit * hottest * (coldest / hottest) ** (step / length)
                    new = merit(draft)
                    if ahead > behind or draft.short or new >= held + heat * math.log(1 - random()):
                        now, held = draft, new
            self._problem.meter.work += 5
            yield draft or now
