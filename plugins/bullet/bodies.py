"""Rigid bodies, and the regions on them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from . import kernel
from .faces import UP, Tilt, is_stable, stable_faces, tilts_for, up_of
from .joints import BodyJoint
from .models.mesh_files import MeshError
from .models.solids import Geometry, Solid
from .models.surfaces import Surface
from .models.urdf import UrdfModel, read_urdf
from .multibodies import load_body
from .pybullet_import import pb
from .scene import BodySpec
from .transforms import (
    Array,
    Grasp,
    from_frame,
    from_grasp,
    from_pose,
    from_rpy,
    inverse,
    moved,
    to_frame,
    width_of,
)

_DEFAULT_MASS = 0.1
_REMEMBERED_POSES = 256


class Obstacle:
    """Some geometry at `frame`: a body, or a link of a robot that stands still."""

    def __init__(self, name: str, geometry: Geometry, frame: Array, client: int) -> None:
        self.name, self.geometry, self.frame, self.client = name, geometry, frame, client
        self.low, self.high = geometry.low, geometry.high
        self.center, self.radius = geometry.center, geometry.radius

    @property
    def label(self) -> str:
        """What a message calls it."""
        return f"'{self.name}'"

    @cached_property
    def placement(self) -> kernel.Placement:
        """Its shape at its pose, as the kernel takes an obstacle."""
        return kernel.Placement(self.geometry.shape, self.frame)

    @cached_property
    def middle(self) -> list[float]:
        """The centre of the sphere of `radius` around it."""
        return moved(self.frame, self.center).tolist()

    def is_near(self, other: Obstacle, gap: float = 0) -> bool:
        """Return whether the spheres around the two are at most `gap` apart, or touch."""
        return math.dist(self.middle, other.middle) <= self.radius + max(gap, 0) + other.radius

    def in_bullet(self) -> tuple[int, int]:
        """Its body and link in PyBullet, which has been told where it now is."""
        raise NotImplementedError

    def bullet_gap(self, other: Obstacle, within: float) -> float:
        """The gap as PyBullet measures it: negative for an overlap, and at most `within`."""
        (body, link), (other_body, other_link) = self.in_bullet(), other.in_bullet()
        found = pb.getClosestPoints(
            body, other_body, within, link, other_link, physicsClientId=self.client
        )
        return min([point[8] for point in found], default=within)

    def least_gaps(self, points: Array) -> Array:
        """For points in an array of any shape, a lower bound on the distance to it."""
        local = (points - self.frame[:3, 3]) @ self.frame[:3, :3] - self.center
        outside = np.maximum(np.abs(local) - (self.high - self.center), 0)
        return np.sqrt((outside * outside).sum(-1))


@lru_cache(256)
def _primitive(shape: Any, size: tuple[float, ...]) -> Geometry:
    return Geometry([Solid(shape, size, np.eye(4))])


def _stance(geometry: Geometry, *pose: float) -> tuple[Array, kernel.Placement, list[float]]:
    """The `frame`, `placement` and `middle` of a body at a pose."""
    frame = from_pose(pose)
    return frame, kernel.Placement(geometry.shape, frame), moved(frame, geometry.center).tolist()


def _with_hollows(solid: Solid, spec: BodySpec) -> Solid:
    """PyBullet finds no distance between two concave meshes, so one that moves is decomposed."""
    if solid.source is None:
        return solid
    if not spec.movable:
        is_changed = spec.concave and solid.kind == "hulls"
        return Solid.of_file(*solid.source, solid.pose, concave=True) if is_changed else solid
    if spec.concave is False:
        return Solid.of_file(*solid.source, solid.pose, concave=False)
    is_asked = spec.concave or solid.kind == "triangles"
    return solid.decomposed(always=bool(is_asked)) if is_asked or spec.shape == "mesh" else solid


class Outline(NamedTuple):
    """The box around a body that is tilted but has no yaw. A round one looks so at every yaw."""

    low: Array
    high: Array
    center: Array
    is_round: bool


class BodyModel:
    """What a body's entry and its file say. `geometry` is in its own frame, before its tilt.

    A part of a URDF is given as the `urdf`, and the `poses` of the links that belong to it.
    """

    def __init__(
        self,
        spec: BodySpec,
        urdf: UrdfModel | None = None,
        poses: Mapping[str, Array] | None = None,
    ) -> None:
        self.urdf, self.links = urdf, poses or {}
        masses: list[tuple[float, Array]] = []
        if spec.file is None or spec.entry is None:
            self.geometry = _primitive(spec.shape, spec.size)
        else:
            try:
                if spec.shape == "urdf":
                    self.urdf = urdf = urdf or read_urdf(spec.file, spec.size[0])
                    self.links = poses or urdf.poses({})
                    links = [(urdf.links[name], pose) for name, pose in self.links.items()]
                    solids = [
                        s.placed(p) for k, p in links if k.geometry for s in k.geometry.solids
                    ]
                    masses = [(abs(k.mass), (p @ k.inertial)[:3, 3]) for k, p in links if k.mass]
                else:
                    is_surface = not spec.movable and spec.concave is not False
                    solids = [
                        Solid.of_file(spec.file, spec.size * 3, np.eye(4), concave=is_surface)
                    ]
                if not solids:
                    raise spec.entry.error(f"'{spec.name}' has no collision shape", at_key=True)
                self.geometry = Geometry([_with_hollows(solid, spec) for solid in solids])
            except MeshError as error:
                raise spec.entry.error(f"cannot load {spec.file}: {error}", at_key=True) from None
        total = sum(mass for mass, _ in masses)
        self.mass = spec.mass or total or _DEFAULT_MASS
        self.center_of_mass: Sequence[float] = spec.center_of_mass or (0.0, 0.0, 0.0)
        if spec.file and spec.center_of_mass is None:
            weighted = [mass / total * center for mass, center in masses]
            self.center_of_mass = np.sum(weighted or [self.geometry.centroid()], axis=0).tolist()


class Body(Obstacle):
    """When it is upright, its frame is level. `low` and `high` bound it in that frame.

    With `falls`, PyBullet gives it its mass. A body that is not `solid` serves for distances only,
    and no ray meets it. A `model` saves reading its files again.
    """

    def __init__(
        self,
        spec: BodySpec,
        client: int,
        *,
        falls: bool = False,
        solid: bool = True,
        model: BodyModel | None = None,
    ) -> None:
        self.spec, self.model = spec, model or BodyModel(spec)
        self._falls, self._is_solid = falls, solid
        self.is_round = spec.shape == "sphere" or (spec.shape == "cylinder" and not any(spec.tilt))
        geometry, tilt = self.model.geometry, from_rpy((0, 0, 0), (*spec.tilt, 0))
        if any(spec.tilt):
            geometry = Geometry([each.placed(tilt) for each in geometry.solids])
        super().__init__(spec.name, geometry, from_pose(spec.pose), client)
        self._inertial = tilt @ from_pose((*self.model.center_of_mass, 0))
        self._pose: Sequence[float] | None = spec.pose
        self._has_moved = True
        self.grasps: dict[object, Any] = {}
        """The lists of its grasps that have been worked out."""
        self._stance = lru_cache(_REMEMBERED_POSES)(partial(_stance, geometry))
        self._outlines: dict[Tilt, Outline] = {
            (): Outline(self.low, self.high, self.center, self.is_round)
        }
        self.joint: BodyJoint | None = None
        """The joint that moves it, if it is a drawer or a door."""
        self.start: Any = spec.pose
        """The value of its pose as the scene has it, in any of the forms of `poses.py`."""
        self.drawers: Mapping[str, BodyJoint] = {}
        """The joints of the task's drawers, in which it may lie, by name."""
        self.fitted: set[str] = set()
        """For a drawer or a door, the names of the other parts of its furniture that it touches."""

    @property
    def center_of_mass(self) -> Array:
        """Its centre of mass, in its frame."""
        return self._inertial[:3, 3]

    @property
    def surface(self) -> Surface:
        """Its triangles, in its frame."""
        return self.geometry.surface

    @cached_property
    def faces(self) -> Array:
        """For each face on which it can rest, the direction in its frame that is then up.

        One that starts upright is taken to stand so, and that face comes first.
        """
        if self.spec.shape == "sphere":
            return np.array([UP])
        found = stable_faces(self.surface.points, self.center_of_mass)
        return found if self.spec.pose[4:] else np.vstack([UP, found])

    def stands_at(self, tilt: Tilt) -> bool:
        """Whether it rests on a stable face at a tilt."""
        return not (tilt or self.spec.pose[4:]) or is_stable(tilt, self.faces)

    def tilts(self, ups: Sequence[Sequence[float]] | None = (UP,)) -> list[Tilt]:
        """The clearly different tilts at which it rests with one of some axes up, or any."""
        return [()] if ups == (UP,) and not self.spec.pose[4:] else tilts_for(ups, self.faces)

    def outline(self, tilt: Tilt) -> Outline:
        """Return the box around it at a tilt."""
        if tilt not in self._outlines:
            turn = from_pose((0, 0, 0, 0, *tilt))
            box = Geometry([each.placed(turn) for each in self.geometry.solids])
            is_round = self.is_round and abs(up_of(tilt)[2]) > 1 - 1e-6
            self._outlines[tilt] = Outline(box.low, box.high, box.center, is_round)
        return self._outlines[tilt]

    def move(self, frame: Array) -> None:
        """Move the body to any pose, given as a 4-by-4 matrix."""
        self.frame, self._pose, self._has_moved = frame, None, True
        for derived in ("placement", "middle"):
            self.__dict__.pop(derived, None)

    def stand(self, pose: Sequence[float]) -> None:
        """Move it to a pose. That costs nothing if it is there already."""
        if pose != self._pose:
            self.frame, self.placement, self.middle = self._stance(*pose)
            self._pose, self._has_moved = pose, True

    @cached_property
    def _id(self) -> int:
        model = self.model
        source = model.urdf and model.urdf.links[model.urdf.root]
        mass = model.mass * self._falls
        made = load_body(model.geometry, mass, model.center_of_mass, source, self.client)
        if not self._is_solid:
            pb.setCollisionFilterGroupMask(made, -1, 0, 0, self.client)
        return made

    @property
    def id(self) -> int:
        """PyBullet hears of it and its moves only now, since most questions never get that far."""
        if self._has_moved:
            frame, self._has_moved = to_frame(self.frame @ self._inertial), False
            pb.resetBasePositionAndOrientation(self._id, *frame, self.client)
        return self._id

    def in_bullet(self) -> tuple[int, int]:
        """Return its body and link in PyBullet, which is told where it now is."""
        return self.id, -1

    def put(self, frame: Array) -> None:
        """Move it at once, in a world that is being simulated."""
        self.move(frame)
        self.in_bullet()

    def locate(self) -> Array:
        """Its frame, where the simulation has taken it."""
        found = pb.getBasePositionAndOrientation(self.id, self.client)
        return from_frame(*found) @ inverse(self._inertial)

    def is_moving(self) -> bool:
        """Return whether the simulated body still moves or turns noticeably."""
        linear, angular = pb.getBaseVelocity(self.id, self.client)
        return math.hypot(*linear) > 0.002 or math.hypot(*angular) > 0.02


