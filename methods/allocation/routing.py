"""Defines allocation as a routing problem over whole numbers, and keeps its best solution."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

Routes = list[list[int]]
"""For each agent, the stops that it makes after its start."""


class Table(NamedTuple):
    """What one agent can do. A *stop* is a job with the state in which it leaves the agent.

    `jobs` has the job of each stop, and -1 for stop 0, which is the start. `legs[a][b]` is the cost
    of going on from stop `a` and making stop `b`, or `None` if that cannot be done. A leg to stop 0
    ends the route, and costs what the agent's own goal does.
    """

    jobs: Sequence[int]
    legs: Sequence[Sequence[int | None]]

    def arcs(self) -> Iterator[tuple[int, int, int]]:
        """Yield each leg that can be done, with its cost."""
        for a, row in enumerate(self.legs):
            yield from ((a, b, cost) for b, cost in enumerate(row) if cost is not None)

    def length(self, route: Sequence[int]) -> int | None:
        """Return the cost of a route, or `None` if it cannot be done."""
        costs = [self.legs[a][b] for a, b in pairwise([0, *route, 0])]
        return None if None in costs else sum(filter(None, costs))


@dataclass(frozen=True)
class Routing:
    """Jobs, numbered from 0, of which each must be on the route of one agent."""

    job_count: int
    tables: Sequence[Table]

    def value(self, routes: Routes) -> tuple[int, int]:
        """Return what is minimised: first the longest route, and then the sum of all."""
        lengths = [t.length(route) or 0 for t, route in zip(self.tables, routes, strict=True)]
        return max(lengths), sum(lengths)

    def twins(self) -> Iterator[tuple[int, int]]:
        """Yield each agent after the last one before it that has the same table."""
        for agent, table in enumerate(self.tables):
            if same := [other for other in range(agent) if self.tables[other] == table]:
                yield same[-1], agent

    def canonical(self, routes: Routes) -> Routes:
        """Return the routes with those of interchangeable agents in order of their lowest job."""
        result = list(routes)
        for agent, table in enumerate(self.tables):
            same = [other for other, each in enumerate(self.tables) if each == table]
            firsts = sorted(
                (min((table.jobs[stop] for stop in routes[other]), default=self.job_count), other)
                for other in same
            )
            result[agent] = routes[firsts[same.index(agent)][1]]
        return result


def follow(successors: dict[int, int]) -> list[int]:
    """Return the route that goes from stop 0 along the chosen legs."""
    route = [successors[0]]
    while route[-1]:
        route.append(successors[route[-1]])
    return route[:-1]


class Incumbent:
    """The best routes so far. `on_better` is told of each improvement.

    No routes exist whose longest is below `bound`.
    """

    def __init__(self, routing: Routing, on_better: Callable[[], object] = lambda: None) -> None:
        self.routing, self._on_better = routing, on_better
        self.routes: Routes | None = None
        self.bound = 0

    @property
    def value(self) -> tuple[int, int] | None:
        """The longest of the routes and their sum, if there are any."""
        return None if self.routes is None else self.routing.value(self.routes)

    def offer(self, routes: Routes) -> None:
        """Keep the routes if they are better."""
        if self.value is None or self.routing.value(routes) < self.value:
            self.routes = self.routing.canonical(routes)
            self._on_better()
