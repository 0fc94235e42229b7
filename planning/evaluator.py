"""The planner's one evaluator of conditions. The validator has its own, as a second opinion.

It compiles a formula to a function of a binding, and deals with negation, quantifiers and derived
predicates. A subclass says what a value is, and gives that of each literal:

- `ConditionEvaluator` gives truth values in a real state, and asks attachments;
- `SupportEvaluator` gives what the streams must deliver for the condition to hold;
- `Lowering` gives the ground condition that remains once all that never changes is worked out.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from ..language.formulas import literals
from ..language.model import (
    And,
    Atom,
    Comparison,
    Exists,
    Forall,
    Formula,
    Not,
    Or,
    Stream,
    Task,
    Variable,
)
from ..language.sexpr import allow_depth
from ..language.strata import cycles
from .grounding.bindings import Binding, Enumerator, enumerator
from .grounding.relations import Row
from .normal_form import guards, push_negations

Value = TypeVar("Value")
_Key = tuple[str, Row, bool]
"""A predicate, its arguments, and the truth value that is wanted."""

_DEEPEST = 100


class Derivation(NamedTuple):
    """One way for a fact to be true: by an axiom, or by a `test` whose domain is the body."""

    head: Atom
    variables: tuple[Variable, ...]
    body: Formula
    test: Stream | None = None


class _Sweep(Generic[Value]):
    """One attempt to settle a recursion, with the facts that it takes to be false for now.

    Facts that lie too deep for the interpreter's stack are `deferred` until it has unwound.
    """

    def __init__(self) -> None:
        self.assumed: dict[_Key, Value] = {}
        self.deferred: list[_Key] = []
        self.depth = 0


class Evaluator(ABC, Generic[Value]):
    """Evaluates a task's conditions over the objects in `types`, which may gain more later."""

    true: Value
    false: Value
    """The one value of a condition that cannot hold."""

    def __init__(
        self, task: Task, types: dict[str, frozenset[str]], more: Iterable[Derivation] = ()
    ) -> None:
        self.types = types
        self._derivations: dict[str, list[Derivation]] = defaultdict(list)
        for axiom in task.axioms:
            head = Atom(axiom.predicate, tuple(variable.name for variable in axiom.parameters))
            self._derivations[axiom.predicate].append(
                Derivation(head, axiom.parameters, axiom.body)
            )
        for each in more:
            self._derivations[each.head.predicate].append(each)
        self._uses = {
            predicate: [atom.predicate for each in own for atom, _ in literals(each.body)]
            for predicate, own in self._derivations.items()
        }
        self._cycle_of = {name: cycle[0] for cycle in cycles(self._uses) for name in cycle}
        allow_depth(_DEEPEST * len(set(self._cycle_of.values())))
        self._compiled: dict[tuple[str, bool], list[Callable[[Row], Value]]] = {}
        self._memo: dict[_Key, Value] = {}
        """The derived facts of the present state. A subclass clears it when the state changes."""
        self._assumed: dict[tuple[str, bool], _Sweep[Value]] = {}

    @staticmethod
    @abstractmethod
    def _all_of(values: Iterable[Value], /) -> Value:
        """The value of a conjunction. Values that are not taken are never worked out."""

    @staticmethod
    @abstractmethod
    def _any_of(values: Iterable[Value], /) -> Value:
        """The value of a disjunction. Values that are not taken are never worked out."""

    @abstractmethod
    def _literal(self, atom: Atom, wanted: bool) -> Callable[[Binding], Value]:
        """Compile an atom or, unless `wanted`, its negation."""

    @abstractmethod
    def _expense(self, formula: Formula) -> Any:
        """The parts of a conjunction or a disjunction are evaluated in this order."""

    def _comparison(self, comparison: Comparison, wanted: bool) -> Callable[[Binding], Value]:
        raise AssertionError("this evaluator is for conditions without numbers")

    def _listed(self, guards: Iterable[Atom]) -> list[Atom]:
        """The guards of a quantifier whose facts `_matching` can list, in the order to use them."""
        return []

    def _matching(self, predicate: str, columns: tuple[int, ...], key: Row) -> Iterable[Row]:
        """The true rows of a predicate that have the values of `key` in these columns."""
        return ()

    def compile(self, formula: Formula, wanted: bool = True) -> Callable[[Binding], Value]:
        """Return a function from a binding to the value of the formula.

        Unless `wanted`, it gives the value of the formula's negation.
        """
        return self._compile(push_negations(formula, wanted))

    def enumerator(self, variables: Sequence[Variable], guards: Iterable[Atom] = ()) -> Enumerator:
        """Return a function that extends a binding by each choice of objects the guards allow."""
        return enumerator(variables, self._listed(guards), self._matching, self.types)

    def fits(self, variables: Sequence[Variable], args: Row) -> bool:
        """Return whether these are objects of the variables' types."""
        types, pairs = self.types, zip(variables, args, strict=True)
        return all(name in types and not types[name].isdisjoint(v.types) for v, name in pairs)

    def _compile(self, formula: Formula) -> Callable[[Binding], Value]:
        match formula:
            case Atom() as atom:
                return self._literal(atom, True)
            case Not(Atom() as atom):
                return self._literal(atom, False)
            case (Comparison() as comparison) | Not(Comparison() as comparison):
                return self._comparison(comparison, comparison is formula)
            case And(parts) | Or(parts):
                join = self._all_of if isinstance(formula, And) else self._any_of
                compiled = [self._compile(part) for part in sorted(parts, key=self._expense)]
                return lambda binding: join(part(binding) for part in compiled)
            case Exists(variables, body) | Forall(variables, body):
                join = self._exists if isinstance(formula, Exists) else self._forall
                each = self.enumerator(variables, guards(formula))
                return partial(join, variables, each, self._compile(body))
            case _:
                raise AssertionError("the formula is not in negation normal form")

    def _exists(
        self,
        variables: Sequence[Variable],
        each: Enumerator,
        body: Callable[[Binding], Value],
        outer: Binding,
    ) -> Value:
        return self._any_of(map(body, each(outer)))

    def _forall(
        self,
        variables: Sequence[Variable],
        each: Enumerator,
        body: Callable[[Binding], Value],
        outer: Binding,
    ) -> Value:
        return self._all_of(map(body, each(outer)))

    def _derived(self, key: _Key) -> Value:
        """Within a recursion a fact is first assumed false, and tried again while others settle."""
        memo, (predicate, _, wanted) = self._memo, key
        if key in memo:
            return memo[key]
        if predicate not in self._cycle_of:
            memo[key] = value = self._by_derivations(key)
            return value
        group = (self._cycle_of[predicate], wanted)
        if (sweep := self._assumed.get(group)) is not None:
            unproved = self.false if wanted else self.true
            if key not in sweep.assumed:
                sweep.assumed[key] = unproved
                if sweep.depth < _DEEPEST:
                    return self._derive_within(sweep, key)
                sweep.deferred.append(key)
            return unproved
        while key not in memo:
            settled = len(memo)
            sweep = self._assumed[group] = _Sweep()
            self._derived(key)
            while sweep.deferred and key not in memo:
                self._derive_within(sweep, sweep.deferred.pop())
            del self._assumed[group]
            if len(memo) == settled:
                memo[key] = self.false if wanted else self._all_false(sweep.assumed.values())
        return memo[key]

    def _derive_within(self, sweep: _Sweep[Value], key: _Key) -> Value:
        wanted = key[2]
        sweep.depth += 1
        value = self._by_derivations(key)
        sweep.depth -= 1
        if (value is not self.false) is wanted:
            del sweep.assumed[key]
            self._memo[key] = value
            return value
        sweep.assumed[key] = value
        return self.false if wanted else self.true

    def _all_false(self, values: Iterable[Value]) -> Value:
        """Facts that were assumed false hold each other up, so each rests on all their values."""
        return self._all_of(values)

    def _by_derivations(self, key: _Key) -> Value:
        predicate, args, wanted = key
        if (cases := self._compiled.get((predicate, wanted))) is None:
            cases = [self._derivation(each, wanted) for each in self._derivations[predicate]]
            self._compiled[predicate, wanted] = cases
        if len(cases) == 1:
            return cases[0](args)
        return (self._any_of if wanted else self._all_of)(case(args) for case in cases)

    def _body(self, derivation: Derivation, wanted: bool) -> Callable[[Binding], Value]:
        return self.compile(derivation.body, wanted)

    def _derivation(self, derivation: Derivation, wanted: bool) -> Callable[[Row], Value]:
        head, variables, _, test = derivation
        terms, types, body = head.args, self.types, self._body(derivation, wanted)
        typed = [(v.name, v.types) for v in variables if v.name in terms]
        if rest := [variable for variable in variables if variable.name not in terms]:
            each = self.enumerator(rest, test.domain if test else ())
            body = partial(self._exists if wanted else self._forall, rest, each, body)
        is_plain, otherwise = len(typed) == len(terms), self.false if wanted else self.true

        def evaluate(args: Row) -> Value:
            binding = dict(zip(terms, args, strict=True))
            if not is_plain and any(
                (binding[term] if term[0] == "?" else term) != arg
                for term, arg in zip(terms, args, strict=True)
            ):
                return otherwise
            for name, allowed in typed:
                if (own := types.get(binding[name])) is None or own.isdisjoint(allowed):
                    return otherwise
            return body(binding)

        return evaluate
