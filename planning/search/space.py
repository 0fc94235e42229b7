"""States as bit sets, and how operators change them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property, reduce
from itertools import chain
from operator import or_
from typing import NamedTuple

from ..grounding.ground_task import ALWAYS, Atoms, GroundAxiom, GroundTask

_FEW_AXIOMS = 100


class SearchResult(NamedTuple):
    """Without `operators`, `proved` says that there is no plan; with them, that none is cheaper."""

    operators: list[int] | None
    proved: bool


def mask(atoms: Iterable[int]) -> int:
    """The bit set of these positions."""
    bits = 0
    for atom in atoms:
        bits |= 1 << atom
    return bits


def members(bits: int) -> Iterator[int]:
    """The positions of the set bits, from the highest."""
    while bits:
        position = bits.bit_length() - 1
        yield position
        bits ^= 1 << position


_Axiom = tuple[int, int, int]


def _stratum(
    axioms: list[GroundAxiom], recursive: bool
) -> tuple[list[_Axiom], bool, int, dict[int, list[_Axiom]]]:
    """The axioms as bit sets. Many are listed under the rarest atom that each needs."""
    compiled = [(1 << a.head, mask(a.positive), mask(a.negative)) for a in axioms]
    by_atom: dict[int, list[_Axiom]] = defaultdict(list)
    if len(axioms) > _FEW_AXIOMS:
        rarity = Counter(atom for axiom in axioms for atom in axiom.positive).__getitem__
        for axiom, masks in zip(axioms, compiled, strict=True):
            by_atom[min(axiom.positive, key=rarity, default=ALWAYS)].append(masks)
    return compiled, recursive, mask(by_atom), by_atom


class StateSpace:
    """The states of a ground task, and its operators on them.

    A state holds its derived atoms too.
    """

    def __init__(self, ground: GroundTask) -> None:
        self.ground = ground
        self._basic = (1 << ground.first_derived) - 1
        self._strata = [_stratum(axioms, recursive) for axioms, recursive in ground.strata]
        premises = (p | n for axioms, *_ in self._strata for _, p, n in axioms)
        self._premises = reduce(or_, premises, 0) & self._basic
        """The basic atoms that derived ones depend on."""
        self._goal = mask(ground.goal[0]), mask(ground.goal[1])
        self._compiled: dict[int, tuple[int, int, int, int]] = {}
        self._conditional: dict[int, list[tuple[int, ...]]] = {}
        self.axiom_count = sum(len(axioms) for axioms, _ in ground.strata)
        self.initial = self.state(ground.init)

    def between(self, start: int, goal: tuple[Atoms, Atoms]) -> StateSpace:
        """The same space with another initial state and another goal."""
        other = copy(self)
        other.initial, other._goal = start, (mask(goal[0]), mask(goal[1]))
        return other

    def state(self, atoms: Iterable[int]) -> int:
        """The state in which these basic atoms are true."""
        return self._derive(mask([ALWAYS, *atoms]))

    def _derive(self, state: int) -> int:
        for axioms, recursive, keys, by_atom in self._strata:
            while True:
                if keys:
                    axioms = [axiom for atom in members(state & keys) for axiom in by_atom[atom]]
                before = state
                for head, positive, negative in axioms:
                    if state & positive == positive and not state & negative:
                        state |= head
                if not recursive or state == before:
                    break
        return state

    def _masks(self, operator: int) -> tuple[int, int, int, int]:
        ground = self.ground
        masks = self._compiled[operator] = (
            mask(ground.positive[operator]),
            mask(ground.negative[operator]),
            mask(ground.adds[operator]),
            self._basic & ~mask(ground.deletes[operator]),
        )
        return masks

    def _effects(self, operator: int) -> list[tuple[int, ...]]:
        if operator not in self._conditional:
            effects = self.ground.conditional[operator]
            self._conditional[operator] = [tuple(map(mask, effect)) for effect in effects]
        return self._conditional[operator]

    @cached_property
    def _by_atom(self) -> dict[int, list[int]]:
        """Each operator, under the atom of its precondition that the fewest operators need."""
        positives, found = self.ground.positive, defaultdict[int, list[int]](list)
        rarity = Counter(chain.from_iterable(positives)).__getitem__
        for operator, atoms in enumerate(positives):
            found[min(atoms, key=rarity) if atoms else ALWAYS].append(operator)
        return found

    @cached_property
    def _keys(self) -> int:
        return mask(self._by_atom)

    def candidates(self, state: int) -> list[int]:
        """Operators among which are all that apply."""
        by_atom = self._by_atom
        return [operator for atom in members(state & self._keys) for operator in by_atom[atom]]

    def is_goal(self, state: int) -> bool:
        """Whether the goal holds in a state."""
        positive, negative = self._goal
        return state & positive == positive and not state & negative

    def allows(self, state: int, operator: int) -> bool:
        """Whether an operator's precondition holds in a state."""
        positive, negative, _, _ = self._compiled.get(operator) or self._masks(operator)
        return state & positive == positive and not state & negative

    def lacking(self, state: int, operator: int) -> tuple[int, int]:
        """The false atoms that the operator needs, and the true ones that it forbids."""
        positive, negative, _, _ = self._compiled.get(operator) or self._masks(operator)
        return positive & ~state, negative & state

    def apply(self, state: int, operator: int) -> int:
        """Deletes apply before adds."""
        _, _, adds, keeps = self._compiled.get(operator) or self._masks(operator)
        if operator in self.ground.conditional:
            for positive, negative, more, fewer in self._effects(operator):
                if state & positive == positive and not state & negative:
                    adds |= more
                    keeps &= ~fewer
        after = state & keeps | adds
        if (after ^ state) & self._premises:
            return self._derive(after)
        return after | state & ~self._basic
