"""Turns activities into steps, forward in time.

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
from ..numeric.terms import AttachmentTest, Condition, Exact, Lit, divide
from .achievers import (
    GoalCandidate,
    NumericAchiever,
    NumericSubgoal,
    PeriodicActivity,
    Subgoal,
    SubgoalPart,
)
from .problem import ScoredProblem

_DEEPEST = 6
_MOST_TRIES = 3
_MOST_MENDS = 12
_MOST_CHANGES, _MOST_YIELDS, _FUEL_FOR_ATTACHMENTS = 3, 32, 300
"""Limits on the attempt to make an attachment pass. The search over steps has none."""
_FUEL = 3000
"""How many steps one activity may try."""


class Activity(NamedTuple):
    """A goal, perhaps by way of one operator; an operator alone; or a campaign's next item.

    One that `fills` spends the time that it would wait on another step that can be cut to length.
    """

    candidate: GoalCandidate | None = None
    operator: Operator | None = None
    amounts: Amounts | None = None
    periodic: PeriodicActivity | None = None
    fills: bool = False


def activity_for(candidate: GoalCandidate, *, fills: bool = False) -> Activity:
    """By way of the goal's one achiever, if it has just one, which spares a search."""
    return Activity(
        candidate, candidate.achievers[0] if len(candidate.achievers) == 1 else None, fills=fills
    )


class Timing(IntEnum):
    """When an item is done if its ideal moment falls within a step that cannot be cut."""

    NEAREST = 0
    EXACT = 1
    EARLY = 2
    LATE = 3


Schedule = tuple[tuple[Timing, ...], ...]
"""For each periodic campaign, the timing of each item that is to interrupt."""


class UnmetCondition(NamedTuple):
    """A condition of `operator`, or else of a goal, that could not be made true."""

    condition: Condition
    operator: Operator | None
    state: State
    amounts: Amounts


