"""Stands in for the condition attachments of a compilation, by what the plugins have said."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from ...language.model import Fact
from ..attachments.views import ALL, VALUE, Key
from ..numeric.terms import (
    AttachmentTest,
    Condition,
    Exact,
    Lit,
    every,
    exact,
    negate,
    slot,
    some,
    test,
)
from .problem import ScoredProblem


class KnownAnswers:
    """An attachment is taken to help, except in the states where it is known not to.

    So every real plan is a plan of the compilation, and what an engine proves of that holds.
    """

    def __init__(self, problem: ScoredProblem) -> None:
        model, self._verdicts = problem.model, problem.answers.verdicts
        self._known, self._assumed = len(self._verdicts), set[AttachmentTest]()
        self._calls = {(call.attachment.name, call.args): i for i, call in enumerate(model.calls)}
        reads = ReadConditions(problem)
        self._contexts: dict[AttachmentTest, list[Condition]] = defaultdict(list)
        """For each answer, the sets of states in which it was given."""
        for name, args, answer in self._verdicts:
            if (call := self._calls.get((name, args))) is not None:
                context = every(reads.finding(*each) for each in answer.view.seen.items())
                self._contexts[AttachmentTest(call, bool(answer.value))].append(context)

    def assume(self, wanted: AttachmentTest) -> Condition:
        """The condition under which the attachment may give the wanted answer."""
        self._assumed.add(wanted)
        return negate(some(self._contexts[AttachmentTest(wanted.call, not wanted.positive)]))

    def is_outdated(self) -> bool:
        """Whether a plugin has since contradicted something that was assumed."""
        return any(
            AttachmentTest(self._calls.get((name, args), -1), not answer.value) in self._assumed
            for name, args, answer in self._verdicts[self._known :]
        )


class ReadConditions:
    """Turns what a plugin has read into conditions of a problem's model."""

    def __init__(self, problem: ScoredProblem) -> None:
        self._atoms = {fact: atom for atom, fact in enumerate(problem.model.atoms)}
        self._slots = {term: index for index, term in enumerate(problem.model.slots)}
        self._init = set(problem.task.init)

    def finding(self, key: Key, found: Any, numbers: Sequence[Exact] = ()) -> Condition:
        """The condition that reading `key` gives `found`. `numbers` has the exact slots."""
        kind, name, args = key
        if kind is ALL:
            facts: set[Fact] = {(name, *row) for row in found}
            facts.update(fact for fact in (*self._atoms, *self._init) if fact[0] == name)
            return every(self._is(fact, fact[1:] in found) for fact in sorted(facts))
        if kind is not VALUE:
            return self._is((name, *args), found)
        if (index := self._slots.get((name, *args))) is None:
            return True  # No step changes it.
        flag = self._atoms.get(("is defined", name, *args))
        defined = True if flag is None else Lit(flag)
        if found is None:
            return negate(defined)
        value = numbers[index] if numbers else exact(Fraction(str(found)))
        return every((defined, test(slot(index) - value, "=")))

    def _is(self, fact: Fact, truth: bool) -> Condition:
        atom = self._atoms.get(fact)
        return (fact in self._init) == truth if atom is None else Lit(atom, truth)
