"""Aligns a path with the nearest of some clips, and blends that in as far as constraints allow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.spatial.distance import cdist

from .balance import Support
from .figure import Array, Figure
from .planner import Constraints
from .rrt import smoothstep

_FADE = 10
"""A weight takes so many waypoints to go from 0 to 1."""
_WARP_COST = 0.3
"""What it costs to hold a frame or to skip one, so that a clip cannot shrink to one posture."""
_LEAST_WEIGHT, _MOST_ROUNDS = 0.03, 40


class Alignment(NamedTuple):
    """A frame of a clip for each waypoint, and their mean `distance` in radians."""

    frames: Array
    distance: float


def _upper_body(figure: Figure) -> list[int]:
    return [joint for group in figure.groups[1:] for joint in group.joints]


def align(figure: Figure, path: Array, clip: Array) -> Alignment:
    """Match a path with the best stretch of a clip, by dynamic time warping on the upper body.

    A clip with fewer frames than the path has waypoints is slowed down first.
    """
    if len(clip) < len(path):
        times = np.linspace(0, len(clip) - 1, len(path))
        clip = np.transpose([np.interp(times, range(len(clip)), column) for column in clip.T])
    joints = _upper_body(figure)
    costs = cdist(path[:, joints], clip[:, joints])
    total, advances = costs[0], np.zeros(costs.shape, np.int8)
    for row in range(1, len(path)):
        earlier = np.concatenate([[np.inf] * 2, total])
        options = np.array([total + _WARP_COST, earlier[1:-1], earlier[:-2] + _WARP_COST])
        total, advances[row] = costs[row] + options.min(0), options.argmin(0)
    frames = [int(total.argmin())]
    for row in range(len(path) - 1, 0, -1):
        frames.insert(0, frames[0] - int(advances[row, frames[0]]))
    return Alignment(clip[frames], float(costs[range(len(path)), frames].mean()))


def blend(
    figure: Figure, constraints: Constraints, path: Array, support: Support, clips: Sequence[Array]
) -> Array:
    """Return a valid path, moved towards the nearest clip in each group of the upper body.

    The clip's weight begins at 1, fades to 0 at both ends, and is halved wherever a leg fails.
    """
    nearest = min((align(figure, path, clip) for clip in clips), key=lambda each: each.distance)
    # The median takes out single odd frames, such as the T-pose with which many clips begin.
    frames = median_filter(nearest.frames, (5, 1), mode="mirror")
    frames = gaussian_filter1d(frames, 1.5, axis=0, mode="nearest")
    for group in figure.groups[1:]:
        path = _blend_group(constraints, path, support, group.joints, frames)
    return path


def _blend_group(
    constraints: Constraints, path: Array, support: Support, joints: list[int], frames: Array
) -> Array:
    """Halving can take away far too much of a weight, so a second pass tries for the rest."""
    rows, planned, change = np.arange(len(path)), path[:, joints], (frames - path)[:, joints]
    ramps = smoothstep(np.abs(rows[:, None] - rows) / _FADE)
    wanted, reached = ramps[[0, -1]].min(0), np.zeros(len(path))
    limits, passes = np.ones(len(path)), 0
    for _ in range(_MOST_ROUNDS):
        parts = (limits + ramps).min(1)
        weights, mixed = reached + parts * (wanted - reached), path.copy()
        mixed[:, joints] = planned + weights[:, None] * change
        mixed, failing = constraints.apply(mixed, support)
        if len(failing):
            near = np.union1d(failing, failing + 1)
            limits[near] = np.where(parts[near] > _LEAST_WEIGHT, parts[near] / 2, 0)
        elif (passes := passes + 1) == 2 or parts.min() == 1:
            return mixed
        else:
            path, reached, limits = mixed, weights, np.ones(len(path))
    return path
