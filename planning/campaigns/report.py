"""Says why an item was left out, by trying to fit it in; and why there is no plan."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from random import Random

from ...language.model import Campaign, Task
from ...language.writer import write_number
from ..engines.choose import is_external
from ..limits import Meter, TimeUp
from ..numeric.terms import (
    AttachmentTest,
    Condition,
    Lit,
    NumericTest,
    Some,
    parts_of,
    slots_in,
    walk,
)
from ..options import Options
from ..result import LeftOut
from .achievers import GoalCandidate, PeriodicActivity
from .drafts import Draft, Drafter
from .neighbourhood import Neighbourhood
from .portfolio import turns
from .problem import ScoredProblem
from .schedule_builder import Activity, Timing, UnmetCondition, activity_for

_SECONDS = 2.5
_PLACES_TRIED = 4
_UNEXAMINED = "there was no time to find out why"


def left_out(
    problem: ScoredProblem, known: object = None, *, is_complete: bool = True
) -> tuple[LeftOut, ...]:
    """The items that a problem's best plan lacks, with reasons. It takes a few seconds at most."""
    if not problem.task.campaigns or problem.best is None:
        return ()
    return tuple(_Examiner(problem).run())


class _Examiner:
    def __init__(self, problem: ScoredProblem) -> None:
        assert problem.best
        self._problem, self._best, self._clock = (
            problem,
            problem.best,
            Meter(_SECONDS / (1 + 2 * problem.meter.expired)),
        )
        self._end = problem.states(problem.best.moves)[-1]
        self._drafter = Drafter(problem)
        self._neighbourhood = Neighbourhood(
            self._drafter, Random(0), len(problem.best.value), patience=0
        )
        self._base: Draft | None = None

    def run(self) -> Iterator[LeftOut]:
        guide = self._problem.guide
        for candidate in guide.candidates:
            if candidate.campaign and not candidate.need.holds(*self._end, ()):
                yield LeftOut(candidate.campaign, candidate.text, self._reason(candidate))
        for periodic in guide.periodics:
            first, last = (
                self._end[1][periodic.cadence.count] + 1,
                periodic.cadence.campaign.most or 0,
            )
            if first <= last:
                items = f"item {first}" if first == last else f"items {first} to {last}"
                yield LeftOut(periodic.cadence.campaign.name, items, self._reason(periodic))

    def _reason(self, item: GoalCandidate | PeriodicActivity) -> str:
        try:
            self._clock.check()
            if self._base is None:
                moves = self._best.moves[len(self._problem.done) :]
                drafts = [self._drafter.loosely(moves, t) for t in (Timing.NEAREST, Timing.EXACT)]
                whole = [d for d in drafts if not d.short and not d.obstacle]
                self._base = (
                    max(whole, key=lambda d: d.value) if whole else self._drafter.literally(moves)
                )
            if isinstance(item, GoalCandidate):
                return self._goal(item, self._base)
            return self._item(item, self._base)
        except TimeUp:
            return _UNEXAMINED

    def _goal(self, candidate: GoalCandidate, base: Draft) -> str:
        problem, condition = self._problem, candidate.need.condition
        if condition is False or (
            isinstance(condition, Lit) and not problem.guide.routes.can_change(condition)
        ):
            return problem.model.refusals.get(candidate.text, "no action can achieve it")
        campaign, goals = next(
            each for each in problem.model.goal_sets if each[0].name == candidate.campaign
        )
        if campaign.most is not None:
            weight = next(goal.weight for goal in goals if goal.text == candidate.text)
            heavier = (goal.condition for goal in goals if goal.weight >= weight)
            if (
                sum(bool(problem.machine.holds[c](*self._end, ())) for c in heavier)
                >= campaign.most
            ):
                return f"the campaign has its :max of {campaign.most}"
        activity = activity_for(candidate)
        detours = self._neighbourhood.detours(base, activity)
        places = sorted(range(len(detours)), key=detours.__getitem__)
        places = places if len(places) <= 3 * _PLACES_TRIED else places[:_PLACES_TRIED]
        drafts = [self._neighbourhood.spliced(base, at, at, [activity]) for at in places]
        fitted = [d for d in drafts if any(each is activity for each in d.activities)]
        return self._verdict(drafts, fitted, base)

    def _item(self, periodic: PeriodicActivity, base: Draft) -> str:
        if not periodic.cadence.operators:
            return "no step of that action ever applies"
        count, last = base.end[1][periodic.cadence.count], len(base.activities)
        drafts = [
            self._neighbourhood.rescheduled(
                base, periodic.number, (Timing.NEAREST,) * (count + 1), 0
            )
        ]
        drafts += [self._neighbourhood.spliced(base, last, last, [Activity(periodic=periodic)])]
        fitted = [draft for draft in drafts if draft.end[1][periodic.cadence.count] > count]
        return self._verdict(drafts, fitted, base)

    def _verdict(self, drafts: list[Draft], fitted: list[Draft], base: Draft) -> str:
        """The `fitted` drafts are those that have the item."""
        problem = self._problem
        if clear := [d for d in fitted if not d.obstacle and not d.short]:
            draft = max(clear, key=lambda each: each.value)
            if draft.value > self._best.value:
                return "it may fit, but the search stopped first"
            before, after = (problem.objective.scores(each.end) for each in (base, draft))
            if losers := [f"'{name}'" for name in before if after[name] < before[name]]:
                return f"it would lower the score of {' and '.join(losers)}"
            return "it would add cost and no score"
        obstacles = [draft.obstacle for draft in fitted or drafts if draft.obstacle]
        if not obstacles:
            unmet = [text for draft in fitted or drafts for text in _unmet(problem, draft)]
            return f"it would break {unmet[0]}" if unmet else "it would break a constraint"
        short = _shortages(fitted) or _shortages(drafts)
        kinds = Counter(frozenset(slots_in(o.condition)) for o in short or obstacles)
        alike = [
            o for o in short or obstacles if slots_in(o.condition) == kinds.most_common(1)[0][0]
        ]
        return describe(problem, min(alike, key=lambda obstacle: _shortfall(problem, obstacle)))


