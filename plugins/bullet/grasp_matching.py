"""Turns the first placements of a stream so that they suit the first grasps of another.

The two are drawn apart. Under a roof or on another face, few pairs of them fit together, and the
planner would try thousands.
"""

from __future__ import annotations

import math
from itertools import product

from . import grasps
from .bodies import Body
from .faces import Tilt
from .grips import by_promise_at_start, has_widths
from .packing import QUARTER
from .reaching import Grasping
from .regions import Region
from .resting import foot, pose_on
from .robots import Robot
from .scene import Pose
from .transforms import Grasp
from .world import World

_MATCHES, _MISSES = 8, 4
"""After so many spots that suit a grasp, or that suit none, the spots stay as they are drawn."""
_MOST_GRASPS = 24


class GraspMatching:
    """Gives each spot in turn the earliest grasp that can reach it and has no spot yet."""

    def __init__(self, world: World, robot: Robot, body: Body, region: Region, tilt: Tilt) -> None:
        self._world, self._robot, self._body, self._region = world, robot, body, region
        self._matched, self._misses = set[Grasp](), 0
        is_hard = world.has_roof(region) or tilt != body.spec.pose[4:]
        self._applies = is_hard and has_widths(world, body) and robot.arm.turns_every_way

    def turned(self, pose: Pose) -> Pose | None:
        """Return a pose at the same spot, or `None` if another spot should be drawn."""
        if not self._applies or len(self._matched) >= _MATCHES or self._misses >= _MISSES:
            return pose
        world, robot, body = self._world, self._robot, self._body
        turns = range(1, 4) if self._region.yaw is None else ()
        others = (pose_on(body, foot(body, pose), pose[3] + n * QUARTER, pose[4:]) for n in turns)
        poses = [pose, *(p for p in others if not world.resting.fault(body, p, self._region))]
        ordered = by_promise_at_start(world, robot, body, grasps.with_widths(body, robot))
        free = (grasp for grasp in ordered if grasp not in self._matched)
        usable = [grasp for grasp in free if grasps.rise(pose, grasp) < grasps.SHALLOW]
        for grasp, each in product(usable[:_MOST_GRASPS], poses):
            asked = robot, robot.home, Grasping(body, each, grasp)
            if not world.hand_at(*asked).fault and world.way_to(*asked) < math.inf:
                self._matched.add(grasp)
                return each
        self._misses += 1
        return None
