"""The symbolic world with chance: a hidden truth, outcomes that are drawn, and noisy readings."""

from __future__ import annotations

from dataclasses import replace
from random import Random
from typing import Any

from ....execution.simulator import Simulator
from ....language import Step
from ....language.model import Fact
from ....plugins import Command, Observation
from ....seams.blocks import input_error
from ....seams.executives import Change, Session, Snapshot
from ..inference.belief import Belief, PossibleWorld
from ..inference.conditions import Condition, leaves
from ..inference.dynamics import Dynamics, branches
from ..inference.operators import StochasticOperator
from ..inference.prior import assumed, prior
from .dynamics_cache import ContextFacts, DynamicsCache
from .goal_claims import upheld


def _draw(belief: Belief, rng: Random) -> PossibleWorld:
    worlds = (
        rng.choices(list(part.worlds), list(part.worlds.values()))[0] for part in belief.parts
    )
    return belief.facts.union(*worlds) - belief.dynamics.situation.certain


class StochasticSimulator(Simulator):
    """The simulated world of an uncertain task.

    Without a `--world`, the truth is drawn from the prior. With one, nothing is assumed.
    """

    def __init__(self, session: Session, context: ContextFacts | None = None) -> None:
        super().__init__(session)
        self._dynamics_cache = truth = DynamicsCache(session.world)
        own = DynamicsCache(session.task).own
        self._unseen, self._declared = own.hidden | own.outside, self._model.start
        self._first, task = truth.context if context is None else context, truth.task
        if session.world is not session.task:
            task, self._first = (
                replace(task, extensions={truth.own.keyword: replace(truth.own, assumptions=())}),
                truth.context,
            )
        self._prior = prior(Dynamics(task, self._first))
        if values := sorted(own.estimators.keys() & task.value_functions):
            message = f"the symbolic simulator cannot stand in for what estimates '{values[0]}'"
            raise input_error(
                message, None, "name a world with --environment, such as bullet.perception"
            )

    def reset(self, rng: Random) -> Observation:
        """Draw the true initial state from the prior, and report what can be seen of it."""
        self._context, self._readings = self._first, dict[str, Any]()
        self._given = frozenset(fact for fact, true in self._first.items() if true)
        self._real = {term: rng.gauss(*normal) for term, normal in self._prior.normals.items()}
        facts = self._prior.dynamics.static | self._given | _draw(self._prior, rng)
        self._model.start, self._reported = replace(self._declared, facts=facts), None
        return super().reset(rng)

    def _dynamics(self) -> Dynamics:
        """For the world as it is now, which the script may have changed."""
        truth, state = self._dynamics_cache, self._state
        given = frozenset(fact for fact in state.facts if fact[0] in truth.own.outside)
        if given != self._given:
            context = truth.heard(self._context, given - self._given, ())
            self._context = {
                fact: true for fact, true in context.items() if fact in given or not true
            }
            self._given = given
        grown = truth.grown(state)
        dynamics = truth.dynamics(grown, self._context)
        if new := grown.objects.types.keys() - state.objects.types.keys():
            drawn = _draw(assumed(Belief(dynamics, grown.facts), new), self._rng)
            grown = Snapshot(drawn | given, grown.terms, grown.objects)
        self._state = grown
        return dynamics

    def _facts(self, dynamics: Dynamics, conditions: list[Condition]) -> PossibleWorld:
        """The true facts, with a fresh draw of the context."""
        situation = dynamics.situation
        read = (
            fact
            for each in conditions
            if situation.doubtful
            for fact in dynamics.conditions.reads(each)
        )
        worlds = situation.joint(frozenset(fact for fact in read if fact in situation.doubtful))
        return (
            self._state.facts
            | situation.certain
            | self._rng.choices(list(worlds), list(worlds.values()))[0]
        )

    def reached(self) -> bool:
        """Return whether the goal holds in the true state."""
        dynamics, episode = self._dynamics(), self._session.episode
        goal = dynamics.goal
        if episode and episode.claims:
            goal = upheld(dynamics, episode.claims, self._real.get)
        return dynamics.conditions.holds(goal, self._facts(dynamics, [goal]).__contains__)

    def _catch_up(self, command: Command) -> None:
        """A step may use what was drawn for any level's plan."""
        for plan in self._session.episode.plans if self._session.episode else ():
            self._state = self._model.equipped(self._state, plan)
            self._told = self._model.equipped(self._told, plan)
        super()._catch_up(command)

    def _attempt(self, command: Command, step: Step) -> tuple[Change, str | None]:
        dynamics = self._dynamics()
        operator = dynamics.operator_in(step, lambda: self._model.evaluator(self._state))
        holds = dynamics.conditions.holds
        facts = self._facts(dynamics, operator.conditions)
        cost = sum(
            amount for condition, amount in operator.costs if holds(condition, facts.__contains__)
        )
        if not holds(operator.precondition, facts.__contains__):
            wrong = (
                each
                for each in leaves(operator.precondition)
                if not holds(each, facts.__contains__)
            )
            seen = next(
                (
                    each
                    for each in wrong
                    if each.fact[0] not in self._unseen
                    and each.fact[0] not in dynamics.task.derived
                ),
                None,
            )
            # Naming a hidden fact would tell the executive what only its sensors may.
            return (
                Change(cost=cost),
                f"{dynamics.uncertainty.say(*seen)} is false"
                if seen
                else "a hidden condition is false",
            )
        if dynamics.task.has_plugins and (why := self._model.refusal(self._state, step)):
            return Change(cost=cost), why
        ways = branches(
            [rule for rule in operator.rules if holds(rule.condition, facts.__contains__)]
        )
        branch = self._rng.choices(ways, [way.probability for way in ways])[0]
        after, real = branch.after(facts), dict(self._real)
        for term, resets, mean, deviation in (
            shift for rule in branch.rules for shift in rule.shifts
        ):
            real[term] = (0 if resets else self._value(real, term)) + self._rng.gauss(
                mean, deviation
            )
        self._pending = real, self._sense(dynamics, operator, facts, after, real)
        return Change(
            after - facts, facts - after, {write.term: write.value for write in step.writes}, cost
        ), None

    def _value(self, real: dict[Fact, float], term: Fact) -> float:
        if term not in real:
            hint = f"add (= ({' '.join(term)}) (normal MEAN DEVIATION)) to :init"
            raise input_error(f"the simulator needs a value for ({' '.join(term)})", None, hint)
        return real[term]

    def _sense(
        self,
        dynamics: Dynamics,
        operator: StochasticOperator,
        before: PossibleWorld,
        after: PossibleWorld,
        real: dict[Fact, float],
    ) -> dict[str, Any]:
        holds, rng = dynamics.conditions.holds, self._rng
        return {
            sensor.name: rng.random() < sensor.says[holds(sensor.observes, after.__contains__)]
            for sensor in operator.binary_sensors
            if holds(sensor.condition, before.__contains__)
        } | {
            sensor.name: rng.gauss(self._value(real, sensor.term), sensor.noise)
            for sensor in operator.gaussian_sensors
            if holds(sensor.condition, before.__contains__)
        }

    def _is_visible(self, fact: Fact) -> bool:
        return fact[0] not in self._unseen and super()._is_visible(fact)

    def _report(self, done: Command | None = None) -> Observation:
        self._dynamics()
        seen = super()._report(done)
        if done:
            self._real, readings = self._pending
            seen = replace(seen, readings=readings)
        if self._context != self._reported and (outside := self._dynamics_cache.own.outside):
            self._reported = self._context
            true, false = (
                [f for f, v in self._context.items() if v is sign] for sign in (True, False)
            )
            seen = replace(
                seen,
                true=[*seen.true, *true],
                false=[*seen.false, *false],
                complete=sorted(outside),
            )
        return seen
