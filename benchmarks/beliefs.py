"""Planning under uncertainty: hierarchy beside flat plans, and how often a declared goal holds."""

from __future__ import annotations

import os
import time
from collections import Counter
from collections.abc import Iterator
from statistics import mean
from typing import Any, NamedTuple
from unittest.mock import patch

from pddlx.execution import RunOptions, run
from pddlx.execution.uncertainty.envelope import Envelope
from pddlx.language import Task, read_task

from .runs import ROOT
from .tables import table

_CALIBRATED = (
    ("tidy", "one"),
    ("tidy", "find"),
    ("explorer", "name-room"),
    ("explorer", "magazine"),
    ("explorer", "fetch"),
)


class _Timing(NamedTuple):
    planning: float
    whole: float
    searches: int
    steps: int


def _shipped(domain: str, problem: str) -> Task:
    return read_task(
        ROOT / "domains" / domain / "domain.pddl", ROOT / "problems" / domain / f"{problem}.pddl"
    )


def _timed(task: Task, policy: str, seed: int) -> _Timing:
    """Planning is all that the policy does between steps: compiling, searching and monitoring."""
    choose, search, seconds, searches = Envelope.choose, Envelope._search, [0.0], [0]

    def clocked(self: Envelope) -> Any:
        began = _cpu()
        try:
            return choose(self)
        finally:
            seconds[0] += _cpu() - began

    def counted(self: Envelope, *args: Any) -> Any:
        searches[0] += 1
        return search(self, *args)

    began = _cpu()
    with patch.object(Envelope, "choose", clocked), patch.object(Envelope, "_search", counted):
        result = run(task, RunOptions(policy=policy, seed=seed))
    assert result.status == "solved", result.reason
    return _Timing(seconds[0], _cpu() - began, searches[0], len(result.executed))


def _cpu() -> float:
    """With that of the engines that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def hierarchy(seeds: int) -> Iterator[str]:
    """Both policies get the same search, and for each seed the same hidden world."""
    task = _shipped("tidy", "ten")
    _timed(_shipped("tidy", "one"), "envelope", 0)
    runs = [[_timed(task, name, seed) for name in ("envelope", "flat")] for seed in range(seeds)]
    means = [_Timing(*map(mean, zip(*side, strict=True))) for side in zip(*runs, strict=True)]
    ratios = [flat.planning / own.planning for own, flat in runs]
    yield f"Ten objects, means of {seeds} seeds, in seconds of CPU.\n"
    yield table(
        ("Policy", "Planning", "Whole run", "Searches", "Steps"),
        [
            ("hierarchical", *map(float, means[0])),
            ("flat", *map(float, means[1])),
            ("flat over hierarchical", *(b / a for a, b in zip(*means, strict=True))),
        ],
    )
    yield f"By seed, planning is {min(ratios):.1f} to {max(ratios):.1f} times faster.\n"
