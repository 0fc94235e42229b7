"""Optimises frames in the plane by sparse nonlinear least squares."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from .graph import Edges
from .poses import Floats, Indices, between, rotated

HUBER_LIMIT = 3.0
"""In standard deviations."""
_MOST_ITERATIONS = 200
_MOST_UPHILL = 10
_LEAST_DAMPING = 1e-9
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


class _Point(NamedTuple):
    """Frames with their whitened errors, a row for each factor.

    The squares of the errors times `weights` have the same gradient as the cost.
    """

    frames: Floats
    errors: Floats
    weights: Floats
    cost: float


class _Problem:
    """Every factor has three errors, which depend on the motion between two frames alone."""

    def __init__(self, count: int, edges: Edges, lines: LineFactors | None, robust: int) -> None:
        lines = lines or LineFactors(edges.starts[:0], edges.ends[:0], edges.information[:0])
        self._motions, self._split = edges.motions, len(edges.starts)
        self._starts = np.concatenate([edges.starts, lines.lines])
        self._ends = np.concatenate([edges.ends, lines.poses])
        self._limits = np.where(np.arange(len(self._starts)) < robust, HUBER_LIMIT, np.inf)
        values, vectors = np.linalg.eigh(np.concatenate([edges.information, lines.moments]))
        self._roots = np.sqrt(np.maximum(values, 0))[:, :, None] * vectors.transpose(0, 2, 1)
        unknowns = 3 * np.column_stack([self._starts, self._ends])[:, :, None] + np.arange(3)
        self._unknowns, size = unknowns.reshape(-1, 6), 3 * count
        # Where each entry of each factor's 6-by-6 block adds to the Hessian, in column order.
        keys = self._unknowns[:, :, None] * size + self._unknowns[:, None, :]
        diagonal = np.arange(size) * (size + 1)
        entries, slots = np.unique(np.append(diagonal, keys), return_inverse=True)
        self._diagonal, self._slots = np.split(slots, [size])
        self._pattern = entries % size, np.searchsorted(entries, np.arange(size + 1) * size)

    def at(self, frames: Floats) -> _Point:
        motions, split = between(frames[self._starts], frames[self._ends]), self._split
        y, yaw = motions[split:, 1:].T
        lines = np.column_stack([np.sin(yaw), np.cos(yaw), y])
        errors = np.concatenate([between(self._motions, motions[:split]), lines])
        errors = (self._roots @ errors[:, :, None])[:, :, 0]
        sizes = np.linalg.norm(errors, axis=1)
        limited = np.minimum(sizes, self._limits)
        weights = np.sqrt(np.divide(limited, sizes, out=np.ones_like(sizes), where=sizes > 0))
        return _Point(frames, errors, weights[:, None], float(limited @ (2 * sizes - limited)))

    def step(self, point: _Point, damping: float) -> tuple[Floats, float]:
        """The change of the frames that is best to first order, and what it should gain."""
        blocks = self._jacobians(point.frames) * point.weights[:, :, None]
        transposed, size = blocks.transpose(0, 2, 1), point.frames.size
        parts = transposed @ (point.errors * point.weights)[:, :, None]
        gradient = np.bincount(self._unknowns.ravel(), parts.ravel(), size)[3:]
        values = np.bincount(self._slots, (transposed @ blocks).ravel(), len(self._pattern[0]))
        # The second term keeps the damping from being lost to rounding.
        values[self._diagonal] += damping + 1e-15 * values[self._diagonal]
        hessian = csc_array((values, *self._pattern), (size, size))[3:, 3:]
        step = splu(hessian, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve(-gradient)
        return np.concatenate([np.zeros(3), step]).reshape(-1, 3), abs(gradient @ step)

    def _jacobians(self, frames: Floats) -> Floats:
        """The derivatives of each factor's whitened errors, by its two frames."""
        starts, split = frames[self._starts], self._split
        x, y, yaw = between(starts, frames[self._ends]).T
        by_end = _inverse_rotations(starts[:, 2])
        by_start = -by_end
        by_start[:, 0, 2], by_start[:, 1, 2] = y, -x
        by_motion = np.zeros_like(by_end)
        by_motion[:split] = _inverse_rotations(self._motions[:, 2])
        by_motion[split:, :2, 2] = rotated(np.array([1.0, 0.0]), -yaw[split:])
        by_motion[split:, 2, 1] = 1
        return self._roots @ by_motion @ np.concatenate([by_start, by_end], axis=2)


def _inverse_rotations(yaws: Floats) -> Floats:
    matrices = np.zeros((len(yaws), 3, 3))
    matrices[:, 0, 0] = matrices[:, 1, 1] = np.cos(yaws)
    matrices[:, 0, 1], matrices[:, 1, 0], matrices[:, 2, 2] = np.sin(yaws), -np.sin(yaws), 1
    return matrices


def optimise(
    frames: Floats, edges: Edges, lines: LineFactors | None = None, robust: int = 0
) -> Optimum:
    """Return a local minimum of the cost, starting from `frames`. The first frame stays fixed.

    The first `robust` edges have Huber's cost, which grows only linearly beyond `HUBER_LIMIT`.

    With very stiff edges, the way to the minimum leads uphill first, and damped steps creep. So a
    few Gauss-Newton steps may raise the cost before Levenberg-Marquardt goes on from the best.
    """
    problem, damping, uphill = _Problem(len(frames), edges, lines, robust), _LEAST_DAMPING, 0
    best = point = problem.at(frames)
    for _ in range(_MOST_ITERATIONS):
        if best.cost < _TOLERANCE or len(frames) == 1 or damping > 1e20:
            return Optimum(best.frames, best.cost, True)
        step, gain = problem.step(point, damping)
        if point is best and gain < _TOLERANCE * max(best.cost, 1):
            return Optimum(best.frames, best.cost, True)
        point = problem.at(point.frames + step)
        if point.cost < best.cost:
            best, damping = point, max(damping / 10, _LEAST_DAMPING)
        elif (uphill := uphill + 1) > _MOST_UPHILL:
            point, damping = best, max(10 * damping, 1e-4)
    return Optimum(best.frames, best.cost, False)
