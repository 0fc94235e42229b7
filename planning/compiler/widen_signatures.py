"""Widens each predicate's and function's types to cover its uses, for readers that check them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ...language.formulas import function_terms
from ...language.model import (
    EQUALS,
    And,
    Atom,
    Exists,
    Fact,
    Forall,
    Formula,
    Imply,
    Not,
    Or,
    Task,
    Variable,
)
from .flatten_types import common_ancestor
from .way_back import Compiled

Signatures = Mapping[str, tuple[Variable, ...]]
Uses = set[tuple[str, ...]]
"""A name, then the types of the arguments that it is used with."""


def widen_signatures(task: Task) -> Compiled:
    """Needs a tree of types."""
    object_types = {name: own[0] for name, own in task.objects.items()}

    def shape(fact: Fact, variables: Iterable[Variable]) -> tuple[str, ...]:
        local = {variable.name: variable.types[0] for variable in variables}
        return (fact[0], *[local.get(term) or object_types[term] for term in fact[1:]])

    def visit(formula: Formula, variables: tuple[Variable, ...]) -> None:
        match formula:
            case Atom(predicate, args):
                if predicate != EQUALS:
                    atoms.add(shape((predicate, *args), variables))
            case Not(body):
                visit(body, variables)
            case And(parts) | Or(parts):
                for part in parts:
                    visit(part, variables)
            case Imply(premise, conclusion):
                visit(And((premise, conclusion)), variables)
            case Exists(more, body) | Forall(more, body):
                visit(body, variables + more)

    atoms: Uses = {(fact[0], *map(object_types.__getitem__, fact[1:])) for fact in task.init}
    terms: Uses = {shape(key, ()) for key in task.numbers}
    visit(task.goal, ())
    for axiom in task.axioms:
        head = Atom(axiom.predicate, tuple(variable.name for variable in axiom.parameters))
        visit(And((head, axiom.body)), axiom.parameters)
    for action in task.actions:
        visit(action.precondition, action.parameters)
        for effect in action.effects:
            visit(And((effect.atom, effect.condition)), action.parameters + effect.variables)
        for term in (term for cost in action.costs for term in function_terms(cost.amount)):
            terms.add(shape((term.function, *term.args), action.parameters))
    predicates = _widened(task, task.predicates, atoms)
    functions = _widened(task, task.functions, terms)
    return Compiled(replace(task, predicates=predicates, functions=functions))


def _widened(task: Task, signatures: Signatures, uses: Uses) -> Signatures:
    widened = dict(signatures)
    for name, *types in uses:
        widened[name] = tuple(
            slot
            if slot.types[0] in task.supertypes[used]
            else Variable(slot.name, (common_ancestor(task.supertypes, [slot.types[0], used]),))
            for slot, used in zip(widened[name], types, strict=True)
        )
    return widened
