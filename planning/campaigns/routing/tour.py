"""A sequence of visits with its resource levels, and the test of where another visit fits."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .network import Floats, Ints, Network

NOWHERE = 10**9
"""The position of a milestone that the tour does not reach."""


class Insertions(NamedTuple):
    """Ways to put a visit before a position of a tour, with one column for each.

    `fits` says for each resource whether it would do. `uses` is what the insertion adds to each,
    and `relief` by how much each would be lower after the next visit.
    """

    visits: Ints
    positions: Ints
    fits: NDArray[np.bool_]
    uses: Floats
    relief: Floats


class Tour:
    """Visits in order, with the finish of each vehicle after its own. A tour never changes.

    Column `p` of `levels` has the resources before position `p`, and one more has those at the end.
    """

    def __init__(self, network: Network, visits: Ints) -> None:
        self.network, self.visits = network, visits
        self._rows = network.rows[np.concatenate((visits[-1:], visits[:-1]))]
        self.legs = self._rows + visits
        self.amounts, least, self._deadlines = network.legs.take(self.legs, axis=2)
        self._sums = sums = np.zeros((len(network.start), len(visits) + 1))
        np.cumsum(self.amounts, axis=1, out=sums[:, 1:])
        lifts = np.concatenate((network.start[:, None], least - sums[:, 1:]), axis=1)
        self._lifts = np.maximum.accumulate(lifts, axis=1)
        self.levels = sums + self._lifts

    @cached_property
    def excess(self) -> Floats:
        """By how much each resource is over its deadline before each position."""
        return self.levels[:, :-1] - self._deadlines

    @cached_property
    def is_feasible(self) -> bool:
        """Whether every deadline is kept, and no visit is `misplaced`."""
        return bool(self.excess.max() <= 0) and not len(self.misplaced)

    @cached_property
    def misplaced(self) -> Ints:
        """The positions of the visits that lack a milestone, or find a resource too low."""
        network, visits, positions = self.network, self.visits, np.arange(len(self.visits))
        wrong = np.zeros(len(visits), bool)
        for follows in network.follows:
            wrong |= self.reached_at[follows[visits]] >= positions
        if network.has_floors:
            wrong |= (self.levels[:, 1:] < network.floors[:, visits]).any(axis=0)
        return np.flatnonzero(wrong)

    @cached_property
    def room(self) -> Floats:
        """The highest level after each position at which the rest keeps its deadlines."""
        slack = np.full(self._deadlines.shape, np.inf)
        slack[:, :-1] = (self._deadlines - self._sums[:, :-1])[:, 1:]
        return np.minimum.accumulate(slack[:, ::-1], axis=1)[:, ::-1] + self._sums[:, 1:]

    @cached_property
    def reached_at(self) -> Ints:
        """The position that first reaches each milestone. The padding comes before them all."""
        found = np.full(self.network.analysis.milestone_count + 1, NOWHERE)
        positions = np.arange(len(self.visits))
        for reaches in self.network.reaches:
            np.minimum.at(found, reaches[self.visits], positions)
        found[-1] = -1
        return found

    @cached_property
    def reached(self) -> NDArray[np.bool_]:
        """Whether each milestone is reached."""
        return self.reached_at < NOWHERE

    @cached_property
    def effort(self) -> float:
        """The sum of the legs' efforts."""
        return float(self.network.efforts[self.legs].sum())

    def with_visit(self, visit: int, position: int) -> Tour:
        """Return the tour with a visit put before a position."""
        visits = self.visits
        return Tour(self.network, np.concatenate((visits[:position], [visit], visits[position:])))

    def without(self, positions: Ints | list[int]) -> Tour:
        """Return the tour without the visits at these positions. The finishes stay."""
        kept = np.ones(len(self.visits), bool)
        kept[positions] = False
        return Tour(self.network, self.visits[kept | (self.visits < self.network.vehicle_count)])

    def cause(self) -> tuple[int, int, int]:
        """Return the resource that is first over a deadline, and the positions that add up to that.

        They run from where a wait or a refill last set its level to the one that fails.
        """
        is_over = self.excess > 0
        last = int(is_over.any(axis=0).argmax())
        resource = int(is_over[:, last].argmax())
        lifts = self._lifts[resource]
        return resource, max(int(lifts.searchsorted(lifts[last])) - 1, 0), last

    def shortcuts(self, positions: Ints) -> Ints:
        """Return the leg that would replace two, were the visit at each position left out."""
        return self._rows[positions] + self.visits[positions + 1]

    def is_open(self, visits: Ints) -> NDArray[np.bool_]:
        """Return whether the milestones that each visit claims are all unreached."""
        at = self.reached_at[self.network.claims[:, visits]]
        return ((at == NOWHERE) | (at < 0)).all(axis=0)

    def places(self, visits: Ints, first: int = 0, last: int = NOWHERE) -> tuple[Ints, Ints]:
        """Return the pairs of a visit and a position that its vehicle and its windows allow."""
        network = self.network
        finishes = np.flatnonzero(self.visits < network.vehicle_count)
        vehicles = network.vehicles[visits]
        lows = np.maximum(np.concatenate(([0], finishes + 1))[vehicles], first)
        highs = np.minimum(finishes[vehicles], last) + 1
        for follows in network.follows:
            lows = np.maximum(lows, self.reached_at[follows[visits]] + 1)
        for r in network.clocks:
            lows = np.maximum(lows, self.room[r].searchsorted(network.earliest[r, visits]))
            highs = np.minimum(
                highs, self.levels[r].searchsorted(network.latest[r, visits], "right")
            )
        counts = np.maximum(highs - lows, 0)
        ends = np.cumsum(counts)
        positions = np.arange(counts.sum()) + np.repeat(lows - ends + counts, counts)
        return np.repeat(visits, counts), positions

    def insertions(self, visits: Ints, positions: Ints) -> Insertions:
        """Work out each insertion in constant time, from the levels before and the room after."""
        network, count = self.network, self.network.limited
        amount, least, deadline = _legs(network, self._rows[positions] + visits)
        before = self.levels[:count].take(positions, axis=1)
        between = np.maximum(before + amount, least)
        fits = before <= deadline
        if network.has_floors:
            fits &= between >= network.floors[:count, visits]
        onward, least, deadline = _legs(network, network.rows[visits] + self.visits[positions])
        after = np.maximum(between + onward, least)
        fits &= (between <= deadline) & (after <= self.room[:count].take(positions, axis=1))
        old = np.maximum(self.amounts[:count], 0).take(positions, axis=1)
        uses = np.maximum(amount, 0) + np.maximum(onward, 0) - old
        relief = self.levels[:count].take(positions + 1, axis=1) - after
        return Insertions(visits, positions, fits, uses, relief)


def shortest_tour(network: Network) -> Tour:
    """Return the tour without visits, or with one for each vehicle that cannot finish without."""
    tour = Tour(network, np.arange(network.vehicle_count))
    for vehicle in range(network.vehicle_count):
        position = int(np.flatnonzero(tour.visits == vehicle)[0])
        if tour.excess[:, position].max() > 0:
            own = network.usable[network.vehicles[network.usable] == vehicle]
            own = own[tour.is_open(own)]
            efforts = network.efforts[network.rows[tour.visits[position - 1]] + own]
            order = own[np.argsort(efforts + network.efforts[network.rows[own] + vehicle])]
            longer = (tour.with_visit(visit, position) for visit in order)
            tour = next((t for t in longer if t.excess[:, : position + 2].max() <= 0), tour)
    return tour


def _legs(network: Network, indices: Ints) -> list[Floats]:
    return [part[: network.limited].take(indices, axis=1) for part in network.legs]
