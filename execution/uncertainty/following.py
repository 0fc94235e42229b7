"""Follows a policy for the whole task, and changes it with the context (Zhang and Stone, 2017)."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ...language.errors import Position, input_error
from ...language.model import TRUE
from ...language.plan import Step
from ...language.source import Source
from ...planning.policies.enumeration import WAIT, state_name
from ...planning.policies.policy import Policy, read_policy
from ...planning.policies.solving import (
    DECLARE,
    PolicyOptions,
    best_policy,
    enumerate_task,
    is_hidden,
)
from ...plugins.environments import Command, Observation
from ...validation.beliefs.belief import Belief, Part, World, join
from ..session import Episode, Outcome, Session, Stop
from .circumstances import Context
from .tracking import Tracker


def step_of(action: str) -> Step:
    name, *args = action[1:-1].split() or [""]
    return Step(name, tuple(args))


def advice(policy: Policy, certain: World, unsure: Part) -> str | None:
    """`None` if the policy does not know the belief's states."""
    weights = np.zeros(len(policy.states))
    for world, probability in unsure.worlds.items():
        if (number := policy.numbers.get(state_name(certain | world))) is None:
            return None
        weights[number] = probability
    return None if (action := policy.choose(weights)) is None else policy.actions[action]


def saved(session: Session, path: str) -> tuple[Policy, Context]:
    """A policy that fits the task, and the context that it was made for."""
    policy, task, where = read_policy(Source.read(path)), session.task, Position(path, 1, 1, "")
    hint = "make one with 'plan policy DOMAIN PROBLEM -o FILE'"
    if (domain := policy.about.get("domain")) != task.domain_name:
        origin = f"domain '{domain}'" if domain else "a .pomdp file"
        raise input_error(f"this policy is for {origin}, not '{task.domain_name}'", where, hint)
    arities = {action.name: len(action.parameters) for action in task.actions}
    for step in map(step_of, set(policy.actions) - {WAIT, DECLARE}):
        if arities.get(step.action) != len(step.args) or not task.objects.keys() >= set(step.args):
            raise input_error(f"this policy has the step {step}, which the task lacks", where, hint)
    try:
        context = {
            tuple(map(str.lower, fact)): bool(true)
            for fact, true in policy.about.get("context", ())
        }
    except (TypeError, ValueError):
        raise input_error(
            "this policy is damaged: its context is not a list of facts", where, hint
        ) from None
    return policy, context


class Following:
    """Policies are kept by what the context makes of the model, so each is solved once."""

    def __init__(self, session: Session, path: str | None = None) -> None:
        self._session, self._policies = session, defaultdict[object, list[Policy]](list)
        policy, context = saved(session, path) if path else (None, None)
        self._tracker = Tracker(session, context)
        if policy:
            if self._advice(policy, self._tracker.prior) is None:
                message = "this policy does not know the state in which the problem starts"
                raise input_error(
                    message, Position(str(path), 1, 1, ""), "it was made for another problem"
                )
            self._policies[_key(self._tracker.prior)].append(policy)

    def begin(self, episode: Episode, seen: Observation) -> None:
        self._episode, self._current = episode, None
        self._tracker.begin(episode, seen)

    def _advice(self, policy: Policy, belief: Belief) -> str | None:
        return advice(policy, belief.facts - belief.dynamics.situation.certain, join(belief.parts))

    def choose(self) -> Command | None:
        belief = self._tracker.belief
        dynamics = belief.dynamics
        if (
            dynamics.task.goal != TRUE
            and not is_hidden(belief, dynamics.goal)
            and belief.probability(dynamics.goal) == 1
        ):
            return None
        known = self._policies[_key(belief)]
        policy, action = next(
            ((p, a) for p in known if (a := self._advice(p, belief))), (None, None)
        )
        if not (is_cached := policy is not None):
            policy = best_policy(
                enumerate_task(belief),
                PolicyOptions(seed=self._session.options.seed),
                self._session.meter,
            )
            known.append(policy)
            action = self._advice(policy, belief)
        assert policy and action
        if policy is not self._current:
            why = "the context has changed, so " if self._current else ""
            says = f"{why}a {'known' if is_cached else 'new'} policy of value {policy.value:.4g} is followed"
            self._current = policy
            self._episode.note(
                "policy", value=policy.value, states=len(policy.states), cached=is_cached, says=says
            )
        if action == WAIT:
            raise Stop("unsolvable", "no step is possible any more")
        return None if action == DECLARE else self._tracker.command(step_of(action))

    def watch(self, seen: Observation) -> str | None:
        self._tracker.hear(seen)

    def finish(self, outcome: Outcome, seen: Observation) -> None:
        self._tracker.finish(outcome, seen)


def _key(belief: Belief) -> object:
    """Only the outside facts that some action or the goal asks about count."""
    dynamics = belief.dynamics
    task, situation = dynamics.task, dynamics.situation
    odds = {**dict.fromkeys(situation.certain, 1.0), **situation.doubtful}
    return (
        dynamics.static,
        tuple(task.numbers.items()),
        frozenset(each for each in odds.items() if each[0][0] in dynamics.asked),
    )
