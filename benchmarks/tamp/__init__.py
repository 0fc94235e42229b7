"""Six families of 2-D stream tasks, in growing sizes until one fails.

`make` writes the problems, and `check` replays a plan's geometry without pddlx or the plugin.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ..tables import table
from . import check, make

SIZES = {
    "blocks": (5, 10, 15, 20, 30, 40, 50, 60, 80),
    "hanoi": (4, 6, 8, 10, 11, 12, 13),
    "swap": (4, 8, 16, 32, 64, 96, 128, 192),
    "roomy": (4, 8, 16, 32, 64, 96, 128, 192),
    "nonmono": (2, 4, 8, 16, 24, 32, 48, 64),
    "sort": (3, 6, 12, 24, 32, 48, 64),
}
TARGETS = {"blocks": 15, "hanoi": 10, "swap": 16, "roomy": 16, "nonmono": 16, "sort": 24}
_FOLDER = Path(__file__).parent


class Run(NamedTuple):
    """One command. `steps` is `None` if it gave no plan within the limit."""

    family: str
    size: int
    seconds: float
    mib: float
    steps: int | None


def run(family: str, size: int, limit: float, seed: int = 0) -> Run:
    """Solve one task with the command, and check its plan."""
    domain = getattr(make, family)(size)[0]
    with tempfile.TemporaryDirectory() as scratch:
        problem, output = Path(scratch, "problem.pddl"), Path(scratch, "plan.json")
        problem.write_text(make.text(family, size))
        files = (_FOLDER / f"{domain}-domain.pddl", problem, _FOLDER / f"{domain}-streams.pddl")
        flags = ("--plugin", _FOLDER / "tamp2d.py", "--time-limit", limit, "--seed", seed)
        words = (*files, *flags, "--format", "json", "-o", output)
        started = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "pddlx.cli", *map(str, words)],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode, seconds = status, time.perf_counter() - started
        steps = None
        if status == 0 and seconds <= limit:
            steps = check.steps_of(family, size, json.loads(output.read_text()))
            check.check(family, size, steps)
    return Run(family, size, seconds, usage.ru_maxrss / 1024, None if steps is None else len(steps))


def grow(family: str, limit: float) -> Iterator[Run]:
    for size in SIZES[family]:
        yield (found := run(family, size, limit))
        print(found, file=sys.stderr)
        if found.steps is None:
            return


def report(runs: Sequence[Run]) -> Iterator[str]:
    rows = []
    for family, group in groupby(runs, lambda each: each.family):
        own = list(group)
        solved = [each for each in own if each.steps is not None]
        usual = [each for each in solved if each.size == TARGETS[family]]
        cells = [
            [each[-1].size, each[-1].seconds, each[-1].mib, each[-1].steps] if each else [None] * 4
            for each in (usual, solved)
        ]
        rows.append([family, *cells[0], *cells[1], own[-1].size if own != solved else None])
    figures = ("s", "MiB", "Steps")
    yield table(("Family", "Size", *figures, "Largest solved", *figures, "Fails at"), rows)


def plot(runs: Sequence[Run], limit: float, file: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.6), layout="constrained")
    panels = figure.subplots(2, 3, sharey=True).flat
    for axes, (family, group) in zip(panels, groupby(runs, lambda r: r.family), strict=False):
        own = list(group)
        solved = [each for each in own if each.steps is not None]
        axes.plot([each.size for each in solved], [each.seconds for each in solved], "o-")
        axes.plot([each.size for each in own[len(solved) :]], [limit] * (own != solved), "rx")
        axes.axhline(limit, color="grey", linewidth=0.8, linestyle="--")
        axes.set(title=family, yscale="log")
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    figure.supxlabel("Size. A cross is the first that gets no plan within the limit.", fontsize=10)
    figure.supylabel("Whole command (s)", fontsize=10)
    figure.savefig(file, dpi=110)
