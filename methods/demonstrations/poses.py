"""Converts poses between 4-by-4 matrices and the lists of numbers that files have."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
FORMS = "(x y z), (x y z yaw), (x y z yaw pitch roll) or (x y z qx qy qz qw)"


def is_numbers(value: object) -> bool:
    """Return whether a value is a list of numbers of an ordinary size."""
    return isinstance(value, tuple | list) and all(
        isinstance(each, int | float) and abs(each) < 1e19 for each in value
    )


def matrix_of(pose: Any) -> Array:
    """Return the matrix of a pose in one of the `FORMS`. Raises `ValueError` for anything else."""
    if not is_numbers(pose) or len(pose) not in (2, 3, 4, 6, 7):
        raise ValueError(f"a pose is {FORMS}")
    numbers, matrix = [*pose, 0, 0, 0, 0], np.eye(4)
    matrix[:3, 3] = numbers[:3]
    if len(pose) < 7:
        matrix[:3, :3] = from_angles(np.array(numbers[3:6], float))
    elif math.hypot(*pose[3:]) < 1e-6:
        raise ValueError("a quaternion cannot be zero")
    else:
        matrix[:3, :3] = from_quaternions(np.array(pose[3:], float))
    return matrix


def pose_of(matrix: Array) -> tuple[float, ...]:
    """Return a matrix's x, y, z, yaw, pitch and roll, to five decimals."""
    (a, b, c, x), (d, e, f, y), (g, _, _, z), _ = matrix.tolist()
    yaw = math.atan2(d, a) if (level := math.hypot(a, d)) > 1e-9 else 0.0
    cos, sin = math.cos(yaw), math.sin(yaw)
    angles = yaw, math.atan2(-g, level), math.atan2(sin * c - cos * f, cos * e - sin * b)
    return tuple(round(value, 5) + 0.0 for value in (x, y, z, *angles))


def from_angles(angles: Array) -> Array:
    """Return rotation matrices for rows of yaw, pitch and roll, which turn as in a URDF."""
    (cy, cp, cr), (sy, sp, sr) = np.cos(angles / 2).T, np.sin(angles / 2).T
    parts = (
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    )
    return from_quaternions(np.stack(parts, -1))


def from_quaternions(quaternions: Array) -> Array:
    """Return rotation matrices for rows of x, y, z and w, which need not have unit length."""
    x, y, z, w = (quaternions / np.linalg.norm(quaternions, axis=-1, keepdims=True)).T
    rows = (
        (0.5 - y * y - z * z, x * y - z * w, x * z + y * w),
        (x * y + z * w, 0.5 - x * x - z * z, y * z - x * w),
        (x * z - y * w, y * z + x * w, 0.5 - x * x - y * y),
    )
    return 2 * np.stack([np.stack(row, -1) for row in rows], -2)


def relative(pose: Array, frame: Array) -> Array:
    """Return a pose, or each of a stack of them, as seen from a frame."""
    return np.linalg.inv(frame) @ pose
