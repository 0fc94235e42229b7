"""Pick, place and rest, as effect attachments. Each draft is cheap; `refine` plans its motion."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count, islice
from random import Random
from typing import Any

from .. import Context, Linear, Object, effect
from . import grasps, reach_limits
from .arguments import body_of, robot_of, target_of
from .bodies import Body
from .layout import HELD, Grip, Layout, whole_layout
from .paths import Path, is_path
from .reaching import find_approach, hand_fits, is_approach
from .robots import Robot
from .scene import Pose
from .spots import is_spot, spots
from .transforms import Frame, from_frame, from_pose
from .workspace import Workspace
from .world import World

Outputs = tuple[Any, Any, Any, Any]
"""The body's pose, and the robot's grip, configuration and path."""

_MOTION_ATTEMPTS = 3


def grips(layout: Layout, robot: Robot, body: Body) -> Iterator[Grip]:
    """Those at which the hand is clear of the other bodies, once each."""
    world, pose = layout.world, layout.pose(body)
    for grasp, turn in grasps.for_robot(body, robot.spec, world.most_grasps) if pose else ():
        assert pose
        body.move(from_pose(pose))
        if _hand_fits(layout, robot, body, pose, grasp):
            yield Grip(body.name, grasp, turn, 0)


def _hand_fits(layout: Layout, robot: Robot, body: Body, pose: Pose, grasp: Frame) -> bool:
    target = from_pose(pose) @ from_frame(*grasp)
    robot.stand(layout.base(robot), robot.arm.start)
    if not robot.arm.may_reach(target):
        return False
    return hand_fits(robot, body, pose, grasp, [*layout.world.fixed, *layout.standing(body)])


def _transit(
    space: Workspace, body: Body, pose: Pose, grasp: Frame, *, loaded: bool
) -> tuple[Workspace, Body | None, Frame | None]:
    """On the way to a pick the body is an obstacle, and on the way to a place it is the load."""
    if loaded:
        return space, body, grasp
    body.move(from_pose(pose))
    return Workspace(space.robot, [*space.obstacles, body]), None, None


def plan_visit(
    layout: Layout, robot: Robot, body: Body, pose: Pose, grip: Grip, rng: Random, *, loaded: bool
) -> tuple[Path, Path] | None:
    """The path to a stand-off, and the path from there to the grasp."""
    space = layout.workspace(robot, body)
    for attempt in (2 * grip.attempt, 2 * grip.attempt + 1):
        if approach := find_approach(space, body, pose, grip.grasp, rng, attempt):
            way, load, hold = _transit(space, body, pose, grip.grasp, loaded=loaded)
            motions = way.motions(robot.conf, approach[0], load, hold, rng)
            return next(
                ((path, approach) for path in islice(motions, _MOTION_ATTEMPTS) if path), None
            )
    return None


def _is_visit(
    layout: Layout,
    robot: Robot,
    body: Body,
    pose: Pose,
    grasp: Frame,
    conf: Any,
    paths: Any,
    *,
    loaded: bool,
) -> bool:
    space, (transit, approach) = layout.workspace(robot, body), paths
    if not (
        is_path(approach, len(robot.conf))
        and approach[0] == conf
        and is_approach(space, body, pose, grasp, approach)
    ):
        return False
    way, load, hold = _transit(space, body, pose, grasp, loaded=loaded)
    return way.is_motion(transit, robot.conf, conf, load, hold)


def _cast(context: Context, robot: Object, body: Object) -> tuple[Layout, Robot, Body]:
    world: World = context.resource
    return whole_layout(context), robot_of(world, robot), body_of(world, body)


@effect
def pick(context: Context, robot: Object, body: Object) -> Iterator[Outputs]:
    layout, machine, thing = _cast(context, robot, body)
    found: list[Grip] = []
    for grip in grips(layout, machine, thing):
        found.append(grip)
        yield HELD, grip, None, None
    for attempt in count(1) if found and layout.world.most_grasps is None else ():
        yield from ((HELD, grip._replace(attempt=attempt), None, None) for grip in found)


@pick.refine
def reach_for(
    context: Context, robot: Object, body: Object, held: str, grip: Any, *_: None
) -> Outputs | None:
    layout, machine, thing = _cast(context, robot, body)
    pose, rng = layout.pose(thing), Random(f"{context.seed} {grip}")
    if pose is None or layout.grip(machine):
        return None
    paths = plan_visit(layout, machine, thing, pose, Grip(*grip), rng, loaded=False)
    return (held, grip, paths[1][0], paths) if paths else None


@pick.check
def is_pick(
    context: Context, robot: Object, body: Object, held: Any, grip: Any, conf: Any, paths: Any
) -> bool:
    layout, machine, thing = _cast(context, robot, body)
    pose, grip = layout.pose(thing), Grip(*grip)
    offered = grasps.for_robot(thing, machine.spec, layout.world.most_grasps)
    if pose is None or layout.grip(machine) or (held, grip.body) != (HELD, thing.name):
        return False
    if not grasps.is_among(
        grip.grasp, [grasp for grasp, turn in offered if abs(turn - grip.turn) < 1e-5]
    ):
        return False
    return _is_visit(layout, machine, thing, pose, grip.grasp, conf, paths, loaded=False)


@pick.constraints
def pick_limits(
    context: Context, robot: Object, body: Object, _: Linear, grip: Linear, *__: Linear
) -> Iterator[Any]:
    layout, machine, thing = _cast(context, robot, body)
    if reach_limits.apply_to(machine):
        pose = context.state.value("pose", body)
        yield from reach_limits.reachable(
            layout.world, machine, thing, thing.spec.pose if pose is None else pose, grip[2]
        )


@effect
def place(
    context: Context, robot: Object, body: Object, target: Object
) -> Iterator[Outputs | None]:
    layout, machine, thing = _cast(context, robot, body)
    where = target_of(layout.world, target)
    machine.stand(layout.base(machine), machine.arm.start)
    if not isinstance(where, Body) and not machine.arm.may_reach(
        where.frame, thing.radius * 2 + math.hypot(*where.half)
    ):
        return
    for pose in islice(spots(layout, thing, where), layout.world.most_placements):
        grip = is_spot(layout, thing, pose, where) and layout.grip(machine)
        fits = (
            grip
            and grip.body == thing.name
            and _hand_fits(layout, machine, thing, pose, grip.grasp)
        )
        yield (pose, (), None, None) if fits else None


@place.refine
def carry_to(
    context: Context, robot: Object, body: Object, target: Object, pose: Pose, *_: Any
) -> Outputs | None:
    layout, machine, thing = _cast(context, robot, body)
    grip, rng = layout.grip(machine), Random(f"{context.seed} {pose}")
    paths = grip and plan_visit(
        layout, machine, thing, pose, grip._replace(attempt=0), rng, loaded=True
    )
    return (pose, (), paths[1][0], paths) if paths else None


@place.check
def is_place(
    context: Context,
    robot: Object,
    body: Object,
    target: Object,
    pose: Any,
    empty: Any,
    conf: Any,
    paths: Any,
) -> bool:
    layout, machine, thing = _cast(context, robot, body)
    grip = layout.grip(machine)
    if grip is None or grip.body != thing.name or empty != ():
        return False
    rests = is_spot(layout, thing, pose, target_of(layout.world, target))
    return rests and _is_visit(layout, machine, thing, pose, grip.grasp, conf, paths, loaded=True)


@place.constraints
def place_limits(
    context: Context, robot: Object, body: Object, target: Object, pose: Linear, *_: Linear
) -> Iterator[Any]:
    layout, machine, thing = _cast(context, robot, body)
    where = target_of(layout.world, target)
    if reach_limits.apply_to(machine) and not isinstance(where, Body):
        yield from reach_limits.within(where, thing, pose)
        if grip := context.state.value("grip", robot):
            yield from reach_limits.reachable(layout.world, machine, thing, pose, grip[2])


def _homeward(
    context: Context, robot: Object
) -> tuple[Workspace, Any, Any, Body | None, Frame | None]:
    world: World = context.resource
    layout, machine = whole_layout(context), robot_of(world, robot)
    space, grip = layout.workspace(machine), layout.grip(machine)
    return (
        space,
        machine.conf,
        machine.arm.start,
        grip and world.movable[grip.body],
        grip and grip.grasp,
    )


@effect
def rest(context: Context, robot: Object) -> Iterator[tuple[Any, Path] | None]:
    """Back to the start configuration, with whatever it holds."""
    while True:
        space, start, end, load, hold = _homeward(context, robot)
        path = next(
            filter(
                None, islice(space.motions(start, end, load, hold, context.rng), _MOTION_ATTEMPTS)
            ),
            None,
        )
        yield (end, path) if path else None
        if path:
            return


@rest.check
def is_rest(context: Context, robot: Object, conf: Any, path: Any) -> bool:
    space, start, end, load, hold = _homeward(context, robot)
    return conf == end and space.is_motion(path, start, end, load, hold)
