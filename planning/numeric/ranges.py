"""Intervals that hold each slot in every state of every plan, and what follows from them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..limits import Meter
from .model import Model, Operator
from .terms import (
    Apply,
    Exact,
    Factor,
    Knob,
    Slot,
    Sum,
    Test,
    When,
    divide,
    every,
    knobs_in,
    parts_of,
)

End = Exact | float


class Range(NamedTuple):
    """An end is exact or infinite."""

    low: End = -math.inf
    high: End = math.inf

    @property
    def is_finite(self) -> bool:
        return self.low != -math.inf and self.high != math.inf

    def meet(self, other: Range) -> Range:
        return Range(max(self.low, other.low), min(self.high, other.high))


def _times(one: End, other: End) -> End:
    return one * other if one and other else 0


def _hull(ends: Iterable[End]) -> Range:
    listed = list(ends)
    return Range(min(listed), max(listed))


class Box:
    """What is known of the slots and knobs where some tests pass."""

    def __init__(
        self, slots: Sequence[Range], tests: Sequence[Test], knobs: Sequence[bool]
    ) -> None:
        self._slots, self._own = slots, dict[Factor, Range]()
        self._facts = [test.amount for test in tests]
        self._facts += [test.amount * -1 for test in tests if test.operator == "="]
        for fact in self._facts * (1 + bool(knobs)):
            for factor, weight in fact.terms:
                room = self._plain(
                    Sum(fact.constant, tuple(t for t in fact.terms if t[0] != factor))
                )
                if room.high != math.inf:
                    end = divide(-room.high, weight)  # pyright: ignore[reportArgumentType]
                    if isinstance(factor, Knob) and knobs[factor.index]:
                        end = math.ceil(end) if weight > 0 else math.floor(end)
                    limit = Range(low=end) if weight > 0 else Range(high=end)
                    self._own[factor] = self.factor(factor).meet(limit)

    @property
    def is_empty(self) -> bool:
        return any(low > high for low, high in self._own.values())

    def factor(self, factor: Factor) -> Range:
        if factor in self._own:
            return self._own[factor]
        match factor:
            case Slot(index):
                return self._slots[index]
            case When(_, amount):
                return _hull((0, *self._plain(amount)))
            case Apply("fit", _, (ideal, utility)):
                return Range(0, ideal * max(utility))
            case Apply("*", (left, right)):
                return _hull(_times(a, b) for a in self._plain(left) for b in self._plain(right))
            case Apply("/", (left, right)) if _times(*(bottom := self._plain(right))) > 0:
                inverses = [0 if isinstance(end, float) else divide(1, end) for end in bottom]
                return _hull(_times(a, b) for a in self._plain(left) for b in inverses)
            case _:
                return Range()

    def _plain(self, amount: Sum) -> Range:
        low = high = amount.constant
        for factor, weight in amount.terms:
            least, most = self.factor(factor)
            low += weight * (least if weight > 0 else most)
            high += weight * (most if weight > 0 else least)
        return Range(low, high)

    def of(self, amount: Sum) -> Range:
        """A sum that shares a term with a test is also bounded by what is left without the test."""
        low, high = self._plain(amount)
        for fact in self._facts if len(amount.terms) > 1 else ():
            for factor, weight in amount.terms:
                if own := fact.weight(factor):
                    rest = self._plain(amount - fact * divide(weight, own))
                    if weight * own > 0:
                        low = max(low, rest.low)
                    else:
                        high = min(high, rest.high)
        return Range(low, high)


def _is_whole(amount: Sum, slots: set[int], knobs: Sequence[bool]) -> bool:
    def whole(factor: Factor) -> bool:
        match factor:
            case Slot(index):
                return index in slots
            case Knob(index):
                return knobs[index]
            case When(_, inner):
                return _is_whole(inner, slots, knobs)
            case Apply(kind, args):
                return kind == "*" and all(_is_whole(arg, slots, knobs) for arg in args)

    return amount.constant.denominator == 1 and all(
        weight.denominator == 1 and whole(factor) for factor, weight in amount.terms
    )


class Ranges:
    """`rising` slots never fall, and `falling` ones never rise."""

    def __init__(self, model: Model, meter: Meter) -> None:
        self._model, self._meter = model, meter
        self.whole = {index for index, value in enumerate(model.values) if value.denominator == 1}
        alike: dict[object, Operator] = {}
        for each in (operator for operator in model.operators if operator.updates):
            alike.setdefault((*each.tests, *each.updates.items(), each.knobs), each)
        self._movers = list(alike.values())
        while broken := {
            index
            for operator in self._movers
            for index, new in operator.updates.items()
            if index in self.whole and not _is_whole(new, self.whole, operator.knobs)
        }:
            self.whole -= broken
        self._settle()
        self.rising, self.falling = set(range(len(model.slots))), set(range(len(model.slots)))
        for operator in self._movers:
            box = self.box(operator)
            for index, step in operator.increments.items():
                low, high = box.of(step)
                self.rising -= {index} if low < 0 else set()
                self.falling -= {index} if high > 0 else set()

    def box(self, operator: Operator) -> Box:
        return Box(self.slots, self.closed(operator.tests, operator.knobs), operator.knobs)

    def closed(self, tests: Iterable[Test], knobs: Sequence[bool] = ()) -> list[Test]:
        """Among whole numbers, to be above 0 is to be 1 or more."""
        return [
            Test(test.amount - 1)
            if test.operator == ">" and _is_whole(test.amount, self.whole, knobs)
            else test
            for test in tests
        ]

    def _settle(self) -> None:
        start = self.slots = [Range(value, value) for value in self._model.values]
        for turn in range(2 * len(start) + 3):
            if (grown := self._step(self.slots)) == self.slots:
                break
            if turn > 1:
                grown = [
                    Range(
                        -math.inf if b.low < a.low else a.low,
                        math.inf if b.high > a.high else a.high,
                    )
                    for a, b in zip(self.slots, grown, strict=True)
                ]
            self.slots = grown
        for _ in range(3):
            self.slots = self._step(start)

    def _step(self, base: list[Range]) -> list[Range]:
        found = list(base)
        for operator in self._movers:
            self._meter.check()
            if not (box := self.box(operator)).is_empty:
                for index, new in operator.updates.items():
                    # A step that cannot lower a slot makes no new least value.
                    ends, (down, up) = box.of(new), box.of(operator.increments[index])
                    found[index] = _hull((*found[index], *ends[down >= 0 : 1 + (up > 0)]))
        return found

    def narrow(self, known: Mapping[int, Range]) -> None:
        self.slots = [r.meet(known.get(index, Range())) for index, r in enumerate(self.slots)]
        start = [Range(value, value) for value in self._model.values]
        self.slots = [a.meet(b) for a, b in zip(self.slots, self._step(start), strict=True)]

    def never_rises(self, amount: Sum) -> bool:
        return all(
            isinstance(factor, Slot) and factor.index in (self.falling if w > 0 else self.rising)
            for factor, w in amount.terms
        )

    def enforce_limits(self) -> None:
        """A goal's test that cannot recover must pass after every step: make it a precondition."""
        model = self._model
        tests = [p for goal in model.goals for p in parts_of(goal.condition) if isinstance(p, Test)]
        tests += [Test(t.amount * sign) for t in tests if t.operator == "=" for sign in (1, -1)]
        limits = [t for t in tests if t.operator != "=" and self.never_rises(t.amount)]
        for operator in model.operators if limits else ():
            for limit in limits:
                after = limit.amount
                for factor, weight in limit.amount.terms:
                    assert isinstance(factor, Slot)
                    after += operator.increments.get(factor.index, Sum()) * weight
                if after != limit.amount and after.terms:
                    operator.precondition = every(
                        (operator.precondition, Test(after, limit.operator))
                    )
        if limits:
            self._settle()

    def is_divisible(self, operator: Operator) -> bool:
        """Whether a step of any amount does the same as that many steps of 1."""
        knob = Knob(0)
        if operator.knobs != (True,) or operator.changes or operator.writes or self._model.watch:
            return False
        steps = operator.increments
        if any(step != Sum(0, ((knob, step.weight(knob)),)) for step in steps.values()):
            return False
        if self._model.axioms or self.box(operator).factor(knob).low < 0:
            return False
        for part in parts_of(operator.precondition):
            if not isinstance(part, Test):
                if knobs_in(part) or not self._model.read(part).isdisjoint(steps):
                    return False
                continue
            if part.operator == "=" or not all(
                isinstance(f, Slot | Knob) for f, _ in part.amount.terms
            ):
                return False
            own = part.amount.weight(knob)
            drift = sum(
                step.weight(knob) * part.amount.weight(Slot(i)) for i, step in steps.items()
            )
            is_floor = part.amount.terms == ((knob, own),) and part.passes(
                part.amount.constant + own
            )
            if not is_floor and (own > 0 or drift < own):
                return False
        return True
