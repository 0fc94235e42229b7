"""Delays steps of a timed plan just enough that no two interfering events coincide."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from ...language.model import Task
from ...language.plan import Step
from ...validation.happenings import happenings

_APART = Fraction(1, 100)
"""VAL's default tolerance."""


def spaced(task: Task, steps: Sequence[Step]) -> list[Step]:
    """Dependent events keep their order. Of two at one time, the one that reads goes first."""
    needs: list[tuple[int, int, Fraction]] = []
    for one, other in combinations(happenings(task, steps), 2):
        if one.step == other.step:
            continue
        if one.clashes(other):
            if one.time == other.time and one.disturbs(other.reads):
                one, other = other, one
            needs.append((one.step, other.step, _APART - (other.time - one.time)))
        elif one.disturbs(other.guards) or other.disturbs(one.guards):
            needs.append((one.step, other.step, one.time - other.time))
            needs += [(other.step, one.step, Fraction())] * (one.time == other.time)
    delays = [Fraction()] * len(steps)
    for _ in steps:
        before = list(delays)
        for first, second, more in needs:
            delays[second] = max(delays[second], delays[first] + more)
        if delays == before:
            break
    moved = [
        replace(step, start=(step.start or 0) + delay)
        for step, delay in zip(steps, delays, strict=True)
    ]
    return sorted(moved, key=lambda step: step.start or 0)
