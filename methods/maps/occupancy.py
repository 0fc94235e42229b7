"""Defines an occupancy map: a grid of free, occupied and unknown cells, placed in the plane."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
MOST_CELLS = 150_000_000


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """A grid as ROS's `OccupancyGrid` has it. Lengths are in metres, and angles in radians.

    `cells[row, column]` is `UNKNOWN`, or a percentage from `FREE` to `OCCUPIED`. Row 0 is the
    bottom of the image. `origin` is the x, y and yaw of the outer corner of cell (0, 0), and
    `resolution` is the side of a cell.
    """

    cells: NDArray[np.int8]
    resolution: float
    origin: tuple[float, float, float] = (0, 0, 0)

    @cached_property
    def free(self) -> NDArray[np.bool_]:
        """Whether each cell is known to be free. Any other cell blocks a robot."""
        return self.cells == FREE

    @cached_property
    def _axes(self) -> NDArray[np.float64]:
        """The directions in which the columns and the rows count up, as rows."""
        cos, sin = math.cos(self.origin[2]), math.sin(self.origin[2])
        return np.array([[cos, sin], [-sin, cos]])

    def to_grid(self, points: ArrayLike) -> NDArray[np.float64]:
        """Return points (x, y) as (row, column), in cells from the corner of cell (0, 0)."""
        local = (np.asarray(points, float) - self.origin[:2]) @ self._axes.T
        return local[..., ::-1] / self.resolution

    def to_world(self, places: ArrayLike) -> NDArray[np.float64]:
        """Return the points (x, y) of places that `to_grid` gives."""
        local = np.asarray(places, float)[..., ::-1] * self.resolution
        return local @ self._axes + self.origin[:2]

    def cell_of(self, points: ArrayLike) -> NDArray[np.intp]:
        """Return the (row, column) of the cell that has each point. It may be off the map."""
        return np.floor(self.to_grid(points)).astype(np.intp)

    def centre_of(self, cells: ArrayLike) -> NDArray[np.float64]:
        """Return the centre (x, y) of each cell (row, column)."""
        return self.to_world(np.asarray(cells) + 0.5)

    def value_at(self, points: ArrayLike) -> NDArray[np.int8]:
        """Return the value of the cell at each point, which is `UNKNOWN` off the map."""
        cells = self.cell_of(points)
        inside = ((cells >= 0) & (cells < self.cells.shape)).all(axis=-1)
        cells = np.clip(cells, 0, np.subtract(self.cells.shape, 1))
        return np.where(inside, self.cells[cells[..., 0], cells[..., 1]], np.int8(UNKNOWN))

    @cached_property
    def clearance(self) -> NDArray[np.float32]:
        """The distance from each cell's centre to the centre of the nearest cell that is not free.

        All that lies off the map counts as not free.
        """
        from scipy.ndimage import distance_transform_edt

        distances = np.asarray(distance_transform_edt(np.pad(self.free, 1)))
        return distances[1:-1, 1:-1].astype(np.float32) * np.float32(self.resolution)

    def rectangles(self, marked: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Return rectangles that cover the marked cells and no others, each as four points.

        The points go round anticlockwise. Equal runs of cells in rows that touch are merged.
        """
        rows, edges = np.nonzero(np.diff(marked, axis=1, prepend=False, append=False))
        runs = np.column_stack([edges[::2], edges[1::2], rows[::2]])
        runs = runs[np.lexsort(runs.T[::-1])]
        starts = np.flatnonzero((np.diff(runs, axis=0, prepend=-2) != (0, 0, 1)).any(axis=1))
        left, right, bottom = runs[starts].T
        top = bottom + np.diff(starts, append=len(runs))
        corners = [(bottom, left), (bottom, right), (top, right), (top, left)]
        return self.to_world(np.moveaxis(np.array(corners), 2, 0))
