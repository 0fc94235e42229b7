"""A ground task with numbers, and what its plans are worth."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ...language.model import Attachment, Campaign, Fact
from .terms import Apply, Ask, Condition, Exact, Node, Slot, Sum, Test, parts_of, slot, walk


class Change(NamedTuple):
    condition: Condition
    adds: tuple[int, ...] = ()
    deletes: tuple[int, ...] = ()


class Call(NamedTuple):
    """An attachment whose answer depends on these atoms and slots."""

    attachment: Attachment
    args: tuple[str, ...]
    atoms: frozenset[str]
    functions: frozenset[str]


@dataclass(eq=False)
class Operator:
    """`updates` has the new value of each slot, and `knobs` says of each amount if it is whole."""

    name: str
    args: tuple[str, ...] = ()
    precondition: Condition = True
    changes: tuple[Change, ...] = ()
    updates: dict[int, Sum] = field(default_factory=dict)
    knobs: tuple[bool, ...] = ()
    writes: tuple[tuple[Condition, int], ...] = ()
    """The calls of effect attachments. After the amounts, a move has a yield's index for each."""

    def __str__(self) -> str:
        return f"({' '.join((self.name, *self.args))})"

    @cached_property
    def increments(self) -> dict[int, Sum]:
        return {index: new - slot(index) for index, new in self.updates.items()}

    @property
    def tests(self) -> list[Test]:
        """Those that must pass."""
        return [part for part in parts_of(self.precondition) if isinstance(part, Test)]

    def conditions(self) -> list[Condition]:
        guards = (part[0] for part in (*self.changes, *self.writes))
        return [self.precondition, *guards]


class Goal(NamedTuple):
    text: str
    condition: Condition
    weight: Exact = 1


class GoalSet(NamedTuple):
    """The goals are sorted by falling weight."""

    campaign: Campaign
    goals: list[Goal]


@dataclass(frozen=True, slots=True)
class Cadence:
    """A periodic campaign. `last`, `count` and `score` are slots; the score is times `every`."""

    campaign: Campaign
    of: Sum
    every: Exact
    between: tuple[Exact, Exact] | None
    last: int
    count: int
    score: int
    operators: list[Operator]

    @property
    def gap(self) -> Sum:
        return self.of - slot(self.last)


@dataclass
class Model:
    """`watch` is applied to every state that a plan passes, and a `fatal` atom ends all hope.

    `axioms` has the recursive derived atoms, in strata. The last state's `cost` is minimised.
    """

    atoms: list[Fact] = field(default_factory=list)
    init: set[int] = field(default_factory=set)
    slots: list[Fact] = field(default_factory=list)
    values: list[Exact] = field(default_factory=list)
    operators: list[Operator] = field(default_factory=list)
    axioms: list[list[tuple[int, Condition]]] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)
    watch: list[Change] = field(default_factory=list)
    fatal: list[int] = field(default_factory=list)
    goals: list[Goal] = field(default_factory=list)
    goal_sets: list[GoalSet] = field(default_factory=list)
    cadences: list[Cadence] = field(default_factory=list)
    cost: Sum = field(default_factory=Sum)
    refusals: dict[str, str] = field(default_factory=dict)
    """For a fact's text, why a step that would add it never applies."""

    def new_atom(self, *name: str) -> int:
        self.atoms.append(name)
        return len(self.atoms) - 1

    def new_slot(self, name: Fact, value: Exact) -> int:
        self.slots.append(name)
        self.values.append(value)
        return len(self.slots) - 1

    @property
    def priorities(self) -> list[Fraction]:
        """From the highest."""
        campaigns = (each.campaign for each in (*self.goal_sets, *self.cadences))
        return sorted({campaign.priority for campaign in campaigns}, reverse=True)

    def conditions(self) -> Iterator[Condition]:
        yield from (each for operator in self.operators for each in operator.conditions())
        yield from (body for stratum in self.axioms for _, body in stratum)
        yield from (change.condition for change in self.watch)
        yield from (goal.condition for goal in self.goals)
        yield from (goal.condition for _, goals in self.goal_sets for goal in goals)

    def read(self, *roots: Node) -> set[int]:
        """The slots that the nodes depend on, also through plugins."""
        found: set[int] = set()
        for node in walk(*roots):
            match node:
                case Slot(index):
                    found.add(index)
                case Ask(call) | Apply("call", _, call):
                    found |= self._seen_by(self.calls[call])
                case _:
                    pass
        return found

    def _seen_by(self, call: Call) -> set[int]:
        return {index for index, name in enumerate(self.slots) if name[0] in call.functions}

    def seen_by_plugins(self) -> set[int]:
        return set().union(*map(self._seen_by, self.calls))

    def tallies(self) -> set[int]:
        """The slots that only add up, and that nothing but the objective's linear part reads."""
        increments = [each for operator in self.operators for each in operator.increments.values()]
        curved = [factor for factor, _ in self.cost.terms if not isinstance(factor, Slot)]
        read = self.read(*self.conditions(), *increments, *curved)
        return set(range(len(self.slots))) - read - self.seen_by_plugins()
