"""Puts the world as the value fluents say. What a block does not read stays as the scene has it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from .. import BadInput, Context, State
from .bodies import Body, Load, Obstacle
from .paths import are_numbers
from .poses import split, wanted_form, world_pose
from .regions import Region
from .robots import Robot
from .scene import Pose
from .shadows import doubtful_space
from .transforms import Grasp
from .workspace import Workspace
from .world import World

HELD = "held"
"""The pose of a body in a hand."""


class Grip(NamedTuple):
    """`turn` is the tool's yaw in the body's frame, and `attempt` seeds the motion to the grasp."""

    body: str
    grasp: Grasp
    turn: float
    attempt: int


class Layout:
    """The poses, grips and configurations of one state.

    Each term is read only when it is needed, so that a failure blames no more than it must.
    """

    def __init__(self, world: World, state: State) -> None:
        self.world, self._state, self._functions = world, state, state.functions
        self._read: dict[tuple[str, str], Any] = {}
        self._poses: dict[Body, Pose | None] = {}

    def _value(self, function: str, name: str, length: int | None = None) -> Any:
        if (function, name) in self._read:
            return self._read[function, name]
        value = self._state.value(function, name) if function in self._functions else None
        if length and value is not None and not are_numbers(value, length):
            raise BadInput(
                f"({function} {name}) must be a list of {length} numbers, not {value!r:.40}"
            )
        self._read[function, name] = value
        return value

    def pose_value(self, body: Body) -> Any:
        """Return the value of a body's pose as a plan gives it, which may be `HELD`."""
        if (value := self._value("pose", body.name)) is None:
            return body.start
        if (value != HELD or body.joint) and (form := wanted_form(body, value)):
            raise BadInput(f"(pose {body.name}) must be {form}, not {value!r:.40}")
        return value

    def pose(self, body: Body) -> Pose | None:
        """Return a body's pose in the world, or `None` while it is held."""
        if body not in self._poses:
            value = self.pose_value(body)
            self._poses[body] = None if value == HELD else self.world_pose(body, value)
        return self._poses[body]

    def world_pose(self, body: Body, value: Any) -> Pose:
        """Return the pose that a value would mean for a body, with the drawers as they are."""
        return world_pose(body, value, lambda drawer: self.pose_value(self.world.movable[drawer]))

    def drawer_of(self, body: Body) -> Body | None:
        """Return the drawer that a body lies in, or `None`."""
        drawer = split(self.pose_value(body))[0]
        return None if drawer is None else self.world.movable[drawer]

    def region(self, region: Region) -> Region | None:
        """Return a region where its support now is, or `None` if that is held or tipped over."""
        if region.support.name not in self.world.movable:
            return region
        pose = self.pose(region.support)
        return region.following(pose) if pose else None

    def grip(self, robot: Robot) -> Grip | None:
        """Return what the robot holds and how, or `None` if its hand is empty."""
        return Grip(*value) if (value := self._value("grip", robot.name)) else None

    def conf(self, robot: Robot) -> tuple[float, ...]:
        """Return the joint values of the robot's arm."""
        return self._value("conf", robot.name, len(robot.start)) or robot.start

    def load(self, robot: Robot) -> Load | None:
        """Return the body in the robot's hand with its grasp, or `None`."""
        grip = self.grip(robot)
        return grip and self.world.load(self.world.movable[grip.body], grip.grasp)

    def base(self, robot: Robot) -> tuple[float, ...]:
        """Return the x, y and yaw of the robot's base."""
        return (robot.platform and self._value("base", robot.name, 3)) or robot.home

    def poses(self, *but: Body) -> Iterator[tuple[Body, Pose]]:
        """The movable bodies that no hand holds, each with its pose."""
        bodies = (body for body in self.world.movable.values() if body not in but)
        return ((body, pose) for body in bodies if (pose := self.pose(body)))

    def standing(self, *but: Body) -> list[Body]:
        """The movable bodies that no hand holds, each put where it is."""
        found: list[Body] = []
        for body, pose in self.poses(*but):
            body.stand(pose)
            found.append(body)
        return found

    def stand(self, robot: Robot) -> Body | None:
        """Put a robot where it is, and return what it holds."""
        base, conf, load = self.base(robot), self.conf(robot), self.load(robot)
        robot.stand(base, conf, load and load.width)
        if load is None:
            return None
        load.body.move(robot.tool @ load.offset)
        return load.body

    def obstacles(self, robot: Robot | None, *but: Body) -> list[Obstacle]:
        """Everything but a robot's own arm and load, which are put where they are all the same."""
        standing = self.standing(*but)
        found: list[Obstacle | None] = [*self.world.fixed, *standing]
        found += doubtful_space(self.world, self._state, standing)
        for other in self.world.robots.values():
            load = self.stand(other)
            found += [other.platform] if other is robot else [other.platform, *other.links, load]
        return [each for each in found if each and each not in but]

    def workspace(self, robot: Robot, *but: Body) -> Workspace:
        """Return the robot among all obstacles of this state, less the bodies in `but`."""
        return Workspace(robot, self.obstacles(robot, *but))


class GivenLayout(Layout):
    """The bodies at values that are given by name, where no state holds them."""

    def __init__(self, world: World, poses: Mapping[str, Any]) -> None:
        self.world, self._poses, self._functions = world, {}, ()
        self._read = {("pose", name): value for name, value in poses.items()}


def whole_layout(context: Context) -> Layout:
    """For an effect, which would plan through whatever it cannot see."""
    world: World = context.resource
    drives = any(robot.platform for robot in world.robots.values())
    needed = ["pose", "grip", "conf", *["base"] * drives]
    state = context.state
    if missing := sorted(set(needed).difference(state.functions), key=needed.index):
        hint = f"write :reads ({' '.join(needed)})"
        raise BadInput(f"this effect must read '{missing[0]}'", hint=hint)
    return Layout(world, state)
