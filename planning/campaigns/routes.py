"""The least laborious way to make some literals true, ignoring all numbers."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from operator import attrgetter
from typing import NamedTuple

from ..limits import Meter
from ..numeric.encoding import RelaxedEncoding, optimistic
from ..numeric.machine import Machine
from ..numeric.model import NumericModel, Operator
from ..numeric.terms import Lit, every, parts_of, walk
from ..search.best_first import SearchNode, best_first
from ..search.closed_lists import CheapestPaths
from ..search.open_lists import PriorityQueue
from ..search.space import mask, members

_MOST_STATES = 1500
_SEARCH_BUDGET = 300_000
_MOST_REMEMBERED = 600_000


class Route(NamedTuple):
    """Operators in order, and the sum of their efforts."""

    effort: float
    operators: tuple[Operator, ...] = ()


NO_ROUTE = Route(math.inf)


class _Region:
    """The atoms that matter for some literals, and the operators that help with them."""

    def __init__(self, bits: int, find_operators: Callable[[], list[Operator]]) -> None:
        self.mask, self._find_operators = bits, find_operators
        self.edges: dict[int, list[tuple[float, int, Operator]]] = {}
        self.trees: dict[int, _Tree] = {}
        self.is_large = False

    @cached_property
    def operators(self) -> list[Operator]:
        return self._find_operators()


class _Tree:
    """Dijkstra's search from one state, taken as far as any target has needed."""

    def __init__(
        self, root: int, expand: Callable[[_Tree, SearchNode], Iterator[SearchNode]]
    ) -> None:
        self.paths, self.closed = CheapestPaths(), list[SearchNode]()
        queue = PriorityQueue[SearchNode](attrgetter("cost", "state"))
        self.search = best_first([SearchNode(root)], partial(expand, self), queue, self.paths)


class Target:
    """Literals to make true. `known` holds routes by the bits under `mask`."""

    def __init__(self, true: int, false: int, region: _Region) -> None:
        self.true, self.asked, self.region, self.mask = true, true | false, region, region.mask
        self.known: dict[int, Route] = {}


