"""Writes a plan as a sequence of subgoals, and turns any such sequence back into steps.

A subgoal stands for a step that is not a move, with the moves that lead to it. It is the rarest
fact that the step adds, so it keeps its meaning when the steps before it change.
"""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from ..grounding.ground_task import Atoms, GroundAxiom, GroundTask
from ..limits import Meter
from .relaxation import Relaxation
from .routes import find_movers
from .space import StateSpace, mask, members

Subgoal = int
"""An atom to achieve, or `~operator` for that very operator, or `GOAL`."""
GOAL: Subgoal = sys.maxsize

_MOST_ALTERNATIVES = 24
_MOST_NEARBY = 24


class Leg(NamedTuple):
    """The operators that reach one subgoal, with their cost and the state after them."""

    cost: float
    state: int
    operators: list[int]


class Subgoals:
    """The subgoals of a ground task whose operators have these `costs`."""

    def __init__(self, ground: GroundTask, costs: Sequence[float], meter: Meter) -> None:
        self._ground, self._costs, self._meter = ground, costs, meter
        self.space = StateSpace(_without_unused_axioms(ground))
        self._movers, self._moves = find_movers(ground, costs, meter)
        self._positions = sum(mover.positions for mover in self._movers)
        self._fixed = (1 << ground.first_derived) - 1 & ~self._positions
        """The atoms that no route changes."""
        self._achievers: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for operator, name in enumerate(ground.names):
            if name not in self._moves:
                entry = (operator, mask(ground.positive[operator]))
                for atom in ground.adds[operator]:
                    self._achievers[atom].append(entry)
        self._legs: dict[tuple[int, Subgoal], Leg | None] = {}
        self._step_work = 2 + self.space.axiom_count // 12
        meter.work += 30 + len(costs) + self.space.axiom_count

    @cached_property
    def relaxation(self) -> Relaxation:
        """The heuristic for a search of `space`."""
        self._meter.work += 4 * (len(self._costs) + self.space.axiom_count)
        scale = len(self._costs) / sum(self._costs)
        return Relaxation(self.space.ground, [(1 + cost * scale) / 2 for cost in self._costs])

    def of_plan(self, plan: Sequence[int]) -> list[Subgoal] | None:
        """Subgoals that lead through the plan's states, or `None` if it is no plan."""
        space, found, moves = self.space, list[Subgoal](), list[int]()
        start = state = space.initial
        for operator in plan:
            if not space.allows(state, operator):
                return None
            before, state = state, space.apply(state, operator)
            if self._ground.names[operator] in self._moves:
                moves.append(operator)
                continue
            for subgoal in (self._purpose(operator, before), ~operator):
                if (leg := self.reach(start, subgoal)) and leg.state == state:
                    found.append(subgoal)
                    break
            else:
                found += [~each for each in (*moves, operator)]
            start, moves = state, []
        if not space.is_goal(state):
            return None
        return [*found, *(~each for each in moves if not self.reach(start, GOAL)), GOAL]

    def _purpose(self, operator: int, state: int) -> Subgoal:
        added = [atom for atom in self._ground.adds[operator] if not state >> atom & 1]
        if not added or operator in self._ground.conditional:
            return ~operator
        return min(
            added, key=lambda atom: (self._positions >> atom & 1, len(self._achievers[atom]))
        )

    def alternatives(self, operator: int, state: int) -> list[Subgoal]:
        """The subgoals of the steps that could replace one that is taken in `state`.

        They are of the same action, and use up the same fact or add the same.
        """
        ground, own = self._ground, self._purpose(operator, state)
        rivals = [self._consumers[atom] for atom in _consumed(ground, operator)]
        name, lacking = ground.names[operator], self._fixed & ~state
        others = [each for each in min(rivals, key=len, default=()) if ground.names[each] == name]
        self._meter.work += 5 + 2 * len(others)
        found = [
            self._purpose(each, state)
            for each in others
            if not mask(ground.positive[each]) & lacking
        ]
        found += [~each for each, needs in self._achievers.get(own, ()) if not needs & lacking]
        return [each for each in dict.fromkeys(found) if each != ~operator][:_MOST_ALTERNATIVES]

    @cached_property
    def _consumers(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = defaultdict(list)
        for operator, name in enumerate(self._ground.names):
            for atom in () if name in self._moves else _consumed(self._ground, operator):
                found[atom].append(operator)
        return found

    def reach(self, state: int, subgoal: Subgoal) -> Leg | None:
        """The cheapest way to a subgoal by some moves and one more step, if there is one."""
        try:
            return self._legs[state, subgoal]
        except KeyError:
            leg = self._legs[state, subgoal] = self._find_leg(state, subgoal)
            return leg

    def _find_leg(self, state: int, subgoal: Subgoal) -> Leg | None:
        if subgoal == GOAL or subgoal < 0:
            operator = GOAL if subgoal == GOAL else ~subgoal
            achievers = [(operator, mask(self._condition(operator)[0]))]
        elif state >> subgoal & 1:
            return Leg(0, state, [])
        else:
            achievers = self._achievers[subgoal]
        self._meter.work += 2 + len(achievers) // 8
        lacking, options = self._fixed & ~state, list[tuple[float, int, float, list[int]]]()
        for operator, needs in achievers:
            if not needs & lacking and (route := self._route(state, needs)):
                own = 0 if operator == GOAL else self._costs[operator]
                options.append((route[0] + own, operator, *route))
        for _, operator, cost, moves in sorted(options):
            moved = self._follow(Leg(0, state, []), cost, moves)
            if leg := moved and (self._take(moved, operator) or self._take_nearby(moved, operator)):
                return leg
        return None

    def _condition(self, operator: int) -> tuple[Atoms, Atoms]:
        ground = self._ground
        return (
            ground.goal
            if operator == GOAL
            else (ground.positive[operator], ground.negative[operator])
        )

    def _take(self, leg: Leg, operator: int) -> Leg | None:
        if operator == GOAL:
            return leg if self.space.is_goal(leg.state) else None
        return self._follow(leg, self._costs[operator], [operator])

    def _take_nearby(self, leg: Leg, operator: int) -> Leg | None:
        """A condition that derives from a position does not name it, so the nearest are tried."""
        positive, negative = map(mask, self._condition(operator))
        unmet = positive & ~leg.state | negative & leg.state
        for mover, derived in zip(self._movers, self._positional, strict=True):
            if not (unmet & ~derived or positive & mover.positions):
                for node in islice(mover.nearest(leg.state), 1, _MOST_NEARBY):
                    moved = self._follow(leg, node.cost, node.path())
                    if found := moved and self._take(moved, operator):
                        return found
        return None

    @cached_property
    def _positional(self) -> list[int]:
        """For each mover, its positions and the atoms that derive from them."""
        found = [set(members(mover.positions)) for mover in self._movers]
        for axioms, _ in self.space.ground.strata:
            for own in found:
                own.update([a.head for a in axioms if not own.isdisjoint(a.positive + a.negative)])
        return list(map(mask, found))

    def _route(self, state: int, needs: int) -> tuple[float, list[int]] | None:
        self._meter.work += 2
        cost, moves = 0.0, list[int]()
        for mover in self._movers:
            if (wanted := needs & mover.positions) & ~state:
                if (route := mover.route(state, wanted)) is None:
                    return None
                cost += route[0]
                moves += route[1]
        return cost, moves

    def _follow(self, leg: Leg, cost: float, operators: list[int]) -> Leg | None:
        space, state = self.space, leg.state
        for operator in operators:
            if not space.allows(state, operator):
                return None
            self._meter.work += self._step_work
            state = space.apply(state, operator)
        return Leg(leg.cost + cost, state, leg.operators + operators)


def _consumed(ground: GroundTask, operator: int) -> Atoms:
    return tuple([atom for atom in ground.deletes[operator] if atom in ground.positive[operator]])


def _without_unused_axioms(ground: GroundTask) -> GroundTask:
    if not ground.strata:
        return ground
    conditions = (e.positive + e.negative for each in ground.conditional.values() for e in each)
    used: set[int] = set().union(*ground.positive, *ground.negative, *ground.goal, *conditions)
    strata: list[tuple[list[GroundAxiom], bool]] = []
    for axioms, recursive in reversed(ground.strata):
        kept = [axiom for axiom in axioms if recursive or axiom.head in used]
        used.update(*(axiom.positive + axiom.negative for axiom in kept))
        strata.insert(0, (kept, recursive))
    return replace(ground, strata=strata)
