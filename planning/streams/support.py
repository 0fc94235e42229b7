"""What the streams must deliver for a condition to hold in a state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from operator import eq, itemgetter
from typing import TYPE_CHECKING, NamedTuple

from ...language.model import (
    EQUALS,
    And,
    Atom,
    Fact,
    Formula,
    Not,
    Or,
    Stream,
    Variable,
)
from ...language.plan import Draw
from ...language.sexpr import allow_depth
from ..evaluator import Derivation, Evaluator
from ..grounding.bindings import Binding, Enumerator
from ..grounding.relations import Row, picker
from .needs import Need, Situation, Support

if TYPE_CHECKING:
    from .bans import Bans
    from .run import StreamRun
    from .world import StreamWorld

Condition = Callable[[Binding], Support | None]
"""`None` if the condition cannot hold."""


class Suspect(NamedTuple):
    """A certified fact that may not have the `wanted` truth value, though the search thinks so."""

    fact: Fact
    wanted: bool
    situation: Situation | None


def _arguments(terms: Row) -> Callable[[Binding], Row]:
    """A fast function from a binding to the values of some terms."""
    if len(terms) > 1 and all(term[0] == "?" for term in terms):
        return itemgetter(*terms)
    return lambda binding: tuple(map(binding.get, terms, terms))


class SupportEvaluator(Evaluator[Support | None]):
    """Evaluates conditions over all declared objects, awake or not, and the world's others.

    As it goes it fills `needs` with what each need rests on, `suspects` with the facts that it
    found unattainable, and `blamed` with the objects of counterexamples.
    """

    true, false = (), None

    def __init__(self, run: StreamRun, world: StreamWorld, bans: Bans) -> None:
        by_tests = (
            Derivation(head, test.inputs, And(test.domain), test)
            for test in run.analysis.tests
            for head in test.certified
        )
        super().__init__(run.task, world.types, by_tests)
        self._run, self._world, self._bans = run, world, bans
        self._domains: dict[str, Condition] = {}
        self._situation: Situation | None = None
        self._sampled: dict[tuple[str, bool], dict[Row, Support | None]] = defaultdict(dict)
        """The answers for facts that only samplers give, which no state changes."""
        self.state: dict[str, dict[Row, None]] = {}
        self.needs: dict[Need | Draw, Support | None] = {}
        self.suspects: dict[Suspect, None] = {}
        self.blamed: list[str] = []
        self.unused: Callable[[Iterable[str]], bool] = lambda _: False
        """Whether there is a placeholder among these that universal quantifiers pass over."""

    def begin(self) -> None:
        """Forget every answer: bans and knowledge have changed."""
        self.needs = {}
        for known in self._sampled.values():
            known.clear()
        self.enter(None)
        if self._cycle_of:
            allow_depth(len(self._world.types))

    def enter(self, situation: Situation | None) -> None:
        """Note that `state` has changed, or stand in a situation that is given."""
        self._memo.clear()
        self._situation = situation

    def situation(self) -> Situation:
        """The facts of the present state that streams read."""
        if self._situation is None:
            state, init, read = self.state, self._run.init, self._run.analysis.read
            rows = ((p, state[p] if p in state else init[p].rows) for p in read)
            self._situation = tuple(sorted([(p, *row) for p, table in rows for row in table]))
        return self._situation

    def _listed(self, guards: Iterable[Atom]) -> list[Atom]:
        task, computed = self._run.task, {EQUALS, *self._derivations}
        listed = [atom for atom in guards if atom.predicate not in computed]
        listed.sort(key=lambda a: (a.predicate not in task.fluents, a.predicate in task.certified))
        return listed

    def _matching(self, predicate: str, columns: tuple[int, ...], key: Row) -> Iterable[Row]:
        if predicate in self.state:
            if not columns:
                return self.state[predicate]
            pick = picker(columns)
            return [row for row in self.state[predicate] if pick(row) == key]
        rows = self._run.init[predicate].index(columns).get(key, [])
        if predicate in self._run.task.certified:
            more = self._world.facts[predicate].index(columns).get(key, [])
            return dict.fromkeys(rows + more)
        return rows

    @staticmethod
    def _all_of(supports: Iterable[Support | None]) -> Support | None:
        total: Support = ()
        for support in supports:
            if support is None:
                return None
            total += support
        return total

    @staticmethod
    def _any_of(supports: Iterable[Support | None]) -> Support | None:
        """The support with the fewest needs."""
        best: Support | None = None
        for support in supports:
            if support is not None and (best is None or len(support) < len(best)):
                best = support
                if not best:
                    break
        return best

    def _all_false(self, values: Iterable[Support | None]) -> Support:
        return tuple(dict.fromkeys(need for support in values for need in support or ()))

    def _expense(self, formula: Formula) -> int:
        atom = formula.body if isinstance(formula, Not) else formula
        if not isinstance(atom, Atom):
            return 3
        return (
            2 if atom.predicate in self._derivations else atom.predicate in self._run.task.certified
        )

    def _compile(self, formula: Formula) -> Condition:
        """Connectives are loops here, since each step asks them once for each obstacle."""
        if not isinstance(formula, And | Or):
            return super()._compile(formula)
        parts = [self._compile(part) for part in sorted(formula.parts, key=self._expense)]

        def all_of(binding: Binding) -> Support | None:
            total: Support = ()
            for part in parts:
                if (support := part(binding)) is None:
                    return None
                total += support
            return total

        def any_of(binding: Binding) -> Support | None:
            best: Support | None = None
            for part in parts:
                if (support := part(binding)) is not None:
                    if not support:
                        return support
                    if best is None or len(support) < len(best):
                        best = support
            return best

        return all_of if isinstance(formula, And) else any_of

    def _literal(self, atom: Atom, wanted: bool) -> Condition:
        predicate, args_of = atom.predicate, _arguments(atom.args)
        if predicate == EQUALS:
            return lambda b: () if eq(*args_of(b)) is wanted else None
        given, fact = self._run.init[predicate].members, self.fact
        if predicate in self._derivations:
            return lambda b: fact(predicate, args_of(b), wanted)
        if predicate in self._run.task.certified:
            if_given, known = () if wanted else None, self._sampled[predicate, wanted]

            def sampled(binding: Binding) -> Support | None:
                if (args := args_of(binding)) in given:
                    return if_given
                if args in known:
                    return known[args]
                support = fact(predicate, args, wanted)
                if not self.is_situated(predicate, args):
                    known[args] = support
                return support

            return sampled
        if predicate in self._run.task.fluents:
            state = self.state
            return lambda b: () if (args_of(b) in state[predicate]) is wanted else None
        return lambda b: () if (args_of(b) in given) is wanted else None

    def _exists(
        self, variables: Sequence[Variable], each: Enumerator, body: Condition, outer: Binding
    ) -> Support | None:
        best: Support | None = None
        for binding in each(outer):
            self._run.meter.work += 1
            if (support := body(binding)) is not None:
                witnesses = self.objects([binding[v.name] for v in variables])
                if witnesses is not None and (best is None or len(support + witnesses) < len(best)):
                    best = support + witnesses
                    if len(best) <= 1:
                        break
        return best

    def _forall(
        self, variables: Sequence[Variable], each: Enumerator, body: Condition, outer: Binding
    ) -> Support | None:
        """It goes on after a counterexample, to blame them all."""
        total: list[Need | Draw] = []
        holds = True
        for binding in each(outer):
            self._run.meter.work += 3
            if (support := body(binding)) != () and not self.unused(binding.values()):
                if support is None:
                    holds = False
                    self.blamed += binding.values()
                else:
                    total += support
        return tuple(dict.fromkeys(total)) if holds else None

    def objects(self, names: Iterable[str]) -> Support | None:
        """What makes these objects exist."""
        total: Support = ()
        for origin in filter(None, map(self._world.origin.get, names)):
            if (support := self._produced(origin)) is None:
                return None
            total += support
        return total

    def _produced(self, producer: Need | Draw) -> Support | None:
        if isinstance(producer, Need) and producer.outputs[0] in self._world.situated:
            producer = producer._replace(situation=self.situation())
        if self.needs.get(producer) is not None:
            return (producer,)
        if producer not in self.needs:
            self.needs[producer] = None
            self._run.meter.work += 4
            if isinstance(producer, Draw) or not self._bans.forbids(producer):
                stream = self._run.analysis.streams[producer.stream]
                if stream.name not in self._domains:
                    self._domains[stream.name] = self.compile(And(stream.domain))
                binding = {v.name: n for v, n in zip(stream.inputs, producer.inputs, strict=True)}
                inputs, domain = self.objects(producer.inputs), self._domains[stream.name](binding)
                if inputs is not None and domain is not None:
                    self.needs[producer] = inputs + domain
        return None if self.needs[producer] is None else (producer,)

    def fact(self, predicate: str, args: Row, wanted: bool) -> Support | None:
        """The support of a derived or certified fact, or of its negation."""
        if args in self._run.init[predicate].members:
            return () if wanted else None
        for producer in self._world.producers[predicate].get(args, ()):
            if not wanted:
                if isinstance(producer, Draw) or not self.unused(producer.outputs):
                    return None
            elif (support := self._produced(producer)) is not None:
                return support
        support = None if wanted else ()
        if predicate in self._derivations:
            support = self._derived((predicate, args, wanted))
        if support is None and predicate in self._world.withdrawable:
            situation = self.situation() if self.is_situated(predicate, args) else None
            self.suspects[Suspect((predicate, *args), wanted, situation)] = None
        return support

    def is_situated(self, predicate: str, args: Row) -> bool:
        """Whether the fact's truth depends on the state."""
        return predicate in self._run.analysis.situated or not self._world.situated.isdisjoint(args)

    def _body(self, derivation: Derivation, wanted: bool) -> Condition:
        body = super()._body(derivation, wanted)
        return self._test(derivation.test, wanted, body) if derivation.test else body

    def _test(self, test: Stream, wanted: bool, domain: Condition) -> Condition:
        """`domain` supports the test's domain having the `wanted` truth value."""
        if test.is_rule:
            return domain
        holds = domain if wanted else self.compile(And(test.domain))
        inputs_of = _arguments(tuple(variable.name for variable in test.inputs))
        situated_names, oracle = self._world.situated, self._run.oracle

        def support(binding: Binding) -> Support | None:
            if not wanted and (outside := domain(binding)) is not None:
                if outside == ():
                    return outside
            else:
                outside = None
            inputs = inputs_of(binding)
            situated = test.fluents or not situated_names.isdisjoint(inputs)
            need = Need(test.name, inputs, (), wanted, self.situation() if situated else None)
            known = oracle.known(test, inputs, need.situation)
            if known is False and not wanted:
                return ()
            if known is (not wanted) or (known is None and self._bans.forbids(need)):
                return outside
            before, objects = holds(binding), self.objects(inputs)
            if before is None or objects is None:
                return outside
            if known:
                return before + objects
            self.needs[need] = before + objects
            return (need,)

        return support
