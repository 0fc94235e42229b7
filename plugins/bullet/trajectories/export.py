"""Implements the formats `trajectory` and `trajectory-csv` of `plan export`."""

from __future__ import annotations

import csv
import io
import json
from typing import Annotated, Any

import numpy as np

from ....seams.commands import Option
from ....seams.exporters import Exporter, ExportRequest
from ... import BadInput
from ..transforms import Array, width_of
from ..world import World
from .profiles import RATE, at_rest
from .timetable import Timetable

_FORMAT = 1
_BASE = ("x", "y", "yaw")
_RATES = ("positions", "velocities", "accelerations")
_PLACES = 8
_MOST_ROWS = 10**6


class Flags:
    """The flags of both formats."""

    in_turn: Annotated[bool, Option("--in-turn", "move one robot at a time")] = False


def checked_timetable(request: ExportRequest) -> tuple[World, Timetable]:
    """Time the plan, and check that. Raises `BadInput` if no robot could follow the result."""
    if "bullet" not in request.task.plugin_options:
        hint = "a trajectory needs a task of the bullet plugin, which names a scene"
        raise BadInput("this task has no robot", hint=hint)
    context, moments, alone = (
        request.context("bullet"),
        request.moments(),
        request.options["in_turn"],
    )
    if alone and request.task.is_temporal:
        raise BadInput("--in-turn cannot change the times of a durative plan", hint="leave it out")
    world, unblended = context.resource, set[int]()
    table = Timetable.of(world, moments, alone=alone)
    _require_paths(table)
    while collisions := list(table.collisions()):
        for steps, reason in collisions:
            if unblended.issuperset(steps):
                where = " and ".join(f"step {number}, {moments[number]}" for number in steps)
                hint = "the domain does not test for this collision, so the plan passed as valid"
                raise BadInput(f"in {where}, {reason}", hint=hint)
        unblended.update(number for each in collisions for number in each.steps)
        table = Timetable.of(world, moments, alone=alone, unblended=unblended)
    _note_delay(request, table)
    return world, table


def _require_paths(table: Timetable) -> None:
    """A domain may let a robot be somewhere else, or hold something else, without a motion."""
    hint = "give the step the paths of its motion, as the shipped domains do"
    for number, step in enumerate(table.steps):
        for name in step.before.confs:
            moves = [move for move in step.moves if move.segment.robot == name]
            for field, drives in (("confs", False), ("bases", True)):
                here = getattr(step.before, field)[name]
                own = (move for move in moves if move.segment.drives == drives)
                ends = [end for move in own for end in move.profile.positions[[0, -1]]]
                ends = np.array([here, *ends, step.changes.get((field, name), here)])
                if np.abs(ends[::2] - ends[1::2]).max() > 1e-5:
                    message = f"in step {number}, {step.moment}, '{name}' moves without a path"
                    raise BadInput(message, hint=hint)
            if ("holds", name) in step.changes and not moves:
                message = f"in step {number}, {step.moment}, '{name}' grips without a path"
                raise BadInput(message, hint=hint)


def _note_delay(request: ExportRequest, table: Timetable) -> None:
    for number, step in enumerate(table.steps):
        start, end, needed = step.moment.start, step.moment.end, step.ticks / RATE
        if start is not None and end is not None and needed > end - start + 1 / RATE:
            message = f"step {number}, {step.moment}, lasts {end - start:.6g} s"
            message += f", but its motion needs {needed:.2f} s"
            hint = "give the action a longer duration, or the robot higher limits"
            if request.task.timed or request.task.timed_numbers:
                raise BadInput(f"{message}, and the task's timed entries cannot wait", hint=hint)
            longer = f"so what follows is put off, and all ends at {table.ticks / RATE:.2f} s"
            request.context("bullet").warn(f"{message}, {longer}", hint=hint)
            return


