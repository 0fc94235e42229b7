"""Finds a task's resources, and what each operator needs of them and does to them.

A resource is a weighted sum of slots that some condition tests, with its sign chosen so that steps
raise it and less is better: the time, the data stored, or minus the fuel.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from ...numeric.model import NumericModel, Operator
from ...numeric.ranges import Ranges
from ...numeric.terms import (
    ControlParameter,
    Exact,
    NumericTest,
    Slot,
    Substitution,
    Sum,
    When,
    divide,
    grain,
    slot,
    total,
    walk,
)

Form: TypeAlias = tuple[tuple[int, Exact], ...]
"""The slots of a linear sum with their weights, in order, scaled so that the first weight is 1."""

_FAR = 10**12
_FINEST = 1e-6


class Use(NamedTuple):
    """What a step does with one resource, whose level must be from `release` to `deadline`.

    The level `x` becomes `max(x + amount, least)`. An `amount` of minus infinity sets it.
    """

    amount: float = 0
    least: float = -math.inf
    deadline: float = math.inf
    release: float = -math.inf


Profile: TypeAlias = tuple[Use, ...]
"""A step's use of each resource."""


class Resources:
    """The resources of a model. The first `limited` are tested, and the cost may be one more.

    Levels are counted in each resource's smallest unit, so that floats hold them exactly.
    `numbers` has the tests and updates of the model's operators, without repeats, and `values`
    has the slots at the start.
    """

    def __init__(
        self,
        model: NumericModel,
        ranges: Ranges,
        numbers: Sequence[tuple[Sequence[NumericTest], Operator]],
        values: Sequence[Exact],
    ) -> None:
        self._ranges = ranges
        votes, constants = Counter[Form](), dict[Form, set[Exact]]()
        for test in (test for tests, _ in numbers for test in tests):
            form, scale = _form(test.amount)
            if form:
                votes[form] += (test.operator != "=") * (1 if scale < 0 else -1)
                constants.setdefault(form, set()).add(divide(test.amount.constant, scale))
        self.limited = len(votes)
        cost, cost_scale = _form(model.cost)
        if cost and cost not in votes:
            votes[cost], constants[cost] = _FAR * (1 if cost_scale > 0 else -1), set()
        self._index = {form: index for index, form in enumerate(votes)}
        self._readers: dict[int, list[Form]] = {}
        for form in votes:
            for index, _ in form:
                self._readers.setdefault(index, []).append(form)
        for _, operator in numbers:
            for form in self._touched(operator):
                after = _after(form, operator)
                constants[form].add(after.constant)
                if after.constant and _form(after) == (form, 1):
                    votes[form] += 1 if after.constant > 0 else -1
        self._scales: list[Exact] = []
        self.start: list[float] = []
        for form, vote in votes.items():
            level = sum(weight * values[index] for index, weight in form)
            unit = grain([level, *constants[form]]) or 1
            self._scales.append(divide(-1 if vote < 0 else 1, unit if unit > _FINEST else 1))
            self.start.append(float(level * self._scales[-1]))
        self._forms = list(votes)
        self.cost = [0.0] * len(votes)
        """The cost of one unit of each resource."""
        if cost:
            index = self._index[cost]
            self.cost[index] = float(divide(cost_scale, self._scales[index]))

    def level(self, resource: int, numbers: Sequence[Exact]) -> Exact:
        """Return a resource's exact level, given the slots of a state."""
        form = self._forms[resource]
        return self._scales[resource] * sum(weight * numbers[index] for index, weight in form)

    def lowest(self, resource: int) -> float:
        """Return the least level that a resource may have, or its first if none is known."""
        amount = _sum(self._forms[resource]) * self._scales[resource]
        low = self._ranges.box(Operator("")).of(amount).low
        return self.start[resource] if math.isinf(low) else float(low)

    def profile(
        self, tests: Iterable[NumericTest], operator: Operator, amounts: Sequence[Exact] = ()
    ) -> Profile | None:
        """Return what a step with these tests and amounts does, or `None` if that is not known."""
        uses = [Use()] * len(self._forms)
        known = Substitution({ControlParameter(i): amount for i, amount in enumerate(amounts)})
        for form in self._touched(operator):
            index, after = self._index[form], _after(form, operator)
            change = self._change(form, known.amount(after) if amounts else after, operator)
            if change is None and index < self.limited:
                return None
            uses[index] = change or Use()
        for test in tests:
            amount = known.amount(test.amount) if amounts else test.amount
            form, scale = _form(amount)
            if not amount.terms and test.passes(amount.constant):
                continue
            if (index := self._index.get(form)) is None:
                return None
            slope = divide(scale, self._scales[index])
            edge, use = float(divide(-amount.constant, slope)), uses[index]
            margin = 0 if test.operator != ">" else 1 if edge.is_integer() else _FINEST
            if slope < 0 or test.operator == "=":
                use = use._replace(deadline=min(use.deadline, edge - margin))
            if slope > 0 or test.operator == "=":
                use = use._replace(release=max(use.release, edge + margin))
            uses[index] = use
        return tuple(uses)

    def _touched(self, operator: Operator) -> Iterable[Form]:
        return dict.fromkeys(f for i in operator.updates for f in self._readers.get(i, ()))

    def _change(self, form: Form, after: Sum, operator: Operator) -> Use | None:
        """An update of another shape is taken at its worst."""
        scale = self._scales[self._index[form]]
        if not after.terms:
            return Use(-math.inf, float(after.constant * scale))
        if _form(after) == (form, 1):
            return Use(float(after.constant * scale))
        if len(form) == 1 and (clamped := _clamped(form[0][0], after, scale)):
            return clamped
        worst = self._ranges.box(operator).of((after - _sum(form)) * scale).high
        return None if math.isinf(worst) else Use(float(worst))


