"""Searches for a table, a box and a start with which a robot can do a pick and a place."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product, takewhile
from operator import itemgetter
from random import Random
from typing import NamedTuple

import numpy as np

from .. import grasps
from ..arm import Arm
from ..bodies import Body, Obstacle
from ..free_yaw import needed_turn
from ..models.solids import MARGIN
from ..packing import QUARTER
from ..paths import Path
from ..reaching import Grasping, HandAtGrasp, find_approach
from ..robots import Robot
from ..scene import BodySpec, Gripper
from ..spots import carried_yaw, nearest_turn
from ..transforms import Array, Frame, from_frame, from_pose, inverse, yaw_of
from ..workspace import CLEARANCE, ROOMY, Workspace, kernel_overlap
from .posture import middle, random_confs

UNTURNED = "the tool cannot be turned to grasp a box there"
_SAMPLES = 600
_GRID = 13
_STARTS, _STARTS_TRIED = 10, 3
_LEAST_APPROACH = 0.025
_ROOM = 0.01
"""The table keeps this far from the robot at its start."""
_LEAST_THICKNESS = 0.01
_LONGEST_STROKE = 3.0
_NEAR_LIMIT = 0.45
"""A joint is near a limit when it is this part of its range away from the middle."""
_SHORT_TURN = 1.5
"""A workcell is taken at once if no joint turns further than this in any of its motions."""
_MOST_COMPARED = 24
_MOST_TRIES = 60
"""So many places within reach are tried for each kind of table, carry and approach."""


class Workcell(NamedTuple):
    """The box goes from where it stands to a rectangle of `goal_size` around `goal`."""

    floor: BodySpec
    table: BodySpec
    box: BodySpec
    goal: tuple[float, ...]
    goal_size: tuple[float, ...]
    start: tuple[float, ...]


def _box(name: str, size: Sequence[float], center: Sequence[float], yaw: float = 0) -> BodySpec:
    pose = (*(round(part, 5) + 0.0 for part in center), yaw)
    return BodySpec(None, name, "box", tuple(round(side, 3) for side in size), None, pose)


class Survey:
    """Where an arm's tool gets to. `reach` is the radius of that space, in metres."""

    def __init__(self, robot: Robot) -> None:
        arm = robot.arm
        confs, parked = random_confs(arm, _SAMPLES, Random(0)), _base_joints(arm)
        confs[:, :parked] = [middle(joint) for joint in arm.joints[:parked]]
        frames = arm.frames(robot.frame, confs)
        self._points = points = (frames[:, arm.last] @ arm.tool_offset)[:, :3, 3]
        chain = arm.above(arm.last)[::-1][parked:]
        first = next((frame for frame in chain if not arm.axes[frame - 1].slides), arm.last)
        self.shoulder: Array = frames[:, first, :3, 3].mean(0)
        self.reach = float(np.linalg.norm(points - self.shoulder, axis=1).max())
        links = list(zip(robot.links, arm.links, strict=True))
        feet = [_lowest(link) + MARGIN for link, own in links if own.frame == 0]
        # A turret or a chassis may reach lower than the base does, and must clear the floor.
        moving = (link for link, own in links if 0 < own.frame <= parked + 1)
        feet += [_lowest(link) - 4 * CLEARANCE for link in moving]
        self.ground = round(min([0, *feet]), 3)
        """The height that the robot stands on."""
        self._is_cartesian = arm.slides[parked:].sum() >= 2
        self.plane = _working_plane(robot, points)
        """The axis, 0 or 1, along which a planar arm cannot move its tool, and where that is."""

    def _favourite(self) -> Array:
        """In front of the arm, a little over half way out, and below its shoulder."""
        mean = self._points.mean(0)
        if self._is_cartesian:
            return mean - (0, 0, 0.2 * np.ptp(self._points[:, 2]))
        ahead = (mean - self.shoulder) * (1, 1, 0)
        length = float(np.linalg.norm(ahead))
        forward = np.eye(3)[1 - self.plane[0] if self.plane else 0]
        ahead = ahead / length if length > 0.15 * self.reach else forward
        point = self.shoulder + 0.55 * self.reach * ahead
        point[2] = max(point[2] - 0.25 * self.reach, self.ground + 0.12 * self.reach)
        return point

    def places(self) -> tuple[Array, Array]:
        """Points for the table's top, the most natural first: above the ground, and below it."""
        low, high, favourite = self._points.min(0), self._points.max(0), self._favourite()
        steps, offsets = np.maximum(high - low, 0.01) / _GRID, np.arange(-_GRID, _GRID + 1)
        rows = [(favourite[axis] + offsets * steps[axis]).round(2).tolist() for axis in range(3)]
        if self.plane:
            rows[self.plane[0]] = [self.plane[1]]
        lowest = round(self.ground + _LEAST_THICKNESS, 3)
        points = np.array(list(product(rows[0], rows[1], [*rows[2], lowest])))
        points = points[((low - 2 * steps <= points) & (points <= high + steps)).all(1)]
        distances = np.linalg.norm(points - favourite, axis=1).round(6)
        points = points[np.argsort(distances, kind="stable")]
        return points[points[:, 2] >= lowest], points[points[:, 2] < lowest]


