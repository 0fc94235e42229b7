"""Where a body may be put: packed or scattered in a region, or squarely on another body."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, count, islice

import numpy as np

from .bodies import Body
from .faces import POINTS_UP, Tilt, up_of
from .layout import Layout
from .packing import QUARTER, Packing
from .regions import Region
from .resting import (
    HOVERING,
    Resting,
    foot,
    half_sides,
    is_stacked,
    outside_fault,
    overlap_fault,
    pose_on,
    stacked,
    top,
)
from .robots import Robot
from .scene import Pose
from .transforms import Array, halton
from .workspace import Explain
from .world import World

_STRETCH = 1.5
"""Spots spread beyond the region and are pushed in, since tight fits are at its edges."""
_OVERHANG = 0.005
"""In a region's upper layers, a body may reach this far beyond the one below."""


def spread(region: Region, play: Array, index: int) -> tuple[float, float, float]:
    """A point in the world, at most `play` from the region's middle."""
    u, v = (
        min(max(_STRETCH * (2 * halton(index, base) - 1), -1), 1) * side
        for base, side in zip((2, 3), play.tolist(), strict=True)
    )
    x, y, z, yaw = region.pose
    return x + math.cos(yaw) * u - math.sin(yaw) * v, y + math.sin(yaw) * u + math.cos(yaw) * v, z


def carried_yaw(robot: Robot, start: Pose, point: tuple[float, ...]) -> float:
    """The yaw that a body has at a point, if the arm takes it there from `start`, wrist still.

    An arm whose first turning joint is upright swings the body about that joint.
    """
    arm = robot.arm
    frames = arm.above(arm.last)[::-1]
    first = next((frame for frame in frames if not arm.axes[frame - 1].slides), frames[-1])
    if first == frames[-1] or abs((axis := robot.frames[first])[2, 2]) < 0.9:
        return start[3]
    before, after = (math.atan2(y - axis[1, 3], x - axis[0, 3]) for x, y, *_ in (start, point))
    return start[3] + math.remainder(after - before, math.tau)


def nearest_turn(yaw: float, wanted: float, period: float) -> float:
    """Of the yaws that differ from `yaw` by whole periods, the one nearest to `wanted`."""
    return wanted + math.remainder(yaw - wanted, period)


def symmetry(body: Body) -> float:
    """The least turn after which the body fills the same room, or 0 if every turn does."""
    x, y, _ = body.high - body.low
    if body.is_round:
        return 0
    if body.spec.shape != "box" or any(body.spec.tilt):
        return math.tau
    return QUARTER if abs(x - y) < 1e-9 else math.pi


def packing(world: World, robot: Robot, body: Body, region: Region, tilt: Tilt) -> Packing:
    """It starts at the corner nearest to the robot, or under a roof at the farthest."""
    towards = np.array(robot.base[:2])
    if world.has_roof(region):
        towards = 2 * np.array(region.pose[:2]) - towards
    return Packing(body, region, tilt, towards.tolist(), robot.hand.finger_room)


def _scattered(world: World, body: Body, region: Region, tilt: Tilt) -> Iterator[Pose]:
    """Evenly spread spots without end. On a body that moves, the middle comes first."""
    play = region.half - min(half_sides(body, 0, tilt))
    known = world.spots.setdefault((body, region, tilt), [])
    first = 0 if region.support.spec.movable else 1
    for index in count(first) if (play >= 0).all() else ():
        if index - first == len(known):
            point, yaw = spread(region, play * bool(index), index), math.tau * halton(index, 5)
            if index % 2 and not body.outline(tilt).is_round:
                yaw = round(yaw / QUARTER) * QUARTER
            yaw = region.pose[3] + yaw if region.yaw is None else region.yaw
            known.append(pose_on(body, point, yaw, tilt))
        yield known[index - first]


def _neighbour(
    layout: Layout, body: Body, resting: Resting, pose: Pose
) -> tuple[Body, Pose] | None:
    """The poses are read one by one, so that a failure depends on no more of them than it must."""
    others = layout.poses(body)
    return next((each for each in others if resting.clash(body, pose, *each)), None)


