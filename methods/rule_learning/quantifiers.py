"""Finds conditions with a quantifier, for trials that no short rule without one explains."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations, islice, product
from operator import and_, or_
from typing import NamedTuple

from ...language.model import EQUALS, TRUE, And, Atom, Exists, Formula, Not, Variable
from ...seams.blocks import fresh
from .features import AtomReader, Features
from .trials import Trial

Row = tuple[Trial, tuple[str, ...]]
"""A trial, and the objects that stand for the variables of an effect."""

_MOST_FORMULAS, _MOST_GUARDS, _MOST_WITNESSES = 300, 300, 200


class _Family(NamedTuple):
    """The formulas `(exists variables (and guard literal))` for each literal over the `atoms`."""

    variables: tuple[Variable, ...]
    guard: Formula
    atoms: list[Atom]
    reader: AtomReader

    def formula(self, index: int) -> Formula:
        atom = self.atoms[index % len(self.atoms)]
        literal = atom if index < len(self.atoms) else Not(atom)
        is_alone = self.guard in (TRUE, literal)
        return Exists(self.variables, literal if is_alone else And((self.guard, literal)))


class Quantified:
    """The existential conditions over one or two more variables, with at most two literals."""

    def __init__(self, features: Features) -> None:
        self._features, self._families = features, list[_Family]()
        signature, readers = features.signature, dict[tuple[Variable, ...], _Family]()
        for variables, guard in islice(self._guards(), _MOST_GUARDS):
            if variables not in readers:
                scope, names = (*features.scope, *variables), {v.name for v in variables}
                atoms = [atom for atom in signature.atoms(scope) if names.issubset(atom.args)]
                atoms = [atom for atom in atoms if signature.is_well_typed(atom, variables)]
                reader = AtomReader(signature, scope, atoms)
                readers[variables] = _Family(variables, TRUE, atoms, reader)
            if readers[variables].atoms:
                self._families.append(readers[variables]._replace(guard=guard))

    def _guards(self) -> Iterator[tuple[tuple[Variable, ...], Formula]]:
        signature, scope = self._features.signature, self._features.scope
        taken = [variable.name for variable in (*scope, *self._features.action.controls)]
        names = fresh("?other", taken), fresh("?another", taken)
        yield from (((Variable(names[0], (kind,)),), TRUE) for kind in signature.task.types)
        for size, (predicate, slots) in product((1, 2), signature.stored.items()):
            for places in combinations(range(len(slots)), size):
                own = {
                    i: Variable(name, slots[i].types)
                    for i, name in zip(places, names, strict=False)
                }
                rest = [slot for i, slot in enumerate(slots) if i not in own]
                for row in map(iter, islice(signature.argument_lists(rest, scope), 12)):
                    args = tuple(own[i].name if i in own else next(row) for i in range(len(slots)))
                    yield tuple(own.values()), Atom(predicate, args)

    def _values(self, row: Row) -> list[int]:
        """For each family, a number with one byte for each of its formulas."""
        trial, objects = row
        if (self, objects) not in trial.cache:
            binding, found = self._features.binding(trial, objects), list[int]()
            seen: dict[object, int] = {}
            for variables, guard, atoms, reader in self._families:
                solutions = trial.model.evaluator(trial.before).solutions(
                    variables, guard, True, binding
                )
                some, every = 0, (ones := int.from_bytes(b"\1" * len(atoms)))
                for each in list(islice(solutions, _MOST_WITNESSES)):
                    if (key := (reader, *(each[v.name] for v in variables))) not in seen:
                        values = reader.read(trial.model, trial.before, each)
                        seen[key] = int.from_bytes(values, "little")
                    some, every = some | seen[key], every & seen[key]
                found.append(some | (ones ^ every) << 8 * len(atoms))
            trial.cache[self, objects] = found
        return trial.cache[self, objects]

    def promising(
        self, rows: Sequence[Row], positives: int, negatives: int
    ) -> list[tuple[Formula, float, int]]:
        """Return the formulas that are constant on one class of rows, and not on the other.

        Each comes with its length as a part of a rule, and the bit set of the rows where it holds.
        """
        table = [self._values(row) for row in rows]
        classes = [
            [t for i, t in enumerate(table) if mask >> i & 1] for mask in (positives, negatives)
        ]
        if not all(classes):
            return []
        found = []
        for number, family in enumerate(self._families):
            (some_p, all_p), (some_n, all_n) = (
                (reduce(or_, column), reduce(and_, column))
                for column in ([values[number] for values in each] for each in classes)
            )
            useful = some_p & ~some_n | all_n & ~all_p | all_p & ~all_n | some_n & ~some_p
            if not useful:
                continue
            width = 2 * len(family.atoms)
            data = b"".join(values[number].to_bytes(width, "little") for values in table)
            for index, is_useful in enumerate(useful.to_bytes(width, "little")):
                if is_useful:
                    mask = bit_set(data[index::width])
                    gap = (mask & positives).bit_count() / len(classes[0])
                    gap -= (mask & negatives).bit_count() / len(classes[1])
                    found.append((-abs(gap), _price(family, index), number, index, mask))
        best = sorted(found)[:_MOST_FORMULAS]
        return [(self._families[n].formula(i), price, mask) for _, price, n, i, mask in best]


def _price(family: _Family, index: int) -> float:
    atom = family.atoms[index % len(family.atoms)]
    has_two = family.guard not in (TRUE, atom)
    return 1.4 + 0.3 * len(family.variables) + 0.7 * has_two + 0.1 * (atom.predicate == EQUALS)


_DIGITS = bytes.maketrans(b"\0\1", b"01")


def bit_set(column: bytes) -> int:
    """Return the number whose bit `i` is byte `i` of the column."""
    return int(column[::-1].translate(_DIGITS) or b"0", 2)
