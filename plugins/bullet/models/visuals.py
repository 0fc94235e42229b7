"""Reads how the links of a URDF look: their <visual> elements, with the colours of their files.

Only pictures use these, so a shape that cannot be read is no error.
"""

from __future__ import annotations

import hashlib
import io
import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import BadInput, Shape
from .. import cache
from ..transforms import Array, from_rpy
from .mesh_files import MeshError, mesh_bytes, read_meshes
from .packages import resolve
from .solids import Geometry
from .urdf import UrdfModel, read_solid
from .xml_files import Element, read_xml

_GREY = (0.8, 0.81, 0.84)
_BRIGHTEST = 0.93
"""A white robot must stand out from a white page."""
_MOST_TRIANGLES = 3000
_CELLS = 90
"""The corners of a larger mesh are merged on a grid with so many cells along its longest side."""
_MOST_COLORS = 6
_NO_COLOR = (-1.0, -1.0, -1.0)


class Visual(NamedTuple):
    """A coloured mesh, and its pose in the frame of its link."""

    shape: Shape
    pose: Array


def link_visuals(model: UrdfModel, plain: Sequence[Sequence[float]]) -> dict[str, list[Visual]]:
    """Return the visuals of each link.

    Where they cannot be read, or the robot has none at all, a link's collision shapes stand in, in
    one of the `plain` colours.
    """
    named, found = read_xml(model.file, "robot").descendants(), dict[str, list[Visual]]()
    colors = {m.attributes.get("name"): c for m in named if m.tag == "material" and (c := _rgb(m))}
    has_any = any(link.element.find("visual") for link in model.links.values())
    for index, (name, link) in enumerate(model.links.items()):
        stand_ins = body_visuals(link.geometry, plain[index % len(plain)]) if link.geometry else []
        found[name] = [] if has_any else stand_ins
        try:
            for element in link.element.all("visual"):
                material = element.find("material")
                color = material and (_rgb(material) or colors.get(material.attributes.get("name")))
                found[name] += _visuals(element, color or _GREY)
        except (BadInput, MeshError, OSError):
            found[name] = stand_ins
    return found


def body_visuals(
    geometry: Geometry, color: Sequence[float], as_filed: bool = False
) -> list[Visual]:
    """Return collision shapes in one colour. With `as_filed`, a mesh looks as its file has it."""
    found: list[Visual] = []
    for solid in geometry.solids:
        if as_filed and solid.source:
            shapes = mesh_shapes(*solid.source, color)
            found += (Visual(replace(shape, color=color), solid.pose) for shape in shapes)
        else:
            found += (Visual(shape, solid.pose) for shape in solid.shapes(np.eye(4), color))
    return found


def _rgb(material: Element) -> tuple[float, ...] | None:
    with suppress(BadInput):
        return material.child("color").numbers("rgba", 4)[:3]
    return None


def _visuals(element: Element, color: Sequence[float]) -> Iterator[Visual]:
    if (mesh := element.child("geometry").find("mesh")) is None:
        yield from body_visuals(Geometry([read_solid(element, 1)]), _toned(color))
        return
    if (file := resolve(mesh.text("filename"), mesh.file)) is None:
        raise MeshError("there is no such file")
    is_uniform = len(mesh.attributes.get("scale", "").split()) == 1
    scale = mesh.numbers("scale", 1) * 3 if is_uniform else mesh.numbers("scale", 3, "1 1 1")
    pose = np.eye(4)
    if origin := element.find("origin"):
        pose = from_rpy(origin.numbers("xyz", 3, "0 0 0"), origin.numbers("rpy", 3, "0 0 0"))
    yield from (Visual(shape, pose) for shape in mesh_shapes(file, scale, color))


def _toned(color: Sequence[float]) -> tuple[float, ...]:
    return tuple(np.clip(color, 0.12, _BRIGHTEST).round(3).tolist())


