"""Optimistic unknowns in plain PDDL: a step that needs one settles it as suits the plan."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations, product

from ...language.formulas import conjoin, conjuncts, literals, quantified
from ...language.model import (
    Action,
    Atom,
    Effect,
    Exists,
    Fact,
    Formula,
    Imply,
    Not,
    Or,
    Task,
    Variable,
    conditions,
)
from ...language.rewriting import as_literal, paired
from ...seams.blocks import fresh, input_error
from .model import Unknown, inexact

_MOST_COMPLETIONS = 10_000


def compile_unknowns(task: Task, unknowns: Sequence[Unknown]) -> Task:
    """Return the task with its unknowns compiled into preconditions and effects.

    No step is added, so a plan has the length that it would have if its guesses were facts. Raises
    `InexactCompilation`.
    """
    by_name = {unknown.candidates[0][0]: unknown for unknown in unknowns}
    rivals = {name: fresh(f"rival-{name}", task.predicates) for name in by_name}

    def guessing(action: Action) -> Action:
        parts, effects, seen = list[Formula](), list(action.effects), set[str]()
        for part in conjuncts(action.precondition):
            literal = as_literal(part)
            if literal is None or (name := literal[0].predicate) not in by_name:
                parts.append(part)
                continue
            if name in seen:
                raise inexact(
                    f"one precondition reads the unknown '{name}' twice", literal[0].place
                )
            seen.add(name)
            (atom, positive), taken = literal, {v.name for v in action.parameters}
            others = tuple(
                Variable(fresh(f"?rival-{i}", taken | quantified(action.precondition)), slot.types)
                for i, slot in enumerate(task.predicates[name], 1)
            )
            names = tuple(variable.name for variable in others)
            maybe, rival = (
                Atom(by_name[name].maybe, atom.args),
                Atom(rivals[name], atom.args + names),
            )
            other = Atom(maybe.predicate, names)
            effects.append(Effect(maybe, False))
            if positive:
                parts.append(Imply(Not(maybe), atom))
                effects.append(Effect(atom, True, (), maybe))
                effects += [Effect(other, False, others, conjoin([maybe, rival]))] * bool(others)
            else:
                # A candidate is its own rival where it may simply be false.
                same = Atom(rivals[name], atom.args * 2)
                spare = (Exists(others, conjoin([rival, other])),) * bool(others)
                parts += [part, Or((Not(maybe), same, *spare))]
        return (
            replace(action, precondition=conjoin(parts), effects=tuple(effects)) if seen else action
        )

    def rest(action: Action) -> Action:
        parts = (p for p in conjuncts(action.precondition) if as_literal(p) is None)
        return replace(action, precondition=conjoin(parts))

    read = conditions(replace(task, actions=tuple(map(rest, task.actions))))
    for atom in (atom for condition in read for atom, _ in literals(condition)):
        if atom.predicate in by_name:
            raise inexact("an unknown is read other than as a whole precondition", atom.place)
    for atom in (effect.atom for action in task.actions for effect in action.effects):
        if atom.predicate in by_name:
            raise inexact("an action changes an unknown", atom.place)
    table = [
        (rivals[one[0]], *one[1:], *other[1:])
        for unknown in unknowns
        for one, other in (
            [unknown.candidates * 2] if unknown.is_boolean else permutations(unknown.candidates, 2)
        )
    ]
    heads = {rivals[name]: paired(task, name, name) for name in by_name}
    return replace(
        task,
        predicates={**task.predicates, **heads},
        actions=tuple(map(guessing, task.actions)),
        init=(*task.init, *table),
    )


def plainly(reason: str, unknowns: Sequence[Unknown]) -> str:
    """Return the reason why a condition is false without the marks, which the user never wrote."""
    for mark in {unknown.maybe for unknown in unknowns}:
        reason = re.sub(rf", while \(not \({re.escape(mark)}( [^()]*)?\)\) holds", "", reason)
    return reason


def completions(facts: frozenset[Fact], unknowns: Sequence[Unknown]) -> list[frozenset[Fact]]:
    """Return the state with each choice of values for the unknowns that it leaves open."""
    choices: list[list[tuple[Fact, ...]]] = []
    for unknown in unknowns:
        if facts.isdisjoint(unknown.candidates):
            options = [(fact,) for fact in unknown.candidates if unknown.mark(fact) in facts]
            choices += [[*options, *[()] * unknown.is_boolean]] * bool(options)
    if math.prod(map(len, choices)) > _MOST_COMPLETIONS:
        message = f"these unknowns have more than {_MOST_COMPLETIONS} joint values"
        raise input_error(message, unknowns[0].place, "narrow them with :where")
    return [facts.union(*chosen) for chosen in product(*choices)]
