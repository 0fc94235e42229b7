"""Moves a mobile robot, with its arm and load held still, between regions on the floor."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from random import Random
from typing import Any

import numpy as np

from .. import BadInput, Context, Object, effect
from . import kernel
from .arguments import region_of, robot_of
from .bodies import Body, Obstacle
from .checks import form_fault, passes
from .collisions import base_sweep
from .layout import Layout, whole_layout
from .paths import Path, as_path, legs_of
from .regions import Region
from .robots import Robot
from .spots import spread
from .transforms import along_z, from_pose, halton, inverse, rounded
from .workspace import CLEARANCE, Explain

_MARGIN = 10 * CLEARANCE
_EFFORT = 4000
_DOCKS_TRIED = 30
_TO_X, _TO_Y = along_z((1, 0, 0)), along_z((0, 1, 0))
_PLANAR = (
    kernel.ChainJoint(0, _TO_X, 0, slides=True),
    kernel.ChainJoint(1, _TO_X.T @ _TO_Y, 1, slides=True),
    kernel.ChainJoint(2, _TO_Y.T, 2, slides=False),
)
"""A base on the floor is a chain of joints for x, y and yaw."""


class Floor:
    """One robot as a rigid thing among the others. `explain` is told why there is no way."""

    def __init__(self, layout: Layout, robot: Robot, explain: Explain) -> None:
        if robot.platform is None or robot.bounds is None:
            raise BadInput(f"'{robot.name}' cannot drive", hint="give it 'mobile' in the scene")
        self._robot, self._explain, platform = robot, explain, robot.platform
        self._limits = np.transpose([[*robot.bounds[:2], -math.tau], [*robot.bounds[2:], math.tau]])
        underside = platform.spec.pose[2] + platform.low[2]
        self._obstacles = [
            each
            for each in layout.obstacles(robot, platform)
            if not (isinstance(each, Body) and each.frame[2, 3] + each.high[2] < underside)
        ]
        self._load = layout.stand(robot)
        self.start = robot.base
        self._parts: list[Obstacle] = [*robot.links, platform, *filter(None, [self._load])]

    @cached_property
    def _scene(self) -> kernel.PlanningScene:
        back = inverse(self._robot.frame)
        parts = [kernel.Placement(p.geometry.shape, back @ p.frame, 3) for p in self._parts]
        chain = kernel.Chain(_PLANAR, self._limits, parts, (), (3, np.eye(4)))
        return kernel.PlanningScene(
            chain,
            kernel.Mount(from_pose((0, 0, self._robot.pose[2], 0))),
            [each.placement for each in self._obstacles],
            clearance=kernel.Clearance(_MARGIN, _MARGIN),
        )

    def _is_in_bounds(self, corners: Any) -> bool:
        return bool(((self._limits[:, 0] <= corners) & (corners <= self._limits[:, 1])).all())

    def _describe(self, contact: kernel.Obstruction) -> str:
        return f"{self._parts[contact.link].label} hits {self._obstacles[contact.obstacle].label}"

    def route(self, start: Sequence[float], end: Sequence[float], rng: Random) -> Path | None:
        """Return a free path between two base poses of x, y and yaw, or `None`."""
        if not self._is_in_bounds(np.array([start, end])):
            self._explain(f"'{self._robot.name}' would be out of its bounds")
            return None
        found = self._scene.plan(start, end, _EFFORT, rng.getrandbits(63))
        if found.contact:
            self._explain(f"no way around was found where {self._describe(found.contact)}")
        return None if found.corners is None else as_path(found.corners)

    def is_free(self, corners: Any) -> bool:
        """Return whether the straight legs between some base poses keep the planner's room."""
        return self._scene.contact(corners) is None

    def dock(self, region: Region, index: int) -> tuple[float, ...] | None:
        """A base pose in a region, if it is free. The first is its middle."""
        yaw = math.tau * halton(index, 5) if region.yaw is None else region.yaw
        point = spread(region, region.half * bool(index), index)
        base = rounded((*point[:2], math.remainder(yaw, math.tau)))
        if not self._is_in_bounds(np.array(base)):
            self._explain(f"region '{region.name}' is out of the bounds of '{self._robot.name}'")
        elif contact := self._scene.contact([base]):
            self._explain(f"in region '{region.name}', {self._describe(contact)}")
        else:
            return base
        return None

    def first_dock(self, region: Region) -> tuple[float, ...] | None:
        """Return the first free base pose in a region, or `None` if none is found."""
        return next(filter(None, (self.dock(region, index) for index in range(_DOCKS_TRIED))), None)

    def fault(self, path: Path) -> str | None:
        """The validator's check of a route, which does not use the kernel."""
        robot, corners = self._robot, legs_of(path)
        if not self._is_in_bounds(corners):
            return f"the path takes '{robot.name}' out of its bounds"
        carried = [(body, body.frame) for body in (robot.platform, self._load) if body]
        try:
            return base_sweep(robot, corners, self._load).hit(self._obstacles)
        finally:
            for body, frame in carried:
                body.move(frame)


def _floor(context: Context, robot: Object) -> Floor:
    return Floor(whole_layout(context), robot_of(context.resource, robot), context.explain)


@effect
def drive(context: Context, robot: Object, region: Object) -> Iterator[tuple[Any, None] | None]:
    """Drive a mobile robot to a free place in a region of the floor."""
    for index in range(context.resource.most_placements or 2**62):
        # Other calls move things in between, so the floor is laid out anew.
        base = _floor(context, robot).dock(region_of(context.resource, region), index)
        yield (base, None) if base else None


@drive.refine
def find_route(
    context: Context, robot: Object, region: Object, base: Any, _: None
) -> tuple[Any, Path] | None:
    """Plan the path to a drafted base pose."""
    floor = _floor(context, robot)
    path = floor.route(floor.start, base, Random(f"{context.seed} {base}"))
    return (base, path) if path else None


@drive.check
def is_drive(context: Context, robot: Object, region: Object, base: Any, path: Any) -> bool:
    """Check that the base ends in the region, and that its path is free."""
    floor, area = _floor(context, robot), region_of(context.resource, region)
    if fault := form_fault(path, 3, floor.start, base):
        return passes(context, fault)
    is_within = (np.abs(area.local(*base[:2])) <= area.half + 1e-5).all()
    if not (is_within and area.is_turned_right(base[2])):
        return passes(context, f"the base does not end in region '{area.name}', turned as it asks")
    return passes(context, floor.fault(path))
