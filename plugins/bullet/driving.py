"""Moves a mobile robot, with its arm and load held still, between regions on the floor."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from random import Random
from typing import Any

import numpy as np

from .. import BadInput, Context, Object, effect
from .arguments import region_of, robot_of
from .bodies import Body, Region
from .collisions import CLEARANCE
from .layout import Layout, whole_layout
from .motion import connect
from .paths import Path, corners_of, is_path, waypoints
from .physics import pb
from .robots import Robot
from .spots import spread
from .transforms import Array, halton, inverse, rounded

_SIGHT = 0.5
_MARGIN = 10 * CLEARANCE
_ATTEMPTS = 2
_DOCKS_TRIED = 30


class Floor:
    """One robot as a rigid thing among the others."""

    def __init__(self, layout: Layout, robot: Robot) -> None:
        if robot.platform is None or robot.spec.bounds is None:
            raise BadInput(f"'{robot.name}' cannot drive", hint="give it 'mobile' in the scene")
        self._robot, self._client, platform = robot, layout.world.client, robot.platform
        self._lower, self._upper = (
            np.array([*robot.spec.bounds[i : i + 2], side * math.tau])
            for i, side in ((0, -1), (2, 1))
        )
        underside = platform.spec.pose[2] + platform.low[2]
        self._obstacles = [
            each
            for each in layout.obstacles(robot, platform)
            if not (isinstance(each, Body) and each.frame[2, 3] + each.high[2] < underside)
        ]
        self._load = layout.stand(robot)
        self._hold = self._load and inverse(robot.tool()) @ self._load.frame
        self.start, self._parts = robot.base, [robot, platform, *filter(None, [self._load])]
        spheres = [
            *zip(robot.centers(), robot.checker.radii, strict=True),
            *((b.middle(), b.radius) for b in self._parts[1:]),
        ]
        self._reach = max(
            math.dist(center[:2], robot.base[:2]) + radius for center, radius in spheres
        )

    def _gap(self, base: Array) -> float:
        robot, gap = self._robot, _SIGHT
        robot.stand(base.tolist(), robot.conf)
        if self._load and self._hold is not None:
            self._load.move(robot.tool() @ self._hold)
        parts = [part.id for part in self._parts]
        for each in self._obstacles:
            level = np.array([*base[:2], each.middle()[2]])
            if not isinstance(each, Body) or each.least_gaps(level) < gap + self._reach:
                found = (
                    pb.getClosestPoints(part, each.id, gap, physicsClientId=self._client)
                    for part in parts
                )
                gap = min([gap, *(point[8] for points in found for point in points)])
        return gap

    def is_free(self, corners: Sequence[Array]) -> bool:
        """It advances by as much as cannot close the gap."""
        if not all(((self._lower <= corner) & (corner <= self._upper)).all() for corner in corners):
            return False
        for start, end in pairwise(corners if len(corners) > 1 else [corners[0]] * 2):
            travel, done = math.dist(start[:2], end[:2]) + self._reach * abs(end[2] - start[2]), 0.0
            while True:
                gap = self._gap(start + (end - start) * (done / travel if travel else 0))
                if gap < _MARGIN:
                    return False
                if done >= travel:
                    break
                done = min(done + gap, travel)
        return True

    def route(self, start: Sequence[float], end: Sequence[float], rng: Random) -> Path | None:
        ends = np.array(start, float), np.array(end, float)

        def sample() -> Array:
            x, y, _ = (rng.uniform(*pair) for pair in zip(self._lower, self._upper, strict=True))
            return np.array(
                rounded((x, y, rng.uniform(ends[0][2], ends[1][2]) + rng.gauss(0, 0.3)))
            )

        for _ in range(_ATTEMPTS if self.is_free(ends[:1]) else 0):
            if corners := connect(*ends, sample, self.is_free):
                return waypoints(corners)
        return None

    def dock(self, region: Region, index: int) -> tuple[float, ...] | None:
        """A base pose in a region, if it is free. The first is its middle."""
        yaw = math.tau * halton(index, 5) if region.yaw is None else region.yaw
        point = spread(region, region.half * bool(index), index)
        base = rounded((*point[:2], math.remainder(yaw, math.tau)))
        return base if self.is_free([np.array(base)]) else None

    def first_dock(self, region: Region) -> tuple[float, ...] | None:
        return next(filter(None, (self.dock(region, index) for index in range(_DOCKS_TRIED))), None)


def _floor(context: Context, robot: Object) -> Floor:
    return Floor(whole_layout(context), robot_of(context.resource, robot))


@effect
def drive(context: Context, robot: Object, region: Object) -> Iterator[tuple[Any, None] | None]:
    for index in range(context.resource.most_placements or 2**62):
        # Other calls move things in between, so the floor is laid out anew.
        base = _floor(context, robot).dock(region_of(context.resource, region), index)
        yield (base, None) if base else None


@drive.refine
def find_route(
    context: Context, robot: Object, region: Object, base: Any, _: None
) -> tuple[Any, Path] | None:
    floor = _floor(context, robot)
    path = floor.route(floor.start, base, Random(f"{context.seed} {base}"))
    return (base, path) if path else None


@drive.check
def is_drive(context: Context, robot: Object, region: Object, base: Any, path: Any) -> bool:
    floor, area = _floor(context, robot), region_of(context.resource, region)
    if not (
        is_path(path, 3)
        and (path[0], path[-1]) == (floor.start, base)
        and area.is_turned_right(base[2])
    ):
        return False
    local, corners = inverse(area.frame) @ (*base[:2], 0, 1), corners_of(path)
    return (
        bool((np.abs(local[:2]) <= area.half + 1e-5).all())
        and corners is not None
        and floor.is_free(list(corners))
    )
