"""Plan repair as a client of the planning loop."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from ...language.errors import input_error
from ...language.model import Campaign, Period, Task
from ...language.plan import Plan
from ...plugins.runtime import Runtime
from ...validation.draws import Unconfirmed
from ...validation.evaluator import StateEvaluator
from ...validation.replay import Verdict, replay
from ...validation.simulation import Simulation
from ..limits import Meter, Resumable
from ..loop import PlanningLoop
from ..numeric.machine import Move
from ..options import Options
from ..result import Result, solved
from ..streams.finite_tasks import FiniteTask
from .goal_driven import GoalDrivenClient
from .greedy_repair import GreedyRepair
from .portfolio import turns
from .problem import ScoredProblem
from .with_streams import more_draws_never_hurt, samples_by_state, with_declared


class _CannotFollow(Exception):
    """A ground task does not have the executed steps. The argument is the result to give."""


class _RepairClient(GoalDrivenClient):
    """Changes the `old` plan locally. Where that does not help, the rest is planned afresh.

    Goals that are still missing ask for new draws, with which the plan is changed again. The plans
    that were made on the way are held back, and serve only if they score more.
    """

    drops_surplus, patience, polish = False, 300_000, 0

    def __init__(self, loop: PlanningLoop, runtime: Runtime, old: Plan, executed: int) -> None:
        super().__init__(loop, runtime)
        self.old, self._executed, self._runtime = old, executed, runtime
        self._moves: Sequence[Move] = ()
        self._held_back: list[tuple[Plan, Verdict]] = []

    def open(self, finite: FiniteTask) -> ScoredProblem:
        """Ground a finite task, in which every plan starts with the executed steps."""
        problem, done = super().open(finite), self._executed
        moves = [problem.move(s, keeps_writes=i < done) for i, s in enumerate(self.old.steps)]
        if None in moves[:done]:
            reason = f"repair cannot follow step {moves.index(None) + 1}, which was executed"
            raise _CannotFollow(Result("limit", reason=reason))
        problem.take_as_done([move for move in moves[:done] if move])
        if len(problem.done) < done:
            reason = "the executed steps have put the goal out of reach"
            raise _CannotFollow(Result("unsolvable", reason=reason))
        self._moves = [move for move in moves[done:] if move]
        return problem

    def search(self) -> Iterator[None]:
        task, old, incumbent = self.loop.task, self.old, self.loop.incumbent
        problem = None
        if not samples_by_state(task):
            problem = self.open(FiniteTask(task, old.draws, {**old.values, **task.values}))
            yield from self._repair(problem)
        if task.has_plugins and not (incumbent.plan and not self.lacks_goals()):
            choices = self.choices(self._rest())
            yield from self.opening(choices)
            if problem is None:
                yield from choices
            elif not task.streams:
                self.seed(problem)
            elif (yield from self.with_more_draws(choices)):
                yield from self._repair(problem := self.open_all())
            self._release()
        if problem and incumbent.plan is None:
            yield from turns(problem, self.loop.options, falls_back=True)

    def _repair(self, problem: ScoredProblem) -> Iterator[None]:
        if problem.start:
            yield from GreedyRepair(problem, self._moves).turns()
        self.flush()

    def improve(self, problem: ScoredProblem, budget: int) -> Resumable[bool]:
        """Change the old plan with the draws that there are now."""
        yield from self._repair(problem)
        self._release()
        return bool(self.loop.incumbent.plan) or (yield from super().improve(problem, budget))

    def seed(self, problem: ScoredProblem) -> None:
        """Other plans would displace the old steps, so only their draws are used."""
        self.found.clear()

    def _rest(self) -> Task:
        """The task from the state after the executed steps, with the old plan's objects."""
        task, states = with_declared(self.loop.task, self.old), list[Task]()

        def watch(state: StateEvaluator) -> None:
            store = state.store
            init = [fact for fact in task.init if fact[0] not in task.fluents]
            init += [(n, *row) for n in sorted(task.fluents) for row in store.tables[n].rows]
            numbers = {term: Fraction(str(value)) for term, value in state.numbers.values.items()}
            values = dict(store.values)
            states[:] = [replace(task, init=tuple(init), numbers=numbers, initial_values=values)]

        if self._executed:
            done = replace(self.old, steps=self.old.steps[: self._executed])
            replay(self.loop.task, done, self._runtime, watch)
        return states[0] if states else task

    def take(self, plan: Plan) -> Verdict:
        """Put the executed steps before the plan of a hard attempt, and hold it back."""
        task, old = self.loop.task, self.old
        self.found.append(plan)
        draws, values = dict.fromkeys((*old.draws, *plan.draws)), {**old.values, **plan.values}
        whole = Plan((*old.steps[: self._executed], *plan.steps), seed=self.loop.options.seed)
        verdict = Verdict(False)
        for form in FiniteTask(task, draws, {**values, **task.values}).original_plans(whole):
            if (verdict := replay(task, form, self._runtime)).valid:
                self._held_back.append((form, verdict))
                break
        return verdict

    def _release(self) -> None:
        incumbent = self.loop.incumbent
        for plan, verdict in self._held_back:
            if incumbent.value is None or incumbent.value_of(verdict)[:-1] > incumbent.value[:-1]:
                super().take(plan)
                self.found.pop()
        self._held_back.clear()

    def flush(self) -> None:
        """At the time limit, a plan that was held back is better than none."""
        super().flush()
        if self.loop.meter.expired:
            self._release()

    def may_refute(self) -> bool:
        """The hard attempts must use the old plan's objects, which a better plan might not."""
        return super().may_refute() and (
            not self.old.draws or more_draws_never_hurt(self.loop.task)
        )

    def reason_for_ending(self) -> str:
        if self.loop.incumbent.plan:
            return "repair makes only local changes"
        return super().reason_for_ending()


