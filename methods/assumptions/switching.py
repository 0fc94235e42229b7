"""Follows a sequential plan, and switches to a small policy where a precondition is too doubtful
(Hanheide et al., 2012)."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

from ...language import Step
from ...language.formulas import literals, mentioned
from ...plugins import Command, Observation
from ...seams.executives import Episode, Session
from ..beliefs.inference.belief import SLACK
from ..beliefs.inference.conditions import Condition
from ..beliefs.inference.dynamics import Dynamics
from ..beliefs.inference.operators import StochasticOperator
from ..hierarchy.executive import HierarchicalExecutive

if TYPE_CHECKING:
    from .abstraction import SensingPolicy


class SwitchingExecutive(HierarchicalExecutive):
    """The executive `switching`, which is the default for an uncertain task."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._operators = cache(_operators)
        self._solved: dict[object, SensingPolicy | None] = {}

    def begin(self, episode: Episode, seen: Observation) -> None:
        """Start an episode with no policy in charge."""
        super().begin(episode, seen)
        self._deciding: SensingPolicy | None = None

    def choose(self) -> Command | None:
        """Follow the sensing policy while one is in charge, and otherwise the plan."""
        if self._deciding:
            if isinstance(advice := self._deciding.advice(self.tracker.belief), Step):
                return super().act(advice, None)
            self._deciding = None
            self._episode.note("judgement", judgement=advice, says=f"judgement: {advice or 'none'}")
            if rejected := (advice or "").partition(" ")[2]:
                self.discard(f"{rejected} was rejected")
        return super().choose()

    def act(self, step: Step, planned: Step | None) -> Command:
        """Take the step, or first switch to sensing if its precondition is in doubt."""
        belief = self.tracker.belief
        condition = belief.dynamics.operator(step).precondition
        is_doubtful = (
            belief.probability(condition) < belief.dynamics.uncertainty.settings.confidence - SLACK
        )
        return (
            is_doubtful and self._switch(condition, f"the precondition of {step}")
        ) or super().act(step, planned)

    def unconfirmed(self, goal: Condition, chance: float) -> Command | None:
        """Switch to sensing when the plan has ended and the goal is still in doubt."""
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
            from .abstraction import decide  # It needs SciPy, which most runs do not.

            operators = self._operators(dynamics)
            self._solved[key] = decide(belief, condition, operators, self._session.meter)
        decision = self._solved[key]
        if not decision or not isinstance(step := decision.advice(belief), Step):
            return None
        self._deciding, states = decision, len(decision.policy.states)
        says = f"{what} has probability {chance:.3g}, so a policy over {states} states decides"
        self._episode.note(
            "switch", probability=chance, states=states, value=decision.policy.value, says=says
        )
        return super().act(step, None)


def _operators(dynamics: Dynamics) -> list[StochasticOperator]:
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
