"""Trajectories as uniform cubic B-splines, which are given by rows of control points.

The first three points fix the position, velocity and acceleration at the start, and three equal
ones are a stop. A spline keeps any limit that its points and their differences keep.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...plugins.bullet import Kinematics

Array = NDArray[Any]

TICK, TICKS_A_KNOT = 0.01, 10
"""Slices have a configuration for each tick, in seconds."""
KNOT = TICK * TICKS_A_KNOT
_BASIS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_ROUNDING = 1e-6
_EFFORT = 0.8
"""The part of the limits that a first guess uses, which leaves the optimiser some freedom."""


def at_rest(conf: Sequence[float] | Array) -> Array:
    """Return the spline that stands at a configuration, and takes no time."""
    return np.array([conf] * 3, dtype=float)


def knots(points: Array) -> Array:
    """Return the configuration at each knot of a spline, or of each of several."""
    return (points[..., :-2, :] + 4 * points[..., 1:-1, :] + points[..., 2:, :]) / 6


def sampled(points: Array, count: int = TICKS_A_KNOT) -> Array:
    """Return `count` configurations from each knot on, and then the last one."""
    weights = np.vander(np.arange(count) / count, 4, increasing=True) @ _BASIS
    spans = points[np.arange(len(points) - 3)[:, None] + np.arange(4)]
    return np.vstack([(weights @ spans).reshape(-1, points.shape[1]), knots(points[-3:])])


def padded(points: Array, length: int) -> Array:
    """Return at least so many points, by standing still at the end."""
    return points[np.minimum(np.arange(max(length, len(points))), len(points) - 1)]


def trimmed(points: Array) -> Array:
    """Return a spline that ends in a stop without the time that it then stands still."""
    moving = np.flatnonzero((points != points[-1]).any(1))
    return points[: moving[-1] + 4 if len(moving) else 3]


def excess(points: Array, robot: Kinematics, effort: float = 1) -> Array:
    """Return by how much a spline, or each of several, breaks the limits. It is 0 within them.

    What the first three points fix does not count.
    """
    steps = points[..., 2:, :] - points[..., 1:-1, :]
    speeds = np.abs(steps[..., 1:, :]) / (robot.speed * KNOT)
    changes = np.abs(steps[..., 1:, :] - steps[..., :-1, :]) / (robot.acceleration * KNOT**2)
    beyond = np.maximum(points[..., 3:, :] - robot.upper, robot.lower - points[..., 3:, :])
    worst = np.maximum(np.maximum(speeds - 1, changes - effort), beyond - _ROUNDING)
    return np.maximum(worst - 1e-9, 0).sum((-1, -2))


def braked(points: Array, robot: Kinematics) -> Array:
    """Return the points, and then those of the quickest stop in a straight line."""
    step = points[-1] - points[-2]
    count = max(math.ceil((np.abs(step) / (robot.acceleration * KNOT**2)).max()), 1)
    parts = np.append(np.linspace(1, 0, count + 1)[1:], 0).cumsum()[:, None]
    return trimmed(np.vstack([points, points[-1] + parts * step]))


@cache
def _cubic(count: int) -> Array:
    """The weights of two points before and two after, for the smoothest `count` between."""
    known, wanted = np.array([-1, 0, count + 1, count + 2]), np.arange(1, count + 1)
    return np.vander(wanted / (count + 1), 4) @ np.linalg.inv(np.vander(known / (count + 1), 4))


def extended(points: Array, conf: Array, robot: Kinematics) -> Array:
    """Return the points, and then a quick and smooth way to a stop at a configuration."""
    way = np.abs(conf - points[-1])
    least = np.maximum(way / robot.speed, np.sqrt(2 * way / robot.acceleration)).max() / KNOT
    ends, count = np.array([*points[-2:], conf, conf]), int(least)
    for _ in range(12):
        inner = np.clip(_cubic(count) @ ends, robot.lower, robot.upper)
        found = np.vstack([points[-3:], inner, at_rest(conf)])
        if not excess(found, robot, _EFFORT):
            return trimmed(np.vstack([points[:-3], found]))
        count += 1 + count // 6
    stopped = braked(points, robot)
    return points if len(stopped) == len(points) else extended(stopped, conf, robot)


def through(points: Array, corners: Sequence[Array] | Array, robot: Kinematics) -> Array:
    """Return the points, and then a way that stops at each of some configurations."""
    for corner in corners:
        points = extended(points, corner, robot)
    return points
