"""Plans as if every attachment would help, checks the plan, learns from it, and plans again."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from ...language.plan import Step
from ..engines.rounds import search_round
from ..limits import Resumable
from ..loop import PlanningLoop
from ..streams.early_improvement import EarlyImprovement
from .backtracker import Backtracker
from .ground_round import GroundRound
from .learned_constraints import LearnedConstraints, Nogood
from .obstructions import Failure, Obstruction, obstruction
from .pruning_log import PruningLog
from .timeline import Timeline, without_step
from .transitions import TransitionModel

if TYPE_CHECKING:
    from .intervals import Intervals

_FIRST_RESOLUTION = 24
_LEAST_RESOLUTION = 4
_PATIENCE = 3
"""After so many failures, a step that has never worked is taken to be obstructed."""


class LazyRefinement:
    """Runs the rounds of a finite task, and gives each plan that works to `accept`.

    In an epoch, the n-th sequence that sampling leaves open gets an n-th of the resolution.

    When that is too little, the resolution doubles and the nogoods that are not proved are lifted.
    """

    def __init__(
        self,
        loop: PlanningLoop,
        steps: TransitionModel,
        accept: Callable[[Sequence[Step]], None],
        pruning: PruningLog,
    ) -> None:
        self._steps, self._accept, self._pruning = steps, accept, pruning
        self._incumbent, self._meter, self._engine = loop.incumbent, loop.meter, loop.engine
        self._refine, self._optimal = loop.options.refine, loop.options.optimal
        self.knowledge = LearnedConstraints(steps)
        self.dead_end: GroundRound | None = None
        """A round that had no plan, though all that it had learned was proved."""
        self.refutations = 0
        self.conflicts: list[str] = []
        self._hint: list[Step] | None = None
        self._guessed: set[Nogood] = set()
        """The guesses of this epoch, also those that were withdrawn."""
        self._epochs = 0
        self._improvement = EarlyImprovement(steps.task, loop.meter, {})
        self._tried: set[tuple[Step, ...]] = set()
        answers = steps.answers
        effects = (a for a in steps.task.attachments if a.kind == "effect")
        self._narrows = self._refine == "intervals" and any(
            answers.runtime.code(a).constrainer for a in effects
        )

    def turns(self, hint: Sequence[Step] | None) -> Resumable[bool]:
        """Returns whether it is proved that no plan costs less than the incumbent's bound."""
        knowledge, resolution = self.knowledge, _FIRST_RESOLUTION
        self._hint = None if hint is None else list(hint)
        while (proved := (yield from self._epoch(resolution))) is None:
            knowledge.nogoods = [nogood for nogood in knowledge.nogoods if nogood.proved]
            knowledge.guesses.clear()
            self._guessed.clear()
            self._epochs += 1
            resolution *= 2
        return proved

    def _epoch(self, resolution: int) -> Resumable[bool | None]:
        """Returns as `turns` does, or `None` if a finer resolution may find more."""
        knowledge, backtracks = self.knowledge, self._refine != "first"
        open_ones = rounds = 0
        while True:
            share = resolution // (1 + open_ones)
            if backtracks and open_ones and (share < _LEAST_RESOLUTION or rounds > resolution):
                return None
            plan, proved = yield from self._next_plan()
            if plan is None and knowledge.guesses:
                knowledge.guesses.pop()
                continue
            if plan is None:
                return None if backtracks and not knowledge.is_proved else proved
            obstructions = len(self._obstructions())
            outcome = yield from self._meter.during("sampling", self._try(plan, share or 1))
            if isinstance(outcome, Nogood) and len(self._obstructions()) <= obstructions:
                # A new obstruction would rule this plan out as well, and more cheaply.
                knowledge.nogoods.append(outcome)
                self.refutations += outcome.proved
                open_ones, rounds = open_ones + (not outcome.proved), rounds + 1
            elif outcome is False:
                return False
            yield

    def _obstructions(self) -> list[Nogood]:
        return [guess for guess in self.knowledge.guesses if guess.watched]

    def _next_plan(self) -> Resumable[tuple[list[Step] | None, bool]]:
        incumbent, meter = self._incumbent, self._meter
        if (hint := self._hint) is not None:
            self._hint = None
            return hint, False
        compiled = self.knowledge.round()
        grounded = GroundRound(compiled.task, self._steps.answers, meter)
        meter.searches += 1
        # The first plan should come soon, even if a better one is wanted.
        bound = incumbent.bound if incumbent.plan else None
        search = search_round(grounded.ground, meter, self._engine, math.inf, bound)
        found = yield from meter.during("search", search)
        if found.operators is None:
            proved = found.proved and self.knowledge.is_proved
            if proved and not incumbent.plan:
                self.dead_end = grounded
            return None, proved
        plan = found.operators
        if bound is None:
            plan = self._improvement.reordered(grounded.ground, plan)
        return [compiled.back(grounded.ground.step(op)) for op in plan], False

    def _backtracker(self, timeline: Timeline) -> tuple[Backtracker, Intervals | None]:
        intervals = None
        if self._narrows:
            from .intervals import Intervals

            intervals = Intervals(self._steps.answers, timeline, self._pruning)
        return Backtracker(self._steps.answers, timeline, intervals), intervals

    def _try(self, plan: list[Step], resolution: int) -> Resumable[Nogood | bool]:
        """A nogood, or else whether the next round will differ without one."""
        timeline, incumbent = Timeline(self._steps, plan), self._incumbent
        self._meter.work += 30 * len(plan)
        is_new = tuple(plan) not in self._tried
        self._tried.add(tuple(plan))
        if timeline.failed:
            # What the plugins said is in the next round anyway, but for a cost that is undefined.
            return is_new or timeline.nogood(timeline.failed[:1], True)
        known, bound = len(self.knowledge.costs), incumbent.bound
        self._learn_costs(timeline)
        backtracker, intervals = self._backtracker(timeline)

        def gives_up(failure: Failure, count: int) -> bool:
            found = count >= _PATIENCE << self._epochs and self._obstruction(timeline, failure)
            links = (guess.links for guess in self._obstructions())
            return bool(found and (found.is_likely or found.guess.links in links))

        backtracks = self._refine != "first"
        outcome = yield from backtracker.run(resolution, gives_up, backtracks=backtracks)
        if intervals and intervals.conflicting:
            self.conflicts.append(intervals.explain())
        if isinstance(outcome, Nogood):
            if outcome.watched and not incumbent.plan:
                self._guess(timeline, backtracker)
            elif outcome.proved and not outcome.watched:
                later = backtracker.later_failures(self._steps.geometric)
                self.knowledge.nogoods += [timeline.nogood([e], True) for e, sure in later if sure]
            return outcome
        self._accept_shortened(outcome, resolution)
        return incumbent.bound < bound or len(self.knowledge.costs) > known

    def _obstruction(self, timeline: Timeline, failure: Failure) -> Obstruction | None:
        """Wrong guesses can fill an epoch, so the later ones go without them in turn."""
        if self._refine == "first" or self._incumbent.plan or self._epochs % 3 == 2:
            return None
        found = obstruction(timeline, failure, self._guessed)
        return found if found and (failure.reasons or self._epochs % 3 == 0) else None

    def _guess(self, timeline: Timeline, backtracker: Backtracker) -> None:
        """Guess why a step never worked. The bolder guess is last, and so is withdrawn first."""
        guesses, blocked = self.knowledge.guesses, backtracker.blocked()
        found = blocked and self._obstruction(timeline, blocked[0])
        hopeless = backtracker.hopeless()
        if blocked and not found and (hopeless is None or hopeless in self._guessed):
            # If this step was to clear the way for another, that has to be done in some other way.
            failed = blocked[0].event
            calls = (e.call for e in timeline.events if e.call and e.index == failed.index)
            terms = {term for call in calls for term in call.terms} - failed.writers.keys()
            guesses[:] = [guess for guess in guesses if terms.isdisjoint(guess.watched)]
        for guess in (found and found.guess, hopeless):
            if guess and guess not in self._guessed:
                self._guessed.add(guess)
                guesses.append(guess)

    def _accept_shortened(self, steps: list[Step], resolution: int) -> None:
        """Accept a plan, after trying it without each step that was taken on a guess.

        That takes at most about twice the work so far, and a time limit loses no plan.
        """
        meter, until, index = self._meter, 3 * self._meter.work, 0
        guessed = {term for guess in self._obstructions() for term in guess.watched}
        try:
            while guessed and index < len(steps) and meter.work < until:
                written = {write.term for write in steps[index].writes}
                shorter = without_step(self._steps, steps, index) if written & guessed else None
                meter.work += 10 * len(steps)
                if shorter is not None and (bound := self._bind_briefly(shorter, resolution)):
                    steps = bound
                else:
                    index += 1
        finally:
            self._accept(steps)

    def try_plan(self, plan: Sequence[Step], resolution: int) -> list[list[Step]]:
        """Accept a plan if its values can be chosen. Otherwise return the steps of each failure.

        The step that failed comes first, and then those whose values it read.
        """
        timeline = Timeline(self._steps, plan)
        self._meter.work += 30 * len(plan)
        if timeline.failed:
            return [list(plan[event.index : event.index + 1]) for event in timeline.failed]
        backtracker = self._backtracker(timeline)[0]
        outcome = self._meter.finish(backtracker.run(resolution, lambda _, n: n >= resolution))
        if not isinstance(outcome, Nogood):
            self._accept(outcome)
            return []
        first = [link.step for link in reversed(outcome.links) if link.step]
        later = backtracker.later_failures(self._steps.geometric)
        return [first, *([plan[event.index]] for event, _ in later)]

    def _bind_briefly(self, plan: list[Step], resolution: int) -> list[Step] | None:
        timeline = Timeline(self._steps, plan)
        if timeline.failed:
            return None
        run = self._backtracker(timeline)[0].run(resolution, lambda _, count: count >= _PATIENCE)
        outcome = self._meter.finish(run)
        return None if isinstance(outcome, Nogood) else outcome

    def _learn_costs(self, timeline: Timeline) -> None:
        steps = self._steps
        for index, step in enumerate(timeline.plan if self._optimal else ()):
            reads = steps.cost_reads(steps.actions[step.action])
            if reads and not reads & steps.geometric:
                view = timeline.plain(timeline.states[index][0])
                if (cost := steps.cost(step, view)) is not None:
                    self.knowledge.costs[timeline.link(index, view.seen)] = cost
