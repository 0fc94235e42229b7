"""The cost of a trajectory, and its stochastic optimisation after STOMP."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...plugins.bullet import CollisionChecker, Kinematics
from .obstacles import Sighting
from .splines import KNOT, Array, excess, knots, padded, sampled

CLEARANCE = 0.05
LOOKAHEAD = 20
"""For so many knots, an obstacle is expected to keep its velocity."""
DOUBT = 0.1
"""The part of its speed by which an obstacle is expected to stray from that."""
_SMOOTHNESS, _MOVING, _TIME, _LIMITS = 0.1, 20, 0.01, 100
_ROLLOUTS, _SHARPNESS, _NOISE, _VERIFIED = 20, 10, 0.2, 3


class Threats(NamedTuple):
    """Obstacles that were seen `latency` seconds before a trajectory starts.

    A slice can only be executed while they cannot get to the arm within the `horizon`.
    """

    sightings: Sequence[Sighting] = ()
    latency: float = 0
    horizon: float = 0


class Candidate(NamedTuple):
    """Control `points` and their `cost`. A sound one keeps the limits and hits nothing still."""

    is_unsound: bool
    cost: float
    points: Array

    @property
    def rank(self) -> tuple[bool, float]:
        """Lower is better."""
        return self.is_unsound, self.cost


class Objective:
    """Judges trajectories by clearance, smoothness, time and the robot's limits."""

    def __init__(self, robot: Kinematics, checker: CollisionChecker, threats: Threats) -> None:
        self.robot, self._checker, self._threats = robot, checker, threats

    def danger(self, confs: Array) -> Array:
        """Return the cost of the moving obstacles for some trajectories, given by their knots.

        Within the horizon, an obstacle counts wherever its speed bound lets it be. Up to the
        lookahead, it counts where it is expected, with the room that a slice will need then.
        """
        (sightings, latency, horizon), total = self._threats, np.zeros(len(confs))
        times = latency + KNOT * np.arange(1, LOOKAHEAD + 1)
        near = np.flatnonzero(times <= horizon)
        rows = confs[:, np.minimum(np.append(near, range(LOOKAHEAD)) + 1, confs.shape[1] - 1)]
        for each in sightings:
            centers = each.expected(np.append(0 * near, times))
            rooms = CLEARANCE + each.obstacle.speed * np.append(
                times[near], horizon + DOUBT * times
            )
            gaps = self._checker.gaps_to(
                each.obstacle.shape,
                np.tile(centers, (len(confs), 1)),
                rows.reshape(-1, rows.shape[-1]),
                rooms.max(),
            )
            shortfalls = np.maximum(rooms - gaps.min(1).reshape(len(confs), -1), 0)
            total += _MOVING * (shortfalls**2).sum(1)
        return total

    def costs(self, splines: Sequence[Array] | Array) -> Array:
        """Return the cost of each of some splines."""
        lengths = np.array([len(each) for each in splines])
        points = np.array([padded(each, lengths.max()) for each in splines])
        confs = knots(points)
        is_own = np.arange(confs.shape[1]) < lengths[:, None] - 2
        crowding = np.zeros(is_own.shape)
        crowding[is_own] = ((CLEARANCE - self._checker.gaps(confs[is_own], CLEARANCE)) ** 2).sum(1)
        roughness = (np.diff(points, 2, axis=1) ** 2).sum((1, 2))
        total = crowding.sum(1) + _SMOOTHNESS * roughness + _TIME * lengths + self.danger(confs)
        return total + _LIMITS * excess(points, self.robot)

    def judged(self, points: Array, cost: float) -> Candidate:
        """Return a spline as a candidate. The cost looks only at knots, and this between them."""
        is_unsound = excess(points, self.robot) or self._checker.collision(sampled(points, 3))
        return Candidate(bool(is_unsound), float(cost), points)

    def ranked(self, splines: Sequence[Array], count: int) -> list[Candidate]:
        """Return up to `count` of some splines, the best first. Sound ones are better than any."""
        costs, found = self.costs(splines), list[Candidate]()
        for index in np.argsort(costs, kind="stable").tolist():
            found.append(self.judged(splines[index], costs.item(index)))
            if sum(not each.is_unsound for each in found) == count:
                break
        return sorted(found, key=lambda each: each.rank)[:count]


@cache
def _noise_basis(count: int) -> Array:
    """Turns white noise into STOMP's smooth noise, whose greatest deviation is 1."""
    second = np.diff(np.eye(count + 4), 2, axis=0)[:, 2:-2]
    basis = np.linalg.pinv(second)
    return basis / np.linalg.norm(basis, axis=1).max()


def optimised(
    objective: Objective, start: Candidate, iterations: int, rng: np.random.Generator
) -> Candidate:
    """Return the best candidate met while moving a spline by weighted means of smooth noise.

    Its first three and last three points stay.
    """
    best, mean, count = start, start.points, len(start.points) - 6
    if count < 1:
        return start
    basis = _noise_basis(count)
    # The noise must not by itself use up the limit on acceleration.
    spread = np.minimum(_NOISE, objective.robot.acceleration * (KNOT * (count + 1)) ** 2 / 150)
    for _ in range(iterations):
        noise = np.zeros((_ROLLOUTS + 1, *mean.shape))
        noise[1:, 3:-3] = spread * (basis @ rng.normal(size=(_ROLLOUTS, count + 2, mean.shape[1])))
        rollouts = mean + noise * rng.uniform(0.1, 1, (_ROLLOUTS + 1, 1, 1))
        costs = objective.costs(rollouts)
        for index in np.argsort(costs, kind="stable")[:_VERIFIED].tolist():
            if (False, cost := costs.item(index)) < best.rank:
                best = min(best, objective.judged(rollouts[index], cost), key=lambda c: c.rank)
        # One rollout beyond a limit costs so much that it would level all the other weights.
        costs = np.minimum(costs, np.median(costs) * 2 - costs.min())
        weights = np.exp(-_SHARPNESS * (costs - costs.min()) / max(np.ptp(costs), 1e-12))
        mean = mean + np.tensordot(weights / weights.sum(), rollouts - mean, 1)
    return best
