"""Defines a learned rule, and what it does to an action."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from ...language import Task
from ...language.formulas import conjoin
from ...language.model import (
    TRUE,
    Action,
    And,
    Atom,
    Cost,
    Effect,
    Exists,
    Forall,
    Formula,
    Imply,
    Not,
    Or,
    Update,
)
from ...language.rewriting import negated

Conjunction = tuple[Formula, ...]


@dataclass(frozen=True)
class Rule:
    """Something that an action does where all of `condition` holds, and that its domain lacks.

    A `precondition` says that the step fails there. An `effect` says that `effect` happens too. An
    `exception` says that `effect`, which the domain has, does not happen there. The variables of
    `effect` are in scope in the condition.

    Each of `rivals` is a part of the condition, with another that fits the trials as well.
    """

    action: str
    kind: Literal["precondition", "effect", "exception"]
    condition: Conjunction = ()
    effect: Effect | Cost | Update | None = None
    rivals: tuple[tuple[Formula, Formula], ...] = field(default=(), compare=False)

    @property
    def addition(self) -> Effect | Cost | Update:
        """The effect under the rule's condition."""
        assert self.effect is not None
        condition = conjoin(map(readable, self.condition)) if self.condition else TRUE
        if isinstance(self.effect, Update):
            return self.effect._replace(condition=condition)
        return replace(self.effect, condition=condition)

    @property
    def requirement(self) -> Formula:
        """The negation of the rule's condition, as a person would write it."""
        if len(self.condition) > 1 and all(isinstance(part, Atom) for part in self.condition):
            return Not(And(self.condition))
        parts = tuple(readable(negated(part)) for part in self.condition)
        return parts[0] if len(parts) == 1 else Or(parts)


def readable(literal: Formula) -> Formula:
    """Return the literal, with the negation of an `exists` turned into a `forall`."""
    match literal:
        case Not(Exists(variables, And((premise, conclusion)))):
            return Forall(variables, Imply(premise, negated(conclusion)))
        case Not(Exists(variables, body)):
            return Forall(variables, negated(body))
        case _:
            return literal


def guarded(effect: Effect, rules: Iterable[Rule]) -> Effect | None:
    """Return an effect of the domain under its exceptions, or `None` if it never happens."""
    own = [rule for rule in rules if rule.kind == "exception" and rule.effect == effect]
    if not all(rule.condition for rule in own):
        return None
    guards = [rule.requirement for rule in own]
    return replace(effect, condition=conjoin([effect.condition, *guards])) if own else effect


def with_rules(action: Action, rules: Iterable[Rule]) -> Action:
    """Return the action with those of the rules that are about it."""
    if not (own := [rule for rule in rules if rule.action == action.name]):
        return action
    needs = [rule.requirement for rule in own if rule.kind == "precondition"]
    kept = tuple(filter(None, (guarded(effect, own) for effect in action.effects)))
    action = replace(action, precondition=conjoin([action.precondition, *needs]), effects=kept)
    return action.with_effects([rule.addition for rule in own if rule.kind == "effect"])


def patched_task(task: Task, rules: Iterable[Rule]) -> Task:
    """Return the task with the rules in its actions."""
    rules = list(rules)
    return replace(task, actions=tuple(with_rules(action, rules) for action in task.actions))
