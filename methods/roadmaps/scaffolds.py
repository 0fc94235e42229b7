"""Builds the small graph that an obstacle carries with it.

It follows Lane, Vedder and Biswas, "Augmenting Planning Graphs in 2-Dimensional Dynamic
Environments With Obstacle Scaffolds" (2017). The paper spreads a polygon's spare vertices along its
sides. Here they go round its corners, which the robot's radius has made round.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .floor import MARGIN, Indices, Mask, Numbers, Points
from .obstacles import Outline


class Vertices(NamedTuple):
    """Points, each with the directions in which a taut path can pass it.

    At a corner of an outline, `normals` points outwards, and `slacks` is the sine of half the turn.
    A point in the open has a normal of 0.
    """

    points: Points
    normals: Points
    slacks: Numbers

    @staticmethod
    def in_the_open(points: Points) -> Vertices:
        """Return points that a path may pass in any direction."""
        return Vertices(points, np.zeros_like(points), np.ones(len(points)))

    @staticmethod
    def of_ring(ring: Points) -> Vertices:
        """Return the corners of an anticlockwise outline. A hollow one has a negative slack."""
        after = np.roll(ring, -1) - ring
        before = np.roll(after, 1)
        halves = np.angle(after / before) / 2
        return Vertices(ring, -1j * before / np.abs(before) * np.exp(1j * halves), np.sin(halves))

    @staticmethod
    def joined(*parts: Vertices) -> Vertices:
        """Return the vertices of all the parts, in order."""
        return Vertices(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, which: Indices | Mask) -> Vertices:
        """Return some of the vertices."""
        return Vertices(self.points[which], self.normals[which], self.slacks[which])

    def are_tangent(self, which: Indices, steps: Points) -> Mask:
        """Return whether the line along each step only touches the outline at its vertex."""
        across = np.abs((steps * self.normals[which].conj()).real)
        return across <= self.slacks[which] * np.abs(steps) + MARGIN


class Scaffold(NamedTuple):
    """Rings of vertices around an outline, in its frame, and the two ends of each edge.

    The first `ring` vertices are the innermost ring.
    """

    vertices: Vertices
    edges: Indices
    ring: int


@lru_cache(1024)
def scaffold(outline: Outline, radius: float, layers: int, ring: int, margin: float) -> Scaffold:
    """Return `layers` rings, a robot's `radius` apart, of `ring` vertices or of one for each side.

    The edges of the innermost touch the outline, once it is grown by `radius` and `margin`.
    """
    corners, rings = np.array(outline.corners), []
    angles = _side_normals(corners, ring)
    ring, is_disc = len(angles), len(corners) == 1
    for layer in range(layers):
        normals = np.exp(1j * (angles + is_disc * (layer % 2 - 1) * math.pi / ring))
        reaches = np.real(corners[:, None] * normals.conj()).max(axis=0)
        reaches += outline.radius + margin + radius * (1 + layer)
        # A vertex is where a side meets the next.
        turns = np.roll(normals, -1) / normals
        along = (np.roll(reaches, -1) - reaches * turns.real) / turns.imag
        rings.append(Vertices.of_ring((reaches + 1j * along) * normals))
    grid = np.arange(layers * ring).reshape(layers, ring)
    edges = [(grid, np.roll(grid, 1, axis=1))]
    for layer in range(layers - 1):
        shifts = (0, -1 if layer % 2 else 1) if is_disc else (-1, 0, 1)
        edges += [(grid[layer], np.roll(grid[layer + 1], shift)) for shift in shifts]
    pairs = np.concatenate([np.reshape(each, (2, -1)) for each in edges], axis=1)
    return Scaffold(Vertices.joined(*rings), pairs, ring)


def _side_normals(corners: Points, ring: int) -> Numbers:
    """The angles of the polygon's own, and more in its sharpest corners up to `ring` in all."""
    if len(corners) == 1:
        return np.arange(ring) * math.tau / ring
    own = np.angle(-1j * (np.roll(corners, -1) - corners))
    turns, parts = (np.roll(own, -1) - own) % math.tau, np.ones(len(own), int)
    while parts.sum() < ring or (turns / parts).max() > 0.51 * math.pi:
        parts[np.argmax(turns / parts)] += 1
    return np.concatenate(
        [a + turn * np.arange(n) / n for a, turn, n in zip(own, turns, parts, strict=True)]
    )
