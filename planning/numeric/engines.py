"""Numeric and durative tasks that go to an engine of unified-planning as they are."""

from __future__ import annotations

from dataclasses import replace
from importlib.util import find_spec

from ...language.errors import input_error
from ...language.model import Task
from ...language.plan import Plan
from ...plugins.runtime import Runtime
from ...validation.replay import replay
from ..engines.choose import choose_engine
from ..engines.protocol import failure
from ..engines.unified import Unified, missing_engine
from ..limits import Meter
from ..result import Result, Stats, solved
from .spacing import spaced


def solve_elsewhere(
    task: Task, runtime: Runtime, name: str | None, optimal: bool, meter: Meter, why: str
) -> Result:
    """`why` says what keeps the task from a classical engine."""
    if name is None and find_spec("unified_planning") is None:
        raise missing_engine(task, why)
    engine = Unified(None, why) if name is None else choose_engine(name)
    if not isinstance(engine, Unified):
        raise input_error(
            f"engine '{name}' cannot solve this task: {why}", None, "leave out --engine"
        )
    meter.enter("search")
    meter.searches += 1
    steps, proved = engine.solve(task, optimal, meter)
    if steps is None:
        # ENHSP calls some solvable competition tasks unsolvable, so its word is no proof.
        reason = f"engine '{engine.name}' found no plan; --algorithm local-search may find one"
        reason = reason.partition(";")[0] if task.is_temporal else reason
        return Result("limit", reason=reason, stats=Stats(1, {}, meter.phases()))
    meter.enter("validation")
    plan = Plan(tuple(spaced(task, steps) if task.is_temporal else steps))
    if not (verdict := replay(task, plan, runtime)).valid:
        raise failure(engine.name, f"returned an invalid plan: {verdict.reason}")
    reason = f"'{engine.name}' gives no proof" if optimal and not proved else None
    return replace(
        solved(task, plan, verdict),
        optimal=proved,
        reason=reason,
        stats=Stats(1, {}, meter.phases()),
    )