class ScheduleBuilder:
    """Carries out activities from a state, and appends their moves.

    `obstacle` is what last stood in the way.
    """

    def __init__(
        self, problem: ScoredProblem, schedule: Schedule, state: State, moves: list[Move]
    ) -> None:
        self._problem, self._guide, self._step = problem, problem.guide, problem.machine.step
        self._schedule, self.state, self.moves = schedule, state, moves
        self.obstacle: UnmetCondition | None = None
        self._busy = self._adjusting = 0
        """Bits for the campaigns whose item is under way, and for the slots being put right."""
        self._fuel, self._fills = 0, False
        self._began = state, len(moves)
        """Where the activity under way began."""
        self._replaced: list[tuple[int, list[Move], State]] = []
        """Each time that its moves took other yields: their count, the old ones, the new state."""

    def follow(self, activity: Activity) -> bool:
        """If it cannot be done, nothing changes."""
        candidate, operator, amounts, periodic, self._fills = activity
        state, count = self.state, len(self.moves)
        if candidate and candidate.need.holds(*state, ()):
            return True
        self._fuel, self.obstacle, self._began = _FUEL, None, (state, count)
        self._replaced.clear()
        if operator:
            done = self._take(operator, amounts, 0)
        elif candidate:
            done = self._reach(candidate.need, None, (), 0)
        else:
            done = periodic is not None and self._item(periodic, 0, stalls=True, idly=False)
        self._problem.meter.work += 2 + 4 * (_FUEL - self._fuel)
        return done or self._back(state, count)

    def finish(self) -> None:
        """Make the hard goal true, as far as that can be done."""
        guide = self._guide
        for _ in range(2):
            if guide.goal.holds(*self.state, ()):
                return
            obstacles = [
                self.obstacle
                for hard_goal in guide.hard_goals
                if not self.follow(Activity(hard_goal))
            ]
            if obstacles:
                self.obstacle = obstacles[0]
                return

    def _back(self, state: State, count: int) -> bool:
        self.state = state
        while self._replaced and (last := self._replaced[-1])[0] >= count:
            if last[0] == count and last[2] is state:
                break
            self.moves[self._began[1] :] = self._replaced.pop()[1]
        del self.moves[count:]
        return False

    def _reach(
        self, need: Subgoal, operator: Operator | None, amounts: Amounts, depth: int
    ) -> bool:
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
            parts = need.parts if effort < math.inf else ()  # No plugin is asked in vain.
            if not (part := next((p for p in parts if not p.holds(bits, numbers, amounts)), None)):
                self.obstacle = UnmetCondition(need.condition, operator, state, amounts)
                break
            if not (
                self._satisfy(part, need, depth + 1, [])
                if isinstance(part.condition, AttachmentTest)
                else self._mend(part, operator, amounts, depth + 1)
            ):
                # If a place cannot be got to, what ran out on the way says more.
                if not (self.obstacle and part.numeric and part.numeric.test.operator == "="):
                    self.obstacle = UnmetCondition(part.condition, operator, state, amounts)
                break
        return False

    def _mend(
        self, part: SubgoalPart, operator: Operator | None, amounts: Amounts, depth: int
    ) -> bool:
        if part.numeric:
            return self._push(part.numeric, amounts, depth, idly=False)
        state, count, route = self.state, len(self.moves), self._guide.route
        options = sorted(part.options, key=lambda option: route(option, state).effort)
        return any(
            self._reach(option, operator, amounts, depth) or self._back(state, count)
            for option in options[:_MOST_TRIES]
        )

    def _satisfy(self, part: SubgoalPart, need: Subgoal, depth: int, changed: list[object]) -> bool:
        """Change what an attachment has read until it passes, where the rest of `need` holds."""
        guide, test, state, count = self._guide, part.condition, self.state, len(self.moves)
        assert guide.attachments and isinstance(test, AttachmentTest)
        start, first = self._began
        for moves, after in guide.attachments.other_yields(
            test, start, self.moves[first:], state, 0 if changed[1:] else _MOST_YIELDS
        ):
            self._fuel -= 1
            if not guide.route(need, after).effort and part.holds(*after, ()):
                self._replaced.append((count, self.moves[first:], after))
                self.state, self.moves[first:] = after, moves
                return True
        for way in guide.attachments.ways(test, state) if len(changed) < _MOST_CHANGES else ():
            subject = way.atom if isinstance(way, Lit) else way
            if subject in changed or self._fuel < _FUEL - _FUEL_FOR_ATTACHMENTS:
                continue
            self._fuel -= 1
            if isinstance(way, Lit):
                done = self._reach(guide.need(way), None, (), depth)
            else:
                done = self._take(way, None, depth)
            effort, route = guide.route(need, self.state)
            if done and effort < math.inf and all(self._take(each, None, depth) for each in route):
                if part.holds(*self.state, ()):
                    return True
                if self._satisfy(part, need, depth, [*changed, subject]):
                    return True
            self._back(state, count)
        return False

    def _push(self, numeric: NumericSubgoal, amounts: Amounts, depth: int, *, idly: bool) -> bool:
        """Make a test pass. To do it `idly` is to use only steps that can be cut to length."""
        state, count = self.state, len(self.moves)
        rises = numeric.value(*state, amounts) <= 0
        achievers: Sequence[NumericAchiever] = numeric.achievers[not rises]
        if not achievers or not numeric.slots & ~self._adjusting:
            return False
        if idly:
            achievers = [achiever for achiever in achievers[:1] if achiever.change]
        elif len(achievers) > _MOST_TRIES and not achievers[0].change:
            achievers = self._nearest(achievers)
        before = self._adjusting
        self._adjusting |= numeric.slots
        if self._fills and (busier := [achiever for achiever in achievers[1:] if achiever.change]):
            self._repeat(busier[-1], numeric, amounts, depth, 1 if rises else -1)
            state, count = self.state, len(self.moves)
        done = any(
            self._repeat(achiever, numeric, amounts, depth, 1 if rises else -1)
            or self._back(state, count)
            for achiever in achievers[:_MOST_TRIES]
        )
        self._adjusting = before
        return done

    def _nearest(self, achievers: Sequence[NumericAchiever]) -> list[NumericAchiever]:
        """By the route to each. There may be thousands, so it stops when enough need none."""
        guide, at_hand, far = (
            self._guide,
            list[NumericAchiever](),
            list[tuple[float, NumericAchiever]](),
        )
        for achiever in achievers:
            if guide.is_too_late(achiever.operator, self.state):
                continue
            if effort := guide.route(guide.precondition(achiever.operator), self.state).effort:
                far.append((effort, achiever))
            elif len(at_hand := [*at_hand, achiever]) == _MOST_TRIES:
                return at_hand
        return at_hand + [
            achiever for _, achiever in nsmallest(_MOST_TRIES, far, key=itemgetter(0))
        ]

    def _repeat(
        self,
        achiever: NumericAchiever,
        numeric: NumericSubgoal,
        amounts: Amounts,
        depth: int,
        sign: int,
    ) -> bool:
        value, test = numeric.value(*self.state, amounts), numeric.test
        while not test.passes(value):
            before, count = value, len(self.moves)
            if value * sign > 0:
                return False
            aim = (achiever, -value * sign, test.operator) if achiever.change else None
            if not self._take(achiever.operator, None, depth, aim):
                return False
            value = numeric.value(*self.state, amounts)
            is_own = len(self.moves) > count and self.moves[-1].operator is achiever.operator
            if is_own and (value - before) * sign <= 0:
                return False
        return True

    def _aimed(self, achiever: NumericAchiever, distance: Exact, comparison: str) -> Amounts:
        """The amount that moves a sum by `distance`, or the nearest one that is allowed."""
        (operator, change), chooser = achiever, self._problem.chooser
        assert change
        base, (low, high) = change(*self.state, (0,)), chooser.span(operator, self.state)
        if low > high or not (slope := change(*self.state, (1,)) - base):
            return chooser.least(operator, self.state)
        upwards = (slope > 0) is (comparison != "=")
        root = divide(distance - base, slope)
        amount = beyond(root, upwards, strict=comparison == ">", whole=operator.controls[0])
        return (min(max(amount, low), high),)  # pyright: ignore[reportReturnType]

    def _take(
        self,
        operator: Operator,
        amounts: Amounts | None,
        depth: int,
        aim: tuple[NumericAchiever, Exact, str] | None = None,
    ) -> bool:
        """With an `aim`, it returns after any progress, since the distance has then changed."""
        step, periodics, passed = self._step[operator], self._guide.moved[operator], self._busy
        chooses = amounts is None and (operator.controls or operator.writes)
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
            if periodics and (periodic := self._crossed(periodics, passed, after)):
                if aim:
                    chosen, after, periodic = self._cut(operator, chosen, after, periodic, passed)
                if periodic and self._interrupts(periodic, after, depth):
                    if aim:
                        return True
                    continue
                if periodic:
                    passed |= 1 << periodic.number
                    continue
            self.state = after
            self.moves.append(Move(operator, chosen))
            return True
        return False

    def _crossed(
        self, periodics: list[PeriodicActivity], passed: int, after: State
    ) -> PeriodicActivity | None:
        """The campaign whose ideal gap a step would pass first."""
        first, earliest, numbers = None, math.inf, self.state[1]
        for periodic in periodics:
            number, cadence, gap, _ = periodic
            if passed >> number & 1 or numbers[cadence.count] >= len(self._schedule[number]):
                continue
            if (end := gap(*after, ())) > cadence.every:
                start = gap(*self.state, ())
                if start < end and not (cadence.between and start > cadence.between[1]):
                    moment = (cadence.every - start) / (end - start)
                    if moment < earliest:
                        first, earliest = periodic, moment
        return first

    def _cut(
        self,
        operator: Operator,
        amounts: Amounts,
        after: State,
        periodic: PeriodicActivity,
        passed: int,
    ) -> tuple[Amounts, State, PeriodicActivity | None]:
        """A shorter step that ends at the ideal gap, or else the shortest and what that crosses."""
        step, state, ideal = self._step[operator], self.state, periodic.cadence.every
        start, end = periodic.gap(*state, ()), periodic.gap(*after, ())
        if amounts[0] <= 0:
            return amounts, after, periodic
        share = divide(max(ideal - start, 0) * amounts[0], end - start)
        low = self._problem.chooser.span(operator, state).low
        amount = max(math.floor(share) if operator.controls[0] else share, low)
        if isinstance(amount, float) or amount <= 0:
            amount = 1 if operator.controls[0] else amounts[0]
        if amount >= amounts[0] or (shorter := step(*state, (amount,))) is None:
            return amounts, after, periodic
        return (amount,), shorter, self._crossed(self._guide.moved[operator], passed, shorter)

    def _interrupts(self, periodic: PeriodicActivity, after: State, depth: int) -> bool:
        """Do the campaign's item now, unless it is better done after the step."""
        cadence, state, count = periodic.cadence, self.state, len(self.moves)
        timing = self._schedule[periodic.number][state[1][cadence.count]]
        start, end, ideal = periodic.gap(*state, ()), periodic.gap(*after, ()), cadence.every
        low, high = cadence.between or (-math.inf, math.inf)
        if start < ideal:
            if timing is Timing.EXACT and self._item(periodic, depth, stalls=True, idly=True):
                return True
            is_nearer = ideal - start <= end - ideal and timing is not Timing.LATE
            if end <= high and not (start >= low and (is_nearer or timing is Timing.EARLY)):
                return False
        return self._item(periodic, depth, stalls=False, idly=True) or self._back(state, count)

    def _item(self, periodic: PeriodicActivity, depth: int, *, stalls: bool, idly: bool) -> bool:
        guide, operators, state, count = (
            self._guide,
            periodic.cadence.operators,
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
        outer = self._busy, self._adjusting
        self._busy, self._adjusting = self._busy | 1 << periodic.number, 0
        done = True
        if stalls:
            route = guide.route(guide.precondition(operator), state).operators
            done = all(self._take(each, None, depth + 1) for each in route)
            if done and periodic.due.value(*self.state, ()) < 0:
                done = self._push(periodic.due, (), depth + 1, idly=idly) or not idly
        done = done and self._take(operator, None, depth + 1)
        self._busy, self._adjusting = outer
        return done or self._back(state, count)
