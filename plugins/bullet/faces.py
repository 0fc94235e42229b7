"""The faces on which a body can rest, and its outline when it does."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .models.hulls import hull
from .transforms import Array, along_z, rounded

Tilt = tuple[float, ...]
"""A pitch and a roll, or `()` for a body that is upright."""

UP = (0.0, 0.0, 1.0)
POINTS_UP = math.cos(0.17)
"""An axis points up if it is within 10 degrees of that."""
_SAME_FACE = math.cos(0.005)
_DISTINCT = math.cos(0.7)
_LEAST_TIPPING = 0.045
"""A body on a stable face can be tipped by this angle and still fall back."""
_FLAT = 2e-4


def up_of(tilt: Tilt) -> Array:
    """The direction in a body's frame that points up, when it is tilted so."""
    pitch, roll = tilt or (0, 0)
    cos = math.cos(pitch)
    return np.array([-math.sin(pitch), cos * math.sin(roll), cos * math.cos(roll)])


def tilt_of(up: Array) -> Tilt:
    """The tilt at which a direction in a body's frame points up."""
    x, y, z = rounded(up.round(9))
    if z > _SAME_FACE:
        return ()
    return rounded(
        (math.atan2(-up[0], math.hypot(up[1], up[2])), math.atan2(y, z) if abs(x) < 1 else 0)
    )


def stable_faces(points: Array, center_of_mass: Array) -> Array:
    """For each face of the points' hull on which they stand, the direction that is then up.

    Those from which the body is hardest to tip over come first.
    """
    vertices, faces = hull(points - center_of_mass)
    a, b, c = vertices[faces].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-30)
    sides = [(np.cross(p, q) * normals).sum(1) for p, q in ((a, b), (b, c), (c, a))]
    is_below = (np.min(sides, axis=0) >= -1e-12) & normals.any(1)
    downs = np.unique(normals[is_below].round(7) + 0.0, axis=0)
    angles = np.array([_tipping_angle(vertices, down) for down in downs]).round(5)
    # Of equally stable faces, those that lie along the body's axes come first.
    order = np.lexsort((-np.abs(downs).max(1, initial=0).round(3), -angles))
    return -downs[order][angles[order] >= _LEAST_TIPPING].reshape(-1, 3)


def _tipping_angle(vertices: Array, down: Array) -> float:
    """How far the body, whose centre of mass is the origin, tips before it falls over."""
    from scipy.spatial import ConvexHull, QhullError

    local = vertices @ along_z(down)[:3, :3]
    height = local[:, 2].max()
    try:
        support = ConvexHull(local[local[:, 2] > height - _FLAT, :2])
    except QhullError:
        return 0
    return math.atan2(-support.equations[:, 2].max(), height)


def is_stable(tilt: Tilt, faces: Array) -> bool:
    """Whether a body with these stable faces stays so."""
    return bool((faces @ up_of(tilt)).max(initial=-1) > _SAME_FACE)


def tilts_for(axes: Sequence[Sequence[float]] | None, faces: Array) -> list[Tilt]:
    """Clearly different tilts at which one of the axes points up, or with `None` any does."""
    chosen: list[Array] = []
    for up in faces if axes is None else faces[(faces @ np.transpose(axes)).max(1) > POINTS_UP]:
        if all(up @ other < _DISTINCT for other in chosen):
            chosen.append(up)
    return [tilt_of(up) for up in chosen]
