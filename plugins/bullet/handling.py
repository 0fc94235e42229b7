"""Pick, place and rest, as effect attachments. Each draft is cheap; `refine` plans its motion."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count, islice
from random import Random
from typing import Any

import numpy as np

from .. import Context, Linear, Object, effect
from . import grasps, reach_limits
from .arguments import body_of, is_grasp, robot_of, target_of
from .bodies import Body
from .checks import approach_fault, motion_fault, passes
from .grips import grips, has_widths
from .layout import HELD, Grip, Layout, whole_layout
from .paths import Path
from .placing import approachable_poses, poses_for_box
from .poses import split, wanted_form
from .reaching import Grasping, find_approach, out_of_reach
from .regions import Region
from .resting import fitting_tilts, too_large
from .robots import Robot
from .scene import Pose
from .spots import drawer_under, located, spot_fault
from .transforms import inverse, moved, width_of
from .workspace import Explain, Workspace
from .world import World

Outputs = tuple[Any, Any, Any, Any]
"""The body's pose, and the robot's grip, configuration and path."""

_MOTION_ATTEMPTS = 2


def _first_path(motions: Iterator[Path | None]) -> Path | None:
    return next(filter(None, islice(motions, _MOTION_ATTEMPTS)), None)


def plan_visit(
    layout: Layout,
    robot: Robot,
    grasping: Grasping,
    attempt: int,
    rng: Random,
    explain: Explain,
    *,
    loaded: bool,
) -> tuple[Path, Path] | None:
    """The path to a stand-off, and the path from there to the grasp.

    On the way to a pick the body is an obstacle, and on the way to a place it is the load.
    """
    body, pose, _ = grasping
    space = layout.workspace(robot, body)
    tries = (2 * attempt, 2 * attempt + 1)
    found = (find_approach(space, grasping, robot.conf, each, rng, explain) for each in tries)
    if (approach := next(filter(None, found), None)) is None:
        return None
    body.stand(pose)
    way = space if loaded else Workspace(robot, [*space.obstacles, body])
    load = grasping.load() if loaded else None
    transit = _first_path(way.motions(robot.conf, approach[0], load, rng, explain))
    return (transit, approach) if transit else None


def _visit_fault(
    layout: Layout, robot: Robot, grasping: Grasping, conf: Any, paths: Any, *, loaded: bool
) -> str | None:
    (body, pose, _), (transit, approach) = grasping, paths
    obstacles = layout.obstacles(robot, body)
    if fault := approach_fault(robot, obstacles, approach, conf, *grasping):
        return fault
    body.stand(pose)
    load = grasping.load() if loaded else None
    others = obstacles if loaded else [*obstacles, body]
    return motion_fault(robot, others, transit, (robot.conf, conf), load)


def _cast(context: Context, robot: Object, body: Object) -> tuple[Layout, Robot, Body]:
    world: World = context.resource
    return whole_layout(context), robot_of(world, robot), body_of(world, body)


@effect
def pick(context: Context, robot: Object, body: Object) -> Iterator[Outputs]:
    """Take a body that stands, with the grasps that are nearest to the arm first."""
    layout, machine, thing = _cast(context, robot, body)
    found = grips(layout, machine, thing, context.explain)
    for attempt in count() if found and layout.world.most_grasps is None else [0]:
        yield from ((HELD, grip._replace(attempt=attempt), None, None) for grip in found)


@pick.refine
def reach_for(
    context: Context, robot: Object, body: Object, held: str, grip: Any, *_: None
) -> Outputs | None:
    """Plan the motion to a drafted grasp."""
    layout, machine, thing = _cast(context, robot, body)
    pose, rng, chosen = layout.pose(thing), Random(f"{context.seed} {grip}"), Grip(*grip)
    if pose is None or layout.grip(machine):
        return None
    grasping = Grasping(thing, pose, chosen.grasp)
    paths = plan_visit(
        layout, machine, grasping, chosen.attempt, rng, context.explain, loaded=False
    )
    return (held, grip, paths[1][0], paths) if paths else None


@pick.check
def is_pick(
    context: Context, robot: Object, body: Object, held: Any, grip: Any, conf: Any, paths: Any
) -> bool:
    """Check that the grasp is one of the body's, and that the motion to it is free."""
    layout, machine, thing = _cast(context, robot, body)
    pose, grip = layout.pose(thing), Grip(*grip)
    if pose is None or layout.grip(machine) or (held, grip.body) != (HELD, thing.name):
        return passes(context, f"an empty hand must take {thing.label} from where it stands")
    grasping = Grasping(thing, pose, grip.grasp)
    return passes(
        context,
        _grip_fault(layout.world, machine, grasping, grip.turn)
        or _visit_fault(layout, machine, grasping, conf, paths, loaded=False),
    )


