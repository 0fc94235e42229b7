"""Says how the simulated scene differs from what the executive believes, in the domain's words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import Any

import numpy as np

from .. import Command, Object, State
from .bodies import Body
from .faces import tilt_of, up_of
from .layout import HELD, GivenLayout
from .physics_world import PhysicsWorld, SimulatedPart, SimulatedRobot
from .poses import split
from .pybullet_import import pb
from .scene import Pose
from .spots import resting_fault
from .transforms import Array, from_pose, inverse, rounded, yaw_of
from .world import World

WORDS = (
    "at-pose", "pose-of", "rests-in", "at-conf", "conf-for", "holding", "hand-empty", "in", "empty",
    "loose",
)  # fmt: skip
_NEAR = 0.002
_TURNED = 0.02
_ASTRAY = 0.01
_UPRIGHT = math.cos(0.03)

Term = tuple[str, ...]


class StateReading:
    """One observation of the simulation, as facts and values that differ from the belief.

    `done` is the step that the executive takes to have succeeded.
    """

    def __init__(
        self,
        world: World,
        simulation: PhysicsWorld,
        words: Mapping[str, str],
        state: State,
        done: Command | None,
    ) -> None:
        self._world, self._simulation, self._state, self._done = world, simulation, state, done
        self._words = {word: name for word, name in words.items() if name in state.stored}
        self._has_values = "pose" in state.functions
        self.true, self.false = list[Term](), list[Term]()
        self.values: dict[Any, Any] = {}
        self.objects: dict[str, str | None] = {}
        for name, robot in simulation.robots.items():
            self._sense_arm(name, robot)
        held = {robot.load[0] for robot in simulation.robots.values() if robot.load}
        bodies = simulation.bodies
        sensed = {
            name: HELD if body in held else self._pose_value(body) for name, body in bodies.items()
        }
        self.fallen = [name for name, value in sensed.items() if value is None]
        self._layout = GivenLayout(world, sensed)
        for name, value in sensed.items():
            if value is not None and value != HELD:
                self._sense_body(world.movable[name], value)

    def _rows(self, word: str) -> list[tuple[Object, ...]]:
        """The facts that the executive believes."""
        if (name := self._words.get(word)) is None:
            return []
        rows, done = self._state.facts(name), self._done
        if done is None:
            return rows
        known = {each.name: each for each in (*done.args, *(o for row in rows for o in row))}
        added = sorted(fact[1:] for fact in done.adds if fact[0] == name)
        kept = [row for row in rows if (name, *(each.name for each in row)) not in done.deletes]
        return kept + [tuple(known.get(each, Object(each)) for each in row) for row in added]

    def _value(self, function: str, name: str) -> Any:
        if self._done and (function, name) in self._done.writes:
            return self._done.writes[function, name]
        return self._state.value(function, name)

    def _say(self, holds: bool, word: str, *args: Object | str) -> None:
        if word in self._words:
            names = (arg if isinstance(arg, str) else arg.name for arg in args)
            (self.true if holds else self.false).append((self._words[word], *names))

    def _new(self, stem: str, value: Any) -> str:
        name = f"{stem}-at-{self._simulation.ticks}"
        self.objects[name], self.values[name] = None, value
        return name

    def _sense_arm(self, name: str, robot: SimulatedRobot) -> None:
        conf = rounded(np.clip(robot.conf(), robot.arm.lower + 1e-5, robot.arm.upper - 1e-5))

        def is_off(believed: Any) -> bool:
            return bool(np.abs(np.subtract(believed or robot.start, conf)).max() > _ASTRAY)

        if self._has_values:
            if "conf" in self._state.functions and is_off(self._value("conf", name)):
                self.values["conf", name] = conf
            if (
                not robot.load
                and "grip" in self._state.functions
                and (grip := self._value("grip", name))
            ):
                self.values["grip", name] = ()
                self._say(False, "holding", name, grip[0])
                self._say(True, "empty", name)
                self._say(True, "loose", grip[0])
            return
        for (believed,) in (row for row in self._rows("at-conf") if is_off(row[0].value)):
            self._say(False, "at-conf", believed)
            self._say(True, "at-conf", now := self._new("arm", conf))
            for row in self._rows("holding") if robot.load else ():
                self._say(True, "conf-for", now, *row)
        for row in () if robot.load else self._rows("holding"):
            self._say(False, "holding", *row)
            self._say(True, "hand-empty")

    def _pose_value(self, body: Body) -> Any:
        """The value of a simulated body's pose, or `None` if it has fallen over."""
        if isinstance(body, SimulatedPart) and body.joint:
            return (
                round(min(max(body.value(), body.joint.limits[0]), body.joint.limits[1]), 6) + 0.0
            )
        world, model = self._world, self._world.movable[body.name]
        may_tilt = world.turns_bodies or body.spec.pose[4:]
        pose = tilted_pose(model, body.locate()) if may_tilt else upright_pose(body)
        if pose is None or (drawer := self._drawer_under(body)) is None or not drawer.joint:
            return pose
        return drawer.name, drawer.joint.carried(pose, drawer.value(), back=True)

    def _drawer_under(self, body: Body) -> SimulatedPart | None:
        """The drawer that bears a body, by itself or by way of the bodies below it."""
        if not self._world.movable[body.name].drawers:
            return None
        client = self._simulation.client
        for other in self._simulation.bodies.values():
            points = pb.getClosestPoints(
                body.id, other.in_bullet()[0], _NEAR, physicsClientId=client
            )
            if other is not body and any(point[7][2] > _UPRIGHT for point in points):
                if isinstance(other, SimulatedPart):
                    return other if other.name in self._world.movable[body.name].drawers else None
                if other.locate()[2, 3] + other.center[2] < body.locate()[2, 3] + body.center[2]:
                    return self._drawer_under(other)
        return None

    def _sense_body(self, body: Body, value: Any) -> None:
        name = body.name

        def is_believed(believed: Any) -> bool:
            return believed != HELD and is_near(
                body, body.start if believed is None else believed, value
            )

        if self._has_values:
            if not is_believed(self._value("pose", name)):
                self.values["pose", name] = value
                for region, holds in self._regions(body):
                    self._say(holds, "in", name, region)
            return
        believed = [there for thing, there in self._rows("at-pose") if thing.name == name]
        if any(is_believed(there.value) for there in believed):
            return
        for there in believed:
            self._say(False, "at-pose", name, there)
        known = (there for thing, there in self._rows("pose-of") if thing.name == name)
        if again := next((there for there in known if is_believed(there.value)), None):
            self._say(True, "at-pose", name, again)
            return
        now = self._new(name, value)
        self._say(True, "at-pose", name, now)
        self._say(True, "pose-of", name, now)
        for region in (region for region, holds in self._regions(body) if holds):
            self._say(True, "rests-in", name, now, region)

    def _regions(self, body: Body) -> Iterator[tuple[str, bool]]:
        """Each of the task's regions, and whether the body rests in it."""
        world, layout = self._world, self._layout
        for name in (name for name in world.regions if name in world.named and not body.joint):
            region, pose = layout.region(world.regions[name]), layout.pose(body)
            yield (
                name,
                bool(
                    region and pose and not resting_fault(layout, body, pose, region, world.resting)
                ),
            )


