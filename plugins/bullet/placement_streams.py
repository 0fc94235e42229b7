"""The streams that draw and test poses: in a region, in a drawer, or on another body."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, cycle
from random import Random
from typing import Any

from .. import BadInput, Context, Object, predicate, sampler
from .arguments import body_of, target_of, value_of
from .bodies import Body
from .checks import passes
from .faces import Tilt
from .grasp_matching import GraspMatching
from .packing import QUARTER
from .poses import joined, split, wanted_form
from .regions import Region
from .resting import Resting, fitting_tilts, foot, half_sides, play, pose_on, stacked, too_large
from .scene import Pose
from .spots import carried_yaw, nearest_turn, packing, stacking_fault
from .transforms import moved
from .world import World

_TRIES_A_PLACEMENT = 20
_EASY_DRAWS = 4
"""So many placements come first that need next to no turn of the wrist."""


def _support(world: World, target: Region | Body, at: Object | None) -> tuple[str | None, Pose]:
    """The drawer that moves what is put on a target, and the pose of the target's own body.

    That pose is the one for the drawer as the scene has it.
    """
    body = target if isinstance(target, Body) else target.support
    if body.name not in world.movable:
        return None, body.spec.pose
    if body.joint:
        return body.name, body.spec.pose
    if at is None:
        hint = "add its pose after the region or the body in :inputs"
        raise BadInput(f"{body.label} can move, so a pose on it depends on its own", hint=hint)
    return split(value_of(body, at))


@sampler
def placements(
    context: Context, body: Object, target: Object, support_pose: Object | None = None
) -> Iterator[Any]:
    """Yield poses at which the body rests in a region, or squarely on another body."""
    world: World = context.resource
    thing, where = body_of(world, body), target_of(world, target)
    drawer, at = _support(world, where, support_pose)
    if thing.joint:
        return
    if isinstance(where, Body):
        poses = [pose for tilt in thing.tilts() for pose in stacked(thing, where, at, tilt)]
        faults = (stacking_fault(thing, pose, where, at, world.resting) for pose in poses)
        found = (pose for pose, fault in zip(poses, faults, strict=True) if passes(context, fault))
    elif region := where.following(at):
        found = _in_region(context, thing, region)
    else:
        return
    yield from (pose and joined(drawer, pose) for pose in found)


def _in_region(context: Context, body: Body, region: Region) -> Iterator[Pose | None]:
    """Spots that pack and random ones take turns, and so do the faces that the region allows."""
    world: World = context.resource
    if not passes(context, too_large(body, region)):
        return
    robot, tilts = next(iter(world.robots.values())), fitting_tilts(body, region)
    robot.stand(robot.home, robot.start)
    bodies = [each for each in world.movable.values() if not each.joint]
    packed = {
        tilt: packing(world, robot, body, region, tilt).reserved(bodies)
        for tilt in (tilts if region.spec.packs else ())
    }
    matching = {tilt: GraspMatching(world, robot, body, region, tilt) for tilt in tilts}
    for number, tilt in zip(count(), cycle(tilts), strict=False):
        own = number // len(tilts)
        for tried in range(_TRIES_A_PLACEMENT):
            is_easy = own < _EASY_DRAWS and tried < _TRIES_A_PLACEMENT / 2
            pose = next(packed[tilt], None) if packed and own % 2 == 0 else None
            pose = pose and _turned_easily(world, body, region, pose)
            pose = pose or _draw_pose(world, body, region, tilt, context.rng, is_easy)
            rests = passes(context, world.resting.fault(body, pose, region))
            if rests and (turned := matching[tilt].turned(pose)):
                yield turned
                break
        else:
            yield None


def _turned_easily(world: World, body: Body, region: Region, pose: Pose) -> Pose:
    """A pose that takes the same room, and is turned most nearly as the arm would bring it."""
    if region.yaw is not None:
        return pose
    wanted = carried_yaw(next(iter(world.robots.values())), body.spec.pose, pose)
    x, y = half_sides(body, 0, pose[4:])
    yaw = nearest_turn(pose[3], wanted, QUARTER if abs(x - y) < 1e-9 else 2 * QUARTER)
    return pose_on(body, foot(body, pose), yaw, pose[4:])


def _draw_pose(
    world: World, body: Body, region: Region, tilt: Tilt, rng: Random, is_easy: bool
) -> Pose:
    """Most draws are turned as the arm would bring the body, and square, as tight regions need."""
    robot = next(iter(world.robots.values()))
    yaw, kind = carried_yaw(robot, body.spec.pose, region.pose), 0 if is_easy else rng.random()
    if region.yaw is not None:
        yaw = region.yaw
    elif kind < 0.5:
        yaw = nearest_turn(region.pose[3], yaw, QUARTER)
    elif kind < 0.7:
        yaw += rng.uniform(-QUARTER, QUARTER) / 2
    else:
        yaw = region.pose[3] + QUARTER * (rng.randrange(4) if kind < 0.85 else rng.uniform(0, 4))
    # In a cup or a drawer, the walls leave the most room near the middle.
    part = rng.random() if region.support.spec.movable else 1
    local = [part * rng.uniform(-side, side) for side in play(body, region, yaw, tilt)]
    return pose_on(body, moved(region.frame, [*local, 0]).tolist(), yaw, tilt)


def _fault(
    world: World, resting: Resting, body: Object, value: Any, target: Object, at: Object | None
) -> str | None:
    thing, where = body_of(world, body), target_of(world, target)
    drawer, there = _support(world, where, at)
    if thing.joint:
        return f"{thing.label} is on a joint"
    if form := wanted_form(thing, value):
        return f"the pose of {thing.label} must be {form}"
    own, pose = split(value)
    if own != drawer:
        return f"{thing.label} must move with {f'{drawer!r}' if drawer else 'no drawer'} there"
    if isinstance(where, Body):
        return stacking_fault(thing, pose, where, there, resting)
    region = where.following(there)
    return resting.fault(thing, pose, region) if region else f"{where.support.label} is tipped over"


@placements.check
def is_placement(context: Context, body: Object, target: Object, *rest: Any) -> bool:
    """Have PyBullet confirm that the body rests there at that pose."""
    world: World = context.resource
    *support_pose, value = rest
    at = next(iter(support_pose), None)
    return passes(context, _fault(world, world.checked_resting, body, value, target, at))


@predicate
def rests_in(
    context: Context, body: Object, pose: Object, target: Object, support_pose: Object | None = None
) -> bool:
    """The body rests in the region, or squarely on the other body, at that pose."""
    world: World = context.resource
    value = value_of(body_of(world, body), pose)
    return passes(context, _fault(world, world.resting, body, value, target, support_pose))


@rests_in.check
def is_resting_in(
    context: Context, body: Object, pose: Object, target: Object, support_pose: Object | None = None
) -> bool:
    """Have PyBullet confirm `rests_in`."""
    world: World = context.resource
    value = value_of(body_of(world, body), pose)
    return passes(context, _fault(world, world.checked_resting, body, value, target, support_pose))
