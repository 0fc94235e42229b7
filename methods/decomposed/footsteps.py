"""The first path of the lower body: a route, and a statically balanced gait along it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...plugins.bullet import CollisionChecker
from .balance import Support
from .figure import Array, Figure, X, Y, Z, placed, planar
from .rrt import Node, connect, smoothstep

# Lengths are in parts of the leg's length.
_FORWARD, _SIDEWAYS, _TURN = 0.25, 0.045, 0.3
"""The most by which one foot passes the other, and turns from it in radians."""
_CROUCH, _LIFT, _SHUFFLE = 0.075, 0.06, 0.3
_BETWEEN_FEET, ROUTE_CLEARANCE = 0.12, 0.1
_INWARDS = 0.3
"""How far from a sole's middle to its inner edge the centre of mass stays, to spare the ankle."""
_SHIFT_WAYPOINTS, _SWING_WAYPOINTS = 10, 16
_JOINT_STEP, _FEWEST_WAYPOINTS = 0.04, 36
_ROUTE_WAYPOINTS, _ROUTE_ITERATIONS = 40, 400
_KNEE_NUDGE = 0.2


def find_route(
    figure: Figure, checker: CollisionChecker, ends: Array, rng: np.random.Generator
) -> Array | None:
    """Return stances from one of the `ends` to the other, between which the figure can glide.

    It turns on the spot to face along each leg, unless the way is only a shuffle. The checker's
    clearance leaves room for the sway of a gait, and is not asked of the ends themselves.
    """
    start, goal = ends
    if (length := math.dist(start[:2], goal[:2])) < _SHUFFLE * figure.leg_length:
        return ends
    along = (goal - start)[:2] / length
    line = np.linspace(start[:2], goal[:2], _ROUTE_WAYPOINTS + 1)

    def corners(nodes: Sequence[Node]) -> Array:
        return np.array([line[node.progress] + node.offset for node in nodes])

    def is_free(nodes: Sequence[Node]) -> bool:
        for one, other in pairwise(corners(nodes)):
            count = math.ceil(math.dist(one, other) / (ROUTE_CLEARANCE * figure.leg_length)) + 1
            points = np.linspace(one, other, count)
            from_ends = np.linalg.norm(points[:, None] - ends[:, :2], axis=-1).min(1)
            points = points[from_ends > 1.5 * ROUTE_CLEARANCE * figure.leg_length]
            heading = np.full((len(points), 1), math.atan2(*(other - one)[::-1]))
            confs = figure.standing_at(np.hstack([points, heading]))
            confs[:, Z] += ROUTE_CLEARANCE * figure.leg_length
            if len(confs) and checker.collision(confs):
                return False
        return True

    def sample() -> Node:
        spread = rng.uniform(0.2, 1.5) * max(figure.leg_length, length / 3)
        offset = spread * rng.normal(size=2) @ [[-along[1], along[0]], 0.3 * along]
        return Node(int(rng.integers(1, _ROUTE_WAYPOINTS)), offset)

    nodes = [Node(0, np.zeros(2)), Node(_ROUTE_WAYPOINTS, np.zeros(2))]
    if not is_free(nodes):
        nodes = connect(nodes[0], nodes[1], sample, is_free, figure.leg_length, _ROUTE_ITERATIONS)
    if nodes is None:
        return None
    route = [start]
    for one, other in pairwise(corners(nodes)):
        yaw = route[-1][2]
        yaw += math.remainder(math.atan2(*(other - one)[::-1]) - yaw, math.tau)
        route += [np.append(one, yaw), np.append(other, yaw)]
    return np.array([*route, goal])


def _strides(figure: Figure, route: Array, stride: float) -> Array:
    """The stances along a route at which the feet are put down in turn, after its first."""
    limits = stride * np.array([_FORWARD * figure.leg_length, _SIDEWAYS * figure.leg_length, _TURN])
    changes = np.diff(route, axis=0)
    own = np.einsum("nji,nj->ni", planar(route[:-1])[:, :3, :3], changes)
    reached = np.append(0, np.linalg.norm(own / limits, axis=1).cumsum())
    parts = np.linspace(0, reached[-1], max(math.ceil(reached[-1] - 1e-6), 1) + 1)[1:]
    return np.transpose([np.interp(parts, reached, column) for column in route.T])