def _working_plane(robot: Robot, points: Array) -> tuple[int, float] | None:
    """An arm of few joints keeps to an upright plane if its first three are parallel hinges.

    So does one whose tool, which gets to the `points`, never leaves that plane.
    """
    arm = robot.arm
    frames = arm.frames(robot.frame, np.array([[middle(joint) for joint in arm.joints]]))[0]
    hinges = [frames[f, :3, 2] for f in arm.above(arm.last)[-3:] if not arm.axes[f - 1].slides]
    for axis in () if arm.turns_every_way else (0, 1):
        if sum(abs(each[axis]) > 0.999 for each in hinges) == 3 or np.ptp(points[:, axis]) < 1e-4:
            return axis, round(float((frames[arm.last] @ arm.tool_offset)[axis, 3]), 5)
    return None


def _base_joints(arm: Arm) -> int:
    """How many of the first joints drive the whole arm about, as on a rail or a wheeled base."""
    drives = [j.slides and j.upper - j.lower > _LONGEST_STROKE for j in arm.joints[:3]]
    count = max((i + 1 for i, is_drive in enumerate(drives) if is_drive), default=0)
    return count if len(arm.joints) - count >= 4 and not arm.slides[:3].all() else 0


def _lowest(part: Obstacle) -> float:
    return min(solid.placed(part.frame).bounds[0][2] for solid in part.geometry.solids)


def suited_approach(survey: Survey) -> float:
    """Return how far, in metres, an arm of this size should stand off from a grasp."""
    return round(min(max(0.1 * survey.reach, _LEAST_APPROACH), 0.1), 2)


def suited_box(survey: Survey, gripper: Gripper, depth: float) -> tuple[float, float, float]:
    """A box that the hand can hold, if bodies may reach `depth` in between its fingers."""
    width, height = (
        min(max(0.06 * survey.reach, 0.02), 0.05),
        min(max(0.1 * survey.reach, 0.04), 0.1),
    )
    if not gripper.suction:
        width = min(width, 0.04, 0.6 * gripper.opening, gripper.opening - 0.01)
        height = max(height, 0.06) if depth >= 0.025 else 2 * depth
    return round(width, 3), round(width, 3), 2 * round(height / 2, 3)


