"""The poses that a place tries: free spots, turned to suit the grasp in which the body is held."""

from __future__ import annotations

import math
from collections.abc import Iterator
from random import Random

from .. import Context
from . import grasps
from .bodies import Body
from .checks import passes
from .faces import Tilt
from .free_yaw import needed_turn
from .grips import hand_fits
from .layout import Grip, Layout
from .packing import QUARTER
from .reaching import Grasping, find_approach
from .regions import Region
from .resting import HOVERING, foot, half_sides, outside_fault, pose_on
from .robots import Robot
from .scene import Pose
from .spots import carried_yaw, nearest_turn, spot_fault, spots, symmetry
from .transforms import from_grasp, from_pose, inverse, yaw_of
from .workspace import Workspace

_UNTURNED = 3
"""Every so many spots keep their own yaw, since a regrasp may need any."""


def poses_for_box(
    context: Context,
    layout: Layout,
    robot: Robot,
    where: Region | Body,
    body: Body,
    tilts: list[Tilt],
) -> Iterator[Pose | None]:
    """Poses for a body in a box grasp, and `None` for each spot that does not serve."""
    period, resting = symmetry(body), layout.world.resting
    is_free_to_turn = isinstance(where, Body) or where.yaw is None
    for index, pose in enumerate(spots(layout, robot, body, where, tilts), 1):
        is_free = passes(context, spot_fault(layout, body, pose, where, resting))
        grip = layout.grip(robot) if is_free else None
        if grip is None or grip.body != body.name:
            yield None
            continue
        if (period < math.pi or index % _UNTURNED) and is_free_to_turn and not pose[4:]:
            turned = _turned_as_held(layout, robot, Grasping(body, pose, grip.grasp), period)
            is_on_body = (
                foot(body, pose)[2] > where.pose[2] + HOVERING
                if isinstance(where, Region)
                else True
            )
            # On another body, only quarter turns are square.
            pose = (
                pose if is_on_body and spot_fault(layout, body, turned, where, resting) else turned
            )
        pose = _as_the_arm_arrives(context, layout, robot, where, Grasping(body, pose, grip.grasp))
        # Half a turn leaves the fingers where they were, so later spots lose no way to fit them in.
        period = max(period, math.pi) if pose else period
        fits = pose and hand_fits(layout, robot, Grasping(body, pose, grip.grasp), context.explain)
        yield pose if fits else None


def approachable_poses(
    context: Context,
    layout: Layout,
    robot: Robot,
    where: Region | Body,
    body: Body,
    grip: Grip,
    tilts: list[Tilt],
) -> Iterator[Pose | None]:
    """Poses that the arm can approach, on the faces that the grasp can put the body on.

    They serve a grasp with a width, and any grasp under a roof, where few turns of the body fit.
    """
    grasp, kinds = grip.grasp, robot.gripper.grasps
    if not (tilts := [t for t in tilts if grasps.comes_from(kinds, (0, 0, 0, 0, *t), grasp)]):
        context.explain(f"in this grasp, the tool cannot put {body.label} down the right way up")
    has_fitted = False
    for index, spot in enumerate(spots(layout, robot, body, where, tilts)):
        turns = [spot]
        if isinstance(where, Region):
            turns = _turns(context, layout, robot, where, Grasping(body, spot, grasp), index)
            faults = [outside_fault(body, pose, where) for pose in turns]
            turns = [pose for pose, fault in zip(turns, faults, strict=True) if not fault]
            # Many spots near an edge fail so. That is news only while all have.
            has_fitted = has_fitted or bool(turns) or passes(context, next(iter(faults), None))
        graspings = (Grasping(body, pose, grasp) for pose in turns)
        serving = (g for g in graspings if _serves(context, layout, robot, where, g, index))
        yield next((grasping.pose for grasping in serving), None)


def _turns(
    context: Context, layout: Layout, robot: Robot, region: Region, grasping: Grasping, index: int
) -> list[Pose]:
    """The turns of a spot to try. For every third spot, another than the easiest comes first."""
    if region.yaw is not None:
        return [grasping.pose]
    if not robot.arm.turns_every_way:
        return list(filter(None, [_as_the_arm_arrives(context, layout, robot, region, grasping)]))
    skipped = index % 4 if index % _UNTURNED == _UNTURNED - 1 else 0
    return list(_quarter_turns(layout, robot, grasping, skipped))


def _serves(
    context: Context,
    layout: Layout,
    robot: Robot,
    where: Region | Body,
    grasping: Grasping,
    index: int,
) -> bool:
    """Whether a pose is free, and the arm finds an approach to it among the fixed bodies."""
    world, (body, pose, _) = layout.world, grasping
    if not passes(context, spot_fault(layout, body, pose, where, world.resting)):
        return False
    if not hand_fits(layout, robot, grasping, context.explain):
        return False
    robot.stand(layout.base(robot), robot.conf)
    space, rng = Workspace(robot, world.fixed), Random(index)
    paths = (find_approach(space, grasping, robot.start, k, rng, context.explain) for k in (0, 3))
    return any(paths)


def _as_the_arm_arrives(
    context: Context, layout: Layout, robot: Robot, where: Region | Body, grasping: Grasping
) -> Pose | None:
    """The pose at the yaw that an arm of few joints gives it, or `None` if that does not fit."""
    body, pose, _ = grasping
    if isinstance(where, Body) or where.yaw is not None or robot.arm.turns_every_way or pose[4:]:
        return pose
    robot.stand(layout.base(robot), robot.conf)
    if not (turn := needed_turn(robot, grasping, layout.conf(robot))):
        return pose
    pose = pose_on(body, foot(body, pose), pose[3] + turn)
    return (
        pose
        if passes(context, spot_fault(layout, body, pose, where, layout.world.resting))
        else None
    )


def _turned_as_held(layout: Layout, robot: Robot, grasping: Grasping, period: float) -> Pose:
    """The pose, turned by whole periods so that the wrist turns least. With 0, any turn will do."""
    body, pose, grasp = grasping
    robot.stand(layout.base(robot), layout.conf(robot))
    held = robot.tool @ inverse(from_grasp(grasp))
    yaw = carried_yaw(robot, (*held[:3, 3].tolist(), yaw_of(held)), pose)
    return pose_on(body, foot(body, pose), nearest_turn(pose[3], yaw, period) if period else yaw)


def _quarter_turns(
    layout: Layout, robot: Robot, grasping: Grasping, skipped: int
) -> Iterator[Pose]:
    """The pose at four turns about its middle, in the order of how little the tool must turn.

    Those that take the same room come first. The `skipped` best come last, for variety.
    """
    body, pose, grasp = grasping
    robot.stand(layout.base(robot), layout.conf(robot))
    swing = carried_yaw(robot, (*robot.tool[:3, 3].tolist(), 0), pose)
    carried = from_pose((0, 0, 0, swing)) @ robot.tool
    x, y = half_sides(body, 0, pose[4:])

    def rank(turns: int) -> tuple[bool, float]:
        tool = from_pose((*pose[:3], pose[3] + turns * QUARTER, *pose[4:])) @ from_grasp(grasp)
        alike = (tool[:3, :3] * carried[:3, :3]).sum(0) @ (1, 0, 4)
        return bool(turns % 2 and abs(x - y) > 1e-4), -round(alike, 6)

    order = sorted(range(4), key=rank)
    for turns in order[skipped:] + order[:skipped]:
        yield pose_on(body, foot(body, pose), pose[3] + turns * QUARTER, pose[4:])
