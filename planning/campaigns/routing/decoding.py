"""Turns a tour into moves, taking each in the task itself; and moves into a tour."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ...numeric.machine import Move, State
from ...numeric.model import Operator
from ...numeric.terms import Exact, divide
from ..problem import ScoredProblem
from .network import Network
from .steps import Step, Wait
from .tour import Tour

_MOST_WAITS = 100_000


class Decoder:
    """The moves that are done, and then those of one tour.

    `is_exact` says that the task allowed every step that matters.
    """

    def __init__(self, problem: ScoredProblem, tour: Tour) -> None:
        assert problem.start
        self._problem, self._steps = problem, tour.network.analysis.steps
        self.state: State = problem.start
        self.moves = list(problem.done)
        self.is_exact = True
        visits = tour.visits.tolist()
        for before, visit in zip([visits[-1], *visits], visits, strict=False):
            for step in tour.network.steps(before, visit):
                if step.move or visit == visits[-1]:
                    self._take(step)
        problem.meter.work += 10 * len(self.moves)

    def _take(self, step: Step) -> None:
        if step.move and self._apply(step.move):
            return
        for resource, use in enumerate(self._steps.profiles[step.profile]):
            if use.amount >= 0 or use.least >= use.deadline:
                self._wait(resource, use.release)
        if step.move is None or self._apply(step.move):
            return
        operator, amounts = step.move
        if len(amounts) == 1:
            most = self._problem.chooser.span(operator, self.state).high
            if not isinstance(most, float) and self._apply(Move(operator, (min(most, *amounts),))):
                return
        # A refill that is refused because there is nothing to fill is no loss.
        self.is_exact &= not (step.reaches or step.adds)

    def _apply(self, move: Move) -> bool:
        after = self._problem.machine.step[move.operator](*self.state, move.amounts)
        if after is not None:
            self.state = after
            self.moves.append(move)
        return after is not None

    def _wait(self, resource: int, release: float) -> None:
        level, waits = self._steps.resources.level, self._steps.waits[resource]
        for _ in range(_MOST_WAITS):
            if (missing := release - float(level(resource, self.state[1]))) <= 0:
                return
            moves = (self._move(wait, missing) for wait in _best_first(waits, release, missing))
            if not any(map(self._apply, moves)):
                return

    def _move(self, wait: Wait, missing: float) -> Move:
        operator = wait.operator
        if not operator.controls:
            return Move(operator)
        amount: Exact = math.ceil(missing / wait.rate)
        if not operator.controls[0] and missing.is_integer() and wait.rate.is_integer():
            amount = divide(int(missing), int(wait.rate))
        low, high = self._problem.chooser.span(operator, self.state)
        return Move(operator, (min(max(amount, low), high),))  # pyright: ignore[reportArgumentType]


def _best_first(waits: list[Wait], release: float, missing: float) -> list[Wait]:
    """Those that overshoot least come first, and of them the longest."""

    def rank(wait: Wait) -> tuple[float, float]:
        if wait.operator.controls:
            return 0, -missing
        return (
            (max(wait.rate - missing, 0), -wait.rate)
            if wait.rate
            else (wait.until - release, -missing)
        )

    return sorted((wait for wait in waits if wait.until >= release), key=rank)


def encoded(network: Network, moves: Iterable[Move]) -> Tour:
    """Return a tour with the visits that some moves make, which may be infeasible."""
    ways: dict[Operator, list[tuple[Exact, int]]] = defaultdict(list)
    for index in network.usable.tolist():
        for move in {arc.step.move for arc in network.analysis.visits[index].arcs}:
            if move:
                ways[move.operator].append((sum(move.amounts), index))
    routes: list[list[int]] = [[] for _ in range(network.vehicle_count)]
    last = network.vehicle_count - 1
    for operator, amounts in moves:
        left = sum(amounts)
        while own := ways.get(operator):
            # Of the ways to take a step, that is best which follows most easily on the last visit.
            fitting = [way for way in own if way[0] <= left] or own
            size = max(fitting)[0] if fitting is not own else min(own)[0]
            efforts = network.efforts[network.rows[last] :]
            last = min((i for amount, i in fitting if amount == size), key=efforts.__getitem__)
            routes[network.vehicles[last]].append(last)
            if not network.is_refill[last] or not size or (left := left - size) <= 0:
                break
    visits = [visit for vehicle, route in enumerate(routes) for visit in (*route, vehicle)]
    return Tour(network, np.array(visits, np.intp))
