"""Makes ever larger finite tasks from a task with streams, for solvers that take no streams."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from ...language.model import Task
from ...language.plan import Draw
from ..limits import Resumable
from .finite_tasks import FiniteTask
from .run import StreamRun
from .sampler_queue import SamplerQueue
from .world import StreamWorld


class GrowingTask:
    """A task with the draws so far. `run` calls the samplers, and may be for a relaxation."""

    def __init__(self, task: Task, run: StreamRun) -> None:
        self._task, self._run = task, run
        self._world = StreamWorld(run, supposes=False, eager=run.analysis.eager())
        # A relaxation has lost what scores and attachments make of the samplers' facts.
        read = {n for a in task.attachments for n in (*a.reads, *(d.predicate for d in a.domain))}
        draws_all = task.is_scored or task.is_numeric or not read.isdisjoint(task.certified)
        self._samplers = SamplerQueue(run, catches_up=True, draws_all=draws_all)

    @property
    def draws(self) -> Collection[Draw]:
        """The draws so far, in order."""
        return self._world.draws

    @property
    def is_complete(self) -> bool:
        """Whether every sampler has ended."""
        return not self._samplers

    def begin(self, draws: Iterable[Draw] = ()) -> Resumable[None]:
        """Start with all declared objects and these draws."""
        self._run.relevance.wake_all()
        for draw in draws:
            self._world.admit(draw)
        return self._samplers.add_enabled(self._world)

    def draw(self, count: int) -> Resumable[None]:
        """Call the samplers `count` more times."""
        return self._samplers.draw(self._world, count)

    def finite(self, draws: Collection[Draw] | None = None) -> FiniteTask:
        """The finite task of some draws, by default of all."""
        values = {name: each.value for name, each in self._run.oracle.objects.items()}
        return FiniteTask(self._task, self.draws if draws is None else draws, values)
