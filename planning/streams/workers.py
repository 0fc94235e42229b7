"""Runs slow samplers in other processes, ahead of need.

A draw depends on the seed, the stream and its inputs alone, and the planner takes draws in the
order that it would with one job. So where and when one is computed cannot change the plan.
"""

from __future__ import annotations

import os
import signal
import sys
import warnings
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from itertools import count
from multiprocessing.connection import Connection, Pipe, wait
from time import perf_counter
from typing import NoReturn

from ...language.errors import PddlxError
from ...language.model import Stream, Task
from ...plugins.context import Explanations, Facts, Object, add_reason
from ...plugins.errors import PluginError, PluginWarning
from ...plugins.procedures import Outputs
from ...plugins.runtime import Runtime
from ..limits import Meter
from ..processes import describe_exit, fork

_SLOW_SECONDS = 0.0005
"""A faster draw costs less than sending it to a worker."""
_CLOSING_SECONDS = 0.1


class _Worker:
    def __init__(self, pid: int, connection: Connection) -> None:
        self.pid, self.connection = pid, connection
        self.asked: deque[_Draws] = deque()


class _Draws:
    """One sampler instance. It stays where its first draw was made."""

    def __init__(
        self, pool: Workers, stream: Stream, args: Sequence[Object], facts: Facts | None
    ) -> None:
        self._pool, self.stream, self.call = pool, stream, (stream.name, args, facts)
        self.number = next(pool.numbers)
        self.home: _Worker | Iterator[Outputs | None] | None = None
        self.answers: deque[tuple[Outputs | BaseException | None, Explanations]] = deque()
        """The draws that are made and not yet taken, each with the reasons that it gave."""
        self.pending = False

    def __iter__(self) -> _Draws:
        return self

    def __next__(self) -> Outputs | None:
        return self._pool.take(self)


class Workers:
    """Processes that run samplers.

    Give it a runtime that is not entered yet: each worker runs the plugins' `@setup` itself.
    """

    def __init__(self, runtime: Runtime, task: Task, jobs: int, meter: Meter) -> None:
        self._runtime, self._task, self._jobs, self._meter = runtime, task, jobs, meter
        self._workers: list[_Worker] = []
        self._seconds: dict[str, float] = {}
        self._calls: Counter[str] = Counter()
        self.numbers = count()

    def __enter__(self) -> Workers:
        for _ in range(self._jobs):
            ours, theirs = Pipe()
            others = [ours.fileno(), *(worker.connection.fileno() for worker in self._workers)]
            pid = fork(partial(_serve, self._runtime, self._task, theirs), closing=others)
            theirs.close()
            self._workers.append(_Worker(pid, ours))
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            # A worker that ends its draw soon gets to run its plugins' clean-up.
            with suppress(OSError, EOFError):
                worker.connection.send(None)
                while worker.connection.poll(_CLOSING_SECONDS):
                    worker.connection.recv()
            os.kill(worker.pid, signal.SIGKILL)
            worker.connection.close()
            os.waitpid(worker.pid, 0)

    def draws(self, stream: Stream, args: Sequence[Object], facts: Facts | None) -> _Draws:
        """An iterator of a sampler's draws, which may be computed in a worker."""
        return _Draws(self, stream, args, facts)

    def _is_slow(self, stream: Stream) -> bool:
        calls = self._calls[stream.name]
        return not calls or self._seconds[stream.name] > _SLOW_SECONDS * calls

    def _note(self, stream: Stream, seconds: float) -> None:
        self._calls[stream.name] += 1
        self._seconds[stream.name] = self._seconds.get(stream.name, 0) + seconds

    def prefetch(self, instances: Iterable[Iterator[Outputs | None]]) -> None:
        """Start on the next draw of as many of these as there are idle workers."""
        self._collect(0)
        for draws in instances:
            idle = [worker for worker in self._workers if not worker.asked]
            if not idle:
                return
            if isinstance(draws, _Draws) and not draws.pending and not draws.answers:
                if draws.home is None and self._is_slow(draws.stream):
                    draws.home = idle[0]
                if isinstance(draws.home, _Worker) and draws.home in idle:
                    self._ask(draws.home, draws)

    def _ask(self, worker: _Worker, draws: _Draws) -> None:
        draws.pending = True
        worker.asked.append(draws)
        try:
            worker.connection.send((draws.number, draws.call))
        except OSError:
            raise self._died(worker) from None

    def take(self, draws: _Draws) -> Outputs | None:
        """The next draw of an instance. Raises what its sampler raised, or `StopIteration`."""
        if draws.home is None:
            idle = min(self._workers, key=lambda worker: len(worker.asked))
            is_remote = self._is_slow(draws.stream) and not idle.asked
            draws.home = idle if is_remote else self._runtime.draws(draws.stream, *draws.call[1:])
        if not isinstance(draws.home, _Worker):
            started = perf_counter()
            outputs = next(draws.home)
            self._note(draws.stream, perf_counter() - started)
            return outputs
        while not draws.answers:
            if not draws.home.asked:
                self._ask(draws.home, draws)
            self._collect(self._meter.remaining())
        answer, explanations = draws.answers.popleft()
        for call, reasons in explanations.items():
            for reason in reversed(reasons):
                add_reason(self._runtime.explanations, call, reason)
        if isinstance(answer, BaseException):
            raise answer
        return answer

    def _collect(self, timeout: float | None) -> None:
        busy = {worker.connection: worker for worker in self._workers if worker.asked}
        ready = wait(busy, timeout) if busy else []
        for worker in (worker for connection, worker in busy.items() if connection in ready):
            try:
                answer, seconds, explanations, counts = worker.connection.recv()
            except (EOFError, OSError):
                raise self._died(worker) from None
            draws = worker.asked.popleft()
            draws.pending = False
            draws.answers.append((answer, explanations))
            self._note(draws.stream, seconds)
            self._runtime.counts.update(counts)

    def _died(self, worker: _Worker) -> PluginError:
        self._workers.remove(worker)
        worker.connection.close()
        ending = describe_exit(os.waitstatus_to_exitcode(os.waitpid(worker.pid, 0)[1]))
        name, args, _ = worker.asked[0].call
        call = " ".join([name, *(arg.name for arg in args)])
        return PluginError(f"error: in ({call}): the plugin's process {ending}")


def _serve(runtime: Runtime, task: Task, connection: Connection) -> NoReturn:
    streams = {stream.name: stream for stream in task.streams}
    running: dict[int, Iterator[Outputs | None]] = {}
    code = 1
    try:
        with ExitStack() as stack:
            # The planner's own set-up gives the same warnings.
            with warnings.catch_warnings(action="ignore", category=PluginWarning):
                stack.enter_context(runtime)
            runtime.counts.clear()
            while (request := connection.recv()) is not None:
                number, (name, args, facts) = request
                started = perf_counter()
                if number not in running:
                    running[number] = runtime.draws(streams[name], args, facts)
                try:
                    answer = next(running[number])
                except (StopIteration, PddlxError, MemoryError) as error:
                    answer = error
                    del running[number]
                seconds = perf_counter() - started
                connection.send((answer, seconds, runtime.explanations, runtime.counts))
                runtime.counts.clear()
                runtime.explanations.clear()
        code = 0
    finally:
        sys.stdout.flush()
        os._exit(code)
