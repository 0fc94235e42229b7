"""Branch and bound over single steps, whose end proves a plan optimal or a task unsolvable.

States are taken in the order of what they have used up, so a state is seldom expanded before one
that dominates it. An effect's yields are taken a few at a time, and none is passed over for good.
This is not `best_first`, whose calls for each node would take as long as all the rest.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from typing import Any, TypeAlias

from ..numeric.amounts import AmountChooser
from ..numeric.machine import Amounts, Move, State
from ..numeric.model import Operator
from ..numeric.terms import Lit, parts_of
from ..search.space import mask, members
from .dominance import Fronts
from .problem import ScoredProblem
from .state_bound import StateBound

_MOST_STATES = 3_000_000
_AMOUNTS_A_YIELD = 50
_FIRST_YIELDS = 4
_MOST_REMEMBERED = 20_000
_USES_BEFORE_COMPILING = 60
_WORK_A_TURN = 1000
_SMALL_GOALS, _SMALL_OPERATORS = 40, 3000
_WORK_BEFORE_PROOF, _WORK_OF_A_SMALL_PROOF = 120_000, 40_000_000

_Node: TypeAlias = "tuple[State, object, list[Any], _Node | None, Operator | None, Amounts]"
"""A state, its entry in its Pareto front, that front, and the node and the move before it."""


def is_small(problem: ScoredProblem) -> bool:
    """Whether `by_steps` has a fair chance to end."""
    goals = sum(len(own) for _, own in problem.model.goal_sets)
    return goals <= _SMALL_GOALS and len(problem.model.operators) <= _SMALL_OPERATORS


def may_end_soon(problem: ScoredProblem, spent: float) -> bool:
    """Whether `by_steps` should go on alone. An engine, once it is called, cannot be paused."""
    return is_small(problem) and problem.best is not None and spent < _WORK_OF_A_SMALL_PROOF / 2


def proof_share(problem: ScoredProblem, spent: float) -> float:
    """The work that `by_steps` gets for each unit of local search, when the optimum is asked for.

    `spent` is the work of both so far. A good plan comes first, since the bound prunes by it. Then
    a small task is all but left to the proof, for as long as that may soon end.
    """
    if not is_small(problem) or spent < _WORK_BEFORE_PROOF:
        return 1 / 3
    return 30 if spent < _WORK_OF_A_SMALL_PROOF else 1


def by_steps(problem: ScoredProblem) -> Iterator[None]:
    """Search for a first plan, and then for better ones, until none can exist.

    The end is a proof unless a real amount had to be guessed, or the states were too many.
    """
    if problem.best is None:
        yield from _Search(problem).turns()
    if problem.best is not None:
        yield from _Search(problem).turns()


class _Search:
    """One pass. Without a plan to beat it ignores all worth, and ends when there is a plan."""

    def __init__(self, problem: ScoredProblem) -> None:
        self._problem, self._seeks_any = problem, problem.best is None
        self._fronts = Fronts(problem.model, problem.ranges, by_value=not self._seeks_any)
        self._bound = StateBound(problem)
        self._chooser = AmountChooser(problem.machine, problem.ranges)
        self._buckets: dict[Any, deque[_Node]] = {}
        self._ranks: list[Any] = []
        """The keys of the buckets, as a heap."""
        self._unfinished: deque[tuple[_Node, list[Operator], int]] = deque()
        """The nodes with operators that have more choices, and how many yields to take next."""

    def _push(self, node: _Node) -> None:
        rank = self._fronts.spent(node[0][1])
        if self._seeks_any:
            self._problem.meter.work += 5 + self._bound.size // 4
            rank = self._problem.objective.judge(node[0])[0], rank
        if (bucket := self._buckets.get(rank)) is None:
            bucket = self._buckets[rank] = deque()
            heappush(self._ranks, rank)
        bucket.append(node)

    def turns(self) -> Iterator[None]:
        problem, meter, fronts = self._problem, self._problem.meter, self._fronts
        assert problem.start
        yield
        self._push((problem.start, *fronts.admit(*problem.start), None, None, ()))
        expansions, owed = self._expansions(), 0
        while self._ranks or self._unfinished:
            before = meter.work
            if self._ranks and (owed <= 0 or not self._unfinished):
                next(expansions)
                owed += (meter.work - before) * bool(self._unfinished)
            else:
                node, operators, yields = self._unfinished.popleft()
                if node[1] in node[2] and not self._bound.is_hopeless(node[0]):
                    self._choose(node, operators, yields)
                owed = max(owed, 0) - 2 * (meter.work - before)
            if (self._seeks_any and problem.best) or len(fronts) > _MOST_STATES:
                return
            yield
        problem.is_proved |= self._chooser.complete

    def _expansions(self) -> Iterator[None]:
        """Yields after a turn's work, and whenever no node is open."""
        problem, meter, ranks = self._problem, self._problem.meter, self._ranks
        admit, push, rules_out = self._fronts.admit, self._push, self._bound.rules_out
        may_improve, steps = self._bound.ceiling.may_improve, problem.machine.step
        groups_for, divisible = _Successors(problem, self._fronts).groups_for, problem.divisible
        while True:
            until = meter.work + _WORK_A_TURN
            while ranks and meter.work < until:
                node = (bucket := self._buckets[ranks[0]]).popleft()
                if not bucket:
                    del self._buckets[heappop(ranks)]
                state, entry, front, _, _, _ = node
                if entry not in front:
                    continue
                bits, numbers = state
                if may_improve(bits, numbers):
                    self._offer(node)
                if rules_out(state):
                    continue
                work, open_ended = 5 + len(front), list[Operator]()
                for group in groups_for(bits):
                    work += group.work
                    for operator in group.sift(bits, numbers):
                        amounts = ()
                        if operator.controls or operator.writes:
                            if operator not in divisible:
                                open_ended.append(operator)
                                continue
                            amounts = (1,)
                        work += 2
                        after = steps[operator](bits, numbers, amounts)
                        if after and (new := admit(*after)):
                            push((after, *new, node, operator, amounts))
                meter.work += work
                if open_ended:
                    self._choose(node, open_ended, _FIRST_YIELDS)
            yield

    def _choose(self, node: _Node, operators: list[Operator], yields: int) -> None:
        """Push the successors by operators that have amounts or yields to choose."""
        problem, chooser, state = self._problem, self._chooser, node[0]
        cut: list[Operator] = []
        for operator in operators:
            step, chooser.has_more = problem.machine.step[operator], False
            for amounts in chooser.choices(operator, state, _AMOUNTS_A_YIELD * yields, yields):
                problem.meter.work += 3
                if (after := step(*state, amounts)) and (new := self._fronts.admit(*after)):
                    self._push((after, *new, node, operator, amounts))
            problem.meter.work += yields
            cut += [operator] * chooser.has_more
        if cut:
            self._unfinished.append((node, cut, 2 * yields))

    def _offer(self, node: _Node) -> None:
        problem, moves = self._problem, list[Move]()
        problem.meter.work += 5 + self._bound.size // 4
        short, value = problem.objective.judge(node[0])
        if not short and (problem.best is None or value > problem.best.value):
            while node[3] and node[4]:
                moves.append(Move(node[4], node[5]))
                node = node[3]
            problem.offer(value, [*problem.done, *reversed(moves)])


