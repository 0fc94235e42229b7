"""The three missions of Plaku (2012) for a car with trailers, in the shipped yard."""

from __future__ import annotations

import re
import statistics
import time
from collections.abc import Iterator, Sequence
from itertools import permutations
from pathlib import Path

from pddlx.api import load, solve

from .tables import table

ROOT = Path(__file__).parents[1]
REGIONS = "adfbgche"


def _in_strict_order() -> str:
    formula = "(and)"
    for index, region in reversed(list(enumerate(REGIONS))):
        later = " ".join(f"(not (in {each}))" for each in REGIONS[index:])
        formula = f"(until (and {later}) (and (in {region}) {formula}))"
    return formula


def _any_three() -> str:
    distinct = " ".join(f"(not (= ?{a} ?{b}))" for a, b in permutations("ijk", 2) if a < b)
    formula = "(and)"
    for name in reversed("ijkij"):
        formula = f"(eventually (and (in ?{name}) {formula}))"
    return f"(exists (?i ?j ?k - region) (and {distinct} {formula}))"


MISSIONS = {
    "Eight in strict order": _in_strict_order(),
    "Any i, j, k, i, j": _any_three(),
    "Eight in any order": "(forall (?r - region) (eventually (in ?r)))",
}


def problem(mission: str, trailers: int) -> str:
    """The shipped yard, with one mission and a start from which the longest train fits."""
    text = (ROOT / "problems/trailers/eight-regions.pddl").read_text()
    text = re.sub(r'\(survey ".*"\)', f'(survey "{mission}")', text)
    text = re.sub(r"\(:temporal-goal .*", "(:goal (done survey))", text)
    text = re.sub(r"\(start \(.*?\)\)", "(start (-27.5 -7 1.5708))", text)
    return re.sub(r":trailers \d+", f":trailers {trailers}", text)


def report(trailers: Sequence[int], seeds: int, limit: float) -> Iterator[str]:
    rows = []
    for name, mission in MISSIONS.items():
        for count in trailers:
            task = load(ROOT / "domains/trailers/domain.pddl", problem(mission, count))
            seconds, durations = list[float](), list[float]()
            for seed in range(seeds):
                started = time.process_time()
                result = solve(task, seed=seed, time_limit=limit)
                seconds.append(time.process_time() - started)
                durations += [float(result.cost)] if result.cost is not None else []
            driven = statistics.median(durations) if durations else None
            solved = f"{len(durations)} of {seeds}"
            rows.append((name, count, solved, statistics.median(seconds), max(seconds), driven))
    yield table(("Mission", "Trailers", "Solved", "Median, s", "Most, s", "Drive, s"), rows)
