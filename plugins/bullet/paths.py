"""The form of a trajectory: straight legs in joint space, each cut into equal steps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from operator import mul, sub
from typing import Any

import numpy as np

from . import kernel
from .transforms import Array

Path = tuple[tuple[float, ...], ...]

LONGEST_STEP = 0.2
_ROUNDING = 5e-6
_NUMBERS = frozenset((int, float))


def are_numbers(value: Any, length: int) -> bool:
    """Return whether a value is a tuple of `length` numbers."""
    if not isinstance(value, tuple) or len(value) != length:
        return False
    return _NUMBERS.issuperset(map(type, value)) or all(isinstance(x, int | float) for x in value)


def is_path(value: Any, width: int) -> bool:
    """Return whether a value is one or more configurations of `width` numbers."""
    return isinstance(value, tuple) and bool(value) and all(are_numbers(q, width) for q in value)


def are_paths(value: Any, width: int) -> bool:
    """Return whether a value is one or more paths."""
    return isinstance(value, tuple) and bool(value) and all(is_path(p, width) for p in value)


def waypoints(corners: Sequence[Sequence[float] | Array] | Array) -> Path:
    """Every leg has two steps or more, so no single waypoint can be changed unnoticed.

    All but the two ends are rounded to six places.
    """
    rows = np.asarray(corners, dtype=float)
    between = kernel.cut_legs(rows, LONGEST_STEP)[:-1]
    return (tuple(rows[0].tolist()), *between, tuple(rows[-1].tolist()))


def as_path(corners: Array) -> Path | None:
    """The waypoints, unless two legs are so nearly in line that they would read as a curve."""
    path = waypoints(corners)
    legs = [list(map(sub, end, start)) for start, end in pairwise(corners.tolist())]
    is_plain = all(map(_differ, legs, legs[1:]))
    return path if is_plain or corners_of(path) is not None else None


def _differ(one: list[float], other: list[float]) -> bool:
    """Whether two legs part so clearly that their steps do too. Each has at least two steps."""
    first, second = math.hypot(*one), math.hypot(*other)
    cosine = sum(map(mul, one, other)) / (first * second or 1)
    return min(first, second) > 0.01 and cosine < 0.99


@lru_cache(4096)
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
    corners, counts = points[ends], np.diff(ends)
    strides = (np.diff(corners, axis=0) / counts[:, None]).repeat(counts, axis=0)
    return corners if np.abs((strides - steps).cumsum(0)).max() <= _ROUNDING else None


def legs_of(path: Path) -> Array:
    """The ends of the straight legs of any list of configurations."""
    corners = corners_of(path)
    return np.array(path, dtype=float) if corners is None else corners
