"""Judges postures and paths for the validator, and knows nothing of the planner's footsteps.

The feet that carry the figure are found from its configurations, and PyBullet finds collisions.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from ...plugins.bullet import SceneHandle
from .figure import Array, Figure, placed

ON_GROUND = 0.0015
"""A foot carries weight while each corner of its sole is this near to its height at the start."""
_SLIP = 0.003
_SAMPLE = 0.02
"""Balance is judged at least so often, in radians or metres of the joint that moves most."""
_MARGIN = 0.002
_MOST_SAMPLES = 200_000


def as_rows(value: Any, width: int) -> Array | None:
    """Return a plan's value as rows of so many numbers, or `None` if it has another form."""
    if not (isinstance(value, tuple) and value):
        return None
    is_row = (isinstance(row, tuple) and len(row) == width for row in value)
    if not (all(is_row) and all(isinstance(x, int | float) for row in value for x in row)):
        return None
    return np.array(value, dtype=float) if all(abs(x) < 1e6 for r in value for x in r) else None


def path_fault(figure: Figure, scene: SceneHandle, path: Array) -> str | None:
    """Say where a path loses its balance, breaks a limit or collides, or return `None`."""
    return balance_fault(figure, path) or scene.path_collision(path.tolist())


def balance_fault(figure: Figure, path: Array) -> str | None:
    """Say where a foot sinks or slides, or the centre of mass leaves the support polygon."""
    counts = [math.ceil(np.abs(b - a).max() / _SAMPLE) for a, b in pairwise(path)]
    if sum(counts) > _MOST_SAMPLES:
        return "the path is too long to check"
    planted: list[Array | None] = [None, None]
    heights = [placed(foot.pose, foot.sole)[:, 2] for foot in figure.feet]
    for number, (start, count) in enumerate(zip(path, [*counts, 0], strict=True)):
        samples = np.linspace(start, path[number + bool(count)], count or 1, endpoint=False)
        postures = figure.robot.at(samples)
        where = f"at waypoint {number + 1}, " * (len(path) > 1)
        for center, *soles in zip(postures.center_of_mass(), *figure.soles(postures), strict=True):
            for side, (foot, sole) in enumerate(zip(figure.feet, soles, strict=True)):
                if (rise := sole[:, 2] - heights[side]).min() < -ON_GROUND:
                    return f"{where}'{foot.link}' sinks into the ground"
                since = sole[:, :2] if (earlier := planted[side]) is None else earlier
                planted[side] = since if rise.max() < ON_GROUND else None
                if rise.max() < ON_GROUND and np.abs(sole[:, :2] - since).max() > _SLIP:
                    return f"{where}'{foot.link}' slides on the ground"
            carrying = [s[:, :2] for s, p in zip(soles, planted, strict=True) if p is not None]
            if not carrying:
                return f"{where}neither foot is flat on the ground"
            edges = ConvexHull(np.concatenate(carrying)).equations
            if (beyond := (edges @ [*center[:2], 1]).max()) > -_MARGIN:
                place = f"{1000 * beyond:.0f} mm outside" if beyond > 0 else "at the edge of"
                return f"{where}the centre of mass is {place} the support polygon"
    return None
