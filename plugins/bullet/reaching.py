"""The short path between a stand-off and a grasp.

The arm follows it both ways, once empty and once with the body in its hand, so it serves for a pick
and for a place.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from random import Random

import numpy as np

from .bodies import Body, Obstacle
from .motion import near
from .paths import Path, waypoints
from .robots import Robot
from .scene import Pose
from .transforms import Array, Frame, from_frame, from_pose
from .workspace import Workspace

_GUESSES = 4
_LIFT = 0.02
"""A body that is taken from the side is raised this much before it is drawn back."""
_STRIDE = 0.05
_LARGEST_JUMP = 0.8


def hand_fits(
    robot: Robot, body: Body, pose: Pose, grasp: Frame, others: Sequence[Obstacle]
) -> bool:
    """Open, and closed on the body too: a thin wall may stand between a finger and the body."""
    arm, hold = robot.arm, from_frame(*grasp)
    target = from_pose(pose) @ hold
    if not (arm.may_reach(target) and robot.checker.hand_fits(target, [body, *others])):
        return False
    if not arm.has_fingers:
        return True
    sides = body.high - body.low
    arm.spread(float(sides[0] if body.is_round else np.abs(hold[:3, 1]) @ sides))
    try:
        return robot.checker.hand_fits(target, others)
    finally:
        arm.spread(math.inf)


def is_approach(space: Workspace, body: Body, pose: Pose, grasp: Frame, path: Path) -> bool:
    if not space.arm.reaches(path[-1], from_pose(pose) @ from_frame(*grasp)):
        return False
    if not space.path_is_free(path, body, grasp):
        return False
    body.move(from_pose(pose))
    return space.checker.arm_clears(space.sweep(path), [body])


def find_approach(
    space: Workspace, body: Body, pose: Pose, grasp: Frame, rng: Random, attempt: int
) -> Path | None:
    """Early attempts keep close to the start, which gives short motions."""
    arm = space.arm
    target = from_pose(pose) @ from_frame(*grasp)
    for guess in range(attempt * _GUESSES, (attempt + 1) * _GUESSES):
        spread = min(0.07 * guess, 0.4)
        conf = arm.solve(target, near(rng, np.array(arm.start), spread, arm.lower, arm.upper))
        if conf is None or not space.legs_are_free([conf], None):
            continue
        confs = _retreat(space, target, conf, _offsets(space, body, target))
        if confs and is_approach(space, body, pose, grasp, path := waypoints(confs[::-1])):
            return path
    return None


def _offsets(space: Workspace, body: Body, target: Array) -> list[Array]:
    """Upwards it goes on until the body is clear of others of its own height."""
    back, length = -target[:3, 2], space.robot.spec.approach
    is_upward = bool(back[2] > 0.5)
    lift = np.array([0, 0, 0 if is_upward else _LIFT])
    length = max(length, body.high[2] - body.low[2] + _LIFT) if is_upward else length
    steps = math.ceil(length / _STRIDE)
    return [lift + back * length * step / steps for step in range(is_upward, steps + 1)]


def _retreat(
    space: Workspace, target: Array, conf: Array, offsets: list[Array]
) -> list[Array] | None:
    """As far along the offsets as the arm can follow, if that is at least the scene's approach."""
    confs, covered = [conf], 0.0
    for offset in offsets:
        goal = target.copy()
        goal[:3, 3] += offset
        found = space.arm.solve(goal, confs[-1])
        if found is None or np.abs(found - confs[-1]).max() > _LARGEST_JUMP:
            return confs if covered >= space.robot.spec.approach else None
        confs.append(found)
        covered = float(np.linalg.norm(offset))
    return confs
