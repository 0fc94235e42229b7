"""Finds the moves of a ground task, and the cheapest routes that they make."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import attrgetter

from ..grounding.ground_task import GroundTask
from ..limits import Meter
from .best_first import SearchNode, best_first
from .closed_lists import CheapestPaths
from .open_lists import PriorityQueue
from .space import mask, members

_MOST_POSITIONS = 2000
"""A search for a route gives up after so many, as it does where a whole puzzle is made of moves."""


class Mover:
    """Something with a position, such as a robot, and the operators that change that.

    A route is planned as if derived facts and conditional effects did not depend on the position.
    """

    def __init__(
        self, ground: GroundTask, costs: Sequence[float], meter: Meter, positions: int
    ) -> None:
        self._ground, self._costs, self._meter = ground, costs, meter
        self.positions = positions
        """The atoms that say where it is, as a bit set."""
        self._reads = positions
        self._leaving: dict[int, list[tuple[int, int, int, int, int]]] = defaultdict(list)
        self._searches: dict[int, tuple[list[SearchNode], Iterator[SearchNode]]] = {}
        self._routes: dict[tuple[int, int], tuple[float, list[int]] | None] = {}

    def add(self, operator: int, origin: int) -> None:
        """Enter a move that leaves the position `origin`."""
        ground = self._ground
        positive, negative = mask(ground.positive[operator]), mask(ground.negative[operator])
        adds, keeps = mask(ground.adds[operator]), ~mask(ground.deletes[operator])
        self._reads |= positive | negative
        self._leaving[origin].append((operator, positive, negative, adds, keeps))

    def route(self, state: int, wanted: int) -> tuple[float, list[int]] | None:
        """The cost and the moves of the cheapest way to where all `wanted` atoms hold."""
        key = (state & self._reads, wanted)
        if key not in self._routes:
            node = next((n for n in self.nearest(state) if n.state & wanted == wanted), None)
            self._routes[key] = None if node is None else (node.cost, node.path())
        return self._routes[key]

    def nearest(self, state: int) -> Iterator[SearchNode]:
        """The ends of the routes from a state, the cheapest first."""
        if (start := state & self._reads) not in self._searches:
            queue, paths = PriorityQueue[SearchNode](attrgetter("cost")), CheapestPaths()
            nodes = best_first([SearchNode(start)], lambda n: self._expand(n, paths), queue, paths)
            self._searches[start] = [], islice(filter(None, nodes), _MOST_POSITIONS)
        reached, nodes = self._searches[start]
        self._meter.work += 3 + len(reached) // 4
        yield from reached
        for node in nodes:
            reached.append(node)
            yield node

    def _expand(self, node: SearchNode, paths: CheapestPaths) -> Iterator[SearchNode]:
        state, costs, known = node.state, self._costs, paths.costs
        for origin in members(state & self.positions):
            moves = self._leaving.get(origin, ())
            self._meter.work += 3 + len(moves) // 2
            for operator, positive, negative, adds, keeps in moves:
                if state & positive == positive and not state & negative:
                    after, cost = state & keeps | adds, node.cost + costs[operator]
                    if after not in known or cost < known[after]:
                        yield SearchNode(after, cost, node, operator)


def find_movers(
    ground: GroundTask, costs: Sequence[float], meter: Meter
) -> tuple[list[Mover], set[str]]:
    """The movers, and the names of the actions that are moves.

    A move adds only facts that replace facts of the same predicates, which it needs and deletes.
    """
    atoms, origins = ground.atoms, dict[str, list[int]]()
    for name, operator in dict(zip(ground.names, range(len(costs)), strict=True)).items():
        added, needed = {atoms[a][0] for a in ground.adds[operator]}, ground.positive[operator]
        left = [i for i, a in enumerate(needed) if a in ground.deletes[operator]]
        left = [i for i in left if atoms[needed[i]][0] in added]
        if added and added == {atoms[needed[i]][0] for i in left}:
            origins[name] = left
    moves = [operator for operator, name in enumerate(ground.names) if name in origins]
    groups: list[int] = []
    for operator in moves:
        needed = ground.positive[operator]
        own = mask(ground.adds[operator]) | mask(needed[i] for i in origins[ground.names[operator]])
        if not any(own & group == own for group in groups):
            joined = own | sum(group for group in groups if group & own)
            groups = [*(group for group in groups if not group & own), joined]
    movers = [Mover(ground, costs, meter, group) for group in groups]
    owners = {atom: mover for mover in movers for atom in members(mover.positions)}
    for operator in moves:
        origin = ground.positive[operator][origins[ground.names[operator]][-1]]
        owners[origin].add(operator, origin)
    meter.work += 20 + 3 * len(moves)
    return movers, set(origins)
