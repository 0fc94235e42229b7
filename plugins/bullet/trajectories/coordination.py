"""Gives each step the tick at which it starts, so that several robots move at once where they can.

The steps are put into an order in which they could be taken one at a time. Each then starts as
early as lets every part of its motion come after the parts of earlier steps that it would meet,
as in a temporal plan graph (Hönig and others, 2016). A beam search chooses the order.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..layout import HELD
from ..poses import world_pose
from ..steps import Segment, Snapshot
from ..workspace import CLEARANCE
from ..world import World
from .overlap import MARGIN
from .profiles import RATE
from .swept_volumes import SweptVolume, body_volume, by_kernel, find_meeting, robot_volume
from .timed_steps import TimedStep, changed

_HEADWAY = RATE // 10
"""A robot comes to a place at least so many ticks after another has left it."""
_BEAM = 6

Places = dict[str, Any]
"""Where each robot and body is, by name, in a form that can be compared and hashed."""


def in_turn(steps: Sequence[TimedStep]) -> list[int]:
    """Return the starts at which each step follows the one before it."""
    return np.cumsum([0, *(step.ticks for step in steps)])[:-1].tolist()


def by_stamps(steps: Sequence[TimedStep]) -> tuple[list[int], list[int]]:
    """Return the starts and the ends of a durative plan's steps, whose stamps are seconds.

    Where a motion needs longer than its step, all that follows the step's end is put off.
    """
    events: list[tuple[float, int, int, bool]] = []
    for index, step in enumerate(steps):
        start, end = step.moment.start or 0, step.moment.end or 0
        # At one time, steps end, then those without a duration are taken, and then steps start.
        ranks = (2, 0) if start < end else (1, 1)
        events += (start, ranks[0], index, False), (end, ranks[1], index, True)
    starts, ends, delay = [0] * len(steps), [0] * len(steps), 0
    for time, _, index, is_end in sorted(events):
        tick = math.ceil(time * RATE - 1e-6) + delay
        if is_end:
            ends[index] = max(tick, starts[index] + steps[index].ticks)
            delay += ends[index] - tick
        else:
            starts[index] = tick
    return starts, ends


class _Partial(NamedTuple):
    """The steps that have been given `starts`, when each robot is `free`, and where all then is."""

    starts: dict[int, int]
    free: dict[str, int]
    places: Places


class Coordinator:
    """Schedules the steps of a sequential plan. The first is the initial state."""

    def __init__(self, world: World, steps: Sequence[TimedStep]) -> None:
        self._world, self._steps = world, steps
        self._before = [self._places(step.before) for step in steps]
        self._changes: list[Places] = []
        self._earlier: list[set[int]] = []
        latest: dict[str, int] = {}
        barrier = 0
        for index, (step, before) in enumerate(zip(steps, self._before, strict=True)):
            after = self._places(changed(step.before, step.changes))
            changes = {name: place for name, place in after.items() if place != before[name]}
            touched = {*changes, *step.robots}
            earlier = {barrier, *step.moment.follows, *(latest.get(name, 0) for name in touched)}
            # What a step writes without moving, such as what a camera saw, may matter to any other.
            if step.moment.writes and not step.moves:
                earlier, barrier = set(range(index)), index
            latest |= dict.fromkeys(touched, index)
            self._changes.append(changes)
            self._earlier.append(earlier - {index})
        self._volumes, self._standing = cache(self._volumes_of), cache(self._standing_volume)
        self._delay, self._is_near = cache(self._least_delay), cache(self._comes_near)
        self._relies = cache(self._touches)

    def starts(self) -> list[int]:
        """Return the start of each step."""
        steps = self._steps
        beam = [_Partial({0: 0}, dict.fromkeys(self._world.robots, 0), self._before[0])]
        for count in range(1, len(steps)):
            best: dict[frozenset[int], _Partial] = {}
            longer = (self._with(each, index) for each in beam for index in self._ready(each))
            for partial in sorted(longer, key=self._rank):
                best.setdefault(frozenset(partial.starts), partial)
            # The plan's own order can always go on, so it is never dropped.
            own = best.pop(frozenset(range(count + 1)))
            beam = [own, *list(best.values())[:_BEAM]]
        return [beam[0].starts[index] for index in range(len(steps))]

    def _rank(self, partial: _Partial) -> tuple[int, int]:
        """By when all would end if no robot had to wait again, and then by the waiting so far."""
        ends = dict(partial.free)
        for index, step in enumerate(self._steps):
            for robot in () if index in partial.starts else step.robots:
                ends[robot] += step.ticks
        return max(ends.values()), sum(ends.values())

    def _ready(self, partial: _Partial) -> list[int]:
        """The steps that could be taken next, with all else standing where it then is."""
        done = partial.starts.keys()
        ready = [i for i, earlier in enumerate(self._earlier) if i not in done and earlier <= done]
        return [
            index
            for index in ready
            if not any(
                self._is_near(index, name, partial.places[name]) or self._relies(index, name)
                for name, planned in self._before[index].items()
                if planned != partial.places[name]
            )
        ]

    def _with(self, partial: _Partial, index: int) -> _Partial:
        steps, starts = self._steps, partial.starts
        start = max(starts[other] + steps[other].ticks for other in self._earlier[index])
        for other in sorted(starts, key=lambda each: -starts[each]):
            if starts[other] + steps[other].ticks + _HEADWAY > start:
                start = int(max(start, starts[other] + self._delay(other, index)))
        free = partial.free | dict.fromkeys(steps[index].robots, start + steps[index].ticks)
        return _Partial(starts | {index: start}, free, partial.places | self._changes[index])

    def _least_delay(self, first: int, second: int) -> float:
        """How long after the start of one step another may start, which may be before it."""
        delay = -math.inf
        if self._steps[first].robots & self._steps[second].robots:
            return delay
        for (one, _, leaves), (other, enters, _) in product(*map(self._volumes, (first, second))):

            def lead(i: int, j: int, a: list[int] = leaves, b: list[int] = enters) -> int:
                return a[i] - b[j] + _HEADWAY

            if lead(-1, 0) > delay and (found := find_meeting(one, other, MARGIN, by_kernel, lead)):
                delay = max(delay, lead(found.last, found.first))
        return delay

    def _volumes_of(self, index: int) -> list[tuple[SweptVolume, list[int], list[int]]]:
        """Each move's volume, with the ticks at which the robot enters and leaves each sample."""
        moves, found = self._steps[index].moves, list[tuple[SweptVolume, list[int], list[int]]]()
        for move, following in zip(moves, [*moves[1:], None], strict=False):
            enters = [move.start - move.wait, *range(move.start, move.end)]
            leaves = [*range(move.start + 1, move.end + 1), (following or move).start]
            leaves[-1] = max(leaves[-1], move.end)
            volume = robot_volume(self._world, move.segment, move.profile.positions)
            found.append((volume, enters, leaves))
        return found

    def _places(self, scene: Snapshot) -> Places:
        found: Places = {
            n: (scene.bases[n], scene.confs[n], scene.holds.get(n)) for n in scene.confs
        }
        held = {hold[0] for hold in scene.holds.values()}
        for name, body in self._world.movable.items():
            is_held = name in held or scene.poses[name] == HELD
            found[name] = (
                None if is_held else world_pose(body, scene.poses[name], scene.poses.__getitem__)
            )
        return found

    def _standing_volume(self, name: str, place: Any) -> SweptVolume:
        if name not in self._world.robots:
            return body_volume(self._world.movable[name], place)
        base, conf, hold = place
        scene = Snapshot({}, {name: conf}, {name: base}, {name: hold} if hold else {})
        return robot_volume(self._world, Segment(name, (base,), scene, True), np.array([base]))

    def _comes_near(self, index: int, name: str, place: Any) -> bool:
        """Whether a step could hit a robot or a body at a place."""
        return place is not None and any(
            _graze(volume, self._standing(name, place)) for volume, _, _ in self._volumes(index)
        )

    def _touches(self, index: int, name: str) -> bool:
        """Whether a step puts something against a body, which may then be its support."""
        if name in self._world.robots or (place := self._before[index][name]) is None:
            return False
        put = (self._standing(*each) for each in self._changes[index].items() if each[1])
        return any(_graze(each, self._standing(name, place)) for each in put)


def _graze(one: SweptVolume, standing: SweptVolume) -> bool:
    """What stands still needs only the room that the motion planner keeps."""
    return find_meeting(one, standing, CLEARANCE, by_kernel, finest=CLEARANCE / 2) is not None
