"""Works out, from the state before a step, whether a condition on facts will hold after it.

Bonassi et al. (2021) compile PDDL3's constraints in this way, for ground actions. Here the actions
stay lifted, so the conditions compare their parameters with objects.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import product
from math import prod

from ...language.formulas import conjuncts, literals, rewrite, subformulas, substitute
from ...language.model import (
    EQUALS,
    TRUE,
    Action,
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
    Variable,
)
from ...language.rewriting import FALSE, all_of, any_of, as_literal, members, negated
from .decision_diagrams import Diagrams
from .mutexes import Mutexes

_BUDGET = 200_000
_MOST_INSTANCES = 10_000


class ClosedWorld:
    """What follows if facts change only by the task's actions, starting from `:init`."""

    def __init__(self, task: Task, conditions: Iterable[Formula]) -> None:
        self._task, self._init = task, set(task.init)
        self._computed = task.derived | task.certified | {each.name for each in task.attachments}
        self._generated = generated_types(task)
        self._members: dict[tuple[str, ...], list[str]] = {}
        mentioned = {atom.predicate for each in conditions for atom, _ in literals(each)}
        self._mutexes = Mutexes(task, mentioned)

    def members(self, variable: Variable) -> Sequence[str] | None:
        """Return the objects that a variable ranges over, or `None` if streams can add to them."""
        if variable.types not in self._members:
            self._members[variable.types] = members(self._task, variable.types)
        return self._members[variable.types] if self._generated.isdisjoint(variable.types) else None

    def groups(self, letter: Formula) -> Iterator[Hashable]:
        """Yield the mutex groups of a letter, if it is a fact."""
        if isinstance(letter, Atom) and _is_ground(letter):
            yield from self._mutexes.groups(letter)

    def can_regress(self, condition: Formula) -> bool:
        """Return whether a condition has only connectives and facts that the state stores."""
        return all(
            node.predicate not in self._computed and _is_ground(node)
            if isinstance(node, Atom)
            else not isinstance(node, Comparison | Exists | Forall)
            for node, _ in subformulas(condition)
        )

    def holds_initially(self, condition: Formula) -> bool:
        """Return whether a condition that can be regressed is true in the initial state."""
        return _folded(condition, self._initially) == TRUE

    def _initially(self, atom: Atom) -> Formula:
        if atom.predicate == EQUALS:
            return TRUE if atom.args[0] == atom.args[1] else FALSE
        return TRUE if (atom.predicate, *atom.args) in self._init else FALSE

    def simplified(self, condition: Formula) -> Formula:
        """Return a condition without static facts, and without quantifiers if it then regresses."""

        def fixed(atom: Atom) -> Formula:
            changes = atom.predicate in self._task.fluents or atom.predicate in self._computed
            return self._initially(atom) if _is_ground(atom) and not changes else atom

        def written_out(node: Formula) -> Formula:
            if not isinstance(node, Exists | Forall):
                return node
            names = [variable.name for variable in node.variables]
            rows = product(*(self.members(variable) or () for variable in node.variables))
            parts = (substitute(node.body, dict(zip(names, row, strict=True))) for row in rows)
            return (And if isinstance(node, Forall) else Or)(tuple(parts))

        nodes = [node for node, _ in subformulas(condition) if isinstance(node, Exists | Forall)]
        ranges = [self.members(variable) for node in nodes for variable in node.variables]
        if nodes and None not in ranges and _size(condition, self) <= _MOST_INSTANCES:
            plain = _folded(rewrite(condition, written_out), fixed)
            if self.can_regress(plain):
                return plain
        return _folded(condition, fixed)

    def cases(self, action: Action, after: Formula, given: Formula) -> list[Formula]:
        """Return conjunctions, of which one holds before a step just if `after` holds after it.

        That is so wherever the step applies and `given` holds before it. Raises `TooLarge`.
        """
        diagrams = Diagrams(_BUDGET)
        successors: dict[Atom, Formula] = {}
        known: list[Formula] = [given]
        for atom in dict.fromkeys(atom for each in (after, given) for atom, _ in literals(each)):
            # A fact comes just before its equalities, so that a cover prefers those.
            diagrams.letter(atom)
            diagrams.of(successors.setdefault(atom, self._successor(action, atom)))
            known += self._consequences(action, atom)
        function = diagrams.of(_folded(after, successors.__getitem__))
        care = [diagrams.of(each) for each in known]
        exclusive: dict[Hashable, list[Formula]] = defaultdict(list)
        for letter in diagrams.letters:
            if isinstance(letter, Atom) and letter.predicate == EQUALS and letter.args[1][0] != "?":
                exclusive[letter.args[0]].append(letter)
            for group in self.groups(letter):
                exclusive[group].append(letter)
        care += map(diagrams.at_most_one, exclusive.values())
        return diagrams.cases(function, diagrams.all(care))

    def _successor(self, action: Action, fact: Atom) -> Formula:
        """When a fact holds after a step."""
        effects = [each for each in action.effects if each.atom.predicate == fact.predicate]
        added = any_of(*(self._fires(action, each, fact) for each in effects if each.adds))
        deleted = any_of(*(self._fires(action, each, fact) for each in effects if not each.adds))
        return any_of(added, all_of(fact, negated(deleted)))

    def _fires(self, action: Action, effect: Effect, fact: Atom) -> Formula:
        own = {variable.name for variable in effect.variables}
        pairs = list(zip(effect.atom.args, fact.args, strict=True))
        binding = {term: name for term, name in pairs if term in own}
        for variable in effect.variables:
            if variable.name in binding and not self._fits(binding[variable.name], variable):
                return FALSE
        same = self._same(action, [binding.get(term, term) for term, _ in pairs], fact.args)
        condition = substitute(effect.condition, binding)
        rest = tuple(variable for variable in effect.variables if variable.name not in binding)
        return all_of(same, Exists(rest, condition) if rest else condition)

    def _fits(self, name: str, variable: Variable) -> bool:
        return not self._task.types_of(self._task.objects[name]).isdisjoint(variable.types)

    def _same(self, action: Action, terms: Sequence[str], names: Sequence[str]) -> Formula:
        """When the terms of an action stand for these objects."""
        parameters = {variable.name: variable for variable in action.parameters}
        parts: list[Formula] = []
        for term, name in zip(terms, names, strict=True):
            if term in parameters and self._fits(name, parameters[term]):
                parts.append(Atom(EQUALS, (term, name)))
            elif term != name:
                return FALSE
        return all_of(*parts)

    def _consequences(self, action: Action, fact: Atom) -> Iterator[Formula]:
        """What the precondition says of a fact, also by way of its mutex groups."""
        groups = dict(self._mutexes.groups(fact))
        for atom, sign in filter(None, map(as_literal, conjuncts(action.precondition))):
            is_same = FALSE
            if atom.predicate == fact.predicate:
                is_same = self._same(action, atom.args, fact.args)
                yield Imply(is_same, fact if sign else Not(fact))
            for number, terms in self._mutexes.groups(atom) if sign else ():
                if number in groups:
                    yield Imply(And((self._same(action, terms, groups[number]), fact)), is_same)


