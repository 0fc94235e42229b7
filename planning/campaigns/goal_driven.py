"""Campaigns whose goals ask for what they need: hard-goal planning in turns with finite tasks.

Choices of goals go to the planner for hard goals, which draws and calls what they need. Its plans
and draws then start the campaign solvers, on a finite task that also has some draws from every
sampler. Those solvers weigh the goals against each other, lower the cost and give the proofs.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from ...language.model import Task
from ...language.plan import Plan
from ...plugins.runtime import Runtime
from ...validation.verdict import Verdict
from ..engines.choose import is_external
from ..limits import Resumable
from ..loop import PlanningLoop
from ..numeric.unary import NotCompilable
from ..plugin_cache import PluginCache
from ..result import Gap, LeftOut
from ..streams.finite_tasks import FiniteTask
from .ceiling_gap import gap_to_ceiling
from .client import CampaignClient
from .drafts import Drafter
from .goal_subsets import GoalSubsets, Scores, soft_goals
from .hard_goals import EnginePlanner, HardPlanner, PluginPlanner, SolveHard
from .portfolio import turns
from .problem import ScoredProblem
from .proof import by_steps, is_small
from .with_streams import (
    DrawPool,
    is_open_ended,
    more_draws_never_hurt,
    require_stateless_samplers,
    samples_by_state,
)

_FIRST_TURN, _LONG_TURN = 400_000, 16_000_000
_FIRST_DRAWS = 10
_WORK_AN_OPERATOR = 80
_MOST_SEEDS = 8
_IDLE_CALLS = 500


class GoalDrivenClient(CampaignClient):
    """For a task with plugins or goal sets. `solve_hard` takes numeric ones without plugins."""

    patience: float = 2_000_000
    """The work without a gain in score after which a run that lacks a goal ends."""
    polish: float = 300_000
    """The same for a run that lacks none that more draws could give."""

    def __init__(
        self, loop: PlanningLoop, runtime: Runtime, solve_hard: SolveHard | None = None
    ) -> None:
        super().__init__(loop, runtime)
        self._runtime, self._solve_hard, self._cache = runtime, solve_hard, PluginCache()
        self.old = Plan(())
        """A plan whose draws every finite task has."""
        self.found: list[Plan] = []
        """The plans of hard attempts that no finite task has been given yet."""
        self.subsets: GoalSubsets | None = None
        self._pool: DrawPool | None = None
        self._has_finite_tasks = True

    def hard_planner(self, task: Task) -> HardPlanner | None:
        """The planner for hard goals from the start of `task`, unless it is the same as ours."""
        if self.loop.options.algorithm != "default":
            return None
        planner = PluginPlanner(self.loop, self._runtime, task, self._cache)
        if planner.is_exact or task.streams or any(a.reads or a.writes for a in task.attachments):
            return planner
        is_plain = not (task.attachments or any(action.controls for action in task.actions))
        return EnginePlanner(self.loop, self._solve_hard) if is_plain and self._solve_hard else None

    def take(self, plan: Plan) -> Verdict:
        """Offer the plan of a hard attempt, and keep it for the next finite task."""
        incumbent = self.loop.incumbent
        plan = replace(plan, seed=self.loop.options.seed if self.loop.task.has_plugins else None)
        self.found.append(plan)
        verdict = incumbent.offer(plan)
        if incumbent.plan is plan:
            self._source = None
        return verdict

    def choices(self, task: Task) -> Iterator[None]:
        """Make choices of goals hard, for as long as that gains."""
        loop = self.loop
        if (planner := self.hard_planner(task)) is None:
            return
        finite = self.problem.task if self.problem else FiniteTask(task, (), task.values).task
        self.answers.use(finite)
        goals = soft_goals(finite, self.answers, loop.meter)
        self.subsets = subsets = GoalSubsets(loop, goals, planner, self.take)
        subsets.is_possible = self._is_possible
        self._has_finite_tasks = not (planner.is_exact and samples_by_state(task))
        # Without numbers, nothing but the hard attempts looks for a goal that plugins make hard.
        patience = self.patience * (3 if task.has_plugins and planner.is_exact else 0.5)
        yield from subsets.turns(math.inf if loop.options.optimal else patience)
        if subsets.is_decided and not subsets.has_plan and self.may_refute():
            loop.incumbent.prove()

    def may_refute(self) -> bool:
        """Whether no draw can give a campaign the items that its `:min` lacks."""
        task = self.loop.task
        is_hopeless = self.subsets and self.subsets.base_failure
        return bool(is_hopeless) or not any(is_open_ended(task, c) for c in task.campaigns)

    def _is_possible(self, scores: Scores) -> bool:
        if not (self.is_complete and self.problem and self.problem.best and self.problem.gap):
            return True
        level, bound = self.problem.gap
        return scores <= (*self.problem.best.value[:level], bound + 1e-6 * (1 + abs(bound)))

    def search(self) -> Iterator[None]:
        """Let the two planners take turns, each of growing length."""
        loop, meter = self.loop, self.loop.meter
        choices = self.choices(loop.task)
        if loop.task.has_plugins:
            yield from self.opening(choices)
        if not self._has_finite_tasks:
            yield from choices
            return
        try:
            if loop.task.streams and not (yield from self.with_more_draws(choices)):
                return
            problem = self.open_all()
            search = self._sparing_calls(turns(problem, loop.options, falls_back=True))
            turn, share = self._turns_for(problem)
            while not (yield from meter.at_most(turn, search)):
                self.flush()
                if problem.is_open or not problem.best:
                    yield from meter.at_most(share * turn, choices)
                    self.seed(problem)
                turn = min(2 * turn, _LONG_TURN)
            self.flush()
            if problem.is_proved and not self.is_complete:
                yield from self._with_fewer_draws()
            elif not problem.is_proved and (problem.is_open or not problem.best):
                before = loop.incumbent.value
                yield from choices
                self.seed(problem)
                if loop.incumbent.value != before:
                    yield from self._sparing_calls(turns(problem, loop.options, falls_back=True))
        except NotCompilable:
            if not (self.subsets and loop.task.has_plugins and not loop.task.is_numeric):
                raise
            self.problem = None
            yield from choices

    def _sparing_calls(self, search: Iterator[None]) -> Iterator[None]:
        """A call may plan a motion, so a search with a plan ends after so many without a gain."""
        problem, usage = self.problem, self.answers.usage.values()
        if not (problem and problem.model.calls) or self.loop.options.optimal:
            yield from search
            return
        best, until = None, math.inf
        for _ in search:
            calls = sum(each.calls for each in usage)
            if problem.best is not best:
                best, until = (
                    problem.best,
                    calls + _IDLE_CALLS * (4 if self._is_short(problem) else 1),
                )
            elif calls > until:
                return
            yield

    def _is_short(self, problem: ScoredProblem) -> bool:
        """Whether the problem's best plan lacks any item."""
        ceiling = sum(problem.objective.ceilings.values())
        return problem.best is None or sum(problem.best.value[:-1]) < ceiling

    def _turns_for(self, problem: ScoredProblem) -> tuple[int, float]:
        """The campaign solvers' first turn, and the hard attempts' work for each unit of theirs.

        Without plugins, those solvers are the better ones with numbers and at proofs.
        """
        task, optimal = self.loop.task, self.loop.options.optimal
        if task.has_plugins:
            return _FIRST_TURN, 0.5 if optimal else 1
        if task.is_numeric or (optimal and is_small(problem)):
            return _LONG_TURN, 0.02
        return _FIRST_TURN // 4, 1

    def opening(self, choices: Iterator[None]) -> Resumable[None]:
        """Grounding may call plugins that no goal needs, so it waits while the attempts gain."""
        incumbent, meter = self.loop.incumbent, self.loop.meter
        until, value = meter.work + _FIRST_TURN, incumbent.value
        for _ in choices:
            yield
            if incumbent.value != value:
                until, value = meter.work + _FIRST_TURN, incumbent.value
            if meter.work > until and not (self.subsets and self.subsets.is_attempting):
                return

    def grow(self, count: int) -> Resumable[DrawPool]:
        """Add the draws of the plans that were found, and `count` from the samplers in turn."""
        if self._pool is None:
            self._pool = DrawPool(self.loop, self._cache, self.old)
        asked = (draw for plan in self.found for draw in plan.draws)
        yield from self._pool.grow(dict.fromkeys(asked), count)
        return self._pool

    def open_all(self) -> ScoredProblem:
        """Open the finite task of all draws so far, with the plans that are known."""
        problem = self.open(
            FiniteTask(self.loop.task) if self._pool is None else self._pool.finite()
        )
        if self._pool is not None and self._pool.is_complete:
            has_draws = len(self._pool) or self.old.draws
            self.is_complete = not has_draws or more_draws_never_hurt(self.loop.task)
        self.loop.meter.work += _WORK_AN_OPERATOR * len(problem.model.operators)
        self.seed(problem)
        return problem

    def seed(self, problem: ScoredProblem) -> None:
        """Give a problem the best plan, and what applies of the plans of a looser task."""
        incumbent = self.loop.incumbent
        if incumbent.plan and incumbent.value != (problem.best and problem.best.value):
            problem.adopt(incumbent.plan)
        for plan in self.found[-_MOST_SEEDS:] if problem.start else ():
            moves = [move for step in plan.steps if (move := problem.move(step))]
            if not (draft := Drafter(problem).literally(moves[len(problem.done) :])).short:
                problem.offer(draft.value, draft.moves)
        self.found.clear()

    def with_more_draws(self, choices: Iterator[None]) -> Resumable[bool]:
        """Solve ever larger finite tasks. Returns whether that ended because every sampler did."""
        loop, meter, incumbent = self.loop, self.loop.meter, self.loop.incumbent
        idle, count, size, budget = 0, _FIRST_DRAWS, -1, _FIRST_TURN // 4
        while True:
            before, started = incumbent.value, meter.work
            pool = yield from self.grow(count)
            if pool.is_complete:
                return True
            if len(pool) > size or budget > _FIRST_TURN or self.found:
                size = len(pool)
                if not (yield from self.improve(self.open_all(), budget)):
                    budget = budget * 3 // 2
                self.flush()
            spent = meter.work - started
            yield from meter.at_most(spent, choices)
            after = incumbent.value
            idle = idle + spent + 1000 if before and after and before[:-1] == after[:-1] else 0
            patience = self.patience if self.lacks_goals() else self.polish
            if idle > patience and not loop.options.optimal:
                # Only a plan of the hard attempts is worth another finite task now.
                yield from takewhile(lambda _: not self.found, choices)
                if not self.found:
                    return False
                continue
            count += count // 2

    def improve(self, problem: ScoredProblem, budget: int) -> Resumable[bool]:
        """Search a task that will yet grow, so not for a proof. Says whether the search ended."""
        meter, options = self.loop.meter, replace(self.loop.options, optimal=False)
        if problem.best and options.algorithm == "default" and not is_external(options.engine):
            options = replace(options, algorithm="local-search")
            yield from meter.at_most(budget // 4, by_steps(problem))
        search = turns(problem, options, falls_back=True, proves=False)
        return (yield from meter.at_most(budget, search))

    def lacks_goals(self) -> bool:
        """Whether a draw might yet raise a score."""
        task, scores = self.loop.task, self.loop.incumbent.result().campaigns
        pairs = list(zip(task.campaigns, scores, strict=False))
        if any(is_open_ended(task, c) and score.count != c.most for c, score in pairs):
            return True
        if self.subsets and self.subsets.is_exact:
            return False  # The hard attempts ask for what is lacking.
        ceilings = self.problem.objective.ceilings if self.problem else {}
        return any(score.score < ceilings.get(score.name, math.inf) for score in scores)

    def _with_fewer_draws(self) -> Iterator[None]:
        """Where a condition speaks of all objects, a better plan may exist among fewer draws."""
        loop, options, started = self.loop, self.loop.options, self.loop.meter.work
        assert self._pool is not None
        for finite in self._pool.subsets():
            if finite:
                problem = self.open(finite)
                loop.meter.work += 2000 + _WORK_AN_OPERATOR * len(problem.model.operators)
                yield from turns(problem, options, falls_back=True)
                self.flush()
                if not problem.is_proved:
                    return
            is_spent = loop.meter.work - started > self.patience and not options.optimal
            if is_spent and loop.incumbent.plan:
                return
            yield
        loop.incumbent.prove()

    def gap(self) -> Gap | None:
        """The bound of the finite task if that holds of the whole, or else what all goals score."""
        task, value, problem = self.loop.task, self.loop.incumbent.value, self.problem
        is_current = problem and problem.gap and problem.best and problem.best.value == value
        if value is None or (self.is_complete and is_current) or not task.campaigns:
            return super().gap()
        return gap_to_ceiling(task, value, problem, self.subsets)

    def reason_for_ending(self) -> str:
        """Why the plan is not proved the best, or why there is none."""
        if self.loop.incumbent.plan and self.loop.task.streams and not self.is_complete:
            return "with samplers, only some plans can be tried"
        return super().reason_for_ending()

    def finite_task(self) -> Task | None:
        """Raises `InputError` for a sampler that needs a state, which no finite task stands for."""
        if not self._has_finite_tasks:
            require_stateless_samplers(self.loop.task)
        if self.problem is None and self.loop.incumbent.proved:
            return FiniteTask(self.loop.task, (), self.loop.task.values).task
        return super().finite_task()

    def findings(self) -> tuple[str, ...]:
        """What the attempts at hard goals met, or else what the finite task lacks."""
        subsets = self.subsets
        if subsets and subsets.base_failure and not subsets.base_failure.plan:
            return subsets.findings() or super().findings()
        if self.problem is None and not self.loop.task.streams and self.loop.incumbent.proved:
            self.open(FiniteTask(self.loop.task))
        return super().findings() or (subsets.findings() if subsets else ())

    def left_out(self) -> tuple[LeftOut, ...]:
        """The items that the plan lacks, by the finite task if one has the plan."""
        from .report import left_out

        self.loop.meter.enter("report")
        value, subsets = self.loop.incumbent.value, self.subsets
        for problem in (self._source, self.problem):
            if problem and problem.best and problem.best.value == value:
                known = subsets.reasons() if subsets else {}
                return left_out(problem, known, is_complete=self.is_complete)
        return subsets.left_out() if subsets else ()
