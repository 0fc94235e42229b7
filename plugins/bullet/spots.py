"""Where a body may be put: evenly spread spots in a region, or squarely on another body."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from .bodies import Body, Region
from .layout import Layout
from .scene import Pose
from .transforms import Array, from_pose, halton, rounded

_STRETCH = 1.5
"""Spots spread beyond the region and are pushed in, since tight fits are at its edges."""
_ALIGNED = 1e-4


def spread(region: Region, play: Array, index: int) -> Array:
    """A point in the world, at most `play` from the region's middle."""
    unit = np.clip([_STRETCH * (2 * halton(index, base) - 1) for base in (2, 3)], -1, 1)
    return (region.frame @ (*(unit * play), 0, 1))[:3]


def _pose_at(body: Body, point: Array, yaw: float) -> Pose:
    yaw = math.remainder(yaw, math.tau)
    offset = from_pose((0, 0, 0, yaw))[:2, :2] @ body.center[:2]
    return rounded((*(point[:2] - offset), point[2] - body.low[2], yaw))


def spots(layout: Layout, body: Body, target: Region | Body) -> Iterator[Pose]:
    if isinstance(target, Body):
        if below := layout.pose(target):
            top = (from_pose(below) @ (*target.center[:2], target.high[2], 1))[:3]
            yield from (
                _pose_at(body, top, below[3] + quarter * math.pi / 2) for quarter in range(4)
            )
        return
    play = target.half - (body.high - body.low)[:2].min() / 2
    square = math.atan2(target.frame[1, 0], target.frame[0, 0])
    for index in count(1) if (play >= 0).all() else ():
        point, yaw = spread(target, play, index), math.tau * halton(index, 5)
        if index % 2 and not body.is_round:
            yaw = round(yaw / (math.pi / 2)) * math.pi / 2
        yield _pose_at(body, point, square + yaw if target.yaw is None else target.yaw)


def is_spot(layout: Layout, body: Body, pose: Pose, target: Region | Body) -> bool:
    """Whether the body rests there, clear of every other that is not held."""
    world = layout.world
    if isinstance(target, Body):
        frames = (from_pose(spot) for spot in spots(layout, body, target))
        if not any(np.abs(frame - from_pose(pose)).max() < _ALIGNED for frame in frames):
            return False
        body.move(from_pose(pose))
        if target is body or not all(world.apart(body, other) for other in world.fixed):
            return False
    elif not world.rests_in(body, pose, target):
        return False
    for other in world.movable.values():
        if other is not body and (there := layout.pose(other)):
            other.move(from_pose(there))
            if not world.apart(body, other):
                return False
    return True
