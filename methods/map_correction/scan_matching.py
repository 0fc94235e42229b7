"""Replaces wheel odometry by laser odometry, so that walls are sharp enough to draw on.

Each scan is matched to the last few by iterative closest points, with distances from points to
lines. No loop is closed: the drift that remains is left to the strokes.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .graph import Edges, PoseGraph, odometry_information
from .poses import Floats, between, composed, rotated, to_world

_KEPT_SCANS = 12
_SPACING = 0.08
_FEWEST_POINTS = 10
_TURNS = np.radians(np.arange(-24, 25, 3))
_SCALES = (0.3, 0.2, 0.1, 0.1, 0.05, 0.05, 0.03, 0.03, 0.03, 0.03)
"""For each iteration, the distance in metres at which a point has half its weight."""
_POINT_ERROR = 0.05
"""This is more than a laser's noise, since neighbouring points err together."""
_WHEEL_INFORMATION = np.diag(1 / np.array([0.1, 0.1, 0.2]) ** 2)


class _Surface(NamedTuple):
    """Points on walls, with the walls' unit normals."""

    points: Floats
    normals: Floats


def match_scans(graph: PoseGraph) -> PoseGraph:
    """Return the graph with new poses, and new edges between successive ones. Other edges stay."""
    motions = between(graph.poses[:-1], graph.poses[1:])
    information, poses = odometry_information(motions), graph.poses.copy()
    scans = np.split(graph.points, np.searchsorted(graph.owners, np.arange(1, len(poses))))
    kept: deque[_Surface] = deque(maxlen=_KEPT_SCANS)
    reference, last_kept = None, poses[0]
    for index, points in enumerate(map(_thinned, scans)):
        if index:
            poses[index] = composed(poses[index - 1], motions[index - 1])
        if len(points) < _FEWEST_POINTS:
            continue
        if reference:
            poses[index], information[index - 1] = _matched(points, poses[index], *reference)
        x, y, yaw = between(last_kept, poses[index])
        if not reference or math.hypot(x, y) > 0.25 or abs(yaw) > 0.2:
            kept.append(_surface(to_world(last_kept := poses[index], points)))
            surface = _Surface(*map(np.concatenate, zip(*kept, strict=True)))
            reference = (surface, KDTree(surface.points)) if len(surface.points) else None
    starts = np.arange(len(motions))
    links = Edges(starts, starts + 1, between(poses[:-1], poses[1:]), information)
    is_loop = np.abs(graph.edges.ends - graph.edges.starts) != 1
    loops = Edges._make(part[is_loop] for part in graph.edges)
    return replace(graph, poses=poses, edges=Edges.joined([links, loops]), is_matched=True)


def _thinned(points: Floats) -> Floats:
    """The means of the runs of points that lie within a short way of each other."""
    ways = np.cumsum(np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1))
    _, starts, counts = np.unique(ways // _SPACING, return_index=True, return_counts=True)
    return np.add.reduceat(points, starts) / counts[:, None]


def _surface(points: Floats) -> _Surface:
    """The points of a scan that are in line with their two neighbours."""
    steps = np.diff(points, axis=0)
    lengths, chords = np.linalg.norm(steps, axis=1), steps[:-1] + steps[1:]
    spans = np.linalg.norm(chords, axis=1)
    is_flat = (spans > 0.95 * (lengths[:-1] + lengths[1:])) & (spans < 1.5)
    return _Surface(
        points[1:-1][is_flat], rotated(chords[is_flat] / spans[is_flat, None], math.pi / 2)
    )


def _matched(
    points: Floats, guess: Floats, surface: _Surface, tree: KDTree
) -> tuple[Floats, Floats]:
    """The pose near `guess` at which points lie on a surface, and its information in its own frame.

    Where the walls leave a direction open, as along a corridor, the guess decides.
    """
    turned = rotated(points[::2], guess[2] + _TURNS[:, None]) + guess[:2]
    misfits = np.minimum(tree.query(turned, distance_upper_bound=0.3)[0], 0.3).mean(axis=1)
    pose = guess + np.array([0, 0, _TURNS[np.argmin(misfits + 0.05 * np.abs(_TURNS))]])
    hessian = _WHEEL_INFORMATION
    for scale in _SCALES:
        placed = to_world(pose, points)
        gaps, nearest = map(np.asarray, tree.query(placed))
        normals, arms = surface.normals[nearest], placed - pose[:2]
        errors = ((placed - surface.points[nearest]) * normals).sum(axis=1)
        weights = (gaps < 0.2 + 2 * scale) / (1 + (errors / scale) ** 2) / _POINT_ERROR**2
        jacobian = np.column_stack(
            [normals, arms[:, 0] * normals[:, 1] - arms[:, 1] * normals[:, 0]]
        )
        hessian = (jacobian.T * weights) @ jacobian + _WHEEL_INFORMATION
        gradient = jacobian.T @ (weights * errors) + _WHEEL_INFORMATION @ (pose - guess)
        pose = pose - np.linalg.solve(hessian, gradient)
    axes = np.eye(3)
    axes[:2, :2] = rotated(np.eye(2), pose[2])
    return pose, axes @ hessian @ axes.T
