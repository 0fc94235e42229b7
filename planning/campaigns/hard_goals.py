"""Gives a choice of a campaign's goals, made hard, to the planner that an ordinary task gets."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple, Protocol

from ...language.errors import InputError
from ...language.formulas import conjoin, function_terms
from ...language.model import (
    TRUE,
    Action,
    And,
    Atom,
    Comparison,
    Effect,
    Exists,
    Forall,
    Formula,
    Goals,
    Imply,
    Not,
    Or,
    Task,
)
from ...language.plan import Plan
from ...plugins.runtime import Runtime
from ..compiler.conditions_as_tests import suits_stream_planning
from ..engines.protocol import EngineError
from ..limits import BudgetSpent, Meter, Resumable, TimeUp
from ..loop import Client, PlanningLoop
from ..plugin_cache import PluginCache
from ..result import Result

SolveHard = Callable[[Task, Meter], Result]
"""Solves a task without campaigns, as `plan` would."""

_WORK_A_SECOND = 500_000
"""What a second of another program counts as."""
_LEAST_SECONDS = 2


class Attempt(NamedTuple):
    """A plan, or whether it is proved that there is none and what stood in the way.

    One that `was_cut` by its budget may do better with more.
    """

    plan: Plan | None
    is_refuted: bool = False
    findings: Callable[[], tuple[str, ...]] = tuple
    was_cut: bool = False


class HardPlanner(Protocol):
    """A planner for hard goals. Unless it `is_exact`, it plans for a looser task than the real."""

    is_exact: bool

    def attempt(self, goals: Iterable[Formula], budget: float) -> Resumable[Attempt]:
        """Plan for the task's own goal and these, with about so much work."""
        ...


class PluginPlanner:
    """The clients for streams and attachments. All attempts share their draws and answers."""

    def __init__(
        self, loop: PlanningLoop, runtime: Runtime, task: Task, cache: PluginCache
    ) -> None:
        self._loop, self._runtime, self._cache = loop, runtime, cache
        plain = replace(task, campaigns=())
        self.is_exact = not (task.is_numeric or plain.is_scored) and all(
            isinstance(campaign.items, Goals) for campaign in task.campaigns
        )
        self._task = plain if self.is_exact else without_numbers(task)

    def attempt(self, goals: Iterable[Formula], budget: float) -> Resumable[Attempt]:
        """Plan for the task's own goal and these, with about so much work."""
        outer, meter = self._loop, self._loop.meter
        task = replace(self._task, goal=conjoin([self._task.goal, *map(loosened, goals)]))
        loop = PlanningLoop(task, self._runtime, replace(outer.options, optimal=False), meter)
        loop.hidden_calls = outer.hidden_calls
        client, until = self._client(loop), meter.work + budget
        turns, seconds = client.turns(), max(_LEAST_SECONDS, budget / _WORK_A_SECOND)
        has_ended = False
        while not (has_ended or loop.incumbent.finished) and meter.work < until:
            meter.seconds_a_round = seconds
            try:
                next(turns)
            except StopIteration:
                has_ended = True
            except BudgetSpent:
                meter.work += int(seconds * _WORK_A_SECOND)
                meter.check()
                break
            finally:
                meter.seconds_a_round = math.inf
                known = set(map(id, outer.usage))
                outer.usage += {id(u): u for u in loop.usage if id(u) not in known}.values()
                loop.usage.clear()
            yield
        incumbent = loop.incumbent
        is_refuted = self.is_exact and incumbent.proved and incumbent.plan is None
        return Attempt(
            incumbent.plan, is_refuted, client.findings, not (has_ended or incumbent.finished)
        )

    def _client(self, loop: PlanningLoop) -> Client:
        if suits_stream_planning(loop.task):
            from ..streams.client import StreamClient

            return StreamClient(loop, None, self._cache)
        from ..attachments.client import AttachmentClient

        return AttachmentClient(loop, self._runtime, self._cache)


class EnginePlanner:
    """The engines for numbers and time. They cannot count work, so each attempt gets seconds."""

    def __init__(self, loop: PlanningLoop, solve: SolveHard) -> None:
        self._meter, self._solve = loop.meter, solve
        self._task, self._usage = replace(loop.task, campaigns=()), loop.usage
        self.is_exact = all(isinstance(campaign.items, Goals) for campaign in loop.task.campaigns)

    def attempt(self, goals: Iterable[Formula], budget: float) -> Resumable[Attempt]:
        """Plan for the task's own goal and these, in about the time that this work takes."""
        yield
        meter, seconds = self._meter, max(_LEAST_SECONDS, budget / _WORK_A_SECOND)
        task, before = replace(self._task, goal=conjoin([self._task.goal, *goals])), meter.work
        with meter.part(seconds=seconds) as part:
            try:
                result = self._solve(task, part)
            except (TimeUp, InputError, EngineError):
                result = Result("limit")  # The campaign's own search does not need that engine.
        self._usage.append(result.stats.plugins)
        was_cut = result.status == "limit" and (part.expired or perf_counter() > part.deadline)
        meter.work = before + int(_WORK_A_SECOND * (seconds if was_cut else 0.5))
        if result.plan is None:
            meter.check()
        return Attempt(result.plan, result.status == "unsolvable", lambda: result.findings, was_cut)


def loosened(
    formula: Formula,
    is_dropped: Callable[[Comparison, bool], bool] = lambda *_: True,
    holds: bool = True,
) -> Formula:
    """The formula with each comparison that `is_dropped` taken as what makes it hold, or fail."""
    match formula:
        case Atom():
            return formula
        case Comparison():
            return (TRUE if holds else Or()) if is_dropped(formula, holds) else formula
        case Not(body):
            return Not(loosened(body, is_dropped, not holds))
        case Imply(premise, conclusion):
            premise = loosened(premise, is_dropped, not holds)
            return Imply(premise, loosened(conclusion, is_dropped, holds))
        case And(parts) | Or(parts):
            return type(formula)(tuple([loosened(part, is_dropped, holds) for part in parts]))
        case Exists(variables, body) | Forall(variables, body):
            return type(formula)(variables, loosened(body, is_dropped, holds))


def without_numbers(task: Task) -> Task:
    """The task with its plugins, but without numeric fluents, constraints and scores."""

    def hopeful(effect: Effect) -> Effect:
        return replace(effect, condition=loosened(effect.condition, holds=effect.adds))

    def plain(action: Action) -> Action:
        costs = (
            cost
            for cost in action.costs
            if cost.condition == TRUE
            and not action.controls
            and task.updated.isdisjoint(term.function for term in function_terms(cost.amount))
        )
        return replace(
            action,
            precondition=loosened(action.precondition),
            effects=tuple(map(hopeful, action.effects)),
            calls=tuple(map(hopeful, action.calls)),
            costs=tuple(costs),
            controls=(),
            updates=(),
            preferences=(),
        )

    return replace(
        task,
        actions=tuple(map(plain, task.actions)),
        axioms=tuple(replace(axiom, body=loosened(axiom.body)) for axiom in task.axioms),
        goal=loosened(task.goal),
        metric=None,
        campaigns=(),
        constraints=(),
        preferences=(),
    )
