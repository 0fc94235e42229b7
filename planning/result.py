"""What a solve returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from ..language.plan import Plan


@dataclass
class Usage:
    """The calls that the planner made to one block. Those of the validator are not counted."""

    calls: int = 0
    successes: int = 0
    seconds: float = 0.0


@dataclass(frozen=True)
class Stats:
    planner_calls: int = 0
    plugins: Mapping[str, Usage] = field(default_factory=dict)
    seconds: Mapping[str, float] = field(default_factory=dict)
    """The time of each phase."""


@dataclass(frozen=True)
class Result:
    """`plan` has passed the validator. `optimal` is true only when it is proved.

    `reason` says why there is no plan, or why the search for a better one stopped, and `findings`
    say what stood in the way.
    """

    status: Literal["solved", "unsolvable", "limit"]
    plan: Plan | None = None
    cost: Fraction | float | None = None
    optimal: bool = False
    reason: str | None = None
    findings: tuple[str, ...] = ()
    stats: Stats = Stats()
    unit_cost: bool = True
    """Whether `cost` counts steps."""
