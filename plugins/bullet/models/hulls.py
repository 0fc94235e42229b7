"""Convex hulls of meshes and the spheres that enclose them, cached by the content of the file."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import cache
from ..transforms import Array
from .mesh_files import Mesh, mesh_bytes, read_meshes

_FORMAT = 1
_MOST_SPHERES = 12
_MOST_COVERED_APART = 3
"""A file with more pieces than this gets one set of spheres for them all."""


class Hulls(NamedTuple):
    """The convex pieces of a mesh file, the spheres around them, and the centre of its volume."""

    pieces: tuple[Mesh, ...]
    spheres: Array
    centroid: Array


def read_hulls(file: Path, scale: Sequence[float]) -> Hulls:
    """Raises `OSError` or `MeshError` if the file cannot be read."""
    data = mesh_bytes(file)
    settings = repr((_FORMAT, tuple(map(float, scale)), file.suffix.lower())).encode()
    name = f"hulls-{hashlib.sha256(settings + data).hexdigest()[:32]}"
    if stored := cache.read(name):
        return unpack(np.frombuffer(stored))
    meshes = [Mesh(m.vertices * scale, m.faces) for m in read_meshes(data, file.suffix)]
    pieces = tuple(hull(mesh.vertices) for mesh in meshes)
    covered = pieces
    if len(pieces) > _MOST_COVERED_APART:
        covered = [hull(np.concatenate([piece.vertices for piece in pieces]))]
    spheres = np.concatenate([_cover(piece.vertices) for piece in covered])
    found = Hulls(pieces, spheres, _centroid(meshes, pieces))
    cache.write(name, pack(found).tobytes())
    return found


def with_pieces(whole: Hulls, pieces: Sequence[Mesh]) -> Hulls:
    """The same mesh as other pieces, which one set of spheres encloses."""
    points = hull(np.concatenate([piece.vertices for piece in pieces])).vertices
    return Hulls(tuple(pieces), _cover(points), whole.centroid)


def pack(hulls: Hulls) -> Array:
    """Return the hulls as one row of numbers, for the cache."""
    tables = [hulls.centroid, hulls.spheres, *(table for piece in hulls.pieces for table in piece)]
    sizes = [len(tables), *(table.size for table in tables)]
    return np.concatenate([sizes, *(table.ravel() for table in tables)], dtype=np.float64)


def unpack(numbers: Array) -> Hulls:
    """Return the hulls that `pack` was given."""
    first = 1 + int(numbers[0])
    centroid, spheres, *rest = np.split(
        numbers[first:], numbers[1 : first - 1].cumsum().astype(int)
    )
    pieces = (
        Mesh(vertices.reshape(-1, 3), faces.reshape(-1, 3).astype(np.int64))
        for vertices, faces in zip(rest[::2], rest[1::2], strict=True)
    )
    return Hulls(tuple(pieces), spheres.reshape(-1, 4), centroid)


def hull(points: Array) -> Mesh:
    """The convex hull, with its faces turned outwards. The points may lie in a plane or a line."""
    from scipy.spatial import ConvexHull, QhullError

    points = np.unique(points, axis=0)
    if len(points) < 4:
        return Mesh(points, np.arange(3).clip(max=len(points) - 1)[None])
    try:
        found = ConvexHull(points)
    except QhullError:
        found = ConvexHull(points, qhull_options="QJ")
    a, b, c = points[found.simplices].transpose(1, 0, 2)
    is_inward = (np.cross(b - a, c - a) * found.equations[:, :3]).sum(1) < 0
    faces = np.where(is_inward[:, None], found.simplices[:, ::-1], found.simplices)
    used, renumbered = np.unique(faces, return_inverse=True)
    return Mesh(points[used], renumbered.reshape(-1, 3))


def _centroid(meshes: Sequence[Mesh], hulls: Sequence[Mesh]) -> Array:
    """The centre of the volume. A mesh that is not closed has none, so its hulls stand in."""
    middle = np.concatenate([each.vertices for each in hulls]).mean(0)
    for parts in (meshes, hulls):
        a, b, c = np.concatenate([m.vertices[m.faces] - middle for m in parts]).transpose(1, 0, 2)
        normals = np.cross(b - a, c - a)
        is_closed = np.linalg.norm(normals.sum(0)) <= 1e-5 * np.abs(normals).sum()
        volumes = (a * normals).sum(1)
        if is_closed and abs(volumes.sum()) > 1e-3 * np.abs(volumes).sum():
            return middle + volumes @ (a + b + c) / (4 * volumes.sum())
    return middle


def _grid(sides: Sequence[float]) -> tuple[int, int]:
    """Into how many parts to cut the longest and the middle side of a box, for tight spheres."""
    longest, middle, shortest = (max(side, 1e-9) for side in sides)
    across = min(round(middle / shortest), math.isqrt(round(_MOST_SPHERES * middle / longest)))
    across = max(across, 1)
    return min(math.ceil(2 * longest * across / middle), _MOST_SPHERES // across), across


def cover_box(half: Sequence[float]) -> Array:
    """Spheres that enclose a box around the origin, as rows of x, y, z and radius."""
    order = sorted(range(3), key=lambda axis: -half[axis])
    counts = dict(zip(order, (*_grid([half[axis] for axis in order]), 1), strict=True))
    cell = [half[axis] / counts[axis] for axis in range(3)]
    rows = (
        [(2 * i + 1) * cell[axis] - half[axis] for i in range(counts[axis])] for axis in range(3)
    )
    return np.array([(*center, math.hypot(*cell)) for center in product(*rows)])


def cover_cylinder(radius: float, half_height: float) -> Array:
    """Spheres that enclose a cylinder along z, around the origin."""
    count = min(math.ceil(2 * half_height / radius), _MOST_SPHERES)
    half = half_height / count
    heights = ((2 * i + 1) * half - half_height for i in range(count))
    return np.array([(0, 0, z, math.hypot(radius, half)) for z in heights])


def _cover(points: Array) -> Array:
    """Cuts the hull into cells along its principal axes, and puts a sphere around each cell."""
    axes = np.linalg.eigh(np.cov(points.T, bias=True))[1].T
    axes = axes[np.argsort(-np.ptp(points @ axes.T, axis=0))]
    along, across = _grid(np.ptp(points @ axes.T, axis=0).tolist())
    cells = (c for slab in _slabs(points, axes[0], along) for c in _slabs(slab, axes[1], across))
    return np.array([_enclosing_sphere(cell) for cell in cells])


def _slabs(points: Array, axis: Array, count: int) -> Iterator[Array]:
    """Points whose hulls are the parts of the points' hull between evenly spaced planes."""
    heights = points @ axis
    if count == 1 or np.ptp(heights) < 1e-9:
        yield points
        return
    points, faces = hull(points)
    heights = points @ axis
    first, second = faces.ravel(), np.roll(faces, 1, axis=1).ravel()

    def crossings(level: float) -> Array:
        crosses = (heights[first] - level) * (heights[second] - level) < 0
        a, b = first[crosses], second[crosses]
        part = (level - heights[a]) / (heights[b] - heights[a])
        return points[a] + (points[b] - points[a]) * part[:, None]

    for low, high in pairwise(np.linspace(heights.min(), heights.max(), count + 1)):
        inside = points[(low <= heights) & (heights <= high)]
        yield np.concatenate([inside, crossings(low), crossings(high)])


def _enclosing_sphere(points: Array) -> tuple[float, ...]:
    """Nearly the smallest sphere, by the iteration of Bădoiu and Clarkson (2003)."""
    center = (points.min(0) + points.max(0)) / 2
    best = math.inf, center
    for step in range(4, 40):
        distances = ((points - center) ** 2).sum(1)
        if distances.max() < best[0]:
            best = float(distances.max()), center
        center = center + (points[distances.argmax()] - center) / (2 * step)
    return (*best[1], math.sqrt(best[0]) + 1e-6)
