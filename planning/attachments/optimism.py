"""Replaces each condition attachment by whatever helps, until it is refuted or confirmed."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace
from fractions import Fraction

from ...language.formulas import function_terms, mentioned
from ...language.model import (
    Amount,
    And,
    Atom,
    Comparison,
    Effect,
    Exists,
    Forall,
    Formula,
    Imply,
    Not,
    Or,
    Task,
)
from ..grounding.clauses import confirmed, refuted


def optimistic(task: Task, kept: Container[str] = ()) -> Task:
    """A task without attachments that read or write, in which every real plan is a plan.

    That holds for effects only if no attachment decides them. A derived predicate that depends on
    an attachment is true where it may be, and gets a twin that is true where it must be. The
    conditions that are `kept` stay as they are.
    """
    attached = {a.name: a for a in task.attachments if a.kind == "condition" and a.name not in kept}
    uncertain = {name for name in task.derived if mentioned(task, [name]) & attached.keys()}

    def bound(formula: Formula, upper: bool) -> Formula:
        match formula:
            case Atom(predicate, args):
                if predicate in attached:
                    return (
                        Not(Atom(refuted(predicate), args))
                        if upper
                        else Atom(confirmed(predicate), args)
                    )
                return (
                    Atom(f"surely {predicate}", args)
                    if predicate in uncertain and not upper
                    else formula
                )
            case Not(body):
                return Not(bound(body, not upper))
            case Imply(premise, conclusion):
                return Imply(bound(premise, not upper), bound(conclusion, upper))
            case And(parts) | Or(parts):
                return type(formula)(tuple([bound(part, upper) for part in parts]))
            case Exists(variables, body) | Forall(variables, body):
                return type(formula)(variables, bound(body, upper))
            case Comparison():
                return formula

    def hopeful(effect: Effect) -> Effect:
        return replace(effect, condition=bound(effect.condition, effect.adds))

    axioms = [replace(axiom, body=bound(axiom.body, True)) for axiom in task.axioms]
    axioms += [
        replace(axiom, predicate=f"surely {axiom.predicate}", body=bound(axiom.body, False))
        for axiom in task.axioms
        if axiom.predicate in uncertain
    ]
    gone = {a.name for a in task.attachments if a.kind != "number" and a.name not in kept}
    predicates = {name: head for name, head in task.predicates.items() if name not in gone}
    predicates |= {f"surely {name}": task.predicates[name] for name in sorted(uncertain)}
    for name in attached:
        predicates[refuted(name)] = predicates[confirmed(name)] = task.predicates[name]
    reading = {a.name for a in task.attachments if a.kind == "number" and a.reads}
    actions = (
        replace(
            action,
            precondition=bound(action.precondition, True),
            effects=tuple(map(hopeful, action.effects)),
            costs=tuple(
                replace(cost, amount=_least(cost.amount, reading)) for cost in action.costs
            ),
            calls=(),
        )
        for action in task.actions
    )
    return replace(
        task,
        predicates=predicates,
        functions={
            n: v for n, v in task.functions.items() if n not in task.value_functions | reading
        },
        actions=tuple(actions),
        axioms=tuple(axioms),
        attachments=tuple(a for a in task.attachments if a.name not in gone | reading),
        value_functions=frozenset(),
        initial_values={},
        goal=bound(task.goal, True),
    )


def _least(amount: Amount, unknown: set[str]) -> Amount:
    """A number within a sum may be negative, so only the whole cost is sure to be 0 or more."""
    return (
        Fraction() if any(term.function in unknown for term in function_terms(amount)) else amount
    )
