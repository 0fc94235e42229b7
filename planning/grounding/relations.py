"""Sets of tuples that only grow."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter

Row = tuple[str, ...]
Picker = Callable[[Row], Row]


def picker(columns: Sequence[int]) -> Picker:
    """A fast function from a row to the tuple of some of its columns."""
    if len(columns) > 1:
        return itemgetter(*columns)
    return itemgetter(slice(columns[0], columns[0] + 1) if columns else slice(0))


class Relation:
    """Rows in order of arrival, so that a reader finds what is new by remembering a length."""

    __slots__ = ("_indexes", "members", "rows")

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.members: set[Row] = set()
        self._indexes: dict[tuple[int, ...], tuple[dict[Row, list[Row]], int]] = {}

    def extend(self, rows: Iterable[Row]) -> list[Row]:
        """Add rows, and return those that are new."""
        members = self.members
        new = [row for row in dict.fromkeys(rows) if row not in members]
        members.update(new)
        self.rows += new
        return new

    def index(self, columns: tuple[int, ...]) -> dict[Row, list[Row]]:
        """The rows by their values in `columns`."""
        index, done = self._indexes.get(columns) or ({}, 0)
        if done < len(self.rows):
            key = picker(columns)
            for row in self.rows[done:]:
                index.setdefault(key(row), []).append(row)
            self._indexes[columns] = index, len(self.rows)
        return index
