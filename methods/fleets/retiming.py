"""Carries out a scheduled mission, and moves its times on when a vehicle is late."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from .missions import Mission, TimeLimit, milliseconds
from .temporal_network import ORIGIN, TemporalNetwork


class Stretch(NamedTuple):
    """The part of a step between two of its time points, by their positions among the step's."""

    step: int
    first: int
    last: int


class Retiming:
    """The progress of a mission. The order in each critical section stays as it was scheduled.

    A drive is cut wherever another vehicle waits for it, or it waits for another. A stretch begins
    only when all that it waits for has happened, so no delay can cause a collision or a deadlock.
    The upper bounds are left out, since a late vehicle cannot be made to keep them.
    """

    def __init__(self, mission: Mission) -> None:
        self.mission, scheduled = mission, mission.network
        mission.network = self._network = TemporalNetwork()
        for _ in scheduled.earliest[1:]:
            self._network.add_point()
        step_of = {point: i for i, points in enumerate(mission.points) for point in points}
        self._awaited: dict[int, list[int]] = defaultdict(list)
        forward = (each for each in scheduled.constraints if each.gap >= 0 and each.later != ORIGIN)
        for point, time in enumerate(scheduled.earliest):
            self._network.delay(point, time)
        for each in (each for each in forward if not isinstance(each.label, TimeLimit)):
            self._network.add(each)
            if step_of.get(each.earlier) != step_of[each.later]:
                self._awaited[each.later].append(each.earlier)
        shared = {*self._awaited, *(point for own in self._awaited.values() for point in own)}
        self._queues: dict[str, deque[Stretch]] = defaultdict(deque)
        for index, (step, points) in enumerate(zip(mission.steps, mission.points, strict=True)):
            drive, busy = mission.fleet.drive_of(step), mission.fleet.vehicles_of(step)
            actor = drive.vehicle if drive else busy[0] if busy else f"step {index + 1}"
            cuts = [
                i for i, point in enumerate(points) if point in shared or i in (0, len(points) - 1)
            ]
            self._queues[actor] += (Stretch(index, *span) for span in pairwise(cuts))
        self._passed = {ORIGIN}
        self.running: dict[str, Stretch] = {}

    @property
    def end(self) -> float:
        """The time at which the last step is now expected to end."""
        return max(self._network.earliest) / 1000

    def _ready(self) -> Iterator[tuple[str, int]]:
        """Each idle actor that waits for nothing but the clock, with its next time point."""
        for actor, queue in self._queues.items():
            if queue and actor not in self.running:
                point = self.mission.points[queue[0].step][queue[0].first]
                if self._passed.issuperset(self._awaited.get(point, ())):
                    yield actor, point

    def start_due(self, now: float) -> dict[str, Stretch]:
        """Mark as running the stretches that may begin now, and return them by actor."""
        due = [(a, p) for a, p in self._ready() if self._network.earliest[p] <= milliseconds(now)]
        for actor, point in due:
            self._pass(point, now)
            self.running[actor] = self._queues[actor].popleft()
        return {actor: self.running[actor] for actor, _ in due}

    def next_start(self) -> float | None:
        """Return the next time at which a stretch is due, unless all wait for others."""
        return min((self._network.earliest[p] / 1000 for _, p in self._ready()), default=None)

    def finish(self, actor: str, now: float) -> float:
        """Record that an actor's stretch has ended, and return by how many seconds it is late."""
        stretch = self.running.pop(actor)
        points = self.mission.points[stretch.step]
        late = milliseconds(now) - self._network.earliest[point := points[stretch.last]]
        self._network.delay(point, milliseconds(now))
        # Within a drive, a point is passed only when the vehicle may go on from it.
        if point == points[-1]:
            self._passed.add(point)
        return max(late, 0) / 1000

    def _pass(self, point: int, now: float) -> None:
        self._passed.add(point)
        self._network.delay(point, milliseconds(now))

    def missed_deadlines(self) -> list[str]:
        """Return a sentence for each deadline that the present times do not keep."""
        mission, found = self.mission, list[str]()
        for step, points in zip(mission.steps, mission.points, strict=True):
            end, deadline = (
                self._network.earliest[points[-1]] / 1000,
                mission.fleet.deadline_of(step),
            )
            if deadline is not None and end > deadline:
                found.append(f"{step} ends at {end:g} s, after its deadline of {deadline:g} s")
        return found
