"""The validator's collision checks, which use PyBullet and NumPy and never the kernel.

A path is checked at every point, not just at samples. Boxes around the links clear most pairs in
NumPy. For the rest PyBullet measures the gap, and the check advances by as much motion as cannot
close it (Schwarzer, Saha and Latombe, 2005).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .bodies import Body, Load, Obstacle
from .pybullet_import import pb
from .robots import Robot
from .transforms import Array, from_pose, inverse, moved

CONTACT = 0.0003
"""Bodies rest on each other, so they may overlap by this much."""
_TRAVEL, _TURN = 0.08, 0.15
"""From one sample to the next, no point goes farther, and the joints together turn no more."""
_SIGHT = 0.1


class Limits(NamedTuple):
    """A gap under `refused` fails wherever it is measured. In between, it stays above `floor`."""

    refused: float
    floor: float


TOUCHING = Limits(0.00005, 0)
SINKING = Limits(-0.00045, -0.00055)


class _Part(NamedTuple):
    """A link or a body that moves. `show` puts it in PyBullet as a row of the sweep has it."""

    label: str
    limits: Limits
    show: Callable[[Array], tuple[int, int]]


def bullet_overlap(body: Obstacle, others: Iterable[Obstacle], gap: float) -> Obstacle | None:
    """The first of the others that is nearer to the body than `gap`."""
    near = (each for each in others if body.is_near(each, gap))
    return next((each for each in near if body.bullet_gap(each, max(gap, 0)) < gap), None)


def _samples(corners: Array, steps: Array) -> Array:
    """Each leg in more than so many equal steps. A single state is a leg that goes nowhere."""
    if len(corners) == 1:
        return corners[[0, 0]]
    counts = (steps.astype(int) + 1).tolist()
    legs = np.repeat(np.arange(len(counts)), counts)
    parts = np.array([[step / count] for count in counts for step in range(count)])
    return np.concatenate([corners[legs] + parts * np.diff(corners, axis=0)[legs], corners[-1:]])


def _box_gaps(corners: Array, low: Array, high: Array) -> Array:
    """A lower bound on the gap from a box to the hull of the eight points on the first axis."""
    beyond = np.maximum(np.maximum(corners.min(0) - high, low - corners.max(0)), 0)
    gaps = np.sqrt((beyond * beyond).sum(-1))
    return np.where(gaps > 0, gaps, -1)


def _strides(corners: Array) -> Array:
    """How far the farthest of the eight points on the first axis goes from sample to sample."""
    steps = corners[:, 1:] - corners[:, :-1]
    return np.sqrt((steps * steps).sum(-1).max(0))


class Sweep:
    """Parts that move through the `states`, which are close together.

    `corners` holds the box around each part: by corner, by state, and by part. `bends` bounds, for
    each step, how much farther than in a straight line a point can go.
    """

    def __init__(
        self, states: Array, parts: Sequence[_Part], corners: Array, bends: Array, client: int
    ) -> None:
        self._states, self._parts, self._corners, self._client = states, parts, corners, client
        self._travel = _strides(corners) + bends[:, None]
        room = self._travel.max(0, initial=0)[:, None] / 2 + 0.001
        low, high = corners.min((0, 1)) - room, corners.max((0, 1)) + room
        self._boxes: dict[bool, list[tuple[Any, ...]]] = {False: [], True: []}
        """The box around the whole way of each part, by whether that part is the load."""
        for index, box in enumerate(np.hstack([low, high]).tolist()):
            self._boxes[parts[index].limits is SINKING].append((index, *box))

    def hit(
        self, obstacles: Iterable[Obstacle], *, arm: bool = True, load: bool = True
    ) -> str | None:
        """Which part of the `arm` or the `load` hits which obstacle, if any does."""
        boxes = (*self._boxes[False] * arm, *self._boxes[True] * load)
        for obstacle in obstacles:
            (x, y, z), r = obstacle.middle, obstacle.radius
            near = [
                index
                for index, x0, y0, z0, x1, y1, z1 in boxes
                if x0 - r < x < x1 + r and y0 - r < y < y1 + r and z0 - r < z < z1 + r
            ]
            if not near:
                continue
            local = (self._corners[:, :, near] - obstacle.frame[:3, 3]) @ obstacle.frame[:3, :3]
            gaps, travel = _box_gaps(local, obstacle.low, obstacle.high), self._travel[:, near]
            is_open = gaps[1:] + gaps[:-1] <= travel + 2 * TOUCHING.refused
            for column in np.flatnonzero(is_open.any(0))[::-1]:
                part = self._parts[near[column]]
                other = _Part("", part.limits, lambda _, it=obstacle: it.in_bullet())
                if self._meet(part, other, part.limits, travel[:, column], is_open[:, column]):
                    return f"{part.label} hits {obstacle.label}"
        return None

    def _meet(
        self, one: _Part, other: _Part, limits: Limits, travel: Array, is_open: NDArray[np.bool_]
    ) -> bool:
        """Whether two parts meet within the open steps. `travel` bounds their approach in each."""
        reached, states = np.append(0, travel.cumsum()).tolist(), self._states
        done, sight = -1.0, _SIGHT
        for step in np.flatnonzero(is_open).tolist():
            start, end = reached[step : step + 2]
            done = max(done, start)
            while done <= end:
                part = (done - start) / (end - start) if end > start else 0
                state = states[step] + part * (states[step + 1] - states[step])
                (a, link_a), (b, link_b) = one.show(state), other.show(state)
                found = pb.getClosestPoints(
                    a, b, sight, link_a, link_b, physicsClientId=self._client
                )
                if (gap := min([point[8] for point in found], default=sight)) < limits.refused:
                    return True
                done += gap - limits.floor
                sight = min(_SIGHT, 0.004 + 4 * abs(gap))  # A long sight is slow among triangles.
        return False


class ArmSweep(Sweep):
    """An arm on straight legs between `corners`, with what it holds.

    Against obstacles it checks the links that move and the load, or with `load_only` just the load.
    The fingers are as far apart as the load has them, or else as `width` says.
    """

    def __init__(
        self,
        robot: Robot,
        corners: Array,
        load: Load | None = None,
        *,
        load_only: bool = False,
        width: float | None = None,
    ) -> None:
        self._width = load.width if load else width
        arm = self._arm = robot.hand.arm_at(self._width)
        self._robot, self._base, self.load = robot, (robot.base, robot.frame), load
        links = [] if load_only else arm.links
        self._fixed_to = [(link.frame, link.offset, link.geometry) for link in links]
        self._all = [
            _Part(f"link '{k.name}'", TOUCHING, partial(self._link, k.name)) for k in links
        ]
        self._pairs = [] if load_only else list(robot.pairs)
        if load:
            offset = arm.tool_offset @ load.offset
            self._pairs += [(i, len(links)) for i, k in enumerate(links) if k.frame != arm.last]
            self._fixed_to.append((arm.last, offset, load.body.geometry))
            show = partial(self._load, load.body, offset)
            self._all.append(_Part(f"the carried {load.body.label}", SINKING, show))
        frames = [frame for frame, _, _ in self._fixed_to]
        carried = [
            moved(offset, shape.corners) for _, offset, shape in self._fixed_to[len(links) :]
        ]
        own = np.concatenate([arm.corners[: len(links)], np.reshape(carried, (-1, 8, 3))])
        extents = np.sqrt((own * own).sum(-1).max(1, keepdims=True))
        self._levers = arm.leverage(frames, extents).max(0, initial=0)
        turns = np.abs(np.diff(arm.values(corners), axis=0))
        states = _samples(
            corners, np.maximum(turns @ self._levers / _TRAVEL, turns @ (1 - arm.slides) / _TURN)
        )
        self._turns = np.abs(np.diff(arm.values(states), axis=0))
        self._frames = arm.frames(robot.frame, states)[:, frames]
        placed = own @ self._frames[..., :3, :3].swapaxes(-1, -2) + self._frames[..., None, :3, 3]
        self._placed = np.ascontiguousarray(placed.transpose(2, 0, 1, 3))
        moving = [index for index, frame in enumerate(frames) if frame]
        parts = [self._all[index] for index in moving]
        bends = self._bends(np.ones(len(arm.axes), bool), self._levers)
        super().__init__(states, parts, self._placed[:, :, moving], bends, robot.client)

    def _bends(self, joints: NDArray[np.bool_], levers: Array) -> Array:
        """A point's way in a step exceeds the chord by at most the turn times the travel.

        `joints` marks those that move the point, or has such a row for each of several points.
        """
        turns = self._turns @ (joints * (1 - self._arm.slides)).T
        return turns * (self._turns @ (joints * levers).T)

    def _link(self, name: str, state: Array) -> tuple[int, int]:
        shown = self._robot.show(self._base[0], tuple(state.tolist()), self._width)
        return shown, self._robot.body.index[name]

    def _load(self, body: Body, offset: Array, state: Array) -> tuple[int, int]:
        body.move(self._arm.frames(self._base[1], state[None])[0, self._arm.last] @ offset)
        return body.in_bullet()

    @cached_property
    def self_hit(self) -> str | None:
        """Which link hits another link or the load, or `None` if all keep apart."""
        if not self._pairs:
            return None
        first, second = np.array(self._pairs).T
        centers = (self._placed[0] + self._placed[-1]) / 2
        radii = np.array([geometry.radius for _, _, geometry in self._fixed_to])
        offsets = centers[:, first] - centers[:, second]
        apart = np.sqrt((offsets * offsets).sum(-1).min(0))
        near = np.flatnonzero(apart < radii[first] + radii[second] + _TRAVEL + 0.001).tolist()
        pairs = [sorted(self._pairs[i], key=lambda part: self._fixed_to[part][0]) for i in near]
        return self._first_meeting(pairs) if pairs else None

    def _first_meeting(self, pairs: list[list[int]]) -> str | None:
        """Each pair is an inner part and an outer one, which is followed in the inner's frame."""
        (inner, outer), arm, fixed_to = np.transpose(pairs), self._arm, self._fixed_to
        poses = self._frames[:, inner] @ np.array([fixed_to[part][1] for part in inner])
        shifted = (self._placed[:, :, outer] - poses[..., :3, 3]).transpose(1, 2, 0, 3)
        local = np.ascontiguousarray((shifted @ poses[..., :3, :3]).transpose(2, 0, 1, 3))
        own, others = (arm.carriers[[fixed_to[part][0] for part in s]] for s in (inner, outer))
        # On another branch, the outer part can be as far from a joint as both branches are long.
        branches = (own & ~others).any(1, keepdims=True)
        levers = (
            np.where(branches, 2 * self._span, self._levers) if branches.any() else self._levers
        )
        travel = _strides(local) + self._bends(own ^ others, levers)
        low, high = np.array([(fixed_to[i][2].low, fixed_to[i][2].high) for i in inner]).swapaxes(
            0, 1
        )
        gaps = _box_gaps(local, low, high)
        is_open = gaps[1:] + gaps[:-1] <= travel + 2 * TOUCHING.refused
        for column in np.flatnonzero(is_open.any(0)).tolist():
            one, other = self._all[outer[column]], self._all[inner[column]]
            if self._meet(one, other, TOUCHING, travel[:, column], is_open[:, column]):
                return f"{one.label} hits {other.label}"
        return None

    @cached_property
    def _span(self) -> float:
        """No part gets farther than this from any joint's origin, and it is at least 1."""
        points = np.concatenate(
            [self._placed.reshape(-1, 3), self._frames[..., :3, 3].reshape(-1, 3)]
        )
        return max(math.dist(points.min(0), points.max(0)) + self._levers.max(), 1)


