"""The accuracy and the speed of `plan map fix`, on simulated and real drives, and beside GTSAM."""

from __future__ import annotations

import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from pddlx.methods.map_correction import objective
from pddlx.methods.map_correction.correcting import CorrectedGraph, correct
from pddlx.methods.map_correction.corrections import read_corrections
from pddlx.methods.map_correction.graph import PoseGraph
from pddlx.methods.map_correction.graph_files import read_graph
from pddlx.methods.map_correction.mapping import build_map
from pddlx.methods.map_correction.optimiser import HUBER_LIMIT, optimise
from pddlx.methods.map_correction.poses import Floats, rotated, to_local, to_world
from pddlx.methods.map_correction.results import fix_map
from pddlx.methods.map_correction.scan_matching import match_scans
from pddlx.plugins import BadInput

from .drifting_floors import ROOM_WIDTH, correction_text, offices, room, room_errors, write_drive
from .tables import table

_REACH, _CELL = 30, 0.05


def rooms(seeds: int) -> Iterator[str]:
    rows = []
    for name, fault in (("Drift", 0), ("Drift, and a heading fault of 30 degrees", 30)):
        runs = []
        for seed in range(seeds):
            with tempfile.TemporaryDirectory() as folder:
                files = write_drive(drive := room(seed, fault), Path(folder), seed)
                fixed = fix_map(graph := read_graph(files[0]), read_corrections(files[1]), _CELL)
            width, degrees = room_errors(graph, drive.truth, fixed.poses.after)
            runs.append(
                (100 * width, degrees, 100 * fixed.after.inconsistency / fixed.before.inconsistency)
            )
        met = sum(np.all(np.array(runs) <= (5, 1, 20), axis=1))
        spreads = (f"{np.median(each):.2g} ({max(each):.2g})" for each in zip(*runs, strict=True))
        rows.append((name, len(drive.marks), f"{met} of {seeds}", *spreads))
    header = (f"Room of {ROOM_WIDTH} m", "Corrections", "Within the bounds", "Error of width, cm")
    yield table((*header, "Of angles, degrees", "Inconsistency left, %"), rows)


def speed(repeats: int = 3) -> Iterator[str]:
    rows = []
    for count in (700, 7000):
        with tempfile.TemporaryDirectory() as folder:
            drive = offices(0, count)
            files = write_drive(drive._replace(marks=2 * [*drive.marks]), Path(folder))
            graph, corrections = read_graph(files[0]), read_corrections(files[1])
            command = [sys.executable, "-m", "pddlx.cli", "map", "fix", *files, "-o", folder]
            times = []
            for _ in range(repeats if count < 1000 else 1):
                started = time.perf_counter()
                correct(graph, corrections)
                middle = time.perf_counter()
                subprocess.run(command, check=True, capture_output=True)
                times.append((middle - started, time.perf_counter() - middle))
        medians = map(statistics.median, zip(*times, strict=True))
        rows.append((count, f"{len(graph.points):,}", len(corrections), *medians))
    yield table(
        ("Poses", "Points", "Corrections", "Snapping and optimising, s", "Whole command, s"), rows
    )


def _by_gtsam(python: Path, *files: Path, task: object = None) -> dict[str, Any]:
    command = [python, "-I", Path(__file__).with_name("gtsam_peer.py"), *files]
    done = subprocess.run(
        command, input=json.dumps(task), capture_output=True, text=True, check=True
    )
    return json.loads(done.stdout)


def _gap(poses: Floats, peer: dict[str, Any]) -> float:
    return float(1000 * np.hypot(*(poses - peer["poses"][: len(poses)])[:, :2].T).max())


def optimisers(files: Sequence[Path], python: Path) -> Iterator[str]:
    rows = []
    for file in files:
        graph, peer, started = read_graph(file), _by_gtsam(python, file), time.process_time()
        ours = optimise(graph.poses, graph.edges)
        ratio = (time.process_time() - started) / peer["seconds"]
        sizes = len(graph.poses), len(graph.edges.starts)
        costs = (f"{cost:,.2f}" for cost in (ours.cost, peer["cost"]))
        rows.append((file.name, *sizes, *costs, _gap(ours.frames, peer), ratio))
    header = ("Graph", "Poses", "Edges", "Our cost", "GTSAM's", "Greatest gap, mm")
    yield table((*header, "CPU time, ours / GTSAM"), rows)


def _gtsam_task(graph: PoseGraph, corrected: CorrectedGraph) -> dict[str, Any]:
    """The cost that `objective` states, from the poses before any correction."""
    frames, relations, walls, free = corrected.before.tolist(), [], [], 1e6
    for relation in corrected.relations:
        for segment in (relation.earlier, relation.later):
            key, owners = len(frames), graph.owners[segment.members]
            frames.append(segment.frame_at(corrected.before).tolist())
            sigmas = [objective.WALL_ERROR, free, free]
            relations.append((segment.anchor, key, segment.offset.tolist(), sigmas))
            for pose in segment.poses.tolist():
                points = graph.points[segment.members[owners == pose]].tolist()
                walls.append((key, pose, points, objective.WALL_ERROR))
        sigmas = np.where(objective.CONSTRAINED[relation.mode], objective.RELATION_ERRORS, free)
        motion = [0, 0, relation.angle(*frames[-2:])]
        relations.append((len(frames) - 2, len(frames) - 1, motion, sigmas.tolist()))
    edges = list(zip(*(part.tolist() for part in graph.edges), strict=True))
    return {
        "frames": frames,
        "edges": edges,
        "relations": relations,
        "walls": walls,
        "huber": HUBER_LIMIT,
    }


