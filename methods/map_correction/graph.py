"""Defines a pose graph with laser scans."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .poses import Floats, Indices, between, to_world

MOST_POSES = 100_000
MOST_READINGS = 10_000_000
FARTHEST = 9e5
"""The greatest coordinate, which leaves those of a map and its strokes within YAML's limit."""
LARGEST_INFORMATION = 1e15


class Scan(NamedTuple):
    """What a laser saw from the pose of that index. `mount` is the laser's pose in that frame.

    Beam k points at `angle_min + k * angle_increment`. Its range is infinite if nothing came
    back, and NaN if the reading is faulty.
    """

    pose: int
    mount: Floats
    angle_min: float
    angle_increment: float
    ranges: Floats

    @property
    def angles(self) -> Floats:
        """The direction of each beam, in the pose's frame."""
        return self.mount[2] + self.angle_min + self.angle_increment * np.arange(len(self.ranges))

    def within(self, reach: float) -> Scan:
        """Return the scan as a laser gives it that sees only what is nearer than `reach`."""
        ranges = np.where(self.ranges >= reach, np.inf, self.ranges)
        return self._replace(ranges=np.where(ranges > 0, ranges, np.nan))

    @property
    def hits(self) -> Floats:
        """The points that its beams hit, in the pose's frame."""
        is_hit = np.isfinite(self.ranges)
        angles, ranges = self.angles[is_hit], self.ranges[is_hit]
        return self.mount[:2] + np.array([ranges * np.cos(angles), ranges * np.sin(angles)]).T


class Edges(NamedTuple):
    """Measured motions between poses, each with the inverse of its 3-by-3 covariance.

    As in g2o, an edge's error is the motion from where it puts its end to where that end is.
    """

    starts: Indices
    ends: Indices
    motions: Floats
    information: Floats

    @staticmethod
    def joined(parts: Sequence[Edges]) -> Edges:
        """Return the edges of all the parts."""
        return Edges(*map(np.concatenate, zip(*parts, strict=True)))

    def components(self, count: int) -> Indices:
        """Return for each of `count` poses a label, which those that edges join have in common."""
        links = coo_array((np.ones(len(self.starts)), (self.starts, self.ends)), (count, count))
        return connected_components(links, directed=False)[1]


def odometry_information(motions: Floats) -> Floats:
    """Return the information of motions that come without any.

    The variances grow with the way and the turn, so the rate of the scans hardly matters. A metre
    has an error of 3 cm and 1 degree, and a turn of a radian adds 2 degrees.
    """
    way, turn = np.hypot(motions[:, 0], motions[:, 1]), np.abs(motions[:, 2])
    position = 0.03**2 * way + 0.01**2 * turn + 1e-6
    yaw = np.radians(1) ** 2 * way + np.radians(2) ** 2 * turn + 1e-7
    return np.eye(3) / np.column_stack([position, position, yaw])[:, None, :]


def odometry_edges(poses: Floats, starts: Indices) -> Edges:
    """Return edges that hold each of the poses `starts` to the next one, as they stand."""
    motions = between(poses[starts], poses[starts + 1])
    return Edges(starts, starts + 1, motions, odometry_information(motions))


def information_matrices(triangles: Floats) -> Floats:
    """Return the symmetric matrices whose upper triangles are the rows xx, xy, xt, yy, yt, tt."""
    return triangles[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]


def first_indefinite(information: Floats) -> int | None:
    """Return the index of the first matrix that cannot be the inverse of a covariance."""
    values = np.linalg.eigvalsh(information)
    # Files round their numbers, which can take the least eigenvalue just below zero.
    faulty = np.flatnonzero((values[:, 0] < -1e-6 * values[:, 2]) | (values[:, 2] <= 0))
    return int(faulty[0]) if len(faulty) else None


@dataclass(frozen=True, eq=False)
class PoseGraph:
    """Poses in the order of the drive, edges that join them all, and scans in the poses' order.

    `ids` are the numbers that the file gives the poses. With `is_matched`, the poses are no longer
    the file's, but come from matching its scans.
    """

    poses: Floats
    edges: Edges
    scans: Sequence[Scan]
    ids: Sequence[int]
    is_matched: bool = False

    def within(self, reach: float) -> PoseGraph:
        """Return the graph without the readings of `reach` metres or more."""
        return replace(self, scans=[scan.within(reach) for scan in self.scans])

    @cached_property
    def points(self) -> Floats:
        """Every point that a beam hit, in the frame of its pose."""
        return np.concatenate([np.zeros((0, 2)), *(scan.hits for scan in self.scans)])

    @cached_property
    def owners(self) -> Indices:
        """The index of each point's pose."""
        counts = [np.count_nonzero(np.isfinite(scan.ranges)) for scan in self.scans]
        return np.repeat([scan.pose for scan in self.scans], counts).astype(np.intp)

    def points_at(self, poses: Floats) -> Floats:
        """Return where the points lie if the poses are these."""
        return to_world(poses[self.owners], self.points)
