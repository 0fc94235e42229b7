"""Arithmetic on poses in the plane: arrays whose last axis is x and y in metres, and a yaw."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def wrapped(angles: Floats) -> Floats:
    """Return the equal angles from -pi to pi."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def rotated(vectors: Floats, angles: Floats | float) -> Floats:
    """Return vectors (x, y), turned anticlockwise."""
    cos, sin, x, y = np.cos(angles), np.sin(angles), vectors[..., 0], vectors[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def to_world(poses: Floats, points: Floats) -> Floats:
    """Return where points that are given in the frames of poses lie."""
    return rotated(points, poses[..., 2]) + poses[..., :2]


def to_local(poses: Floats, points: Floats) -> Floats:
    """Return points in the frames of poses."""
    return rotated(points - poses[..., :2], -poses[..., 2])


def composed(poses: Floats, motions: Floats) -> Floats:
    """Return the poses that are reached by motions, each given in its own pose's frame."""
    yaws = poses[..., 2:] + motions[..., 2:]
    return np.concatenate([to_world(poses, motions[..., :2]), yaws], axis=-1)


def between(starts: Floats, ends: Floats) -> Floats:
    """Return the motions that lead from some poses to others."""
    yaws = wrapped(ends[..., 2:] - starts[..., 2:])
    return np.concatenate([to_local(starts, ends[..., :2]), yaws], axis=-1)
