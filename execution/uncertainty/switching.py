"""Follows a sequential plan, and switches to a small policy where a precondition is too doubtful
(Hanheide et al., 2012)."""

from __future__ import annotations

from functools import cache

from ...language.formulas import literals, mentioned
from ...language.plan import Step
from ...planning.policies.policy import Policy
from ...planning.policies.solving import PolicyOptions, best_policy
from ...plugins.environments import Command, Observation
from ...validation.beliefs.belief import SLACK
from ...validation.beliefs.conditions import Condition
from ...validation.beliefs.dynamics import Dynamics, Operator
from ..session import Episode, Session
from .abstraction import CONFIRM, REJECT, Abstraction, abstract
from .envelope import Envelope
from .following import advice, step_of

_OPTIONS = PolicyOptions(precision=0.02, beliefs=2000)


class Switching(Envelope):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._operators = cache(_operators)
        self._solved: dict[object, tuple[Abstraction, Policy] | None] = {}

    def begin(self, episode: Episode, seen: Observation) -> None:
        super().begin(episode, seen)
        self._deciding: tuple[Abstraction, Policy] | None = None

    def choose(self) -> Command | None:
        if self._deciding:
            action = self._advice(*self._deciding)
            if action and action.startswith("("):
                return super().act(step_of(action), None)
            self._deciding = None
            self._episode.note("judgement", judgement=action, says=f"judgement: {action or 'none'}")
            if action and action.startswith(REJECT):
                self.discard(f"{action.removeprefix(REJECT).strip()} was rejected")
        return super().choose()

    def _advice(self, abstraction: Abstraction, policy: Policy) -> str | None:
        belief = self.tracker.belief
        if not abstraction.fixed <= belief.facts:
            return None
        _, joint = belief.over(sorted(abstraction.kept))
        return advice(policy, belief.facts - abstraction.fixed, joint.projected(abstraction.kept))

    def act(self, step: Step, planned: Step | None) -> Command:
        belief = self.tracker.belief
        condition = belief.dynamics.operator(step).precondition
        is_doubtful = (
            belief.probability(condition) < belief.dynamics.uncertainty.settings.confidence - SLACK
        )
        return (
            is_doubtful and self._switch(condition, f"the precondition of {step}")
        ) or super().act(step, planned)

    def unconfirmed(self, goal: Condition, chance: float) -> Command | None:
        return self._switch(goal, "the goal") or super().unconfirmed(goal, chance)

    def _switch(self, condition: Condition, what: str) -> Command | None:
        """The policy's first step. `None` if it would judge without sensing."""
        belief = self.tracker.belief
        dynamics = belief.dynamics
        if (
            not dynamics.uncertainty.sensors
            or dynamics.task.streams
            or not (chance := belief.probability(condition)) > 0
        ):
            return None
        _, joint = belief.over(dynamics.conditions.reads(condition))
        key = (
            dynamics,
            condition,
            belief.facts,
            frozenset((w, round(p, 9)) for w, p in joint.worlds.items()),
        )
        if key not in self._solved:
            found = abstract(belief, condition, self._operators(dynamics))
            self._solved[key] = found and (
                found,
                best_policy(found.listed, _OPTIONS, self._session.meter),
            )
        solved = self._solved[key]
        if (
            not solved
            or not (action := self._advice(*solved))
            or action.startswith((CONFIRM, REJECT))
        ):
            return None
        self._deciding, states = solved, len(solved[1].states)
        says = f"{what} has probability {chance:.3g}, so a policy over {states} states decides"
        self._episode.note(
            "switch", probability=chance, states=states, value=solved[1].value, says=says
        )
        return super().act(step_of(action), None)


def _operators(dynamics: Dynamics) -> list[Operator]:
    """Those that a plugin has a say in are left out."""
    attached = {attachment.name for attachment in dynamics.task.attachments}
    free = {
        action.name
        for action in dynamics.task.actions
        if attached.isdisjoint(
            mentioned(dynamics.task, (a.predicate for a, _ in literals(action.precondition)))
        )
    }
    return [dynamics.operator(step) for step in dynamics.steps() if step.action in free]
