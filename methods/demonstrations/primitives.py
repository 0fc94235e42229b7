"""Dynamic movement primitives, in the form of Pastor, Hoffmann, Asfour and Schaal (2009).

    τ v' = K (g - x) - D v - K (g - x0) s + K f(s),    τ x' = v,    τ s' = -a s

The forcing term f is a normalised mixture of Gaussians, times s. The system is linear in f's
weights, so they are fitted to the positions themselves, and no noisy accelerations are needed.

In that form, a change of goal takes effect at once: a block that is lifted straight up would slide
off sideways. Here a second set of weights spreads the change as the demonstration itself advanced.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from .poses import Array

STIFFNESS, DECAY = 400.0, math.log(100)
"""K and a. The damping D is critical."""
STEPS = 200
PHASES = np.arange(STEPS * 5 // 4 + 1) / STEPS
"""The times of a rollout, as fractions of the duration. After 1, the spring alone settles it."""
MOST_WEIGHTS = 50


@cache
def _responses(size: int) -> tuple[Array, Array]:
    """How the system moves to the goal 0: from 1 without forcing, and from 0 under each weight."""
    phase = np.exp(-DECAY * (np.arange(STEPS) + 0.5) / STEPS)[:, None]
    basis = gaussians(phase, size)
    forcing = np.zeros((len(PHASES) - 1, size + 1))
    forcing[:STEPS] = np.hstack([phase, basis * phase])
    rate, interval = math.sqrt(STIFFNESS), 1 / STEPS
    fade = math.exp(-rate * interval)
    positions, speed = [np.eye(1, size + 1)[0]], np.zeros(size + 1)
    for rest in forcing:  # Each step is exact for a constant force.
        gap = positions[-1] - rest
        drift = (speed + rate * gap) * interval
        positions.append(rest + (gap + drift) * fade)
        speed = (speed - rate * drift) * fade
    responses = np.array(positions)
    return responses[:, 0], responses[:, 1:]


def gaussians(phase: Array, size: int) -> Array:
    """Return the normalised basis functions for a column of phases. They are even in time."""
    centers = np.exp(-DECAY * np.linspace(0, 1, size))
    widths = centers * DECAY / (size - 1)
    values = np.exp(-(((phase - centers) / widths) ** 2))
    return values / values.sum(1, keepdims=True)


def resampled(times: Array, values: Array) -> Array:
    """Return rows of values at the `PHASES` of their times, staying at the last after the end."""
    phases = (times - times[0]) / (times[-1] - times[0])
    return np.transpose([np.interp(PHASES, phases, column) for column in values.T])


def progress_of(path: Array, least: float, otherwise: Array | None = None) -> Array:
    """Return how far a resampled path has come along the line to its end, from 0 to 1.

    If that line is shorter than `least`, it returns `otherwise`, or by default a smooth ramp.
    """
    line = path[-1] - path[0]
    if np.linalg.norm(line) > least:
        return np.maximum.accumulate(((path - path[0]) @ line / (line @ line)).clip(0, 1))
    time = PHASES.clip(0, 1)
    return time**3 * (10 - 15 * time + 6 * time**2) if otherwise is None else otherwise


@dataclass(frozen=True, eq=False)
class Primitive:
    """One movement in any number of dimensions.

    `displacement` leads from the demonstration's start to its goal. `weights` has a row for each
    basis function, and `progress` one more weight for each, which applies to a changed goal.
    """

    displacement: Array
    weights: Array
    progress: Array

    @classmethod
    def fit(cls, path: Array, progress: Array, size: int) -> Primitive:
        """Fit `size` weights a dimension to a resampled path and its progress, by least squares."""
        free, forced = _responses(size)
        wanted = np.column_stack([path - path[-1], 1 - progress])
        scales = np.linalg.norm(forced, axis=0)
        fitted = np.linalg.lstsq(forced / scales, wanted - np.outer(free, wanted[0]), rcond=1e-4)[0]
        weights = fitted / scales[:, None]
        return cls(path[-1] - path[0], weights[:, :-1], weights[:, -1])

    def rollout(self, start: Array, goal: Array) -> Array:
        """Return the positions at the `PHASES` of the movement from a start to a goal."""
        free, forced = _responses(len(self.weights))
        weights = self.weights + np.outer(self.progress, start - goal + self.displacement)
        return goal + np.outer(free, start - goal) + forced @ weights
