"""Counts work and time. Work steers the search, so a seed fixes the plan; time only stops it."""

from __future__ import annotations

import math
import resource
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import TypeAlias, TypeVar

Result = TypeVar("Result")


Resumable: TypeAlias = Generator[None, None, Result]
"""A computation that pauses now and then, so that others get their turn."""


class TimeUp(KeyboardInterrupt):
    """The time limit has passed. Like Ctrl-C, it passes through a plugin's `except Exception`."""


class BudgetSpent(Exception):
    """A limit other than time was reached. The message names it."""


class Meter:
    """The budget of a solve, and the account of what it was spent on.

    One unit of `work` is roughly a microsecond of the planner's own effort. `searches` counts the
    rounds, and `engine_calls` how often each engine was given a task.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        self.work = 0
        self.searches = 0
        self.engine_calls: Counter[str] = Counter()
        self.plugin_counts: Counter[str] = Counter()
        self._most_work = math.inf
        self.expired = False
        self.seconds_for_reasons = 2.0
        """What may be spent after the search on why a plan leaves items out."""
        self.seconds_a_round = math.inf
        """An engine in another process that takes longer for a round raises `BudgetSpent`."""
        self._time_limit = time_limit
        self._since = time.perf_counter()
        self.deadline = self._since + time_limit if time_limit else math.inf
        self._seconds: dict[str, float] = defaultdict(float)
        self._phase = "planning"

    def check(self) -> None:
        """Raise `TimeUp` past the deadline, and `BudgetSpent` past a limit on the work."""
        if time.perf_counter() > self.deadline:
            self.expired = True
            raise TimeUp
        if self.work > self._most_work:
            raise BudgetSpent("its budget was spent")

    @contextmanager
    def part(self, *, seconds: float = math.inf, work: float = math.inf) -> Iterator[Meter]:
        """Yield a meter with tighter limits for one attempt, which is then charged to this one."""
        seconds = min(seconds, self.deadline - time.perf_counter())
        part = Meter(max(seconds, 1e-9) if seconds < math.inf else None)
        part._most_work, part._phase = work, self.enter(self._phase)
        part.plugin_counts = self.plugin_counts
        try:
            yield part
        finally:
            self.work += part.work
            self.searches += part.searches
            self.engine_calls += part.engine_calls
            for phase, spent in part.phases().items():
                self._seconds[phase] += spent
            self._since = part._since

    def at_most(self, work: float, computation: Iterator[None]) -> Resumable[bool]:
        """Run `computation` until it has done about so much work. Returns whether it ended."""
        until = self.work + work
        for _ in computation:
            yield
            if self.work > until:
                return False
        return True

    def remaining(self) -> float | None:
        """Return the seconds left, or `None` without a limit. Raises as `check` does."""
        self.check()
        return None if self.deadline == math.inf else max(self.deadline - time.perf_counter(), 0)

    def enter(self, phase: str) -> str:
        """Charge the time from now on to `phase`. Returns the phase that this ends."""
        now = time.perf_counter()
        self._seconds[self._phase] += now - self._since
        before, self._phase, self._since = self._phase, phase, now
        return before

    def phases(self) -> dict[str, float]:
        """Return the seconds of each phase so far."""
        self.enter(self._phase)
        return dict(self._seconds)

    def explain(self, stop: BaseException) -> str:
        """Return the reason to give for a solve that this exception has stopped."""
        if not isinstance(stop, TimeUp):
            return "the memory ran out" if isinstance(stop, MemoryError) else str(stop)
        return f"the time limit of {self._time_limit or 0:g} s was reached"

    def during(self, phase: str, computation: Resumable[Result]) -> Resumable[Result]:
        """Charge the time of `computation` to `phase`, leaving out its pauses."""
        while True:
            before = self.enter(phase)
            try:
                next(computation)
            except StopIteration as stop:
                return stop.value
            finally:
                self.enter(before)
            yield

    def finish(self, computation: Resumable[Result]) -> Result:
        """Run `computation` to its end, checking the limits at each pause, and return its value."""
        while True:
            try:
                next(computation)
            except StopIteration as stop:
                return stop.value
            self.check()


def peak_memory() -> int:
    """Return the most memory that this process has held, in bytes."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024
