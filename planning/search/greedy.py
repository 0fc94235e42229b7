"""Greedy best-first search with deferred evaluation (Richter and Helmert, 2009)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from operator import attrgetter
from typing import NamedTuple

from ..limits import Meter, Resumable
from .best_first import SearchNode, best_first
from .closed_lists import ExpandedStates
from .lookahead import look_ahead
from .open_lists import Diving
from .relaxation import Relaxation
from .space import SearchResult, StateSpace

_WORK_A_TURN = 2000
_BOOST = 200
_STATES_BEFORE_LOOKAHEAD = 30
"""A small task is solved soon enough without, and with a shorter plan."""


class _Successors(NamedTuple):
    """The operators that apply in a node, as bit sets, with the node's evaluation."""

    node: SearchNode
    is_stale: bool
    estimate: float
    preferred: int
    others: int


class _PreferredQueues:
    """An open list of two queues: one for the relaxed plans' operators, and one for the rest.

    An entry stands for a whole set of operators, so a state with many successors costs no more than
    one with few. The first queue has every turn while `credit` lasts, and then they alternate.
    """

    def __init__(self, space: StateSpace, meter: Meter) -> None:
        self._space, self._meter, self._tickets = space, meter, count()
        self._queues: tuple[list[tuple[bool, float, int, SearchNode, int]], ...] = ([], [])
        self.credit = 0

    def __len__(self) -> int:
        return len(self._queues[0]) + len(self._queues[1])

    def push(self, entry: _Successors) -> None:
        node, is_stale, estimate, *sets = entry
        for queue, operators in zip(self._queues, sets, strict=True):
            if operators:
                heappush(queue, (is_stale, estimate, next(self._tickets), node, operators))

    def pop(self) -> SearchNode:
        preferred, others = self._queues
        takes_preferred = preferred and (self.credit > 0 or self.credit % 2 or not others)
        queue = preferred if takes_preferred else others
        is_stale, estimate, ticket, parent, operators = queue[0]
        if operators == (lowest := operators & -operators):
            heappop(queue)
        else:
            queue[0] = (is_stale, estimate, ticket, parent, operators ^ lowest)
        operator = lowest.bit_length() - 1
        self._meter.work += 2 + self._space.axiom_count // 16
        return SearchNode(self._space.apply(parent.state, operator), 0, parent, operator)


def greedy(space: StateSpace, relaxation: Relaxation, meter: Meter) -> Resumable[SearchResult]:
    """Any plan, or the proof that there is none.

    A state comes first if it has a fact that is new among the states with its estimate (Lipovetzky
    and Geffner, 2017).
    """
    queues, expanded = _PreferredQueues(space, meter), ExpandedStates(attrgetter("state"))
    open_list, facts_seen, best = Diving(queues), dict[int, int](), math.inf

    def expand(node: SearchNode) -> Iterator[_Successors]:
        nonlocal best
        evaluation = relaxation.estimate(state := node.state)
        meter.work += 10 + relaxation.effort * (relaxation.layers + 2)
        if evaluation is not None:
            estimate, preferred, applicable = evaluation
            if has_improved := estimate < best:
                best, queues.credit = estimate, _BOOST
            known = facts_seen.get(int(estimate), 0)
            facts_seen[int(estimate)], is_stale = known | state, not state & ~known
            yield _Successors(node, is_stale, estimate, preferred, applicable ^ preferred)
            if (has_improved or not is_stale) and len(expanded.costs) > _STATES_BEFORE_LOOKAHEAD:
                for step, after in look_ahead(space, relaxation, meter, state):
                    node = SearchNode(after, 0, node, step)
                if node.state not in expanded.costs:
                    open_list.next = node
                    return
        queues.credit -= 1

    open_list.next, resumed = SearchNode(space.initial), meter.work
    for node in best_first((), expand, open_list, expanded):
        if node is not None and space.is_goal(node.state):
            return SearchResult(node.path(), False)
        if meter.work - resumed > _WORK_A_TURN:
            yield
            resumed = meter.work
    return SearchResult(None, True)
