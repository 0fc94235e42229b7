"""Finds the places from which a robot can see into unexplored space."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from .free_space import Cells, FreeSpace, Mask

_CHOICES = 6


def frontier_places(space: FreeSpace, places: Cells) -> Mask:
    """Return whether each place is the nearest in sight of a frontier as wide as the robot.

    A frontier is where unexplored space, and not a wall, keeps the robot from going further.
    """
    fits = space.fits
    inner = fits[:-2, 1:-1] & fits[2:, 1:-1] & fits[1:-1, :-2] & fits[1:-1, 2:]
    rim = np.argwhere(fits[1:-1, 1:-1] & ~inner) + 1
    rim = rim[space.unexplored[tuple(space.nearest_blocked[:, *rim.T])]]
    count = min(_CHOICES, len(places))
    nearest = np.asarray(KDTree(places).query(rim, count)[1]).reshape(-1, count)
    counts = np.zeros(len(places))
    for rank in range(count):
        sees = space.are_clear(rim, places[nearest[:, rank]], space.grid.free)
        counts += np.bincount(nearest[sees, rank], minlength=len(places))
        rim, nearest = rim[~sees], nearest[~sees]
    return counts * space.resolution >= max(2 * space.radius, space.resolution)
