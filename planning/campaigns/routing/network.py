"""Tables of what it takes to get from each place to each visit, and to make it.

A step turns a resource's level `x` into `max(x + amount, least)`, and needs `x <= deadline`. Two
steps in a row have that form again (Irnich, "Resource extension functions", 2008), so one entry
stands for a whole *leg*: the shortest way to a visit, any wait, and the visit itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...limits import Meter
from .analysis import Analysis, Arc, Unsuited
from .steps import Step

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]

NO_WAY = 1e7
"""The effort of a leg that does not exist. That of a usual one is about 1."""
_STEP_EFFORT = 1e-5
_MOST_ENTRIES = 20_000_000


def totals(indices: Ints, values: NDArray[Any], size: int) -> Floats:
    """Return the sum of the values at each index below `size`."""
    return np.bincount(indices, values, size).astype(float, copy=False)


def priced(prices: Floats, uses: Floats) -> Floats:
    """Return the price of each column. BLAS would round by the processor, and start threads."""
    return (prices[:, None] * uses).sum(axis=0)


def then(first: Floats, second: Floats) -> Floats:
    """Compose two arrays of steps, whose first axis holds the amount, least level and deadline."""
    deadline = np.where(first[1] <= second[2], np.minimum(first[2], second[2] - first[0]), -np.inf)
    return np.stack([first[0] + second[0], np.maximum(first[1] + second[0], second[1]), deadline])


class Network:
    """The legs of an analysed problem. Raises `Unsuited` if there are too many.

    The leg from the end of visit `u` to visit `v` has the index `rows[u] + v`. `legs` holds, by
    that index, the amount, least level and deadline of each resource, and `efforts` the sum of its
    amounts at their `prices`. Tables of milestones are padded with the number `milestone_count`.
    """

    def __init__(self, analysis: Analysis, meter: Meter) -> None:
        self.analysis, self._meter, visits = analysis, meter, analysis.visits
        resources = analysis.steps.resources
        self.vehicle_count, self.size = len(analysis.starts), len(visits)
        self.limited = max(resources.limited, 1)
        self.start = np.array(resources.start or [0.0])
        self.lowest = np.array([resources.lowest(r) for r in range(len(resources.start))] or [0.0])
        self.cost = np.array(resources.cost or [0.0])
        self._sources, rows = np.unique([visit.end for visit in visits], return_inverse=True)
        widest = max(self.size, analysis.place_count)
        if len(self._sources) * widest * len(self.start) > _MOST_ENTRIES:
            raise Unsuited
        self.rows: Ints = rows * self.size
        self.vehicles: Ints = np.array([visit.vehicle for visit in visits])
        firsts = (visit.arcs[0].step for visit in visits)
        self.is_anywhere = np.array(
            [not (s.true or s.false or s.adds or s.deletes) for s in firsts]
        )
        """Whether a visit is the copy, for one place, of a step that can be taken at any."""
        self.reaches, self.follows, self.claims = (
            _padded([getattr(visit, name) for visit in visits], analysis.milestone_count)
            for name in ("reaches", "follows", "claims")
        )
        self._read_profiles()
        self._find_paths()
        self._join_legs()
        meter.work += 40 * self.size + len(self.efforts) * len(self.start) // 25

    def steps(self, before: int, visit: int) -> list[Step]:
        """Return the steps of the leg from the end of one visit to another."""
        source = self.rows[before] // self.size
        arc = self.analysis.visits[visit].arcs[self._entries[source, visit]]
        found, place = [arc.step], arc.start
        if self._is_direct[source, place]:
            return [self._single_roads[self._sources[source], place].step, *found]
        while (previous := self._previous[source, place]) >= 0:
            found.append(self._roads[previous, place].step)
            place = previous
        return found[::-1]

    def _read_profiles(self) -> None:
        steps, count = self.analysis.steps, len(self.start)
        uses = np.array([own or [(0, -np.inf, np.inf, -np.inf)] for own in steps.profiles])
        amount, least, deadline, release = uses.transpose(2, 1, 0).copy()
        # To set a level is to lower it by as much as it can be.
        known = np.where(np.isfinite(deadline), deadline, self.start[:, None])
        top = known.max(axis=1, keepdims=True) + amount.max(axis=1, keepdims=True).clip(0)
        amount = np.where(np.isinf(amount), least - np.minimum(deadline, top), amount)
        is_reset = np.isinf(uses[:, :, 0].T) & (release <= least + 1)
        release[is_reset | (release <= self.lowest[:, None])] = -np.inf
        self.highest = np.where(np.isfinite(deadline), deadline + amount, self.lowest[:, None])
        self.highest = np.maximum(self.highest.max(axis=1), self.lowest + 1)
        self._floors = np.full_like(release, -np.inf)
        self.clocks = [r for r in range(count) if (amount[r] >= 0).all() and r < self.limited]
        for r in range(count):
            if not np.isfinite(release[r]).any():
                continue
            if steps.waits[r] and (amount[r][np.isfinite(release[r])] >= 0).all():
                release[r] = steps.delays(release[r].tolist(), r)
            else:
                self._floors[r], release[r] = release[r] + amount[r], -np.inf
        deadline[release > deadline] = -np.inf
        least = np.maximum(least, np.where(release < np.inf, release, -np.inf) + amount)
        deadline[release == np.inf] = -np.inf
        self._profiles = np.stack([amount, least, deadline])
        used = amount.clip(0)
        self.prices = (used > 0).sum(axis=1) / used.sum(axis=1).clip(1e-9)
        self.prices[self.limited :] *= 1e-3

    def _arrays(self, arcs: Sequence[Arc]) -> tuple[Ints, Ints, Ints, Floats]:
        """The starts, ends, profiles and efforts of some arcs."""
        table = np.array([(start, end, step.profile) for start, end, step in arcs], np.intp)
        starts, ends, profiles = table.reshape(-1, 3).T
        efforts = (
            priced(self.prices, self._profiles[0].take(profiles, axis=1).clip(0)) + _STEP_EFFORT
        )
        is_shut = (self._profiles[2].take(profiles, axis=1) == -np.inf).any(axis=0)
        return starts, ends, profiles, np.where(is_shut, NO_WAY, efforts)

    def _cheapest(self, arcs: Sequence[Arc]) -> tuple[dict[Any, Arc], Ints, Ints, Ints, Floats]:
        """One arc for each pair of places, as a table by that pair and as `_arrays`."""
        arrays = self._arrays(arcs)
        order = np.argsort(arrays[3], kind="stable")
        pairs = (arrays[0] * self.analysis.place_count + arrays[1])[order]
        kept = order[np.unique(pairs, return_index=True)[1]]
        table = {arcs[i][:2]: arcs[i] for i in kept.tolist()}
        return table, arrays[0][kept], arrays[1][kept], arrays[2][kept], arrays[3][kept]

    def _find_paths(self) -> None:
        """Compose the steps of each shortest path, doubling the part that is done in each pass."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        count, sources = self.analysis.place_count, self._sources
        self._roads, starts, ends, profiles, efforts = self._cheapest(self.analysis.roads)
        graph = csr_matrix((efforts, (starts, ends)), shape=(count, count))
        distances, self._previous = dijkstra(graph, indices=sources, return_predecessors=True)
        self._meter.check()
        nothing = np.array([0, -np.inf, np.inf])[:, None, None]
        paths = np.tile(nothing[..., None], (1, len(self.start), len(sources), count))
        rows, places = np.nonzero(self._previous >= 0)
        roads = np.searchsorted(
            starts * count + ends, self._previous[rows, places] * count + places
        )
        paths[:, :, rows, places] = self._profiles[:, :, profiles[roads]]
        origin = self._previous.copy()
        while (is_open := origin[rows, places] != sources[rows]).any():
            rows, places = rows[is_open], places[is_open]
            middle = origin[rows, places]
            paths[:, :, rows, places] = then(paths[:, :, rows, middle], paths[:, :, rows, places])
            origin[rows, places] = origin[rows, middle]
        self._single_roads, starts, ends, profiles, efforts = self._cheapest(
            self.analysis.single_roads
        )
        rows = np.searchsorted(sources, starts).clip(max=len(sources) - 1)
        better = (sources[rows] == starts) & (efforts < distances[rows, ends])
        rows, ends = rows[better], ends[better]
        self._is_direct = np.zeros(distances.shape, bool)
        self._is_direct[rows, ends], distances[rows, ends] = True, efforts[better]
        paths[:, :, rows, ends] = self._profiles[:, :, profiles[better]]
        self._paths, self._distances = paths, distances

    def _join_legs(self) -> None:
        sources, count = np.arange(len(self._sources)), len(self.start)
        legs = np.empty((3, count, len(sources), self.size))
        self._entries = np.empty((len(sources), self.size), np.int32)
        is_shut = np.empty((len(sources), self.size), bool)
        self.floors = np.empty((count, self.size))
        """The level below which a visit may not end, where no wait can raise it."""
        for index, visit in enumerate(self.analysis.visits):
            self._meter.check()
            starts, _, profiles, efforts = self._arrays(visit.arcs)
            totals = self._distances[:, starts] + efforts
            self._entries[:, index] = chosen = totals.argmin(axis=1)
            is_shut[:, index] = totals[sources, chosen] >= NO_WAY
            own = self._profiles[:, :, profiles[chosen]]
            if index < self.vehicle_count - 1:  # The numbers of the goal are due at the very end.
                is_goal = np.array([arc.step.move is None for arc in visit.arcs])[chosen]
                own[1:, :, is_goal] = np.array([-np.inf, np.inf])[:, None, None]
            legs[..., index] = then(self._paths[:, :, sources, starts[chosen]], own)
            self.floors[:, index] = self._floors[:, profiles].max(axis=1)
        self.floors[:, : self.vehicle_count - 1] = -np.inf
        self.has_floors = bool(np.isfinite(self.floors).any())
        legs[2][:, is_shut] = -np.inf
        del self._paths, self._distances
        # A visit is compared with others by the least that it can take, and by its widest window.
        self.least_use = np.where(is_shut, np.inf, legs[0]).min(axis=1)
        self.earliest = np.where(is_shut, np.inf, legs[1]).min(axis=1)
        self.latest = legs[2].max(axis=1)
        self.is_refill = (self.least_use[: self.limited] < 0).any(axis=0)
        usable = np.flatnonzero((self.latest > -np.inf).all(axis=0))
        self.usable = usable[usable >= self.vehicle_count]
        self.legs: Floats = legs.reshape(3, count, -1)
        self.efforts = np.where(is_shut.ravel(), NO_WAY, priced(self.prices, self.legs[0].clip(0)))


def _padded(rows: list[tuple[int, ...]], filler: int) -> Ints:
    """A table with one column for each of the tuples."""
    width = max(map(len, rows))
    table = np.array([(*row, *[filler] * (width - len(row))) for row in rows], np.intp)
    return table.reshape(len(rows), width).T.copy()
