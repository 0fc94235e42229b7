"""The skeletons that have not worked yet, each of which still gets its share of sampling."""

from __future__ import annotations

import math

from ..limits import Pausing
from .binder import Binder
from .needs import Skeleton
from .rounds import Rounds
from .run import Run

_CHOICES = 3
_LEAST_WIDTH = 4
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
        while not binder.over and self._run.best is best:
            if binder.work >= effort * (1 if binder.width >= _LEAST_WIDTH else 20):
                break
            binder.step()
            yield
        if not binder.over:
            self._waiting.append(binder)
        return binder, self._run.best is not best or self._learn(rounds, binder)

    def _learn(self, rounds: Rounds, binder: Binder) -> bool:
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
        else:
            bans.ban_one([call.need for call in failures[:_CHOICES]])
        if worst.need.situation is not None:
            self._run.relevance.widen()
        return True

    def is_empty(self) -> bool:
        return not self._waiting

    def is_hopeful(self) -> bool:
        return any(binder.hopeful for binder in self._waiting)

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
