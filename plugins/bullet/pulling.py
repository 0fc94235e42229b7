"""The motion that opens or closes a drawer or a door: its planning, and the validator's check.

It is three paths. The open hand approaches the handle. The closed hand pulls or pushes it along the
joint's way, with the part and its contents as loads. And the open hand draws back.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from random import Random
from typing import Any, NamedTuple

import numpy as np

from . import grasps
from .bodies import Body, Load, Obstacle
from .checks import closing_fault, form_fault, motion_fault
from .collisions import CONTACT, ArmSweep
from .contacts import measured_width
from .grasp_sampling import as_grasp
from .joints import BodyJoint
from .paths import Path, are_paths, as_path, legs_of
from .reaching import Grasping, HandAtGrasp, out_of_reach
from .robots import Robot
from .scene import Pose
from .transforms import Array, Grasp, from_grasp, from_pose, inverse, width_of
from .workspace import GRASPING, Explain, Workspace, kernel_overlap

Pull = tuple[Path, Path, Path]
"""The approach, the pull and the retreat."""
Contents = Sequence[tuple[Body, Pose]]
"""The bodies that lie in a drawer, each at its pose before the pull."""

_STRIDE, _TURN = 0.015, 0.04
"""The pull's corners are at most so far apart, along a slide and about a hinge."""
_OFF_WAY, _OFF_TURN = 0.0005, 0.005
"""How far the tool may stray from the joint's way, in metres and radians."""
_LOOK = 0.01
"""The validator follows the tool in steps of at most this much of any joint of the arm."""
_SHORT_STAND_OFF = 0.04
_TRIES = 6


class Stroke(NamedTuple):
    """A drawer or a door, which goes from one value of its joint to another."""

    part: Body
    start: float
    end: float

    @property
    def joint(self) -> BodyJoint:
        """The part's joint."""
        assert self.part.joint
        return self.part.joint

    def values(self) -> list[float]:
        """The joint's values in small steps, with both ends."""
        change = abs(self.end - self.start)
        steps = change / _STRIDE if self.joint.slides else change / _TURN
        return np.linspace(self.start, self.end, max(math.ceil(steps), 1) + 1).tolist()

    def ignores(self, obstacle: Obstacle) -> bool:
        """The part slides along its own furniture, which is therefore not in its way."""
        return obstacle.name in self.part.fitted and isinstance(obstacle, Body)

    def blocked_by(self, obstacles: Sequence[Obstacle]) -> str | None:
        """Says so if the part runs into an obstacle, whoever moves it."""
        others = [each for each in obstacles if not self.ignores(each)]
        for value in self.values() if others else ():
            self.part.stand(self.joint.pose_at(value))
            near = [each for each in others if self.part.is_near(each)]
            if near and (hit := kernel_overlap(self.part, near, -2 * CONTACT)):
                return f"on its way, {self.part.label} hits {hit.label}"
        return None


def grasp_at(robot: Robot, part: Body, value: float, conf: Sequence[float]) -> Grasp:
    """The grasp that a configuration makes on a part whose joint is at a value."""
    assert part.joint
    frame = inverse(part.joint.frame_at(value)) @ robot.arm.tool_pose(robot.frame, conf)
    if listed := grasps.listed_near(part, robot.gripper, frame, _OFF_WAY):
        return as_grasp(frame, listed[2])
    width = not robot.gripper.suction and measured_width(part.surface, frame, robot.gripper.opening)
    return as_grasp(frame, width or 0.0)


def loads_of(stroke: Stroke, grasp: Grasp, contents: Contents) -> list[Load]:
    """The part and then its contents, as they move with the tool."""
    tool = stroke.joint.frame_at(stroke.start) @ from_grasp(grasp)
    carried = (Load(b, inverse(from_pose(pose)) @ tool, width_of(grasp)) for b, pose in contents)
    return [Load.of(stroke.part, grasp), *carried]


def _standing(stroke: Stroke, contents: Contents, value: float) -> list[Body]:
    """The part and its contents, put where they are at a value."""
    joint = stroke.joint
    stroke.part.stand(joint.pose_at(value))
    for body, pose in contents:
        body.stand(joint.carried(joint.carried(pose, stroke.start, back=True), value))
    return [stroke.part, *(body for body, _ in contents)]


