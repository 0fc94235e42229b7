"""Inverse kinematics that leaves a body's yaw free, for arms that cannot turn their tool every way.

An arm without a joint that rolls its wrist can hold a body at a place with only a few yaws, and no
sampled yaw is one of them. So the kernel solves for the arm with one more joint, which turns the
body about its upright axis, and that joint's value says how the body must stand.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

from . import kernel
from .arm import Arm
from .bodies import Body
from .reaching import Grasping
from .robots import Robot
from .transforms import Array, Grasp, from_grasp, from_pose, inverse

_TRIES = 6


@lru_cache(64)
def _with_swivel(arm: Arm, body: Body, grasp: Grasp) -> kernel.Chain:
    middle = arm.tool_offset @ inverse(from_grasp(grasp)) @ from_pose((*body.center, 0))
    joints = [*arm.axes, kernel.ChainJoint(arm.last, middle, len(arm.joints), False)]
    limits = [*zip(arm.lower, arm.upper, strict=True), (-math.tau, math.tau)]
    return kernel.Chain(joints, limits, [], [], (len(joints), from_pose((0, 0, 0, 0))))


def needed_turn(robot: Robot, grasping: Grasping, near: Sequence[float] | Array) -> float | None:
    """How far the grasp must swing about the body's upright axis for the arm to reach it.

    That is 0 if the arm reaches it as it is, or has six joints, and `None` if no turn helps.
    """
    body, pose, grasp = grasping
    if robot.arm.turns_every_way or robot.solve(grasping.target(), near) is not None:
        return 0
    scene = kernel.PlanningScene(_with_swivel(robot.arm, body, grasp), robot.mount)
    middle = from_pose(pose) @ from_pose((*body.center, 0))
    conf, _ = scene.solve(middle, [*near, 0], _TRIES)
    return None if conf is None else round(math.remainder(-conf[-1], math.tau), 6)
