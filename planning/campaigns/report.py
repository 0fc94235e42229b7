"""Says why each item was left out of a plan.

A cause is named only once it is confirmed. A resource is, by a plan that has the item and all the
others when the limits on that resource are lifted. A rival is, by a valid plan that has the item in
its place. That an item is out of reach needs a proof. Where the effort allows none of these, the
report tells what happened at the one place where the item was tried.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from ...language.formulas import conjoin
from ...language.model import TRUE, Campaign, Formula, Task
from ..attachments.optimism import optimistic
from ..diagnosis import diagnose_classical
from ..limits import Meter, TimeUp
from ..numeric.machine import Move, State
from ..numeric.terms import Lit
from ..options import Options
from ..result import LeftOut
from .achievers import GoalCandidate
from .goal_subsets import lost_to, soft_goals
from .hard_goals import loosened, without_numbers
from .insertions import Insertions, Item
from .obstacles import describe
from .portfolio import turns
from .problem import ScoredProblem
from .proof import by_steps, is_small
from .resource_limits import Limits, lifted, limits_of
from .schedule_builder import UnmetCondition

_LEAST_WORK, _SHARE_OF_SEARCH = 300_000, 0.25
_MOST_RIVALS = 5
_NO_ACTION = "no action can achieve it"
_WORK_A_SEARCH = 30_000
_MOST_OPERATORS, _MOST_MOVES = 6000, 400
"""A larger task is not ground again, nor a longer plan rebuilt."""


@dataclass
class _Finding:
    """What is known of one item. A `verdict` is the whole reason."""

    campaign: Campaign
    text: str
    item: Item
    verdict: str = ""
    resource: str = ""
    rival: str = ""
    clash: str = ""
    was_tried: bool = False
    is_unreachable: bool = False
    """Whether even the task without numbers and deletes, of the draws so far, never has it."""

    @property
    def tried(self) -> str:
        return f"where it was tried, {self.clash}" if self.clash else ""

    def reason(self) -> str:
        confirmed = self.verdict or "; ".join(filter(None, (self.resource, self.rival)))
        unknown = (
            "no cause was confirmed" if self.was_tried else "there was no time to find out why"
        )
        return confirmed or self.tried or unknown


def left_out(
    problem: ScoredProblem,
    known: Mapping[tuple[str, str], Callable[[], str]] | None = None,
    *,
    is_complete: bool = True,
) -> tuple[LeftOut, ...]:
    """The items that a problem's best plan lacks, with reasons. It takes a few seconds at most.

    `known` has what attempts at hard goals showed. Unless the problem `is_complete`, further draws
    may give it more objects.
    """
    if not (problem.task.campaigns and problem.best and problem.meter.seconds_for_reasons):
        return ()
    findings = _Examiner(problem, known or {}, is_complete).run()
    return tuple(LeftOut(each.campaign.name, each.text, each.reason()) for each in findings)


class _Examiner:
    def __init__(
        self,
        problem: ScoredProblem,
        known: Mapping[tuple[str, str], Callable[[], str]],
        is_complete: bool,
    ) -> None:
        assert problem.best
        self._problem, self._best, self._known = problem, problem.best, known
        self._so_far = "" if is_complete else "with the values drawn so far, "
        self._clock = Meter(problem.meter.seconds_for_reasons / (1 + problem.meter.expired))
        self._most_work = _LEAST_WORK + (1 + _SHARE_OF_SEARCH) * problem.meter.work
        problem.answers.use(problem.task)
        self._plan = Insertions(problem, problem.best.moves)
        self._lifted: dict[Limits, Insertions | None] = {}

    def run(self) -> list[_Finding]:
        """Each stage has every item before the next begins, so the cheap ones reach them all."""
        problem, findings = self._problem, list(self._missing())
        stages = [self._try_once, self._recall]
        if len(problem.model.operators) <= _MOST_OPERATORS and len(self._best.moves) <= _MOST_MOVES:
            stages += [self._insert, self._find_resource, self._find_rival]
            stages += [self._search] * is_small(problem)
        with suppress(TimeUp):
            for stage in stages:
                for finding in findings:
                    self._clock.check()
                    is_spent = problem.meter.work + self._clock.work > self._most_work
                    if not finding.verdict and not (is_spent and stage in stages[2:]):
                        with suppress(TimeUp):  # No plugin is called past the run's own limit.
                            stage(finding)
            for finding in (finding for finding in findings if finding.is_unreachable):
                self._clock.check()
                self._trace(finding)
        return findings

    def _missing(self) -> Iterator[_Finding]:
        problem, end = self._problem, self._plan.end
        guide, model = problem.guide, problem.model
        candidates = {(each.campaign, each.text): each for each in guide.candidates}
        for campaign, goals in model.goal_sets:
            held = [g for g in goals if problem.machine.holds[g.condition](*end, ())]
            texts, most = {goal.text for goal in held}, campaign.most
            for text, condition, weight in (goal for goal in goals if goal.text not in texts):
                finding = _Finding(campaign, text, candidates[campaign.name, text])
                if condition is False or (
                    isinstance(condition, Lit) and not guide.routes.can_change(condition)
                ):
                    why = model.refusals.get(text, _NO_ACTION)
                    finding.verdict = f"{self._so_far}it is out of reach: {why}"
                    finding.is_unreachable = True
                elif most is not None and sum(each.weight >= weight for each in held) >= most:
                    finding.verdict = f"the campaign has its :max of {most}"
                yield finding
        for periodic in guide.periodics:
            cadence = periodic.cadence
            first, last = end[1][cadence.count] + 1, cadence.campaign.most or 0
            if first <= last:
                text = f"item {first}" if first == last else f"items {first} to {last}"
                never = f"{self._so_far}no step of that action ever applies"
                yield _Finding(cadence.campaign, text, periodic, "" if cadence.operators else never)

    def _try_once(self, finding: _Finding) -> None:
        if isinstance(finding.item, GoalCandidate):
            finding.clash = self._plan.clash(finding.item) or ""
        finding.was_tried = True

    def _recall(self, finding: _Finding) -> None:
        """Take in what the attempts at hard goals showed."""
        recall = self._known.get((finding.campaign.name, finding.text))
        told = recall() if recall else ""
        if told.startswith("it lost"):
            finding.rival = told
        elif told.startswith("it is out of reach") or (self._so_far and ": " in told):
            finding.verdict = told

    def _trace(self, finding: _Finding) -> None:
        """Follow a goal that no action achieves back to the fact that is lacking."""
        task, lead = self._problem.task, f"the goal {finding.text} is out of reach: "
        if self._so_far:
            self._recall(finding)
        if finding.verdict.endswith(_NO_ACTION) and is_small(self._problem):
            goal = loosened(self._formulas[finding.text])
            plain = optimistic(replace(without_numbers(task), goal=goal))
            for told in (each for each in diagnose_classical(plain) if each.startswith(lead)):
                finding.verdict = finding.verdict.replace(_NO_ACTION, told.removeprefix(lead))

    def _insert(self, finding: _Finding) -> None:
        for draft in self._plan.plans_with(finding.item, drops=False):
            self._compare(finding, self._problem, draft.end)
            if finding.verdict:
                return

    def _find_rival(self, finding: _Finding) -> None:
        for draft in () if finding.rival else self._plan.plans_with(finding.item, drops=True):
            self._compare(finding, self._problem, draft.end)
            return

    def _items(self, problem: ScoredProblem, end: State) -> dict[tuple[str, str], None]:
        """What a plan has, by campaign and text. A periodic item is told by its number."""
        holds, model = problem.machine.holds, problem.model
        found = [
            (campaign.name, goal.text)
            for campaign, goals in model.goal_sets
            for goal in goals
            if holds[goal.condition](*end, ())
        ]
        for cadence in model.cadences:
            numbers = range(1, end[1][cadence.count] + 1)
            found += [(cadence.campaign.name, f"item {number}") for number in numbers]
        return dict.fromkeys(found)

    @cached_property
    def _held(self) -> dict[tuple[str, str], None]:
        return self._items(self._problem, self._plan.end)

    def _compare(self, finding: _Finding, problem: ScoredProblem, end: State) -> None:
        """Learn from a valid plan that has the item, and ends in this state."""
        value, best = problem.objective.judge(end)[1], self._best.value
        before, after = (
            self._problem.objective.scores(self._plan.end),
            problem.objective.scores(end),
        )
        own = self._items(problem, end)
        lost = [item for item in self._held if item not in own]
        lowered = " and ".join(f"'{name}'" for name in before if after[name] < before[name])
        if value[:-1] > best[:-1]:
            finding.verdict = "it fits, but the search stopped first"
        elif len(lost) > _MOST_RIVALS and not is_small(problem):
            return  # That plan is too unlike the best one to tell anything.
        elif lost:
            told = lost_to(lost)
            finding.rival = min(finding.rival or told, told, key=len)
        elif lowered:
            finding.rival = f"it lost to {lowered}, whose score it would lower"
        else:
            finding.verdict = "it would add " + (
                "cost and no score" if value < best else "no score"
            )

    @cached_property
    def _resources(self) -> list[Limits]:
        """Each limit on a resource, and then all of them."""
        limits = limits_of(self._problem.task)
        return [Limits([each]) for each in limits] + [Limits(limits)] * (len(limits) > 1)

    def _variant(self, task: Task) -> ScoredProblem:
        """Another task with the same actions, in which the same steps are done."""
        problem, other = self._problem, ScoredProblem(task, self._problem.answers, self._clock)
        self._clock.work += 100 * len(other.model.operators)
        steps = problem.plan(problem.done).steps
        other.take_as_done([move for s in steps if (move := other.move(s, keeps_writes=True))])
        return other

    def _carried(
        self, source: ScoredProblem, moves: Sequence[Move], to: ScoredProblem
    ) -> list[Move]:
        steps = source.plan(moves).steps[len(source.done) :]
        return [*to.done, *(move for step in steps if (move := to.move(step)))]

    def _without_limits(self, names: Limits) -> Insertions | None:
        if names not in self._lifted:
            other = self._variant(lifted(self._problem.task, names))
            moves = self._carried(self._problem, self._best.moves, other)
            applies = len(other.states(moves)) > len(self._best.moves)
            self._lifted[names] = Insertions(other, moves) if applies else None
        return self._lifted[names]

    def _find_resource(self, finding: _Finding) -> None:
        """The resource that the first try ran out of is asked first."""
        for names in sorted(
            self._resources, key=lambda each: f"({min(each)[0]}" not in finding.clash
        ):
            if (len(names) > 1 and finding.resource) or not (plan := self._without_limits(names)):
                continue
            other = plan.problem
            for draft in plan.plans_with(_same_item(other, finding), drops=False):
                if self._items(other, draft.end).keys() >= self._held.keys():
                    finding.resource = self._shortage(other, draft.moves, names)
                    break
            if finding.resource and len(names) == 1:
                return

    def _shortage(self, other: ScoredProblem, moves: Sequence[Move], names: Limits) -> str:
        """Where a plan that is valid without the limits on these functions fails with them."""
        problem = self._problem
        own = self._carried(other, moves, problem)
        states, goals = problem.states(own), problem.model.goals
        if len(names) > 1 or len(own) < len(moves):
            return "not enough " + _listed(names)
        if len(states) <= len(own):
            operator, amounts = own[len(states) - 1]
            obstacle = UnmetCondition(operator.precondition, operator, states[-1], amounts)
            return describe(problem, obstacle)
        unmet = (g for g in goals if not problem.machine.holds[g.condition](*states[-1], ()))
        goal = next(unmet, None)
        return (
            describe(problem, UnmetCondition(goal.condition, None, states[-1], ())) if goal else ""
        )

    def _search(self, finding: _Finding) -> None:
        """Solve the task with the item made hard, which gives a rival or a proof."""
        if finding.rival:
            return
        task = self._problem.task
        forced = self._variant(self._with_item(task, finding))
        self._clock.finish(
            self._clock.at_most(_WORK_A_SEARCH, turns(forced, Options(), proves=False))
        )
        if forced.best:
            self._compare(finding, forced, forced.states(forced.best.moves)[-1])
            return
        if not forced.is_proved:
            return
        eased = replace(task, campaigns=tuple(replace(each, least=0) for each in task.campaigns))
        alone = self._with_item(replace(eased, goal=TRUE), finding)
        if self._has_plan(alone) is False:
            lead, task = "it is out of reach", alone
        elif task != eased and self._has_plan(self._with_item(eased, finding)):
            names = (f"'{each.name}'" for each in task.campaigns if each.least)
            lead, task = f"it cannot be had with the :min of {' and '.join(names)}", forced.task
        else:
            lead, task = "it cannot be had with the :goal", forced.task
        helps = (names for names in self._resources if self._has_plan(lifted(task, names)))
        lacking = _listed(next(helps, Limits()))
        cause = finding.resource or (f"not enough {lacking}" if lacking else finding.tried)
        finding.verdict = self._so_far + lead + f": {cause}" * bool(cause)

    def _has_plan(self, task: Task) -> bool | None:
        """`None` if the search could not tell."""
        other = self._variant(task)
        if other.start:
            search = by_steps(other)
            for _ in self._clock.at_most(_WORK_A_SEARCH, search):
                self._clock.check()
                if other.best:
                    break
        return True if other.best else False if other.is_proved else None

    @cached_property
    def _formulas(self) -> dict[str, Formula]:
        problem = self._problem
        return {g.text: g.formula for g in soft_goals(problem.task, problem.answers, self._clock)}

    def _with_item(self, task: Task, finding: _Finding) -> Task:
        if isinstance(item := finding.item, GoalCandidate):
            return replace(task, goal=conjoin([task.goal, self._formulas[finding.text]]))
        least, name = self._plan.end[1][item.cadence.count] + 1, finding.campaign.name
        campaigns = (replace(c, least=least) if c.name == name else c for c in task.campaigns)
        return replace(task, campaigns=tuple(campaigns))


def _same_item(problem: ScoredProblem, finding: _Finding) -> Item:
    guide, name = problem.guide, finding.campaign.name
    if isinstance(finding.item, GoalCandidate):
        return next(c for c in guide.candidates if (c.campaign, c.text) == (name, finding.text))
    return guide.periodics[finding.item.number]


def _listed(limits: Limits) -> str:
    return " and ".join(f"({name})" for name in sorted({name for name, _ in limits}))
