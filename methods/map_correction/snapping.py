"""Snaps a stroke to the laser points that it was drawn over."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...plugins import Notice
from .corrections import Stroke
from .graph import PoseGraph
from .poses import Floats, Indices, between, composed, to_local, to_world

LEAST_POINTS = 5
"""A pose supports a stroke if it saw this many of its points."""
_MOST_ITERATIONS = 50
_STEEPEST = math.radians(20)


@dataclass(frozen=True, eq=False)
class Segment:
    """A piece of wall: the points of a graph that a stroke marks, wherever their poses move.

    `members` index the graph's points. The segment's frame has its origin in the middle and its x
    along the wall. `offset` is that frame in the frame of the pose `anchor`, as it was snapped.
    """

    graph: PoseGraph
    members: Indices
    length: float
    anchor: int
    offset: Floats

    @cached_property
    def poses(self) -> Indices:
        """The poses that saw it, in order."""
        return np.unique(self.graph.owners[self.members])

    @cached_property
    def moments(self) -> Floats:
        """For each of those poses, the mean of p p^T over its points p = (x, y, 1)."""
        points = np.column_stack([self.graph.points[self.members], np.ones(len(self.members))])
        starts = np.searchsorted(self.graph.owners[self.members], self.poses)
        sums = np.add.reduceat(points[:, :, None] * points[:, None, :], starts)
        return sums / sums[:, 2:, 2:]

    def frame_at(self, poses: Floats) -> Floats:
        """Return its frame, fitted to its points as they lie if the poses are these."""
        points = to_world(poses[self.graph.owners[self.members]], self.graph.points[self.members])
        return _fitted(composed(poses[self.anchor], self.offset), points, np.ones(len(points)))


def _fitted(frame: Floats, points: Floats, weights: Floats) -> Floats:
    """The nearest frame whose x axis is the line of least squared distances to weighted points."""
    local = to_local(frame, points)
    mean = weights @ local / weights.sum()
    x, y = (local - mean).T
    yaw = math.atan2(2 * weights @ (x * y), weights @ (x * x - y * y)) / 2
    normal = np.array([-math.sin(yaw), math.cos(yaw)])
    return composed(frame, np.array([*normal * (normal @ mean), yaw]))


def _distances(frame: Floats, half: float, points: Floats) -> Floats:
    x, y = to_local(frame, points).T
    return np.hypot(np.maximum(np.abs(x) - half, 0), y)


def snap(graph: PoseGraph, poses: Floats, points: Floats, stroke: Stroke, sigma: float) -> Segment:
    """Return the piece of wall under a stroke that is off by about `sigma` metres.

    `points` are `graph.points_at(poses)`. Raises `BadInput` if the stroke marks no wall.
    """
    (x, y), middle = np.subtract(stroke.end, stroke.start), np.add(stroke.start, stroke.end) / 2
    frame, half = np.array([*middle, math.atan2(y, x)]), math.hypot(x, y) / 2
    first, last = stroke.poses or (0, len(poses))
    low, high = np.searchsorted(graph.owners, [first, last + 1])
    distances = _distances(frame, half, points[low:high])
    if not (distances < 3 * sigma).any():
        raise _touches_nothing(stroke, distances, len(poses)).error()
    near = low + np.flatnonzero(distances < 6 * sigma)
    near = near[_runs_along(graph.owners[near], to_local(frame, points[near]))]
    for _ in range(_MOST_ITERATIONS if len(near) else 0):
        weights = np.exp(-((_distances(frame, half, points[near]) / sigma) ** 2) / 2)
        frame, before = _fitted(frame, points[near], weights + 1e-300), frame
        if np.abs(frame - before).max() < 1e-5:
            break
    near = near[_distances(frame, half + sigma, points[near]) < 2 * sigma]
    # A thin wall has two faces, and the stroke is for the one that has more of the points.
    is_left = to_local(frame, poses[graph.owners[near], :2])[:, 1] > 0
    near = near[is_left == (2 * is_left.sum() > len(near))]
    along = to_local(frame, points[near])[:, 0]
    start, end = (along.min(), along.max()) if len(near) else (0, 0)
    # Where the wall ends in a corner, the last points are of the other wall.
    margin = min(sigma, (end - start) / 4)
    near = near[(along > start + margin) & (along < end - margin)]
    counts = np.bincount(graph.owners[near], minlength=len(poses))
    if not len(members := near[counts[graph.owners[near]] >= LEAST_POINTS]):
        message = f"this stroke follows no wall: no pose saw {LEAST_POINTS} points along it"
        hint = "draw it longer, and along a straight wall"
        raise stroke.place._replace(message=message, hint=hint).error()
    frame, anchor = composed(frame, np.array([(start + end) / 2, 0, 0])), int(counts.argmax())
    return Segment(graph, members, float(end - start), anchor, between(poses[anchor], frame))


def _runs_along(owners: Indices, local: Floats) -> Indices:
    """The points of the poses that saw a line along the x axis, and not a wall that crosses it."""
    _, groups, counts = np.unique(owners, return_inverse=True, return_counts=True)
    x, y = (each - (np.bincount(groups, each) / counts)[groups] for each in local.T)
    angles = np.arctan2(2 * np.bincount(groups, x * y), np.bincount(groups, x * x - y * y)) / 2
    return np.flatnonzero(((np.abs(angles) < _STEEPEST) & (counts >= LEAST_POINTS))[groups])


def _touches_nothing(stroke: Stroke, distances: Floats, count: int) -> Notice:
    if len(distances):
        why = f"the nearest is {distances.min():.2f} m away"
        hint = "a stroke is in the metres of the map that the earlier rounds give"
    else:
        why, hint = "its poses saw none", f"the poses are numbered from 0 to {count - 1}"
    return stroke.place._replace(message=f"this stroke touches no points: {why}", hint=hint)
