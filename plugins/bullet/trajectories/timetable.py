"""A whole plan in time: where everything is at each tick, and the check that nothing collides."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import cache
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from ... import Moment
from ..steps import Snapshot
from ..world import World
from .clearances import sweep_fault
from .coordination import Coordinator, by_stamps, in_turn
from .swept_volumes import SweptVolume, by_pybullet, describe, find_meeting_in_time, robot_volume
from .timed_steps import Move, TimedStep, changed, time_step

_SAMPLES_A_TICK = 4


class Scheduled(NamedTuple):
    """A move of the step with some number, with the ticks of the plan between which it runs."""

    number: int
    move: Move
    start: int
    end: int


class TimedCollision(NamedTuple):
    """The `steps`, by number, that collide in a timetable, and what hits what."""

    steps: tuple[int, ...]
    reason: str


class Timetable:
    """Timed `steps`, of which the first is the initial state, with their `starts` and `ends`.

    A durative plan keeps its stamps. Otherwise robots move at once where they can, or else `alone`.
    """

    def __init__(self, world: World, steps: Sequence[TimedStep], *, alone: bool = False) -> None:
        self._world, self.steps = world, steps
        if any(step.moment.start is not None for step in steps):
            self.starts, self.ends = by_stamps(steps)
        else:
            is_shared = not alone and len({name for step in steps for name in step.robots}) > 1
            self.starts = Coordinator(world, steps).starts() if is_shared else in_turn(steps)
            self.ends = [start + step.ticks for start, step in zip(self.starts, steps, strict=True)]
        self.ticks = max(self.ends)
        self.moves = sorted(
            (
                Scheduled(number, move, start + move.start, start + move.end)
                for number, (start, step) in enumerate(zip(self.starts, steps, strict=True))
                for move in step.moves
            ),
            key=lambda each: each[2:],
        )

    @classmethod
    def of(
        cls,
        world: World,
        moments: Sequence[Moment],
        *,
        alone: bool = False,
        unblended: Collection[int] = (),
    ) -> Timetable:
        """Time a plan. The steps whose numbers are `unblended` stop at each corner."""
        steps = [time_step(world, m, blends=n not in unblended) for n, m in enumerate(moments)]
        return cls(world, steps, alone=alone)

    def scene_at(self, tick: float) -> Snapshot:
        """Return where everything is at a tick."""
        changes = {}
        for start, number in sorted((s, n) for n, s in enumerate(self.starts) if s <= tick):
            changes |= self.steps[number].changes_at(tick - start)
        return changed(self.steps[0].before, changes)

    def collisions(self) -> Iterator[TimedCollision]:
        """Yield what collides on the straight lines between the ticks, as PyBullet finds it."""
        world, moves = self._world, [each for each in self.moves if each.start < each.end]
        for number, move, start, end in moves:
            others = [
                k for k in self.moves if k.move is not move and k.start <= end and start <= k.end
            ]
            cuts = {start, end, *(t for k in others for t in k[2:] if start < t < end)}
            for first, last in pairwise(sorted(cuts)):
                moving = [k.move.segment.robot for k in others if k.start <= first < k.end]
                points = move.profile.positions[first - start : last - start + 1]
                if fault := sweep_fault(world, move.segment, points, self.scene_at(first), moving):
                    yield TimedCollision((number,), fault)

        @cache
        def volume(move: Move) -> SweptVolume:
            points, ticks = move.profile.positions, np.arange(move.profile.ticks + 1)
            times = np.linspace(0, ticks[-1], _SAMPLES_A_TICK * ticks[-1] + 1)
            dense = np.transpose([np.interp(times, ticks, column) for column in points.T])
            return robot_volume(world, move.segment, dense)

        for one, other in combinations(moves, 2):
            if other.start < one.end:
                pair, shift = (volume(one.move), volume(other.move)), other.start - one.start
                if meeting := find_meeting_in_time(*pair, _SAMPLES_A_TICK * shift, by_pybullet):
                    reason = "{} hits {}".format(*describe(*pair, meeting))
                    yield TimedCollision((one.number, other.number), reason)