def base_sweep(robot: Robot, corners: Array, load: Body | None) -> Sweep:
    """A robot that drives between `corners` of x, y and yaw, with its arm and load still."""
    back, conf, width = inverse(robot.frame), robot.conf, robot.width
    bodies = [body for body in (robot.platform, load) if body]
    own = np.array([moved(back @ p.frame, p.geometry.corners) for p in (*robot.links, *bodies)])
    reach = float(np.linalg.norm(own[..., :2], axis=-1).max())

    def frame_at(state: Array) -> Array:
        return from_pose((*state[:2], robot.pose[2], state[2]))

    def show_link(name: str, state: Array) -> tuple[int, int]:
        return robot.show(tuple(state.tolist()), conf, width), robot.body.index[name]

    def show_body(body: Body, offset: Array, state: Array) -> tuple[int, int]:
        body.move(frame_at(state) @ offset)
        return body.in_bullet()

    parts = [_Part(f"link '{k.name}'", TOUCHING, partial(show_link, k.name)) for k in robot.links]
    parts += [_Part(b.label, TOUCHING, partial(show_body, b, back @ b.frame)) for b in bodies]
    x, y, turn = np.diff(corners, axis=0).T
    states = _samples(corners, (np.hypot(x, y) + reach * np.abs(turn)) / _TRAVEL)
    placed = np.array([moved(frame_at(state), own) for state in states]).transpose(2, 0, 1, 3)
    return Sweep(states, parts, placed, reach * np.diff(states[:, 2]) ** 2, robot.client)
