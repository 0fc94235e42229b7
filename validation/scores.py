"""Works out what a plan is worth: its campaigns' scores, its violations and its metric."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ..language.formulas import substitute
from ..language.model import (
    AT_END,
    IS_VIOLATED,
    TOTAL_COST,
    TOTAL_TIME,
    TRUE,
    Action,
    Campaign,
    Constraint,
    FunctionTerm,
    Goals,
    Period,
    Task,
)
from ..language.plan import Step
from ..language.scope import count
from ..language.writer import write_constraint, write_formula, write_number
from .evaluator import Binding, StateEvaluator
from .numbers import Number, Undefined
from .trajectory import first_breach


@dataclass(frozen=True, slots=True)
class CampaignItem:
    """One thing that a campaign counts: a goal that holds at the end, or a periodic step.

    For a step, `step` is its number from 1, and `gap` is the change in the campaign's measure since
    the one before.
    """

    text: str
    score: Fraction
    step: int | None = None
    gap: Fraction | None = None


@dataclass(frozen=True, slots=True)
class CampaignScore:
    """How a plan does in one campaign: the `count` of its items, and their total `score`."""

    name: str
    count: int
    score: Fraction
    priority: Fraction = Fraction(1)
    items: tuple[CampaignItem, ...] = field(default=(), repr=False)


class ObjectiveViolation(Exception):
    """Raised when a campaign or a hard constraint is not met, or the metric has no value.

    `step` is the number of the step at fault, if there is one.
    """

    def __init__(self, reason: str, step: int | None = None) -> None:
        super().__init__(reason)
        self.step = step


class _Watched:
    """One binding of a constraint, with the truth of its conditions so far."""

    def __init__(self, constraint: Constraint, binding: Binding) -> None:
        self.constraint, self.binding = constraint, binding
        self.truths: list[list[bool]] = [[] for _ in constraint.conditions]

    def look(self, evaluator: StateEvaluator) -> None:
        for condition, truths in zip(self.constraint.conditions, self.truths, strict=True):
            truths.append(evaluator.holds(condition, self.binding))

    def breach(self) -> int | None:
        return first_breach(self.constraint.kind, self.constraint.times, self.truths)

    def __str__(self) -> str:
        conditions = tuple(substitute(each, self.binding) for each in self.constraint.conditions)
        return write_constraint(replace(self.constraint, conditions=conditions, variables=()))


class Scorer:
    """Follows a replay to work out the plan's campaign scores, violations and metric.

    Call `start`, then `before_step` and `after_step` around each step, and last `finish`. Each
    reads the evaluator's current state, and may raise `ObjectiveViolation`.
    """

    def __init__(self, task: Task, evaluator: StateEvaluator) -> None:
        self._task, self._evaluator = task, evaluator
        self._steps, self._time = 0, Fraction()
        self._violations: Counter[str] = Counter()
        self._hard: list[_Watched] = []
        self._soft: list[tuple[str, list[_Watched]]] = []
        self._throughout: list[_Watched] = []
        self._candidates: dict[str, list[tuple[Fraction, int, Binding]]] = {}
        self._periodic = [(c, c.items) for c in task.campaigns if isinstance(c.items, Period)]
        self._marks: dict[str, Fraction] = {}
        self._items: dict[str, list[CampaignItem]] = {
            campaign.name: [] for campaign in task.campaigns
        }

    def start(self) -> None:
        """Look at the initial state, which fixes each campaign's candidates and their weights."""
        task, evaluator = self._task, self._evaluator
        self._hard = self._watched(task.constraints, {})
        self._soft = [
            (preference.name, self._watched(preference.constraints, binding))
            for preference in task.preferences
            for binding in evaluator.solutions(preference.variables, TRUE, True, {})
        ]
        self._throughout = [each for each in self._all() if each.constraint.kind != AT_END]
        for campaign in task.campaigns:
            if isinstance(items := campaign.items, Goals):
                self._candidates[campaign.name] = list(self._weighed(items))
            else:
                since = items.since
                self._marks[campaign.name] = self._of(campaign, items) if since is None else since
        for watched in self._throughout:
            watched.look(evaluator)

    def _watched(self, constraints: tuple[Constraint, ...], binding: Binding) -> list[_Watched]:
        return [
            _Watched(constraint, each)
            for constraint in constraints
            for each in self._evaluator.solutions(constraint.variables, TRUE, True, binding)
        ]

    def _all(self) -> list[_Watched]:
        return [*self._hard, *(each for _, group in self._soft for each in group)]

    def _weighed(self, goals: Goals) -> Iterator[tuple[Fraction, int, Binding]]:
        """A goal whose weight is undefined or negative is no candidate."""
        for binding in self._evaluator.solutions(goals.variables, goals.where, True, {}):
            try:
                weight = Fraction(self._evaluator.numbers.value(goals.weight, binding))
            except Undefined:
                continue
            if weight >= 0:
                yield from ((weight, index, binding) for index in range(len(goals.goals)))

    def _of(self, campaign: Campaign, period: Period) -> Fraction:
        if self._task.duratives and period.of == FunctionTerm(TOTAL_TIME):
            return self._time
        try:
            return Fraction(self._evaluator.numbers.value(period.of, {}))
        except Undefined as why:
            raise ObjectiveViolation(
                f"campaign '{campaign.name}' cannot be measured: {why}"
            ) from None

    def before_step(self, action: Action, binding: Binding, step: Step) -> None:
        """Count the preferences that a step violates, and the periodic campaigns that it serves."""
        self._steps += 1
        for name, variables, (wish,) in action.preferences:
            breaking = self._evaluator.solutions(variables, wish.conditions[0], False, binding)
            self._violations[name] += sum(1 for _ in breaking)
        for campaign, period in self._periodic:
            if period.matches(step.action, step.args):
                self._mark(campaign, period, step)

    def _mark(self, campaign: Campaign, period: Period, step: Step) -> None:
        name, now = campaign.name, self._of(campaign, period)
        items, gap = self._items[name], now - self._marks[name]
        if len(items) == campaign.most:
            raise ObjectiveViolation(
                f"campaign '{name}' allows at most {count(len(items), 'item')}"
            )
        if period.between and not period.between[0] <= gap <= period.between[1]:
            low, high = map(write_number, period.between)
            raise ObjectiveViolation(
                f"campaign '{name}' needs a gap between {low} and {high}, not {write_number(gap)}"
            )
        fit = max(Fraction(), 1 - abs(gap - period.every) / period.every)
        items.append(CampaignItem(str(step), campaign.worth(len(items)) * fit, self._steps, gap))
        self._marks[name] = now

    def after_step(self) -> None:
        """Record whether each constraint's conditions hold in the new state."""
        for watched in self._throughout:
            watched.look(self._evaluator)

    def finish(self) -> tuple[Number, tuple[CampaignScore, ...], dict[str, int]]:
        """Return the plan's cost, its campaign scores, and the violations of each preference."""
        for watched in self._all():
            if watched.constraint.kind == AT_END:
                watched.look(self._evaluator)
        breaches = [(at, each) for each in self._hard if (at := each.breach()) is not None]
        if breaches:
            at, first = min(breaches, key=lambda breach: breach[0])
            step = at if 0 < at < len(first.truths[0]) else None
            raise ObjectiveViolation(
                f"the constraint {first} is broken" + " at the start" * (not at), step
            )
        for name, group in self._soft:
            self._violations[name] += any(each.breach() is not None for each in group)
        scores = self.campaign_scores()
        return self.metric(Fraction(self._steps)), scores, dict(+self._violations)

    def before_start(self, step: Step, number: int, time: Fraction) -> None:
        """Count the periodic campaigns that a step with a time serves. `number` counts from 1."""
        self._steps, self._time = number, time
        for campaign, period in self._periodic:
            if period.matches(step.action, step.args):
                self._mark(campaign, period, step)

    def campaign_scores(self) -> tuple[CampaignScore, ...]:
        """Return each campaign's score for a plan that ends in this state."""
        return tuple(map(self._score, self._task.campaigns))

    def _score(self, campaign: Campaign) -> CampaignScore:
        items = self._items[campaign.name]
        if isinstance(campaign.items, Goals):
            goals = campaign.items.goals
            held = [
                (weight, write_formula(substitute(goals[index], binding)))
                for weight, index, binding in self._candidates[campaign.name]
                if self._evaluator.holds(goals[index], binding)
            ]
            kept = sorted(held, key=lambda goal: -goal[0])[: campaign.most]
            items = [CampaignItem(text, campaign.worth(i) * w) for i, (w, text) in enumerate(kept)]
        if len(items) < campaign.least:
            needs = count(campaign.least, "item")
            raise ObjectiveViolation(
                f"campaign '{campaign.name}' needs {needs}, and has {len(items)}"
            )
        score = sum((item.score for item in items), Fraction())
        return CampaignScore(campaign.name, len(items), score, campaign.priority, tuple(items))

    def metric(self, total_time: Fraction) -> Number:
        """Return the cost of a plan that ends in this state, having taken `total_time`."""
        task, numbers = self._task, self._evaluator.numbers
        if task.metric is None:
            return numbers.values[(TOTAL_COST,)] if task.minimizes_cost else total_time
        is_unused = (TOTAL_TIME,) not in numbers.values and task.is_temporal
        if TOTAL_TIME not in task.functions or is_unused:
            numbers.values[(TOTAL_TIME,)] = total_time
        for holder in (task, *task.actions):
            for name, *_ in holder.preferences:
                numbers.values[IS_VIOLATED, name] = Fraction(self._violations[name])
        try:
            return numbers.value(task.metric.amount, {})
        except Undefined as why:
            raise ObjectiveViolation(f"the metric has no value: {why}") from None
