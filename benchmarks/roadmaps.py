"""Roadmaps with scaffolds beside plain ones of equal size, and on ROS maps beside a grid search."""

from __future__ import annotations

import math
import statistics
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.stats import wilcoxon

from pddlx.methods.maps.occupancy import OccupancyMap
from pddlx.methods.maps.ros_files import read_map
from pddlx.methods.roadmaps.base_graph import BaseGraph
from pddlx.methods.roadmaps.floor import Floor, FreeSpace, Points, as_points, as_xy
from pddlx.methods.roadmaps.obstacles import Obstacle, Outline
from pddlx.methods.roadmaps.roadmap import Roadmap, path_length

from .tables import table

RADIUS, VERTICES, SCAFFOLD = 0.075, 1000, 64
START, FIELD = 4 + 3j, (0, 0, 9, 6)
_COLUMN = [0.2j * (row - 4.5) for row in range(10)]
LAYOUTS = {
    "Open box": [0.5 + 0.25j * (row - 1.5) for row in range(4)]
    + [0.25 * (1 - step) + side * 0.45j for step in range(3) for side in (1, -1)],
    "Wall": [0.5 + point for point in _COLUMN],
    "Narrow gap": [0.5 + point + math.copysign(0.08, point.imag) * 1j for point in _COLUMN],
}
"""Where the ten other robots stand, seen from the start."""


def trials(layout: str, count: int) -> Iterator[tuple[int, list[Obstacle], complex]]:
    """A seed, the obstacles, which shift a little each time, and a goal beyond them."""
    for seed in range(count):
        rng = np.random.default_rng([seed, 1])
        spots = START + np.array(LAYOUTS[layout]) + as_points(rng.uniform(-0.005, 0.005, (10, 2)))
        goal = complex(rng.uniform(5, 8.8), rng.uniform(0.2, 5.8))
        yield seed, [Obstacle(Outline((0j,), RADIUS), spot) for spot in spots], goal


def paired(layout: str, count: int, shorten: bool = True) -> Iterator[tuple[list[Obstacle], list]]:
    """For each trial, the path and the seconds of the roadmap with scaffolds and the plain one."""
    space = FreeSpace(Floor.of_rectangle(*FIELD), RADIUS)
    for seed, obstacles, goal in trials(layout, count):
        runs = []
        for vertices, layers in (VERTICES, 4), (VERTICES + SCAFFOLD * len(obstacles), 0):
            base = BaseGraph(space, vertices, seed)
            started = time.perf_counter()
            path = Roadmap(base, obstacles, layers).path(START, goal, shorten)
            runs.append((path, time.perf_counter() - started))
        yield obstacles, runs


def field(count: int) -> str:
    rows = []
    next(paired("Wall", 1))  # The libraries load.
    for layout in LAYOUTS:
        runs = [runs for _, runs in paired(layout, count)]
        ours, plain = np.array([[path_length(path) for path, _ in each] for each in runs]).T
        own, other = 1000 * np.array([[seconds for _, seconds in each] for each in runs]).T
        chance = wilcoxon(ours, plain, alternative="less").pvalue
        times = own.mean(), own.max(), other.mean(), own.sum() / other.sum()
        rows.append((layout, ours.mean(), plain.mean(), f"{chance:.0e}", *times))
    header = ["Length, m", "Plain, m", "p", "Mean, ms", "Longest, ms", "Plain, ms", "Ratio"]
    return table(["Obstacles", *header], rows)


def grid_distances(grid: OccupancyMap, radius: float, start: complex, goals: Points) -> np.ndarray:
    """By Dijkstra's search over the eight neighbours of each cell that has room."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    fits = grid.clearance > radius
    number = np.pad(np.where(fits, fits.cumsum().reshape(fits.shape), 0), 1)
    parts = []
    for step in (0, 1), (1, 0), (1, 1), (1, -1):
        other = np.roll(number, step, (0, 1))
        both = (number > 0) & (other > 0)
        parts.append((np.full(both.sum(), math.hypot(*step)), number[both], other[both]))
    lengths, first, second = map(np.concatenate, zip(*parts, strict=True))
    graph = coo_array((lengths * grid.resolution, (first, second)), (fits.sum() + 1,) * 2)
    cells = number[tuple(grid.cell_of(as_xy([start, *goals])).T + 1)]
    return np.where(cells[1:] > 0, dijkstra(graph, False, cells[0])[cells[1:]], np.inf)


def on_map(file: Path, count: int, radius: float = 0.22) -> tuple[object, ...]:
    grid, rng, started = read_map(file), np.random.default_rng(0), time.perf_counter()
    base = BaseGraph(space := FreeSpace(Floor.of_map(grid), radius), VERTICES, 0)
    building, roadmap = time.perf_counter() - started, Roadmap(base)
    roomy = np.argwhere(grid.clearance > radius + 2 * grid.resolution)
    ratios, agreed, seconds = [], 0, []
    for _ in range(4):
        start, *goals = as_points(grid.centre_of(rng.choice(roomy, 1 + count // 4)))
        # Between the centres of cells, a wall is half a cell further off than its side is.
        distances = grid_distances(grid, radius + grid.resolution / 2, start, np.array(goals))
        for goal, distance in zip(goals, distances, strict=True):
            path = roadmap.path(start, goal)
            agreed += (path is None) == math.isinf(distance)
            if path is not None:
                assert space.floor.are_clear(path[:-1], path[1:], radius).all()
                ratios += [path_length(path) / distance] * bool(0 < distance < math.inf)
            people = [Obstacle(Outline((0j,), 0.3), spot) for spot in space.sample(10, rng)]
            started = time.perf_counter()
            Roadmap(base, people).path(start, goal)
            seconds.append(1000 * (time.perf_counter() - started))
    lengths = statistics.mean(ratios), max(ratios)
    counts = len(base.vertices.points), f"{agreed} of {len(seconds)}"
    return file.stem, *counts, *lengths, building, statistics.median(seconds), max(seconds)


def report(maps: Sequence[Path], count: int) -> Iterator[str]:
    yield field(count)
    if maps:
        header = ["Map", "Vertices", "Agree", "Mean ratio", "Largest", "Base graph, s"]
        yield table([*header, "Median, ms", "Longest, ms"], [on_map(each, count) for each in maps])
