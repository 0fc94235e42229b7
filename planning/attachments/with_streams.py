"""Attachments together with streams: a series of finite tasks, each with more draws.

The resampler goes first, and then takes turns with the finite tasks, which get the draws of its
plans. Those tasks make the search complete. In them tests become conditions, so they too are run
only when a plan needs them.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations

from ...language.errors import input_error
from ..limits import Resumable
from ..loop import PlanningLoop
from ..streams.analysis import StreamAnalysis
from ..streams.finite_tasks import FiniteTask
from ..streams.growing_task import GrowingTask
from ..streams.subsets import world_of
from .finite_solver import FiniteSolver
from .resampling import Resampler

_FIRST_BUDGET = 100_000
_FIRST_RESAMPLING = 1_000_000


def solve_with_draws(
    loop: PlanningLoop, resampler: Resampler, solver_for: Callable[[FiniteTask], FiniteSolver]
) -> Resumable[bool]:
    """Returns whether every plan that costs less than the incumbent's bound is ruled out."""
    task, meter, budget = loop.task, loop.meter, _FIRST_BUDGET
    for stream in task.streams:
        if stream.fluents and stream.outputs:
            message = "a sampler with :fluents cannot be used with these attachments"
            raise input_error(message, stream.place, "write it as an effect attachment")
    run, resampling = resampler.run, resampler.turns()
    yield from meter.at_most(_FIRST_RESAMPLING, resampling)
    yield
    growing, hinted = GrowingTask(task, run), None
    while True:
        plan, hinted = None if resampler.plan is hinted else resampler.plan, resampler.plan
        yield from growing.begin(plan.draws if plan else ())
        if growing.is_complete:
            break
        before, solving = meter.work, solver_for(growing.finite()).turns(plan and plan.steps)
        if not (yield from meter.at_most(budget, solving)):
            budget *= 2
        yield from growing.draw(2 + len(growing.draws) // 3)
        yield from meter.at_most(meter.work - before, resampling)
    # Where a condition speaks of all objects, a plan may exist among fewer draws only.
    draws, proved = growing.draws, True
    for size in [len(draws)] if StreamAnalysis(task).monotone else range(len(draws), -1, -1):
        for chosen in combinations(draws, size):
            if world := (yield from world_of(run, chosen)):
                proved &= yield from solver_for(growing.finite(world.draws)).turns()
            yield
    return proved
