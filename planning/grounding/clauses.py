"""The parts of a Datalog program."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...language.model import Action
from .relations import Picker, picker

Literal = tuple[str, tuple[str, ...]]
"""A relation and its terms. Relations that we add have a space in their names."""


def refuted(predicate: str) -> str:
    """The relation of facts that were supposed and turned out false."""
    return f"refuted {predicate}"


def confirmed(predicate: str) -> str:
    """The relation of a lazy predicate's facts that are known to be true."""
    return f"confirmed {predicate}"


@dataclass(eq=False)
class Clause:
    """A conjunction. A match is a row with a value for each of `columns`.

    Grounding finds the matches of `joins`, less those that `unequal` or `absent` rule out, and
    makes the literals in `produces` reachable. `undrawn` literals must be missing when a search
    starts, and `positive` and `negative` ones are left for the search to check in each state.
    """

    columns: list[str] = field(default_factory=list)
    joins: list[Literal] = field(default_factory=list)
    unequal: list[tuple[str, ...]] = field(default_factory=list)
    absent: list[Literal] = field(default_factory=list)
    undrawn: list[Literal] = field(default_factory=list)
    positive: list[Literal] = field(default_factory=list)
    negative: list[Literal] = field(default_factory=list)
    produces: list[Literal] = field(default_factory=list)
    unshared: list[Literal] = field(default_factory=list)
    """Literals whose terms must not be shared placeholders, since nothing is sure of those."""
    _pickers: dict[tuple[str, ...], Picker] = field(default_factory=dict)

    def pick(self, terms: tuple[str, ...]) -> Picker:
        """From a match to the values of `terms`."""
        if terms not in self._pickers:
            self._pickers[terms] = picker([self.columns.index(term) for term in terms])
        return self._pickers[terms]


@dataclass(eq=False)
class EffectClause:
    """What is added and deleted for each match of `clause`."""

    clause: Clause
    adds: list[Literal]
    deletes: list[Literal]


@dataclass(eq=False)
class Schema:
    """An action. The columns of each of its clauses start with its parameters."""

    action: Action
    always: EffectClause
    conditional: list[EffectClause]
