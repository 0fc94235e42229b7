"""Finds the new matches of one clause, a set at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple

from .clauses import Clause
from .relations import Picker, Relation, Row, picker

_BATCH = 2000


class _Step(NamedTuple):
    """Joins one literal. `key` gives its bound terms, which stand in `columns` of its rows."""

    relation: Relation
    columns: tuple[int, ...]
    key: Picker
    only_filters: bool
    repeats: list[tuple[int, int]]


class Join:
    """The matches of a clause so far."""

    def __init__(self, clause: Clause, relations: Mapping[str, Relation], shared: Set[str]) -> None:
        self.clause, self._shared = clause, shared
        self.matches = Relation()
        self._relations = relations
        self._sources = [relations[name] for name, _ in clause.joins]
        self._read: list[int] | None = None
        self._constants = tuple([term for term in clause.columns if term[0] != "?"])
        self._plans: dict[int, tuple[list[_Step], Picker]] = {}

    def advance(self) -> Iterator[list[Row]]:
        """Batches of the matches that the rows since the last call allow."""
        sizes = [len(source.rows) for source in self._sources]
        before = self._read
        if 0 in sizes:
            return
        self._read = sizes
        if not sizes:
            if before is None:
                yield self._keep([self._constants])
        elif before is None:
            first = sizes.index(min(sizes))
            yield from self._run(first, self._sources[first].rows[: sizes[first]])
        else:
            for first, (old, new) in enumerate(zip(before, sizes, strict=True)):
                if old < new:
                    yield from self._run(first, self._sources[first].rows[old:new])

    def _run(self, first: int, news: list[Row]) -> Iterator[list[Row]]:
        if first not in self._plans:
            self._plans[first] = self._plan(first)
        steps, project = self._plans[first]
        constants, opening = self._constants, steps[0]
        if opening.columns:
            wanted, given = opening.key(constants), picker(opening.columns)
            news = [row for row in news if given(row) == wanted]
        if opening.only_filters:
            rows = [constants] if news else []
        else:
            rows = [constants + row for row in news] if constants else news
        # Depth first, in batches, so that a large product neither fills memory nor hogs the turn.
        stack = [(1, _without_mismatches(rows, opening))]
        while stack:
            depth, rows = stack.pop()
            if not rows:
                continue
            if depth == len(steps):
                yield self._keep(list(map(project, rows)))
                continue
            step = steps[depth]
            key = step.key
            if step.only_filters:
                members = step.relation.members
                rows = [row for row in rows if key(row) in members]
            else:
                index = step.relation.index(step.columns)
                size = max(1, _BATCH * len(index) // len(step.relation.rows))
                if len(rows) > size:
                    starts = reversed(range(0, len(rows), size))
                    stack += [(depth, rows[start : start + size]) for start in starts]
                    continue
                get = index.get
                rows = [row + more for row in rows for more in get(key(row), ())]
            stack.append((depth + 1, _without_mismatches(rows, step)))

    def _keep(self, rows: list[Row]) -> list[Row]:
        clause, shared = self.clause, self._shared
        for terms in clause.unequal:
            left, right = map(clause.columns.index, terms)
            rows = [row for row in rows if row[left] != row[right] or row[left] in shared]
        for key in (clause.pick(terms) for _, terms in clause.unshared):
            rows = [row for row in rows if shared.isdisjoint(key(row))]
        for name, terms in clause.absent:
            key, members = clause.pick(terms), self._relations[name].members
            rows = [row for row in rows if key(row) not in members]
        return self.matches.extend(rows)

    def _plan(self, first: int) -> tuple[list[_Step], Picker]:
        """Join order: filters first, then what shares most terms, then the smallest relation."""
        joins, sources = self.clause.joins, self._sources
        where = {term: column for column, term in enumerate(self._constants)}
        width = len(where)
        steps: list[_Step] = []
        waiting = list(range(len(joins)))

        def rank(index: int) -> tuple[bool, int, int]:
            terms = joins[index][1]
            known = len([term for term in terms if term in where])
            return known < len(terms), -known, len(sources[index].rows)

        while waiting:
            index = min(waiting, key=rank) if steps else first
            waiting.remove(index)
            terms = joins[index][1]
            columns = tuple([i for i, term in enumerate(terms) if term in where])
            key = picker([where[terms[i]] for i in columns])
            only_filters = len(columns) == len(terms)
            repeats: list[tuple[int, int]] = []
            if not only_filters:
                for i, term in enumerate(terms, width):
                    if width <= where.setdefault(term, i) < i:
                        repeats.append((where[term], i))
                width += len(terms)
            steps.append(_Step(sources[index], columns, key, only_filters, repeats))
        return steps, picker([where[term] for term in self.clause.columns])


def _without_mismatches(rows: list[Row], step: _Step) -> list[Row]:
    for left, right in step.repeats:
        rows = [row for row in rows if row[left] == row[right]]
    return rows