class _Group:
    """Operators that need one atom. `sift` leaves out some that lead nowhere new from a state."""

    def __init__(self, problem: ScoredProblem, fronts: Fronts, operators: list[Operator]) -> None:
        self._problem, self._fronts, self._operators = problem, fronts, operators
        self._masks = [
            (mask(lit.atom for lit in own), mask(lit.atom for lit in own if lit.positive))
            for own in map(_literals, operators)
        ]
        self._uses, self.work = 0, 1 + len(operators) // 4
        self.sift: Callable[[int, Any], list[Operator]] = self._by_atoms

    def _by_atoms(self, bits: int, _: object) -> list[Operator]:
        pairs = zip(self._operators, self._masks, strict=True)
        found = [operator for operator, (tested, true) in pairs if bits & tested == true]
        self._uses += 1
        if self._uses == 1:
            self._problem.meter.work += 60 * len(found)  # Their steps are yet to be compiled.
        elif self._uses == _USES_BEFORE_COMPILING:
            self._problem.meter.work += 150 * len(self._operators)
            self.sift = self._fronts.sieve(self._operators, self._masks)
        return found


def _literals(operator: Operator) -> list[Lit]:
    return [part for part in parts_of(operator.precondition) if isinstance(part, Lit)]


class _Successors:
    """Each operator is filed under the atom, of those that it needs, that the fewest others do."""

    def __init__(self, problem: ScoredProblem, fronts: Fronts) -> None:
        self._problem, self._fronts, operators = problem, fronts, problem.model.operators
        needs = [[lit.atom for lit in _literals(each) if lit.positive] for each in operators]
        uses = Counter(atom for own in needs for atom in own)
        self._filed: dict[int | None, list[Operator]] = {}
        for operator, own in zip(operators, needs, strict=True):
            rarest = min(own, key=uses.__getitem__, default=None)
            self._filed.setdefault(rarest, []).append(operator)
        problem.meter.work += 15 * len(operators)
        self._mask = mask(atom for atom in self._filed if atom is not None)
        self._groups: dict[int | None, _Group] = {}
        self._known: dict[int, list[_Group]] = {}

    def groups_for(self, bits: int) -> list[_Group]:
        """The groups whose atoms are among these."""
        if (found := self._known.get(key := bits & self._mask)) is None:
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            atoms = [atom for atom in (None, *members(key)) if atom in self._filed]
            for atom in (atom for atom in atoms if atom not in self._groups):
                self._groups[atom] = _Group(self._problem, self._fronts, self._filed[atom])
            found = self._known[key] = [self._groups[atom] for atom in atoms]
        return found
