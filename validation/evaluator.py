"""Evaluates conditions in the validator's current state. Plugins are asked only where needed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

from ..language.formulas import conjuncts, literals
from ..language.model import (
    EQUALS,
    And,
    Atom,
    Attachment,
    Comparison,
    Exists,
    Fact,
    Forall,
    Formula,
    Imply,
    Not,
    Or,
    Stream,
    Task,
    Variable,
)
from ..language.plan_files import plain_number
from ..language.strata import cycles
from ..plugins.context import Facts, Object, State
from ..plugins.procedures import Procedures
from ..plugins.runtime import Runtime, explanations
from .facts import Args, FactStore, FactTable
from .numbers import Number, NumericState

Binding = Mapping[str, str]

_JUNCTIONS = (And, Or)


@dataclass(frozen=True)
class Definition:
    """One way to derive a fact, from an axiom, a stream or a condition attachment.

    `head` is true for a binding of `variables` where `body` holds and `accepts` agrees.
    """

    head: Atom
    variables: tuple[Variable, ...]
    body: Formula
    accepts: Callable[[Binding], bool] | None = None


class StateEvaluator:
    """Evaluates conditions in the state that its `store` and `numbers` hold.

    Call `forget` after changing either. `values` has the value of each object by name.
    """

    def __init__(self, task: Task, procedures: Procedures, values: Mapping[str, Any]) -> None:
        self.store = FactStore(task)
        self.numbers = NumericState(task, self._computed, self.solutions)
        self._attachments = {attachment.name: attachment for attachment in task.attachments}
        self._is_exact = bool(task.attachments) and (task.is_scored or task.is_numeric)
        self.definitions: dict[str, list[Definition]] = defaultdict(list)
        self._task, self._procedures, self._values = task, procedures, values
        self._memo: dict[tuple[str, Args], bool] = {}
        self._fixpoints: dict[str, FactTable] = {}
        self._tested: dict[tuple[object, ...], bool] = {}
        for axiom in task.axioms:
            head = Atom(axiom.predicate, tuple(variable.name for variable in axiom.parameters))
            self.definitions[head.predicate].append(Definition(head, axiom.parameters, axiom.body))
        for stream in (stream for stream in task.streams if not stream.outputs):
            accepts = None if stream.is_rule else self._tester(stream)
            for head in stream.certified:
                definition = Definition(head, stream.inputs, And(stream.domain), accepts)
                self.definitions[head.predicate].append(definition)
        for attachment in task.attachments:
            if attachment.kind == "condition":
                head = Atom(attachment.name, tuple(v.name for v in attachment.parameters))
                asks = partial(self._asks, attachment)
                self.definitions[head.predicate] = [
                    Definition(head, attachment.parameters, And(), asks)
                ]
        needs = {
            name: [atom.predicate for d in group for atom, _ in literals(d.body)]
            for name, group in self.definitions.items()
        }
        self._cycle_of = {name: cycle for cycle in cycles(needs) for name in cycle}

    def forget(self) -> None:
        """Drop the derived facts that were cached for the previous state."""
        self._memo.clear()
        self._fixpoints.clear()

    def objects(self, names: Sequence[str]) -> tuple[Object, ...]:
        """Return the named objects with their values, as plugins take them."""
        return tuple([Object(name, self._values.get(name)) for name in names])

    def visible(self, stream: Stream) -> Facts | None:
        """Return the facts that a stream with `:fluents` may read now, or else `None`.

        They are sorted, so that the way to this state does not affect the plugin.
        """
        if not stream.fluents:
            return None
        tables = self.store.tables
        return {p: [self.objects(row) for row in sorted(tables[p].rows)] for p in stream.fluents}

    def attached(self) -> Runtime:
        """Return the procedures as a `Runtime`, which attachments that read or write require."""
        assert isinstance(self._procedures, Runtime)
        return self._procedures

    def because(self, block: str, args: Sequence[str]) -> str:
        """Return a colon and the plugin's reason for its last refusal of a call, or else ""."""
        reason = next(iter(explanations(self._procedures, block, args)), None)
        return f": {reason}" if reason else ""

    def state(self, names: Iterable[str]) -> State:
        """Return a plugin's view of the named predicates and functions in the current state."""
        return State(EvaluatorView(self._task, self, names))

    def _computed(self, key: Fact) -> Number | None:
        """Where numbers decide what is valid, a plugin's float is the decimal that it prints as."""
        if (attachment := self._attachments.get(key[0])) is None:
            return None
        args = key[1:]
        pairs = list(zip(attachment.parameters, args, strict=True))
        fits = all(self.store.is_a(arg, parameter.types) for parameter, arg in pairs)
        if not fits or not self.holds(And(attachment.domain), {p.name: a for p, a in pairs}):
            return None
        if attachment.reads:
            state = self.state(attachment.reads)
            value = self.attached().number(attachment, self.objects(args), state)
        else:
            value = self._procedures.number(attachment, self.objects(args))
        return Fraction(str(value)) if self._is_exact and value is not None else value

    def _asks(self, attachment: Attachment, binding: Binding) -> bool:
        args = self.objects([binding[variable.name] for variable in attachment.parameters])
        return self.attached().checked_test(attachment, args, self.state(attachment.reads))

    def _tester(self, stream: Stream) -> Callable[[Binding], bool]:
        def accepts(binding: Binding) -> bool:
            args = tuple([binding[variable.name] for variable in stream.inputs])
            key = (
                stream.name,
                args,
                *(frozenset(self.store.tables[p].rows) for p in stream.fluents),
            )
            if key not in self._tested:
                facts = self.visible(stream)
                code = self._procedures
                test = code.checked_test if isinstance(code, Runtime) else code.test
                self._tested[key] = test(stream, self.objects(args), facts)
            return self._tested[key]

        return accepts

    def holds(self, formula: Formula, binding: Binding) -> bool:
        """Return whether a formula is true now. `binding` gives each free variable an object."""
        # The commonest forms come before the `match`, whose patterns cost more than their work.
        if isinstance(formula, Atom):
            predicate, terms = formula.predicate, formula.args
            args = tuple(map(binding.get, terms, terms))
            if predicate == EQUALS:
                return args[0] == args[1]
            return args in self.store.tables[predicate].rows or (
                predicate in self.definitions and self._defined(predicate, args)
            )
        if isinstance(formula, _JUNCTIONS):
            decisive = isinstance(formula, Or)
            for part in formula.parts:
                if self.holds(part, binding) is decisive:
                    return decisive
            return not decisive
        if isinstance(formula, Comparison):
            return self.numbers.compare(formula, binding)
        match formula:
            case Not(body):
                return not self.holds(body, binding)
            case Imply(premise, conclusion):
                return not self.holds(premise, binding) or self.holds(conclusion, binding)
            case Exists(variables, body):
                return self.first(variables, body, True, binding) is not None
            case Forall(variables, body):
                return self.first(variables, body, False, binding) is None

    def first(
        self, variables: Sequence[Variable], body: Formula, wanted: bool, binding: Binding
    ) -> Binding | None:
        """Return the first of the `solutions`, or `None` if there is none."""
        return next(self.solutions(variables, body, wanted, binding), None)

    def solutions(
        self, variables: Sequence[Variable], body: Formula, wanted: bool, binding: Binding
    ) -> Iterator[Binding]:
        """Yield each extension of `binding` to `variables` that gives `body` the `wanted` value."""
        guards = [atom for atom in _needed(body, wanted) if self._table(atom.predicate)]
        unbound = {variable.name: variable.types for variable in variables}
        for candidate in self._candidates(unbound, guards, binding):
            if self.holds(body, candidate) is wanted:
                yield candidate

    def _table(self, predicate: str) -> FactTable | None:
        """All true facts of a predicate, if they are at hand."""
        if predicate in self.definitions or predicate == EQUALS:
            return self._fixpoints.get(predicate)
        return self.store.tables[predicate]

    def _candidates(
        self, unbound: Mapping[str, tuple[str, ...]], guards: list[Atom], binding: Binding
    ) -> Iterator[Binding]:
        """Bindings that fit the guards. Going through facts avoids the product of the types."""
        useful = [guard for guard in guards if any(term in unbound for term in guard.args)]
        if not useful:
            for names in product(*(self.store.members(types) for types in unbound.values())):
                yield {**binding, **dict(zip(unbound, names, strict=True))}
            return
        options = [(self._matching(guard, unbound, binding), guard) for guard in useful]
        rows, guard = min(options, key=lambda option: len(option[0]))
        rest = {name: types for name, types in unbound.items() if name not in guard.args}
        for row in rows:
            if (extended := self.match(guard, row, unbound, binding)) is not None:
                yield from self._candidates(rest, useful, extended)

    def _matching(self, guard: Atom, unbound: Mapping[str, object], binding: Binding) -> Any:
        columns = tuple([i for i, term in enumerate(guard.args) if term not in unbound])
        key = tuple([binding.get(guard.args[i], guard.args[i]) for i in columns])
        table = self._table(guard.predicate)
        return table.matching(columns, key) if table else ()

    def match(
        self, atom: Atom, row: Args, unbound: Mapping[str, tuple[str, ...]], binding: Binding
    ) -> Binding | None:
        """Return `binding` extended so that `atom` has the arguments `row`, or `None`.

        `unbound` has the types of the variables that may be bound.
        """
        found: dict[str, str] = {}
        for term, name in zip(atom.args, row, strict=True):
            if term not in unbound:
                if binding.get(term, term) != name:
                    return None
            elif found.setdefault(term, name) != name or not self.store.is_a(name, unbound[term]):
                return None
        return {**binding, **found}

    def _defined(self, predicate: str, args: Args) -> bool:
        if predicate in self._cycle_of:
            if predicate not in self._fixpoints:
                self._close(self._cycle_of[predicate])
            return args in self._fixpoints[predicate].rows
        key = (predicate, args)
        if key not in self._memo:
            self._memo[key] = self.reason(predicate, args) is not None
        return self._memo[key]

    def reason(self, predicate: str, args: Args) -> tuple[Definition, Binding] | None:
        """Return a definition that makes the fact true and its binding, or `None`."""
        for definition in self.definitions[predicate]:
            types = {variable.name: variable.types for variable in definition.variables}
            if (binding := self.match(definition.head, args, types, {})) is not None:
                rest = [
                    variable for variable in definition.variables if variable.name not in binding
                ]
                for full in self.solutions(rest, definition.body, True, binding):
                    if definition.accepts is None or definition.accepts(full):
                        return definition, full
        return None

    def _close(self, cycle: list[str]) -> None:
        """The least fixpoint of predicates that are defined by each other."""
        for predicate in cycle:
            self._fixpoints[predicate] = FactTable()
            self._fixpoints[predicate].rows.update(self.store.tables[predicate].rows)
        cases = [case for p in cycle for d in self.definitions[p] for case in _cases(d, cycle)]
        fresh: list[tuple[str, Args]] | None = None
        while fresh is None or fresh:
            last, fresh = fresh, []
            for case in cases:
                table, terms = self._fixpoints[case.head.predicate], case.head.args
                for binding in list(self._prospects(case, cycle, last)):
                    row = tuple(map(binding.get, terms, terms))
                    if row in table.rows or not self.holds(case.body, binding):
                        continue
                    if case.accepts is None or case.accepts(binding):
                        table.add(row)
                        fresh.append((case.head.predicate, row))

    def _prospects(
        self, case: Definition, cycle: list[str], fresh: list[tuple[str, Args]] | None
    ) -> Iterator[Binding]:
        """The bindings that may hold now: at first all, then those that use a `fresh` fact."""
        guards = [atom for atom in _needed(case.body, True) if self._table(atom.predicate)]
        unbound = {variable.name: variable.types for variable in case.variables}
        recursive = [atom for atom, _ in literals(case.body) if atom.predicate in cycle]
        if fresh is None or any(atom not in guards for atom in recursive):
            yield from self._candidates(unbound, guards, {})
            return
        for atom in recursive:
            rest = {name: types for name, types in unbound.items() if name not in atom.args}
            for predicate, row in fresh:
                if (
                    predicate == atom.predicate
                    and (start := self.match(atom, row, unbound, {})) is not None
                ):
                    yield from self._candidates(rest, guards, start)


