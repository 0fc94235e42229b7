"""Merges equal states, and drops those that are worse than another in every way."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

from ..numeric.model import NumericModel, Operator
from ..numeric.ranges import Ranges
from ..numeric.terms import Exact, NumericTest, Slot, Sum, divide, grain, slot, total, walk
from ..search.space import mask

_PACE, _RANKS_A_STEP = 2**16, 16


def better_ways(model: NumericModel) -> dict[int, int]:
    """1 or -1 for each slot of which more, or less, is never worse, such as a battery.

    Whatever can follow a state can follow one that differs only by being better in these slots.
    """
    ways: dict[int, set[int]] = defaultdict(set)
    needs = [each.precondition for each in model.operators] + [g.condition for g in model.goals]
    tests = [node for node in walk(*needs) if isinstance(node, NumericTest)]
    barred = model.read(*(test for test in tests if test.operator == "="))
    for amount in (*(test.amount for test in tests), model.cost * -1):
        for factor, weight in amount.terms:
            if isinstance(factor, Slot):
                ways[factor.index].add(1 if weight > 0 else -1)
            else:
                barred |= model.read(factor)
    for operator in model.operators:
        barred |= model.read(*operator.conditions()[1:])
        for index, new in operator.updates.items():
            is_reset = not new.terms and not model.cost.weight(Slot(index))
            barred |= set() if is_reset else model.read(operator.increments[index])
    barred |= model.read(*(goal.condition for _, goals in model.goal_sets for goal in goals))
    barred |= model.read(*(body for stratum in model.axioms for _, body in stratum))
    barred |= model.read(*(change.condition for change in model.watch))
    barred |= model.seen_by_plugins() | {cadence.count for cadence in model.cadences}
    return {index: min(way) for index, way in ways.items() if len(way) == 1 and index not in barred}


class Fronts:
    """The states that no other dominates, in one Pareto front for all that agree on the rest.

    `admit(bits, numbers)` gives a new state's entry and its front, or `None` if the state is equal
    to or worse than a known one. `spent(numbers)` grows along every path. Both are compiled for the
    model, since a search spends most of its time in them. States are compared by their resources,
    and `by_value` also by what they have earned and paid.
    """

    def __init__(self, model: NumericModel, ranges: Ranges, *, by_value: bool) -> None:
        ways, tallies = better_ways(model), model.tallies()
        self._model = model
        self._resources = {index: way for index, way in ways.items() if index not in tallies}
        self._kept = [i for i in range(len(model.slots)) if i not in tallies and i not in ways]
        self._levels = _levels(model, tallies, self._resources) if by_value else []
        self._fronts: dict[object, list[object]] = {}
        self._names: dict[str, Any] = {"fronts": self._fronts, "get": self._fronts.get}
        count = max(len(self._resources) + bool(self._levels), 1)
        self._own, self._rival = (", ".join(f"{x}{i}" for i in range(count)) for x in "xy")
        wins, self._loses = (
            " and ".join(f"x{i} {sign} y{i}" for i in range(count)) for sign in (">=", "<=")
        )
        pace = Sum(0, tuple((Slot(index), weight) for index, weight in _pace(model, ranges)))
        source = f"""
def admit(b, v):
    {self._own} = entry = {self._entry({})}
    if (front := get(key := {self._key("b", {})})) is None:
        front = fronts[key] = [entry]
        return entry, front
    for {self._rival} in front:
        if {self._loses}: return None
    front[:] = [({self._rival}) for {self._rival} in front if not ({wins})]
    front.append(entry)
    return entry, front
def spent(v):
    return ({self._text(pace)}) // {_PACE // _RANKS_A_STEP}
