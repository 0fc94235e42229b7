"""The states of a run under laws and unknowns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from ...execution.planner import Planner, PlanSuffix
from ...execution.recompiling import RecompilingModel
from ...execution.state import without
from ...language import Step
from ...language.formulas import conjuncts
from ...language.model import Atom, Fact, Formula, Task
from ...seams.blocks import InexactCompilation
from ...seams.checks import Runtime
from ...seams.executives import Change, Snapshot
from ...seams.solvers import Result
from ...validation.evaluator import Binding
from .encoding import predicates_in
from .lowering import for_clingo, lowered_with, theory_of
from .unknowns import completions, plainly

if TYPE_CHECKING:
    from .answer_sets import TransitionSystem

_MOST_COMPARED = 100


class CausalModel(RecompilingModel):
    """Judges states by the compiled laws, or by clingo where they have no exact compilation."""

    def __init__(self, written: Task, runtime: Runtime) -> None:
        self._original, self._theory = written, theory_of(written)
        self._lawful = predicates_in(written, self._theory.laws)
        self._is_exact = True
        super().__init__(self._theory.with_initial_state(written), runtime)
        self.is_deterministic = self._is_exact

    def compile(self, task: Task) -> Task:
        """Return the task with the laws compiled, or left to the solver if that is not exact."""
        try:
            return lowered_with(task, self._theory.compiled)
        except InexactCompilation:
            for_clingo(self._original)
            self._is_exact = False
            return lowered_with(task, lambda same: same)

    def use(self, task: Task) -> None:
        """Go on with another task, and forget the transitions of the last one."""
        super().use(task)
        vars(self).pop("_transitions", None)

    def settled(self, state: Snapshot, change: Change) -> Snapshot:
        """With its indirect effects, unless it breaks a law: what is observed is so."""
        after = state.changed(change)
        changed = {fact[0] for fact in after.facts ^ state.facts}
        if changed & self._lawful:
            after = replace(after, facts=self._closed(state, change) or after.facts)
        ruled_out = {
            unknown.mark(fact)
            for unknown in self._theory.unknowns
            for fact in unknown.candidates
            if fact in change.deletes or not change.adds.isdisjoint(unknown.candidates)
        }
        after = replace(after, facts=after.facts - ruled_out) if ruled_out else after
        unknown = {each.candidates[0][0] for each in self._theory.unknowns}
        return self.recompiled(after, changed - unknown)

    def _closed(self, state: Snapshot, change: Change) -> frozenset[Fact] | None:
        from .answer_sets import outcomes

        # No step was taken, so what steps set does not fall back to its default.
        lasting = {*self.written.fluents, *(fact[0] for fact in change.adds | change.deletes)}
        laws = [
            law
            for law in self._theory.laws
            if not (law.is_default and law.head and law.head.predicate in lasting)
        ]
        task = replace(self.written, objects=state.objects.types)
        found = outcomes(task, laws, state.facts, change.adds, change.deletes, _MOST_COMPARED)
        nearest = min(
            found, key=lambda facts: (len(facts ^ state.facts), sorted(facts)), default=None
        )
        return nearest and frozenset(fact for fact in nearest if fact[0] not in self.task.derived)

    @cached_property
    def _transitions(self) -> TransitionSystem:
        from .answer_sets import TransitionSystem

        # Preconditions are judged here, where some may be excused.
        fixed = self.task.predicates.keys() - self.task.fluents - self._lawful - self.task.derived
        actions = tuple(
            replace(a, precondition=without(a.precondition, _beyond(a.precondition, fixed)))
            for a in self.task.actions
        )
        return TransitionSystem(
            replace(self.task, actions=actions), self._theory.laws, self._theory.unknowns
        )

    def _completed(self, state: Snapshot) -> list[Snapshot]:
        return [replace(state, facts=f) for f in completions(state.facts, self._theory.unknowns)]

    def reaches_goal(self, state: Snapshot) -> bool:
        """Return whether the goal holds in some completion of the state."""
        options = [state] if self.is_deterministic else self._completed(state)
        return any(self.holds(each, self.task.goal) for each in options)

    def outcomes(
        self, state: Snapshot, step: Step, excused: Iterable[Formula] = ()
    ) -> list[Change]:
        """Return each change that the laws allow the step to make."""
        if self.is_deterministic:
            return super().outcomes(state, step, excused)
        found: list[Change] = []
        for each in self._completed(state):
            if super().refusal(each, step, excused) is None:
                cost = super().effects(each, step).cost
                afters = (
                    replace(state, facts=t.facts) for t in self._transitions.of(each.facts, step)
                )
                found += [replace(after.since(state), cost=cost) for after in afters]
        return found

    def why_false(self, state: Snapshot, formula: Formula, binding: Binding) -> str:
        """Say why a formula is false, with unknown facts named as the user wrote them."""
        return plainly(super().why_false(state, formula, binding), self._theory.unknowns)

    def refusal(self, state: Snapshot, step: Step, excused: Iterable[Formula] = ()) -> str | None:
        """Return why the step cannot be taken, or `None` if some state can follow it."""
        if self.is_deterministic:
            return super().refusal(state, step, excused)
        if self.outcomes(state, step, excused):
            return None
        return (
            super().refusal(self._completed(state)[0], step, excused)
            or "the laws allow no state after it"
        )

    def effects(self, state: Snapshot, step: Step) -> Change:
        """Where a step may turn out in several ways, what they have in common."""
        if self.is_deterministic or not (ways := self.outcomes(state, step)):
            return super().effects(state, step)
        adds, deletes = (
            frozenset.intersection(*sets)
            for sets in zip(*((w.adds, w.deletes) for w in ways), strict=True)
        )
        return Change(adds, deletes, cost=ways[0].cost)

    def advanced(self, state: Snapshot, step: Step, expected: Change, seen: Change) -> Snapshot:
        """Only the values of an unknown that fit what was seen stay open."""
        afters = (
            []
            if self.is_deterministic
            else [state.changed(w).facts for w in self.outcomes(state, step)]
        )
        if not afters:
            return state.changed(expected)
        # What an observation leaves out is as expected, unless it is unknown.
        unseen = (
            {f for each in self._theory.unknowns for f in each.candidates}
            - seen.adds
            - seen.deletes
        )
        told = state.changed(expected).changed(seen).facts
        misfits = [len((facts ^ told) - unseen) for facts in afters]
        fitting = [facts for facts, n in zip(afters, misfits, strict=True) if n == min(misfits)]
        facts = set(fitting[0])
        for unknown in self._theory.unknowns:
            values = {frozenset(each.intersection(unknown.candidates)) for each in fitting}
            facts.difference_update(map(unknown.mark, unknown.candidates))
            if len(values) > 1:
                facts.difference_update(unknown.candidates)
                facts.update(unknown.mark(fact) for value in values for fact in value)
        return replace(state, facts=frozenset(facts))

    def plan(
        self, planner: Planner, task: Task, optimal: bool, old: PlanSuffix | None = None
    ) -> Result:
        """Plan with the core, or over answer sets if the laws leave several outcomes."""
        if self.is_deterministic:
            return super().plan(planner, task, optimal, old)
        from .search import search_laws

        return search_laws(task, self._theory, optimal, planner.meter)


def _beyond(condition: Formula, fixed: set[str]) -> list[Formula]:
    """The parts that are not plain fixed facts."""
    return [p for p in conjuncts(condition) if not (isinstance(p, Atom) and p.predicate in fixed)]
