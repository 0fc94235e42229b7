"""Turns intentions into steps, forward in time.

A goal is reached by a route, and a number that is wrong on the way is put right by an operator that
moves it. A periodic campaign interrupts whatever is under way when its next item is due, which is
how one long drive comes to be split.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum
from heapq import nsmallest
from operator import itemgetter
from typing import NamedTuple

from ..numeric.amounts import beyond
from ..numeric.machine import Amounts, Move, State
from ..numeric.model import Operator
from ..numeric.terms import Condition, Exact, divide
from .guide import Beat, Lever, Mover, Need, Part, Wish
from .problem import Problem

_DEEPEST = 6
_MOST_TRIES = 3
_MOST_MENDS = 12
_FUEL = 3000
"""How many steps one intention may try."""


class Intent(NamedTuple):
    """A wish, perhaps by way of one operator; an operator alone; or a campaign's next item.

    One that `fills` spends the time that it would wait on another step that can be cut to length.
    """

    wish: Wish | None = None
    operator: Operator | None = None
    amounts: Amounts | None = None
    beat: Beat | None = None
    fills: bool = False


def plainly(wish: Wish, *, fills: bool = False) -> Intent:
    """By way of the wish's one achiever, if it has just one, which spares a search."""
    return Intent(wish, wish.achievers[0] if len(wish.achievers) == 1 else None, fills=fills)


class Timing(IntEnum):
    """When an item is done if its ideal moment falls within a step that cannot be cut."""

    NEAREST = 0
    EXACT = 1
    EARLY = 2
    LATE = 3


Schedule = tuple[tuple[Timing, ...], ...]
"""For each periodic campaign, the timing of each item that is to interrupt."""


class Obstacle(NamedTuple):
    """A condition of `operator`, or else of a goal, that could not be made true."""

    condition: Condition
    operator: Operator | None
    state: State
    amounts: Amounts


