"""Defines what a `(:fleet ...)` block says. Lengths are in metres, and times in seconds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from ...language import Plan, Step
from ...language.block_forms import StepPattern
from ...language.combinations import COMPILE, REPAIR, TIME, Refusal
from ...language.model import Atom, Attachment, Effect, FunctionTerm, Task, Variable
from ...seams.blocks import Extension, Place, input_error

PLUGIN = "fleet"
TRAJECTORY = "trajectory"
"""The function to which each drive writes its vehicle's timed poses."""
ADVANCE = "fleet-advance"
"""In a run, the action of each stretch of a drive but its last. It takes the vehicle."""
LEAST_SECONDS = 0.01
"""No step is shorter, so that two which depend on each other never share a time stamp."""

Point = tuple[float, float]
Pose = tuple[float, float, float]
"""An x, a y and a heading in radians."""


class Chassis(NamedTuple):
    """A rectangular vehicle. Its pose is that of its fixed axle, `axle` behind its centre."""

    length: float
    width: float
    turning_radius: float
    axle: float = 0


class Vehicle(NamedTuple):
    """A vehicle with its least and greatest speed, and the window for its first departure."""

    chassis: Chassis
    speeds: tuple[float, float]
    start: str
    departure: tuple[float, float]


class Drive(NamedTuple):
    """The vehicle of a driving step, and the places where it starts and ends."""

    vehicle: str
    origin: str
    destination: str


class Delay(NamedTuple):
    """In a simulated run, the vehicle stands still from `start` for so many `seconds`."""

    vehicle: str
    start: float
    seconds: float


@dataclass(frozen=True)
class Fleet(Extension):
    """The vehicles of a task, their site, and the times that its steps must keep.

    `drives` has, for each action that drives, the positions of the three arguments of a `Drive`.
    """

    keyword: ClassVar = "fleet"
    feature: ClassVar = "fleets"
    is_relaxation: ClassVar = True
    refusals: ClassVar = (
        Refusal("fleets", TIME, "give the durations in (:fleet ...)"),
        Refusal("fleets", REPAIR, "mend the plan without the block, then use plan schedule"),
        Refusal("fleets", COMPILE, "leave out the block to compile the allocation"),
    )

    vehicles: Mapping[str, Vehicle]
    drives: Mapping[str, tuple[int, int, int]]
    poses: Mapping[str, Pose]
    map_file: Path | None = None
    area: tuple[float, ...] | None = None
    obstacles: tuple[tuple[Point, ...], ...] = ()
    cell: float = 0.2
    separation: float = 0.1
    durations: tuple[tuple[StepPattern, float], ...] = ()
    deadlines: tuple[tuple[StepPattern | None, float], ...] = ()
    delays: tuple[Delay, ...] = ()
    place: Place | None = field(default=None, compare=False, repr=False)
    built: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    """What has been made from the fleet so far, by name."""

    def drive_of(self, step: Step) -> Drive | None:
        """Return what a step drives, or `None` if it is no drive."""
        positions = self.drives.get(step.action)
        return Drive(*(step.args[index] for index in positions)) if positions else None

    def vehicles_of(self, step: Step) -> list[str]:
        """Return the vehicles among a step's arguments, each of which it keeps busy."""
        return [name for name in dict.fromkeys(step.args) if name in self.vehicles]

    def duration_of(self, step: Step) -> float:
        """Return how long a step takes that is no drive. The last entry that matches counts."""
        given = [seconds for pattern, seconds in self.durations if pattern.match(step) is not None]
        return max([LEAST_SECONDS, *given[-1:]])

    def deadline_of(self, step: Step) -> float | None:
        """Return the time by which a step must have ended, if there is one."""
        fitting = (t for p, t in self.deadlines if p is None or p.match(step) is not None)
        return min(fitting, default=None)

    def pose_of(self, place: str) -> Pose:
        """Return a place's pose as it is written. Raises `InputError` if it has none."""
        if place not in self.poses:
            hint = f"add (:values ({place} (X Y HEADING))) to the problem"
            raise input_error(f"the fleet's place '{place}' has no pose", self.place, hint)
        return self.poses[place]

    def for_validator(self, task: Task) -> Task:
        """Return the task in which each drive writes a trajectory, which the check then judges."""
        vehicle, term = (Variable("?vehicle"),), FunctionTerm(TRAJECTORY, ("?vehicle",))
        name = "fleet trajectory"
        writer = Attachment(
            name, vehicle, (), f"{PLUGIN}.trajectory", self.place, "effect", (), (term,)
        )
        actions = []
        for action in task.actions:
            if positions := self.drives.get(action.name):
                call = Effect(Atom(name, (action.parameters[positions[0]].name,)))
                action = replace(action, calls=(*action.calls, call))
            actions.append(action)
        return replace(
            task,
            actions=tuple(actions),
            attachments=(*task.attachments, writer),
            predicates={**task.predicates, name: vehicle},
            functions={**task.functions, TRAJECTORY: vehicle},
            value_functions=task.value_functions | {TRAJECTORY},
        )

    def for_writer(self, task: Task) -> Task:
        """Return the task without the options through which the plugin knows this block."""
        options = {name: own for name, own in task.plugin_options.items() if name != PLUGIN}
        return replace(task, plugin_options=options)

    def notes(self, plan: Plan) -> list[str]:
        """Return a line with the time at which the last step ends."""
        ends = [
            step.start + step.duration
            for step in plan.steps
            if step.duration and step.start is not None
        ]
        return [f"the fleet is done after {float(max(ends)):g} s"] if ends else []


def fleet_of(task: Task) -> Fleet:
    """Return a task's fleet. Raises `InputError` if it has none."""
    if (fleet := Fleet.of(task)) is None:
        raise input_error("this task has no fleet", None, "add a (:fleet ...) block to the problem")
    return fleet


def without_fleet(task: Task) -> Task:
    """Return the task with its other blocks alone."""
    others = {name: each for name, each in task.extensions.items() if name != Fleet.keyword}
    return replace(task, extensions=others)