def handle_grasps(
    robot: Robot, stroke: Stroke, fixed: Sequence[Body], explain: Explain
) -> list[Grasp]:
    """The grasps at which the hand fits at both ends. Those that face the part come first."""
    part, joint = stroke.part, stroke.joint
    if not (offered := grasps.with_widths(part, robot)):
        hint = "name its 'handle', or list its 'grasps'"
        explain(f"no place was found at which '{robot.name}' can hold {part.label}; {hint}")
    found: list[tuple[float, Grasp]] = []
    for grasp in offered:
        ends = (Grasping(part, joint.pose_at(value), grasp) for value in stroke[1:])
        if fault := next(
            filter(None, (HandAtGrasp(robot, end, fixed).fault for end in ends)), None
        ):
            explain(fault)
        else:
            frame = from_grasp(grasp)
            found.append(
                (round(float(frame[:3, 2] @ joint.opening_direction(frame[:3, 3])), 1), grasp)
            )
    return [grasp for _, grasp in sorted(found, key=lambda each: each[0])]


def find_pull(
    robot: Robot,
    obstacles: Sequence[Obstacle],
    stroke: Stroke,
    contents: Contents,
    grasp: Grasp,
    near: Sequence[float],
    attempt: int,
    rng: Random,
    explain: Explain,
) -> Pull | None:
    """Plan the three paths with one grasp. Later attempts look farther from `near`."""
    part, hold = stroke.part, from_grasp(grasp)
    load, *others = loads_of(stroke, grasp, contents)
    space = Workspace(robot, obstacles)
    own = [each for each in obstacles if stroke.ignores(each)]
    beside = Workspace(robot, [each for each in obstacles if each not in own], arm_only=own)
    targets = stroke.joint.frames_at(tuple(stroke.values())) @ hold
    found = beside.scene(load, GRASPING).follow(
        targets, len(targets), near, min(0.25 * attempt, 1), _TRIES, rng.getrandbits(63)
    )
    if found.corners is None:
        ends = (
            out_of_reach(robot, end[:3, 3], f"the handle of {part.label}")
            for end in targets[[0, -1]]
        )
        unable = f"'{robot.name}' cannot follow the handle of {part.label} all the way"
        hit = found.contact and f"as {part.label} moves, {beside.describe(found.contact, load)}"
        explain(hit or next(filter(None, ends), unable))
        return None
    corners = found.corners.round(6) + 0.0
    for other in others:
        if contact := space.scene(other, GRASPING).contact(corners):
            explain(f"as {part.label} moves, {space.describe(contact, other)}")
            return None
    sides: list[Path] = []
    for value, end in ((stroke.start, 0), (stroke.end, -1)):
        around = Workspace(robot, [*obstacles, *_standing(stroke, contents, value)])
        if (back := _draw_back(around, targets[end], corners[end], explain)) is None:
            return None
        sides.append(back)
    pull = as_path(corners)
    is_true = pull and not _stray_fault(robot, stroke, hold, corners, 0.8)
    return (sides[0][::-1], pull, sides[1]) if pull and is_true else None


def _draw_back(space: Workspace, tool: Array, conf: Array, explain: Explain) -> Path | None:
    """The open hand's way from a handle, as far as it gets up to the gripper's approach."""
    approach = space.robot.gripper.approach
    least = min(approach, _SHORT_STAND_OFF)
    lengths = [0, least / 2, least, *[approach] * (approach > least + 0.01)]
    targets = np.array([tool @ from_pose((0, 0, -length, 0)) for length in lengths])
    found = space.scene(None, GRASPING).follow(targets, 3, conf, 0, 1, 0)
    if found.contact:
        explain(f"on the way to a handle, {space.describe(found.contact, None)}")
    if found.corners is None or np.abs(found.corners[0] - conf).max() > 1e-4:
        return None
    return as_path(np.vstack([conf, found.corners[1:].round(6) + 0.0]))


