"""The public handle on a scene, through which other plugins ask about geometry."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from copy import copy
from dataclasses import replace
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from .. import BadInput, Command, Context, Object, nearest
from . import kernel
from .arguments import is_grasp
from .bodies import Load, Obstacle
from .collision_checker import CollisionChecker, Primitive, primitive_body
from .collisions import CONTACT, bullet_overlap
from .kinematics import Kinematics
from .paths import Path, legs_of
from .poses import is_pose, wanted_form
from .reaching import out_of_reach
from .robots import Robot
from .steps import Segment, Snapshot, arrange, loads, segments_of_command, snapshot
from .trajectories.clearances import blend_test, obstacles_of, sweep_fault
from .trajectories.profiles import time_motion
from .transforms import Array, Grasp, from_pose, rounded, to_pose
from .workspace import CLEARANCE, GRASPING, Workspace
from .world import World

Name = str | Object
Numbers = Sequence[float] | Array

_SPREADS = (0, 0.25, 0.5, 1)
_TRIES, _MOTION_ATTEMPTS = 8, 3
_FAR = 1e4


class Motion(NamedTuple):
    """A `robot` follows a `path` of its joints, or of its base if it `drives`, in a `scene`."""

    robot: str
    path: Path
    scene: SceneHandle
    drives: bool


class SceneHandle:
    """The bullet plugin's scene, in the state that the calling block may read.

    What the block does not read is as the scene file has it. A name is text or an `Object`, and
    `robot` may be left out if there is only one. A pose is `(x, y, z, yaw)` or
    `(x, y, z, yaw, pitch, roll)`, in metres and radians, and may be given as a 4-by-4 matrix. A
    search that fails returns `None`, and gives its reason to `context.explain`. An unknown name
    raises `BadInput`, and numbers of the wrong form raise `ValueError`.
    """

    def __init__(self, context: Context, fluents: Iterable[str] | None = None) -> None:
        """`fluents` are the predicates that say where things are, by default all that it reads."""
        self._context, state = context, context.state
        self._world: World = context.of_plugin("bullet").resource
        self._scene = snapshot(self._world, state, state.predicates if fluents is None else fluents)
        self._is_bare = False

    @classmethod
    def motions(cls, context: Context, command: Command) -> list[Motion]:
        """Return the motions of a step of a run, in order.

        The gripper closes or opens between two in which the robot does not hold the same.
        """
        handle = cls(context, ())
        return [
            Motion(each.robot, each.path, handle._with(each.during), each.drives)
            for each in segments_of_command(handle._world, command, context.objects)
        ]

    @staticmethod
    def matrix(pose: Numbers) -> Array:
        """Return a pose as a 4-by-4 matrix."""
        numbers = np.array(pose, dtype=float)
        if numbers.shape not in ((4,), (6,), (4, 4)) or not np.isfinite(numbers).all():
            raise ValueError(f"a pose is 4 or 6 numbers, or a 4-by-4 matrix, not {pose!r:.60}")
        return numbers if numbers.ndim == 2 else from_pose(numbers.tolist())

    def pose(self, name: Name) -> tuple[float, ...]:
        """Return the pose of a body, even a held one, of a region, or of a robot's base."""
        world = self._arranged()
        name = _known(name, [*world.bodies, *world.regions, *world.robots], "body, region or robot")
        if name in world.bodies or name in world.robots:
            return to_pose((world.bodies.get(name) or world.robots[name]).frame)
        region = world.regions[name]
        support = region.support
        return to_pose(support.frame @ np.linalg.inv(from_pose(support.spec.pose)) @ region.frame)

    def bounds(self, body: Name) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Return the least and the greatest x, y and z of a body, in its own frame."""
        found = self._world.bodies[_known(body, self._world.bodies, "body")]
        return rounded(found.low), rounded(found.high)

    def joint_names(self, robot: Name | None = None) -> tuple[str, ...]:
        """Return the names of an arm's joints, in the order of a configuration."""
        return tuple(joint.name for joint in self._robot(robot).arm.joints)

    def conf(self, robot: Name | None = None) -> tuple[float, ...]:
        """Return an arm's joint values."""
        return tuple(self._scene.confs[self._robot(robot).name])

    def held(self, robot: Name | None = None) -> str | None:
        """Return the name of the body that a robot holds, or `None`."""
        hold = self._scene.holds.get(self._robot(robot).name)
        return hold[0] if hold else None

    def tool_pose(self, robot: Name | None = None, link: str | None = None) -> tuple[float, ...]:
        """Return the pose of a robot's tool, or of the `link` with that name in its URDF."""
        machine = self._arranged().robots[self._robot(robot).name]
        if link is None:
            return to_pose(machine.tool)
        placed = machine.hand.arm_at(machine.width).placed
        if link not in placed:
            raise BadInput(f"'{machine.name}' has no link '{link}'", hint=nearest(link, placed))
        return to_pose(machine.frames[placed[link][0]] @ placed[link][1])

    def with_pose(self, body: Name, pose: Object | Numbers | float) -> SceneHandle:
        """Return the scene with a movable body at a pose, or a drawer or a door at a value."""
        name = _known(body, self._world.movable, "movable body")
        thing = self._world.movable[name]
        value: Any = (
            (thing.start if pose.value is None else pose.value)
            if isinstance(pose, Object)
            else pose
        )
        if isinstance(value, list | np.ndarray) or is_pose(value):
            value = to_pose(self.matrix(value))
        if form := wanted_form(thing, value):
            raise ValueError(f"the pose of '{name}' must be {form}, not {value!r:.60}")
        holds = {robot: hold for robot, hold in self._scene.holds.items() if hold[0] != name}
        return self._with(
            replace(self._scene, poses=self._scene.poses | {name: value}, holds=holds)
        )

    def with_conf(self, conf: Object | Numbers, robot: Name | None = None) -> SceneHandle:
        """Return the scene with an arm at other joint values. What it holds goes with it."""
        machine = self._robot(robot)
        confs = self._scene.confs | {machine.name: _conf(machine, conf)}
        return self._with(replace(self._scene, confs=confs))

    def with_grasp(
        self, body: Name, grasp: Object | Grasp, robot: Name | None = None
    ) -> SceneHandle:
        """Return the scene with a body in a robot's hand, in a grasp as a plan gives it."""
        if not is_grasp(value := grasp.value if isinstance(grasp, Object) else grasp):
            raise ValueError(f"a grasp is ((x, y, z), (qx, qy, qz, qw)), not {value!r:.60}")
        name = _known(body, self._world.movable, "movable body")
        holds = {other: hold for other, hold in self._scene.holds.items() if hold[0] != name}
        return self._with(
            replace(self._scene, holds=holds | {self._robot(robot).name: (name, value)})
        )

    def without_movable_bodies(self) -> SceneHandle:
        """Return the scene in which a robot's motions meet no movable body but their load.

        That is what a stream's sampler should avoid, since tests judge the rest.
        """
        other = copy(self)
        other._is_bare = True
        return other

    def kinematics(self, robot: Name | None = None) -> Kinematics:
        """Return a robot's limits and masses, and its kinematics for many configurations."""
        machine = self._arranged().robots[self._robot(robot).name]
        load = next(iter(loads(self._world, self._scene, machine.name)), None)
        return Kinematics(machine, self._world.limits[machine.name], load)

    def collision_checker(
        self,
        robot: Name | None = None,
        *,
        links: Collection[str] | None = None,
        clearance: float = CLEARANCE,
        self_collisions: bool = True,
    ) -> CollisionChecker:
        """Return the kernel's quick tests of a robot with its load, or of only some `links`."""
        machine = self._robot(robot)
        space, load = self._space(machine)
        return CollisionChecker(machine, space.obstacles, load, links, clearance, self_collisions)

    def shape_gap(self, shape: Primitive, position: Numbers, robot: Name | None = None) -> float:
        """Return PyBullet's gap from a shape at a position to a robot or its load, up to 1 m."""
        world, name, key = self._arranged(), self._robot(robot).name, (shape[0], tuple(shape[1]))
        if key not in world.phantoms:
            world.phantoms[key] = primitive_body(shape, world.client)
        (body := world.phantoms[key]).move(self.matrix([*position, 0]))
        parts = [*self._parts(name), *(load.body for load in loads(world, self._scene, name))]
        gap = 1.0
        for part in sorted(parts, key=lambda part: math.dist(part.middle, body.middle)):
            gap = min(gap, body.bullet_gap(part, max(gap, 0))) if body.is_near(part, gap) else gap
        return gap

    def trajectory(self, path: Sequence[Numbers], robot: Name | None = None) -> Array:
        """Return a configuration for every 10 ms of a motion from rest to rest along a path.

        It keeps the robot's limits, and rounds the corners where that hits nothing.
        """
        machine = self._robot(robot)
        rows = tuple(_conf(machine, row) for row in path)
        is_free = blend_test(self._world, Segment(machine.name, rows, self._scene), None)
        limits = self._world.limits[machine.name].arm
        return time_motion(legs_of(rows), machine.arm, limits, is_free).positions

    def distance(self, one: Name, other: Name) -> float:
        """Return the gap between two bodies or robots, which is negative if they overlap."""
        self._arranged()
        parts, others = self._parts(one), self._parts(other)
        if _text(one) == _text(other):
            raise ValueError(f"a distance needs two things, but both are '{_text(one)}'")
        found = kernel.nearest([k.placement for k in parts], [k.placement for k in others], _FAR)
        if found is None or found.gap > 0:
            return found.gap if found else float("inf")
        return min(a.bullet_gap(b, 0) for a, b in product(parts, others) if a.is_near(b))

    def collision(self, name: Name) -> str | None:
        """Say what a body, or a robot with its load, penetrates, or return `None`."""
        world, name = self._world, _text(name)
        if name in world.robots:
            return self.path_collision([self.conf(name)], name)
        (body,) = self._parts(name)
        holders = [robot for robot, hold in self._scene.holds.items() if hold[0] == name]
        others = (k for k in obstacles_of(world, self._scene, holders) if k is not body)
        fitted = world.bodies[name].fitted
        hit = bullet_overlap(body, (k for k in others if k.name not in fitted), -CONTACT)
        return hit and f"{body.label} hits {hit.label}"

    def path_collision(
        self, path: Object | Sequence[Numbers], robot: Name | None = None
    ) -> str | None:
        """Say what an arm or its load hits on the straight lines between some configurations.

        PyBullet checks every point of them, as it does for the validator, so this suits a `check`.
        """
        machine = self._robot(robot)
        rows = tuple(
            _conf(machine, row) for row in (path.value if isinstance(path, Object) else path)
        )
        if not rows:
            raise ValueError("a path needs at least one configuration")
        for joint in (joint for row in rows for joint in machine.arm.beyond_limits(row)):
            return f"the path takes joint '{joint.name}' beyond its limits"
        segment = Segment(machine.name, rows, self._scene)
        return sweep_fault(self._world, segment, legs_of(rows), self._scene, (), self._left_out())

    def inverse_kinematics(
        self, pose: Numbers, robot: Name | None = None, *, of: Name | None = None
    ) -> tuple[float, ...] | None:
        """Return a free configuration that puts the tool, or the held body `of`, at a pose.

        Those near the present one are preferred.
        """
        machine, target = self._robot(robot), self.matrix(pose)
        space, load = self._space(machine)
        if of is not None:
            name = _known(of, self._world.movable, "movable body")
            if load is None or load.body.name != name:
                seen = "grip" in self._context.state.functions or self._scene.holds
                unread = "" if seen else ", as far as this block reads the state"
                return self._context.explain(f"'{machine.name}' does not hold '{name}'{unread}")
            target = target @ load.grasp
        scene, reason = space.scene(load, GRASPING), None
        for spread in _SPREADS:
            seed = self._context.rng.getrandbits(63)
            found = scene.follow(target[None], 1, machine.conf, spread, _TRIES, seed)
            if found.corners is not None:
                return rounded(found.corners[0])
            reason = reason or (found.contact and space.describe(found.contact, load))
        reason = reason or out_of_reach(machine, target[:3, 3], "the pose")
        return self._context.explain(reason or f"'{machine.name}' cannot turn its tool so")

    def plan_motion(self, goal: Object | Numbers, robot: Name | None = None) -> Path | None:
        """Return a free path of an arm and its load to a configuration, in the form of a plan's."""
        machine, context = self._robot(robot), self._context
        space, load = self._space(machine)
        found = space.motions(
            machine.conf, _conf(machine, goal), load, context.rng, context.explain
        )
        return next(filter(None, islice(found, _MOTION_ATTEMPTS)), None)

    def _with(self, scene: Snapshot) -> SceneHandle:
        other = copy(self)
        other._scene = scene
        return other

    def _arranged(self) -> World:
        """Other calls move things in between, so each query starts by putting them back."""
        arrange(self._world, self._scene)
        return self._world

    def _robot(self, name: Name | None) -> Robot:
        robots = self._world.robots
        if name is None and len(robots) > 1:
            raise ValueError(f"the scene has several robots, so name one of {', '.join(robots)}")
        return robots[_known(name or next(iter(robots)), robots, "robot")]

    def _parts(self, name: Name) -> list[Obstacle]:
        world = self._world
        if (name := _known(name, [*world.bodies, *world.robots], "body or robot")) in world.bodies:
            return [world.bodies[name]]
        return [*world.robots[name].links, *filter(None, [world.robots[name].platform])]

    def _left_out(self) -> list[Obstacle]:
        return [*self._world.movable.values()] * self._is_bare

    def _space(self, robot: Robot) -> tuple[Workspace, Load | None]:
        obstacles = obstacles_of(self._world, self._scene, [robot.name], self._left_out())
        load = next(iter(loads(self._world, self._scene, robot.name)), None)
        return Workspace(robot, [*obstacles, *filter(None, [robot.platform])]), load


def _text(name: Name) -> str:
    return name.name if isinstance(name, Object) else name.lower()


def _known(name: Name, known: Collection[str], kind: str) -> str:
    if (text := _text(name)) not in known:
        raise BadInput(f"the scene has no {kind} '{text}'", hint=nearest(text, known))
    return text


def _conf(robot: Robot, conf: Object | Numbers) -> tuple[float, ...]:
    """An object without a value stands for the robot's start, as it does in the streams."""
    numbers = np.array((conf.value or robot.start) if isinstance(conf, Object) else conf, float)
    if numbers.shape != (len(robot.start),) or not np.isfinite(numbers).all():
        raise ValueError(f"'{robot.name}' needs {len(robot.start)} joint values, not {conf!r:.60}")
    return tuple(numbers.tolist())
