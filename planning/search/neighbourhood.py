"""Plan neighbourhood graph search (Nakhost and Müller, 2010).

It expands the states around a plan, and takes the cheapest path through them. So it finds better
steps, where reordering only finds a better order.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate
from operator import attrgetter

from ..limits import Meter
from .best_first import SearchNode, best_first
from .closed_lists import CheapestPaths
from .open_lists import PriorityQueue
from .space import StateSpace


class Neighbourhood:
    """The states that have been expanded so far, with their successors."""

    def __init__(self, space: StateSpace, costs: Sequence[float], meter: Meter) -> None:
        self._space, self._costs, self._meter = space, costs, meter
        self._successors: dict[int, list[tuple[int, int]]] = {}
        self.is_whole = False
        """Whether it holds all states, so that its best plan is the best of all."""

    def grow(self, plan: Sequence[int], work: float) -> bool:
        """Expand more states, breadth first from the plan's. Says whether it got beyond those."""
        if work <= 0:
            return False
        space, meter = self._space, self._meter
        queue = list(dict.fromkeys(accumulate(plan, space.apply, initial=space.initial)))
        seen, until, each = set(queue), meter.work + work, 1 + space.axiom_count // 12
        on_plan = len(queue)
        for index, state in enumerate(queue):
            if state not in self._successors:
                if meter.work > until:
                    return index >= on_plan
                candidates = space.candidates(state)
                allowed = [operator for operator in candidates if space.allows(state, operator)]
                self._successors[state] = [(o, space.apply(state, o)) for o in allowed]
                meter.work += 3 + (state.bit_count() + len(candidates)) // 3 + each * len(allowed)
            fresh = [after for _, after in self._successors[state] if after not in seen]
            seen.update(fresh)
            queue += fresh
        self.is_whole = True
        return True

    def best_plan(self) -> list[int] | None:
        """The cheapest plan whose steps all start in expanded states."""
        paths, costs = CheapestPaths(), self._costs

        def expand(node: SearchNode) -> Iterator[SearchNode]:
            successors = self._successors.get(node.state, ())
            self._meter.work += 2 + len(successors) // 3
            for operator, after in successors:
                cost = node.cost + costs[operator]
                is_useful = after in self._successors or self._space.is_goal(after)
                if is_useful and cost < paths.costs.get(after, math.inf):
                    yield SearchNode(after, cost, node, operator)

        starts = [SearchNode(self._space.initial)]
        nodes = filter(None, best_first(starts, expand, PriorityQueue(attrgetter("cost")), paths))
        return next((node.path() for node in nodes if self._space.is_goal(node.state)), None)
