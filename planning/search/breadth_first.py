"""Breadth-first search, for the narrow state spaces in which no heuristic pays for itself."""

from __future__ import annotations

from ..grounding.ground_task import GroundTask
from ..limits import Meter, Resumable
from .relaxation import Relaxation
from .space import SearchResult, StateSpace, mask

_WORK_A_TURN = 300
_PIECE = 30
"""The operators that so many neighbouring atoms rule out are looked up together."""
_FEW_STATES = 16
_NARROW = 6
"""A search is narrow while it has expanded so many states for each that waits."""


class BreadthFirst:
    """Finds a plan with the fewest steps, of the operators in the bit set `usable`."""

    def __init__(
        self, space: StateSpace, relaxation: Relaxation, meter: Meter, usable: int
    ) -> None:
        self._space, self._relaxation, self._meter = space, relaxation, meter
        self._usable = usable
        self.is_narrow = True
        """Whether the layers grow so slowly that the search may well reach any depth."""

    def search(self) -> Resumable[SearchResult]:
        """The search, which pauses often, and at once when it stops being narrow."""
        space, meter, apply = self._space, self._meter, self._space.apply
        pieces = [
            (((1 << _PIECE) - 1) << first, dict[int, int]())
            for first in range(0, len(space.ground.atoms), _PIECE)
        ]
        parents = {space.initial: (0, 0)}
        states, work, each = [space.initial], 10, 1 + space.axiom_count // 12
        if space.is_goal(space.initial):
            return SearchResult([], True)
        for expanded, state in enumerate(states):
            operators = self._usable
            for atoms, allowed in pieces:
                if (more := allowed.get(state & atoms)) is None:
                    more = allowed[state & atoms] = self._relaxation.allowed_by(state, atoms)
                    work += 2
                operators &= more
            while operators:
                operators ^= (lowest := operators & -operators)
                work += each
                if (successor := apply(state, operator := lowest.bit_length() - 1)) not in parents:
                    parents[successor] = state, operator
                    if space.is_goal(successor):
                        meter.work += work
                        return SearchResult(_path(parents, successor)[::-1], False)
                    states.append(successor)
            work += 1 + len(pieces) // 4
            is_narrow = len(states) - expanded < _FEW_STATES + expanded // _NARROW
            if work > _WORK_A_TURN or is_narrow < self.is_narrow:
                meter.work, work, self.is_narrow = meter.work + work, 0, is_narrow
                yield
        meter.work += work
        return SearchResult(None, True)


def _path(parents: dict[int, tuple[int, int]], state: int) -> list[int]:
    path: list[int] = []
    while (entry := parents[state])[0]:
        state = entry[0]
        path.append(entry[1])
    return path


def useful_operators(ground: GroundTask) -> int:
    """The operators that add something, or delete something that may be wanted false."""
    unwanted = set(ground.goal[1]).union(*ground.negative)
    for axioms, _ in ground.strata:
        unwanted.update(*(axiom.positive + axiom.negative for axiom in axioms))
    for effects in ground.conditional.values():
        unwanted.update(*(effect.positive + effect.negative for effect in effects))
    columns = zip(ground.positive, ground.adds, ground.deletes, strict=True)
    return mask(
        operator
        for operator, (needs, adds, deletes) in enumerate(columns)
        if not set(adds).issubset(needs)
        or operator in ground.conditional
        or not unwanted.isdisjoint(deletes)
    )
