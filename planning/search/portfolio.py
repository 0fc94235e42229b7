"""Looks for any plan with several searches, which take turns by counted work."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

from ..grounding.ground_task import Atoms
from ..limits import Meter, Resumable
from .breadth_first import BreadthFirst, useful_operators
from .goal_agenda import goal_agenda, is_premature, tied_derived_goals
from .greedy import greedy
from .independent_goals import plan_one_by_one
from .relaxation import Relaxation
from .space import SearchResult, StateSpace

_WORK_A_TURN = 2000
_HEAD_START = 4000
"""The work that the most promising search does before another has its first turn."""
_NARROW_PATIENCE = 10
_MINOR_SHARE = 0.15
_LEAST_SHARE = 0.02


def any_plan(
    space: StateSpace, relaxation: Relaxation, meter: Meter, budget: float
) -> Resumable[SearchResult]:
    """Any plan, within about `budget` work. `proved` then says that none has fewer steps.

    Breadth-first search leads, on a larger budget, while its layers stay narrow. Otherwise
    greedy search does, along the goal agenda if there is one.
    """
    useful = useful_operators(space.ground)
    blind, agenda = BreadthFirst(space, relaxation, meter, useful), list[Atoms]()
    meter.work += len(space.ground.names)

    def by_agenda() -> Resumable[SearchResult]:
        agenda.extend(goal_agenda(space.ground, relaxation, meter))
        if not agenda and (derived := tied_derived_goals(space.ground)):
            agenda.append(tuple(derived))
            return (yield from _find_order(derived, space, relaxation, meter))
        if not agenda and (plan := plan_one_by_one(space, relaxation, meter, useful)):
            return SearchResult(plan, False)
        return (yield from _follow(agenda, space, relaxation, meter))

    def informed_share() -> float:
        return _MINOR_SHARE if blind.is_narrow else 1

    shortest = blind.search()
    shares: dict[Resumable[SearchResult], Callable[[], float]] = {
        shortest: lambda: 1 if blind.is_narrow else _LEAST_SHARE,
        by_agenda(): informed_share,
        greedy(space, relaxation, meter): lambda: (
            informed_share() * _MINOR_SHARE if agenda else _LEAST_SHARE**3
        ),
    }
    spent, paused = dict.fromkeys(shares, 0), 0
    while (total := sum(spent.values())) <= budget * (_NARROW_PATIENCE if blind.is_narrow else 1):
        search = min(shares, key=lambda each: (spent[each] + _HEAD_START) / shares[each]())
        before = meter.work
        try:
            next(search)
        except StopIteration as stop:
            found: SearchResult = stop.value
            if found.operators is not None:
                return SearchResult(found.operators, search is shortest)
            if found.proved:
                return found
            del shares[search]
        spent[search] += meter.work - before
        if total - paused > _WORK_A_TURN:
            paused = total
            yield
    return SearchResult(None, False)


def _follow(
    agenda: list[Atoms], space: StateSpace, relaxation: Relaxation, meter: Meter
) -> Resumable[SearchResult]:
    """Reach each set of goals from where the last was reached, and then the whole goal."""
    plan: list[int] = []
    state = space.initial
    for goal in (*((atoms, ()) for atoms in agenda), space.ground.goal):
        found = yield from greedy(space.between(state, goal), relaxation.towards(goal), meter)
        if found.operators is None:
            return SearchResult(None, not plan)
        state = reduce(space.apply, found.operators, state)
        plan += found.operators
    return SearchResult(plan, False)


def _find_order(
    goals: list[int], space: StateSpace, relaxation: Relaxation, meter: Meter
) -> Resumable[SearchResult]:
    """Reach the goals in turn. One that turns out to bar another is put off until after that."""
    plan: list[int] = []
    state, reached, put_off = space.initial, Atoms(), set[int]()
    while goals:
        goal = (*reached, goals[0]), ()
        found = yield from greedy(space.between(state, goal), relaxation.towards(goal), meter)
        if found.operators is None:
            return SearchResult(None, not plan)
        after = reduce(space.apply, found.operators, state)
        barred = is_premature(space.ground, relaxation, after, goals[0])
        meter.work += 8 * relaxation.effort + space.axiom_count // 8
        if barred in goals and barred not in put_off:
            put_off.add(goals[0])
            goals = list(dict.fromkeys([barred, *goals]))
        else:
            state, reached, goals = after, goal[0], goals[1:]
            plan += found.operators
    rest = yield from _follow([], space.between(state, space.ground.goal), relaxation, meter)
    return SearchResult(None if rest.operators is None else plan + rest.operators, False)
