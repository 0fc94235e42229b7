"""One robot among obstacles that stand still, planned on the kernel."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from random import Random

import numpy as np

from . import kernel
from .bodies import Load, Obstacle
from .collisions import CONTACT, ArmSweep, bullet_overlap
from .paths import Path, as_path
from .robots import Robot
from .transforms import Array

Explain = Callable[[str], None]
Overlap = Callable[[Obstacle, Sequence[Obstacle], float], Obstacle | None]
"""Finds one of some obstacles that is nearer to a body than a gap."""

CLEARANCE = 0.001
ROOMY = kernel.Clearance(CLEARANCE, CLEARANCE)
GRASPING = kernel.Clearance(CLEARANCE, -CONTACT - 1e-5)
"""On the way to and from a grasp, the load touches what it rests on."""
TIGHT = kernel.Clearance(0.0002, GRASPING.load)
"""For motions whose ends have less room than `ROOMY` asks."""

_DOUBT = 0.0002
"""PyBullet rounds the corners of a hull to a grid, so its gaps may differ by this much."""
_DEEP = kernel.Clearance(-1.5 * _DOUBT, -3.5 * CONTACT)
"""Only what is certain to be a collision blocks a motion with this clearance."""
_FIRST_EFFORT, _MOST_DOUBLINGS = 2000, 5


def kernel_overlap(body: Obstacle, others: Sequence[Obstacle], gap: float) -> Obstacle | None:
    """The answer of `bullet_overlap`, from the kernel wherever rounding cannot matter."""
    found = kernel.nearest([body.placement], [each.placement for each in others], gap + _DOUBT)
    if found is None or found.gap < gap - _DOUBT:
        return found and others[found.second]
    return bullet_overlap(body, others, gap)


def moving_hit(
    robot: Robot, corners: Array, obstacle: Obstacle, load: Load | None = None
) -> str | None:
    """How the arm, or else the `load`, hits an obstacle. The validator always agrees.

    A load that closes the fingers is checked together with the arm.
    """
    width = load and load.width
    load_only = bool(load) and not width
    placed = obstacle.placement.tagged(kernel.AGAINST_LOAD) if load_only else obstacle.placement
    for clearance in (TIGHT, _DEEP):
        scene = kernel.PlanningScene(
            robot.chain_at(width),
            robot.mount,
            [placed],
            load and load.placement,
            clearance,
            checks_self=False,
        )
        contact = scene.contact(corners)
        if contact is None and clearance is TIGHT:
            return None
        if contact and is_certain(contact, load):
            return Workspace(robot, [obstacle]).describe(contact, load)
    return ArmSweep(robot, corners, load, load_only=load_only).hit([obstacle])


def is_certain(contact: kernel.Obstruction, load: Load | None) -> bool:
    """Whether a contact is so deep that the validator must find it too."""
    return contact.gap < (-3 * CONTACT if load else -_DOUBT)


def near(rng: Random, center: Array, spread: float, lower: Array, upper: Array) -> Array:
    """A random configuration, with `spread` as a part of each joint's range, up to a turn."""
    noise = np.array([rng.gauss(0, spread) for _ in center]) * np.minimum(upper - lower, 2 * np.pi)
    return np.clip(center + noise, lower + 1e-5, upper - 1e-5).round(6)


class Workspace:
    """A robot among obstacles, for planning.

    The obstacles count where they are now, and the robot's base where it is at each query. The load
    may pass through those that are `arm_only`.
    """

    def __init__(
        self, robot: Robot, obstacles: Iterable[Obstacle], arm_only: Sequence[Obstacle] = ()
    ) -> None:
        self.robot, self.obstacles = robot, list(obstacles)
        self._placements = [each.placement for each in self.obstacles]
        self._placements += [each.placement.tagged(kernel.AGAINST_ARM) for each in arm_only]
        self.obstacles += arm_only

    def scene(
        self,
        load: Load | None,
        clearance: kernel.Clearance,
        more: Sequence[kernel.Placement] = (),
    ) -> kernel.PlanningScene:
        """Return the kernel's view of it, with a load, a clearance and `more` obstacles."""
        robot, obstacles = self.robot, [*self._placements, *more]
        return kernel.PlanningScene(
            robot.chain_at(load and load.width),
            robot.mount,
            obstacles,
            load and load.placement,
            clearance,
        )

    def describe(self, contact: kernel.Obstruction, load: Load | None) -> str:
        """Says what hits what. An obstacle after the workspace's own is the load at rest."""
        loads = [load.body.label] if load else []
        parts = [f"link '{link.name}'" for link in self.robot.arm.links]
        parts += [f"the carried {label}" for label in loads]
        if contact.obstacle < 0:
            return f"{parts[contact.link]} hits {parts[contact.other_link]}"
        obstacles = [*(each.label for each in self.obstacles), *loads]
        return f"{parts[contact.link]} hits {obstacles[contact.obstacle]}"

    def motions(
        self,
        start: Sequence[float],
        end: Sequence[float],
        load: Load | None,
        rng: Random,
        explain: Explain,
    ) -> Iterator[Path | None]:
        """First the most direct path; then detours, for when something else is in the way."""
        if not self.robot.arm.within_limits(start, end):
            explain("an end of the motion is beyond the limits of a joint")
            return
        scene = self.scene(load, ROOMY)
        found = scene.plan(start, end, _FIRST_EFFORT, rng.getrandbits(63))
        if found.is_blocked:
            scene = self.scene(load, TIGHT)
            found = scene.plan(start, end, _FIRST_EFFORT, rng.getrandbits(63))
        failures = 0
        for attempt in count(1):
            if found.contact and found.is_blocked:
                explain(f"at an end of the motion, {self.describe(found.contact, load)}")
                return
            if found.contact:
                failures += 1
                explain(f"no way around was found where {self.describe(found.contact, load)}")
            is_free = found.corners is not None and self._suits_closed(found.corners, load, explain)
            yield as_path(found.corners) if found.corners is not None and is_free else None
            via = None if found.corners is None else self._via(start, end, attempt, rng)
            if via is not None and scene.contact(np.array([start, via, end])) is None:
                found = found._replace(corners=np.array([start, via, end]))
            else:
                effort = _FIRST_EFFORT << min(failures, _MOST_DOUBLINGS)
                found = scene.plan(start, end, effort, rng.getrandbits(63))

    def _suits_closed(self, corners: Array, load: Load | None, explain: Explain) -> bool:
        """A grasp without a width is planned with open fingers. The closed ones must fit too."""
        if load is None or load.closed is load or not self.robot.hand.closes_to(load.closed.width):
            return True
        if contact := self.scene(load.closed, TIGHT).contact(corners):
            explain(f"with the fingers closed, {self.describe(contact, load)}")
        return contact is None

    def _via(
        self, start: Sequence[float], end: Sequence[float], attempt: int, rng: Random
    ) -> Array:
        """A configuration to pass through, towards the start, where there is usually room."""
        arm, middle = self.robot.arm, np.add(start, end) / 2
        center = middle + rng.uniform(0.3, 1) * (self.robot.start - middle)
        return near(rng, center, min(0.03 * attempt, 0.4), arm.lower, arm.upper)
