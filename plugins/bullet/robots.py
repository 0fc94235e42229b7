"""A robot: an arm, perhaps on a mobile platform. To another robot it is an obstacle."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .arm import Arm
from .bodies import Body
from .collisions import Checker
from .scene import RobotSpec
from .transforms import Array, from_pose


class Robot:
    def __init__(self, spec: RobotSpec, client: int) -> None:
        self.spec, self.name = spec, spec.name
        self.arm = Arm(spec, client)
        self.checker = Checker(self.arm, client)
        self.platform = Body(spec.platform, client) if spec.platform else None
        self.home = (*spec.pose[:2], spec.pose[3])
        """Where its base starts: x, y and yaw."""
        self.base, self.conf = self.home, self.arm.start
        self.stand(self.home, self.arm.start)

    def stand(self, base: Sequence[float], conf: Sequence[float]) -> None:
        x, y, yaw = self.base = tuple(base)
        self.conf = tuple(conf)
        if self.platform:
            self.arm.move_base(from_pose((x, y, self.spec.pose[2], yaw)))
            self.platform.move(from_pose((x, y, self.platform.spec.pose[2], yaw)))
        self._centers: Array | None = None

    def tool(self) -> Array:
        return self.arm.tool_frame(self.conf)

    @property
    def id(self) -> int:
        """Its own checks leave its joints anywhere, so they are set for each question."""
        self.arm.set(np.array(self.conf, dtype=float))
        return self.arm.id

    def centers(self) -> Array:
        """Of the spheres around its links."""
        if self._centers is None:
            stages = self.arm.stages(np.array([self.conf], dtype=float))[0]
            frames = stages[self.checker.stage_of, :3]
            self._centers = np.einsum("lij,lj->li", frames, self.checker.centers)
        assert self._centers is not None
        return self._centers

    def middle(self) -> list[float]:
        return self.centers().mean(0).tolist()

    @property
    def radius(self) -> float:
        return float(
            (np.linalg.norm(self.centers() - self.middle(), axis=1) + self.checker.radii).max()
        )

    def least_gaps(self, points: Array) -> Array:
        return (
            np.linalg.norm(points[..., None, :] - self.centers(), axis=-1) - self.checker.radii
        ).min(-1)
