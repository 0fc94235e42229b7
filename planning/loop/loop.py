"""Runs a client within the budget, reports its progress, and says how it ended."""

from __future__ import annotations

import gc
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from time import perf_counter

from ...language.model import Task
from ...plugins.procedures import Procedures
from ..amounts import Number
from ..engines.choose import choose_engine
from ..engines.protocol import Engine
from ..limits import BudgetSpent, Meter, Resumable, TimeUp, peak_memory
from ..options import Options
from ..result import LeftOut, Result, Stats, Usage
from .incumbent import Incumbent

_SECONDS_BETWEEN_REPORTS = 0.25
_SECONDS_OF_REFUTING = 0.05
_MOST_GROWTH = 4 * 2**30
"""Endless samplers would fill any memory, so a run ends when it has grown by so many bytes."""


class Client(ABC):
    """A way to plan within the loop: what each round's task holds, and what a failure teaches."""

    @abstractmethod
    def turns(self) -> Iterator[None]:
        """Search, and yield every few milliseconds. Plans and proofs go to the incumbent."""

    @abstractmethod
    def reason_for_ending(self) -> str | None:
        """Why `turns` came to an end without a proof."""

    @abstractmethod
    def findings(self) -> tuple[str, ...]:
        """What stood in the way, after a run that found no plan."""

    def flush(self) -> None:  # noqa: B027
        """Bring the incumbent up to date, if the client holds plans back. Precedes each report."""

    def left_out(self) -> tuple[LeftOut, ...]:
        """The campaigns' items that the incumbent's plan lacks, each with its reason."""
        return ()

    def finite_task(self) -> Task | None:
        """The task without streams that the run ended with, for `plan compile`, if it has one."""
        return None


class PlanningLoop:
    """One solve. It owns the budget, the best plan, the engine and the progress report.

    The solve ends at a plan that costs at most `good_enough`. By default that is the first plan,
    or none with `options.optimal`. Only plans whose steps cost less than `bound` count.
    """

    def __init__(
        self,
        task: Task,
        procedures: Procedures,
        options: Options,
        meter: Meter,
        on_progress: Callable[[Result], None] | None = None,
        *,
        good_enough: float | None = None,
        bound: Number = math.inf,
    ) -> None:
        self.task, self.procedures, self.options, self.meter = task, procedures, options, meter
        self._on_progress = on_progress
        if good_enough is None:
            good_enough = -math.inf if options.optimal else math.inf
        self.incumbent = Incumbent(task, procedures, meter, good_enough, bound)
        self.usage: list[Mapping[str, Usage]] = []
        """The tables of plugin calls that the statistics add up. Clients enter theirs here."""
        self.hidden_calls = {stream.name for stream in task.streams if stream.is_rule}
        """The streams that have no code of the user's, which the statistics leave out."""
        self._refuting: Resumable[tuple[str, ...] | None] | None = None
        self._refutation: tuple[str, ...] | None = None
        self._reported_plan = self.incumbent.plan
        self._next_report = perf_counter() + _SECONDS_BETWEEN_REPORTS

    @cached_property
    def engine(self) -> Engine | None:
        """The engine that was asked for, or `None` to choose one for each round."""
        return choose_engine(self.options.engine) if self.options.engine else None

    def for_relaxation(self, task: Task, procedures: Procedures | None = None) -> PlanningLoop:
        """A loop that seeks any plan for an easier task, on this one's budget and statistics."""
        procedures = procedures or self.procedures
        inner = PlanningLoop(task, procedures, self.options, self.meter, good_enough=math.inf)
        inner.usage = self.usage
        return inner

    def solve(self, client: Client) -> Result:
        """Run the client until the incumbent is finished, the client ends or a limit is reached."""
        stopped, incumbent = self._run(client), self.incumbent
        if incumbent.finished:
            reason = None if incumbent.plan else "no plan exists"
        else:
            reason = stopped or client.reason_for_ending()
        result = replace(self._result(), reason=reason)
        if self._on_progress:
            self._on_progress(result)  # The caller has the answer even if explaining it hangs.
        if result.plan:
            result = replace(result, left_out=client.left_out())
        else:
            findings = client.findings() if self._refutation is None else self._refutation
            result = replace(result, findings=findings)
        return replace(result, stats=self._stats())

    def report(self, client: Client) -> None:
        """Tell of the result so far. The loop does so with each new plan, and now and then."""
        started = perf_counter()
        client.flush()
        self._reported_plan = self.incumbent.plan
        if self._on_progress:
            self._on_progress(self._result())
        # Reports, with the validation of plans that were held back, get a tenth of the time.
        self._next_report = started + max(_SECONDS_BETWEEN_REPORTS, 10 * (perf_counter() - started))

    def _run(self, client: Client) -> str | None:
        """Returns the limit that stopped the client, if one did."""
        incumbent, memory = self.incumbent, peak_memory()
        # Campaigns may take long to set up, and beside that the attempt costs nothing.
        if self.task.campaigns and self._seek_refutation():
            return None
        try:
            with _rare_garbage_collection():
                for _ in client.turns():
                    if incumbent.finished:
                        break
                    self.meter.check()
                    if incumbent.plan is not self._reported_plan:
                        self.report(client)
                    elif perf_counter() > self._next_report:
                        self.report(client)
                        if self._seek_refutation():
                            break
                        if peak_memory() - memory > _MOST_GROWTH:
                            raise BudgetSpent("the sampling budget of 4 GiB was spent")
        except (TimeUp, BudgetSpent, MemoryError) as stop:
            return self.meter.explain(stop)
        except KeyboardInterrupt:
            self.report(client)
            raise
        finally:
            with suppress(TimeUp):
                client.flush()
        return None

    def _seek_refutation(self) -> bool:
        """Spend a moment on a proof that no draw can give a plan, and say whether there is one.

        This goes by the clock, which is safe since it has no effect on a task that has a plan.
        """
        task = self.task
        if self.incumbent.plan or task.is_temporal or not any(s.outputs for s in task.streams):
            return False
        if self._refuting is None:
            from ..unsolvability import refute

            self._refuting = refute(task)
        until = perf_counter() + _SECONDS_OF_REFUTING
        try:
            while perf_counter() < until:
                next(self._refuting)
        except StopIteration as stop:
            if stop.value is not None:
                self._refutation = stop.value
                self.incumbent.prove()
        return self.incumbent.proved

    def _result(self) -> Result:
        return replace(self.incumbent.result(), stats=self._stats())

    def _stats(self) -> Stats:
        stats, hidden = Stats.of(self.meter, *self.usage), self.hidden_calls
        return replace(stats, plugins={n: u for n, u in stats.plugins.items() if n not in hidden})


@contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    """The planner keeps millions of tuples, which the cycle collector would scan over and over."""
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], 100_000), *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
