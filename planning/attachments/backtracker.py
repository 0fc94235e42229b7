"""Chooses values for the effects of a fixed sequence of steps.

This is the geometric backtracking of Karlsson et al., "Combining Task and Path Planning for a
Humanoid Two-arm Robotic System" (2012), with departures. A failure jumps back to the last
choice that it read, not to the one before it. And a choice whose predecessors are on their second
or third try gets a half or a third of the resolution, so that a finer one costs little more than a
coarse one. Those tries are forgotten once they have led further than before, so that a long plan
with many separate conflicts needs no finer resolution than its hardest one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ...language.plan import Step, Write
from ...plugins.procedures import Outputs
from ..limits import Resumable
from .answers import AttachmentCache
from .learned_constraints import Nogood
from .obstructions import Failure
from .timeline import Timeline, TimelineEvent
from .views import UNREFINED, StateView, Unrefined

if TYPE_CHECKING:
    from .intervals import Intervals

_YIELDS_A_TRY = 8
"""Misses and pruned drafts are cheap, so the resolution allows this many more of them."""
_SURVEYED = 8


@dataclass
class _Choice:
    """`conflict` is a bit set of the events that have had a part in rejecting its values."""

    view: StateView
    limit: int
    cursor: int = 0
    taken: int = 0
    tries: int = 0
    conflict: int = 0
    draft: Outputs | None = None
    """Its present value, until that is refined."""


class Backtracker:
    """Searches for the values of one timeline's effects.

    Drafts are refined only when all are chosen, unless a later event reads the missing part.
    """

    def __init__(
        self, answers: AttachmentCache, timeline: Timeline, intervals: Intervals | None
    ) -> None:
        self._answers, self._timeline, self._intervals = answers, timeline, intervals
        self._events = timeline.events
        self._cut = 1 << len(self._events)
        """Set in a conflict that the resolution has a part in."""
        self.chosen: list[Outputs] = [()] * len(self._events)
        self._choices: dict[int, _Choice] = {}
        self._barren: set[int] = set()
        self._doubted: set[int] = set()
        """The positions whose refining has failed, and so is done at once."""
        self._furthest = 0
        self._passed: set[int] = set()
        self._drafted: set[int] = set()
        self._failures: Counter[int] = Counter()
        self._last_failure: dict[int, Failure] = {}

    def run(
        self,
        resolution: int,
        gives_up: Callable[[Failure, int], bool] = lambda *_: False,
        *,
        backtracks: bool = True,
    ) -> Resumable[list[Step] | Nogood]:
        """The steps with their writes, or what rules them out.

        `gives_up` is asked about an event that has only ever failed, and is told how often.
        """
        choices, position = self._choices, 0
        if self._intervals and (conflict := self._intervals.first_conflict()):
            return self._nogood(conflict)
        while True:
            if position == len(self._events):
                if not (conflict := self._refine()):
                    return self._steps()
            elif not (conflict := (yield from self._advance(position, resolution))):
                if (position := position + 1) > self._furthest:
                    self._furthest = position
                    for choice in choices.values():
                        choice.tries = 1
                continue
            culprits = [each for each in choices if conflict >> each & 1]
            if not culprits or not backtracks:
                return self._nogood(conflict | self._cut * bool(culprits))
            if (blocked := self.blocked()) and gives_up(*blocked):
                return self._nogood(conflict | self._cut)
            position = culprits[-1]
            choices[position].conflict |= conflict
            for later in [each for each in choices if each > position]:
                del choices[later]
            yield

    def _advance(self, position: int, resolution: int) -> Resumable[int]:
        """Returns 0 if the event passes or has its next value, or else the conflict."""
        event, choices = self._events[position], self._choices
        if position in choices:
            choices[position].draft = None
        try:
            if event.call is None:
                if event.passes(view := self._view(event)):
                    self._passed.add(position)
                    return 0
                self._note_failure(position, view)
                return 1 << position | self._timeline.sources(event, view)
            if position not in choices:
                for earlier in choices.values():
                    resolution //= earlier.tries or 1
                choices[position] = _Choice(self._view(event), resolution or 1)
            conflict = yield from self._next_draft(position, event, choices[position])
            if conflict and not (choice := choices.pop(position)).taken:
                self._barren.add(position)
                self._note_failure(position, choice.view)
            return conflict or (self._refine() if position in self._doubted else 0)
        except Unrefined:
            if conflict := self._refine():
                return conflict
            if position in choices:
                choices[position].view = self._view(event, choices[position].view)
            return (yield from self._advance(position, resolution))

    def _note_failure(self, position: int, view: StateView) -> None:
        self._failures[position] += 1
        reasons = self._answers.last_reasons()
        self._last_failure[position] = Failure(self._events[position], view, reasons)

    def blocked(self) -> tuple[Failure, int] | None:
        """The last failure of the event that has failed most and never worked, with their count."""
        for position, count in self._failures.most_common():
            is_untried = position in self._drafted and position not in self._doubted
            if position not in self._passed and not is_untried:
                return self._last_failure[position], count
        return None

    def _view(self, event: TimelineEvent, before: StateView | None = None) -> StateView:
        view = self._timeline.view(event.facts, event.writers, self.chosen)
        view.seen.update(before.seen if before else {})
        return view

    def _next_draft(self, position: int, event: TimelineEvent, choice: _Choice) -> Resumable[int]:
        assert event.call
        answers, (name, args, _) = self._answers, event.call
        while choice.taken < choice.limit and choice.cursor < _YIELDS_A_TRY * choice.limit:
            try:
                draft = answers.draft(name, args, choice.view, choice.cursor)
            except StopIteration:
                break
            choice.cursor += 1
            if draft is None:
                continue
            if self._intervals and (
                conflict := self._intervals.rejects(self.chosen[:position], draft)
            ):
                choice.conflict |= conflict
                yield
                continue
            choice.taken, choice.tries = choice.taken + 1, choice.tries + 1
            if answers.refines(name):
                choice.draft, draft = draft, tuple([UNREFINED if v is None else v for v in draft])
                self._drafted.add(position)
            else:
                answers.worked.add((name, args))
                self._passed.add(position)
            self.chosen[position] = draft
            return 0
        else:
            choice.conflict |= self._cut
        return choice.conflict | 1 << position | self._timeline.sources(event, choice.view)

    def _refine(self) -> int:
        """Refine every draft, in order. Returns the conflict of the first that fails, or 0."""
        for position, choice in self._choices.items():
            if choice.draft is not None:
                event = self._events[position]
                assert event.call
                view = self._view(event)
                outputs = self._answers.refined(
                    event.call.name, event.call.args, view, choice.draft
                )
                if outputs is None:
                    self._doubted.add(position)
                    self._note_failure(position, view)
                    choice.tries -= 1
                    return 1 << position | self._timeline.sources(event, view)
                self.chosen[position], choice.draft = outputs, None
                self._answers.worked.add(event.call[:2])
                self._passed.add(position)
        return 0

    def later_failures(self, geometric: Container[str]) -> Iterator[tuple[TimelineEvent, bool]]:
        """After a failed run, the later effects that give nothing, each with whether that is sure.

        The `geometric` ones are not asked, since they read values that were never chosen.
        """
        for event in self._events[self._furthest + 1 :]:
            if event.call and event.call.name not in geometric:
                view, (name, args, _) = self._timeline.plain(event.facts), event.call
                try:
                    for index in range(_SURVEYED):
                        if self._answers.draft(name, args, view, index) is not None:
                            break
                    else:
                        yield event, False
                except StopIteration:
                    self._timeline.sources(event, view)
                    yield event, True

    def _nogood(self, conflict: int) -> Nogood:
        involved = (
            event for position, event in enumerate(self._events) if conflict >> position & 1
        )
        return self._timeline.nogood(involved, not conflict & self._cut)

    def hopeless(self) -> Nogood | None:
        """A guess that a step whose effect has not worked in any state never will."""
        for position in sorted(self._barren | self._doubted):
            event = self._events[position]
            if event.call and event.call[:2] not in self._answers.worked:
                return Nogood((self._timeline.link(event.index, ()),), frozenset(), False)
        return None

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
    """The writes of an effect's outputs, which were its yield of that number."""
    return tuple(Write(term, value, number) for term, value in zip(terms, outputs, strict=True))
