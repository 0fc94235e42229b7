"""Merges the effects that differ only in their objects into one effect on an action's parameters.

Without this, a goal to visit 400 rooms gives each of 1,500 moves 400 effects to ground.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ...language.formulas import conjoin, conjuncts, substitute, substitute_atom
from ...language.model import EQUALS, Atom, Effect

Rows = tuple[tuple[str, ...], ...]


def lifted(effects: Iterable[Effect], table: Callable[[Rows], str]) -> Iterator[Effect]:
    """Yield effects that do the same. `table` names a static predicate with just the given rows.

    For example, `(when (= ?to a) (seen a))` and `(when (= ?to b) (seen b))` become
    `(when (listed ?to) (seen ?to))`.
    """
    groups: dict[tuple[Effect, tuple[str, ...]], dict[tuple[str, ...], Effect]] = defaultdict(dict)
    for effect in effects:
        parameters: dict[str, str] = {}
        rest = []
        for part in conjuncts(effect.condition):
            match part:
                case Atom(predicate, (term, name)) if predicate == EQUALS and (
                    term[0] == "?" != name[0]
                    and name in effect.atom.args
                    and name not in parameters
                ):
                    parameters[name] = term
                case _:
                    rest.append(part)
        atom, condition = (
            substitute_atom(effect.atom, parameters),
            substitute(conjoin(rest), parameters),
        )
        pattern = replace(effect, atom=atom, condition=condition)
        groups[pattern, tuple(parameters.values())][tuple(parameters)] = effect
    for (pattern, terms), instances in groups.items():
        if len(instances) == 1:
            yield from instances.values()
        else:
            listed = Atom(table(tuple(instances)), terms)
            yield replace(pattern, condition=conjoin([listed, pattern.condition]))
