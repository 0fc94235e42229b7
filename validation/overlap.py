"""Asks the plugins whether the steps of a durative plan that overlap in time may do so."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from ..language.plan import Plan
from ..language.writer import write_number
from ..plugins.runtime import Runtime
from ..plugins.shapes import Moment
from .verdict import Verdict


def overlap_fault(plan: Plan, moments: Mapping[int, Moment], runtime: Runtime) -> Verdict | None:
    """Return the verdict on the first step that starts while one runs that it may not overlap.

    `moments` has every step by its number. Steps that only meet at an instant do not overlap.
    """
    running: list[int] = []
    for number in sorted(range(1, len(plan.steps) + 1), key=lambda n: _interval(moments[n])):
        step, moment = plan.steps[number - 1], moments[number]
        running = [other for other in running if _interval(moments[other])[1] > (moment.start or 0)]
        for other in running:
            if (why := runtime.overlap_fault(moments[other], moment, checked=True)) is not None:
                time = step.start or Fraction()
                position = step.place.position() if step.place else None
                reason = (
                    f"{step}: at time {write_number(time)}, "
                    f"it may not overlap {plan.steps[other - 1]}{': ' * bool(why)}{why}"
                )
                return Verdict(False, None, number, reason, position, time=time)
        running.append(number)
    return None


def _interval(moment: Moment) -> tuple[float, float]:
    return moment.start or 0, moment.end or 0
