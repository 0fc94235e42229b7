"""Proposes paths that leave the reference to one side, and rejoin it further on."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..roadmaps.floor import Numbers, Points
from ..roadmaps.roadmap import Roadmap

_SHAPES = (
    (0, 1),
    *((side * w, r) for w, r in ((0.7, 1), (1.2, 1), (1.2, 0.5), (2, 1)) for side in (-1, 1)),
)
"""How far each detour goes to the left, and in what share of the way to the conflict."""
_PROBES = 16
_STEEPEST = 0.7
"""How many metres sideways a detour gives way to a wall, in each metre ahead."""


def detours(
    path: Points, reference: Points, roadmap: Roadmap, span: float, conflict: float, width: float
) -> Iterator[tuple[Points, float]]:
    """Yield each detour that is clear of the walls, with its greatest offset.

    The `path` and each detour have a point for each of the `reference`. A detour begins as the path
    does, and is back within `span` metres. It makes room for an obstacle that is `conflict` metres
    ahead, and that the vehicle's centre must pass at a distance of `width`.
    """
    along, radius = np.append(0, np.abs(np.diff(reference)).cumsum()), roadmap.space.radius
    span, window = min(span, along[-1]), 2 * radius + width / 2
    chords = np.interp(along + window, along, reference) - np.interp(
        along - window, along, reference
    )
    left = 1j * np.exp(1j * np.angle(chords))
    rooms = {side: _room(reference, along, side * 2 * width * left, roadmap) for side in (-1, 1)}
    homing = _smooth_step((span - along) / (span / 3 + 1e-9))
    for share, rush in _SHAPES:
        offsets = np.minimum(abs(share) * width * homing, rooms[1 if share > 0 else -1])
        if share and offsets.max() < abs(share) * width / 3:
            continue
        lead = max(rush * min(conflict, span / 2), width / 2, 1e-9)
        target = reference + np.sign(share) * offsets * left
        points = path + (target - path) * _smooth_step(along / lead)
        moved = np.abs(points - path) > 1e-9
        changed = np.flatnonzero(moved[1:] | moved[:-1])
        if len(changed) and roadmap.are_free(points[changed], points[changed + 1]).all():
            yield points, float(offsets.max())


def _smooth_step(shares: Numbers) -> Numbers:
    shares = shares.clip(0, 1)
    return shares * shares * (3 - 2 * shares)


def _room(reference: Points, along: Numbers, furthest: Points, roadmap: Roadmap) -> Numbers:
    """How far towards `furthest` the vehicle can be at each point, and still pass the others."""
    probes = (reference + furthest * (np.arange(1, _PROBES + 1) / _PROBES)[:, None]).ravel()
    fits = roadmap.space.contains(probes) & ~roadmap.obstacles.covering(probes).any(axis=0)
    steps = np.logical_and.accumulate(fits.reshape(_PROBES, -1)).sum(axis=0)
    room = np.where(steps < _PROBES, steps - 0.5, steps).clip(0) * np.abs(furthest) / _PROBES
    room[1:], room[:-1] = np.minimum(room[1:], room[:-1]), np.minimum(room[1:], room[:-1])
    rise = _STEEPEST * along
    before = np.minimum.accumulate(room - rise) + rise
    return np.minimum(before, np.minimum.accumulate((room + rise)[::-1])[::-1] - rise).clip(0)
