"""Prices the resources over time, and the milestones, by the duals of a linear program.

The program chooses visits for a stretch of a tour. It knows in which periods each may fall, but not
their order. Its prices only guide a search, so they need not be exact.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .network import Floats, Ints, totals
from .scores import Choices, Scores
from .tour import Tour

_WINDOWS_A_PERIOD = 10
_MOST_PERIODS = 200
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    # At a vertex, some visit is worth exactly its price, and the search could not decide on it.
    "solver": "ipm",
    "run_crossover": "off",
    "presolve": "off",
    "ipm_optimality_tolerance": 1e-7,
    "ipm_iteration_limit": 100,
}


class Stretch(NamedTuple):
    """The gap before a position of a tour, which may be filled with some of `visits`.

    The resource `clock` goes from `start` to at most `end` in it. A leg takes about `overhead` more
    of each resource than its visit alone.
    """

    tour: Tour
    position: int
    clock: int
    start: float
    end: float
    visits: Ints
    overhead: Floats


class Prices(NamedTuple):
    """What a unit of each resource is worth from each of `times` on, and each milestone's worth."""

    times: Floats
    resources: Floats
    milestones: Floats
    uses: Floats
    """How often the program makes each of the stretch's visits."""


class _Program:
    """A linear program that is written in blocks of columns, and whose rows have upper limits."""

    def __init__(self) -> None:
        self._costs: list[Floats] = []
        self._lows: list[Floats] = []
        self._highs: list[Floats] = []
        self._limits: list[Floats] = []
        self._entries: list[list[Floats]] = []

    def columns(self, gains: Floats, low: Floats | float, high: Floats | float) -> Ints:
        first = sum(map(len, self._costs))
        self._costs.append(-gains)
        self._lows.append(np.broadcast_to(low, len(gains)))
        self._highs.append(np.broadcast_to(high, len(gains)))
        return np.arange(first, first + len(gains))

    def rows(self, limits: Floats) -> Ints:
        first = sum(map(len, self._limits))
        self._limits.append(limits)
        return np.arange(first, first + len(limits))

    def put(self, rows: Ints, columns: Ints, weights: Floats | float) -> None:
        self._entries.append(np.broadcast_arrays(rows, columns, weights))  # pyright: ignore[reportArgumentType]

    def solve(self) -> tuple[Floats | None, Floats, int]:
        """The price of each row, the value of each column, and the iterations that it took."""
        import highspy
        from scipy.sparse import csr_matrix

        costs, limits = np.concatenate(self._costs), np.concatenate(self._limits)
        rows, columns, weights = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = csr_matrix((weights, (rows, columns)), shape=(len(limits), len(costs)))
        highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.addVars(len(costs), np.concatenate(self._lows), np.concatenate(self._highs))
        highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
        parts: tuple[Any, ...] = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        highs.addRows(len(limits), np.full(len(limits), -np.inf), limits, *parts)
        highs.run()
        is_solved = highs.getModelStatus() in (
            highspy.HighsModelStatus.kOptimal,
            highspy.HighsModelStatus.kUnknown,
        )
        duals = np.maximum(-np.array(highs.getSolution().row_dual), 0) if is_solved else None
        return duals, np.array(highs.getSolution().col_value), highs.getInfo().ipm_iteration_count


def find_prices(stretch: Stretch, scores: Scores) -> tuple[Prices | None, int]:
    """Return the prices, or `None` if the program has no solution, and the work that it took."""
    tour, visits, program = stretch.tour, stretch.visits, _Program()
    count = min(max(len(visits) // _WINDOWS_A_PERIOD, 1), _MOST_PERIODS)
    times = np.linspace(stretch.start, stretch.end, count + 1)
    which, made, balances = _add_visits(program, stretch, times)
    is_open = np.zeros(len(tour.reached), bool)
    is_open[tour.network.reaches[:, visits]] = True
    choices = scores.choices(tour.reached, is_open)
    places = _add_goals(
        program, choices, tour.network.reaches[:, visits[which]], made, len(is_open)
    )
    duals, solution, iterations = program.solve()
    work = 5000 + 4 * len(which) * iterations
    if duals is None:
        return None, work
    # A goal is worth the most that it adds at any rank, beyond what that rank is worth to others.
    goals, milestones = choices.needs
    values = np.zeros(choices.goals.max(initial=0) + 1)
    np.maximum.at(values, choices.goals, choices.worths - duals[places[choices.ranks]])
    shares = values[goals] / np.bincount(goals)[goals]
    padded = np.pad(duals[balances], ((0, 0), (1, 1)), "edge")
    smoothed = (padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]) / 3
    counts = totals(which, solution[made], len(visits))
    return Prices(times[:-1], smoothed, totals(milestones, shares, len(is_open)), counts), work


def _add_visits(program: _Program, stretch: Stretch, times: Floats) -> tuple[Ints, Ints, Ints]:
    """Add a column for each visit in each period of its window.

    Returns the visit of each such column, the columns, and each resource's row in each period.
    """
    tour, position, clock, start, end, visits, overhead = stretch
    network, count = tour.network, len(times) - 1
    uses = network.least_use[: network.limited, visits] + overhead[:, None]
    opens = (network.earliest[clock, visits] - network.least_use[clock, visits]).clip(start, end)
    firsts = times[:-1].searchsorted(opens, "right") - 1
    spans = np.maximum(times[:-1].searchsorted(network.latest[clock, visits], "right") - firsts, 0)
    which = np.repeat(np.arange(len(visits)), spans)
    periods = np.arange(len(which)) + np.repeat(firsts - np.cumsum(spans) + spans, spans)
    made = program.columns(np.zeros(len(which)), 0, np.inf)
    balances = np.array([program.rows(np.zeros(count)) for _ in uses])
    for r, rows in enumerate(balances):
        low, high = np.full(count + 1, network.lowest[r]), np.full(count + 1, network.highest[r])
        if r == clock:
            low, high = times.copy(), times + np.median(uses[r])
        low[0] = high[0] = tour.levels[r, position]
        high[-1] = min(high[-1], tour.room[r, position] - tour.amounts[r, position])
        levels = program.columns(np.zeros(count + 1), np.minimum(low, high), high)
        program.put(rows, levels[:-1], 1)
        program.put(rows, levels[1:], -1)
        program.put(rows[periods], made, uses[r, which])
    once = program.rows(np.append(np.ones(len(tour.reached) - 1), np.inf))
    for claims in network.claims[:, visits[which]]:
        program.put(once[claims], made, 1)
    return which, made, balances


def _add_goals(program: _Program, choices: Choices, reaches: Ints, made: Ints, size: int) -> Ints:
    """A goal needs its milestones, and takes a rank of its campaign. Returns the ranks' rows."""
    taken, places = program.columns(choices.worths, 0, 1), program.rows(choices.room)
    program.put(places[choices.ranks], taken, 1)
    held = program.columns(np.zeros(choices.goals.max(initial=0) + 1), 0, 1)
    counted = program.rows(np.zeros(len(held)))
    program.put(counted[choices.goals], taken, 1)
    program.put(counted, held, -1)
    (goals, milestones), reached = choices.needs, program.columns(np.zeros(size), 0, 1)
    needs, sources = program.rows(np.zeros(len(goals))), program.rows(np.zeros(size))
    program.put(needs, held[goals], 1)
    program.put(needs, reached[milestones], -1)
    program.put(sources, reached, 1)
    for own in reaches:
        program.put(sources[own], made, -1)
    return places
