"""What a step needs and does, in a real state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ...language.formulas import conjuncts, free_variables, function_terms, literals, mentioned
from ...language.model import Action, Effect, Fact, Formula, FunctionTerm, Task
from ...language.plan import Step
from ..amounts import Number, evaluate
from ..grounding.bindings import Binding
from ..grounding.relations import Row
from .answers import AttachmentCache
from .conditions import Bindings, Condition
from .views import Facts, StateView


class ConditionPart(NamedTuple):
    """One part of a precondition or of the goal. `geometric` says that it may read values."""

    formula: Formula
    holds: Condition
    attached: bool
    geometric: bool


class EffectCall(NamedTuple):
    """One use of an effect attachment."""

    name: str
    args: Row
    terms: tuple[Fact, ...]

    def __str__(self) -> str:
        return f"({' '.join((self.name, *self.args))})"


def attached_parameters(task: Task, action: Action) -> set[str]:
    """The parameters of an action on which the answer of some attachment may depend."""
    attachments = {each.name: each for each in task.attachments}
    conditions = (*conjuncts(action.precondition), *(each.condition for each in action.effects))
    parts = [
        part
        for part in conditions
        if mentioned(task, (atom.predicate for atom, _ in literals(part))) & attachments.keys()
    ]
    parts += [part for call in action.calls for part in (call.atom, call.condition)]
    used = {term for part in parts for term in free_variables(part)}
    terms = [term for cost in action.costs for term in function_terms(cost.amount)]
    if any(term.function in attachments and attachments[term.function].reads for term in terms):
        used.update(name for term in terms for name in term.args)
    return used


class TransitionModel:
    """The preconditions, effects and costs of a task's steps in real states.

    The task's actions must have at most one cost each.
    """

    def __init__(self, task: Task, answers: AttachmentCache) -> None:
        self.task, self.answers = task, answers
        self.actions = {action.name: action for action in task.actions}
        self.geometric = {a.name for a in task.attachments if task.written.intersection(a.reads)}
        self.checks = {action.name: self._checks(action.precondition) for action in task.actions}
        self.attached = {action.name: attached_parameters(task, action) for action in task.actions}
        self.goal = self._checks(task.goal)
        self._firings: dict[Effect, Bindings] = {}
        given = answers.conditions.given
        self.initial: Facts = {name: frozenset(given[name].rows) for name in sorted(task.fluents)}

    def _checks(self, condition: Formula) -> list[ConditionPart]:
        conditions, found = self.answers.conditions, list[ConditionPart]()
        for part in conjuncts(condition):
            names = conditions.attachments_in(part)
            found.append(
                ConditionPart(
                    part, conditions.condition(part), bool(names), bool(names & self.geometric)
                )
            )
        return sorted(found, key=lambda check: (check.attached, check.geometric))

    def binding(self, step: Step) -> Binding:
        """The step's argument for each parameter of its action."""
        parameters = self.actions[step.action].parameters
        return {variable.name: name for variable, name in zip(parameters, step.args, strict=True)}

    def _rows(self, effect: Effect, binding: Binding, view: StateView) -> Iterator[Row]:
        if effect not in self._firings:
            self._firings[effect] = self.answers.conditions.solutions(
                effect.variables, effect.condition
            )
        terms = effect.atom.args
        return (tuple(map(b.get, terms, terms)) for b in self._firings[effect](binding, view))

    def after(self, step: Step, view: StateView) -> Facts:
        """The facts after a step. Deletes apply before adds."""
        binding = self.binding(step)
        changes: dict[str, tuple[set[Row], set[Row]]] = defaultdict(lambda: (set(), set()))
        for effect in self.actions[step.action].effects:
            changes[effect.atom.predicate][effect.adds].update(self._rows(effect, binding, view))
        changed = {
            name: view.facts[name] - deletes | adds for name, (deletes, adds) in changes.items()
        }
        return {**view.facts, **changed}

    def calls(self, step: Step, view: StateView) -> list[EffectCall]:
        """The effect attachments that a step calls in this state, in order."""
        binding, found = self.binding(step), list[EffectCall]()
        for call in self.actions[step.action].calls:
            attachment = self.answers.attachments[call.atom.predicate]
            for args in sorted(set(self._rows(call, binding, view))):
                get = {
                    v.name: name for v, name in zip(attachment.parameters, args, strict=True)
                }.get
                terms = tuple((t.function, *map(get, t.args, t.args)) for t in attachment.writes)
                found.append(EffectCall(attachment.name, args, terms))
        return found

    def cost_reads(self, action: Action) -> set[str]:
        """The attachments in its cost that read the state."""
        names = (term.function for cost in action.costs for term in function_terms(cost.amount))
        attachments = self.answers.attachments
        return {name for name in names if name in attachments and attachments[name].reads}

    def cost(self, step: Step, view: StateView) -> Number | None:
        """`None` makes the step inapplicable."""
        task, answers, costs = self.task, self.answers, self.actions[step.action].costs
        if not costs:
            return 0 if task.minimizes_cost else 1

        def look_up(key: Fact) -> Number | None:
            if key[0] not in answers.attachments:
                return task.numbers.get(key)
            value = answers.number(key[0], key[1:], view)
            if isinstance(costs[0].amount, FunctionTerm):
                answers.refuse_negative(key[0], key[1:], value)
            return value

        cost = evaluate(costs[0].amount, self.binding(step), look_up)
        return None if cost is None or cost < 0 else cost
