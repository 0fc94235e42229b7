"""The default policy: follow a plan while it still works, and plan again when it does not."""

from __future__ import annotations

from ..language.extensions import lowered
from ..language.plan import Step
from ..language.plan_files import plan_to_json
from ..plugins.environments import Command, Observation
from .monitor import Monitor
from .observations import sensed, with_objects
from .session import Episode, Outcome, Session, Stop
from .state import Model


class Replanning:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.model = Model(lowered(session.task), session.runtime)

    def begin(self, episode: Episode, seen: Observation) -> None:
        self._episode, self.state = episode, self.model.start
        self._monitor: Monitor | None = None
        self._index = 0
        self._absorb(seen)

    def _absorb(self, seen: Observation) -> None:
        expected = with_objects(self.model.task, self.state, seen)
        self.state = self.model.settled(expected, sensed(self.model.task, expected, seen))
        if surprise := self.state.since(expected):
            self._episode.note("surprise", true=surprise.adds, false=surprise.deletes)

    def advise(self) -> Step | None:
        model = self.model
        index = self._monitor.furthest(self.state) if self._monitor else None
        if index is None:
            self.state = model.pruned(self.state)
            result = self._session.planner.plan(model.task_from(self.state))
            if result.plan is None:
                status = "unsolvable" if result.status == "unsolvable" else "limit"
                raise Stop(status, result.reason or "", result.findings)
            self._episode.plans.append(result.plan)
            self._episode.note("plan", cost=result.cost, **plan_to_json(result.plan))
            self.state, index = model.equipped(self.state, result.plan), 0
            self._steps, self._monitor = result.plan.steps, Monitor(model, result.plan.steps, {})
        return self._steps[index] if index < len(self._steps) else None

    def choose(self) -> Command | None:
        if (step := self.advise()) is None:
            return None
        self._change = self.model.effects(self.state, step)
        return self.model.command(self.state, step, self._change)

    def watch(self, seen: Observation) -> str | None:
        self._absorb(seen)

    def finish(self, outcome: Outcome, seen: Observation) -> None:
        if outcome == "done":
            self.state = self.state.changed(self._change)
        self._absorb(seen)