class Routes:
    """Finds and caches routes: exactly in a small region of the state space, and else greedily."""

    def __init__(self, model: NumericModel, effort: Mapping[Operator, float], meter: Meter) -> None:
        self._model, self._effort, self._meter = model, effort, meter
        self._shadows = {
            operator: Operator(
                operator.name,
                operator.args,
                optimistic(operator.precondition),
                tuple(c._replace(condition=optimistic(c.condition)) for c in operator.changes),
            )
            for operator in model.operators
            if operator.changes
        }
        self._required = {
            operator: mask(
                p.atom for p in parts_of(shadow.precondition) if isinstance(p, Lit) and p.positive
            )
            for operator, shadow in self._shadows.items()
        }
        axioms = [[(atom, optimistic(body)) for atom, body in stratum] for stratum in model.axioms]
        self._machine = Machine(NumericModel(model.atoms, model.init, axioms=axioms))
        self._derived = {atom for stratum in axioms for atom, _ in stratum}
        self._makers: dict[Lit, list[Operator]] = defaultdict(list)
        for operator, shadow in self._shadows.items():
            for _, adds, deletes in shadow.changes:
                for lit in (*map(Lit, adds), *(Lit(atom, False) for atom in deletes)):
                    self._makers[lit].append(operator)
        self._needs: dict[Lit, set[Lit]] = {}
        self._closures: dict[Lit, frozenset[Lit]] = {}
        self._regions: dict[frozenset[Lit], _Region] = {}
        self._targets: dict[frozenset[Lit], Target] = {}
        self._size = 0

    def can_change(self, lit: Lit) -> bool:
        """Whether an operator or an axiom can make the literal true."""
        return lit in self._makers or lit.atom in self._derived

    def target(self, literals: frozenset[Lit]) -> Target:
        """The one target for these literals."""
        if literals not in self._targets:
            wanted = frozenset[Lit]().union(*map(self._closure, literals))
            if wanted not in self._regions:
                bits = mask(lit.atom for lit in wanted)
                self._regions[wanted] = _Region(bits, partial(self._helpful, wanted))
            sides = (mask(lit.atom for lit in literals if lit.positive is s) for s in (True, False))
            self._targets[literals] = Target(next(sides), next(sides), self._regions[wanted])
        return self._targets[literals]

    def _helpful(self, wanted: frozenset[Lit]) -> list[Operator]:
        helpful = {operator for lit in wanted for operator in self._makers.get(lit, ())}
        return [operator for operator in self._shadows if operator in helpful]

    def _closure(self, start: Lit) -> frozenset[Lit]:
        """The literals that may be needed on the way to one."""
        if start not in self._closures:
            found, stack = {start}, [start]
            while stack:
                if (lit := stack.pop()).atom in self._derived:
                    atoms = range(len(self._model.atoms))
                    found = {Lit(atom, sign) for atom in atoms for sign in (True, False)}
                    break
                if lit in self._closures:
                    found |= self._closures[lit]
                    continue
                stack += (needs := self._needed_for(lit)) - found
                found |= needs
            self._closures[start] = frozenset(found)
        return self._closures[start]

    def _needed_for(self, lit: Lit) -> set[Lit]:
        """The literals that its makers ask for."""
        if lit not in self._needs:
            shadows = [self._shadows[operator] for operator in self._makers.get(lit, ())]
            needs = {n for n in walk(*(s.precondition for s in shadows)) if isinstance(n, Lit)}
            for node in walk(*(change.condition for s in shadows for change in s.changes)):
                if isinstance(node, Lit):
                    needs |= {Lit(node.atom), Lit(node.atom, False)}
            self._needs[lit] = needs
        return self._needs[lit]

    def find(self, target: Target, bits: int) -> Route:
        """A route to the target from the state with these atoms, or `NO_ROUTE`."""
        if (route := target.known.get(root := bits & target.mask)) is None:
            if self._size > _MOST_REMEMBERED:
                self._forget()
            self._size += 1
            route = None if target.region.is_large else self._exactly(target, root)
            route = target.known[root] = route or self._greedily(target, root)
        return route

    def _forget(self) -> None:
        self._size = 0
        for target in self._targets.values():
            for table in (target.known, target.region.trees, target.region.edges):
                table.clear()

    def _exactly(self, target: Target, root: int) -> Route | None:
        region, asked, true = target.region, target.asked, target.true
        if (tree := region.trees.get(root)) is None:
            tree = region.trees[root] = _Tree(root, partial(self._successors, region))
        for node in tree.closed:
            if node.state & asked == true:
                return Route(node.cost, tuple(node.path()))
        for node in filter(None, tree.search):
            if len(tree.closed) > _MOST_STATES:
                region.is_large = True
                return None
            tree.closed.append(node)
            self._size += 1
            self._meter.work += 3
            if node.state & asked == true:
                return Route(node.cost, tuple(node.path()))
        return NO_ROUTE

    def _successors(self, region: _Region, tree: _Tree, node: SearchNode) -> Iterator[SearchNode]:
        known, cost = tree.paths.costs.get, node.cost
        for effort, after, operator in self._edges(region, node.state):
            if cost + effort < known(after, math.inf):
                yield SearchNode(after, cost + effort, node, operator)

    def _edges(self, region: _Region, bits: int) -> list[tuple[float, int, Operator]]:
        if bits not in region.edges:
            step, shadows = self._machine.step, self._shadows
            likely = (each for each in region.operators if not self._required[each] & ~bits)
            afters = ((step[shadows[each]](bits, (), ()), each) for each in likely)
            region.edges[bits] = [(self._effort[o], a[0] & region.mask, o) for a, o in afters if a]
            self._meter.work += len(region.operators) // 4
            self._size += len(region.edges[bits])
        return region.edges[bits]

    def _greedily(self, target: Target, root: int) -> Route:
        from ..search.find_plan import find_plan

        operators, model = target.region.operators, self._machine.model
        goal = every(Lit(atom, bool(target.true >> atom & 1)) for atom in members(target.asked))
        start = replace(model, init=set(members(root)) - self._derived)
        ground = RelaxedEncoding(start, [self._shadows[each] for each in operators], goal).ground
        ground.costs = [self._effort[operator] for operator in operators]
        self._meter.work += 20 * len(operators)
        found = self._meter.finish(find_plan(ground, self._meter, _SEARCH_BUDGET, None)).operators
        if found is None:
            return NO_ROUTE
        return Route(
            sum(self._effort[operators[i]] for i in found), tuple(operators[i] for i in found)
        )
