"""What a state is worth as the end of a plan, and the most that can still be made of it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from ...language.model import Campaign
from ..numeric.machine import Machine, State
from ..numeric.model import Cadence, Goal, Operator
from ..numeric.ranges import End, Ranges
from ..numeric.terms import (
    Condition,
    Exact,
    Lit,
    NumericTest,
    Slot,
    Sum,
    controls_in,
    divide,
    every,
    exact,
    parts_of,
    some,
)
from ..search.space import mask, members

Value: TypeAlias = tuple[End, ...]
"""The score at each priority, from the highest, and then minus the cost. More is better."""

_MOST_REMEMBERED = 50_000


class _Tally:
    """Scores a goal set. Goals that are single atoms are found by a mask."""

    def __init__(self, campaign: Campaign, goals: Sequence[Goal], machine: Machine) -> None:
        self.campaign, self._weights = campaign, [goal.weight for goal in goals]
        self._ranks: dict[int, list[int]] = defaultdict(list)
        self._others = []
        for rank, (_, condition, _) in enumerate(goals):
            if isinstance(condition, Lit) and condition.positive:
                self._ranks[condition.atom].append(rank)
            elif condition is not False:
                self._others.append((rank, machine.holds[condition]))
        self._mask = mask(self._ranks)
        self._utility = [exact(campaign.worth(index)) for index in range(len(goals))]
        self._known: dict[object, tuple[int, Exact]] = {}

    def of(self, bits: int, numbers: tuple[Exact, ...]) -> tuple[int, Exact]:
        """The count and the score."""
        held = [rank for rank, holds in self._others if holds(bits, numbers, ())]
        key = (bits & self._mask, *held)
        if (found := self._known.get(key)) is None:
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            held += [rank for atom in members(bits & self._mask) for rank in self._ranks[atom]]
            kept = sorted(held)[: self.campaign.most]
            score = sum(
                u * self._weights[rank] for u, rank in zip(self._utility, kept, strict=False)
            )
            found = self._known[key] = len(kept), score
        return found


class Objective:
    """Scores a state as the end of a plan."""

    def __init__(self, machine: Machine) -> None:
        model = machine.model
        self.priorities = model.priorities
        self.level = {priority: level for level, priority in enumerate(self.priorities)}
        self._tallies = [
            (self.level[c.priority], _Tally(c, goals, machine)) for c, goals in model.goal_sets
        ]
        self._by_name = {tally.campaign.name: tally for _, tally in self._tallies}
        self._cadences = [(self.level[each.campaign.priority], each) for each in model.cadences]
        self._hard = [machine.holds[p] for goal in model.goals for p in parts_of(goal.condition)]
        self._cost = machine.value[model.cost]
        self.ceilings = {c.campaign.name: _remaining(c, 0) for c in model.cadences}
        for campaign, goals in model.goal_sets:
            ranked = enumerate(goals[: campaign.most])
            self.ceilings[campaign.name] = sum(campaign.worth(i) * g.weight for i, g in ranked)
        self.most_goals = sum(len(goals[: campaign.most]) for campaign, goals in model.goal_sets)
        """How many goals can score in one plan."""
        self.adders: dict[int, list[Operator]] = defaultdict(list)
        for operator in model.operators:
            for atom in dict.fromkeys(atom for change in operator.changes for atom in change.adds):
                self.adders[atom].append(operator)

    @property
    def ceiling(self) -> float:
        """What the highest priority would score if everything fitted."""
        campaigns = [t.campaign for level, t in self._tallies if not level]
        campaigns += [cadence.campaign for level, cadence in self._cadences if not level]
        return float(sum(self.ceilings[campaign.name] for campaign in campaigns))

    def scores(self, state: State) -> dict[str, Exact]:
        """The score of each campaign, by name."""
        found = {tally.campaign.name: tally.of(*state)[1] for _, tally in self._tallies}
        return found | {
            c.campaign.name: divide(state[1][c.score], c.every) for _, c in self._cadences
        }

    def margin(self, campaign: str, atom: int, state: State) -> Exact:
        """What a goal set scores with an atom, less what it scores without."""
        (bits, numbers), score = state, self._by_name[campaign].of
        return score(bits | 1 << atom, numbers)[1] - score(bits & ~(1 << atom), numbers)[1]

    def judge(self, state: State) -> tuple[int, Value]:
        """How many hard requirements are unmet, and the value."""
        bits, numbers = state
        short = sum([not holds(bits, numbers, ()) for holds in self._hard])
        scores: list[End] = [0] * len(self.priorities)
        for level, tally in self._tallies:
            count, score = tally.of(bits, numbers)
            short += max(0, tally.campaign.least - count)
            scores[level] += score
        for level, cadence in self._cadences:
            short += max(0, cadence.campaign.least - numbers[cadence.count])
            scores[level] += divide(numbers[cadence.score], cadence.every)
        return short, (*scores, -self._cost(bits, numbers, ()))


class UpperBound:
    """A value that no plan through a state exceeds."""

    def __init__(self, machine: Machine, ranges: Ranges, objective: Objective) -> None:
        self._ranges, self._objective, model = ranges, objective, machine.model
        self._automatic = {atom for stratum in model.axioms for atom, _ in stratum}
        self._automatic.update(atom for change in model.watch for atom in change.adds)
        self._tallies = [
            _Tally(
                campaign, [g._replace(condition=self._open(g.condition)) for g in goals], machine
            )
            for campaign, goals in model.goal_sets
        ]
        self._alive = machine.holds[every(self._open(goal.condition) for goal in model.goals)]
        self._cadences = [
            (each, machine.holds[self._any(each.operators)]) for each in model.cadences
        ]
        terms = model.cost.terms
        paid = [
            t for t in terms if isinstance(t[0], Slot) and ranges.never_rises(Sum(0, (t,)) * -1)
        ]
        self._paid = machine.value[Sum(0, tuple(paid))]
        rest = Sum(model.cost.constant, tuple(term for term in terms if term not in paid))
        self._least_rest = ranges.box(Operator("")).of(rest).low

    def _lasting(self, tests: Iterable[Condition]) -> Condition:
        """The parts of the tests that, once they fail, fail for good."""
        plain = [t for t in tests if isinstance(t, NumericTest) and not controls_in(t)]
        sides = [
            NumericTest(t.amount * sign) for t in plain if t.operator == "=" for sign in (1, -1)
        ]
        sides += [test for test in plain if test.operator != "="]
        return every(test for test in sides if self._ranges.never_rises(test.amount))

    def _any(self, operators: Iterable[Operator]) -> Condition:
        return some(self._lasting(operator.tests) for operator in operators)

    def _open(self, goal: Condition) -> Condition:
        """False only where the goal can never hold again."""
        parts, adders = parts_of(goal), self._objective.adders
        atoms = (
            p for p in parts if isinstance(p, Lit) and p.positive and p.atom not in self._automatic
        )
        reachable = (some((lit, self._any(adders[lit.atom]))) for lit in atoms)
        return every((goal is not False, self._lasting(parts), *reachable))

    def of(self, state: State) -> Value | None:
        """`None` at a dead end."""
        (bits, numbers), level = state, self._objective.level
        if not self._alive(bits, numbers, ()):
            return None
        scores: list[End] = [0] * len(level)
        for tally in self._tallies:
            count, score = tally.of(bits, numbers)
            if count < tally.campaign.least:
                return None
            scores[level[tally.campaign.priority]] += score
        for cadence, can_go_on in self._cadences:
            count, score = numbers[cadence.count], divide(numbers[cadence.score], cadence.every)
            if can_go_on(bits, numbers, ()):
                score += _remaining(cadence, count)
            elif count < cadence.campaign.least:
                return None
            scores[level[cadence.campaign.priority]] += score
        rest = self._least_rest
        return *scores, math.inf if rest == -math.inf else -rest - self._paid(bits, numbers, ())


def _remaining(cadence: Cadence, count: int) -> Exact:
    utility, most = cadence.campaign.utility, cadence.campaign.most or 0
    listed = utility[count:most]
    return exact(sum(listed) + utility[-1] * (most - count - len(listed)))
