"""Tells the planner what is in the way, in the task's own facts, so that a replan goes round it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import shapely

from ...plugins import Object, Observation, State
from ..roadmaps.floor import Points, as_xy, lines
from ..roadmaps.moves import Fact, Move
from ..roadmaps.obstacles import Obstacle, Outline
from ..roadmaps.site import AT_POSE, Site
from ..roadmaps.values import is_point, point_of
from .conflicts import Track

_STANDING = 0.1
"""The speed below which an obstacle is expected to stay."""


class Trip(NamedTuple):
    """The moves that are planned in a row, of which `move` is under way.

    The vehicle goes through `places` by `routes`, among `obstacles` that the task knows of.
    `stops` are the places where this trip and the plan's later ones end.
    """

    move: Move
    places: Sequence[Object]
    routes: Sequence[Points]
    obstacles: tuple[Obstacle, ...]
    stops: Sequence[Object]


class _Report(NamedTuple):
    obstacle: Obstacle
    stands: bool
    true: frozenset[Fact] = frozenset()
    false: frozenset[Fact] = frozenset()


class Reports:
    """What the planner has been told during this trip. None of it cuts off a stop of the plan."""

    def __init__(self, site: Site, taken: Collection[str]) -> None:
        self._site, self._taken = site, set(taken)
        self._reports: list[_Report] = []

    @property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """The obstacles, where they were seen."""
        return tuple(report.obstacle for report in self._reports)

    def withdrawn(self) -> Observation:
        """Forget all, and return the observation that takes it back."""
        old, self._reports = self._reports, []
        return _difference(old, [])

    def blocked(self, track: Track, trip: Trip, state: State, stop: complex) -> Observation:
        """Return what to tell of an obstacle. `stop` is where the vehicle can first stop.

        It is empty if the planner could do nothing with it.
        """
        name, spot = self._fresh("obstacle"), complex(*as_xy(track.position).round(3))
        obstacle = Obstacle(Outline((0j,), track.radius), spot, 0, f"'{name}'")
        report, old = _Report(obstacle, abs(track.velocity) < _STANDING), self._reports
        links = _links(state, *trip.places[:2])
        if links:
            report = report._replace(false=frozenset(self._cut(links, obstacle, trip)))
        elif AT_POSE in state.stored:
            report = report._replace(true=frozenset({(AT_POSE, name, f"{name}-pose")}))
        else:
            return Observation()
        known = {*links, *(fact for each in old for fact in each.false)}
        # Obstacles that were moving are forgotten if that is what leaves a way.
        for kept in old, [each for each in old if each.stands]:
            new = [*kept, report]
            if links:
                left = known.difference(*(each.false for each in new))
                if all(_joins(left, *pair) for pair in pairwise([trip.places[0], *trip.stops])):
                    self._reports = new
                    return _difference(old, new)
            elif self._leaves_ways([each.obstacle for each in new], trip, stop):
                self._reports = new
                return self._relocated(_difference(old, new), name, obstacle, trip, stop)
        return Observation()

    def _leaves_ways(self, obstacles: Sequence[Obstacle], trip: Trip, start: complex) -> bool:
        """Whether the vehicle can still get to each place of the plan that it could get to."""
        before = self._site.roadmap(trip.obstacles)
        after = self._site.roadmap((*trip.obstacles, *obstacles))
        goals = map(point_of, {*trip.places[1:], *trip.stops})
        return all(after.path(start, g) is not None or before.path(start, g) is None for g in goals)

    def _cut(
        self, links: dict[Fact, tuple[Object, ...]], obstacle: Obstacle, trip: Trip
    ) -> Iterator[Fact]:
        """The links whose line the obstacle blocks, and those of the move that passes nearest."""
        point = shapely.Point(as_xy(obstacle.position))
        gaps = [shapely.LineString(as_xy(route)).distance(point) for route in trip.routes]
        nearest = {each.name for each in list(pairwise(trip.places))[gaps.index(min(gaps))]}
        starts, ends = ([point_of(row[side]) for row in links.values()] for side in (0, 1))
        near = (
            shapely.distance(lines(starts, ends), point)
            < obstacle.outline.radius + self._site.radius
        )
        return (
            link for link, cut in zip(links, near, strict=True) if cut or {*link[1:]} == nearest
        )

    def _relocated(
        self, seen: Observation, name: str, obstacle: Obstacle, trip: Trip, stop: complex
    ) -> Observation:
        """Adds the obstacle's objects, and puts the vehicle at a new place."""
        place, old, spot = self._fresh("stop"), trip.move.before, obstacle.position
        here = old[0], *(place if each == trip.places[0].name else each for each in old[1:])
        values = {
            name: obstacle.outline.radius,
            f"{name}-pose": (spot.real, spot.imag),
            place: (stop.real, stop.imag),
        }
        return Observation(
            true=[*seen.true, here],
            false=[*seen.false, old],
            values=values,
            objects=dict.fromkeys(values),
        )

    def _fresh(self, stem: str) -> str:
        names = (f"{stem}-{number}" for number in count(1))
        name = next(each for each in names if self._taken.isdisjoint((each, f"{each}-pose")))
        self._taken.add(name)
        return name


def _difference(old: Sequence[_Report], new: Sequence[_Report]) -> Observation:
    (was_true, was_false), (true, false) = (
        ({f for r in each for f in r.true}, {f for r in each for f in r.false})
        for each in (old, new)
    )
    return Observation(
        true=(true - was_true) | (was_false - false), false=(false - was_false) | (was_true - true)
    )


def _links(state: State, start: Object, goal: Object) -> dict[Fact, tuple[Object, ...]]:
    """The facts between two places of each predicate that joins these two."""
    found = {}
    for name in state.stored:
        if (start, goal) in (rows := state.facts(name)):
            rows = [row for row in rows if all(is_point(each.value) for each in row)]
            found |= {(name, row[0].name, row[1].name): row for row in rows}
    return found


def _joins(links: Collection[Fact], start: Object, goal: Object) -> bool:
    """Whether the links of each predicate lead from one place to another."""
    onwards: dict[tuple[str, str], list[str]] = {}
    for name, tail, head in links:
        onwards.setdefault((name, tail), []).append(head)
    for name in {link[0] for link in links}:
        reached, frontier = set(), {start.name}
        while frontier:
            reached |= frontier
            frontier = {b for a in frontier for b in onwards.get((name, a), ())} - reached
        if goal.name not in reached:
            return False
    return bool(links)


def without_link(state: State, start: Object, goal: Object) -> Observation:
    """Return the observation that two places are not joined after all."""
    return Observation(
        false=[f for f in _links(state, start, goal) if f[1:] == (start.name, goal.name)]
    )
