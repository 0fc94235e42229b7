"""The rectangles in which bodies may be put."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from .bodies import Body
from .faces import POINTS_UP, UP, Tilt, up_of
from .models.surfaces import Surface
from .scene import Pose, RegionSpec
from .transforms import Array, from_pose, inverse, moved

_ABOVE_SUPPORT = 0.003
_HOLLOW = 0.005
"""A floor that is this far below a body's top lies inside it."""


@dataclass(frozen=True, eq=False)
class Region:
    """A rectangle of `half` sides in the plane z = 0 of `frame`, when `support` is at `at`."""

    name: str
    spec: RegionSpec
    support: Body
    at: Pose
    frame: Array
    half: Array
    yaw: float | None
    """The one way that things in it must be turned."""

    def is_turned_right(self, yaw: float) -> bool:
        """Return whether the region takes a body with this yaw."""
        return self.yaw is None or abs(math.remainder(yaw - self.yaw, math.tau)) < 1e-5

    def tilt_fault(self, body: Body, tilt: Tilt) -> str | None:
        """Why a body may not rest in it at a tilt, or `None`."""
        ups = self.spec.ups
        if ups is not None and (np.array(ups) @ up_of(tilt)).max() <= POINTS_UP:
            return f"{body.label} is not the way up that region '{self.name}' asks"
        if not body.stands_at(tilt):
            return f"{body.label} does not rest on a stable face"
        return None

    @cached_property
    def pose(self) -> tuple[float, ...]:
        """The x, y, z and yaw of its middle."""
        return (*self.frame[:3, 3].tolist(), self.at[3])

    def local(self, x: float, y: float) -> tuple[float, float]:
        """A point of the world's plane, along the region's two sides from its middle."""
        x0, y0, _, yaw = self.pose
        cos, sin = math.cos(yaw), math.sin(yaw)
        return cos * (x - x0) + sin * (y - y0), cos * (y - y0) - sin * (x - x0)

    def is_in_the_air(self) -> bool:
        """Whether all of it lies above, below or beside the box around its support."""
        box = self.support.outline(self.at[4:])
        middle = moved(inverse(from_pose(self.at[:4])), self.frame[:3, 3])
        room = box.high - box.center + np.append(self.half, _ABOVE_SUPPORT)
        return bool((np.abs(middle - box.center) > room).any())

    @cached_property
    def _moved(self) -> Callable[[Pose], Region]:
        @lru_cache(256)
        def move(pose: Pose) -> Region:
            frame = from_pose(pose[:4]) @ inverse(from_pose(self.at[:4])) @ self.frame
            yaw = None if self.yaw is None else self.yaw + pose[3] - self.at[3]
            return replace(self, at=pose, frame=frame, yaw=yaw)

        return move

    def following(self, pose: Pose) -> Region | None:
        """The region when its support is at another pose, or `None` if that tips it over."""
        if pose == self.at:
            return self
        return self._moved(pose) if up_of(pose[4:]) @ up_of(self.at[4:]) > 1 - 1e-8 else None

    @classmethod
    def of(cls, name: str, spec: RegionSpec, support: Body) -> Region:
        """The region that a scene describes.

        Its defaults are the top of a fixed support, and the floor inside a hollow one that moves.
        """
        at = support.spec.pose
        low, high, center, _ = support.outline(at[4:])
        middle, size = np.array([*center[:2], high[2]]), (high - low)[:2]
        if support.spec.movable:
            given = (
                spec.center and moved(inverse(from_pose(at[:4])), (*spec.center, 0))[:2].tolist()
            )
            middle, size = _floor_inside(support, given or center[:2].tolist()) or (middle, size)
        x, y, z = moved(from_pose(at[:4]), middle)
        x, y = spec.center or (x, y)
        frame = from_pose((x, y, z if spec.height is None else spec.height, at[3]))
        return cls(name, spec, support, at, frame, np.array(spec.size or size) / 2, spec.yaw)


def _floor_inside(body: Body, point: Sequence[float]) -> tuple[Array, Array] | None:
    """The middle and the sides of the floor between the walls around a point, if there is one."""
    tilt = body.spec.pose[4:]
    low, high, _, _ = body.outline(tilt)
    solids = [solid.placed(from_pose((0, 0, 0, 0, *tilt))) for solid in body.geometry.solids]
    surfaces = [
        (Surface(solid.triangles(as_collides=True)), solid.margin * solid.is_grown)
        for solid in solids
    ]

    def free_run(start: Array, direction: Array) -> float:
        """How far a point goes until it meets the body or leaves the box around it."""
        runs = [float(max((high - start) @ direction, (low - start) @ direction))]
        for surface, margin in surfaces:
            distances = surface.crossings(start[None], direction[None])[0].distances
            runs += (distances[distances > 0] - margin).tolist()
        return min(runs)

    middle = np.array([*point, high[2] + _HOLLOW])
    middle[2] -= free_run(middle, -np.array(UP))
    if not low[2] + 1e-6 < middle[2] < high[2] - _HOLLOW:
        return None
    size, above = np.zeros(2), np.array([0, 0, (high[2] - middle[2]) / 4])
    for axis in (0, 1, 0):
        ahead, behind = (free_run(middle + above, sign * np.eye(3)[axis]) for sign in (1, -1))
        size[axis] = ahead + behind
        middle[axis] += (ahead - behind) / 2
    return middle.round(6), size.round(6)
