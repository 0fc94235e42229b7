"""Binary decision diagrams over conditions, for the guards of automata and of effects.

Covers are found by the algorithm of Minato and Morreale.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from functools import reduce

from ...language.formulas import conjoin
from ...language.model import And, Formula, Imply, Not, Or

NEVER, ALWAYS = 0, 1
_LEAF = sys.maxsize
_MOST_LETTERS = 400
"""Each letter is a level of recursion."""

Cube = tuple[tuple[int, bool], ...]
"""A conjunction of letters, each by its number and with its sign."""


class TooLarge(Exception):
    """Raised when a construction has used up its budget."""


class Diagrams:
    """Boolean functions of `letters`, which are conditions. A function is a number.

    Equal functions have the same number. `budget` is the work that may be done before `TooLarge`.
    """

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.letters: list[Formula] = []
        self._levels: dict[Formula, int] = {}
        self._nodes = [(_LEAF, NEVER, NEVER), (_LEAF, ALWAYS, ALWAYS)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._choices: dict[tuple[int, int, int], int] = {}
        self._covers: dict[tuple[int, int], tuple[int, list[Cube]]] = {}

    def spend(self, work: int) -> None:
        """Take some work from the budget."""
        self.budget -= work
        if self.budget < 0:
            raise TooLarge

    def letter(self, condition: Formula) -> int:
        """Return the function that is true where the condition is, which is not looked into."""
        if condition not in self._levels:
            if len(self.letters) == _MOST_LETTERS:
                raise TooLarge
            self._levels[condition] = len(self.letters)
            self.letters.append(condition)
        return self._node(self._levels[condition], NEVER, ALWAYS)

    def of(self, condition: Formula) -> int:
        """Return the function of a condition, with all but its connectives as letters."""
        match condition:
            case And(parts):
                return self.all([self.of(part) for part in parts])
            case Or(parts):
                return self.any([self.of(part) for part in parts])
            case Not(body):
                return self.negation(self.of(body))
            case Imply(premise, conclusion):
                return self._choice(self.of(premise), self.of(conclusion), ALWAYS)
            case _:
                return self.letter(condition)

    def both(self, one: int, other: int) -> int:
        """Return the conjunction of two functions."""
        return self._choice(one, other, NEVER)

    def either(self, one: int, other: int) -> int:
        """Return the disjunction of two functions."""
        return self._choice(one, ALWAYS, other)

    def without(self, one: int, other: int) -> int:
        """Return the function that is true where `one` is and `other` is not."""
        return self._choice(other, NEVER, one)

    def negation(self, function: int) -> int:
        """Return the negation of a function."""
        return self._choice(function, NEVER, ALWAYS)

    def all(self, functions: Iterable[int]) -> int:
        """Return the conjunction of the functions."""
        return reduce(self.both, reversed(list(functions)), ALWAYS)

    def any(self, functions: Iterable[int]) -> int:
        """Return the disjunction of the functions."""
        return reduce(self.either, reversed(list(functions)), NEVER)

    def at_most_one(self, letters: Iterable[Formula]) -> int:
        """Return the function that is true where no two of the letters are."""
        none = one = ALWAYS
        for each in sorted(map(self.letter, letters), key=lambda f: -self._nodes[f][0]):
            none, one = self.without(none, each), self._choice(each, none, one)
        return one

    def holds(self, function: int, truth: Callable[[Formula], bool]) -> bool:
        """Return a function's value, given that of each letter."""
        while function > ALWAYS:
            level, low, high = self._nodes[function]
            function = high if truth(self.letters[level]) else low
        return function == ALWAYS

    def cases(self, function: int, care: int = ALWAYS) -> list[Formula]:
        """Return few and short conjunctions of literals whose disjunction is the function.

        Where `care` is false, the disjunction may have any value.
        """
        _, cubes = self._cover(self.both(function, care), self._choice(care, function, ALWAYS))
        letters = self.letters
        return [conjoin(letters[i] if sign else Not(letters[i]) for i, sign in c) for c in cubes]

    def _node(self, level: int, low: int, high: int) -> int:
        if low == high:
            return low
        if (node := (level, low, high)) not in self._numbers:
            self._numbers[node] = len(self._nodes)
            self._nodes.append(node)
        return self._numbers[node]

    def _branches(self, function: int, level: int) -> tuple[int, int]:
        own, low, high = self._nodes[function]
        return (low, high) if own == level else (function, function)

    def _choice(self, test: int, then: int, otherwise: int) -> int:
        if test <= ALWAYS or then == otherwise:
            return then if test else otherwise
        if then == ALWAYS and otherwise == NEVER:
            return test
        if (found := self._choices.get(key := (test, then, otherwise))) is None:
            self.spend(1)
            nodes, branches = self._nodes, self._branches
            level = min(nodes[test][0], nodes[then][0], nodes[otherwise][0])
            (a, b), (c, d) = branches(test, level), branches(then, level)
            e, f = branches(otherwise, level)
            low, high = self._choice(a, c, e), self._choice(b, d, f)
            found = self._choices[key] = self._node(level, low, high)
        return found

    def _cover(self, least: int, most: int) -> tuple[int, list[Cube]]:
        """A function between two others, and its cubes, of which none can be dropped or widened."""
        if least == NEVER or most == ALWAYS:
            return (ALWAYS, [()]) if least else (NEVER, [])
        if (least, most) not in self._covers:
            level = min(self._nodes[least][0], self._nodes[most][0])
            least_0, least_1 = self._branches(least, level)
            most_0, most_1 = self._branches(most, level)
            low, lows = self._cover(self.without(least_0, most_1), most_0)
            high, highs = self._cover(self.without(least_1, most_0), most_1)
            left = self.either(self.without(least_0, low), self.without(least_1, high))
            rest, cubes = self._cover(left, self.both(most_0, most_1))
            self.spend(len(lows) + len(highs) + len(cubes))
            self._covers[least, most] = (
                self.either(self._node(level, low, high), rest),
                [((level, False), *cube) for cube in lows]
                + [((level, True), *cube) for cube in highs]
                + cubes,
            )
        return self._covers[least, most]
