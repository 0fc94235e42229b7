"""Orders goals that would undo each other, after Koehler and Hoffmann's goal agenda (2000).

A goal comes after another if, once it holds, the other seems out of reach without undoing it: the
upper blocks of a tower come after the lower ones. Only goals that share an object are compared.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from itertools import permutations

from ..grounding.ground_task import ALWAYS, Atoms, GroundTask
from ..limits import Meter
from .relaxation import Relaxation
from .space import members

_MOST_SHARERS = 8
"""An object that is in more goals than this, such as a table, does not tie them."""


def goal_agenda(ground: GroundTask, relaxation: Relaxation, meter: Meter) -> list[Atoms]:
    """Ever larger sets of goal atoms to reach in turn, before the whole goal. It may be empty."""
    sharers: dict[str, list[int]] = defaultdict(list)
    for goal in dict.fromkeys(ground.goal[0]):
        for name in set(ground.atoms[goal][1:]) if ALWAYS < goal < ground.first_derived else ():
            sharers[name].append(goal)
    earlier: dict[int, set[int]] = defaultdict(set)
    spared: dict[int, int] = {}
    for goals in (goals for goals in sharers.values() if len(goals) <= _MOST_SHARERS):
        for first, second in permutations(goals, 2):
            if second not in spared:
                spared[second] = _spared(ground, relaxation, meter, second)
            if not _seems_reachable(ground, relaxation, first, second, spared[second]):
                earlier[second].add(first)
    ordered = {goal for later, own in earlier.items() for goal in (later, *own)}
    agenda: list[Atoms] = []
    while ready := sorted(goal for goal in ordered if ordered.isdisjoint(earlier.get(goal, ()))):
        ordered.difference_update(ready)
        agenda.append((*(agenda[-1] if agenda else ()), *ready))
    return agenda if ordered else agenda[:-1]


def is_premature(ground: GroundTask, relaxation: Relaxation, state: int, goal: int) -> int | None:
    """A goal atom that is out of reach while a derived `goal` keeps what it rests on in `state`."""
    support, lost = [goal], 0
    for atom in support:
        if atom < ground.first_derived:
            lost |= relaxation.deleters[atom]
            continue
        cases = (a for axioms, _ in ground.strata for a in axioms if a.head == atom)
        true = next((a for a in cases if all(state >> need & 1 for need in a.positive)), None)
        support += [need for need in true.positive if need not in support] if true else []
    reached = relaxation.reachable(state, ~lost)
    return next((atom for atom in ground.goal[0] if not reached >> atom & 1), None)


def tied_derived_goals(ground: GroundTask) -> list[int]:
    """The derived goal atoms, if some share an object. No operator tells what order they need."""
    goals = [atom for atom in dict.fromkeys(ground.goal[0]) if atom >= ground.first_derived]
    sharers = Counter(name for atom in goals for name in set(ground.atoms[atom][1:]))
    tied = (all(1 < sharers[name] <= 2 for name in ground.atoms[a][1:]) for a in goals)
    return goals if len(goals) > 2 and any(tied) else []


def _spared(ground: GroundTask, relaxation: Relaxation, meter: Meter, goal: int) -> int:
    """The operators that keep a goal, and need nothing that reaching it has surely made false."""
    achievers = [op for op in members(relaxation.adders[goal]) if op < len(ground.names)]
    false = set(ground.deletes[achievers[0]]) if achievers else set[int]()
    for operator in achievers:
        false = false.intersection(ground.deletes[operator]).difference(ground.adds[operator])
    meter.work += 20 + len(achievers)
    while True:
        lost = relaxation.deleters[goal]
        for atom in false:
            lost |= relaxation.users[atom]
        regained = [a for a in false if _seems_reachable(ground, relaxation, a, goal, ~lost)]
        if not regained:
            return ~lost
        false.difference_update(regained)


def _seems_reachable(
    ground: GroundTask, relaxation: Relaxation, atom: int, goal: int, usable: int
) -> bool:
    """Whether a usable operator adds the atom, and its needs come with the goal or from others."""
    adders, deleters = relaxation.adders, relaxation.deleters
    sources = usable | adders[goal]
    return any(
        operator >= len(ground.names)
        or all(adders[need] & sources or not deleters[need] for need in ground.positive[operator])
        for operator in members(adders[atom] & usable)
    )
