"""Builds a first draft forward in time, so that annealing need not add hundreds of goals singly."""

from __future__ import annotations

import math
from itertools import islice

from ..limits import Resumable
from ..numeric.machine import State
from ..numeric.model import Operator
from ..numeric.ranges import End
from ..numeric.terms import Slot
from .achievers import GoalCandidate
from .problem import ScoredProblem
from .schedule_builder import Activity, Schedule, ScheduleBuilder, activity_for

_TRIED = 6
_SAMPLE = 200


def greedy_activities(
    problem: ScoredProblem, schedule: Schedule, share: float
) -> Resumable[list[Activity]]:
    """Return goals in an order in which each is reached, and the hard goal still can be after it.

    The next one is that of a few which gives most for its effort. Those few have the earliest
    deadlines, or where these are equal, the shortest routes. Only the `share` of the goals that are
    worth most for their own effort are considered.
    """
    guide, state, chosen = problem.guide, problem.start, list[Activity]()
    assert state
    goals = [c for c in guide.candidates if c.campaign and c.need.condition is not False]
    goals.sort(key=lambda goal: (goal.level, -goal.worth / _own_effort(problem, goal)))
    goals = goals[: math.ceil(share * len(goals))]
    clock, deadlines = _deadlines(problem, goals)
    order = sorted(
        zip(deadlines, goals, strict=True), key=lambda p: (p[0], p[1].level, -p[1].worth)
    )
    left = dict(enumerate(activity_for(candidate) for _, candidate in order))
    must_finish = _finishes(problem, schedule, state)
    while left:
        few = list(islice(left, _SAMPLE if clock is None else _TRIED))
        if clock is None:
            few.sort(key=lambda at, state=state: _remoteness(problem, left[at], state))
            problem.meter.work += 2 * len(few)
        options: list[tuple[tuple[int, float], int, State]] = []
        for at in few[:_TRIED]:
            builder = ScheduleBuilder(problem, schedule, state, [])
            if (candidate := left[at].candidate) and builder.follow(left[at]) and builder.moves:
                effort = sum(guide.effort[move.operator] for move in builder.moves)
                if clock is not None:
                    effort = float(builder.state[1][clock] - state[1][clock]) or effort
                options.append(((-candidate.level, candidate.worth / effort), at, builder.state))
            else:
                del left[at]
        for _, at, after in sorted(options, key=lambda option: option[0], reverse=True):
            activity = left.pop(at)
            if _gains(problem, state, after) and (
                not must_finish or _finishes(problem, schedule, after)
            ):
                state, chosen = after, [*chosen, activity]
                break
        yield
    return chosen


def _own_effort(problem: ScoredProblem, goal: GoalCandidate) -> float:
    return min((problem.guide.effort[operator] for operator in goal.achievers), default=1)


def _remoteness(problem: ScoredProblem, activity: Activity, state: State) -> tuple[int, float]:
    guide, candidate, operator = problem.guide, activity.candidate, activity.operator
    assert candidate
    need = guide.precondition(operator) if operator else candidate.need
    effort = guide.route(need, state).effort + (guide.effort[operator] if operator else 0)
    return candidate.level, effort / (candidate.worth or 1e-9)


def _gains(problem: ScoredProblem, before: State, after: State) -> bool:
    (short, value), (new_short, new_value) = map(problem.objective.judge, (before, after))
    problem.meter.work += 40
    return new_value[:-1] > value[:-1] or new_short < short


def _finishes(problem: ScoredProblem, schedule: Schedule, state: State) -> bool:
    builder = ScheduleBuilder(problem, schedule, state, [])
    builder.finish()
    return problem.guide.goal.holds(*builder.state, ())


def _deadlines(problem: ScoredProblem, goals: list[GoalCandidate]) -> tuple[int | None, list[End]]:
    """The slot on which most goals have a window of their own, if any, and when each one shuts."""
    ranges = problem.ranges
    boxes = [ranges.box(goal.achievers[0] if goal.achievers else Operator("")) for goal in goals]
    updated = {index for goal in goals for each in goal.achievers[:1] for index in each.updates}
    for index in sorted(ranges.rising & updated)[:_SAMPLE]:
        windows = [box.factor(Slot(index)) for box in boxes]
        if 4 * len({window.low for window in windows}) > len(goals):
            return index, [window.high for window in windows]
    return None, [0] * len(goals)
