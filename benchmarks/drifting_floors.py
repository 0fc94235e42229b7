"""Simulated drives with drifting odometry, and the strokes of someone who knows the true floor."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pddlx.methods.map_correction.graph import PoseGraph
from pddlx.methods.map_correction.graph_files import read_graph
from pddlx.methods.map_correction.poses import Floats, between, composed, to_local, to_world

ROOM_WIDTH = 6.33
Point = tuple[float, float]


class Mark(NamedTuple):
    """A piece of a true wall, as it was seen between two shares of the drive."""

    start: Point
    end: Point
    since: float = 0
    until: float = 1


class Drive(NamedTuple):
    truth: Floats
    odometry: Floats
    ranges: Floats
    reach: float
    marks: Sequence[tuple[str, Mark, Mark]]

    def text(self) -> str:
        """The drive as a graph in JSON, with a pose on each line."""
        beams = self.ranges.shape[1]
        laser = {
            "angle_min": round(-0.75 * math.pi, 6),
            "angle_increment": round(1.5 * math.pi / (beams - 1), 8),
            "range_max": self.reach,
        }
        ranges = np.minimum(self.ranges, self.reach).round(2).tolist()
        poses = ",\n".join(
            json.dumps({"pose": pose, "ranges": scan}, separators=(",", ":"))
            for pose, scan in zip(self.odometry.round(4).tolist(), ranges, strict=True)
        )
        return f'{{"format": 1,\n"laser": {json.dumps(laser)},\n"poses": [\n{poses}\n]}}\n'


def outline(left: float, bottom: float, right: float, top: float) -> list[tuple[Point, Point]]:
    corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    return list(pairwise(corners))


def along(route: Sequence[Point], count: int) -> Floats:
    """Evenly spaced poses of a robot that drives straight and turns on the spot."""
    corners = np.array(route, float)
    yaws = np.unwrap(np.arctan2(*np.diff(corners, axis=0).T[::-1]))
    keys = np.column_stack([np.repeat(corners, 2, axis=0)[1:-1], np.repeat(yaws, 2)])
    ways = np.append(0, np.cumsum(np.linalg.norm(np.diff(keys, axis=0) * (1, 1, 0.4), axis=1)))
    return np.column_stack([np.interp(np.linspace(0, ways[-1], count), ways, k) for k in keys.T])


def cast(walls: Floats, pose: Floats, beams: int) -> Floats:
    """The true ranges of a laser that sweeps 270 degrees."""
    angles = np.linspace(-0.75 * math.pi, 0.75 * math.pi, beams)[:, None]
    (x, y), (dx, dy) = to_local(pose, walls[:, 0]).T, np.diff(to_local(pose, walls), axis=1)[:, 0].T
    with np.errstate(divide="ignore", invalid="ignore"):
        across = np.cos(angles) * dy - np.sin(angles) * dx
        ranges, shares = (
            (x * dy - y * dx) / across,
            (x * np.sin(angles) - y * np.cos(angles)) / across,
        )
    return np.where((ranges > 0) & (shares >= 0) & (shares <= 1), ranges, np.inf).min(axis=1)


def simulate(
    walls: Sequence[tuple[Point, Point]],
    truth: Floats,
    marks: Sequence[tuple[str, Mark, Mark]],
    seed: int,
    *,
    beams: int,
    reach: float,
    veer: float,
    fault: tuple[int, float, float] = (0, 0, 0),
) -> Drive:
    """The odometry veers by `veer` degrees a metre, and `fault` adds metres and degrees at a pose.

    A metre also adds noise of 1 cm and 0.3 degrees, and a range has noise of 1 cm.
    """
    rng, motions = np.random.default_rng(seed), between(truth[:-1], truth[1:])
    ways = np.hypot(*motions[:, :2].T)
    spread = np.sqrt(ways + 0.4 * np.abs(motions[:, 2]))[:, None] * (0.01, 0.01, math.radians(0.3))
    motions += rng.normal(0, spread)
    motions[:, 2] += math.radians(veer) * ways
    motions[fault[0]] += fault[1], 0, math.radians(fault[2])
    odometry = [truth[0]]
    for motion in motions:
        odometry.append(composed(odometry[-1], motion))
    ranges = np.array([cast(np.array(walls), pose, beams) for pose in truth])
    ranges = np.where(ranges < reach - 0.05, ranges + rng.normal(0, 0.01, ranges.shape), np.inf)
    return Drive(truth, np.array(odometry), ranges, reach, marks)


def room(seed: int, fault: float = 0) -> Drive:
    """200 poses round a square room, with a laser that never sees two opposite walls at once."""
    side, near, far = ROOM_WIDTH, 1, ROOM_WIDTH - 1
    route = [(2, near), (far, near), (far, far), (near, far), (near, near), (far - 0.5, near)]
    south, south_again = Mark((3.5, 0), (side, 0), 0, 0.3), Mark((3.5, 0), (side, 0), 0.7, 1)
    east, north = Mark((side, 2), (side, 4.5), 0, 0.6), Mark((2, side), (4.5, side))
    west = Mark((0, 2), (0, 4.5), 0.4, 1)
    marks = [
        ("colocated", south, south_again),
        ("perpendicular", south, east),
        ("parallel", south, north),
        ("parallel", east, west),
    ]
    walls, truth = outline(0, 0, side, side), along(route, 200)
    return simulate(walls, truth, marks, seed, beams=181, reach=2.5, veer=1.2, fault=(90, 0, fault))


def room_errors(graph: PoseGraph, truth: Floats, poses: Floats) -> tuple[float, float]:
    """The worse error of the room's two widths, and the widest angle between its squared walls."""
    true, found = graph.points_at(truth), graph.points_at(poses)
    widths, slopes = [], []
    for axis in (0, 1):
        walls = [found[np.abs(true[:, axis] - at) < 0.04] for at in (0, ROOM_WIDTH)]
        lines = [np.polyfit(w[:, 1 - axis] - ROOM_WIDTH / 2, w[:, axis], 1) for w in walls]
        widths.append(abs(lines[1][1] - lines[0][1] - ROOM_WIDTH))
        slopes += [math.atan(line[0]) * (-1) ** axis for line in lines]
    return max(widths), math.degrees(np.ptp(slopes))


