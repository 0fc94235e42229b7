"""The best plan of a solve so far, and what is known about better ones."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

from ...language.model import Task
from ...language.plan import Plan
from ...plugins.errors import PluginError
from ...plugins.procedures import Procedures
from ...validation.replay import Verdict, replay
from ..amounts import Number
from ..limits import Meter
from ..result import Gap, Result, solved

PlanValue = tuple[Number, ...]
"""The score at each priority, from the highest, and then minus the cost. More is better."""

_ROUNDING = 1e-12
"""A cost in floating point must fall by more than this part to count as an improvement."""


class Incumbent:
    """The best plan so far. Every plan passes the validator on its way in.

    The solve is `finished` once a plan costs at most `good_enough`. Where plans differ in cost
    alone, only those whose steps cost less than `bound` are kept, and each one lowers it.
    """

    def __init__(
        self,
        task: Task,
        procedures: Procedures,
        meter: Meter,
        good_enough: float = math.inf,
        bound: Number = math.inf,
    ) -> None:
        self._task, self._procedures, self._meter = task, procedures, meter
        self._good_enough, self.bound = good_enough, bound
        self._has_cost_only = not (task.is_scored or task.is_numeric)
        self._result = Result("limit")
        self.plan: Plan | None = None
        self.value: PlanValue | None = None
        self.gap: Gap | None = None
        """How much better a plan may be, if the client can tell."""
        self.proved = False
        """Whether no plan is better than `plan`; without one, whether there is none at all."""
        self.finished = False

    def offer(self, plan: Plan, *, replaces: bool = False) -> Verdict:
        """Validate a plan, and keep it if it is valid and better than the one in hand.

        If it `replaces` that one, an equal score is enough.
        """
        phase = self._meter.enter("validation")
        verdict = replay(self._task, plan, self._procedures)
        self._meter.enter(phase)
        if verdict.valid:
            self._keep(plan, verdict, replaces=replaces)
        return verdict

    def accept(self, forms: Iterable[Plan], promised: PlanValue | None = None) -> None:
        """Offer the forms of one plan, which the plugins have approved, until one is good enough.

        That is one with the `promised` value, or without a promise one that is an improvement.
        Raises `PluginError` if the validator disagrees with the planner.
        """
        fault = None
        for plan in forms:
            verdict = self.offer(plan, replaces=promised is not None)
            fault = verdict.reason
            if verdict.valid and promised is not None:
                if self.value_of(verdict) >= promised:
                    return
                fault = "it is worth less than the planner found"
            elif self.plan is plan:
                return
        if fault:
            raise self.disagreement(fault)

    def disagreement(self, fault: str | None) -> Exception:
        """The error for a plan that the planner had checked and the validator rejects."""
        if not self._task.has_plugins:
            return AssertionError(f"a plan fails validation: {fault}")
        return PluginError(
            f"error: a plan that the plugins had approved fails validation: {fault}\n"
            "  hint: a plugin must always give the same answer for the same arguments and state, "
            "with no randomness but context.rng, and a check must accept all that is yielded"
        )

    def prove(self) -> None:
        """Record the proof that no better plan exists, which finishes the solve."""
        self.proved = self.finished = True

    def search_bound(self) -> Number | None:
        """The bound to give a round's search, or `None` while any plan will do."""
        return None if self.bound == math.inf else self.bound

    def result(self) -> Result:
        """The result as it stands, without statistics or reasons."""
        if self.plan is None:
            return Result("unsolvable" if self.proved else "limit")
        return replace(self._result, optimal=self.proved, gap=None if self.proved else self.gap)

    def value_of(self, verdict: Verdict) -> PlanValue:
        """What a valid plan with this verdict is worth."""
        task, cost = self._task, verdict.cost or 0
        scores = [
            sum(each.score for each in verdict.campaigns if each.priority == priority)
            for priority in sorted({campaign.priority for campaign in task.campaigns}, reverse=True)
        ]
        return (*scores, cost if task.metric and task.metric.maximizes else -cost)

    def _keep(self, plan: Plan, verdict: Verdict, *, replaces: bool) -> None:
        assert verdict.cost is not None
        value = self.value_of(verdict)
        if self._has_cost_only:
            if (spent := verdict.cost - self._task.initial_cost) >= self.bound:
                return
            self.bound = spent * (1 - _ROUNDING) if isinstance(spent, float) else spent
            if spent == 0:
                self.prove()
        elif self.value and (value < self.value or (value == self.value and not replaces)):
            return
        self.plan, self.value, self._result = plan, value, solved(self._task, plan, verdict)
        self.finished |= verdict.cost <= self._good_enough
