"""Optimises frames in the plane by sparse nonlinear least squares (Levenberg-Marquardt)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, diags
from scipy.sparse.linalg import splu

from .graph import Edges
from .poses import Floats, Indices, between, rotated

_MOST_ITERATIONS = 200
_TOLERANCE = 1e-7


class LineFactors(NamedTuple):
    """Factors that draw what the frames `poses` saw to the x axes of the frames `lines`.

    A point p = (x, y, 1) of a pose is at the distance l . p from a line, where l is that line in
    the pose's frame. So any number of points cost l^T M l, where M is the weighted sum of p p^T.
    `moments` has these matrices.
    """

    lines: Indices
    poses: Indices
    moments: Floats


class Optimum(NamedTuple):
    """The frames that were found, and their sum of weighted squared errors."""

    frames: Floats
    cost: float
    has_converged: bool


class _Problem:
    """Every factor has three errors, which depend on the motion between two frames alone."""

    def __init__(self, edges: Edges, lines: LineFactors | None) -> None:
        lines = lines or LineFactors(edges.starts[:0], edges.ends[:0], edges.information[:0])
        self._motions, self._split = edges.motions, len(edges.starts)
        self._starts = np.concatenate([edges.starts, lines.lines])
        self._ends = np.concatenate([edges.ends, lines.poses])
        values, vectors = np.linalg.eigh(np.concatenate([edges.information, lines.moments]))
        self._roots = np.sqrt(np.maximum(values, 0))[:, :, None] * vectors.transpose(0, 2, 1)
        unknowns = 3 * np.column_stack([self._starts, self._ends])[:, :, None] + np.arange(3)
        self._columns = np.repeat(unknowns.reshape(-1, 6), 3, axis=0).ravel()
        self._rows = np.repeat(np.arange(3 * len(self._starts)), 6)

    def errors(self, frames: Floats) -> Floats:
        """The whitened errors."""
        motions, split = between(frames[self._starts], frames[self._ends]), self._split
        y, yaw = motions[split:, 1:].T
        lines = np.column_stack([np.sin(yaw), np.cos(yaw), y])
        errors = np.concatenate([between(self._motions, motions[:split]), lines])
        return (self._roots @ errors[:, :, None]).ravel()

    def jacobian(self, frames: Floats) -> csc_array:
        """The derivatives of the whitened errors, by all frames but the first."""
        starts, split = frames[self._starts], self._split
        x, y, yaw = between(starts, frames[self._ends]).T
        by_end = _inverse_rotations(starts[:, 2])
        by_start = -by_end
        by_start[:, 0, 2], by_start[:, 1, 2] = y, -x
        by_motion = np.zeros_like(by_end)
        by_motion[:split] = _inverse_rotations(self._motions[:, 2])
        by_motion[split:, :2, 2] = rotated(np.array([1.0, 0.0]), -yaw[split:])
        by_motion[split:, 2, 1] = 1
        blocks = self._roots @ by_motion @ np.concatenate([by_start, by_end], axis=2)
        shape = 3 * len(blocks), frames.size
        return csc_array((blocks.ravel(), (self._rows, self._columns)), shape)[:, 3:]


def _inverse_rotations(yaws: Floats) -> Floats:
    matrices = np.zeros((len(yaws), 3, 3))
    matrices[:, 0, 0] = matrices[:, 1, 1] = np.cos(yaws)
    matrices[:, 0, 1], matrices[:, 1, 0], matrices[:, 2, 2] = np.sin(yaws), -np.sin(yaws), 1
    return matrices


def optimise(frames: Floats, edges: Edges, lines: LineFactors | None = None) -> Optimum:
    """Return a local minimum of the cost, starting from `frames`. The first frame stays fixed."""
    problem, damping = _Problem(edges, lines), 1e-6
    errors = problem.errors(frames)
    for _ in range(_MOST_ITERATIONS):
        if (cost := float(errors @ errors)) < _TOLERANCE or len(frames) == 1:
            return Optimum(frames, cost, True)
        jacobian = problem.jacobian(frames)
        hessian, gradient = jacobian.T @ jacobian, jacobian.T @ errors
        while True:
            # The second term keeps a direction that nothing constrains from being lost to rounding.
            damped = csc_array(hessian + diags(damping + 1e-15 * hessian.diagonal()))
            factors = splu(damped, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
            step = factors.solve(-gradient)
            if -gradient @ step < _TOLERANCE * max(cost, 1) or damping > 1e20:
                return Optimum(frames, cost, True)
            moved = frames + np.concatenate([np.zeros(3), step]).reshape(-1, 3)
            if (new := problem.errors(moved)) @ new < cost:
                frames, errors, damping = moved, new, max(damping / 10, 1e-9)
                break
            damping *= 10
    return Optimum(frames, float(errors @ errors), False)
