"""Defines the obstacles that move of themselves."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..roadmaps.floor import Points
from .conflicts import covering_times
from .vehicle import Course

_PHASES = 2000


class Mover:
    """A disc that goes along a route at a steady speed, for ever, and makes way for nothing.

    It goes round a route that ends where it starts, and to and fro on any other. At time 0 it is at
    the first point. With one point, or with no speed, it stands there.
    """

    def __init__(self, name: str, radius: float, speed: float, route: Points) -> None:
        self.name, self.radius, self.route = name, radius, route
        lap = route if route[0] == route[-1] else np.concatenate([route, route[-2::-1]])
        lap = lap[np.append(True, np.diff(lap) != 0)]
        self.stands = len(lap) == 1 or not speed
        self._lap = lap[[0, 0]] if self.stands else lap
        spans = np.ones(1) if self.stands else np.abs(np.diff(lap)) / speed
        self._times, self._velocities = np.append(0, spans.cumsum()), np.diff(self._lap) / spans

    def position(self, times: ArrayLike) -> Points:
        """Return where it is at some times."""
        return np.interp(np.mod(times, self._times[-1]), self._times, self._lap)

    def velocity(self, time: float) -> complex:
        """Return its velocity just after a time."""
        leg = np.searchsorted(self._times[:-1], time % self._times[-1], "right") - 1
        return complex(self._velocities[leg])

    def share_of_hits(self, course: Course, times: ArrayLike, radius: float) -> float:
        """Return the share of all departure times for which it hits a vehicle of some radius.

        The vehicle passes the points of the course at these `times` after its departure.
        """
        period, times = self._times[-1], np.asarray(times)
        between = (times[1:] + times[:-1]) / 2
        arrivals, departures = np.append(0, between), np.append(between, times[-1])
        changes = np.zeros(2 * _PHASES + 1, int)
        legs = zip(self._lap, self._velocities, self._times, np.diff(self._times), strict=False)
        for start, velocity, began, span in legs:
            reach = np.array(radius + self.radius)
            opens, closes = covering_times(course.points - start, np.array(velocity), reach)
            met = (closes >= 0) & (opens <= span)
            earliest = began + opens[met].clip(0) - departures[met]
            widths = began + closes[met].clip(max=span) - arrivals[met] - earliest
            first = np.floor(earliest % period / period * _PHASES).astype(int)
            np.add.at(changes, first, 1)
            np.add.at(
                changes, first + np.ceil(widths / period * _PHASES).clip(1, _PHASES).astype(int), -1
            )
        return float((changes.cumsum()[:-1] > 0).reshape(2, -1).any(axis=0).mean())