def _track(table: Timetable, robot: str, *, drives: bool) -> tuple[list[int], Array]:
    """Ticks, and the positions, velocities and accelerations of an arm or a base at each.

    Of a time in which it stands still, only the first and the last tick are there.
    """
    scene = table.steps[0].before
    rows = {0: np.stack(at_rest((scene.bases if drives else scene.confs)[robot]))[:, 0]}
    for _, move, start, _ in table.moves:
        if (move.segment.robot, move.segment.drives) == (robot, drives):
            rows.update(enumerate(np.stack(move.profile, axis=1), start))
    rows[table.ticks] = rows[max(rows)]
    return list(rows), np.array(list(rows.values())).round(_PLACES) + 0.0


def _points(table: Timetable, robot: str, *, drives: bool) -> list[dict[str, Any]]:
    ticks, track = _track(table, robot, drives=drives)
    rows = zip(ticks, track.tolist(), strict=True)
    return [dict(zip(_RATES, row, strict=True), time_from_start=tick / RATE) for tick, row in rows]


def _gripper(world: World, table: Timetable, name: str) -> list[dict[str, Any]]:
    events: list[dict[str, Any]] = []
    robot = world.robots[name]
    for _, move, start, _ in table.moves:
        if move.wait and move.segment.robot == name and (hold := move.hold or move.released):
            event = {
                "command": "close" if move.hold else "open",
                "time_from_start": (start - move.wait) / RATE,
                "body": hold[0],
            }
            width = width_of(hold[1]) if move.hold else robot.gripper.opening
            events.append(event | ({"width": width} if width and not robot.gripper.suction else {}))
    return events


class TrajectoryExporter(Exporter):
    """Writes JSON with the fields of ROS's `JointTrajectory` for each robot."""

    flags = Flags

    def export(self, request: ExportRequest) -> str:
        """Return the timed plan."""
        world, table = checked_timetable(request)
        robots: dict[str, Any] = {}
        for name, robot in world.robots.items():
            robots[name] = {
                "joint_names": [joint.name for joint in robot.arm.joints],
                "points": _points(table, name, drives=False),
                "gripper": _gripper(world, table, name),
            }
            if robot.platform:
                points = _points(table, name, drives=True)
                robots[name]["base"] = {"joint_names": _BASE, "points": points}
        steps = [
            {"step": str(step.moment), "start": start / RATE, "end": end / RATE}
            for step, start, end in zip(table.steps, table.starts, table.ends, strict=True)
        ]
        return json.dumps({"format": _FORMAT, "robots": robots, "steps": steps[1:]}) + "\n"


class CsvExporter(Exporter):
    """Writes one table of all robots, with a row for each tick."""

    flags = Flags

    def export(self, request: ExportRequest) -> str:
        """Return the timed plan."""
        world, table = checked_timetable(request)
        if table.ticks >= _MOST_ROWS:
            message = f"the plan takes {table.ticks / RATE:.6g} s, which is too long for a table"
            raise BadInput(
                message, hint="--to trajectory leaves out the times at which nothing moves"
            )
        times = (every := np.arange(table.ticks + 1)) / RATE
        columns: list[tuple[str, Any]] = [("time_from_start", times)]
        for name, robot in world.robots.items():
            tracks = [([joint.name for joint in robot.arm.joints], False)]
            tracks += [([f"base/{axis}" for axis in _BASE], True)] * bool(robot.platform)
            for joints, drives in tracks:
                rates = ("position", "velocity", "acceleration")
                ticks, track = _track(table, name, drives=drives)
                track = track[np.searchsorted(ticks, every, "right") - 1]
                for rate, rows in zip(rates, track.swapaxes(0, 1), strict=True):
                    columns += zip((f"{name}/{j}/{rate}" for j in joints), rows.T, strict=True)
            is_closed = np.full(len(times), int(name in table.steps[0].before.holds))
            for event in _gripper(world, table, name):
                is_closed[times >= event["time_from_start"]] = event["command"] == "close"
            columns.append((f"{name}/gripper/closed", is_closed))
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        # A spreadsheet would take a name that starts with one of these signs for a formula.
        writer.writerow("'" * (title[0] in "=+-@") + title for title, _ in columns)
        writer.writerows(zip(*(values.tolist() for _, values in columns), strict=True))
        return text.getvalue()
