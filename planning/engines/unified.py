"""Any one-shot planner that unified-planning knows."""

from __future__ import annotations

import os
import shutil
import tempfile
import warnings
from operator import itemgetter
from typing import Any

from ...language.errors import InputError, input_error
from ...language.model import Task
from ...language.plan import Step
from ...validation.durative import unified_problem
from ..limits import Meter, TimeUp
from ..processes import Crashed, run_forked
from .protocol import Answer, failure


def _factory() -> Any:
    from unified_planning.environment import get_environment

    return get_environment().factory


def planners() -> list[str]:
    factory = _factory()
    names = (name for name in factory.engines if "[" not in name)
    return sorted(name for name in names if factory.engine(name).is_oneshot_planner())


class Unified:
    """Without a name, it is the first engine that takes the task. `why` says why it needs one."""

    def __init__(self, name: str | None, why: str = "") -> None:
        self.name = f"up:{name}" if name else "unified-planning"
        self._planner, self._why = name, why

    def solve(self, task: Task, optimal: bool, meter: Meter) -> Answer:
        with tempfile.TemporaryDirectory(prefix="pddlx-") as scratch:
            try:
                return run_forked(lambda: self._solve(task, optimal, meter, scratch), meter)
            except Crashed as crash:
                raise failure(self.name, str(crash)) from None

    def _solve(self, task: Task, optimal: bool, meter: Meter, scratch: str) -> Answer:
        from unified_planning.engines import PlanGenerationResultStatus as Status

        # Some engines write to the working folder.
        os.chdir(scratch)
        tempfile.tempdir = scratch
        warnings.simplefilter("ignore")
        problem = unified_problem(task)
        name = self._planner or self._choose(task, problem, optimal)
        has_metric = _set_metric(name, problem, task)
        with _factory().OneshotPlanner(name=name) as planner:
            if lacking := _lacking(name, problem):
                message = f"engine '{self.name}' does not support {', '.join(lacking).lower()}"
                raise input_error(message, None, "use the default engine")
            result = planner.solve(problem, timeout=meter.remaining())
        if result.plan is not None:
            return Answer(
                _steps(result.plan), has_metric and result.status == Status.SOLVED_OPTIMALLY
            )
        if result.status in (Status.UNSOLVABLE_PROVEN, Status.UNSOLVABLE_INCOMPLETELY):
            return Answer(None, result.status == Status.UNSOLVABLE_PROVEN)
        if result.status in (Status.TIMEOUT, Status.MEMOUT):
            raise TimeUp if result.status == Status.TIMEOUT else MemoryError
        log = "\n".join(entry.message for entry in result.log_messages or ())
        raise failure(self.name, f"failed with status {result.status.name}", log)

    def _choose(self, task: Task, problem: Any, optimal: bool) -> str:
        plain = problem.clone()
        plain.clear_quality_metrics()
        liked = ["enhsp-opt"] * optimal + ["enhsp", "aries"]
        names = [name for name in planners() if "enhsp" not in name or shutil.which("java")]
        ordered = dict.fromkeys([*(name for name in liked if name in names), *names])
        lacks = {name: _lacking(name, plain) for name in ordered}
        if (best := min(lacks, key=lambda name: len(lacks[name]), default=None)) and not lacks[
            best
        ]:
            return best
        needed = {"CONTINUOUS_TIME", "INT_FLUENTS", "REAL_FLUENTS"}
        near = [name for name in lacks if needed.isdisjoint(lacks[name])]
        but = f", and {near[0]} lacks {', '.join(lacks[near[0]]).lower()}" if near else ""
        raise missing_engine(task, self._why + but)


def _lacking(name: str, problem: Any) -> list[str]:
    return sorted(problem.kind.features - _factory().engine(name).supported_kind().features)


def missing_engine(task: Task, why: str) -> InputError:
    hint = "install up-aries, which pddlx's 'temporal' extra brings"
    if not task.is_temporal:
        hint = (
            "install up-enhsp and Java, or up-aries, as the 'numeric' and 'temporal' extras do; "
            "or try --algorithm local-search"
        )
    kind = "temporal" if task.is_temporal else "numeric"
    return input_error(f"this task needs a {kind} engine of unified-planning: {why}", None, hint)


def _set_metric(name: str, problem: Any, task: Task) -> bool:
    """Leave out a metric that the engine cannot take. Says whether the engine has the task's."""
    from unified_planning.engines import OptimalityGuarantee
    from unified_planning.model.metrics import MinimizeSequentialPlanLength

    engine = _factory().engine(name)
    if task.metric and not problem.quality_metrics:
        return False
    if problem.quality_metrics and not task.is_classical and _lacking(name, problem):
        problem.clear_quality_metrics()
        return False
    # Without a metric, an optimal engine does not say that its plan is optimal.
    if not problem.quality_metrics and engine.satisfies(OptimalityGuarantee.SOLVED_OPTIMALLY):
        problem.add_quality_metric(MinimizeSequentialPlanLength())
    return True


def _steps(plan: Any) -> list[Step]:
    timed = getattr(plan, "timed_actions", None)
    entries = (
        [(None, a, None) for a in plan.actions]
        if timed is None
        else sorted(timed, key=itemgetter(0))
    )
    return [
        Step(
            each.action.name, tuple(map(str, each.actual_parameters)), start=start, duration=length
        )
        for start, each, length in entries
    ]
