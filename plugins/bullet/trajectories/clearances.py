"""Checks the points of a timed motion against what stands still around the robot."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cache

import numpy as np

from ... import State
from .. import kernel
from ..bodies import Body, Obstacle
from ..collisions import ArmSweep, base_sweep
from ..driving import Floor
from ..layout import Layout
from ..shadows import doubtful_space
from ..steps import Segment, Snapshot, arrange, loads
from ..transforms import Array, inverse
from ..workspace import ROOMY, TIGHT, Workspace
from ..world import World

_CLEARANCES = (kernel.Clearance(0.005, 0.005), ROOMY, TIGHT)
_OFF_WAY = 0.0006
"""How far a blend may take the tool from the way of a drawer's or a door's joint."""


def obstacles_of(
    world: World, scene: Snapshot, moving: Collection[str], left_out: Collection[Obstacle] = ()
) -> list[Obstacle]:
    """Arrange the world, and return all in it but the `moving` robots and what they carry."""
    arrange(world, scene)
    carried = {*left_out, *(load.body for name in moving for load in loads(world, scene, name))}
    found: list[Obstacle] = [b for b in (*world.fixed, *world.movable.values()) if b not in carried]
    for robot in (robot for name, robot in world.robots.items() if name not in moving):
        found += (*robot.links, *filter(None, [robot.platform]))
    return found


def _fitted(part: Body, obstacles: list[Obstacle]) -> list[Obstacle]:
    """A drawer slides along its own furniture, which is in the way of the arm alone."""
    return [each for each in obstacles if isinstance(each, Body) and each.name in part.fitted]


def blend_test(world: World, segment: Segment, state: State | None) -> Callable[[Array], bool]:
    """Return the kernel's test of a blend. It must keep as much room as its two ends have."""
    robot = world.robots[segment.robot]
    if segment.drives and state:
        return Floor(Layout(world, state), robot, lambda _: None).is_free
    obstacles = obstacles_of(world, segment.during, [robot.name])
    obstacles += filter(None, [robot.platform])
    standing = [each for each in world.movable.values() if each in obstacles]
    obstacles += doubtful_space(world, state, standing) if state else []
    carried = loads(world, segment.during, robot.name)
    first = carried[0] if carried else None
    joint = first and first.body.joint
    own = _fitted(first.body, obstacles) if first and joint else []
    spaces = [(Workspace(robot, [k for k in obstacles if k not in own], arm_only=own), first)]
    spaces += [(Workspace(robot, obstacles), load) for load in carried[1:]]

    @cache
    def scenes(clearance: kernel.Clearance) -> list[kernel.PlanningScene]:
        return [space.scene(load, clearance) for space, load in spaces]

    def is_clear(points: Array, clearance: kernel.Clearance) -> bool:
        return not any(scene.contact(points) for scene in scenes(clearance))

    def is_free(points: Array) -> bool:
        if first and joint:
            tools = robot.arm.frames(robot.frame, points)[:, robot.arm.last] @ robot.arm.tool_offset
            ways = [joint.frame_at(joint.value_at(t @ inverse(first.grasp))) for t in tools]
            if np.abs(tools - ways @ first.grasp)[:, :3, 3].max() > _OFF_WAY:
                return False
        kept = (c for c in _CLEARANCES if is_clear(points[:1], c) and is_clear(points[-1:], c))
        return is_clear(points, next(kept, TIGHT))

    return is_free


def sweep_fault(
    world: World,
    segment: Segment,
    points: Array,
    scene: Snapshot,
    moving: Collection[str] = (),
    left_out: Collection[Obstacle] = (),
) -> str | None:
    """Say what a robot hits on the straight lines between points, as PyBullet finds it.

    All else stands as in `scene`, and the other robots that are `moving` are left out.
    """
    robot = world.robots[segment.robot]
    obstacles = obstacles_of(world, scene, [robot.name, *moving], left_out)
    first, *contents = loads(world, scene, robot.name) or [None]
    if segment.drives:
        try:
            return base_sweep(robot, points, first and first.body).hit(obstacles)
        finally:
            if robot.platform:  # The sweep has moved it, which its robot cannot know.
                robot.platform.stand((*robot.base[:2], robot.platform.spec.pose[2], robot.base[2]))
    obstacles += filter(None, [robot.platform])
    own = _fitted(first.body, obstacles) if first and first.body.joint else []
    sweep = ArmSweep(robot, points, first)
    fault = sweep.hit([k for k in obstacles if k not in own]) or sweep.hit(own, load=False)
    faults = (ArmSweep(robot, points, load).hit(obstacles, arm=False) for load in contents)
    return fault or sweep.self_hit or next(filter(None, faults), None)
