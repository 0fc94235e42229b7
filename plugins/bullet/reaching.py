"""The short path between a stand-off and a grasp.

The arm follows it both ways, once empty and once with the body in its hand, so it serves for a pick
and for a place.
"""

from __future__ import annotations

import math
from random import Random

import numpy as np

from .bodies import Body
from .motion import near
from .paths import Path, waypoints
from .scene import Pose
from .transforms import Array, Frame, from_frame, from_pose
from .world import World

_GUESSES = 4
_LIFT = 0.02
"""A body that is taken from the side is raised this much before it is drawn back."""
_STRIDE = 0.05
_LARGEST_JUMP = 0.8


def is_approach(world: World, body: Body, pose: Pose, grasp: Frame, path: Path) -> bool:
    if not world.arm.reaches(path[-1], from_pose(pose) @ from_frame(*grasp)):
        return False
    if not world.path_is_free(path, body, grasp):
        return False
    body.move(from_pose(pose))
    return world.checker.arm_clears(world.sweep(path), [body])


def find_approach(
    world: World, body: Body, pose: Pose, grasp: Frame, rng: Random, attempt: int
) -> Path | None:
    """Early attempts keep close to the start, which gives short motions."""
    arm = world.arm
    target = from_pose(pose) @ from_frame(*grasp)
    for guess in range(attempt * _GUESSES, (attempt + 1) * _GUESSES):
        spread = min(0.07 * guess, 0.4)
        conf = arm.solve(target, near(rng, np.array(arm.start), spread, arm.lower, arm.upper))
        if conf is None or not world.legs_are_free([conf], None):
            continue
        confs = _retreat(world, target, conf, _offsets(world, body, target))
        if confs and is_approach(world, body, pose, grasp, path := waypoints(confs[::-1])):
            return path
    return None


def _offsets(world: World, body: Body, target: Array) -> list[Array]:
    """Upwards it goes on until the body is clear of others of its own height."""
    back, length = -target[:3, 2], world.scene.robot.approach
    is_upward = bool(back[2] > 0.5)
    lift = np.array([0, 0, 0 if is_upward else _LIFT])
    length = max(length, body.high[2] - body.low[2] + _LIFT) if is_upward else length
    steps = math.ceil(length / _STRIDE)
    return [lift + back * length * step / steps for step in range(is_upward, steps + 1)]


def _retreat(world: World, target: Array, conf: Array, offsets: list[Array]) -> list[Array] | None:
    """As far along the offsets as the arm can follow, if that is at least the scene's approach."""
    confs, covered = [conf], 0.0
    for offset in offsets:
        goal = target.copy()
        goal[:3, 3] += offset
        found = world.arm.solve(goal, confs[-1])
        if found is None or np.abs(found - confs[-1]).max() > _LARGEST_JUMP:
            return confs if covered >= world.scene.robot.approach else None
        confs.append(found)
        covered = float(np.linalg.norm(offset))
    return confs
