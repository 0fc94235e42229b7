"""Notes what a test reads of the state, so that its answer serves wherever that is the same."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Sequence
from typing import NamedTuple

from ...language.model import Fact, Stream
from ...plugins.context import Facts, Object
from ..grounding.instantiate import LearnedFact
from ..grounding.relations import Row
from .needs import Need, Situation


class Reads(NamedTuple):
    """The `predicates` whose facts were listed, and the single `facts` that were asked about."""

    predicates: frozenset[str] = frozenset()
    facts: frozenset[Fact] = frozenset()

    def found_in(self, situation: Situation) -> Situation:
        """Return the true facts of a situation that these reads would see."""
        return tuple([f for f in situation if f[0] in self.predicates or f in self.facts])

    def narrow(self, learned: LearnedFact) -> LearnedFact:
        """Return the learned fact for every situation in which these reads see the same."""
        true = self.found_in(learned.situation or ())
        absent = tuple(sorted(self.facts.difference(true)))
        return learned._replace(situation=true, read=tuple(sorted(self.predicates)), absent=absent)


class WatchedFacts:
    """The source of a plugin's `State`, which notes what the plugin reads."""

    def __init__(self, facts: Facts) -> None:
        self.predicates, self.functions = dict.fromkeys(facts), dict[str, int]()
        self._facts, self._listed, self._asked = facts, set[str](), set[Fact]()

    def facts(self, predicate: str) -> Sequence[tuple[Object, ...]]:
        """Return the arguments of each true fact of a predicate."""
        self._listed.add(predicate)
        return self._facts[predicate]

    def holds(self, predicate: str, args: Row) -> bool:
        """Return whether a predicate is true of the named objects."""
        self._asked.add((predicate, *args))
        return tuple(map(Object, args)) in self._facts[predicate]

    def value(self, function: str, args: Row) -> None:
        """A stream reads no function."""

    def reads(self) -> Reads:
        """Return all that has been read."""
        return Reads(frozenset(self._listed), frozenset(self._asked))


class PartialAnswers:
    """The answers of tests that read only a part of their `:fluents`, by what they read."""

    def __init__(self, declared: Container[str]) -> None:
        self._declared = declared
        self._answers: dict[tuple[str, Row], dict[Reads, dict[Situation, bool]]] = defaultdict(dict)
        self._behind: dict[tuple[str, Row, Situation | None], Reads] = {}
        """For a need with placeholders, all that its failed calls have read."""

    def put(
        self, test: Stream, inputs: Row, situation: Situation, reads: Reads, answer: bool
    ) -> None:
        """Keep an answer, unless it rests on the whole situation."""
        if not reads.predicates.issuperset(test.fluents):
            table = self._answers[test.name, inputs].setdefault(reads, {})
            table[reads.found_in(situation)] = answer

    def find(self, name: str, inputs: Row, situation: Situation) -> tuple[bool, Reads] | None:
        """Return the answer that holds in a situation, with what it read, if one is known."""
        for reads, table in self._answers.get((name, inputs), {}).items():
            if (answer := table.get(reads.found_in(situation))) is not None:
                return answer, reads
        return None

    def note_failure(self, need: Need, test: Stream, inputs: Row, situation: Situation) -> None:
        """Record that a need failed when these real inputs and this situation stood in for it."""
        found = self.find(test.name, inputs, situation)
        listed, asked = found[1] if found else Reads(frozenset(test.fluents))
        # A fact about a generated object has no name in a world of placeholders.
        generated = {f for f in asked if not all(name in self._declared for name in f[1:])}
        before = self._behind.get(key := (need.stream, need.inputs, need.situation), Reads())
        self._behind[key] = Reads(
            before.predicates | listed | {f[0] for f in generated}, before.facts | asked - generated
        )

    def generalised(self, learned: LearnedFact, test: Stream | None, wanted: bool) -> LearnedFact:
        """Return a learned fact for as many situations as the answers of its one `test` allow."""
        if test is None or learned.situation is None:
            return learned
        given = dict(zip(test.certified[0].args, learned.row, strict=True))
        inputs = tuple([given[variable.name] for variable in test.inputs])
        if found := self.find(test.name, inputs, learned.situation):
            return learned if found[0] is wanted else found[1].narrow(learned)
        reads = self._behind.get((test.name, inputs, learned.situation))
        return reads.narrow(learned) if reads else learned


def deciding_tests(streams: Sequence[Stream]) -> dict[str, Stream]:
    """Return the predicates whose truth in a state one call of a test decides, with that test."""
    certifiers: dict[str, list[Stream]] = defaultdict(list)
    for stream in streams:
        for atom in stream.certified:
            certifiers[atom.predicate].append(stream)
    return {
        predicate: test
        for predicate, (test, *others) in certifiers.items()
        if test.fluents
        and not (others or test.outputs or test.certified[1:])
        and {variable.name for variable in test.inputs}.issubset(test.certified[0].args)
        and not any(s.fluents for a in test.domain for s in certifiers.get(a.predicate, ()))
    }
