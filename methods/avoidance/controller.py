"""Chooses a path and a speed in each cycle, so as to miss the obstacles and keep to the reference.

It follows Rajendran, Shah and Gupta, "Dynamics-Aware Reactive Planning for Unmanned Ground Vehicles
to Avoid Collisions with Dynamic Obstacles on Uneven Terrains" (2017). The paper bounds each blocked
region by a box, merges near boxes, and aims at a corner. Here a range of speeds is tested against
the regions themselves, which also serves for obstacles that move along the path.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..roadmaps.floor import Numbers, Points
from ..roadmaps.roadmap import Roadmap
from .conflicts import Conflicts, Samples, Track, standard_noise
from .detours import detours
from .vehicle import Course, Slope, Vehicle, subdivided

CYCLE = 0.2
"""The seconds between two decisions."""
_SPEEDS = 25
_RESERVE = 1.0
"""A change of speed is put off only if it would still work so many seconds later."""

Strategy = Literal["keep", "pass", "yield"]


@dataclass(frozen=True)
class Tuning:
    """What the controller is asked to do, in metres and seconds.

    `speed` is the reference speed, and `range` is how far it senses and plans. It understates the
    vehicle's limits by the share `margin`, and keeps a `gap` to each obstacle.
    """

    speed: float = 1
    range: float = 10
    margin: float = 0.2
    gap: float = 0.1
    changes_speed: bool = True
    changes_path: bool = True


class Decision(NamedTuple):
    """The speed to have after one cycle, and the share of the samples that are still hit.

    `threat` is the obstacle that the reference speed would hit, if there is one.
    """

    speed: float
    strategy: Strategy = "keep"
    risk: float = 0
    threat: Track | None = None


class _Choice(NamedTuple):
    urgency: float
    cost: float
    risk: float
    target: float
    course: Course


class Controller:
    """Follows a reference path. `path` is the way that it means to take, from where it is.

    Each point of `path` belongs to the point of `reference` with the same index. Both lose their
    first points as the vehicle advances.
    """

    def __init__(
        self, vehicle: Vehicle, tuning: Tuning, slopes: Sequence[Slope], rng: np.random.Generator
    ) -> None:
        self.vehicle, self.tuning = vehicle.understated(tuning.margin), tuning
        self._slopes, self._noise = slopes, standard_noise(rng)
        self.path = self.reference = np.zeros(1, complex)
        self.spacing = max(min(vehicle.radius / 2, tuning.range / 40), tuning.range / 150)
        top, cruise = self.vehicle.top_speed, min(tuning.speed, self.vehicle.top_speed)
        others = np.linspace(0, top, _SPEEDS) if tuning.changes_speed else ()
        self._targets = np.append(cruise, others)
        self._horizon = max(tuning.range / cruise, cruise / self.vehicle.braking)
        self._strategy: Strategy = "keep"

    def follow(self, pieces: Sequence[Points], roadmap: Roadmap) -> list[int]:
        """Take a new reference, in pieces that each start where the last ends.

        Returns for each piece how many points `path` has left once the piece is behind.
        """
        parts = [subdivided(piece, self.spacing)[1:] for piece in pieces]
        self.path, self._roadmap = np.concatenate([pieces[0][:1], *parts]), roadmap
        self.reference = self.path.copy()
        return (len(self.path) - np.cumsum([len(part) for part in parts])).tolist()

    def advance(self, metres: float) -> None:
        """Take in that the vehicle has gone so far along `path`."""
        while len(self.path) > 1 and metres > (length := abs(self.path[1] - self.path[0])) - 1e-6:
            self.path, self.reference, metres = self.path[1:], self.reference[1:], metres - length
        if len(self.path) > 1 and metres > 0:
            share = metres / abs(self.path[1] - self.path[0])
            for points in self.path, self.reference:
                points[0] += share * (points[1] - points[0])

    def braking_path(self, speed: float) -> Points:
        """Return the part of `path` within which the vehicle can stop."""
        if len(self.path) == 1:
            return self.path.copy()
        course = Course(self.path, self.vehicle, self._slopes)
        return self.path[: 1 + np.count_nonzero(course.band(speed)[0])].copy()

    def decide(self, speed: float, tracks: Sequence[Track]) -> Decision:
        """Return what to do in this cycle. A detour changes `path`."""
        vehicle, cruise = self.vehicle, self._targets[0]
        braking = vehicle.braking / 3 if self._slopes else vehicle.braking
        along = np.abs(np.diff(self.reference)).cumsum()
        count = 2 + np.searchsorted(
            along, self.tuning.range + max(speed, cruise) ** 2 / braking / 2
        )
        course = Course(self.path[:count], vehicle, self._slopes)
        choice, threat = _Choice(0, 0, 0, cruise, course), None
        if tracks and (self.tuning.changes_speed or self.tuning.changes_path):
            choice, threat = self._choose(course, speed, tracks)
        target, course = choice.target, choice.course
        self.path[:count] = course.points
        self._strategy = "keep" if target == cruise else "pass" if target > cruise else "yield"
        if target == cruise:
            # The forecast for the reference speed is by the understated limits.
            target = vehicle.next_speed(speed, target, course.grades[0], CYCLE)
        target = min(target, course.ceiling_within(speed * CYCLE))
        return Decision(float(target), self._strategy, choice.risk, threat)

    def _choose(
        self, course: Course, speed: float, tracks: Sequence[Track]
    ) -> tuple[_Choice, Track | None]:
        radius, gap = self.vehicle.radius, self.tuning.gap + self.spacing / 2
        samples = Samples.of(tracks, self._noise, course.points[0], radius, gap)
        conflicts = Conflicts(course, samples, self._horizon)
        speeds = course.speeds(speed, self._targets)
        times, keep = course.times(speeds), _Choice(0, 0, 0, self._targets[0], course)
        if not conflicts.risks(times[:1])[0][0]:
            return keep, None
        index, point = conflicts.first_hit(times[0])
        best, threat = self._best(course, conflicts, times, 0), tracks[index]
        if self.tuning.changes_path and (best.risk or conflicts.lingers):
            width = threat.radius + radius + gap + 2 * threat.position_noise
            others = self._detours(course, speed, samples, course.along[point], width)
            best = min([best, *others], key=lambda each: each[:2])
        if best.course is course and not best.risk and self._strategy == "keep":
            # The last moment has not come if some speed would still do after the reserve.
            start = min(np.searchsorted(times[0], _RESERVE + CYCLE), len(course.points) - 1)
            speeds[:, :start] = speeds[0, :start]
            speeds[:, start:] = course.speeds(speeds[0, start], self._targets, int(start))
            alike = (self._targets > keep.target) == (best.target > keep.target)
            if not conflicts.risks(course.times(speeds[alike]))[0].all():
                return keep, threat
        return best, threat

    def _detours(
        self, course: Course, speed: float, samples: Samples, conflict: float, width: float
    ) -> Iterator[_Choice]:
        reference, span = self.reference[: len(course.points)], self.tuning.range
        for points, offset in detours(
            course.points, reference, self._roadmap, span, conflict, width
        ):
            other = Course(points, self.vehicle, self._slopes)
            if other.ceiling[0] >= min(speed, course.ceiling[0]):
                times = other.times(other.speeds(speed, self._targets))
                conflicts = Conflicts(other, samples, self._horizon)
                yield self._best(other, conflicts, times, span + offset)

    def _best(self, course: Course, conflicts: Conflicts, times: Numbers, extra: float) -> _Choice:
        """The cheapest speed without risk on one course, or else the least urgent."""
        risks, urgencies = conflicts.risks(times)
        changes = self._targets / self._targets[0] - 1
        costs = extra + (conflicts.middle + self.spacing) * np.abs(changes)
        # Any detour that gets past an obstacle is better than to put the matter off.
        is_futile = conflicts.are_put_off(times) | (conflicts.lingers & (changes < 0))
        costs += 3 * self.tuning.range * is_futile
        best = int(np.lexsort((costs, urgencies))[0])
        return _Choice(urgencies[best], costs[best], risks[best], self._targets[best], course)