class EvaluatorView:
    """The `StateSource` through which a plugin reads an evaluator's current state."""

    def __init__(self, task: Task, evaluator: StateEvaluator, names: Iterable[str]) -> None:
        self._task, self._evaluator = task, evaluator
        self.predicates = {n: len(task.predicates[n]) for n in names if n in task.predicates}
        self.functions = {n: len(task.functions[n]) for n in names if n in task.functions}

    def facts(self, predicate: str) -> list[tuple[Object, ...]]:
        """Return the sorted arguments of the predicate's true facts, stored or derived."""
        evaluator = self._evaluator
        rows = set(evaluator.store.tables[predicate].rows)
        for definition in evaluator.definitions.get(predicate, ()):
            bindings = evaluator.solutions(definition.variables, definition.body, True, {})
            head = definition.head.args
            rows.update(tuple(map(binding.get, head, head)) for binding in bindings)
        return [evaluator.objects(row) for row in sorted(rows)]

    def holds(self, predicate: str, args: Args) -> bool:
        """Return whether a fact is true. One about an unknown object is false."""
        known = all(name in self._evaluator.store.types for name in args)
        return known and self._evaluator.holds(Atom(predicate, args), {})

    def value(self, function: str, args: Args) -> Any:
        """Return a function term's number or written value, or `None` if it has none."""
        if (number := self._evaluator.numbers.values.get((function, *args))) is not None:
            return plain_number(number)
        return self._evaluator.store.values.get((function, *args))


