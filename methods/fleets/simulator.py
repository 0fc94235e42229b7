"""Simulates a fleet whose vehicles follow their trajectories, but stand still during a delay."""

from __future__ import annotations

import math
from random import Random
from typing import NamedTuple

from ...language import Step
from ...plugins import Command, Observation
from ...seams.executives import Session, model_of
from .model import ADVANCE, TRAJECTORY, fleet_of


class _Running(NamedTuple):
    step: Step
    began: float
    end: float


class FleetSimulator:
    """The world of `plan run`. It reports whether each step worked, and how long it took."""

    def __init__(self, session: Session) -> None:
        self._fleet = fleet_of(session.world)
        self._model = model_of(session.world, session.world_runtime)

    def reset(self, rng: Random, /) -> None:
        """Go back to the world's initial state."""
        self._state, self._clock, self._running = self._model.restart(), 0.0, dict[str, _Running]()

    def reached(self) -> bool:
        """Return whether the goal holds."""
        return self._model.reaches_goal(self._state)

    def execute(self, command: Command, /) -> Observation:
        """Carry out one step alone."""
        self.start_step("", command)
        return self.wait_for_step(None)[1]

    def start_step(self, actor: str, command: Command) -> None:
        """Begin a step, or one stretch of a drive."""
        step = Step(
            command.action, (*(arg.name for arg in command.args), *map(str, command.amounts))
        )
        seconds = self._fleet.duration_of(step)
        for rows in (value for term, value in command.writes.items() if term[0] == TRAJECTORY):
            seconds = rows[-1][0] - rows[0][0]
        end, busy, counted = self._clock + seconds, self._fleet.vehicles_of(step), self._clock
        for delay in sorted(self._fleet.delays, key=lambda delay: delay.start):
            if delay.vehicle in busy and delay.start < end:
                over = max(delay.start + delay.seconds, counted)
                end, counted = end + over - max(delay.start, counted), over
        self._running[actor] = _Running(step, self._clock, round(end, 6))

    def stop_step(self, actor: str) -> Observation:
        """Interrupt a step, which then has no effect."""
        return Observation(duration=round(self._clock - self._running.pop(actor).began, 6), cost=0)

    def wait_for_step(self, seconds: float | None) -> tuple[str | None, Observation]:
        """Move the clock to the next end of a step, but by at most `seconds`."""
        limit = math.inf if seconds is None else round(self._clock + seconds, 6)
        actor = min(self._running, key=lambda name: self._running[name].end, default=None)
        if actor is None or self._running[actor].end > limit:
            self._clock = limit
            return None, Observation(duration=seconds)
        (step, began, self._clock), failed = self._running.pop(actor), None
        if step.action != ADVANCE and (failed := self._model.refusal(self._state, step)) is None:
            self._state = self._state.changed(self._model.effects(self._state, step))
        return actor, Observation(failed=failed, duration=round(self._clock - began, 6))