class Walker:
    """`obstacle` is what last stood in the way."""

    def __init__(
        self, problem: Problem, schedule: Schedule, state: State, moves: list[Move]
    ) -> None:
        self._problem, self._guide, self._step = problem, problem.guide, problem.machine.step
        self._schedule, self.state, self.moves = schedule, state, moves
        self.obstacle: Obstacle | None = None
        self._busy = self._levering = 0
        """Bits for the campaigns whose item is under way, and for the slots being put right."""
        self._fuel, self._fills = 0, False

    def follow(self, intent: Intent) -> bool:
        """If it cannot be done, nothing changes."""
        wish, operator, amounts, beat, self._fills = intent
        state, count = self.state, len(self.moves)
        if wish and wish.need.holds(*state, ()):
            return True
        self._fuel, self.obstacle = _FUEL, None
        if operator:
            done = self._take(operator, amounts, 0)
        elif wish:
            done = self._reach(wish.need, None, (), 0)
        else:
            done = beat is not None and self._item(beat, 0, stalls=True, idly=False)
        self._problem.meter.work += 2 + 4 * (_FUEL - self._fuel)
        return done or self._back(state, count)

    def finish(self) -> None:
        """Make the hard goal true, as far as that can be done."""
        guide = self._guide
        for _ in range(2):
            if guide.goal.holds(*self.state, ()):
                return
            obstacles = [self.obstacle for duty in guide.duties if not self.follow(Intent(duty))]
            if obstacles:
                self.obstacle = obstacles[0]
                return

    def _back(self, state: State, count: int) -> bool:
        self.state = state
        del self.moves[count:]
        return False

    def _reach(self, need: Need, operator: Operator | None, amounts: Amounts, depth: int) -> bool:
        for _ in range(_MOST_MENDS):
            bits, numbers = state = self.state
            if need.holds(bits, numbers, amounts):
                return True
            if depth > _DEEPEST:
                break
            effort, route = self._guide.route(need, state)
            if route:
                if not all(self._take(each, None, depth + 1) for each in route):
                    return False
                continue
            part = next((p for p in need.parts if not p.holds(bits, numbers, amounts)), None)
            if effort == math.inf or part is None:
                self.obstacle = Obstacle(need.condition, operator, state, amounts)
                break
            if not self._mend(part, operator, amounts, depth + 1):
                # If a place cannot be got to, what ran out on the way says more.
                if not (self.obstacle and part.lever and part.lever.test.operator == "="):
                    self.obstacle = Obstacle(part.condition, operator, state, amounts)
                break
        return False

    def _mend(self, part: Part, operator: Operator | None, amounts: Amounts, depth: int) -> bool:
        if part.lever:
            return self._push(part.lever, amounts, depth, idly=False)
        state, count, route = self.state, len(self.moves), self._guide.route
        options = sorted(part.options, key=lambda option: route(option, state).effort)
        return any(
            self._reach(option, operator, amounts, depth) or self._back(state, count)
            for option in options[:_MOST_TRIES]
        )

    def _push(self, lever: Lever, amounts: Amounts, depth: int, *, idly: bool) -> bool:
        """Make a test pass. To do it `idly` is to use only steps that can be cut to length."""
        state, count = self.state, len(self.moves)
        rises = lever.value(*state, amounts) <= 0
        movers: Sequence[Mover] = lever.movers[not rises]
        if not movers or not lever.slots & ~self._levering:
            return False
        if idly:
            movers = [mover for mover in movers[:1] if mover.change]
        elif len(movers) > _MOST_TRIES and not movers[0].change:
            movers = self._nearest(movers)
        before = self._levering
        self._levering |= lever.slots
        if self._fills and (busier := [mover for mover in movers[1:] if mover.change]):
            self._repeat(busier[-1], lever, amounts, depth, 1 if rises else -1)
            state, count = self.state, len(self.moves)
        done = any(
            self._repeat(mover, lever, amounts, depth, 1 if rises else -1)
            or self._back(state, count)
            for mover in movers[:_MOST_TRIES]
        )
        self._levering = before
        return done

    def _nearest(self, movers: Sequence[Mover]) -> list[Mover]:
        """By the route to each. There may be thousands, so it stops when enough need none."""
        guide, at_hand, far = self._guide, list[Mover](), list[tuple[float, Mover]]()
        for mover in movers:
            if effort := guide.route(guide.precondition(mover.operator), self.state).effort:
                far.append((effort, mover))
            elif len(at_hand := [*at_hand, mover]) == _MOST_TRIES:
                return at_hand
        return at_hand + [mover for _, mover in nsmallest(_MOST_TRIES, far, key=itemgetter(0))]

    def _repeat(self, mover: Mover, lever: Lever, amounts: Amounts, depth: int, sign: int) -> bool:
        value, test = lever.value(*self.state, amounts), lever.test
        while not test.passes(value):
            before, count = value, len(self.moves)
            if value * sign > 0:
                return False
            aim = (mover, -value * sign, test.operator) if mover.change else None
            if not self._take(mover.operator, None, depth, aim):
                return False
            value = lever.value(*self.state, amounts)
            is_own = len(self.moves) > count and self.moves[-1].operator is mover.operator
            if is_own and (value - before) * sign <= 0:
                return False
        return True

    def _aimed(self, mover: Mover, distance: Exact, comparison: str) -> Amounts:
        """The amount that moves a sum by `distance`, or the nearest one that is allowed."""
        (operator, change), chooser = mover, self._problem.chooser
        assert change
        base, (low, high) = change(*self.state, (0,)), chooser.span(operator, self.state)
        if low > high or not (slope := change(*self.state, (1,)) - base):
            return chooser.least(operator, self.state)
        upwards = (slope > 0) is (comparison != "=")
        root = divide(distance - base, slope)
        amount = beyond(root, upwards, strict=comparison == ">", whole=operator.knobs[0])
        return (min(max(amount, low), high),)  # pyright: ignore[reportReturnType]

    def _take(
        self,
        operator: Operator,
        amounts: Amounts | None,
        depth: int,
        aim: tuple[Mover, Exact, str] | None = None,
    ) -> bool:
        """With an `aim`, it returns after any progress, since the distance has then changed."""
        step, beats, passed = self._step[operator], self._guide.moved[operator], self._busy
        chooses = amounts is None and (operator.knobs or operator.writes)
        for _ in range(_MOST_MENDS):
            if (fuel := self._fuel - 1) < 0:
                break
            self._fuel, state, chosen = fuel, self.state, amounts or ()
            if chooses:
                chosen = self._aimed(*aim) if aim else self._problem.chooser.least(operator, state)
            if (after := step(*state, chosen)) is None:
                need = self._guide.precondition(operator)
                if need.holds(*state, chosen) or not self._reach(need, operator, chosen, depth):
                    break
                if aim:
                    return True
                continue
            if beats and (beat := self._crossed(beats, passed, after)):
                if aim:
                    chosen, after, beat = self._cut(operator, chosen, after, beat, passed)
                if beat and self._interrupts(beat, after, depth):
                    if aim:
                        return True
                    continue
                if beat:
                    passed |= 1 << beat.number
                    continue
            self.state = after
            self.moves.append(Move(operator, chosen))
            return True
        return False

    def _crossed(self, beats: list[Beat], passed: int, after: State) -> Beat | None:
        """The campaign whose ideal gap a step would pass first."""
        first, earliest, numbers = None, math.inf, self.state[1]
        for beat in beats:
            number, cadence, gap, _ = beat
            if passed >> number & 1 or numbers[cadence.count] >= len(self._schedule[number]):
                continue
            if (end := gap(*after, ())) > cadence.every:
                start = gap(*self.state, ())
                if start < end and not (cadence.between and start > cadence.between[1]):
                    moment = (cadence.every - start) / (end - start)
                    if moment < earliest:
                        first, earliest = beat, moment
        return first

    def _cut(
        self, operator: Operator, amounts: Amounts, after: State, beat: Beat, passed: int
    ) -> tuple[Amounts, State, Beat | None]:
        """A shorter step that ends at the ideal gap, or else the shortest and what that crosses."""
        step, state, ideal = self._step[operator], self.state, beat.cadence.every
        start, end = beat.gap(*state, ()), beat.gap(*after, ())
        if amounts[0] <= 0:
            return amounts, after, beat
        share = divide(max(ideal - start, 0) * amounts[0], end - start)
        low = self._problem.chooser.span(operator, state).low
        amount = max(math.floor(share) if operator.knobs[0] else share, low)
        if isinstance(amount, float) or amount <= 0:
            amount = 1 if operator.knobs[0] else amounts[0]
        if amount >= amounts[0] or (shorter := step(*state, (amount,))) is None:
            return amounts, after, beat
        return (amount,), shorter, self._crossed(self._guide.moved[operator], passed, shorter)

    def _interrupts(self, beat: Beat, after: State, depth: int) -> bool:
        """Do the campaign's item now, unless it is better done after the step."""
        cadence, state, count = beat.cadence, self.state, len(self.moves)
        timing = self._schedule[beat.number][state[1][cadence.count]]
        start, end, ideal = beat.gap(*state, ()), beat.gap(*after, ()), cadence.every
        low, high = cadence.between or (-math.inf, math.inf)
        if start < ideal:
            if timing is Timing.EXACT and self._item(beat, depth, stalls=True, idly=True):
                return True
            is_nearer = ideal - start <= end - ideal and timing is not Timing.LATE
            if end <= high and not (start >= low and (is_nearer or timing is Timing.EARLY)):
                return False
        return self._item(beat, depth, stalls=False, idly=True) or self._back(state, count)

    def _item(self, beat: Beat, depth: int, *, stalls: bool, idly: bool) -> bool:
        guide, operators, state, count = (
            self._guide,
            beat.cadence.operators,
            self.state,
            len(self.moves),
        )
        if not operators or depth > _DEEPEST:
            return False
        operator = operators[0]
        if operators[1:]:
            operator = min(
                operators, key=lambda o: guide.route(guide.precondition(o), state).effort
            )
        outer = self._busy, self._levering
        self._busy, self._levering = self._busy | 1 << beat.number, 0
        done = True
        if stalls:
            route = guide.route(guide.precondition(operator), state).operators
            done = all(self._take(each, None, depth + 1) for each in route)
            if done and beat.due.value(*self.state, ()) < 0:
                done = self._push(beat.due, (), depth + 1, idly=idly) or not idly
        done = done and self._take(operator, None, depth + 1)
        self._busy, self._levering = outer
        return done or self._back(state, count)
