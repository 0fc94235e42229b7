"""Chooses the amounts of control parameters, and the yields of effect attachments."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from .machine import Amounts, Function, Machine, State
from .model import Operator
from .ranges import End, Range, Ranges
from .terms import ControlParameter, Exact, NumericTest, controls_in, degree, divide, exact

_MARGIN = Fraction(1, 1000)
"""By how much a real amount passes a strict bound."""
_FIRST_YIELDS = 32
"""How many of an effect's yields are looked at, unless a caller asks for more."""


def beyond(root: Exact, rising: bool, *, strict: bool, whole: bool) -> Exact:
    """Return the value nearest to `root`, above it if `rising` and otherwise below.

    It is an integer if `whole`, and may be `root` itself unless `strict`.
    """
    if not whole:
        return exact(root + (_MARGIN if rising else -_MARGIN) * strict)
    if strict:
        return math.floor(root) + 1 if rising else math.ceil(root) - 1
    return math.ceil(root) if rising else math.floor(root)


class AmountChooser:
    """Proposes values for an operator's control parameters in a state.

    Where `choices` leaves out a value that might apply, it sets `has_more` if higher limits would
    reach that value, and otherwise clears `complete`.
    """

    def __init__(self, machine: Machine, ranges: Ranges) -> None:
        self._machine, self._ranges = machine, ranges
        self._limits: dict[
            tuple[Operator, int], tuple[Range, list[tuple[NumericTest, Function]]]
        ] = {}
        self._boxes: dict[Operator, list[Range]] = {}
        self.complete, self.has_more = True, False

    def span(self, operator: Operator, state: State, earlier: Amounts = ()) -> Range:
        """Return the interval that the linear preconditions allow for the next control parameter.

        `earlier` has the values of those before it.
        """
        control, whole = len(earlier), operator.controls[len(earlier)]
        if (operator, control) not in self._limits:
            own = [t for t in operator.tests if max(controls_in(t), default=-1) == control]
            linear = [
                (t, self._machine.value[t.amount]) for t in own if degree(t.amount, control) == 1
            ]
            is_last = control + 1 == len(operator.controls) and len(linear) == len(own)
            box = Range() if is_last else self._box(operator)[control]
            self._limits[operator, control] = box, linear
        (low, high), linear = self._limits[operator, control]
        open_low = open_high = None  # The strict bounds on a real amount.
        for test, value in linear:
            base = value(*state, (*earlier, 0))
            if slope := value(*state, (*earlier, 1)) - base:
                if whole and test.operator == ">=":  # The common case, without a fraction.
                    if slope > 0:
                        low = max(low, -(base // slope))
                    else:
                        high = min(high, base // -slope)
                    continue
                root, strict = divide(-base, slope), test.operator == ">"
                if slope > 0 or test.operator == "=":
                    low = max(low, beyond(root, True, strict=strict and whole, whole=whole))
                    open_low = low if strict and not whole and root == low else open_low
                if slope < 0 or test.operator == "=":
                    high = min(high, beyond(root, False, strict=strict and whole, whole=whole))
                    open_high = high if strict and not whole and root == high else open_high
        if open_low != low and open_high != high:
            return Range(low, high)
        # The margin must leave room in a narrow interval, or a plan would be lost.
        room = high - low
        margin = _MARGIN if isinstance(room, float) or room <= 0 else min(_MARGIN, divide(room, 4))
        return Range(low + margin * (open_low == low), high - margin * (open_high == high))

    def _box(self, operator: Operator) -> list[Range]:
        """What each control parameter may be in any state."""
        if operator not in self._boxes:
            box = self._ranges.box(operator)
            self._boxes[operator] = [
                box.factor(ControlParameter(i)) for i in range(len(operator.controls))
            ]
        return self._boxes[operator]

    def least(self, operator: Operator, state: State) -> Amounts:
        """Return values near 0 with which the operator applies, if there are any.

        Otherwise they are the values nearest to 0 within its bounds.
        """
        step = self._machine.step[operator]
        for count, amounts in enumerate(self.choices(operator, state, 8)):
            if step(*state, amounts):
                return amounts
            if count > 200:
                break
        return (*map(_nearest, self._box(operator)), *(0,) * len(operator.writes))

    def choices(
        self,
        operator: Operator,
        state: State,
        most: int,
        yields: int = _FIRST_YIELDS,
        earlier: Amounts = (),
    ) -> Iterator[Amounts]:
        """Yield ways to fill in an operator's control parameters and attachment yields.

        Each parameter gets about `most` values, and each effect its first `yields`. Not every
        choice need apply.
        """
        at = len(earlier)
        if at == len(operator.controls) + len(operator.writes):
            yield earlier
            return
        if at < len(operator.controls):
            values = self._values(self.span(operator, state, earlier), operator.controls[at], most)
        else:
            values = self._yields(operator, state, earlier, yields)
        for value in values:
            yield from self.choices(operator, state, most, yields, (*earlier, value))

    def _values(self, span: Range, whole: bool, most: int) -> Iterator[Exact]:
        low, high = span
        if low > high:
            return
        self.complete &= low == high or (whole and span.is_finite)
        self.has_more |= whole and span.is_finite and high - low >= most
        first = _nearest(span)
        near = (first + sign * offset for offset in range(most) for sign in (1, -1))
        ends = [end for end in span if not isinstance(end, float)]
        middle = [divide(sum(ends), 2)] if len(ends) == 2 and not whole else []
        yield from dict.fromkeys(x for x in (*near, *ends, *middle) if low <= x <= high)

    def _yields(
        self, operator: Operator, state: State, earlier: Amounts, most: int
    ) -> Iterator[int]:
        machine, (guard, call) = (
            self._machine,
            operator.writes[len(earlier) - len(operator.controls)],
        )
        assert machine.attachment_calls
        if not machine.holds[operator.precondition](*state, earlier):
            return
        if not machine.holds[guard](*state, earlier):
            yield 0
            return
        for index in range(most):
            if (found := machine.attachment_calls.yielded(call, index, *state)) is False:
                return
            if found is not True:
                yield index
        self.has_more = True


def _nearest(span: Range) -> Exact:
    nearest: End = min(max(0, span.low), span.high)
    return 0 if isinstance(nearest, float) else nearest
