"""Rigid transforms as 4-by-4 matrices, to and from the forms that PyBullet and plans use."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Frame = tuple[tuple[float, ...], tuple[float, ...]]
"""A position, and a quaternion as x, y, z, w."""
Grasp = tuple[Any, ...]
"""The tool's position and quaternion in a body's frame, and perhaps the fingers' width."""


def from_pose(pose: Sequence[float]) -> Array:
    """Return the matrix of an x, y, z and yaw, which a pitch and a roll may follow."""
    if len(pose) == 6:
        return from_rpy(pose[:3], pose[:2:-1])
    x, y, z, yaw = pose
    c, s = math.cos(yaw), math.sin(yaw)
    return np.array([[c, -s, 0, x], [s, c, 0, y], [0, 0, 1, z], [0, 0, 0, 1.0]])


def from_frame(position: Sequence[float], quaternion: Sequence[float]) -> Array:
    """Return the matrix of a position and a quaternion of x, y, z and w."""
    (x, y, z), (i, j, k, w) = position, quaternion
    s = 2 / (i * i + j * j + k * k + w * w or 1)
    return np.array(
        [
            [1 - s * (j * j + k * k), s * (i * j - k * w), s * (i * k + j * w), x],
            [s * (i * j + k * w), 1 - s * (i * i + k * k), s * (j * k - i * w), y],
            [s * (i * k - j * w), s * (j * k + i * w), 1 - s * (i * i + j * j), z],
            [0, 0, 0, 1.0],
        ]
    )


def from_grasp(grasp: Grasp) -> Array:
    """Return the matrix of the tool's frame in the body's."""
    return from_frame(grasp[0], grasp[1])


def width_of(grasp: Grasp) -> float | None:
    """Return the width to which the fingers close, or `None` if they count as open."""
    return grasp[2] if len(grasp) > 2 else None


def to_pose(matrix: Array) -> tuple[float, ...]:
    """Return a matrix's x, y, z and yaw, and its pitch and roll unless it is upright."""
    pose = rounded((*matrix[:3, 3], *to_rpy(matrix)[::-1]))
    return pose if any(pose[4:]) else pose[:4]


def from_rpy(position: Sequence[float], rpy: Sequence[float]) -> Array:
    """Roll, pitch and yaw turn about the fixed x, y and z axes in that order, as in a URDF."""
    (x, y, z), (cr, cp, cy), (sr, sp, sy) = position, map(math.cos, rpy), map(math.sin, rpy)
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr, x],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr, y],
            [-sp, cp * sr, cp * cr, z],
            [0, 0, 0, 1.0],
        ]
    )


def to_rpy(matrix: Array) -> tuple[float, float, float]:
    """Return the roll, pitch and yaw of a matrix, as `from_rpy` takes them."""
    (a, b, c, _), (d, e, f, _), (g, _, _, _), _ = matrix.tolist()
    level = math.hypot(a, d)
    # Straight up or down, roll and yaw turn about one axis, and the roll then takes all of it.
    yaw = math.atan2(d, a) if level > 1e-9 else 0.0
    cos, sin = math.cos(yaw), math.sin(yaw)
    return math.atan2(sin * c - cos * f, cos * e - sin * b), math.atan2(-g, level), yaw


def along_z(axis: Sequence[float] | Array) -> Array:
    """A rotation whose z axis is the given unit vector."""
    x, y, z = axis
    if z >= 0:
        return from_frame((0, 0, 0), (-y, x, 0, 1 + z))
    return from_frame((0, 0, 0), (y, -x, 0, 1 - z)) @ np.diag([1.0, -1, -1, 1])


def moved(pose: Array, points: Array | Sequence[float]) -> Array:
    """Points, in rows of any array, as the pose places them."""
    return points @ pose[:3, :3].T + pose[:3, 3]


def yaw_of(matrix: Array) -> float:
    """The direction of a frame's x axis, seen from above."""
    return math.atan2(matrix[1, 0], matrix[0, 0])


def to_frame(matrix: Array) -> Frame:
    """Return the position and the unit quaternion of a matrix."""
    (a, b, c, x), (d, e, f, y), (g, h, i, z), _ = matrix.tolist()
    # Each candidate is the quaternion times one of its parts; the largest is the most exact.
    candidates = (
        (1 + a - e - i, b + d, c + g, h - f),
        (b + d, 1 - a + e - i, f + h, c - g),
        (c + g, f + h, 1 - a - e + i, d - b),
        (h - f, c - g, d - b, 1 + a + e + i),
    )
    best = candidates[max(range(4), key=lambda k: candidates[k][k])]
    norm = math.hypot(*best)
    return (x, y, z), tuple([part / norm for part in best])


def inverse(matrix: Array) -> Array:
    """Return the inverse of a rigid transform."""
    (a, b, c, x), (d, e, f, y), (g, h, i, z), _ = matrix.tolist()
    rows = ((a, d, g), (b, e, h), (c, f, i))
    return np.array([*[(p, q, r, -p * x - q * y - r * z) for p, q, r in rows], (0, 0, 0, 1.0)])


def rounded(values: Sequence[float] | Array) -> tuple[float, ...]:
    """Micrometres are enough for a plan file. Adding 0 turns -0.0 into 0.0."""
    return tuple([round(float(value), 6) + 0.0 for value in values])


def halton(index: int, base: int) -> float:
    """The digits of `index`, mirrored behind the point."""
    value, weight = 0.0, 1.0
    while index:
        index, digit = divmod(index, base)
        weight /= base
        value += digit * weight
    return value