def mesh_shapes(file: Path, scale: Sequence[float], color: Sequence[float]) -> list[Shape]:
    """Return a mesh file as a shape for each of its colours. `color` serves where it has none."""
    data = mesh_bytes(file)
    name = f"visual-1-{hashlib.sha256(data).hexdigest()}"
    if (stored := cache.read(name)) is None:
        np.save(buffer := io.BytesIO(), _simplified(_triangles(file, data)).astype(np.float32))
        cache.write(name, stored := buffer.getvalue())
    rows, shapes = np.load(io.BytesIO(stored)).astype(float), list[Shape]()
    for own in np.unique(rows[:, 3], axis=0):
        corners = rows[(rows[:, 3] == own).all(1), :3] * scale
        corners = corners[:, ::-1] if np.prod(scale) < 0 else corners
        points, faces = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
        mesh: Any = points, faces.reshape(-1, 3)
        shapes.append(Shape(mesh[0], mesh[1], _toned(color if own[0] < 0 else own.tolist())))
    return shapes


def _triangles(file: Path, data: bytes) -> Array:
    """Four rows for each triangle: its corners, and then its colour."""
    reader = {".obj": _obj_parts, ".dae": _collada_parts}.get(file.suffix.lower())
    parts: list[tuple[Array, Any]] = []
    with suppress(Exception):  # A fault in a material or a texture costs only the colours.
        parts = list(reader(file)) if reader else []
    parts = parts or [(m.vertices[m.faces], _NO_COLOR) for m in read_meshes(data, file.suffix)]
    rows = np.concatenate(
        [np.hstack([t, np.broadcast_to(color, (len(t), 3))[:, None]]) for t, color in parts]
    )
    if not (len(rows) and np.isfinite(rows).all()):
        raise MeshError("it has no triangles, or a coordinate that is not a number")
    return rows


def _obj_parts(file: Path) -> Iterator[tuple[Array, Any]]:
    import trimesh

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    scene: Any = trimesh.load(file, force="scene", process=False)
    for mesh in scene.geometry.values():
        material, color = getattr(mesh.visual, "material", None), _NO_COLOR
        if material is not None and material.name and "kd" in material.kwargs:
            color = np.asarray(material.diffuse[:3]) / 255
        if getattr(material, "image", None) and min(mesh.visual.material.image.size) > 2:
            color = mesh.visual.to_color().vertex_colors[mesh.faces[:, 0], :3] / 255
        yield np.asarray(mesh.triangles), color


def _collada_parts(file: Path) -> Iterator[tuple[Array, Any]]:
    import collada

    document: Any = collada.Collada(str(file))
    for geometry in document.scene.objects("geometry"):
        for primitive in geometry.primitives():
            found = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
            if len(found) and found.vertex_index.shape[1:] == (3,):
                diffuse = primitive.material and primitive.material.effect.diffuse
                corners = found.vertex[found.vertex_index] * (document.assetInfo.unitmeter or 1)
                yield corners, diffuse[:3] if isinstance(diffuse, tuple) else _NO_COLOR


def _simplified(rows: Array) -> Array:
    """Keep the commonest colours, and merge near corners (Rossignac and Borrel, 1993)."""
    colors, which, counts = np.unique(
        (rows[:, 3] * 16).round() / 16, axis=0, return_inverse=True, return_counts=True
    )
    kept = colors[np.argsort(-counts, kind="stable")[:_MOST_COLORS]]
    rows[:, 3] = kept[np.abs(colors[:, None] - kept).sum(-1).argmin(1)][which.ravel()]
    points = rows[:, :3].reshape(-1, 3)
    if len(rows) <= _MOST_TRIANGLES or not (side := np.ptp(points, axis=0).max() / _CELLS):
        return rows
    cells = ((points - points.min(0)) / side).astype(int) @ (_CELLS + 2) ** np.arange(3)
    _, cell, sizes = np.unique(cells, return_inverse=True, return_counts=True)
    middles = np.transpose([np.bincount(cell, axis) / sizes for axis in points.T])
    faces = cell.reshape(-1, 3)
    rows[:, :3] = middles[faces]
    return rows[(faces != np.roll(faces, 1, axis=1)).all(1)]
