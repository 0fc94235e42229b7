"""Looks for new skeletons in a world that has placeholders and no real draws.

That world stays small and keeps its grounding, however much is sampled. An epoch ends when the bans
leave no plan; the next one has a wider world, larger budgets and fewer bans.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from ..limits import Resumable
from ..loop import Subsolver
from .binder import Binder
from .needs import Need, Skeleton
from .rounds import NoPlan, StreamRounds
from .run import StreamRun
from .shared_world import SharedWorld
from .skeleton_pool import SkeletonPool

_SEARCH_BUDGET = 150_000
_LARGE_BUDGET = 2_000_000
_SURE_MISSES = 5
_CHEAP_ROUND = 2000
_LEAST_EFFORT, _MOST_EFFORT = 500, 5000
_ROUNDS_AN_EPOCH = 40
_EPOCHS_OF_SHARING = 4
_FEW_SKELETONS = 2
_SECOND_CHANCES, _LIFTED_ALONE = 12, 16


class SkeletonSearch:
    """Finds skeletons and gives them to the pool. `epoch` counts how often it has widened."""

    def __init__(self, run: StreamRun) -> None:
        self._run, self.pool = run, SkeletonPool(run, sets_aside=True)
        self._world = SharedWorld(run)
        self.rounds = StreamRounds(run, self._world)
        self.epoch = 0
        self.failed_at = 0
        """The work at which the last try-out ended."""
        self.obstacles: set[str] = set()
        """The objects that stood in the way of every draw for some step."""
        self.is_obstructed = False
        """Whether a skeleton has failed on the state that it had come to, and not by chance."""
        self._search_budget = _SEARCH_BUDGET
        self._is_trying, self._has_slow_calls = False, run.oracle.efforts.are_dominant
        self._hides_nothing = all(rule.identifying for rule in run.sharing.values())
        self._stalls = 0
        self._shared: dict[Need, None] = {}

    def subsolvers(self, share: Callable[[], float] = lambda: 1) -> list[Subsolver]:
        """The search and its pool. `share` scales the share of each."""
        return [
            Subsolver(self._turns(), lambda: share() / (1 + self.epoch / 2)),
            Subsolver(self.pool.turns(), lambda: share() * self._pool_share()),
        ]

    def _pool_share(self) -> float:
        pool = self.pool
        # The first few skeletons each get a try-out to themselves, so that few draws are wasted.
        if not pool or (self._is_trying and len(pool) <= _FEW_SKELETONS and not self.epoch):
            return 0
        if pool.is_hopeful():
            return 1 if self._is_trying else max(3 * pool.promise(), 1)
        return max(pool.promise(), 0.1) * min(0.05 * len(pool) ** 2 + self.epoch, 1.5)

    def _turns(self) -> Resumable[None]:
        """Run one epoch after another, without end."""
        while True:
            outcome = yield from self._run_epoch()
            if self.rounds.bans or self.epoch:
                self.pool.resume()
            if outcome is NoPlan.GAVE_UP:
                self._search_budget *= 2
            self._widen(outcome)
            self._run.meter.work += 100 << min(self.epoch, 20)
            yield

    def _run_epoch(self) -> Resumable[NoPlan | None]:
        run, rounds = self._run, self.rounds
        retreats, last = 2 + 2 * self.epoch, None
        # A round that finds a new obstacle is progress, so there may be more of those.
        most, count = _ROUNDS_AN_EPOCH << min(self.epoch, 20), 0
        while (count := count + 1) <= most + min(len(self.obstacles), 4 * most):
            before = run.meter.work
            found = yield from self._round()
            if isinstance(found, NoPlan) and self._has_slow_calls:
                found = (yield from self._with_fewer_bans()) or found
            if isinstance(found, Skeleton):
                stalls = self._stalls
                if (yield from self._try_out(found, run.meter.work - before)):
                    count -= self._stalls > stalls
                    continue
            else:
                last = last if last is NoPlan.GAVE_UP else found
            if rounds.bans or isinstance(found, Skeleton):
                self.pool.resume()
            retreats -= not isinstance(found, NoPlan) or run.meter.work - before > _CHEAP_ROUND
            if retreats < 0 or not rounds.bans.retreat():
                return last
            yield
        return None

    def _with_fewer_bans(self) -> Resumable[Skeleton | None]:
        """Lift as little as will give a skeleton, so that each slow draw is one that a plan lacks.

        The instances that have missed least get another chance: each alone, and then together.
        """
        instances, bans = self._run.oracle.instances, self.rounds.bans
        while bans.retreat():
            if isinstance(found := (yield from self._round()), Skeleton):
                return found
        misses = {
            pattern: instance.calls
            for pattern, (need, _) in reversed(bans.never.items())
            if (instance := instances.get((need.stream, need.inputs, None)))
            and not instance.done
            and instance.calls < _SECOND_CHANCES << min(self.epoch, 20)
        }
        order = sorted(misses, key=misses.__getitem__)
        for lifted in (*([each] for each in order[:_LIFTED_ALONE]), *[order] * (len(order) > 1)):
            entries = {pattern: bans.never.pop(pattern) for pattern in lifted}
            if isinstance(found := (yield from self._round()), Skeleton):
                return found
            bans.never.update(entries)
        return None

    def _round(self) -> Resumable[Skeleton | NoPlan]:
        """Without bans or a bound no other round would be easier, so this one is not given up soon.

        In the end it goes to the faster engine, unless it may only lack deeper placeholders.
        """
        run, rounds, world = self._run, self.rounds, self._world
        if (bound := run.incumbent.search_bound()) is not None:
            world.stop_sharing(world.sharing)  # It hides steps and their costs.
        if bound is not None or rounds.bans or self.epoch:
            return (yield from rounds.skeleton(self._search_budget, bound))
        while run.relevance.asleep:
            if (found := (yield from rounds.skeleton(self._search_budget))) is not NoPlan.GAVE_UP:
                return found
            run.relevance.widen()
        found = yield from rounds.skeleton(self._search_budget if world.is_cut else _LARGE_BUDGET)
        if found is NoPlan.GAVE_UP and not world.is_cut and self._hides_nothing:
            found = yield from rounds.skeleton(math.inf)
        return found

    def _try_out(self, skeleton: Skeleton, round_work: int) -> Resumable[bool]:
        """Says whether the next search will know more than the last."""
        effort = max(_LEAST_EFFORT, min(round_work, _MOST_EFFORT)) << min(self.epoch, 20)
        self._search_budget, self._is_trying = max(self._search_budget, 2 * round_work), True
        binder, learned = yield from self.pool.try_out(self.rounds, skeleton, effort)
        if not binder.solved and (looser := self.rounds.with_own_values(binder.shared())):
            binder, more = yield from self.pool.try_out(self.rounds, looser, effort)
            learned |= more
        self._is_trying, self.failed_at = False, self._run.meter.work
        if binder.is_stalled and self._has_slow_calls:
            self._ban_barren(binder)
        for call in binder.never_met():
            obstacle = self._world.outsiders(call.need)
            self.is_obstructed |= bool(obstacle) or call.need.situation is not None
            if call.failed > _SURE_MISSES or not call.after:
                self.obstacles.update(obstacle)
        self._shared.update(dict.fromkeys(binder.shared()))
        return learned

    def _ban_barren(self, binder: Binder) -> None:
        """Ban the instances that have only missed in a way that no retreat undoes."""
        bans = self.rounds.bans
        for need in binder.barren():
            self._stalls += 1
            if bans.pattern(need) not in bans.never:
                bans.ban(need, binder.width)

    def _widen(self, outcome: NoPlan | None) -> None:
        run, world, bans = self._run, self._world, self.rounds.bans
        too_small = outcome in (NoPlan.UNREACHABLE, NoPlan.PROVED) and not bans
        if run.relevance.widen() and too_small:
            return
        if outcome is None and run.incumbent.plan:
            self.epoch += 1
            return
        deepened = world.deepen()
        if too_small and deepened and not run.incumbent.plan:
            return
        if too_small or self.epoch:
            kept = run.analysis.recursive if self.epoch < _EPOCHS_OF_SHARING else ()
            if world.stop_sharing(world.sharing.difference(kept)) and too_small:
                return
        self.epoch += 1
        copies, self._shared = self._shared, {}
        if (too_small and outcome is NoPlan.PROVED) or self.epoch % 3 == 0:
            # More of the objects that samplers make from declared ones, such as free spots.
            copies.update(dict.fromkeys(world.roots))
        streams = run.analysis.streams
        world.copy(
            need
            for need in copies
            if not streams[need.stream].fluents and not self._is_single(need)
        )
        bans.lift(2 << self.epoch)

    def _is_single(self, need: Need) -> bool:
        instance = self._run.oracle.instances.get((need.stream, need.inputs, None))
        return instance is not None and instance.done and len(instance.hits) < 2
