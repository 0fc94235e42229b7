"""Rigid transforms as 4-by-4 matrices, to and from the forms that PyBullet and plans use."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .physics import pb

Array = NDArray[np.float64]
Frame = tuple[tuple[float, ...], tuple[float, ...]]
"""A position, and a quaternion as x, y, z, w."""


def from_pose(pose: Sequence[float]) -> Array:
    x, y, z, yaw = pose
    c, s = math.cos(yaw), math.sin(yaw)
    return np.array([[c, -s, 0, x], [s, c, 0, y], [0, 0, 1, z], [0, 0, 0, 1.0]])


def from_frame(position: Sequence[float], quaternion: Sequence[float]) -> Array:
    m = pb.getMatrixFromQuaternion(quaternion)
    x, y, z = position
    return np.array([[*m[0:3], x], [*m[3:6], y], [*m[6:9], z], [0, 0, 0, 1.0]])


def to_frame(matrix: Array) -> Frame:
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
    result = np.eye(4)
    result[:3, :3] = matrix[:3, :3].T
    result[:3, 3] = -result[:3, :3] @ matrix[:3, 3]
    return result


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
