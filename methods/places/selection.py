"""Chooses places by the paper's potentials: clear of obstacles, central, and evenly spaced."""

from __future__ import annotations

import heapq
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .free_space import Cells, Floats, FreeSpace, Mask

ALPHA = GAMMA = 5.0
"""How fast the potentials fall off, per metre, near obstacles and away from the Voronoi graph."""
SIGMA = 0.3
"""The spread of the distance between neighbours, as a share of the spacing."""
NEAREST = 0.8
"""Places that see each other are at least this share of the spacing apart."""
_LEAST_MARGIN = 0.1
"""A spot with fewer metres to spare gets a place only if a route needs one."""


def obstacle_potential(space: FreeSpace, clearance: ArrayLike) -> Floats:
    """Return how safe the robot is at each clearance: near 0 at an obstacle, and 1 far from any."""
    spare = np.maximum(np.asarray(clearance, float) - space.radius, space.resolution / 2)
    return 1 - np.exp(-ALPHA * spare)


def choose_places(
    space: FreeSpace,
    voronoi: Cells,
    given: Cells,
    spacing: float,
    allowed: Callable[[Cells], Mask] | None = None,
) -> Cells:
    """Return the cells of further places, grown outwards from the `given` ones.

    `spacing` is the distance in metres at which neighbours are preferred. `allowed` may rule cells
    out.
    """
    step = spacing / space.resolution
    cells = _roomiest(space, max(1, round(step / 3)))
    cells = cells[allowed(cells)] if allowed else cells
    if not len(cells):
        return cells
    potential = obstacle_potential(space, space.clearance[tuple(cells.T)])
    if len(voronoi):
        aside = np.asarray(KDTree(voronoi).query(cells)[0]) * space.resolution
        potential *= np.exp(-GAMMA * np.minimum(aside / spacing, 1))
    tree, is_open = KDTree(cells), np.ones(len(cells), bool)
    # A small share lets growth begin anew in a part of the map that has no place yet.
    neighbourliness = np.full(len(cells), 1e-6)
    queue = sorted(zip((-potential * neighbourliness).tolist(), range(len(cells)), strict=True))

    def settle(cell: Cells) -> None:
        near = np.array(tree.query_ball_point(cell, (1 + 2 * SIGMA) * step), np.intp)
        near = near[is_open[near]]
        apart = np.hypot(*(cells[near] - cell).T) / step
        close = near[apart < NEAREST]
        is_open[close[space.are_clear(cell, cells[close], space.grid.free)]] = False
        neighbourliness[near] += np.exp(-((apart - 1) ** 2) / (2 * SIGMA**2))
        near = near[is_open[near]]
        scores = -potential[near] * neighbourliness[near]
        for entry in zip(scores.tolist(), near.tolist(), strict=True):
            heapq.heappush(queue, entry)

    for cell in given:
        settle(cell)
    chosen = []
    while queue:
        if is_open[index := heapq.heappop(queue)[1]]:
            chosen.append(index)
            settle(cells[index])
    return cells[chosen]


def _roomiest(space: FreeSpace, side: int) -> Cells:
    """The cell with the most clearance in each square of `side` cells, if it has room to spare."""
    side = min(side, max(space.fits.shape))
    least, found = space.radius + _LEAST_MARGIN, []
    for low in range(0, len(space.fits), side):
        band = np.where(space.fits[low : low + side], space.clearance[low : low + side], 0)
        band = np.pad(band, ((0, 0), (0, -band.shape[1] % side)))
        squares = band.reshape(len(band), -1, side).swapaxes(0, 1).reshape(-1, len(band) * side)
        rows, columns = np.divmod(squares.argmax(axis=1), side)
        cells = np.column_stack([low + rows, side * np.arange(len(squares)) + columns])
        found.append(cells[squares.max(axis=1) >= least])
    return np.concatenate(found)
