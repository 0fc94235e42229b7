"""Attachments as a client of the planning loop."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...language.model import Task
from ...plugins.runtime import Runtime
from ..loop import Client, PlanningLoop
from ..plugin_cache import PluginCache
from ..streams.finite_tasks import FiniteTask
from .answers import AttachmentCache
from .finite_solver import FiniteSolver
from .pruning_log import PruningLog

if TYPE_CHECKING:
    from .resampling import Resampler


class AttachmentClient(Client):
    """Plans with attachments that read the state or write values, with or without streams.

    A round's task takes every attachment on trust. A failure teaches an answer or a nogood.
    """

    def __init__(
        self, loop: PlanningLoop, runtime: Runtime, cache: PluginCache | None = None
    ) -> None:
        self._loop, self._cache = loop, cache or PluginCache()
        answers = self._cache.answers
        if not (isinstance(answers, AttachmentCache) and answers.adopt(loop.task)):
            answers = self._cache.answers = AttachmentCache(loop.task, runtime, loop.meter)
        self._answers, self._pruning = answers, PruningLog()
        loop.usage.append(answers.usage)
        self._solver: FiniteSolver | None = None
        self._resampler: Resampler | None = None
        self._reason = "the search could not rule out a plan"

    def turns(self) -> Iterator[None]:
        """Solve the task, or with streams one finite task after another."""
        loop = self._loop
        if loop.task.streams:
            from .resampling import Resampler
            from .with_streams import solve_with_draws

            self._resampler = Resampler(loop, self._answers.runtime, self._solver_for, self._cache)
            is_exhausted = yield from solve_with_draws(loop, self._resampler, self._solver_for)
        else:
            is_exhausted = yield from self._solver_for(FiniteTask(loop.task)).turns()
        if is_exhausted and self._pruning.is_proved(loop.meter):
            loop.incumbent.prove()
        elif is_exhausted:
            self._reason = "what the linear constraints ruled out could not be proved exactly"

    def _solver_for(self, finite: FiniteTask) -> FiniteSolver:
        self._solver = FiniteSolver(self._loop, finite, self._answers, self._pruning)
        return self._solver

    def reason_for_ending(self) -> str:
        """What kept the last finite task's search from being a proof."""
        return self._reason

    def findings(self) -> tuple[str, ...]:
        """The goals out of reach, and the conditions and effects that kept failing."""
        from ..streams.analysis import StreamAnalysis
        from ..streams.failures import diagnose as diagnose_streams
        from .failures import diagnose

        task, run = self._loop.task, self._resampler and self._resampler.run
        is_whole = not task.streams or (
            self._loop.incumbent.proved
            and StreamAnalysis(task).monotone
            and not (run and run.has_unusable)
        )
        own = diagnose(self._answers, self._solver, is_whole=is_whole)
        return own if run is None or is_whole else (*diagnose_streams(run, task), *own)

    def finite_task(self) -> Task | None:
        """The last round, with all that was learned, unless a limit left no answer."""
        has_answer = self._loop.incumbent.plan or self._loop.incumbent.proved
        return self._solver.last_round() if self._solver and has_answer else None
