"""A simple temporal network that keeps its earliest times up to date, in whole milliseconds.

The paper propagates by Floyd-Warshall. Here each new constraint visits only the time points that it
delays, each of them once (Cotton and Maler, 2006).
"""

from __future__ import annotations

from collections.abc import Hashable
from heapq import heappop, heappush
from typing import NamedTuple

ORIGIN = 0
"""The time point that stays at 0."""


class Constraint(NamedTuple):
    """The point `later` is at least `gap` after `earlier`. A negative gap makes an upper bound."""

    earlier: int
    later: int
    gap: int
    label: Hashable = None


class TemporalNetwork:
    """Time points with constraints between them. `earliest` is a solution, and the least one."""

    def __init__(self) -> None:
        self.earliest = [0]
        self.constraints: list[Constraint] = []
        self._successors: list[list[Constraint]] = [[]]
        self._causes: list[Constraint | None] = [None]
        self._trail: list[tuple[int, int, Constraint | None]] = []

    def add_point(self) -> int:
        """Add a time point that is not before the origin, and return it."""
        self.earliest.append(0)
        self._successors.append([])
        self._causes.append(None)
        return len(self.earliest) - 1

    def mark(self) -> tuple[int, int]:
        """Return what `undo` needs to come back to the present state."""
        return len(self.constraints), len(self._trail)

    def undo(self, mark: tuple[int, int]) -> None:
        """Remove every constraint that was added since a mark was taken."""
        while len(self.constraints) > mark[0]:
            self._successors[self.constraints.pop().earlier].pop()
        while len(self._trail) > mark[1]:
            point, self.earliest[point], self._causes[point] = self._trail.pop()

    def add(self, new: Constraint) -> set[Hashable] | None:
        """Add a constraint and return `None`, or else the labels of some that contradict it.

        A constraint that is contradicted leaves the network as it was.
        """
        earliest, mark, queue = self.earliest, self.mark(), list[tuple[int, int, int, Constraint]]()
        self.constraints.append(new)
        self._successors[new.earlier].append(new)
        pending, pushed = [new], 0
        while True:
            for each in pending:
                time = earliest[each.earlier] + each.gap
                if time > earliest[each.later]:
                    if each.later == ORIGIN or each.later == new.earlier:
                        labels = self._labels_behind(each)
                        self.undo(mark)
                        return labels
                    heappush(queue, (earliest[each.later] - time, pushed := pushed + 1, time, each))
            if not queue:
                return None
            _, _, time, cause = heappop(queue)
            point, pending = cause.later, []
            if time > earliest[point]:
                self._trail.append((point, earliest[point], self._causes[point]))
                earliest[point], self._causes[point] = time, cause
                pending = self._successors[point]

    def delay(self, point: int, time: int) -> None:
        """Move a point on to a time for good, with all that follows it. No bound may forbid that.

        Unlike `add`, it keeps nothing for `undo`. Thousands of such records would grow with a run,
        and set off collections of garbage that take far longer than the propagation.
        """
        earliest, queue = self.earliest, [(self.earliest[point] - time, point, time)]
        while queue:
            _, point, time = heappop(queue)
            if time > earliest[point]:
                earliest[point] = time
                for _, later, gap, _ in self._successors[point]:
                    if time + gap > earliest[later]:
                        heappush(queue, (earliest[later] - time - gap, later, time + gap))

    def _labels_behind(self, last: Constraint) -> set[Hashable]:
        """The labels on the chain of causes, back to the origin or until it closes a cycle."""
        labels, seen, cause = set[Hashable](), {last.later}, last
        while cause:
            labels.add(cause.label)
            if cause.earlier in seen:
                break
            seen.add(cause.earlier)
            cause = self._causes[cause.earlier]
        return labels - {None}
