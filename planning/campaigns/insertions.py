"""Tries to fit an item that a plan lacks into that plan."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from random import Random

from ..numeric.machine import Move, State
from .achievers import GoalCandidate, PeriodicActivity
from .drafts import Draft, Drafter
from .neighbourhood import Neighbourhood
from .obstacles import describe
from .problem import ScoredProblem
from .schedule_builder import Activity, ScheduleBuilder, Timing, activity_for

_PLACES_TRIED = 4
_PLACES_RANKED = 8
_ACTIVITIES_AHEAD = 15

Item = GoalCandidate | PeriodicActivity


class Insertions:
    """The plan of these moves, in a problem in which they apply."""

    def __init__(self, problem: ScoredProblem, moves: Sequence[Move]) -> None:
        self.problem, self._moves, self._states = problem, moves, problem.states(moves)
        self.end, self._drafter = self._states[-1], Drafter(problem)

    @cached_property
    def _changes(self) -> Neighbourhood:
        return Neighbourhood(self._drafter, Random(0), len(self.problem.objective.priorities) + 1)

    @cached_property
    def _base(self) -> Draft:
        """The plan as its activities, if they score as much, and otherwise step by step."""
        moves, scores = (
            self._moves[len(self.problem.done) :],
            self.problem.objective.judge(self.end),
        )
        drafts = [self._drafter.loosely(moves, each) for each in (Timing.NEAREST, Timing.EXACT)]
        whole = [each for each in drafts if not each.short and each.value[:-1] >= scores[1][:-1]]
        return max(whole, key=lambda each: each.value) if whole else self._drafter.literally(moves)

    def has(self, item: Item, end: State) -> bool:
        """Whether a plan that ends in this state has the item."""
        if isinstance(item, GoalCandidate):
            return bool(item.need.holds(*end, ()))
        return end[1][item.cadence.count] > self.end[1][item.cadence.count]

    def plans_with(self, item: Item, *, drops: bool) -> Iterator[Draft]:
        """Valid plans that have the item. If it `drops`, ever more other activities make room."""
        for draft in self._without_others(item) if drops else self._beside_others(item, self._base):
            if not draft.short and self.has(item, draft.end):
                yield draft

    def _places(self, activity: Activity, base: Draft) -> list[int]:
        detours = self._changes.detours(base, activity)
        span = range(len(detours))
        if len(span) > 3 * _PLACES_TRIED:
            span = self._in_time(activity, lambda at: base.marks[at][0], len(span))
        places = sorted(span, key=detours.__getitem__)
        return places if len(detours) <= 3 * _PLACES_TRIED else places[:_PLACES_TRIED]

    def _beside_others(self, item: Item, base: Draft, most: int | None = None) -> Iterator[Draft]:
        changes, last = self._changes, len(base.activities)
        if isinstance(item, GoalCandidate):
            for at in self._places(activity := activity_for(item), base)[:most]:
                yield changes.spliced(base, at, at, [activity])
        else:
            timings = (Timing.NEAREST,) * (self.end[1][item.cadence.count] + 1)
            yield changes.rescheduled(base, item.number, timings, 0)
            yield changes.spliced(base, last, last, [Activity(periodic=item)])

    def _without_others(self, item: Item) -> Iterator[Draft]:
        """Each of the nearest activities is dropped, and then ever more of them at once."""
        base, changes = self._base, self._changes
        at = len(base.activities)
        if isinstance(item, GoalCandidate):
            at = self._places(activity_for(item), base)[0]
        soft = [i for i, a in enumerate(base.activities) if a.candidate and a.candidate.campaign]
        soft.sort(key=lambda index: abs(index + 0.5 - at))
        choices = [[index] for index in soft[:_PLACES_TRIED]]
        choices += [soft[: 2**power] for power in range(1, (2 * len(soft) - 1).bit_length())]
        for dropped in choices:
            kept = [each for index, each in enumerate(base.activities) if index not in dropped]
            fewer = changes.spliced(base, min(dropped), len(base.activities), kept[min(dropped) :])
            yield from self._beside_others(item, fewer, 2)

    @cached_property
    def _milestones(self) -> tuple[list[int], list[Activity]]:
        """The activities of the moves that reach a goal or do something for good, and the places.

        A place is a number of moves. There is one before the activities, and one after each.
        """
        problem, first = self.problem, len(self.problem.done)
        held = (each for each in problem.guide.candidates if each.need.holds(*self.end, ()))
        goals = {operator: each for each in held for operator in each.achievers}
        deleted = {a for o in problem.model.operators for c in o.changes for a in c.deletes}
        places, activities = [first], list[Activity]()
        for at, (operator, amounts) in enumerate(self._moves[first:], first):
            if operator in goals or any(not deleted.issuperset(c.adds) for c in operator.changes):
                places.append(at + 1)
                activities.append(Activity(goals.get(operator), operator, amounts))
        return places, activities

    def _in_time(self, activity: Activity, state_at: Callable[[int], State], count: int) -> range:
        """Of so many places, those before the activity's deadline: with a window, the last few."""
        problem, open_ = self.problem, count
        operator = activity.operator
        tests = operator.tests if operator and not operator.controls else []
        for test in tests:
            if problem.ranges.never_rises(test.amount):
                holds = problem.machine.holds[test]
                open_ = bisect_left(range(open_), True, key=lambda at: not holds(*state_at(at), ()))
        has_window = open_ < count and any(problem.ranges.never_rises(t.amount * -1) for t in tests)
        return range(max(open_ - _PLACES_RANKED, 0) if has_window else 0, max(open_, 1))

    def clash(self, goal: GoalCandidate) -> str | None:
        """What fails first if the goal is done at its best place. This follows only a few steps."""
        problem, (places, activities) = self.problem, self._milestones
        activity, states = activity_for(goal), self._states
        need = problem.guide.precondition(activity.operator) if activity.operator else goal.need
        span = self._in_time(activity, lambda at: states[places[at]], len(places))
        some = span[:: -1 - len(span) // _PLACES_RANKED]
        at = min(some, key=lambda at: problem.guide.route(need, states[places[at]]).effort)
        schedule = tuple(() for _ in problem.model.cadences)
        builder = ScheduleBuilder(problem, schedule, states[places[at]], [])
        for each in (activity, *activities[at : at + _ACTIVITIES_AHEAD]):
            if not builder.follow(each):
                name = each.candidate.campaign if each.candidate and each is not activity else None
                whose = f" of '{name}'" if name else ""
                return builder.obstacle and describe(problem, builder.obstacle, whose)
        return None
