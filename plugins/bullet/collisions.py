"""Whether a path is free, for every point of it and not just for samples.

Spheres around the links clear most pairs in NumPy. For the rest PyBullet measures the gap, and the
check advances by as much motion as cannot close it (Schwarzer, Saha and Latombe, 2005).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arm import Arm, Link
from .bodies import Body, Obstacle
from .physics import pb
from .transforms import Array, inverse

CLEARANCE = 0.001
"""The arm keeps this far from things wherever it is measured, so it touches nothing in between."""
CONTACT = 0.0003
"""Bodies rest on each other, so they may overlap by this much."""
_SPACING = 0.04
_SIGHT = 0.15


class Load(NamedTuple):
    """A body in the hand. `grasp` is the tool's frame in the body's."""

    body: Body
    grasp: Array


class Sweep:
    """A path as samples between which no point of the arm moves more than `_SPACING`."""

    def __init__(self, checker: Checker, corners: Sequence[Sequence[float]] | Array) -> None:
        points = np.array(corners, dtype=float)
        pieces = [points[:1]]
        for start, end in pairwise(points):
            steps = int(np.abs(end - start) @ checker.longest / _SPACING) + 1
            pieces.append(start + np.arange(1, steps + 1)[:, None] / steps * (end - start))
        self.confs = np.concatenate(pieces)
        self.turned = np.zeros_like(self.confs)
        """How far each joint has moved by each sample."""
        np.cumsum(np.abs(np.diff(self.confs, axis=0)), axis=0, out=self.turned[1:])
        self.stages = checker.arm.stages(self.confs)
        self._tool = checker.arm.tool_at_zero[:, 3]
        self.centers = (self.stages[:, checker.stage_of, :3] @ checker.centers[..., None])[..., 0]
        margin = checker.radii[:, None] + _SPACING
        boxes = np.hstack([self.centers.min(0) - margin, self.centers.max(0) + margin])
        self.boxes: list[list[float]] = boxes[checker.moving].tolist()
        """The low and high corners of the room that each moving link takes."""

    @cached_property
    def tool_box(self) -> list[float]:
        positions = self.stages[:, -1, :3] @ self._tool
        return [*(positions.min(0) - _SPACING).tolist(), *(positions.max(0) + _SPACING).tolist()]


def _may_touch(boxes: Iterable[Sequence[float]], body: Obstacle, margin: float = 0) -> bool:
    (x, y, z), r = body.middle(), body.radius + margin
    return any(
        x0 - r < x < x1 + r and y0 - r < y < y1 + r and z0 - r < z < z1 + r
        for x0, y0, z0, x1, y1, z1 in boxes
    )


class Checker:
    def __init__(self, arm: Arm, client: int) -> None:
        self.arm, self._client = arm, client
        links = arm.links
        self.stage_of = np.array([link.stage for link in links], dtype=int)
        self.centers = np.array([(*link.center, 1) for link in links]).reshape(-1, 4)
        self.radii = np.array([link.radius for link in links])
        self.moving = self.stage_of > 0
        self._levers = [arm.leverage(link.stage, link.center, link.radius) for link in links]
        self._last = len(arm.lower)
        self.longest = np.max(
            [*self._levers, arm.leverage(self._last, arm.tool_at_zero[:3, 3], 0)], axis=0
        )
        hand = (link for link in links if link.stage == self._last)
        tool = arm.tool_at_zero[:3, 3]
        self._hand_radius = max([0, *(math.dist(link.center, tool) + link.radius for link in hand)])
        # Links on the two sides of one joint touch by design.
        pairs = combinations(sorted(range(len(links)), key=lambda i: links[i].stage), 2)
        apart = [(a, b) for a, b in pairs if links[b].stage - links[a].stage > 1]
        self._pairs = np.array(apart, dtype=int).reshape(-1, 2).T

    def gap(self, link: Link, other: int, other_link: int | None = None) -> float:
        more = {} if other_link is None else {"linkIndexB": other_link}
        points = pb.getClosestPoints(
            self.arm.id, other, _SIGHT, link.index, **more, physicsClientId=self._client
        )
        return min([point[8] for point in points], default=_SIGHT)

    def _stays_apart(
        self,
        sweep: Sweep,
        near: NDArray[np.bool_],
        levers: Array,
        gap: Callable[[Array], float],
        least: float,
    ) -> bool:
        """Check one pair, from the first sample at which it is `near` to the last."""
        samples = np.flatnonzero(near)
        first, last = max(samples[0] - 1, 0), min(samples[-1] + 1, len(near) - 1)
        confs, travel = sweep.confs, sweep.turned @ levers
        done, end = travel[first], travel[last]
        while True:
            index = int(travel.searchsorted(done))
            conf = confs[index]
            if travel[index] > done:
                back = (travel[index] - done) / (travel[index] - travel[index - 1])
                conf = conf + back * (confs[index - 1] - conf)
            self.arm.set(conf)
            if (distance := gap(conf)) < least:
                return False
            if done >= end or done + distance - least >= end:
                return True
            done = min(done + max(distance, 0) + abs(least), end)

    def arm_clears(self, sweep: Sweep, obstacles: Iterable[Obstacle]) -> bool:
        for body in obstacles:
            if not _may_touch(sweep.boxes, body):
                continue
            near = (
                body.least_gaps(sweep.centers) < self.radii + _SPACING / 2 + CLEARANCE
            ) & self.moving
            for i in reversed(np.flatnonzero(near.any(0))):
                gap = partial(self._link_gap, self.arm.links[i], body.id, None)
                if not self._stays_apart(sweep, near[:, i], self._levers[i], gap, CLEARANCE):
                    return False
        return True

    def _link_gap(self, link: Link, other: int, other_link: int | None, _: Array) -> float:
        return self.gap(link, other, other_link)

    def self_collision(self, sweep: Sweep) -> tuple[Link, Link] | None:
        inner, outer = self._pairs
        apart = np.linalg.norm(sweep.centers[:, inner] - sweep.centers[:, outer], axis=-1)
        near = apart < self.radii[inner] + self.radii[outer] + _SPACING / 2 + CLEARANCE
        for pair in np.flatnonzero(near.any(0)):
            one, other = self.arm.links[inner[pair]], self.arm.links[outer[pair]]
            levers = self._levers[outer[pair]] * (np.arange(self._last) >= one.stage)
            gap = partial(self._link_gap, one, self.arm.id, other.index)
            if not self._stays_apart(sweep, near[:, pair], levers, gap, CLEARANCE):
                return one, other
        return None

    def load_clears(
        self, sweep: Sweep, load: Load, obstacles: Iterable[Obstacle], *, arm: bool
    ) -> bool:
        """With `arm`, the load must also keep clear of the links that it does not move with."""
        body = load.body
        reach = body.radius + math.dist(body.center, load.grasp[:3, 3])
        obstacles = [other for other in obstacles if _may_touch([sweep.tool_box], other, reach)]
        if not obstacles and not arm:
            return True
        at_zero = self.arm.tool_at_zero @ inverse(load.grasp)
        center = at_zero @ (*body.center, 1)
        centers = sweep.stages[:, -1, :3] @ center
        levers = self.arm.leverage(self._last, center[:3], body.radius)
        radius = body.radius + _SPACING * float((levers / self.longest).max()) / 2 + CLEARANCE

        def gap(measure: Callable[[], float], conf: Array) -> float:
            body.move(self.arm.stages(conf[None])[0, -1] @ at_zero)
            return measure()

        for other in obstacles:
            if (near := other.least_gaps(centers) < radius).any():
                measure = partial(gap, partial(body.distance, other, _SIGHT))
                if not self._stays_apart(sweep, near, levers, measure, -CONTACT):
                    return False
        if arm:
            near = np.linalg.norm(sweep.centers - centers[:, None], axis=-1) < self.radii + radius
            for i in np.flatnonzero(near.any(0) & (self.stage_of < self._last)):
                link = self.arm.links[i]
                relative = levers * (np.arange(self._last) >= link.stage)
                measure = partial(gap, lambda link=link: self.gap(link, body.id))
                if not self._stays_apart(sweep, near[:, i], relative, measure, CLEARANCE):
                    return False
        return True

    def hand_fits(self, target: Array, obstacles: Iterable[Obstacle]) -> bool:
        """If the links that move with the tool collide there, no configuration can help."""
        hand = [link for link in self.arm.links if link.stage == self._last]
        box = [*target[:3, 3]] * 2
        near = [body for body in obstacles if _may_touch([box], body, self._hand_radius)]
        self.arm.carry_tool_to(target)
        try:
            return all(self.gap(link, body.id) >= 0 for body in near for link in hand)
        finally:
            self.arm.carry_tool_to(None)
