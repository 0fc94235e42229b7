"""Campaigns with durative actions or timed literals.

The campaign solvers plan one step after another, on a clock, and each plan is then scheduled as
early as its order allows. In turns with them, choices of goals go to the temporal engine, which
finds the plans whose steps must overlap.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ...language.formulas import conjoin
from ...language.model import Action, Atom, Comparison, Period, Task
from ...language.plan import Plan
from ...plugins.runtime import Runtime
from ...validation.verdict import Verdict
from ..attachments.answers import AttachmentCache
from ..engines.choose import is_external
from ..loop import Client, PlanningLoop
from ..numeric.clock import GAP, ClockedTask, is_by_the_clock
from ..numeric.engines import reads_numbers
from ..numeric.overlap import plan_schedules
from ..numeric.sequential import SequentialTask
from ..result import LeftOut
from ..streams.finite_tasks import FiniteTask
from .ceiling_gap import gap_to_ceiling
from .goal_driven import GoalDrivenClient
from .goal_subsets import GoalSubsets, soft_goals
from .hard_goals import EnginePlanner, SolveHard

_FIRST_TURN = 400_000
_PATIENCE = 2_500_000
_RELEASED = "is released"


class TemporalCampaignClient(Client):
    """Plans in sequence and by the temporal engine. Neither proves anything."""

    def __init__(self, loop: PlanningLoop, runtime: Runtime, solve_hard: SolveHard) -> None:
        self._loop, self._runtime, self._solve_hard = loop, runtime, solve_hard
        self._clocked = ClockedTask(loop.task)
        self._sequential = SequentialTask(self._clocked.task)
        task, metric = self._sequential.task, self._clocked.task.metric
        task = replace(task, metric=metric, minimizes_cost=False) if metric else task
        self._inner = PlanningLoop(task, runtime, loop.options, loop.meter, good_enough=-math.inf)
        self._inner.usage, self._inner.hidden_calls = loop.usage, loop.hidden_calls
        self._in_sequence = GoalDrivenClient(self._inner, runtime)
        self._scheduled: Plan | None = None
        self._subsets: GoalSubsets | None = None

    def turns(self) -> Iterator[None]:
        """Let the two planners take turns. A named temporal engine plans alone."""
        meter, name = self._loop.meter, self._loop.options.engine
        has_own_time = bool(name and is_external(name) and reads_numbers(name))
        sequence, choices = iter(()) if has_own_time else self._sequence(), self._choices()
        if name and not has_own_time:
            choices = iter(())
        turn = _FIRST_TURN
        while not (yield from meter.at_most(turn, sequence)):
            self.flush()
            has_ended = yield from meter.at_most(turn, choices)
            needs_overlap = self._loop.incumbent.plan and not self._inner.incumbent.plan
            if has_ended and needs_overlap and not self._loop.options.optimal:
                return
            turn *= 2
        self.flush()
        yield from choices

    def _sequence(self) -> Iterator[None]:
        for _ in self._in_sequence.turns():
            if self._inner.incumbent.finished:
                return
            if self._inner.incumbent.plan and self._scheduled is None:
                self.flush()
            yield

    def _choices(self) -> Iterator[None]:
        loop, task = self._loop, self._loop.task
        answers = AttachmentCache(task, self._runtime, loop.meter)
        loop.usage.append(answers.usage)
        answers.use(finite := FiniteTask(task, (), task.values).task)
        goals, planner = (
            soft_goals(finite, answers, loop.meter),
            EnginePlanner(loop, self._solve_hard),
        )
        self._subsets = GoalSubsets(loop, goals, planner, self._take)
        yield from self._subsets.turns(math.inf if loop.options.optimal else _PATIENCE)

    def _take(self, plan: Plan) -> Verdict:
        return self._loop.incumbent.offer(plan)

    def flush(self) -> None:
        """Schedule the best sequence, if that is new."""
        self._in_sequence.flush()
        if (plan := self._inner.incumbent.plan) and plan is not self._scheduled:
            self._schedule(plan)
            self._scheduled = plan
        if value := (incumbent := self._loop.incumbent).value:
            problem = self._in_sequence.problem
            incumbent.gap = gap_to_ceiling(self._loop.task, value, problem, self._subsets)

    def _schedule(self, plan: Plan) -> None:
        """Offer the earliest schedule that is valid, and the sequence if that one scores less."""
        if (ordered := self._sequential.steps(plan, self._runtime)) is None:
            return
        incumbent, promised = self._loop.incumbent, self._inner.incumbent.value or ()
        plan = replace(plan, steps=tuple(self._clocked.steps(ordered[0])))
        task = self._loop.task
        for times in dict.fromkeys(_releases(task, plan, early=each) for each in (False, True)):
            for steps in plan_schedules(_keeping_gaps(task, times), plan, (), self._runtime):
                verdict = incumbent.offer(replace(plan, steps=tuple(steps)), replaces=True)
                if verdict.valid and incumbent.value_of(verdict)[:-1] >= promised[:-1]:
                    break

    def reason_for_ending(self) -> str:
        """No planner for time proves anything."""
        if self._loop.incumbent.plan:
            return "no engine gives a proof"
        return "no engine found a plan, and none proved that there is none"

    def findings(self) -> tuple[str, ...]:
        """What stood in the way of a plan whose steps do not overlap."""
        found = () if self._inner.incumbent.plan else self._in_sequence.findings()
        return tuple(f"with one step at a time, {each}" for each in found)

    def left_out(self) -> tuple[LeftOut, ...]:
        """The reasons of the search in sequence, if its plan has the same items."""
        own, inner = (
            [(each.count, {i.text for i in each.items if i.gap is None}) for each in scores]
            for scores in (loop.incumbent.result().campaigns for loop in (self._loop, self._inner))
        )
        if own != inner:
            return self._subsets.left_out() if self._subsets else ()
        return tuple(
            each
            if ":max" in each.reason
            else each._replace(reason=f"with one step at a time, {each.reason}")
            for each in self._in_sequence.left_out()
        )


def _releases(task: Task, plan: Plan, *, early: bool) -> frozenset[Fraction]:
    """When the steps of campaigns by the clock may start: as planned, or `early` if that is ideal.

    A step that had to wait for the end of another may be able to run beside it.
    """
    times: set[Fraction] = set()
    for period in (each.items for each in task.campaigns if is_by_the_clock(each)):
        assert isinstance(period, Period)
        last = period.since or Fraction()
        for step in (step for step in plan.steps if period.matches(step.action, step.args)):
            start = step.start or Fraction()
            times.add(last := min(start, last + period.every) if early else start)
    return frozenset(times)


def _keeping_gaps(task: Task, times: frozenset[Fraction]) -> Task:
    """The task for the scheduler, in which a periodic step depends on what its campaign measures.

    For the time, that is a fact which a timed entry gives just before each of `times`.
    """
    periods = [(each, each.items) for each in task.campaigns if isinstance(each.items, Period)]

    def dependent(action: Action) -> Action:
        needs = [
            Atom(_RELEASED) if is_by_the_clock(campaign) else Comparison("=", period.of, period.of)
            for campaign, period in periods
            if period.action == action.name
        ]
        return replace(action, precondition=conjoin([action.precondition, *needs]))

    return replace(
        task,
        predicates={**task.predicates, _RELEASED: ()},
        init=(*task.init, (_RELEASED,)),
        timed=(
            *task.timed,
            *((time - GAP, (_RELEASED,), True) for time in sorted(times) if time >= GAP),
        ),
        actions=tuple(map(dependent, task.actions)),
        duratives=tuple(each._replace(start=dependent(each.start)) for each in task.duratives),
        campaigns=(),
    )
