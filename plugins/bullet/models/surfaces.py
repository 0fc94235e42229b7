"""The surface of a body as triangles, and where lines cross it."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..transforms import Array, halton

_GROUP = 16
"""So many triangles share a sphere, which most lines miss."""
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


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
    def _groups(self) -> tuple[NDArray[np.int64], Array, Array]:
        """Rows of neighbouring triangles, with the centre and the radius of a sphere around each.

        The last row is filled up with its last triangle.
        """
        middles = self.triangles.mean(1)
        cells = (
            1023 * (middles - middles.min(0)) / max(np.ptp(middles, axis=0).max(), 1e-12)
        ).astype(int)
        # Interleaving the bits of the three coordinates keeps neighbours together.
        codes = sum(((cells >> bit & 1) @ (1, 2, 4)) << 3 * bit for bit in range(10))
        order = np.argsort(codes, kind="stable")
        rows = np.pad(order, (0, -len(order) % _GROUP), "edge").reshape(-1, _GROUP)
        corners = self.triangles[rows].reshape(len(rows), -1, 3)
        centers = (corners.min(1) + corners.max(1)) / 2
        return rows, centers, np.linalg.norm(corners - centers[:, None], axis=2).max(1) + 1e-9

    @cached_property
    def _edges(self) -> Array:
        """For each group, the Plücker coordinates of the three edges of each triangle."""
        start = self.triangles[self._groups[0]]
        end = np.roll(start, -1, axis=2)
        return np.concatenate([np.cross(start, end), end - start], axis=3).reshape(
            len(start), -1, 6
        )

    def crossings(self, origins: Array, directions: Array) -> list[Crossings]:
        """The crossings of each line, which is given by a point and a unit vector."""
        if not len(self.triangles):
            return [Crossings(np.zeros(0), np.zeros(0))] * len(origins)
        rows, centers, radii = self._groups
        along = directions @ centers.T - (origins * directions).sum(1)[:, None]
        squares = (centers**2).sum(1) - 2 * origins @ centers.T + (origins**2).sum(1)[:, None]
        lines, groups = np.nonzero(squares - along**2 <= radii**2)
        moments = (
            origins[:, _NEXT] * directions[:, _LAST] - origins[:, _LAST] * directions[:, _NEXT]
        )
        sides = self._edges[groups] @ np.hstack([directions, moments])[lines, :, None]
        # A line goes through a triangle if it passes all three edges on the same side.
        a, b, c = sides.reshape(-1, _GROUP, 3).transpose(2, 0, 1)
        least, most = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        pairs, places = np.nonzero((least >= -1e-14) | (most <= 1e-14))
        lines, met = lines[pairs], rows[groups[pairs], places]
        cosines = (self._normals[met] * directions[lines]).sum(1)
        heights = ((self.triangles[met, 0] - origins[lines]) * self._normals[met]).sum(1)
        is_across = np.abs(cosines) > 1e-6
        lines, cosines = lines[is_across], cosines[is_across]
        distances = heights[is_across] / cosines
        order = np.lexsort((distances, lines))
        distances, cosines = distances[order], np.abs(cosines[order])
        ends = np.searchsorted(lines[order], np.arange(len(origins) + 1)).tolist()
        return [Crossings(distances[a:b], cosines[a:b]) for a, b in pairwise(ends)]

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
