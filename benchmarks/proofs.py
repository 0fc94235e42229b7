"""The proof of optimality beside a memoised brute force, on small random campaign tasks."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from random import Random

from pddlx.language import Source, read_task

from .small_campaigns import SHAPES, brute_force
from .tables import table


def _proved(text: str, limit: float) -> tuple[tuple[float, ...] | None, float]:
    """The value that `plan --optimal` proves, if any, and the seconds of its whole process."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "task.pddl")).write_text(text)
        flags = ["--optimal", "--time-limit", str(limit), "--format", "json"]
        started = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "pddlx.cli", file, *flags], capture_output=True, check=True
        )
        seconds = time.perf_counter() - started
    result = json.loads(done.stdout)
    campaigns = sorted(read_task(Source(text)).campaigns, key=lambda each: -each.priority)
    own = {each["name"]: each["score"] for each in result["campaigns"]}
    scores = dict.fromkeys((campaign.priority for campaign in campaigns), 0)
    for campaign in campaigns:
        scores[campaign.priority] += own[campaign.name]
    return (*scores.values(), -result["cost"]) if result["optimal"] else None, seconds


def proofs(seeds: range, limit: float, names: list[str]) -> Iterator[str]:
    rows = []
    for shape, size in SHAPES.items():
        for seed in seeds if not names or shape.__name__ in names else ():
            task, started = shape(Random(seed), size), time.perf_counter()
            best, states = brute_force(task)
            theirs = time.perf_counter() - started
            value, ours = _proved(task.text, limit)
            assert value in (None, best), f"{shape.__name__} {seed}: {value}, not {best}"
            ratio = ours / theirs if value else None
            rows.append((shape.__name__, size, seed, f"{states:,}", theirs, ours, ratio))
    yield table(("Shape", "Goals", "Seed", "States", "Brute force, s", "pddlx, s", "Ratio"), rows)
