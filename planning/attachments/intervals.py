"""Prunes the choices of a sequence of steps with the linear constraints that its effects give.

This is "search and filter" of Lagriffoul, Karlsson and Saffiotti, "Constraints on Intervals for
Reducing the Search Space of Geometric Configurations" (2012). Only the unknowns whose bounds some
constraint asks for are narrowed; for the rest, one test of feasibility does the same pruning.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from ...plugins.linear import Constraint, Interval, Linear, Unknown
from ...plugins.procedures import Outputs
from .answers import Answers
from .linear_program import LinearProgram
from .timeline import Timeline

_SETTLED = 0.001
_MOST_ROUNDS = 10
_MOST_SHOWN = 4
_ANYWHERE = (-math.inf, math.inf)


class Intervals:
    """Sets of events are bit sets of their positions."""

    def __init__(self, answers: Answers, timeline: Timeline) -> None:
        self._answers, self._timeline = answers, timeline
        events = timeline.events
        self._unknowns = [
            [
                Linear({Unknown((position, i), (), self._look_up): 1})
                for i in range(len(e.call.terms) if e.call else 0)
            ]
            for position, e in enumerate(events)
        ]
        self._bounds: dict[Unknown, Interval] = {}
        self._fixed: Sequence[Outputs] = ()
        self._asked: dict[Unknown, None] = {}
        self._groups = [1 << position for position in range(len(events))]
        """For each event, all that constraints link it to."""
        self._start: dict[Unknown, Interval] = {}
        self.conflicting: list[int] = []
        """The positions whose constraints cannot all hold, once that is found."""

    def first_conflict(self) -> int:
        """The fewest leading events of a group whose constraints cannot hold, or 0."""
        everything = range(len(self._groups))
        if self._filter(everything):
            self._start = self._bounds
            return 0
        for last in everything:
            members = [p for p in range(last + 1) if self._groups[last] >> p & 1]
            if not self._filter(members):
                self.conflicting = members
                break
        return sum(1 << position for position in self.conflicting or everything)

    def narrowed(self, members: Sequence[int]) -> dict[tuple[Any, tuple[int, ...]], Interval]:
        """The interval of every number that is constrained, by its event, output and path."""
        self._filter(members)
        constraints = self._constraints(members)
        owned = {each: None for c in constraints for each in c.weights if each.owner is not None}
        found = LinearProgram(constraints).intervals(owned)
        return {(each.owner, each.path): interval for each, interval in found.items()}

    def explain(self) -> str:
        """Names the calls that conflict, and the intervals that the others had left."""
        events = self._timeline.events
        calls = [str(events[position].call) for position in self.conflicting]
        text = f"the linear constraints of {', '.join(calls)} cannot all hold"
        ranges = [
            f"({' '.join(call.terms[output])}){list(path) or ''} is {low:.3g} to {high:.3g}"
            for ((position, output), path), (low, high) in self.narrowed(
                self.conflicting[:-1]
            ).items()
            if (call := events[position].call) and math.isfinite(low - high)
        ]
        return f"{text}; before the last, {', '.join(ranges[-_MOST_SHOWN:])}" if ranges else text

    def rejects(self, earlier: Sequence[Outputs], draft: Outputs) -> int:
        """The events that rule out this draft for the next position; 0 if it may do."""
        group = self._groups[len(earlier)]
        members = [position for position in range(len(self._groups)) if group >> position & 1]
        return 0 if self._filter(members, [*earlier, draft]) else group

    def _filter(self, members: Iterable[int], fixed: Sequence[Outputs] = ()) -> bool:
        self._fixed, self._bounds = fixed, dict(self._start) if fixed else {}
        for _ in range(_MOST_ROUNDS):
            self._asked = {}
            constraints = self._constraints(members)
            asked = [each for each in self._asked if self._value(each) is None]
            if not constraints:
                return True
            if not (program := LinearProgram(constraints)).is_feasible():
                return False
            before = [self._look_up(each) for each in asked]
            self._bounds |= program.intervals(asked)
            pairs = zip(before, map(self._look_up, asked), strict=True)
            if not any(
                new[0] > old[0] + _SETTLED or new[1] < old[1] - _SETTLED for old, new in pairs
            ):
                break
        return True

    def _constraints(self, members: Iterable[int]) -> list[Constraint]:
        answers, timeline, found = self._answers, self._timeline, list[Constraint]()
        for position in members:
            event = timeline.events[position]
            if (
                event.call
                and answers.runtime.code(answers.attachments[event.call.name]).constrainer
            ):
                attachment = answers.attachments[event.call.name]
                view = timeline.view(event.facts, event.writers, self._unknowns)
                inputs = (
                    answers.objects(event.call.args),
                    answers.state(attachment, view),
                    self._unknowns[position],
                )
                found += answers.timed(
                    f"{attachment.name}.constraints",
                    partial(answers.runtime.constraints, attachment, *inputs),
                )
                self._link(1 << position | timeline.sources(event, view))
        return found

    def _link(self, events: int) -> None:
        for position, group in enumerate(self._groups):
            events |= group if events >> position & 1 else 0
        self._groups = [events if events & group else group for group in self._groups]

    def _value(self, unknown: Unknown) -> float | None:
        """The number that has been chosen for it, if one has."""
        assert isinstance(unknown.owner, tuple)
        position, output = unknown.owner
        value = self._fixed[position][output] if position < len(self._fixed) else None
        for index in unknown.path:
            value = value[index] if isinstance(value, tuple) and index < len(value) else None
        return value if isinstance(value, int | float) else None

    def _look_up(self, unknown: Unknown) -> Interval:
        self._asked[unknown] = None
        value = self._value(unknown)
        return self._bounds.get(unknown, _ANYWHERE) if value is None else (value, value)
