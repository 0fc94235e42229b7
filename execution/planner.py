"""Plans again and again for one run, keeping the grounding and the samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

from ..language.extensions import lowered
from ..language.model import Task
from ..language.plan import Plan, Step
from ..planning.limits import Meter, TimeUp
from ..planning.plan_repair import repair_metered
from ..planning.plugin_cache import PluginCache
from ..planning.plugin_tasks import solve_with_plugins
from ..planning.regrounding import ReusableGrounding
from ..planning.result import Result, solved
from ..planning.solver import Options, solve_metered
from ..plugins.registry import PluginFile
from ..plugins.runtime import Runtime


class PlanSuffix(NamedTuple):
    """A plan that no longer works, offered for reuse in the next one.

    Each of `renamings` is a suffix of the plan, with the objects that have taken others' places.
    """

    plan: Plan
    renamings: tuple[tuple[Plan, Mapping[str, str]], ...]


class Planner:
    """The planner of one run, which reuses its grounding and samples from call to call.

    Any task may be given. One that differs from the last only in its state is solved soonest.
    """

    def __init__(
        self, runtime: Runtime, options: Options, meter: Meter, plugins: Sequence[PluginFile] = ()
    ) -> None:
        self._runtime, self.options, self.meter, self._plugins = runtime, options, meter, plugins
        meter.seconds_for_reasons = 0  # A run does not tell why items were left out.
        self._cache = PluginCache()
        self._grounding: ReusableGrounding | None = None

    def plan(
        self, task: Task, *, optimal: bool | None = None, old: PlanSuffix | None = None
    ) -> Result:
        """Plan for a task.

        Unless it must be `optimal`, the plan keeps what it can of an `old` one. The search for a
        better plan gets half of the time that is left. Raises `TimeUp` at the run's time limit.
        """
        task, meter = lowered(task), self.meter
        options = self.options if optimal is None else replace(self.options, optimal=optimal)
        old = None if options.optimal else old
        if task.is_classical:
            return self._classical(task, options, old.plan.steps if old else ())
        if task.is_scored or task.is_numeric:
            with self._leaving_time() as on_progress:
                result = solve_metered(task, options, meter, self._plugins, on_progress)
        elif old and (rebound := self._rebound(task, old)):
            return rebound
        else:
            with self._leaving_time() as on_progress:
                runtime, cache = self._runtime, self._cache
                result = solve_with_plugins(task, runtime, options, meter, on_progress, cache=cache)
        if result.plan is None:
            meter.check()
        return result

    @contextmanager
    def _leaving_time(self) -> Iterator[Callable[[Result], None]]:
        """Yield a watcher of progress that ends a solve with a plan in time to act on it."""
        meter, deadline = self.meter, self.meter.deadline
        halfway = (perf_counter() + deadline) / 2

        def on_progress(result: Result) -> None:
            if result.plan:
                meter.deadline = halfway

        try:
            yield on_progress
        finally:
            if meter.expired:  # A sampler may have been stopped within a draw.
                self._cache = PluginCache()
            meter.deadline, meter.expired = deadline, perf_counter() > deadline

    def _rebound(self, task: Task, old: PlanSuffix) -> Result | None:
        from ..planning.streams.oracle import Oracle
        from ..planning.streams.prepare import prepare
        from ..planning.streams.rebinding import rebind

        oracle = self._cache.oracle
        if not old.renamings or any(s.fluents and s.outputs for s in task.streams):
            return None
        if any(step.writes for step in old.plan.steps) or not (
            isinstance(oracle, Oracle) and oracle.adopt(prepare(task).task)
        ):
            return None
        found = (rebind(task, *each, oracle, self._runtime) for each in old.renamings)
        return next((solved(task, *each) for each in found if each), None)

    def mend(self, task: Task, steps: Sequence[Step]) -> Result:
        """Repair the steps of a task with scores locally, or plan afresh if that fails."""
        plan = Plan(tuple(steps))
        with self._leaving_time() as on_progress:
            result = repair_metered(
                task,
                plan,
                self.options,
                self.meter,
                plugins=self._plugins,
                on_progress=on_progress,
            )
        if result.plan is None:
            self.meter.check()
        return result

    def _classical(self, task: Task, options: Options, old: Sequence[Step]) -> Result:
        if options.optimal and (seconds := self.meter.remaining()):
            # A search for the cheapest plan has none until it ends, so it gets half of the time.
            meter, deadline = self.meter, self.meter.deadline
            meter.deadline -= seconds / 2
            try:
                with suppress(TimeUp):
                    return self._by_grounding(task, options, old)
            finally:
                meter.deadline, meter.expired = deadline, perf_counter() > deadline
            self._grounding, options = None, replace(options, optimal=False)
        return self._by_grounding(task, options, old)

    def _by_grounding(self, task: Task, options: Options, old: Sequence[Step]) -> Result:
        if self._grounding is None or not self._grounding.serves(task):
            self._grounding = ReusableGrounding(task, self.meter)
        return self._grounding.solve(task, self._runtime, options.engine, options.optimal, old)
