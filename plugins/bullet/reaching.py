"""The short path between a stand-off and a grasp.

The arm follows it both ways, once empty and once with the body in its hand, so it serves for a pick
and for a place.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from . import kernel
from .bodies import Body, Load, Obstacle
from .paths import Path, as_path
from .robots import Robot
from .scene import Pose
from .transforms import Array, Grasp, from_grasp, from_pose
from .workspace import GRASPING, Explain, Workspace

_TRIES = 6
_LIFT = 0.02
"""A body that is taken from the side is raised this much before it is drawn back."""
_STRIDE = 0.05
_ROUNDING = 0.001


class Grasping(NamedTuple):
    """A body at a pose, and the tool's frame in the body's."""

    body: Body
    pose: Pose
    grasp: Grasp

    def target(self) -> Array:
        """The tool's pose in the world."""
        return from_pose(self.pose) @ from_grasp(self.grasp)

    def load(self) -> Load:
        """The body as the hand carries it in this grasp."""
        return Load.of(self.body, self.grasp)


def out_of_reach(robot: Robot, point: Array, what: str) -> str | None:
    """Says by how much the tool misses a point, if it does."""
    if (missing := robot.shortfall(point)) < _ROUNDING:
        return None
    return f"{what} is out of the reach of '{robot.name}' by {missing:.3f} m"


class HandAtGrasp:
    """The hand where a grasp puts it, open and then closed on the body.

    Both are tried, since a thin wall may stand between a finger and the body. `fault` says why no
    configuration can serve: the grasp is too far, or the hand hits the body or what is `fixed`.
    """

    def __init__(self, robot: Robot, grasping: Grasping, fixed: Sequence[Obstacle]) -> None:
        body, target = grasping.body, grasping.target()
        self._label, self._hits = body.label, dict[tuple[Body, Pose], str | None]()
        self._hand, self._target, width = robot.hand, target, grasping.load().closed.width
        opened = robot.hand.placements(target, None)
        closed = robot.hand.placements(target, width) if robot.hand.closes_to(width) else []
        self._hands = opened + closed
        if robot.may_reach(target[:3, 3]):
            body.stand(grasping.pose)
            self.fault = self._hit(opened, [body]) or self._hit(self._hands, fixed)
        else:
            missed = out_of_reach(robot, target[:3, 3], _named(grasping))
            self.fault = missed or "the grasp is out of reach"

    def _hit(self, hands: list[kernel.Placement], obstacles: Sequence[Obstacle]) -> str | None:
        found = kernel.nearest(hands, [each.placement for each in obstacles], 0)
        if found is None:
            return None
        hit = obstacles[found.second]
        link = self._hand.nearest_link(self._target, hit.geometry.shape, hit.frame)
        return f"at a grasp of {self._label}, link '{link}' hits {hit.label}"

    def hit(self, other: Body, pose: Pose) -> str | None:
        """Says so if the hand hits another body at that pose."""
        if (other, pose) not in self._hits:
            other.stand(pose)
            self._hits[other, pose] = self._hit(self._hands, [other])
        return self._hits[other, pose]


def _named(grasping: Grasping) -> str:
    x, y, z, *_ = grasping.pose
    return f"{grasping.body.label} at ({x:.3g} {y:.3g} {z:.3g})"


def find_approach(
    space: Workspace,
    grasping: Grasping,
    near: Sequence[float],
    attempt: int,
    rng: Random,
    explain: Explain,
) -> Path | None:
    """The first attempt takes the solution nearest to `near`, and later ones look farther away."""
    robot, (body, pose, _) = space.robot, grasping
    target, load = grasping.target(), grasping.load()
    resting = kernel.Placement(body.geometry.shape, from_pose(pose), kernel.AGAINST_ARM)
    box, opened = body.outline(pose[4:]), Load(body, load.grasp)
    targets, needed = _retreat(target, box.high[2] - box.low[2], robot.gripper.approach)
    corners, contact, _ = space.scene(opened, GRASPING, [resting]).follow(
        targets, needed, near, min(0.25 * attempt, 1), _TRIES, rng.getrandbits(63)
    )
    if corners is not None and robot.hand.closes_to(load.closed.width):
        contact = space.scene(load.closed, GRASPING).contact(corners)
    if corners is not None and not contact:
        return as_path(corners[::-1].round(6) + 0.0)
    if contact:
        explain(f"on the way to a grasp of {body.label}, {space.describe(contact, load)}")
    elif attempt == 0:
        unturned = f"'{robot.name}' cannot turn its tool as a grasp of {body.label} needs"
        explain(out_of_reach(robot, target[:3, 3], _named(grasping)) or unturned)
    return None


def _retreat(target: Array, height: float, approach: float) -> tuple[Array, int]:
    """The tool's poses from the grasp outwards, and how many of them cover the `approach`.

    Upwards it goes on, if it can, until the body is clear of others of its own `height`.
    """
    back = -target[:3, 2]
    is_upward = bool(back[2] > 0.5)
    steps = max(math.ceil(approach / _STRIDE), 2)
    lengths = [approach * step / steps for step in range(is_upward, steps + 1)]
    needed = len(lengths) + 1
    beyond = height + _LIFT - approach if is_upward else 0
    steps = math.ceil(beyond / _STRIDE - 1e-6)
    lengths += [approach + beyond * step / steps for step in range(1, steps + 1)]
    targets = np.repeat(target[None], len(lengths) + 1, axis=0)
    targets[1:, :3, 3] += np.outer(lengths, back)
    targets[1:, 2, 3] += 0 if is_upward else _LIFT
    return targets, needed
