"""Improves the first plan for a small, counted effort.

The search is among the plan's own objects, with placeholders for what would join them in another
order, such as motions. A cheaper order is then bound like any other skeleton.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from ...language.plan import Draw
from ..grounding.ground_task import GroundTask
from ..grounding.relations import Row
from ..limits import Resumable
from ..search.improve_plan import improve_plan
from .early_improvement import ROUTING, in_proportion
from .needs import Need, Skeleton
from .rounds import StreamRounds
from .run import StreamRun
from .skeleton_pool import SkeletonPool
from .world import Layout, StreamWorld

_ROUNDS_OF_PATIENCE = 4
"""While cheaper orders fail their tests, they are tried for so many times the patience."""
_GROUNDING = 16
"""A plan whose world takes more than so many times the patience to ground is left alone."""
_MOST_ROUNDS = 12
_BINDING_EFFORT = 2000
_DRAWS_A_GAIN = 8
"""A gain of one part in so many is worth as many draws again as the solve has made."""
_LEAST_EFFORT = 0.004
_LEAST_GAIN = 0.03
"""No sampler is called for less."""


class _PlanWorld(StreamWorld):
    """A plan's draws, and placeholders for the samplers that feed no other."""

    def __init__(self, run: StreamRun, draws: Sequence[Draw]) -> None:
        analysis = run.analysis
        eager = frozenset[str]() if analysis.samplers else analysis.eager()
        super().__init__(run, supposes=True, eager=eager)
        for draw in draws:
            if not analysis.streams[draw.stream].fluents:
                self.admit(draw)

    def _enable(self, layout: Layout, rows: list[Row]) -> None:
        stream, run = layout.stream, self._run
        if stream.outputs and not stream.fluents:
            if stream.name in run.analysis.feeding:
                return
            untried: list[Row] = []
            for row in rows:
                instance = run.oracle.instances.get((stream.name, row[: len(stream.inputs)], None))
                if instance is None or not (instance.calls or instance.done):
                    untried.append(row)
                elif instance.hits and instance.hits[0] not in self.draws:
                    self.admit(instance.hits[0])
            rows = untried
        super()._enable(layout, rows)


class Improvement:
    """Offers the incumbent cheaper forms of the plan that it has."""

    def __init__(self, run: StreamRun) -> None:
        self._run, meter = run, run.meter
        self._budget = in_proportion(meter.work) if run.analysis.samplers else ROUTING
        self._until = meter.work + max(ROUTING.most, meter.work / 4)
        usage, overhead = run.oracle.usage, run.oracle.efforts.overhead
        spent = sum(usage[s.name].calls * overhead(s.name) for s in run.analysis.samplers)
        self._effort_left = max(_LEAST_EFFORT, spent)
        """The seconds that further draws may take, by the estimates."""
        self._rounds_left = _MOST_ROUNDS
        self._gain = 0.0
        """The part of the cost that the last search expects to save."""

    def turns(self) -> Resumable[None]:
        """Ends when the search finds nothing cheaper, or the effort is spent."""
        while (yield from self._improve_once()):
            yield

    def _improve_once(self) -> Resumable[bool]:
        """Says whether to go on, as it is worth doing when new draws have shown their costs."""
        run, meter, plan = self._run, self._run.meter, self._run.incumbent.plan
        if plan is None or run.incumbent.proved or len(plan.steps) < 2:
            return False
        if run.analysis.samplers and not _may_be_wasteful(run):
            return False
        world, started = _PlanWorld(run, plan.draws), meter.work
        if not (yield from meter.at_most(_GROUNDING * self._budget.patience, world.saturate())):
            return False
        rounds, pool = StreamRounds(run, world), SkeletonPool(run)
        for (test, inputs, situation), passed in run.oracle.tests.items():
            if not passed and situation is None and all(name in world.types for name in inputs):
                rounds.suspect(Need(test, inputs))
        while self._rounds_left and meter.work < self._until:
            self._rounds_left -= 1
            found = yield from rounds.skeleton(0, search=lambda ground: self._search(world, ground))
            if not isinstance(found, Skeleton):
                break
            undrawn = filter(self._is_undrawn, found.needs)
            draws = sum(run.oracle.efforts.overhead(need.stream) for need in undrawn)
            worth = min(1, _DRAWS_A_GAIN * self._gain) if self._gain > _LEAST_GAIN else 0
            if draws > worth * self._effort_left * (1 + 1e-9):
                break
            self._effort_left -= draws
            expected = run.incumbent.bound * (1 - self._gain)
            _, learned = yield from pool.try_out(rounds, found, _BINDING_EFFORT)
            if run.incumbent.plan is not plan or not learned:
                was_guessed = not math.isclose(run.incumbent.bound, expected, rel_tol=1e-6)
                return was_guessed and run.incumbent.plan is not plan and meter.work < self._until
            if meter.work > started + _ROUNDS_OF_PATIENCE * self._budget.patience:
                break
        return False

    def _is_undrawn(self, need: Need | Draw) -> bool:
        if isinstance(need, Draw) or not need.outputs:
            return False
        oracle, stream = self._run.oracle, self._run.analysis.streams[need.stream]
        is_real = all(name in oracle.objects for name in need.inputs)
        return not (is_real and oracle.instance(stream, need.inputs, need.situation).hits)

    def _search(self, world: StreamWorld, ground: GroundTask) -> list[int] | None:
        meter, costs = self._run.meter, ground.costs
        plan = self._operators(world, ground)
        budget = self._budget._replace(most=self._until - meter.work)
        better = plan and improve_plan(ground, plan, meter, budget)
        if not plan or better is None:
            return None
        self._gain = 1 - sum(costs[each] for each in better) / sum(costs[each] for each in plan)
        return better

    def _operators(self, world: StreamWorld, ground: GroundTask) -> list[int] | None:
        """The best plan in a round's terms, where a value that depends on the state has none."""
        run, names = self._run, dict[str, str]()
        supposed = {(n.stream, n.inputs): n.outputs for n in world.placeholders.values()}
        for draw in run.incumbent.plan.draws if run.incumbent.plan else ():
            inputs = tuple(map(names.get, draw.inputs, draw.inputs))
            names.update(zip(draw.outputs, supposed.get((draw.stream, inputs), ()), strict=False))
        steps = zip(ground.names, ground.args, strict=True)
        numbers = {step: operator for operator, step in enumerate(steps)}
        wanted = [(s.action, tuple(map(names.get, s.args, s.args))) for s in run.best_steps]
        return [numbers[step] for step in wanted] if numbers.keys() >= set(wanted) else None


def _may_be_wasteful(run: StreamRun) -> bool:
    is_path = len({step.action for step in run.best_steps}) == 1
    if is_path and run.analysis.tests and not run.analysis.feeding:
        return False  # A path on a roadmap has been shortened among all the draws.
    amounts = {action.costs[0].amount if action.costs else None for action in run.task.actions}
    are_alike = len(amounts) == 1 and isinstance(amounts.pop(), Fraction | None)
    return not are_alike or run.early_improvement.repeats(run.best_steps)