def _cases(definition: Definition, cycle: list[str]) -> Iterator[Definition]:
    """Opens each `or` and `exists` around the recursion, so that facts can guide the search."""
    parts, names = conjuncts(definition.body), {v.name for v in definition.variables}
    recursive = [p for p in parts if any(atom.predicate in cycle for atom, _ in literals(p))]
    others = [part for part in parts if part not in recursive[:1]]
    match recursive or parts:
        case [Or(options)]:
            for option in options:
                body = And((*others, option)) if recursive else option
                yield from _cases(replace(definition, body=body), cycle)
        case [Exists(more, inner)] if names.isdisjoint(variable.name for variable in more):
            body = And((*others, inner)) if recursive else inner
            yield from _cases(
                replace(definition, variables=definition.variables + more, body=body), cycle
            )
        case _:
            yield definition


def _needed(formula: Formula, wanted: bool) -> list[Atom]:
    """Atoms that must be true for `formula` to have the `wanted` value."""
    match formula:
        case Atom():
            return [formula] if wanted else []
        case Not(body):
            return _needed(body, not wanted)
        case And(parts) | Or(parts) if isinstance(formula, And) is wanted:
            return [atom for part in parts for atom in _needed(part, wanted)]
        case Imply(premise, conclusion) if not wanted:
            return _needed(premise, True) + _needed(conclusion, False)
        case _:
            return []
