"""A robot's joints, links and masses, and their kinematics for many configurations at once."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import BadInput, nearest
from .bodies import Load
from .motion_limits import RobotLimits
from .robots import Robot
from .transforms import Array, moved


class Kinematics:
    """A robot on its base, with what it holds. It is computed by NumPy, so a `check` may use it.

    `lower`, `upper`, `speed` and `acceleration` are the limits of each of its `joint_names`.
    `links` names those that have a collision shape.
    """

    def __init__(self, robot: Robot, limits: RobotLimits, load: Load | None) -> None:
        arm = self._arm = robot.hand.arm_at(load and load.width)
        self._name, self._base, self._load = robot.name, robot.frame, load
        self.is_figure, self.start = robot.is_figure, np.array(robot.start)
        self.joint_names = tuple(joint.name for joint in arm.joints)
        self.links = tuple(link.name for link in arm.links)
        self.lower, self.upper = arm.lower.copy(), arm.upper.copy()
        self.speed, self.acceleration = limits.arm.speed.copy(), limits.arm.acceleration.copy()
        self.grip_time = limits.grip_time
        self._coupling = (arm.values(np.eye(len(arm.joints))) - arm.values(0 * self.start)).T
        """How far a unit of each value of a configuration moves each joint."""

    def _placed(self, link: str) -> tuple[int, Array]:
        if link not in self._arm.placed:
            hint = nearest(link, self.links)
            raise BadInput(f"'{self._name}' has no link '{link}'", hint=hint)
        return self._arm.placed[link]

    def joints_to(self, link: str) -> list[int]:
        """Return the places in a configuration of the joints that move a link, from the base on."""
        above = self._arm.above(self._placed(link)[0])[::-1]
        return list(dict.fromkeys(self._arm.axes[frame - 1].variable for frame in above))

    def points(self, link: str) -> Array:
        """Return points on a link's collision shapes, in its frame. Their hull is the link's."""
        self._placed(link)
        geometry = self._arm.model.links[link].geometry
        return geometry.surface.points if geometry else np.zeros((0, 3))

    def link_mass(self, link: str) -> float:
        """Return a link's mass in kilograms, which is 0 if the URDF gives none."""
        self._placed(link)
        return abs(self._arm.model.links[link].mass or 0)

    @cached_property
    def mass(self) -> float:
        """The mass of all its links and of its load."""
        return float(self._moments[:, 3].sum())

    @cached_property
    def _moments(self) -> Array:
        """For each frame, the mass that is fixed to it times its centre, and then that mass."""
        arm, moments = self._arm, np.zeros((len(self._arm.axes) + 1, 4))
        for name, (frame, offset) in arm.placed.items():
            moments[frame] += self.link_mass(name) * (offset @ arm.model.links[name].inertial)[:, 3]
        if load := self._load:
            center = moved(arm.tool_offset @ load.offset, load.body.center_of_mass)
            moments[arm.last] += load.body.model.mass * np.append(center, 1)
        return moments

    def travel(self, path: ArrayLike) -> Array:
        """Return, for each straight leg of a path, a bound on how far any point goes along it."""
        return np.abs(np.diff(self._arm.values(self._rows(path)), axis=0)) @ self._levers

    @cached_property
    def _levers(self) -> Array:
        arm, load = self._arm, self._load
        frames, corners = [link.frame for link in arm.links], [*arm.corners]
        if load:
            frames.append(arm.last)
            corners.append(moved(arm.tool_offset @ load.offset, load.body.geometry.corners))
        extents = np.linalg.norm(np.reshape(corners, (-1, 8, 3)), axis=-1).max(1, keepdims=True)
        return arm.leverage(frames, extents).max(0, initial=0)

    def _rows(self, confs: ArrayLike) -> Array:
        rows, width = np.asarray(confs, dtype=float), len(self.start)
        if rows.ndim != 2 or rows.shape[1] != width:
            raise ValueError(f"'{self._name}' needs rows of {width} joint values, not {rows.shape}")
        return rows

    def at(self, confs: ArrayLike) -> Postures:
        """Return the forward kinematics of some rows of joint values."""
        return Postures(self, self._arm.frames(self._base, self._rows(confs)))


class Postures:
    """A robot in several configurations. Each result is in the world, with a row for each.

    A Jacobian has a column for each value of a configuration.
    """

    def __init__(self, robot: Kinematics, frames: Array) -> None:
        self._robot, self._arm, self._frames = robot, robot._arm, frames
        self._axes, self._origins = frames[:, 1:, :3, 2], frames[:, 1:, :3, 3]

    def pose(self, link: str) -> Array:
        """Return a link's pose, as 4-by-4 matrices."""
        frame, offset = self._robot._placed(link)
        return self._frames[:, frame] @ offset

    def position(self, link: str, point: ArrayLike = (0, 0, 0)) -> Array:
        """Return where a point is that is given in a link's frame."""
        return self.pose(link)[:, :3] @ np.append(point, 1)

    def joint_position(self, joint: int) -> Array:
        """Return the origin of the joint at a place in a configuration."""
        return self._origins[:, self._arm.moving.index(self._arm.joints[joint])]

    def jacobian(self, link: str, point: ArrayLike = (0, 0, 0)) -> Array:
        """Return three rows for the velocity of a link's point, and three for its angular one."""
        arm, slides = self._arm, self._arm.slides[:, None]
        above = np.flatnonzero(arm.carriers[self._robot._placed(link)[0]])
        axes, levers = self._axes[:, above], self.position(link, point)[:, None] - self._origins
        turns = axes * (1 - slides[above])
        columns = np.concatenate([np.cross(turns, levers[:, above]) + axes - turns, turns], axis=-1)
        return columns.swapaxes(1, 2) @ self._robot._coupling[above]

    @cached_property
    def _moments(self) -> Array:
        if not self._robot.mass:
            hint = "give the links of its URDF <inertial> elements"
            raise BadInput(f"'{self._robot._name}' has no mass", hint=hint)
        return np.einsum("nfij,fj->nfi", self._frames, self._robot._moments / self._robot.mass)

    def center_of_mass(self) -> Array:
        """Return the centre of mass of the robot and its load."""
        return self._moments[..., :3].sum(1)

    def center_of_mass_jacobian(self) -> Array:
        """Return three rows for the velocity of the centre of mass."""
        carried = self._arm.carriers.T.astype(float) @ self._moments
        masses, turns = carried[..., 3:], self._axes * (1 - self._arm.slides[:, None])
        columns = np.cross(turns, carried[..., :3] - masses * self._origins)
        return (columns + masses * (self._axes - turns)).swapaxes(1, 2) @ self._robot._coupling
