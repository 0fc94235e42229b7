"""Turns a plan and its paths into a temporal network, and a solved network into a timed plan."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...language import Step, Write
from .envelopes import Piece, Stay, critical_sections
from .loading import router_of, site_of
from .model import TRAJECTORY, Fleet
from .scheduler import orders_of
from .temporal_network import ORIGIN, Constraint, TemporalNetwork

Trajectory = tuple[tuple[float, float, float, float], ...]
"""A time, an x, a y and a heading for each pose. Between two poses, all change evenly."""


class TimeLimit(NamedTuple):
    """The label of an upper bound on a step's times. `text` says what it asks."""

    step: int
    text: str


def milliseconds(seconds: float, *, up: bool = True) -> int:
    """Return a time in whole milliseconds, rounded up or down."""
    return math.ceil(seconds * 1000 - 1e-6) if up else math.floor(seconds * 1000 + 1e-6)


class Mission:
    """The steps of a plan, with the constraints that hold whichever vehicle goes first.

    `pieces` has the envelope of each drive by its index, and `order` the earlier steps that each
    must follow. `points[index]` are a step's time points: its start, the boundaries between its
    pieces, and its end. `limits` are the upper bounds, which are not yet in the network.
    """

    def __init__(
        self,
        fleet: Fleet,
        steps: Sequence[Step],
        order: Sequence[set[int]],
        pieces: Mapping[int, list[Piece]],
    ) -> None:
        self.fleet, self.steps, self.pieces = fleet, steps, pieces
        self.network, self.points, self.limits = (
            TemporalNetwork(),
            list[list[int]](),
            list[Constraint](),
        )
        last_steps: dict[str, int] = {}
        for index, step in enumerate(steps):
            own = [self.network.add_point() for _ in range(len(pieces.get(index, ())) + 1)]
            self.points.append(own if own[1:] else [*own, self.network.add_point()])
            busy = fleet.vehicles_of(step)
            for earlier in sorted(
                order[index].union(last_steps[v] for v in busy if v in last_steps)
            ):
                self.network.add(Constraint(self.points[earlier][-1], own[0], 0))
            last_steps |= dict.fromkeys(busy, index)
            self._time(index)
        self.stays = [stay for name in fleet.vehicles for stay in self._stays(name)]
        self.pairs = critical_sections(self.stays)
        self.sections = [orders_of(self.stays, pairs, i) for i, pairs in enumerate(self.pairs)]

    def _time(self, index: int) -> None:
        step, points = self.steps[index], self.points[index]
        if (drive := self.fleet.drive_of(step)) and self.pieces[index]:
            slowest, fastest = self.fleet.vehicles[drive.vehicle].speeds
            label = TimeLimit(index, f"'{drive.vehicle}' must keep a speed of {slowest:g} m/s")
            for piece, start, end in zip(self.pieces[index], points, points[1:], strict=False):
                length = piece.distances[-1]
                least = milliseconds(length / fastest)
                self.network.add(Constraint(start, end, least))
                if slowest:
                    most = max(milliseconds(length / slowest, up=False), least)
                    self.limits.append(Constraint(end, start, -most, label))
        else:
            seconds = milliseconds(self.fleet.duration_of(step))
            self.network.add(Constraint(points[0], points[1], seconds))
            self.network.add(Constraint(points[1], points[0], -seconds))
        if (deadline := self.fleet.deadline_of(step)) is not None:
            label = TimeLimit(index, f"{step} must end by {deadline:g} s")
            self.limits.append(
                Constraint(points[-1], ORIGIN, -milliseconds(deadline, up=False), label)
            )

    def _stays(self, name: str) -> list[Stay]:
        vehicle, parked = self.fleet.vehicles[name], router_of(self.fleet).parked
        place, since, stays = vehicle.start, ORIGIN, list[Stay]()
        for index, step in enumerate(self.steps):
            if not ((drive := self.fleet.drive_of(step)) and drive.vehicle == name):
                continue
            points = self.points[index]
            if not stays:
                self._depart(index, name, *vehicle.departure)
            stays.append(Stay(name, parked(name, place), since, points[0]))
            spans = zip(self.pieces[index], points, points[1:], strict=False)
            stays += (Stay(name, piece.polygon, start, end, index) for piece, start, end in spans)
            place, since = drive.destination, points[-1] if self.pieces[index] else points[0]
        return [*stays, Stay(name, parked(name, place), since, None)]

    def _depart(self, index: int, name: str, earliest: float, latest: float) -> None:
        start = self.points[index][0]
        self.network.add(Constraint(ORIGIN, start, milliseconds(earliest)))
        if latest < math.inf:
            label = TimeLimit(index, f"'{name}' must depart by {latest:g} s")
            self.limits.append(Constraint(start, ORIGIN, -milliseconds(latest, up=False), label))

    def trajectory(self, index: int, first: int = 0, last: int | None = None) -> Trajectory:
        """Return a drive's poses at the earliest times, or those of a slice of its pieces."""
        times = [self.network.earliest[point] / 1000 for point in self.points[index]]
        drive = self.fleet.drive_of(self.steps[index])
        assert drive
        rows = [[time, *site_of(self.fleet).pose_of(drive.origin)] for time in times]
        if pieces := self.pieces[index][first:last]:
            rows = [[times[first], *pieces[0].poses[0]]]
        for number, piece in enumerate(pieces, first):
            distances = piece.distances
            own = np.interp(distances[1:], distances[[0, -1]], times[number : number + 2])
            rows += np.column_stack([own, piece.poses[1:]]).tolist()
        return tuple((t, x, y, h) for t, x, y, h in (np.round(rows, 5) + 0.0).tolist())

    def timed_steps(self) -> tuple[Step, ...]:
        """Return the steps with their earliest times and their trajectories, in time order."""
        timed: list[Step] = []
        for index, (step, points) in enumerate(zip(self.steps, self.points, strict=True)):
            start, end = (Fraction(self.network.earliest[points[i]], 1000) for i in (0, -1))
            if drive := self.fleet.drive_of(step):
                write = Write((TRAJECTORY, drive.vehicle), self.trajectory(index))
                step = replace(step, writes=(*step.writes, write))
            timed.append(replace(step, start=start, duration=end - start))
        return tuple(sorted(timed, key=lambda step: step.start or 0))


def untimed(step: Step) -> Step:
    """Return a step without its times and its trajectory."""
    writes = tuple(write for write in step.writes if write.term[0] != TRAJECTORY)
    return replace(step, writes=writes, start=None, duration=None)
