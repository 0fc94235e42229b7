"""Plans, acts and replans in belief space.

A plan is followed from the furthest step whose condition the belief meets. The plans stand on a
stack, so that a subclass can refine an abstract step into a plan of its own.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ....language import Plan, Step
from ....language.model import Fact, Task
from ....language.plan_files import plan_to_json
from ....plugins import Command, Observation
from ....seams.executives import Episode, Outcome, Session, Stop
from ....seams.solvers import Result
from ..inference.belief import SLACK, Belief
from ..inference.conditions import Condition, GroundLiteral, junction
from ..inference.dynamics import Dynamics
from ..inference.successors import fingerprint
from ..planning import notes
from ..planning.assumptions import ValueAssumption, value_assumptions
from ..planning.belief_search import BeliefPath, BeliefTransition, find_belief_path
from ..planning.determinise import ASSUMING, FINISH, Determinisation, Levels
from ..planning.diagnosis import findings
from ..planning.regression import GoalRegression, RegressedGoal
from ..planning.search import DeterminisedPlan, DeterminisedSearch
from ..planning.unknown_facts import flag
from .goal_claims import claims
from .tracking import BeliefTracker

_EFFORT = 200_000
_GIVEN_UP = 0.01
"""What evidence has pushed below this probability is no longer assumed."""
_LEEWAY = 0.5
"""A plan stands while its assumptions keep this much of their probability."""
_PATIENCE = 25
_SILENCES = 8


@dataclass
class PlanFrame:
    """The plan of one level of abstraction, and how far it has been followed.

    `floor` is the least probability that the step at `cursor` may rest on.
    """

    levels: Levels | None
    steps: Sequence[Step]
    kernels: Sequence[RegressedGoal]
    states: Sequence[frozenset[Fact]]
    floor: float
    cursor: int = 0


class BeliefExecutive:
    """The executive `flat`. Each of its plans meets the preconditions of every level."""

    is_flat = True

    def __init__(self, session: Session) -> None:
        self._session, self.tracker = session, BeliefTracker(session)
        self._searchers: dict[Dynamics, DeterminisedSearch] = {}
        self._regressors: dict[int, GoalRegression] = {}

    def begin(self, episode: Episode, seen: Observation) -> None:
        """Start an episode from the initial belief, with no plan."""
        self._episode, self._frames = episode, list[PlanFrame]()
        self.tracker.begin(episode, seen)
        self._version, self._why = self.tracker.version, ""
        self._failures, self._missing_readings = Counter[Step](), Counter[Step]()
        self._dropped: dict[str, None] = {}
        self._detour: list[BeliefTransition] = []

    @property
    def _searcher(self) -> DeterminisedSearch:
        session, dynamics = self._session, self.tracker.belief.dynamics
        if dynamics not in self._searchers:
            if len(self._searchers) > 32:
                self._searchers.clear()
                self._regressors.clear()
            self._searchers[dynamics] = DeterminisedSearch(
                Determinisation(dynamics),
                session.options,
                session.meter,
                session.planner.plan,
                _EFFORT,
            )
        return self._searchers[dynamics]

    def discard(self, why: str) -> None:
        """Give up all plans. `why` is the reason that the next plan's record gives."""
        self._frames, self._why = [], why

    def choose(self) -> Command | None:
        """Return the next step for the present belief, planning again if need be."""
        if self._version != self.tracker.version:
            self._version = self.tracker.version
            self.discard("the circumstances have changed")
        if self._detour and fingerprint(self._detour[0].before) == fingerprint(self.tracker.belief):
            return self.act(self._detour.pop(0).step, None)
        if self._detour:
            self._why = "the belief is not the one that was hoped for"
        is_flat, self._detour = self.is_flat, []
        for _ in range(10 * _PATIENCE):
            self._session.meter.check()
            if not self._frames:
                if isinstance(found := self._search(None if is_flat else {}, None), Result):
                    return self._without_plan(found)
                self._adopt(*found)
            frame = self._frames[-1]
            if (index := self._furthest(frame)) is None:
                self._frames.pop()
                continue
            self._move(frame, index)
            if index == len(frame.steps):
                self._frames.pop()
                self._move(self._frames[-1], self._frames[-1].cursor + 1, afresh=True)
            elif frame.steps[index].action == FINISH:
                return self._conclude()
            elif (levels := self._finer(frame, frame.steps[index])) is None:
                return self.act(
                    self._searcher.model.original(frame.steps[index]), frame.steps[index]
                )
            elif not self._refine(frame, levels):
                self.discard(
                    f"{self._searcher.model.original(frame.steps[index])} cannot be refined"
                )
                is_flat = True
        raise Stop("limit", f"no plan could be started: {self._why}")

    def act(self, step: Step, planned: Step | None) -> Command:
        """Return the command for a step. `planned` is its determinised form, if it has one."""
        self._running = step, planned
        return self.tracker.command(step)

    def _conclude(self) -> Command | None:
        belief = self.tracker.belief
        rest = belief.dynamics.wanted(belief.is_sure)
        chance = belief.probability(rest)
        if chance < belief.dynamics.uncertainty.settings.confidence - SLACK:
            return self.unconfirmed(rest, chance)
        self._episode.claims = claims(belief, self.tracker.estimators.has_mean)
        self._episode.note("claim", **self._episode.claims)
        return None

    def unconfirmed(self, goal: Condition, chance: float) -> Command | None:
        """Return a step that may make a doubtful goal surer. Raises `Stop` if there is none."""
        if command := self._search_exact_beliefs(f"the goal has only probability {chance:.3g}"):
            return command
        reason = f"the goal has probability {chance:.3g}, and no step would make it surer"
        raise Stop("limit", reason)

    def _search_exact_beliefs(self, why: str) -> Command | None:
        """The first step of a search of exact beliefs, which sees what thresholds cannot."""
        belief = self.tracker.belief
        sure = belief.dynamics.uncertainty.settings.confidence
        belief_path = find_belief_path(belief, self._session.meter, sure, _GIVEN_UP)
        if not isinstance(belief_path, BeliefPath) or not belief_path.transitions:
            return None
        self.discard("")
        self._note_plan(Plan(tuple(transition.step for transition in belief_path.transitions)), why)
        first, *self._detour = belief_path.transitions
        return self.act(first.step, None)

    def watch(self, seen: Observation) -> str | None:
        """Add what a running step reports to the belief. It interrupts no step."""
        self.tracker.hear(seen)

    def finish(self, outcome: Outcome, seen: Observation) -> None:
        """Update the belief and the plan with the way in which the step ended."""
        (step, planned), before = self._running, self.tracker.belief
        self.tracker.finish(outcome, seen)
        if outcome == "done":
            del self._failures[step]
            self._count_missing_readings(before, step, seen)
            if planned and self._frames:
                frame = self._frames[-1]
                falls = (
                    self._searcher.model.variants[planned.action].falls
                    if self._version == self.tracker.version
                    else {}
                )
                frame.floor *= math.prod(chance for _, chance in falls.values())
                frame.cursor += 1
        elif before.probability(before.dynamics.operator(step).precondition) >= 1 - SLACK:
            self._failures[step] += 1
            if self._failures[step] == _PATIENCE:
                raise Stop("limit", f"{step} failed {_PATIENCE} times in a row: {seen.failed}")

    def _count_missing_readings(self, before: Belief, step: Step, seen: Observation) -> None:
        """A look that never reads anything would be tried for ever."""
        operator = before.dynamics.operator(step)
        due = any(
            s.name == str(step) for s in (*operator.binary_sensors, *operator.gaussian_sensors)
        )
        is_silent = due and not seen.readings and self.tracker.belief.facts == before.facts
        self._missing_readings[step] = self._missing_readings[step] + 1 if is_silent else 0
        if self._missing_readings[step] == _SILENCES:
            hint = f"the environment must give it in Observation.readings, as '{step}'"
            raise Stop("limit", f"{step} gave no reading {_SILENCES} times in a row", [hint])

    def _hoped(self, frame: PlanFrame, index: int) -> list[GroundLiteral]:
        """What the plan assumes at a step, of the facts that are unsure now."""
        belief, kernel, state = self.tracker.belief, frame.kernels[index], frame.states[index]
        unsure = (*belief.factor_of, *belief.dynamics.situation.doubtful)
        asked = (
            f
            for f in unsure
            if GroundLiteral(f) in kernel or GroundLiteral(flag(f), False) in kernel
        )
        return [GroundLiteral(fact, fact in state) for fact in asked if flag(fact) not in state]

    def _move(self, frame: PlanFrame, index: int, *, afresh: bool = False) -> None:
        if afresh or index != frame.cursor:
            if not afresh and index > frame.cursor:
                self._episode.note("resume", **{"from": index + 1})
            frame.cursor = index
            frame.floor = _LEEWAY * self.tracker.belief.probability(
                junction(True, self._hoped(frame, index))
            )

    def _furthest(self, frame: PlanFrame) -> int | None:
        belief, model = self.tracker.belief, self._searcher.model
        hoped = self._hoped(frame, frame.cursor)
        chance = belief.probability(junction(True, hoped))
        is_kept = chance >= frame.floor and chance > 0 and not any(map(self._is_given_up, hoped))
        facts, sure = (
            set(model.facts(belief)),
            belief.dynamics.uncertainty.settings.confidence - SLACK,
        )
        likely = (
            GroundLiteral(f, belief.odds(f) > 0.5)
            for f in belief.factor_of
            if not 1 - sure < belief.odds(f) < sure
        )
        for fact, true in dict([*likely, *hoped * is_kept]).items():
            facts.remove(flag(fact))
            facts.update([fact] * true)
        has_plugins = belief.dynamics.task.has_plugins
        last = len(frame.steps) - (frame is self._frames[0])
        self._why = ""
        # What a plugin wrote is no fact, so no kernel says whether a step is still to be done.
        indices = list(range(frame.cursor if has_plugins else 0, last + 1))
        if has_plugins:
            is_opaque = self._regressor(frame.levels).is_opaque
            stop = next((i for i in indices[:-1] if is_opaque(frame.steps[i])), last)
            indices = [i for i in indices if i <= stop or i == last]
        for index in reversed(indices):
            lacking = [
                each for each in frame.kernels[index] if (each.fact in facts) is not each.true
            ]
            refusal = None if lacking or not has_plugins else self._refusal(frame, index)
            if not lacking and not refusal:
                return index
            if index == frame.cursor:
                self._why = refusal or self._reason(lacking, hoped, chance)
        return None

    def _refusal(self, frame: PlanFrame, index: int) -> str | None:
        core, state = self.tracker.core, self.tracker.state
        if index == len(frame.steps):
            return "it has steps left" if index > frame.cursor else None
        if frame.steps[index].action == FINISH:
            return (
                None
                if core.holds(state, core.task.goal)
                else core.why_false(state, core.task.goal, {})
            )
        step = self._searcher.model.original(frame.steps[index])
        if self._finer(frame, frame.steps[index]) is not None:
            return "it has steps left" if index > frame.cursor else None
        return (why := core.refusal(state, step)) and f"{step} cannot be done: {why}"

    def _reason(
        self, lacking: Sequence[GroundLiteral], hoped: Sequence[GroundLiteral], chance: float
    ) -> str:
        belief = self.tracker.belief
        own, predicates = belief.dynamics.uncertainty, belief.dynamics.task.predicates
        for fact, true in sorted(lacking):
            if fact[0] in predicates and belief.truth(fact) is not None:
                return f"{own.say(fact, true)} is false"
        if hoped:
            weakest = min(hoped, key=belief.probability)
            return f"{own.say(*weakest)} has probability {belief.probability(weakest):.3g}"
        return "the belief is less sure than the plan needs"

    def _is_given_up(self, literal: GroundLiteral) -> bool:
        belief, prior = self.tracker.belief, self.tracker.prior
        if (now := belief.odds(*literal)) >= _GIVEN_UP:
            return False
        return now < _LEEWAY * (prior.odds(*literal) if prior.truth(literal.fact) is None else 1)

    def _plausible(self) -> list[ValueAssumption]:
        belief, found = self.tracker.belief, list[ValueAssumption]()
        for guess in value_assumptions(belief):
            if doubted := next(filter(self._is_given_up, guess.literals), None):
                self._dropped[belief.dynamics.uncertainty.say(*doubted)] = None
            else:
                found.append(guess)
        return found

    def _search(
        self, levels: Levels | None, goal: Sequence[GroundLiteral] | None
    ) -> tuple[PlanFrame, DeterminisedPlan] | Result:
        tracker, searcher = self.tracker, self._searcher
        belief, model, base = tracker.belief, searcher.model, searcher.base(levels)
        self._dropped.clear()
        found_plan = searcher.search(self._started(base), belief, self._plausible(), goal)
        if isinstance(found_plan, Result):
            return found_plan
        tracker.equip(found_plan.plan)
        self._episode.plans.append(found_plan.plan)
        facts = set(model.facts(belief)) - {ASSUMING}
        for guess in found_plan.guesses:
            facts.difference_update(map(flag, guess.variable.facts))
            facts.update(fact for fact, true in guess.literals if true)
        regressor, steps = self._regressor(levels), found_plan.plan.steps
        states = regressor.states(frozenset(facts), steps)
        frame = PlanFrame(levels, steps, regressor.kernels(states, steps, goal or ()), states, 0)
        self._move(frame, 0, afresh=True)
        return frame, found_plan

    def _started(self, base: Task) -> Task:
        """With the values, and the facts about drawn objects, that plugins need."""
        if not base.has_plugins:
            return base
        now = self.tracker.core.task_from(self.tracker.state)
        certified = (fact for fact in now.init if fact[0] in base.certified)
        return replace(
            base,
            values=now.values,
            initial_values=now.initial_values,
            init=(*base.init, *certified),
        )

    def _regressor(self, levels: Levels | None) -> GoalRegression:
        model, base = self._searcher.model, self._searcher.base(levels)
        if id(base) not in self._regressors:
            fixed = {fact[0] for fact in model.static} - base.certified
            self._regressors[id(base)] = GoalRegression(base, model.static, fixed)
        return self._regressors[id(base)]

    def _without_plan(self, failure: Result) -> Command:
        searcher, belief = self._searcher, self.tracker.belief
        if self._dropped and failure.status == "unsolvable":
            bold = searcher.search(
                self._started(searcher.base(None)), belief, value_assumptions(belief)
            )
            if isinstance(bold, DeterminisedPlan):
                needed = {
                    belief.dynamics.uncertainty.say(*e) for g in bold.risks for e in g.literals
                }
                facts = ([fact for fact in self._dropped if fact in needed] or [*self._dropped])[:3]
                unlikely = [f"{fact} is now too unlikely to assume" for fact in facts]
                raise Stop(
                    "unsolvable", "no plan is left that rests on likely assumptions", unlikely
                )
        result = findings(searcher.model, belief, failure, self._session.meter)
        if result.status == "limit" and (command := self._search_exact_beliefs(self._why)):
            return command
        status = "unsolvable" if result.status == "unsolvable" else "limit"
        raise Stop(status, result.reason or "", result.findings)

    def _adopt(self, frame: PlanFrame, found_plan: DeterminisedPlan) -> None:
        steps = (self._searcher.model.original(s) for s in frame.steps if s.action != FINISH)
        self._frames = [frame]
        if frame.steps[1:] or self._why or not self._episode.steps:
            self._note_plan(replace(found_plan.plan, steps=tuple(steps)), self._why)
        self._note_assumptions(found_plan)

    def _note_plan(self, plan: Plan, why: str) -> None:
        self._episode.note("plan", **plan_to_json(plan), **({"reason": why} if why else {}))

    def _note_assumptions(self, found_plan: DeterminisedPlan) -> None:
        for guess in found_plan.risks:
            fields = notes.assumption(self.tracker.belief, guess)
            self._episode.note("assumption", **fields, says=notes.sentence(fields))

    def _finer(self, frame: PlanFrame, step: Step) -> Levels | None:
        """The levels at which an abstract step is refined. No step is abstract here."""
        return None

    def _refine(self, frame: PlanFrame, levels: Levels) -> bool:
        """Push a plan for the frame's next step, and return whether there is one."""
        return False
