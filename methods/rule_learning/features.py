"""Lists the conditions that a rule about an action may be made of, and evaluates them in trials."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations, islice, permutations, product
from operator import itemgetter

from ...language import Task
from ...language.formulas import literals
from ...language.model import (
    EQUALS,
    TOTAL_COST,
    Action,
    Arithmetic,
    Atom,
    Comparison,
    Control,
    Formula,
    FunctionTerm,
    Variable,
    conditions,
)
from ...seams.executives import ExecutionModel, Snapshot
from .trials import Trial

_MOST_ROWS = 1500
"""Of the argument lists of one predicate or function."""
_MOST_NUMBERS = 24


class Signature:
    """The names and types of a domain, and what its text suggests about the rules that it lacks."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.attached = {each.name for each in task.attachments}
        tested = {atom.predicate for s in task.streams if not s.outputs for atom in s.certified}
        fluent = {atom.predicate for s in task.streams if s.fluents for atom in s.certified}
        self.computed = {*task.derived, *self.attached, *tested, *fluent}
        calls = {each.name for each in task.attachments if each.kind == "effect"}
        self.predicates = {n: v for n, v in task.predicates.items() if n not in calls}
        self.stored = {n: v for n, v in self.predicates.items() if n not in self.computed}
        skipped = {TOTAL_COST, *task.value_functions}
        self.functions = {n: v for n, v in task.functions.items() if n not in skipped}
        self.constants = [Variable(n, t) for n, t in task.objects.items() if n in task.constants]
        self.read = {atom.predicate for each in conditions(task) for atom, _ in literals(each)}

    def fits(self, types: Sequence[str], slot: Variable) -> bool:
        """Return whether all that has one of these types may stand in a slot."""
        return all(not self.task.supertypes[name].isdisjoint(slot.types) for name in types)

    def is_well_typed(self, atom: Atom, variables: Sequence[Variable]) -> bool:
        """Return whether each of these variables fits every slot of the atom that it stands in."""
        types = {variable.name: variable.types for variable in variables}
        slots = zip(atom.args, self.predicates.get(atom.predicate, ()), strict=False)
        return all(self.fits(types[arg], slot) for arg, slot in slots if arg in types)

    def overlap(self, one: Variable, other: Variable) -> bool:
        """Return whether some object can stand for both. A constant stands only for itself."""
        if one.name[0] != "?":
            return not self.task.types_of(one.types).isdisjoint(other.types)
        return any(self.fits([t], other) for t in one.types) or any(
            self.fits([t], one) for t in other.types
        )

    def argument_lists(
        self, slots: Sequence[Variable], variables: Sequence[Variable]
    ) -> Iterator[tuple[str, ...]]:
        """Yield the ways to fill the slots with variables and constants, fewest constants first."""
        own = [[v.name for v in variables if self.overlap(v, slot)] for slot in slots]
        fixed = [[c.name for c in self.constants if self.overlap(c, slot)] for slot in slots]
        places = range(len(slots))
        rows = (
            row
            for size in range(len(slots) + 1 if any(fixed) else 1)
            for chosen in combinations(places, size)
            for row in product(*(fixed[i] if i in chosen else own[i] for i in places))
        )
        return islice(rows, _MOST_ROWS)

    def atoms(self, variables: Sequence[Variable]) -> list[Atom]:
        """Return the atoms over some variables and the constants, equalities included."""
        found = [
            Atom(name, row)
            for name, slots in self.predicates.items()
            for row in self.argument_lists(slots, variables)
        ]
        pairs = [*combinations(variables, 2), *product(variables, self.constants)]
        return found + [Atom(EQUALS, (a.name, b.name)) for a, b in pairs if self.overlap(b, a)]

    def function_terms(self, variables: Sequence[Variable]) -> list[FunctionTerm]:
        """Return the numeric terms over some variables and the constants."""
        return [
            FunctionTerm(name, row)
            for name, slots in self.functions.items()
            for row in self.argument_lists(slots, variables)
        ]

    def comparisons(self, action: Action) -> list[Comparison]:
        """Return the comparisons that the action's numbers suggest."""
        if not self.task.is_numeric:
            return []
        terms = self.function_terms(action.parameters)[:_MOST_NUMBERS]
        found = [Comparison("<=", Control(c.name), term) for c in action.controls for term in terms]
        for update in (update for update in action.updates if not update.variables):
            found.append(Comparison(">=", update.term, update.amount))
            if update.operator == "increase":
                total = Arithmetic("+", (update.term, update.amount))
                found += (Comparison("<=", total, term) for term in terms if term != update.term)
        found += (Comparison(">", term, Fraction()) for term in terms)
        found += (Comparison(">=", one, other) for one, other in permutations(terms, 2))
        return list(dict.fromkeys(found))


