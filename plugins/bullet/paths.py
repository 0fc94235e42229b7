"""The form of a trajectory: straight legs in joint space, each cut into equal steps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .transforms import Array, rounded

Path = tuple[tuple[float, ...], ...]

LONGEST_STEP = 0.2
_ROUNDING = 5e-6


def are_numbers(value: Any, length: int) -> bool:
    is_list = isinstance(value, tuple) and len(value) == length
    return is_list and all(isinstance(part, int | float) for part in value)


def is_path(value: Any, width: int) -> bool:
    return isinstance(value, tuple) and bool(value) and all(are_numbers(q, width) for q in value)


def waypoints(corners: Sequence[Sequence[float] | Array]) -> Path:
    """Every leg has two steps or more, so no single waypoint can be changed unnoticed."""
    path = [tuple(map(float, corners[0]))]
    for start, end in pairwise(np.array(corners, dtype=float)):
        steps = max(2, math.ceil(np.abs(end - start).max() / LONGEST_STEP))
        path += [rounded(start + (end - start) * i / steps) for i in range(1, steps)]
        path.append(tuple(end.tolist()))
    return tuple(path)


def corners_of(path: Path) -> Array | None:
    """The ends of the legs, or `None` if the path does not have the form above."""
    points = np.array(path, dtype=float)
    if points.ndim != 2 or len(points) < 3:
        return None
    steps = np.diff(points, axis=0)
    bends = np.abs(np.diff(steps, axis=0)).max(1) > _ROUNDING
    ends = np.flatnonzero([True, *bends, True])
    if np.diff(ends).min() < 2 or np.abs(steps).max() > LONGEST_STEP + _ROUNDING:
        return None
    # Bends too slight to count must not add up to a curve.
    straight = [np.interp(np.arange(len(points)), ends, column) for column in points[ends].T]
    return points[ends] if np.abs(np.transpose(straight) - points).max() <= _ROUNDING else None
