"""Decides in which order a pass of the binder takes the variables, and where it runs each check."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable

from ...language.plan import Draw
from ..amounts import Number
from .binding_problem import BindingProblem, StepCost, StreamCall
from .oracle import StreamInstance
from .run import StreamRun

_FEW_CHECKS = 16


class Level:
    """One variable in the order of a pass. Sets of variables are bit sets of positions."""

    __slots__ = (
        "ancestors",
        "checks",
        "chosen",
        "conflict",
        "cursor",
        "distinct",
        "instance",
        "limit",
        "parents",
        "prices",
        "spent",
        "tries",
        "variable",
    )  # fmt: skip
    instance: StreamInstance
    chosen: Draw

    def __init__(self, variable: StreamCall) -> None:
        self.variable = variable
        self.checks: list[tuple[StreamCall, int]] = []
        self.distinct: list[tuple[int, int, int]] = []
        self.prices: list[StepCost] = []
        self.ancestors: list[Level] = []
        self.parents = self.conflict = self.cursor = self.limit = self.tries = 0
        self.spent: Number = 0


class BindingOrder:
    """Orders the calls of one problem, and remembers which have failed most."""

    def __init__(self, run: StreamRun, problem: BindingProblem) -> None:
        self._run, self._problem = run, problem
        self._efforts = run.oracle.efforts or None
        self._urgent: list[StreamCall] = []

    def put_first(self, call: StreamCall) -> None:
        """Begin later passes with this call."""
        self._urgent = list(dict.fromkeys([call, *self._urgent]))

    def levels(
        self,
        distinct: Iterable[tuple[int, int]],
        depth: float = math.inf,
        waived: Container[StreamCall] = (),
    ) -> list[Level]:
        """What failed most goes first, with all that it needs; then shallow before deep.

        The `distinct` pairs of slots must differ. What is deeper than `depth` is left out, and so
        are the `waived` checks.
        """
        problem = self._problem
        levels: dict[StreamCall, Level] = {}

        for call in (*self._urgent, *self._cheapest_first(problem.variables)):
            if call.depth <= depth + (not call.outputs):
                levels.update((each, Level(each)) for each in _unplaced(call, levels))
        order = list(levels.values())
        bit = {variable: 1 << position for position, variable in enumerate(levels)}

        def last(calls: list[StreamCall]) -> tuple[Level, int]:
            scope = sum(map(bit.__getitem__, calls))
            return order[scope.bit_length() - 1], scope

        for level in order:
            parents = [levels[variable] for variable in level.variable.after]
            level.parents = sum(bit[parent.variable] for parent in parents)
            level.ancestors = list({a: None for p in parents for a in (p, *p.ancestors)})
        # A check never runs before those that its domain rests on.
        for check in sorted(problem.checks, key=lambda c: (c.chain, self.price(c), c.rate())):
            if (
                check.after
                and check.depth <= depth + 1
                and not (waived and _rests_on(check, waived))
            ):
                level, scope = last(check.after)
                level.checks.append((check, scope))
        _put_off_easy_checks(order)
        for one, other in distinct:
            level, scope = last(problem.owners_of((one, other)))
            level.distinct.append((one, other, scope))
        for price in problem.prices if self._run.incumbent.bound < math.inf and not waived else ():
            if price.after and not self._run.analysis.tested & self._run.cost_domains:
                last(price.after)[0].prices.append(price)
        self._run.meter.work += 5 + 2 * len(order) + len(problem.checks)
        return order

    def _cheapest_first(self, variables: list[StreamCall]) -> list[StreamCall]:
        """By depth, or where costs are declared, the calls that fail most cheaply first."""
        if not self._run.oracle.efforts:
            return sorted(variables, key=lambda call: call.depth)
        calls = (*variables, *(check for check in self._problem.checks if check.after))
        return sorted(calls, key=lambda call: (self.price(call, whole=True), call.depth))

    def price(self, call: StreamCall, *, whole: bool = False) -> float:
        """What a failure of the call costs. The `whole` price has the draws that it needs."""
        if not (efforts := self._efforts):
            return 0
        earlier = (each.stream.name for each in call.after if whole)
        return efforts.price_of_failure(call.stream.name, earlier)


def _unplaced(call: StreamCall, placed: Container[StreamCall]) -> list[StreamCall]:
    """The variables among a call and all that it needs, each after those that it needs."""
    found: dict[StreamCall, None] = {}
    stack = [call]
    while stack:
        waiting = [each for each in stack[-1].after if each not in placed and each not in found]
        if waiting:
            stack.append(waiting[0])
        else:
            found[stack.pop()] = None
    return [each for each in found if each.outputs and each not in placed]


def _put_off_easy_checks(order: list[Level]) -> None:
    """Many checks that have only passed wait until all variables of their depth have values.

    Far obstacles then cost nothing while the variables are fitted to each other.
    """
    last = {level.variable.depth: level for level in order}
    for level in order:
        final = last[level.variable.depth]
        if len(level.checks) > _FEW_CHECKS and level is not final:
            final.checks += [pair for pair in level.checks if pair[0].is_easy()]
            level.checks = [pair for pair in level.checks if not pair[0].is_easy()]


def _rests_on(check: StreamCall, calls: Container[StreamCall]) -> bool:
    return check in calls or any(_rests_on(earlier, calls) for earlier in check.checks_first)
