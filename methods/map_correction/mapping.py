"""Builds an occupancy map from scans at known poses, and measures how far the scans disagree."""

from __future__ import annotations

from itertools import accumulate, pairwise, starmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from ...plugins import BadInput
from ..maps.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from .graph import PoseGraph
from .poses import Floats, to_world

MOST_CELLS = 50_000_000
_BORDER = 0.5
_SCANS_A_HIT = 4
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
    beams = _beams(graph, poses, clear_range)
    everything = np.concatenate([poses[:, :2], beams.lasers, beams.ends(beams.ranges)]).T.copy()
    border = max(_BORDER, 2 * resolution)
    low = np.floor((everything.min(axis=1) - border) / resolution) * resolution
    width, height = size = everything.max(axis=1) + border - low
    if width * height > MOST_CELLS * resolution**2:
        message = f"a map of {width:,.0f} by {height:,.0f} m has over {MOST_CELLS:,} cells"
        raise BadInput(message, hint="raise --resolution, and check that the graph is in metres")
    columns, rows = np.ceil(size / resolution).astype(int).tolist()
    beams = beams._replace(
        lasers=(beams.lasers - low) / resolution, ranges=beams.ranges / resolution
    )
    hits, passes = _count(beams, (rows, columns))
    swept, swept_well = (
        _swept(beams, m / resolution, (columns, rows)) for m in (0, _CONFLICT_MARGIN)
    )
    trail, draw = ((poses[:, :2] - low) / resolution).astype(np.intp), ImageDraw.Draw(swept)
    for index in np.flatnonzero(np.hypot(*np.diff(poses[:, :2], axis=0).T) <= _LONGEST_STEP):
        draw.line(trail[index : index + 2].ravel().tolist(), 1)
    cells = np.where((np.asarray(swept) > 0) | (passes > 0), np.int8(FREE), np.int8(UNKNOWN))
    cells[hits * _SCANS_A_HIT > hits + passes] = OCCUPIED
    grid = OccupancyMap(cells, resolution, (round(low[0], 9), round(low[1], 9), 0))
    return ScanMap(grid, (hits > 0) & ~grown(np.asarray(swept_well) == 0))


class _Beams(NamedTuple):
    """The beams of all scans in the map's frame, with how far each is free.

    Each scan has a beam of no length at either end, which closes its polygon at the laser.
    """

    lasers: Floats
    directions: Floats
    ranges: Floats
    is_hit: NDArray[np.bool_]
    scans: list[slice]

    def ends(self, lengths: Floats) -> Floats:
        return self.lasers + self.directions * lengths[:, None]


def _beams(graph: PoseGraph, poses: Floats, clear_range: float) -> _Beams:
    scans, counts = graph.scans, [len(scan.ranges) + 2 for scan in graph.scans]
    frames = poses[[scan.pose for scan in scans]]
    lasers = to_world(frames, np.array([scan.mount[:2] for scan in scans]))
    angles = np.concatenate([part for scan in scans for part in ([0], scan.angles, [0])])
    ranges = np.concatenate([part for scan in scans for part in ([np.nan], scan.ranges, [np.nan])])
    angles += np.repeat(frames[:, 2], counts)
    return _Beams(
        np.repeat(lasers, counts, axis=0),
        np.column_stack([np.cos(angles), np.sin(angles)]),
        np.nan_to_num(ranges, posinf=clear_range),
        np.isfinite(ranges),
        list(starmap(slice, pairwise(accumulate(counts, initial=0)))),
    )


def _count(beams: _Beams, shape: tuple[int, int]) -> NDArray[np.int32]:
    """For each cell, how many scans hit it, and how many others crossed it. Lengths are cells."""
    hits, passes = counts = np.zeros((2, *shape), np.int32)
    tips, starts = beams.ends(beams.ranges).astype(np.int32), [each.start for each in beams.scans]
    lows, highs = np.minimum.reduceat(tips, starts), np.maximum.reduceat(tips, starts) + 1
    paths = np.column_stack([beams.lasers.astype(np.int32), tips])
    for scan, (left, bottom), (right, top) in zip(
        beams.scans, lows.tolist(), highs.tolist(), strict=True
    ):
        image = Image.new("L", (right - left, top - bottom))
        ImageDraw.Draw(image).line((paths[scan] - (left, bottom, left, bottom)).ravel().tolist(), 1)
        crossed, (columns, rows) = np.array(image), tips[scan][beams.is_hit[scan]].T
        crossed[rows - bottom, columns - left] = 0
        passes[bottom:top, left:right] += crossed
        hits[rows, columns] += 1
    return counts


def _swept(beams: _Beams, margin: float, size: tuple[int, int]) -> Image.Image:
    """The cells between beams, up to `margin` before the shorter of each two. Lengths are cells."""
    reaches = (np.minimum(beams.ranges, np.roll(beams.ranges, step)) - margin for step in (1, -1))
    rims = np.column_stack([beams.ends(np.maximum(r, 0)).astype(np.int32) for r in reaches])
    draw = ImageDraw.Draw(image := Image.new("L", size))
    for scan in beams.scans:
        draw.polygon(rims[scan].ravel().tolist(), 1)
    return image


def grown(marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return the marked cells, and those that share a side with one."""
    wide = np.pad(marked, 1)
    return marked | wide[:-2, 1:-1] | wide[2:, 1:-1] | wide[1:-1, :-2] | wide[1:-1, 2:]
