"""The FF heuristic (Hoffmann and Nebel, 2001), with all operators of a layer handled at once.

Each relaxed operator is one bit of an integer, so a layer costs one big `or` and one big `and` for
each literal, however many operators there are. That suits stream tasks, whose motions are quadratic
in their facts. Unlike FF, it also reaches negative literals, written `~atom`: those are what make
the plan move an obstacle away.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from functools import reduce
from operator import or_

from ..grounding.ground_task import ALWAYS, NEVER, Atoms, GroundAxiom, GroundTask
from .space import members

_UNDOING = 4
"""A guess at the steps that restore a goal which holds, but which the relaxed plan deletes."""
_CHUNK = 2048
_ACHIEVERS_COMPARED = 8


def _columns(rows: Sequence[Atoms]) -> dict[int, int]:
    """For each atom, the set of the rows that hold it."""
    masks: dict[int, int] = defaultdict(int)
    for start in range(0, len(rows), _CHUNK):
        # Setting one bit copies the integer, so long lists are done in short pieces.
        piece: dict[int, int] = defaultdict(int) if start else masks
        bit = 1
        for atoms in rows[start : start + _CHUNK]:
            for atom in atoms:
                piece[atom] |= bit
            bit <<= 1
        if start:
            for atom, bits in piece.items():
                masks[atom] |= bits << start
    return masks


class Relaxation:
    """The relaxed-plan heuristic of a ground task.

    `weights` are the operators' costs to the heuristic; `None` counts them.
    """

    def __init__(self, ground: GroundTask, weights: Sequence[float] | None) -> None:
        self._weights = weights
        self._operators = len(ground.names)
        self._positive, self._negative = list(ground.positive), list(ground.negative)
        self._adds, self._deletes = list(ground.adds), list(ground.deletes)
        self._owners: dict[int, int] = {}
        for operator, effects in ground.conditional.items():
            for effect in effects:
                self._owners[len(self._adds)] = operator
                positive = ground.positive[operator] + effect.positive
                negative = ground.negative[operator] + effect.negative
                self._append(positive, negative, effect.adds, effect.deletes)
        self._goal = len(self._adds)
        self._append(*ground.goal, (), ())
        self._relax_axioms(ground)
        self._all = (1 << len(self._adds)) - 1
        self._real = (1 << self._operators) - 1
        self.adders = adders = _columns(self._adds)
        self.deleters = deleters = _columns(self._deletes)
        self.users = _columns(self._positive)
        """For each atom, the operators that need it, as `adders` has those that add it."""
        self._when_false = [(1 << a, m, adders[a], a) for a, m in self.users.items()]
        self._avoiders = _columns(self._negative)
        self._when_true = [(1 << a, m, deleters[a], ~a) for a, m in self._avoiders.items()]
        self.achievers = {e[3]: e[2] for e in (*self._when_false, *self._when_true)}
        self._undoers = [(1 << atom, deleters[atom]) for atom in ground.goal[0] if deleters[atom]]
        self._rarity = {literal: bits.bit_count() for literal, bits in self.achievers.items()}
        self.effort = 1 + len(self.achievers) * (1 + len(self._adds) // 4000) // 12
        """The work of one pass over the literals."""
        self.later_steps: list[int] = []
        """The last relaxed plan's operators that are not applicable yet, from the latest."""
        self.layers = 1
        """How many passes the last estimate made."""

    def towards(self, goal: tuple[Atoms, Atoms]) -> Relaxation:
        """The heuristic for a part of the goal."""
        other, others = copy(self), ~(1 << self._goal)
        other._positive, other._negative = list(self._positive), list(self._negative)
        other._positive[self._goal], other._negative[self._goal] = goal
        kept = {*goal[0], *(~atom for atom in goal[1])}
        other._when_false, other._when_true = (
            [e if e[3] in kept else (e[0], e[1] & others, *e[2:]) for e in entries]
            for entries in (self._when_false, self._when_true)
        )
        other._undoers = [each for each in self._undoers if each[0].bit_length() - 1 in kept]
        return other

    def _append(self, positive: Atoms, negative: Atoms, adds: Atoms, deletes: Atoms) -> None:
        self._positive.append(positive)
        self._negative.append(negative)
        self._adds.append(adds)
        self._deletes.append(deletes)

    def _relax_axioms(self, ground: GroundTask) -> None:
        """A derived atom turns false when each of its axioms has a literal that does."""
        negated: set[int] = set().union(*self._negative) if ground.strata else set()
        spare = len(ground.atoms)
        for axioms, recursive in reversed(ground.strata):
            cases: dict[int, list[GroundAxiom]] = defaultdict(list)
            for axiom in axioms:
                self._append(axiom.positive, axiom.negative, (axiom.head,), ())
                negated.update(axiom.negative)
                cases[axiom.head].append(axiom)
            for head in (head for head in cases if head in negated):
                true: list[int] = []
                false: list[int] = []
                for axiom in () if recursive else cases[head]:
                    ways = [((), (atom,)) for atom in axiom.positive if atom != ALWAYS]
                    ways += [((atom,), ()) for atom in axiom.negative if atom != NEVER]
                    negated.update(axiom.positive)
                    if len(ways) == 1:
                        true += ways[0][0]
                        false += ways[0][1]
                        continue
                    for positive, negative in ways:
                        self._append(positive, negative, (spare,), ())
                    true.append(spare)
                    spare += 1
                self._append(tuple(true), tuple(false), (), (head,))

    def _unreached(self, state: int) -> tuple[list[tuple[int, int, int, int]], int]:
        entries = [entry for entry in self._when_false if not state & entry[0]]
        entries += [entry for entry in self._when_true if state & entry[0]]
        blocked = 0
        for entry in entries:
            blocked |= entry[1]
        return entries, blocked

    def applicable(self, state: int) -> int:
        """The operators that apply in a state, as a bit set."""
        return self._real & ~self._unreached(state)[1]

    def allowed_by(self, state: int, atoms: int) -> int:
        """The operators whose conditions on some atoms hold in a state. Both are bit sets."""
        blocked = 0
        for atom in members(atoms):
            blocked |= (self._avoiders if state >> atom & 1 else self.users).get(atom, 0)
        return ~blocked

    def reachable(self, state: int, usable: int) -> int:
        """The needed atoms that some operators can make true if nothing is ever lost."""
        unreached, blocked = self._unreached(state)
        while len(rest := [e for e in unreached if not e[2] & usable & ~blocked]) < len(unreached):
            unreached, blocked = rest, reduce(or_, (entry[1] for entry in rest), 0)
        return ~sum(entry[0] for entry in unreached if entry[3] >= 0)

    def estimate(self, state: int) -> tuple[float, int, int] | None:
        """The relaxed plan's cost, its applicable operators, and all applicable ones.

        `None` proves that the state is a dead end.
        """
        unreached, blocked = self._unreached(state)
        goal = 1 << self._goal
        layers = [self._all ^ blocked]
        level: dict[int, int] = {}
        while blocked & goal:
            enabled, depth, blocked = layers[-1], len(layers) - 1, 0
            rest: list[tuple[int, int, int, int]] = []
            for entry in unreached:
                if entry[2] & enabled:
                    level[entry[3]] = depth
                else:
                    rest.append(entry)
                    blocked |= entry[1]
            if len(rest) == len(unreached):
                self.layers = len(layers)
                return None
            unreached = rest
            layers.append(self._all ^ blocked)
        self.layers = len(layers)
        used = self._extract(layers, level)
        applicable = layers[0] & self._real
        preferred = 0
        for operator in used:
            preferred |= 1 << operator
        self.later_steps = [operator for operator, depth in used.items() if depth]
        cost = len(used) if self._weights is None else sum(map(self._weights.__getitem__, used))
        for goal, deleters in self._undoers:
            if state & goal and preferred & deleters:
                cost += _UNDOING
        return cost, preferred & applicable, applicable

    def _extract(self, layers: list[int], level: dict[int, int]) -> dict[int, int]:
        """The real operators of a relaxed plan, each with its layer."""
        wanted: list[list[int]] = [[] for _ in layers]
        chosen, used = 0, dict[int, int]()

        def want(operator: int) -> None:
            for atom in self._positive[operator]:
                if atom in level:
                    wanted[level.pop(atom)].append(atom)
            for atom in self._negative[operator]:
                if ~atom in level:
                    wanted[level.pop(~atom)].append(~atom)

        want(self._goal)
        for depth in range(len(layers) - 2, -1, -1):
            # A literal with few achievers chooses first; the others often come with it.
            for literal in sorted(wanted[depth], key=self._rarity.__getitem__):
                options = self.achievers[literal] & layers[depth]
                if not options & chosen:
                    operator = self._cheapest(options)
                    chosen |= 1 << operator
                    want(operator)
                    if (owner := self._owners.get(operator, operator)) < self._operators:
                        used[owner] = depth
        return used

    def _cheapest(self, options: int) -> int:
        first = (options & -options).bit_length() - 1
        weights = self._weights
        if weights is None or options > self._real or options.bit_count() > _ACHIEVERS_COMPARED:
            return first
        return min(reversed(list(members(options))), key=weights.__getitem__)
