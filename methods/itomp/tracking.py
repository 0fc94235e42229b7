"""Turns the positions that an environment reports into sightings with a velocity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...plugins import PluginError
from .obstacles import Obstacle, Sighting, are_numbers

_ROUNDING = 1e-4


class Tracker:
    """Follows the obstacles through one episode."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        self._sightings = [Sighting(each, np.zeros(3), np.zeros(3)) for each in obstacles]
        self._time: float | None = None

    def update(
        self, readings: Mapping[str, Any], time: float
    ) -> tuple[list[Sighting], list[Obstacle]]:
        """Return the sightings, and the obstacles whose speed bounds had to be raised.

        Raises `PluginError` unless the readings have a position for every obstacle.
        """
        positions, faster = readings.get("obstacles"), list[Obstacle]()
        seconds, self._time = 0 if self._time is None else time - self._time, time
        for index, (obstacle, before, velocity) in enumerate(self._sightings):
            given = positions.get(obstacle.name) if isinstance(positions, Mapping) else None
            if not are_numbers(given, 3):
                form = f'readings={{"obstacles": {{"{obstacle.name}": (x, y, z)}}}}'
                raise PluginError(f"error: 'interleave' needs the environment to observe {form}")
            position = np.array(given, dtype=float)
            if seconds > 1e-6:
                velocity = (position - before) / seconds
                if (
                    speed := float(np.linalg.norm(velocity))
                ) > obstacle.speed + _ROUNDING / seconds:
                    faster.append(obstacle := obstacle._replace(speed=speed))
            self._sightings[index] = Sighting(obstacle, position, velocity)
        return list(self._sightings), faster
