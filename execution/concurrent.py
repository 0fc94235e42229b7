"""Runs an episode in which several actors each carry out a step at the same time."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Protocol

from ..plugins.environments import Command, Observation
from ..plugins.errors import PluginError
from .checked_environment import CheckedEnvironment
from .concurrent_environment import concurrent_environment
from .observations import observation_fields
from .session import Episode, Outcome, Session, Stop
from .step_records import note_end, note_start, require_steps_left
from .trace import total


@dataclass(frozen=True)
class Dispatch:
    """What an executive wants done now.

    `stop` gives the reason for each actor whose step is to be interrupted, and `start` a command
    for each idle actor that is to begin one. `wake_at` is a time on the episode's clock at which
    to ask again, even if nothing has happened by then.
    """

    start: Mapping[str, Command] = field(default_factory=dict)
    stop: Mapping[str, str] = field(default_factory=dict)
    wake_at: float | None = None


class ConcurrentExecutive(Protocol):
    """An executive whose actors, such as robots, each carry out one step at a time.

    An actor is any name. Subclass this, and register it as any other executive. Any method may
    raise `Stop`, which interrupts the steps that are running.
    """

    is_concurrent: ClassVar[bool] = True

    def begin(self, episode: Episode, seen: Observation) -> None:
        """Start an episode, given the first observation."""
        ...

    def dispatch(self) -> Dispatch:
        """Say what to start and stop. It is asked again after every event and every order.

        With no step running, an empty `Dispatch` declares the goal.
        """
        ...

    def watch(self, seen: Observation) -> None:
        """Take in an observation that ends no step."""
        ...

    def finish(self, actor: str, outcome: Outcome, seen: Observation) -> None:
        """Take in how an actor's step ended. The observation has its duration and its cost."""
        ...


class ConcurrentSteps:
    """The steps of one episode. They queue for an environment that takes only one at a time."""

    def __init__(
        self,
        session: Session,
        episode: Episode,
        executive: ConcurrentExecutive,
        environment: CheckedEnvironment,
    ) -> None:
        self._session, self._episode, self._executive = session, episode, executive
        self._world = concurrent_environment(session, environment)
        self._failures: Counter[tuple[str, str | None]] = Counter()
        self._queued: dict[str, Command] = {}
        self._running: dict[str, tuple[Command, float]] = {}

    def run(self) -> str | None:
        """Act until the executive has no more to do, or return why the world ended the episode."""
        try:
            ended = self._until_idle()
        except Stop as stop:
            self._interrupt_all(str(stop))
            raise
        except BaseException:
            self._world.abandon(list(self._running))
            raise
        self._interrupt_all(ended or "")
        return ended

    def _until_idle(self) -> str | None:
        episode, executive = self._episode, self._executive
        while True:
            self._session.meter.check()
            orders = executive.dispatch()
            self._obey(orders)
            if orders.start or orders.stop:
                continue
            wake_at = math.inf if orders.wake_at is None else orders.wake_at
            if not self._running and wake_at == math.inf:
                return None
            seconds = None if wake_at == math.inf else max(total(wake_at, -episode.time), 0)
            actor, seen = self._world.wait(seconds)
            if actor is not None:
                executive.finish(actor, *self._ended(actor, seen, None))
            else:
                is_due = seen.duration == seconds
                later = wake_at if is_due else total(episode.time, seen.duration or 0)
                episode.time = max(episode.time, later)
                if fields := observation_fields(seen):
                    episode.note("observation", observed=fields)
                executive.watch(seen)
            if seen.ended:
                return seen.ended

    def _obey(self, orders: Dispatch) -> None:
        episode = self._episode
        for actor, why in orders.stop.items():
            if self._queued.pop(actor, None):
                seen = Observation(failed=why, duration=0, cost=0)
                self._executive.finish(actor, "interrupted", seen)
            elif actor in self._running:
                self._executive.finish(actor, *self._ended(actor, self._world.stop(actor), why))
            else:
                raise PluginError(f"error: the executive stopped '{actor}', which is idle")
        for actor, command in orders.start.items():
            if actor in self._running or actor in self._queued:
                raise PluginError(f"error: the executive gave {command} to the busy '{actor}'")
            self._queued[actor] = command
        while self._queued and len(self._running) < self._world.capacity:
            require_steps_left(episode, self._session.options.max_steps, self._failures)
            command = self._queued.pop(actor := next(iter(self._queued)))
            note_start(episode, command, actor=actor)
            self._running[actor] = command, episode.time
            self._world.start(actor, command)

    def _ended(self, actor: str, seen: Observation, why: str | None) -> tuple[Outcome, Observation]:
        (command, began), episode = self._running.pop(actor), self._episode
        episode.time = max(episode.time, total(began, seen.duration or 0))
        outcome, seen = note_end(episode, command, seen, why, actor=actor)
        if outcome != "done":
            self._failures[f"{command} {outcome}", seen.failed] += 1
        return outcome, seen

    def _interrupt_all(self, why: str) -> None:
        for actor in list(self._running):
            self._ended(actor, self._world.stop(actor), why)