class Load:
    """A body in the hand. `grasp` is the tool's frame in the body's, and `offset` its inverse.

    The fingers are closed to `width`, or with `None` count as open.
    """

    def __init__(self, body: Body, grasp: Array, width: float | None = None) -> None:
        self.body, self.grasp, self.offset, self.width = body, grasp, inverse(grasp), width

    @classmethod
    def of(cls, body: Body, grasp: Grasp) -> Load:
        """Return the load of a body in a grasp, as a plan gives it."""
        return cls(body, from_grasp(grasp), width_of(grasp))

    @cached_property
    def placement(self) -> kernel.Placement:
        """The body in the tool's frame."""
        return kernel.Placement(self.body.geometry.shape, self.offset)

    @cached_property
    def closed(self) -> Load:
        """The same with the fingers closed, which without a width is on the box around the body."""
        if self.width is not None:
            return self
        sides = self.body.high - self.body.low
        width = sides[0] if self.body.is_round else np.abs(self.grasp[:3, 1]) @ sides
        return Load(self.body, self.grasp, round(float(width), 5))

    def is_same(self, other: Load | None) -> bool:
        """Return whether the other load is the same body in the same grasp."""
        same = other and other.body is self.body and other.grasp.tobytes() == self.grasp.tobytes()
        return bool(same and other and other.width == self.width)