def generated_types(task: Task) -> set[str]:
    """Return the types of which a stream can make further objects."""
    outputs = (variable for stream in task.streams for variable in stream.outputs)
    return {kind for variable in outputs for kind in task.types_of(variable.types)}


def _is_ground(atom: Atom) -> bool:
    return all(term[0] != "?" for term in atom.args)


def _size(condition: Formula, world: ClosedWorld) -> int:
    """The number of atoms that a condition has once its quantifiers are written out."""
    match condition:
        case And(parts) | Or(parts):
            return sum([_size(part, world) for part in parts])
        case Not(body):
            return _size(body, world)
        case Imply(premise, conclusion):
            return _size(premise, world) + _size(conclusion, world)
        case Exists(variables, body) | Forall(variables, body):
            return prod(len(world.members(v) or "1") for v in variables) * _size(body, world)
        case _:
            return 1


def _folded(condition: Formula, replacement: Callable[[Atom], Formula]) -> Formula:
    """The condition with its atoms replaced, and without the constants that this leaves."""

    def fold(node: Formula) -> Formula:
        match node:
            case Atom():
                return replacement(node)
            case And(parts):
                return all_of(*parts)
            case Or(parts):
                return any_of(*parts)
            case Not(body):
                return negated(body)
            case Imply(premise, conclusion):
                return any_of(negated(premise), conclusion)
            case _:
                return node

    return rewrite(condition, fold)
