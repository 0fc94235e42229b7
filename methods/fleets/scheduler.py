"""Decides which vehicle goes first in each critical section.

Like the paper's, this search orders only the sections in which the earliest times still conflict.
It takes the soonest of those first, and after a dead end jumps back to a decision that caused it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .envelopes import Stay
from .temporal_network import Constraint, TemporalNetwork

GAP = 1
"""The milliseconds from when one vehicle leaves a polygon until another may enter one it meets."""

Order = list[Constraint]
"""What puts one vehicle first in a section. Each is labelled with the section's index."""


class Unschedulable(NamedTuple):
    """The labels of the sections and time limits that conflict, and whether that is proved."""

    labels: set[Hashable]
    is_proved: bool


def orders_of(stays: Sequence[Stay], pairs: Sequence[tuple[int, int]], label: int) -> list[Order]:
    """Return the ways to order a section. A vehicle that ends within it cannot go first."""
    found: list[Order] = []
    for oriented in (pairs, [(b, a) for a, b in pairs]):
        order, latest = Order(), -1
        for leaving, entering in sorted(oriented, key=lambda pair: (pair[1], -pair[0])):
            if (end := stays[leaving].end) is None:
                break
            if leaving > latest:
                order.append(Constraint(end, stays[entering].start, GAP, label))
                latest = leaving
        else:
            found.append(order)
    return found


@dataclass
class _Decision:
    section: int
    untried: list[Order]
    mark: tuple[int, int]
    conflict: set[Hashable] = field(default_factory=set)
    """The earlier decisions and fixed constraints on which its failures rest."""
    blamed: set[Hashable] = field(default_factory=set)
    """Those, with the later sections that had no way left."""


def schedule(
    network: TemporalNetwork,
    sections: Sequence[list[Order]],
    most_failures: float,
    check: Callable[[], None],
) -> Unschedulable | None:
    """Add an order of every section to the network, or return why that could not be done.

    Once all are ordered, no delay can bring two vehicles together. `check` is called at each
    decision, and may raise to end the search.
    """
    for index, orders in enumerate(sections):
        # With one way left, it is taken before any decision.
        if len(orders) < 2 and (
            conflict := _apply(network, orders[0]) if orders else set[Hashable]([index])
        ):
            return Unschedulable(conflict, True)
    table, decisions, failures = _ConflictTable(sections), list[_Decision](), 0
    while found := table.soonest_conflict(network.earliest):
        decisions.append(_Decision(*found, network.mark()))
        while conflict := _apply(network, decisions[-1].untried.pop(0)):
            check()
            if (failures := failures + 1) > most_failures:
                return Unschedulable(conflict, False)
            if rest := _jump_back(network, decisions, conflict):
                return Unschedulable(rest, True)
    for orders in sections:
        times = network.earliest
        _apply(
            network,
            next(o for o in orders if all(times[c.earlier] + c.gap <= times[c.later] for c in o)),
        )
    return None


def _apply(network: TemporalNetwork, order: Order) -> set[Hashable] | None:
    for constraint in order:
        if (conflict := network.add(constraint)) is not None:
            return conflict | {constraint.label}
    return None


def _jump_back(
    network: TemporalNetwork, decisions: list[_Decision], conflict: set[Hashable]
) -> set[Hashable] | None:
    """Go back to the last decision in the conflict that has another way, or return all causes."""
    blamed = set(conflict)
    while decisions:
        last = decisions[-1]
        network.undo(last.mark)
        if last.section in conflict:
            last.conflict |= conflict - {last.section}
            last.blamed |= blamed
            if last.untried:
                return None
            conflict, blamed = last.conflict, last.blamed
        decisions.pop()
    return blamed


class _ConflictTable:
    """The constraints of every section that has two ways, as arrays."""

    def __init__(self, sections: Sequence[list[Order]]) -> None:
        self._sections = [(i, orders) for i, orders in enumerate(sections) if len(orders) == 2]
        orders = [order for _, own in self._sections for order in own]
        self._earlier = np.array([each.earlier for order in orders for each in order], np.intp)
        self._later = np.array([each.later for order in orders for each in order], np.intp)
        self._firsts = np.cumsum([0, *map(len, orders)])[:-1]

    def soonest_conflict(self, earliest: list[int]) -> tuple[int, list[Order]] | None:
        """A section that these times keep in neither order, with the lesser delay's order first."""
        if not self._sections:
            return None
        times = np.array(earliest)
        delays = np.maximum.reduceat(
            times[self._earlier] + GAP - times[self._later], self._firsts
        ).reshape(-1, 2)
        if not (conflicts := np.flatnonzero(delays.min(axis=1) > 0)).size:
            return None
        entries = np.minimum.reduceat(times[self._later], self._firsts).reshape(-1, 2).max(axis=1)
        chosen = conflicts[entries[conflicts].argmin()]
        index, orders = self._sections[chosen]
        return index, orders[:: -1 if delays[chosen, 1] < delays[chosen, 0] else 1]
