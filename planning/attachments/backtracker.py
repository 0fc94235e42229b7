"""Chooses values for the effects of a fixed sequence of steps.

This is the geometric backtracking of Karlsson et al., "Combining Task and Path Planning for a
Humanoid Two-arm Robotic System" (2012), with two departures. A failure jumps back to the last
choice that it read, not to the one before it. And a choice whose predecessors are on their second
or third try gets a half or a third of the resolution, so that a finer one costs little more than a
coarse one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ...language.plan import Step, Write
from ...plugins.procedures import Outputs
from ..limits import Pausing
from .answers import Answers
from .knowledge import Nogood
from .timeline import Event, Timeline
from .views import View

if TYPE_CHECKING:
    from .intervals import Intervals

_YIELDS_A_TRY = 8
"""Misses and pruned drafts are cheap, so the resolution allows this many more of them."""


@dataclass
class _Choice:
    """`conflict` is a bit set of the events that have had a part in rejecting its values."""

    view: View
    limit: int
    cursor: int = 0
    refined: int = 0
    tries: int = 0
    conflict: int = 0


class Backtracker:
    def __init__(self, answers: Answers, timeline: Timeline, intervals: Intervals | None) -> None:
        self._answers, self._timeline, self._intervals = answers, timeline, intervals
        self._events = timeline.events
        self._cut = 1 << len(self._events)
        """Set in a conflict that the resolution has a part in."""
        self.chosen: list[Outputs] = [()] * len(self._events)
        self._choices: dict[int, _Choice] = {}

    def run(self, resolution: int, *, backtracks: bool = True) -> Pausing[list[Step] | Nogood]:
        """The steps with their writes, or what rules them out."""
        events, timeline, choices = self._events, self._timeline, self._choices
        if self._intervals and (conflict := self._intervals.first_conflict()):
            return self._nogood(conflict)
        position = 0
        while position < len(events):
            event = events[position]
            if event.call is None:
                view = timeline.view(event.facts, event.writers, self.chosen)
                conflict = 0 if event.passes(view) else 1 << position
                conflict = conflict and conflict | timeline.sources(event, view)
            else:
                if position not in choices:
                    limit = resolution
                    for earlier in choices.values():
                        limit //= earlier.tries
                    choices[position] = _Choice(
                        timeline.view(event.facts, event.writers, self.chosen), limit or 1
                    )
                conflict = yield from self._next_value(position, event, choices[position])
            if not conflict:
                position += 1
                continue
            culprits = [each for each in choices if each < position and conflict >> each & 1]
            if not culprits or not backtracks:
                return self._nogood(conflict | self._cut * bool(culprits))
            position = culprits[-1]
            choices[position].conflict |= conflict
            for later in [each for each in choices if each > position]:
                del choices[later]
            yield
        return self._steps()

    def _next_value(self, position: int, event: Event, choice: _Choice) -> Pausing[int]:
        """Returns 0 with the next value chosen, or else the conflict."""
        assert event.call
        answers, (name, args, _), view = self._answers, event.call, choice.view
        while choice.refined < choice.limit and choice.cursor < _YIELDS_A_TRY * choice.limit:
            try:
                draft = answers.draft(name, args, view, choice.cursor)
            except StopIteration:
                break
            choice.cursor += 1
            if draft is None:
                continue
            if self._intervals and (
                conflict := self._intervals.rejects(self.chosen[:position], draft)
            ):
                choice.conflict |= conflict
                continue
            choice.refined += 1
            if (outputs := answers.refined(name, args, view, draft)) is not None:
                self.chosen[position] = outputs
                choice.tries += 1
                return 0
            yield
        else:
            choice.conflict |= self._cut
        return choice.conflict | 1 << position | self._timeline.sources(event, view)

    def _nogood(self, conflict: int) -> Nogood:
        involved = (
            event for position, event in enumerate(self._events) if conflict >> position & 1
        )
        return self._timeline.nogood(involved, not conflict & self._cut)

    def _steps(self) -> list[Step]:
        steps = list(self._timeline.plan)
        for position, choice in self._choices.items():
            event = self._events[position]
            assert event.call
            writes = as_writes(event.call.terms, self.chosen[position], choice.cursor)
            steps[event.index] = replace(
                steps[event.index], writes=steps[event.index].writes + writes
            )
        return steps


def as_writes(terms: Sequence[tuple[str, ...]], outputs: Outputs, number: int) -> tuple[Write, ...]:
    return tuple(Write(term, value, number) for term, value in zip(terms, outputs, strict=True))
