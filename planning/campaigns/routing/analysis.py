"""Finds the vehicles of a task, their places and roads, and the visits that a tour may make.

Atoms that some step mentions together belong to one *vehicle*, and each combination of them that
can be reached is a *place*: a site, an attitude, or an attitude with an instrument switched on.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ...numeric.terms import Condition, Some, parts_of
from ...search.space import mask, members
from ..problem import ScoredProblem
from .steps import Step, Steps

_MOST_PLACES = 4000
_MOST_ARCS_A_STEP = 20
_FEWEST_ARCS_REFUSED = 300_000


class Unsuited(Exception):
    """The task has no structure that a tour could use, or too large a one."""


class Arc(NamedTuple):
    """A step from one place to another, or to the same."""

    start: int
    end: int
    step: Step


@dataclass
class Visit:
    """Something to do on a tour, by any one of `arcs`, which all lead to the place `end`."""

    vehicle: int
    end: int
    reaches: tuple[int, ...] = ()
    follows: tuple[int, ...] = ()
    claims: tuple[int, ...] = ()
    arcs: list[Arc] = field(default_factory=list)


class Analysis:
    """A problem as vehicles that make visits, one vehicle after the other. Raises `Unsuited`.

    Visit `v` is the finish of vehicle `v`, which leads to the start of the next one. `roads` may be
    taken at any time, and `single_roads` only once. `goals` has the milestones of each goal that
    tours can reach, and `is_complete` says that no goal or operator had to be left out.
    """

    def __init__(self, problem: ScoredProblem) -> None:
        model, self._meter = problem.model, problem.meter
        # A constraint that a plan can only break is left to the decoding, which takes every step.
        if model.axioms or any(set(change.adds) - set(model.fatal) for change in model.watch):
            raise Unsuited
        self.steps = steps = Steps(problem)
        if (goal := steps.goal) is None:
            raise Unsuited
        self.milestone_count, self.required = len(model.atoms), goal.follows
        self._aliases: dict[int, list[int]] = defaultdict(list)
        wishes = dict.fromkeys(each.condition for _, own in model.goal_sets for each in own)
        self.goals = {w: own for w in wishes if (own := self._milestones_of(w)) is not None}
        self.is_complete = steps.is_complete and all(
            wish is False or wish in self.goals for wish in wishes
        )
        usable = [s for s in steps.steps if not any(m in goal.claims for m in s.reaches)]
        self._wanted = {*goal.follows, *self._aliases, *(m for s in usable for m in s.follows)}
        self._wanted.update(m for own in self.goals.values() for m in own)
        self._claimed = {milestone for step in usable for milestone in step.claims}
        limited = steps.resources.limited
        self._refills = [any(_refills(u) for u in own[:limited]) for own in steps.profiles]
        self.starts: list[int] = []
        self.place_count = 0
        self.roads: list[Arc] = []
        self.single_roads: list[Arc] = []
        self.visits: list[Visit] = []
        stops: list[Visit] = []
        assert problem.start
        start = problem.start[0] & ~mask(steps.milestones)
        for atoms, own in _vehicles(usable, start, goal):
            places, arcs = self._explore(start & atoms, own)
            stops += self._add_vehicle(places, arcs, goal._replace(true=goal.true & atoms))
        for finish, place in zip(self.visits, self.starts[1:] + self.starts[:1], strict=True):
            finish.end = place
        self.visits += stops

    def _milestones_of(self, goal: Condition) -> tuple[int, ...] | None:
        """A choice between milestones gets a number of its own, which each of them reaches."""
        found: list[int] = []
        for part in parts_of(goal):
            choices = part.parts if isinstance(part, Some) else (part,)
            if any(map(self.steps.is_settled, choices)):
                continue
            if not all(map(self.steps.is_reached_by, choices)):
                return None
            atoms: list[int] = [choice.atom for choice in choices]  # pyright: ignore[reportAttributeAccessIssue]
            found.append(self.milestone_count if atoms[1:] else atoms[0])
            for atom in atoms if atoms[1:] else ():
                self._aliases[atom].append(self.milestone_count)
            self.milestone_count += len(atoms) > 1
        return tuple(found)

    def _explore(self, start: int, steps: list[Step]) -> tuple[dict[int, int], list[Arc]]:
        """The number of each place, by its atoms, and the arcs between them."""
        demand = Counter(step.true for step in steps)
        sharers = Counter(atom for true in demand for atom in members(true))
        keys = {true: min(members(true), key=sharers.__getitem__, default=-1) for true in demand}
        filed: dict[int, list[Step]] = defaultdict(list)
        for step in steps:
            filed[keys[step.true]].append(step)
        places, queue, arcs = {start: self.place_count}, [start], list[Arc]()
        for bits in queue:
            self._meter.check()
            here = places[bits]
            for atom in (-1, *members(bits)):
                for step in filed.get(atom, ()):
                    if bits & step.true == step.true and not bits & step.false:
                        if (there := places.get(after := bits & ~step.deletes | step.adds)) is None:
                            there = places[after] = self.place_count + len(places)
                            queue.append(after)
                        arcs.append(Arc(here, there, step))
            most = max(_FEWEST_ARCS_REFUSED, _MOST_ARCS_A_STEP * len(steps))
            if self.place_count + len(places) > _MOST_PLACES or len(arcs) > most:
                raise Unsuited
        self._meter.work += 3 * len(arcs)
        return places, arcs

    def _add_vehicle(self, places: dict[int, int], arcs: list[Arc], goal: Step) -> list[Visit]:
        """Add its finish and its roads, and return its other visits."""
        vehicle = len(self.starts)
        self.starts.append(self.place_count)
        self.place_count += len(places)
        ends = {n for b, n in places.items() if b & goal.true == goal.true and not b & goal.false}
        finish = Visit(vehicle, 0, arcs=[Arc(end, end, goal) for end in sorted(ends)])
        self.visits.append(finish)
        if not ends:
            raise Unsuited
        arcs, closing = _without_closing(arcs, goal)
        if closing := [arc for arc in closing if arc.end in ends]:
            finish.arcs, finish.reaches = closing, _reached_by_all(closing)
        visits: dict[object, Visit] = {}
        twins, last_legs, has_way_home = Counter[object](), list[Arc](), False
        for arc in arcs:
            start, end, step = arc
            is_wanted = not self._wanted.isdisjoint(step.reaches)
            if is_wanted or self._refills[step.profile]:
                kind = (end, step.reaches, step.follows, step.claims, self._refills[step.profile])
                twins[kind, start] += 1
                if (key := (kind, twins[kind, start])) not in visits:
                    aliases = (a for m in step.reaches for a in self._aliases.get(m, ()))
                    visits[key] = Visit(vehicle, end, (*step.reaches, *aliases), *kind[2:4])
                visits[key].arcs.append(arc)
            if start == end or step.follows:
                continue
            if not step.claims and self._claimed.isdisjoint(step.reaches):
                self.roads.append(arc)
                has_way_home |= end in ends
            elif not is_wanted:
                self.single_roads.append(arc)
            elif end in ends:
                last_legs.append(arc)
        if closing or has_way_home or len(ends) == len(places):
            return list(visits.values())
        # The way home is itself a visit, so it is kept for the end.
        finish.arcs += last_legs
        kept = {milestone for arc in last_legs for milestone in arc.step.claims}
        if last_legs:
            finish.reaches = _reached_by_all(last_legs)
        return [visit for visit in visits.values() if kept.isdisjoint(visit.reaches)]


def _without_closing(arcs: list[Arc], goal: Step) -> tuple[list[Arc], list[Arc]]:
    """Set apart the steps that the goal needs and that end all travel, such as to park.

    They come last, so the other arcs no longer claim what these reach.
    """
    moves = [arc.step for arc in arcs if arc.start != arc.end]
    counts = Counter(m for step in moves for m in step.claims if m not in step.reaches)
    ending = {milestone for milestone, count in counts.items() if 2 * count > len(moves)}
    closing = [arc for arc in arcs if not ending.isdisjoint(arc.step.reaches)] if ending else []
    if not any(m in goal.follows for arc in closing for m in arc.step.reaches):
        return arcs, []
    rest = [
        Arc(start, end, step._replace(claims=tuple(m for m in step.claims if m not in ending)))
        for start, end, step in arcs
        if ending.isdisjoint(step.reaches)
    ]
    return rest, closing


def _reached_by_all(arcs: list[Arc]) -> tuple[int, ...]:
    return tuple(sorted(set(arcs[0].step.reaches).intersection(*(a.step.reaches for a in arcs))))


def _refills(use: tuple[float, ...]) -> bool:
    """Whether a step can leave a resource lower than it found it."""
    amount, least, deadline, _ = use
    return amount < 0 and least < deadline


def _vehicles(steps: list[Step], init: int, goal: Step) -> Iterator[tuple[int, list[Step]]]:
    """The atoms of each vehicle, and its steps. Every vehicle can take one that has no atoms."""
    groups: list[int] = []
    scopes = [step.true | step.false | step.adds | step.deletes for step in steps]
    for scope in filter(None, dict.fromkeys(scopes)):
        if not any(scope & group == scope for group in groups):
            joined = scope | sum(group for group in groups if group & scope)
            groups = [group for group in groups if not group & scope] + [joined]
    groups = sorted(groups, key=lambda group: group & -group) or [0]
    # Atoms that no usable step touches stay as they are, which the first vehicle's finish checks.
    groups[0] |= (init | goal.true | goal.false) & ~sum(groups)
    for group in groups:
        yield group, [s for s, scope in zip(steps, scopes, strict=True) if scope & group == scope]
