"""Seeded problems for the shipped orbiter domain."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from random import Random

from pddlx.language import Source, read_task
from pddlx.planning.attachments.answers import AttachmentCache
from pddlx.planning.campaigns.problem import ScoredProblem
from pddlx.planning.limits import Meter
from pddlx.plugins.runtime import Runtime

from .campaign_runs import run
from .tables import table

DOMAIN = Path(__file__).resolve().parents[1] / "domains/orbiter/domain.pddl"
DAY = 1440
_ATTITUDES = ["sun", "earth", *(f"a{number}" for number in range(14))]
_OBSERVATIONS_A_DAY = 2000 / 28


def problem(observations: int = 2000, seed: int = 0, campaigns: int = 58) -> str:
    """The mission lasts four weeks for 2,000 observations, and in proportion for other counts."""
    rng, days = Random(seed), math.ceil(observations / _OBSERVATIONS_A_DAY - 1e-9)
    end = days * DAY
    objects = {
        "attitude": _ATTITUDES[2:],
        "theme": [f"t{number}" for number in range(campaigns)],
        "observation": [f"o{number}" for number in range(observations)],
        "pass": [f"p{number}" for number in range(days)],
    }
    lines = [
        f"; {observations} observations in {campaigns} campaigns, over {days} days.",
        "(define (problem orbiter) (:domain orbiter)",
        "  (:objects"
        + "".join(f"\n    {' '.join(names)} - {kind}" for kind, names in objects.items())
        + ")",
        f"  (:init (pointing sun) (= (time) 0) (= (end) {end})",
        "    (= (energy) 40000) (= (battery) 40000) (= (data) 0) (= (memory) 6000)",
        *_slews(rng),
    ]
    for day in range(days):
        opens = day * DAY + rng.randint(900, 1140)
        numbers = _numbers(f"p{day}", opens=opens, closes=opens + 300, minutes=180)
        lines.append(f"    {numbers} {_numbers(f'p{day}', volume=rng.randint(30, 50) * 100)}")
    # A campaign belongs to one instrument, which has its own attitudes, power and data rate.
    themes = [
        (rng.sample(_ATTITUDES[2:], 2), rng.randint(20, 120), rng.uniform(1, 8))
        for _ in range(campaigns)
    ]
    for number in range(observations):
        theme, minutes, name = number % campaigns, rng.randint(10, 45), f"o{number}"
        attitudes, watts, rate = themes[theme]
        length = minutes + rng.randint(30, 480)
        opens = rng.randint(0, end - length)
        numbers = _numbers(
            name,
            opens=opens,
            closes=opens + length,
            minutes=minutes,
            watts=watts,
            volume=round(rate * minutes * rng.uniform(0.7, 1.3)),
            merit=rng.randint(1, 9),
        )
        facts = f"(part-of {name} t{theme}) (needs {name} {rng.choice(attitudes)})"
        lines.append(f"    {facts} {numbers}")
    lines[-1] += ")"
    lines.append("  (:goal (pointing earth))")
    share = observations // campaigns
    for theme in range(campaigns):
        first = rng.randint(4, 10)
        utility = f"({2 * first} {first + first // 2} {first})"
        counts = f" :min {share // 10}" * (theme % 7 == 0 and share >= 10)
        counts += f" :max {share // 2 + 1}" * (theme % 3 == 0)
        lines += [
            f"  (:campaign c{theme} :for (?o - observation) :where (part-of ?o t{theme})",
            f"    :goal (observed ?o) :weight (merit ?o) :utility {utility}{counts})",
        ]
    return "\n".join([*lines, "  (:metric minimize (time)))\n"])


def report(sizes: Iterable[int], seed: int, limit: float) -> Iterator[str]:
    """Each size through the command. The bound is worked out again, in exact arithmetic."""
    rows = []
    for size in sizes:
        ours = run(DOMAIN.read_text(), text := problem(size, seed), limit)
        task, meter = read_task(DOMAIN, Source(text, "problem.pddl")), Meter()
        answers = AttachmentCache(task, Runtime(task, (), 0), meter)
        bound = ScoredProblem(task, answers, meter).bounds.proved_bound()
        gap = f"{1 - ours.score / bound:.1%}"
        rows.append((size, ours.score, bound, gap, ours.first_plan, ours.seconds, ours.mebibytes))
    yield table(("Observations", "Score", "Bound", "Gap", "First plan, s", "End, s", "MiB"), rows)


def _slews(rng: Random) -> list[str]:
    """A slew takes a minute to settle, and turns 20 degrees a minute."""
    angles = {name: (rng.uniform(0, 150), rng.uniform(0, 90)) for name in _ATTITUDES}
    return [
        "    "
        + " ".join(
            f"(= (slew-time {a} {b}) {1 + math.ceil(math.dist(angles[a], angles[b]) / 20)})"
            for b in _ATTITUDES
            if b != a
        )
        for a in _ATTITUDES
    ]


def _numbers(name: str, **values: int) -> str:
    return " ".join(f"(= ({function} {name}) {value})" for function, value in values.items())
