"""Defines the conditions of a chart over its inputs, and makes them from a task's formulas."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from ...language.formulas import conjuncts
from ...language.model import (
    Amount,
    Arithmetic,
    Comparison,
    Fact,
    Formula,
    FunctionTerm,
    function_terms,
)
from ...language.rewriting import as_literal
from ...plugins import State
from ...seams.blocks import input_error
from .bindings import Signal
from .changes import show, value_in


@dataclass(frozen=True)
class Bit:
    """A Boolean variable is on, or off."""

    name: str
    is_on: bool = True


@dataclass(frozen=True)
class Threshold:
    """An input reads at least `reading` if it `is_lower`, and otherwise at most that."""

    name: str
    is_lower: bool
    reading: int


@dataclass(frozen=True)
class Elapsed:
    """The step has been active for so long."""

    milliseconds: int


@dataclass(frozen=True)
class Either:
    """One of some series of conditions holds."""

    branches: tuple[Series, ...]


Condition: TypeAlias = Bit | Threshold | Elapsed | Either
Series: TypeAlias = tuple[Condition, ...]
"""Conditions that must all hold."""


def elapsed(seconds: Fraction) -> Elapsed:
    """Return the condition that so many seconds have passed."""
    return Elapsed(math.ceil(1000 * seconds))


def switch(signal: Signal, is_true: bool) -> Bit:
    """Return the condition that what a binary input senses is true, or false."""
    return Bit(signal.name, is_true != signal.is_inverted)


def bound(signal: Signal, is_lower: bool, value: Fraction) -> Threshold:
    """Return the condition that a term is at least, or at most, a value.

    It is rounded so that the value itself passes, however the input rounds it.
    """
    is_lower = is_lower == (signal.calibration[0][1] < signal.calibration[1][1])
    reading = (math.floor if is_lower else math.ceil)(signal.reading(value))
    return Threshold(signal.name, is_lower, reading)


def in_range(signal: Signal, threshold: Threshold) -> bool:
    """Return whether the input's type can hold the threshold."""
    return abs(threshold.reading) < 2 ** (15 if signal.kind == "INT" else 31)


def passes(signal: Signal, threshold: Threshold, value: Fraction | None) -> bool:
    """Return whether the input may meet the threshold when its term has this value."""
    if value is None:
        return False
    if threshold.is_lower:
        return math.ceil(signal.reading(value)) >= threshold.reading
    return math.floor(signal.reading(value)) <= threshold.reading


def arrivals(moves: Iterable[tuple[Signal, Fraction | None, Fraction]]) -> Series:
    """Return the condition that terms have gone from old values to new ones.

    Of several, one must have arrived and the others be within their tolerance. No two sensors
    agree exactly, and a pump must not run on for the last drop of a tank that is empty.
    """
    exact: list[Series] = []
    near: list[Condition] = []
    for signal, old, new in moves:
        sides = (True, False) if old is None else (new > old,)
        slack = [bound(signal, s, new + signal.tolerance * (-1 if s else 1)) for s in sides]
        own = [] if old is None else [bound(signal, new > old, new)]
        if not all(in_range(signal, each) for each in (*own, *slack)):
            message = f"{show(signal.senses or ())} becomes {float(new):g}"
            raise input_error(f"{message}, whose reading no {signal.kind} holds", signal.place)
        near += slack
        exact += [tuple(own)] * (own != slack and bool(own) and not passes(signal, own[0], old))
    if len(near) == len(exact) == 1:
        return exact[0]
    return (*near, *([Either(tuple(exact))] if exact else []))


def sensed_parts(formula: Formula, state: State, sensors: Mapping[Fact, Signal]) -> Series:
    """Return what inputs can confirm of a formula that holds in a state.

    That is its conjuncts that are literals, and those that are linear in a sensed term. All other
    terms are taken at their values in the state.
    """
    found: list[Condition] = []
    for part in conjuncts(formula):
        if literal := as_literal(part):
            if signal := sensors.get((literal[0].predicate, *literal[0].args)):
                found += [switch(signal, literal[1])] * (signal.kind == "BOOL")
        elif isinstance(part, Comparison):
            found += _bounds(part, state, sensors)
    return tuple(dict.fromkeys(found))


def _bounds(part: Comparison, state: State, sensors: Mapping[Fact, Signal]) -> Iterator[Threshold]:
    difference = Arithmetic("-", (part.left, part.right))
    for term in ((each.function, *each.args) for each in function_terms(difference)):
        if (signal := sensors.get(term)) is None or signal.kind == "BOOL":
            continue
        if (line := _linear(difference, term, state)) is None or not line[0]:
            continue
        slope, offset = line
        sides = (
            (True, False) if part.operator == "=" else ((part.operator[0] == ">") == (slope > 0),)
        )
        for is_lower in sides:
            limit = -offset / slope + signal.tolerance * (-1 if is_lower else 1)
            threshold = bound(signal, is_lower, limit)
            if part.operator in "<>" and signal.reading(limit) == threshold.reading:
                step = 1 if threshold.is_lower else -1
                strict = Threshold(signal.name, threshold.is_lower, threshold.reading + step)
                margin = (signal.reading(value_in(state, term) or limit) - strict.reading) * step
                threshold = strict if margin >= 0 else threshold
            if in_range(signal, threshold):
                yield threshold


def _linear(amount: Amount, term: Fact, state: State) -> tuple[Fraction, Fraction] | None:
    """The slope and the offset of an amount as a function of one term, if it is linear."""
    if isinstance(amount, Fraction):
        return Fraction(0), amount
    if isinstance(amount, FunctionTerm):
        if (own := (amount.function, *amount.args)) == term:
            return Fraction(1), Fraction(0)
        return None if (value := value_in(state, own)) is None else (Fraction(0), value)
    if not isinstance(amount, Arithmetic):
        return None
    lines = [line for each in amount.operands if (line := _linear(each, term, state))]
    if len(lines) < len(amount.operands):
        return None
    (slope, offset), *rest = lines
    if amount.operator == "-" and not rest:
        return -slope, -offset
    for other_slope, other in rest:
        if amount.operator in "+-":
            sign = 1 if amount.operator == "+" else -1
            slope, offset = slope + sign * other_slope, offset + sign * other
        elif amount.operator == "*" and not (slope and other_slope):
            slope, offset = slope * other + offset * other_slope, offset * other
        elif amount.operator == "/" and other and not other_slope:
            slope, offset = slope / other, offset / other
        else:
            return None
    return slope, offset
