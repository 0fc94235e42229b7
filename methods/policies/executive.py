"""Follows a policy for the whole task, and changes it with the context (Zhang and Stone, 2017)."""

from __future__ import annotations

from collections import defaultdict
from functools import lru_cache

import numpy as np

from ...language import InputError, Step
from ...language.errors import Position
from ...language.model import TRUE
from ...plugins import Command, Observation
from ...seams.blocks import input_error
from ...seams.executives import Episode, Outcome, Session, Stop
from ..beliefs.execution.dynamics_cache import ContextFacts
from ..beliefs.execution.tracking import BeliefTracker
from ..beliefs.inference.belief import SLACK, Belief, BeliefFactor, PossibleWorld, join
from ..beliefs.inference.conditions import Condition, leaves
from ..beliefs.model import uncertainty_of, with_uncertainty
from .enumeration import WAIT, state_name
from .policy import Policy, read_policy
from .solving import PolicyOptions, best_policy
from .tasks import DECLARE, confidence, declarations, digest, enumerate_task

_REMEMBERED = 64


def step_of(action: str) -> Step:
    """Return the step that a policy's action names, such as `(go a b)`."""
    name, *args = action[1:-1].split() or [""]
    return Step(name, tuple(args))


def advice(policy: Policy, certain: PossibleWorld, unsure: BeliefFactor) -> str | None:
    """Return the policy's action for a belief, or `None` if it does not know the states."""
    weights = np.zeros(len(policy.states))
    for world, probability in unsure.worlds.items():
        if (number := policy.numbers.get(state_name(certain | world))) is None:
            return None
        weights[number] = probability
    return policy.action(weights)


def _unfit(path: str, why: str) -> InputError:
    hint = "make one with 'plan policy DOMAIN PROBLEM -o FILE'"
    return input_error(f"this policy {why}", Position(path, 1, 1, ""), hint)


def saved(session: Session, path: str) -> tuple[Policy, ContextFacts]:
    """Read a policy and the context that it was made for. It must fit the session's task."""
    policy, task = read_policy(path), with_uncertainty(session.task)
    if (domain := policy.about.get("domain")) != task.domain_name:
        origin = f"domain {domain!r:.60}" if domain else "a .pomdp file"
        raise _unfit(path, f"is for {origin}, not '{task.domain_name}'")
    if policy.about.get("digest") != digest(task):
        raise _unfit(path, "was made before the domain, the goal, a fixed fact or a number changed")
    arities = {action.name: len(action.parameters) for action in task.actions}
    for step in (step_of(name) for name in policy.actions if not name.startswith((WAIT, DECLARE))):
        if arities.get(step.action) != len(step.args) or not task.objects.keys() >= set(step.args):
            raise _unfit(path, f"has the step {step}, which the task lacks")
    context = {}
    for entry in rows if isinstance(rows := policy.about.get("context"), list) else [None]:
        match entry:
            case [[str(name), *args], bool(true)] if (
                name in uncertainty_of(task).outside
                and len(args) == len(task.predicates[name])
                and all(isinstance(arg, str) and arg in task.objects for arg in args)
            ):
                context[name, *args] = true
            case _:
                raise _unfit(path, "has a context that does not fit the task's")
    return policy, context


class PolicyExecutive:
    """The executive `optimal`, which follows a policy for the whole task.

    Policies are kept by what the context makes of the model, so each is solved once.
    """

    def __init__(self, session: Session, path: str | None = None) -> None:
        self._session, self._policies = session, defaultdict[object, list[Policy]](list)
        policy, context = saved(session, path) if path else (None, None)
        self._tracker, self.initial_context = BeliefTracker(session, context), context
        self._declarations = lru_cache(_REMEMBERED)(declarations)
        self._discount = policy.discount if policy else None
        if path and policy:
            if _advice(policy, self._tracker.prior) is None:
                raise _unfit(path, "does not know the state in which the problem starts")
            self._policies[_key(self._tracker.prior)].append(policy)

    def begin(self, episode: Episode, seen: Observation) -> None:
        """Start an episode from the initial belief."""
        self._episode = episode
        self._followed: tuple[Policy, Belief] | None = None
        self._tracker.begin(episode, seen)

    def is_at_goal(self) -> bool:
        """Return whether the belief is sure enough of the goal."""
        belief = self._tracker.belief
        if claims := self._declarations(belief.dynamics):
            best = max(map(belief.probability, claims.values()))
            return best >= confidence(belief.dynamics) - SLACK
        return belief.probability(belief.dynamics.goal) >= 1 - SLACK

    def choose(self) -> Command | None:
        """Return the policy's step for the present belief, or `None` at the goal."""
        belief = self._tracker.belief
        has_goal, claims = belief.dynamics.task.goal != TRUE, self._declarations(belief.dynamics)
        if has_goal and not claims and self.is_at_goal():
            return None
        action = self._next(belief)
        if action == WAIT and has_goal:
            raise Stop("unsolvable", "no step is possible any more")
        if action.startswith(DECLARE):
            self._declare(belief, action, claims.get(action, False))
        elif action != WAIT:
            return self._tracker.command(step_of(action))
        return None

    def _declare(self, belief: Belief, action: str, claim: Condition) -> None:
        if (chance := belief.probability(claim)) < confidence(belief.dynamics) - SLACK:
            raise Stop("limit", f"the policy gives up where the goal has probability {chance:.3g}")
        literals = [[list(fact), true] for fact, true in leaves(claim)]
        self._episode.claims = {"literals": literals, "means": [], "probability": chance}
        what = action.removeprefix(DECLARE).removeprefix(" with ") or "that the goal holds"
        says = f"it concludes {what}, with probability {chance:.3g}"
        self._episode.note("claim", **self._episode.claims, says=says)

    def _next(self, belief: Belief) -> str:
        known = self._policies[_key(belief)]
        for policy in reversed(known):
            if action := _advice(policy, belief):
                self._follow(policy, belief, is_cached=True)
                return action
        options = PolicyOptions(seed=self._session.options.seed)
        listed, _ = enumerate_task(belief, self._discount)
        known.append(policy := best_policy(listed, options, self._session.meter))
        self._follow(policy, belief, is_cached=False)
        action = _advice(policy, belief)
        assert action, "a policy covers its own start"
        return action

    def _follow(self, policy: Policy, belief: Belief, *, is_cached: bool) -> None:
        before, self._followed = self._followed, (policy, belief)
        if before and before[0] is policy:
            return
        says = f"a {'known' if is_cached else 'new'} policy is followed"
        if before and _key(before[1]) == _key(belief):
            says = f"the policy does not know this state, so {says}"
        elif before:
            is_context = before[1].dynamics.context != belief.dynamics.context
            says = f"the {'context' if is_context else 'world'} has changed, so {says}"
        self._episode.note("policy", states=len(policy.states), cached=is_cached, says=says)

    def watch(self, seen: Observation) -> str | None:
        """Add what a running step reports to the belief. It interrupts no step."""
        self._tracker.hear(seen)

    def finish(self, outcome: Outcome, seen: Observation) -> None:
        """Update the belief with the way in which the step ended."""
        self._tracker.finish(outcome, seen)


class SavedPolicyExecutive(PolicyExecutive):
    """Starts with the policy in the file that `--policy` names, and in that policy's context."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.options.policy)


def _advice(policy: Policy, belief: Belief) -> str | None:
    return advice(policy, belief.facts - belief.dynamics.situation.certain, join(belief.parts))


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
