"""Orders the steps of a plan so that those overlap which the plugins' `@overlap` functions allow.

An effect attachment reads whole functions, such as every pose, so by PDDL's rules all steps with
one would keep their order. Where a plugin can tell that two steps are independent, they need not.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, pairwise

from ...language.model import Task
from ...language.plan import Plan, Step
from ...plugins.runtime import Runtime
from ...validation.validator import Validator
from .schedule import schedules

_Ordering = tuple[Sequence[Step], list[tuple[int, int]]]
"""Steps whose times give an order, and the pairs of them in which one ends before the other."""

_GAP = Fraction(1, 100)


def plan_schedules(
    task: Task, plan: Plan, timed_at: Sequence[Fraction], runtime: Runtime
) -> Iterator[list[Step]]:
    """Yield ways to time a plan, as `schedules` does, that heed the plugins' `@overlap`."""
    outputs = {stream.name: stream.outputs for stream in task.streams}
    drawn = (pair for d in plan.draws for pair in zip(d.outputs, outputs[d.stream], strict=True))
    whole = replace(task, objects={**{name: v.types for name, v in drawn}, **task.objects})
    for steps, apart in _orderings(task, plan, timed_at, runtime):
        yield from schedules(whole, steps, timed_at, apart)


def _orderings(
    task: Task, plan: Plan, timed_at: Sequence[Fraction], runtime: Runtime
) -> list[_Ordering]:
    steps = plan.steps
    if not runtime.overlap_tests or any(_end(a) > (b.start or 0) for a, b in pairwise(steps)):
        return [(steps, [])]
    moments = Validator(_retimed(task, timed_at)).moments(plan, runtime)[1:]
    if len(moments) < len(steps):
        return [(steps, [])]
    apart = [
        (first, second)
        for first, second in combinations(range(len(steps)), 2)
        if runtime.overlap_fault(moments[first], moments[second]) is not None
    ]
    if task.timed or task.timed_numbers:
        return [(steps, apart)]
    earlier = [{number - 1 for number in moment.follows} for moment in moments]
    for first, second in apart:
        earlier[second].add(first)
    moved: list[Step] = []
    for step, others in zip(steps, earlier, strict=True):
        start = max((_end(moved[other]) + _GAP for other in others), default=Fraction())
        moved.append(replace(step, start=start))
    return [(moved, apart), (steps, apart)]


def _end(step: Step) -> Fraction:
    return (step.start or Fraction()) + (step.duration or 0)


def _retimed(task: Task, timed_at: Sequence[Fraction]) -> Task:
    """The task with its timed entries where they fall among steps whose times are only an order."""
    times = sorted({entry[0] for entry in (*task.timed, *task.timed_numbers)})
    new = dict(zip(times, timed_at, strict=False))
    return replace(
        task,
        timed=tuple((new.get(time, time), fact, adds) for time, fact, adds in task.timed),
        timed_numbers=tuple((new.get(t, t), term, value) for t, term, value in task.timed_numbers),
    )
