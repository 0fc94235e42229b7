"""Writes the start and the end of a step to the trace, and keeps the episode's counts."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

from ..language.scope import count
from ..plugins.environments import Command, Observation
from .observations import observation_fields
from .session import Episode, Outcome, Stop
from .trace import total


def _fields(command: Command) -> dict[str, Any]:
    args = [*(arg.name for arg in command.args), *command.amounts]
    return {"action": command.action, "args": args}


def require_steps_left(
    episode: Episode, most: int, failures: Counter[tuple[str, str | None]]
) -> None:
    """Raise `Stop` at the `most` steps, with the commonest of the counted failures."""
    if episode.steps == most:
        worst = [f"{what} {count(n, 'time')}: {why}" for (what, why), n in failures.most_common(3)]
        raise Stop("limit", f"the goal was not reached in {count(most, 'step')}", worst)


def note_start(episode: Episode, command: Command, **more: str) -> None:
    """Count a step, and record that it begins. `more` has further fields for the record."""
    episode.steps += 1
    episode.note("start", **_fields(command), **more)


def note_end(
    episode: Episode, command: Command, seen: Observation, why: str | None, **more: str
) -> tuple[Outcome, Observation]:
    """Record how a step ended, and return that with its observation, which now has its cost.

    `why` is the reason for which it was interrupted, if it was.
    """
    if why is not None:
        seen = Observation(failed=why, duration=seen.duration, cost=seen.cost)
    outcome = "interrupted" if why is not None else "failed" if seen.failed else "done"
    costs = (seen.cost, command.cost, seen.duration)
    seen = replace(seen, cost=next(cost for cost in costs if cost is not None))
    episode.cost = total(episode.cost, seen.cost or 0)
    writes = [{"term": term, "value": value} for term, value in command.writes.items()]
    expected = {"true": command.adds, "false": command.deletes, "values": writes}
    episode.note(
        "step", **_fields(command), **more, outcome=outcome,
        **({"reason": seen.failed} if seen.failed else {}),
        cost=seen.cost, duration=seen.duration,
        expected={key: value for key, value in expected.items() if value},
        observed=observation_fields(seen),
    )  # fmt: skip
    return outcome, seen
