"""Does a command's work in a child process, so that no plugin can hang, kill or print to it."""

from __future__ import annotations

import faulthandler
import gc
import math
import os
import pickle
import select
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, NoReturn, TypeVar

from ..language.errors import InputError, PddlxError
from ..planning.limits import BudgetSpent, Meter, TimeUp
from ..planning.processes import describe_exit, kill_group
from .exits import Exit

Value = TypeVar("Value")
Send = Callable[[Any], None]

_TICK = 0.1
_GRACE = 0.5
"""How long a child that should stop may stay silent."""
_WINDING_UP = 5.0
"""How long it gets once it has answered."""


@dataclass
class Outcome(Generic[Value]):
    """The work's `value`; or else the exit `code` and `message` of what ended it."""

    value: Value | None = None
    code: Exit = Exit.YES
    message: str = ""


def supervise(
    work: Callable[[Meter, Send], Value],
    time_limit: float,
    memory_limit: int | None = None,
    on_message: Send | None = None,
    on_tick: Callable[[float], None] | None = None,
) -> Outcome[Value]:
    """What the work sends goes to `on_message`. `on_tick` is given the seconds so far."""
    reading, writing = os.pipe()
    lifeline, held = os.pipe()
    sys.stdout.flush()
    stops = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
    signal.pthread_sigmask(signal.SIG_BLOCK, stops)
    child = os.fork()
    if child == 0:
        os.close(reading)
        os.close(held)
        _child(work, Meter(time_limit), writing, lifeline, stops)
    os.close(writing)
    os.close(lifeline)
    watch = _Watch(child, time_limit, memory_limit)
    before = {
        n: signal.signal(n, watch.forward) for n in stops if signal.getsignal(n) != signal.SIG_IGN
    }
    signal.pthread_sigmask(signal.SIG_UNBLOCK, stops)
    outcome: Outcome[Value] | None = None
    try:
        for message in watch.messages(reading, on_tick):
            if isinstance(message, Outcome):
                outcome = message
                break
            if on_message:
                on_message(message)
    finally:
        status = watch.end()
        for number, handler in before.items():
            signal.signal(number, handler)
        os.close(reading)
        os.close(held)
    if watch.stopped and (outcome is None or outcome.code != Exit.YES):
        return watch.stopped
    crash = f"error: the process {describe_exit(status)}; a plugin may have crashed it"
    return outcome or Outcome(code=Exit.FAILURE, message=crash)


class _Watch:
    def __init__(self, child: int, time_limit: float, memory_limit: int | None) -> None:
        self._child, self._time_limit, self._memory_limit = child, time_limit, memory_limit
        self._started = time.monotonic()
        self._deadline = self._started + time_limit if time_limit else math.inf
        self._kill_at = self._deadline + _GRACE
        self.stopped: Outcome[Any] | None = None

    def forward(self, number: int, _: object) -> None:
        code = Exit.INTERRUPTED if number == signal.SIGINT else Exit.TERMINATED
        self._stop(Outcome(code=code, message="interrupted"))

    def _stop(self, outcome: Outcome[Any]) -> None:
        self.stopped = self.stopped or outcome
        self._kill_at = min(self._kill_at, time.monotonic() + _GRACE)
        with suppress(ProcessLookupError):
            os.kill(self._child, signal.SIGINT)

    def messages(self, descriptor: int, on_tick: Callable[[float], None] | None) -> Iterator[Any]:
        data = bytearray()
        while (now := time.monotonic()) < self._kill_at:
            if select.select([descriptor], [], [], _TICK)[0]:
                if not (chunk := os.read(descriptor, 1 << 20)):
                    return
                data += chunk
                if now > self._deadline - _TICK and not self.stopped:
                    self._kill_at = self._deadline + _WINDING_UP
                while len(data) >= 8 and len(data) >= (end := 8 + int.from_bytes(data[:8])):
                    yield pickle.loads(data[8:end])
                    del data[:end]
            elif self._has_exited():
                return  # Something that it started holds the pipe open.
            if on_tick:
                on_tick(now - self._started)
            if self._memory_limit and not self.stopped and self._memory() > self._memory_limit:
                limit = f"the memory limit of {self._memory_limit / 2**20:g} MiB was reached"
                self._stop(Outcome(code=Exit.LIMIT, message=limit))
        limit = f"the time limit of {self._time_limit:g} s was reached"
        self.stopped = self.stopped or Outcome(code=Exit.LIMIT, message=limit)

    def _has_exited(self) -> bool:
        flags = os.WEXITED | os.WNOHANG | os.WNOWAIT
        return hasattr(os, "waitid") and os.waitid(os.P_PID, self._child, flags) is not None

    def _session(self) -> list[int]:
        """The child and all that it started. Without /proc, only the child is known."""
        members = [self._child]
        for entry in os.listdir("/proc") if os.path.isdir("/proc") else ():
            with suppress(OSError):
                if entry.isdigit() and os.getsid(int(entry)) == self._child != int(entry):
                    members.append(int(entry))
        return members

    def _memory(self) -> int:
        pages = 0
        for pid in self._session():
            with suppress(OSError), open(f"/proc/{pid}/statm") as file:
                pages += int(file.read().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE")

    def end(self) -> int:
        kill_group(self._child)
        for pid in self._session():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        return os.waitstatus_to_exitcode(os.waitpid(self._child, 0)[1])


def _child(
    work: Callable[[Meter, Send], object], meter: Meter, pipe: int, lifeline: int, stops: set[Any]
) -> NoReturn:
    def send(message: object) -> None:
        data = pickle.dumps(message)
        sys.stderr.flush()
        # A signal must not leave half a message in the pipe.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGALRM})
        with open(pipe, "wb", closefd=False) as file:
            file.write(len(data).to_bytes(8) + data)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT, signal.SIGALRM})

    try:
        os.setsid()
        _die_with_parent(lifeline)
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        faulthandler.enable(all_threads=False)
        gc.freeze()
        gc.set_threshold(100_000)
        gc.enable()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGALRM, lambda *_: None if meter.expired else meter.check())
        if (seconds := meter.remaining()) is not None:
            signal.setitimer(signal.ITIMER_REAL, seconds + 0.02)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, stops)
        outcome = Outcome(work(meter, send))
    except BaseException as error:
        outcome = _failed(error, meter)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0)
        send(outcome)
    finally:
        os._exit(0)


def _die_with_parent(lifeline: int) -> None:
    """When the parent's end of the pipe closes, however it died, SIGIO ends this process group."""
    import fcntl

    fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def _failed(error: BaseException, meter: Meter) -> Outcome[Any]:
    if isinstance(error, TimeUp | BudgetSpent | MemoryError):
        return Outcome(code=Exit.LIMIT, message=meter.explain(error))
    if isinstance(error, KeyboardInterrupt):
        return Outcome(code=Exit.INTERRUPTED, message="interrupted")
    if isinstance(error, PddlxError):
        code = Exit.BAD_INPUT if isinstance(error, InputError) else Exit.FAILURE
        return Outcome(code=code, message=str(error))
    import traceback

    trace = "".join(traceback.format_exception(error, limit=-12)).rstrip()
    return Outcome(
        code=Exit.FAILURE, message=f"error: this is a bug in pddlx; please report it\n{trace}"
    )
