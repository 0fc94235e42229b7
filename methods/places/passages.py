"""Finds the Voronoi graph of the free space, and the doorways on it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from .free_space import Cells, Floats, FreeSpace, Mask

_ROWS_AT_ONCE = 256
_WIDENING = 0.12
"""On both sides of a doorway, the clearance grows by so many metres."""
_DEPTHS = np.arange(1, 11) / 10
"""The metres before and behind a doorway at which that is looked for."""
_SHORTEST_WALL = 1.0


class Voronoi(NamedTuple):
    """The cells that are about as far from two obstacles, and the nearest cell of each of those."""

    cells: Cells
    one_side: Cells
    other_side: Cells


def voronoi_graph(space: FreeSpace) -> Voronoi:
    """Return the cells of the Voronoi graph on which the robot fits."""
    found = []
    for low in range(0, len(space.fits), _ROWS_AT_ONCE):
        rows = slice(low, low + _ROWS_AT_ONCE + 1)
        near, clearance = space.nearest_blocked[:, rows], space.clearance[rows]
        for axis, step in enumerate(np.eye(2, dtype=np.intp)):
            jump = np.hypot(*np.diff(near, axis=axis + 1), dtype=np.float32)
            least = clearance[: len(jump), : jump.shape[1]] * (1.2 / space.resolution)
            first = np.argwhere((jump > least) & (jump > 2)) + np.array([low, 0])
            second = first + step
            is_roomier = space.clearance[tuple(second.T)] > space.clearance[tuple(first.T)]
            cells = np.where(is_roomier[:, None], second, first)
            sides = [space.nearest_blocked[:, *each.T].T for each in (first, second)]
            found.append(np.stack([cells, *sides])[:, space.fits[tuple(cells.T)]])
    return Voronoi(*np.concatenate(found, axis=1))


def doorways(space: FreeSpace, voronoi: Voronoi, widest: float) -> Cells:
    """Return the middle of each gap in a wall that is at most `widest` metres wide.

    The two sides face each other and are explored, neither is a mere post, and there is more
    room both before and behind the gap.
    """
    cells, one, other = voronoi
    widths = np.hypot(*(other - one).T) * space.resolution
    clearance = space.clearance[tuple(cells.T)]
    kept = (widths <= widest + 1.5 * space.resolution) & (widths >= 1.85 * clearance)
    kept &= ~(space.unexplored[tuple(one.T)] | space.unexplored[tuple(other.T)])
    (cells, one, other), widths = (each[kept] for each in voronoi), widths[kept]
    through = (other - one)[:, ::-1] * (1, -1) / widths[:, None]
    before, behind = (_widening(space, cells, side * through) for side in (1, -1))
    kept = (np.minimum(before[:, -1], behind[:, -1]) >= _WIDENING) & _in_wall(space, one, other)
    # In a thick wall, the middle is where the room grows alike on both sides.
    imbalance = np.abs(before - behind)[:, :4].sum(axis=1)
    order = np.argsort((widths + imbalance)[kept], kind="stable")
    return _spread(cells[kept][order], 0.6 * widest / space.resolution)


def _widening(space: FreeSpace, cells: Cells, metre: Floats) -> Floats:
    """The most that the clearance has grown at each depth, until the way first narrows."""
    ahead = np.rint(cells[:, None] + _DEPTHS[:, None] * metre[:, None]).astype(np.intp)
    growth = space.clearance[space.inside(ahead)] - space.clearance[tuple(cells.T)][:, None]
    is_open = np.logical_and.accumulate(growth > -1.1 * space.resolution, axis=1)
    return np.maximum.accumulate(np.where(is_open, growth, 0), axis=1)


def _in_wall(space: FreeSpace, one: Cells, other: Cells) -> Mask:
    labels = np.zeros(space.fits.shape, np.int32)
    ndimage.label(~space.grid.free, np.ones((3, 3)), labels)
    sizes = np.zeros(labels.max() + 1)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        sizes[label] = max(side.stop - side.start for side in box)
    shorter = np.minimum(sizes[labels[tuple(one.T)]], sizes[labels[tuple(other.T)]])
    return shorter * space.resolution >= _SHORTEST_WALL


def _spread(cells: Cells, apart: float) -> Cells:
    """The cells, without any that is too near to an earlier one that is kept."""
    tree, kept = KDTree(cells), np.ones(len(cells), bool)
    for index, cell in enumerate(cells):
        if kept[index]:
            kept[tree.query_ball_point(cell, apart)] = False
            kept[index] = True
    return cells[kept]
