"""Ground conditions and sums. A condition has no negation above its leaves, and a sum is total.

Whatever makes an amount undefined is a condition of its own, so nothing here can fail.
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
    """Whole numbers are ints, which are faster still."""
    if value.denominator == 1:
        return value.numerator
    return value if type(value) is Fraction else Fraction(value)


def divide(top: Exact, bottom: Exact) -> Exact:
    if not bottom:
        return 0
    return top // bottom if top % bottom == 0 else Fraction(top) / bottom


def grain(values: Iterable[Exact]) -> Exact:
    """The greatest number of which each is a whole multiple; 0 if all are 0."""
    listed = set(values)
    bottom = math.lcm(*(value.denominator for value in listed))
    return divide(math.gcd(*(int(value * bottom) for value in listed)), bottom)


@dataclass(frozen=True, slots=True)
class Slot:
    """A number of the state."""

    index: int


@dataclass(frozen=True, slots=True)
class Knob:
    """The amount of one of a step's control parameters."""

    index: int


@dataclass(frozen=True, slots=True)
class Apply:
    """`fit` takes a gap and a count, and its `data` are the ideal gap and the utilities.

    It is a periodic item's score times the ideal gap. The `data` of a `call` is its number.
    """

    kind: Literal["*", "/", "fit", "call"]
    args: tuple[Sum, ...] = ()
    data: Any = None


@dataclass(frozen=True, slots=True)
class When:
    """`amount` where the condition holds, and 0 elsewhere."""

    condition: Condition
    amount: Sum


Factor: TypeAlias = Slot | Knob | Apply | When


@dataclass(frozen=True, slots=True)
class Sum:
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
        return next((weight for each, weight in self.terms if each == factor), 0)


def total(sums: Iterable[Sum]) -> Sum:
    constant: Exact = 0
    weights: dict[Factor, Exact] = {}
    for each in sums:
        constant += each.constant
        for factor, weight in each.terms:
            weights[factor] = weights.get(factor, 0) + weight
    return Sum(exact(constant), tuple([(f, exact(w)) for f, w in weights.items() if w]))


def of(factor: Factor) -> Sum:
    return Sum(0, ((factor, 1),))


def slot(index: int) -> Sum:
    return of(Slot(index))


def fit(gap: Exact, count: Exact, every: Exact, utility: tuple[Exact, ...]) -> Exact:
    return utility[min(int(count), len(utility) - 1)] * max(0, every - abs(gap - every))


def apply(node: Apply) -> Sum:
    """The node, worked out as far as its arguments are known."""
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
    if isinstance(condition, bool):
        return amount if condition else Sum()
    return (
        of(When(condition, amount))
        if amount.terms
        else of(When(condition, Sum(1))) * amount.constant
    )


@dataclass(frozen=True, slots=True)
class Lit:
    atom: int
    positive: bool = True


@dataclass(frozen=True, slots=True)
class Test:
    """Compares a sum with 0."""

    amount: Sum
    operator: Literal[">=", ">", "="] = ">="

    def passes(self, value: Exact) -> bool:
        return (
            value > 0
            if self.operator == ">"
            else value == 0 or (value > 0 and self.operator != "=")
        )


@dataclass(frozen=True, slots=True)
class Ask:
    """A condition attachment is true, or a number attachment is defined."""

    call: int
    positive: bool = True


@dataclass(frozen=True, slots=True)
class All:
    parts: tuple[Condition, ...]


@dataclass(frozen=True, slots=True)
class Some:
    parts: tuple[Condition, ...]


Condition: TypeAlias = bool | Lit | Test | Ask | All | Some


def test(amount: Sum, operator: Literal[">=", ">", "="] = ">=") -> Condition:
    made = Test(amount, operator)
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
    if any(isinstance(p, Lit) and Lit(p.atom, not p.positive) in found for p in found):
        return not neutral
    return kind(tuple(found)) if len(found) > 1 else next(iter(found), neutral)


def every(parts: Iterable[Condition]) -> Condition:
    return _joined(All, parts)


def some(parts: Iterable[Condition]) -> Condition:
    return _joined(Some, parts)


def negate(condition: Condition) -> Condition:
    match condition:
        case bool():
            return not condition
        case Lit(index, positive) | Ask(index, positive):
            return type(condition)(index, not positive)
        case Test(amount, "="):
            return Some((Test(amount, ">"), Test(amount * -1, ">")))
        case Test(amount, operator):
            return Test(amount * -1, ">" if operator == ">=" else ">=")
        case All(parts) | Some(parts):
            return (some if isinstance(condition, All) else every)(map(negate, parts))


def parts_of(condition: Condition) -> tuple[Condition, ...]:
    """What must all hold."""
    if isinstance(condition, All):
        return condition.parts
    return () if condition is True else (condition,)


Node: TypeAlias = Condition | Sum | Factor


def walk(*roots: Node) -> Iterator[Node]:
    stack = list(roots)
    while stack:
        yield (node := stack.pop())
        match node:
            case Sum(_, terms):
                stack += [factor for factor, _ in terms]
            case All(parts) | Some(parts) | Apply(_, parts):
                stack += parts
            case Test(amount):
                stack.append(amount)
            case When(condition, amount):
                stack += (condition, amount)
            case _:
                pass


def slots_in(*roots: Node) -> set[int]:
    return {node.index for node in walk(*roots) if isinstance(node, Slot)}


def knobs_in(*roots: Node) -> set[int]:
    return {node.index for node in walk(*roots) if isinstance(node, Knob)}


def with_leaves(condition: Condition, change: Callable[[Lit | Test | Ask], Condition]) -> Condition:
    match condition:
        case bool():
            return condition
        case All(parts) | Some(parts):
            return _joined(type(condition), (with_leaves(part, change) for part in parts))
        case _:
            return change(condition)


class Substitution(dict[Slot | Knob | Condition, Any]):
    """Values for slots and knobs, and truth values for the conditions of `When` factors."""

    def amount(self, amount: Sum) -> Sum:
        return total([Sum(amount.constant), *(self._factor(f) * w for f, w in amount.terms)])

    def _factor(self, factor: Factor) -> Sum:
        match factor:
            case Slot() | Knob():
                return Sum(self[factor]) if factor in self else of(factor)
            case When(condition, amount):
                known = self[condition] if condition in self else self.condition(condition)
                return when(known, self.amount(amount))
            case Apply(kind, args, data):
                return apply(Apply(kind, tuple(map(self.amount, args)), data))

    def condition(self, condition: Condition) -> Condition:
        return with_leaves(condition, self._leaf)

    def _leaf(self, leaf: Lit | Test | Ask) -> Condition:
        return test(self.amount(leaf.amount), leaf.operator) if isinstance(leaf, Test) else leaf


def degree(amount: Sum, knob: int) -> int:
    """0 if the sum ignores the knob, 1 if it is linear in it in each state, and else more."""

    def own(factor: Factor) -> int:
        match factor:
            case Knob(index):
                return int(index == knob)
            case Apply("*", (left, right)):
                return degree(left, knob) + degree(right, knob)
            case Apply("/", (left, right)):
                return degree(left, knob) + 2 * degree(right, knob)
            case When(condition, inner) if knob not in knobs_in(condition):
                return degree(inner, knob)
            case _:
                return 2 * (knob in knobs_in(factor))

    return max((own(factor) for factor, _ in amount.terms), default=0)
