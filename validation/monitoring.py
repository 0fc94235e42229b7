"""Steps the monitors of `pddlx.checks` along a replay."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from ..language.model import Task
from ..language.plan import Plan
from ..plugins.runtime import Runtime
from .checks import Monitor, PlanEvent, ReplayState
from .durative import judge_temporal
from .evaluator import StateEvaluator
from .events import Event
from .replay import Watch
from .verdict import Verdict


class _Violation(Exception):
    """Ends a replay at the event that a monitor objects to."""

    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict


class MonitoredReplay:
    """One replay with monitors. `task` is the one that is replayed."""

    def __init__(self, task: Task, plan: Plan, monitors: Sequence[Monitor]) -> None:
        self._task, self._plan, self._monitors = task, plan, monitors

    def sequential(self, replay: Callable[[Watch], Verdict], watch: Watch | None) -> Verdict:
        """Judge a plan in time order by `replay`, which shows each state to the given function."""
        steps = (PlanEvent("step", step, step.start) for step in self._plan.steps)
        events = enumerate([PlanEvent("initial"), *steps])

        def show(evaluator: StateEvaluator) -> None:
            if watch:
                watch(evaluator)
            self._observe(*next(events), evaluator)

        return self._judged(lambda: replay(show))

    def temporal(self, runtime: Runtime, tolerance: Fraction) -> Verdict:
        """Judge a plan for a task with durative actions or timed literals."""

        def show(event: Event | None, evaluator: StateEvaluator) -> None:
            if event is None:
                self._observe(0, PlanEvent("initial", None, Fraction()), evaluator)
            else:
                own = PlanEvent(event.kind, event.step, event.time)
                self._observe(event.position + 1, own, evaluator)

        task, plan = self._task, self._plan
        return self._judged(lambda: judge_temporal(task, plan, runtime, tolerance, show))

    def _observe(self, number: int, event: PlanEvent, evaluator: StateEvaluator) -> None:
        state, step = ReplayState(self._task, evaluator), event.step
        for monitor in self._monitors:
            if (reason := monitor.observe(event, state)) is None:
                continue
            if step is None:
                raise _Violation(Verdict(False, reason=reason))
            position = step.place.position() if step.place else None
            reason = f"{step}: {reason}"
            raise _Violation(Verdict(False, None, number, reason, position, time=event.time))

    def _judged(self, replay: Callable[[], Verdict]) -> Verdict:
        try:
            verdict = replay()
        except _Violation as violation:
            return violation.verdict
        for monitor in self._monitors if verdict.valid else ():
            if (reason := monitor.finish()) is not None:
                return reason if isinstance(reason, Verdict) else Verdict(False, reason=reason)
        return verdict
