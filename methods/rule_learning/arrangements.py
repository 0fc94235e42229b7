"""Makes up states for experiments: random around a step's objects, but with a wanted condition."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product
from random import Random

from ...language.model import (
    EQUALS,
    Action,
    And,
    Atom,
    Comparison,
    Exists,
    Fact,
    Forall,
    Formula,
    Imply,
    Not,
    Or,
    Variable,
    function_terms,
)
from ...seams.blocks import fresh
from ...seams.executives import ExecutionModel, Snapshot, Undefined
from .features import Signature

_MOST_FACTS = 1500
"""Of one predicate that are set at random."""
_DEEPEST, _REPAIRS = 12, 4


class Arranger:
    """Chooses the objects of a step, and changes a state around them."""

    def __init__(self, signature: Signature, model: ExecutionModel, rng: Random) -> None:
        self._signature, self._model, self._rng = signature, model, rng
        self._task = signature.task

    def with_spare_objects(self, state: Snapshot) -> Snapshot:
        """Return the state with enough objects to give each parameter its own, and two more."""
        task, signature, types = self._task, self._signature, dict(state.objects.types)
        slots = [slot for own in signature.stored.values() for slot in own]
        for variable in (*(p for action in task.actions for p in action.parameters), *slots):
            counts = (
                sum(signature.overlap(p, variable) for p in a.parameters) for a in task.actions
            )
            have = [n for n, own in types.items() if task.types_of(own) & set(variable.types)]
            # A type whose objects are all constants, such as the four directions, is left alone.
            if not (have and task.constants.issuperset(have)):
                for _ in range(max(counts, default=0) + 2 - len(have)):
                    types[fresh(f"spare-{variable.types[0]}", types)] = variable.types[:1]
        if len(types) == len(state.objects.types):
            return state
        return replace(state, objects=replace(state.objects, types=types))

    def members(self, state: Snapshot, variable: Variable) -> list[str]:
        """Return the objects that can stand for a variable."""
        return self._model.evaluator(state).store.members(variable.types)

    def binding(
        self, state: Snapshot, action: Action, wanted: Formula, same: Sequence[tuple[str, str]] = ()
    ) -> dict[str, str] | None:
        """Return objects for the parameters, or `None` if some type has none.

        They differ from each other and from the constants where they can, except for the pairs of
        terms in `same` and those that `wanted` equates.
        """
        equal = list(self._equalities(wanted))
        binding: dict[str, str] = {}
        options = {v.name: self.members(state, v) for v in action.parameters}
        for name, objects in sorted(options.items(), key=lambda entry: len(entry[1])):
            twins = [term for pair in (*same, *equal) if name in pair for term in pair]
            unused = [each for each in objects if each not in binding.values()]
            choices = (
                [binding.get(term, term) for term in twins if binding.get(term, term) in objects]
                or [each for each in unused if each not in self._task.constants]
                or unused
                or objects
            )
            if not choices:
                return None
            binding[name] = self._rng.choice(choices)
        return binding

    def _equalities(self, formula: Formula) -> Iterator[tuple[str, ...]]:
        """The terms that are equal in one way of satisfying the formula."""
        match formula:
            case Atom(predicate, args) if predicate == EQUALS:
                yield args
            case And(parts):
                yield from (pair for part in parts for pair in self._equalities(part))
            case Or(parts) if parts:
                yield from self._equalities(self._rng.choice(parts))
            case Exists(_, body):
                yield from self._equalities(body)
            case _:
                pass

    def witnesses(self, state: Snapshot, taken: Sequence[str]) -> list[str]:
        """Return some other objects, about one for each type that a predicate takes."""
        slots = {slot.types: slot for own in self._signature.stored.values() for slot in own}
        found: list[str] = []
        for slot in slots.values():
            if others := [n for n in self.members(state, slot) if n not in taken]:
                found.append(self._rng.choice(others))
        return found

    def _rows(
        self, state: Snapshot, table: Mapping[str, Sequence[Variable]], objects: Sequence[str]
    ) -> dict[str, list[Fact]]:
        store, found = self._model.evaluator(state).store, {}
        names = list(dict.fromkeys([*objects, *(each.name for each in self._signature.constants)]))
        for name, slots in table.items():
            options = [[each for each in names if store.is_a(each, slot.types)] for slot in slots]
            if math.prod(map(len, options)) <= _MOST_FACTS:
                found[name] = list(product([name], *options))
            else:
                own = product([name], *([n for n in each if n in objects] for each in options))
                found[name] = list(islice(own, _MOST_FACTS))
                found[name] += ((name, *map(self._rng.choice, options)) for _ in range(200))
        return found

    def scrambled(
        self, state: Snapshot, objects: Sequence[str], density: float | None, *, bare: bool = False
    ) -> Snapshot:
        """Return the state with each fact about the objects true with the chance `density`.

        For `None`, each predicate gets a chance of its own. With `bare`, all other facts are false.
        """
        rng, stored = self._rng, self._signature.stored
        facts = (
            {fact for fact in state.facts if fact[0] not in stored} if bare else set(state.facts)
        )
        for rows in self._rows(state, stored, objects).values():
            chance = rng.choice((0, 0.5, 1)) if density is None else density
            facts.difference_update(rows)
            facts.update([fact for fact in rows if rng.random() < chance])
        return replace(state, facts=frozenset(facts))

    def with_numbers(self, state: Snapshot, objects: Sequence[str], *, afresh: bool) -> Snapshot:
        """Return the state with a value for each term about the objects, all new if `afresh`."""
        signature = self._signature
        own = {n: slots for n, slots in signature.functions.items() if n not in signature.attached}
        terms = [term for rows in self._rows(state, own, objects).values() for term in rows]
        least = 0 if self._task.is_numeric else 1
        values = {
            term: Fraction(self._rng.randint(least, 9))
            for term in terms
            if afresh or term not in state.terms
        }
        return replace(state, terms={**state.terms, **values}) if values else state

    def satisfying(
        self, state: Snapshot, wanted: Formula, binding: Mapping[str, str], near: Sequence[str] = ()
    ) -> Snapshot | None:
        """Return a state close to this one in which a condition holds, or `None` if none is found.

        An `exists` is satisfied by one of the objects in `near`, if one has its type.
        """
        self._state, self._near, self._pending = state, near, dict[Fact, bool]()
        for _ in range(_REPAIRS):
            self._make(wanted, True, binding, 0)
            if self._holds(wanted, binding):
                return self._now()
        return None

    def _now(self) -> Snapshot:
        if self._pending:
            true = {fact for fact, value in self._pending.items() if value}
            facts = self._state.facts.difference(self._pending) | true
            self._state, self._pending = replace(self._state, facts=facts), {}
        return self._state

    def _holds(self, formula: Formula, binding: Mapping[str, str]) -> bool:
        return self._model.holds(self._now(), formula, binding)

    def _make(self, formula: Formula, value: bool, binding: Mapping[str, str], depth: int) -> None:
        """Change the state so that the formula is likely to have the value."""
        match formula:
            case Atom(name, args) if name in self._signature.stored:
                self._pending[name, *(binding.get(arg, arg) for arg in args)] = value
            case Not(body):
                self._make(body, not value, binding, depth)
            case Imply(premise, conclusion):
                self._make(Or((Not(premise), conclusion)), value, binding, depth)
            case And(parts) | Or(parts) if isinstance(formula, And) is value:
                for part in parts:
                    self._make(part, value, binding, depth)
            case _ if depth > _DEEPEST or self._holds(formula, binding) is value:
                pass
            case And(parts) | Or(parts):
                for part in self._rng.sample(parts, len(parts)):
                    self._make(part, value, binding, depth + 1)
                    if self._holds(part, binding) is value:
                        break
            case Exists(variables, body) | Forall(variables, body):
                if isinstance(formula, Exists) is value:
                    self._make_for_one(variables, body, value, binding, depth + 1)
                    return
                evaluator = self._model.evaluator(self._now())
                for each in list(evaluator.solutions(variables, body, not value, binding)):
                    self._make(body, value, each, depth + 1)
            case Atom(name, args):
                axioms = [axiom for axiom in self._task.axioms if axiom.predicate == name]
                for axiom in self._rng.sample(axioms, min(1, len(axioms))) if value else axioms:
                    pairs = zip(axiom.parameters, args, strict=True)
                    own = {variable.name: binding.get(arg, arg) for variable, arg in pairs}
                    self._make(axiom.body, value, own, depth + 4)
            case Comparison():
                self._compare(formula, value, binding)

    def _make_for_one(
        self,
        variables: Sequence[Variable],
        body: Formula,
        value: bool,
        binding: Mapping[str, str],
        depth: int,
    ) -> None:
        options = [self.members(self._state, variable) for variable in variables]
        for attempt in range(3 if all(options) and depth < 4 else int(all(options))):
            each = dict(binding)
            for variable, objects in zip(variables, options, strict=True):
                near = [name for name in objects if name in self._near and not attempt]
                each[variable.name] = self._rng.choice(near or objects)
            self._make(body, value, each, depth)
            if self._holds(body, each) is value:
                return

    def _compare(self, formula: Comparison, value: bool, binding: Mapping[str, str]) -> None:
        """Move one term at a time, by about the gap between the two sides."""
        terms = [
            (term.function, *(binding.get(arg, arg) for arg in term.args))
            for side in (formula.left, formula.right)
            for term in function_terms(side)
            if term.function in self._signature.functions.keys() - self._signature.attached
        ]
        start = self._now()
        numbers = self._model.evaluator(start).numbers
        try:
            gap = numbers.value(formula.left, binding) - numbers.value(formula.right, binding)
        except Undefined:
            gap = 0
        for _ in range(20 if terms else 0):
            term, slack = self._rng.choice(terms), self._rng.choice((0, 0, 1, -1, 3, -3))
            new = start.terms.get(term, 0) + self._rng.choice((gap, -gap)) + slack
            self._state = replace(
                start, terms={**start.terms, term: abs(Fraction(str(float(new))))}
            )
            if self._holds(formula, binding) is value:
                return
        self._state = start
