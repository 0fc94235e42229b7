"""Builds an occupancy map from scans at known poses, and measures how far the scans disagree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from ...plugins import BadInput
from ..maps.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from .graph import PoseGraph, Scan
from .poses import Floats, Indices, rotated, to_world

MOST_CELLS = 50_000_000
_BORDER = 0.5
_OCCUPIED_SHARE = 0.25
_CONFLICT_MARGIN = 0.15
"""A hit conflicts with a beam only if that went on for this many metres, which noise does not."""
_LONGEST_STEP = 1.0
"""Between poses that are farther apart, in metres, the robot may not have driven straight."""


class ScanMap(NamedTuple):
    """A map, with the cells that one scan hit and that lie well inside what others saw as free."""

    grid: OccupancyMap
    conflicts: NDArray[np.bool_]

    @property
    def inconsistency(self) -> float:
        """The area of those cells, in square metres."""
        return int(self.conflicts.sum()) * self.grid.resolution**2


def build_map(
    graph: PoseGraph, poses: Floats, resolution: float, clear_range: float = 0
) -> ScanMap:
    """Return the map that the scans give. Raises `BadInput` if it would have too many cells.

    A cell is occupied if over a quarter of the scans whose beams reached it hit it. Any other is
    free if a beam crossed it, it lies between two beams of a scan, or the robot drove over it.
    A beam with no return is taken to be free for `clear_range` metres.
    """
    fans = [_fan(scan, poses[scan.pose], clear_range) for scan in graph.scans]
    everything = np.concatenate(
        [poses[:, :2], *(part for f in fans for part in ([f.laser], f.tips))]
    )
    border = max(_BORDER, 2 * resolution)
    low = np.floor((everything.min(axis=0) - border) / resolution) * resolution
    width, height = size = everything.max(axis=0) + border - low
    if width * height > MOST_CELLS * resolution**2:
        message = f"a map of {width:,.0f} by {height:,.0f} m has over {MOST_CELLS:,} cells"
        raise BadInput(message, hint="raise --resolution, and check that the graph is in metres")
    columns, rows = np.ceil(size / resolution).astype(int).tolist()
    hits, passes = np.zeros((2, rows, columns), np.int32)
    swept, swept_well = Image.new("L", (columns, rows)), Image.new("L", (columns, rows))

    def cells_of(points: Floats) -> Indices:
        return ((points - low) / resolution).astype(np.intp)

    for fan in fans:
        _count_beams(cells_of(fan.laser), cells_of(fan.tips), fan.is_hit, hits, passes)
        for image, margin in ((swept, 0), (swept_well, _CONFLICT_MARGIN)):
            ImageDraw.Draw(image).polygon(cells_of(fan.outline(margin)).ravel().tolist(), 1)
    for index in np.flatnonzero(np.hypot(*np.diff(poses[:, :2], axis=0).T) <= _LONGEST_STEP):
        ImageDraw.Draw(swept).line(cells_of(poses[index : index + 2, :2]).ravel().tolist(), 1)
    is_swept = np.asarray(swept) > 0
    cells = np.where(is_swept | (passes > 0), np.int8(FREE), np.int8(UNKNOWN))
    cells[hits * (1 - _OCCUPIED_SHARE) > passes * _OCCUPIED_SHARE] = OCCUPIED
    grid = OccupancyMap(cells, resolution, (round(low[0], 9), round(low[1], 9), 0))
    return ScanMap(grid, (hits > 0) & ~grown(np.asarray(swept_well) == 0))


class _Fan(NamedTuple):
    """A scan in the map's frame, with how far each beam is free."""

    laser: Floats
    directions: Floats
    ranges: Floats
    is_hit: NDArray[np.bool_]

    @property
    def tips(self) -> Floats:
        return self.laser + self.directions * self.ranges[:, None]

    def outline(self, margin: float) -> Floats:
        """The polygon that it swept. Between two beams, that ends `margin` before the shorter."""
        reach = np.maximum(np.minimum(self.ranges[:-1], self.ranges[1:]) - margin, 0)[:, None]
        rim = np.stack([self.directions[:-1] * reach, self.directions[1:] * reach], axis=1)
        return self.laser + np.concatenate([np.zeros((2, 2)), rim.reshape(-1, 2)])


def _fan(scan: Scan, pose: Floats, clear_range: float) -> _Fan:
    laser, directions = to_world(pose, scan.mount[:2]), rotated(scan.directions, pose[2])
    ranges = np.nan_to_num(scan.ranges, posinf=clear_range)
    return _Fan(laser, directions, ranges, np.isfinite(scan.ranges))


def _count_beams(
    laser: Indices,
    tips: Indices,
    is_hit: NDArray[np.bool_],
    hits: NDArray[np.int32],
    passes: NDArray[np.int32],
) -> None:
    """Add one to `hits` where a scan's beams hit, and to `passes` where else they go.

    `laser` and `tips` are cells, as (column, row).
    """
    path = np.tile(laser, (2 * len(tips) + 2, 1))
    path[1:-1:2] = tips
    (left, bottom), (right, top) = path.min(axis=0).tolist(), (path.max(axis=0) + 1).tolist()
    image = Image.new("L", (right - left, top - bottom))
    ImageDraw.Draw(image).line((path - (left, bottom)).ravel().tolist(), 1)
    crossed, (columns, rows) = np.array(image), tips[is_hit].T
    crossed[rows - bottom, columns - left] = 0
    passes[bottom:top, left:right] += crossed
    hits[rows, columns] += 1


def grown(marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return the marked cells, and those that share a side with one."""
    wide = np.pad(marked, 1)
    return marked | wide[:-2, 1:-1] | wide[2:, 1:-1] | wide[1:-1, :-2] | wide[1:-1, 2:]
