"""Builds the roadmap of the walls alone, which is made once and serves every query."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree

from .floor import MARGIN, FreeSpace, Indices, as_xy
from .obstacles import Segments
from .scaffolds import Vertices

_MOST_PAIRS = 3_000_000


class BaseGraph:
    """A PRM* of `count` random vertices, and one more at each corner that juts into the free space.

    Edge `i` joins the vertices `edges[:, i]`, and the edges are sorted by their first vertex.
    `reach` is the connection radius.
    """

    def __init__(self, space: FreeSpace, count: int, seed: int) -> None:
        self.space = space
        drawn = Vertices.in_the_open(space.sample(count, np.random.default_rng(seed)))
        corners, along_walls = _wall_corners(space)
        self.vertices = vertices = Vertices.joined(corners, drawn)
        count = max(count, 3)
        self.reach = math.sqrt(6 * space.region.area / math.pi * math.log(count) / count)
        tree, reach = KDTree(as_xy(vertices.points)), self.reach
        # The walls of a ragged map have so many corners that only near ones can be paired.
        while tree.n**2 > 2 * _MOST_PAIRS and tree.count_neighbors(tree, reach) > 2 * _MOST_PAIRS:
            reach *= 0.7
        first, second = tree.query_pairs(reach, output_type="ndarray").T
        for _ in range(2):
            taut = vertices.are_tangent(first, vertices.points[second] - vertices.points[first])
            first, second = second[taut], first[taut]
        if reach < self.reach:
            more = KDTree(as_xy(drawn.points)).query_pairs(self.reach, output_type="ndarray")
            along_walls = np.hstack([along_walls, more.T + len(corners.points)])
        first, second = np.sort(np.hstack([[first, second], along_walls]), axis=0)
        edges = np.array(np.divmod(np.unique(first * tree.n + second), tree.n or 1))
        self.edges = edges[:, space.joins(*vertices.points[edges])]
        self.segments = Segments(*vertices.points[self.edges])


def _wall_corners(space: FreeSpace) -> tuple[Vertices, Indices]:
    """The corners, and the pairs of them that follow each other along a wall."""
    found, pairs, count = [Vertices.in_the_open(np.empty(0, complex))], [np.empty((2, 0), int)], 0
    for ring in map(Vertices.of_ring, space.rings()):
        ring = ring._replace(points=ring.points + MARGIN / 2 * ring.normals)
        found.append(ring := ring.take((ring.slacks > 0) & space.contains(ring.points)))
        own = count + np.arange(len(ring.points))
        pairs += [np.array([own, np.roll(own, 1)])] * (len(own) > 1)
        count += len(own)
    return Vertices.joined(*found), np.hstack(pairs)
