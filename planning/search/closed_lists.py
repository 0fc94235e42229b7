"""The ways in which best-first search prunes duplicates."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import Any

from .best_first import ClosedList, SearchNode


class CheapestPaths(ClosedList):
    """For an eager search. A node is kept only while it is the cheapest way to its state."""

    def __init__(self) -> None:
        self.costs: dict[Any, Any] = {}

    def admits(self, node: SearchNode) -> bool:
        """Whether no path to its state has been as cheap."""
        if node.cost < self.costs.get(node.state, math.inf):
            self.costs[node.state] = node.cost
            return True
        return False

    def selects(self, node: SearchNode) -> bool:
        """Whether no cheaper path to its state has been found since."""
        return node.cost <= self.costs[node.state]


class ExpandedStates(ClosedList):
    """For a lazy search. Nodes with one `key` are expanded once, or again for a lower `cost`."""

    def __init__(
        self, key: Callable[[Any], Hashable], cost: Callable[[Any], Any] = lambda _: 0
    ) -> None:
        self._key, self._cost = key, cost
        self.costs: dict[Hashable, Any] = {}

    def selects(self, node: Any) -> bool:
        """Whether no node with its key has been expanded at as low a cost."""
        key, cost = self._key(node), self._cost(node)
        if cost < self.costs.get(key, math.inf):
            self.costs[key] = cost
            return True
        return False
