"""Defines temporal formulas, whose leaves are ordinary conditions, and writes them as text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

from ...language.formulas import substitute
from ...language.model import TRUE, Formula, Variable
from ...language.rewriting import FALSE
from ...seams.blocks import Place, write_formula

QUANTIFIERS = ("forall", "exists")


@dataclass(frozen=True)
class Temporal:
    """A formula with a temporal operator at its top or within it.

    `operator` is the word that PDDL has, and `variables` are those of a quantifier. The negation
    normal form also has `weak-next` and `release`, the duals of `next` and `until`.
    """

    operator: str
    operands: tuple[TraceFormula, ...]
    variables: tuple[Variable, ...] = ()
    place: Place | None = field(default=None, compare=False, repr=False)

    @cached_property
    def _hash(self) -> int:
        return hash((self.operator, self.operands, self.variables))

    def __hash__(self) -> int:
        return self._hash


TraceFormula: TypeAlias = "Temporal | Formula"
"""A formula that is true or false at a position of a trace. A condition reads that one state."""


def conditions_in(formula: TraceFormula) -> Iterator[Formula]:
    """Yield the largest parts of a formula that have no temporal operator, from left to right."""
    stack = [formula]
    while stack:
        if isinstance(node := stack.pop(), Temporal):
            stack += reversed(node.operands)
        else:
            yield node


def substituted(formula: TraceFormula, binding: Mapping[str, str]) -> TraceFormula:
    """Return the formula with each variable that is in `binding` replaced by its value."""
    if not isinstance(formula, Temporal):
        return substitute(formula, binding)
    return replace(formula, operands=tuple([substituted(f, binding) for f in formula.operands]))


def text(formula: TraceFormula, longest: int = 200) -> str:
    """Return a formula as PDDL on one line, cut short after `longest` characters."""
    whole = _text(formula)
    return whole if len(whole) <= longest else whole[:longest] + " ...)"


def _text(formula: TraceFormula) -> str:
    if not isinstance(formula, Temporal):
        return write_formula(formula)
    operator, operands = formula.operator, formula.operands
    if (operator, operands[0]) in (("until", TRUE), ("release", FALSE)):
        operator, operands = "eventually" if operator == "until" else "always", operands[1:]
    if formula.variables:
        operator += f" ({' '.join(f'{v.name} - {_type(v)}' for v in formula.variables)})"
    return f"({operator} {' '.join([_text(operand) for operand in operands])})"


def _type(variable: Variable) -> str:
    return f"(either {' '.join(variable.types)})" if variable.types[1:] else variable.types[0]
