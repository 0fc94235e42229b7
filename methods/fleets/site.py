"""Loads the floor on which a fleet drives, and says where on it a vehicle stands at each place."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from ...seams.blocks import as_input_error, input_error
from ..maps.occupancy import MOST_CELLS, OCCUPIED, OccupancyMap
from .model import Fleet, Pose
from .primitives import HEADINGS


class Site:
    """A fleet's map or area, with its obstacles, and the lattice that lies over it.

    `grid` is the map, in cells of at most half the lattice's. The lattice has a node at every
    `stride`-th corner of those cells, and `spacing` is the distance between two nodes.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self.obstacles = [shapely.make_valid(shapely.Polygon(each)) for each in fleet.obstacles]
        self.grid = self._load()
        self.stride = round(fleet.cell / self.grid.resolution)
        self.spacing = self.stride * self.grid.resolution

    def _load(self) -> OccupancyMap:
        fleet, side = self._fleet, self._fleet.cell / 2
        if fleet.map_file is None:
            assert fleet.area
            left, bottom, right, top = fleet.area
            shape = [math.floor(each / side + 1e-9) for each in (top - bottom, right - left)]
            self._require_size(shape)
            return OccupancyMap(np.zeros(shape, np.int8), side, (left, bottom, 0))
        from ..maps.ros_files import read_map

        with as_input_error(fleet.place):
            grid = read_map(fleet.map_file)
        parts = math.ceil(grid.resolution / side - 1e-9)
        self._require_size([parts * each for each in grid.cells.shape])
        cells = grid.cells.repeat(parts, 0).repeat(parts, 1)
        return OccupancyMap(cells, grid.resolution / parts, grid.origin)

    def _require_size(self, shape: list[int]) -> None:
        if min(shape) < 2:
            raise input_error("the fleet's site is smaller than a cell", self._fleet.place)
        if math.prod(shape) > MOST_CELLS // 4:
            message = f"the fleet's site has over {MOST_CELLS // 4:,} cells"
            raise input_error(message, self._fleet.place, "raise (:cell METRES), or crop the map")

    @cached_property
    def floor(self) -> OccupancyMap:
        """The grid, in which each cell that an obstacle may touch is occupied."""
        cells = self.grid.cells.copy()
        for obstacle in self.obstacles:
            cells[self.cells_near(obstacle)] = OCCUPIED
        return OccupancyMap(cells, self.grid.resolution, self.grid.origin)

    def cells_near(
        self, shape: BaseGeometry, distance: float = 0
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the rows and columns of the grid's cells that may come so near to a shape."""
        grid = self.grid
        grown = shape.buffer(distance + 0.72 * grid.resolution)
        places = grid.cell_of(shapely.get_coordinates(grown))
        low, high = np.maximum(places.min(0), 0), np.minimum(places.max(0) + 1, grid.cells.shape)
        box = np.mgrid[low[0] : max(high[0], low[0]), low[1] : max(high[1], low[1])]
        cells = box.reshape(2, -1).T
        inside = cells[shapely.contains_xy(grown, *grid.centre_of(cells).T)]
        return inside[:, 0], inside[:, 1]

    def node_of(self, place: str) -> tuple[int, int, int]:
        """Return the row, column and heading of the lattice's state that is nearest to a place."""
        x, y, heading = self._fleet.pose_of(place)
        row, column = np.round(self.grid.to_grid((x, y)) / self.stride).astype(int).tolist()
        turns = (abs(math.remainder(heading - self.grid.origin[2] - h, math.tau)) for h in HEADINGS)
        return row, column, int(np.argmin(list(turns)))

    def pose_of(self, place: str) -> Pose:
        """Return the pose at which a vehicle stands at a place, which is that of its node."""
        row, column, heading = self.node_of(place)
        x, y = self.grid.to_world((row * self.stride, column * self.stride)).tolist()
        return x, y, math.remainder(HEADINGS[heading] + self.grid.origin[2], math.tau)