def _grip_fault(world: World, robot: Robot, grasping: Grasping, turn: float) -> str | None:
    (body, pose, grasp), gripper = grasping, robot.gripper
    unknown = f"this is not one of the grasps of {body.label}"
    if body.joint or not is_grasp(grasp):
        return unknown
    if width_of(grasp) is not None:
        is_allowed = grasps.comes_from(gripper.grasps, pose, grasp)
        is_own = is_allowed and abs(math.remainder(grasps.turn_of(grasp) - turn, math.tau)) < 1e-4
        return grasps.hold_fault(body, gripper, grasp) if is_own else unknown
    offered = grasps.for_gripper(body, gripper, world.most_grasps)
    if forced := not robot.arm.turns_every_way and grasps.at_any_yaw(body, gripper, turn):
        offered = [*offered, (forced, turn)]
    known = [each for each, own in offered if abs(own - turn) < 1e-5 and not body.spec.grasps]
    return None if grasps.is_among(grasp, known) else grasps.too_wide(body, gripper) or unknown


def _has_limits(world: World, robot: Robot, body: Body) -> bool:
    """The linear constraints describe only box grasps of bodies on supports that stand still."""
    is_plain = not (has_widths(world, body) or body.drawers or body.joint)
    regions = world.regions.values()
    are_plain = not any(each.support.spec.movable or each.spec.layers > 1 for each in regions)
    return is_plain and are_plain and reach_limits.apply_to(robot)


@pick.constraints
def pick_limits(
    context: Context, robot: Object, body: Object, _: Linear, grip: Linear, *__: Linear
) -> Iterator[Any]:
    """Give the linear constraints under which the arm can reach the grasp."""
    layout, machine, thing = _cast(context, robot, body)
    if _has_limits(layout.world, machine, thing):
        pose = context.state.value("pose", body)
        yield from reach_limits.reachable(
            layout.world, machine, thing, thing.spec.pose if pose is None else pose, grip[2]
        )


@effect
def place(
    context: Context, robot: Object, body: Object, target: Object
) -> Iterator[Outputs | None]:
    """Put the held body down in a region, or squarely on another body."""
    layout, machine, thing = _cast(context, robot, body)
    where = located(layout, target_of(layout.world, target), context.explain)
    machine.stand(layout.base(machine), machine.conf)
    if where is None:
        return
    world = layout.world
    if isinstance(where, Region) and not passes(
        context, _region_fault(world, machine, thing, where)
    ):
        return
    tilts = fitting_tilts(thing, where) if isinstance(where, Region) else thing.tilts()
    # For a box grasp, the grip is read only at a free spot, so that a full region blames no pick.
    may_have_width = has_widths(layout.world, thing) or tilts != [()]
    is_narrow = isinstance(where, Region) and machine.arm.turns_every_way and world.has_roof(where)
    grip = layout.grip(machine) if may_have_width or is_narrow else None
    if grip and grip.body == thing.name and (is_narrow or width_of(grip.grasp) is not None):
        poses = approachable_poses(context, layout, machine, where, thing, grip, tilts)
    else:
        poses = poses_for_box(context, layout, machine, where, thing, tilts)
    for pose in islice(poses, layout.world.most_placements):
        yield (_value_of(layout, where, pose), (), None, None) if pose else None


def _value_of(layout: Layout, where: Region | Body, pose: Pose) -> Any:
    """The value that a plan gives for a pose, which in a drawer moves with that."""
    if (drawer := drawer_under(layout, where)) is None or drawer.joint is None:
        return pose
    return drawer.name, drawer.joint.carried(pose, layout.pose_value(drawer), back=True)


