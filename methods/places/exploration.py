"""Proposes places from laser scans, and simulates the robot that takes the scans."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..maps.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from .free_space import Floats, FreeSpace, Mask
from .graph import REACH, Point
from .passages import voronoi_graph
from .polar import RANGE, cast_rays
from .selection import choose_places

_RAYS, _RESOLUTION = 360, 0.05


@dataclass(frozen=True, eq=False)
class Scan:
    """The `ranges` of rays that go evenly round a point, anticlockwise from the map's x axis."""

    origin: Point
    ranges: Floats

    def allows(self, points: Floats, radius: float) -> Mask:
        """Return whether the scan shows that a disc can drive straight to each point.

        The disc keeps from the end of each ray by the gap to the next, where a corner could be.
        """
        step = math.tau / len(self.ranges)
        angles = np.arange(len(self.ranges)) * step
        ends = self.ranges[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        drives = np.reshape(points, (-1, 1, 2)) - self.origin
        shares = (drives * ends).sum(axis=2) / np.maximum((drives**2).sum(axis=2), 1e-18)
        gaps = np.linalg.norm(ends - np.clip(shares, 0, 1)[..., None] * drives, axis=2)
        return (gaps > radius + self.ranges * step).all(axis=1)

    def local_map(self, reach: float) -> OccupancyMap:
        """Return what the scan shows of the square that reaches so many metres to each side."""
        resolution = max(_RESOLUTION, reach / 200)
        half = math.ceil(reach / resolution)
        y, x = np.mgrid[-half : half + 1, -half : half + 1] * resolution
        rays = np.rint(np.arctan2(y, x) / math.tau * len(self.ranges)).astype(np.intp)
        beyond = np.hypot(x, y) - self.ranges[rays % len(self.ranges)]
        cells = np.select([beyond < 0, beyond < 2 * resolution], [FREE, OCCUPIED], UNKNOWN)
        corner = np.subtract(self.origin, (half + 0.5) * resolution)
        return OccupancyMap(cells.astype(np.int8), resolution, (corner[0], corner[1], 0))


def placeholders(scan: Scan, known: Sequence[Point], radius: float, spacing: float) -> list[Point]:
    """Return the points that a robot can drive to: near `known` ones first, and then new ones."""
    reach = REACH * spacing
    space = FreeSpace(scan.local_map(reach + spacing + radius), radius)

    def are_within_reach(points: Floats) -> Mask:
        kept = np.hypot(*(points - scan.origin).T) <= reach
        kept[kept] = scan.allows(points[kept], radius)
        return kept

    points = np.array([scan.origin, *(each for each in known if each != scan.origin)], float)
    cells = space.grid.cell_of(points)
    cells = cells[space.grid.free[space.inside(cells)]]

    def allowed(cells: np.ndarray) -> Mask:
        return are_within_reach(space.grid.centre_of(cells).round(3))

    fresh = choose_places(space, voronoi_graph(space).cells, cells, spacing, allowed)
    found = [*points[1:][are_within_reach(points[1:])], *space.grid.centre_of(fresh).round(3)]
    return [(float(x), float(y)) for x, y in found]


def simulated_scan(space: FreeSpace, point: Point) -> list[float]:
    """Return the ranges that a laser measures on a map, to the millimetre below."""
    angles = np.arange(_RAYS) * math.tau / _RAYS
    ranges, _ = cast_rays(space, np.tile(point, (_RAYS, 1)), angles, RANGE)
    return (np.floor(ranges * 1000) / 1000).tolist()
