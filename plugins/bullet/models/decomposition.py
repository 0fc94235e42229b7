"""Cuts a concave mesh into convex pieces with CoACD (Wei et al., 2022), and caches the pieces.

CoACD is quick on a closed surface, and must first remesh any other. So each closed part of a mesh
is given to it alone.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import cache
from ..transforms import Array
from .hulls import Hulls, hull, pack, read_hulls, unpack, with_pieces
from .mesh_files import Mesh, MeshError, mesh_bytes, read_meshes
from .surfaces import Surface

_FORMAT = 1
_DEEP = 0.08
"""A mesh counts as concave if a hollow is deeper than this part of its diagonal."""
_TOLERANCE = 0.02
"""The pieces may fill hollows up to this part of the diagonal deep."""
_HOLE = 0.2
"""Holes up to this part of the diagonal are closed. A larger one may be a cup's opening."""
_MOST_PROBES = 200
_SEARCH = {"mcts_nodes": 3, "mcts_iterations": 9, "mcts_max_depth": 1, "resolution": 500}
"""Far less search than CoACD's default, which takes minutes for a few pieces less."""


def scaled_meshes(file: Path, scale: Sequence[float]) -> list[Mesh]:
    """Return the objects of a mesh file, scaled along each axis."""
    return [Mesh(m.vertices * scale, m.faces) for m in read_meshes(mesh_bytes(file), file.suffix)]


def read_decomposed(file: Path, scale: Sequence[float], *, always: bool) -> Hulls | None:
    """The convex pieces of a mesh. Unless `always`, that is `None` if it has no deep hollow.

    Raises `OSError` or `MeshError` if the file cannot be read.
    """
    settings = repr((_FORMAT, tuple(map(float, scale)), file.suffix.lower(), always)).encode()
    name = f"pieces-{hashlib.sha256(settings + mesh_bytes(file)).hexdigest()[:32]}"
    if (stored := cache.read(name)) is not None:
        return unpack(np.frombuffer(stored)) if stored else None
    meshes, found = scaled_meshes(file, scale), None
    size = math.hypot(*np.ptp(np.concatenate([mesh.vertices for mesh in meshes]), axis=0))
    if max(map(_hollow_depth, meshes)) > size * (_TOLERANCE if always else _DEEP):
        pieces = [
            piece for part in _parts(meshes, size) for piece in _pieces(part, _TOLERANCE * size)
        ]
        found = with_pieces(read_hulls(file, scale), pieces)
    cache.write(name, pack(found).tobytes() if found else b"")
    return found


def _planes(points: Array) -> tuple[Array, Array]:
    """The outward normals of the hull's faces, and how far each is from the origin."""
    vertices, faces = hull(points)
    a, b, c = vertices[faces].transpose(1, 0, 2)
    lengths = np.linalg.norm(normals := np.cross(b - a, c - a), axis=1)
    kept = lengths > 1e-6 * lengths.max()
    normals = normals[kept] / lengths[kept, None]
    return normals, (normals * a[kept]).sum(1)


