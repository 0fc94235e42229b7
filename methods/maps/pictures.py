"""Draws an occupancy map for `plan view`."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...plugins import Shape
from .occupancy import UNKNOWN, OccupancyMap

_FLOOR, _UNKNOWN, _WALL = (0.93, 0.93, 0.9), (0.78, 0.8, 0.8), (0.45, 0.47, 0.5)
_MOST_RECTANGLES = 4000
_FACES = np.array(
    [(4, 5, 6), (4, 6, 7)]
    + [t for a, b in ((0, 1), (1, 2), (2, 3), (3, 0)) for t in ((a, b, b + 4), (a, b + 4, a + 4))]
)


def map_shapes(grid: OccupancyMap, height: float) -> list[Shape]:
    """Return a floor, the unknown cells as a low layer, and the other blocked ones as walls."""
    floor = grid.rectangles(np.ones(grid.cells.shape, bool))
    shapes = [_blocks(floor, -0.05 * height, 0, _FLOOR)]
    for cells, top, color in (
        (grid.cells == UNKNOWN, 0.1 * height, _UNKNOWN),
        (grid.cells > 0, height, _WALL),
    ):
        if cells.any():
            shapes.append(_blocks(_few_rectangles(grid, cells), 0, top, color))
    return shapes


def _few_rectangles(grid: OccupancyMap, cells: NDArray[np.bool_]) -> NDArray[np.float64]:
    """A ragged map is drawn in coarser cells, each of which is marked if a part of it is."""
    while len(found := grid.rectangles(cells)) > _MOST_RECTANGLES:
        rows, columns = ((side + 1) // 2 for side in cells.shape)
        even = np.pad(cells, [(0, side % 2) for side in cells.shape])
        cells = np.asarray(even.reshape(rows, 2, columns, 2).any(axis=(1, 3)))
        grid = OccupancyMap(cells.astype(np.int8), 2 * grid.resolution, grid.origin)
    return found


def _blocks(
    corners: NDArray[np.float64], bottom: float, top: float, color: tuple[float, float, float]
) -> Shape:
    heights = np.broadcast_to(np.repeat([bottom, top], 4)[:, None], (len(corners), 8, 1))
    points = np.concatenate([np.tile(corners, (1, 2, 1)), heights], axis=2).reshape(-1, 3)
    faces = (_FACES + 8 * np.arange(len(corners))[:, None, None]).reshape(-1, 3)
    return Shape(points.tolist(), faces.tolist(), color)
