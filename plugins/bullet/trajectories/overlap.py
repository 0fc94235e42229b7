"""Says whether two steps of a durative plan may run at the same time.

They may if their swept volumes are apart. The plan is then free of collisions however each robot
spends the time of its step, so it does not depend on any limit of speed.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from ... import Context, Moment, overlap
from ..checks import passes
from ..steps import Segment, segments
from ..world import World
from .swept_volumes import (
    Gauge,
    Meeting,
    SweptVolume,
    by_kernel,
    by_pybullet,
    describe,
    find_meeting,
    path_volume,
)

MARGIN = 0.02
"""The room that is planned between two robots that move at once."""
_REMEMBERED_STEPS = 1024


class Crossing(NamedTuple):
    """A segment of each of two steps, with their volumes and where those meet."""

    segments: tuple[Segment, Segment]
    volumes: tuple[SweptVolume, SweptVolume]
    meeting: Meeting


def _swept(world: World, moment: Moment) -> list[tuple[Segment, SweptVolume]]:
    """Each step is asked about with many others, so the world keeps the latest volumes."""
    if (known := world.swept.get(id(moment))) is None:
        if len(world.swept) == _REMEMBERED_STEPS:
            del world.swept[next(iter(world.swept))]
        found = [(each, path_volume(world, each)) for each in segments(world, moment)]
        known = world.swept[id(moment)] = moment, found
    return known[1]


def crossings(
    world: World, one: Moment, other: Moment, margin: float = 0, gauge: Gauge = by_pybullet
) -> Iterator[Crossing]:
    """Yield the places at which the volumes of two robots' steps come within `margin`."""
    for (a, volume), (b, others) in product(_swept(world, one), _swept(world, other)):
        are_others = a.robot != b.robot and set(volume.bodies).isdisjoint(others.bodies)
        if are_others and (meeting := find_meeting(volume, others, margin, gauge)):
            yield Crossing((a, b), (volume, others), meeting)


def _fault(world: World, one: Moment, other: Moment, margin: float, gauge: Gauge) -> str | None:
    moved = [
        {
            name
            for segment, volume in _swept(world, moment)
            for name in (segment.robot, *volume.bodies)
        }
        for moment in (one, other)
    ]
    if shared := moved[0] & moved[1]:
        return f"both move '{min(shared, key=lambda name: (name not in world.robots, name))}'"
    for _, volumes, meeting in crossings(world, one, other, margin, gauge):
        return "{1} crosses the way of {0}".format(*describe(*volumes, meeting))
    return None


@overlap
def swept_apart(context: Context, one: Moment, other: Moment) -> bool:
    """The two steps move different robots and bodies, whose ways keep well apart."""
    return passes(context, _fault(context.resource, one, other, MARGIN, by_kernel))


@swept_apart.check
def are_swept_apart(context: Context, one: Moment, other: Moment) -> bool:
    """Have PyBullet confirm that the ways do not cross."""
    return passes(context, _fault(context.resource, one, other, 0, by_pybullet))
