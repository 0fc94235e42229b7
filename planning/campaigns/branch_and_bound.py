"""Best-first branch and bound (Gaines et al., PlanRob 2017), forward in time from the empty plan.

As in the paper, one search branches on activities. It dives to a whole plan from each node that it
takes, so that it is anytime. Since it chooses one way to do an activity, it can prove nothing.
"""

from __future__ import annotations

from collections.abc import Iterator
from operator import itemgetter, neg
from typing import NamedTuple, TypeAlias

from ..numeric.machine import Move, State
from ..search.best_first import ClosedList, best_first
from ..search.open_lists import Diving, PriorityQueue
from .drafts import Drafter
from .objective import Value
from .problem import ScoredProblem
from .schedule_builder import Activity, Schedule, ScheduleBuilder, Timing, activity_for

_MOST_NODES = 250_000

Trail: TypeAlias = "tuple[Trail, list[Move]] | None"


class _ActivityNode(NamedTuple):
    """`priority` is minus the parent's upper bound. `detours` counts the children passed over."""

    priority: Value
    detours: int
    schedule: Schedule
    state: State
    trail: Trail


def _moves(trail: Trail) -> list[Move]:
    parts: list[list[Move]] = []
    while trail is not None:
        parts.append(trail[1])
        trail = trail[0]
    return [move for part in reversed(parts) for move in part]


def _is_promising(problem: ScoredProblem, hope: Value | None) -> bool:
    return hope is not None and (problem.best is None or hope > problem.best.value)


def by_activities(problem: ScoredProblem) -> Iterator[None]:
    """Branch on whole activities, and dive from each node by the most gain for the effort."""
    guide, start, drafter = problem.guide, problem.start, Drafter(problem)
    assert start
    activities = list(map(activity_for, guide.candidates))
    activities += [Activity(hard_goal) for hard_goal in guide.hard_goals]
    activities += [Activity(periodic=periodic) for periodic in guide.periodics]
    seen: set[tuple[Schedule, State]] = set()
    open_list = Diving(PriorityQueue[_ActivityNode](itemgetter(slice(2))))

    def expand(node: _ActivityNode) -> Iterator[_ActivityNode | None]:
        _, detours, schedule, state, trail = node
        if not (_is_promising(problem, hope := problem.upper_bound.of(state)) and hope):
            return
        builder = ScheduleBuilder(problem, schedule, state, [])
        builder.finish()
        short, value = problem.objective.judge(builder.state)
        if not short:
            problem.offer(value, _moves((trail, builder.moves)))
        children: list[tuple[tuple[float, ...], State, Trail]] = []
        before = problem.objective.judge(state)[1]
        for activity in activities:
            builder = ScheduleBuilder(problem, schedule, state, [])
            if builder.follow(activity) and builder.moves and (schedule, builder.state) not in seen:
                seen.add((schedule, builder.state))
                effort = sum(guide.effort[move.operator] for move in builder.moves)
                gains = zip(problem.objective.judge(builder.state)[1], before, strict=True)
                rates = tuple(float(a - b) / effort for a, b in gains)
                children.append((rates, builder.state, (trail, builder.moves)))
            yield None
        children.sort(key=itemgetter(0), reverse=True)
        for place, (_, after, longer) in enumerate(children, detours):
            child = _ActivityNode(tuple(map(neg, hope)), place, schedule, after, longer)
            if place == detours:
                open_list.next = child
            else:
                yield child

    schedules = [drafter.schedule(each, full=full) for full in (True, False) for each in Timing]
    trail = (None, list(problem.done))
    starts = [_ActivityNode((), 0, each, start, trail) for each in dict.fromkeys(schedules[:6])]
    for _ in best_first(starts, expand, open_list, ClosedList()):
        if len(seen) >= _MOST_NODES:
            return
        yield
