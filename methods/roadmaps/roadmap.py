"""Lays the obstacles' scaffolds over the base graph, and finds paths through the whole.

The paper links a scaffold's vertex to every vertex within the connection radius. A shortest path
only ever touches an outline, so here only the links that are tangent to their ring are made.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from .base_graph import BaseGraph
from .floor import MARGIN, Indices, Mask, Numbers, Points
from .obstacles import InflatedObstacles, Obstacle, Segments
from .scaffolds import Vertices, scaffold
from .triangulation import Triangulation

_LONGEST_SHORTCUT = 24
"""In vertices of the path."""
_MOST_VIAS = 40


def path_length(path: Points) -> float:
    """Return the length of the line through some points."""
    return float(np.abs(np.diff(path)).sum())


class Roadmap:
    """The base graph among obstacles at given poses, each with `layers` rings of `ring` vertices.

    Making one is the paper's update. With no layers it is a plain roadmap.
    """

    def __init__(
        self, base: BaseGraph, obstacles: Sequence[Obstacle] = (), layers: int = 4, ring: int = 16
    ) -> None:
        self.space, self._reach = base.space, base.reach
        self.obstacles = InflatedObstacles(obstacles, self.space.radius + MARGIN / 2)
        self.points, self.edges, self.lengths = (
            base.vertices.points,
            base.edges,
            base.segments.lengths,
        )
        if obstacles:
            self.lengths = np.where(self.obstacles.blocking(base.segments), np.inf, self.lengths)
        if obstacles and layers:
            self._add_scaffolds(base.vertices, layers, ring)

    def _add_scaffolds(self, base: Vertices, layers: int, ring: int) -> None:
        obstacles, parts, edges = self.obstacles.obstacles, [base], []
        spans, inner, count = [], [np.ones(len(base.points), bool)], len(base.points)
        for each in obstacles:
            own = scaffold(each.outline, self.space.radius, layers, ring, MARGIN)
            points, normals, slacks = own.vertices
            parts.append(Vertices(each.place(points), normals * cmath.rect(1, each.yaw), slacks))
            edges.append(own.edges + count)
            inner.append(np.arange(len(points)) < own.ring)
            spans.append((count, count := count + len(points)))
        vertices = Vertices.joined(*parts)
        self.points = points = vertices.points
        usable, new = np.ones(count, bool), points[len(base.points) :]
        usable[len(base.points) :] = self.space.contains(new) & ~self.obstacles.covering(new).any(0)
        targets = usable & np.concatenate(inner)
        links = np.hstack([self._links(vertices, targets, *span) for span in spans])
        taut = vertices.are_tangent(links[1], points[links[0]] - points[links[1]])
        first, second = np.hstack([links.compress(taut, axis=1), *edges])
        kept = np.flatnonzero(usable[first] & usable[second])
        segments = Segments(points[first[kept]], points[second[kept]])
        free = np.flatnonzero(~self.obstacles.blocking(segments))
        free = free[self.space.joins(segments.starts[free], segments.ends[free])]
        free = free[np.argsort(first[kept[free]], kind="stable")]
        self.edges = np.hstack([self.edges, [first[kept[free]], second[kept[free]]]])
        self.lengths = np.concatenate([self.lengths, segments.lengths[free]])

    def _links(self, vertices: Vertices, targets: Mask, start: int, end: int) -> Indices:
        """The short links that leave one scaffold at a tangent, for the targets that precede it."""
        centre = vertices.points[start]
        own, others = vertices.points[start:end] - centre, vertices.points[:start] - centre
        sizes = np.abs(own)
        near = np.flatnonzero((np.abs(others) < self._reach + sizes.max()) & targets[:start])
        others, normals = others[near], vertices.normals[start:end]
        # Products of matrices give each pair's squared length, and its part along the normal.
        x, y = others.real, others.imag
        columns = np.array([x, y, np.ones(len(x)), x * x + y * y])
        squares = np.array([-2 * own.real, -2 * own.imag, sizes**2, np.ones(len(own))]).T @ columns
        rows = np.array([normals.real, normals.imag, -(own * normals.conj()).real])
        across = (rows / vertices.slacks[start:end]).T @ columns[:3]
        found = np.flatnonzero((across * across <= squares) & (squares < self._reach**2))
        first, second = np.divmod(found, len(near) or 1)
        return np.array([first + start, near[second]])

    def why_blocked(self, point: complex) -> str | None:
        """Return what keeps the robot from standing at a point, if anything does."""
        points, space = np.array([point]), self.space
        if not (space.contains(points) or space.floor.are_clear(point, point, space.radius)):
            return (
                "is too near to a wall" if space.floor.is_open(points) else "is off the free floor"
            )
        covering = np.flatnonzero(self.obstacles.covering(points))
        return (
            f"is blocked by {self.obstacles.obstacles[covering[0]].name}" if len(covering) else None
        )

    def are_free(self, starts: Points, ends: Points) -> Mask:
        """Return whether the robot can follow each segment, if it can stand at its start."""
        space = self.space
        free = ~self.obstacles.blocking(Segments(starts, ends))
        inside = space.contains(np.concatenate([starts, ends])).reshape(2, -1).all(axis=0)
        if (rest := free & ~inside).any():
            # The region leaves out a thin rim in which the robot still fits.
            free[rest] = space.floor.are_clear(starts[rest], ends[rest], space.radius)
        rest = free & inside
        free[rest] = space.joins(starts[rest], ends[rest])
        return free

    def path(self, start: complex, goal: complex, shorten: bool = True) -> Points | None:
        """Return the corners of a short path, or `None` if there is no way through.

        Without `shorten`, it is the shortest path in the graph.
        """
        if self.why_blocked(start) or self.why_blocked(goal):
            return None
        if self.are_free(np.array([start]), np.array([goal])):
            return np.array([start, goal])
        distances, parents = self._tree(start)
        last, lengths = self._neighbours(goal)
        totals = distances[last] + lengths
        if np.isfinite(totals).any():
            path = np.array([start, *self._branch(parents, last[totals.argmin()]), goal])
            return self._shortened(path) if shorten else path
        if (path := self._triangulation.path(start, goal)) is None:
            return None
        if not self.are_free(path[[0, -1]], path[[1, -2]]).all():
            return None
        for _ in range(4):
            path = self._shortened(path)
            path = np.interp(np.arange(4 * len(path) - 3) / 4, np.arange(len(path)), path)
        return self._shortened(path)

    def paths(self, start: complex, goal: complex) -> Iterator[Points]:
        """Yield a short path, and then others that each stray from all the earlier ones.

        Each is the shortest through some vertex, and does not turn back there.
        """
        if (path := self.path(start, goal)) is None:
            return
        yield path
        (there, from_start), (back, from_goal) = self._tree(start), self._tree(goal)
        totals, apart = (there + back)[:-1], max(path_length(path) / 6, 2 * self.space.radius)
        taken = path
        for _ in range(_MOST_VIAS):
            along = np.append(0, np.abs(np.diff(taken)).cumsum())
            for point in np.interp(np.arange(0, along[-1] + apart / 4, apart / 4), along, taken):
                totals[np.abs(self.points - point) < apart] = np.inf
            if not np.isfinite(totals).any():
                return
            via = totals.argmin()
            first = self._shortened(np.array([start, *self._branch(from_start, via)]))
            second = self._shortened(np.array([goal, *self._branch(from_goal, via)]))
            taken = first[-1:]
            if abs(cmath.phase((second[-2] - first[-1]) / (first[-1] - first[-2]))) < 0.6 * math.pi:
                yield (taken := np.concatenate([first, second[-2::-1]]))

    @cached_property
    def _triangulation(self) -> Triangulation:
        return Triangulation(self.space, self.obstacles)

    @cached_property
    def _rows(self) -> Indices:
        return np.searchsorted(self.edges[0], np.arange(len(self.points) + 1))

    def _neighbours(self, point: complex) -> tuple[Indices, Numbers]:
        distances = np.abs(self.points - point)
        near = np.flatnonzero(distances < self._reach)
        near = near[self.are_free(np.full(len(near), point), self.points[near])]
        return near, distances[near]

    def _tree(self, root: complex) -> tuple[Numbers, Indices]:
        """The distance and the parent of each vertex, with the root as a further, last one."""
        near, lengths = self._neighbours(root)
        size = len(self.points) + 1
        rows = np.append(self._rows, self._rows[-1] + len(near)).astype(np.int32)
        columns = np.concatenate([self.edges[1], near], dtype=np.int32)
        graph = csr_array((np.concatenate([self.lengths, lengths]), columns, rows), (size, size))
        return dijkstra(graph, directed=False, indices=size - 1, return_predecessors=True)

    def _branch(self, parents: Indices, vertex: int | np.intp) -> Points:
        """The points on the way from the root, which is left out, to a vertex."""
        vertices = []
        while vertex != len(self.points):
            vertices.append(vertex)
            vertex = parents[vertex]
        return self.points[vertices[::-1]]

    def _shortened(self, path: Points) -> Points:
        """The shortest path through some of a path's corners, in their order."""
        last, first = np.divmod(np.arange(len(path) * _LONGEST_SHORTCUT), _LONGEST_SHORTCUT)
        first += last - _LONGEST_SHORTCUT
        first, last = first[first >= 0], last[first >= 0]
        free = self.are_free(path[first], path[last]) | (last == first + 1)
        first, last = first[free], last[free]
        best, parents = [0.0] + [math.inf] * len(path), [0] * len(path)
        lengths = np.abs(path[last] - path[first]) + 1e-9  # Of equal ways, the fewest corners win.
        for a, b, length in zip(first.tolist(), last.tolist(), lengths.tolist(), strict=True):
            if best[a] + length < best[b]:
                best[b], parents[b] = best[a] + length, a
        kept = [len(path) - 1]
        while kept[-1]:
            kept.append(parents[kept[-1]])
        return path[kept[::-1]]
