"""Defines what may be declared about the cost of calling a stream."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple


class CallCost(NamedTuple):
    """What a stream's calls cost, as far as that is declared. It only steers the search.

    `overhead` is the seconds that a call takes, and `p_success` the chance that it gives a value or
    passes. `effort` is the seconds that one result takes, or a function from the values of the
    inputs to that.
    """

    overhead: float | None = None
    p_success: float | None = None
    effort: float | Callable[..., float] | None = None

    def over(self, other: CallCost) -> CallCost:
        """Return these declarations, with those of `other` where there are none."""
        pairs: list[Any] = [
            theirs if own is None else own for own, theirs in zip(self, other, strict=True)
        ]
        return CallCost(*pairs)


def expected_range(field: str, value: object) -> str | None:
    """Return what a field of `CallCost` must be, or `None` if the value is that."""
    if value is None or (field == "effort" and callable(value)):
        return None
    most = 1 if field == "p_success" else math.inf
    if isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) <= most:
        return None
    return "a number from 0 to 1" if most == 1 else "a number of seconds, 0 or more"
