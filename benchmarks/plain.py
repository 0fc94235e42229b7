"""The CPU time of `plan` on plain PDDL, beside that of Fast Downward's own driver."""

from __future__ import annotations

import math
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean

from .large_tasks import write_large_tasks
from .tables import table

_REPEATS = 3


def _cpu_seconds(command: list[str | Path]) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    with tempfile.TemporaryDirectory() as scratch:
        before = used()
        subprocess.run(command, cwd=scratch, check=True, capture_output=True)
        return used() - before


def _pair(folder: Path) -> tuple[float, float]:
    """The least of a few runs of each, taken in turn."""
    spec = find_spec("up_fast_downward")
    driver = Path(str(spec and spec.origin)).parent / "downward/fast-downward.py"
    files = [folder.resolve() / "domain.pddl", folder.resolve() / "problem.pddl"]
    ours = theirs = math.inf
    for _ in range(_REPEATS):
        ours = min(ours, _cpu_seconds([Path(sys.executable).with_name("plan"), *files]))
        theirs = min(
            theirs, _cpu_seconds([sys.executable, driver, "--alias", "lama-first", *files])
        )
    return ours, theirs


def report(tasks: Path) -> Iterator[str]:
    """`tasks` holds one folder a task, each with domain.pddl and problem.pddl."""
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as scratch:
        write_large_tasks(Path(scratch))
        for label, folder in (("given", tasks), ("large", Path(scratch))):
            pairs = {p.parent.name: _pair(p.parent) for p in sorted(folder.glob("*/problem.pddl"))}
            ours, theirs = map(sum, zip(*pairs.values(), strict=True))
            ratios = {name: a / b for name, (a, b) in pairs.items()}
            worst = max(ratios, key=ratios.__getitem__)
            mean = geometric_mean(ratios.values())
            rows.append(
                [
                    label,
                    len(pairs),
                    ours,
                    theirs,
                    ours / theirs,
                    mean,
                    f"{ratios[worst]:.2f} ({worst})",
                ]
            )
    yield table(["Tasks", "Count", "pddlx s", "Driver s", "Ratio", "Geometric mean", "Worst"], rows)
