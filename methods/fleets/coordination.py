"""Finds paths and a schedule for the steps of a plan."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from shapely.geometry.base import BaseGeometry

from ...language import Step, Task
from ...seams.blocks import input_error
from ...seams.checks import needed_order
from ...seams.solvers import Meter
from .envelopes import Piece, creeping_envelope, envelope
from .loading import router_of
from .missions import Mission, TimeLimit
from .model import Drive, fleet_of, without_fleet
from .scheduler import Unschedulable, schedule

_MOST_FAILURES = 20_000
_MOST_FINDINGS = 5
_ROOMS = (0, 1, 2.5)
"""How many vehicle lengths a detour tries to keep for manoeuvring at its ends."""


class Failure(NamedTuple):
    """Why a plan got no schedule, and the drives that another plan should do without."""

    reason: str
    findings: tuple[str, ...]
    drives: Sequence[Drive]


def coordinate(task: Task, steps: Sequence[Step], meter: Meter) -> Mission | Failure:
    """Return a mission whose network has a schedule for the steps, or why none was found.

    Raises `InputError` if the steps and the fleet disagree on where a vehicle is.
    """
    return _Coordination(task, steps, meter).run()


def solved(mission: Mission, meter: Meter) -> Unschedulable | None:
    """Add a mission's time limits and an order of each section to its network, if that can be."""
    for limit in mission.limits:
        if (labels := mission.network.add(limit)) is not None:
            return Unschedulable(labels, True)
    return schedule(mission.network, mission.sections, _MOST_FAILURES, meter.check)


class _Coordination:
    def __init__(self, task: Task, steps: Sequence[Step], meter: Meter) -> None:
        self._fleet = fleet = fleet_of(task)
        self._steps, self._meter, self._router = steps, meter, router_of(fleet)
        self._order = needed_order(without_fleet(task), steps, {})
        self._drives = {i: d for i, step in enumerate(steps) if (d := fleet.drive_of(step))}
        self._ends = {name: vehicle.start for name, vehicle in fleet.vehicles.items()}
        for index, (name, origin, destination) in self._drives.items():
            if self._ends.get(name) != origin:
                why = f"is at '{self._ends[name]}'" if name in self._ends else "is not in the fleet"
                hint = "see that (:vehicle ...), (:position ...) and (:drive ...) fit the domain"
                raise input_error(f"{steps[index]} drives '{name}', which {why}", fleet.place, hint)
            self._ends[name] = destination
        self._pieces: dict[int, list[Piece]] = {}
        self._avoided: dict[int, list[BaseGeometry]] = defaultdict(list)
        self._detours: Counter[int] = Counter()

    def run(self) -> Mission | Failure:
        if failure := self._first_paths():
            return failure
        while True:
            self._meter.enter("scheduling")
            mission = Mission(self._fleet, self._steps, self._order, self._pieces)
            if (fault := solved(mission, self._meter)) is None:
                return mission
            self._meter.enter("paths")
            if not self._reroute(mission, fault):
                return self._failure(mission, fault)

    def _first_paths(self) -> Failure | None:
        """Each path goes around the places where other vehicles start or end, if it can."""
        router, fleet = self._router, self._fleet
        self._meter.enter("paths")
        rests = {
            (n, p): router.parked(n, p)
            for n, v in fleet.vehicles.items()
            for p in (v.start, self._ends[n])
        }
        lacking: dict[Drive, str] = {}
        for index, drive in self._drives.items():
            others = (polygon for (name, _), polygon in rests.items() if name != drive.vehicle)
            if not (
                self._route(index, router.away_from_ends(drive, others, 0))
                or self._route(index, [])
            ):
                name, origin, destination = drive
                lacking[drive] = (
                    f"no path was found for '{name}' from '{origin}' to '{destination}'"
                )
                if not router.fits(name, destination):
                    lacking[drive] = f"'{name}' does not fit at '{destination}'"
        findings = tuple(dict.fromkeys(lacking.values()))[:_MOST_FINDINGS]
        return Failure("a drive has no path", findings, list(lacking)) if lacking else None

    def _route(self, index: int, avoided: list[BaseGeometry]) -> bool:
        drive = self._drives[index]
        if (path := self._router.path(drive, avoided, self._meter.check)) is None:
            return False
        vehicle = self._fleet.vehicles[drive.vehicle]
        must_leave = vehicle.departure[1] < math.inf and drive.origin == vehicle.start
        cover = creeping_envelope if must_leave else envelope
        self._pieces[index] = cover(vehicle.chassis, path, self._fleet.separation)
        self._avoided[index] = avoided
        return True

    def _reroute(self, mission: Mission, fault: Unschedulable) -> bool:
        """Send one drive around the vehicle that it met, and say whether that could be done."""
        meetings: dict[tuple[int, int], dict[int, None]] = defaultdict(dict)
        for section in sorted(label for label in fault.labels if isinstance(label, int)):
            for pair in mission.pairs[section]:
                for own, other in (pair, pair[::-1]):
                    if (index := mission.stays[own].step) is not None:
                        meetings[index, section][other] = None
        for (index, _), met in sorted(
            meetings.items(), key=lambda m: (self._detours[m[0][0]], -len(m[1]))
        ):
            polygons, before = [mission.stays[stay].polygon for stay in met], self._avoided[index]
            for room in _ROOMS if self._detours[index] < len(_ROOMS) else ():
                fresh = [
                    p
                    for p in self._router.away_from_ends(self._drives[index], polygons, room)
                    if p not in before
                ]
                if fresh and self._route(index, [*before, *fresh]):
                    self._detours[index] += 1
                    return True
        return False

    def _failure(self, mission: Mission, fault: Unschedulable) -> Failure:
        limits = sorted(label for label in fault.labels if isinstance(label, TimeLimit))
        sections = sorted(label for label in fault.labels if isinstance(label, int))
        findings = [*(limit.text for limit in limits), *self._meetings(mission, sections)]
        blamed = [limit.step for limit in limits]
        for stay in (mission.stays[i] for s in sections for pair in mission.pairs[s] for i in pair):
            blamed += [stay.step] if stay.step is not None else []
        drives: list[Drive] = []
        for index in blamed[:1]:
            busy = self._fleet.vehicles_of(self._steps[index])
            drives = [d for i, d in self._drives.items() if i <= index and d.vehicle in busy][-1:]
        reason = "the plan is unschedulable on the paths that were found"
        if not fault.is_proved:
            reason = f"no schedule was found in {_MOST_FAILURES:,} tries"
        return Failure(reason, tuple(dict.fromkeys(findings))[:_MOST_FINDINGS], drives)

    def _meetings(self, mission: Mission, sections: Sequence[int]) -> Iterator[str]:
        for pairs in (mission.pairs[section] for section in sections):
            one, other = (mission.stays[index] for index in pairs[len(pairs) // 2])
            middle = one.polygon.intersection(other.polygon).centroid
            where = f"({middle.x:.1f}, {middle.y:.1f})"
            yield f"'{one.vehicle}' and '{other.vehicle}' are in each other's way near {where}"
