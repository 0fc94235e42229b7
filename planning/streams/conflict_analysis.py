"""Turns the failures of a skeleton into bans, so that the next search finds another."""

from __future__ import annotations

import math

from ...language.formulas import literals
from ..limits import Resumable
from .binder import Binder
from .binding_problem import StreamCall
from .needs import Need
from .rounds import StreamRounds
from .run import StreamRun
from .world import StreamWorld

_CHOICES = 3
_SURVEY_EFFORT = 4
_SURVEYED_WIDTH = 4
"""What a survey finds is less sure than a try-out's findings, so it is lifted sooner."""


def learn(run: StreamRun, rounds: StreamRounds, binder: Binder) -> Resumable[bool]:
    """Says whether the next search will know more than the last."""
    bans, failures = rounds.bans, binder.failures()
    if binder.solved or not failures:
        return False
    if any(not call.after and not call.outputs for call in failures):
        return True
    for call in failures:
        if call.met:
            bans.note_met(call.need)
    worst = failures[0]
    if _look_elsewhere(run, rounds, worst.need):
        return True
    never = next((c for c in failures if not c.met and not bans.was_met(c.need)), None)
    if never and (len(failures) == 1 or never is worst or never.failed > 2):
        bans.ban(never.need, math.inf if binder.over and len(failures) == 1 else binder.width)
        _keep_out(run, rounds, never.need)
        if not never.outputs and not binder.over:
            for call in binder.survey(never, _SURVEY_EFFORT * binder.work):
                if call and not bans.was_met(call.need):
                    bans.ban(call.need, _SURVEYED_WIDTH)
                    _keep_out(run, rounds, call.need)
                yield
    else:
        ways = _ways_out(run, rounds.world, binder)
        bans.ban_one(*ways)
        _keep_out(run, rounds, ways[0][0])
    if worst.need.situation is not None:
        run.relevance.widen()
    return True


def _look_elsewhere(run: StreamRun, rounds: StreamRounds, need: Need) -> bool:
    """Where a sleeping object fills one of many regions, try another before moving it."""
    relevance, world = run.relevance, rounds.world
    if not need.outputs and relevance.asleep.isdisjoint(world.outsiders(need)):
        return False
    for source in [need] * bool(need.outputs) + world.lineage(need):
        for name in filter(relevance.has_substitutes, source.inputs):
            relevance.wake_substitute(name)
            rounds.bans.ban_one([source], [need])
            return True
    return False


def _places(run: StreamRun, world: StreamWorld, need: Need) -> set[str]:
    """The objects without a state that the need's placeholders are made from, such as a region."""
    names = (name for source in world.lineage(need) for name in source.inputs)
    return {name for name in names if name in run.task.objects} - run.relevance.changing


def _keep_out(run: StreamRun, rounds: StreamRounds, need: Need) -> None:
    """An obstacle that can go elsewhere should avoid the place that it blocks, and the goal's."""
    world = rounds.world
    if need.outputs or not (obstacle := world.outsiders(need)):
        return
    named = [set(atom.args) for atom, _ in literals(run.task.goal)]
    own = set().union(*(names for names in named if not names.isdisjoint(obstacle)))
    others = set().union(*named) - own - run.relevance.changing
    if not ((blocked := _places(run, world, need)) or others):
        return
    run.relevance.wake(obstacle)
    run.meter.finish(world.saturate(actions=False))
    spots = [spot for spot in world.roots if not obstacle.isdisjoint(spot.inputs)]
    for places in (blocked | others, blocked):
        inside = [spot for spot in spots if not places.isdisjoint(spot.inputs)]
        streams = {spot.stream for spot in inside}
        if 0 < len(inside) < sum(spot.stream in streams for spot in spots):
            if not all(map(rounds.bans.forbids, inside)):
                rounds.bans.ban_one(inside)
            return


def _ways_out(run: StreamRun, world: StreamWorld, binder: Binder) -> list[list[Need]]:
    """Clearing an obstacle away comes first, since no other order of the steps evades that."""
    failures = binder.failures()
    by_obstacle: dict[frozenset[str], list[StreamCall]] = {}
    for call in failures:
        if not call.outputs and (obstacle := world.outsiders(call.need)):
            by_obstacle.setdefault(obstacle, []).append(call)

    def places(call: StreamCall) -> set[str]:
        return _places(run, world, call.need)

    def group(obstacle: frozenset[str]) -> list[Need]:
        """With those that failed go the tests that were not reached, if they are in one place."""
        failed = by_obstacle[obstacle]
        where = set().union(*map(places, failed))
        return [
            check.need
            for check in binder.problem.checks
            if obstacle.issubset(check.need.inputs) and (check in failed or where & places(check))
        ]

    worst = sorted(by_obstacle, key=lambda each: sum(c.rate() - 1 for c in by_obstacle[each]))
    groups = list(map(group, worst[: _CHOICES - 1]))
    groups += [[call.need] for call in failures[:_CHOICES] if [call.need] not in groups]
    return groups[:_CHOICES]
