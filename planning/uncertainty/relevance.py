"""Leaves out the operators that cannot help, which no plan needs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ..grounding.ground_task import Atoms, ConditionalEffect, GroundTask

Achievers = Mapping[int, Sequence[int]]


def _signed(positive: Atoms, negative: Atoms) -> list[int]:
    return [*positive, *(~atom for atom in negative)]


def _changes(ground: GroundTask, operator: int) -> Iterator[int]:
    yield from _signed(ground.adds[operator], ground.deletes[operator])
    for effect in ground.conditional.get(operator, ()):
        yield from _signed(effect.adds, effect.deletes)


def achievers(ground: GroundTask, operators: Iterable[int]) -> dict[int, list[int]]:
    """The operators that may make each literal true. A false atom is written `~atom`."""
    found: dict[int, list[int]] = defaultdict(list)
    for operator in operators:
        for literal in set(_changes(ground, operator)):
            found[literal].append(operator)
    return found


def _backchain(
    ground: GroundTask, indexes: Sequence[Achievers], objects: frozenset[str] | None, *, restores: bool
) -> tuple[set[int], set[int]]:
    """The operators over `objects` that may help, and the literals that they or the goal need.

    A literal needs its achievers if it is false at first. With `restores`, it also does if a kept
    operator can undo it.
    """
    true, args = set(ground.init), ground.args
    bodies: dict[int, list[int]] = defaultdict(list)
    for axiom in (axiom for axioms, _ in ground.strata for axiom in axioms):
        bodies[axiom.head] += _signed(axiom.positive, axiom.negative)
    needed, undone, active, kept = set[int](), set[int](), set[int](), set[int]()
    stack = _signed(*ground.goal)
    while stack:
        literal = stack.pop()
        atom, is_new = max(literal, ~literal), literal not in needed
        needed.add(literal)
        if atom >= ground.first_derived:
            stack += [each if literal >= 0 else ~each for each in bodies[atom]] * is_new
        elif literal not in active and (literal in undone or (atom in true) is (literal < 0)):
            active.add(literal)
            for operator in {each for index in indexes for each in index.get(literal, ())} - kept:
                if objects is not None and not objects.issuperset(args[operator]):
                    continue
                kept.add(operator)
                stack += _signed(ground.positive[operator], ground.negative[operator])
                for effect in ground.conditional.get(operator, ()):
                    stack += _signed(*[effect.positive + effect.negative] * 2)
                if restores:
                    threats = {~change for change in _changes(ground, operator)} - undone
                    undone |= threats
                    stack += threats & needed
    return kept, needed


def focus(ground: GroundTask, indexes: Sequence[Achievers]) -> frozenset[str]:
    """The objects that bear on what the goal still lacks. Others can only restore what held."""
    kept, _ = _backchain(ground, indexes, None, restores=False)
    return frozenset(name for operator in kept for name in ground.args[operator])


def relevant(
    ground: GroundTask, indexes: Sequence[Achievers], objects: frozenset[str] | None = None
) -> GroundTask:
    """The smaller task. Without `objects` to keep to, it has a cheapest plan of the whole one."""
    kept, needed = _backchain(ground, indexes, objects, restores=True)
    order, read = sorted(kept), {max(literal, ~literal) for literal in needed}

    def trimmed(atoms: Iterable[int]) -> Atoms:
        return tuple([atom for atom in atoms if atom in read])

    small = GroundTask(
        ground.atoms, ground.first_derived, list(trimmed(ground.init)), ground.goal_parts
    )
    small.strata = [
        (own, recursive)
        for axioms, recursive in ground.strata
        if (own := [a for a in axioms if a.head in read])
    ]
    for column in ("names", "args", "positive", "negative", "costs"):
        setattr(small, column, list(map(getattr(ground, column).__getitem__, order)))
    small.adds, small.deletes = (
        [trimmed(column[o]) for o in order] for column in (ground.adds, ground.deletes)
    )
    for index, operator in enumerate(order):
        effects = (
            ConditionalEffect(*e[:2], trimmed(e.adds), trimmed(e.deletes))
            for e in ground.conditional.get(operator, ())
        )
        if own := [effect for effect in effects if effect.adds or effect.deletes]:
            small.conditional[index] = own
    return small
