"""The policy `maintain`: reach the goal, watch the world, and restore the goal when it breaks.

It follows Abdo, Kretzschmar and Stachniss (2012), whose robot kept a door open. It chooses no step
itself, so it works with any executive.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress

from ..language.errors import InputError, input_error
from .catalog import MAINTAIN, default_executive
from .checked_environment import CheckedEnvironment
from .observations import observation_fields
from .session import Episode, Executive, Session
from .trace import total

_LONGEST_WAIT = 1
"""The seconds for which a plugin's environment is asked to wait at a time."""
_TIME_TO_END = 1.5
"""The watch ends so many real seconds before the time limit, which would end it in failure."""


def executive_and_period(session: Session, name: str) -> tuple[str, float | None]:
    """Return the executive that a policy's name stands for, and for how long to keep the goal.

    A plugin's own `@policy` called `maintain` comes before ours.
    """
    period = session.options.maintain_for
    if name != MAINTAIN:
        return name, period
    with suppress(InputError):
        session.runtime.find_function("policy", name, ["advise"])
        return name, period
    return default_executive(session.task), math.inf if period is None else period


class Maintenance:
    """Keeps the goal for `period` seconds of the world's time after it is first reached.

    Raises `InputError` if a plugin's environment cannot be watched between steps.
    """

    def __init__(
        self, session: Session, executive: Executive, environment: CheckedEnvironment, period: float
    ) -> None:
        self._session, self._executive, self._environment = session, executive, environment
        self._period, self._is_simulated = period, session.options.environment is None
        if not (self._is_simulated or environment.can_wait):
            message = f"environment '{session.options.environment}' sees nothing between steps"
            raise input_error(message, None, "to maintain a goal, give it a method wait(seconds)")
        is_blind = hasattr(executive, "dispatch") and not hasattr(executive, "is_at_goal")
        if is_blind and environment.can_wait:
            message = "this executive cannot tell whether the goal still holds"
            raise input_error(message, None, "choose another with --executive")

    def keep(self, episode: Episode, act: Callable[[], str | None]) -> str | None:
        """Watch a world that is at the goal, and call `act` to restore it after each change.

        `act` takes steps until the goal holds. Like it, this returns why the world ended the
        episode, if it did.
        """
        end, meter, steps = episode.time + self._period, self._session.meter, None
        while self._environment.can_wait and episode.time < end:
            if steps != episode.steps:
                verb = "holds" if steps is None else "holds again"
                episode.note("goal", says=f"the goal {verb} at {episode.time:g} s")
                steps = episode.steps
            if time.perf_counter() + _TIME_TO_END > meter.deadline:
                episode.note("watched", says="the time limit ends the watch")
                break
            left = total(end, -episode.time) if end < math.inf else end
            seen = self._environment.wait(left if self._is_simulated else min(left, _LONGEST_WAIT))
            episode.time = total(episode.time, seen.duration or 0)
            if fields := observation_fields(seen):
                episode.note("observation", observed=fields)
                self._executive.watch(seen)
            if seen.ended:
                episode.note("watched", says=seen.ended)
                return seen.ended if fields else None
            if fields and (ended := act()):
                return ended
        return None
