"""The functions that a domain can name. Samplers avoid what is fixed; tests look at what moves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count
from typing import Any

from .. import BadInput, Context, Object, predicate, sampler
from . import grasps
from .arguments import body_of, conf_of, grasp_of, is_grasp, path_of, pose_of, value_of
from .bodies import Body, Load
from .checks import approach_fault, motion_fault, passes, remembered_sweep
from .grips import by_promise_at_start
from .paths import Path, legs_of
from .poses import split
from .reaching import Grasping, HandAtGrasp, find_approach
from .resting import Resting
from .transforms import Frame, Grasp, width_of
from .workspace import Workspace, moving_hit
from .world import World


def _box_grasps(context: Context, body: Object, side: str) -> list[Frame]:
    world: World = context.resource
    thing, gripper = body_of(world, body), world.alone.robot.gripper
    if thing.spec.grasps or thing.joint:
        return []
    passes(context, grasps.too_wide(thing, gripper))
    return (grasps.from_above if side == "top" else grasps.from_the_side)(thing, gripper)


def _with_widths(context: Context, thing: Body, side: str | None) -> list[Grasp]:
    world: World = context.resource
    robot, pose = world.alone.robot, thing.spec.pose
    offered = [] if thing.joint else grasps.with_widths(thing, robot)
    found = [grasp for grasp in offered if not side or grasps.comes_from([side], pose, grasp)]
    passes(context, None if found else grasps.none_found(thing, robot, bool(offered)))
    return by_promise_at_start(world, robot, thing, found)


def _from_one_side(context: Context, body: Object, side: str) -> Iterator[Grasp]:
    world: World = context.resource
    robot, thing = world.alone.robot, body_of(world, body)
    spec, found = thing.spec, _box_grasps(context, body, side)
    suited = (
        g for g in found if not spec.pose[4:] and grasps.box_grasp_suits(thing, robot.gripper, g)
    )
    yield from sorted(suited, key=partial(grasps.distance_to, robot, robot.start, spec.pose))
    if spec.file or spec.grasps or spec.pose[4:]:
        yield from _with_widths(context, thing, side)


def _is_grasp(context: Context, body: Object, grasp: Any, side: str | None) -> bool:
    world: World = context.resource
    thing = body_of(world, body)
    if thing.joint or not is_grasp(grasp):
        return False
    if width_of(grasp) is None:
        return side is not None and grasps.is_among(grasp, _box_grasps(context, body, side))
    return (not side or grasps.comes_from([side], thing.spec.pose, grasp)) and passes(
        context, grasps.hold_fault(thing, world.alone.robot.gripper, grasp)
    )


@sampler
def top_grasps(context: Context, body: Object) -> Iterator[Grasp]:
    """Yield the grasps from above, the nearest to the arm's start first."""
    return _from_one_side(context, body, "top")


@top_grasps.check
def is_top_grasp(context: Context, body: Object, grasp: Any) -> bool:
    """Check that the grasp holds the body from above."""
    return _is_grasp(context, body, grasp, "top")


@sampler
def side_grasps(context: Context, body: Object) -> Iterator[Grasp]:
    """Yield the grasps from the side, the nearest to the arm's start first."""
    return _from_one_side(context, body, "side")


@side_grasps.check
def is_side_grasp(context: Context, body: Object, grasp: Any) -> bool:
    """Check that the grasp holds the body from the side."""
    return _is_grasp(context, body, grasp, "side")


@sampler
def any_grasps(context: Context, body: Object) -> Iterator[Grasp]:
    """Yield grasps with widths from all around the body, as turning it over needs."""
    yield from _with_widths(context, body_of(context.resource, body), None)


@any_grasps.check
def is_any_grasp(context: Context, body: Object, grasp: Any) -> bool:
    """Check that the grasp holds the body."""
    return _is_grasp(context, body, grasp, None)


def _space(world: World, values: Sequence[Object]) -> Workspace:
    """The robot among what is fixed, and among the drawers and doors if each is given a value."""
    parts = [body for body in world.movable.values() if body.joint]
    if not values or len(values) != len(parts):
        return world.alone
    for part, value in zip(parts, values, strict=True):
        part.stand(pose_of(part, value))
    return Workspace(world.alone.robot, [*world.fixed, *parts])


def _grasping(
    world: World, body: Object, pose: Object, grasp: Object, values: Sequence[Object]
) -> Grasping:
    thing, names = body_of(world, body), [name for name, b in world.movable.items() if b.joint]
    drawer = split(value_of(thing, pose))[0]
    value = next(iter(values), None)
    if drawer is not None and len(values) == len(names):
        value = values[names.index(drawer)]
    return Grasping(thing, pose_of(thing, pose, value), grasp_of(grasp))


@sampler
def inverse_kinematics(
    context: Context, body: Object, pose: Object, grasp: Object, *drawer_values: Object
) -> Iterator[tuple[tuple[float, ...], Path] | None]:
    """A configuration that stands off from the grasp, and the path from it to the grasp."""
    world: World = context.resource
    space, grasping = (
        _space(world, drawer_values),
        _grasping(world, body, pose, grasp, drawer_values),
    )
    if passes(context, HandAtGrasp(space.robot, grasping, space.obstacles).fault):
        for attempt in count():
            start = space.robot.start
            path = find_approach(space, grasping, start, attempt, context.rng, context.explain)
            yield (path[0], path) if path else None


@inverse_kinematics.check
def is_solution(context: Context, body: Object, pose: Object, grasp: Object, *rest: Any) -> bool:
    """Check that the path goes freely from the configuration to the grasp."""
    world: World = context.resource
    *values, conf, path = rest
    space, grasping = _space(world, values), _grasping(world, body, pose, grasp, values)
    return passes(context, approach_fault(space.robot, space.obstacles, path, conf, *grasping))


