"""Defines formulas and amounts, and lists their parts.

Names are lower case. A term is an object's name or a `?variable`. An amount is a numeric
expression. No quantifier shadows a variable in scope, since the reader renames those that do.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from .errors import Place

OBJECT = "object"


@dataclass(frozen=True, slots=True)
class Variable:
    """A typed variable. More than one type means `either`."""

    name: str
    types: tuple[str, ...] = (OBJECT,)


@dataclass(frozen=True, slots=True)
class Atom:
    """A predicate with its arguments, which are objects or variables."""

    predicate: str
    args: tuple[str, ...] = ()
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Not:
    """The negation of a formula."""

    body: Formula


@dataclass(frozen=True, slots=True)
class And:
    """A conjunction. Without parts it is true."""

    parts: tuple[Formula, ...] = ()


@dataclass(frozen=True, slots=True)
class Or:
    """A disjunction. Without parts it is false."""

    parts: tuple[Formula, ...] = ()


@dataclass(frozen=True, slots=True)
class Imply:
    """A formula that is true unless its premise holds and its conclusion does not."""

    premise: Formula
    conclusion: Formula


@dataclass(frozen=True, slots=True)
class Exists:
    """A formula that holds for some binding of its variables."""

    variables: tuple[Variable, ...]
    body: Formula


@dataclass(frozen=True, slots=True)
class Forall:
    """A formula that holds for every binding of its variables."""

    variables: tuple[Variable, ...]
    body: Formula


@dataclass(frozen=True, slots=True)
class Comparison:
    """A comparison of two amounts by `<`, `<=`, `=`, `>=` or `>`.

    It is false if either amount is undefined.
    """

    operator: str
    left: Amount
    right: Amount
    place: Place | None = field(default=None, compare=False, repr=False)


Formula: TypeAlias = Atom | Not | And | Or | Imply | Exists | Forall | Comparison
TRUE = And()


@dataclass(frozen=True, slots=True)
class FunctionTerm:
    """A function with its arguments, which are objects or variables."""

    function: str
    args: tuple[str, ...] = ()
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Arithmetic:
    """A numeric expression with one operator.

    It applies `+`, `-`, `*` or `/` from the left. `-` of a single operand negates it.
    """

    operator: str
    operands: tuple[Amount, ...]


class Control(NamedTuple):
    """A control parameter, such as `?duration`, as it stands in a numeric expression."""

    name: str


Amount: TypeAlias = Fraction | FunctionTerm | Arithmetic | Control


def subformulas(formula: Formula, positive: bool = True) -> Iterator[tuple[Formula, bool]]:
    """Yield the formula and all formulas within it, each with its polarity.

    The polarity is true under an even number of negations.
    """
    stack = [(formula, positive)]
    while stack:
        node, sign = stack.pop()
        yield node, sign
        match node:
            case Atom() | Comparison():
                pass
            case And(parts) | Or(parts):
                stack += [(part, sign) for part in reversed(parts)]
            case Not(body):
                stack.append((body, not sign))
            case Imply(premise, conclusion):
                stack += [(conclusion, sign), (premise, not sign)]
            case Exists(_, body) | Forall(_, body):
                stack.append((body, sign))


def function_terms(amount: Amount) -> list[FunctionTerm]:
    """Return the function terms in a numeric expression, from left to right."""
    if isinstance(amount, Arithmetic):
        return [term for operand in amount.operands for term in function_terms(operand)]
    return [amount] if isinstance(amount, FunctionTerm) else []
