"""`plan map abstract` on real maps and on very large ones, and its network on generated floors."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage
from sklearn.metrics import roc_auc_score

from pddlx.methods.maps.occupancy import OccupancyMap
from pddlx.methods.maps.ros_files import map_files, read_map
from pddlx.methods.places.floors import CATEGORIES, OTHER_ROOMS, generate_floor
from pddlx.methods.places.free_space import FreeSpace
from pddlx.methods.places.graph import abstract
from pddlx.methods.places.polar import HIDDEN, SECTORS
from pddlx.methods.places.training import draw_examples, learn

from .grid_search import grid_lengths, least_clearance, passable, route_lengths
from .tables import table

RADIUS = 0.2
LARGE = ("offices", "turned", "hall")


def judge_routes(grid: OccupancyMap, radius: float, starts: int, seed: int = 0) -> list[float]:
    """Places, pairs, pairs wrongly connected or not, the worst and mean stretch, and clearance.

    The routes go from so many random places, and from two random named points, to every place.
    """
    rng, fits = np.random.default_rng(seed), passable(grid, radius)
    named = grid.centre_of(rng.choice(np.argwhere(fits), 2)).round(6).tolist()
    graph = abstract(FreeSpace(grid, radius), {"start": named[0], "goal": named[1]})
    sources = np.union1d([0, 1], rng.permutation(len(graph.points))[:starts])
    cells = grid.cell_of(graph.points)
    searched = grid_lengths(fits, cells[sources], cells) * grid.resolution
    routes = route_lengths(graph.points, graph.links, sources)
    wrong = int((np.isfinite(searched) != np.isfinite(routes)).sum())
    both = np.isfinite(searched + routes) & (searched > 0)
    stretch = routes[both] / searched[both] if both.any() else np.ones(1)
    clearance = float(least_clearance(grid, graph.points, graph.links))
    return [
        len(cells),
        searched.size,
        wrong,
        float(stretch.max()),
        float(stretch.mean()),
        clearance,
    ]


def real_maps(files: list[Path], starts: int) -> Iterator[str]:
    rows = []
    for file in files:
        grid = read_map(file)
        size = "{1:,} by {0:,}".format(*grid.cells.shape)
        rows.append([file.stem, size, *judge_routes(grid, RADIUS, starts)])
    header = ["Map", "Cells", "Places", "Pairs", "Wrong", "Worst", "Mean", "Least clearance, m"]
    yield table(header, rows)


def network_scores(seed: int, count: int = 250) -> dict[str, float]:
    """The network that `seed` trains, on a further floor and on a floor of other rooms."""
    network, rng = learn(seed)[0], np.random.default_rng(1000 + seed)
    known = draw_examples([generate_floor(rng, 30, 30)], CATEGORIES, count, rng)
    others = draw_examples([generate_floor(rng, 30, 30, OTHER_ROOMS)], OTHER_ROOMS, count, rng)
    grids, novel = (np.concatenate(list(each.values())) for each in (known, others))
    truth = np.repeat([0, 1], [len(grids), len(novel)])
    both = np.concatenate([grids, novel])
    categories, likelihoods = network.judge(both)
    wedge = (np.arange(SECTORS) - rng.integers(SECTORS, size=(len(grids), 1))) % SECTORS
    wedge = np.broadcast_to((wedge < SECTORS // 4)[..., None], grids.shape)
    majority = np.array([(grids == value).sum(axis=0) for value in range(HIDDEN)]).argmax(axis=0)
    scores = {
        "Accuracy": np.mean(categories[: len(grids)] == np.arange(len(grids)) // count),
        "Novelty AUC": roc_auc_score(truth, -likelihoods),
        "By total likelihood": roc_auc_score(truth, -likelihoods * (both < 2).sum(axis=(1, 2))),
        "Known called novel": np.mean(network.are_novel(likelihoods[: len(grids)])),
        "Novel found": np.mean(network.are_novel(likelihoods[len(grids) :])),
        "Wedge restored": (network.complete(np.where(wedge, HIDDEN, grids)) == grids)[wedge].mean(),
        "By majority": (majority == grids)[wedge].mean(),
    }
    return {name: float(score) for name, score in scores.items()}


def networks(seeds: int) -> Iterator[str]:
    runs = [network_scores(seed) for seed in range(seeds)]
    scores = np.array([list(run.values()) for run in runs])
    rows = [[how.__name__, *how(scores, axis=0).tolist()] for how in (np.mean, np.min, np.max)]
    yield table(["", *runs[0]], rows)


def large_map(kind: str, side: int) -> OccupancyMap:
    """Offices, the same at 30° to the cells, or a hall with a post on every 25 square metres."""
    rng, metres = np.random.default_rng(0), side * 0.05
    if kind == "hall":
        posts = ndimage.maximum_filter(rng.random((side, side), np.float32) < 1e-4, 5)
        return OccupancyMap(posts.astype(np.int8) * np.int8(100), 0.05)
    cells = generate_floor(rng, metres, metres).grid.cells
    if kind == "turned":
        cells = ndimage.rotate(cells, 30, reshape=False, order=0, mode="mirror")
    return OccupancyMap(cells, 0.05)


def large_maps(kinds: list[str], side: int) -> Iterator[str]:
    rows = []
    for kind in kinds:
        grid = large_map(kind, side)
        rim = np.argwhere(passable(grid, RADIUS)[::10, ::10]) * 10
        start, goal = ("{:.3f},{:.3f}".format(*each) for each in grid.centre_of(rim[[0, -1]]))
        with tempfile.TemporaryDirectory() as folder:
            for name, content in map_files(grid, "map").items():
                Path(folder, name).write_bytes(content)
            words = f"map abstract map.yaml --start {start} --goal {goal} -o task -q".split()
            command, began = [Path(sys.executable).with_name("plan"), *words], time.perf_counter()
            with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as child:
                summary = child.stdout.readline().strip()
                _, status, usage = os.wait4(child.pid, 0)
            assert status == 0
        rows.append([kind, summary, time.perf_counter() - began, usage.ru_maxrss / 1024])
    yield table(["Map", "Written", "Seconds", "Memory, MiB"], rows)
