"""Checks that vehicles keep clear of the obstacles and of each other, at every instant."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .footprints import bulge, corners, reach, sweeps
from .model import Chassis, Fleet
from .tracks import Track

if TYPE_CHECKING:
    from .site import Site

_FINEST = 1e-4
"""Where two vehicles move less than so many metres, the distances at both ends decide."""
_MOST_AT_ONCE = 20_000


class Obstacles:
    """The polygons of a site, and the cells of its map that are not free, as exact shapes."""

    def __init__(self, fleet: Fleet, site: Site) -> None:
        grid = site.grid
        outline = grid.to_world(np.array([(0, 0), (0, 1), (1, 1), (1, 0)]) * grid.cells.shape)
        if fleet.area:
            left, bottom, right, top = fleet.area
            outline = [(left, bottom), (right, bottom), (right, top), (left, top)]
        self._floor = shapely.Polygon(outline)
        blocks = np.asarray(shapely.polygons(grid.rectangles(~grid.free)))
        self._tree = shapely.STRtree([*site.obstacles, *blocks])

    def first_hit(self, chassis: Chassis, poses: ArrayLike) -> int | None:
        """Return the index of the first pose from which the way to the next is not clear."""
        poses = np.asarray(poses, float)
        swept, margins = sweeps(chassis, poses), bulge(chassis, np.diff(poses[:, 2]))
        near = self._tree.query(swept, "dwithin", margins + 1e-9)[0]
        is_inside = shapely.contains(self._floor, swept) & (
            shapely.distance(self._floor.exterior, swept) >= margins
        )
        return min([*near.tolist(), *np.flatnonzero(~is_inside).tolist()], default=None)


def separation_fault(fleet: Fleet, tracks: Mapping[str, Track]) -> str | None:
    """Return which two vehicles come too close and when, or `None` if none ever do."""
    found: list[tuple[float, str, str]] = []
    for one, other in combinations(tracks, 2):
        pair = [(fleet.vehicles[name].chassis, tracks[name]) for name in (one, other)]
        if (time := _too_close(pair, fleet.separation)) is not None:
            found.append((time, one, other))
    if not found:
        return None
    time, one, other = min(found)
    x, y, _ = tracks[one].at(time)
    how = f"come within {fleet.separation:g} m of each other" if fleet.separation else "touch"
    return f"'{one}' and '{other}' {how} at {time:.2f} s, near ({x:.1f}, {y:.1f})"


def _too_close(pair: list[tuple[Chassis, Track]], separation: float) -> float | None:
    """A span is safe if the distances at its ends exceed all that the two can move within it."""
    times = np.union1d(pair[0][1].times, pair[1][1].times)
    waiting = [np.column_stack([times, np.append(times[1:], times[-1])])]
    while waiting:
        if len(spans := waiting.pop()) > _MOST_AT_ONCE:
            waiting += np.array_split(spans, 2)[::-1]
            continue
        poses = [track.at(spans) for _, track in pair]
        offsets = poses[0][..., :2] - poses[1][..., :2]
        moved = np.linalg.norm(offsets[:, 1] - offsets[:, 0], axis=-1)
        for (chassis, _), own in zip(pair, poses, strict=True):
            moved += reach(chassis) * abs(own[:, 1, 2] - own[:, 0, 2])
        gaps = np.linalg.norm(offsets, axis=-1) - reach(pair[0][0]) - reach(pair[1][0])
        near = gaps.sum(axis=1) - moved <= 2 * separation
        if not near.any():
            continue
        shapes = [
            np.asarray(shapely.polygons(corners(c, own[near])))
            for (c, _), own in zip(pair, poses, strict=True)
        ]
        spans, moved, gaps = spans[near], moved[near], shapely.distance(*shapes)
        if (is_close := (gaps < separation - _FINEST) | (gaps == 0)).any():
            return float(spans[is_close].min())
        first, last = spans[(gaps.sum(axis=1) - moved <= 2 * separation) & (moved > _FINEST)].T
        middle = (first + last) / 2
        waiting.append(np.column_stack([np.append(first, middle), np.append(middle, last)]))
    return None
