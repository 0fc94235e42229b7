"""Movement primitives on the LASA handwriting set, beside the `movement_primitives` package."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from random import Random

import numpy as np
from scipy.io import loadmat

from pddlx.methods.demonstrations.primitives import PHASES, STEPS, Primitive, progress_of, resampled

from .tables import table

Rollout = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From a start and a goal to the positions at the `PHASES`."""


def ours(times: np.ndarray, path: np.ndarray, size: int) -> Rollout:
    path = resampled(times, path)
    return Primitive.fit(path, progress_of(path, 0), size).rollout


def pastors(times: np.ndarray, path: np.ndarray, size: int) -> Rollout:
    """Ours without the weights that spread a change of goal."""
    path = resampled(times, path)
    return replace(Primitive.fit(path, progress_of(path, 0), size), progress=np.zeros(size)).rollout


def peers(times: np.ndarray, path: np.ndarray, size: int, smooth: bool = False) -> Rollout:
    """It is given the time as a fraction, as ours is, and ends when the demonstration does."""
    from movement_primitives.dmp import DMP

    dmp = DMP(2, execution_time=1.0, dt=1 / STEPS, n_weights_per_dim=size, smooth_scaling=smooth)
    dmp.imitate(times / times[-1], path)

    def rollout(start: np.ndarray, goal: np.ndarray) -> np.ndarray:
        dmp.configure(start_y=start, goal_y=goal)
        phases, points = dmp.open_loop()
        return np.transpose([np.interp(PHASES, phases, column) for column in points.T])

    return rollout


def _error(path: np.ndarray, wanted: np.ndarray) -> float:
    return math.sqrt(np.mean(np.sum((path - wanted)[: STEPS + 1] ** 2, axis=1)))


def report(folder: Path, size: int) -> str:
    """`folder` holds the set's `.mat` files at any depth. Its lengths are millimetres."""
    shapes = [
        [(demo["t"][0][0][0], demo["pos"][0][0].T) for demo in loadmat(path)["demos"][0]]
        for path in sorted(folder.rglob("*.mat"))
    ]
    if not shapes:
        raise SystemExit(f"there is no .mat file in {folder}")
    fits = {"pddlx": ours, "pddlx, as Pastor et al. change the goal": pastors}
    if find_spec("movement_primitives"):
        fits["movement_primitives"] = peers
        fits["movement_primitives, `smooth_scaling`"] = lambda *args: peers(*args, smooth=True)
    rows = []
    for name, fit in fits.items():
        rng, errors, started = Random(0), [], time.process_time()
        for demos in shapes:
            for index, (times, path) in enumerate(demos):
                rollout, angle = fit(times, path, size), rng.uniform(0, math.tau)
                goal = path[-1] + 20 * np.array([math.cos(angle), math.sin(angle)])
                moved, other = rollout(path[0], goal), resampled(*demos[index - 1])
                errors.append([
                    _error(rollout(path[0], path[-1]), resampled(times, path)),
                    math.dist(moved[STEPS], goal),
                    math.dist(moved[-1], goal),
                    _error(rollout(other[0], other[-1]), other),
                ])  # fmt: skip
        cells = [f"{np.mean(each):.2g} ({max(each):.2g})" for each in np.transpose(errors)]
        cells[2] = cells[2] if name.startswith("pddlx") else "-"
        rows.append([name, *cells, 1000 * (time.process_time() - started) / len(errors)])
    header = [
        "",
        "Reproduction",
        "New goal, at the end",
        "New goal, settled",
        "Another's start",
        "CPU, ms",
    ]
    return f"{sum(map(len, shapes))} motions of {len(shapes)} shapes.\n\n" + table(header, rows)
