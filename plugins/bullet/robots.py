"""A robot in a scene: an arm, perhaps on a mobile platform. To another robot it is an obstacle."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from . import kernel
from .arm import Arm, ArmLink
from .bodies import Body, Obstacle
from .hand import Hand
from .multibodies import RobotBody
from .scene import Gripper, Pose
from .transforms import Array, from_pose

_TRIES = 4


class Robot:
    """`pairs` index the arm's links that must keep apart, and `pose` is where its base starts.

    A mobile one has a `platform`, and `bounds` on the floor: least x and y, then greatest.
    """

    def __init__(
        self,
        name: str,
        arm: Arm,
        pairs: Sequence[tuple[int, int]],
        start: Sequence[float],
        gripper: Gripper,
        client: int,
        pose: Pose = (0, 0, 0, 0),
        platform: Body | None = None,
        bounds: Sequence[float] | None = None,
        is_figure: bool = False,
    ) -> None:
        self.name, self.arm, self.pairs, self.start = name, arm, pairs, tuple(start)
        self.gripper, self.client, self.pose = gripper, client, pose
        self.platform, self.bounds, self.is_figure = platform, bounds, is_figure
        self.chain, self.hand = arm.chain(pairs), Hand(arm, closes=not gripper.suction)
        self._chains = {arm: self.chain}
        self.width: float | None = None
        """How far apart its fingers stand, or `None` if they are open."""
        self.home = (*pose[:2], pose[3])
        """Where its base starts: x, y and yaw."""
        self.base: tuple[float, ...] = ()
        self.conf: tuple[float, ...] = ()
        self.sweeps: dict[tuple[Any, ...], Any] = {}
        """The validator's latest `ArmSweep`s, by the base and the path."""
        self._shown: list[Any] = [(), (), None]
        """The base, the configuration and the width that PyBullet has."""
        self.stand(self.home, self.start)

    def chain_at(self, width: float | None) -> kernel.Chain:
        """The arm for the kernel, with its fingers closed to a width."""
        if (arm := self.hand.arm_at(width)) not in self._chains:
            self._chains[arm] = arm.chain(self.pairs)
        return self._chains[arm]

    def stand(
        self, base: Sequence[float], conf: Sequence[float], width: float | None = None
    ) -> None:
        """Put the base at an x, y and yaw, the arm in a configuration, and the fingers so apart."""
        if (base := tuple(base)) != self.base:
            x, y, yaw = self.base = base
            self.frame = from_pose((x, y, self.pose[2], yaw))
            self.mount = kernel.Mount(self.frame)
            self._alone = kernel.PlanningScene(self.chain, self.mount)
            if self.platform:
                self.platform.stand((x, y, self.platform.spec.pose[2], yaw))
        elif tuple(conf) == self.conf and width == self.width:
            return
        self.conf, self.width = tuple(conf), width
        for derived in ("frames", "links", "tool"):
            self.__dict__.pop(derived, None)

    @cached_property
    def frames(self) -> Array:
        """The pose of each of the arm's frames, as the robot stands."""
        return self.arm.frames(self.frame, np.array([self.conf], dtype=float))[0]

    @cached_property
    def tool(self) -> Array:
        """The tool's pose, as the robot stands."""
        return self.frames[self.arm.last] @ self.arm.tool_offset

    @cached_property
    def links(self) -> list[PosedLink]:
        """Its links, as it stands."""
        links = self.hand.arm_at(self.width).links
        return [PosedLink(self, k, self.frames[k.frame] @ k.offset) for k in links]

    def may_reach(self, point: Array, margin: float = 0) -> bool:
        """Return false only if the tool cannot come within `margin` of the point."""
        return self.arm.may_reach(self.frame, point, margin)

    def solve(
        self, target: Array, near: Sequence[float] | Array, tries: int = _TRIES
    ) -> Array | None:
        """A configuration that puts the tool at `target`, whatever is in the way."""
        return self._alone.solve(target, near, tries)[0]

    def shortfall(self, point: Array) -> float:
        """By how much the tool misses a point at the least, however it is turned."""
        target = from_pose((*point, 0))
        conf, miss = self._alone.solve(target, self.start, 4 * _TRIES, position_only=True)
        return miss if conf is None else 0.0

    @cached_property
    def body(self) -> RobotBody:
        """The robot in PyBullet, which is loaded when it is first needed."""
        return RobotBody(self.arm, self.hand.joints, self.client)

    def show(
        self, base: tuple[float, ...], conf: tuple[float, ...], width: float | None = None
    ) -> int:
        """Put it so in PyBullet, and return its number there."""
        if base != self._shown[0]:
            self.body.set_base(from_pose((*base[:2], self.pose[2], base[2])))
        if conf != self._shown[1]:
            self.body.set_joints(conf)
        if width != self._shown[2]:
            self.body.set_fingers(self.hand.joints, self.hand.values(width))
        self._shown = [base, conf, width]
        return self.body.id


class PosedLink(Obstacle):
    """A link, where its robot stood when this was made."""

    def __init__(self, robot: Robot, link: ArmLink, frame: Array) -> None:
        super().__init__(link.name, link.geometry, frame, robot.client)
        self._robot, self._state = robot, (robot.base, robot.conf, robot.width)

    @property
    def label(self) -> str:
        """What a message calls the link."""
        return f"link '{self.name}' of '{self._robot.name}'"

    def in_bullet(self) -> tuple[int, int]:
        """Put its robot as it stood, and return its body and link in PyBullet."""
        return self._robot.show(*self._state), self._robot.body.index[self.name]

    def least_gaps(self, points: Array) -> Array:
        """It takes the whole sphere around it, which leaves it room to start moving."""
        return np.linalg.norm(points - self.middle, axis=-1) - self.radius
