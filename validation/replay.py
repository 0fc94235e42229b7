"""Replays a plan step by step, and checks everything that it claims."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from ..language.extensions import lowered
from ..language.model import Action, Forall, Task
from ..language.plan import Plan, Step
from ..language.writer import write_number
from ..plugins.procedures import Procedures
from .draws import Unconfirmed
from .evaluator import Binding, StateEvaluator
from .happenings import TOLERANCE, Change, Happening, Interference, ReadFinder, ReadSet, group_times
from .scores import ObjectiveViolation, Scorer
from .simulation import Inapplicable, Simulation
from .verdict import Verdict

__all__ = ["Verdict", "in_time_order", "replay"]

Watch = Callable[[StateEvaluator], object]


def replay(
    task: Task,
    plan: Plan,
    procedures: Procedures,
    watch: Watch | None = None,
    *,
    tolerance: Fraction = TOLERANCE,
) -> Verdict:
    """Judge a plan for a task in the core language. `Validator` takes one with extensions.

    `watch` sees the initial state, and the state after each step that succeeds, in time order.
    For a task with durative actions or timed literals, `judge_temporal` takes the watcher.
    """
    task = lowered(task)
    if task.is_temporal:
        from .durative import judge_temporal

        return judge_temporal(task, plan, procedures, tolerance)

    def judge(ordered: Plan) -> Verdict:
        return _Replay(task, ordered, procedures).run(watch or (lambda _: None), tolerance)

    return judge_in_time_order(plan, judge)


def _time_order(plan: Plan) -> list[int]:
    """The indices of the steps by their stamps. One without follows the step above it."""
    stamps, last = list[Fraction](), Fraction()
    for step in plan.steps:
        stamps.append(last := last if step.start is None else step.start)
    return [index for group in group_times(stamps, Fraction()) for index in group]


def in_time_order(plan: Plan) -> Plan:
    """Return the plan with its steps in the order of their time stamps."""
    return replace(plan, steps=tuple(plan.steps[index] for index in _time_order(plan)))


def judge_in_time_order(plan: Plan, judge: Callable[[Plan], Verdict]) -> Verdict:
    """Judge the steps in time order. The verdict numbers them as they were given."""
    if all(step.start is None for step in plan.steps):
        return judge(plan)
    order = _time_order(plan)
    verdict = judge(replace(plan, steps=tuple(plan.steps[index] for index in order)))
    if not verdict.step:
        return verdict
    index = order[verdict.step - 1]
    return replace(verdict, step=index + 1, time=plan.steps[index].start)


def happenings_of(plan: Plan, tolerance: Fraction) -> Iterable[list[int]]:
    """Return the indices of the steps of each happening, for a plan in time order."""
    stamped = [(i, step.start) for i, step in enumerate(plan.steps) if step.start is not None]
    if not stamped:
        return ([index] for index in range(len(plan.steps)))
    groups = group_times([start for _, start in stamped], tolerance)
    alone = [[index] for index, step in enumerate(plan.steps) if step.start is None]
    return sorted([*([stamped[i][0] for i in group] for group in groups), *alone])


class _Replay(Simulation):
    """Replays a plan without durations, whose steps are in time order."""

    def run(self, watch: Watch, tolerance: Fraction) -> Verdict:
        evaluator, scorer, number = self.evaluator, Scorer(self.task, self.evaluator), None
        try:
            self.draws.admit()
            scorer.start()
            watch(evaluator)
            for group in happenings_of(self.plan, tolerance):
                happening = Happening(evaluator.store) if len(group) > 1 else None
                for index in group:
                    number, step = index + 1, self.plan.steps[index]
                    try:
                        self._take(step, scorer, happening)
                    except (Inapplicable, ObjectiveViolation, Interference) as why:
                        when = "" if step.start is None else f"at time {write_number(step.start)}, "
                        subject = "it " * isinstance(why, Interference)
                        return self.failure(number, f"{step}: {when}{subject}{why}")
                    watch(evaluator)
                # Constraints do not see the states between the steps of one happening.
                for _ in group:
                    scorer.after_step()
            number = None
            if verdict := self.missed_goal():
                return verdict
            cost, campaigns, violations = scorer.finish()
        except ObjectiveViolation as why:
            return self.failure(why.step, str(why))
        except Unconfirmed as error:
            return self.unconfirmed(error, number)
        return Verdict(True, cost, campaigns=campaigns, violations=violations)

    def _take(self, step: Step, scorer: Scorer, happening: Happening | None) -> None:
        action, binding = self.bind(step)
        self.draws.settle(step.args)
        if happening is None:
            self._apply(action, binding, step, scorer, None)
            return
        reads, changes = self._reads[action.name].bound(binding), list[Change]()
        happening.admit(reads)
        self._apply(action, binding, step, scorer, changes)
        happening.record(step, reads, changes)

    def _apply(
        self, action: Action, binding: Binding, step: Step, scorer: Scorer, log: list[Change] | None
    ) -> None:
        self.require(action.precondition, binding, "the precondition")
        scorer.before_step(action, binding, step)
        self.apply(action, binding, step, log)

    @cached_property
    def _reads(self) -> dict[str, ReadSet]:
        finder = ReadFinder(self.task)
        return {
            action.name: finder.of_action(
                action,
                *(Forall(p.variables, p.constraints[0].conditions[0]) for p in action.preferences),
            )
            for action in self.task.actions
        }
