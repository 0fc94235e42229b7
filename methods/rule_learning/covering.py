"""Chooses a short set of rules that between them explain the surprises."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from .conjunctions import Candidate, Found, conjunctions
from .features import Features
from .quantifiers import Row
from .rules import Rule

_MOST_RULES = 10
_LIKELY = 0.7
"""A literal that is priced below this is believed even of an action that has never succeeded."""


@dataclass(eq=False)
class Examples:
    """The rows in which a rule without its condition is right, and those in which it is wrong.

    Each right row explains one `case`, which is a failure or an unexpected fact of a trial.
    """

    rule: Rule
    features: Features
    price: float = 0
    right: list[tuple[Row, object]] = field(default_factory=list)
    wrong: list[Row] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)

    @property
    def rows(self) -> list[Row]:
        """All rows, in the order of their bits: first the right ones."""
        return [*(row for row, _ in self.right), *self.wrong]

    @property
    def negatives(self) -> int:
        """The bit set of the wrong rows."""
        return (1 << len(self.wrong)) - 1 << len(self.right)

    def positives(self, cases: set[object]) -> int:
        """Return the bit set of the rows that explain one of the cases."""
        return sum(1 << i for i, (_, case) in enumerate(self.right) if case in cases)

    def among(self, mask: int) -> list[tuple[Row, object]]:
        """Return the right rows in a bit set, each with its case."""
        return [entry for i, entry in enumerate(self.right) if mask >> i & 1]


_Choice = tuple[Examples, Found]


def _proposals(examples: Examples, positives: int) -> list[Found]:
    if examples.rule.kind != "precondition" or examples.wrong:
        return conjunctions(examples.candidates, positives, examples.negatives)
    likely = (each for each in examples.candidates if each.price < _LIKELY)
    return [Found((each,), positives) for each in likely if not positives & ~each.holds]


def shortest_cover(
    options: Sequence[Examples],
    cases: set[object],
    is_supported: Callable[[Examples, Found], bool],
) -> tuple[list[_Choice], set[object]]:
    """Return the chosen rules, each as its examples and its condition, and the cases left over.

    It covers greedily, once by cases for length and once by cases alone, and keeps the better.
    """
    proposed: dict[tuple[Examples, int], list[Found]] = {}

    def explained(choice: _Choice) -> set[object]:
        return {case for _, case in choice[0].among(choice[1].covered)}

    def price(choice: _Choice) -> float:
        return choice[0].price + choice[1].price

    def cover(merit: Callable[[_Choice], tuple[float, float]]) -> tuple[list[_Choice], set[object]]:
        chosen, left = list[_Choice](), set(cases)
        while left and sum(bool(found.parts) for _, found in chosen) < _MOST_RULES:
            offers = list[_Choice]()
            for examples in options:
                if positives := examples.positives(left):
                    if (examples, positives) not in proposed:
                        found = _proposals(examples, positives)
                        proposed[examples, positives] = [
                            f for f in found if is_supported(examples, f)
                        ]
                    offers += ((examples, found) for found in proposed[examples, positives])
            if not offers:
                break
            examples, found = max(offers, key=merit)
            whole = examples.positives(cases)
            for part in found.parts:
                whole &= part.holds
            chosen.append((examples, found._replace(covered=whole)))
            left -= explained(chosen[-1])
        for choice in sorted(chosen, key=price, reverse=True):
            others = [other for other in chosen if other is not choice]
            if explained(choice) <= set().union(*map(explained, others)):
                chosen = others
        return chosen, left

    results = (
        cover(lambda choice: (choice[1].covered.bit_count() / price(choice), 0)),
        cover(lambda choice: (choice[1].covered.bit_count(), -price(choice))),
    )
    return min(results, key=lambda result: (len(result[1]), sum(map(price, result[0]))))
