"""Tells whether an action that is reachable so far could use what a sampler instance gives."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ...language.model import EQUALS, Atom, Variable
from ...language.plan import Draw
from ..grounding.bindings import Binding
from ..grounding.relations import Row
from .oracle import StreamInstance
from .run import StreamRun
from .sampler_uses import Use, sampler_uses
from .world import StreamWorld


class _Query(NamedTuple):
    """Conditions that share variables. `joins` has each atom with its columns that are bound."""

    joins: list[tuple[Atom, tuple[int, ...]]]
    false: list[Atom]
    typed: list[Variable]


class UsableInputs:
    """Matches the uses of samplers against a world of real objects.

    The world only grows, so an instance that is turned down may be usable later.
    """

    def __init__(self, run: StreamRun) -> None:
        self._run = run
        self._queries: dict[str, list[tuple[Row, list[_Query]]]] = {}
        for name, uses in sampler_uses(run.task, run.analysis).items():
            if not run.analysis.monotone:  # There, it matters which draw a fact came from.
                uses = [use._replace(missing=()) for use in uses]
            uses = sorted(dict.fromkeys(uses), key=lambda use: len(use.present))
            self._queries[name] = [(use.inputs, _queries(use)) for use in uses]
            run.meter.work += 100 * len(uses)
        self.work = 0
        """What the matching has cost. Callers charge it, since a look ahead must be free."""

    def admits(self, world: StreamWorld, instance: StreamInstance) -> bool:
        """Whether some use of the sampler holds for the instance's inputs."""
        for terms, queries in self._queries[instance.stream.name]:
            self.work += 2
            binding = _extended({}, terms, instance.inputs)
            if binding is not None and all(self._holds(world, q, binding, 0) for q in queries):
                return True
        return False

    def _holds(self, world: StreamWorld, query: _Query, binding: Binding, depth: int) -> bool:
        self.work += 2
        if depth == len(query.joins):
            return self._passes(world, query, binding)
        atom, columns = query.joins[depth]
        key = tuple([binding.get(atom.args[i], atom.args[i]) for i in columns])
        for row in world.grounder.relations[atom.predicate].index(columns).get(key, ()):
            more = _extended(binding, atom.args, row)
            if more is not None and self._holds(world, query, more, depth + 1):
                return True
        return False

    def _passes(self, world: StreamWorld, query: _Query, binding: Binding) -> bool:
        init, types = self._run.init, world.types
        for atom in query.false:
            row = tuple(map(binding.get, atom.args, atom.args))
            if (
                row[0] == row[1]
                if atom.predicate == EQUALS
                else row in init[atom.predicate].members
            ):
                return False
            if any(isinstance(each, Draw) for each in world.producers[atom.predicate].get(row, ())):
                return False
        return not any(types[binding.get(v.name, v.name)].isdisjoint(v.types) for v in query.typed)


def _extended(binding: Binding, terms: Row, row: Row) -> Binding | None:
    more = binding.copy()
    for term, name in zip(terms, row, strict=True):
        if (more.setdefault(term, name) if term[0] == "?" else term) != name:
            return None
    return more


def _queries(use: Use) -> list[_Query]:
    """The use in parts that share only inputs. What no fact binds may be anything."""

    def free(terms: Iterable[str]) -> set[str]:
        return {term for term in terms if term[0] == "?" and term not in use.inputs}

    present = list(dict.fromkeys(use.present))
    known = free(term for atom in present for term in atom.args)
    filters = [atom for atom in (*use.absent, *use.missing) if free(atom.args) <= known]
    groups: list[set[str]] = []
    for own in (free(atom.args) for atom in (*present, *filters)):
        if own:
            joined = own.union(*(group for group in groups if group & own))
            groups = [*(group for group in groups if not group & own), joined]

    def query(group: set[str]) -> _Query:
        def belongs(terms: Iterable[str]) -> bool:
            return free(terms) <= group and bool(free(terms)) is bool(group)

        joins, unbound = list[tuple[Atom, tuple[int, ...]]](), set(group)
        atoms = [atom for atom in present if belongs(atom.args)]
        while atoms:
            atom = min(atoms, key=lambda a: _expense(a, unbound))
            atoms.remove(atom)
            joins.append((atom, tuple([i for i, t in enumerate(atom.args) if t not in unbound])))
            unbound.difference_update(atom.args)
        false = [atom for atom in filters if belongs(atom.args)]
        return _Query(joins, false, [v for v in use.typed if belongs([v.name])])

    return [query(group) for group in (set[str](), *groups)]


def _expense(atom: Atom, unbound: set[str]) -> tuple[bool, bool, int]:
    """Checks come first, and then atoms that an index can answer."""
    new = unbound.intersection(atom.args)
    return bool(new), unbound.issuperset(atom.args), len(new)
