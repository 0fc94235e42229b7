"""Z3 beside CP-SAT on random halls, with each optimum checked by dynamic programming."""

from __future__ import annotations

import json
import math
import re
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random
from statistics import median

import numpy as np

from .tables import table

DOMAIN = Path(__file__).parents[1] / "domains/zones/domain.pddl"
EXPLORING = 5
_MOST_CHECKED = 14


def hall(seed: int, zones: int) -> list[list[int]]:
    """The distances between a gate and some zones, spread over 140 by 80."""
    rng = Random(seed)
    points = [(rng.uniform(0, 140), rng.uniform(0, 80)) for _ in range(zones + 1)]
    return [[math.ceil(math.dist(a, b)) for b in points] for a in points]


def problem(distances: Sequence[Sequence[int]], starts: Sequence[int]) -> str:
    places = range(len(distances))
    return f"""(define (problem hall) (:domain zones)
      (:objects {" ".join(f"r{k}" for k in range(len(starts)))} - robot
        p0 - place {" ".join(f"p{i}" for i in places[1:])} - zone)
      (:init {" ".join(f"(at r{k} p{start})" for k, start in enumerate(starts))}
        {" ".join(f"(= (distance p{a} p{b}) {distances[a][b]})" for a in places for b in places)})
      (:goal (forall (?z - zone) (explored ?z))) (:metric minimize (total-cost)))"""


def optimum(distances: Sequence[Sequence[int]], starts: Sequence[int]) -> tuple[int, int]:
    """The longest route and the total, by Held and Karp's recursion over the sets of zones."""
    between, zones = np.array(distances, float)[1:, 1:], len(distances) - 1
    sets = np.arange(2**zones)
    routes = []
    for start in starts:
        ending = np.full((2**zones, zones), np.inf)
        ending[2 ** np.arange(zones), range(zones)] = np.add(distances[start][1:], EXPLORING)
        for done in sets[1:]:
            more = np.flatnonzero(~done >> np.arange(zones) & 1)
            arriving = (ending[done][:, None] + between).min(0)[more] + EXPLORING
            ending[done | 1 << more, more] = arriving
        routes.append(np.where(sets, ending.min(1), 0))

    def best(costs: list[np.ndarray], join: np.ufunc) -> int:
        shared = costs[0]
        for own in costs[1:]:
            parts = ((whole, sets[sets & whole == sets]) for whole in sets)
            shared = np.array(
                [join(own[part], shared[whole ^ part]).min() for whole, part in parts]
            )
        return int(shared[-1])

    longest = best(routes, np.maximum)
    return longest, best([np.where(own <= longest, own, np.inf) for own in routes], np.add)


def _solved(text: str, engine: str, limit: float) -> tuple[tuple[int, ...], bool, float]:
    """The two objectives, whether they are proved, and the CPU seconds of the whole command."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "problem.pddl")).write_text(text)
        flags = ["--engine", engine, "--optimal", "--time-limit", str(limit), "--format", "json"]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, "-m", "pddlx.cli", DOMAIN, file, *flags]
        result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    value = tuple(map(int, re.findall(r"\d+", result["notes"][-1])[:2]))
    return value, result["optimal"], seconds


def report(sizes: Sequence[int], robots: int, seeds: int, limit: float) -> Iterator[str]:
    rows = []
    for zones in sizes:
        runs: dict[str, list[tuple[bool, float]]] = {"z3": [], "cp-sat": []}
        for seed in range(seeds):
            task = hall(seed, zones), [0] * robots
            known = optimum(*task) if zones <= _MOST_CHECKED else None
            for engine, own in runs.items():
                value, is_proved, seconds = _solved(problem(*task), engine, limit)
                known = known or (value if is_proved else None)
                assert value == known or not is_proved, f"{engine}, {zones}, {seed}: not {known}"
                own.append((is_proved, seconds if is_proved else math.inf))
        row: list[object] = [robots, zones]
        for own in runs.values():
            seconds = [each for _, each in own]
            figures = (
                f"over {limit:g}" if s > limit else s for s in (median(seconds), max(seconds))
            )
            row += [f"{sum(is_proved for is_proved, _ in own)} of {seeds}", *figures]
        rows.append(row)
    columns = [name for e in ("Z3", "CP-SAT") for name in (f"{e} proves", "Median, s", "Most, s")]
    yield table(("Robots", "Zones", *columns), rows)
