"""The surface of a body as triangles, and where lines cross it."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..transforms import Array, halton

_BLOCK = 2**20
"""Lines are tested against triangles in blocks of about this many pairs."""


class Crossings(NamedTuple):
    """Where a line meets a surface, as rising distances along it.

    `cosines` are those of the angles between the line and the surface's normal there.
    """

    distances: Array
    cosines: Array


class Surface:
    """Triangles that need not be closed, nor turned outwards."""

    def __init__(self, triangles: Array) -> None:
        a, b, c = triangles.transpose(1, 0, 2)
        normals = np.cross(b - a, c - a)
        areas = np.linalg.norm(normals, axis=1)
        kept = areas > 1e-14
        self.triangles, self._areas = triangles[kept], areas[kept]
        self._normals = normals[kept] / self._areas[:, None]

    @cached_property
    def points(self) -> Array:
        """The corners of the triangles, each once."""
        return np.unique(self.triangles.reshape(-1, 3), axis=0)

    @cached_property
    def _edges(self) -> Array:
        """The Plücker coordinates of each triangle's three edges, by edge and then coordinate."""
        start, end = self.triangles, np.roll(self.triangles, -1, axis=1)
        lines = np.concatenate([np.cross(start, end), end - start], axis=2)
        return np.ascontiguousarray(lines.transpose(1, 2, 0))

    def crossings(self, origins: Array, directions: Array) -> list[Crossings]:
        """The crossings of each line, which is given by a point and a unit vector."""
        lines, found = np.hstack([directions, np.cross(origins, directions)]), list[Crossings]()
        count = max(_BLOCK // max(len(self._areas), 1), 1)
        for first in range(0, len(lines), count):
            # A line goes through a triangle if it passes all three edges on the same side.
            sides = lines[first : first + count] @ self._edges
            is_through = (sides.min(0) >= -1e-14) | (sides.max(0) <= 1e-14)
            for line, row in enumerate(is_through, first):
                found.append(self._crossed(np.flatnonzero(row), origins[line], directions[line]))
        return found

    def _crossed(self, indices: np.ndarray, origin: Array, direction: Array) -> Crossings:
        normals = self._normals[indices]
        cosines, heights = normals @ direction, (self.triangles[indices, 0] - origin) * normals
        is_across = np.abs(cosines) > 1e-6
        distances = heights.sum(1)[is_across] / cosines[is_across]
        order = distances.argsort()
        return Crossings(distances[order], np.abs(cosines[is_across])[order])

    def samples(self, count: int) -> tuple[Array, Array]:
        """Evenly spread points with their normals. Small faces get more than their share.

        That is because handles and rims are small beside the panels that they are on.
        """
        u, v, w = np.array([[halton(i, b) for b in (2, 3, 5)] for i in range(1, count + 1)]).T
        shares = np.sqrt(self._areas).cumsum()
        chosen = np.searchsorted(shares, u * shares[-1])
        root = np.sqrt(v)
        weights = np.transpose([1 - root, root * (1 - w), root * w])
        return (self.triangles[chosen] * weights[..., None]).sum(1), self._normals[chosen]
