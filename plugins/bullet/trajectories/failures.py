"""Finds the contact at which an invalid plan fails, for a picture to stop at and mark."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ... import BadInput, Moment
from ..arguments import is_grasp
from ..bodies import Body, Obstacle
from ..paths import is_path, legs_of
from ..pybullet_import import pb
from ..steps import Segment, segments, segments_between, snapshot
from ..transforms import Array
from ..world import World
from .clearances import obstacles_of, sweep_fault
from .overlap import crossings
from .swept_volumes import dense_points, robot_volume

_SIGHT = 0.02
_FARTHEST = 200
"""A path with a larger number is not drawn, since it would take too long."""


class FailingContact(NamedTuple):
    """Two `parts` that meet at a `point`, and by step number the segments that lead there."""

    parts: tuple[Obstacle, Obstacle]
    point: Sequence[float]
    ways: dict[int, list[Segment]]


def failing_contact(world: World, moments: Sequence[Moment]) -> FailingContact | None:
    """Return the contact in the last step, if that step fails and has one."""
    if not moments[-1].fails:
        return None
    try:
        events = moments[-1].events or moments[-1:]
        found = [segment for event in events for segment in _claimed_segments(world, event)]
        return _with_another_step(world, moments) or _with_the_scene(world, found, len(moments) - 1)
    except (BadInput, TypeError, ValueError, LookupError):
        return None  # The step's values were refused, so they may have any form.


def _claimed_segments(world: World, moment: Moment) -> list[Segment]:
    """With streams, what a failing step would change is not known. A grasp tells of a pick."""
    before, after = (snapshot(world, s, moment.fluents) for s in (moment.before, moment.after))
    robot, values = next(iter(world.robots)), [arg.value for arg in moment.args]
    body = next(filter(None, (world.movable.get(arg.name) for arg in moment.args)), None)
    grasp = next(filter(is_grasp, values), None)
    if body and grasp and not (moment.writes or body.joint or before.holds):
        after = replace(before, holds={robot: (body.name, grasp)})
    found = segments_between(world, before, after, moment.args, moment.writes)
    for segment in found:
        width = 3 if segment.drives else len(world.robots[segment.robot].start)
        if not (is_path(segment.path, width) and np.abs(segment.path).max() < _FARTHEST):
            raise ValueError("this is no path of the robot")
    return found[:-1] if body and body.joint and not moment.writes else found


def _with_the_scene(world: World, found: list[Segment], number: int) -> FailingContact | None:
    for index, segment in enumerate(found):
        if fault := sweep_fault(world, segment, legs_of(segment.path), segment.during):
            point = _first_point(world, segment, fault)
            pairs = _pairs(world, segment, point)
            named = (pair for pair in pairs if all(f"'{each.name}'" in fault for each in pair))
            return _nearest(named, {number: [*found[:index], _cut(segment, point)]})
    return None


def _first_point(world: World, segment: Segment, fault: str) -> Array:
    """Where a fault begins. Of several on one path, this finds the one that the validator names."""
    points = dense_points(world, segment)

    def has_begun(last: int) -> bool:
        return sweep_fault(world, segment, points[: last + 1], segment.during) == fault

    return points[bisect_left(range(len(points) - 1), True, key=has_begun)]


def _pairs(world: World, segment: Segment, point: Array) -> Iterator[tuple[Obstacle, Obstacle]]:
    """All that must keep apart when a robot is at a point."""
    robot, scene = world.robots[segment.robot], segment.at(tuple(point.tolist()))
    parts = robot_volume(world, segment, point[None]).put(0)
    obstacles = obstacles_of(world, scene, [robot.name])
    obstacles += [robot.platform] if robot.platform and not segment.drives else []
    for part, other in product(parts, obstacles):
        if not (isinstance(part, Body) and other.name in part.fitted):
            yield part, other
    yield from ((robot.links[one], robot.links[other]) for one, other in robot.pairs)
    inner = [
        k
        for k, own in zip(robot.links, robot.arm.links, strict=True)
        if own.frame != robot.arm.last
    ]
    yield from product([p for p in parts if isinstance(p, Body) and p is not robot.platform], inner)


def _with_another_step(world: World, moments: Sequence[Moment]) -> FailingContact | None:
    *others, last = moments
    for number, other in enumerate(others):
        if (other.end or 0) <= (last.start or 0):
            continue
        for crossing in crossings(world, other, last):
            ways, parts = dict[int, list[Segment]](), list[Obstacle]()
            for side, (key, moment) in enumerate(((number, other), (len(others), last))):
                segment, sample = crossing.segments[side], crossing.meeting.samples[side]
                found = segments(world, moment)
                point = dense_points(world, segment)[sample]
                ways[key] = [*found[: found.index(segment)], _cut(segment, point)]
                parts.append(crossing.volumes[side].put(sample)[crossing.meeting.parts[side]])
            return _nearest(iter([(parts[0], parts[1])]), ways)
    return None


def _cut(segment: Segment, point: Array) -> Segment:
    """The segment up to the first time that it comes to a point."""
    corners = legs_of(segment.path)
    starts, legs = corners[:-1], np.diff(corners, axis=0)
    parts = np.clip(((point - starts) * legs).sum(1) / ((legs * legs).sum(1) + 1e-30), 0, 1)
    misses = np.abs(starts + parts[:, None] * legs - point).max(1, initial=0).round(4)
    kept = corners[: int(misses.argmin()) + 1] if len(legs) else corners
    return segment._replace(path=tuple(map(tuple, [*kept.tolist(), point.tolist()])))


def _nearest(
    pairs: Iterator[tuple[Obstacle, Obstacle]], ways: dict[int, list[Segment]]
) -> FailingContact | None:
    found: list[tuple[float, FailingContact]] = []
    for one, other in (pair for pair in pairs if pair[0].is_near(pair[1], _SIGHT)):
        (body, link), (other_body, other_link) = one.in_bullet(), other.in_bullet()
        for near in pb.getClosestPoints(
            body, other_body, _SIGHT, link, other_link, physicsClientId=one.client
        ):
            middle = np.mean(near[5:7], axis=0).tolist()
            found.append((near[8], FailingContact((one, other), middle, ways)))
    return min(found, key=lambda each: each[0])[1] if found else None
