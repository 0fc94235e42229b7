"""The grasps that a pick tries in a state, and the turn with which a place puts a body down."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import starmap, zip_longest
from typing import TypeVar

from . import grasps
from .bodies import Body
from .free_yaw import needed_turn
from .layout import Grip, Layout
from .packing import QUARTER
from .reaching import Grasping
from .resting import foot, half_sides, pose_on
from .robots import Robot
from .scene import Pose
from .spots import carried_yaw, nearest_turn
from .transforms import Frame, Grasp, from_grasp, from_pose, inverse, yaw_of
from .workspace import Explain
from .world import World

_Item = TypeVar("_Item")


def in_turns(groups: Iterable[Sequence[_Item]]) -> list[_Item]:
    """The first of each group, then the second of each, and so on."""
    return [item for row in zip_longest(*groups) for item in row if item is not None]


def has_widths(world: World, body: Body) -> bool:
    """Whether a pick offers grasps with widths for a body, beside box grasps or in their place."""
    spec = body.spec
    return bool(world.turns_bodies or spec.file or spec.grasps or spec.pose[4:])


def grips(layout: Layout, robot: Robot, body: Body, explain: Explain) -> list[Grip]:
    """Those at which the hand is clear of the other bodies, the most promising first."""
    world, gripper = layout.world, robot.gripper
    if body.joint:
        explain(f"{body.label} is on a joint, and cannot be taken away")
        return []
    if too_wide := not body.spec.grasps and grasps.too_wide(body, gripper):
        explain(too_wide)
    if (too_wide and not has_widths(world, body)) or (pose := layout.pose(body)) is None:
        return []
    found: list[Grip] = []
    # Where bodies are turned over, the sampled grasps hold them as the box grasps would.
    if not (pose[4:] or (world.turns_bodies and robot.arm.turns_every_way)):
        found = _box_grips(layout, robot, body, pose, explain)
    if pose[4:] or has_widths(world, body):
        found += _grips_with_widths(layout, robot, body, pose, explain)
    return found[: world.most_grasps] if has_widths(world, body) else found


def _box_grips(
    layout: Layout, robot: Robot, body: Body, pose: Pose, explain: Explain
) -> list[Grip]:
    offered = grasps.for_gripper(body, robot.gripper, layout.world.most_grasps)
    found = [
        Grip(body.name, grasp, turn, 0)
        for grasp, turn in (*_forced_grasps(layout, robot, body, pose), *offered)
        if grasps.box_grasp_suits(body, robot.gripper, grasp)
        and hand_fits(layout, robot, Grasping(body, pose, grasp), explain)
    ]
    if len(found) > 1:
        robot.stand(layout.base(robot), conf := layout.conf(robot))
        ways = {grip: grasps.distance_to(robot, conf, pose, grip.grasp) for grip in found}
        # If the nearest fails, its neighbours probably do too. So the others stay spread out.
        least = min(ways.values())
        found.sort(
            key=lambda grip: (
                ways[grip] > least,
                ways[grip] > least + QUARTER,
                ways[grip] == math.inf,
            )
        )
    return found


def _forced_grasps(
    layout: Layout, robot: Robot, body: Body, pose: Pose
) -> list[tuple[Frame, float]]:
    """The top grasp at the yaw with which an arm of few joints arrives, if the body allows it."""
    if robot.arm.turns_every_way or not (first := grasps.at_any_yaw(body, robot.gripper, 0)):
        return []
    robot.stand(layout.base(robot), robot.conf)
    turn = needed_turn(robot, Grasping(body, pose, first), layout.conf(robot))
    grasp = grasps.at_any_yaw(body, robot.gripper, turn) if turn else None
    return [(grasp, turn)] if turn and grasp else []


def _grips_with_widths(
    layout: Layout, robot: Robot, body: Body, pose: Pose, explain: Explain
) -> list[Grip]:
    offered = grasps.with_widths(body, robot)
    allowed = [grasp for grasp in offered if grasps.comes_from(robot.gripper.grasps, pose, grasp)]
    if not allowed:
        explain(grasps.none_found(body, robot, bool(offered)))
    fitting = [g for g in allowed if hand_fits(layout, robot, Grasping(body, pose, g), explain)]
    ordered = by_promise(layout.world, robot, layout.base(robot), body, pose, fitting)
    return [Grip(body.name, grasp, grasps.turn_of(grasp), 0) for grasp in ordered]


def by_promise(
    world: World, robot: Robot, base: tuple[float, ...], body: Body, pose: Pose, found: list[Grasp]
) -> list[Grasp]:
    """Grasps from above, from the side and aslant in turn, since a later step may need any.

    Those that the arm reaches by a short way from its start come first, and last those that it
    does not seem to reach.
    """
    ways = {grasp: world.way_to(robot, base, Grasping(body, pose, grasp)) for grasp in found}
    slopes = defaultdict[int, list[Grasp]](list)
    for grasp in sorted((g for g in found if ways[g] < math.inf), key=lambda g: ways[g] // QUARTER):
        upward = grasps.rise(pose, grasp)
        slopes[0 if upward < -grasps.STEEP else 1 if upward > -grasps.SHALLOW else 2].append(grasp)
    unreached = [grasp for grasp in found if ways[grasp] == math.inf]
    return in_turns(slopes[kind] for kind in range(3)) + unreached


def hand_fits(layout: Layout, robot: Robot, grasping: Grasping, explain: Explain) -> bool:
    """Whether the hand at a grasp is within reach, and clear of every body."""
    hand = layout.world.hand_at(robot, layout.base(robot), grasping)
    others = () if hand.fault else layout.poses(grasping.body)
    if fault := hand.fault or next(filter(None, starmap(hand.hit, others)), None):
        explain(fault)
    return not fault


def turned_as_held(layout: Layout, robot: Robot, grasping: Grasping, period: float) -> Pose:
    """The pose, turned by whole periods so that the wrist turns least. With 0, any turn will do."""
    body, pose, grasp = grasping
    robot.stand(layout.base(robot), layout.conf(robot))
    held = robot.tool @ inverse(from_grasp(grasp))
    yaw = carried_yaw(robot, (*held[:3, 3].tolist(), yaw_of(held)), pose)
    return pose_on(body, foot(body, pose), nearest_turn(pose[3], yaw, period) if period else yaw)


def quarter_turns(layout: Layout, robot: Robot, grasping: Grasping, skipped: int) -> Iterator[Pose]:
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
