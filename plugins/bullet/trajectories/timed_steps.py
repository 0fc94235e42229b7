"""Times the motions of one step. Its robot is at rest before and after it, and while it grips."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from itertools import groupby
from typing import Any

import numpy as np

from ... import Moment
from ..paths import legs_of
from ..steps import Segment, Snapshot, loads, segments, snapshot
from ..transforms import Grasp
from ..world import World
from .clearances import blend_test
from .profiles import RATE, Profile, time_motion, time_path

Changes = dict[tuple[str, str], Any]
"""New values by the field of a `Snapshot` and a name. `None` is a hand that holds nothing."""


@dataclass(frozen=True, eq=False)
class Move:
    """A motion from rest to rest, which begins at the tick `start` of its step.

    Before it, the robot has stood for `wait` ticks while its gripper came to hold what it holds in
    the `segment`. `released` is what it let go of then.
    """

    segment: Segment
    profile: Profile
    start: int
    wait: int = 0
    released: tuple[str, Grasp] | None = None

    @property
    def end(self) -> int:
        """The tick of its step at which it ends."""
        return self.start + self.profile.ticks

    @property
    def hold(self) -> tuple[str, Grasp] | None:
        """The body and the grasp that the robot has on the way."""
        return self.segment.during.holds.get(self.segment.robot)


@dataclass(frozen=True, eq=False)
class TimedStep:
    """A step with its `moves`, the scene `before` it, and the `changes` that it makes to that."""

    moment: Moment
    moves: list[Move]
    before: Snapshot
    changes: Changes
    names: frozenset[str]
    """The robots and bodies that it may change."""

    @property
    def ticks(self) -> int:
        """How long it takes."""
        return self.moves[-1].end if self.moves else 0

    @property
    def robots(self) -> set[str]:
        """The names of the robots that it moves."""
        return {move.segment.robot for move in self.moves}

    def changes_at(self, tick: float) -> Changes:
        """Return what it has changed by a tick. A grip counts from the end of its wait."""
        if tick >= self.ticks:
            return self.changes
        found: Changes = {}
        for move in (move for move in self.moves if move.start <= tick):
            point = move.profile.positions[min(int(tick), move.end) - move.start]
            now = changes_between(self.before, move.segment.at(tuple(point.tolist())), self.names)
            # Where a step has several robots, those that have moved stay where they are.
            found = {key: v for key, v in found.items() if key[1] != move.segment.robot} | now
        return found


def changes_between(before: Snapshot, after: Snapshot, names: frozenset[str]) -> Changes:
    """Return how the named robots and bodies differ in the second snapshot."""
    tables = ((f.name, getattr(before, f.name), getattr(after, f.name)) for f in fields(Snapshot))
    return {
        (field, name): new.get(name)
        for field, old, new in tables
        for name in names
        if old.get(name) != new.get(name)
    }


def changed(scene: Snapshot, changes: Changes) -> Snapshot:
    """Return a snapshot with some changes made."""
    tables = {each.name: dict(getattr(scene, each.name)) for each in fields(Snapshot)}
    for (field, name), value in changes.items():
        tables[field][name] = value
        if value is None:
            del tables[field][name]
    return Snapshot(**tables)


def time_step(world: World, moment: Moment, *, blends: bool = True) -> TimedStep:
    """Time a step. Without `blends` it stops at each corner of its paths."""
    before, after = (snapshot(world, s, moment.fluents) for s in (moment.before, moment.after))
    return _timed(world, moment, segments(world, moment), before, after, blends)


def cut_short(world: World, moment: Moment, way: list[Segment]) -> TimedStep:
    """Time a step that gets no farther than the end of some segments."""
    before = snapshot(world, moment.before, moment.fluents)
    return _timed(world, moment, way, before, way[-1].at(way[-1].path[-1]) if way else before, True)


def _timed(
    world: World,
    moment: Moment,
    found: list[Segment],
    before: Snapshot,
    after: Snapshot,
    blends: bool,
) -> TimedStep:
    moves: list[Move] = []
    holds = dict(before.holds)
    for (robot, drives, hold), run in groupby(found, _kind):
        first, *others = run
        legs = (legs_of(segment.path) for segment in (first, *others))
        path = np.vstack(list(legs))
        limits, robot_arm = world.limits[robot], world.robots[robot].arm
        test = blend_test(world, first, moment.before) if blends and len(path) > 2 else None
        if test and not drives:
            is_curve = bool(hold and world.movable[hold[0]].joint)
            profile = time_motion(path, robot_arm, limits.arm, test, is_curve)
        else:
            own = limits.base if drives else limits.arm
            profile = time_path(path, own, test or (lambda _: False))
        wait = math.ceil(limits.grip_time * RATE - 1e-6) * (hold != holds.get(robot))
        start = (moves[-1].end if moves else 0) + wait
        whole = first._replace(path=tuple(map(tuple, path.tolist())))
        moves.append(Move(whole, profile, start, wait, holds.pop(robot, None) if wait else None))
        holds |= {robot: hold} if hold else {}
    names = _own_names(world, moment, found)
    return TimedStep(moment, moves, before, changes_between(before, after, names), names)


def _kind(segment: Segment) -> tuple[str, bool, Any]:
    return segment.robot, segment.drives, segment.during.holds.get(segment.robot)


def _own_names(world: World, moment: Moment, found: list[Segment]) -> frozenset[str]:
    """The states around a durative step also differ by what other steps have done meanwhile."""
    if moment.start is None:
        return frozenset((*world.robots, *world.movable))
    names = {name for term in moment.writes for name in term[1:]}
    for segment in found:
        names |= {
            segment.robot,
            *(k.body.name for k in loads(world, segment.during, segment.robot)),
        }
    return frozenset(names)