class Gait:
    """Builds a guide path and its support, phase by phase, from a configuration on both feet."""

    def __init__(self, figure: Figure, start: Array, stances: Array) -> None:
        self._figure = figure
        self._confs, self._stances, self._lifts = [start], [stances], [np.zeros(2)]
        self._centers = [figure.robot.at([start]).center_of_mass()[0, :2]]

    def settle(self, conf: Array, center: Array | None = None, count: int = 0) -> None:
        """With both feet down, go to a posture, with the centre of mass at a point or its own."""
        if center is None:
            center = self._figure.robot.at([conf]).center_of_mass()[0, :2]
        change = (conf - self._confs[-1]) / self._figure.scales
        count = count or max(math.ceil(1.5 * np.abs(change).max() / _JOINT_STEP), _FEWEST_WAYPOINTS)
        parts = smoothstep(np.linspace(0, 1, count + 1)[1:, None])
        self._confs += [*(self._confs[-1] + parts * (conf - self._confs[-1]))]
        self._centers += [*(self._centers[-1] + parts * (center - self._centers[-1]))]
        self._stances += [self._stances[-1]] * count
        self._lifts += [np.zeros(2)] * count

    def walk(self, route: Array, last: Array, stride: float) -> None:
        """Step along a route, until each foot is at its `last` stance.

        `stride` is a part of the usual one. Feet that stand wide apart walk nearer to each other.
        """
        figure = self._figure
        strides = _strides(figure, route, stride)
        left, right = (placed(foot.pose, foot.sole)[:, 1] for foot in figure.feet)
        spare = max(left.min() - right.max() - _BETWEEN_FEET * figure.leg_length, 0)
        # The foot on the side that it goes to leads, so that the two do not meet.
        sideways = (planar(route[0])[:3, :3].T @ (strides[0] - route[0]))[1:].sum()
        leader, count = int(sideways < 0), len(strides)
        for number in range(count + 1):
            side = (leader + number) % 2
            stance = last[side]
            if number < count - 1:
                stance = strides[number] + (side - 0.5) * spare * planar(strides[number])[:3, 1]
            self._step(side, stance, _SHIFT_WAYPOINTS if number else 0)

    def _walking(self, stances: Array, center: Array) -> Array:
        """Joints lean towards the middles of their ranges, so that a straight knee bends aright."""
        figure = self._figure
        conf, legs = figure.standing_at(stances.mean(0)), figure.followers[2:]
        conf[[X, Y]] = center
        conf[Z] -= _CROUCH * figure.leg_length
        middles = (figure.robot.lower + figure.robot.upper)[legs] / 2
        conf[legs] += _KNEE_NUDGE * (middles - conf[legs])
        return conf

    def _step(self, side: int, stance: Array, shift: int) -> None:
        figure, before = self._figure, self._stances[-1]
        other = figure.feet[1 - side]
        sole = placed(other.pose, other.sole)[:, :2]
        inwards = (0.5 - side) * _INWARDS * np.ptp(sole[:, 1])
        center = planar(before[1 - side])[:2] @ [*_centroid(sole) + np.array([0, inwards]), 0, 1]
        self.settle(self._walking(before, center), center, shift)
        for part in np.linspace(0, 1, _SWING_WAYPOINTS + 1)[1:]:
            stances, lifts = before.copy(), np.zeros(2)
            stances[side] += smoothstep((part - 0.15) / 0.7) * (stance - before[side])
            lifts[side] = _LIFT * figure.leg_length * math.sin(math.pi * part) ** 2
            self._confs.append(self._walking(stances, center))
            self._stances.append(stances)
            self._lifts.append(lifts)
            self._centers.append(center)

    def guide(self) -> tuple[Array, Support]:
        """Return the configurations, whose followers are only guesses, and their support."""
        rows = map(np.array, (self._stances, self._lifts, self._centers))
        return np.array(self._confs), Support.of(self._figure, *rows)


def _centroid(corners: Array) -> Array:
    following = np.roll(corners, -1, axis=0)
    areas = corners[:, 0] * following[:, 1] - corners[:, 1] * following[:, 0]
    return areas @ (corners + following) / (3 * areas.sum())
