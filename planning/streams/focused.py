"""The focused algorithm of Garrett, Lozano-Pérez and Kaelbling (2017).

The paper adds an action for each stream and a few abstract objects. Here each instance has its own
placeholders and the calls are read off the plan, which finds the same plans with a smaller search.
Objects that nothing points at wait, as they do in the default.
Each reset also draws once more in turn, for values that must coincide with a declared object.
"""

from __future__ import annotations

import math
from collections import deque

from ...language.plan import Draw
from ..limits import Pausing
from .constraints import Call, constraint_problem
from .needs import Need, Skeleton
from .oracle import Source
from .rounds import NoPlan, Rounds
from .run import Run
from .world import World

_EPISODES_A_WIDENING = 8


class Focused:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._held: dict[Draw, None] = {}
        self._turn: deque[Source] = deque()
        self._queued: set[Source] = set()

    def turns(self) -> Pausing[None]:
        """Ends when every stream is exhausted."""
        run = self._run
        depth = episodes = 0
        while True:
            world = World(run, supposes=True)
            for draw in self._held:
                world.admit(draw)
            for _ in range(depth):
                yield from world.saturate(actions=False)
                world.deepen()
            rounds = Rounds(run, world)
            outcome = yield from self._episode(rounds)
            episodes += 1
            woke = episodes % _EPISODES_A_WIDENING == 0 and run.relevance.widen()
            if not (self._draw_in_turn(world) or woke or run.relevance.widen()):
                return
            depth += outcome is NoPlan.UNREACHABLE
            yield

    def _episode(self, rounds: Rounds) -> Pausing[NoPlan]:
        run = self._run
        yield from rounds.world.saturate(actions=False)
        for need in dict.fromkeys(rounds.world.placeholders.values()):
            source = run.oracle.sources.get((need.stream, need.inputs, None))
            if source and source.done:
                rounds.bans.ban_one([need])
        while isinstance(
            found := (yield from rounds.skeleton(math.inf, run.search_bound())), Skeleton
        ):
            phase = run.meter.enter("sampling")
            learned = self._call_streams(rounds, found)
            run.meter.enter(phase)
            if not learned:
                return NoPlan.GAVE_UP
            yield
        return found

    def _call_streams(self, rounds: Rounds, skeleton: Skeleton) -> bool:
        """Call the plan's streams once each. Says whether the next search will differ."""
        run, oracle = self._run, self._run.oracle
        problem = constraint_problem(run, skeleton, rounds.world.situated)
        slots, drawn = problem.slots, list(problem.draws)
        called: list[Need] = []
        for call in sorted([*problem.checks, *problem.variables], key=_order):
            inputs = tuple(call.inputs(slots))
            seen = call.situation
            situation = None if seen is None else tuple((p, *args(slots)) for p, args in seen)
            if not call.outputs:
                if oracle.test(call.stream, inputs, situation) is call.need.wanted:
                    continue
                rounds.suspect(call.need)
                if not call.after:
                    return True
                break
            source = oracle.source(call.stream, inputs, situation)
            if not call.after or situation is not None:
                called.append(call.need)
            known = len(source.hits)
            if not source.done:
                oracle.draw(source)
            if len(source.hits) == known and not (source.done and known):
                break
            drawn.append(source.hits[-1])
            if situation is None and rounds.world.situated.isdisjoint(call.need.inputs):
                self._held[drawn[-1]] = None
            for slot, name in zip(call.outputs, drawn[-1].outputs, strict=True):
                slots[slot] = name
        else:
            if run.offer(problem.fill(), drawn).valid and not called:
                return True
        for need in called:
            rounds.bans.ban_one([need])
        return bool(called)

    def _draw_in_turn(self, world: World) -> bool:
        """Says whether any instance had a draw left."""
        run = self._run
        real = World(run, supposes=False, eager=run.analysis.eager())
        for draw in self._held:
            real.admit(draw)
        run.meter.finish(real.saturate(actions=False))
        fresh = [s for pair in real.enabled if (s := run.oracle.source(*pair)) not in self._queued]
        self._queued.update(fresh)
        self._turn += fresh
        grew = len(self._held) > len(world.draws)
        while self._turn:
            source = self._turn.popleft()
            if not source.done:
                run.oracle.draw(source)
                self._held.update(dict.fromkeys(source.hits[-1:]))
            if not source.done:
                self._turn.append(source)
                return True
        return grew


def _order(call: Call) -> tuple[int, bool, int]:
    return call.depth, bool(call.outputs), len(call.checks_first)
