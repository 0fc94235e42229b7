"""Chooses among the local searches for a problem, and says when they have had their effort."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import TYPE_CHECKING

from .annealing import Annealing, suits_annealing
from .objective import Value
from .problem import ScoredProblem

if TYPE_CHECKING:
    from .routing.search import TourSearch

_FEWEST_GOALS_FOR_TOURS = 20
_START_WITH_PERIODS = 3_000_000
"""Tours leave periodic campaigns out, so with those they only get the work for a start."""
_MOST_OPERATORS_TO_POLISH = 2000
_LEAST_GAIN, _LEAST_SAVING = 0.0005, 0.01
"""The share by which a score must rise, or the cost fall, to count as a gain."""
_YOUTH = 10_000_000
"""After so much work, ever larger gains are asked for, so that small ones cannot prolong a run."""
_LEAST_PATIENCE, _MOST_PATIENCE = 1_000_000, 20_000_000


class Patience:
    """Counts the work since the best plan last gained. It `is_spent` after `effort` of that."""

    def __init__(self, problem: ScoredProblem, effort: float) -> None:
        self._problem, self._effort = problem, min(max(effort, _LEAST_PATIENCE), _MOST_PATIENCE)
        self._start = self._since = problem.meter.work
        self._value: Value | None = None

    @property
    def is_spent(self) -> bool:
        """Whether the search should end. Small gains add up until they count as one."""
        best, work = self._problem.best, self._problem.meter.work
        if best and best.value is not self._value and self._has_gained(best.value):
            self._value, self._since = best.value, work
        return work - self._since > self._effort

    def _has_gained(self, value: Value) -> bool:
        if self._value is None:
            return True
        age = max((self._problem.meter.work - self._start) / _YOUTH, 1) ** 3
        shares = [*[_LEAST_GAIN * age] * (len(value) - 1), _LEAST_SAVING * age]
        pairs = zip(value, self._value, shares, strict=True)
        return any(new - old > share * abs(old) for new, old, share in pairs)


class LocalSearch:
    """Searches over tours if the problem is one of routing, and over activities otherwise.

    It `is_settled` once it has gone without gain for an effort that grows with the number of goals.
    """

    def __init__(self, problem: ScoredProblem, seed: int) -> None:
        self._problem, self._seed = problem, seed
        self._goals = sum(len(goals) for _, goals in problem.model.goal_sets)
        self.is_routing = self._goals >= _FEWEST_GOALS_FOR_TOURS and not suits_annealing(problem)
        """Whether the search over tours is under way, or about to be tried."""
        self.is_settled = False

    def turns(self) -> Iterator[None]:
        """Search without end, and offer each improvement to the problem."""
        problem, is_enough = self._problem, False
        tours = tour_search(problem, self._seed) if self.is_routing else None
        if tours:
            patience, steps = Patience(problem, 75_000 * self._goals), tours.turns()
            until = problem.meter.work + (_START_WITH_PERIODS if problem.model.cadences else inf)
            for _ in steps:
                yield
                if (
                    patience.is_spent
                    or problem.meter.work > until
                    or (tours.rounds > 1 and not problem.best)
                ):
                    break
            is_enough = tours.is_enough and problem.best is not None
            if is_enough and len(problem.model.operators) > _MOST_OPERATORS_TO_POLISH:
                self.is_routing, self.is_settled = False, True
                yield from steps
        self.is_routing = False
        annealing = Annealing(problem, self._seed)
        size = self._goals + 3 * len(problem.model.cadences) + 30
        patience = Patience(problem, 0 if is_enough else 1200 * size**2)
        for _ in annealing.turns():
            self.is_settled = annealing.is_settled or (patience.is_spent and bool(problem.best))
            yield


def tour_search(problem: ScoredProblem, seed: int) -> TourSearch | None:
    """Return the search over tours, or `None` if the problem does not suit it."""
    from .routing.analysis import Unsuited
    from .routing.search import TourSearch

    try:
        return TourSearch(problem, seed)
    except Unsuited:
        return None
