"""The space that a robot sweeps on a path, and the search for where two such volumes meet.

The search measures the gap between the middles of two stretches of the paths. If that is more than
both can travel within their stretches, they are apart, and otherwise the longer one is halved.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .. import kernel
from ..bodies import Body, Obstacle
from ..models.solids import Geometry
from ..steps import Segment, loads
from ..transforms import Array, from_pose, inverse
from ..world import World

FINEST = 0.004
"""Stretches are not halved once the travel in both together is this little."""
_CURVED = 1.02
"""A point's way between two samples is at most so much longer than the straight line."""


class SweptVolume:
    """Rigid parts that move through samples. `frames` has a row of their poses for each sample.

    `put` places the parts as a sample has them, and `bodies` names those that are movable bodies.
    """

    def __init__(
        self,
        geometries: Sequence[Geometry],
        frames: Array,
        put: Callable[[int], Sequence[Obstacle]],
        bodies: Sequence[str] = (),
    ) -> None:
        self._geometries, self._frames, self.put, self.bodies = geometries, frames, put, bodies
        own = np.reshape([each.corners for each in geometries], (-1, 8, 3))
        corners = own @ frames[..., :3, :3].swapaxes(-1, -2) + frames[..., None, :3, 3]
        self.low, self.high = corners.min(2), corners.max(2)
        """The box around each part at each sample."""
        self.strides = _CURVED * np.linalg.norm(np.diff(corners, axis=0), axis=-1).max(
            (1, 2), initial=0
        )
        """How far any point goes, at most, from each sample to the next."""
        reached = np.append(0, self.strides.cumsum())
        self._reached: list[float] = reached.tolist()
        self._edges: list[float] = [0, *((reached[1:] + reached[:-1]) / 2), reached[-1]]
        self.last = len(frames) - 1
        self.placements = cache(self._placements)

    def _placements(self, sample: int) -> list[kernel.Placement]:
        parts = zip(self._geometries, self._frames[sample], strict=True)
        return [kernel.Placement(geometry.shape, frame) for geometry, frame in parts]

    def travel(self, first: int, last: int) -> float:
        """Return how far a point gets from the middle sample. Each stands for those nearest it."""
        middle = self._reached[(first + last) // 2]
        return max(middle - self._edges[first], self._edges[last + 1] - middle)


def body_volume(body: Body, pose: Sequence[float]) -> SweptVolume:
    """Return the volume of a body that stands at a pose."""

    def put(_: int) -> list[Body]:
        body.stand(pose)
        return [body]

    return SweptVolume([body.geometry], from_pose(pose)[None, None], put, [body.name])


def robot_volume(world: World, segment: Segment, points: Array) -> SweptVolume:
    """Return the volume of all that moves as a robot goes through some points of a segment."""
    robot, scene = world.robots[segment.robot], segment.during
    carried = loads(world, scene, robot.name)
    width = carried[0].width if carried else None
    base, conf, arm = scene.bases[robot.name], scene.confs[robot.name], robot.hand.arm_at(width)
    robot.stand(base, conf, width)
    moving = [index for index, link in enumerate(arm.links) if link.frame or segment.drives]
    platform = [robot.platform] if robot.platform and segment.drives else []
    if segment.drives:
        bases = np.array([from_pose((x, y, robot.pose[2], yaw)) for x, y, yaw in points])
        own = bases[:, None] @ (inverse(robot.frame) @ robot.frames)
    else:
        own = arm.frames(robot.frame, points)
    parts = [(k.frame, k.offset, k.geometry) for k in (arm.links[index] for index in moving)]
    parts += [(0, inverse(robot.frame) @ each.frame, each.geometry) for each in platform]
    parts += [(arm.last, arm.tool_offset @ load.offset, load.body.geometry) for load in carried]
    frames = own[:, [part[0] for part in parts]] @ np.reshape([p[1] for p in parts], (-1, 4, 4))

    def put(sample: int) -> list[Obstacle]:
        point = points[sample].tolist()
        robot.stand(*((point, conf) if segment.drives else (base, point)), width)
        for load in carried:
            load.body.move(robot.tool @ load.offset)
        return [*(robot.links[i] for i in moving), *platform, *(load.body for load in carried)]

    return SweptVolume([part[2] for part in parts], frames, put, [k.body.name for k in carried])


def path_volume(world: World, segment: Segment) -> SweptVolume:
    """Return the volume of a segment's whole path, however it is timed."""
    return robot_volume(world, segment, dense_points(world, segment))


def dense_points(world: World, segment: Segment) -> Array:
    """Return points of a segment's path between which nothing moves farther than `FINEST`."""
    points = np.array(segment.path, dtype=float)
    counts = (robot_volume(world, segment, points).strides * 1.1 / FINEST).astype(int) + 1
    legs = zip(points[:-1], points[1:], counts, strict=True)
    return np.vstack([*(np.linspace(a, b, n, endpoint=False) for a, b, n in legs), points[-1]])


Gauge = Callable[[SweptVolume, int, SweptVolume, int, float], tuple[int, int] | None]
"""Finds a part of each of two volumes, at a sample of each, that are within a distance."""


def by_kernel(
    one: SweptVolume, sample: int, other: SweptVolume, other_sample: int, within: float
) -> tuple[int, int] | None:
    """The planner's `Gauge`."""
    found = kernel.nearest(one.placements(sample), other.placements(other_sample), within)
    return found and (found.first, found.second)


def by_pybullet(
    one: SweptVolume, sample: int, other: SweptVolume, other_sample: int, within: float
) -> tuple[int, int] | None:
    """The validator's `Gauge`, which does not use the kernel."""
    gaps = _box_gaps(
        one.low[sample], one.high[sample], other.low[other_sample], other.high[other_sample]
    )
    if not (near := sorted(np.argwhere(gaps < within).tolist(), key=lambda at: gaps[*at])):
        return None
    parts, others = one.put(sample), other.put(other_sample)
    return next(((i, j) for i, j in near if parts[i].bullet_gap(others[j], within) < within), None)


def _box_gaps(low: Array, high: Array, other_low: Array, other_high: Array) -> Array:
    beyond = np.maximum(np.maximum(low[:, None] - other_high, other_low - high[:, None]), 0)
    return np.sqrt((beyond * beyond).sum(-1))


class Meeting(NamedTuple):
    """Where two volumes come too near: a sample of each, and the part of each.

    They may be as near up to the sample `last` of the first, and from `first` of the second on.
    """

    samples: tuple[int, int]
    parts: tuple[int, int]
    last: int
    first: int


def find_meeting(
    one: SweptVolume,
    other: SweptVolume,
    margin: float,
    gauge: Gauge,
    lead: Callable[[int, int], float] | None = None,
    finest: float = FINEST,
) -> Meeting | None:
    """Return where two volumes may be within `margin`, or `None` if they are nowhere.

    With `lead`, which must rise with the first volume's sample and fall with the second's, it is
    the meeting with the greatest lead. Volumes are certain to be called apart if their gap is over
    the margin by twice `finest`, or by twice the travel of a sample of each.
    """
    boxes = [corner for v in (one, other) for corner in (v.low.min(0), v.high.max(0))]
    if not (
        _box_gaps(*boxes)
        < margin + one.strides.max(initial=0) + other.strides.max(initial=0) + FINEST
    ).any():
        return None
    waiting = [(0.0, 0.0, 0, one.last, 0, other.last)]
    while waiting:
        *_, a, b, c, d = heapq.heappop(waiting)
        i, j, travel, others = (a + b) // 2, (c + d) // 2, one.travel(a, b), other.travel(c, d)
        if (parts := gauge(one, i, other, j, margin + travel + others)) is None:
            continue
        if travel + others <= finest or (a, c) == (b, d):
            return Meeting((i, j), parts, b, c)
        is_first = c == d or (a < b and travel > others)
        halves = [(a, i, c, d), (i + 1, b, c, d)] if is_first else [(a, b, c, j), (a, b, j + 1, d)]
        for a, b, c, d in halves:
            heapq.heappush(waiting, (-lead(b, c) if lead else 0, travel + others, a, b, c, d))
    return None


def find_meeting_in_time(
    one: SweptVolume, other: SweptVolume, shift: int, gauge: Gauge
) -> Meeting | None:
    """Return where two volumes may touch if the second starts `shift` samples after the first."""
    waiting = [(max(shift, 0), min(one.last, other.last + shift))]
    while waiting:
        a, b = waiting.pop()
        if a > b:
            continue
        middle, travel = (a + b) // 2, one.travel(a, b) + other.travel(a - shift, b - shift)
        if (parts := gauge(one, middle, other, middle - shift, travel + 1e-5)) is None:
            continue
        if a == b:
            return Meeting((a, a - shift), parts, a, a - shift)
        waiting += (middle + 1, b), (a, middle)
    return None


def describe(one: SweptVolume, other: SweptVolume, meeting: Meeting) -> tuple[str, str]:
    """Return what a message calls the two parts that meet."""
    first, second = zip((one, other), meeting.samples, meeting.parts, strict=True)
    return first[0].put(first[1])[first[2]].label, second[0].put(second[1])[second[2]].label
