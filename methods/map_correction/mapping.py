"""Builds an occupancy map from scans at known poses, and measures how far the scans disagree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from ...plugins import BadInput
from ..maps.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from .graph import PoseGraph, Scan
from .poses import Floats, to_world

MOST_CELLS = 50_000_000
_BORDER = 0.5
_OCCUPIED_SHARE = 0.25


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

    A cell is occupied if over a quarter of the scans that reached it hit it. A beam with no
    return is taken to be free for `clear_range` metres.
    """
    points = graph.points_at(poses)
    outlines = [
        to_world(poses[scan.pose], _free_outline(scan, clear_range)) for scan in graph.scans
    ]
    everything = np.concatenate([points, poses[:, :2], *outlines])
    border = max(_BORDER, 2 * resolution)
    low = np.floor((everything.min(axis=0) - border) / resolution) * resolution
    width, height = size = everything.max(axis=0) + border - low
    if width * height > MOST_CELLS * resolution**2:
        message = f"a map of {width:,.0f} by {height:,.0f} m has over {MOST_CELLS:,} cells"
        raise BadInput(message, hint="raise --resolution, and check that the graph is in metres")
    columns, rows = np.ceil(size / resolution).astype(int)
    hits, passes = np.zeros((2, rows, columns), np.int32)
    hit_cells = ((points - low) / resolution).astype(np.intp)
    ends = np.cumsum([np.count_nonzero(np.isfinite(scan.ranges)) for scan in graph.scans])
    for outline, own in zip(outlines, np.split(hit_cells, ends[:-1]), strict=True):
        corners = np.concatenate([((outline - low) / resolution).astype(np.intp), own])
        (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0) + 1
        image = Image.new("L", (int(right - left), int(top - bottom)))
        polygon = corners[: len(outline)] - (left, bottom)
        ImageDraw.Draw(image).polygon(polygon.ravel().tolist(), 1)
        seen = np.array(image)
        seen[own[:, 1] - bottom, own[:, 0] - left] = 0
        passes[bottom:top, left:right] += seen
        hits[own[:, 1], own[:, 0]] += 1
    cells = np.where(passes > 0, np.int8(FREE), np.int8(UNKNOWN))
    cells[hits * (1 - _OCCUPIED_SHARE) > passes * _OCCUPIED_SHARE] = OCCUPIED
    grid = OccupancyMap(cells, resolution, (round(low[0], 9), round(low[1], 9), 0))
    return ScanMap(grid, (hits > 0) & ~grown(grown(passes == 0)))


def _free_outline(scan: Scan, clear_range: float) -> Floats:
    """The polygon that a scan saw as free. Between two beams it reaches as far as the shorter."""
    ranges, directions = np.nan_to_num(scan.ranges, posinf=clear_range), scan.directions
    reach = np.minimum(ranges[:-1], ranges[1:])[:, None]
    rim = np.stack([directions[:-1] * reach, directions[1:] * reach], axis=1).reshape(-1, 2)
    return scan.mount[:2] + np.concatenate([np.zeros((1, 2)), rim, np.zeros((1, 2))])


def grown(marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return the marked cells, and those that share a side with one."""
    wide = np.pad(marked, 1)
    return marked | wide[:-2, 1:-1] | wide[2:, 1:-1] | wide[1:-1, :-2] | wide[1:-1, 2:]
