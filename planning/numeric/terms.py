"""Defines ground conditions and sums.

A condition has no negation above its leaves. Whatever makes an amount undefined is a condition of
its own, so a sum always has a value and nothing here can fail.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

if TYPE_CHECKING:
    from fractions import Fraction
else:  # The same class compiled, which is seven times faster and mixes with the standard one.
    from quicktions import Fraction

Exact: TypeAlias = int | Fraction


def exact(value: Exact) -> Exact:
    """Return a number as an `int` if it is whole, and otherwise as a fast fraction."""
    if value.denominator == 1:
        return value.numerator
    return value if type(value) is Fraction else Fraction(value)


def divide(top: Exact, bottom: Exact) -> Exact:
    """Return the exact quotient, or 0 if `bottom` is 0. A separate condition rules that out."""
    if not bottom:
        return 0
    return top // bottom if top % bottom == 0 else Fraction(top) / bottom


def grain(values: Iterable[Exact]) -> Exact:
    """Return the greatest number of which each value is a whole multiple, or 0 if all are 0."""
    listed = set(values)
    bottom = math.lcm(*(value.denominator for value in listed))
    return divide(math.gcd(*(int(value * bottom) for value in listed)), bottom)


@dataclass(frozen=True, slots=True)
class Slot:
    """A numeric state variable, by its index in the model."""

    index: int


@dataclass(frozen=True, slots=True)
class ControlParameter:
    """The value of one of a step's control parameters, by its index."""

    index: int


@dataclass(frozen=True, slots=True)
class Apply:
    """A nonlinear factor: a product, a quotient, a periodic item's score, or an attachment's value.

    The score, `fit`, takes a gap and a count, and is multiplied by the ideal gap. Its `data` are
    the ideal gap and the utilities. The `data` of a `call` is its index in the model's `calls`.
    """

    kind: Literal["*", "/", "fit", "call"]
    args: tuple[Sum, ...] = ()
    data: Any = None


@dataclass(frozen=True, slots=True)
class When:
    """A factor that is `amount` where the condition holds, and 0 elsewhere."""

    condition: Condition
    amount: Sum


Factor: TypeAlias = Slot | ControlParameter | Apply | When


@dataclass(frozen=True, slots=True)
class Sum:
    """A numeric expression: a constant, plus factors that each have a weight."""

    constant: Exact = 0
    terms: tuple[tuple[Factor, Exact], ...] = ()

    def __add__(self, other: Sum | Exact) -> Sum:
        if not isinstance(other, Sum):
            return Sum(exact(self.constant + other), self.terms)
        return total((self, other))

    def __sub__(self, other: Sum | Exact) -> Sum:
        return self + other * -1

    def __mul__(self, by: Exact) -> Sum:
        terms = tuple([(factor, exact(weight * by)) for factor, weight in self.terms if by])
        return Sum(exact(self.constant * by), terms)

    def weight(self, factor: Factor) -> Exact:
        """Return the weight of a factor, which is 0 if the sum lacks it."""
        return next((weight for each, weight in self.terms if each == factor), 0)


def total(sums: Iterable[Sum]) -> Sum:
    """Return the sum of several sums, with equal factors merged."""
    constant: Exact = 0
    weights: dict[Factor, Exact] = {}
    for each in sums:
        constant += each.constant
        for factor, weight in each.terms:
            weights[factor] = weights.get(factor, 0) + weight
    return Sum(exact(constant), tuple([(f, exact(w)) for f, w in weights.items() if w]))


def of(factor: Factor) -> Sum:
    """Return the sum that is just this factor."""
    return Sum(0, ((factor, 1),))


def slot(index: int) -> Sum:
    """Return the sum that is just the slot with this index."""
    return of(Slot(index))


def fit(gap: Exact, count: Exact, every: Exact, utility: tuple[Exact, ...]) -> Exact:
    """Return the score of a periodic step after `count` earlier ones, multiplied by `every`.

    It falls linearly to 0 as `gap` moves away from the ideal, `every`.
    """
    return utility[min(int(count), len(utility) - 1)] * max(0, every - abs(gap - every))


def apply(node: Apply) -> Sum:
    """Return the sum for a nonlinear factor, worked out as far as its arguments are constant."""
    if node.kind == "call":
        return of(node)
    left, right = node.args
    if node.kind == "fit":
        known = not left.terms and not right.terms
        return Sum(exact(fit(left.constant, right.constant, *node.data))) if known else of(node)
    if not right.terms:
        return left * (right.constant if node.kind == "*" else divide(1, right.constant))
    return right * left.constant if node.kind == "*" and not left.terms else of(node)


def when(condition: Condition, amount: Sum) -> Sum:
    """Return the sum that is `amount` where the condition holds, and 0 elsewhere."""
    if isinstance(condition, bool):
        return amount if condition else Sum()
    return (
        of(When(condition, amount))
        if amount.terms
        else of(When(condition, Sum(1))) * amount.constant
    )


@dataclass(frozen=True, slots=True)
class Lit:
    """The condition that the atom with this index is true, or unless `positive`, false."""

    atom: int
    positive: bool = True


@dataclass(frozen=True, slots=True)
class NumericTest:
    """The condition that a sum is at least, above or equal to 0."""

    amount: Sum
    operator: Literal[">=", ">", "="] = ">="

    def passes(self, value: Exact) -> bool:
        """Return whether the test holds when its sum has this value."""
        return (
            value > 0
            if self.operator == ">"
            else value == 0 or (value > 0 and self.operator != "=")
        )


@dataclass(frozen=True, slots=True)
class AttachmentTest:
    """The condition that a call of an attachment is true, or for a number, is defined."""

    call: int
    positive: bool = True


