"""Ruin and recreate (Schrimpf et al., 2000) for tours that cannot make every visit.

A change takes visits out near some seed, or forces the seed in. It then drops what is worth least
until the tour is feasible, and fills the room by the most gain for the resources used.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from random import Random

import numpy as np

from ...limits import Meter
from .network import NO_WAY, Floats, Ints, Network, priced
from .scores import Scores
from .tour import Tour

_NEAR, _FAR = 60, 12
"""How many visits are tried from around the seed, and how many from anywhere."""
_MOST_REMOVED = 14
_MOST_FORCED = 5
_BATCH = 100
_TIERS = 4
_REFILL_REACH = 12
_REVERSALS_FROM = 24
_TINY = 1e-7


class Neighbourhood:
    """Builds a first tour, and random neighbours of a tour. All that it returns is feasible."""

    def __init__(self, network: Network, scores: Scores, rng: Random, meter: Meter) -> None:
        self._network, self._scores, self._rng, self._meter = network, scores, rng, meter
        self._noise = np.random.default_rng(rng.getrandbits(64))
        stops, is_refill = network.usable, network.is_refill
        self._is_refill, self._refills = is_refill, stops[is_refill[stops]]
        self.stops = stops[(network.reaches[:, stops] < network.analysis.milestone_count).any(0)]
        self._own_efforts = network.efforts.reshape(-1, network.size).min(axis=0)
        self._moments = np.zeros(network.size)
        """The middle of each visit's windows, in units of effort."""
        for r in network.clocks:
            opens = np.maximum(network.earliest[r], network.start[r]).clip(max=NO_WAY**2)
            closes = np.where(np.isfinite(network.latest[r]), network.latest[r], opens)
            if np.isfinite(network.earliest[r, stops]).any():
                self._moments += network.prices[r] * (opens + closes) / 2
        self._has_windows = bool(self._moments.any())
        self._prices, self._greed, self._blur = network.prices[: network.limited], 1.0, 0.0
        self._known: tuple[Tour | None, Floats] = (None, self._moments)

    def first_tours(self, tour: Tour) -> Iterator[Tour]:
        """Yield ever fuller tours, taking the visits that give most for their effort first."""
        for refill in self._refills[np.isfinite(self._moments[self._refills])]:
            if (
                self._has_windows
                and (self._network.claims[:, refill] < len(tour.reached) - 1).any()
            ):
                tour = self._refilled(tour, np.array([refill]), needed=False) or tour
        self._prices, self._greed, self._blur = self._network.prices[: len(self._prices)], 1, 0
        rates = self._gains(tour, self.stops) / (self._own_efforts[self.stops] + _TINY)
        ranked = self.stops[np.argsort(-rates, kind="stable")]
        for tier in np.array_split(ranked, _TIERS if len(ranked) > 3 * _BATCH else 1):
            ordered = tier[np.argsort(self._moments[tier], kind="stable")]
            size = _BATCH // 2 if self._has_windows else 3 * _BATCH
            for start in range(0, len(ordered), size):
                yield (
                    tour := self._recreated(tour, ordered[start : start + size], math.inf) or tour
                )

    def neighbour(self, tour: Tour) -> Tour | None:
        """Return a random neighbour, or `None` if the change led to no feasible tour."""
        rng, network = self._rng, self._network
        spread = self._noise.lognormal(0, 0.7, network.limited) if network.limited > 1 else 1
        self._prices = network.prices[: network.limited] * spread
        self._greed, self._blur = rng.choice((0.7, 1, 1, 1.5, 2)), rng.choice((0, 0.3, 0.6, 1))
        seed, kind = int(self.stops[rng.randrange(len(self.stops))]), rng.random()
        own = int(tour.visits[rng.randrange(len(tour.visits))])
        if kind < 0.5 and own >= network.vehicle_count and not self._is_refill[own]:
            seed = own
        distances = self._distances(seed)
        near = self.stops[_least(distances[self.stops], _NEAR)]
        count = 1 + int(_MOST_REMOVED * rng.random() ** 2)
        removed = self._ruin(tour, distances, count if kind < 0.75 else count // 3)
        others = self.stops[self._noise.integers(len(self.stops), size=_FAR)]
        candidates = np.unique(np.concatenate((near, others, tour.visits[removed])))
        changed = self._counted(tour.without(removed))
        forced = near[:0]
        if kind > 0.6:
            changed, forced = self._forced(changed, near, rng.randint(1, _MOST_FORCED))
        if (trimmed := self._trimmed(self._shortened(changed), forced)) is None:
            return None
        dropped = np.setdiff1d(changed.visits, trimmed.visits) if trimmed is not changed else forced
        if rng.random() < 0.3:  # What was just taken out is not put straight back.
            kept_out = np.isin(candidates, tour.visits[removed])
            trimmed = self._filled(trimmed, candidates[~kept_out], most=rng.randint(1, 3))[0]
        return self._recreated(trimmed, np.concatenate((candidates, dropped)), 1)

    def mended(self, tour: Tour) -> Tour | None:
        """Return a feasible tour that is much like this one, with any room filled."""
        self._prices, self._greed, self._blur = self._network.prices[: len(self._prices)], 1, 0
        trimmed = self._trimmed(tour, self.stops[:0])
        return trimmed and self._filled(trimmed, self.stops)[0]

    def without_surplus(self, tour: Tour) -> Tour:
        """Return the tour without the visits that score nothing and that nothing needs."""
        margins, position = self._losses(tour), len(tour.visits) - 1
        while (position := position - 1) >= 0:
            if margins[position] > _TINY or tour.visits[position] < self._network.vehicle_count:
                continue
            if (shorter := self._counted(tour.without([position]))).is_feasible:
                tour, margins = shorter, self._losses(shorter)
        return tour

    def forget_margins(self) -> None:
        """Start afresh, after the scores were told to count other levels."""
        self._known = (None, self._moments)

    def _counted(self, tour: Tour) -> Tour:
        self._meter.work += 40 + tour.levels.size // 25
        return tour

    def _margins(self, tour: Tour) -> Floats:
        if self._known[0] is not tour:
            self._known = tour, self._scores.margins(tour.reached)
            self._meter.work += 30 + len(tour.reached) // 25
        return self._known[1]

    def _gains(self, tour: Tour, visits: Ints) -> Floats:
        milestones = self._network.reaches[:, visits]
        gains = (self._margins(tour)[milestones] * ~tour.reached[milestones]).sum(axis=0)
        return gains * tour.is_open(visits)

    def _losses(self, tour: Tour) -> Floats:
        """What is lost with the visit at each position."""
        milestones = self._network.reaches[:, tour.visits]
        is_first = tour.reached_at[milestones] == np.arange(len(tour.visits))
        return (self._margins(tour)[milestones] * is_first).sum(axis=0)

    def _distances(self, seed: int) -> Floats:
        network = self._network
        ways = network.efforts[network.rows[seed] :][: network.size] - self._own_efforts
        if network.vehicle_count > 1:  # The nearest visit of another vehicle is one for the same.
            same = (network.reaches == network.reaches[:, [seed]]).all(axis=0)
            rows = network.rows[same] // network.size
            ways = network.efforts.reshape(-1, network.size)[rows].min(axis=0) - self._own_efforts
        distances = ways + np.abs(self._moments - self._moments[seed]) + _TINY
        return distances * self._noise.uniform(1, 1.5, network.size)

    def _ruin(self, tour: Tour, distances: Floats, count: int) -> Ints:
        """The positions of a run of visits, of the nearest, or of those that are worth least."""
        rng, size, kind = self._rng, len(tour.visits), self._rng.random()
        own = np.where(self._is_refill[tour.visits], np.inf, distances[tour.visits])
        if kind < 0.5:
            start = max(int(own.argmin()) - rng.randint(0, count), 0)
            positions = np.arange(start, min(start + count, size))
        elif kind < 0.85 or size < 2:
            positions = _least(own, count)
        else:
            positions = _least(own, 5 * count) if self._has_windows else np.arange(size)
            positions = positions[positions < size - 1]
            positions = positions[_least(self._rates(tour, positions), count)]
        if rng.random() < 0.6:
            positions = positions[~self._is_refill[tour.visits[positions]]]
        return positions[tour.visits[positions] >= self._network.vehicle_count]

    def _rates(self, tour: Tour, positions: Ints, resource: int | None = None) -> Floats:
        """What each visit is worth for the effort, or the resource, that leaving it out saves."""
        network, shortcuts = self._network, tour.shortcuts(positions)
        table = network.efforts if resource is None else network.legs[0, resource]
        saved = table[tour.legs[positions]] + table[tour.legs[positions + 1]] - table[shortcuts]
        rates = (self._losses(tour)[positions] + _TINY) / np.maximum(saved, _TINY)
        if (is_refill := self._is_refill[tour.visits[positions]]).any():
            rates[is_refill] += np.median(rates) * self._noise.uniform(0.3, 3, is_refill.sum())
        rates[network.efforts[shortcuts] >= NO_WAY] *= NO_WAY
        return rates * self._noise.uniform(1, 1.5, len(positions))

    def _forced(self, tour: Tour, near: Ints, count: int) -> tuple[Tour, Ints]:
        """The tour with some of the nearest missing visits, even if they do not fit."""
        forced, network = list[int](), self._network
        for visit in near[self._gains(tour, near) > _TINY][:count]:
            visits, positions = tour.places(np.array([visit]))
            if len(positions) and tour.is_open(visits[:1])[0]:
                there = network.efforts[tour.legs[positions] - tour.visits[positions] + visit]
                back = network.efforts[network.rows[visit] + tour.visits[positions]]
                detours = there + back - network.efforts[tour.legs[positions]]
                tour = self._counted(tour.with_visit(visit, positions[detours.argmin()]))
                forced.append(visit)
        return tour, np.array(forced, np.intp)

    def _trimmed(self, tour: Tour, kept: Ints) -> Tour | None:
        """Drop visits until the tour is feasible, sparing the `kept` ones while others will do."""
        may_refill = len(self._refills) > 0 and self._rng.random() < 0.7
        while not tour.is_feasible:
            if len(positions := tour.misplaced[:1]) == 0:
                resource, first, last = tour.cause()
                if may_refill and (
                    mended := self._refilled(tour, self._refills, first, last, False)
                ):
                    return mended if mended.is_feasible else None
                may_refill = False
                if tour.excess[resource, last] == np.inf:  # There is no such leg.
                    first = max(last - 1, 0)
                positions = np.arange(first, min(last + 1, len(tour.visits) - 1))
                positions = positions[tour.visits[positions] >= self._network.vehicle_count]
                if len(positions):
                    rates = self._rates(tour, positions, resource)
                    for visit in kept:
                        rates[tour.visits[positions] == visit] *= 100
                    positions = positions[[rates.argmin()]]
            if not len(positions) or tour.visits[positions[0]] < self._network.vehicle_count:
                return None
            tour = self._counted(tour.without(positions))
            self._meter.work += 60
        return tour

    def _recreated(self, tour: Tour, candidates: Ints, most_refills: float) -> Tour | None:
        """Fill the tour, and then go on for as long as a shorter way or a refill makes room."""
        candidates = candidates[candidates >= self._network.vehicle_count]
        tour, blocked = self._filled(tour, candidates)
        if (shorter := self._shortened(tour)) is not tour and shorter.is_feasible:
            tour, blocked = self._filled(shorter, candidates)
        failures = 0
        while len(self._refills) and len(blocked) and failures < min(most_refills, 3):
            _, positions = tour.places(blocked[[self._rng.randrange(len(blocked))]])
            middle = int(positions[self._rng.randrange(len(positions))]) if len(positions) else 0
            reach = _REFILL_REACH if self._has_windows else len(tour.visits)
            refilled = self._refilled(tour, self._refills, middle - reach, middle + reach // 3)
            fuller, still = self._filled(refilled, candidates) if refilled else (None, blocked)
            if fuller and fuller is not refilled:
                tour, blocked = fuller, still
            else:
                failures += 1
        return tour if tour.is_feasible else self._trimmed(tour, candidates[:0])

    def _filled(self, tour: Tour, candidates: Ints, most: float = math.inf) -> tuple[Tour, Ints]:
        """The tour after greedy insertions, and the candidates that it was too full for."""
        network, wanted = self._network, candidates
        blur = np.ones(network.size)
        blur[candidates] += self._blur * self._noise.random(len(candidates))
        gains = np.zeros(network.size)
        while (most := most - 1) >= 0:
            gains[candidates] = own = self._gains(tour, candidates)
            candidates = candidates[own > _TINY]
            visits, positions, fits, uses, _ = tour.insertions(*tour.places(candidates))
            self._meter.work += 100 + fits.size // 20
            if not len(fitting := np.flatnonzero(fits.all(axis=0))):
                break
            visits, efforts = visits[fitting], priced(self._prices, uses.take(fitting, axis=1))
            rates = gains[visits] ** self._greed * blur[visits] / (np.maximum(efforts, 0) + 1e-3)
            best = int(rates.argmax())
            tour = self._counted(tour.with_visit(visits[best], int(positions[fitting[best]])))
            if not len(network.follows):  # What did not fit will not fit a fuller tour.
                candidates = np.flatnonzero(np.bincount(visits))
        return tour, wanted[self._gains(tour, wanted) > _TINY] if len(self._refills) else wanted

    def _refilled(
        self, tour: Tour, refills: Ints, first: int = 0, last: int = 10**9, needed: bool = True
    ) -> Tour | None:
        """The tour with the refill that gives back most for its effort, if one fits."""
        found = tour.insertions(*tour.places(refills[tour.is_open(refills)], first, last))
        self._meter.work += 120 + found.fits.size // 20
        benefits = priced(self._prices, np.maximum(found.relief, 0))
        is_useful = found.fits.all(axis=0) & (benefits > 0 if needed else True)
        if not is_useful.any():
            return None
        rates = (benefits + _TINY) / (np.maximum(priced(self._prices, found.uses), 0) + 0.1)
        best = int((rates * self._noise.uniform(1, 2, len(rates)) * is_useful).argmax())
        return self._counted(tour.with_visit(found.visits[best], found.positions[best]))

    def _shortened(self, tour: Tour) -> Tour:
        """Reverse parts of the tour for as long as that saves effort (2-opt)."""
        network, efforts = self._network, self._network.efforts
        while not self._has_windows and (size := len(visits := tour.visits)) > 3:
            legs, ends = efforts[tour.legs], network.rows[visits]
            backward = efforts[ends[1:] + visits[:-1]]
            turned = np.concatenate(([0], np.cumsum(backward - legs[1:])))[:-1]
            # One end is tried among the longest legs, and the other anywhere.
            some = _least(-legs * self._noise.random(size), _REVERSALS_FROM)[:, None]
            low, high = np.minimum(some, np.arange(size)), np.maximum(some, np.arange(size))
            high = np.maximum(high, 1)
            low = np.minimum(low, high - 1)
            changes = efforts[(tour.legs - visits)[low] + visits[high - 1]] - legs[low] - legs[high]
            changes += efforts[ends[low] + visits[high]] + turned[high - 1] - turned[low]
            self._meter.work += 60 + changes.size // 40
            if changes.flat[best := changes.argmin()] > -1e-6:
                break
            order, start, end = visits.copy(), low.flat[best], high.flat[best]
            order[start:end] = visits[start:end][::-1]
            shorter = self._counted(Tour(network, order))
            if shorter.effort >= tour.effort or (tour.is_feasible and not shorter.is_feasible):
                break
            tour = shorter
        return tour


def _least(values: Floats, count: int) -> Ints:
    """The indices of the least values, in order."""
    if count >= len(values):
        return np.argsort(values, kind="stable")
    found = np.argpartition(values, count)[:count]
    return found[np.argsort(values[found], kind="stable")]
