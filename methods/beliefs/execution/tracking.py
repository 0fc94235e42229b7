"""Keeps the belief of a run up to date with what is done and observed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ....execution.observations import sensed, with_objects
from ....language import InputError, Plan, Step
from ....language.model import Fact
from ....plugins import Command, Observation, PluginError
from ....plugins.errors import blame
from ....seams.blocks import input_error, lowered, suggest
from ....seams.executives import Change, Episode, ExecutionModel, Outcome, Session, Snapshot
from ..inference.belief import Belief
from ..inference.conditions import GroundLiteral, negation
from ..inference.estimators import Estimators
from ..inference.operators import BinarySensor, GaussianSensor, StochasticOperator
from ..inference.prior import moved, prior
from .dynamics_cache import ContextFacts, DynamicsCache


class BeliefTracker:
    """Updates a run's belief with each step and observation.

    `state` has the belief's certain facts, and the objects and values that the core deals in.
    `version` counts the changes of objects, static facts and context, which no earlier plan
    survives.
    """

    def __init__(self, session: Session, context: ContextFacts | None = None) -> None:
        self._session, self._dynamics_cache = session, DynamicsCache(session.task)
        self.core = ExecutionModel(lowered(self._dynamics_cache.task), session.runtime)
        self._first = self._dynamics_cache.context if context is None else context
        self.prior = prior(self._dynamics_cache.dynamics(self.core.start, self._first))
        self.version = 0

    def begin(self, episode: Episode, seen: Observation) -> None:
        """Start an episode from the prior and the first observation."""
        self._episode, self._context = episode, self._first
        self.state, self.belief = self.core.restart(), self.prior
        self.estimators = Estimators(self.prior.dynamics, self._session.runtime)
        self.hear(seen)
        self._note(None, seen)

    def equip(self, plan: Plan) -> None:
        """Take in the objects that were drawn for a plan."""
        if plan.draws:
            self.state = self.core.equipped(self.state, plan)
            self.belief = moved(
                self.belief, self._dynamics_cache.dynamics(self.state, self._context)
            )

    def command(self, step: Step) -> Command:
        """Return the command for a step, which expects the step's likeliest visible effects."""
        belief = self.belief
        dynamics, hidden = belief.dynamics, belief.dynamics.uncertainty.hidden
        operator = dynamics.operator_in(step, lambda: self.core.evaluator(self.state))
        after = belief.done(operator) or belief.changed(operator.rules)
        while fact := next((fact for fact in after.factor_of if fact[0] not in hidden), None):
            after = after.told([GroundLiteral(fact, after.odds(fact) >= 0.5)])
        adds, deletes = (
            frozenset(fact for fact in facts if fact[0] not in hidden)
            for facts in (after.facts - belief.facts, belief.facts - after.facts)
        )
        cost = sum(amount * belief.probability(condition) for condition, amount in operator.costs)
        change = Change(adds, deletes, {write.term: write.value for write in step.writes}, cost)
        self._running = operator, change, self.core.command(self.state, step, change)
        return self._running[2]

    def finish(self, outcome: Outcome, seen: Observation) -> None:
        """Update the belief with how the running step ended and what was observed."""
        (operator, change, command), before = self._running, self.belief
        if outcome == "done":
            self.belief = before.done(operator) or before.changed(operator.rules)
            self.state = self.state.changed(Change(terms=change.terms))
            self._read(operator, seen.readings)
        elif outcome == "failed":
            # A failure that the task has no cause for teaches nothing.
            self.belief = before.given(negation(operator.precondition)) or before
        self.estimators.update(command, seen)
        self.hear(
            seen,
            (before.facts - change.deletes) | change.adds if outcome == "done" else before.facts,
        )
        self._note(before, seen)

    def _read(self, operator: StochasticOperator, readings: Mapping[str, Any]) -> None:
        dynamics = self.belief.dynamics
        sensors = {
            sensor.name: sensor for sensor in (*operator.binary_sensors, *operator.gaussian_sensors)
        }
        for name, value in readings.items():
            if (sensor := sensors.get(reading_name(name))) is None:
                if dynamics.uncertainty.estimators:
                    continue
                hint = suggest(
                    name, sensors, "it gives " + (", ".join(list(sensors)[:3]) or "none")
                )
                raise _broken(PluginError(f"{operator.step} has no reading '{name}'; {hint}"))
            facts = (
                [sensor.term]
                if isinstance(sensor, GaussianSensor)
                else dynamics.conditions.reads(sensor.observes)
            )
            if any(fact[0] in dynamics.uncertainty.estimators for fact in facts):
                continue
            if not is_reading(sensor, value):
                kind = "true or false" if isinstance(sensor, BinarySensor) else "a number"
                raise _broken(
                    PluginError(f"the reading {sensor.name} must be {kind}, not {value!r:.40}")
                )
            if (after := self.belief.read(sensor, value)) is None:
                raise self._impossible(sensor.name, bool(value))
            self.belief = after

    def _impossible(self, name: str, reading: bool) -> InputError:
        heads = (sensor.head for sensor in self._dynamics_cache.own.sensors)
        place = next(head.place for head in heads if head.predicate == name[1:-1].split()[0])
        return input_error(
            f"an impossible observation: {name} read {str(reading).lower()} at step "
            f"{self._episode.steps}, which has probability 0 after all that was seen",
            place,
            f"give it a :false-{'positive' if reading else 'negative'}, or the prior some doubt",
        )

    def hear(self, seen: Observation, expected: frozenset[Fact] | None = None) -> None:
        """Take in facts, values and objects. A visible fact that is left out is as `expected`."""
        dynamics_cache, belief, own = self._dynamics_cache, self.belief, self._dynamics_cache.own
        try:
            state = with_objects(self.core.task, self.state, seen)
            change = sensed(
                self.core.task,
                replace(state, facts=state.facts.union(belief.facts, belief.factor_of)),
                seen,
            )
        except PluginError as error:
            raise _broken(error) from error
        true, false = map(tuple, seen.true), map(tuple, seen.false)
        self._context = dynamics_cache.heard(self._context, true, false, seen.complete)
        expected = belief.facts if expected is None else expected
        told = [
            GroundLiteral(f, true)
            for true, facts in ((True, change.adds), (False, change.deletes))
            for f in sorted(facts)
        ]
        changing = belief.dynamics.changing
        belief = belief.told(literal for literal in told if literal.fact[0] in changing)
        while fact := next((fact for fact in belief.factor_of if fact[0] not in own.hidden), None):
            belief = belief.told([GroundLiteral(fact, fact in expected)])
        news = [
            (f, true)
            for f, true in told
            if f[0] not in own.hidden | own.outside
            and (f in expected or f in belief.dynamics.static) is not true
        ]
        if news:
            self._episode.note(
                "surprise",
                true=[f for f, true in news if true],
                false=[f for f, true in news if not true],
            )
        fixed = (f for f in state.changed(change).facts if f[0] not in changing | own.outside)
        terms = {**state.terms, **change.terms, **self.estimators.values()}
        self.state = dynamics_cache.grown(Snapshot(belief.facts.union(fixed), terms, state.objects))
        if (dynamics := dynamics_cache.dynamics(self.state, self._context)) is not belief.dynamics:
            belief, self.version = moved(belief, dynamics), self.version + 1
        self.belief = self.estimators.applied_to(belief)

    def _note(self, before: Belief | None, seen: Observation) -> None:
        """Records the probabilities and deviations that have changed."""
        belief, say = self.belief, self._dynamics_cache.own.say
        facts = dict.fromkeys((*(before.factor_of if before else ()), *belief.factor_of))
        odds = {
            f: belief.odds(f)
            for f in facts
            if not before or abs(belief.odds(f) - before.odds(f)) > 1e-9
        }
        normals = {
            t: n for t, n in belief.normals.items() if not before or n != before.normals.get(t)
        }
        if not odds and not normals:
            return
        fields: dict[str, Any] = {
            "probabilities": {say(fact): round(p, 6) for fact, p in odds.items()}
        }
        fields["normals"] = {say(t): [n.mean, min(n.deviation, 1e300)] for t, n in normals.items()}
        if before and (seen.readings or seen.failed):
            moves = sorted(
                odds, key=lambda fact: -abs(odds[fact] - before.odds(fact)) - 1e-6 * odds[fact]
            )
            parts = [f"{say(fact)} has probability {odds[fact]:.3g}" for fact in moves[:1]]
            parts += [
                f"{say(term)} has deviation {n.deviation:.3g}"
                for term, n in list(normals.items())[:2]
            ]
            read = [str(v).lower() for v in seen.readings.values() if isinstance(v, bool)]
            fields["says"] = (f"read {', '.join(read[:4])}: " if read else "") + "; ".join(parts)
        self._episode.note("belief", **{key: value for key, value in fields.items() if value})


def reading_name(name: str) -> str:
    """Return a sensor's name in its normal form, such as `(look a)`."""
    return f"({' '.join(name.lower().strip('() ').split())})"


def is_reading(sensor: BinarySensor | GaussianSensor, value: object) -> bool:
    """Return whether the value has the type that the sensor reads."""
    if isinstance(sensor, BinarySensor) or isinstance(value, bool):
        return isinstance(sensor, BinarySensor) and isinstance(value, bool)
    return isinstance(value, int | float) and math.isfinite(value)


def _broken(error: PluginError) -> BaseException:
    return blame(error, "the environment broke its contract", None)
