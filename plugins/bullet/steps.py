"""What a step of a plan does to the scene. Pictures, trajectories and physics all read it here."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from .. import Command, Moment, Object, State
from .arguments import is_grasp
from .bodies import Body, Load
from .layout import HELD, Layout
from .paths import Path, are_numbers, are_paths, is_path
from .poses import split, wanted_form, world_pose
from .pulling import grasp_at
from .robots import Robot
from .transforms import Grasp, from_grasp, from_pose, inverse, width_of
from .world import World


@dataclass(frozen=True)
class Snapshot:
    """Where everything is, by name.

    `poses` are values as a plan gives them. `holds` gives the body and the grasp of each robot that
    holds something, which may be a drawer or a door.
    """

    poses: dict[str, Any] = field(default_factory=dict)
    confs: dict[str, Any] = field(default_factory=dict)
    bases: dict[str, Any] = field(default_factory=dict)
    holds: dict[str, tuple[str, Grasp]] = field(default_factory=dict)


class Segment(NamedTuple):
    """A robot follows a path of its arm, or of its base if it `drives`, in the scene `during`.

    The gripper closes or opens between two segments in which the robot does not hold the same.
    """

    robot: str
    path: Path
    during: Snapshot
    drives: bool = False

    def at(self, point: Sequence[float]) -> Snapshot:
        """Return the scene when the robot is at a point of the path."""
        if self.drives:
            return replace(self.during, bases=self.during.bases | {self.robot: point})
        return replace(self.during, confs=self.during.confs | {self.robot: point})


def snapshot(world: World, state: State, fluents: Iterable[str]) -> Snapshot:
    """The scene in a state, from its value fluents, or with streams from the facts of `fluents`."""
    layout, found = Layout(world, state), Snapshot()
    found.poses.update({name: layout.pose_value(body) for name, body in world.movable.items()})
    for name, robot in world.robots.items():
        found.confs[name], found.bases[name] = layout.conf(robot), layout.base(robot)
        if grip := layout.grip(robot):
            found.holds[name] = grip.body, grip.grasp
    # With streams, a fluent pairs a body with a pose or a grasp, or holds a configuration.
    name, robot = next(iter(world.robots.items()))
    for row in (row for predicate in fluents for row in state.facts(predicate)):
        value: Any = row[-1].value if row else None
        if len(row) == 1 and are_numbers(value, len(robot.start)):
            found.confs[name] = value
        elif len(row) == 2 and (body := world.movable.get(row[0].name)):
            if is_grasp(value):
                found.holds[name] = body.name, value
            elif value is not None and not wanted_form(body, value):
                found.poses[body.name] = value
    return found


def paths_of(robot: Robot, args: Iterable[Object], written: Any) -> list[Path]:
    """A robot's paths in a step, in order: what it writes to `(path ROBOT)`, or its arguments."""
    if written:
        return [written] if is_path(written, len(written[0])) else list(written)
    width, values = len(robot.start), [arg.value for arg in args]
    rows = (
        [value] if is_path(value, width) else value if are_paths(value, width) else ()
        for value in values
    )
    return [path for row in rows for path in row]


def pulled_part(world: World, args: Iterable[Object], paths: Sequence[Path]) -> Body | None:
    """The drawer or door that a step moves, if its paths end with those of a pull."""
    named = (world.movable.get(arg.name) for arg in args if len(paths) >= 3)
    return next((body for body in named if body and body.joint), None)


def segments(world: World, moment: Moment) -> list[Segment]:
    """The motions of a step, in order."""
    if moment.events:
        return [segment for event in moment.events for segment in segments(world, event)]
    before, after = (snapshot(world, s, moment.fluents) for s in (moment.before, moment.after))
    return segments_between(world, before, after, moment.args, moment.writes)


