"""Judges a fleet's plan: its trajectories, its times, and the separation of its vehicles.

It uses neither the lattice's search nor the envelopes. It takes from the site only the map, and the
pose at which a vehicle stands at each place.
"""

from __future__ import annotations

from ...language import Plan, Step, Task
from ...seams.checks import Monitor, PlanEvent, ReplayState, needed_order
from .loading import site_of
from .model import TRAJECTORY, Drive, fleet_of, without_fleet

_SLACK = 1e-6


class FleetCheck(Monitor):
    """Checks each step as it comes, and the separation once all have passed."""

    def __init__(self, task: Task, plan: Plan) -> None:
        self._task, self._fleet = task, fleet_of(task)
        site = site_of(self._fleet)
        from .clearance import Obstacles
        from .tracks import Array

        self._obstacles = Obstacles(self._fleet, site)
        self._places = {name: vehicle.start for name, vehicle in self._fleet.vehicles.items()}
        self._trajectories: dict[str, list[Array]] = {name: [] for name in self._places}
        self._steps: list[Step] = []
        self._last_steps: dict[str, Step] = {}

    def observe(self, event: PlanEvent, state: ReplayState) -> str | None:
        """Return what is wrong with a step's times or its trajectory, if anything."""
        fleet, step = self._fleet, event.step
        if step is None:
            return self._start_fault()
        if step.start is None or step.duration is None:
            return "it has no start or no duration, which plan schedule would add"
        self._steps.append(step)
        for name in fleet.vehicles_of(step):
            if (last := self._last_steps.get(name)) and _end(last) > step.start + _SLACK:
                return f"'{name}' is busy with {last} until {_end(last):g} s"
            self._last_steps[name] = step
        if (deadline := fleet.deadline_of(step)) is not None and _end(step) > deadline + _SLACK:
            return f"it ends at {_end(step):g} s, after its deadline of {deadline:g} s"
        if drive := fleet.drive_of(step):
            return self._drive_fault(step, drive)
        if step.duration < fleet.duration_of(step) - _SLACK:
            return f"it takes {fleet.duration_of(step):g} s, not {float(step.duration):g} s"
        return None

    def _start_fault(self) -> str | None:
        for name, vehicle in self._fleet.vehicles.items():
            pose = site_of(self._fleet).pose_of(vehicle.start)
            if self._obstacles.first_hit(vehicle.chassis, [pose, pose]) is not None:
                return f"'{name}' does not fit at '{vehicle.start}', where it starts"
        return None

    def _drive_fault(self, step: Step, drive: Drive) -> str | None:
        from .kinematics import motion_fault
        from .tracks import as_rows

        name, site = drive.vehicle, site_of(self._fleet)
        if self._places.get(name) != drive.origin:
            return f"'{name}' is not a vehicle of the fleet that stands at '{drive.origin}'"
        vehicle = self._fleet.vehicles[name]
        rows = as_rows(next((w.value for w in step.writes if w.term == (TRAJECTORY, name)), None))
        if rows is None:
            return "its trajectory must be two or more rows of time, x, y and heading"
        start = float(step.start or 0)
        if abs(rows[0, 0] - start) > _SLACK or abs(rows[-1, 0] - _end(step)) > _SLACK or start < 0:
            return "its trajectory must begin and end when the step does, and not before 0"
        earliest, latest = vehicle.departure
        if not self._trajectories[name] and not earliest - _SLACK <= start <= latest + _SLACK:
            return f"'{name}' must depart between {earliest:g} and {latest:g} s"
        if fault := motion_fault(vehicle, rows, *map(site.pose_of, drive[1:])):
            return fault
        if (hit := self._obstacles.first_hit(vehicle.chassis, rows[:, 1:])) is not None:
            return f"'{name}' hits an obstacle or leaves the map after {rows[hit, 0]:g} s"
        self._places[name] = drive.destination
        self._trajectories[name].append(rows)
        return None

    def finish(self) -> str | None:
        """Return which steps overlap though they depend on each other, or which vehicles meet."""
        from .clearance import separation_fault
        from .tracks import Track

        fleet, steps = self._fleet, self._steps
        for step, earlier in zip(
            steps, needed_order(without_fleet(self._task), steps, {}), strict=True
        ):
            for other in (steps[index] for index in sorted(earlier)):
                if _end(other) > (step.start or 0) + _SLACK:
                    return f"{step} depends on {other}, but starts before that has ended"
        tracks = {
            name: Track(site_of(fleet).pose_of(vehicle.start), self._trajectories[name])
            for name, vehicle in fleet.vehicles.items()
        }
        return separation_fault(fleet, tracks)


def _end(step: Step) -> float:
    return float((step.start or 0) + (step.duration or 0))
