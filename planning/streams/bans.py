"""What the search must not count on for now, because sampling has not delivered it.

A ban comes from a spent budget, not from a proof, so each kind is lifted again in its own way.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from .needs import Need, Situation

if TYPE_CHECKING:
    from .analysis import StreamAnalysis
    from .world import StreamWorld

Term: TypeAlias = "str | tuple[str, int, tuple[Term, ...]] | None"
"""A real object; or a placeholder, as its stream, output and inputs; or `None` for anything."""

_MOST_VARIANTS = 5000


class NeedPattern(NamedTuple):
    """A need, whichever copies of its placeholders it has. `repeats` tells equal inputs apart."""

    stream: str
    wanted: bool
    situation: Situation | None
    repeats: tuple[int, ...]
    terms: tuple[Term, ...]


class _Output(tuple[str, int, tuple[Term, ...]]):
    """A placeholder's term. Equal ones are one object, since a deep one is too large to compare."""

    __slots__ = ()
    __hash__, __eq__, __ne__ = object.__hash__, object.__eq__, object.__ne__


class _Terms(dict[str, Term]):
    """The term of each object and placeholder, which is worked out at the first request."""

    def __init__(self, world: StreamWorld) -> None:
        super().__init__()
        self._world = world
        self._outputs: dict[Term, _Output] = {}

    def __missing__(self, name: str) -> Term:
        placeholders, stack = self._world.placeholders, [name]
        while stack:
            if (need := placeholders.get(stack[-1])) is None:
                real = stack.pop()
                self[real] = real
            elif unknown := [each for each in need.inputs if each not in self]:
                stack += unknown
            else:
                inputs = tuple(map(self.__getitem__, need.inputs))
                term = need.stream, need.outputs.index(stack[-1]), inputs
                self[stack.pop()] = self._outputs.setdefault(term, _Output(term))
        return self[name]


