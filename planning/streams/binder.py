"""Finds real values for a skeleton's placeholders.

This is backtracking with conflict-directed backjumping (Prosser, 1993) over domains without end. A
pass tries each sampler's first `width` draws, and the next pass is wider. A sampler whose inputs
are already a second or third choice gets a half or a third of the width, so a chain of samplers
costs about `width * log(width)` calls and not a power of it.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import combinations

from ..amounts import Number, evaluate
from .binding_order import BindingOrder, Level
from .binding_problem import StepCost, StreamCall, constraint_problem
from .needs import Need, Situation, Skeleton
from .oracle import StreamInstance
from .rounds import StreamRounds
from .run import StreamRun

_WORK_A_TURN, _SHORT_TURN = 400, 40
_SURVEY_WIDTH = 6
_JUMPS_A_DRAW = 4
"""A pass ends after so many backjumps for each unit of its width: a wider one may be easier."""
_REJECTIONS_A_MISS = 3
"""Values that fail now one check and now another may well find a gap between them."""


class Binder:
    """Searches for values that make one skeleton a valid plan.

    Call `step` until `over`. Each plan that it finds goes to the run.
    """

    def __init__(self, run: StreamRun, rounds: StreamRounds, skeleton: Skeleton) -> None:
        self._run, self._rounds = run, rounds
        self.problem = constraint_problem(run, skeleton, rounds.world.situated)
        self._ordering = BindingOrder(run, self.problem)
        self._final_state = skeleton.final_state
        self.width = 0
        """The width of the last pass that has ended."""
        self.work = 0
        self.over = False
        """Whether every combination has been tried."""
        self.solved = False
        self.is_stalled = False
        """Whether a sampler has missed so often that it may never work on its inputs."""
        self.misses = 0
        """The most failures of a need or a variable that never worked, as of the last pass."""
        self.crowding = 0
        """The most checks that have each rejected some value of one variable."""
        self._distinct: list[tuple[int, int]] = []
        self._was_cut, self._turn = False, _WORK_A_TURN
        self._passes = self._widen(1)

    @property
    def hopeful(self) -> bool:
        """Whether every part of the skeleton has worked at least once."""
        return not self.misses

    def step(self) -> None:
        """Go on with the search for a short while, which is shorter if there is little hope."""
        meter = self._run.meter
        self._turn = (
            _WORK_A_TURN if self.hopeful else min(_WORK_A_TURN, _SHORT_TURN + self.work // 20)
        )
        before, phase = meter.work, meter.enter("sampling")
        self.over = next(self._passes, True) is True
        meter.enter(phase)
        self.work += meter.work - before + 1

    def failures(self) -> list[StreamCall]:
        """The variables and checks that have failed, the most hopeless first."""
        calls = (*self.problem.variables, *self.problem.checks)
        return sorted((call for call in calls if call.failed), key=StreamCall.rate)

    def never_met(self) -> list[StreamCall]:
        """The variables and checks that have only ever failed."""
        return [call for call in self.failures() if not call.met]

    def barren(self) -> list[Need]:
        """The samplers that have only ever missed, on inputs that no other draw could change."""
        fixed = (call for call in self.never_met() if not call.after)
        return [call.need for call in fixed if call.outputs and call.need.situation is None]

    def survey(self, blocker: StreamCall, effort: float) -> Iterator[StreamCall | None]:
        """Suppose that a check which was never met passes, and yield the others that never do.

        One search then learns of all the obstacles in a row. Only samplers as shallow as the
        check's own are called, and the plan will need those anyway. `None` is a pause.
        """
        meter, waived = self._run.meter, {blocker}
        depth, width = blocker.depth - 1, min(self.width or 1, _SURVEY_WIDTH)
        self._passes = self._widen(self.width or 1)  # The pass under way loses its slots.
        while effort > 0:
            order = self._ordering.levels((), depth, waived)
            passes = self._pass(order, width, finishes=False)
            while effort > 0:
                before, phase = meter.work, meter.enter("sampling")
                ended = next(passes, True) is True
                meter.enter(phase)
                effort -= meter.work - before
                if ended:
                    break
                yield None
            fresh = [c for c in self.never_met() if c not in waived and not c.outputs]
            if not fresh or fresh[0].failed < width:
                return
            waived.add(fresh[0])
            yield fresh[0]

    def _widen(self, width: int) -> Iterator[None]:
        if not self._settled_checks_pass():
            return
        while True:
            self._was_cut, rejections = False, len(self._distinct)
            yield from self._pass(self._ordering.levels(self._distinct), width)
            self.width = width
            self._count_misses()
            if self._run.incumbent.finished or not (
                self._was_cut or len(self._distinct) > rejections
            ):
                return
            if len(self._distinct) == rejections:
                width += width if width < 8 else width // 2
            yield

    def _count_misses(self) -> None:
        failures = self.failures()
        causes = Counter(v for call in failures if not call.outputs for v in call.after)
        rejected = ((v.rejected or 0) // max(_REJECTIONS_A_MISS, n) for v, n in causes.items())
        self.misses = max([0, *(call.misses() for call in failures if not call.met), *rejected])
        self.crowding = max(causes.values(), default=0)

    def _settled_checks_pass(self) -> bool:
        """Run all checks that have only real inputs, so that one round learns of every failure."""
        efforts, has_failed = self._run.oracle.efforts, False
        for check in sorted(self.problem.checks, key=lambda c: (c.chain, self._ordering.price(c))):
            runnable = not check.after and all(earlier.met for earlier in check.checks_first)
            is_wasted = has_failed and efforts.is_costly(check.stream.name)
            if runnable and not is_wasted and not self._passes_check(check):
                self._rounds.suspect(check.need)
                has_failed = True
        return all(check.met for check in self.problem.checks if not check.after)

    def _situation(self, call: StreamCall) -> Situation | None:
        if call.situation is None:
            return None
        return tuple([(name, *args(self.problem.slots)) for name, args in call.situation])

    def _passes_check(self, check: StreamCall) -> bool:
        inputs = tuple(check.inputs(self.problem.slots))
        situation = None if check.situation is None else self._situation(check)
        if self._run.oracle.test(check.stream, inputs, situation) is not check.need.wanted:
            check.failed += 1
            if situation is not None:
                answers = self._run.oracle.partial_answers
                answers.note_failure(check.need, check.stream, inputs, situation)
            return False
        if check.met:
            check.met += 1
        else:
            self._note_met(check)
        return True

    def _note_met(self, call: StreamCall) -> None:
        if not call.met and self._rounds.bans.never:
            self._rounds.bans.note_met(call.need)
        call.met += 1

    def _pass(self, order: list[Level], width: int, *, finishes: bool = True) -> Iterator[None]:
        run, meter = self._run, self._run.meter
        pause_at = meter.work + self._turn
        deepest = position = 0
        stuck: Level | None = None
        entering, jumps = True, _JUMPS_A_DRAW * width + len(order)
        while True:
            if position == len(order):
                conflict = self._finish(order) if finishes else 0
            else:
                level = order[position]
                if entering:
                    self._enter(level, width)
                    if run.workers:
                        self._look_ahead(order, position)
                entering = False
                meter.work += 1 + len(level.checks) // 4
                if meter.work > pause_at:
                    yield
                    pause_at = meter.work + self._turn
                instance = level.instance
                if (
                    level.cursor < len(instance.hits)
                    and instance.hits[level.cursor].number <= level.limit
                ):
                    if self._assign(order, position):
                        position, entering = position + 1, True
                    continue
                if instance.calls < level.limit and not instance.done:
                    run.oracle.draw(instance)
                    if not instance.hits and run.oracle.is_suspect(instance):
                        level.variable.failed += not level.variable.failed
                        self.is_stalled = True
                        yield
                    continue
                conflict = level.conflict
                if level.limit >= 0:
                    self._was_cut |= not instance.done or level.cursor < len(instance.hits)
                    level.variable.failed += not level.cursor
                    if position >= deepest:
                        deepest, stuck = position, level
                    conflict = (conflict | level.parents) & ((1 << position) - 1)
            if not conflict:
                break
            if (jumps := jumps - 1) < 0:
                self._was_cut = True
                break
            position = conflict.bit_length() - 1
            order[position].conflict |= conflict
            entering = False
        if stuck is not None:
            worst = min(
                (stuck.variable, *(check for check, _ in stuck.checks)), key=StreamCall.rate
            )
            self._ordering.put_first(worst)

    def _instance(self, variable: StreamCall) -> StreamInstance:
        inputs = tuple(variable.inputs(self.problem.slots))
        return self._run.oracle.instance(variable.stream, inputs, self._situation(variable))

    def _enter(self, level: Level, width: int) -> None:
        level.instance = self._instance(level.variable)
        level.cursor = level.conflict = level.tries = 0
        for ancestor in level.ancestors:
            width //= ancestor.tries
        level.limit = width or 1

    def _look_ahead(self, order: list[Level], position: int) -> None:
        """Let idle workers start on the draws that this pass is about to ask for."""
        ready = (level.variable for level in order[position:] if level.parents >> position == 0)
        self._run.prefetch(map(self._instance, ready))

    def _assign(self, order: list[Level], position: int) -> bool:
        """Take the level's next draw, and say whether its checks pass."""
        level, slots = order[position], self.problem.slots
        draw = level.chosen = level.instance.hits[level.cursor]
        if not level.cursor:
            self._note_met(level.variable)
        level.cursor += 1
        for slot, name in zip(level.variable.outputs, draw.outputs, strict=True):
            slots[slot] = name
        for one, other, scope in level.distinct:
            if slots[one] == slots[other]:
                level.conflict |= scope
                return False
        known = self._run.oracle.tests.get
        for check, scope in level.checks:
            need = check.need
            if check.met and known((need.stream, tuple(check.inputs(slots)), None)) is need.wanted:
                check.met += 1
            elif not self._passes_check(check):
                if not scope >> position:  # It was put off, and no other value here can help.
                    level.conflict, level.limit = scope, -1
                    return False
                level.conflict |= scope
                first = level.checks[0][0]
                if (
                    check is not first
                    and not check.chain
                    and self._ordering.price(check) <= self._ordering.price(first)
                ):
                    level.checks.remove((check, scope))
                    level.checks.insert(0, (check, scope))
                if level.variable.rejected is not None:
                    level.variable.rejected += 1
                return False
        level.variable.rejected = None
        level.spent = order[position - 1].spent if position else 0
        if level.prices:
            level.spent += self._total(level.prices)
            if level.spent >= self._run.incumbent.bound:
                level.conflict |= _scope(
                    order, [p for each in order[: position + 1] for p in each.prices]
                )
                return False
        level.tries += 1
        return True

    def _total(self, prices: list[StepCost]) -> Number:
        slots, oracle = self.problem.slots, self._run.oracle
        total: Number = 0
        for price in prices:
            binding = {name: slots[slot] for name, slot in price.slots.items()}
            cost = evaluate(price.amount, binding, lambda key: oracle.number(key[0], key[1:]))
            total += math.inf if cost is None or cost < 0 else cost
        return total

    def _finish(self, order: list[Level]) -> int:
        """Offer a full assignment. Returns the variables to change next, or none to stop."""
        run, problem = self._run, self.problem
        run.meter.work += 2 * len(problem.prices)
        priced = _scope(order, problem.prices)
        cost = self._total(problem.prices) if run.task.minimizes_cost else len(problem.steps)
        if cost == math.inf:
            return _scope(order, [next(p for p in problem.prices if self._total([p]) == math.inf)])
        if cost >= run.incumbent.bound:
            return priced
        draws = [*problem.draws, *(level.chosen for level in order)]
        world = self._rounds.world
        verdict = run.offer(problem.fill(), draws, partial(problem.bound, self._final_state))
        if not verdict.valid and world.draws and not run.analysis.monotone:
            verdict = run.offer(problem.fill(), [*world.draws, *draws])
        if verdict.valid:
            self.solved, self._was_cut = True, self._was_cut or bool(priced)
            return 0
        if not self._keep_apart(verdict.step) and run.analysis.monotone:
            raise run.incumbent.disagreement(verdict.reason)
        return 0 if run.analysis.monotone else (1 << len(order)) - 1

    def _keep_apart(self, step: int | None) -> bool:
        """The plan took placeholders for distinct objects; require that of those that coincide."""
        problem = self.problem
        slots = problem.slots
        for name in (name for name in self._run.task.objects if name in slots):
            if all(slot in problem.owners for slot, held in enumerate(slots) if held == name):
                slots.append(name)
        pairs = [
            (one, other)
            for one, other in combinations(range(len(slots)), 2)
            if slots[one] == slots[other] and (one in problem.owners or other in problem.owners)
        ]
        involved = problem.steps[step - 1][1] if step else ()
        self._distinct += [p for p in pairs if p[0] in involved or p[1] in involved] or pairs
        return bool(pairs)

    def shared(self) -> list[Need]:
        """The samplers whose one value had to serve two failing needs, or one need twice."""
        uses: list[StreamCall] = []
        for call in self.failures():
            uses += call.after * (1 + (len(set(call.need.inputs)) < len(call.need.inputs)))
        return [v.need._replace(situation=None) for v in dict.fromkeys(uses) if uses.count(v) > 1]


def _scope(order: list[Level], prices: list[StepCost]) -> int:
    variables = {variable for price in prices for variable in price.after}
    return sum(1 << position for position, level in enumerate(order) if level.variable in variables)
