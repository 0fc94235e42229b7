"""pddlx beside PDDLStream."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby, product, takewhile
from pathlib import Path
from statistics import geometric_mean, mean

from .families import FAMILIES
from .peer_examples import EXAMPLES, PROGRAMS
from .runs import Run, measure
from .tables import cell, table

_HEADER = (
    "Task", "Peer's algorithm", "Solved", "Solve s", "Ratio", "Process s", "MiB", "Calls",
    "Cost ratio",
)  # fmt: skip

Pair = tuple[Run, Run]
"""pddlx's run and the peer's, on one task and seed."""


def run_family(family: str, peer: Path, seeds: int, limit: float) -> list[Pair]:
    """The peer gets whichever of its two working algorithms is faster on the first seed.

    In that trial an algorithm stops at the first size that it fails, and the rest count at the
    limit. If it crashes, the next seed stands in.
    """

    @cache
    def run(solver: str, size: int, seed: int) -> Run:
        found = measure(family, size, seed, solver, peer, limit)
        print(
            f"{family} {size} {solver}: {found.seconds:.3f} s {found.fault or ''}", file=sys.stderr
        )
        return found

    def without_crash(algorithm: str, size: int) -> Run:
        runs = (run(algorithm, size, seed) for seed in range(seeds))
        return next(
            (each for each in runs if "crashed" not in (each.fault or "")), run(algorithm, size, 0)
        )

    def trial(algorithm: str) -> float:
        solved = takewhile(lambda each: each.solved, (without_crash(algorithm, n) for n in sizes))
        return math.prod(each.seconds / limit for each in solved)

    sizes = FAMILIES[family][1] if family in FAMILIES else (0,)
    best = min(("adaptive", "incremental"), key=trial)
    return [(run("pddlx", *job), run(best, *job)) for job in product(sizes, range(seeds))]


def _both(pairs: Sequence[Pair], field: str) -> str:
    """Means of the runs that lived to report, for pddlx and then the peer."""
    average = geometric_mean if field.endswith("seconds") else mean
    means = []
    for side in zip(*pairs, strict=True):
        known = [value for run in side if (value := getattr(run, field)) is not None]
        means.append(cell(float(average(known))) if known else "-")
    return " / ".join(means)


def _row(label: str, pairs: Sequence[Pair]) -> list[object]:
    costs = [ours.cost / theirs.cost for ours, theirs in pairs if ours.cost and theirs.cost]
    solved = [sum(run.solved for run in side) for side in zip(*pairs, strict=True)]
    algorithms = {theirs.solver for _, theirs in pairs}
    return [
        label,
        algorithms.pop() if len(algorithms) == 1 else None,
        f"{solved[0]} / {solved[1]} of {len(pairs)}",
        _both(pairs, "seconds"),
        geometric_mean(theirs.seconds / ours.seconds for ours, theirs in pairs),
        _both(pairs, "process_seconds"),
        _both(pairs, "mib"),
        _both(pairs, "calls"),
        mean(costs) if costs else None,
    ]


def report(pairs: list[Pair]) -> Iterator[str]:
    def label(pair: Pair) -> str:
        run = pair[0]
        return f"{run.family} {run.size}" if run.family in FAMILIES else run.family

    rows = [_row(name, list(group)) for name, group in groupby(pairs, label)]
    parts = {
        "**Families**": [pair for pair in pairs if pair[0].family in FAMILIES],
        "**Peer's examples**": [pair for pair in pairs if pair[0].family in EXAMPLES],
        "**Other programs**": [pair for pair in pairs if pair[0].family in PROGRAMS],
        "**All**": pairs,
    }
    yield table(_HEADER, [*rows, *(_row(name, part) for name, part in parts.items() if part)])
    if families := parts["**Families**"]:
        both = [pair for pair in families if pair[1].solved]
        ratio = geometric_mean(b.seconds / a.seconds for a, b in both) if both else None
        yield (
            f"- {len(families) - len(both)} of the peer's {len(families)} runs on the families "
            f"count at the limit. Without them the ratio is {cell(ratio)}.\n"
        )
    for run in (run for pair in pairs for run in pair if run.fault):
        yield f"- {run.solver} on {run.family} {run.size}, seed {run.seed}: {run.fault}\n"


def slow_samplers(peer: Path, seeds: int, limit: float, delay: float) -> Iterator[str]:
    """The peer gets whichever algorithm solves more runs, and then whichever is faster."""
    rows = []
    for family, size in ((name, n) for name, (_, sizes) in FAMILIES.items() for n in sizes[:2]):
        ours, *others = (
            [measure(family, size, seed, solver, peer, limit, delay) for seed in range(seeds)]
            for solver in ("pddlx", "adaptive", "incremental")
        )
        theirs = min(others, key=lambda runs: sum(run.seconds - limit * run.solved for run in runs))
        pairs = list(zip(ours, theirs, strict=True))
        share = sum(run.stream_seconds or 0 for run in ours) / sum(run.seconds for run in ours)
        figures = (_both(pairs, field) for field in ("seconds", "draws", "calls"))
        rows.append([*_row(f"{family} {size}", pairs)[:3], f"{share:.0%}", *figures])
    yield table((*_HEADER[:3], "In streams", "Solve s", "Draws", "Calls"), rows)


def plot(pairs: list[Pair], limit: float, file: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    fields = {"seconds": "Solve time (s)", "process_seconds": "Whole-process time (s)"}
    for axes, (field, name) in zip(figure.subplots(1, 2, sharey=True), fields.items(), strict=True):
        for side, solver in zip(zip(*pairs, strict=True), ("pddlx", "PDDLStream"), strict=True):
            times = sorted(getattr(run, field) for run in side if run.solved)
            counts = [*range(1, len(times) + 1), len(times)]
            axes.step([*times, max([limit, *times])], counts, where="post", label=solver)
        axes.set(xscale="log", xlabel=name, ylim=(0, len(pairs) * 1.03))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel(f"Runs solved, of {len(pairs)}")
    figure.axes[1].legend(loc="lower right")
    figure.savefig(file, dpi=110)