def is_near(body: Body, one: Any, other: Any) -> bool:
    """Return whether two values of a body's pose are too close to tell apart."""
    if body.joint:
        return abs(one - other) <= (_NEAR if body.joint.slides else _TURNED)
    (drawer, one), (other_drawer, other) = split(one), split(other)
    is_tilted = up_of(one[4:]) @ up_of(other[4:]) < _UPRIGHT
    turn = yaw_of(from_pose(one) @ inverse(from_pose(other)))
    is_turned = not body.outline(one[4:]).is_round and abs(turn) > _TURNED
    is_there = drawer == other_drawer and math.dist(one[:3], other[:3]) <= _NEAR
    return is_there and not (is_tilted or is_turned)


def tilted_pose(body: Body, frame: Array) -> Pose | None:
    """The pose on the stable face that is nearest to a frame's, or `None` if none is near."""
    nearness = body.faces @ frame[2, :3]
    if not (nearness > _UPRIGHT).any():
        return None
    tilt = tilt_of(body.faces[(nearness > _UPRIGHT).argmax()])
    return rounded((*frame[:3, 3], yaw_of(frame @ inverse(from_pose((0, 0, 0, 0, *tilt)))), *tilt))


def upright_pose(body: Body) -> Pose | None:
    """`None` if it has fallen over. One that looks upright all the same is set upright."""
    frame = body.locate()
    if frame[2, 2] < _UPRIGHT:
        if (turn := _same_turn(body, frame)) is None:
            return None
        body.put(frame := from_pose((*frame[:3, 3], turn)))
    return rounded((*frame[:3, 3], math.atan2(frame[1, 0], frame[0, 0])))


def _same_turn(body: Body, frame: Array) -> float | None:
    """The yaw at which an upright body would fill the same space."""
    spec = body.spec
    if spec.shape == "sphere" or (body.is_round and frame[2, 2] < -_UPRIGHT):
        return 0.0
    for axes in permutations(range(3)) if spec.shape == "box" and not any(spec.tilt) else ():
        if (
            tuple(spec.size[axis] for axis in axes) == spec.size
            and abs(frame[2, axes[2]]) > _UPRIGHT
        ):
            return math.atan2(frame[1, axes[0]], frame[0, axes[0]])
    return None
