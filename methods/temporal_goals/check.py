"""The validator's check of a temporal goal."""

from __future__ import annotations

from ...language import Plan, Step, Task
from ...seams.checks import Monitor, PlanEvent, ReplayState, Verdict
from .goal import TemporalGoal
from .semantics import Trace


class TemporalGoalCheck(Monitor):
    """Records the conditions of the formula in each state, and evaluates it at the end."""

    def __init__(self, task: Task, plan: Plan) -> None:
        goal = TemporalGoal.of(task)
        assert goal
        self._formula = goal.formula
        self._trace: Trace | None = None
        self._steps: list[Step | None] = []

    def observe(self, event: PlanEvent, state: ReplayState) -> None:
        """Add a state to the trace."""
        self._trace = self._trace or Trace(self._formula, state.members)
        self._trace.append(state.satisfies)
        self._steps.append(event.step)

    def finish(self) -> Verdict | None:
        """Return the part of the formula that fails, with the step that breaks it if one does."""
        assert self._trace
        if (failure := self._trace.failure(_when)) is None:
            return None
        if (step := self._steps[failure.position or 0]) is None:
            return Verdict(False, reason=failure.reason)
        position = step.place.position() if step.place else None
        return Verdict(False, None, failure.position, f"{step}: {failure.reason}", position)


def _when(position: int) -> str:
    return f"after step {position}" if position else "in the initial state"
