"""Runs the cluster tests on each measurement that an environment reports."""

from __future__ import annotations

from dataclasses import replace

from ...language import Step, Task
from ...language.formulas import literals
from ...plugins import PluginError
from ...seams.blocks import lowered
from ...seams.checks import Runtime
from ...seams.executives import Change, ExecutionModel, RunHooks, Snapshot
from .model import BadMeasurement, ClusterTests


class MeasuredModel(ExecutionModel):
    """A model in which the facts of cluster tests follow the measurements."""

    def __init__(self, task: Task, runtime: Runtime) -> None:
        super().__init__(core := lowered(task), runtime)
        self._tests = ClusterTests.of(task) or ClusterTests()
        plain = [core.goal, *(action.precondition for action in core.actions)]
        others = [effect.condition for action in core.actions for effect in action.effects]
        others += (axiom.body for axiom in core.axioms)
        self._watched = {a.predicate for f in plain for a, sign in literals(f) if not sign}
        self._watched |= {a.predicate for f in (core.goal, *others) for a, _ in literals(f)}
        self._watched |= {name for each in core.attachments for name in each.reads}

    def _tested(self, state: Snapshot, seen: Change) -> Change:
        """What the tests make of an observation. A fact that it states itself is not tested."""
        values = {**state.terms, **seen.terms}
        try:
            found = dict(self._tests.verdicts(self.task, state.objects.types, values, seen.terms))
        except BadMeasurement as error:
            raise PluginError(f"error: the environment broke its contract: {error}") from None
        adds = {fact for fact, holds in found.items() if holds} - seen.deletes
        deletes = {fact for fact, holds in found.items() if not holds} - seen.adds
        return replace(seen, adds=seen.adds | adds, deletes=seen.deletes | deletes)

    def settled(self, state: Snapshot, change: Change) -> Snapshot:
        """Return the state after an observed change, with the tests run on its measurements."""
        return state.changed(self._tested(state, change) if change.terms else change)

    def advanced(self, state: Snapshot, step: Step, expected: Change, seen: Change) -> Snapshot:
        """Return the state that a step was expected to lead to.

        Operators predict no measurements, so those are no surprise. Nor is a test that happens to
        pass, such as of a block that is turned like the hand, if no plan can be harmed by it.
        """
        read = {term[0] for test in self._tests.tests for term in test.feature.terms()}
        terms = {term: value for term, value in seen.terms.items() if term[0] in read}
        gains = self._tested(state, seen).adds - seen.adds
        harmless = frozenset(fact for fact in gains if fact[0] not in self._watched)
        return state.changed(expected).changed(Change(harmless, terms=terms))


class ClusterTestHooks(RunHooks):
    """The run hooks of a domain with `(:cluster-test ...)`."""

    def model(self, runtime: Runtime) -> ExecutionModel:
        """Return the model that runs the tests."""
        return MeasuredModel(self.task, runtime)
