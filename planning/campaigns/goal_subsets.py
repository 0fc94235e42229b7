"""Chooses which of the campaigns' goals to make hard, by depth-first branch and bound.

So a campaign reaches what the planner for hard goals can, and its goals ask for the samples and the
attachment calls that they need. Goals are added many at a time, and fewer after a failure.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import count
from time import perf_counter
from typing import NamedTuple

from ...language.model import Campaign, Formula, Goals, Task
from ...language.plan import Plan
from ...language.writer import write_formula
from ...validation.verdict import Verdict
from ..attachments.answers import AttachmentCache
from ..limits import Meter, Resumable
from ..loop import PlanningLoop
from ..numeric.lowering import Lowering
from ..numeric.model import NumericModel
from ..result import LeftOut
from .hard_goals import Attempt, HardPlanner

_FIRST_BUDGET, _BUDGET_A_GOAL = 150_000, 15_000
_GROWTH = 3

Choice = frozenset[int]
Scores = tuple[Fraction, ...]


class SoftGoal(NamedTuple):
    """A candidate of a campaign."""

    campaign: Campaign
    formula: Formula
    weight: Fraction
    text: str


def soft_goals(finite: Task, answers: AttachmentCache, meter: Meter) -> list[SoftGoal]:
    """The candidates among the objects of a finite task, from the most wanted."""
    start = Lowering(finite, NumericModel(), answers, meter, None)
    goals = [
        SoftGoal(campaign, formula, weight, write_formula(formula))
        for campaign in finite.campaigns
        if isinstance(campaign.items, Goals)
        for formula, weight in start.candidates(campaign.items)
    ]
    goals.sort(key=lambda g: (-g.campaign.priority, -g.weight * max(g.campaign.utility), -g.weight))
    return goals


class GoalSubsets:
    """The search over choices of goals. `take` is given each plan, and returns its verdict."""

    def __init__(
        self,
        loop: PlanningLoop,
        goals: Sequence[SoftGoal],
        planner: HardPlanner,
        take: Callable[[Plan], Verdict],
    ) -> None:
        self._loop, self._goals, self._planner, self._take = loop, goals, planner, take
        self._priorities = sorted({c.priority for c in loop.task.campaigns}, reverse=True)
        self._solved: list[Choice] = []
        self._failed: dict[Choice, Attempt] = {}
        self._factor, self._gained_at = 1, loop.meter.work
        self._best: Scores | None = None
        self._retried: set[Choice] = set()
        """The failures that are to be tried again with a larger budget."""
        self._passed_over = self._met_a_cut = self.is_attempting = False
        self.is_possible: Callable[[Scores], bool] = lambda _: True
        """False for scores that a bound rules out."""
        self.is_exact = planner.is_exact
        self.is_decided = False
        """Whether it is proved that no choice scores more than the best one."""
        self.ceiling = self._scores(range(len(goals)))
        """The scores with every goal, or `None` if even they miss a `:min`."""

    @property
    def base_failure(self) -> Attempt | None:
        """The attempt at the task's own goal alone, if that failed."""
        return self._failed.get(Choice())

    @property
    def has_plan(self) -> bool:
        """Whether any plan is known, even one that `take` has not passed on."""
        return self._loop.incumbent.plan is not None or self._best is not None

    def turns(self, patience: float) -> Iterator[None]:
        """Make passes with growing budgets. With a plan, end after so much work without gain."""
        meter, idle = self._loop.meter, 0
        for number in count():
            before, gained_at, self._met_a_cut = meter.work, self._gained_at, False
            for _ in self._pass(self._order(keeps_plan=number % 2 == 0)):
                idle = idle + meter.work - before if gained_at == self._gained_at else 0
                if idle > patience and self.has_plan and not self.is_attempting:
                    return
                yield
                before, gained_at = meter.work, self._gained_at
            self._retried = {choice for choice, each in self._failed.items() if each.was_cut}
            if not self._met_a_cut:
                is_sure = all(each.is_refuted or each.was_cut for each in self._failed.values())
                self.is_decided = is_sure and self._planner.is_exact and not self._passed_over
                return
            self._factor *= _GROWTH
            yield

    def _held(self) -> Choice:
        """The goals that the best plan has."""
        scores = self._loop.incumbent.result().campaigns
        items = {(score.name, item.text) for score in scores for item in score.items}
        return Choice(i for i, g in enumerate(self._goals) if (g.campaign.name, g.text) in items)

    def _order(self, *, keeps_plan: bool) -> list[int]:
        """The goals that a `:min` needs come first."""
        held, rank = self._held() if keeps_plan else Choice(), defaultdict[str, int](int)
        needed: set[int] = set()
        for index, (campaign, *_) in enumerate(self._goals):
            rank[campaign.name] += 1
            needed.update([index] * (rank[campaign.name] <= campaign.least))
        useful = (i for i, g in enumerate(self._goals) if g.weight or g.campaign.least)
        return sorted(useful, key=lambda index: (index not in held, index not in needed))

    def _scores(self, choice: Iterable[int]) -> Scores | None:
        """`None` if a campaign has too few."""
        weights: dict[str, list[Fraction]] = defaultdict(list)
        for index in sorted(choice):
            weights[self._goals[index].campaign.name].append(self._goals[index].weight)
            self._loop.meter.work += 4
        scores = dict.fromkeys(self._priorities, Fraction())
        for campaign in (c for c in self._loop.task.campaigns if isinstance(c.items, Goals)):
            if len(own := weights[campaign.name][: campaign.most]) < campaign.least:
                return None
            scores[campaign.priority] += sum(campaign.worth(i) * w for i, w in enumerate(own))
        return tuple(scores.values())

    def _note(self, choice: Choice) -> None:
        """Record that a plan has these goals."""
        if not any(choice <= each for each in self._solved):
            self._solved = [*(each for each in self._solved if not each <= choice), choice]
            if (scores := self._scores(choice)) is not None and (
                self._best is None or scores > self._best
            ):
                self._best, self._gained_at = scores, self._loop.meter.work

    def _is_promising(self, choice: Iterable[int]) -> bool:
        if self._loop.incumbent.plan:
            self._note(self._held())
        hope = self._scores(choice)
        return hope is not None and (self._best is None or hope > self._best)

    def _additions(self, choice: Choice, rest: Sequence[int]) -> Iterator[int]:
        """Those of the `rest` that count, if they are added in order."""
        own: dict[str, list[Fraction]] = defaultdict(list)
        for index in choice:
            own[self._goals[index].campaign.name].append(self._goals[index].weight)
        for index in rest:
            campaign, _, weight, _ = self._goals[index]
            most, weights = _most_that_count(campaign), own[campaign.name]
            if most is None or sum(each >= weight for each in weights) < most:
                weights.append(weight)
                yield index

    def _pass(self, order: list[int]) -> Iterator[None]:
        """Each entry of the stack is some goals, how many of them to keep, and where to go on."""
        place = {index: at for at, index in enumerate(order)}
        stack: list[tuple[list[int], int, int]] = [([], 0, 0)]
        while stack:
            path, kept, first = stack.pop()
            path, stride = path[:kept], len(order)
            if held := self._held() if not first else Choice():
                stride = next((at for at, i in enumerate(order) if i not in held), 0) or stride
            while True:
                yield
                choice = Choice(path)
                rest = [index for index in order[first:] if not self._has_failed(Choice([index]))]
                batch = list(self._additions(choice, rest))[:stride]
                if not (batch and self._is_promising(choice.union(rest))):
                    break
                if (yield from self._works(choice.union(batch))):
                    if self._planner.is_exact:
                        stack += [(path, len(path) + k, place[i] + 1) for k, i in enumerate(batch)]
                    path += batch
                    stride = 4 * len(batch) if first or not held else len(order)
                    first = place[batch[-1]] + 1
                elif not (yield from self._works(Choice())) and self._planner.is_exact:
                    return
                elif batch[1:]:
                    # To a plan that is in hand, one more goal is all that is likely to fit.
                    stride = 1 if choice and choice == self._held() else len(batch) // 2
                else:
                    yield from self._works(Choice(batch))
                    first = place[batch[0]] + 1
        if not self._solved:
            yield from self._works(Choice())

    def _has_failed(self, choice: Choice) -> bool:
        return choice in self._failed and choice not in self._retried

    def _works(self, choice: Choice) -> Resumable[bool]:
        if any(choice <= solved for solved in self._solved):
            return True
        self._loop.meter.work += 20 + len(self._failed)
        rules = (c for c in self._failed if c == choice or not self._failed[c].plan)
        if any(each <= choice and each not in self._retried for each in rules):
            return False
        if (scores := self._scores(choice)) and not self.is_possible(scores):
            self._passed_over = True
            return False
        self.is_attempting = True
        budget = self._factor * (_FIRST_BUDGET + _BUDGET_A_GOAL * len(choice))
        formulas = [self._goals[index].formula for index in sorted(choice)]
        attempt = yield from self._planner.attempt(formulas, budget)
        self.is_attempting, self._retried = False, self._retried - {choice}
        if attempt.plan:
            verdict = self._take(attempt.plan)
            lacks_only_items = scores is None and verdict.step is None
            if verdict.valid or lacks_only_items or self._planner.is_exact:
                self._failed = {c: a for c, a in self._failed.items() if not c <= choice}
                self._note(choice)
                return True
        self._met_a_cut |= attempt.was_cut
        # Only the findings of a single goal are ever told, and they hold on to a whole search.
        self._failed[choice] = attempt._replace(findings=tuple) if len(choice) > 1 else attempt
        return False

    def findings(self) -> tuple[str, ...]:
        """What stood in the way of the task's own goal, or else of the `:min` counts."""
        if self.base_failure:
            return self.base_failure.findings()
        names = [f"'{c.name}'" for c in self._loop.task.campaigns if c.least and self._solved]
        unmet = [f"the :min counts of {' and '.join(names)} were not all met"] if names else []
        alone = (a for c, a in self._failed.items() if len(c) == 1)
        return (*unmet, *next(alone, Attempt(None)).findings())

    def reasons(self) -> dict[tuple[str, str], Callable[[], str]]:
        """For goals that the best plan lacks, by campaign and text, what the attempts showed."""
        held, found = self._held(), dict[tuple[str, str], Callable[[], str]]()
        for index, goal in enumerate(self._goals):
            if index not in held:
                found[goal.campaign.name, goal.text] = lambda i=index: self._reason(i, held)
        return found

    def _reason(self, index: int, held: Choice) -> str:
        if (alone := self._failed.get(Choice([index]))) and not alone.plan:
            lead = (
                "it is out of reach" if alone.is_refuted else "no plan was found even for it alone"
            )
            prefix = f"the goal {self._goals[index].text} is out of reach: "
            told = [each.removeprefix(prefix) for each in alone.findings()]
            told = [each for each in told if not each.endswith("is out of reach")]
            return lead + "".join(f": {each}" for each in told[:1])
        witnesses = [each for each in self._solved if index in each]
        if not witnesses:
            return ""
        lost = [self._goals[i] for i in sorted(min((held - w for w in witnesses), key=len))]
        return lost_to([(goal.campaign.name, goal.text) for goal in lost]) if lost else ""

    def left_out(self) -> tuple[LeftOut, ...]:
        """The goals that the best plan lacks, with what the attempts showed."""
        counts = {score.name: score.count for score in self._loop.incumbent.result().campaigns}
        most = {campaign.name: campaign.most for campaign in self._loop.task.campaigns}
        until, found = perf_counter() + self._loop.meter.seconds_for_reasons, list[LeftOut]()
        for (name, text), recall in self.reasons().items():
            reason = recall() if perf_counter() < until else ""
            if counts[name] == most[name]:
                reason = f"the campaign has its :max of {most[name]}"
            found.append(LeftOut(name, text, reason or "no plan was found that has it too"))
        return tuple(found)


def lost_to(items: Sequence[tuple[str, str]]) -> str:
    """The reason for a goal that a plan has in the place of these items of campaigns."""
    names, texts = (list(dict.fromkeys(column)) for column in zip(*items, strict=True))
    quoted = [f"'{name}'" for name in names]
    return f"it lost to {_listed(quoted)}: it fits in place of {_listed(texts)}"


def _listed(words: Sequence[str]) -> str:
    shown = [*words[:3], f"{len(words) - 3} more"] if words[4:] else words
    return " and ".join(filter(None, (", ".join(shown[:-1]), shown[-1])))


def _most_that_count(campaign: Campaign) -> int | None:
    """Beyond so many items, more add nothing."""
    if campaign.utility[-1]:
        return campaign.most
    paying = max((rank + 1 for rank, each in enumerate(campaign.utility) if each), default=0)
    most = max(paying, campaign.least)
    return most if campaign.most is None else min(most, campaign.most)
