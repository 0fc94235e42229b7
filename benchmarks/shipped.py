"""The `plan` command on the shipped tasks: the tables of Garrett et al. (2017), and clutter."""

from __future__ import annotations

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from .runs import ROOT
from .tables import cell, table

_ALGORITHMS = {
    "Default": [],
    "Incremental, K = 1": ["--algorithm", "incremental"],
    "Incremental, K = 100": ["--algorithm", "incremental", "--batch", "100"],
    "Focused": ["--algorithm", "focused"],
}
_ROBOT_TASKS = (
    "panda/problem-1", "panda/problem-2-0", "panda/problem-2-8", "panda/problem-2-16",
    "panda/sort-20", "panda/cluttered-bin", "arms/hand-over", "arms/regrasp",
    "stack/problem", "mobile/problem",
)  # fmt: skip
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


def _cpu_seconds(program: Path, task: str, seed: int, cache: str) -> tuple[float, bool]:
    """The time of the command and its children, and whether it found a plan."""
    files = [
        ROOT / "domains" / task.partition("/")[0] / "domain.pddl",
        ROOT / f"problems/{task}.pddl",
    ]
    command = [program, *files, "--seed", str(seed), "--time-limit", "30", "-q"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    environment = os.environ | {"XDG_CACHE_HOME": cache}
    done = subprocess.run(command, capture_output=True, check=False, env=environment)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return sum(after[:2]) - sum(before[:2]), done.returncode == 0


def robot_commands(release: Path, seeds: int) -> Iterator[str]:
    """Both programs take turns on the same files, after a first run that fills their caches."""
    programs, rows, ratios = (Path(sys.executable).with_name("plan"), release), [], []
    for task in _ROBOT_TASKS:
        with tempfile.TemporaryDirectory() as cache:
            cold = [_cpu_seconds(program, task, 0, cache)[0] for program in programs]
            runs = [[_cpu_seconds(p, task, seed, cache) for p in programs] for seed in range(seeds)]
        ours, theirs = (geometric_mean(each[side][0] for each in runs) for side in (0, 1))
        solved = " / ".join(str(sum(each[side][1] for each in runs)) for side in (0, 1))
        ratios.append((ours / theirs, cold[0] / cold[1]))
        rows.append([task, f"{solved} of {seeds}", ours, theirs, *ratios[-1]])
    rows.append(["All", None, None, None, *map(geometric_mean, zip(*ratios, strict=True))])
    yield table(["Task", "Solved", "CPU s", "First release", "Ratio", "With empty caches"], rows)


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
