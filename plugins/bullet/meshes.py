"""The collision geometry of bodies and URDF links, as shapes to draw."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from .. import Shape
from .bodies import Body
from .physics import pb
from .transforms import Array, from_frame, to_frame


@lru_cache(256)
def _mesh(file: Path, scale: tuple[float, ...]) -> Shape:
    import trimesh

    mesh: Any = trimesh.load(file, force="mesh", skip_materials=True)
    return Shape((mesh.vertices * scale).round(5).tolist(), mesh.faces.tolist())


def _numbers(element: ElementTree.Element | None, key: str, default: str) -> list[float]:
    return [
        float(word) for word in (default if element is None else element.get(key, default)).split()
    ]


def _shape(geometry: ElementTree.Element, urdf: Path, scale: float) -> Shape | None:
    def sizes(key: str) -> list[float]:
        return [scale * number for number in _numbers(geometry, key, "1 1 1")]

    if geometry.tag == "box":
        return Shape.box(*sizes("size"))
    if geometry.tag in ("cylinder", "capsule"):
        return Shape.cylinder(*sizes("radius"), *sizes("length"))
    if geometry.tag == "sphere":
        return Shape.sphere(*sizes("radius"))
    name = geometry.get("filename", "").rpartition("://")[2]
    file = next(
        (folder / name for folder in urdf.absolute().parents if (folder / name).is_file()), None
    )
    return _mesh(file, tuple(sizes("scale"))) if file else None


@lru_cache(64)
def _links(urdf: Path, scale: float) -> dict[str, list[tuple[Shape, Array]]]:
    found: dict[str, list[tuple[Shape, Array]]] = {}
    for link in ElementTree.parse(urdf).iterfind("link"):
        parts = found[link.get("name", "")] = []
        for collision in link.iterfind("collision"):
            origin, geometry = collision.find("origin"), collision.find("geometry/*")
            position = [scale * number for number in _numbers(origin, "xyz", "0 0 0")]
            frame = from_frame(
                position, pb.getQuaternionFromEuler(_numbers(origin, "rpy", "0 0 0"))
            )
            if geometry is not None and (shape := _shape(geometry, urdf, scale)):
                parts.append((shape, frame))
    return found


def urdf_shapes(
    urdf: Path, scale: float, base: Array, body: int, client: int
) -> Iterator[tuple[int, Shape]]:
    """Each with the index of its link, as the links stand in PyBullet now."""
    frames = {pb.getBodyInfo(body, client)[0].decode(): (-1, base)}
    for index in range(pb.getNumJoints(body, client)):
        name = pb.getJointInfo(body, index, client)[12].decode()
        frames[name] = index, from_frame(*pb.getLinkState(body, index, 0, 1, client)[4:6])
    for name, (index, frame) in frames.items():
        for shape, offset in _links(urdf, scale).get(name, ()):
            yield index, shape.at(*to_frame(frame @ offset))


def body_shapes(body: Body, client: int) -> list[Shape]:
    spec, frame = body.spec, body.frame @ body.tilt
    if spec.shape == "urdf" and spec.file:
        return [shape for _, shape in urdf_shapes(spec.file, spec.size[0], frame, body.id, client)]
    shape = _mesh(spec.file, spec.size * 3) if spec.file else getattr(Shape, spec.shape)(*spec.size)
    return [shape.at(*to_frame(frame))]