class Search:
    """`failures` counts what stood in the way at the places that were tried."""

    def __init__(self, robot: Robot, survey: Survey, size: Sequence[float]) -> None:
        self._robot, self._survey, self._size = robot, survey, size
        self._rng, self.failures = Random(0), Counter[str]()
        self._tries_left = _MOST_TRIES
        self._body = Body(_box("box", size, (0, 0, 0)), robot.client)
        kinds = {"top": grasps.from_above, "side": grasps.from_the_side}
        self._grasps = kinds[robot.gripper.grasps[0]](self._body, robot.gripper)
        arm = robot.arm
        self._centre = np.array([middle(joint) for joint in arm.joints])
        self._ranges = np.clip(arm.upper - arm.lower, 1e-6, math.tau)

    def _note(self, reason: str) -> None:
        self.failures[reason] += 1

    def find(self) -> Workcell | None:
        """A table below the robot's feet is the last resort, after a short carry and approach.

        The robot's gripper is left with the approach that the workcell needs.
        """
        robot, survey, gripper = self._robot, self._survey, self._robot.gripper
        efforts = ((0.2, 1, gripper.approach), (0.12, 0, min(gripper.approach, _LEAST_APPROACH)))
        for places, (part, margin, approach) in product(survey.places(), efforts):
            half = round(max(part * survey.reach, 1.5 * self._size[0]), 2)
            robot.gripper = replace(gripper, approach=approach)
            self._tries_left = _MOST_TRIES
            tried = takewhile(lambda _: self._tries_left, places)
            cells = (cell for place in tried for cell in self._try(place, half, margin))
            found: list[tuple[float, Workcell]] = []
            for turn, cell in islice(cells, _MOST_COMPARED):
                if turn <= _SHORT_TURN:
                    return cell
                found.append((turn, cell))
            if found:
                return min(found, key=itemgetter(0))[1]
        return None

    def _try(self, place: Array, half: float, margin: int) -> Iterator[tuple[float, Workcell]]:
        """Workcells with the box and the goal at `half` from a place, each with its longest turn.

        With a `margin` of 1, the corners of the goal must be within reach too.
        """
        ahead, plane = place - self._survey.shoulder, self._survey.plane
        along = 1 - plane[0] if plane else int(abs(ahead[0]) >= abs(ahead[1]))
        across = half * np.eye(3)[along]
        robot, (width, _, height) = self._robot, self._size
        up, side = np.array([0, 0, height / 2]), round(2.5 * width, 3)
        ends = [(*(place + sign * across + up).round(5).tolist(), 0) for sign in (1, -1)]
        if not all(robot.may_reach(np.array(pose[:3]), height) for pose in ends):
            return
        ends = list(takewhile(bool, map(self._graspable, ends)))
        if len(ends) < 2:
            self._note(UNTURNED)
            return
        self._tries_left -= 1
        size = 2 * across + max(1.5 * side, 0.2 * self._survey.reach)
        level = min(self._survey.ground, place[2] - _LEAST_THICKNESS)
        table = _box("table", (*size[:2], place[2] - level), (*place[:2], (place[2] + level) / 2))
        extent = round(2.4 * max(self._survey.reach, *np.abs(place[:2])), 1)
        floor = _box("floor", (extent, extent, 0.02), (0, 0, level - 0.01))
        fixed = [Body(spec, robot.client) for spec in (floor, table)]
        # A planar arm's goal is as narrow as the box, so that every spot in it is in the plane.
        goal = np.array([width + 2e-5 if plane and axis != along else side for axis in (0, 1)])
        play = 0.93 * (goal - width) / 2
        shifts = [(0, 0), *[(-play).tolist(), play.tolist()] * margin]
        goals = [(ends[1][0] + x, ends[1][1] + y, *ends[1][2:]) for x, y in shifts]
        between = self._graspable((*(place + up), 0)) or ends[0]
        for start in islice(self._starts(between, fixed, ends[0]), _STARTS_TRIED):
            if (turn := self._carry(start, fixed, ends[0], goals)) < math.inf:
                box = _box("box", self._size, ends[0][:3], ends[0][3])
                yield turn, Workcell(floor, table, box, ends[1][:2], tuple(goal), start)

    def _graspable(self, pose: tuple[float, ...]) -> tuple[float, ...]:
        """The pose, turned to suit an arm with few joints if need be, or `()` if none suits."""
        if any(self._solutions(pose, 0, self._centre, 1)):
            return pose
        for grasp in () if self._robot.arm.turns_every_way else self._grasps[:2]:
            if turn := needed_turn(self._robot, Grasping(self._body, pose, grasp), self._centre):
                return (*pose[:3], round(math.remainder(turn, QUARTER), 6))
        return ()

    def _solutions(
        self, pose: Sequence[float], back: float, near: Array, count: int
    ) -> Iterator[tuple[float, ...]]:
        """Configurations that stand off by `back` from a grasp of the box at a pose."""
        for grasp in self._grasps:
            target = from_pose(pose) @ from_frame(*grasp) @ from_pose((0, 0, -back, 0))
            for guess in (near, *random_confs(self._robot.arm, count - 1, self._rng)):
                if (conf := self._robot.solve(target, guess, 3)) is not None:
                    yield tuple(conf.tolist())

    def _starts(
        self, pose: Sequence[float], fixed: list[Body], box: Sequence[float]
    ) -> Iterator[tuple[float, ...]]:
        """Free configurations over the table. A high elbow and room in each joint come first."""
        robot, arm = self._robot, self._robot.arm
        self._body.stand(box)
        space = Workspace(robot, [*fixed, self._body])
        scene, is_limited = space.scene(None, ROOMY), arm.upper - arm.lower < math.tau + 0.1

        def cost(conf: tuple[float, ...]) -> float:
            heights = arm.frames(robot.frame, np.array([conf]))[0, 1:, 2, 3]
            parts = np.abs(conf - self._centre) / self._ranges
            strain = (parts**2).sum() + (parts[is_limited] > _NEAR_LIMIT).sum()
            return round(float(strain - 2 * heights.mean() / self._survey.reach), 6)

        for back in (2 * robot.gripper.approach, robot.gripper.approach):
            found = self._solutions(pose, back, self._centre, _STARTS)
            rounded = {tuple(np.round(conf, 3).tolist()) for conf in found}
            for conf in sorted(filter(arm.within_limits, sorted(rounded)), key=cost):
                robot.stand(robot.base, conf)
                if contact := scene.contact([conf]):
                    self._note(space.describe(contact, None))
                elif link := kernel_overlap(fixed[1], robot.links, _ROOM):
                    self._note(f"the table would touch {link.label}")
                else:
                    yield conf

    def _carry(
        self,
        start: tuple[float, ...],
        fixed: list[Body],
        pose: tuple[float, ...],
        goals: Sequence[tuple[float, ...]],
    ) -> float:
        """The longest turn of a joint on the way to the box or on to a goal. It may be infinite."""
        robot = self._robot
        for grasp in sorted(self._grasps, key=lambda g: grasps.distance_to(robot, start, pose, g)):
            if path := self._visit(start, fixed, pose, grasp, loaded=False):
                longest, conf = _longest_turn(path), path[-1]
                for goal in goals:
                    poses = self._turned(goal, grasp, conf)
                    paths = (self._visit(conf, fixed, each, grasp, loaded=True) for each in poses)
                    if not (path := next(filter(None, paths), None)):
                        return math.inf
                    longest = max(longest, _longest_turn(path))
                return longest
        return math.inf

    def _turned(
        self, pose: tuple[float, ...], grasp: Frame, conf: tuple[float, ...]
    ) -> Iterator[tuple[float, ...]]:
        """The ways to put the box down at a place, first the one that `place` would choose."""
        self._robot.stand(self._robot.base, conf)
        held = self._robot.tool @ inverse(from_frame(*grasp))
        carried = carried_yaw(self._robot, (*held[:3, 3].tolist(), yaw_of(held)), pose)
        for yaw in (nearest_turn(0, carried, QUARTER) + i * QUARTER for i in (0, 1, -1, 2)):
            turn = needed_turn(self._robot, Grasping(self._body, (*pose[:3], yaw), grasp), conf)
            if turn is not None:
                yield (*pose[:3], yaw + turn)

    def _visit(
        self,
        conf: tuple[float, ...],
        fixed: list[Body],
        pose: tuple[float, ...],
        grasp: Frame,
        *,
        loaded: bool,
    ) -> Path | None:
        """The path to the stand-off from a grasp, if the arm can go on from there to the grasp."""
        robot, body, rng = self._robot, self._body, self._rng
        grasping = Grasping(body, pose, grasp)
        if fault := HandAtGrasp(robot, grasping, fixed).fault:
            self._note(fault)
            return None
        approach = find_approach(Workspace(robot, fixed), grasping, conf, 0, rng, self._note)
        if approach is None:
            return None
        space = Workspace(robot, fixed if loaded else [*fixed, body])
        load = grasping.load() if loaded else None
        return next(space.motions(conf, approach[0], load, rng, self._note), None)


def _longest_turn(path: Path) -> float:
    return float(np.abs(np.diff(path, axis=0)).sum(0).max())
