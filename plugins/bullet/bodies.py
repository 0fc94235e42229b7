"""Rigid bodies in PyBullet, and the regions on them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .physics import pb
from .scene import BodySpec, RegionSpec
from .transforms import Array, from_frame, from_pose, inverse, to_frame


class Obstacle(Protocol):
    """A body, or a robot that stands still."""

    name: str

    @property
    def id(self) -> int: ...
    @property
    def radius(self) -> float: ...
    def middle(self) -> list[float]: ...
    def least_gaps(self, points: Array) -> Array: ...


class Body:
    """Its frame is level and turns with its yaw. `low` and `high` bound it in that frame."""

    def __init__(self, spec: BodySpec, client: int, *, falls: bool = False) -> None:
        self.spec, self.name, self._client = spec, spec.name, client
        self.is_round = spec.shape == "sphere" or (spec.shape == "cylinder" and not any(spec.tilt))
        try:
            self._id = self._create(falls)
        except pb.error:
            hint = "a mesh must be an OBJ or STL file, and a URDF's meshes must exist"
            raise spec.entry.error(f"PyBullet cannot load {spec.file}", hint, at_key=True) from None
        self.tilt = from_frame((0, 0, 0), pb.getQuaternionFromEuler((*spec.tilt, 0)))
        # PyBullet places a body by its centre of mass.
        self._offset = self.tilt @ from_frame(*pb.getBasePositionAndOrientation(self._id, client))
        self.frame = np.eye(4)
        self.move(self.frame)
        self.low, self.high = self._bounds()
        self.center = (self.low + self.high) / 2
        self.radius = float(np.linalg.norm(self.high - self.center))
        self.move(from_pose(spec.pose))

    def _create(self, falls: bool) -> int:
        spec, client = self.spec, self._client
        if spec.shape == "urdf":
            return pb.loadURDF(
                str(spec.file),
                useFixedBase=not falls,
                globalScaling=spec.size[0],
                flags=pb.URDF_IGNORE_VISUAL_SHAPES,
                physicsClientId=client,
            )
        if spec.shape == "mesh":
            # PyBullet finds no distance between two concave meshes, so a movable one is its hull.
            flags = 0 if spec.movable else pb.GEOM_FORCE_CONCAVE_TRIMESH
            kind, form = (
                pb.GEOM_MESH,
                {"fileName": str(spec.file), "meshScale": spec.size * 3, "flags": flags},
            )
        elif spec.shape == "box":
            kind, form = pb.GEOM_BOX, {"halfExtents": [side / 2 for side in spec.size]}
        elif spec.shape == "cylinder":
            kind, form = pb.GEOM_CYLINDER, {"radius": spec.size[0], "height": spec.size[1]}
        else:
            kind, form = pb.GEOM_SPHERE, {"radius": spec.size[0]}
        shape = pb.createCollisionShape(kind, **form, physicsClientId=client)
        return pb.createMultiBody(
            spec.mass * falls,
            shape,
            baseInertialFramePosition=spec.center_of_mass,
            physicsClientId=client,
        )

    def _bounds(self) -> tuple[Array, Array]:
        spec, client = self.spec, self._client
        if spec.shape == "box" and not any(spec.tilt):
            return -np.array(spec.size) / 2, np.array(spec.size) / 2
        # PyBullet's boxes around a body are loose, so measure to a wall on each side.
        links = range(-1, pb.getNumJoints(self.id, client))
        boxes = np.array([pb.getAABB(self.id, link, client) for link in links])
        reach = float(np.abs(boxes).max()) + 0.01
        wall = pb.createCollisionShape(pb.GEOM_BOX, halfExtents=[reach] * 3, physicsClientId=client)
        sides: list[float] = []
        for direction in (*-np.eye(3), *np.eye(3)):
            points = pb.getClosestPoints(
                self.id, -1, 3 * reach, collisionShapeB=wall,
                collisionShapePositionB=(2 * reach * direction).tolist(), physicsClientId=client,
            )  # fmt: skip
            if not points:
                raise spec.entry.error(f"'{self.name}' has no collision shape", at_key=True)
            sides.append(reach - min(point[8] for point in points))
        return -np.array(sides[:3]), np.array(sides[3:])

    def move(self, frame: Array) -> None:
        self.frame, self._has_moved = frame, True

    @property
    def id(self) -> int:
        """PyBullet hears of a move only now, since most questions never get as far as it."""
        if self._has_moved:
            frame, self._has_moved = to_frame(self.frame @ self._offset), False
            pb.resetBasePositionAndOrientation(self._id, *frame, self._client)
        return self._id

    def put(self, frame: Array) -> None:
        """Move it at once, in a world that is being simulated."""
        self.frame, self._has_moved = frame, False
        pb.resetBasePositionAndOrientation(self._id, *to_frame(frame @ self._offset), self._client)

    def locate(self) -> Array:
        """Its frame, where the simulation has taken it."""
        return from_frame(*pb.getBasePositionAndOrientation(self.id, self._client)) @ inverse(
            self._offset
        )

    def is_moving(self) -> bool:
        linear, angular = pb.getBaseVelocity(self.id, self._client)
        return math.hypot(*linear) > 0.002 or math.hypot(*angular) > 0.02

    def middle(self) -> list[float]:
        return (self.frame[:3] @ (*self.center, 1)).tolist()

    def distance(self, other: Obstacle, within: float) -> float:
        """The gap to another body, negative if they overlap, and at most `within`."""
        points = pb.getClosestPoints(self.id, other.id, within, physicsClientId=self._client)
        return min([point[8] for point in points], default=within)

    def gap_to_point(self, point: Array, probe: int, within: float) -> float:
        points = pb.getClosestPoints(
            self.id, -1, within, collisionShapeB=probe,
            collisionShapePositionB=point.tolist(), physicsClientId=self._client,
        )  # fmt: skip
        return min([each[8] for each in points], default=within)

    def least_gaps(self, points: Array) -> Array:
        """For points of any shape of array, a lower bound on the distance to this body."""
        local = (points - self.frame[:3, 3]) @ self.frame[:3, :3] - self.center
        outside = np.maximum(np.abs(local) - (self.high - self.center), 0)
        return np.sqrt((outside * outside).sum(-1))


@dataclass(frozen=True)
class Region:
    """A rectangle of `half` sides in the plane z = 0 of `frame`."""

    support: Body
    frame: Array
    half: Array
    yaw: float | None
    """The one way that things in it must be turned."""

    def is_turned_right(self, yaw: float) -> bool:
        return self.yaw is None or abs(math.remainder(yaw - self.yaw, math.tau)) < 1e-5

    @classmethod
    def of(cls, spec: RegionSpec, support: Body) -> Region:
        x, y, z, _ = support.frame @ (*support.center[:2], support.high[2], 1)
        x, y = spec.center or (x, y)
        frame = from_pose((x, y, z if spec.height is None else spec.height, support.spec.pose[3]))
        return cls(
            support, frame, np.array(spec.size or (support.high - support.low)[:2]) / 2, spec.yaw
        )
