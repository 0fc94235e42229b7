"""Finds a way through triangles that cover the free space, where the roadmap has none.

So a query fails only if there is no way, and never because the random vertices missed a gap.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from .floor import FreeSpace, Points, as_points, as_xy, inflated
from .obstacles import InflatedObstacles


class Triangulation:
    """The connected parts of the free space between the obstacles, each split when it is needed."""

    def __init__(self, space: FreeSpace, obstacles: InflatedObstacles) -> None:
        grown = [
            inflated(corners[None], radius + 1e-6)[0]
            for corners, radius in zip(obstacles.corners, obstacles.radii, strict=True)
        ]
        self._parts = shapely.STRtree(
            shapely.get_parts(shapely.difference(space.region, shapely.union_all(grown)))
        )
        self._meshes: dict[int, _Mesh] = {}

    def path(self, start: complex, goal: complex) -> Points | None:
        """Return a path within the part that is nearest to both points, if that is the same one.

        The first and the last segment lead to that part, and the caller must test them.
        """
        ends = shapely.points(as_xy([start, goal]))
        parts = self._parts.query_nearest(ends, all_matches=False)[1].tolist()
        if len(parts) != 2 or parts[0] != parts[1]:
            return None
        if parts[0] not in self._meshes:
            self._meshes[parts[0]] = _Mesh(self._parts.geometries[parts[0]])
        return self._meshes[parts[0]].path(start, goal)


class _Mesh:
    """A graph that joins the centre of each triangle to the middles of its sides."""

    def __init__(self, part: Any) -> None:
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(part))
        self._triangles = shapely.STRtree(triangles)
        corners = as_points(shapely.get_coordinates(triangles)).reshape(-1, 4)
        middles, sides = np.unique((corners[:, :3] + corners[:, 1:]) / 2, return_inverse=True)
        self._points = np.concatenate([corners[:, :3].mean(axis=1), middles])
        first, second = np.arange(3 * len(triangles)) // 3, sides.ravel() + len(triangles)
        lengths = np.abs(self._points[first] - self._points[second])
        self._graph = csr_array((lengths, (first, second)), (len(self._points),) * 2)

    def path(self, start: complex, goal: complex) -> Points:
        ends = shapely.points(as_xy([start, goal]))
        first, last = self._triangles.query_nearest(ends, all_matches=False)[1]
        ways_in = shapely.shortest_line(self._triangles.geometries[[first, last]], ends)
        entry, way_out = as_points(shapely.get_coordinates(ways_in))[::2]
        parents = dijkstra(self._graph, False, last, return_predecessors=True)[1]
        vertices = [first]
        while vertices[-1] != last:
            vertices.append(parents[vertices[-1]])
        return np.array([start, entry, *self._points[vertices], way_out, goal])
