"""Campaigns, numbers and preferences as a client of the planning loop."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from ...language.model import Task
from ...plugins.runtime import Runtime
from ..attachments.answers import AttachmentCache
from ..loop import Client, PlanningLoop
from ..result import Gap, LeftOut
from ..streams.finite_tasks import FiniteTask
from .portfolio import seeks_best, turns
from .problem import BestMoves, ScoredProblem
from .surplus import drop_surplus


class CampaignClient(Client):
    """Looks for the most valuable plan of a task without streams.

    Its solvers find thousands of improvements, and validating each would take most of the time.
    So they work on `problem`, the ground task in hand, whose best plan `flush` passes on.
    """

    drops_surplus = True
    """Whether goals that score nothing are taken out of a plan."""

    def __init__(self, loop: PlanningLoop, runtime: Runtime) -> None:
        self.loop = loop
        self.answers = AttachmentCache(loop.task, runtime, loop.meter)
        loop.usage.append(self.answers.usage)
        self.is_complete = not loop.task.streams
        """Whether what is proved of `problem` holds of the task."""
        self.problem: ScoredProblem | None = None
        self._finite: FiniteTask | None = None
        self._source: ScoredProblem | None = None
        """The problem that the incumbent's plan came from."""
        self._passed_on: BestMoves | None = None

    def turns(self) -> Iterator[None]:
        """Run `search`, and pass on its first plan at once."""
        for _ in self.search():
            if self.loop.incumbent.plan is None and self.problem and self.problem.best:
                self.flush()
            yield

    def search(self) -> Iterator[None]:
        """Open problems and run solvers on them. Subclasses choose other problems or solvers."""
        return turns(self.open(FiniteTask(self.loop.task)), self.loop.options)

    def open(self, finite: FiniteTask) -> ScoredProblem:
        """Ground a finite task, and make it the one in hand."""
        meter = self.loop.meter
        self.loop.report(self)
        meter.enter("grounding")
        self.answers.use(finite.task)
        self.problem, self._finite = ScoredProblem(finite.task, self.answers, meter), finite
        meter.enter("search")
        return self.problem

    def flush(self) -> None:
        """Give the incumbent the problem's best plan if that is new, its gap, and any proof."""
        loop, problem, incumbent = self.loop, self.problem, self.loop.incumbent
        if problem and self._finite and problem.best and self._is_news(problem, problem.best):
            # Reports come by the clock, so they may change the plan only once the search is over.
            if self.drops_surplus and loop.meter.expired:
                drop_surplus(problem)
            plan = problem.plan(problem.joined(problem.best.moves))
            plan = replace(plan, seed=loop.options.seed if loop.task.has_plugins else None)
            incumbent.accept(self._finite.original_plans(plan), problem.best.value)
            self._source, self._passed_on = problem, problem.best
        incumbent.gap = self.gap()
        if self.is_complete and problem and problem.is_proved:
            incumbent.prove()

    def _is_news(self, problem: ScoredProblem, best: BestMoves) -> bool:
        """A plan of equal value counts, so that the last plan does not depend on the reports."""
        value = self.loop.incumbent.value
        is_revised = problem is self._source and best is not self._passed_on
        return value is None or best.value > value or (best.value == value and is_revised)

    def gap(self) -> Gap | None:
        """How much better a plan may be. With streams, a later draw may be worth any amount."""
        task, value, problem = self.loop.task, self.loop.incumbent.value, self.problem
        if value is None or problem is None or not seeks_best(task, self.loop.options):
            return None
        level, bound = problem.gap if self.is_complete and problem.gap else (0, math.inf)
        if level < len(priorities := problem.objective.priorities):
            return Gap(priorities[level], float(value[level]), round(bound, 6))
        sign = 1 if task.metric and task.metric.maximizes else -1
        return Gap(None, float(sign * value[level]), round(sign * bound, 6) + 0.0)

    def reason_for_ending(self) -> str:
        """The solvers have had their counted effort."""
        if self.loop.incumbent.plan:
            return "the search stopped improving"
        return "the search ended without a plan, and without a proof that none exists"

    def findings(self) -> tuple[str, ...]:
        """The campaigns whose least counts conflict, and what the hard goal lacks."""
        from .conflicts import conflicts

        if self.problem is None:
            return ()
        proved = self.loop.incumbent.proved
        return conflicts(self.problem, self.loop.options, proved=proved)

    def left_out(self) -> tuple[LeftOut, ...]:
        """The items that the plan lacks, each with what happens when it is fitted in."""
        from .report import left_out

        self.loop.meter.enter("report")
        return left_out(self._source) if self._source else ()

    def finite_task(self) -> Task | None:
        """The finite task that the plan came from, or else the last one."""
        last = self._source or self.problem
        return last.task if last else None