def _stray_fault(
    robot: Robot, stroke: Stroke, hold: Array, corners: Array, part: float = 1
) -> str | None:
    """Says so if the tool leaves the joint's way by that part of what it may, or ends elsewhere."""
    arm, joint, back = robot.arm, stroke.joint, inverse(hold)
    legs = (np.linspace(a, b, 3 + int(np.abs(b - a).max() / _LOOK)) for a, b in pairwise(corners))
    tools = arm.frames(robot.frame, np.concatenate(list(legs)))[:, arm.last] @ arm.tool_offset
    values = [
        min(max(joint.value_at(tool @ back), joint.limits[0]), joint.limits[1]) for tool in tools
    ]
    errors = np.abs(tools - [joint.frame_at(value) @ hold for value in (*values[:-1], stroke.end)])
    is_off = (errors[:, :3, 3].max(1) > part * _OFF_WAY) | (
        errors[:, :3, :3].max((1, 2)) > part * _OFF_TURN
    )
    if is_off[:-1].any():
        return f"the hand does not follow the joint of {stroke.part.label}"
    return (
        f"the path does not bring {stroke.part.label} to {stroke.end:.6g}" if is_off[-1] else None
    )


def pull_fault(
    robot: Robot, obstacles: Sequence[Obstacle], stroke: Stroke, paths: Any, ends: tuple[Any, Any]
) -> str | None:
    """Why some paths are no free pull between two configurations, leaving the contents aside."""
    part, width = stroke.part, len(robot.start)
    if not (are_paths(paths, width) and len(paths) == 3):
        return "an approach, a pull and a retreat are needed"
    approach, pull, retreat = paths
    if fault := form_fault(pull, width, approach[-1], retreat[0]):
        return fault
    grasp = grasp_at(robot, part, stroke.start, pull[0])
    load = Load.of(part, grasp)
    part.stand(stroke.joint.pose_at(stroke.start))
    if fault := (
        grasps.hold_fault(part, robot.gripper, grasp, _OFF_WAY)
        or (closing_fault(robot, pull[0], part, load.width) if load.width else None)
        or _stray_fault(robot, stroke, load.grasp, legs_of(pull))
    ):
        return fault
    own = [each for each in obstacles if stroke.ignores(each)]
    others = [each for each in obstacles if each not in own]
    fault = motion_fault(robot, others, pull, (pull[0], None), load)
    fault = fault or ArmSweep(robot, legs_of(pull), width=load.width).hit(own)
    for value, path, joined in (
        (stroke.start, approach, (ends[0], None)),
        (stroke.end, retreat, (pull[-1], ends[1])),
    ):
        part.stand(stroke.joint.pose_at(value))
        fault = fault or motion_fault(robot, [*obstacles, part], path, joined, None)
    return fault or None


def contents_faults(
    robot: Robot, obstacles: Sequence[Obstacle], stroke: Stroke, contents: Contents, paths: Pull
) -> Iterator[str]:
    """How the arm hits what lies in the drawer, or that hits an obstacle, as PyBullet finds it."""
    approach, pull, retreat = map(legs_of, paths)
    grasp = grasp_at(robot, stroke.part, stroke.start, paths[1][0])
    for value, corners, width in (
        (
            (stroke.start, approach, None),
            (stroke.start, pull[:1], width_of(grasp)),
            (stroke.end, retreat, None),
        )
        if contents
        else ()
    ):
        _, *bodies = _standing(stroke, contents, value)
        yield from filter(None, [ArmSweep(robot, corners, width=width).hit(bodies)])
    for load in loads_of(stroke, grasp, contents)[1:]:
        sweep = ArmSweep(robot, pull, load)
        yield from filter(None, [sweep.hit(obstacles, arm=False) or sweep.self_hit])


def bystander_fault(robot: Robot, stroke: Stroke, paths: Pull, other: Body) -> str | None:
    """How the arm or the part hits a body that stands still, as PyBullet finds it."""
    approach, pull, retreat = map(legs_of, paths)
    load = Load.of(stroke.part, grasp_at(robot, stroke.part, stroke.start, paths[1][0]))
    return (
        ArmSweep(robot, approach).hit([other])
        or ArmSweep(robot, pull, load).hit([other], load=not stroke.ignores(other))
        or ArmSweep(robot, retreat).hit([other])
    )