OFFICE_WALLS = [
    *[(-0.1, y, 12.1, y + 0.1) for y in (-0.1, 8)],
    *[(x, 0, x + 0.1, 8) for x in (-0.1, 12)],
    *[(x, y, x + 0.2, y + 3) for x in (3.9, 7.9) for y in (0, 5)],
    *[
        (left, y, right, y + 0.2)
        for y in (2.9, 4.9)
        for left, right in ((0, 1.4), (2.6, 5.4), (6.6, 9.4), (10.6, 12))
    ],
]
"""Six rooms along a corridor, as rectangles: left, bottom, right and top."""


def offices(seed: int, count: int = 160, veer: float = 0.2) -> Drive:
    """From the south-west room through four others, and back along the corridor to the sixth.

    Near the corridor's east end, the wheels spin for 1.2 m.
    """
    route = [(1.2, 1.4), (2, 1.4), (2, 4), (6, 4), (6, 1.6), (6, 6.4), (6, 4), (10, 4), (10, 1.6)]
    route += [(10, 6.4), (10, 4), (2, 4), (2, 6.6), (1.2, 6.6)]
    truth = along(route, count)
    slip = int(np.argmax(truth[:, 0] > 9.3))
    first, last = (0, 0.25), (0.75, 1)
    spans = (0, slip / (count - 1)), ((slip + 1) / (count - 1), 0.6)
    marks = [
        ("collinear", *(Mark((12, 3.1), (12, 4.9), *when) for when in spans)),
        ("colocated", *(Mark((2.6, 3.1), (5.4, 3.1), *when) for when in (first, last))),
        ("perpendicular", Mark((0.5, 0), (3.5, 0)), Mark((12, 5.4), (12, 7.6))),
        ("parallel", Mark((4.5, 8), (7.5, 8)), Mark((4.5, 0), (7.5, 0))),
        ("collinear", Mark((0, 0.4), (0, 2.6), *first), Mark((0, 5.4), (0, 7.6), *last)),
    ]
    walls = [side for each in OFFICE_WALLS for side in outline(*each)]
    return simulate(walls, truth, marks, seed, beams=181, reach=4, veer=veer, fault=(slip, 1.2, 0))


def stroke_over(
    mark: Mark, graph: PoseGraph, truth: Floats, shown: Floats, rng: np.random.Generator
) -> str:
    """A stroke where the map at the poses `shown` has a mark, with 5 cm of noise at each end."""
    ends = np.array([mark.start, mark.end])
    first, last = (round(share * (len(truth) - 1)) for share in (mark.since, mark.until))
    x, y = ends[1] - ends[0]
    local = to_local(np.array([*ends[0], math.atan2(y, x)]), graph.points_at(truth))
    is_on = (np.abs(local[:, 1]) < 0.05) & (local[:, 0] > 0) & (local[:, 0] < math.hypot(x, y))
    is_on &= (graph.owners >= first) & (graph.owners <= last)
    seen = to_world(shown[graph.owners[is_on]], graph.points[is_on])
    slope, start = np.polyfit(local[is_on, 0] / math.hypot(x, y), seen, 1)
    start, end = (np.array([start, start + slope]) + rng.normal(0, 0.05, (2, 2))).round(2).tolist()
    only = f", poses: [{first}, {last}]" if (mark.since, mark.until) != (0, 1) else ""
    return f"{{from: {start}, to: {end}{only}}}"


def correction_text(mode: str, strokes: Sequence[str], number: int = 1) -> str:
    lines = (f"  - mode: {mode}", f"    round: {number}", "    strokes:")
    return "".join(f"{line}\n" for line in (*lines, *(f"      - {each}" for each in strokes)))


def write_drive(drive: Drive, folder: Path, seed: int = 0) -> tuple[Path, Path]:
    """Write the graph, and a file with its marks as one round of corrections."""
    files = folder / "graph.json", folder / "corrections.yaml"
    files[0].write_text(drive.text())
    graph, rng = read_graph(files[0]), np.random.default_rng(seed)
    entries = (
        correction_text(mode, [stroke_over(m, graph, drive.truth, graph.poses, rng) for m in pair])
        for mode, *pair in drive.marks
    )
    files[1].write_text("format: 1\ncorrections:\n" + "".join(entries))
    return files
