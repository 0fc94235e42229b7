"""Defines a graph of cells that are joined by straight drives."""

from __future__ import annotations

import heapq
import math
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from .free_space import Cells, FreeSpace

_BYPASS = 1.04
"""A link is left out if the way through another place is at most so many times as long."""


class Links:
    """Places, by their number, and the length in cells of each link between them."""

    def __init__(self, space: FreeSpace, cells: Cells, reach: float) -> None:
        """Link the cells that are within `reach` cells of each other, where the way is clear."""
        self.space, self.cells, self.reach = space, cells, reach
        self._points: list[tuple[int, int]] = [(row, column) for row, column in cells.tolist()]
        self._number = {point: number for number, point in enumerate(self._points)}
        self.neighbours: list[dict[int, float]] = [{} for _ in cells]
        pairs = KDTree(cells).query_pairs(reach, output_type="ndarray")
        self._offer(pairs[np.lexsort(pairs.T)])

    def _offer(self, pairs: Cells) -> None:
        starts, ends = self.cells[pairs.T]
        order = np.argsort(np.hypot(*(ends - starts).T), kind="stable")
        for one, other in pairs[order[self.space.are_clear(starts, ends)[order]]].tolist():
            first, second = self.neighbours[one], self.neighbours[other]
            most = _BYPASS * math.dist(self._points[one], self._points[other])
            if all(first[via] + second[via] > most for via in first.keys() & second.keys()):
                self.join(one, other)

    def join(self, one: int, other: int) -> None:
        """Link two places, between which the way must be clear."""
        if one != other:
            length = math.dist(self._points[one], self._points[other])
            self.neighbours[one][other] = self.neighbours[other][one] = length

    def near(self, cell: Cells, reach: float) -> Cells:
        """Return the places within `reach` cells of a cell."""
        band = np.flatnonzero(np.abs(self.cells[:, 0] - cell[0]) <= reach)
        return band[np.hypot(*(self.cells[band] - cell).T) <= reach]

    def place_at(self, cell: Cells) -> int:
        """Return the place at a cell, after adding and linking it if there is none."""
        point = int(cell[0]), int(cell[1])
        if point not in self._number:
            others = self.near(cell, self.reach)
            self._number[point] = number = len(self._points)
            self._points.append(point)
            self.neighbours.append({})
            self.cells = np.concatenate([self.cells, [cell]])
            self._offer(np.column_stack([others, np.full(len(others), number)]))
        return self._number[point]

    def has_route(self, start: int, end: int, longest: float) -> bool:
        """Return whether a route of at most that length joins two places."""
        goal, queue, done = self._points[end], [(0.0, 0.0, start)], set()
        while queue:
            _, length, place = heapq.heappop(queue)
            if place == end:
                return True
            if place not in done:
                done.add(place)
                for other, step in self.neighbours[place].items():
                    least = length + step + math.dist(self._points[other], goal)
                    if least <= longest and other not in done:
                        heapq.heappush(queue, (least, length + step, other))
        return False

    def matrix(self) -> csr_array:
        """Return the lengths as a sparse matrix."""
        starts = np.cumsum([0, *map(len, self.neighbours)])
        others = np.fromiter(chain.from_iterable(self.neighbours), np.int32)
        lengths = np.fromiter(chain.from_iterable(map(dict.values, self.neighbours)), float)
        return csr_array((lengths, others, starts.astype(np.int32)), (len(self.cells),) * 2)