class Bans:
    """The needs that the next search of one world may not count on."""

    def __init__(self, world: StreamWorld, analysis: StreamAnalysis) -> None:
        self._world, self._analysis = world, analysis
        self._term = _Terms(world).__getitem__
        self.never: dict[NeedPattern, tuple[Need, float]] = {}
        """Needs that were not met once, each with the width that it was tried to."""
        self._met: set[NeedPattern] = set()
        self._choices: list[list[Sequence[Need]]] = []
        """For each conflict, some ways out of it. The needs of the first are banned."""
        self._chosen: set[Need] = set()
        self._guesses: dict[NeedPattern, Need] = {}
        self._guessed: set[NeedPattern] = set()
        self._streams: Counter[str] = Counter()

    def __bool__(self) -> bool:
        return bool(self.never or self._choices)

    @property
    def all_proved(self) -> bool:
        """Whether every ban rests on a proof, so that a search without a plan proves something."""
        return (
            not self._choices
            and not self._guesses
            and all(w == math.inf for _, w in self.never.values())
        )

    def pattern(self, need: Need) -> NeedPattern:
        """The need, with each placeholder replaced by the way in which it is made."""
        repeats = tuple(map(need.inputs.index, need.inputs))
        terms = tuple(map(self._term, need.inputs))
        return NeedPattern(need.stream, need.wanted, need.situation, repeats, terms)

    def forbids(self, need: Need) -> bool:
        """Whether a ban covers this need."""
        if need.stream not in self._streams:
            return False
        if need in self._chosen or (pattern := self.pattern(need)) in self.never:
            return True
        return any(
            guess[:3] == pattern[:3] and all(map(_covers, guess.terms, pattern.terms))
            for guess in self._guesses
        )

    def was_met(self, need: Need) -> bool:
        """Whether a need of this pattern has been met before."""
        return self.pattern(need) in self._met

    def note_met(self, need: Need) -> None:
        """Record that a need was met, which lifts the ban on its pattern."""
        pattern = self.pattern(need)
        self._met.add(pattern)
        self.never.pop(pattern, None)

    def ban(self, need: Need, width: float) -> None:
        """Ban a need that was never met. An infinite `width` says that it never will be."""
        pattern = self.pattern(need)
        for other in self.never:
            guess = self._generalised(pattern, other) if other[:3] == pattern[:3] else None
            if guess and guess not in self._guessed:
                self._guessed.add(guess)
                self._guesses[guess] = need
        self.never[pattern] = need, width
        self._streams[need.stream] += 1

    def ban_one(self, *groups: Sequence[Need]) -> None:
        """Ban the first of some groups of needs that conflict. `retreat` tries the next instead."""
        self._choices.append(list(groups))
        self._chosen.update(groups[0])
        self._streams.update(need.stream for group in groups for need in group)

    def retreat(self) -> bool:
        """Undo the boldest ban, after a search that found nothing. Says whether one was left."""
        if self._guesses:
            self._guesses.clear()
            return True
        while self._choices:
            self._chosen.difference_update(self._choices[-1].pop(0))
            if self._choices[-1]:
                self._chosen.update(self._choices[-1][0])
                return True
            self._choices.pop()
        return False

    def lift(self, width: float) -> None:
        """Lift every ban but those on needs that were never met at `width` or more."""
        self.never = {pattern: entry for pattern, entry in self.never.items() if entry[1] >= width}
        self._choices, self._chosen, self._guesses = [], set(), {}

    def needs(self) -> Iterator[Need]:
        """Needs that may be forbidden: the banned ones, and the world's variants of them."""
        yield from (need for choice in self._choices for need in choice[0])
        for pattern, (need, _) in self.never.items():
            yield need
            if self._world.has_copies:
                yield from self._variants(pattern, need)
        for pattern, need in self._guesses.items():
            yield from self._variants(pattern, need)

    def _variants(self, pattern: NeedPattern, need: Need) -> Iterator[Need]:
        placeholders = self._world.placeholders
        if need.outputs:
            for other in dict.fromkeys(placeholders.values()):
                terms = map(self._term, other.inputs)
                if other.stream == need.stream and all(map(_covers, pattern.terms, terms)):
                    yield other._replace(situation=need.situation)
            return
        options = [
            [
                n
                for n, o in placeholders.items()
                if o.stream == term[0] and _covers(term, self._term(n))
            ]
            if isinstance(term, tuple)
            else [name]
            for term, name in zip(pattern.terms, need.inputs, strict=True)
        ]
        for inputs in islice(product(*options), _MOST_VARIANTS):
            yield need._replace(inputs=inputs)

    def _generalised(self, one: NeedPattern, other: NeedPattern) -> NeedPattern | None:
        """Two failed motions to one place suggest that every motion to it fails.

        Without this guess the search would try each detour before it tried moving the obstacle.
        """
        terms = self._merged(one.stream, one.terms, other.terms)
        return None if terms is None else one._replace(terms=terms)

    def _merged(
        self, stream: str, some: tuple[Term, ...], others: tuple[Term, ...]
    ) -> tuple[Term, ...] | None:
        differing = [i for i, (a, b) in enumerate(zip(some, others, strict=True)) if a != b]
        if len(differing) != 1:
            return None
        index = differing[0]
        merged: Term = None
        if index not in self._analysis.interchangeable(stream):
            a, b = some[index], others[index]
            if not (isinstance(a, tuple) and isinstance(b, tuple) and a[:2] == b[:2]):
                return None
            if (inputs := self._merged(a[0], a[2], b[2])) is None:
                return None
            merged = (a[0], a[1], inputs)
        return (*some[:index], merged, *some[index + 1 :])


def _covers(general: Term, term: Term) -> bool:
    if isinstance(general, _Output):
        return general is term
    if isinstance(general, tuple) and isinstance(term, tuple):
        return general[:2] == term[:2] and all(map(_covers, general[2], term[2]))
    return general is None or general == term
