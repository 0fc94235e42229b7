"""The default executive: follow a plan while it works, repair it if that helps, or plan again.

Interruptions follow González et al. (2017), except that every later step is monitored, and not
only the next.
"""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ..language.errors import input_error
from ..language.extensions import relaxations
from ..language.model import Formula, Task
from ..language.plan import Plan, Step
from ..language.plan_files import plan_to_json
from ..planning.limits import TimeUp
from ..planning.result import Result
from ..plugins.environments import Command, Observation
from ..plugins.errors import PluginError, blame
from ..validation.scores import ObjectiveViolation
from .forbidden_steps import forbid_steps
from .hooks import hooks_of, model_of
from .monitor import PlanMonitor
from .observations import sensed, with_objects
from .plan_suffix import plan_suffix
from .planner import PlanSuffix
from .resampling import resample_writes
from .session import Episode, Outcome, Session, Stop
from .state import Change, Snapshot, outward

_DOUBT = 3
"""After so many failures in a row, a plan without the step is sought."""
_PATIENCE = 25
_OPTIMISING = (None, "fast-downward", "built-in")


class Replanning:
    """The executive `replan`. The run hooks of the task's extensions have a say in each stage."""

    def __init__(self, session: Session) -> None:
        self._session, self.model = session, model_of(session.task, session.runtime)
        self._hooks = hooks = hooks_of(session.task, session.options)
        for each in hooks:
            each.start(session)
        self._require_exact_task()
        self._internal = frozenset(name for each in hooks for name in each.internal_predicates)
        self._timed = {action for each in hooks for action in each.timed_actions}
        self._repairable: dict[str, list[Formula]] = {}
        for action, conditions in (entry for each in hooks for entry in each.repairable.items()):
            self._repairable.setdefault(action, []).extend(conditions)
        limits = filter(None, (each.replan_time_limit for each in hooks))
        self._replan_time_limit = min(limits, default=None)
        # Only a search for the cheapest plan tries the routes whose costs are still hopeful.
        can_explore = self.model.task.is_classical and session.options.engine in _OPTIMISING
        explores = can_explore and any(each.explores for each in hooks)
        self._optimal = session.options.optimal or explores
        self._opening: tuple[Snapshot, Result] | None = None

    def _require_exact_task(self) -> None:
        """Plans are made for the lowered task, so those of a relaxation could break the block."""
        for extension in relaxations(self._session.task):
            message = f"the executive 'replan' cannot keep to {extension.feature}"
            raise input_error(message, None, "choose another with --executive")

    def begin(self, episode: Episode, seen: Observation) -> None:
        """Start an episode from the task's initial state, corrected by the first observation."""
        self._episode, self.state = episode, self.model.restart()
        self._plan: Plan | None = None
        self._index, self._is_checked = 0, False
        self._why: str | None = None
        self._breach: str | None = None
        self._given_up: tuple[Plan, Snapshot, int] | None = None
        self._old: PlanSuffix | None = None
        self._failures: Counter[Step] = Counter()
        self._doubted: list[Step] = []
        self._is_idle = True
        for hooks in self._hooks:
            hooks.begin(episode)
        self._absorb(seen)
        self._objectives = None
        if self.model.task.is_scored:
            from .progression import ObjectiveProgress

            self._objectives = ObjectiveProgress(self.model, self.state)

    def _absorb(self, seen: Observation, done: tuple[Step, Change] | None = None) -> None:
        model, known = self.model, self.state.objects.values
        try:
            state = with_objects(model.task, self.state, seen)
            expected = state.changed(done[1]) if done else state
            change = sensed(model.task, expected, seen, self._internal)
        except PluginError as error:
            raise blame(error, "the environment broke its contract", None) from error
        if done and done[0].action in model.actions:
            expected = model.advanced(state, *done, change)
        if seen.complete:
            told = (f for each in self._hooks for f in each.unknown_facts if f[0] in seen.complete)
            change = replace(change, deletes=change.deletes | frozenset(told) - change.adds)
        values = {n: v for n, v in state.objects.values.items() if known.get(n) != v}
        if moved := {
            name: value for name, value in values.items() if name in self.state.objects.types
        }:
            expected = model.revalued(expected, moved)
            self._discard(f"{min(moved)} has another value")
        self._is_checked &= state.objects is self.state.objects and model.is_deterministic
        self.state = model.settled(expected, change)
        if surprise := self.state.since(expected):
            self._is_checked = False
        own = self._session.task.predicates
        values |= {term: outward(v) for term, v in surprise.terms.items() if term in change.terms}
        fields = {
            "true": sorted(fact for fact in surprise.adds if fact[0] in own),
            "false": sorted(fact for fact in surprise.deletes if fact[0] in own),
            "values": [{"term": term, "value": value} for term, value in values.items()],
        }
        if any(fields.values()):
            self._episode.note("surprise", **{key: each for key, each in fields.items() if each})

    def is_at_goal(self) -> bool:
        """Return whether the goal holds in the state as the executive knows it."""
        return self.model.holds(self.state, self.model.task.goal)

    def _discard(self, why: str) -> None:
        """The plan is given up."""
        if self._plan:
            self._given_up = self._plan, self._began, self._index
            self._plan, self._why = None, why

    def advise(self) -> Step | None:
        """Return the next step of a plan that works from here, or `None` if the goal holds.

        It plans again if it must, and raises `Stop` if no plan is found.
        """
        if self._plan and not self._is_checked and self._objectives:
            self._mend(self._plan.steps[self._index :])
        elif self._plan and not self._is_checked:
            if (index := self._resumption()) is None:
                self._discard(self._flaw())
            elif index != self._index:
                self._index = index
                if index < len(self._plan.steps):
                    self._episode.note("resume", **{"from": index + 1})
        plan = self._plan or self._replan()
        self._is_checked = True
        return plan.steps[self._index] if self._index < len(plan.steps) else None

    def _mend(self, steps: tuple[Step, ...]) -> None:
        """Where plans have scores, no step may be skipped, and good luck is worth a change too."""
        flaw, started = self._strict.flaw(self.state, self._index), time.perf_counter()
        if flaw and self._repairable and self._lenient.works(self.state, self._index):
            return
        result = self._in_time(lambda: self._session.planner.mend(self._task(), steps))
        if result.plan is None or result.plan.steps != steps:
            self._discard(flaw or "the rest no longer suits what is wished for")
            self._adopt(result, started, mended=True)

    def _task(self) -> Task:
        task = self.model.task_from(self.state)
        return self._objectives.rest(task, self.state) if self._objectives else task

    def _resumption(self) -> int | None:
        """A step whose conditions hold comes before one that needs repairs."""
        index = self._strict.furthest(self.state)
        if index is None and self._repairable and self._lenient.works(self.state, self._index):
            return self._index
        return index

    def _flaw(self) -> str:
        flaw = self._breach or self._lenient.flaw(self.state, self._index)
        return flaw or "the plan no longer works"

    def _replan(self) -> Plan:
        started = time.perf_counter()
        if self._given_up and not (self._optimal or self._objectives):
            self._old = plan_suffix(self.model, *self._given_up, self.state)
        self.state = self.state if self._objectives else self.model.pruned(self.state)
        for hooks in self._hooks:
            self.state = hooks.before_planning(self.state)
        return self._adopt(self._kept() or self._in_time(self._solve), started)

    def _adopt(self, result: Result, started: float, **more: object) -> Plan:
        episode = self._episode
        if (plan := result.plan) is None:
            status = "unsolvable" if result.status == "unsolvable" else "limit"
            reason = f"{self._why}, and {result.reason}" if self._why else result.reason
            raise Stop(status, reason or "no plan was found", result.findings)
        if not episode.plans:
            self._opening = self.state, result
        episode.plans.append(plan)
        seconds = round(time.perf_counter() - started, 6)
        notes = [line for hooks in self._hooks for line in hooks.notes(plan, self.state)]
        episode.note(
            "plan",
            reason=self._why,
            cost=result.cost,
            seconds=seconds,
            notes=notes,
            **more,
            **plan_to_json(plan),
        )
        self._follow(plan)
        return plan

    def _follow(self, plan: Plan) -> None:
        self.state = self._began = self.model.equipped(self.state, plan)
        self._plan, self._index = plan, 0
        self._strict = PlanMonitor(self.model, plan.steps, {})
        self._lenient = PlanMonitor(self.model, plan.steps, self._repairable)

    def _kept(self) -> Result | None:
        """The plan that the last episode began with, if this one may begin with it too."""
        if self._episode.plans or self._opening is None:
            return None
        (state, result), model = self._opening, self.model
        if state == self.state:
            return result
        if (
            self._optimal
            or model.task.is_scored
            or not result.plan
            or state.objects != self.state.objects
        ):
            return None
        monitor = PlanMonitor(model, result.plan.steps, self._repairable)
        equipped = model.equipped(self.state, result.plan)
        return (
            result
            if not model.holds(self.state, model.task.goal) and monitor.works(equipped, 0)
            else None
        )

    def _in_time(self, solve: Callable[[], Result]) -> Result:
        meter, budget = self._session.meter, self._replan_time_limit
        if budget is None or not self._episode.plans:
            return solve()
        deadline, meter.deadline = meter.deadline, min(meter.deadline, time.perf_counter() + budget)
        try:
            return solve()
        except TimeUp:
            if time.perf_counter() > deadline:
                raise
            return Result("limit", reason=f"no plan was found within {budget:g} s")
        finally:
            meter.deadline, meter.expired = deadline, time.perf_counter() > deadline

    def _solve(self) -> Result:
        """First without the steps that keep failing, and last counting on repairs."""
        task, planner = self._task(), self._session.planner
        if self._doubted:
            result = self.model.plan(planner, forbid_steps(task, self._doubted), self._optimal)
            if result.plan:
                return result
        result = self._resampled() or self.model.plan(planner, task, self._optimal, self._old)
        if result.status == "unsolvable" and self._repairable:
            for hooks in self._hooks:
                task = hooks.relaxed(task)
            relaxed = self.model.plan(planner, task, self._optimal)
            return relaxed if relaxed.plan else result
        return result

    def _resampled(self) -> Result | None:
        if not (self._old and self._given_up and self.model.task.written):
            return None
        plan, _, index = self._given_up
        if plan.draws or not (
            found := resample_writes(
                self.model, self.state, plan.steps[index:], self._session.meter
            )
        ):
            return None
        return Result("solved", replace(plan, steps=found[0]), found[1])

    def choose(self) -> Command | None:
        """Return the command for the next step or for a repair before it, or `None` at the goal."""
        while step := self.advise():
            if (condition := self._false_condition(step)) is None:
                return self._command(step, self.model.effects(self.state, step))
            for hooks in self._hooks:
                if repair := hooks.repair(self.model, self.state, step, condition):
                    return self._command(*repair)
            why = self.model.why_false(self.state, condition, self.model.bind(step)[1])
            self._discard(f"no repair helps {step}: {why}")
        if self._objectives:
            try:
                metric, scores = self._objectives.outcome(self.state)
            except ObjectiveViolation as why:
                raise Stop("unsolvable", str(why)) from None
            if self.model.task.metric:
                self._episode.cost = outward(metric)
            if scores:
                self._episode.note("scores", campaigns=scores)
        return None

    def _false_condition(self, step: Step) -> Formula | None:
        """The first repairable condition of the step that does not hold."""
        model, conditions = self.model, self._repairable.get(step.action, ())
        false = (c for c in conditions if not model.holds(self.state, c, model.bind(step)[1]))
        return next(false, None)

    def _command(self, step: Step, change: Change) -> Command:
        self._running, self._breach = (step, change, self.state), None
        self._is_idle = False
        own = self._session.task.predicates
        adds, deletes = (
            frozenset(f for f in facts if f[0] in own) for facts in (change.adds, change.deletes)
        )
        command = self.model.command(self.state, step, replace(change, adds=adds, deletes=deletes))
        if self._plan and self._plan.steps[self._index : self._index + 1] == (step,):
            later = partial(self.model.steps_from, self.state, self._plan, self._index + 1)
            command = replace(command, later_steps=later)
        return replace(command, cost=None) if step.action in self._timed else command

    def watch(self, seen: Observation) -> str | None:
        """Take in an observation during a step, and return why the step must stop, if it must."""
        self._absorb(seen)
        if self._is_idle:
            return None
        model, step = self.model, self._running[0]
        if step.action not in model.actions:
            return None
        stops = (hooks.interruption(model, self.state, step) for hooks in self._hooks)
        if (stop := next(filter(None, stops), None)) is None:
            return None
        why, change = stop
        self.state = self.state.changed(change)
        self._is_checked, self._breach = False, f"{step} cannot go on: {why}"
        if self._replan_time_limit:
            # With a budget, the step may run on until its replacement is ready.
            with suppress(Stop):
                self.advise()
        return why

    def finish(self, outcome: Outcome, seen: Observation) -> None:
        """Take in how a step ended.

        Raises `Stop` if the same step has failed too often in a row.
        """
        (step, change, before), self._is_idle = self._running, True
        is_planned = bool(self._plan and self._plan.steps[self._index :][:1] == (step,))
        self._is_checked &= outcome == "done" and is_planned
        self._absorb(seen, (step, change) if outcome == "done" else None)
        if step.action not in self.model.actions:
            return
        if outcome == "done":
            self._index += is_planned
            del self._failures[step]
            if self._objectives:
                self._objectives.took(before, step)
            for hooks in self._hooks:
                hooks.after_step(self.model, before, step, seen)
        elif outcome == "failed":
            self._failures[step] += 1
            if self._failures[step] == _PATIENCE:
                raise Stop("limit", f"{step} failed {_PATIENCE} times in a row: {seen.failed}")
            if self._failures[step] == _DOUBT and self.model.task.is_classical:
                self._doubt(step)

    def _doubt(self, step: Step) -> None:
        """Goes another way if there is one. If not, the step is tried again without a new plan."""
        task = forbid_steps(self.model.task_from(self.state), [*self._doubted, step])
        if self.model.plan(self._session.planner, task, False).plan:
            self._doubted.append(step)
            self._discard(f"{step} failed {_DOUBT} times")
