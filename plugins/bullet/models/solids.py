"""Collision geometry, modelled as PyBullet models it so that both measure the same gaps.

PyBullet grows a convex mesh by a margin of 1 mm, and rounds the edges of a box or a cylinder by as
much. It takes a URDF's cylinder for a convex mesh with 32 sides. A concave mesh has no margin.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np

from ... import Shape
from .. import kernel
from ..transforms import Array, moved, to_frame
from .decomposition import read_decomposed, scaled_meshes
from .hulls import cover_box, cover_cylinder, hull, read_hulls
from .mesh_files import Mesh, MeshError, mesh_bytes, read_meshes
from .surfaces import Surface

MARGIN = 0.001
_SIDES = 32
_FINE_SIDES, _RINGS = 64, 16
CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))
"""The corners of a box whose half sides are 1."""


@dataclass(frozen=True, eq=False)
class Solid:
    """One collision shape, at `pose` in the frame of its link or body.

    `size` is a box's sides, or a radius and then a length along z. A `prism` is a URDF's cylinder.
    `hulls` are convex meshes, and `triangles` is a concave mesh, which is only a surface. `source`
    is a mesh's file and scale. If the hulls are its decomposition, `original` reads the mesh.
    """

    kind: Literal["box", "sphere", "cylinder", "prism", "capsule", "hulls", "triangles"]
    size: tuple[float, ...]
    pose: Array
    meshes: tuple[Mesh, ...] = ()
    cover: Array | None = None
    centroid: Sequence[float] | Array = (0, 0, 0)
    margin: float = MARGIN
    source: tuple[Path, Sequence[float]] | None = None
    original: Callable[[], list[Mesh]] | None = None

    @classmethod
    def of_file(cls, file: Path, scale: Sequence[float], pose: Array, *, concave: bool) -> Solid:
        """Raises `MeshError` if the file cannot be read."""
        try:
            if not concave:
                return cls("hulls", (), pose, *read_hulls(file, scale), source=(file, scale))
            parts = read_meshes(mesh_bytes(file), file.suffix)
        except OSError as error:
            raise MeshError(error.strerror) from None
        corners = (
            np.concatenate([part.vertices[part.faces] for part in parts]).reshape(-1, 3) * scale
        )
        mesh = Mesh(corners, np.arange(len(corners)).reshape(-1, 3))
        middle = (corners.min(0) + corners.max(0)) / 2
        cover = cover_box((corners.max(0) - middle).tolist()) + np.append(middle, 0)
        return cls("triangles", (), pose, (mesh,), cover, middle, 0, (file, scale))

    def decomposed(self, *, always: bool) -> Solid:
        """A mesh as convex pieces that keep its hollows: any if `always`, or else deep ones.

        Raises `MeshError` if that cannot be done.
        """
        if self.source is None:
            return self
        if (found := read_decomposed(*self.source, always=always)) is None:
            return Solid.of_file(*self.source, self.pose, concave=False)
        return Solid("hulls", (), self.pose, *found, original=partial(scaled_meshes, *self.source))

    @property
    def is_grown(self) -> bool:
        """Whether its margin lies outside its sizes or its mesh."""
        return self.kind in ("prism", "hulls")

    def placed(self, pose: Array) -> Solid:
        """The same shape, in a frame where its present frame is at `pose`."""
        return replace(self, pose=pose @ self.pose)

    def triangles(self, *, as_collides: bool = False) -> Array:
        """Its surface without the margin, as three points for each triangle.

        For a decomposed mesh they are those of its file, or with `as_collides` those of its pieces.
        """
        meshes = self.original() if self.original and not as_collides else self.meshes
        meshes = meshes or [hull(self._outline_points())]
        return moved(self.pose, np.concatenate([mesh.vertices[mesh.faces] for mesh in meshes]))

    def _outline_points(self) -> Array:
        """Points whose hull is a primitive. A round one gets a flat side at each of its axes."""
        if self.kind == "box":
            return CORNERS * self.size / 2
        radius, half = self.size[0], self.size[1] / 2 if self.size[1:] else 0
        rings = [(radius, -half), (radius, half)]
        if self.kind in ("sphere", "capsule"):
            slopes = ((index + 0.5) * math.pi / _RINGS - math.pi / 2 for index in range(_RINGS))
            rings = [
                (radius * math.cos(a), radius * math.sin(a) + math.copysign(half, a))
                for a in slopes
            ]
        angles = (np.arange(_FINE_SIDES) + 0.5) * math.tau / _FINE_SIDES
        return np.array([(r * math.cos(a), r * math.sin(a), z) for r, z in rings for a in angles])

    def _own_pieces(self) -> tuple[list[kernel.Pieces], Array]:
        """The convex pieces and the enclosing spheres, before `pose` moves them."""
        grown = np.array([0, 0, 0, self.margin])
        if self.cover is not None:
            is_convex = self.kind == "hulls"
            groups = [m.vertices[None] if is_convex else m.vertices[m.faces] for m in self.meshes]
            return [kernel.Pieces(points, self.margin) for points in groups], self.cover + grown
        if self.kind == "box":
            half = np.array(self.size) / 2
            edge = min(MARGIN, *half)
            return [kernel.Pieces((CORNERS * (half - edge))[None], edge)], cover_box(half.tolist())
        radius = self.size[0]
        if self.kind == "sphere":
            return [kernel.Pieces(np.zeros((1, 1, 3)), radius)], np.array([[0, 0, 0, radius]])
        height, ends = self.size[1] / 2, np.array([[[0, 0, -1.0], [0, 0, 1.0]]])
        if self.kind == "capsule":
            return [kernel.Pieces(ends * height, radius)], cover_cylinder(radius, height + radius)
        if self.kind == "cylinder":
            edge = min(MARGIN, radius, height / 2)
            piece = kernel.Pieces(ends * (height - edge), edge, radius - edge)
            return [piece], cover_cylinder(radius, height)
        angles = np.arange(_SIDES) * math.tau / _SIDES
        ring = radius * np.stack([np.sin(angles), np.cos(angles), 0 * angles], axis=1)
        points = (ring + ends[0, :, None] * height).reshape(1, -1, 3)
        return [kernel.Pieces(points, MARGIN)], cover_cylinder(radius, height) + grown

    @cached_property
    def convex(self) -> tuple[list[kernel.Pieces], Array]:
        """The convex pieces, and the spheres that enclose them, in the frame of the link."""
        pieces, spheres = self._own_pieces()
        return (
            [each._replace(points=moved(self.pose, each.points)) for each in pieces],
            np.column_stack([moved(self.pose, spheres[:, :3]), spheres[:, 3]]),
        )

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The least and the greatest coordinates of its points."""
        rim = np.sqrt(np.maximum(1 - self.pose[:3, 2] ** 2, 0))
        pieces = [(each.points, each.radius + each.disc * rim) for each in self.convex[0]]
        return (
            np.min([points.min((0, 1)) - beyond for points, beyond in pieces], axis=0),
            np.max([points.max((0, 1)) + beyond for points, beyond in pieces], axis=0),
        )

    @cached_property
    def _drawn(self) -> list[Shape]:
        if self.meshes:
            return [Shape(m.vertices.round(5).tolist(), m.faces.tolist()) for m in self.meshes]
        if self.kind in ("box", "sphere"):
            return [getattr(Shape, self.kind)(*self.size)]
        radius, length = self.size
        return [Shape.cylinder(radius, length + 2 * radius * (self.kind == "capsule"))]

    def shapes(self, frame: Array, color: Sequence[float]) -> list[Shape]:
        """How to draw it, when its link is at `frame`."""
        return [shape.at(*to_frame(frame @ self.pose), color) for shape in self._drawn]


