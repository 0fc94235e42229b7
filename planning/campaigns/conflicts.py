"""Says why a task with campaigns has no plan."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ...language.model import Campaign, Task
from ..engines.choose import is_external
from ..limits import Meter, TimeUp
from ..options import Options
from .drafts import Draft, Drafter
from .obstacles import describe
from .portfolio import turns
from .problem import ScoredProblem
from .schedule_builder import Activity, Timing

_SECONDS = 2.5


def conflicts(problem: ScoredProblem, options: Options, *, proved: bool) -> tuple[str, ...]:
    """A least set of campaigns whose `:min` counts conflict, and what the goal lacks."""
    task, clock = problem.task, Meter(_SECONDS)
    demanding = [campaign for campaign in task.campaigns if campaign.least]

    def is_impossible(campaigns: Iterable[Campaign]) -> bool:
        return _is_impossible(
            ScoredProblem(_only(task, campaigns), problem.answers, clock), options
        )

    try:
        if proved and demanding and not is_impossible([]):
            for campaign in list(demanding) if demanding[1:] else ():
                others = [each for each in demanding if each is not campaign]
                if is_impossible(others):
                    demanding = others
            return (_conflict(demanding), *_obstacle(problem))
        return tuple(_obstacle(problem))
    except TimeUp:
        return (_conflict(demanding),) if proved and demanding else ()


def _conflict(campaigns: list[Campaign]) -> str:
    names = [f"'{campaign.name}' (:min {campaign.least})" for campaign in campaigns]
    if len(names) == 1:
        return f"campaign {names[0]} cannot be met"
    return f"campaigns {', '.join(names[:-1])} and {names[-1]} conflict: they cannot all be met"


def _only(task: Task, demanding: Iterable[Campaign]) -> Task:
    names = {campaign.name for campaign in demanding}
    eased = (c if c.name in names else replace(c, least=0) for c in task.campaigns)
    return replace(task, campaigns=tuple(eased))


def _is_impossible(problem: ScoredProblem, options: Options) -> bool:
    engine = None if is_external(options.engine) else options.engine
    for _ in turns(problem, replace(options, algorithm="default", engine=engine)):
        problem.meter.check()
        if problem.best:
            break
    return problem.is_proved and problem.best is None


def _obstacle(problem: ScoredProblem) -> Iterator[str]:
    """What stops a straightforward attempt at the hard requirements."""
    if problem.start is None:
        yield "the initial state breaks a constraint"
        return
    drafter, guide = Drafter(problem), problem.guide
    needed = [
        Activity(candidate)
        for campaign, _ in problem.model.goal_sets
        for candidate in [w for w in guide.candidates if w.campaign == campaign.name][
            : campaign.least
        ]
    ]
    schedule = drafter.schedule(Timing.NEAREST, full=False)
    draft = drafter.draft([*needed, *map(Activity, guide.hard_goals)], schedule)
    for goal in (goal for goal in problem.model.goals if goal.condition is False):
        yield f"the goal {goal.text} is out of reach: " + problem.model.refusals.get(
            goal.text, "nothing makes it true"
        )
        return
    if draft.obstacle and draft.obstacle.condition is False:
        for text in (
            a.candidate.text for a in needed if a.candidate and a.candidate.need.condition is False
        ):
            yield f"{text} is out of reach: " + problem.model.refusals.get(
                text, "nothing makes it true"
            )
            return
    elif draft.obstacle:
        yield f"on the plainest way, {describe(problem, draft.obstacle)}"
    elif unmet := _unmet(problem, draft):
        yield f"the plainest way does not meet {unmet[0]}"


def _unmet(problem: ScoredProblem, draft: Draft) -> list[str]:
    holds = problem.machine.holds
    return [goal.text for goal in problem.model.goals if not holds[goal.condition](*draft.end, ())]