def _region_fault(world: World, robot: Robot, body: Body, region: Region) -> str | None:
    """Why the robot can put the body nowhere in the region."""
    is_near = robot.may_reach(region.frame[:3, 3], body.radius * 2 + math.hypot(*region.half))
    is_mapped = is_near and _has_limits(world, robot, body)
    if is_near and not (is_mapped and reach_limits.misses(world, robot, body, region)):
        return too_large(body, region)
    shoulder = moved(inverse(region.frame) @ robot.frame, robot.arm.reach[0])
    nearest = moved(region.frame, [*np.clip(shoulder[:2], -region.half, region.half), 0])
    named = f"region '{region.name}'"
    return out_of_reach(robot, nearest, named) or f"{named} is out of the reach of '{robot.name}'"


@place.refine
def carry_to(
    context: Context, robot: Object, body: Object, target: Object, value: Any, *_: Any
) -> Outputs | None:
    """Plan the motion to a drafted pose."""
    layout, machine, thing = _cast(context, robot, body)
    grip, rng = layout.grip(machine), Random(f"{context.seed} {value}")
    pose = layout.world_pose(thing, value)
    paths = grip and plan_visit(
        layout, machine, Grasping(thing, pose, grip.grasp), 0, rng, context.explain, loaded=True
    )
    return (value, (), paths[1][0], paths) if paths else None


@place.check
def is_place(
    context: Context,
    robot: Object,
    body: Object,
    target: Object,
    value: Any,
    empty: Any,
    conf: Any,
    paths: Any,
) -> bool:
    """Check that the body rests at a free spot, and that the motion there is free."""
    layout, machine, thing = _cast(context, robot, body)
    grip = layout.grip(machine)
    if grip is None or grip.body != thing.name or empty != ():
        return passes(context, f"the hand must hold {thing.label}, and let go of it")
    if (where := located(layout, target_of(layout.world, target), context.explain)) is None:
        return False
    drawer = drawer_under(layout, where)
    if form := wanted_form(thing, value):
        return passes(context, f"the pose of {thing.label} must be {form}")
    if split(value)[0] != (drawer and drawer.name):
        return passes(
            context, f"{thing.label} must move with {drawer.label if drawer else 'no drawer'} there"
        )
    grasping = Grasping(thing, pose := layout.world_pose(thing, value), grip.grasp)
    return passes(
        context,
        spot_fault(layout, thing, pose, where, layout.world.checked_resting)
        or _visit_fault(layout, machine, grasping, conf, paths, loaded=True),
    )


@place.constraints
def place_limits(
    context: Context, robot: Object, body: Object, target: Object, pose: Linear, *_: Linear
) -> Iterator[Any]:
    """Give the linear constraints of a pose within the region and within reach."""
    layout, machine, thing = _cast(context, robot, body)
    where = target_of(layout.world, target)
    if _has_limits(layout.world, machine, thing) and not isinstance(where, Body):
        yield from reach_limits.within(where, thing, pose)
        # A region that is out of reach is so with any grip, which is then not to be blamed.
        if reach_limits.misses(layout.world, machine, thing, where):
            yield False
        elif grip := context.state.value("grip", robot):
            yield from reach_limits.reachable(layout.world, machine, thing, pose, grip[2])


@effect
def rest(context: Context, robot: Object) -> Iterator[tuple[Any, Path] | None]:
    """Back to the start configuration, with whatever it holds."""
    machine, path = robot_of(context.resource, robot), None
    while path is None:
        layout = whole_layout(context)
        space, load = layout.workspace(machine), layout.load(machine)
        motions = space.motions(machine.conf, machine.start, load, context.rng, context.explain)
        yield (machine.start, path) if (path := _first_path(motions)) else None


@rest.check
def is_rest(context: Context, robot: Object, conf: Any, path: Any) -> bool:
    """Check that the arm ends at its start, on a free path."""
    layout, machine = whole_layout(context), robot_of(context.resource, robot)
    obstacles, load = layout.obstacles(machine), layout.load(machine)
    if conf != machine.start:
        return passes(context, "the arm must end at its start")
    return passes(context, motion_fault(machine, obstacles, path, (machine.conf, conf), load))
