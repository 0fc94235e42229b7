"""The joint of a drawer or a door, and where its value puts the links beyond it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .models.solids import Geometry
from .scene import Pose
from .transforms import Array, from_pose, inverse, moved, rounded, to_pose, yaw_of

OPEN_ENOUGH = 0.5
"""A drawer or a door counts as open from this part of the way on."""
_REMEMBERED_POSES, _REMEMBERED_WAYS = 512, 32


@dataclass(frozen=True, eq=False)
class BodyJoint:
    """A joint of the fixed body `base`. It turns about the z axis of `axis`, or `slides` along it.

    `axis` is in the world. The scene has the joint at `start`, and its moving part at `pose`.
    `handle` is the geometry to take hold of, if the scene or the URDF names one.
    """

    base: str
    axis: Array
    slides: bool
    limits: tuple[float, float]
    start: float
    closed: float
    opened: float
    pose: Pose
    handle: Geometry | None

    @cached_property
    def stays_level(self) -> bool:
        """Whether things can lie on the moving part, since it never tilts."""
        return self.slides or abs(self.axis[2, 2]) > 1 - 1e-8

    def motion(self, value: float) -> Array:
        """The transform in the world from where the scene has the part to where a value puts it."""
        change = value - self.start
        step = from_pose((0, 0, change, 0) if self.slides else (0, 0, 0, change))
        return self.axis @ step @ inverse(self.axis)

    def frame_at(self, value: float) -> Array:
        """The frame of the moving part at a value."""
        return self.motion(value) @ from_pose(self.pose)

    @cached_property
    def frames_at(self) -> Callable[[tuple[float, ...]], Array]:
        """Gives the frames at some values, and remembers them for each grasp that is tried."""
        return lru_cache(_REMEMBERED_WAYS)(lambda values: np.array([*map(self.frame_at, values)]))

    def pose_at(self, value: float) -> Pose:
        """The pose of the moving part at a value."""
        return self.pose if value == self.start else self._poses(value)

    @cached_property
    def _poses(self) -> Callable[[float], Pose]:
        return lru_cache(_REMEMBERED_POSES)(lambda value: to_pose(self.frame_at(value)))

    def value_at(self, frame: Array) -> float:
        """The value that brings the moving part nearest to a frame."""
        step = inverse(self.axis) @ frame @ inverse(from_pose(self.pose)) @ self.axis
        if self.slides:
            return self.start + float(step[2, 3])
        middle = (self.closed + self.opened) / 2
        return middle + math.remainder(self.start + yaw_of(step) - middle, math.tau)

    def carried(self, pose: Pose, value: float, *, back: bool = False) -> Pose:
        """Where a value takes a body that lies on the part, or with `back` where it came from."""
        if value == self.start:
            return pose
        motion = inverse(self.motion(value)) if back else self.motion(value)
        yaw = math.remainder(pose[3] + yaw_of(motion), math.tau)
        return rounded((*moved(motion, pose[:3]), yaw, *pose[4:]))

    def value_of(self, part: float) -> float:
        """The value at a part of the way from closed to open."""
        return round(self.closed + part * (self.opened - self.closed), 6)

    def is_open(self, value: float) -> bool:
        """Whether a value is far enough from closed, and within the limits."""
        part = (value - self.closed) / (self.opened - self.closed)
        return part >= OPEN_ENOUGH and self.allows(value)

    def allows(self, value: float, beyond: float = 1e-6) -> bool:
        """Whether a value is within the joint's limits, or at most so far `beyond`."""
        return self.limits[0] - beyond <= value <= self.limits[1] + beyond

    def opening_direction(self, point: Array) -> Array:
        """The way that a point of the closed part starts to go as it opens, in the part's frame."""
        before, after = (self.frame_at(self.value_of(part)) for part in (0, 0.01))
        step = moved(inverse(before) @ after, point) - point
        return step / max(float(np.linalg.norm(step)), 1e-12)
