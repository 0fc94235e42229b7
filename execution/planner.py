"""Plans again and again for one run, keeping the grounding and the samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..language.extensions import lowered
from ..language.model import Task
from ..language.plan import Plan, Step
from ..planning.limits import Meter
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
        self._cache = PluginCache()
        self._grounding: ReusableGrounding | None = None

    def plan(
        self, task: Task, *, optimal: bool | None = None, old: PlanSuffix | None = None
    ) -> Result:
        """Plan for a task.

        Unless it must be `optimal`, the plan keeps what it can of an `old` one. Raises `TimeUp` at
        the run's time limit.
        """
        task, meter = lowered(task), self.meter
        options = self.options if optimal is None else replace(self.options, optimal=optimal)
        old = None if options.optimal else old
        if task.is_classical:
            return self._classical(task, options, old.plan.steps if old else ())
        if task.is_scored or task.is_numeric:
            result = solve_metered(task, options, meter, self._plugins)
        elif old and (rebound := self._rebound(task, old)):
            return rebound
        else:
            result = solve_with_plugins(task, self._runtime, options, meter, cache=self._cache)
        if result.plan is None:
            meter.check()
        return result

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
        result = repair_metered(task, plan, self.options, self.meter, plugins=self._plugins)
        if result.plan is None:
            self.meter.check()
        return result

    def _classical(self, task: Task, options: Options, old: Sequence[Step]) -> Result:
        if self._grounding is None or not self._grounding.serves(task):
            self._grounding = ReusableGrounding(task, self.meter)
        return self._grounding.solve(task, self._runtime, options.engine, options.optimal, old)
