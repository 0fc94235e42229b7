"""Searches for short conjunctions that hold in positive examples and in no negative one.

A set of examples is a bit set, so one literal is tested on all of them at once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from heapq import nlargest
from typing import NamedTuple

from ...language.model import Formula

_LONGEST, _BEAM, _MOST_RIVALS = 6, 8, 3
_RIVALRY = 0.9
"""A literal that is so much longer than another is no rival to it."""


class Candidate(NamedTuple):
    """A literal, the examples in which it holds, and what it adds to the length of a rule."""

    formula: Formula
    holds: int
    price: float


class Found(NamedTuple):
    """A conjunction, and the positive examples in which it holds."""

    parts: tuple[Candidate, ...]
    covered: int

    @property
    def price(self) -> float:
        """Its length, which is more than nothing even without parts."""
        return 0.5 + sum(part.price for part in self.parts)


def conjunctions(candidates: Sequence[Candidate], positives: int, negatives: int) -> list[Found]:
    """Return conjunctions that exclude all negatives, among them the best that a beam finds.

    One beam follows the information gain, as FOIL does. The other keeps as many positives as it
    can, which finds a long conjunction whose first literals gain little.
    """
    if not negatives:
        return [Found((), positives)]
    cheapest: dict[int, Candidate] = {}
    for each in sorted(candidates, key=lambda candidate: candidate.price):
        if each.holds & positives and negatives & ~each.holds:
            cheapest.setdefault(each.holds & (positives | negatives), each)
    prior = positives.bit_count() / (positives | negatives).bit_count()
    beam: list[tuple[tuple[Candidate, ...], int, int]] = [((), positives, negatives)]
    found: dict[int, Found] = {}
    for _ in range(_LONGEST):
        scored: dict[tuple[int, int], tuple[float, tuple[int, float], tuple[Candidate, ...]]] = {}
        for parts, kept, wrong in beam:
            price = sum(part.price for part in parts)
            for each in cheapest.values():
                good, bad = kept & each.holds, wrong & each.holds
                if not good or bad == wrong:
                    continue
                if not bad:
                    if good not in found or price + each.price + 0.5 < found[good].price:
                        found[good] = Found((*parts, each), good)
                elif (good, bad) not in scored:
                    p, n = good.bit_count(), bad.bit_count()
                    gain = p * math.log(p / (p + n) / prior) / (price + each.price)
                    scored[good, bad] = gain, (p, -n - each.price), (*parts, each)
        if positives in found:
            break
        # A longer conjunction is of use only if it covers more than one that is already found.
        most = max((covered.bit_count() for covered in found), default=0)
        hopeful = [key for key, entry in scored.items() if entry[1][0] > most]
        best = nlargest(_BEAM, hopeful, key=lambda key: scored[key][0])
        best += nlargest(_BEAM // 2, hopeful, key=lambda key: scored[key][1])
        beam = [(scored[key][2], *key) for key in dict.fromkeys(best)]
    leading = nlargest(_BEAM, found.values(), key=lambda f: f.covered.bit_count() / f.price)
    leading += nlargest(2, found.values(), key=lambda f: (f.covered.bit_count(), -f.price))
    return [_pruned(each.parts, positives, negatives) for each in leading]


def _all_hold(parts: Sequence[Candidate], examples: int) -> int:
    for part in parts:
        examples &= part.holds
    return examples


def _pruned(parts: tuple[Candidate, ...], positives: int, negatives: int) -> Found:
    for part in sorted(parts, key=lambda candidate: -candidate.price):
        rest = tuple(other for other in parts if other is not part)
        if not _all_hold(rest, negatives):
            parts = rest
    return Found(parts, _all_hold(parts, positives))


def rivals(
    found: Found, candidates: Sequence[Candidate], negatives: int
) -> tuple[tuple[Formula, Formula], ...]:
    """Return pairs of a part of the conjunction and a literal that could stand in its place."""
    pairs = []
    for part in found.parts:
        wrong = _all_hold([other for other in found.parts if other is not part], negatives)
        pairs += (
            (each.price - part.price, part.formula, each.formula)
            for each in candidates
            if not (found.covered & ~each.holds or wrong & each.holds) and each != part
            if each.price < part.price + _RIVALRY
        )
    pairs.sort(key=lambda pair: pair[0])
    return tuple((part, other) for _, part, other in pairs[:_MOST_RIVALS])
