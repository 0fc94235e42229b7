"""Defines how fast a vehicle can go, speed up and brake along a path over sloping ground."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from ..roadmaps.floor import Numbers, Points

STEEPEST = 14
"""In degrees. At 15 the model's vehicle could no longer pull away."""
_CREEP = 0.03


class Slope(NamedTuple):
    """A part of the ground. `rise` points uphill, and its size is the angle in degrees."""

    area: shapely.Polygon
    rise: complex


def grades(slopes: Sequence[Slope], path: Points) -> Numbers:
    """Return the degrees by which each segment climbs. Where slopes overlap, the last counts."""
    middles, rises = (path[1:] + path[:-1]) / 2, np.zeros(len(path) - 1, complex)
    for area, rise in slopes:
        rises[shapely.contains_xy(area, middles.real, middles.imag)] = rise
    return np.abs(rises) * np.cos(np.angle(rises) - np.angle(np.diff(path)))


@dataclass(frozen=True)
class Vehicle:
    """A disc with limits on level ground, in metres and seconds. The defaults are the paper's.

    At speed v it can accelerate by `gain * (top_speed - v)`. `cornering` limits the acceleration
    to the side.
    """

    radius: float = 0.25
    top_speed: float = 1.8
    gain: float = 0.3
    braking: float = 0.2
    cornering: float = 0.5

    def on(self, grade: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Return the top speed, the gain and the braking when it climbs by so many degrees."""
        return (
            self.top_speed * (1 - grade / 90),
            self.gain * (1 - grade / 15),
            self.braking * (1 + grade / 20),
        )

    def understated(self, margin: float) -> Vehicle:
        """Return the vehicle with each limit smaller by this share."""
        limits = "top_speed", "gain", "braking", "cornering"
        return replace(self, **{name: getattr(self, name) * (1 - margin) for name in limits})

    def next_speed(self, speed: float, wanted: float, grade: float, seconds: float) -> float:
        """Return the speed nearest to the `wanted` one that it can have some seconds later."""
        top, gain, braking = (float(each[0]) for each in self.on(np.array([grade])))
        fastest = top + (speed - top) * math.exp(-gain * seconds)
        return max(min(wanted, fastest), speed - braking * seconds, 0)


def subdivided(path: Points, spacing: float) -> Points:
    """Return a path with points added so that none is over `spacing` from the next."""
    parts = (
        np.linspace(start, end, math.ceil(abs(end - start) / spacing - 1e-6) + 1)[1:]
        for start, end in pairwise(path)
    )
    return np.concatenate([path[:1], *parts])


class Course:
    """A path of near points, at whose end the vehicle stops, with the limits along it.

    `along` is the distance to each point. `ceiling` is the greatest speed there from which the
    vehicle can still take each later bend, and stop at the end.
    """

    def __init__(self, points: Points, vehicle: Vehicle, slopes: Sequence[Slope]) -> None:
        steps = np.diff(points)
        self.points, self.lengths, self.grades = points, np.abs(steps), grades(slopes, points)
        self.along = along = np.append(0, self.lengths.cumsum())
        self._top, self._gain, braking = vehicle.on(self.grades)
        self._braked = np.append(0, (2 * braking * self.lengths).cumsum())
        # A bend is measured over the vehicle's own size, and a sharp corner all but stops it.
        behind, ahead = (np.interp(along + way * vehicle.radius, along, points) for way in (-1, 1))
        turns = np.abs(np.angle((ahead - points) * (points - behind).conj()))[1:-1]
        squares = vehicle.cornering * vehicle.radius / (turns + 1e-9)
        squares *= np.cos(np.angle(steps[1:] * steps[:-1].conj())).clip(0)
        squares = np.concatenate([[np.inf], squares.clip(_CREEP**2), [0]]) + self._braked
        self.ceiling = np.sqrt(np.minimum.accumulate(squares[::-1])[::-1] - self._braked)

    def ceiling_within(self, metres: float) -> float:
        """Return the lowest ceiling over the first so many metres."""
        there = math.sqrt(np.interp(metres, self.along, self.ceiling**2))
        return self.ceiling[self.along <= metres].min(initial=there)

    def band(self, speed: float, start: int = 0) -> tuple[Numbers, Numbers]:
        """Return the speeds at full braking and at full throttle, from the point `start` on."""
        slowest = np.sqrt((speed**2 - self._braked[start:] + self._braked[start]).clip(0))
        fastest = [speed]
        columns = self.lengths, self._top, self._gain, self.ceiling[1:]
        for length, top, gain, ceiling in zip(*(c[start:].tolist() for c in columns), strict=True):
            # The trapezoid rule for v dv = gain (top - v) ds, solved for the next speed.
            pull = gain * length
            square = (speed - pull / 2) ** 2 + 2 * pull * top
            fastest.append(speed := min(math.sqrt(square) - pull / 2, ceiling))
        return slowest, np.maximum(fastest, slowest)

    def speeds(self, speed: float, targets: Numbers, start: int = 0) -> Numbers:
        """Return a row of speeds for each target, which is reached soonest and then held."""
        return np.clip(targets[:, None], *self.band(speed, start))

    def times(self, speeds: Numbers) -> Numbers:
        """Return when each row of speeds reaches each point, which is infinity after a stop."""
        with np.errstate(divide="ignore"):
            spans = (2 * self.lengths + 1e-12) / (speeds[:, 1:] + speeds[:, :-1])
        return np.hstack([np.zeros((len(speeds), 1)), spans.cumsum(axis=1)])
