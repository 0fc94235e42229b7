"""The one scheduler of samplers, which decides the draws that no skeleton asks for."""

from __future__ import annotations

from functools import cached_property
from heapq import heappop, heappush, nsmallest
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from ..limits import Resumable
from .oracle import StreamInstance
from .run import StreamRun
from .world import StreamWorld

if TYPE_CHECKING:
    from .usable_inputs import UsableInputs

_PREFETCHED = 8
_SUPPOSING_BUDGET = 500_000
_WORK_A_REVIEW = 3
"""The instances that wait are looked at again after so many times the work that this took last."""


class _Turn(NamedTuple):
    """An instance's next turn, with how many of its calls and of its hits have had one."""

    time: float
    ticket: int
    instance: StreamInstance
    calls: int = 0
    hits: int = 0


class SamplerQueue:
    """Draws from every enabled sampler instance in turn, and less often from a costly one.

    An instance waits until a reachable action could use its result, unless the run `draws_all`.
    The queue is false once all the others have ended.

    An instance that others have drawn from first gives those results again, one a turn. If the
    queue `catches_up`, it passes over those that add nothing to the world.
    """

    def __init__(self, run: StreamRun, *, catches_up: bool, draws_all: bool = False) -> None:
        self._run, self._catches_up, self._draws_all = run, catches_up, draws_all
        self._turns: list[_Turn] = []
        self._waiting: list[_Turn] = []
        self._queued: set[StreamInstance] = set()
        self._usable: set[StreamInstance] = set()
        self._tickets, self._now, self._next_review = count(), 0.0, 0
        self.drawn = 0
        """The number of turns so far, misses included."""

    def __bool__(self) -> bool:
        return bool(self._turns)

    @cached_property
    def _inputs(self) -> UsableInputs:
        from .usable_inputs import UsableInputs

        return UsableInputs(self._run)

    def add_enabled(self, world: StreamWorld) -> Resumable[None]:
        """Queue the instances whose domains have come to hold in the world."""
        yield from self._run.meter.during("grounding", world.saturate(actions=False))
        while world.enabled:
            instance = self._run.oracle.instance(*world.enabled.popleft())
            if instance not in self._queued:
                self._queued.add(instance)
                self._schedule(instance)
        yield from self._find_usable(world)

    def draw(self, world: StreamWorld, count: int) -> Resumable[None]:
        """Give `count` turns, and add to the world what they produce."""
        if self._waiting and self._run.meter.work >= self._next_review:
            yield from self._review(world)
        while count and self._turns:
            self._now, _, instance, calls, hits = heappop(self._turns)
            if self._catches_up:
                while hits < len(instance.hits) and instance.hits[hits] in world.draws:
                    hits += 1
                is_behind = hits < len(instance.hits)
                calls = instance.hits[hits].number - 1 if is_behind else instance.calls
            if calls == instance.calls and not instance.done:
                self._call(world, instance)
            self._run.meter.work += 3
            if calls < instance.calls:
                count -= 1
                self.drawn += 1
                if hits < len(instance.hits) and instance.hits[hits].number == calls + 1:
                    world.admit(instance.hits[hits])
                    hits += 1
                    yield from self.add_enabled(world)
                self._schedule(instance, calls + 1, hits)
            yield from self._find_usable(world)
            yield

    def suppose_unusable(self, world: StreamWorld) -> Resumable[None]:
        """Give the waiting instances placeholders, so that no explanation blames their lack."""
        usage = self._run.oracle.usage.items()
        barren = frozenset(name for name, used in usage if used.calls and not used.successes)
        instances = (turn.instance for turn in self._waiting)
        world.suppose(((each.stream.name, each.inputs) for each in instances), barren)
        yield from self._run.meter.at_most(_SUPPOSING_BUDGET, world.saturate())

    def _schedule(self, instance: StreamInstance, calls: int = 0, hits: int = 0) -> None:
        time = self._now + self._run.oracle.efforts.stride(instance.stream.name)
        heappush(self._turns, _Turn(time, next(self._tickets), instance, calls, hits))

    def _find_usable(self, world: StreamWorld) -> Resumable[None]:
        """Set turns aside until the first is a usable instance's, or there is none."""
        while self._turns and not self._is_usable(world, self._turns[0].instance):
            self._waiting.append(heappop(self._turns))
            if not len(self._waiting) % 64:
                yield
        if self._waiting and not self._turns:
            yield from self._review(world)

    def _review(self, world: StreamWorld) -> Resumable[None]:
        """An instance that has become usable gets the turn that it has missed."""
        meter, waiting, work = self._run.meter, self._waiting, 0
        yield from meter.during("grounding", world.saturate())
        self._waiting = []
        for index, turn in enumerate(waiting, 1):
            before = meter.work
            if self._is_usable(world, turn.instance):
                heappush(self._turns, turn)
            else:
                self._waiting.append(turn)
            work += meter.work - before
            if not index % 64:
                yield
        self._next_review = meter.work + _WORK_A_REVIEW * work
        self._run.has_unusable = bool(self._waiting) and not self._turns

    def _is_usable(self, world: StreamWorld, instance: StreamInstance) -> bool:
        if self._draws_all or instance in self._usable:
            return True
        before = self._inputs.work
        if self._inputs.admits(world, instance):
            self._usable.add(instance)
        self._run.meter.work += self._inputs.work - before
        return instance in self._usable

    def _call(self, world: StreamWorld, instance: StreamInstance) -> None:
        run = self._run
        if run.workers:
            ahead = (
                turn.instance for turn in nsmallest(_PREFETCHED, self._turns[: 4 * _PREFETCHED])
            )
            usable = (each for each in ahead if self._draws_all or self._inputs.admits(world, each))
            run.prefetch([instance, *usable])
        phase = run.meter.enter("sampling")
        run.oracle.draw(instance)
        run.meter.work += run.oracle.efforts.speculative_work(instance.stream.name)
        run.meter.enter(phase)
