"""Reaches goals that leave each other alone one at a time, each in the fewest steps.

Greedy search mixes such goals, and takes up an object before its destination is free. Here each
goal gets a breadth-first search that changes only what the goal's relaxed plan changes.
"""

from __future__ import annotations

from ..limits import Meter
from .breadth_first import BreadthFirst
from .relaxation import Relaxation
from .space import StateSpace, mask, members

_WORK_A_GOAL = 900


def plan_one_by_one(
    space: StateSpace, relaxation: Relaxation, meter: Meter, useful: int
) -> list[int] | None:
    """A plan of `useful` operators, or `None` if a goal is hard or two have an effect in common."""
    ground, state = space.ground, space.initial
    parts = [(mask(positive), mask(negative)) for positive, negative in ground.goal_parts]
    basic, changed, plan = (1 << ground.first_derived) - 1, 0, list[int]()
    for wanted, (true, false) in enumerate(parts):
        if state & true == true and not state & false:
            continue
        kept = [
            ground.goal_parts[index]
            for index, (true, false) in enumerate(parts)
            if index == wanted or (state & true == true and not state & false)
        ]
        goal = tuple(a for p, _ in kept for a in p), tuple(a for _, n in kept for a in n)
        towards = relaxation.towards(goal)
        evaluation = towards.estimate(state)
        meter.work += 20 + len(parts) + relaxation.effort * (towards.layers + 4)
        if evaluation is None:
            return None
        touched = [
            a for op in (*towards.later_steps, *members(evaluation[1])) for a in ground.deletes[op]
        ]
        usable = useful
        for atom in members(state & basic & ~mask(touched)):
            usable &= ~relaxation.deleters[atom]
        blind = BreadthFirst(space.between(state, goal), relaxation, meter, usable)
        until, search = meter.work + _WORK_A_GOAL, blind.search()
        try:
            while meter.work < until:
                next(search)
            return None
        except StopIteration as stop:
            if (steps := stop.value.operators) is None:
                return None
        before = state
        for operator in steps:
            state = space.apply(state, operator)
        if changed & (change := (before ^ state) & basic):
            return None
        changed, plan = changed | change, plan + steps
    return plan
