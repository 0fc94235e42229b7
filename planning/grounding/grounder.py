"""Keeps a program's matches up to date with the reachable facts, ignoring deletes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from ...language.model import EQUALS, Fact
from ..limits import Meter, Resumable
from .clauses import Clause
from .joins import Join
from .program import DatalogProgram
from .relations import Relation, Row

_WORK_A_TURN = 2000

Listener = Callable[[list[Row]], None]


class Grounder:
    """The incremental grounder of a program.

    `listeners` hear of their clauses' new matches, and may add objects and facts in return.
    """

    def __init__(
        self,
        program: DatalogProgram,
        meter: Meter,
        listeners: Mapping[Clause, Listener] | None = None,
    ) -> None:
        self.program, self._meter, self._listeners = program, meter, listeners or {}
        self.relations: dict[str, Relation] = defaultdict(Relation)
        self.joins = {c: Join(c, self.relations, program.shared) for c in program.clauses}
        self._readers: dict[str, list[Join]] = defaultdict(list)
        for clause, join in self.joins.items():
            for name, _ in clause.joins:
                self._readers[name].append(join)
        # Listeners go first, so that actions are joined with large batches and not row by row.
        self._urgent = {self.joins[clause]: None for clause in self._listeners}
        self._stale = {j: None for clause, j in self.joins.items() if clause not in self._listeners}

    def matches(self, clause: Clause) -> list[Row]:
        """A clause's matches, as of the last `saturate`."""
        return self.joins[clause].matches.rows

    def add(self, relation: str, rows: Iterable[Row]) -> None:
        """Make rows of a relation reachable."""
        if self.relations[relation].extend(rows):
            for join in self._readers.get(relation, ()):
                (self._urgent if join.clause in self._listeners else self._stale)[join] = None

    def add_facts(self, facts: Iterable[Fact]) -> None:
        """Make facts reachable."""
        for predicate, rows in by_predicate(facts).items():
            self.add(predicate, rows)

    def add_objects(self, names: list[str], types: frozenset[str]) -> None:
        """Add objects that all have these types, supertypes included."""
        for relation, allowed in self.program.type_relations.items():
            if not types.isdisjoint(allowed):
                self.add(relation, zip(names, strict=True))
        if EQUALS in self._readers:
            self.add(EQUALS, zip(names, names, strict=True))

    def saturate(self, *, actions: bool = True) -> Resumable[None]:
        """Catch up with all that was added. Without `actions`, only the listeners do."""
        meter = self._meter
        pause_at = meter.work + _WORK_A_TURN
        while queue := self._urgent or (self._stale if actions else None):
            join = next(iter(queue))
            del queue[join]
            clause = join.clause
            meter.work += 2
            for rows in join.advance():
                meter.work += 5 + len(rows)
                if rows:
                    for name, terms in clause.produces:
                        self.add(name, map(clause.pick(terms), rows))
                    if listener := self._listeners.get(clause):
                        listener(rows)
                if meter.work > pause_at:
                    yield
                    pause_at = meter.work + _WORK_A_TURN


def relations_of(facts: Iterable[Fact]) -> dict[str, Relation]:
    """The facts as a relation for each predicate. Any other predicate's relation is empty."""
    relations: dict[str, Relation] = defaultdict(Relation)
    for predicate, rows in by_predicate(facts).items():
        relations[predicate].extend(rows)
    return relations


def by_predicate(facts: Iterable[Fact]) -> dict[str, list[Row]]:
    """The arguments of the facts, under each predicate."""
    grouped: dict[str, list[Row]] = defaultdict(list)
    for fact in facts:
        grouped[fact[0]].append(fact[1:])
    return grouped
