"""Streams as a client of the planning loop."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...language.model import Task
from ..loop import Client, PlanningLoop
from ..plugin_cache import PluginCache
from .algorithms import algorithm_turns
from .improvement import Improvement
from .run import StreamRun

if TYPE_CHECKING:
    from .workers import Workers


class StreamClient(Client):
    """Plans with streams, and with the attachments that can be treated as streams.

    A round's task holds placeholders or real draws. A failure teaches a ban or a test's answer.
    """

    def __init__(
        self, loop: PlanningLoop, workers: Workers | None = None, cache: PluginCache | None = None
    ) -> None:
        self._loop, self.run = loop, StreamRun(loop, workers, cache)

    def turns(self) -> Iterator[None]:
        """Run the algorithm that the options name. The default improves its first plan."""
        run, options = self.run, self._loop.options
        turns = algorithm_turns(run, options.algorithm, options.batch)
        for _ in turns:
            if run.incumbent.plan:
                break
            yield
        if run.incumbent.plan and options.algorithm == "default":
            self._loop.report(self)
            phase = run.meter.enter("improvement")
            run.meter.finish(Improvement(run).turns())  # At a pause, a finished loop would end.
            run.meter.enter(phase)
        yield
        yield from turns

    def reason_for_ending(self) -> str:
        """The algorithms end only when every sampler has."""
        return "every draw was tried, but the search could not rule out a plan"

    def findings(self) -> tuple[str, ...]:
        """The goals out of reach, and the samplers and tests that kept failing."""
        from .failures import diagnose

        return diagnose(self.run)

    def finite_task(self) -> Task | None:
        """The task over the plan's objects, or over all draws if it has no plan."""
        from .export import finite_task

        return finite_task(self.run) if self.run.incumbent.finished else None
