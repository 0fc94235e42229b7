"""Covers a path with a chain of convex polygons, and finds where two vehicles' chains meet.

The paper pushes each polygon out to the nearest obstacles. These hug the swept footprints, so two
vehicles conflict only where they would come close.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from shapely.geometry.base import BaseGeometry

from .footprints import Array, bulge, hull
from .model import Chassis
from .primitives import MOST_TURN

_MARGIN = 0.005
_MOST_TURN_OF_A_PIECE = 0.35
_FIRST_CREEP, _CREEPING_CUTS = 0.25, (0, 1, 2, 4)
"""A pose is added at this part of a path's first hop, and the short pieces end at these poses."""


class Piece(NamedTuple):
    """A stretch of a path, whose `polygon` holds the vehicle all along it."""

    poses: Array
    polygon: BaseGeometry

    @property
    def distances(self) -> Array:
        """How far the vehicle has gone at each pose."""
        return np.concatenate([[0], np.hypot(*np.diff(self.poses[:, :2], axis=0).T).cumsum()])


def polygon_of(chassis: Chassis, poses: Array, separation: float) -> BaseGeometry:
    """Return a convex polygon around the footprints. Two that are disjoint keep the separation."""
    margin = separation / 2 + _MARGIN + bulge(chassis, MOST_TURN)
    return hull(chassis, poses).buffer(margin, join_style="mitre")


def envelope(chassis: Chassis, path: Array, separation: float) -> list[Piece]:
    """Cut a path into pieces of about half the vehicle's length, or less in a turn."""
    longest, poses = max(chassis.length, chassis.width) / 2, [path[0]]
    for before, after in pairwise(_without_needless_poses(path)):
        parts = math.ceil(math.dist(before[:2], after[:2]) / longest)
        poses += list(np.linspace(before, after, parts + 1)[1:])
    pieces, first, length = list[Piece](), 0, 0.0
    for index in range(1, len(poses)):
        length += math.dist(poses[index - 1][:2], poses[index][:2])
        turn = abs(poses[index][2] - poses[first][2])
        if length > 0.7 * longest or turn > _MOST_TURN_OF_A_PIECE or index == len(poses) - 1:
            own = np.array(poses[first : index + 1])
            pieces.append(Piece(own, polygon_of(chassis, own, separation)))
            first, length = index, 0
    return pieces


def creeping_envelope(chassis: Chassis, path: Array, separation: float) -> list[Piece]:
    """An envelope whose first pieces are short, for a vehicle that may not wait at its start.

    It then claims little more room than when it was parked, while it creeps and others pass.
    """
    if len(path) > 1:
        path = np.insert(path, 1, _on_arc(path[0], path[1], _FIRST_CREEP), axis=0)
    cuts = [*(cut for cut in _CREEPING_CUTS if cut < len(path) - 1), len(path) - 1]
    parts = (path[first : last + 1] for first, last in pairwise(cuts))
    return [piece for part in parts for piece in envelope(chassis, part, separation)]


def _on_arc(start: Array, end: Array, part: float) -> Array:
    """The pose at a part of the way along the arc, or the line, that joins two poses."""
    x, y, turn = (end - start).tolist()
    share = math.sin(part * turn / 2) / math.sin(turn / 2) if abs(turn) > 1e-9 else part
    chord = complex(x, y) * cmath.rect(share, (part - 1) * turn / 2)
    return start + np.array([chord.real, chord.imag, part * turn])


def _without_needless_poses(path: Array) -> Array:
    """Drop the poses in the middle of a straight line."""
    hops = np.diff(path, axis=0)
    is_straight = np.abs(hops[:, 2]) < 1e-9
    goes_on = is_straight[:-1] & is_straight[1:] & ((hops[:-1] * hops[1:]).sum(axis=1) > 0)
    return path[np.concatenate([[True], ~goes_on, [True]])] if len(path) > 2 else path


class Stay(NamedTuple):
    """A vehicle is within a polygon from one time point to another, or without `end` for ever.

    `step` is the index of the drive, if the vehicle is moving.
    """

    vehicle: str
    polygon: BaseGeometry
    start: int
    end: int | None
    step: int | None = None


def critical_sections(stays: Sequence[Stay]) -> list[list[tuple[int, int]]]:
    """Return the pairs of stays that must not overlap in time, in groups that share one order.

    Each vehicle's stays must be listed together and in order. Neither of two vehicles can pass the
    other while their polygons go on meeting, so each such run of pairs needs only one decision.
    """
    polygons = np.array([stay.polygon for stay in stays], object)
    owners = np.unique([stay.vehicle for stay in stays], return_inverse=True)[1]
    first, second = shapely.STRtree(polygons).query(polygons, "intersects")
    is_pair = (first < second) & (owners[first] != owners[second])
    keys = np.sort(first[is_pair] * len(stays) + second[is_pair])
    if not keys.size:
        return []
    first, second = np.divmod(keys, len(stays))
    links = []
    for offset in (1, len(stays) - 1, len(stays), len(stays) + 1):
        other = np.minimum(np.searchsorted(keys, keys + offset), len(keys) - 1)
        is_same = (owners[first] == owners[first[other]]) & (
            owners[second] == owners[second[other]]
        )
        is_link = is_same & (keys[other] == keys + offset)
        links.append(np.stack([np.flatnonzero(is_link), other[is_link]]))
    ends = np.hstack(links)
    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), (len(keys), len(keys)))
    count, labels = connected_components(graph, directed=False)
    sections: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    for label, one, other in zip(labels.tolist(), first.tolist(), second.tolist(), strict=True):
        sections[label].append((one, other))
    return sections
