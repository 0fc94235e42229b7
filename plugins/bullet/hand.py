"""The links that move with the tool, and how its fingers close."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from . import kernel
from .arm import Arm
from .models.solids import Geometry
from .models.urdf import Joint, value_of
from .transforms import Array, inverse, moved

PAD_SLACK = 0.005
"""A finger must be clear of a body until it is this near to where a grasp closes it."""
_ALIGNED = 0.9
_FAR = 1.0
_SPARE = 0.008
_STROKE_STEPS = 9
_PAD = 0.02
"""The part of a finger that touches a body starts at most this far behind the tool's origin."""


class Finger(NamedTuple):
    """A held joint that slides some `links` along the tool's y axis.

    `face` is the y of their inner face. The joint stands at `opened`, and closes towards `closed`.
    """

    joint: Joint
    links: tuple[str, ...]
    face: float
    opened: float
    closed: float


class Hand:
    """`fingers` are two that face each other and slide, or none.

    `joints` are all that move within the hand. A width of `None` leaves them open, and so does
    any width unless the hand `closes`.
    """

    def __init__(self, arm: Arm, *, closes: bool = True) -> None:
        self._arm, self._closes = arm, closes
        self._links = [link for link in arm.links if link.frame == arm.last]
        joints = (j for j in arm.model.joints.values() if j.slides and j not in arm.moving)
        found = [finger for joint in joints if (finger := self._finger(joint))]
        face_each_other = len(found) == 2 and found[0].face * found[1].face < 0
        self.fingers: Sequence[Finger] = found if face_each_other else ()
        above = (joint for link in self._links for joint in arm.model.joints_to(link.name))
        self.joints = [
            joint
            for joint in dict.fromkeys(above)
            if joint.moves and joint not in arm.moving and arm.placed[joint.child][0] == arm.last
        ]
        self._placed = [
            kernel.Placement(link.geometry.shape, arm.from_tool(link.name)) for link in self._links
        ]
        self._arms: dict[float | None, Arm] = {None: arm}
        self._placements: dict[Arm, list[tuple[kernel.CollisionShape, Array]]] = {}

    def _gap(self, values: dict[str, float]) -> float:
        """The gap between the pads, with some of the hand's joints at other values."""
        arm = self._arm
        poses = arm.model.poses(arm.held | values)
        back = inverse(poses[arm.tool] @ arm.tool_frame)
        faces: dict[float, float] = {}
        for name, side, points in self._pads:
            face = float((side * moved(back @ poses[name], points)[:, 1]).min())
            faces[side] = min(faces.get(side, math.inf), face)
        return sum(faces.values()) if len(faces) == 2 else math.inf

    @cached_property
    def _pads(self) -> list[tuple[str, float, Array]]:
        """The links that reach the tool's origin, each with its side and its points there."""
        found: list[tuple[str, float, Array]] = []
        for link in self._links:
            points = _points(link.geometry)
            placed = moved(self._arm.from_tool(link.name), points)
            if (is_near := placed[:, 2] >= -_PAD).any():
                found.append(
                    (link.name, math.copysign(1, placed[is_near, 1].mean()), points[is_near])
                )
        return found

    @cached_property
    def _stroke(self) -> tuple[dict[str, Array], Array]:
        """The values of the joints that lead, and the rising gaps at them, from closed to open."""
        held, parts = self._arm.held, np.linspace(1, 0, 2 if self.fingers else _STROKE_STEPS)
        leaders = [j for j in self.joints if j.name in held and math.isfinite(j.upper - j.lower)]
        opened, values = self._gap({}), dict[str, Array]()
        for joint in leaders if opened < math.inf else ():
            start = held[joint.name]
            gaps = {
                end: self._gap({joint.name: (start + end) / 2})
                for end in (joint.lower, joint.upper)
            }
            if gaps[end := min(gaps, key=gaps.__getitem__)] < opened - 1e-4:
                values[joint.name] = start + parts * (end - start)
        rows = ({name: row[i] for name, row in values.items()} for i in range(len(parts)))
        return values, np.minimum.accumulate([self._gap(row) for row in rows][::-1])[::-1]

    @cached_property
    def finger_room(self) -> float:
        """How far the open fingers reach from the tool's axis, with a little to spare."""
        points = (moved(self._arm.from_tool(name), points) for name, _, points in self._pads)
        return max((float(np.abs(each[:, :2]).max()) + _SPARE for each in points), default=0)

    def values(self, width: float | None) -> dict[str, float]:
        """The value of each of `joints`, by name, when the fingers are at most `width` apart."""
        held = self.arm_at(width).held
        return {joint.name: value_of(joint, held) for joint in self.joints}

    def arm_at(self, width: float | None) -> Arm:
        """The arm with its fingers at most `width` apart. It is one object for one width."""
        if width not in self._arms:
            arm, (values, gaps) = (
                self._arm,
                self._stroke if width and self._closes and self.joints else ({}, None),
            )
            if width and values and gaps is not None and width < gaps[-1]:
                held = {name: float(np.interp(width, gaps, row)) for name, row in values.items()}
                arm = Arm(arm.model, arm.tool, arm.joints, arm.held | held, arm.tool_frame)
            self._arms[width] = arm
        return self._arms[width]

    def _finger(self, joint: Joint) -> Finger | None:
        arm = self._arm
        links = [link for link in self._links if joint in arm.model.joints_to(link.name)]
        if (
            not links
            or abs(slope := (arm.from_tool(joint.child)[:3, :3] @ joint.axis)[1]) < _ALIGNED
        ):
            return None
        points = np.concatenate([moved(arm.from_tool(k.name), _points(k.geometry)) for k in links])
        side = math.copysign(1, points[:, 1].mean())
        pad = points[points[:, 2] >= min(-_PAD, points[:, 2].max())]
        face = side * max((side * pad[:, 1]).min(), 1e-9)
        opened = value_of(joint, arm.held)
        closed = min(max(opened - face / slope, joint.lower), joint.upper)
        return Finger(joint, tuple(link.name for link in links), face, opened, closed)

    def nearest_link(self, tool: Array, shape: kernel.CollisionShape, pose: Array) -> str:
        """The link of the open hand that is nearest to a shape, with the tool at `tool`."""
        found = kernel.nearest(self._placed, [kernel.Placement(shape, inverse(tool) @ pose)], _FAR)
        return self._links[found.first if found else 0].name

    def closes_to(self, width: float | None) -> bool:
        """Whether its fingers are not where they are when open, at a width."""
        return self.arm_at(width) is not self._arm

    def placements(self, tool: Array, width: float | None) -> list[kernel.Placement]:
        """The hand's links with the tool at `tool`, and the fingers at most `width` apart."""
        if (arm := self.arm_at(width)) not in self._placements:
            self._placements[arm] = [(k.geometry.shape, arm.from_tool(k.name)) for k in self._links]
        return [kernel.Placement(shape, tool @ pose) for shape, pose in self._placements[arm]]


def _points(geometry: Geometry) -> Array:
    groups = (pieces for solid in geometry.solids for pieces in solid.convex[0])
    return np.concatenate([pieces.points.reshape(-1, 3) for pieces in groups])
