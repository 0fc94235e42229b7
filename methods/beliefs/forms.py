"""The conditions and effects that speak of beliefs and chance.

A form stands in its formula or effect as a marker: an atom without arguments whose name is a key of
`Uncertainty.forms`. The form uses the variables that are in scope there.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

from ...language.model import Amount, Atom, Formula, FunctionTerm, Variable
from ...seams.blocks import Place


@dataclass(frozen=True)
class Believe:
    """The condition that a fact is true, or with `positive` false is false, with `confidence`."""

    atom: Atom
    positive: bool
    confidence: float


@dataclass(frozen=True)
class Within:
    """The condition that a real quantity is within `distance` of its mean, with `confidence`."""

    term: FunctionTerm
    distance: float
    confidence: float


@dataclass(frozen=True)
class Level:
    """A precondition that plans more abstract than `level` leave out."""

    level: int
    body: Formula


@dataclass(frozen=True)
class ProbabilisticChoice:
    """One `probabilistic` effect. It is drawn once for each binding of `variables`."""

    name: str
    probabilities: tuple[Amount, ...]
    variables: tuple[Variable, ...]
    guard: Formula
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class ChoiceOutcome:
    """The condition that a choice came out as its `index`-th outcome."""

    choice: ProbabilisticChoice
    index: int


@dataclass(frozen=True)
class Reward:
    """An effect that adds an amount to PPDDL's `reward`."""

    amount: Amount


@dataclass(frozen=True)
class GaussianEffect:
    """An effect that adds a normal draw to a real quantity, or with `resets` replaces it."""

    term: FunctionTerm
    resets: bool
    mean: Amount
    deviation: Amount


Form: TypeAlias = Believe | Within | Level | ChoiceOutcome | Reward | GaussianEffect
