"""The kinematics of an arm: the joints from a robot's base to its tool, and their links."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import kernel
from .models.solids import Geometry
from .models.urdf import Joint, UrdfModel, value_of
from .transforms import Array, along_z, inverse, moved

POSITION_TOLERANCE = 1e-4
ROTATION_TOLERANCE = 1e-3
ENDLESS = 100.0
"""The limit that stands in for none, in radians or metres."""
_ROUNDING = 1e-6


class ArmLink(NamedTuple):
    """A link with collision geometry. It is at `offset` in the frame of the arm that moves it."""

    name: str
    frame: int
    offset: Array
    geometry: Geometry


def arm_joints(model: UrdfModel, tool: str) -> list[Joint]:
    """The joints that make a configuration: those above the tool, or the joints that they mimic."""
    by_name = {joint.name: joint for joint in model.joints.values()}
    moving = (joint for joint in model.joints_to(tool) if joint.moves)
    leaders = (by_name[joint.mimic.leader] if joint.mimic else joint for joint in moving)
    return list(dict.fromkeys(joint for joint in leaders if joint.moves))


class Arm:
    """The `joints` of a configuration move the tool, and so do the joints that mimic them.

    All other joints stand still, at the values that `held` gives by name. Frame 0 is the base, and
    each joint that moves has a frame whose z axis is its axis. `tool_frame` is in the tool link's.
    """

    def __init__(
        self,
        model: UrdfModel,
        tool: str,
        joints: Sequence[Joint],
        held: Mapping[str, float],
        tool_frame: Array,
    ) -> None:
        self.model, self.tool, self.joints, self.held = model, tool, tuple(joints), dict(held)
        self.tool_frame = tool_frame
        self.moving: list[Joint] = []
        """The joint of each frame after the base's."""
        self.axes: list[kernel.ChainJoint] = []
        self.placed = {model.root: (0, np.eye(4))}
        """For every link, the frame that it is fixed to and its pose there."""
        for child, joint in model.joints.items():
            self.placed[child] = self._place(joint)
        self.links = [
            ArmLink(name, *self.placed[name], geometry)
            for name in self.placed
            if (geometry := model.links[name].geometry)
        ]
        self.last = self.placed[tool][0]
        self.tool_offset = self.placed[tool][1] @ tool_frame
        """The tool's pose in the frame `last`."""
        self.lower, self.upper = np.clip([(j.lower, j.upper) for j in joints], -ENDLESS, ENDLESS).T
        ends = (self.lower - _ROUNDING).tolist(), (self.upper + _ROUNDING).tolist()
        self._ranges = list(zip(self.joints, *ends, strict=True))

    def _place(self, joint: Joint) -> tuple[int, Array]:
        frame, offset = self.placed[joint.parent]
        names = [each.name for each in self.joints]
        follows = joint.mimic and joint.name not in (*names, *self.held)
        leader, multiplier, shift = joint.mimic if joint.mimic and follows else (joint.name, 1, 0)
        if not joint.moves or leader not in names:
            return frame, offset @ joint.pose(value_of(joint, self.held))
        turn, variable = along_z(joint.axis), names.index(leader)
        origin = offset @ joint.origin @ turn
        self.moving.append(joint)
        self.axes.append(
            kernel.ChainJoint(frame, origin, variable, joint.slides, multiplier, shift)
        )
        return len(self.axes), turn.T

    def chain(
        self, pairs: Sequence[tuple[int, int]], kept: Sequence[int] | None = None
    ) -> kernel.Chain:
        """The arm for the kernel, with all `links` or the `kept` ones. It keeps `pairs` apart."""
        chosen = self.links if kept is None else [self.links[index] for index in kept]
        links = [kernel.Placement(k.geometry.shape, k.offset, k.frame) for k in chosen]
        limits = np.transpose([self.lower, self.upper])
        return kernel.Chain(self.axes, limits, links, pairs, (self.last, self.tool_offset))

    @property
    def turns_every_way(self) -> bool:
        """Whether it has the six joints that it takes to put the tool at any pose."""
        return len(self.joints) >= 6

    @cached_property
    def is_scara(self) -> bool:
        """Whether it turns about upright axes alone, and sets x, y, z and yaw each by itself."""
        # Irregular values keep clear of singular configurations.
        parts = np.arange(1, len(self.joints) + 1) * 0.618 % 1
        frames = self.frames(np.eye(4), (self.lower + parts * (self.upper - self.lower))[None])[0]
        moving = self.carriers[self.last]
        axes, origins = frames[1:, :3, 2][moving], frames[1:, :3, 3][moving]
        slides = self.slides[moving, None]
        turns = axes * (1 - slides)
        twists = np.hstack([turns, np.cross(origins, turns) + axes * slides])
        is_direct = len(axes) == len(self.joints)
        return (
            is_direct and np.allclose(turns[:, :2], 0) and np.linalg.matrix_rank(twists, 1e-6) == 4
        )

    def above(self, frame: int) -> list[int]:
        """A frame and those that carry it, without the base."""
        return [frame, *self.above(self.axes[frame - 1].parent)] if frame else []

    @cached_property
    def carriers(self) -> NDArray[np.bool_]:
        """A row for each frame, which marks the moving joints that carry it."""
        frames = range(len(self.axes) + 1)
        return np.array([[other in self.above(frame) for other in frames[1:]] for frame in frames])

    @cached_property
    def corners(self) -> Array:
        """For each link, the eight corners of the box around it, in the frame that moves it."""
        return np.reshape([moved(k.offset, k.geometry.corners) for k in self.links], (-1, 8, 3))

    def values(self, confs: Sequence[float] | Array) -> Array:
        """The value of each joint that moves, for one configuration or for rows of them."""
        variables, multipliers, offsets = self._coupling
        return np.asarray(confs, dtype=float)[..., variables] * multipliers + offsets

    @cached_property
    def _coupling(self) -> tuple[list[int], Array, Array]:
        factors = np.array([(axis.multiplier, axis.offset) for axis in self.axes]).T
        return [axis.variable for axis in self.axes], factors[0], factors[1]

    @cached_property
    def slides(self) -> Array:
        """1 for each moving joint that slides, and 0 for each that turns."""
        return np.array([axis.slides for axis in self.axes], dtype=float)

    def frames(self, base: Array, confs: Array) -> Array:
        """The pose of every frame for each row of `confs`. It does not use the kernel."""
        values = self.values(confs)
        angles = values * (1 - self.slides)
        motions = np.zeros((*values.shape, 4, 4))
        motions[..., 0, 0] = motions[..., 1, 1] = np.cos(angles)
        motions[..., 1, 0] = np.sin(angles)
        motions[..., 0, 1] = -motions[..., 1, 0]
        motions[..., 2, 2] = motions[..., 3, 3] = 1
        motions[..., 2, 3] = values * self.slides
        steps = self._origins @ motions
        frames = np.empty((len(confs), len(self.axes) + 1, 4, 4))
        frames[:, 0] = base
        for index, axis in enumerate(self.axes):
            np.matmul(frames[:, axis.parent], steps[:, index], out=frames[:, index + 1])
        return frames

    @cached_property
    def _origins(self) -> Array:
        return np.array([axis.origin for axis in self.axes])

    def tool_pose(self, base: Array, conf: Sequence[float] | Array) -> Array:
        """Return the tool's pose in the world, for a base pose and a configuration."""
        return self.frames(base, np.array([conf], dtype=float))[0, self.last] @ self.tool_offset

    def leverage(self, frame: int | list[int], distance: float | Array) -> Array:
        """How far, at most, a unit of each joint moves the points within `distance` of a frame.

        Several frames, with a column of distances, give a row each.
        """
        return self._levers[frame] + distance * self.carriers[frame] * (1 - self.slides)

    @cached_property
    def _levers(self) -> Array:
        """The leverage of each joint on the origin of each frame."""
        levers = np.zeros((len(self.axes) + 1, len(self.axes)))
        for frame, row in enumerate(levers):
            distance = 0.0
            for above in self.above(frame):
                axis = self.axes[above - 1]
                row[above - 1] = 1 if axis.slides else distance
                distance += math.hypot(*axis.origin[:3, 3]) + self._strokes[above - 1]
        return levers

    @cached_property
    def _strokes(self) -> Array:
        return np.abs(self.values(np.array([self.lower, self.upper]))).max(0) * self.slides

    @cached_property
    def reach(self) -> tuple[Array, float]:
        """A point in the base's frame, and a distance from it that the tool never exceeds."""
        *others, first = (above - 1 for above in self.above(self.last))
        offsets = [self.tool_offset, *(self.axes[index].origin for index in others)]
        length = sum(math.hypot(*offset[:3, 3]) for offset in offsets)
        return self.axes[first].origin[:3, 3], length + self._strokes[[*others, first]].sum()

    def may_reach(self, base: Array, point: Array, margin: float = 0) -> bool:
        """False only if the tool cannot come within `margin` of the point."""
        shoulder, length = self.reach
        return math.dist(point, moved(base, shoulder)) <= length + margin + POSITION_TOLERANCE

    def within_limits(self, *confs: Sequence[float]) -> bool:
        """Return whether each configuration has a value for every joint, within its limits."""
        return all(len(conf) == len(self.joints) and not self.beyond_limits(conf) for conf in confs)

    def beyond_limits(self, conf: Sequence[float]) -> list[Joint]:
        """The joints whose values in a configuration are out of their ranges."""
        rows = zip(self._ranges, conf, strict=True)
        return [joint for (joint, low, high), value in rows if not low <= value <= high]

    def reaches(self, base: Array, conf: Sequence[float] | Array, target: Array) -> bool:
        """Return whether a configuration puts the tool at the target, within the tolerances."""
        error = np.abs(self.tool_pose(base, conf) - target)
        return bool(
            error[:3, 3].max() <= POSITION_TOLERANCE and error[:3, :3].max() <= ROTATION_TOLERANCE
        )

    def from_tool(self, link: str) -> Array:
        """The pose in the tool's frame of a link that moves with the tool."""
        return inverse(self.tool_offset) @ self.placed[link][1]
