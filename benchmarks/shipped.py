"""The `plan` command on the shipped tasks: the tables of Garrett et al. (2017), and clutter."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

from .runs import ROOT
from .tables import cell, table

_ALGORITHMS = {
    "Default": [],
    "Incremental, K = 1": ["--algorithm", "incremental"],
    "Incremental, K = 100": ["--algorithm", "incremental", "--batch", "100"],
    "Focused": ["--algorithm", "focused"],
}
_KINEMATICS = ("block-at-1", "block-at-100", "block-at-1000", "gripper-1.5", "gripper-1.01")


def _plan(domain: str, problem: str | Path, *args: object) -> dict[str, Any]:
    """The JSON result, with the time of the whole process and the calls to all streams."""
    files = [ROOT / "domains" / domain / "domain.pddl", ROOT / "problems" / domain / problem]
    command = [Path(sys.executable).with_name("plan"), *files, *args, "--format", "json"]
    started = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, check=False)
    seconds, result = time.perf_counter() - started, json.loads(done.stdout)
    return result | {"seconds": seconds, "calls": sum(result["stats"]["plugin_calls"].values())}


def robot(seeds: int, paper_seeds: int, limit: float) -> Iterator[str]:
    """Solved, and the median seconds and stream calls of those."""
    rows: list[list[str]] = []
    for name in ("1", "2-0", "2-8", "2-16"):
        rows.append([name])
        for flags in _ALGORITHMS.values():
            count = paper_seeds if flags else seeds
            problem = f"problem-{name}.pddl"
            runs = [
                _plan("panda", problem, *flags, "--seed", s, "--time-limit", limit)
                for s in range(count)
            ]
            solved = [run for run in runs if run["status"] == "solved"]
            medians = [
                cell(float(median(r[key] for r in solved)))
                for key in ("seconds", "calls")
                if solved
            ]
            rows[-1].append(" / ".join([f"{len(solved)} of {count}", *medians]))
    yield table(["Problem", *_ALGORITHMS], rows)


def kinematics(limit: float) -> Iterator[str]:
    """Searches, stream calls and seconds, for incremental with K = 1."""

    def entry(problem: str, kind: str) -> str:
        streams = ROOT / f"domains/kinematics/streams-kin-{kind}.pddl"
        flags = ("--algorithm", "incremental", "--time-limit", limit)
        run = _plan("kinematics", f"{problem}.pddl", streams, *flags)
        if run["status"] != "solved":
            return f"over {limit:g} s"
        # The published counts leave out the collision test.
        calls = run["calls"] - run["stats"]["plugin_calls"]["test-apart"]
        return f"{run['stats']['planner_calls']} / {calls:,} / {run['seconds']:.2f}"

    rows = [[problem, *(entry(problem, kind) for kind in "utc")] for problem in _KINEMATICS]
    yield table(["Task", "KIN-U", "KIN-T", "KIN-C"], rows)


def clutter(seeds: int) -> Iterator[str]:
    """The line task, with blocks far away."""
    text = (ROOT / "problems/line/problem.pddl").read_text()
    seconds: dict[int, list[float]] = {0: [], 200: []}
    with tempfile.TemporaryDirectory() as scratch:
        for count in seconds:
            each = range(count)
            more = {
                "(:objects": [f"x{i} - block p{i} - pose" for i in each],
                "(:values": [f"(x{i} 1.0) (p{i} {50 + 2 * i})" for i in each],
                "(:init": [f"(pose-of x{i} p{i}) (at-pose x{i} p{i})" for i in each],
            }
            problem = text
            for section, items in more.items():
                problem = problem.replace(section, " ".join([section, *items]))
            Path(scratch, f"{count}.pddl").write_text(problem)
        for seed in range(seeds):
            for count, times in seconds.items():
                flags = ("--plugin", ROOT / "domains/line/line.py", "--seed", seed)
                times.append(_plan("line", Path(scratch, f"{count}.pddl"), *flags)["seconds"])
    none, many = map(median, seconds.values())
    yield table(["No other blocks, s", "200 others, s", "Ratio"], [[none, many, many / none]])
