"""Finds the places from which a robot can see into unexplored space."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..maps.occupancy import UNKNOWN
from .free_space import Cells, FreeSpace, Mask

_LEAST_AREA = 0.25
"""Unknown patches of fewer square metres are specks, and not unexplored space."""
_CHOICES = 6


def frontier_places(space: FreeSpace, places: Cells) -> Mask:
    """Return whether each place is the nearest in sight of a frontier as wide as the robot.

    A frontier is where unknown cells, and not a wall, keep the robot from going further.
    """
    unknown = space.grid.cells == UNKNOWN
    if not unknown.any():
        return np.zeros(len(places), bool)
    fits = space.fits
    inner = fits[:-2, 1:-1] & fits[2:, 1:-1] & fits[1:-1, :-2] & fits[1:-1, 2:]
    rim = np.argwhere(fits[1:-1, 1:-1] & ~inner) + 1
    labels, _ = ndimage.label(unknown)  # pyright: ignore[reportGeneralTypeIssues]
    is_wide = np.bincount(labels[unknown], minlength=1) * space.resolution**2 >= _LEAST_AREA
    rim = rim[is_wide[labels[tuple(space.nearest_blocked[:, *rim.T])]]]
    ranks = list(range(1, min(_CHOICES, len(places)) + 1))
    nearest = np.asarray(KDTree(places).query(rim, ranks)[1])
    counts = np.zeros(len(places))
    for rank in range(len(ranks)):
        sees = space.are_clear(rim, places[nearest[:, rank]], space.grid.free)
        counts += np.bincount(nearest[sees, rank], minlength=len(places))
        rim, nearest = rim[~sees], nearest[~sees]
    return counts * space.resolution >= max(2 * space.radius, space.resolution)
