"""Finds what events read and change, and which of them interfere (Fox and Long, 2003).

An event is a step without duration, the start or the end of a durative step, or the timed entries
of `:init`. The events at one time are a happening.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import lcm
from typing import Literal, NamedTuple, TypeAlias

from ..language.formulas import function_terms
from ..language.model import (
    TOTAL_COST,
    Action,
    Amount,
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
    Task,
    Variable,
)
from .facts import FactStore

TOLERANCE = Fraction(1, 1000)
"""The default. It lets through durations that are rounded to three places, as most planners do."""

Pattern: TypeAlias = tuple[str | Variable, ...]
"""A fact or a function term, in which a `Variable` stands for any object of its types."""
How: TypeAlias = Literal["adds", "deletes", "increases or decreases", "assigns"]
Change: TypeAlias = tuple[How, Fact]

_TERM = "= "
_ANY = "?"
"""The name of a variable that need not stand for the same object each time."""


def term_key(term: Fact) -> Fact:
    """Return a key for a function term that cannot be taken for a fact of the same name."""
    return (_TERM + term[0], *term[1:])


def show(key: Fact) -> str:
    """Return the PDDL text of a fact, or of a function term's key."""
    return f"({' '.join(key).removeprefix(_TERM)})"


def group_times(times: Sequence[Fraction], tolerance: Fraction) -> list[list[int]]:
    """Group times into happenings, and return the indices of each, earliest first.

    As in VAL, a happening takes in all that follows its first event within a tenth of `tolerance`.
    """
    scale = lcm(*{time.denominator for time in times})
    ticks = [time.numerator * (scale // time.denominator) for time in times]
    width, last = int(tolerance * scale / 10), 0
    groups: list[list[int]] = []
    for index in sorted(range(len(ticks)), key=ticks.__getitem__):
        if not groups or ticks[index] > last:
            groups.append([])
            last = ticks[index] + width
        groups[-1].append(index)
    return groups


class ReadSet(NamedTuple):
    """The facts and function terms that a condition or an event reads, of those that can change."""

    facts: Sequence[Fact] = ()
    patterns: Sequence[Pattern] = ()

    def bound(self, binding: Mapping[str, str]) -> ReadSet:
        """Return the set with objects in place of an action's parameters."""
        get = binding.get
        facts = [(fact[0], *map(get, fact[1:], fact[1:])) for fact in self.facts]
        if not self.patterns:
            return ReadSet(facts)
        patterns = [
            (name, *[get(term, term) if isinstance(term, str) else term for term in terms])
            for name, *terms in self.patterns
        ]
        return ReadSet(facts, patterns)


def matches(pattern: Pattern, fact: Fact, store: FactStore) -> bool:
    """Return whether a fact is an instance of a pattern that has its name."""
    seen: dict[str, str] = {}
    for term, name in zip(pattern[1:], fact[1:], strict=True):
        if isinstance(term, str):
            if term != name:
                return False
        elif not store.is_a(name, term.types) or (
            term.name != _ANY and seen.setdefault(term.name, name) != name
        ):
            return False
    return True


class ReadFinder:
    """Finds the `ReadSet` of conditions and actions, whatever the state.

    A derived fact reads all that it could be derived from, and a plugin all of its `:reads` or
    `:fluents`.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        functions = {*task.updated, *task.written, TOTAL_COST}
        self._changing = {*task.fluents, *(_TERM + name for name in functions)}
        self._seen_by_plugin: dict[str, list[str]] = defaultdict(list)
        for each in task.attachments:
            self._seen_by_plugin[_TERM * (each.kind == "number") + each.name] += each.reads
        for stream in task.streams:
            for atom in stream.certified:
                self._seen_by_plugin[atom.predicate] += stream.fluents

    def of_condition(self, formula: Formula, variables: Iterable[Variable] = ()) -> ReadSet:
        """Return what a condition reads. Each of `variables` stands for any object of its type."""
        return self._closed(self._in_formula(formula, {v.name: v for v in variables}))

    def of_action(self, action: Action, *conditions: Formula) -> ReadSet:
        """Return what an action's precondition and effects read, and any further `conditions`."""
        found = list(self._in_formula(And((action.precondition, *conditions)), {}))
        for part in (*action.effects, *action.calls, *action.updates):
            found += self._in_formula(part.condition, {v.name: v for v in part.variables})
        for update in action.updates:
            found += self._in_amount(update.amount, {v.name: v for v in update.variables})
        for cost in action.costs:
            found += (*self._in_formula(cost.condition, {}), *self._in_amount(cost.amount, {}))
        return self._closed([*found, *((call.atom.predicate,) for call in action.calls)])

    def of_plugin(self, name: str) -> ReadSet:
        """Return what the effect attachment of this name reads."""
        return self._closed([(name,)])

    def _in_amount(self, amount: Amount, names: Mapping[str, str | Variable]) -> Iterator[Pattern]:
        for term in function_terms(amount):
            yield (_TERM + term.function, *map(names.get, term.args, term.args))

    def _in_formula(self, node: Formula, names: Mapping[str, str | Variable]) -> Iterator[Pattern]:
        match node:
            case Atom(predicate, args):
                yield (predicate, *map(names.get, args, args))
            case Comparison(_, left, right):
                yield from (*self._in_amount(left, names), *self._in_amount(right, names))
            case Not(body):
                yield from self._in_formula(body, names)
            case And(parts) | Or(parts):
                for part in parts:
                    yield from self._in_formula(part, names)
            case Imply(premise, conclusion):
                yield from self._in_formula(And((premise, conclusion)), names)
            case Exists(variables, body) | Forall(variables, body):
                yield from self._in_formula(body, {**names, **{v.name: v for v in variables}})

    def _closed(self, mentioned: Iterable[Pattern]) -> ReadSet:
        found = dict.fromkeys(mentioned)
        waiting = list(found)
        while waiting:
            fresh = dict.fromkeys(p for p in self._behind(waiting.pop()) if p not in found)
            found.update(fresh)
            waiting += fresh
        facts: list[Fact] = []
        patterns: list[Pattern] = []
        for pattern in (each for each in found if each[0] in self._changing):
            names = tuple(term for term in pattern if isinstance(term, str))
            if len(names) == len(pattern):
                facts.append(names)
            else:
                patterns.append(pattern)
        return ReadSet(facts, patterns)

    def _behind(self, pattern: Pattern) -> Iterator[Pattern]:
        task, name = self._task, str(pattern[0])
        args = [
            term if isinstance(term, str) else Variable(_ANY, term.types) for term in pattern[1:]
        ]
        for axiom in (axiom for axiom in task.axioms if axiom.predicate == name):
            names = {v.name: arg for v, arg in zip(axiom.parameters, args, strict=True)}
            yield from self._in_formula(axiom.body, names)
        for seen in self._seen_by_plugin.get(name, ()):
            for prefix, table in (("", task.predicates), (_TERM, task.functions)):
                if seen in table:
                    yield (prefix + seen, *[Variable(_ANY)] * len(table[seen]))
        for stream in (stream for stream in task.streams if not stream.outputs):
            if any(atom.predicate == name for atom in stream.certified):
                yield from self._in_formula(And(stream.domain), {v.name: v for v in stream.inputs})


class Interference(Exception):
    """Raised when two events of one happening interfere.

    The message completes a sentence about the later event.
    """


class Happening:
    """The events of one happening so far. Each is given as something that can be printed.

    Events that do not interfere give the same state in any order, so they can be applied one by
    one: call `admit` before each, and `record` after it.
    """

    def __init__(self, store: FactStore) -> None:
        self._store = store
        self._readers: dict[Fact, object] = {}
        self._pattern_readers: dict[object, dict[Pattern, object]] = defaultdict(dict)
        self._changes: dict[object, dict[Fact, tuple[How, object]]] = defaultdict(dict)

    def admit(self, reads: ReadSet) -> None:
        """Raise `Interference` if an earlier event changes what the next one reads."""
        if not (changes := self._changes):
            return
        clashes = [fact for fact in reads.facts if fact in changes.get(fact[0], ())]
        for pattern in reads.patterns:
            clashes += (f for f in changes.get(pattern[0], ()) if matches(pattern, f, self._store))
        if clashes:
            how, other = changes[clashes[0][0]][clashes[0]]
            raise _interference(other, how, "reads", clashes[0])

    def record(self, event: object, reads: ReadSet, changes: Sequence[Change]) -> None:
        """Add an event. Raises `Interference` if its changes conflict with an earlier event."""
        for how, fact in changes:
            if (other := self._reader(fact)) is not None:
                raise _interference(other, "reads", how, fact)
            earlier = self._changes[fact[0]].get(fact)
            if earlier and (earlier[0] != how or how == "assigns"):
                raise _interference(earlier[1], earlier[0], how, fact)
        for how, fact in changes:
            # An event that both deletes and adds a fact interferes with any other change of it.
            known = self._changes[fact[0]].setdefault(fact, (how, event))
            if known[0] != how:
                self._changes[fact[0]][fact] = ("assigns", event)
        self._readers.update(dict.fromkeys(reads.facts, event))
        for pattern in reads.patterns:
            self._pattern_readers[pattern[0]][pattern] = event

    def _reader(self, fact: Fact) -> object | None:
        for pattern, event in self._pattern_readers.get(fact[0], {}).items():
            if matches(pattern, fact, self._store):
                return event
        return self._readers.get(fact)


def _interference(other: object, theirs: str, ours: str, fact: Fact) -> Interference:
    return Interference(
        f"interferes with {other} at the same time: that {theirs} {show(fact)}, and this {ours} it"
    )