class Geometry:
    """The solids of one link or body. `low` and `high` bound them in its frame."""

    def __init__(self, solids: Sequence[Solid]) -> None:
        self.solids = tuple(solids)
        self.low: Array = np.min([solid.bounds[0] for solid in solids], axis=0)
        self.high: Array = np.max([solid.bounds[1] for solid in solids], axis=0)
        self.center = (self.low + self.high) / 2
        self.radius = math.dist(self.high, self.center)

    @cached_property
    def shape(self) -> kernel.CollisionShape:
        """All its solids as one shape of the kernel."""
        pieces = [piece for solid in self.solids for piece in solid.convex[0]]
        return kernel.CollisionShape(
            pieces, np.concatenate([solid.convex[1] for solid in self.solids])
        )

    @cached_property
    def corners(self) -> Array:
        """The eight corners of the box around it."""
        return self.center + CORNERS * (self.high - self.center)

    @cached_property
    def surface(self) -> Surface:
        """The triangles of all its solids, with those that lie inside one another."""
        return Surface(np.concatenate([solid.triangles() for solid in self.solids]))

    def centroid(self) -> Array:
        """The centre of its volume. Several solids count by the boxes around them."""
        weights = [np.prod(np.subtract(*solid.bounds[::-1])) + 1e-18 for solid in self.solids]
        centers = [moved(solid.pose, np.asarray(solid.centroid)) for solid in self.solids]
        return np.average(centers, axis=0, weights=weights)

    def shapes(self, frame: Array, color: Sequence[float]) -> list[Shape]:
        """Return how to draw it, when its link or body is at `frame`."""
        return [shape for solid in self.solids for shape in solid.shapes(frame, color)]
