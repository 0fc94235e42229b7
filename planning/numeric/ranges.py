"""Finds an interval that holds each slot in every state of every plan, and what follows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..limits import Meter
from .model import NumericModel, Operator
from .terms import (
    Apply,
    ControlParameter,
    Exact,
    Factor,
    NumericTest,
    Slot,
    Sum,
    When,
    controls_in,
    divide,
    every,
    negate,
    parts_of,
    total,
)

End = Exact | float

_MOST_CASES = 4


class Range(NamedTuple):
    """A closed interval. Each end is an exact number or an infinite float."""

    low: End = -math.inf
    high: End = math.inf

    @property
    def is_finite(self) -> bool:
        """Whether both ends are finite."""
        return self.low != -math.inf and self.high != math.inf

    def meet(self, other: Range) -> Range:
        """Return the intersection of two intervals. If it is empty, `low` is above `high`."""
        return Range(max(self.low, other.low), min(self.high, other.high))


def _times(one: End, other: End) -> End:
    return one * other if one and other else 0


def _hull(ends: Iterable[End]) -> Range:
    listed = list(ends)
    return Range(min(listed), max(listed))


class IntervalBox:
    """The intervals of the slots and control parameters in the states where some tests pass."""

    def __init__(
        self, slots: Sequence[Range], tests: Sequence[NumericTest], controls: Sequence[bool]
    ) -> None:
        self._slots, self._own = slots, dict[Factor, Range]()
        self._tests, self._controls = tests, controls
        self._facts = [test.amount for test in tests]
        self._facts += [test.amount * -1 for test in tests if test.operator == "="]
        for fact in self._facts * (1 + bool(controls)):
            for factor, weight in fact.terms:
                room = self._plain(
                    Sum(fact.constant, tuple(t for t in fact.terms if t[0] != factor))
                )
                if room.high != math.inf:
                    end = divide(-room.high, weight)  # pyright: ignore[reportArgumentType]
                    if isinstance(factor, ControlParameter) and controls[factor.index]:
                        end = math.ceil(end) if weight > 0 else math.floor(end)
                    limit = Range(low=end) if weight > 0 else Range(high=end)
                    self._own[factor] = self.factor(factor).meet(limit)

    @property
    def is_empty(self) -> bool:
        """Whether the intervals show that the tests cannot all pass."""
        return any(low > high for low, high in self._own.values())

    def factor(self, factor: Factor) -> Range:
        """Return an interval that holds one factor of a sum."""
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
        """Return an interval that holds a sum.

        If the sum shares a term with a test, the difference between the two tightens it.
        """
        if len(amount.terms) > 1 and (cases := self._by_cases(amount)):
            return cases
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

    def _by_cases(self, amount: Sum) -> Range | None:
        """Split on a test and its opposite, for effects like "send this much, or else all"."""
        tests = [f.condition for f, _ in amount.terms if isinstance(f, When)]
        if not 0 < len(tests) <= _MOST_CASES or not isinstance(test := tests[0], NumericTest):
            return None
        if not isinstance(opposite := negate(test), NumericTest):
            return None
        ends: list[End] = []
        for true, false in ((test, opposite), (opposite, test)):
            if not (box := IntervalBox(self._slots, [*self._tests, true], self._controls)).is_empty:
                ends += box.of(_in_case(amount, true, false))
        return _hull(ends) if ends else None


def _in_case(amount: Sum, true: NumericTest, false: NumericTest) -> Sum:
    """What a sum comes to where one test passes and the other fails."""
    rest, parts = list[tuple[Factor, Exact]](), list[Sum]()
    for factor, weight in amount.terms:
        if isinstance(factor, When) and factor.condition == true:
            parts.append(factor.amount * weight)
        elif not (isinstance(factor, When) and factor.condition == false):
            rest.append((factor, weight))
    return total([Sum(amount.constant, tuple(rest)), *parts])


def _is_whole(amount: Sum, slots: set[int], controls: Sequence[bool]) -> bool:
    def whole(factor: Factor) -> bool:
        match factor:
            case Slot(index):
                return index in slots
            case ControlParameter(index):
                return controls[index]
            case When(_, inner):
                return _is_whole(inner, slots, controls)
            case Apply(kind, args):
                return kind == "*" and all(_is_whole(arg, slots, controls) for arg in args)

    return amount.constant.denominator == 1 and all(
        weight.denominator == 1 and whole(factor) for factor, weight in amount.terms
    )


class Ranges:
    """The result of interval analysis on a model.

    `slots` has an interval for each slot. The slots in `whole` are always integers. Those in
    `rising` never fall, and those in `falling` never rise.
    """

    def __init__(self, model: NumericModel, meter: Meter) -> None:
        self._model, self._meter = model, meter
        self.whole = {index for index, value in enumerate(model.values) if value.denominator == 1}
        alike: dict[object, Operator] = {}
        # Operators that share their numbers are told apart by identity, which is quicker.
        shared = {(id(o.updates), *map(id, o.tests)): o for o in model.operators if o.updates}
        for each in shared.values():
            alike.setdefault((*each.tests, *each.updates.items(), each.controls), each)
        self._movers = list(alike.values())
        while broken := {
            index
            for operator in self._movers
            for index, new in operator.updates.items()
            if index in self.whole and not _is_whole(new, self.whole, operator.controls)
        }:
            self.whole -= broken
        self._last_step: tuple[list[Range] | None, list[list[End]]] = None, []
        self._settle()
        self.rising, self.falling = set(range(len(model.slots))), set(range(len(model.slots)))
        for operator in self._movers:
            box = self.box(operator)
            for index, step in operator.increments.items():
                low, high = box.of(step)
                self.rising -= {index} if low < 0 else set()
                self.falling -= {index} if high > 0 else set()

    def box(self, operator: Operator) -> IntervalBox:
        """Return the intervals that hold wherever an operator's numeric preconditions do."""
        return IntervalBox(
            self.slots, self.closed(operator.tests, operator.controls), operator.controls
        )

    def closed(
        self, tests: Iterable[NumericTest], controls: Sequence[bool] = ()
    ) -> list[NumericTest]:
        """Return the tests, with `> 0` turned into `>= 1` where the sum is always an integer."""
        return [
            NumericTest(test.amount - 1)
            if test.operator == ">" and _is_whole(test.amount, self.whole, controls)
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
            if (narrowed := self._step(start)) == self.slots:
                break
            self.slots = narrowed

    def _step(self, base: list[Range]) -> list[Range]:
        if self._last_step[0] != self.slots:
            self._last_step = self.slots, self._reached()
        reached = self._last_step[1]
        return [_hull((*own, *more)) for own, more in zip(base, reached, strict=True)]

    def _reached(self) -> list[list[End]]:
        """For each slot, the ends of what one step can make of the present intervals."""
        found: list[list[End]] = [[] for _ in self.slots]
        for operator in self._movers:
            self._meter.check()
            if not (box := self.box(operator)).is_empty:
                for index, new in operator.updates.items():
                    # A step that cannot lower a slot makes no new least value.
                    ends, (down, up) = box.of(new), box.of(operator.increments[index])
                    found[index] += ends[down >= 0 : 1 + (up > 0)]
        return found

    def narrow(self, known: Mapping[int, Range]) -> None:
        """Tighten the intervals with bounds that were proved elsewhere, given by slot."""
        self.slots = [r.meet(known.get(index, Range())) for index, r in enumerate(self.slots)]
        start = [Range(value, value) for value in self._model.values]
        self.slots = [a.meet(b) for a, b in zip(self.slots, self._step(start), strict=True)]

    def never_rises(self, amount: Sum) -> bool:
        """Return whether it is known that no step increases a sum."""
        return all(
            isinstance(factor, Slot) and factor.index in (self.falling if w > 0 else self.rising)
            for factor, w in amount.terms
        )

    def enforce_limits(self) -> None:
        """Make a precondition of each numeric goal that, once false, can never become true again.

        With campaigns, the same is done for each inequality that must always hold. This changes the
        model's operators.
        """
        model = self._model
        tests = [
            p
            for goal in model.goals
            for p in parts_of(goal.condition)
            if isinstance(p, NumericTest)
        ]
        tests += [
            NumericTest(t.amount * sign) for t in tests if t.operator == "=" for sign in (1, -1)
        ]
        limits = [t for t in tests if t.operator != "=" and self.never_rises(t.amount)]
        limits += self._invariants() if model.goal_sets else ()
        known: dict[int, list[NumericTest]] = {}
        for operator in model.operators if limits else ():
            if (key := id(operator.updates)) not in known:
                known[key] = [test for limit in limits for test in self._kept_by(operator, limit)]
            if known[key]:
                operator.precondition = every((operator.precondition, *known[key]))
        if limits:
            self._last_step = None, []
            self._settle()

    def _invariants(self) -> list[NumericTest]:
        """The linear inequalities that a constraint asks of every state."""
        fatal = set(self._model.fatal)
        kept = (negate(c.condition) for c in self._model.watch if fatal.intersection(c.adds))
        return [
            test
            for test in (part for condition in kept for part in parts_of(condition))
            if isinstance(test, NumericTest) and test.operator != "="
            if all(isinstance(factor, Slot) for factor, _ in test.amount.terms)
        ]

    def _kept_by(self, operator: Operator, limit: NumericTest) -> list[NumericTest]:
        """The test that a limit still holds after an operator, if that can break it."""
        change = Sum()
        for factor, weight in limit.amount.terms:
            assert isinstance(factor, Slot)
            change += operator.increments.get(factor.index, Sum()) * weight
        least = self.box(operator).of(change).low if change.terms else change.constant
        after = limit.amount + change
        return [NumericTest(after, limit.operator)] if least < 0 and after.terms else []

    def is_divisible(self, operator: Operator) -> bool:
        """Return whether a step of any amount does the same as that many steps of 1."""
        control = ControlParameter(0)
        if operator.controls != (True,) or operator.changes or operator.writes or self._model.watch:
            return False
        steps = operator.increments
        if any(step != Sum(0, ((control, step.weight(control)),)) for step in steps.values()):
            return False
        if self._model.axioms or self.box(operator).factor(control).low < 0:
            return False
        for part in parts_of(operator.precondition):
            if not isinstance(part, NumericTest):
                if controls_in(part) or not self._model.read(part).isdisjoint(steps):
                    return False
                continue
            if part.operator == "=" or not all(
                isinstance(f, Slot | ControlParameter) for f, _ in part.amount.terms
            ):
                return False
            own = part.amount.weight(control)
            drift = sum(
                step.weight(control) * part.amount.weight(Slot(i)) for i, step in steps.items()
            )
            is_floor = part.amount.terms == ((control, own),) and part.passes(
                part.amount.constant + own
            )
            if not is_floor and (own > 0 or drift < own):
                return False
        return True
