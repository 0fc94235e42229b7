"""Searches exact beliefs, for the small tasks that belief thresholds are too rough for.

A fact passes a higher threshold only by being sensed itself. This search also finds evidence that
is indirect: milk that tells a kitchen, or empty shelves that leave only one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from ....language import Step
from ....seams.solvers import ExpandedStates, Meter, PriorityQueue, best_first
from ..inference.belief import SLACK, Belief
from ..inference.conditions import junction
from ..inference.successors import BeliefSuccessor, fingerprint, outcomes

_EFFORT = 15_000
_WORK_A_BELIEF = 10


class BeliefTransition(NamedTuple):
    """A step from the belief `before`. `possible` is the probability of its precondition."""

    before: Belief
    step: Step
    possible: float
    outcome: BeliefSuccessor


class BeliefPath(NamedTuple):
    """A sequence of belief transitions. `chance` is the probability of the goal at its end."""

    transitions: Sequence[BeliefTransition]
    chance: float


def find_belief_path(
    start: Belief, meter: Meter, sure: float = 0, least: float = 0
) -> BeliefPath | bool:
    """Return the cheapest path to a goal of probability `sure`.

    Only paths of at least the probability `least` count. Without one, return whether every belief
    was tried.
    """
    if start.dynamics.task.has_plugins:
        return False
    # Idle looks are cheap and endless, and can hide a short route that is improbable.
    risk = start.dynamics.uncertainty.settings.risk_weight
    return _search(start, meter, risk, sure, least) or _search(start, meter, 0, sure, least)


class _Node(NamedTuple):
    """A path with its probability. Without a belief it is complete, and `odds` are the goal's."""

    cost: float
    odds: float
    belief: Belief | None
    transitions: tuple[BeliefTransition, ...]


def _search(
    start: Belief, meter: Meter, risk: float, sure: float, least: float
) -> BeliefPath | bool:
    dynamics, steps = start.dynamics, list(start.dynamics.steps())
    complete, work = list[_Node](), 0

    def expand(node: _Node) -> Iterator[_Node]:
        nonlocal work
        cost, odds, belief, transitions = node
        assert belief
        chance = belief.probability(wanted := dynamics.wanted(belief.is_sure))
        if chance >= sure - SLACK and belief.probability(junction(True, [wanted, dynamics.goal])):
            complete.append(_Node(cost - risk * math.log(chance), chance, None, transitions))
            yield complete[-1]
        work += len(steps)
        for transition in _legs(belief, steps):
            work += _WORK_A_BELIEF * (1 + sum(len(part.worlds) for part in belief.parts) // 20)
            if (
                own := transition.possible * transition.outcome.probability
            ) > 0 and odds * own >= least:
                amounts = dynamics.operator(transition.step).costs
                price = sum(amount * belief.probability(when) for when, amount in amounts)
                price -= risk * math.log(min(own, 1))
                yield _Node(
                    cost + price, odds * own, transition.outcome.belief, (*transitions, transition)
                )

    by_cost = attrgetter("cost")
    expanded = ExpandedStates(lambda node: node.belief and fingerprint(node.belief))
    for node in best_first([_Node(0, 1, start, ())], expand, PriorityQueue(by_cost), expanded):
        meter.check()
        if work >= _EFFORT or (node and node.belief is None):
            best = min(complete, key=by_cost, default=None)
            return BeliefPath(best.transitions, best.odds) if best else False
    return True


def _legs(belief: Belief, steps: Sequence[Step]) -> Iterator[BeliefTransition]:
    dynamics = belief.dynamics
    for step in steps:
        operator = dynamics.operator(step)
        if not dynamics.conditions.rest(operator.precondition, belief.truth):
            continue
        formula, binding = dynamics.actions[step.action].precondition, dynamics.binding(step)
        believed = dynamics.conditions.ground(formula, binding, belief.is_sure)
        if allowed := belief.given(needs := junction(True, [believed, operator.precondition])):
            possible = belief.probability(needs)
            yield from (
                BeliefTransition(belief, step, possible, o) for o in outcomes(allowed, operator, {})
            )
