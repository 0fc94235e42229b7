"""A* and RRT, which ask whether a straight move is free only when they are about to make it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from random import Random

import numpy as np

from ...seams.solvers import ClosedList, PriorityQueue, SearchNode, best_first
from .free_space import CELL, Cell
from .geometry import Point

IsFree = Callable[[Point, Point], bool]

_MOVES = ((1, 0), (1, 1), (1, -1), (0, 1), (0, -1), (-1, 1), (-1, -1), (-1, 0))
_GOAL_BIAS = 0.6
_RRT_SAMPLES = 3000


class _FreeMoves(ClosedList):
    """Tests a move when its turn comes, and expands each point of the grid once."""

    def __init__(self, is_free: Callable[[Cell, Cell], bool]) -> None:
        self._is_free, self._expanded = is_free, set[Cell]()

    def admits(self, node: SearchNode) -> bool:
        return node.state not in self._expanded

    def selects(self, node: SearchNode) -> bool:
        before = (node.parent or node).state
        if node.state in self._expanded or not self._is_free(before, node.state):
            return False
        self._expanded.add(node.state)
        return True


def a_star(start: Point, goal: Point, is_free: IsFree) -> list[Point] | None:
    """Return the corners of a shortest path on a grid through `start`, or `None` if it has none.

    The paper's moves never go back. Those are added, so that the goal may be anywhere.
    """
    end = round((goal[0] - start[0]) / CELL), round((goal[1] - start[1]) / CELL)

    def point(cell: Cell) -> Point:
        return goal if cell == end else (start[0] + cell[0] * CELL, start[1] + cell[1] * CELL)

    def estimate(node: SearchNode) -> tuple[float, float]:
        dx, dy = abs(node.state[0] - end[0]), abs(node.state[1] - end[1])
        return round(node.cost + max(dx, dy) + (2**0.5 - 1) * min(dx, dy), 6), math.hypot(dx, dy)

    def expand(node: SearchNode) -> Iterator[SearchNode]:
        for dx, dy in _MOVES:
            cell = node.state[0] + dx, node.state[1] + dy
            yield SearchNode(cell, node.cost + math.hypot(dx, dy), node, (dx, dy))

    if end == (0, 0):
        return [start, goal] if is_free(start, goal) else None
    closed = _FreeMoves(lambda one, other: is_free(point(one), point(other)))
    for node in best_first([SearchNode((0, 0))], expand, PriorityQueue(estimate), closed):
        if node is not None and node.state == end:
            moves = node.path()
            cells = np.cumsum(moves, axis=0).tolist()
            last = len(moves) - 2
            turns = [n for n in range(last + 1) if n == last or moves[n] != moves[n + 1]]
            return [start, *(point(tuple(cells[n])) for n in turns), goal]
    return None


def rrt(start: Point, goal: Point, is_free: IsFree, rng: Random) -> list[Point] | None:
    """Return the points of a path, or `None` if 3,000 samples found none.

    They are drawn from the square around both ends whose side is twice their distance, or 1 m.
    """
    middle, half = np.add(start, goal) / 2, max(math.dist(start, goal), 0.5)
    points, parents = np.empty((_RRT_SAMPLES + 1, 2)), [0]
    points[0], tried_for_goal = start, set[int]()
    for _ in range(_RRT_SAMPLES):
        is_goal = rng.random() < _GOAL_BIAS
        target = goal if is_goal else middle + [rng.uniform(-half, half) for _ in "xy"]
        distances = np.hypot(*(points[: len(parents)] - target).T)
        nearest = int(distances.argmin())
        if is_goal and nearest in tried_for_goal:
            continue
        tried_for_goal.update([nearest] * is_goal)
        here, arrives = points[nearest], distances[nearest] <= CELL
        x, y = target if arrives else here + (target - here) * CELL / distances[nearest]
        if is_free((here[0], here[1]), (x, y)):
            points[len(parents)] = x, y
            parents.append(nearest)
            if is_goal and arrives:
                chain = [len(parents) - 1]
                while chain[-1]:
                    chain.append(parents[chain[-1]])
                return [(x, y) for x, y in points[chain[::-1]].tolist()]
    return None
