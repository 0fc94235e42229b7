"""Divides a workspace into cells, and finds the ways through them that guide the motion tree."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Container
from typing import NamedTuple

from .missions import Label
from .system import Point, System

_CELLS = 3000
_CROWDING = 2
"""A way at no distance from an obstacle costs so many times its length more."""


class Guide(NamedTuple):
    """For each cell, the cost of the best way to a target, and the next cell on that way."""

    cost: list[float]
    following: list[int]


class Grid:
    """Square cells, each with the label of its centre. A region that has no centre takes a cell."""

    def __init__(self, system: System) -> None:
        self._left, self._bottom, right, top = system.bounds
        width, height = right - self._left, top - self._bottom
        self.size = max(math.sqrt(width * height / _CELLS), max(width, height) / _CELLS)
        self._columns, self._rows = math.ceil(width / self.size), math.ceil(height / self.size)
        self._lookahead = system.lookahead
        self._points = [
            (self._left + (column + 0.5) * self.size, self._bottom + (row + 0.5) * self.size)
            for row in range(self._rows)
            for column in range(self._columns)
        ]
        for point in system.regions.values():
            if not system.holds(*point) <= system.holds(*self._points[self.cell(*point)]):
                self._points[self.cell(*point)] = point
        self.labels = [system.holds(*point) for point in self._points]
        self._clearances = [system.clearance(*point) for point in self._points]
        self._edges = [self._neighbours(cell) for cell in range(len(self._points))]

    def cell(self, x: float, y: float) -> int:
        """Return the number of the cell that holds a position, or is nearest to it."""
        column = min(max(int((x - self._left) / self.size), 0), self._columns - 1)
        row = min(max(int((y - self._bottom) / self.size), 0), self._rows - 1)
        return row * self._columns + column

    def _neighbours(self, cell: int) -> list[tuple[int, float]]:
        """Two points see each other if the discs that are clear around them overlap."""
        row, column = divmod(cell, self._columns)
        found: list[tuple[int, float]] = []
        for r in range(max(row - 1, 0), min(row + 2, self._rows)):
            for c in range(max(column - 1, 0), min(column + 2, self._columns)):
                other = r * self._columns + c
                length = math.dist(self._points[cell], self._points[other])
                room = self._clearances[cell], self._clearances[other]
                if other != cell and min(room) > 0 and sum(room) > length:
                    crowding = max(0, 1 - min(room) / self._lookahead)
                    found.append((other, length * (1 + _CROWDING * crowding)))
        return found

    def guide(self, targets: Container[Label], is_open: Callable[[Label], bool]) -> Guide:
        """Return the ways to the cells with one of the `targets`, through open labels alone."""
        cost = [0 if label in targets else math.inf for label in self.labels]
        following = list(range(len(cost)))
        can_cross = {label: is_open(label) for label in set(self.labels)}
        queue = [(0.0, cell) for cell, own in enumerate(cost) if own == 0]
        while queue:
            reached, cell = heapq.heappop(queue)
            if reached > cost[cell] or not (reached == 0 or can_cross[self.labels[cell]]):
                continue
            for other, length in self._edges[cell]:
                if reached + length < cost[other]:
                    cost[other], following[other] = reached + length, cell
                    heapq.heappush(queue, (reached + length, other))
        return Guide(cost, following)

    def ahead(self, guide: Guide, x: float, y: float) -> Point | None:
        """Return the point on the guide that a vehicle at this position should aim for."""
        cell = self.cell(x, y)
        if guide.cost[cell] == math.inf:
            return None
        while guide.cost[cell] and math.dist(self._points[cell], (x, y)) < self._lookahead:
            cell = guide.following[cell]
        return self._points[cell]