def repair_locally(
    task: Task,
    plan: Plan,
    executed: int,
    runtime: Runtime,
    options: Options,
    meter: Meter,
    on_progress: Callable[[Result], None] | None,
) -> Result:
    """Repair a plan for a task without extensions.

    Raises `InputError` if one of the `executed` first steps fails in this task.
    """
    verdict = replay(task, plan, runtime)
    if verdict.valid and not task.campaigns:
        return solved(task, plan, verdict)
    while verdict.unconfirmed and (names := _rejected(task, plan, runtime)):
        if (fewer := _without(plan, names, executed)) is None:
            return Result("limit", reason="the plan's generated values cannot be used again")
        verdict = replay(task, plan := fewer, runtime)
    if verdict.step and verdict.step <= executed:
        message = f"step {verdict.step} was executed, but fails in this problem: {verdict.reason}"
        hint = "describe the present state in :init, and give only the steps that remain"
        raise input_error(message, verdict.position, hint)
    loop = PlanningLoop(task, runtime, options, meter, on_progress, good_enough=-math.inf)
    if verdict.valid and samples_by_state(task):
        loop.incumbent.offer(plan)
    try:
        result = loop.solve(_RepairClient(loop, runtime, plan, executed))
    except _CannotFollow as stop:
        return stop.args[0]
    if executed and loop.incumbent.proved:  # That says nothing of plans that start in another way.
        reason = f"no {'better ' * bool(result.plan)}plan starts with the executed steps"
        return replace(result, optimal=False, reason=reason)
    return result


def _rejected(task: Task, plan: Plan, runtime: Runtime) -> set[str]:
    """The objects of the first draw that its sampler does not confirm."""
    try:
        Simulation(task, plan, runtime).draws.admit()
    except Unconfirmed as error:
        return {name for name in error.names if name in plan.values} or set(error.names)
    return set()


def _without(plan: Plan, names: set[str], executed: int) -> Plan | None:
    """The plan without these generated objects, those drawn from them, and the steps that use any.

    The result is `None` if an executed step does, or if there is nothing to take out.
    """
    draws = []
    for draw in plan.draws:
        if names.isdisjoint(draw.inputs + draw.outputs):
            draws.append(draw)
        else:
            names.update(name for name in draw.outputs if name in plan.values)
    steps = tuple(step for step in plan.steps if names.isdisjoint(step.args))
    values = {name: value for name, value in plan.values.items() if name not in names}
    is_same = (len(draws), len(values)) == (len(plan.draws), len(plan.values))
    if is_same or steps[:executed] != plan.steps[:executed]:
        return None
    return replace(plan, steps=steps, draws=tuple(draws), values=values)


def steps_kept(old: Plan, new: Plan) -> int:
    """How many steps of the old plan the new one has, in any order."""
    return (Counter(map(str, old.steps)) & Counter(map(str, new.steps))).total()


def remaining(campaign: Campaign, since: Fraction, marks: Sequence[Fraction]) -> Campaign:
    """A periodic campaign after items at these values of its `:of`, which began at `since`."""
    period = campaign.items
    assert isinstance(period, Period)
    done, last = len(marks), len(campaign.utility) - 1
    return replace(
        campaign,
        items=period._replace(since=marks[-1] if marks else since),
        least=max(0, campaign.least - done),
        most=max(0, (campaign.most or 0) - done),
        utility=campaign.utility[min(done, last) :],
    )
