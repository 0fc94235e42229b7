"""Follows a vehicle through the trajectories of a plan. It knows nothing of envelopes."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .model import Pose

Array = NDArray[np.float64]


def as_rows(value: object) -> Array | None:
    """Return a written trajectory as rows of time, x, y and heading, or `None` if it is not one."""
    is_table = (
        isinstance(value, tuple | list)
        and len(value) > 1
        and all(
            isinstance(row, tuple | list)
            and len(row) == 4
            and all(isinstance(each, int | float) and abs(each) < 1e9 for each in row)
            for row in value
        )
    )
    return np.array(value, float) if is_table else None


class Track:
    """A vehicle's pose at any time. It stands still before, between and after its trajectories."""

    def __init__(self, start: Pose, trajectories: Iterable[Array]) -> None:
        rows = np.vstack([(0, *start), *trajectories])
        self.times, self._poses = rows[:, 0], rows[:, 1:]
        self._poses[:, 2] = np.unwrap(self._poses[:, 2], period=math.tau)

    def at(self, times: ArrayLike) -> Array:
        """Return the x, y and heading at each time."""
        times = np.asarray(times, float)
        return np.stack([np.interp(times, self.times, each) for each in self._poses.T], axis=-1)
