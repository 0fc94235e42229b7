"""Defines the obstacles that move, and finds the segments that they block."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from .floor import MARGIN, Mask, Numbers, Points, hulls


class Outline(NamedTuple):
    """All within `radius` of a convex polygon, whose `corners` go round anticlockwise.

    A disc has one corner.
    """

    corners: tuple[complex, ...]
    radius: float = 0


class Obstacle(NamedTuple):
    """An outline at a pose. `name` is for messages."""

    outline: Outline
    position: complex
    yaw: float = 0
    name: str = "an obstacle"

    def place(self, points: Points | Sequence[complex]) -> Points:
        """Return where points of the obstacle's own frame are."""
        return self.position + cmath.rect(1, self.yaw) * np.asarray(points)

    def polygon(self) -> shapely.Polygon:
        """Return the ground that it covers, with arcs as short lines."""
        return hulls(self.place(self.outline.corners)).buffer(self.outline.radius)


class Segments:
    """Straight segments, each with the circle around it, for tests against many obstacles."""

    def __init__(self, starts: Points, ends: Points) -> None:
        self.starts, self.ends, self.lengths = starts, ends, np.abs(ends - starts)
        self._origin = starts[0] if len(starts) else 0j
        middles, halves = (starts + ends) / 2 - self._origin, self.lengths / 2
        x, y = middles.real, middles.imag
        self._circles = np.array([x, y, halves, x * x + y * y - halves * halves])

    def near(self, centres: Points, reaches: Numbers) -> Mask:
        """Return, for each of some discs, whether it meets the circle around each segment."""
        centres = centres - self._origin
        x, y = centres.real, centres.imag
        weights = np.array([2 * x, 2 * y, 2 * reaches, -np.ones(len(x))])
        return weights.T @ self._circles >= (x * x + y * y - reaches * reaches)[:, None]


class InflatedObstacles:
    """Obstacles that are grown by a robot's radius, so that the robot is a point among them."""

    def __init__(self, obstacles: Sequence[Obstacle], robot_radius: float) -> None:
        self.obstacles = obstacles
        self.corners = [each.place(each.outline.corners) for each in obstacles]
        self.radii = np.array([each.outline.radius + robot_radius for each in obstacles], float)
        self._centres = np.array([each.sum() / len(each) for each in self.corners], complex)
        self._polygons = [index for index, each in enumerate(self.corners) if len(each) > 1]
        self._reaches = self.radii + MARGIN
        for index in self._polygons:
            self._reaches[index] += np.abs(self.corners[index] - self._centres[index]).max()

    def covering(self, points: Points) -> Mask:
        """Return, for each obstacle, whether it covers each point."""
        covered = np.abs(points - self._centres[:, None]) < self.radii[:, None]
        for index in self._polygons:
            near = np.flatnonzero(np.abs(points - self._centres[index]) < self._reaches[index])
            corners = self.corners[index][:, None]
            sides, offsets = np.roll(corners, -1, 0) - corners, points[near] - corners
            inside = ((offsets * sides.conj()).imag >= 0).all(axis=0)
            covered[index, near] = inside | (_distances(offsets, sides) < self.radii[index]).any(0)
        return covered

    def blocking(self, segments: Segments) -> Mask:
        """Return whether each segment enters an obstacle. One wholly within it may not count."""
        blocked = np.zeros(len(segments.starts), bool)
        near = np.flatnonzero(segments.near(self._centres, self._reaches))
        owners, tested = np.divmod(near, len(blocked) or 1)
        starts = segments.starts[tested]
        steps = segments.ends[tested] - starts
        distances = _distances(self._centres[owners] - starts, steps)
        # What passes so near to a polygon's centre is too near to the polygon as well.
        blocked[tested[distances < self.radii[owners]]] = True
        for index in self._polygons:
            own = (owners == index) & (distances < self._reaches[index])
            corners = self.corners[index][:, None]
            hits = _hits_polygon(starts[own], steps[own], corners, self.radii[index])
            blocked[tested[own][hits]] = True
        return blocked


def _distances(offsets: Points, steps: Points) -> Numbers:
    """From points to segments, given the offset of each from its segment's start."""
    squares = steps.real**2 + steps.imag**2
    shares = (offsets.real * steps.real + offsets.imag * steps.imag) / (squares + 1e-300)
    return np.abs(offsets - np.clip(shares, 0, 1) * steps)


def _hits_polygon(starts: Points, steps: Points, corners: Points, radius: float) -> Mask:
    """The grown outline is made of arcs around the corners, and of the sides moved outwards."""
    sides = np.roll(corners, -1, 0) - corners
    offsets = corners - 1j * radius * sides / np.abs(sides) - starts
    before, behind = (offsets * steps.conj()).imag, (offsets * sides.conj()).imag
    turn = (sides * steps.conj()).imag
    crosses = (before * (before + turn) < 0) & (behind * (behind + turn) < 0)
    return np.asarray((crosses | (_distances(corners - starts, steps) < radius)).any(axis=0))
