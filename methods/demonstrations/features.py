"""Defines the continuous features of a state, and how their values are compared."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from .poses import Array, relative

POSITION, ORIENTATION, OFFSET, ROTATION = (
    "position-of",
    "orientation-of",
    "offset-of",
    "rotation-of",
)
ARITIES = {POSITION: 1, ORIENTATION: 1, OFFSET: 2, ROTATION: 2}
"""The features of poses. Those of two bodies see the first from the frame of the second."""
POSE = "pose"


class Feature(NamedTuple):
    """A feature of the poses of its arguments, or else a measured attribute of them."""

    name: str
    args: tuple[str, ...]

    def __str__(self) -> str:
        return f"({' '.join((self.name, *self.args))})"

    @property
    def is_rotation(self) -> bool:
        """Whether its values are rotation matrices, and not vectors."""
        return self.name in (ORIENTATION, ROTATION)

    def bound(self, binding: Mapping[str, str]) -> Feature:
        """Return the feature with the arguments that are in `binding` replaced."""
        return Feature(self.name, tuple(binding.get(arg, arg) for arg in self.args))

    def terms(self) -> list[tuple[str, ...]]:
        """Return the function terms whose values it is computed from."""
        return [(POSE, a) for a in self.args] if self.name in ARITIES else [(self.name, *self.args)]

    def measure(self, read: Callable[[tuple[str, ...]], Array]) -> Array:
        """Return its value. `read` gives a matrix for a pose, and a vector for any other term."""
        first, *frame = map(read, self.terms())
        if self.name not in ARITIES:
            return first
        pose = relative(first, frame[0]) if frame else first
        return pose[:3, :3] if self.is_rotation else pose[:3, 3]


def distances(values: Array, others: Array, is_rotation: bool) -> Array:
    """Return the Euclidean distances between vectors, or the angles between rotation matrices."""
    if is_rotation:
        return np.arccos((((values * others).sum((-2, -1)) - 1) / 2).clip(-1, 1))
    return np.linalg.norm(values - others, axis=-1)


def mean(values: Array, is_rotation: bool) -> Array:
    """Return the mean of vectors, or the rotation that is nearest to the mean of some matrices."""
    average = values.mean(0)
    if not is_rotation:
        return average
    left, _, right = np.linalg.svd(average)
    return left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right


def root_mean_square(values: Array) -> float:
    """Return the root of the mean of the squares."""
    return float(np.sqrt(np.mean(np.square(values))))


def spread(values: Array, is_rotation: bool) -> float:
    """Return the root mean square of the values' distances from their mean."""
    return root_mean_square(distances(values, mean(values, is_rotation), is_rotation))