def _form(amount: Sum) -> tuple[Form, Exact]:
    """The form of a sum's slots, empty if it is not linear, and the factor between the two."""
    terms: list[tuple[int, Exact]] = []
    for factor, weight in amount.terms:
        if isinstance(factor, Slot):
            terms.append((factor.index, weight))
        elif not isinstance(factor, ControlParameter):
            return (), 0
    if len(terms) < 2:
        return (((terms[0][0], 1),), terms[0][1]) if terms else ((), 0)
    terms.sort()
    return tuple((index, divide(weight, terms[0][1])) for index, weight in terms), terms[0][1]


def _sum(form: Form) -> Sum:
    return Sum(0, tuple((Slot(index), weight) for index, weight in form))


def _after(form: Form, operator: Operator) -> Sum:
    if len(form) == 1:
        return operator.updates[form[0][0]]
    return total(operator.updates.get(index, slot(index)) * weight for index, weight in form)


def _clamped(index: int, after: Sum, scale: Exact) -> Use | None:
    """Recognise conditional effects that amount to `max(x + amount, least)`, by trying levels."""
    own, edges = Slot(index), set[Exact]()
    for node in walk(after):
        match node:
            case NumericTest(Sum(constant, ((factor, weight),))) if factor == own:
                edges.add(divide(-constant, weight) * scale)
            case Sum() | When():
                pass
            case _ if node != own:
                return None
            case _:
                pass
    levels = [-_FAR, _FAR, *(edge + offset for edge in edges for offset in (-1, 0, 1))]
    results = [_value(after, divide(level, scale)) * scale for level in levels]
    least, amount = results[0], results[1] - _FAR
    if all(result == max(x + amount, least) for x, result in zip(levels, results, strict=True)):
        return Use(float(amount), float(least))
    return None


def _value(amount: Sum, x: Exact) -> Exact:
    """The value of a sum in one slot, whose conditions are tests of that slot."""
    value = amount.constant
    for factor, weight in amount.terms:
        if not isinstance(factor, When):
            value += weight * x
        elif isinstance(test := factor.condition, NumericTest) and test.passes(
            _value(test.amount, x)
        ):
            value += weight * _value(factor.amount, x)
    return value
