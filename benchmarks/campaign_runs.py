"""Runs the command on a task with campaigns, and measures it from outside."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from pddlx.language import read_plan, read_task
from pddlx.validation import validate

_MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:])
print("peak", resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""
"""A child's peak memory starts at its parent's, so a small process stands in between."""


class Run(NamedTuple):
    """The validator's score, the seconds until a plan scored and until the end, and the memory."""

    score: float
    first_plan: float | None
    seconds: float
    mebibytes: float


def run(domain: str, problem: str, limit: float) -> Run:
    """The memory is that of the command's largest process."""
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "domain.pddl"), Path(folder, "problem.pddl")
        for file, text in zip(files, (domain, problem), strict=True):
            file.write_text(text)
        found, first, peak, started = Path(folder, "plan"), None, 0.0, time.perf_counter()
        flags = ("--time-limit", str(limit), "--memory-limit", "2G", "-v", "-o", found)
        command = [
            sys.executable,
            "-c",
            _MEASURED,
            sys.executable,
            "-m",
            "pddlx.cli",
            *files,
            *flags,
        ]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
            assert child.stderr
            for line in child.stderr:
                if first is None and ", score " in line and ", score 0," not in line:
                    first = time.perf_counter() - started
                peak = int(line.split()[1]) / 1024 if line.startswith("peak ") else peak
        seconds = time.perf_counter() - started
        if not found.exists():
            return Run(0, None, seconds, peak)
        verdict = validate(read_task(*files), read_plan(found))
    assert verdict.valid, verdict.reason
    return Run(float(sum(each.score for each in verdict.campaigns)), first, seconds, peak)
