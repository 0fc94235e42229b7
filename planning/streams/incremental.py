"""Draws from every instance in turn, and searches among real objects.

This is the incremental algorithm of Garrett, Lozano-Pérez and Kaelbling, "STRIPS Planning in
Infinite Domains" (2017). It is what makes the default complete, and the only part that can prove
anything. Unless `batch` is given it departs from the paper: tests wait until a plan needs them, and
the draws between searches grow with their number.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable

from ...language.plan import Draw
from ..limits import Resumable
from .frontier_world import FrontierWorld, link_tests
from .needs import Skeleton
from .rounds import NoPlan, StreamRounds
from .run import StreamRun
from .sampler_queue import SamplerQueue
from .skeleton_pool import SkeletonPool
from .world import StreamWorld

_SEARCH_BUDGET = 10_000
_WORK_A_TEST = 5


class Incremental:
    """Alternates between drawing and searching. `batch` fixes the draws between searches.

    The last round has no budget, and may go to an engine that cannot pause, once it `may_block`.
    """

    def __init__(
        self,
        run: StreamRun,
        pool: SkeletonPool,
        batch: int | None = None,
        may_block: Callable[[], bool] = lambda: True,
    ) -> None:
        self._run, self._pool, self._batch, self._may_block = run, pool, batch, may_block
        self._grows_tree = batch is None and run.analysis.monotone and bool(run.analysis.samplers)
        self.rounds = self._rounds(test.name for test in run.analysis.tests if batch)
        self._samplers = SamplerQueue(run, catches_up=False)
        self._wasted: Counter[str] = Counter()
        self.exhausted = False
        """Whether the world holds every draw that there will ever be."""

    def _rounds(self, eager_tests: Iterable[str], draws: Iterable[Draw] = ()) -> StreamRounds:
        run, eager = self._run, self._run.analysis.eager(eager_tests)
        if links := link_tests(run, eager) if self._grows_tree and eager else None:
            world = FrontierWorld(run, eager, links)
        else:
            world = StreamWorld(run, supposes=False, eager=eager)
        for draw in draws:
            world.admit(draw)
        return StreamRounds(run, world, has_all_draws=True)

    def _test_all_links(self) -> bool:
        """A tree says nothing of cheaper plans, or of none. Says whether the world was one."""
        self._grows_tree, world = False, self.rounds.world
        if is_tree := isinstance(world, FrontierWorld):
            self.rounds = self._rounds(world.eager, world.draws)
        return is_tree

    def turns(self) -> Resumable[None]:
        """Ends when every sampler has ended and the last world has no better plan."""
        run = self._run
        budget, widen_at = _SEARCH_BUDGET, 64
        while True:
            yield from self._samplers.add_enabled(self.rounds.world)
            if not self._samplers or self._samplers.drawn > widen_at:
                widen_at = 2 * self._samplers.drawn
                if run.relevance.widen():
                    continue
            self.exhausted = not self._samplers
            alone = (self.exhausted and self._may_block()) or self._batch is not None
            outcome = yield from self._attempt(math.inf if alone else budget)
            if self.exhausted:
                if outcome is not NoPlan.GAVE_UP and is_exact(run, self.rounds):
                    if run.analysis.monotone or not self.rounds.world.draws:
                        if outcome is NoPlan.UNREACHABLE:
                            yield from self._samplers.suppose_unusable(self.rounds.world)
                        run.incumbent.prove()
                    return
                if self.rounds.bans.all_proved and (alone or outcome is not NoPlan.GAVE_UP):
                    return
            budget *= 2 if outcome is NoPlan.GAVE_UP else 1
            self.rounds.bans.lift(math.inf)
            growth = 0.1 if outcome is NoPlan.UNREACHABLE else 0.25
            count = self._batch or 1 + int(growth * self._samplers.drawn)
            yield from self._samplers.draw(self.rounds.world, count)
            yield

    def _attempt(self, budget: float) -> Resumable[NoPlan]:
        """Search until this world has no further plan to offer."""
        run = self._run
        effort, is_first = 500 + self._samplers.drawn + 100 * run.meter.searches, True
        while True:
            before, bound = run.meter.work, run.incumbent.search_bound()
            if bound is not None or self.exhausted:
                self._test_all_links()
            found = yield from self.rounds.skeleton(budget, bound)
            if not isinstance(found, Skeleton):
                if found is not NoPlan.UNREACHABLE and self._test_all_links():
                    continue
                return found
            world = self.rounds.world
            if isinstance(world, FrontierWorld) and is_first:
                is_first = False
                if (yield from world.test_around(found.steps)):
                    continue
            binder, learned = yield from self._pool.try_out(self.rounds, found, effort)
            if not learned:
                return NoPlan.GAVE_UP
            for name in {call.need.stream: None for call in binder.failures() if not call.outputs}:
                self._wasted[name] += run.meter.work - before
            self._stop_supposing()
            yield

    def _stop_supposing(self) -> None:
        """Run a test in advance once its failures have cost as much as running all of it would."""
        run, old = self._run, self.rounds.world
        costly = [
            name
            for name, work in self._wasted.items()
            if name not in old.eager | run.analysis.stateful
            and 0 < _WORK_A_TEST * len(old.instances(name)) < work
            and run.oracle.usage[name].calls - run.oracle.usage[name].successes > 3
        ]
        if costly:
            self.rounds = self._rounds([*old.eager, *costly], old.draws)


def is_exact(run: StreamRun, rounds: StreamRounds) -> bool:
    """Whether "no plan" from a search of this world is a fact about its objects."""
    analysis = run.analysis
    guessed = rounds.world.withdrawable & analysis.in_effect_conditions
    return rounds.bans.all_proved and not (analysis.read and guessed)
