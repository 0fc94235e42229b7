"""Says where on a map a round robot fits, and along which segments it can drive."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from ...plugins import BadInput
from ..maps.occupancy import OCCUPIED, UNKNOWN, OccupancyMap

Cells = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]

_TOUCH = 1e-3
"""The robot keeps this share of a cell from a blocked one, which covers the rounding of places."""
_BORDER = 0.5
"""The metres of the map that are kept around its free cells."""
_BLUR, _SPECK = 0.15, 0.25
"""The metres of a wall's blurred edge, and the square metres of the largest speck."""
_MOST_CELLS = 65_000_000
_STEPS_AT_ONCE = 200_000


class FreeSpace:
    """The cells of a map on whose centre a disc overlaps only free cells.

    `grid` is the part of the map that has free cells, in a frame of occupied ones, and cells are
    given as its (row, column). The disc can also drive between two such cells that share a side,
    and anywhere among four that share a corner.
    """

    def __init__(self, grid: OccupancyMap, radius: float) -> None:
        """Take the map, and the robot's radius in metres. Raises `BadInput` beyond the limits."""
        if not 0.001 <= grid.resolution <= 100:
            message = f"the map's resolution is {grid.resolution:g}, and must be 0.001 to 100"
            raise BadInput(message, hint="it is the side of a cell, in metres")
        self.grid, self.radius = _cropped(grid), radius
        if self.grid.cells.size > _MOST_CELLS:
            message = f"the explored part of the map has over {_MOST_CELLS // 10**6} million cells"
            raise BadInput(message, hint="crop the map, or save it at a coarser resolution")
        self.resolution = grid.resolution
        self._reach = radius / grid.resolution + _TOUCH
        self.fits = _eroded(self.grid.free, self._reach)

    @cached_property
    def nearest_blocked(self) -> NDArray[np.int32]:
        """The row and the column of the nearest cell that is not free, as two layers."""
        return np.asarray(
            ndimage.distance_transform_edt(
                self.grid.free, return_distances=False, return_indices=True
            )
        )

    @cached_property
    def clearance(self) -> NDArray[np.float32]:
        """The metres from each cell's centre to that of the nearest cell that is not free."""
        rows, columns = (np.arange(side, dtype=np.int32) for side in self.fits.shape)
        near_rows, near_columns = self.nearest_blocked
        cells = np.hypot(near_rows - rows[:, None], near_columns - columns, dtype=np.float32)
        return np.multiply(cells, np.float32(self.resolution), out=cells)

    @cached_property
    def unexplored(self) -> Mask:
        """The unknown cells that are neither the blurred edge of a wall nor a speck."""
        unknown = self.grid.cells == UNKNOWN
        if unknown.any():
            unknown &= _eroded(self.grid.cells <= 0, _BLUR / self.resolution)
            ndimage.label(unknown, output=(labels := np.zeros(unknown.shape, np.int32)))
            patches = labels[unknown]
            unknown[unknown] = np.bincount(patches)[patches] * self.resolution**2 >= _SPECK
        return unknown

    def cells_on(self, whole: OccupancyMap) -> Cells:
        """Return the cells on which the robot fits, as those of the map that was given."""
        return np.argwhere(self.fits) + whole.cell_of(self.grid.centre_of([0, 0]))

    def inside(self, cells: ArrayLike) -> tuple[Cells, Cells]:
        """Return an index for the cells, with those off the grid moved onto its frame."""
        cells = np.asarray(cells)
        height, width = self.fits.shape
        return np.clip(cells[..., 0], 0, height - 1), np.clip(cells[..., 1], 0, width - 1)

    def are_clear(self, starts: Cells, ends: Cells, within: Mask | None = None) -> Mask:
        """Return whether the robot can drive straight from each start cell to its end cell.

        With `within`, the segment must instead keep to the cells that it marks.
        """
        drives = np.subtract(ends, starts).reshape(-1, 2)
        return _keep_to(self.fits if within is None else within, ends - drives, drives)

    def is_clear(self, start: ArrayLike, end: ArrayLike) -> bool:
        """Return whether the robot can drive straight between any two points (x, y)."""
        first, last = self.grid.to_grid(np.array([start, end]))
        shape = self.fits.shape
        if not all((point > 0).all() and (point < shape).all() for point in (first, last)):
            return False
        low = np.maximum(np.floor(np.minimum(first, last) - self._reach), 0).astype(int)
        high = np.ceil(np.maximum(first, last) + self._reach).astype(int)
        corners = np.argwhere(~self.grid.free[low[0] : high[0], low[1] : high[1]]) + low
        return bool((_distances_to_squares(first, last, corners) > self._reach - _TOUCH / 2).all())