"""
        exec(source, self._names)
        self.admit: Callable[..., Any] = self._names["admit"]
        self.spent: Callable[..., int] = self._names["spent"]

    def __len__(self) -> int:
        return len(self._fronts)

    def sieve(
        self, operators: Sequence[Operator], masks: Sequence[tuple[int, int]]
    ) -> Callable[[int, Any], list[Operator]]:
        """A function of a state that gives the operators that may lead to one which is admitted.

        `masks` has the atoms that each tests, and those that it needs true. Most successors are
        dominated, and where an operator is linear that is seen here without making the state.
        """
        model, lines = self._model, ["def sift(b, v):", " found = []"]
        for operator, (tested, true) in zip(operators, masks, strict=True):
            tests = [f"b & {tested:#x} == {true:#x}"] + [
                f"{self._text(Sum(0, amount.terms))} {'==' if sign == '=' else sign}"
                f" {self._name(-amount.constant)}"
                for amount, sign in ((test.amount, test.operator) for test in operator.tests)
                if _is_linear(amount)
            ]
            lines.append(f" if {' and '.join(tests)}:")
            keep, changes = f"found.append({self._name(operator)})", operator.changes
            if (
                any((model.axioms, model.watch, operator.controls, operator.writes))
                or any(change.condition is not True for change in changes)
                or not all(map(_is_linear, operator.updates.values()))
            ):
                lines.append(f"  {keep}")
                continue
            adds = mask(atom for change in changes for atom in change.adds)
            deletes = mask(atom for change in changes for atom in change.deletes)
            bits = f"b & {~deletes:#x} | {adds:#x}" if deletes else f"b | {adds:#x}"
            lines += [
                f"  {self._own} = {self._entry(operator.updates)}",
                f"  for {self._rival} in get({self._key(bits, operator.updates)}, ()):",
                f"   if {self._loses}: break",
                f"  else: {keep}",
            ]
        exec("\n".join([*lines, " return found"]), self._names)
        return self._names["sift"]

    def _key(self, bits: str, updates: Mapping[int, Sum]) -> str:
        parts = [bits, *(self._text(updates.get(index, slot(index))) for index in self._kept)]
        return f"({', '.join(parts + ['v[-1]'] * bool(self._model.calls))})"

    def _entry(self, updates: Mapping[int, Sum]) -> str:
        def after(weights: Mapping[int, Exact]) -> str:
            return self._text(total(updates.get(i, slot(i)) * w for i, w in weights.items()))

        value = [f"({', '.join(map(after, self._levels))})"] if self._levels else []
        return ", ".join(value + [after({i: way}) for i, way in self._resources.items()]) or "0"

    def _name(self, value: object) -> str:
        if isinstance(value, int):
            return hex(value)
        self._names[name := f"c{len(self._names)}"] = value
        return name

    def _text(self, amount: Sum) -> str:
        """A linear sum as Python."""
        terms = [
            f"v[{factor.index}]" + f" * {self._name(weight)}" * (weight != 1)
            for factor, weight in amount.terms
            if isinstance(factor, Slot)
        ]
        terms += [self._name(amount.constant)] if amount.constant or not terms else []
        return f"sum([{', '.join(terms)}])" if terms[50:] else " + ".join(terms)


def _is_linear(amount: Sum) -> bool:
    return all(isinstance(factor, Slot) for factor, _ in amount.terms)


def _levels(
    model: NumericModel, tallies: set[int], resources: Mapping[int, int]
) -> list[dict[int, Exact]]:
    """The parts of the value in which states of a front differ, unless their resources tell."""
    levels: list[dict[int, Exact]] = []
    for priority in model.priorities:
        own = [each for each in model.cadences if each.campaign.priority == priority]
        unit = grain(divide(1, each.every) for each in own)
        levels.append({each.score: divide(divide(1, each.every), unit) for each in own})
    paid = {factor.index: -w for factor, w in model.cost.terms if isinstance(factor, Slot)}
    levels.append({index: w for index, w in paid.items() if index in tallies or index in resources})
    is_implied = tallies.isdisjoint(index for level in levels for index in level)
    return [] if is_implied else [level for level in levels if level]


def _pace(model: NumericModel, ranges: Ranges) -> Iterator[tuple[int, Exact]]:
    """A weight for each slot that moves only one way, by which its mean step counts `_PACE`."""
    steps: dict[int, list[float]] = defaultdict(list)
    for operator in model.operators:
        for index, step in operator.increments.items():
            steps[index].append(abs(float(step.constant)) or 1)
    marks = {index for each in model.cadences for index in (each.last, each.count, each.score)}
    for index, sizes in steps.items():
        if index in ranges.rising | ranges.falling and index not in marks:
            yield index, (1 if index in ranges.rising else -1) * math.ceil(_PACE / fmean(sizes))
