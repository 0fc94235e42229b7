"""Plans again and again for one run, keeping the grounding and the samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ..language.extensions import lowered
from ..language.model import Fact, Task
from ..language.plan import Plan, Step
from ..planning.compiler.expand_universals import expand_universals
from ..planning.compiler.split_costs import split_costs
from ..planning.compiler.way_back import chain
from ..planning.engines.choose import choose_engine
from ..planning.engines.protocol import failure
from ..planning.grounding.ground_task import GroundTask
from ..planning.grounding.instantiate import ground_all, instantiate
from ..planning.limits import Meter
from ..planning.result import Result
from ..planning.search.handover import search_round
from ..planning.solver import Options, solve_metered, solve_with_plugins
from ..planning.streams.memory import Memory
from ..plugins.registry import PluginFile
from ..plugins.runtime import Runtime
from ..validation.replay import replay


class Planner:
    """Any task may be given. One that differs from the last only in its state is solved soonest."""

    def __init__(
        self, runtime: Runtime, options: Options, meter: Meter, plugins: Sequence[PluginFile] = ()
    ) -> None:
        self._runtime, self._options, self.meter, self._plugins = runtime, options, meter, plugins
        self._memory = Memory()
        self._grounding: _Grounding | None = None

    def plan(self, task: Task, *, optimal: bool | None = None) -> Result:
        """Raises `TimeUp` at the run's time limit."""
        task, meter = lowered(task), self.meter
        options = self._options if optimal is None else replace(self._options, optimal=optimal)
        if task.is_classical:
            return self._classical(task, options)
        if task.is_scored or task.is_numeric:
            result = solve_metered(task, options, meter, self._plugins)
        else:
            result = solve_with_plugins(task, self._runtime, options, meter, memory=self._memory)
        if result.plan is None:
            meter.check()
        return result

    def mend(self, task: Task, steps: Sequence[Step]) -> Result:
        """The local repair of campaigns. It plans afresh where no local change helps."""
        from ..planning.campaigns.mending import repair

        plan = Plan(tuple(steps))
        result = repair(task, plan, self._options, plugins=self._plugins, meter=self.meter)
        if result.plan is None:
            self.meter.check()
        return result

    def _classical(self, task: Task, options: Options) -> Result:
        if self._grounding is None or not self._grounding.serves(task):
            self._grounding = _Grounding(task, self.meter)
        ground = self._grounding.ground(task)
        engine = choose_engine(options.engine) if options.engine else None
        self.meter.searches += 1
        bound = math.inf if options.optimal else None
        found = self.meter.finish(search_round(ground, self.meter, engine, math.inf, bound))
        if found.operators is None:
            if not found.proved:
                return Result("limit", reason="the engine found no plan, and gave no proof")
            from ..planning.diagnosis import diagnose_classical

            return Result("unsolvable", reason="no plan exists", findings=diagnose_classical(task))
        plan = Plan(tuple(self._grounding.back(ground.step(each)) for each in found.operators))
        verdict = replay(task, plan, self._runtime)
        if not verdict.valid:
            raise failure(
                options.engine or "built-in", f"returned an invalid plan: {verdict.reason}"
            )
        return Result("solved", plan, verdict.cost, found.proved, unit_cost=not task.minimizes_cost)


class _Grounding:
    """The operators that are reachable from any of the states so far."""

    def __init__(self, task: Task, meter: Meter) -> None:
        self._task, self._meter, self._static = task, meter, _static(task)
        compiled = chain(task, (split_costs, expand_universals))
        self.back, self._grounder = compiled.back, ground_all(compiled.task, meter)
        self._numbers, self._atoms = task.numbers, dict[Fact, int]()
        self._ground: GroundTask | None = None

    def serves(self, task: Task) -> bool:
        fields = ("actions", "axioms", "goal", "objects", "types", "minimizes_cost")
        same = all(getattr(task, name) == getattr(self._task, name) for name in fields)
        return same and _static(task) == self._static

    def ground(self, task: Task) -> GroundTask:
        facts = [fact for fact in task.init if fact[0] in self._task.fluents]
        is_new = any(fact not in self._atoms for fact in facts)
        if self._ground is None or is_new or task.numbers != self._numbers:
            self._grounder.add_facts(facts)
            self._meter.finish(self._grounder.saturate())
            self._numbers = numbers = task.numbers
            whole = {key: int(n) if n.denominator == 1 else float(n) for key, n in numbers.items()}
            self._ground = ground = instantiate(
                self._grounder, (), lambda name, rows: [whole.get((name, *row)) for row in rows]
            )
            self._atoms = {
                fact: i for i, fact in enumerate(ground.atoms[: ground.first_derived]) if i > 1
            }
        return replace(self._ground, init=[self._atoms[fact] for fact in facts])


def _static(task: Task) -> set[Fact]:
    return {fact for fact in task.init if fact[0] not in task.fluents}
