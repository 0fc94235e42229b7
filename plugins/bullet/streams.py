"""The functions that a domain can name. Samplers avoid what is fixed; tests look at what moves."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from .. import BadInput, Context, Object, predicate, sampler, setup
from . import grasps
from .arguments import body_of, conf_of, grasp_of, is_path, path_of, pose_of, region_of
from .bodies import Body
from .collisions import Load
from .motion import connect, near
from .paths import Path, waypoints
from .physics import pb
from .reaching import find_approach, is_approach
from .scene import Pose, read_scene
from .transforms import Frame, from_frame, from_pose, rounded
from .world import World

_TRIES_A_PLACEMENT = 20


@setup
def open_world(context: Context) -> Iterator[World]:
    scene = context.options.get("scene")
    if not isinstance(scene, str) or len(context.options) > 1:
        hint = 'write (:plugin bullet :scene "scene.yaml") in the problem'
        raise BadInput("the bullet plugin takes one option, the path of a scene", hint=hint)
    client = pb.connect(pb.DIRECT)
    try:
        yield World(read_scene(context.path(scene)), context.objects, client)
    finally:
        pb.disconnect(client)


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
    return family(body_of(world, body), world.scene.robot.opening)


@sampler
def top_grasps(context: Context, body: Object) -> Iterator[Frame]:
    found = _grasps(context, body, above=True)
    yield from context.rng.sample(found, len(found))


@top_grasps.check
def is_top_grasp(context: Context, body: Object, grasp: Frame) -> bool:
    return _is_among(grasp, _grasps(context, body, above=True))


@sampler
def side_grasps(context: Context, body: Object) -> Iterator[Frame]:
    found = _grasps(context, body, above=False)
    yield from context.rng.sample(found, len(found))


@side_grasps.check
def is_side_grasp(context: Context, body: Object, grasp: Frame) -> bool:
    return _is_among(grasp, _grasps(context, body, above=False))


def _is_among(grasp: Frame, known: list[Frame]) -> bool:
    """Another machine may round the last digit the other way."""
    frame = from_frame(*grasp)
    is_unit = abs(math.hypot(*grasp[1]) - 1) < 1e-5
    return is_unit and any(np.abs(frame - from_frame(*each)).max() < 1e-5 for each in known)


@sampler
def inverse_kinematics(
    context: Context, body: Object, pose: Object, grasp: Object
) -> Iterator[tuple[tuple[float, ...], Path] | None]:
    """A configuration that stands off from the grasp, and the path from it to the grasp."""
    world: World = context.resource
    thing = body_of(world, body)
    place, hold = pose_of(thing, pose), grasp_of(grasp)
    target = from_pose(place) @ from_frame(*hold)
    thing.move(from_pose(place))
    if world.arm.may_reach(target) and world.checker.hand_fits(target, [thing, *world.fixed]):
        for attempt in count():
            path = find_approach(world, thing, place, hold, context.rng, attempt)
            yield (path[0], path) if path else None


@inverse_kinematics.check
def is_solution(
    context: Context, body: Object, pose: Object, grasp: Object, conf: Any, path: Any
) -> bool:
    world: World = context.resource
    thing = body_of(world, body)
    if not is_path(world, path) or path[0] != conf:
        return False
    return is_approach(world, thing, pose_of(thing, pose), grasp_of(grasp), path)


def _motions(
    context: Context, start: Object, end: Object, body: Body | None, grasp: Frame | None
) -> Iterator[Path | None]:
    """First the most direct path; then detours, for when a movable body is in the way."""
    world: World = context.resource
    arm, rng = world.arm, context.rng
    first, last = np.array(conf_of(world, start), float), np.array(conf_of(world, end), float)
    direct = waypoints([first, last])
    if is_direct := world.path_is_free(direct, body, grasp):
        yield direct
    is_free = partial(
        world.legs_are_free, load=Load(body, from_frame(*grasp)) if body and grasp else None
    )
    if not is_direct and not all(arm.within_limits(q) and is_free([q]) for q in (first, last)):
        return
    middle, rest = (first + last) / 2, np.array(arm.start)

    def sample() -> Any:
        center = rng.choice([first, last, middle, rest])
        return near(rng, center, rng.choice([0.05, 0.15, 0.4]), arm.lower, arm.upper)

    for attempt in count():
        spread = min(0.03 * (1 + attempt), 0.4)
        via = near(
            rng, middle + rng.uniform(0.3, 1) * (rest - middle), spread, arm.lower, arm.upper
        )
        corners: list[Any] | None = [first, via, last]
        if not world.path_is_free(waypoints(corners), body, grasp):
            corners = None if is_direct or attempt == 0 else connect(first, last, sample, is_free)
        path = waypoints(corners) if corners else None
        yield path if path and world.path_is_free(path, body, grasp) else None


def _is_motion(
    context: Context, start: Object, end: Object, body: Body | None, grasp: Frame | None, path: Any
) -> bool:
    world: World = context.resource
    joins = is_path(world, path) and (path[0], path[-1]) == (
        conf_of(world, start),
        conf_of(world, end),
    )
    return joins and world.path_is_free(path, body, grasp)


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
    return world.checker.arm_clears(
        world.sweep(path_of(world, path)), [_placed(world, other, pose)]
    )


@predicate
def load_clear(
    context: Context, path: Object, body: Object, grasp: Object, other: Object, pose: Object
) -> bool:
    world: World = context.resource
    load = Load(body_of(world, body), from_frame(*grasp_of(grasp)))
    sweep = world.sweep(path_of(world, path))
    return body == other or world.checker.load_clears(
        sweep, load, [_placed(world, other, pose)], arm=False
    )
