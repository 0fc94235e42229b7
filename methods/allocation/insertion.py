"""Finds good routes quickly by ruin and recreate, which gives the exact solvers a bound to beat."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from random import Random

from ...seams.solvers import Meter
from .routing import Incumbent, Routes, Routing

_ROUNDS_PER_JOB = 40
_MOST_REMOVED = 8
_SLACK = 0.03
"""By this share the first round may make the routes worse. It falls to nothing in the last."""


def insert_and_improve(incumbent: Incumbent, meter: Meter, seed: int) -> None:
    """Offer the incumbent the routes that are found. With dead ends there may be none."""
    routing, rng = incumbent.routing, Random(seed)
    jobs = range(routing.job_count)
    stops = [
        [[s for s, j in enumerate(t.jobs) if j == job] for job in jobs] for t in routing.tables
    ]
    if (current := _inserted(routing, stops, [[] for _ in routing.tables], jobs)) is None:
        return
    incumbent.offer(best := current)
    rounds = _ROUNDS_PER_JOB * routing.job_count
    for left in range(rounds, 0, -1):
        meter.check()
        removed = _ruined(routing, current, rng)
        kept = [
            [stop for stop in route if table.jobs[stop] not in removed]
            for table, route in zip(routing.tables, current, strict=True)
        ]
        if found := _inserted(routing, stops, kept, removed):
            if _score(routing, found) <= _score(routing, current) * (1 + _SLACK * left / rounds):
                current = found
            best = min(best, found, key=routing.value)
        if left % 200 == 1:
            incumbent.offer(best)


def _score(routing: Routing, routes: Routes) -> float:
    """The sum counts a little, since shorter routes leave room to relieve the longest."""
    longest, total = routing.value(routes)
    return longest + total / (2 * len(routes))


def _ruined(routing: Routing, routes: Routes, rng: Random) -> list[int]:
    """Some jobs in a random order, which are either neighbours or taken from anywhere."""
    size = rng.randint(1, min(_MOST_REMOVED, routing.job_count))
    if rng.random() < 0.5:
        return rng.sample(range(routing.job_count), size)
    table, stop = rng.choice(
        [(t, s) for t, r in zip(routing.tables, routes, strict=True) for s in r]
    )
    near = sorted((cost, b) for b, cost in enumerate(table.legs[stop]) if b and cost is not None)
    jobs = list(dict.fromkeys([table.jobs[stop], *(table.jobs[b] for _, b in near)]))[:size]
    return rng.sample(jobs, len(jobs))


def _inserted(
    routing: Routing, stops: list[list[list[int]]], routes: Routes, jobs: Iterable[int]
) -> Routes | None:
    """Puts each job where it does the least harm. `stops` lists them by agent and job."""
    found = [table.length(route) for table, route in zip(routing.tables, routes, strict=True)]
    lengths = [length for length in found if length is not None]
    if len(lengths) < len(found):
        return None
    for job in jobs:
        best, longest = None, max(lengths)
        for agent, (_, legs) in enumerate(routing.tables):
            for stop in stops[agent][job]:
                for index, (a, b) in enumerate(pairwise([0, *routes[agent], 0])):
                    if (there := legs[a][stop]) is None or (on := legs[stop][b]) is None:
                        continue
                    more = there + on - (legs[a][b] or 0)
                    option = max(longest, lengths[agent] + more), more, agent, index, stop
                    if best is None or option < best:
                        best = option
        if best is None:
            return None
        _, more, agent, index, stop = best
        routes[agent].insert(index, stop)
        lengths[agent] += more
    return routes