def _shortages(drafts: list[Draft]) -> list[UnmetCondition]:
    obstacles = (draft.obstacle for draft in drafts if draft.obstacle)
    return [
        o for o in obstacles if isinstance(o.condition, NumericTest) and o.condition.operator != "="
    ]


def _shortfall(problem: ScoredProblem, obstacle: UnmetCondition) -> float:
    condition, _, state, amounts = obstacle
    if not isinstance(condition, NumericTest):
        return 0
    return abs(problem.machine.value[condition.amount](*state, amounts))


def _unmet(problem: ScoredProblem, draft: Draft) -> list[str]:
    holds = problem.machine.holds
    return [goal.text for goal in problem.model.goals if not holds[goal.condition](*draft.end, ())]


def describe(problem: ScoredProblem, obstacle: UnmetCondition) -> str:
    """A phrase that says what a step or the goal lacks, and by how much."""
    model, (condition, operator, state, amounts) = problem.model, obstacle
    who = str(operator) if operator else "the goal"
    false = [p for p in parts_of(condition) if not problem.machine.holds[p](*state, amounts)]
    match part := next(iter(false), condition):
        case NumericTest(amount, comparison):
            slots = slots_in(amount)
            for cadence in (each for each in model.cadences if slots & {each.last, each.count}):
                limit = ":max" if cadence.count in slots else ":between"
                return f"{who} would break the {limit} of campaign '{cadence.campaign.name}'"
            busiest = sorted(
                slots, key=lambda i: (-sum(i in o.updates for o in model.operators), i)
            )
            name, *others = [f"({' '.join(model.slots[index])})" for index in busiest] or ["room"]
            names = name + f", given {' and '.join(others)}" * bool(others)
            by = write_number(round(_shortfall(problem, obstacle._replace(condition=part)), 6))
            if comparison == "=":
                return f"the wrong {names}: {who} would be {by} off"
            return f"not enough {names}: {who} would be {by} short"
        case Some():
            if not (options := ", ".join(list(_leaves(problem, part))[:3])):
                slots = (f"({' '.join(model.slots[index])})" for index in sorted(slots_in(part)))
                return f"{who} needs other values of {' or '.join(slots)}"
            return f"{who} needs one of {options}, which is out of reach"
        case _:
            return f"{who} needs {next(_leaves(problem, part), 'something')}, which is out of reach"


def _leaves(problem: ScoredProblem, condition: Condition) -> Iterator[str]:
    model = problem.model
    for node in walk(condition):
        if isinstance(node, Lit | AttachmentTest):
            call = model.calls[node.call] if isinstance(node, AttachmentTest) else None
            words = model.atoms[node.atom] if isinstance(node, Lit) else ()
            text = f"({' '.join((call.attachment.name, *call.args) if call else words)})"
            yield text if node.positive else f"(not {text})"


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
    if draft.obstacle:
        yield f"on the plainest way, {describe(problem, draft.obstacle)}"
    elif unmet := _unmet(problem, draft):
        yield f"the plainest way does not meet {unmet[0]}"
