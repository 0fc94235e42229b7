"""Puts a temporal formula into negation normal form, and finds its independent parts.

In the normal form, `not` stands only within conditions. `eventually` is an `until`, and `always` is
a `release`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import prod

from ...language.model import TRUE, Formula, Variable
from ...language.rewriting import FALSE, all_of, any_of, negated
from ...seams.blocks import input_error
from .syntax import QUANTIFIERS, Temporal, TraceFormula, substituted

_DUALS = {"and": "or", "forall": "exists", "next": "weak-next", "until": "release"}
_DUALS |= {dual: operator for operator, dual in _DUALS.items()}
_MOST_INSTANCES = 100_000

Variables = tuple[Variable, ...]


def build(operator: str, operands: Iterable[TraceFormula]) -> TraceFormula:
    """Return the formula of an operator other than a quantifier, simplified where that is plain."""
    operands = tuple(operands)
    if operator in ("and", "or"):
        return _junction(operator, operands)
    first, last = operands[0], operands[-1]
    match operator:
        case "next" if last == FALSE:
            return FALSE
        case "weak-next" if last == TRUE:
            return TRUE
        case "until" | "release":
            idle = FALSE if operator == "until" else TRUE
            repeats = isinstance(last, Temporal) and last.operator == operator
            if last in (TRUE, FALSE, first) or first == idle or (repeats and _left(last) == first):
                return last
        case _:
            pass
    return Temporal(operator, operands)


def _left(formula: TraceFormula) -> TraceFormula:
    return formula.operands[0] if isinstance(formula, Temporal) else formula


def _junction(operator: str, operands: Iterable[TraceFormula]) -> TraceFormula:
    """The conditions among the operands become one, which stands first."""
    flat = (
        part
        for each in operands
        for part in (each.operands if _is(each, operator) else (each,))  # pyright: ignore
    )
    parts = list(dict.fromkeys(flat))
    join, neutral = (all_of, TRUE) if operator == "and" else (any_of, FALSE)
    condition = join(*(part for part in parts if not isinstance(part, Temporal)))
    temporal: list[TraceFormula] = [part for part in parts if isinstance(part, Temporal)]
    if not temporal or condition == negated(neutral):
        return condition
    kept = temporal if condition == neutral else [condition, *temporal]
    return kept[0] if len(kept) == 1 else Temporal(operator, tuple(kept))


def _is(formula: TraceFormula, operator: str) -> bool:
    return isinstance(formula, Temporal) and formula.operator == operator


def normal(formula: TraceFormula, is_positive: bool = True) -> TraceFormula:
    """Return the normal form of a formula, or else that of its negation."""
    if not isinstance(formula, Temporal):
        return formula if is_positive else negated(formula)
    operator, operands = formula.operator, formula.operands
    match operator:
        case "not":
            return normal(operands[0], not is_positive)
        case "imply":
            operator, operands = "or", (Temporal("not", operands[:1]), operands[1])
        case "eventually":
            operator, operands = "until", (TRUE, *operands)
        case "always":
            operator, operands = "release", (FALSE, *operands)
        case _:
            pass
    operator = operator if is_positive else _DUALS[operator]
    operands = tuple([normal(operand, is_positive) for operand in operands])
    if operator in QUANTIFIERS:
        return replace(formula, operator=operator, operands=operands)
    return build(operator, operands)


def expanded(
    formula: TraceFormula,
    members: Callable[[Variable], Sequence[str] | None],
    simplify: Callable[[Formula], Formula],
) -> TraceFormula:
    """Return a normal form with its quantifiers written out and its conditions simplified.

    A variable stays if it has no list of `members`. Raises `InputError` if the result is too large.
    """
    left = _MOST_INSTANCES

    def expand(node: TraceFormula) -> TraceFormula:
        nonlocal left
        if not isinstance(node, Temporal):
            return simplify(node)
        if node.operator not in QUANTIFIERS:
            return build(node.operator, [expand(operand) for operand in node.operands])
        choices = {v.name: names for v in node.variables if (names := members(v)) is not None}
        if (left := left - prod(map(len, choices.values()))) < 0:
            message = f"the temporal goal's quantifiers have over {_MOST_INSTANCES:,} instances"
            raise input_error(message, node.place, "give their variables narrower types")
        rows = (dict(zip(choices, row, strict=True)) for row in product(*choices.values()))
        instances = [expand(substituted(node.operands[0], row)) for row in rows]
        if kept := tuple(v for v in node.variables if v.name not in choices):
            instances = [replace(node, operands=(each,), variables=kept) for each in instances]
        return build("and" if node.operator == "forall" else "or", instances)

    return expand(formula)


def quantifiers_in(formula: TraceFormula) -> Iterator[Temporal]:
    """Yield the quantifiers that stand around temporal operators."""
    stack = [formula]
    while stack:
        if isinstance(node := stack.pop(), Temporal):
            stack += node.operands
            if node.operator in QUANTIFIERS:
                yield node


def factors(formula: TraceFormula) -> list[tuple[Variables, TraceFormula]]:
    """Return smaller formulas whose conjunction is this one, each with variables to bind by forall.

    For example, `(always (imply a (and F G)))` has one factor for F and one for G.
    """
    if not isinstance(formula, Temporal):
        return [((), formula)]
    operator, operands = formula.operator, formula.operands
    if operator == "and":
        return [factor for operand in operands for factor in factors(operand)]
    if operator == "forall":
        return [((*formula.variables, *more), part) for more, part in factors(operands[0])]
    if operator == "exists":
        return [((), formula)]
    split = [factors(operand) for operand in operands]
    varied = [i for i, parts in enumerate(split) if parts[1:] or parts[0][0]]
    has_variables = any(variables for parts in split for variables, _ in parts)

    def with_each(index: int) -> list[tuple[Variables, TraceFormula]]:
        return [
            (variables, build(operator, (*operands[:index], part, *operands[index + 1 :])))
            for variables, part in split[index]
        ]

    # Over no objects a forall is true, which `next` and `until` of it need not be.
    if operator in ("next", "until") and has_variables:
        return [((), formula)]
    if operator == "or" and len(varied) == 1:
        return with_each(varied[0])
    if operator in ("next", "weak-next", "release") and len(operands) - 1 in varied:
        return with_each(len(operands) - 1)
    if operator == "until" and (goals := _shared_witness([part for _, part in split[1]])):
        return [((), build(operator, (operands[0], goal))) for goal in goals]
    if operator == "until" and 0 in varied:
        return with_each(0)
    return [((), formula)]


def _shared_witness(parts: list[TraceFormula]) -> list[TraceFormula]:
    """Split what an `until` waits for into conjunctions that it may wait for one by one.

    An `eventually` that holds at a position holds at all before it, so the earliest of the
    positions at which the conjunctions hold serves them all. For `always`, the latest does.
    """
    for step, operator, first in (("next", "until", TRUE), ("weak-next", "release", FALSE)):
        bodies = [(part, _beyond(step, part)) for part in parts]
        alike = [part for part, body in bodies if _is(body, operator) and _left(body) == first]
        if alike[1:]:
            known = set(alike)
            rest = [part for part in parts if part not in known]
            return [build("and", (*rest, part)) for part in alike]
    return []


def _beyond(step: str, formula: TraceFormula) -> TraceFormula:
    while _is(formula, step):
        formula = _left(formula)
    return formula
