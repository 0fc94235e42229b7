"""Gives the ground that a vehicle covers, at a pose and between poses."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely.geometry.base import BaseGeometry

from .model import Chassis

Array = NDArray[np.float64]


def corners(chassis: Chassis, poses: ArrayLike) -> Array:
    """Return the four corners of the footprint at each pose, in an array of shape (..., 4, 2)."""
    x, y, heading = np.moveaxis(np.asarray(poses, float)[..., None], -2, 0)
    along = np.array([1, -1, -1, 1]) * chassis.length / 2 + chassis.axle
    across = np.array([1, 1, -1, -1]) * chassis.width / 2
    cos, sin = np.cos(heading), np.sin(heading)
    return np.stack([x + cos * along - sin * across, y + sin * along + cos * across], axis=-1)


def reach(chassis: Chassis) -> float:
    """Return the distance from a vehicle's pose to its furthest corner."""
    return math.hypot(chassis.length / 2 + abs(chassis.axle), chassis.width / 2)


def bulge(chassis: Chassis, turn: ArrayLike) -> Any:
    """Return how far a vehicle can leave the hull of two footprints that differ by a turn."""
    return reach(chassis) * np.square(turn) / 8


def hull(chassis: Chassis, poses: ArrayLike) -> BaseGeometry:
    """Return the convex hull of the footprints at some poses."""
    return shapely.LineString(corners(chassis, poses).reshape(-1, 2)).convex_hull


def sweeps(chassis: Chassis, poses: Array) -> NDArray[Any]:
    """Return the convex hull of each two footprints in a row."""
    each = corners(chassis, poses)
    return np.asarray(shapely.convex_hull(shapely.linestrings(np.hstack([each[:-1], each[1:]]))))
