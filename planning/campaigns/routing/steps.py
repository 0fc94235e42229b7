"""Describes each operator by what it means for a tour: its atoms, its milestones and its resources.

A *milestone* is an atom of a predicate that changes only one way, such as `visited` or `pending`.
It is *reached* once it differs from the start. All other atoms make up positions.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import chain, islice, product
from typing import NamedTuple

from ...numeric.machine import Move
from ...numeric.model import Operator
from ...numeric.terms import (
    All,
    Condition,
    ControlParameter,
    Exact,
    Lit,
    NumericTest,
    Some,
    every,
    parts_of,
)
from ...search.space import members
from ..problem import ScoredProblem
from .resources import Profile, Resources, Use

_MOST_CASES = 32
_MOST_RESOURCES = 48
_REFILL_SHARES = (1, 1 / 3, 1 / 9, 1 / 27)
"""A refill whose amount the planner chooses is tried in these shares of the capacity."""


class Step(NamedTuple):
    """One way to use an operator. `true`, `false`, `adds` and `deletes` are masks of atoms.

    It `reaches` some milestones, `follows` others, and `claims` those that must be unreached.
    `profile` is an index into `Steps.profiles`.
    """

    move: Move | None
    true: int
    false: int
    adds: int
    deletes: int
    reaches: tuple[int, ...]
    follows: tuple[int, ...]
    claims: tuple[int, ...]
    profile: int


class Wait(NamedTuple):
    """An operator that only lets a resource rise: by `rate` a unit of its amount, or `until`."""

    operator: Operator
    rate: float
    until: float
    profile: Profile


class Steps:
    """The operators of a problem that a tour can use. Any other one is left out.

    `is_complete` says that none was. `goal` describes the hard goal, and is `None` if it cannot.
    """

    def __init__(self, problem: ScoredProblem) -> None:
        self._problem, model = problem, problem.model
        assert problem.start
        self._init = set(members(problem.start[0]))
        self.milestones = _milestones(problem)
        periodic = {operator for cadence in model.cadences for operator in cadence.operators}
        goal = Operator("", precondition=every(goal.condition for goal in model.goals))
        cases: list[tuple[Operator, list[Lit], int]] = []
        numbers: list[tuple[list[NumericTest], Operator]] = []
        known: dict[tuple[int, ...], int] = {}
        for operator in (*model.operators, goal):
            problem.meter.check()
            if operator not in periodic and not operator.writes:
                for literals, tests in _cases(operator.precondition):
                    key = (id(operator.updates), *map(id, tests))
                    cases.append((operator, literals, known.setdefault(key, len(numbers))))
                    numbers += [(tests, operator)] * (len(known) > len(numbers))
        self.resources = Resources(model, problem.ranges, numbers, problem.start[1])
        self.profiles: list[Profile] = []
        self.waits: list[list[Wait]] = [[] for _ in self.resources.start]
        self.steps: list[Step] = []
        self.goal: Step | None = None
        if len(self.resources.start) > _MOST_RESOURCES:
            return
        self._capacities: dict[int, float] = {}
        self._plain = [self.resources.profile(*each, self._least(each[1])) for each in numbers]
        ways = [
            list(self._ways(*each, own)) for each, own in zip(numbers, self._plain, strict=True)
        ]
        for operator, literals, number in cases:
            self._note_wait(operator, self._plain[number])
            for amounts, profile in ways[number]:
                step = self._step(operator, literals, amounts, profile)
                if operator is goal:
                    self.goal = self.goal or step
                elif step:
                    self.steps.append(step)
        used = {step.move.operator for step in self.steps if step.move}
        self.is_complete = len(used) == len(model.operators)
        problem.meter.work += 10 * len(cases) + 30 * len(numbers)

    def is_reached_by(self, literal: Condition) -> bool:
        """Return whether a condition says just that a milestone has been reached."""
        return (
            isinstance(literal, Lit)
            and literal.atom in self.milestones
            and literal.positive is not (literal.atom in self._init)
        )

    def is_settled(self, literal: Condition) -> bool:
        """Return whether a condition is a literal that holds at the start, and so for good."""
        return isinstance(literal, Lit) and self.milestones.get(
            literal.atom
        ) is literal.positive is (literal.atom in self._init)

    def delays(self, releases: Sequence[float], resource: int) -> list[float]:
        """Return the latest level at which waiting for each release may end, or infinity."""
        waits = self.waits[resource]
        if rates := [1 if w.operator.controls else w.rate for w in waits if w.rate]:
            return [release + max(min(rates) - 1, 0) for release in releases]
        ends = [*sorted({wait.until for wait in waits}), math.inf]
        return [x if math.isinf(x) else ends[bisect_left(ends, x)] for x in releases]

    def _least(self, operator: Operator) -> tuple[Exact, ...]:
        if not operator.controls:
            return ()
        box = self._problem.ranges.box(operator)
        spans = (box.factor(ControlParameter(i)) for i in range(len(operator.controls)))
        return tuple(min(max(1, low), high) for low, high in spans)  # pyright: ignore[reportReturnType]

    def _ways(
        self, tests: list[NumericTest], operator: Operator, plain: Profile | None
    ) -> Iterator[tuple[tuple[Exact, ...], int]]:
        """The amounts with which an operator is used, each with the index of its profile."""
        if plain is None:
            return
        choices = {self._least(operator): plain}
        refills = [r for r, use in enumerate(plain) if -math.inf < use.amount < 0]
        if len(operator.controls) == 1 and refills and (least := self._least(operator)[0]) > 0:
            full = self._capacity(refills[0]) / -plain[refills[0]].amount * float(least)
            most = self._problem.ranges.box(operator).factor(ControlParameter(0)).high
            amounts = {max(least, int(min(full, most) * share)) for share in _REFILL_SHARES}
            choices = {(x,): self.resources.profile(tests, operator, (x,)) for x in sorted(amounts)}
            # A refill that would overflow is cut short when it is taken.
            units = [-use.amount / float(least) * operator.controls[0] for use in plain]
            choices = {x: tuple(map(_cut_short, own, units)) for x, own in choices.items() if own}
        for amounts, profile in choices.items():
            self.profiles.append(profile)
            yield amounts, len(self.profiles) - 1

    def _capacity(self, resource: int) -> float:
        if resource not in self._capacities:
            ends = (own[resource].deadline for own in self._plain if own)
            top = max((end for end in ends if end < math.inf), default=0)
            self._capacities[resource] = top - self.resources.lowest(resource)
        return self._capacities[resource]

    def _note_wait(self, operator: Operator, profile: Profile | None) -> None:
        """Of the resources that it raises, the one that steps must wait for is its clock."""
        if operator.changes or profile is None or len(operator.controls) > 1:
            return
        for resource, use in enumerate(profile[: self.resources.limited]):
            if 0 < use.amount < math.inf and use.release == -math.inf:
                rate = use.amount / float(next(iter(self._least(operator)), 1))
                self.waits[resource].append(Wait(operator, rate, math.inf, profile))
            elif use.least > self.resources.start[resource] and (
                use.amount == 0 or use.deadline <= use.least
            ):
                self.waits[resource].append(Wait(operator, 0, use.least, profile))

    def _step(
        self, operator: Operator, literals: list[Lit], amounts: tuple[Exact, ...], profile: int
    ) -> Step | None:
        milestones, init = self.milestones, self._init
        true = false = adds = deletes = 0
        reaches, follows, claims = list[int](), list[int](), list[int]()
        for literal in literals:
            if (atom := literal.atom) in milestones:
                (claims if literal.positive is (atom in init) else follows).append(atom)
            elif literal.positive:
                true |= 1 << atom
            else:
                false |= 1 << atom
        for guard, more, fewer in operator.changes:
            if guard is not True and not self._is_first_time(guard, (*more, *fewer)):
                return None
            for atom in more:
                if atom not in milestones:
                    adds |= 1 << atom
                elif atom not in init:
                    reaches.append(atom)
            for atom in fewer:
                if atom not in milestones:
                    deletes |= 1 << atom
                elif atom in init:
                    reaches.append(atom)
        move = Move(operator, amounts) if operator.name else None
        masks = (true, false, adds, deletes)
        return Step(move, *masks, tuple(reaches), tuple(follows), tuple(claims), profile)

    def _is_first_time(self, guard: Condition, atoms: tuple[int, ...]) -> bool:
        """Whether an effect reaches one milestone, on the condition that it is yet to be."""
        return (
            len(atoms) == 1
            and atoms[0] in self.milestones
            and guard == Lit(atoms[0], atoms[0] in self._init)
        )


def _cut_short(use: Use, unit: float) -> Use:
    """Where the amount is whole, just under one `unit` may stay unfilled."""
    if not -math.inf < use.amount < 0:
        return use
    least = use.release + use.amount + max(unit - 1, 0)
    return Use(use.amount, max(use.least, least), use.deadline)


def _milestones(problem: ScoredProblem) -> dict[int, bool]:
    """The atoms that change one way, each with the value that it may come to have."""
    atoms, changes = problem.model.atoms, [c for o in problem.model.operators for c in o.changes]
    added = {atoms[atom][0] for atom in {atom for change in changes for atom in change.adds}}
    both = added & {atoms[atom][0] for atom in {a for change in changes for a in change.deletes}}
    return {atom: fact[0] in added for atom, fact in enumerate(atoms) if fact[0] not in both}


def _cases(condition: Condition) -> Iterator[tuple[list[Lit], list[NumericTest]]]:
    """The literals and tests of each conjunction in the disjunctive normal form, up to a limit."""
    literals, tests, parts = list[Lit](), list[NumericTest](), parts_of(condition)
    for part in parts:
        if isinstance(part, Lit):
            literals.append(part)
        elif isinstance(part, NumericTest):
            tests.append(part)
    if len(literals) + len(tests) == len(parts):
        yield literals, tests
    elif isinstance(condition, Some):
        yield from islice(chain.from_iterable(map(_cases, condition.parts)), _MOST_CASES)
    elif isinstance(condition, All):
        for each in islice(product(*map(_cases, parts)), _MOST_CASES):
            yield [x for own, _ in each for x in own], [x for _, own in each for x in own]
