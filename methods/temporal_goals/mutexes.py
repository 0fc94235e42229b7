"""Finds groups of facts of which at most one is true in any reachable state (Helmert, 2009).

That a robot is in one place at a time removes most edges of an automaton over its places.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ...language.formulas import conjuncts
from ...language.model import TRUE, Action, Atom, Task

_MOST_CANDIDATES = 200

Invariant = dict[str, tuple[int, ...]]
"""Predicates, each with the positions of the arguments that name a group."""


class Mutexes:
    """The invariants of a task that speak of the given predicates."""

    def __init__(self, task: Task, predicates: Iterable[str]) -> None:
        self._task = task
        self._invariants: list[Invariant] = []
        candidates: list[Invariant] = [
            {name: tuple(i for i in range(arity) if i != counted)}
            for name in sorted(task.fluents.intersection(predicates))
            for arity in [len(task.predicates[name])]
            for counted in range(arity + 1)
        ]
        for tried, candidate in enumerate(candidates):
            if tried == _MOST_CANDIDATES:
                break
            if not self._holds_initially(candidate):
                continue
            threats = (_repairs(candidate, action) for action in task.actions)
            if (repairs := next((each for each in threats if each is not None), None)) is None:
                self._invariants.append(candidate)
            candidates += [each for each in repairs or () if each not in candidates]

    def groups(self, atom: Atom) -> Iterator[tuple[int, tuple[str, ...]]]:
        """Yield the groups of an atom, each as an invariant's number and the arguments."""
        for number, invariant in enumerate(self._invariants):
            if atom.predicate in invariant:
                yield number, _group(invariant, atom)

    def _holds_initially(self, invariant: Invariant) -> bool:
        facts = {fact for fact in self._task.init if fact[0] in invariant}
        groups = {_group(invariant, Atom(fact[0], fact[1:])) for fact in facts}
        return len(groups) == len(facts) and self._task.certified.isdisjoint(invariant)


def _group(invariant: Invariant, atom: Atom) -> tuple[str, ...]:
    return tuple([atom.args[index] for index in invariant[atom.predicate]])


def _repairs(invariant: Invariant, action: Action) -> list[Invariant] | None:
    """`None` if the action keeps the invariant, and otherwise larger ones that it may keep."""
    adds = [each for each in action.effects if each.adds and each.atom.predicate in invariant]
    if not adds:
        return None
    if adds[1:] or adds[0].variables:
        return []
    group, needed = _group(invariant, adds[0].atom), conjuncts(action.precondition)
    consumed = [
        each.atom
        for each in action.effects
        if not (each.adds or each.variables) and each.condition == TRUE and each.atom in needed
    ]
    if any(atom.predicate in invariant and _group(invariant, atom) == group for atom in consumed):
        return None
    return [
        {**invariant, atom.predicate: tuple(map(atom.args.index, group))}
        for atom in consumed
        if atom.predicate not in invariant and set(group) <= set(atom.args)
    ]
