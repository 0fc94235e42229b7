"""Keeps the feet where they are wanted, and the centre of mass over them, by inverse kinematics."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .figure import Array, Figure, planar

Mask = NDArray[np.bool_]

_TOLERANCE, _ITERATIONS = 2e-5, 12
_LONGEST_STEP = 0.5
_INSIDE = 1e-5


class Support(NamedTuple):
    """For each waypoint: the pose of both `feet`, and the x and y of the `center` of mass."""

    feet: Array
    center: Array

    @classmethod
    def of(cls, figure: Figure, stances: Array, lifts: Array, center: Array) -> Support:
        """Return it for rows of each foot's stance and height above the ground."""
        feet = planar(stances) @ np.array([foot.pose for foot in figure.feet])
        feet[..., 2, 3] += lifts
        return cls(feet, center)

    def part(self, rows: slice | NDArray[np.int64]) -> Support:
        """Return it for some of the waypoints."""
        return Support(self.feet[rows], self.center[rows])


class Reach(NamedTuple):
    """The origin of a `link` is to be at a `point`."""

    link: str
    point: Sequence[float]


def balanced(
    figure: Figure,
    confs: Array,
    support: Support,
    weights: Array | None = None,
    reach: Reach | None = None,
) -> tuple[Array, Mask]:
    """Return the configurations moved onto their support, and for each whether that succeeded.

    It uses damped least squares. `weights` say how readily each joint moves, and by default only
    the figure's followers do.
    """
    robot, confs = figure.robot, confs.copy()
    if weights is None:
        weights = np.isin(np.arange(confs.shape[1]), figure.followers).astype(float)
    moving, unsolved = np.flatnonzero(weights), np.arange(len(confs))
    lower, upper = robot.lower[moving] + _INSIDE, robot.upper[moving] - _INSIDE
    for remaining in range(_ITERATIONS * (3 if reach else 1), -1, -1):
        postures, (feet, center) = robot.at(confs[unsolved]), support.part(unsolved)
        errors = [center - postures.center_of_mass()[:, :2]]
        for side, foot in enumerate(figure.feet):
            errors += _pose_errors(postures.pose(foot.link), feet[:, side])
        errors += [reach.point - postures.position(reach.link)] if reach else []
        error = np.concatenate(errors, axis=1)
        is_open = np.abs(error).max(1) > _TOLERANCE
        if not len(unsolved := unsolved[is_open]) or not remaining:
            break
        blocks = [postures.center_of_mass_jacobian()[:, :2]]
        blocks += [postures.jacobian(foot.link) for foot in figure.feet]
        blocks += [postures.jacobian(reach.link)[:, :3]] if reach else []
        slopes = np.concatenate(blocks, axis=1)[is_open][..., moving] * weights[moving]
        error, present = error[is_open, :, None], confs[unsolved[:, None], moving]
        step = _least_squares(slopes, error)
        is_held = ((present <= lower) & (step < 0)) | ((present >= upper) & (step > 0))
        if is_held.any():
            step = _least_squares(slopes * ~is_held[:, None], error)
        step *= weights[moving] / np.maximum(np.abs(step).max(1, keepdims=True) / _LONGEST_STEP, 1)
        confs[unsolved[:, None], moving] = np.clip(present + step, lower, upper)
    return confs, ~np.isin(np.arange(len(confs)), unsolved)


def _least_squares(slopes: Array, error: Array) -> Array:
    damping = 1e-7 + 0.05 * (error * error).sum(1, keepdims=True)
    square = slopes @ slopes.swapaxes(1, 2) + damping * np.eye(error.shape[1])
    return (slopes.swapaxes(1, 2) @ np.linalg.solve(square, error))[..., 0]


def _pose_errors(poses: Array, wanted: Array) -> list[Array]:
    turn = wanted[:, :3, :3] @ poses[:, :3, :3].swapaxes(1, 2)
    skew = (turn - turn.swapaxes(1, 2)) / 2
    return [wanted[:, :3, 3] - poses[:, :3, 3], skew[:, [2, 0, 1], [1, 2, 0]]]