@dataclass(frozen=True, slots=True)
class All:
    """A conjunction of ground conditions. `every` builds one in its simplest form."""

    parts: tuple[Condition, ...]


@dataclass(frozen=True, slots=True)
class Some:
    """A disjunction of ground conditions. `some` builds one in its simplest form."""

    parts: tuple[Condition, ...]


Condition: TypeAlias = bool | Lit | NumericTest | AttachmentTest | All | Some


def test(amount: Sum, operator: Literal[">=", ">", "="] = ">=") -> Condition:
    """Return the condition that compares a sum with 0, which is a truth value for a constant."""
    made = NumericTest(amount, operator)
    return made if amount.terms else made.passes(amount.constant)


def _joined(kind: type[All | Some], parts: Iterable[Condition]) -> Condition:
    """The parts after one that decides the whole are never made."""
    neutral, found = kind is All, dict[Condition, None]()
    for part in parts:
        if isinstance(part, bool):
            if part is not neutral:
                return part
        else:
            found.update(dict.fromkeys(part.parts if isinstance(part, kind) else (part,)))
    if any(isinstance(p, Lit) and not p.positive and Lit(p.atom) in found for p in found):
        return not neutral
    return kind(tuple(found)) if len(found) > 1 else next(iter(found), neutral)


def every(parts: Iterable[Condition]) -> Condition:
    """Return the simplified conjunction of the parts. None is taken after one that is `False`."""
    return _joined(All, parts)


def some(parts: Iterable[Condition]) -> Condition:
    """Return the simplified disjunction of the parts. None is taken after one that is `True`."""
    return _joined(Some, parts)


def negate(condition: Condition) -> Condition:
    """Return the negation of a condition, pushed down to its leaves."""
    match condition:
        case bool():
            return not condition
        case Lit(index, positive) | AttachmentTest(index, positive):
            return type(condition)(index, not positive)
        case NumericTest(amount, "="):
            return Some((NumericTest(amount, ">"), NumericTest(amount * -1, ">")))
        case NumericTest(amount, operator):
            return NumericTest(amount * -1, ">" if operator == ">=" else ">=")
        case All(parts) | Some(parts):
            return (some if isinstance(condition, All) else every)(map(negate, parts))


def parts_of(condition: Condition) -> tuple[Condition, ...]:
    """Return the conjuncts of a condition. `True` has none."""
    if isinstance(condition, All):
        return condition.parts
    return () if condition is True else (condition,)


Node: TypeAlias = Condition | Sum | Factor


def walk(*roots: Node) -> Iterator[Node]:
    """Yield the nodes, and every condition, sum and factor within them."""
    stack = list(roots)
    while stack:
        yield (node := stack.pop())
        match node:
            case Sum(_, terms):
                stack += [factor for factor, _ in terms]
            case All(parts) | Some(parts) | Apply(_, parts):
                stack += parts
            case NumericTest(amount):
                stack.append(amount)
            case When(condition, amount):
                stack += (condition, amount)
            case _:
                pass


def slots_in(*roots: Node) -> set[int]:
    """Return the indices of the slots that the nodes mention."""
    return {node.index for node in walk(*roots) if isinstance(node, Slot)}


def controls_in(*roots: Node) -> set[int]:
    """Return the indices of the control parameters that the nodes mention."""
    return {node.index for node in walk(*roots) if isinstance(node, ControlParameter)}


def with_leaves(
    condition: Condition, change: Callable[[Lit | NumericTest | AttachmentTest], Condition]
) -> Condition:
    """Return a condition with `change` applied to each leaf, and simplified again."""
    match condition:
        case bool():
            return condition
        case All(parts) | Some(parts):
            return _joined(type(condition), (with_leaves(part, change) for part in parts))
        case _:
            return change(condition)


class Substitution(dict[Slot | ControlParameter | Condition, Any]):
    """Values for slots and control parameters, and truth values for `When` factors' conditions."""

    def amount(self, amount: Sum) -> Sum:
        """Return a sum with the known values put in."""
        return total([Sum(amount.constant), *(self._factor(f) * w for f, w in amount.terms)])

    def _factor(self, factor: Factor) -> Sum:
        match factor:
            case Slot() | ControlParameter():
                return Sum(self[factor]) if factor in self else of(factor)
            case When(condition, amount):
                known = self[condition] if condition in self else self.condition(condition)
                return when(known, self.amount(amount))
            case Apply(kind, args, data):
                return apply(Apply(kind, tuple(map(self.amount, args)), data))

    def condition(self, condition: Condition) -> Condition:
        """Return a condition with the known values put into its numeric tests."""
        return with_leaves(condition, self._leaf)

    def _leaf(self, leaf: Lit | NumericTest | AttachmentTest) -> Condition:
        return (
            test(self.amount(leaf.amount), leaf.operator) if isinstance(leaf, NumericTest) else leaf
        )


def degree(amount: Sum, control: int) -> int:
    """Return 0 if a sum ignores a control parameter, 1 if it is linear in it, and else more.

    Linear means linear in each state: the slope may depend on the slots.
    """

    def own(factor: Factor) -> int:
        match factor:
            case ControlParameter(index):
                return int(index == control)
            case Apply("*", (left, right)):
                return degree(left, control) + degree(right, control)
            case Apply("/", (left, right)):
                return degree(left, control) + 2 * degree(right, control)
            case When(condition, inner) if control not in controls_in(condition):
                return degree(inner, control)
            case _:
                return 2 * (control in controls_in(factor))

    return max((own(factor) for factor, _ in amount.terms), default=0)
