"""Gives each round's ground task to an engine, which by default is chosen for that round."""

from __future__ import annotations

import math

from ..amounts import Number
from ..grounding.ground_task import GroundTask
from ..limits import BudgetSpent, Meter, Resumable, TimeUp
from ..search.space import SearchResult
from .built_in import BuiltIn
from .choose import choose_engine
from .protocol import Engine

_ENGINE_START = 20_000
"""The work in which an engine in another process starts."""
_WORK_AN_OPERATOR = 10
"""A search may always cost about as much as its grounding did."""


def search_round(
    ground: GroundTask, meter: Meter, engine: Engine | None, budget: float, bound: Number | None
) -> Resumable[SearchResult]:
    """Find any plan or, given a `bound`, the cheapest one that costs less.

    The built-in engine gives up after about `budget` work. Other engines can neither pause nor
    count work, so without an `engine` they get only rounds whose budget is endless.
    """
    grounding = _WORK_AN_OPERATOR * len(ground.names)
    if engine is None and budget == math.inf:
        return (yield from _by_faster_engine(ground, meter, bound))
    if engine is None or isinstance(engine, BuiltIn):
        return (yield from BuiltIn().search(ground, meter, budget + grounding, bound))
    return _by_external_engine(ground, meter, engine, bound)


def _by_faster_engine(
    ground: GroundTask, meter: Meter, bound: Number | None
) -> Resumable[SearchResult]:
    """The built-in engine searches for as long as Fast Downward would need to start."""
    own, head_start = BuiltIn(), _ENGINE_START + _WORK_AN_OPERATOR * len(ground.names)
    found = yield from own.search(ground, meter, head_start, bound)
    if found.operators is not None or found.proved:
        return found
    from .ground_rounds import whole_costs

    engine = choose_engine(None)
    if not isinstance(engine, BuiltIn) and (bound is None or whole_costs(ground)[1]):
        found = _by_external_engine(ground, meter, engine, bound)
        if bound is None or found.proved:
            return found
    # Fast Downward is not installed, or the costs do not fit its integers.
    return (yield from own.search(ground, meter, math.inf, bound))


def _by_external_engine(
    ground: GroundTask, meter: Meter, engine: Engine, bound: Number | None
) -> SearchResult:
    from .ground_rounds import solve_round

    meter.work += _ENGINE_START + _WORK_AN_OPERATOR * len(ground.names)
    if meter.seconds_a_round == math.inf:
        found = solve_round(engine, ground, bound is not None, meter)
    else:
        try:
            with meter.part(seconds=meter.seconds_a_round) as part:
                found = solve_round(engine, ground, bound is not None, part)
        except TimeUp:
            meter.check()
            raise BudgetSpent("a round ran out of its time") from None
    if bound is not None and found.operators is not None:
        cost = sum(ground.costs[operator] for operator in found.operators)
        return found if cost < bound else SearchResult(None, found.proved)
    return found
