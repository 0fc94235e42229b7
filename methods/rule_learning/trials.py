"""Keeps the record of what steps did, which is all that a learner knows of the world."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from copy import copy
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from ...language import Step, Task
from ...language.model import TOTAL_COST, Action, Fact
from ...plugins import Observation, PluginError
from ...seams.checks import Runtime
from ...seams.executives import (
    Change,
    ExecutionModel,
    Snapshot,
    Undefined,
    hooks_of,
    model_of,
    observe,
)
from .rules import Rule, with_rules

_BY_CHANCE = 1e-4
"""A rule needs so much evidence that chance would give it no more often than this."""


def lenient_model(task: Task, runtime: Runtime) -> ExecutionModel:
    """Return a model in which a test or a number whose plugin raises is false, or undefined.

    A learner asks about arguments and states that the plugin's author had no need to expect.
    """

    def quiet(call: Callable[..., Any], otherwise: object) -> Callable[..., Any]:
        def answer(*args: Any) -> Any:
            try:
                return call(*args)
            except PluginError:
                return otherwise

        return answer

    lenient = copy(runtime)
    lenient.checked_test = quiet(runtime.checked_test, False)
    lenient.number = quiet(runtime.number, None)
    return model_of(task, lenient)


class Outcome(NamedTuple):
    """What a step that succeeded changed: only the facts and numbers that differ from before."""

    adds: frozenset[Fact]
    deletes: frozenset[Fact]
    numbers: frozenset[tuple[Fact, Fraction]]

    @classmethod
    def of(cls, task: Task, before: Snapshot, change: Change, sensed: Set[str]) -> Outcome:
        """Return the outcome of a change in a state, as far as the `sensed` predicates go."""
        numbers = frozenset(
            (term, value)
            for term, value in change.terms.items()
            if term[0] not in task.value_functions
            and term[0] != TOTAL_COST
            and before.terms.get(term) != value
        )
        changed = change.adds - before.facts, (change.deletes - change.adds) & before.facts
        adds, deletes = (frozenset(f for f in facts if f[0] in sensed) for facts in changed)
        return cls(adds, deletes, numbers)


@dataclass(eq=False)
class Trial:
    """One step in one state where the domain allows it, with the outcome of each try.

    An outcome is `None` where the step failed. `expected` is what the domain says, and `extra_cost`
    how much more the step cost, if that is known. `is_reached` says that steps alone led to the
    state.
    """

    model: ExecutionModel
    action: Action
    before: Snapshot
    step: Step
    binding: dict[str, str]
    expected: Outcome
    is_reached: bool
    sensed: Set[str]
    tries: list[Outcome | None] = field(default_factory=list)
    extra_cost: Fraction | None = None
    cache: dict[Any, Any] = field(default_factory=dict)
    """The values of features in this trial, which their owners keep here."""

    @property
    def outcome(self) -> Outcome | None:
        """The commonest outcome of the tries that succeeded, and in a tie the expected one."""
        if len(self.tries) == 1:
            return self.tries[0]
        counts = Counter(each for each in self.tries if each is not None)
        return max(counts, key=lambda each: (counts[each], each == self.expected), default=None)

    @property
    def differences(self) -> list[Fact]:
        """The facts that are not as the domain says after the step, in a fixed order."""
        if (seen := self.outcome) is None:
            return []
        return sorted((seen.adds ^ self.expected.adds) | (seen.deletes ^ self.expected.deletes))

    def is_true_after(self, fact: Fact) -> bool:
        """Return whether a fact was true after the step, which must have succeeded."""
        seen = self.outcome
        assert seen is not None
        return fact in seen.adds or (fact in self.before.facts and fact not in seen.deletes)

    def predicted(self, rules: Sequence[Rule]) -> Outcome | None:
        """Return the outcome that the domain predicts once it has the rules."""
        if (action := with_rules(self.action, rules)) is self.action:
            return self.expected
        if not self.model.holds(self.before, action.precondition, self.binding):
            return None
        try:
            change = self.model.change(self.before, action, self.binding)
        except Undefined:
            return None
        return Outcome.of(self.model.task, self.before, change, self.sensed)

    def surprises(self, rules: Sequence[Rule]) -> bool:
        """Return whether the domain with these rules predicts another outcome."""
        return self.predicted(rules) != self.outcome


class TrialLog:
    """All trials so far, by action. `tries` counts every step that was carried out."""

    def __init__(self, task: Task) -> None:
        self.task, self.tries = task, 0
        self.by_action: dict[str, list[Trial]] = defaultdict(list)
        self._known: dict[object, list[Trial]] = defaultdict(list)
        self._actions = {action.name for action in task.actions}
        self._unsteady: set[Trial] = set()
        # That an open fact comes to light after a step is no effect of the step.
        hidden = {fact[0] for hooks in hooks_of(task) for fact in hooks.unknown_facts}
        self._sensed = task.predicates.keys() - hidden

    def __iter__(self) -> Iterator[Trial]:
        return (trial for trials in self.by_action.values() for trial in trials)

    @property
    def is_noisy(self) -> bool:
        """Whether some step has done different things in one state."""
        return bool(self._unsteady)

    def find(self, state: Snapshot, step: Step) -> Trial | None:
        """Return the trial of this step in this state, if there is one."""
        same = self._known.get((state.facts, step), ())
        return next((trial for trial in same if trial.before == state), None)

    def record(
        self,
        model: ExecutionModel,
        before: Snapshot,
        step: Step,
        expected: Change,
        seen: Observation,
        *,
        is_reached: bool = True,
    ) -> tuple[Trial | None, Snapshot]:
        """Note how a step ended, and return its trial and the state after it.

        What the observation leaves out is as `expected`. Why a step failed is never read, since a
        simulator would quote the true domain. There is no trial for a step that the domain does not
        allow, which includes one whose failure brought a false precondition to light.
        """
        self.tries += 1
        after = observe(model, before if seen.failed else before.changed(expected), seen)
        before = after if seen.failed else before
        if step.action not in self._actions:
            return None, after
        action, binding = model.bind(step)
        known = all(name in before.objects.types for name in step.args[: len(action.parameters)])
        if not (known and model.holds(before, action.precondition, binding)):
            return None, after
        try:
            change = model.change(before, action, binding)
        except Undefined:
            return None, after
        if (trial := self.find(before, step)) is None:
            own = Outcome.of(model.task, before, change, self._sensed)
            trial = Trial(model, action, before, step, binding, own, is_reached, self._sensed)
            self._known[before.facts, step].append(trial)
            self.by_action[step.action].append(trial)
        trial.is_reached |= is_reached
        outcome = None
        if not seen.failed:
            outcome = Outcome.of(model.task, before, after.since(before), self._sensed)
        trial.tries.append(outcome)
        if outcome != trial.tries[0]:
            self._unsteady.add(trial)
        if outcome and seen.cost is not None and model.task.counts_cost:
            trial.extra_cost = Fraction(str(round(seen.cost - float(change.cost), 9)))
        return trial, after

    def least_tries(self, action: str, *, failures: bool) -> int:
        """Return how many tries must show a failure, or else an effect, to rule out chance.

        The chance is how often tries have differed from the others of their trial, among those of
        this action or of all, whichever is higher.
        """
        if not self._unsteady:
            return 1
        chance = max(_chance(self.by_action[action], failures), _chance(self, failures))
        return math.ceil(math.log(_BY_CHANCE) / math.log(min(chance, 0.7))) if chance else 1


def _chance(trials: Iterable[Trial], failures: bool) -> float:
    odd = total = 0
    for trial in trials:
        if (usual := trial.outcome) is not None:
            failed = trial.tries.count(None)
            odd += failed if failures else len(trial.tries) - failed - trial.tries.count(usual)
            total += len(trial.tries)
    return (odd + 1) / (total + 2) if odd else 0
