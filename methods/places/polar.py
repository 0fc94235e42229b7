"""Gives what a laser sees from a point, as a polar grid whose cells grow outwards."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .free_space import Floats, FreeSpace, Mask

SECTORS, RINGS, RANGE = 56, 21, 5.0
EMPTY, BLOCKED, UNSEEN, HIDDEN = range(4)
"""A cell is `UNSEEN` behind a wall. Beyond a frontier it is `HIDDEN`: any of the other three."""

Grids = NDArray[np.uint8]

_WIDTHS = np.linspace(1, 4, RINGS)
EDGES = RANGE * np.cumsum([0, *_WIDTHS]) / _WIDTHS.sum()
"""The radii between the rings, in metres."""
AREAS = np.diff(EDGES**2) * math.pi / SECTORS
_RAYS_A_SECTOR = 2
_RAYS_AT_ONCE = 200_000


def cast_rays(
    space: FreeSpace, points: Floats, angles: Floats, reach: float
) -> tuple[Floats, Mask]:
    """Return how far the ray from each point at its angle goes, and whether it ends on a wall.

    A ray also ends at unexplored space, and after `reach` metres.
    """
    here, turned = space.grid.to_grid(points), angles - space.grid.origin[2]
    heading = np.column_stack([np.sin(turned), np.cos(turned)]).round(6)
    ranges, hits = np.full(len(here), reach), np.zeros(len(here), bool)
    rays, gone = np.arange(len(here)), np.zeros(len(here))
    while len(rays):
        spots = here + gone[:, None] * heading
        cells = space.inside(spots.astype(np.intp))
        ended = ~space.grid.free[cells]
        ranges[rays[ended]] = gone[ended] * space.resolution
        hits[rays[ended]] = ~space.unexplored[cells][ended]
        # The ray goes on to the next cell, or further where no obstacle is near.
        border = np.full(spots.shape, np.inf)
        np.divide(np.floor(spots) + (heading > 0) - spots, heading, border, where=heading != 0)
        leap = space.clearance[cells] / space.resolution - 1.5
        gone = gone + np.maximum(np.minimum(*border.T) + 1e-6, leap)
        going = ~ended & (gone * space.resolution < reach)
        rays, gone, here, heading = rays[going], gone[going], here[going], heading[going]
    return ranges, hits


def polar_grids(space: FreeSpace, points: Floats, headings: ArrayLike = 0.0) -> Grids:
    """Return a grid of `SECTORS` by `RINGS` for each point. Sector 0 begins at its heading."""
    count = SECTORS * _RAYS_A_SECTOR
    angles = np.broadcast_to(headings, len(points))[:, None]
    angles = angles + (np.arange(count) + 0.5) * math.tau / count
    found = []
    for part in np.array_split(np.arange(len(points)), 1 + angles.size // _RAYS_AT_ONCE):
        starts = np.repeat(points[part], count, axis=0)
        ranges, hits = cast_rays(space, starts, angles[part].ravel(), RANGE)
        shape = len(part), SECTORS, _RAYS_A_SECTOR, 1
        last = np.searchsorted(EDGES[1:], ranges + 1e-9).reshape(shape)
        is_blocked = ((last == np.arange(RINGS)) & hits.reshape(shape)).any(axis=2)
        is_seen = last.max(axis=2) > np.arange(RINGS)
        is_open = (~hits.reshape(shape)).any(axis=2)
        values = np.select([is_blocked, is_seen, is_open], [BLOCKED, EMPTY, HIDDEN], UNSEEN)
        found.append(values.astype(np.uint8))
    return np.concatenate(found)
