"""The grasps that a pick tries in a state, and whether the hand fits at them."""

from __future__ import annotations

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import starmap, zip_longest
from typing import TypeVar

from . import grasps
from .bodies import Body
from .free_yaw import needed_turn
from .layout import Grip, Layout
from .packing import QUARTER
from .poses import split
from .reaching import Grasping
from .robots import Robot
from .scene import Pose
from .transforms import Frame, Grasp
from .workspace import Explain
from .world import World

_Item = TypeVar("_Item")
_SLOPES = (-grasps.STEEP, -grasps.SHALLOW, grasps.SHALLOW)
"""Where grasps from above, aslant, from the side and from below part."""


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

    def by_slope(some: Iterable[Grasp]) -> list[Grasp]:
        slopes = defaultdict[int, list[Grasp]](list)
        for grasp in some:
            slopes[bisect(_SLOPES, grasps.rise(pose, grasp))].append(grasp)
        return in_turns(slopes[kind] for kind in (0, 2, 1, 3))

    reached = sorted((g for g in found if ways[g] < math.inf), key=lambda g: ways[g] // QUARTER)
    return by_slope(reached) + by_slope(g for g in found if ways[g] == math.inf)


def by_promise_at_start(world: World, robot: Robot, body: Body, found: list[Grasp]) -> list[Grasp]:
    """The order of `by_promise` where the body starts, with its drawer open."""
    pose = body.spec.pose
    if drawer := body.drawers.get(split(body.start)[0] or ""):
        pose = drawer.carried(pose, drawer.opened)
    return by_promise(world, robot, robot.home, body, pose, found)


def hand_fits(layout: Layout, robot: Robot, grasping: Grasping, explain: Explain) -> bool:
    """Whether the hand at a grasp is within reach, and clear of every body."""
    hand = layout.world.hand_at(robot, layout.base(robot), grasping)
    others = () if hand.fault else layout.poses(grasping.body)
    if fault := hand.fault or next(filter(None, starmap(hand.hit, others)), None):
        explain(fault)
    return not fault
