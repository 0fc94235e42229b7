"""Orders the steps of a plan so that those overlap which the plugins' `@overlap` functions allow.

An effect attachment reads whole functions, such as every pose, so by PDDL's rules all steps with
one would keep their order. Where a plugin can tell that two steps are independent, they need not.
Two that may not overlap may still change places, if the validator then accepts the plan.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, pairwise

from ...language.model import Task
from ...language.plan import Plan, Step
from ...plugins.runtime import Runtime
from ...validation.replay import replay
from ...validation.validator import Validator
from .schedule import Edge, schedules

_GAP = Fraction(1, 100)
_MOST_ORDERS = 24


def plan_schedules(
    task: Task, plan: Plan, timed_at: Sequence[Fraction], runtime: Runtime
) -> Iterator[list[Step]]:
    """Yield ways to time a plan, as `schedules` does, that heed the plugins' `@overlap`."""
    outputs = {stream.name: stream.outputs for stream in task.streams}
    drawn = (pair for d in plan.draws for pair in zip(d.outputs, outputs[d.stream], strict=True))
    whole = replace(task, objects={**{name: v.types for name, v in drawn}, **task.objects})
    steps, apart = plan.steps, list[Edge]()
    if runtime.overlap_tests and all(_end(a) <= (b.start or 0) for a, b in pairwise(steps)):
        moments = Validator(_retimed(task, timed_at)).moments(plan, runtime)[1:]
        apart = [
            (first, second)
            for first, second in combinations(range(len(moments)), 2)
            if runtime.overlap_fault(moments[first], moments[second]) is not None
        ]
        if len(moments) == len(steps) and not (task.timed or task.timed_numbers):
            needed = {(n - 1, index) for index, each in enumerate(moments) for n in each.follows}
            yield from _reordered(task, whole, plan, runtime, needed, apart)
    yield from schedules(whole, steps, timed_at, apart)


def _reordered(
    task: Task, whole: Task, plan: Plan, runtime: Runtime, needed: set[Edge], apart: list[Edge]
) -> Iterator[list[Step]]:
    """Yield the best schedules first. Each invalid one puts a pair back into the plan's order."""

    def timed(order: set[Edge]) -> tuple[list[Step], list[Edge]]:
        moved = _earliest(plan.steps, order, apart)
        swapped = [(a, b) for a, b in apart if (moved[b].start or 0) < (moved[a].start or 0)]
        edges = [(b, a) if (a, b) in swapped else (a, b) for a, b in apart]
        return next(schedules(whole, moved, (), edges)), swapped

    (unswapped, _), order = timed(needed.union(apart)), set(needed)
    for _ in range(_MOST_ORDERS):
        steps, swapped = timed(order)
        if not swapped or max(map(_end, steps)) >= max(map(_end, unswapped)):
            break
        if (verdict := replay(task, replace(plan, steps=tuple(steps)), runtime)).valid:
            yield steps
            break
        failed = _untimed(steps[verdict.step - 1]) if verdict.step else None
        blamed = (pair for pair in swapped if failed in [_untimed(plan.steps[i]) for i in pair])
        order.add(next(blamed, swapped[0]))
    yield unswapped


def _earliest(steps: Sequence[Step], order: set[Edge], apart: list[Edge]) -> list[Step]:
    """List scheduling: of the steps that may come next, take the one that can start first."""
    earlier, rivals = [set[int]() for _ in steps], [set[int]() for _ in steps]
    for first, second in order:
        earlier[second].add(first)
    for first, second in (*order, *apart):
        rivals[first].add(second)
        rivals[second].add(first)
    starts, placed = [Fraction()] * len(steps), dict[int, Step]()
    while ready := [i for i, own in enumerate(earlier) if i not in placed and own <= placed.keys()]:
        index = min(ready, key=starts.__getitem__)
        placed[index] = replace(steps[index], start=starts[index])
        for other in rivals[index]:
            starts[other] = max(starts[other], _end(placed[index]) + _GAP)
    return [placed[index] for index in range(len(steps))]


def _untimed(step: Step) -> Step:
    return replace(step, start=None, duration=None)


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
