"""Defines a ground task with numbers, and what its plans are worth."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ...language.model import Attachment, Campaign, Fact
from .terms import (
    Apply,
    AttachmentTest,
    Condition,
    Exact,
    Node,
    NumericTest,
    Slot,
    Sum,
    parts_of,
    slot,
    walk,
)


class AtomEffect(NamedTuple):
    """The atoms, by index, that are added and deleted where `condition` holds."""

    condition: Condition
    adds: tuple[int, ...] = ()
    deletes: tuple[int, ...] = ()


class Call(NamedTuple):
    """A call of an attachment, with the changing predicates and functions that it reads."""

    attachment: Attachment
    args: tuple[str, ...]
    atoms: frozenset[str]
    functions: frozenset[str]


@dataclass(eq=False)
class Operator:
    """A ground action.

    `updates` has the new value of each slot that it changes, and may be shared with other
    operators. `controls` says of each control parameter whether it is an integer.
    """

    name: str
    args: tuple[str, ...] = ()
    precondition: Condition = True
    changes: tuple[AtomEffect, ...] = ()
    updates: dict[int, Sum] = field(default_factory=dict)
    controls: tuple[bool, ...] = ()
    writes: tuple[tuple[Condition, int], ...] = ()
    """The calls of effect attachments. After the amounts, a move has a yield's index for each."""

    def __str__(self) -> str:
        return f"({' '.join((self.name, *self.args))})"

    @cached_property
    def increments(self) -> dict[int, Sum]:
        """By how much the operator changes each slot that it updates."""
        return {index: _increment(index, new) for index, new in self.updates.items()}

    @property
    def tests(self) -> list[NumericTest]:
        """The numeric tests among the conjuncts of the precondition."""
        return [part for part in parts_of(self.precondition) if isinstance(part, NumericTest)]

    def conditions(self) -> list[Condition]:
        """Return the precondition, and the condition of each effect and attachment call."""
        guards = (part[0] for part in (*self.changes, *self.writes))
        return [self.precondition, *guards]


def _increment(index: int, new: Sum) -> Sum:
    match new.terms:
        case ((Slot(own), 1),) if own == index:  # The usual case is worth a short cut.
            return Sum(new.constant)
        case _:
            return new - slot(index)


class Goal(NamedTuple):
    """A ground goal, with its text for messages and its weight in a campaign."""

    text: str
    condition: Condition
    weight: Exact = 1


class GoalSet(NamedTuple):
    """The candidate goals of one campaign, sorted by falling weight."""

    campaign: Campaign
    goals: list[Goal]


@dataclass(frozen=True, slots=True)
class Cadence:
    """A ground periodic campaign, with the operators whose steps it counts.

    `last`, `count` and `score` are indices of slots. They hold the measure `of` at the last such
    step, the number of those steps, and their score multiplied by `every`.
    """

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
        """How much the campaign's measure has changed since its last step."""
        return self.of - slot(self.last)


@dataclass
class NumericModel:
    """A ground task whose state is a set of atoms and a number for each slot.

    A slot is a numeric state variable, and `values` has the initial ones. The effects in `watch`
    are applied to every state that a plan passes, and a state with a `fatal` atom is a dead end.
    `axioms` has the recursive derived atoms, in strata. The last state's `cost` is minimised.
    """

    atoms: list[Fact] = field(default_factory=list)
    init: set[int] = field(default_factory=set)
    slots: list[Fact] = field(default_factory=list)
    values: list[Exact] = field(default_factory=list)
    operators: list[Operator] = field(default_factory=list)
    axioms: list[list[tuple[int, Condition]]] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)
    watch: list[AtomEffect] = field(default_factory=list)
    fatal: list[int] = field(default_factory=list)
    goals: list[Goal] = field(default_factory=list)
    goal_sets: list[GoalSet] = field(default_factory=list)
    cadences: list[Cadence] = field(default_factory=list)
    cost: Sum = field(default_factory=Sum)
    refusals: dict[str, str] = field(default_factory=dict)
    """For a fact's text, why a step that would add it never applies."""

    def new_atom(self, *name: str) -> int:
        """Add an atom with this name, and return its index."""
        self.atoms.append(name)
        return len(self.atoms) - 1

    def new_slot(self, name: Fact, value: Exact) -> int:
        """Add a slot with this name and initial value, and return its index."""
        self.slots.append(name)
        self.values.append(value)
        return len(self.slots) - 1

    @property
    def priorities(self) -> list[Fraction]:
        """The distinct priorities of the campaigns, from the highest."""
        campaigns = (each.campaign for each in (*self.goal_sets, *self.cadences))
        return sorted({campaign.priority for campaign in campaigns}, reverse=True)

    def conditions(self) -> Iterator[Condition]:
        """Yield the conditions of every operator, axiom, watching effect and goal."""
        yield from (each for operator in self.operators for each in operator.conditions())
        yield from (body for stratum in self.axioms for _, body in stratum)
        yield from (change.condition for change in self.watch)
        yield from (goal.condition for goal in self.goals)
        yield from (goal.condition for _, goals in self.goal_sets for goal in goals)

    def read(self, *roots: Node) -> set[int]:
        """Return the slots that the nodes depend on, also through plugins."""
        found: set[int] = set()
        for node in walk(*roots):
            match node:
                case Slot(index):
                    found.add(index)
                case AttachmentTest(call) | Apply("call", _, call):
                    found |= self._seen_by(self.calls[call])
                case _:
                    pass
        return found

    def _seen_by(self, call: Call) -> set[int]:
        return {index for index, name in enumerate(self.slots) if name[0] in call.functions}

    def seen_by_plugins(self) -> set[int]:
        """Return the slots that some attachment reads."""
        return set().union(*map(self._seen_by, self.calls))

    def tallies(self) -> set[int]:
        """Return the slots that only add up, and that only the linear part of the cost reads."""
        increments = [each for operator in self.operators for each in operator.increments.values()]
        curved = [factor for factor, _ in self.cost.terms if not isinstance(factor, Slot)]
        read = self.read(*self.conditions(), *increments, *curved)
        return set(range(len(self.slots))) - read - self.seen_by_plugins()
