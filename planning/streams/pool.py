"""The skeletons that have not worked yet, each of which still gets its share of sampling."""

from __future__ import annotations

import math

from ..limits import Pausing
from .bans import Bans
from .binder import Binder
from .constraints import Call
from .needs import Need, Skeleton
from .rounds import Rounds
from .run import Run

_CHOICES = 3
_LEAST_WIDTH = 4
_WORK_A_MISS = 100
"""A need that is never met ends a try-out as soon as if each miss had cost this much."""
_LEAST_MISSES = 24
_WORK_A_CHECK = 10
_SURVEY_EFFORT = 4
_PLAUSIBLE_MISSES = 100
_HOPELESS = 6
"""How much less a skeleton gets if one of its needs was never met."""


class Pool:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._known: dict[object, Binder] = {}
        self._waiting: list[Binder] = []

    def try_out(
        self, rounds: Rounds, skeleton: Skeleton, effort: float
    ) -> Pausing[tuple[Binder, bool]]:
        """Spend about `effort` on a skeleton, then ban what stood in its way.

        Also says whether the next search will know more than the last.
        """
        key = (rounds, *skeleton.steps, *skeleton.needs)
        if (binder := self._known.get(key)) is None:
            binder = self._known[key] = Binder(self._run, rounds, skeleton)
        elif binder in self._waiting:
            self._waiting.remove(binder)
        best = self._run.best
        effort += _WORK_A_CHECK * len(binder.problem.checks)
        while not binder.over and self._run.best is best:
            if binder.work >= effort * (1 if binder.width >= _LEAST_WIDTH else 10):
                break
            if binder.misses > max(effort / _WORK_A_MISS, _LEAST_MISSES):
                break
            binder.step()
            yield
        if not binder.over:
            self._waiting.append(binder)
        return binder, self._run.best is not best or (yield from self._learn(rounds, binder))

    def _learn(self, rounds: Rounds, binder: Binder) -> Pausing[bool]:
        bans, failures = rounds.bans, binder.failures()
        if binder.solved or not failures:
            return False
        if any(not call.after and not call.outputs for call in failures):
            return True
        for call in failures:
            if call.met:
                bans.note_met(call.need)
        worst = failures[0]
        never = [call for call in failures if not call.met and not bans.was_met(call.need)]
        if never and (len(failures) == 1 or never[0] is worst or never[0].failed > 2):
            certain = binder.over and len(failures) == 1
            bans.ban(never[0].need, math.inf if certain else binder.width)
            if not never[0].outputs and not binder.over:
                for call in binder.survey(never[0], _SURVEY_EFFORT * binder.work):
                    if call and not bans.was_met(call.need):
                        bans.ban(call.need, _LEAST_WIDTH)
                    yield
        else:
            bans.ban_one(*_ways_out(bans, failures))
        if worst.need.situation is not None:
            self._run.relevance.widen()
        return True

    def is_empty(self) -> bool:
        return not self._waiting

    def is_hopeful(self) -> bool:
        return any(binder.hopeful for binder in self._waiting)

    def promise(self) -> float:
        """From 1 down to 0, as even the least tried need that was never met keeps failing."""
        misses = min((binder.misses for binder in self._waiting), default=math.inf)
        return math.sqrt(_PLAUSIBLE_MISSES / max(misses, _PLAUSIBLE_MISSES))

    def turns(self) -> Pausing[None]:
        """Early skeletons come first among the hopeful: later ones are mostly longer variants."""
        while True:
            rank, chosen, lowest = 0, None, math.inf
            for binder in self._waiting:
                rank += binder.hopeful
                if (debt := binder.work * (rank**1.5 if binder.hopeful else _HOPELESS)) < lowest:
                    chosen, lowest = binder, debt
            self._run.meter.work += 1 + len(self._waiting)
            if chosen:
                until = chosen.work * 1.1 + 20 * len(self._waiting)
                while chosen.work < until and not chosen.over and chosen in self._waiting:
                    chosen.step()
                    yield
                self._waiting = [binder for binder in self._waiting if not binder.over]
            yield


def _ways_out(bans: Bans, failures: list[Call]) -> list[list[Need]]:
    """All tests against the worst obstacle come first: another order of steps cannot evade them."""
    by_obstacle: dict[frozenset[str], list[Call]] = {}
    for call in failures:
        if not call.outputs and (obstacle := bans.outsiders(call.need)):
            by_obstacle.setdefault(obstacle, []).append(call)
    worst = max(
        by_obstacle.values(), key=lambda calls: sum(1 - c.rate() for c in calls), default=[]
    )
    groups = [worst] if worst else []
    groups += [[call] for call in failures if [call] != worst]
    return [[call.need for call in group] for group in groups[:_CHOICES]]