class AtomReader:
    """Evaluates a list of atoms and comparisons at once, for any binding of `variables`."""

    def __init__(
        self, signature: Signature, variables: Sequence[Variable], formulas: Sequence[Formula]
    ) -> None:
        self._names = [variable.name for variable in variables]
        self._slow = [
            (index, formula)
            for index, formula in enumerate(formulas)
            if not isinstance(formula, Atom) or formula.predicate not in signature.stored
        ]
        # A fact is picked from the tuple of the objects and then the `_words`, by one call in C.
        places: dict[object, int] = {name: index for index, name in enumerate(self._names)}
        self._getters, slow = [], dict(self._slow)
        for index, atom in enumerate(formulas):
            words: Sequence[object] = [None]
            if index not in slow and isinstance(atom, Atom):
                words = (atom.predicate, *atom.args) if atom.args else [(atom.predicate,)]
            self._getters.append(itemgetter(*[places.setdefault(w, len(places)) for w in words]))
        self._words = list(places)[len(self._names) :]

    def read(self, model: ExecutionModel, state: Snapshot, binding: Mapping[str, str]) -> bytes:
        """Return one byte for each formula: 1 if it is true, and 0 if not."""
        words, facts = (*map(binding.__getitem__, self._names), *self._words), state.facts
        values = bytearray([getter(words) in facts for getter in self._getters])
        for index, formula in self._slow:
            if isinstance(formula, Atom) and formula.predicate == EQUALS:
                one, other = formula.args
                values[index] = binding.get(one, one) == binding.get(other, other)
            else:
                values[index] = model.holds(state, formula, binding)
        return bytes(values)


class Features:
    """The atoms and comparisons over an action's parameters, more `variables`, and constants."""

    def __init__(
        self, signature: Signature, action: Action, variables: Sequence[Variable] = ()
    ) -> None:
        self.signature, self.action, self.variables = signature, action, tuple(variables)
        self.scope = (*action.parameters, *variables)
        self.formulas: list[Formula] = [*signature.atoms(self.scope)]
        self.formulas += signature.comparisons(action)
        self.reader = AtomReader(signature, self.scope, self.formulas)

    def binding(self, trial: Trial, objects: tuple[str, ...]) -> dict[str, str]:
        """Return the trial's binding, with these objects for the further variables."""
        return trial.binding | dict(zip((v.name for v in self.variables), objects, strict=True))

    def values(self, trial: Trial, objects: tuple[str, ...] = ()) -> bytes:
        """Return the truth of each formula before the trial's step, as one byte each."""
        if (key := (self, objects)) not in trial.cache:
            binding = self.binding(trial, objects)
            trial.cache[key] = self.reader.read(trial.model, trial.before, binding)
        return trial.cache[key]

    @cached_property
    def prices(self) -> Mapping[bool, list[tuple[float, float]]]:
        """What each formula and its negation add to the length of a rule, for each kind of rule.

        The key says whether the rule is about failures, where a negated atom is a plain
        precondition. Of the rules that fit the trials, the shortest is taken, so these lengths say
        what a domain's author is likeliest to have left out.
        """
        effects = {(effect.atom, effect.adds) for effect in self.action.effects}
        named = {arg for atom, _ in literals(self.action.precondition) for arg in atom.args}
        free = {variable.name for variable in self.action.parameters} - named
        types = {variable.name: variable.types for variable in self.scope}
        found: dict[bool, list[tuple[float, float]]] = {True: [], False: []}
        for formula in self.formulas:
            price = 1.3
            if isinstance(formula, Atom):
                name, args = formula.predicate, formula.args
                price = 1 + 0.3 * (len(args) - len(set(args))) + 0.05 * (not args)
                price += 0.15 * sum(arg not in types for arg in args)
                price += 0.3 * (not self.signature.is_well_typed(formula, self.scope))
                price += 0.1 * (name == EQUALS or name in self.signature.task.derived)
                price -= 0.15 * (name != EQUALS and name not in self.signature.read)
                price -= 0.1 * math.sqrt(len(free.intersection(args)))
            is_consumed, is_made = (formula, False) in effects, (formula, True) in effects
            found[True].append((price + 0.1 - 0.1 * is_made, price - 0.45 * is_consumed))
            found[False].append((price, price + 0.15))
        return found
