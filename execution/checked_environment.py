"""Makes every call into an environment, checks what it returns, and names what goes wrong."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import replace
from random import Random
from typing import Any

from ..language.errors import PddlxError
from ..planning.limits import BudgetSpent
from ..plugins.environments import Command, Environment, Observation
from ..plugins.errors import PluginError, blame
from . import catalog
from .hooks import model_of
from .observations import checked
from .session import Session

Watch = Callable[[Observation], str | None]
"""Hears from a step that is running, and returns why it must be interrupted, if it must."""


class CheckedEnvironment:
    """A run's environment, whose exceptions and malformed replies become `PluginError`.

    `doing` says what the environment is busy with. It stays set if the call never returns.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self.unchecked: Any = _opened(session)
        self._is_closed = False
        self.doing: str | None = None

    def call(self, doing: str, code: Callable[..., Any], *args: object) -> Any:
        """Call the environment's code. `doing` says what for, in a message."""
        before = self.doing
        self.doing = before or doing
        try:
            result = code(*args)
        except StopIteration as error:
            if code is not next:
                raise blame(error, doing, None) from error
            result = error
        except BaseException as error:
            if isinstance(error, PluginError) and error.__cause__:
                raise  # Another plugin failed, and has been named.
            raise blame(error, doing, None) from error
        self.doing = before
        return result

    def reset(self, rng: Random) -> Observation:
        """Begin an episode, and return the first observation."""
        doing = "resetting the environment"
        return self.call(doing, checked, self.call(doing, self.unchecked.reset, rng))

    @property
    def can_arrange(self) -> bool:
        """Whether the environment can be put into a state that is asked for."""
        return callable(getattr(self.unchecked, "arrange", None))

    def arrange(self, wanted: Observation) -> Observation:
        """Ask for these facts and values after a reset, and return what differs from them."""
        doing = "arranging the environment"
        return self.call(doing, checked, self.call(doing, self.unchecked.arrange, wanted))

    def reached(self) -> object:
        """Return whether the environment says that the goal holds, or `None` if it cannot tell."""
        judge = getattr(self.unchecked, "reached", None)
        return judge and self.call("asking the environment whether the goal holds", judge)

    @property
    def can_wait(self) -> bool:
        """Whether the environment can observe while no step runs."""
        return callable(getattr(self.unchecked, "wait", None))

    def wait(self, seconds: float) -> Observation:
        """Let at most so many seconds pass with no step running, and return what was observed.

        A missing duration is filled in with the measured seconds.
        """
        started, doing = time.monotonic(), "watching the goal"
        seen = self.call(doing, checked, self.call(doing, self.unchecked.wait, seconds))
        measured = round(time.monotonic() - started, 6)
        return replace(seen, duration=measured) if seen.duration is None else seen

    def execute(self, command: Command, watch: Watch) -> tuple[Observation, str | None]:
        """Carry out a step, and return its last observation and why it was interrupted, if it was.

        `watch` is given each observation while the step runs.
        """
        with closing(self.observations(command)) as running:
            while True:
                try:
                    seen = next(running)
                except StopIteration as end:
                    return end.value, None
                if (why := watch(seen)) is not None:
                    return seen, why

    def observations(self, command: Command) -> Generator[Observation, None, Observation]:
        """Carry out a step, yield each observation while it runs, and return the last.

        A missing duration is filled in with the measured seconds. Raises `BudgetSpent` at the step
        time limit.
        """
        started, doing = time.monotonic(), f"executing {command}"
        limit = self._session.options.step_time_limit or math.inf

        def check_time() -> None:
            if time.monotonic() - started > limit:
                raise BudgetSpent(overrun(limit))

        def heard(given: object) -> Observation:
            check_time()
            seen = self.call(doing, checked, given)
            seconds = round(time.monotonic() - started, 6)
            return replace(seen, duration=seconds) if seen.duration is None else seen

        try:
            reply = self.call(doing, self.unchecked.execute, command)
            if not isinstance(reply, Generator):
                return heard(reply)
            try:
                while not isinstance(given := self.call(doing, next, reply), StopIteration):
                    if (seen := heard(given)).failed or seen.ended:
                        return seen
                    yield seen
                    self._session.meter.check()
                return heard(given.value)
            finally:
                self.call(f"stopping {command}", reply.close)
        except KeyboardInterrupt:
            check_time()  # The command interrupts a step that is over its limit.
            raise

    def close(self) -> None:
        """Call the environment's `close`, if it has one. Later calls do nothing."""
        close, was_closed = getattr(self.unchecked, "close", None), self._is_closed
        self._is_closed = True
        if callable(close) and not was_closed:
            self.call("closing the environment", close)

    def abandon(self) -> None:
        """Close the environment and ignore any error, which must not hide an earlier one."""
        with suppress(PddlxError):
            self.close()


def overrun(limit: float) -> str:
    """Return the message for a step that took longer than `limit` seconds."""
    return f"the step time limit of {limit:g} s was reached"


def _opened(session: Session) -> Environment:
    name = session.options.environment or getattr(session.executive, "environment", None)
    if name is None:
        return catalog.simulator(session)
    model = model_of(session.task, session.runtime)
    made = session.world_runtime.find_function("environment", name)(
        ":environment", model.view(model.start)
    )
    for method in ("reset", "execute"):
        if not callable(getattr(made, method, None)):
            raise PluginError(f"error: environment '{name}' has no method '{method}'")
    return made
