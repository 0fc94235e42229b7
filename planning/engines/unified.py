"""Any one-shot planner that unified-planning knows."""

from __future__ import annotations

import os
import tempfile
import warnings
from typing import Any

from ...language.errors import input_error
from ...language.model import Task
from ...language.plan import Step
from ...language.writer import write_domain, write_problem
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
    def __init__(self, name: str) -> None:
        self.name = f"up:{name}"
        self._planner = name

    def solve(self, task: Task, optimal: bool, meter: Meter) -> Answer:
        with tempfile.TemporaryDirectory(prefix="pddlx-") as scratch:
            try:
                return run_forked(lambda: self._solve(task, meter, scratch), meter)
            except Crashed as crash:
                raise failure(self.name, str(crash)) from None

    def _solve(self, task: Task, meter: Meter, scratch: str) -> Answer:
        from unified_planning.engines import PlanGenerationResultStatus as Status

        # Some engines write to the working folder.
        os.chdir(scratch)
        tempfile.tempdir = scratch
        warnings.simplefilter("ignore")
        problem = self._problem(task)
        with _factory().OneshotPlanner(name=self._planner) as planner:
            if not planner.supports(problem.kind):
                lacking = sorted(problem.kind.features - planner.supported_kind().features)
                message = f"engine '{self.name}' does not support {', '.join(lacking).lower()}"
                raise input_error(message, None, "use the default engine")
            result = planner.solve(problem, timeout=meter.remaining())
        if result.plan is not None:
            steps = [
                Step(step.action.name, tuple(map(str, step.actual_parameters)))
                for step in result.plan.actions
            ]
            return Answer(steps, result.status == Status.SOLVED_OPTIMALLY)
        if result.status in (Status.UNSOLVABLE_PROVEN, Status.UNSOLVABLE_INCOMPLETELY):
            return Answer(None, result.status == Status.UNSOLVABLE_PROVEN)
        if result.status in (Status.TIMEOUT, Status.MEMOUT):
            raise TimeUp if result.status == Status.TIMEOUT else MemoryError
        log = "\n".join(entry.message for entry in result.log_messages or ())
        raise failure(self.name, f"failed with status {result.status.name}", log)

    def _problem(self, task: Task) -> Any:
        from unified_planning.io import PDDLReader
        from unified_planning.model.metrics import MinimizeSequentialPlanLength

        if task.axioms:
            message = "unified-planning cannot express derived predicates"
            raise input_error(message, task.axioms[0].place, "use the default engine")
        problem = PDDLReader().parse_problem_string(write_domain(task), write_problem(task))
        if not problem.quality_metrics and self._minimises():
            problem.add_quality_metric(MinimizeSequentialPlanLength())
        return problem

    def _minimises(self) -> bool:
        """Without a metric, an optimal engine does not say that its plan is optimal."""
        from unified_planning.engines import OptimalityGuarantee

        return _factory().engine(self._planner).satisfies(OptimalityGuarantee.SOLVED_OPTIMALLY)
