"""The functions that a domain can name. Samplers avoid what is fixed; tests look at what moves."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count
from typing import Any

from .. import Context, Object, predicate, sampler
from . import grasps
from .arguments import body_of, conf_of, grasp_of, path_of, pose_of, region_of
from .bodies import Body
from .collisions import Load
from .paths import Path, is_path
from .reaching import find_approach, hand_fits, is_approach
from .scene import Pose
from .transforms import Frame, from_frame, from_pose, rounded
from .world import World

_TRIES_A_PLACEMENT = 20


@sampler
def placements(context: Context, body: Object, region: Object) -> Iterator[Pose | None]:
    world: World = context.resource
    thing, area, rng = body_of(world, body), region_of(world, region), context.rng
    half = (thing.high - thing.low)[:2] / 2
    play = area.half - half.min()
    turn = math.atan2(area.frame[1, 0], area.frame[0, 0])

    def draw() -> Pose:
        # Half of the draws are square to the region, which a tight one needs.
        yaw = turn + (
            rng.uniform(-math.pi, math.pi) if rng.random() < 0.5 else rng.randrange(4) * math.pi / 2
        )
        x, y, z, _ = area.frame @ (*(rng.uniform(-side, side) for side in play), 0, 1)
        offset = from_pose((0, 0, 0, yaw))[:2, :2] @ thing.center[:2]
        return rounded((x - offset[0], y - offset[1], z - thing.low[2], yaw))

    while (play >= 0).all():
        poses = (draw() for _ in range(_TRIES_A_PLACEMENT))
        yield next((pose for pose in poses if world.rests_in(thing, pose, area)), None)


@placements.check
def is_placement(context: Context, body: Object, region: Object, pose: Pose) -> bool:
    world: World = context.resource
    return world.rests_in(body_of(world, body), pose, region_of(world, region))


@predicate
def rests_in(context: Context, body: Object, pose: Object, region: Object) -> bool:
    return is_placement(context, body, region, pose_of(body_of(context.resource, body), pose))


def _grasps(context: Context, body: Object, *, above: bool) -> list[Frame]:
    world: World = context.resource
    family = grasps.from_above if above else grasps.from_the_side
    return family(body_of(world, body), world.alone.robot.spec.opening)


@sampler
def top_grasps(context: Context, body: Object) -> Iterator[Frame]:
    found = _grasps(context, body, above=True)
    yield from context.rng.sample(found, len(found))


@top_grasps.check
def is_top_grasp(context: Context, body: Object, grasp: Frame) -> bool:
    return grasps.is_among(grasp, _grasps(context, body, above=True))


@sampler
def side_grasps(context: Context, body: Object) -> Iterator[Frame]:
    found = _grasps(context, body, above=False)
    yield from context.rng.sample(found, len(found))


@side_grasps.check
def is_side_grasp(context: Context, body: Object, grasp: Frame) -> bool:
    return grasps.is_among(grasp, _grasps(context, body, above=False))


@sampler
def inverse_kinematics(
    context: Context, body: Object, pose: Object, grasp: Object
) -> Iterator[tuple[tuple[float, ...], Path] | None]:
    """A configuration that stands off from the grasp, and the path from it to the grasp."""
    world: World = context.resource
    thing = body_of(world, body)
    place, hold = pose_of(thing, pose), grasp_of(grasp)
    thing.move(from_pose(place))
    if hand_fits(world.alone.robot, thing, place, hold, world.fixed):
        for attempt in count():
            path = find_approach(world.alone, thing, place, hold, context.rng, attempt)
            yield (path[0], path) if path else None


@inverse_kinematics.check
def is_solution(
    context: Context, body: Object, pose: Object, grasp: Object, conf: Any, path: Any
) -> bool:
    world: World = context.resource
    thing = body_of(world, body)
    if not is_path(path, len(world.alone.arm.start)) or path[0] != conf:
        return False
    return is_approach(world.alone, thing, pose_of(thing, pose), grasp_of(grasp), path)


def _motions(
    context: Context, start: Object, end: Object, body: Body | None, grasp: Frame | None
) -> Iterator[Path | None]:
    world: World = context.resource
    return world.alone.motions(conf_of(world, start), conf_of(world, end), body, grasp, context.rng)


def _is_motion(
    context: Context, start: Object, end: Object, body: Body | None, grasp: Frame | None, path: Any
) -> bool:
    world: World = context.resource
    return world.alone.is_motion(path, conf_of(world, start), conf_of(world, end), body, grasp)


@sampler
def free_motion(context: Context, start: Object, end: Object) -> Iterator[Path | None]:
    return _motions(context, start, end, None, None)


@free_motion.check
def is_free_motion(context: Context, start: Object, end: Object, path: Any) -> bool:
    return _is_motion(context, start, end, None, None, path)


@sampler
def holding_motion(
    context: Context, start: Object, end: Object, body: Object, grasp: Object
) -> Iterator[Path | None]:
    return _motions(context, start, end, body_of(context.resource, body), grasp_of(grasp))


@holding_motion.check
def is_holding_motion(
    context: Context, start: Object, end: Object, body: Object, grasp: Object, path: Any
) -> bool:
    return _is_motion(context, start, end, body_of(context.resource, body), grasp_of(grasp), path)


def _placed(world: World, body: Object, pose: Object) -> Body:
    thing = body_of(world, body)
    thing.move(from_pose(pose_of(thing, pose)))
    return thing


@predicate
def poses_clear(
    context: Context, body: Object, pose: Object, other: Object, other_pose: Object
) -> bool:
    world: World = context.resource
    return body == other or world.apart(
        _placed(world, body, pose), _placed(world, other, other_pose)
    )


@predicate
def arm_clear(context: Context, path: Object, other: Object, pose: Object) -> bool:
    world: World = context.resource
    return world.alone.checker.arm_clears(
        world.alone.sweep(path_of(world, path)), [_placed(world, other, pose)]
    )


@predicate
def load_clear(
    context: Context, path: Object, body: Object, grasp: Object, other: Object, pose: Object
) -> bool:
    world: World = context.resource
    load = Load(body_of(world, body), from_frame(*grasp_of(grasp)))
    sweep = world.alone.sweep(path_of(world, path))
    return body == other or world.alone.checker.load_clears(
        sweep, load, [_placed(world, other, pose)], arm=False
    )
