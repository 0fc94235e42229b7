"""The skeletons that have not worked yet, each of which still gets its share of sampling."""

from __future__ import annotations

import math

from ..limits import Resumable
from .binder import Binder
from .conflict_analysis import learn
from .needs import Skeleton
from .rounds import StreamRounds
from .run import StreamRun

_LEAST_WIDTH = 12
_LEAST_MISSES = 12
_WORK_A_MISS = 150
"""Something that never works ends a try-out as soon as if each miss had cost this much."""
_WORK_A_CHECK = 10
_FEW_OBSTACLES, _WORK_AN_OBSTACLE = 8, 2000
_PLAUSIBLE_MISSES = 100
_PLAUSIBLE_WORK = 20_000
_HOPELESS = 6
"""How much less a skeleton gets if a part of it has never worked."""


class SkeletonPool:
    """Keeps a binder for each skeleton. Its length is the number that can still be tried.

    If it `sets_aside`, a stalled skeleton gets no share until `resume`.
    """

    def __init__(self, run: StreamRun, *, sets_aside: bool = False) -> None:
        self._run = run
        self._known: dict[object, Binder] = {}
        self._waiting: list[Binder] = []
        self._stalled: dict[Binder, None] = {}
        self._sets_aside = sets_aside

    def __len__(self) -> int:
        return len(self._waiting)

    def try_out(
        self, rounds: StreamRounds, skeleton: Skeleton, effort: float
    ) -> Resumable[tuple[Binder, bool]]:
        """Spend about `effort` on a skeleton, then ban what stood in its way.

        Also says whether the next search will know more than the last.
        """
        run = self._run
        key = (rounds, *skeleton.steps, *skeleton.needs)
        if (binder := self._known.get(key)) is None:
            binder = self._known[key] = Binder(run, rounds, skeleton)
        elif binder in self._waiting:
            self._waiting.remove(binder)
        best, binder.is_stalled = run.incumbent.plan, False
        most_misses = max(effort / _WORK_A_MISS, _LEAST_MISSES)
        effort += _WORK_A_CHECK * len(binder.problem.checks)
        while not binder.over and run.incumbent.plan is best and binder.misses <= most_misses:
            # Where many obstacles each take a little of the room, moving one gains little.
            patience = effort + _WORK_AN_OBSTACLE * max(binder.crowding - _FEW_OBSTACLES, 0)
            patience *= 1 if binder.width >= _LEAST_WIDTH else 10
            if binder.work >= patience and binder.failures():
                break
            binder.step()
            yield
            if binder.is_stalled and self._sets_aside:
                break
        learned = run.incumbent.plan is not best or (yield from learn(run, rounds, binder))
        if binder.is_stalled and self._sets_aside:
            self._stalled[binder] = None
        elif not binder.over:
            self._waiting.append(binder)
        return binder, learned

    def resume(self) -> None:
        """Give stalled skeletons their share from now on, since no better ones are to be had.

        Where calls are slow, later ones are still set aside, as it is cheaper to plan again.
        """
        are_slow = self._run.oracle.efforts.are_dominant
        stalled = (b for b in self._stalled if not (b.over or (are_slow and b.barren())))
        self._waiting += [binder for binder in stalled if binder not in self._waiting]
        self._stalled, self._sets_aside = {}, self._sets_aside and are_slow

    def is_hopeful(self) -> bool:
        """Whether some waiting skeleton has no part that has always failed."""
        return any(binder.hopeful for binder in self._waiting)

    def promise(self) -> float:
        """From 1 down towards 0, as even the best skeleton goes on failing."""
        if hopeful := [binder.work for binder in self._waiting if binder.hopeful]:
            return math.sqrt(_PLAUSIBLE_WORK / max(hopeful[0], _PLAUSIBLE_WORK))
        misses = min((binder.misses for binder in self._waiting), default=math.inf)
        return math.sqrt(_PLAUSIBLE_MISSES / max(misses, _PLAUSIBLE_MISSES))

    def turns(self) -> Resumable[None]:
        """Early skeletons come first: later ones are mostly longer variants."""
        while True:
            rank, chosen, lowest = 0, None, math.inf
            for index, binder in enumerate(self._waiting):
                rank += binder.hopeful
                weight = rank if binder.hopeful else _HOPELESS * (1 + index)
                if (debt := binder.work * weight) < lowest:
                    chosen, lowest = binder, debt
            self._run.meter.work += 1 + len(self._waiting)
            if chosen:
                until = chosen.work * 1.1 + 20 * len(self._waiting)
                while chosen.work < until and not chosen.over and chosen in self._waiting:
                    chosen.step()
                    yield
                self._waiting = [binder for binder in self._waiting if not binder.over]
            yield