class _StateAfter:
    """The state that a command is to lead to, as far as a snapshot reads it."""

    def __init__(self, before: State, command: Command, declared: Mapping[str, Object]) -> None:
        self._before, self._command = before, command
        self._objects = {**declared, **{arg.name: arg for arg in command.args}}
        self.predicates = dict.fromkeys(before.predicates)
        self.functions = dict.fromkeys(before.functions)

    def facts(self, predicate: str) -> list[tuple[Object, ...]]:
        rows, (adds, deletes) = (
            self._before.facts(predicate),
            (self._command.adds, self._command.deletes),
        )
        kept = [row for row in rows if (predicate, *(each.name for each in row)) not in deletes]
        added = (fact[1:] for fact in sorted(adds) if fact[0] == predicate)
        return kept + [tuple(self._objects.get(n, Object(n)) for n in names) for names in added]

    def holds(self, predicate: str, args: tuple[str, ...]) -> bool:
        return tuple(map(Object, args)) in self.facts(predicate)

    def value(self, function: str, args: tuple[str, ...]) -> Any:
        return self._command.writes.get((function, *args), self._before.value(function, *args))


def segments_of_command(
    world: World, command: Command, declared: Mapping[str, Object]
) -> list[Segment]:
    """The motions of a step of a run, in order. `declared` are the task's objects."""
    if command.before is None:
        return []
    states = command.before, State(_StateAfter(command.before, command, declared))
    before, after = (snapshot(world, state, command.fluents) for state in states)
    return segments_between(world, before, after, command.args, command.writes)


def segments_between(
    world: World,
    before: Snapshot,
    after: Snapshot,
    args: Sequence[Object],
    writes: Mapping[Any, Any],
) -> list[Segment]:
    """The motions of a step with these arguments and writes, between two snapshots."""
    found: list[Segment] = []
    for name, robot in world.robots.items():
        paths = paths_of(robot, args, writes.get(("path", name)))
        if paths and ("base", name) in writes:
            found.append(Segment(name, paths[0], before, drives=True))
        elif part := pulled_part(world, args, paths):
            found += _pull(robot, part, paths, before, after)
        else:
            found += [Segment(name, path, before) for path in paths]
            # A pick or a place goes back the way that it came.
            if paths and before.holds.get(name) != after.holds.get(name):
                found.append(Segment(name, paths[-1][::-1], after))
    return found


def _pull(
    robot: Robot, part: Body, paths: Sequence[Path], before: Snapshot, after: Snapshot
) -> list[Segment]:
    *leading, pull, retreat = paths
    robot.stand(before.bases[robot.name], robot.conf)
    hold = part.name, grasp_at(robot, part, before.poses[part.name], pull[0])
    return [
        *(Segment(robot.name, path, before) for path in leading),
        Segment(robot.name, pull, replace(before, holds=before.holds | {robot.name: hold})),
        Segment(robot.name, retreat, after),
    ]


def arrange(world: World, scene: Snapshot) -> None:
    """Put every robot and body as a snapshot has it. What is held follows the tool."""
    values, held = dict(scene.poses), dict[Body, Any]()
    for name, robot in world.robots.items():
        hold = scene.holds.get(name)
        robot.stand(scene.bases[name], scene.confs[name], hold and width_of(hold[1]))
        if hold:
            body, frame = world.movable[hold[0]], robot.tool @ inverse(from_grasp(hold[1]))
            if body.joint:
                values[body.name] = body.joint.value_at(frame)
            else:
                held[body] = frame
    for name, body in world.movable.items():
        if body in held:
            body.move(held[body])
        else:
            value = body.start if values[name] == HELD else values[name]
            body.stand(world_pose(body, value, values.__getitem__))


def loads(world: World, scene: Snapshot, robot: str) -> list[Load]:
    """All that moves with a robot's tool: what it holds, and then what lies in that."""
    if (hold := scene.holds.get(robot)) is None:
        return []
    first = world.load(world.movable[hold[0]], hold[1])
    # A drawer and its contents keep their places to each other, so any value of its joint serves.
    tool = from_pose(first.body.spec.pose) @ first.grasp
    contents = ((name, *split(value)) for name, value in scene.poses.items())
    return [first] + [
        Load(world.movable[name], inverse(from_pose(pose)) @ tool, first.width)
        for name, drawer, pose in contents
        if drawer == hold[0]
    ]
