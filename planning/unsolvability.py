"""Proves that no draw could solve a task, and names the goals that the draws so far miss."""

from __future__ import annotations

from collections.abc import Iterable

from ..language.formulas import literals
from ..language.model import Task
from ..language.plan import Draw
from .abstraction import Abstraction, drawable_objects, hard_goal
from .diagnosis import unreachable_goals
from .grounding.grounder import Grounder
from .grounding.instantiate import ground_all, instantiate_all, start_grounding
from .limits import Meter, Resumable, TimeUp
from .search.find_plan import find_plan

_GROUNDING_BUDGET = 300_000
_SEARCH_BUDGET = 500_000
_SECONDS = 1.5


def refute(task: Task) -> Resumable[tuple[str, ...] | None]:
    """Return findings that prove a task unsolvable whatever is drawn, or `None` without a proof.

    It tries the abstraction that keeps the goal's objects apart from the drawn ones, then the one
    that is quickest, and then the one that keeps all declared objects apart.
    """
    goal, meter, drawable = hard_goal(task), Meter(), drawable_objects(task)
    named = {name for atom, _ in literals(goal) for name in atom.args}
    unnamed = tuple(name for name in drawable if name not in named)
    for merged in dict.fromkeys([unnamed, tuple(drawable), ()]):
        abstraction = Abstraction(task, merged)
        if (relaxed := (yield from _ground(abstraction.relaxed(), meter))) is None:
            continue
        if not all(map(relaxed.matches, relaxed.program.goals)):
            return unreachable_goals(relaxed, None, goal)
        projection = abstraction.projected(relaxed)
        if projection and (grounder := (yield from _ground(projection, meter))):
            ground = instantiate_all(grounder)
            found = yield from find_plan(ground, meter, _SEARCH_BUDGET, None)
            if found.operators is None and found.proved:
                return unreachable_goals(grounder, ground, goal, is_relaxed=True)
    return None


def _ground(task: Task, meter: Meter) -> Resumable[Grounder | None]:
    grounder = start_grounding(task, meter)
    return grounder if (yield from meter.at_most(_GROUNDING_BUDGET, grounder.saturate())) else None


def goals_beyond(
    task: Task, draws: Iterable[Draw], failed_tests: Iterable[tuple[str, tuple[str, ...]]]
) -> tuple[str, ...]:
    """Return a finding for each of the first few goals that these draws leave out of reach."""
    relaxed = Abstraction(task, (), draws, failed_tests).relaxed()
    try:
        grounder = ground_all(relaxed, Meter(_SECONDS))
    except TimeUp:
        return ()
    return unreachable_goals(grounder, None, hard_goal(task), sampled=task.certified)
