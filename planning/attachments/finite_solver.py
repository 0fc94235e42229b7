"""Solves a task that has attachments, and no objects but the declared ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...language.model import Task
from ...language.plan import Plan, Step
from ..compiler.expand_universals import expand_universals
from ..compiler.split_costs import split_costs
from ..compiler.way_back import Compiled, chain
from ..engines.choose import is_external
from ..limits import Resumable
from ..loop import PlanningLoop, Subsolver, share_work
from ..streams.finite_tasks import FiniteTask
from .answers import AttachmentCache
from .forward import search_forward
from .ground_round import GroundRound
from .lazy_refinement import LazyRefinement
from .optimism import optimistic
from .pruning_log import PruningLog
from .split_effects import split_effects
from .transitions import TransitionModel


class _RoundLimits(NamedTuple):
    """How far rounds are taken before the forward search is called on."""

    nogoods: int
    """Once so many are proved, the forward search gets a growing share of the work."""
    conditions: int
    """The most effect conditions of one action that attachments may decide."""


_BY_DEFAULT, _FOR_NAMED_ENGINE = _RoundLimits(15, 4), _RoundLimits(150, 10)


def _one_cost_each(task: Task) -> Compiled:
    """An attachment may read a number that no cost uses, so the numbers stay."""
    compiled = split_costs(task)
    return replace(compiled, task=replace(task, actions=compiled.task.actions))


class FiniteSolver:
    """Runs the rounds of lazy refinement, and the forward search where those cannot end."""

    def __init__(
        self, loop: PlanningLoop, finite: FiniteTask, answers: AttachmentCache, pruning: PruningLog
    ) -> None:
        self._loop, self._finite, self._meter = loop, finite, loop.meter
        self._prepared = prepared = chain(finite.task, (_one_cost_each, expand_universals))
        answers.use(prepared.task)
        self.steps = TransitionModel(prepared.task, answers)
        self.lazy: LazyRefinement | None = None
        self._is_unsplit = False
        self._limits = _FOR_NAMED_ENGINE if is_external(loop.options.engine) else _BY_DEFAULT
        is_attached = answers.conditions.attachments_in
        if split := split_effects(prepared.task, is_attached, self._limits.conditions):
            steps = TransitionModel(split.task, answers)
            self._is_unsplit = len(split.task.actions) == len(finite.task.actions)
            steps.initial = self.steps.initial
            self.lazy = LazyRefinement(loop, steps, partial(self._accept, split), pruning)

    def _accept(self, compiled: Compiled, steps: Sequence[Step]) -> None:
        """Give the incumbent a plan of a task that was compiled from the prepared one."""
        written = (replace(self._prepared.back(compiled.back(s)), writes=s.writes) for s in steps)
        plan = Plan(tuple(written), seed=self._loop.options.seed)
        self._loop.incumbent.accept(self._finite.original_plans(plan))

    def last_round(self) -> Task:
        """The plain task that has all that was learned."""
        if self.lazy:
            self.lazy.knowledge.guesses.clear()
            task = self.lazy.knowledge.round().task
        else:
            task = optimistic(self.steps.task)
        numbers = GroundRound(task, self.steps.answers, self._meter).numbers
        return replace(task, attachments=(), numbers={**task.numbers, **numbers})

    def try_plan(self, plan: Sequence[Step], resolution: int) -> list[list[Step]]:
        """Try one plan and search for no other. Returns the steps of each of its failures."""
        phase = self._meter.enter("sampling")
        try:
            return self.lazy.try_plan(plan, resolution) if self.lazy and self._is_unsplit else []
        finally:
            self._meter.enter(phase)

    def turns(self, hint: Sequence[Step] | None = None) -> Resumable[bool]:
        """Returns whether it is proved that no plan costs less than the incumbent's bound.

        `hint` is a plan that is valid if every attachment helps. It is tried before any search.
        """
        accept = partial(self._accept, Compiled(self.steps.task))
        search = search_forward(self.steps, accept, self._loop.incumbent, self._meter)
        forward = self._meter.during("search", search)
        if self.lazy:
            rounds = Subsolver(self.lazy.turns(hint if self._is_unsplit else None))
            for ended in share_work(self._meter, [rounds, Subsolver(forward, self._forward_share)]):
                if ended and (ended.result or self._loop.options.refine == "first"):
                    return bool(ended.result)
                if ended:
                    break
                yield
        return (yield from forward)

    def _forward_share(self) -> float:
        """Only with written values can there be no end to the nogoods."""
        if not (self.lazy and self.steps.task.written) or self._loop.options.refine == "first":
            return 0
        ratio = self.lazy.refutations / self._limits.nogoods
        return ratio**2 if ratio > 1 else 0