def _straight_walls(reference: PoseGraph) -> Iterator[Floats]:
    """The ends of the straight runs of 1.5 m or more in some scans, found by splitting."""
    for scan in reference.scans[::3]:
        points = to_world(reference.poses[scan.pose], scan.hits)
        runs = np.split(points, 1 + np.flatnonzero(np.hypot(*np.diff(points, axis=0).T) > 0.3))
        while runs:
            if len(run := runs.pop()) >= 15 and math.dist(run[0], run[-1]) >= 1.5:
                offsets = np.abs(to_local(_frame(run[0], run[-1]), run)[:, 1])
                if offsets.max() < 0.04:
                    yield run[[0, -1]]
                else:
                    runs += np.split(run, [max(offsets.argmax(), 1)])


def _frame(start: Floats, end: Floats) -> Floats:
    return np.array([*start, math.atan2(*(end - start)[::-1])])


def _revisits(reference: PoseGraph) -> Iterator[tuple[Floats, int, int]]:
    """Each wall, with each two poses of different passes that saw most of it."""
    points = reference.points_at(reference.poses)
    for ends in _straight_walls(reference):
        length, (x, y) = math.dist(*ends), to_local(_frame(*ends), points).T
        is_on = (np.abs(y) < 0.05) & (x > 0) & (x < length)
        tenths = np.unique(10 * reference.owners[is_on] + (10 * x[is_on] / length).astype(int))
        poses = np.flatnonzero(np.bincount(tenths // 10) >= 9)
        passes = [
            each for each in np.split(poses, 1 + np.flatnonzero(np.diff(poses) > 20)) if len(each)
        ]
        for one, other in combinations(passes, 2):
            yield ends, int(one[len(one) // 2]), int(other[len(other) // 2])


def _distance_from(reference: Floats, poses: Floats) -> float:
    """The RMS distance between two sets of positions, after the best rigid motion."""
    ours, theirs = (each[:, :2] - each[:, :2].mean(axis=0) for each in (poses, reference))
    (xx, xy), (yx, yy) = ours.T @ theirs
    gaps = rotated(ours, math.atan2(xy - yx, xx + yy)) - theirs
    return math.sqrt((gaps**2).sum(axis=1).mean())


def real_drive(
    raw: Path, corrected: Path, python: Path | None, counts: Sequence[int], file: Path
) -> Iterator[str]:
    """Each round marks the wall that is doubled most, of those that are one in the reference.

    The corrections are written to `file`.
    """
    wheels, reference = (read_graph(each).within(_REACH) for each in (raw, corrected))
    numbers = {scan.ranges.tobytes(): scan.pose for scan in wheels.scans}
    same = np.array([numbers[scan.ranges.tobytes()] for scan in reference.scans])
    graph, rng, revisits = match_scans(wheels), np.random.default_rng(0), list(_revisits(reference))

    def row(name: str, poses: Floats) -> tuple[str, float, float]:
        area = build_map(reference, poses, _CELL).inconsistency
        return name, area, _distance_from(reference.poses, poses)

    def as_shown(ends: Floats, pose: int) -> Floats:
        return to_world(result.after[same[pose]], to_local(reference.poses[pose], ends))

    def doubling(revisit: tuple[Floats, int, int]) -> float:
        ends, one, other = revisit
        return float(np.hypot(*(as_shown(ends, one) - as_shown(ends, other)).T).max())

    rows = [row("Wheel odometry", wheels.poses[same]), row("`--match-scans`", graph.poses[same])]
    result, text, refused = correct(graph, []), "format: 1\nmatch-scans: true\ncorrections:\n", 0
    while (count := len(result.relations) + 1) <= max(counts):
        ends, *pair = revisits.pop(int(np.argmax(list(map(doubling, revisits)))))
        strokes = []
        for pose in pair:
            start, end = (as_shown(ends, pose) + rng.normal(0, 0.05, (2, 2))).round(2).tolist()
            span = same[np.clip([pose - 10, pose + 10], 0, len(same) - 1)].tolist()
            strokes.append(f"{{from: {start}, to: {end}, poses: {span}}}")
        file.write_text(longer := text + correction_text("colocated", strokes, count))
        try:
            result, text = correct(graph, read_corrections(file, True)), longer
        except BadInput:
            refused += 1
            continue
        if count in counts:
            rows.append(row(f"And {count} corrections", result.after[same]))
    rows.append(row("The reference", reference.poses))
    yield table((raw.name, "Inconsistency, m²", "RMS distance from the reference, m"), rows)
    yield f"{refused} more pairs of strokes were refused.\n"
    if python:
        gap = _gap(result.after, _by_gtsam(python, task=_gtsam_task(graph, result)))
        yield f"With all the corrections, GTSAM's poses are within {gap:.2g} mm of ours.\n"
