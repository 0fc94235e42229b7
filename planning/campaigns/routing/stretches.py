"""Rebuilds whole stretches of a tour whose visits have time windows."""

from __future__ import annotations

import numpy as np

from ...limits import Meter, Resumable
from .beam import Beam
from .network import Ints, Network
from .prices import Stretch, find_prices
from .scores import Scores
from .tour import Tour

_USUAL_LEG = 0.1
"""Without a tour to measure, a leg is taken to be as long as this quantile of them all."""


class Stretches:
    """Knows each vehicle's clock, if most of the vehicle's visits have a window on it."""

    def __init__(self, network: Network, scores: Scores, meter: Meter) -> None:
        self._network, self._scores, self._meter = network, scores, meter
        self.clocks: dict[int, int] = {}
        self._visits: dict[int, Ints] = {}
        for vehicle in range(network.vehicle_count):
            own = network.usable[network.vehicles[network.usable] == vehicle]
            has_window = np.isfinite(network.earliest[:, own]) & np.isfinite(network.latest[:, own])
            counts = {
                r: int((has_window[r] & (network.least_use[r, own] > 0)).sum())
                for r in network.clocks
            }
            if counts and 2 * max(counts.values()) > len(own):
                self.clocks[vehicle], self._visits[vehicle] = (
                    max(counts, key=counts.__getitem__),
                    own,
                )

    def rebuilt(self, tour: Tour, first: int, last: int, width: int) -> Resumable[Tour | None]:
        """Return the tour with other visits from position `first` up to `last`, of one vehicle.

        It may be infeasible. The result is `None` if the stretch does not suit a beam search.
        """
        network, rest = self._network, tour.without(np.arange(first, last))
        vehicle = int(network.vehicles[tour.visits[last]])
        clock, visits = self.clocks[vehicle], self._visits[vehicle]
        start = rest.levels[clock, first]
        end = min(rest.room[clock, first], network.highest[clock])
        is_timely = (network.earliest[clock, visits] <= end) & (
            network.latest[clock, visits] >= start
        )
        is_new = ~rest.reached[network.reaches[:, visits]].all(axis=0)
        visits = visits[is_timely & rest.is_open(visits) & (is_new | network.is_refill[visits])]
        if not len(visits) or end <= start:
            return None
        extra = (tour.amounts - network.least_use[:, tour.visits])[:, first:last]
        if last - first < 2:
            legs = network.rows[visits[:: 1 + len(visits) // 50], None] + visits
            extra = (network.legs[0][:, legs] - network.least_use[:, None, visits]).reshape(
                len(extra), -1
            )
            extra = np.quantile(extra, _USUAL_LEG, axis=1, keepdims=True)
        overhead = extra[: network.limited].mean(axis=1)
        stretch = Stretch(rest, first, clock, start, end, visits, overhead)
        prices, work = find_prices(stretch, self._scores)
        self._meter.work += work
        yield
        if prices is None or not (beam := Beam(stretch, prices, self._meter)).is_usable:
            return None
        found = yield from beam.run(width)
        return Tour(network, np.concatenate((rest.visits[:first], found, rest.visits[first:])))
