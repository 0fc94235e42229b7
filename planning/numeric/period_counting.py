"""Counts operators in each period of a clock, so that windows and refills tighten a bound.

Plain operator counts would let the last day's downlink make room for the first day's data. Here
the steps are split by the value that the clock has before them. Each resource must be within its
range at the end of every period, and the steps of a period must fit into it.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from .model import NumericModel, Operator
from .operator_counting import OperatorCounting
from .ranges import End, IntervalBox, Range, Ranges
from .terms import ControlParameter, Exact, Lit, Slot, Sum, parts_of

_FEWEST_WINDOWS = 20
_MOST_PERIODS = 400
_WINDOWS_A_PERIOD = 16
_MOST_COLUMNS = 60_000


def count_by_period(counting: OperatorCounting, model: NumericModel, ranges: Ranges) -> None:
    """Add the periods of the clock for which most operators have a window, if there are enough."""
    windows = Counter[int]()
    for operator, box in counting.boxes.items():
        for index in ranges.rising.intersection(operator.updates):
            own = _window(operator, box, index)
            windows[index] += not box.is_empty and own.is_finite and own.low > model.values[index]
    if windows and (most := windows.most_common(1)[0])[1] >= _FEWEST_WINDOWS:
        _Periods(counting, model, ranges, most[0]).add()


def _window(operator: Operator, box: IntervalBox, clock: int) -> Range:
    """When a step may start. One that sets the clock is taken to start as late as it can."""
    span, new = box.factor(Slot(clock)), operator.updates.get(clock)
    return Range(span.high, span.high) if new and not new.terms and span.is_finite else span


class _Periods:
    def __init__(
        self,
        counting: OperatorCounting,
        model: NumericModel,
        ranges: Ranges,
        clock: int,
    ) -> None:
        self._counting, self._model, self._ranges, self._clock = counting, model, ranges, clock
        self._boxes = {o: box for o, box in counting.boxes.items() if not box.is_empty}
        self._spans = {o: _window(o, box, clock) for o, box in self._boxes.items()}
        first = model.values[clock]
        opens = sorted(low for low, _ in self._spans.values() if low > first)
        self._timed = [
            operator
            for operator, (low, high) in self._spans.items()
            if low > first or 2 * (high - first) < opens[-1] - first
        ]
        sides = [
            (index, sign)
            for index, (low, high) in enumerate(ranges.slots)
            for sign, end in ((1, high), (-1, -low))
            if end < math.inf and index != clock
            if index not in (ranges.falling if sign > 0 else ranges.rising)
        ]
        self._sides: list[tuple[int, int]] = []
        """The slots, each with a direction, that most steps with a window push towards a limit."""
        refills: set[End] = set()
        for side in sides:
            steps = {o: self._lowest(o, *side) for o in self._timed if side[0] in o.updates}
            if 2 * sum(step > 0 for step in steps.values()) > len(steps):
                self._sides.append(side)
                refills.update(self._spans[o].low for o, step in steps.items() if step < 0)
        stride = max(_WINDOWS_A_PERIOD, math.ceil(len(opens) / _MOST_PERIODS))
        cuts = sorted(refills)[:: 1 + len(refills) // _MOST_PERIODS]
        self._starts: list[End] = sorted({first, *opens[stride::stride], *cuts})
        self._rows: dict[tuple[int, int], list[dict[int, Exact]]] = {
            side: [defaultdict(int) for _ in self._starts] for side in (*self._sides, (clock, 1))
        }
        """For a slot and a direction, the least that each period's columns move it that way."""

    def _periods(self, operator: Operator) -> range:
        low, high = self._spans[operator]
        return range(bisect_right(self._starts, low) - 1, bisect_right(self._starts, high))

    def _least(self, operator: Operator, index: int, sign: int) -> tuple[End, dict[int, Exact]]:
        """The least by which a step moves a slot: a constant, and the weights of its amounts."""
        step = operator.increments.get(index, Sum()) * sign
        weights = {f.index: w for f, w in step.terms if isinstance(f, ControlParameter)}
        rest = tuple(term for term in step.terms if not isinstance(term[0], ControlParameter))
        return self._boxes[operator].of(Sum(step.constant, rest)).low, weights

    def _lowest(self, operator: Operator, index: int, sign: int) -> End:
        """The least by which a step moves a slot, whatever its amounts."""
        if operator not in self._boxes or (step := operator.increments.get(index)) is None:
            return 0
        return self._boxes[operator].of(step * sign).low

    def add(self) -> None:
        """An operator without a window is counted only if it gives back what the others use.

        Leaving out the rest can only make more room.
        """
        known = set(self._timed)
        refills = [
            o
            for o in self._boxes
            if o not in known and any(self._lowest(o, *side) < 0 for side in self._sides)
        ]
        counted = self._timed + refills
        if sum(len(self._periods(operator)) for operator in counted) > _MOST_COLUMNS:
            return
        columns = {operator: self._split(operator) for operator in counted}
        longest = max((self._longest(operator) for operator in counted), default=0)
        longest = max(longest, self._count_entries(columns))
        for index, sign in self._sides:
            low, high = self._ranges.slots[index]
            ends = (low, high) if sign > 0 else (-high, -low)
            self._chain((index, sign), [ends] * len(self._starts))
        last = self._ranges.slots[self._clock].high
        ends = [(start, min(start + longest, last)) for start in self._starts[1:]]
        self._chain((self._clock, 1), [*ends, (self._starts[-1], last)])

    def _longest(self, operator: Operator) -> End:
        low, high = self._boxes[operator].of(operator.increments.get(self._clock, Sum()))
        new = operator.updates.get(self._clock)
        return low if new and not new.terms else high

    def _split(self, operator: Operator) -> dict[int, int]:
        """Return a column for the operator's count in each period of its window."""
        counting, box = self._counting, self._boxes[operator]
        columns = {period: counting.column(0, math.inf) for period in self._periods(operator)}
        counting.row(dict.fromkeys(columns.values(), 1) | {counting.uses[operator]: -1}, 0, 0)
        spans = [box.factor(ControlParameter(i)) for i in range(len(operator.controls))]
        amounts = {p: [counting.summed(own, span) for span in spans] for p, own in columns.items()}
        for i, whole in enumerate(counting.amounts[operator]):
            counting.row({own[i]: 1 for own in amounts.values()} | {whole: -1}, 0, 0)
        for side in (*self._sides, (self._clock, 1)):
            constant, weights = self._least(operator, *side)
            for period, column in columns.items():
                row = self._rows[side][period]
                if isinstance(constant, float):
                    row[counting.column(-math.inf, 0)] += 1
                elif constant:
                    row[column] += constant
                for i, weight in weights.items():
                    row[amounts[period][i]] += weight
        return columns

    def _chain(self, side: tuple[int, int], ends: Iterable[tuple[End, End]]) -> None:
        """The level after each period, within its `ends`, is at least that before and its steps."""
        counting, start = self._counting, self._model.values[side[0]] * side[1]
        before = counting.column(start, start)
        for row, (low, high) in zip(self._rows[side], ends, strict=True):
            after = counting.column(low, high)
            counting.row({**row, before: 1, after: -1}, high=0)
            before = after

    def _count_entries(self, columns: dict[Operator, dict[int, int]]) -> End:
        """Charge each period for the positions that its steps need, and return the longest entry.

        Of a group of atoms that exclude each other, one may hold when the period begins. Any other
        that is needed must be added within it, which takes at least what its cheapest adder does.
        """
        counting, longest = self._counting, 0
        users: dict[int, list[Operator]] = defaultdict(list)
        for operator in filter(counting.once.__contains__, columns):
            for part in parts_of(operator.precondition):
                if isinstance(part, Lit) and part.positive:
                    users[part.atom].append(operator)
        charged = set(columns)
        for group in _exclusive_groups(self._model, users):
            adders = {operator for atom in group for operator in counting.adders[atom]}
            if not charged.isdisjoint(adders):
                continue
            charged |= adders
            held: list[dict[int, int]] = [{} for _ in self._starts]
            for atom in sorted(group & users.keys()):
                prices = {
                    side: min((self._lowest(o, *side) for o in counting.adders[atom]), default=0)
                    for side in (*self._sides, (self._clock, 1))
                }
                longest = max(longest, prices[self._clock, 1])
                ways: dict[int, dict[int, int]] = {}
                for operator in users[atom]:
                    for period, column in columns[operator].items():
                        if period not in ways:
                            entry, carried = counting.column(0, 1), counting.column(0, 1)
                            ways[period], held[period][carried] = {entry: -1, carried: -1}, 1
                            for side, price in prices.items():
                                self._rows[side][period][entry] += max(price, 0)  # pyright: ignore[reportArgumentType]
                        counting.row({column: 1, **ways[period]}, high=0)
            for row in filter(None, held):
                counting.row(row, high=1)
        return longest