def _load(world: World, body: Object, grasp: Object) -> Load:
    return world.load(body_of(world, body), grasp_of(grasp))


def _motion_space(world: World, values: Sequence[Object]) -> Workspace:
    names = [name for name, body in world.movable.items() if body.joint]
    if len(values) not in (0, len(names)):
        hint = f"give none, or one for each of: {', '.join(names)}" if names else "remove them"
        raise BadInput("a motion's last inputs must be the values of drawers and doors", hint=hint)
    return _space(world, values)


def _motions(
    context: Context, start: Object, end: Object, load: Load | None, values: Sequence[Object]
) -> Iterator[Path | None]:
    world: World = context.resource
    ends = conf_of(world, start), conf_of(world, end)
    return _motion_space(world, values).motions(*ends, load, context.rng, context.explain)


def _is_motion(
    context: Context, start: Object, end: Object, load: Load | None, rest: Sequence[Any]
) -> bool:
    world: World = context.resource
    *values, path = rest
    space, ends = _motion_space(world, values), (conf_of(world, start), conf_of(world, end))
    return passes(context, motion_fault(space.robot, space.obstacles, path, ends, load))


@sampler
def free_motion(
    context: Context, start: Object, end: Object, *drawer_values: Object
) -> Iterator[Path | None]:
    """Yield paths of the empty arm between two configurations."""
    return _motions(context, start, end, None, drawer_values)


@free_motion.check
def is_free_motion(context: Context, start: Object, end: Object, *rest: Any) -> bool:
    """Check that the path joins the configurations and avoids what is fixed."""
    return _is_motion(context, start, end, None, rest)


@sampler
def holding_motion(
    context: Context,
    start: Object,
    end: Object,
    body: Object,
    grasp: Object,
    *drawer_values: Object,
) -> Iterator[Path | None]:
    """Yield paths between two configurations, with the body in that grasp."""
    return _motions(context, start, end, _load(context.resource, body, grasp), drawer_values)


@holding_motion.check
def is_holding_motion(
    context: Context, start: Object, end: Object, body: Object, grasp: Object, *rest: Any
) -> bool:
    """Check that the path joins the configurations, with arm and load clear."""
    return _is_motion(context, start, end, _load(context.resource, body, grasp), rest)


def _placed(world: World, body: Object, pose: Object, drawer_value: Object | None) -> Body:
    thing = body_of(world, body)
    thing.stand(pose_of(thing, pose, drawer_value))
    return thing


def _are_apart(
    context: Context,
    resting: Resting,
    body: Object,
    pose: Object,
    other: Object,
    there: Object,
    *drawers: Object,
) -> bool:
    first = body_of(context.resource, body)
    at, second = (
        pose_of(first, pose, drawers[0] if drawers else None),
        body_of(context.resource, other),
    )
    other_at = pose_of(second, there, drawers[-1] if drawers else None)
    return first is second or passes(context, resting.clash(first, at, second, other_at))


@predicate
def poses_clear(
    context: Context,
    body: Object,
    pose: Object,
    other: Object,
    other_pose: Object,
    *drawer_values: Object,
) -> bool:
    """Two bodies at these poses do not overlap."""
    return _are_apart(
        context, context.resource.resting, body, pose, other, other_pose, *drawer_values
    )


@poses_clear.check
def are_poses_clear(
    context: Context,
    body: Object,
    pose: Object,
    other: Object,
    other_pose: Object,
    *drawer_values: Object,
) -> bool:
    """Have PyBullet confirm `poses_clear`."""
    return _are_apart(
        context, context.resource.checked_resting, body, pose, other, other_pose, *drawer_values
    )


@predicate
def arm_clear(
    context: Context, path: Object, other: Object, pose: Object, drawer_value: Object | None = None
) -> bool:
    """The arm on that path misses the body at that pose."""
    world: World = context.resource
    corners, obstacle = legs_of(path_of(world, path)), _placed(world, other, pose, drawer_value)
    return passes(context, moving_hit(world.alone.robot, corners, obstacle))


@arm_clear.check
def is_arm_clear(
    context: Context, path: Object, other: Object, pose: Object, drawer_value: Object | None = None
) -> bool:
    """Have PyBullet confirm `arm_clear`."""
    world: World = context.resource
    sweep = remembered_sweep(world.alone.robot, path_of(world, path), None)
    return passes(context, sweep.hit([_placed(world, other, pose, drawer_value)], load=False))


@predicate
def load_clear(
    context: Context,
    path: Object,
    body: Object,
    grasp: Object,
    other: Object,
    pose: Object,
    drawer_value: Object | None = None,
) -> bool:
    """The body in that grasp, on that path, misses the other at that pose.

    So does the arm with its fingers closed.
    """
    world: World = context.resource
    load, corners = _load(world, body, grasp), legs_of(path_of(world, path))
    load = load.closed if world.alone.robot.hand.closes_to(load.closed.width) else load
    return body == other or passes(
        context,
        moving_hit(world.alone.robot, corners, _placed(world, other, pose, drawer_value), load),
    )


@load_clear.check
def is_load_clear(
    context: Context,
    path: Object,
    body: Object,
    grasp: Object,
    other: Object,
    pose: Object,
    drawer_value: Object | None = None,
) -> bool:
    """Have PyBullet confirm `load_clear`."""
    world: World = context.resource
    load = _load(world, body, grasp)
    sweep = remembered_sweep(world.alone.robot, path_of(world, path), load)
    obstacle = _placed(world, other, pose, drawer_value)
    return body == other or passes(context, sweep.hit([obstacle], arm=bool(load.width)))