def _hollow_depth(mesh: Mesh) -> float:
    """How far the surface lies behind a face of its hull, at most. A hollow must be as wide."""
    vertices, faces = hull(mesh.vertices)
    corners = vertices[faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    largest = [index for index in np.argsort(-areas)[:_MOST_PROBES] if areas[index] > 1e-12]
    found = Surface(mesh.vertices[mesh.faces]).crossings(
        corners[largest].mean(1), -normals[largest] / areas[largest, None]
    )
    depths = [float(each.distances.min(initial=math.inf)) for each in found]
    return float(np.minimum(depths, np.sqrt(areas[largest])).max(initial=0))


def _is_closed(mesh: Mesh) -> bool:
    """Whether each edge has exactly two triangles, which run along it in opposite directions."""
    start, end, count = mesh.faces.ravel(), np.roll(mesh.faces, 1, 1).ravel(), len(mesh.vertices)
    forward = np.unique(start * count + end)
    return len(forward) == len(start) and np.array_equal(forward, np.sort(end * count + start))


def _labels(rows: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """For rows of indices below `count`, numbers that are equal where rows hang together."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    ends = rows.ravel(), np.roll(rows, 1, 1).ravel()
    graph = coo_matrix((np.ones(rows.size), ends), (count, count))
    return connected_components(graph, directed=False)[1][rows[:, 0]]


def _components(mesh: Mesh) -> list[Mesh]:
    labels = _labels(mesh.faces, len(mesh.vertices))
    parts = (np.unique(mesh.faces[labels == k], return_inverse=True) for k in np.unique(labels))
    return [Mesh(mesh.vertices[used], faces.reshape(-1, 3)) for used, faces in parts]


def _welded(meshes: Sequence[Mesh]) -> Mesh:
    """One mesh, in which triangles share the corners that coincide."""
    corners = np.concatenate([mesh.vertices[mesh.faces] for mesh in meshes]).reshape(-1, 3)
    vertices, faces = np.unique(corners.round(8) + 0.0, axis=0, return_inverse=True)
    faces = faces.reshape(-1, 3)
    return Mesh(vertices, faces[(faces != np.roll(faces, 1, 1)).all(1)])


def _capped(mesh: Mesh, widest: float) -> Mesh:
    """The mesh with a fan of triangles over each hole up to a width, as scans and tubes have."""
    start, end, count = mesh.faces.ravel(), np.roll(mesh.faces, -1, 1).ravel(), len(mesh.vertices)
    is_open = ~np.isin(start * count + end, end * count + start)
    edges = np.transpose([end[is_open], start[is_open]])
    labels = _labels(edges, count)
    vertices, faces = [mesh.vertices], [mesh.faces]
    for loop in (edges[labels == label] for label in np.unique(labels)):
        if np.ptp(points := mesh.vertices[loop[:, 0]], axis=0).max() < widest:
            faces.append(np.insert(loop, 2, count + len(vertices) - 1, axis=1))
            vertices.append(points.mean(0, keepdims=True))
    return Mesh(np.concatenate(vertices), np.concatenate(faces))


def _parts(meshes: Sequence[Mesh], size: float) -> Iterator[Mesh]:
    """Each closed part by itself, and then all the rest as one."""
    rest: list[Mesh] = []
    for mesh in meshes:
        # A file in which triangles share no corners would fall into as many parts.
        is_soup = len(mesh.vertices) > 2 * len(mesh.faces)
        for part in [mesh] if is_soup else _components(mesh):
            if _is_closed(part):
                yield part
            else:
                rest.append(part)
    parts = [_capped(part, _HOLE * size) for part in _components(_welded(rest))] if rest else []
    yield from filter(_is_closed, parts)
    if rest := [part for part in parts if not _is_closed(part)]:
        yield _welded(rest)


def _pieces(mesh: Mesh, tolerance: float) -> list[Mesh]:
    is_closed = _is_closed(mesh)
    if is_closed and _hollow_depth(mesh) < tolerance:
        return [hull(mesh.vertices)]
    try:
        coacd: Any = __import__("coacd")
    except ImportError:
        raise MeshError("it is concave, and the package coacd is not installed") from None
    a, b, c = (mesh.vertices - mesh.vertices.mean(0))[mesh.faces].transpose(1, 0, 2)
    faces = mesh.faces[:, ::-1] if (a * np.cross(b, c)).sum() < 0 else mesh.faces
    coacd.set_log_level("off")
    found = coacd.run_coacd(
        coacd.Mesh(mesh.vertices, faces),
        tolerance * (1 if is_closed else 1.5),
        real_metric=True,
        merge=False,
        preprocess_mode="auto" if is_closed else "on",
        preprocess_resolution=40,
        **_SEARCH,
    )
    planes = _planes(mesh.vertices)
    return [hull(_pushed_inside(points, *planes)) for points, _ in found] or [hull(mesh.vertices)]


def _pushed_inside(points: Array, normals: Array, offsets: Array) -> Array:
    """Remeshing thickens a surface. Within its hull, a body still stands where it stood."""
    for _ in range(8 * bool(len(normals))):
        beyond = points @ normals.T - offsets
        points = points - normals[beyond.argmax(1)] * beyond.max(1, keepdims=True).clip(0)
    return points