def _upper_layers(layout: Layout, body: Body, region: Region, tilt: Tilt) -> Iterator[Pose]:
    """Spots on the bodies in a region, the lowest first."""
    others = layout.poses(body) if region.spec.layers > 1 else ()
    resting = layout.world.resting
    for below, there in sorted(others, key=lambda each: round(top(*each)[2], 3)):
        free = stacked(body, below, there, tilt)
        yield from islice((p for p in free if not spot_fault(layout, body, p, region, resting)), 1)


def _in_region(
    layout: Layout, robot: Robot, body: Body, region: Region, tilt: Tilt
) -> Iterator[Pose]:
    """Spots that pack come first. Every third is scattered, since the arm may not reach those."""
    world, packed = layout.world, iter(())
    if region.spec.packs:
        spots = packing(world, robot, body, region, tilt)
        packed = spots.beside(partial(_neighbour, layout, body, world.resting))
    packed = chain(packed, _upper_layers(layout, body, region, tilt))
    for pose in _scattered(world, body, region, tilt):
        yield from islice(packed, 2)
        yield pose


def spots(
    layout: Layout, robot: Robot, body: Body, target: Region | Body, tilts: Sequence[Tilt]
) -> Iterator[Pose]:
    """Yield poses for a body: without end in a region, and four turns on another body."""
    if isinstance(target, Body):
        if below := layout.pose(target):
            yield from (pose for tilt in tilts for pose in stacked(body, target, below, tilt))
        return
    each = [_in_region(layout, robot, body, target, tilt) for tilt in tilts]
    yield from chain.from_iterable(zip(*each, strict=False))


def resting_fault(
    layout: Layout, body: Body, pose: Pose, region: Region, resting: Resting, layers: int = 0
) -> str | None:
    """Why a body does not rest in a region: on its floor, or on the layers that it may have."""
    layers = layers or region.spec.layers
    if layers == 1 or foot(body, pose)[2] < region.pose[2] + 2 * HOVERING:
        return resting.fault(body, pose, region)
    if fault := outside_fault(body, pose, region):
        return fault
    for below, there in layout.poses(body):
        if is_stacked(body, pose, below, there):
            own, under = (
                half_sides(body, pose[3] - there[3], pose[4:]),
                half_sides(below, 0, there[4:]),
            )
            if max(np.subtract(own, under)) > _OVERHANG:
                return f"{body.label} is larger than {below.label}, on which it would stand"
            body.stand(pose)
            fault = overlap_fault(body, resting.fixed, resting.overlap)
            return fault or resting_fault(layout, below, there, region, resting, layers - 1)
    return f"{body.label} is not at the height of region '{region.name}', nor on a body in it"


def spot_fault(
    layout: Layout, body: Body, pose: Pose, target: Region | Body, resting: Resting
) -> str | None:
    """Why the body cannot rest there, clear of every other that is not held, or `None`."""
    if isinstance(target, Body):
        there = layout.pose(target)
        fault = stacking_fault(body, pose, target, there, resting)
    else:
        fault = resting_fault(layout, body, pose, target, resting)
    found = None if fault else _neighbour(layout, body, resting, pose)
    return resting.clash(body, pose, *found) if found else fault


def stacking_fault(
    body: Body, pose: Pose, below: Body, there: Pose | None, resting: Resting
) -> str | None:
    """Why a body does not stand upright and squarely on another, clear of what is fixed."""
    if there is None or up_of(pose[4:])[2] <= POINTS_UP or not is_stacked(body, pose, below, there):
        return f"{body.label} does not stand squarely on {below.label}"
    body.stand(pose)
    return overlap_fault(body, resting.fixed, resting.overlap)


def drawer_under(layout: Layout, target: Region | Body) -> Body | None:
    """The drawer that moves what is put in a region or on a body, or `None`."""
    support = target if isinstance(target, Body) else target.support
    if support.name not in layout.world.movable:
        return None
    return support if support.joint else layout.drawer_of(support)


def located(layout: Layout, target: Region | Body, explain: Explain) -> Region | Body | None:
    """A target as it now stands, or `None` for a region whose support is held or tipped over."""
    found = layout.region(target) if isinstance(target, Region) else target
    if found is None and isinstance(target, Region):
        explain(
            f"region '{target.name}' is on {target.support.label}, which is held or tipped over"
        )
    return found
