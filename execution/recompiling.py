"""Models a task whose compiled form depends on its static facts and its objects."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace

from ..language.extensions import lowered
from ..language.model import Task
from ..plugins.runtime import Runtime
from .state import Change, ExecutionModel, Snapshot


class RecompilingModel(ExecutionModel):
    """A model that lowers its `written` task again when a static fact or an object is new."""

    def __init__(self, written: Task, runtime: Runtime) -> None:
        self.written = written
        self._first = self.compile(written)
        super().__init__(self._first, runtime)

    def compile(self, task: Task) -> Task:
        """Return the written task, in any state, in the core language."""
        return lowered(task)

    def restart(self) -> Snapshot:
        """Go back to the first compiled task, and return the initial state."""
        if self.task is not self._first:
            self.use(self._first)
        return super().restart()

    def settled(self, state: Snapshot, change: Change) -> Snapshot:
        """Return the state after a change from outside, compiling the task again if need be."""
        after = state.changed(change)
        return self.recompiled(after, {fact[0] for fact in after.facts ^ state.facts})

    def recompiled(self, state: Snapshot, changed: Set[str]) -> Snapshot:
        """Lower the task again if a `changed` predicate is static, or the objects have changed.

        The facts that a compiler pass added for steps to change record the past, so they are kept.
        """
        if changed <= self.task.fluents and state.objects.types == self.task.objects:
            return state
        written = self.written
        own = sorted(fact for fact in state.facts if fact[0] in written.predicates)
        now = replace(
            self.task_from(state),
            init=tuple(own),
            predicates=written.predicates,
            actions=written.actions,
            axioms=written.axioms,
            extensions=written.extensions,
        )
        self.use(self.compile(now))
        terms = {**state.terms, **self.task.numbers}
        recorded = self.task.fluents - written.predicates.keys()
        facts = {fact for fact in self.task.init if fact[0] not in recorded}
        facts.update(fact for fact in state.facts if fact[0] in recorded)
        return Snapshot(frozenset(facts), terms, state.objects)
