"""The linear constraints of a top grasp, after Lagriffoul, Karlsson and Saffiotti (2012).

They must never exclude what is feasible, so each is padded for the grid of the map.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import Linear, unknown
from . import grasps
from .bodies import Body
from .reach_map import SPACING, YAW_STEP, Plane
from .regions import Region
from .robots import Robot
from .transforms import inverse
from .world import World

_MOST_NODES = 600


def apply_to(robot: Robot) -> bool:
    """The map's grid of yaws would miss the few that an arm without a free yaw may have."""
    is_free = robot.arm.turns_every_way or robot.arm.is_scara
    return robot.gripper.grasps == ("top",) and robot.platform is None and is_free


def within(region: Region, body: Body, pose: Linear) -> Iterator[Any]:
    """Yield the constraints that put a body's pose in a region."""
    play = region.half - (body.high - body.low)[:2].min() / 2 + math.hypot(*body.center[:2])
    for row, limit in zip(inverse(region.frame)[:2].tolist(), play.tolist(), strict=True):
        along = pose[0] * row[0] + pose[1] * row[1] + row[3]
        yield from (along >= -limit, along <= limit)
    yield pose[2] == region.frame[2, 3] - body.low[2]
    if region.yaw is None:
        yield from (pose[3] >= -math.pi, pose[3] <= math.pi)
    else:
        yield pose[3] == math.remainder(region.yaw, math.tau)


def misses(world: World, robot: Robot, body: Body, region: Region) -> bool:
    """Whether the map has no node at which the arm could hold the body in the region."""
    half = np.abs(region.frame[:2, :2]) @ region.half + math.hypot(*body.center[:2])
    x, y = (unknown(at - side, at + side) for at, side in zip(region.pose, half, strict=False))
    pose = (x, y, region.pose[2] - body.low[2], 0)
    return next(reachable(world, robot, body, pose, 0), True) is False


def reachable(world: World, robot: Robot, body: Body, pose: Any, turn: Any) -> Iterator[Any]:
    """`pose` and `turn` may each be known or unknown. The tool's yaw is their sum."""
    if isinstance(turn, Linear):
        yield from (turn >= -math.pi, turn <= math.pi)
    if isinstance(pose, str):
        return
    tool, pad = (
        [pose[0], pose[1], pose[2] + grasps.top_height(body, robot.gripper)],
        math.hypot(*body.center[:2]),
    )
    box = [part.bounds if isinstance(part, Linear) else (part, part) for part in tool]
    if not all(math.isfinite(high - low) for low, high in box):
        return
    ranges = tuple(
        range(math.floor((low - pad) / SPACING), math.ceil((high + pad) / SPACING) + 1)
        for low, high in box
    )
    if math.prod(map(len, ranges)) > _MOST_NODES:
        return
    fit = world.reach_map(robot).fit(ranges)
    if isinstance(fit, bool):
        yield fit
        return
    for part, (low, high) in zip(tool, fit.box, strict=True):
        yield from (part >= low - SPACING - pad, part <= high + SPACING + pad)
    yaw = pose[3] + turn + math.tau * unknown(-4, 4, integer=True)
    yield yaw >= _height(fit.floor, tool) - YAW_STEP
    yield yaw <= _height(fit.ceiling, tool) + YAW_STEP


def _height(plane: Plane, at: list[Any]) -> Any:
    x, y, z = (part * slope for part, slope in zip(at, plane.slopes, strict=True))
    return x + y + z + plane.offset
