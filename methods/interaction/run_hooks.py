"""Interrupts a step whose invariant fails, and restarts what it had under way."""

from __future__ import annotations

from ...language import Step
from ...language.model import Task
from ...seams.executives import Change, ExecutionModel, RunHooks, Snapshot
from .model import Interaction


class InteractionHooks(RunHooks):
    """Applies a task's `(:execution ...)` to the steps of a run."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._interaction = Interaction.of(task) or Interaction()
        self.internal_predicates = self._interaction.internal
        self.replan_time_limit = self._interaction.replan_within

    def interruption(
        self, model: ExecutionModel, state: Snapshot, step: Step
    ) -> tuple[str, Change] | None:
        """Return why a running step's invariant is broken, with the change that follows."""
        invariant, binding = self._interaction.invariant(step.action), model.bind(step)[1]
        if model.holds(state, invariant, binding):
            return None
        why = model.why_false(state, invariant, binding)
        return why, model.change(state, self._interaction.restart, {})
