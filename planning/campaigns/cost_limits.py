"""Makes an engine that minimises nothing find better plans, by a limit on what a plan may lose."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from ..numeric.model import AtomEffect, NumericModel
from ..numeric.terms import Lit, every

_MOST_OPERATORS = 60_000


def within_limits(
    model: NumericModel, levels: Sequence[Sequence[int]], limits: Sequence[int]
) -> tuple[NumericModel, list[int]] | None:
    """A model without numbers, cut down to the plans that pay at most `limits` at the first levels.

    `levels` has each operator's whole price at each level. An atom counts what has been paid, so an
    operator with a price has a copy for each count. The list gives the operator that each stands
    for. The result is `None` if there would be too many.
    """
    limited = replace(model, atoms=list(model.atoms), init=set(model.init), operators=[])
    counts: list[dict[int, int]] = []
    for number, (prices, limit) in enumerate(zip(levels, limits, strict=False)):
        if (sums := _sums({price for price in prices if price}, limit)) is None:
            return None
        counts.append({paid: limited.new_atom("paid at", str(number), str(paid)) for paid in sums})
        limited.init.add(counts[-1][0])
    origins: list[int] = []
    for index, operator in enumerate(model.operators):
        steps = [
            [
                (atom, own[paid + prices[index]])
                for paid, atom in own.items()
                if paid + prices[index] in own
            ]
            for own, prices in zip(counts, levels, strict=False)
            if prices[index]
        ]
        for chosen in product(*steps):
            needs = every([operator.precondition, *(Lit(before) for before, _ in chosen)])
            more = tuple(AtomEffect(True, (after,), (before,)) for before, after in chosen)
            limited.operators.append(
                replace(operator, precondition=needs, changes=operator.changes + more)
            )
            origins.append(index)
            if len(origins) > _MOST_OPERATORS + len(model.operators):
                return None
    return limited, origins


def _sums(prices: set[int], limit: int) -> list[int] | None:
    """All that some of the prices add up to within the limit."""
    found, known = [0], {0}
    for paid in found:
        more = {paid + price for price in prices if paid + price <= limit} - known
        found += sorted(more)
        known |= more
        if len(found) > _MOST_OPERATORS:
            return None
    return found
