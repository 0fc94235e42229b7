"""Tries to fit an item that a plan lacks into that plan."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property
from random import Random

from ..numeric.machine import Move, State
from ..numeric.model import Operator
from .achievers import GoalCandidate, PeriodicActivity
from .drafts import Draft, Drafter
from .neighbourhood import Neighbourhood
from .obstacles import describe
from .problem import ScoredProblem
from .schedule_builder import Activity, ScheduleBuilder, Timing, activity_for

_PLACES_TRIED = 4
_PLACES_RANKED = 8
_ACTIVITIES_AHEAD = 6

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
        places = sorted(range(len(detours)), key=detours.__getitem__)
        return places if len(places) <= 3 * _PLACES_TRIED else places[:_PLACES_TRIED]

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
    def _achievements(self) -> list[tuple[int, GoalCandidate, Operator]]:
        """The places of the moves that achieve the goals which the plan has."""
        held = (each for each in self.problem.guide.candidates if each.need.holds(*self.end, ()))
        goals = {operator: each for each in held for operator in each.achievers}
        return [(at, goals[o], o) for at, (o, _) in enumerate(self._moves) if o in goals]

    def clash(self, goal: GoalCandidate) -> str | None:
        """What fails first if the goal is done at its best place. This follows only a few steps."""
        problem, achievements = self.problem, self._achievements
        places = [
            len(problem.done),
            *(at + 1 for at, *_ in achievements if at >= len(problem.done)),
        ]
        for test in goal.achievers[0].tests if len(goal.achievers) == 1 else ():
            if problem.ranges.never_rises(test.amount):  # A deadline: the last places are the best.
                holds = problem.machine.holds[test]
                open_ = bisect_left(places, True, key=lambda at: not holds(*self._states[at], ()))
                places = places[: max(open_, 1)]
        activity = activity_for(goal)
        need = problem.guide.precondition(activity.operator) if activity.operator else goal.need
        at = min(
            reversed(places[-_PLACES_RANKED:]),
            key=lambda at: problem.guide.route(need, self._states[at]).effort,
        )
        schedule = tuple(() for _ in problem.model.cadences)
        builder = ScheduleBuilder(problem, schedule, self._states[at], [])
        ahead = achievements[bisect_left(achievements, at, key=lambda each: each[0]) :]
        others = [Activity(each, operator) for _, each, operator in ahead[:_ACTIVITIES_AHEAD]]
        for each in (activity, *others):
            if not builder.follow(each):
                name = each.candidate.campaign if each.candidate and each is not activity else None
                whose = f" of '{name}'" if name else ""
                return builder.obstacle and describe(problem, builder.obstacle, whose)
        return None
