"""Gives every environment one checked interface for steps that are started and then awaited."""

from __future__ import annotations

import math
import time
from collections.abc import Generator, Iterable
from contextlib import suppress
from dataclasses import replace

from ..language.errors import PddlxError
from ..planning.limits import BudgetSpent
from ..plugins.environments import Command, Observation
from ..plugins.errors import PluginError
from .checked_environment import CheckedEnvironment, overrun
from .observations import checked
from .session import Session
from .trace import total

Event = tuple[str | None, Observation]
"""The actor whose step has ended, or `None` if none has, and what was observed."""

_METHODS = ("start_step", "stop_step", "wait_for_step")


def concurrent_environment(
    session: Session, environment: CheckedEnvironment
) -> Overlapping | OneAtATime:
    """Return the interface that suits the environment, by the methods that it has."""
    has = {name: callable(getattr(environment.unchecked, name, None)) for name in _METHODS}
    if not has["wait_for_step"]:
        return OneAtATime(session, environment)
    if lacking := [name for name, is_there in has.items() if not is_there]:
        raise PluginError(f"error: the environment has 'wait_for_step', but no '{lacking[0]}'")
    return Overlapping(session, environment)


class Overlapping:
    """An environment that can overlap steps. A duration that it leaves out is measured."""

    capacity = math.inf

    def __init__(self, session: Session, environment: CheckedEnvironment) -> None:
        self._call, self._own = environment.call, environment.unchecked
        self._limit = session.options.step_time_limit or math.inf
        self._started: dict[str, tuple[Command, float]] = {}

    def start(self, actor: str, command: Command) -> None:
        """Begin a step, and return at once."""
        self._started[actor] = command, time.monotonic()
        self._call(f"starting {command}", self._own.start_step, actor, command)

    def stop(self, actor: str) -> Observation:
        """Interrupt an actor's step, and return its duration and cost so far."""
        command, since = self._started.pop(actor)
        doing = f"stopping {command}"
        return self._heard(doing, self._call(doing, self._own.stop_step, actor), since)

    def wait(self, seconds: float | None) -> Event:
        """Return the next event, after at most so many of the world's seconds."""
        doing, since = "waiting for a step", time.monotonic()
        try:
            reply = self._call(doing, self._own.wait_for_step, seconds)
        except KeyboardInterrupt:
            self._check_time()  # The command interrupts a step that is over its limit.
            raise
        self._check_time()
        actor, given = self._call(doing, self._event, reply)
        if actor is not None:
            since = self._started.pop(actor)[1]
        return actor, self._heard(doing, given, since)

    def abandon(self, actors: Iterable[str]) -> None:
        """Stop these actors and ignore any error, which must not hide an earlier one."""
        for actor in actors:
            with suppress(PddlxError):
                self._call(f"stopping '{actor}'", self._own.stop_step, actor)

    def _event(self, reply: object) -> tuple[str | None, object]:
        match reply:
            case None:
                return None, None
            case (None | str() as actor, given) if actor is None or actor in self._started:
                return actor, given
            case _:
                wanted = "None, or a pair of a busy actor or None and an Observation or None"
                raise PluginError(f"it gave {reply!r:.60}, where it must give {wanted}")

    def _heard(self, doing: str, given: object, since: float) -> Observation:
        seen, seconds = self._call(doing, checked, given), round(time.monotonic() - since, 6)
        return replace(seen, duration=seconds) if seen.duration is None else seen

    def _check_time(self) -> None:
        if any(time.monotonic() - since > self._limit for _, since in self._started.values()):
            raise BudgetSpent(overrun(self._limit))


class OneAtATime:
    """An environment that has only `execute`. It is never given a step while another runs."""

    capacity = 1

    def __init__(self, session: Session, environment: CheckedEnvironment) -> None:
        self._session, self._environment = session, environment
        self._step: tuple[str, Generator[Observation, None, Observation]] | None = None
        self._last = Observation(duration=0, cost=0)

    def start(self, actor: str, command: Command) -> None:
        """Take a step, which begins at the next `wait`."""
        self._step = actor, self._environment.observations(command)
        self._last = Observation(duration=0, cost=0)

    def stop(self, actor: str) -> Observation:
        """Interrupt the step, and return its duration and cost when it was last heard of."""
        if self._step:
            (_, running), self._step = self._step, None
            running.close()
        return self._last

    def wait(self, seconds: float | None) -> Event:
        """Return the step's next observation, however long that takes, or else let time pass."""
        if self._step is None:
            # Only a plugin's world can be the real one.
            end = time.monotonic() + (seconds or 0) * bool(self._session.options.environment)
            while (left := end - time.monotonic()) > 0:
                self._session.meter.check()
                time.sleep(min(left, 0.1))
            return None, Observation(duration=seconds)
        (actor, running), before = self._step, self._last.duration or 0
        try:
            self._last = next(running)
        except StopIteration as end:
            self._step = None
            return actor, end.value
        return None, replace(self._last, duration=max(total(self._last.duration or 0, -before), 0))

    def abandon(self, actors: Iterable[str]) -> None:
        """Stop these actors and ignore any error, which must not hide an earlier one."""
        for actor in actors:
            with suppress(PddlxError):
                self.stop(actor)
