"""Defines the part of the plane that never changes, and where on it a round robot fits.

In this package a point is the complex number x + iy, in metres.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ..maps.occupancy import OccupancyMap

Points = NDArray[np.complex128]
Numbers = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

MARGIN = 1e-4
"""The metres by which a path keeps further off than it must, so that it can be rounded."""
_SIDES = 16


def as_xy(points: ArrayLike) -> Numbers:
    """Return points with a last axis of x and y."""
    numbers: Points = np.asarray(points, np.complex128)
    return np.stack([numbers.real, numbers.imag], axis=-1)


def as_points(xy: ArrayLike) -> Points:
    """Return the points of an array whose last axis is x and y."""
    xy = np.asarray(xy, float)
    return xy[..., 0] + 1j * xy[..., 1]


def lines(starts: ArrayLike, ends: ArrayLike) -> Any:
    """Return a Shapely line from each start to its end."""
    return shapely.linestrings(as_xy(np.stack(np.broadcast_arrays(starts, ends), axis=-1)))


def hulls(points: ArrayLike) -> Any:
    """Return the convex hull of some points, or one for each row of points."""
    return shapely.convex_hull(shapely.multipoints(as_xy(points)))


def inflated(pieces: Points, distance: float, yaw: float = 0) -> Any:
    """Return a polygon for each row of corners, which has all within `distance` of their hull.

    It is exact along and across `yaw`, and elsewhere reaches up to 2% of `distance` further.
    """
    angles = yaw + (np.arange(_SIDES) + 0.5) * math.tau / _SIDES
    disc = distance / math.cos(math.pi / _SIDES) * np.exp(1j * angles)
    clouds = (pieces[..., None] + disc).reshape(len(pieces), pieces.shape[1] * _SIDES)
    return shapely.convex_hull(shapely.linestrings(as_xy(clouds)))


def _sides(polygon: shapely.Polygon) -> Points:
    ring = as_points(shapely.get_coordinates(polygon.exterior))
    return np.column_stack([ring[:-1], ring[:-1], ring[1:], ring[1:]])


def _is_within(shape: shapely.Geometry, points: Points) -> Mask:
    return np.asarray(shapely.contains_xy(shape, points.real, points.imag))


class Floor:
    """Open ground and the walls around it.

    Each row of `walls` has four corners of a convex piece, and together they enclose all points
    for which `is_open` is true. `yaw` is the direction that most walls have.
    """

    def __init__(self, walls: Points, is_open: Callable[[Points], Mask], yaw: float = 0) -> None:
        self.walls, self.is_open, self.yaw = walls, is_open, yaw

    @staticmethod
    def of_rectangle(left: float, bottom: float, right: float, top: float) -> Floor:
        """Return an empty floor."""
        box = shapely.box(left, bottom, right, top)
        return Floor(_sides(box), lambda points: _is_within(box, points))

    @staticmethod
    def of_map(grid: OccupancyMap) -> Floor:
        """Return the free cells of a map. Its walls are the other cells that have a free side."""
        free = np.pad(grid.free, 2)
        beside = free[:-2, 1:-1] | free[2:, 1:-1] | free[1:-1, :-2] | free[1:-1, 2:]
        x, y = grid.to_world((-1, -1))
        padded = OccupancyMap(grid.cells, grid.resolution, (x, y, grid.origin[2]))
        return Floor(
            as_points(padded.rectangles(beside & ~free[1:-1, 1:-1])),
            lambda points: grid.value_at(as_xy(points)) == 0,
            grid.origin[2],
        )

    def less(self, polygons: Sequence[shapely.Polygon]) -> Floor:
        """Return this floor with some polygons as further walls."""
        solid = shapely.union_all(polygons)
        shapely.prepare(solid)
        return Floor(
            np.concatenate([self.walls, *map(_sides, polygons)]),
            lambda points: self.is_open(points) & ~_is_within(solid, points),
            self.yaw,
        )

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(hulls(self.walls))

    def are_clear(self, starts: ArrayLike, ends: ArrayLike, radius: float) -> Mask:
        """Return whether a disc can slide along each segment. This test is exact."""
        starts, ends = np.broadcast_arrays(np.atleast_1d(starts), ends)
        clear = self.is_open(starts)
        shapes = hulls(np.column_stack([starts, ends]))  # A line of no length becomes a point.
        clear[self._tree.query(shapes, "dwithin", max(radius - 1e-9, 0))[0]] = False
        return clear


class FreeSpace:
    """The polygon within which the centre of a robot of this radius keeps clear of the walls."""

    def __init__(self, floor: Floor, radius: float) -> None:
        self.floor, self.radius = floor, radius
        blocked = shapely.union_all(inflated(floor.walls, radius + MARGIN / 2, floor.yaw))
        parts = shapely.get_parts(shapely.difference(shapely.envelope(blocked), blocked))
        parts = parts[shapely.area(parts) > MARGIN**2]
        inside = as_points(shapely.get_coordinates(shapely.point_on_surface(parts)))
        self.region = shapely.MultiPolygon(list(parts[floor.is_open(inside)]))
        shapely.prepare(self.region)
        self._is_convex = math.isclose(
            self.region.area, self.region.convex_hull.area, rel_tol=1e-14
        )

    def contains(self, points: Points) -> Mask:
        """Return whether each point is in the region."""
        return _is_within(self.region, points)

    def joins(self, starts: Points, ends: Points) -> Mask:
        """Return whether each segment stays in the region, given that its ends are in it."""
        if self._is_convex or not len(starts):
            return np.ones(len(starts), bool)
        return shapely.contains_properly(self.region, lines(starts, ends)) | (starts == ends)

    def rings(self) -> list[Points]:
        """Return the corners of each outline, in the order that has the walls on the left."""
        parts = shapely.get_parts(shapely.orient_polygons(self.region, exterior_cw=True))
        rings = shapely.get_rings(shapely.simplify(parts, MARGIN / 100))
        return [as_points(shapely.get_coordinates(ring)[:-1]) for ring in rings]

    def sample(self, count: int, rng: np.random.Generator) -> Points:
        """Return points that are drawn evenly from the region. A very thin one may get fewer."""
        if self.region.is_empty:
            return np.empty(0, complex)
        low, high = np.reshape(self.region.bounds, (2, 2))
        tries = min(2 * (count + 10) * np.prod(high - low) / self.region.area, 2e6)
        points = as_points(rng.uniform(low, high, (int(tries), 2)))
        return points[self.contains(points)][:count]
