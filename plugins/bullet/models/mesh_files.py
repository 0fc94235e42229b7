"""Reads triangle meshes: STL in both encodings, OBJ, COLLADA, and what else trimesh reads.

STL and OBJ are read here, for two reasons. A damaged file must be an error and never a smaller
mesh. And an OBJ file's objects are the convex pieces of a decomposition, which must stay apart.
"""

from __future__ import annotations

import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..transforms import Array

STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("extra", "<u2")])
_STL_HEADER = 84
_LARGEST = 1e7
_MOST_BYTES = 256 * 2**20


class Mesh(NamedTuple):
    """Rows of x, y and z, and rows of three indices into them."""

    vertices: Array
    faces: NDArray[np.int64]


class MeshError(Exception):
    """The file is not a mesh that can be read. The message says why."""


def mesh_bytes(file: Path) -> bytes:
    """Return a mesh file's content. Raises `MeshError` if it is too large, or else `OSError`."""
    if file.stat().st_size > _MOST_BYTES:
        raise MeshError(f"it is larger than the limit of {_MOST_BYTES >> 20} MiB")
    return file.read_bytes()


def read_meshes(data: bytes, suffix: str) -> list[Mesh]:
    """The parts of a file, in its own axes. Only an OBJ file has several.

    COLLADA's unit and the transforms of its nodes are applied. Its up axis is not, as in ROS.
    """
    kind = suffix.lower().lstrip(".")
    reader = {"stl": _stl, "obj": _obj, "dae": _collada}.get(kind)
    with np.errstate(all="ignore"):  # What is not a number is refused below.
        meshes = reader(data) if reader else _other(data, kind)
    if not meshes or not all(len(mesh.faces) for mesh in meshes):
        raise MeshError("it has no triangles")
    if not all((np.abs(mesh.vertices) < _LARGEST).all() for mesh in meshes):
        raise MeshError("it has a coordinate that is not a number, or is huge")
    return meshes


def _of_triangles(corners: NDArray[Any]) -> list[Mesh]:
    vertices = corners.reshape(-1, 3).astype(np.float64)
    return [Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3))]


def _text(data: bytes) -> str:
    """UTF-8, UTF-16 and UTF-32 are told apart as in JSON, by a mark or by the zero bytes."""
    return data.decode(json.detect_encoding(data), "replace")


def _stl(data: bytes) -> list[Mesh]:
    """Binary files may start with "solid" too, so their size tells them apart."""
    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    size = _STL_HEADER + count * STL_RECORD.itemsize
    is_wide_text = not json.detect_encoding(data).startswith("utf-8")
    is_wide_text = is_wide_text and "facet normal" in _text(data[:4096]).lower()
    if count and size <= len(data) and not is_wide_text:
        return _of_triangles(np.frombuffer(data, STL_RECORD, count, _STL_HEADER)["corners"])
    if not count and len(data) <= _STL_HEADER:
        return []
    text = _text(data).lower()
    if not text.lstrip().startswith("solid") or "\0" in text.rstrip("\0"):
        raise MeshError(f"it promises {count} triangles in {size} bytes, but has {len(data)} bytes")
    rows = re.findall(r"[\r\n][ \t]*vertex\s+(\S+)\s+(\S+)\s+(\S+)", text)
    facets = len(re.findall(r"\bfacet\s+normal\b", text))
    if len(rows) != 3 * facets or "endsolid" not in text.rpartition("endfacet")[2]:
        raise MeshError("it is cut short, or a facet does not have three vertices")
    try:
        return _of_triangles(
            np.array([[word.replace(",", ".") for word in r] for r in rows], float)
        )
    except ValueError as error:
        raise MeshError(f"a vertex cannot be read: {error}") from None


def _obj(data: bytes) -> list[Mesh]:
    vertices: list[tuple[float, float, float]] = []
    groups: list[list[tuple[int, int, int]]] = [[]]
    for number, line in enumerate(re.sub(r"\\(?:\r\n|\r|\n)", " ", _text(data)).splitlines(), 1):
        key, *words = line.partition("#")[0].split() or [""]
        try:
            if key == "v":
                x, y, z = map(float, words[:3])
                vertices.append((x, y, z))
            elif key == "f":
                given = [int(word.partition("/")[0]) for word in words]
                first, second, *rest = [i - 1 if i >= 0 else len(vertices) + i for i in given]
                groups[-1] += [(first, *pair) for pair in zip([second, *rest], rest, strict=False)]
            elif key in ("o", "g"):
                groups.append([])
        except ValueError:
            raise MeshError(f"line {number} cannot be read: {line.strip()[:40]!r}") from None
    points, meshes = np.array(vertices), list[Mesh]()
    for faces in filter(None, groups):
        used, renumbered = np.unique(faces, return_inverse=True)
        if used[0] < 0 or used[-1] >= len(points):
            raise MeshError("a face names a vertex that the file does not have")
        meshes.append(Mesh(points[used], renumbered.reshape(-1, 3)))
    return meshes


def _collada(data: bytes) -> list[Mesh]:
    import collada

    data = re.sub(r"^\s*<\?xml.*?\?>", "", _text(data), flags=re.DOTALL).encode()
    try:
        # Faults in materials and images do not concern a collision shape, so they are left out.
        unneeded = rb"<(library_(?:images|effects|materials)|bind_material)\b(?:[^>]*/>|.*?</\1>)"
        file: Any = collada.Collada(io.BytesIO(re.sub(unneeded, b"", data, flags=re.DOTALL)))
        triangles = list(_collada_triangles(file))
    except Exception as error:  # It raises whatever its XML reader and NumPy do.
        raise MeshError(f"it is not valid COLLADA: {error}") from None
    unit = file.assetInfo.unitmeter or 1
    return _of_triangles(np.concatenate(triangles) * unit) if triangles else []


def _collada_triangles(file: Any) -> Iterator[Array]:
    scene = file.scene or next(iter(file.scenes), None)
    for geometry in scene.objects("geometry") if scene else ():
        for primitive in geometry.primitives():
            found = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
            if len(found) and found.vertex_index.shape[1:] == (3,):
                yield found.vertex[found.vertex_index].astype(np.float64)


def _other(data: bytes, kind: str) -> list[Mesh]:
    import trimesh

    try:
        mesh: Any = trimesh.load(io.BytesIO(data), kind, force="mesh", skip_materials=True)
        return [Mesh(np.array(mesh.vertices, float), np.array(mesh.faces, np.int64))]
    except Exception as error:  # Each of its readers has errors of its own.
        raise MeshError(
            f"it is not STL, OBJ or COLLADA, nor another known format ({error})"
        ) from None


def stl_bytes(triangles: Array) -> bytes:
    """A binary STL file of triangles, each given as three points."""
    records = np.zeros(len(triangles), STL_RECORD)
    records["corners"] = triangles
    return bytes(_STL_HEADER - 4) + len(records).to_bytes(4, "little") + records.tobytes()