def _cropped(grid: OccupancyMap) -> OccupancyMap:
    border = math.ceil(_BORDER / grid.resolution)
    rows, columns = (np.flatnonzero(grid.free.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        rows = columns = np.zeros(1, int)
    low = np.maximum([rows[0] - border, columns[0] - border], 0)
    cells = grid.cells[low[0] : rows[-1] + border + 1, low[1] : columns[-1] + border + 1]
    x, y = grid.to_world(low - 1).tolist()
    framed = np.pad(cells, 1, constant_values=OCCUPIED)
    return OccupancyMap(framed, grid.resolution, (x, y, grid.origin[2]))


def _eroded(free: Mask, reach: float) -> Mask:
    """The cells whose centre is at least `reach` cells from the square of each blocked cell."""
    if 2 * reach > min(free.shape):
        return np.zeros_like(free)
    fits, rows, width = free.copy(), free.copy(), 0
    for up in range(math.ceil(reach + 0.5) - 1, -1, -1):
        wanted = math.ceil(math.sqrt(reach**2 - max(up - 0.5, 0) ** 2) + 0.5) - 1
        while width < wanted:
            width += 1
            rows[:, width:] &= free[:, :-width]
            rows[:, :-width] &= free[:, width:]
        fits[up:] &= rows[: len(rows) - up]
        fits[: len(rows) - up] &= rows[up:]
    return fits


def _keep_to(cells: Mask, starts: Cells, drives: Cells) -> Mask:
    """Each step along a segment's longer axis needs the cells at the corners around it."""
    if not len(starts):
        return np.zeros(0, bool)
    width, (rise, run) = cells.shape[1], drives.T
    is_steep = np.abs(rise) > np.abs(run)
    steps = np.maximum(np.maximum(np.abs(rise), np.abs(run)), 1)
    if (half := len(steps) // 2) and steps.sum() > _STEPS_AT_ONCE:
        parts = slice(half), slice(half, None)
        return np.concatenate([_keep_to(cells, starts[part], drives[part]) for part in parts])
    forward = np.where(is_steep, np.sign(rise) * width, np.sign(run))
    aside = np.where(is_steep, np.sign(run), np.sign(rise) * width)
    drift = np.minimum(np.abs(rise), np.abs(run))
    firsts, origins = np.cumsum(steps) - steps, starts @ (width, 1)
    columns = np.array([origins, forward, aside, drift, steps, firsts])
    origins, forward, aside, drift, count, step = columns.repeat(steps, axis=1)
    step = np.arange(len(step)) - step
    low, high = step * drift // count, -(-(step + 1) * drift // count)
    origins += step * forward
    flat, kept = cells.ravel(), np.ones(len(step), bool)
    for offset in (low, (low + high) >> 1, high):
        here = origins + offset * aside
        kept &= flat[here] & flat[here + forward]
    return np.logical_and.reduceat(kept, firsts)


def _distances_to_squares(first: Floats, last: Floats, corners: Cells) -> Floats:
    """The distance from a segment to each unit square, given by its lowest corner."""
    along, centres = last - first, corners + 0.5
    ends = (np.maximum(np.abs(centres - end) - 0.5, 0) for end in (first, last))
    distances = np.minimum(*(np.hypot(*gap.T) for gap in ends))
    offsets = corners[:, None] + np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) - first
    shares = np.clip(offsets @ along / max(along @ along, 1e-18), 0, 1)
    beside = np.linalg.norm(offsets - shares[..., None] * along, axis=2).min(axis=1)
    sides = offsets @ (along[1], -along[0])
    overlaps = (np.abs(centres - (first + last) / 2) <= np.abs(along) / 2 + 0.5).all(axis=1)
    crosses = overlaps & (sides.min(axis=1) <= 0) & (sides.max(axis=1) >= 0)
    return np.where(crosses, 0, np.minimum(distances, beside))
