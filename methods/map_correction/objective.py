"""Turns snapped corrections into factors, and optimises the poses and the segments together.

The paper's cost for an angle is 1 - cos, whose square is so flat near zero that odometry pulls a
corrected wall several degrees back. Here the error is the angle itself. The distance from a wall's
points to its segment is weighted by pose, so that it counts however many poses saw the wall.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .graph import Edges, PoseGraph
from .optimiser import LineFactors, Optimum, optimise
from .poses import Floats, between
from .snapping import Segment

WALL_ERROR = 0.01
"""The standard deviation, in metres, of the RMS distance from one pose's points to a segment."""
RELATION_ERRORS = np.array([0.03, 0.005, math.radians(0.05)])
"""The standard deviations of a relation: along the wall, across it, and of the angle."""
CONSTRAINED = {
    "colocated": np.array([1, 1, 1]),
    "collinear": np.array([0, 1, 1]),
    "parallel": np.array([0, 0, 1]),
    "perpendicular": np.array([0, 0, 1]),
}
"""Which of those three each mode constrains."""


class Relation(NamedTuple):
    """A snapped correction. The poses of `earlier` come first, on average."""

    mode: str
    earlier: Segment
    later: Segment

    def angle(self, earlier: Floats, later: Floats) -> float:
        """Return the angle that the mode allows and that is nearest to that between two frames."""
        wanted = math.pi / 2 * (self.mode == "perpendicular")
        return wanted + math.pi * round((later[2] - earlier[2] - wanted) / math.pi)

    def error_at(self, poses: Floats) -> Floats:
        """Return how far `later` is from its place: along `earlier`, across it, and in angle."""
        frames = self.earlier.frame_at(poses), self.later.frame_at(poses)
        x, y, _ = between(*frames)
        return CONSTRAINED[self.mode] * (x, y, frames[1][2] - frames[0][2] - self.angle(*frames))


def _edge(start: int, end: int, motion: Floats, weights: Floats) -> Edges:
    return Edges(np.array([start]), np.array([end]), motion[None], np.diag(weights)[None])


def optimise_jointly(
    graph: PoseGraph, poses: Floats, relations: Sequence[Relation], *, is_robust: bool
) -> Optimum:
    """Return the poses that best fit the graph's edges and the relations, starting from `poses`.

    With `is_robust`, an edge that is far off, as where a wheel slipped, pulls less on the others.
    """
    frames, edges, lines = [*poses], [graph.edges], []
    for relation in relations:
        for segment in (relation.earlier, relation.later):
            index = len(frames)
            frames.append(segment.frame_at(poses))
            # The points say where the line is. One pose says where on it the middle is.
            edges.append(
                _edge(segment.anchor, index, segment.offset, np.array([WALL_ERROR**-2, 0, 0]))
            )
            indices = np.full(len(segment.poses), index)
            lines.append(LineFactors(indices, segment.poses, segment.moments / WALL_ERROR**2))
        motion = np.array([0, 0, relation.angle(*frames[-2:])])
        weights = CONSTRAINED[relation.mode] / RELATION_ERRORS**2
        edges.append(_edge(len(frames) - 2, len(frames) - 1, motion, weights))
    factors = LineFactors(*map(np.concatenate, zip(*lines, strict=True))) if lines else None
    found = optimise(
        np.array(frames), Edges.joined(edges), factors, len(graph.edges.starts) * is_robust
    )
    return found._replace(frames=found.frames[: len(poses)])
