"""What the schedule builder needs to know of a task: how to make each kind of condition true."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from operator import itemgetter
from statistics import fmean
from typing import NamedTuple

from ..limits import Meter
from ..numeric.machine import Function, Machine, State
from ..numeric.model import Cadence, Operator
from ..numeric.ranges import Ranges
from ..numeric.terms import (
    Condition,
    ControlParameter,
    Exact,
    Lit,
    NumericTest,
    Slot,
    Some,
    Sum,
    When,
    degree,
    divide,
    every,
    negate,
    parts_of,
    slots_in,
    total,
)
from ..search.space import mask
from .attachment_subgoals import AttachmentSubgoals
from .objective import Objective
from .routes import NO_ROUTE, Route, Routes, Target

_STEP_EFFORT = 0.01
_MOST_SETTERS = 3
_HERE = Route(0)


class NumericAchiever(NamedTuple):
    """An operator that can move a sum the right way. `change` says how far, if that is linear."""

    operator: Operator
    change: Function | None


@dataclass(eq=False)
class NumericSubgoal:
    """A comparison that is to be made true.

    `achievers` holds those that raise the test's sum, and those that lower it.
    """

    test: NumericTest
    value: Function
    slots: int
    achievers: tuple[list[NumericAchiever], list[NumericAchiever]]


class SubgoalPart(NamedTuple):
    """A conjunct that is no literal: a comparison with its `numeric` subgoal, or `options`."""

    condition: Condition
    holds: Function
    numeric: NumericSubgoal | None
    options: list[Subgoal]


@dataclass(eq=False)
class Subgoal:
    """A condition. Its `fixed` literals cannot be made true, and `target` has the other ones."""

    condition: Condition
    holds: Function
    fixed: int
    fixed_true: int
    target: Target | None
    parts: list[SubgoalPart]


class GoalCandidate(NamedTuple):
    """Something worth making true. `level` is -1 for a part of the hard goal."""

    text: str
    need: Subgoal
    achievers: list[Operator]
    level: int
    worth: float
    campaign: str | None = None


class PeriodicActivity(NamedTuple):
    """A periodic campaign, with the tests that its gap is ideal."""

    number: int
    cadence: Cadence
    gap: Function
    due: NumericSubgoal


class AchieverIndex:
    """The goals and periodic activities of a problem, and the operators that achieve them.

    An operator's `effort` is its use of resources, each relative to the mean use.
    """

    def __init__(
        self, machine: Machine, ranges: Ranges, objective: Objective, meter: Meter
    ) -> None:
        self._machine, self._ranges, self._objective = machine, ranges, objective
        model = machine.model
        self._bookkeeping = {index for c in model.cadences for index in (c.last, c.count, c.score)}
        self._needs: dict[Condition, Subgoal] = {}
        self._in_time: dict[Operator, Function] = {}
        self._by_operator: dict[Operator, Subgoal] = {}
        self._numeric_achievers: dict[Sum, list[NumericAchiever]] = {}
        self._updaters: dict[int, list[Operator]] = defaultdict(list)
        for operator in model.operators:
            for index in operator.updates:
                self._updaters[index].append(operator)
        self._constants: dict[int, list[tuple[Exact, Operator]]] = {}
        """For a slot that many operators set to a constant, those values in order."""
        for index, own in self._updaters.items():
            pairs = [(o.updates[index].constant, o) for o in own if not o.updates[index].terms]
            if len({value for value, _ in pairs}) > _MOST_SETTERS:
                self._constants[index] = sorted(pairs, key=itemgetter(0))
        self.effort = self._efforts()
        self.attachments = AttachmentSubgoals(machine) if machine.attachment_calls else None
        self.routes = Routes(model, self.effort, meter)
        self.periodics = [
            PeriodicActivity(
                number,
                each,
                self._machine.value[each.gap],
                self._numeric_subgoal(NumericTest(each.gap - each.every)),
            )
            for number, each in enumerate(model.cadences)
        ]
        self.moved = {
            operator: [
                b for b in self.periodics if not slots_in(b.cadence.of).isdisjoint(operator.updates)
            ]
            for operator in model.operators
        }
        self.can_fill = sum(len(operator.controls) == 1 for operator in model.operators) > 1
        parts = [part for goal in model.goals for part in parts_of(goal.condition)]
        direct = [p for p in parts if isinstance(p, Lit) and self.routes.can_change(p)]
        self.goal = self.need(every(parts))
        self.hard_goals = [self._candidate("", p, -1, 0) for p in parts if p not in direct]
        self.hard_goals += [self._candidate("", every(direct), -1, 0)] if direct else []
        self.candidates = self._candidates(direct if len(direct) > 1 else [])

    def _efforts(self) -> dict[Operator, float]:
        model = self._machine.model
        tests = [test for operator in model.operators for test in operator.tests]
        sums = [test.amount for test in tests if test.operator != "="] + [model.cost * -1]
        scarce = {(f.index, w > 0) for s in sums for f, w in s.terms if isinstance(f, Slot)}
        effort = dict.fromkeys(model.operators, _STEP_EFFORT)
        for index, falls in sorted(each for each in scarce if each[0] not in self._bookkeeping):
            steps = {o: o.increments[index] * (-1 if falls else 1) for o in self._updaters[index]}
            uses = {
                operator: float(step.constant + sum(weight for _, weight in step.terms))
                for operator, step in steps.items()
                if all(isinstance(factor, ControlParameter) for factor, _ in step.terms)
            }
            if uses := {operator: use for operator, use in uses.items() if use > 0}:
                mean = fmean(uses.values())
                for operator, use in uses.items():
                    effort[operator] += use / mean
        return effort

    def _candidates(self, hard: list[Lit]) -> list[GoalCandidate]:
        model, level = self._machine.model, self._objective.level
        candidates = [self._candidate("", lit, -1, 0) for lit in hard]
        for campaign, goals in model.goal_sets:
            mean = fmean(campaign.utility)
            for text, condition, weight in goals:
                worth = float(mean * weight)
                candidates.append(
                    self._candidate(text, condition, level[campaign.priority], worth, campaign.name)
                )
        for factor, weight in model.cost.terms:
            if isinstance(factor, When):
                wanted = negate(factor.condition) if weight > 0 else factor.condition
                candidates.append(self._candidate("", wanted, len(level), abs(float(weight))))
        return candidates

    def _candidate(
        self, text: str, condition: Condition, level: int, worth: float, campaign: str | None = None
    ) -> GoalCandidate:
        model = self._machine.model
        if isinstance(condition, Lit) and condition.positive:
            # What a constraint waits to see is reached through the state that it waits for.
            seen = [change.condition for change in model.watch if condition.atom in change.adds]
            achievers = self._objective.adders.get(condition.atom, [])
            return GoalCandidate(
                text, self.need(seen[0] if seen else condition), achievers, level, worth, campaign
            )
        return GoalCandidate(text, self.need(condition), [], level, worth, campaign)

    def precondition(self, operator: Operator) -> Subgoal:
        """An operator's precondition as a subgoal."""
        if (need := self._by_operator.get(operator)) is None:
            need = self._by_operator[operator] = self.need(operator.precondition)
        return need

    def is_too_late(self, operator: Operator, state: State) -> bool:
        """Whether an operator has a numeric precondition that fails, and will from now on."""
        if (holds := self._in_time.get(operator)) is None:
            tests = (t for t in operator.tests if t.operator != "=")
            lasting = every(test for test in tests if self._ranges.never_rises(test.amount))
            holds = self._in_time[operator] = self._machine.holds[lasting]
        return not holds(*state, ())

    def need(self, condition: Condition) -> Subgoal:
        """A condition as a subgoal."""
        if condition not in self._needs:
            routes, holds = self.routes, self._machine.holds
            literals = {part for part in parts_of(condition) if isinstance(part, Lit)}
            free = frozenset(filter(routes.can_change, literals))
            fixed = literals - free
            parts = [
                SubgoalPart(
                    part,
                    holds[part],
                    self._numeric_subgoal(part) if isinstance(part, NumericTest) else None,
                    list(map(self.need, part.parts)) if isinstance(part, Some) else [],
                )
                for part in parts_of(condition)
                if not isinstance(part, Lit)
            ]
            self._needs[condition] = Subgoal(
                condition,
                holds[condition],
                mask(lit.atom for lit in fixed),
                mask(lit.atom for lit in fixed if lit.positive),
                routes.target(free) if free else None,
                parts,
            )
        return self._needs[condition]

    def route(self, need: Subgoal, state: State) -> Route:
        """The least laborious operators that make a subgoal's literals true from a state."""
        bits, target = state[0], need.target
        if bits & need.fixed != need.fixed_true:
            return NO_ROUTE
        if target is None or bits & target.asked == target.true:
            return _HERE
        return target.known.get(bits & target.mask) or self.routes.find(target, bits)

    def _numeric_subgoal(self, test: NumericTest) -> NumericSubgoal:
        terms = tuple(t for t in test.amount.terms if slots_in(t[0]) - self._bookkeeping)
        moving = Sum(0, terms)
        achievers = self._moving(moving), self._moving(moving * -1) if test.operator == "=" else []
        if setters := self._setters(test):
            rising, falling = ([a for a in own[:1] if a.change] + setters for own in achievers)
            achievers = rising, falling if test.operator == "=" else []
        return NumericSubgoal(
            test, self._machine.value[test.amount], mask(slots_in(moving)), achievers
        )

    def _setters(self, test: NumericTest) -> list[NumericAchiever]:
        """The few operators that set a position or a clock to a value that passes most narrowly."""
        match test.amount.terms:
            case ((Slot(index), weight),) if (own := self._constants.get(index)) and (
                test.operator == "=" or index in self._ranges.rising
            ):
                edge = divide(-test.amount.constant, weight)
                at = bisect_left(own, edge, key=itemgetter(0))
                near = own[max(at - _MOST_SETTERS, 0) : at + _MOST_SETTERS]
                near.sort(key=lambda pair: abs(pair[0] - edge))
                passing = (o for x, o in near if test.passes(x * weight + test.amount.constant))
                return [NumericAchiever(operator, None) for operator in passing][:_MOST_SETTERS]
            case _:
                return []

    def _moving(self, amount: Sum) -> list[NumericAchiever]:
        """Those with the fewest side effects come first."""
        if amount not in self._numeric_achievers:
            found: list[NumericAchiever] = []
            weights = {f.index: w for f, w in amount.terms if isinstance(f, Slot)}
            updaters = (o for index in sorted(slots_in(amount)) for o in self._updaters[index])
            for operator in dict.fromkeys(updaters):
                steps = operator.increments
                change = total(steps[i] * weight for i, weight in weights.items() if i in steps)
                if len(weights) < len(amount.terms):
                    found.append(NumericAchiever(operator, None))
                elif (
                    self._ranges.box(operator).of(change).high if change.terms else change.constant
                ) > 0:
                    aims = (
                        len(operator.controls) == 1
                        and not operator.writes
                        and degree(change, 0) == 1
                    )
                    found.append(
                        NumericAchiever(operator, self._machine.value[change] if aims else None)
                    )
            found.sort(key=lambda each: (each.change is None, *self._side_effects(each.operator)))
            self._numeric_achievers[amount] = found
        return self._numeric_achievers[amount]

    def _side_effects(self, operator: Operator) -> tuple[bool, int, float]:
        return bool(operator.changes), len(operator.updates), self.effort[operator]