def _exclusive_groups(model: NumericModel, wanted: Iterable[int]) -> Iterator[set[int]]:
    """Yield the sets of atoms, around the wanted ones, of which no state has more than one."""
    changers: dict[int, list[tuple[set[int], set[int]]]] = defaultdict(list)
    for operator in model.operators:
        adds = {atom for change in operator.changes for atom in change.adds}
        sure = (
            a for change in operator.changes if change.condition is True for a in change.deletes
        )
        needs = parts_of(operator.precondition)
        consumed = {atom for atom in sure if Lit(atom) in needs}
        for atom in adds | consumed:
            changers[atom].append((adds, consumed))
    seen = {atom for stratum in model.axioms for atom, _ in stratum}
    seen.update(atom for change in model.watch for atom in change.adds)
    for start in wanted:
        group, predicate = [start], model.atoms[start][0]
        if start in seen:
            continue
        seen.add(start)
        for atom in group:
            for adds, consumed in changers[atom]:
                new = sorted(a for a in (adds | consumed) - seen if model.atoms[a][0] == predicate)
                seen.update(new)
                group += new
        members = set(group)
        if len(members & model.init) <= 1 < len(members) and all(
            len(adds & members) <= min(len(consumed & members), 1)
            for atom in group
            for adds, consumed in changers[atom]
        ):
            yield members
