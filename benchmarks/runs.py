"""Starts measured runs, one at a time."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_GRACE = 8
"""Seconds beyond the limit for set-up, and for a solver that is slow to look at the clock."""


@dataclass(frozen=True)
class Run:
    """A run that is not `solved` counts at the limit. What a killed run did is not known."""

    family: str
    size: int
    seed: int
    solver: str
    solved: bool
    seconds: float
    process_seconds: float
    stream_seconds: float | None = None
    mib: float | None = None
    calls: int | None = None
    draws: int | None = None
    """How many of the calls were to samplers."""
    cost: float | None = None
    fault: str | None = None
    """Why its plan is invalid, or the last line of its crash."""


def measure(
    family: str, size: int, seed: int, solver: str, peer: Path, limit: float, delay: float = 0
) -> Run:
    """`solver` is pddlx, or one of PDDLStream's algorithms. Each draw takes `delay` s longer."""
    key = {"family": family, "size": size, "seed": seed, "solver": solver}
    # PDDLStream deletes ./temp, and learns from ./statistics.
    with tempfile.TemporaryDirectory() as scratch:
        output, log = Path(scratch, "result.json"), Path(scratch, "log")
        job = key | {"peer": str(peer), "limit": limit, "delay": delay, "output": str(output)}
        path = os.pathsep.join(filter(None, (str(ROOT), os.environ.get("PYTHONPATH"))))
        environment = os.environ | {"PYTHONPATH": path, "PYTHONHASHSEED": str(seed)}
        for name in ("DISPLAY", "PYTHONDONTWRITEBYTECODE"):
            environment.pop(name, None)
        with log.open("w") as errors:
            job["started"] = time.time()
            process = subprocess.Popen(
                [sys.executable, "-m", "benchmarks.one_run", json.dumps(job)],
                cwd=scratch, env=environment, start_new_session=True,
                stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=errors,
            )  # fmt: skip
        try:
            with suppress(subprocess.TimeoutExpired):
                process.wait(limit + _GRACE)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        crashed = process.wait() > 0
        found = json.loads(output.read_text()) if output.exists() else {}
        fault = found.pop("invalid", None)
        if crashed:
            fault = "crashed: " + log.read_text().strip().rpartition("\n")[2]
    solved = "cost" in found and found["seconds"] <= limit
    if not solved:
        found |= {"seconds": limit, "process_seconds": limit, "cost": None}
    return Run(family, size, seed, solver, solved, **found, fault=fault)
