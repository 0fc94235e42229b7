"""The executive `retime`, and the hooks that make it the default for a task with a fleet."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import TYPE_CHECKING

from ...plugins import Command, Environment, Observation
from ...seams.executives import (
    ConcurrentExecutive,
    Dispatch,
    Episode,
    Outcome,
    RunHooks,
    Session,
    Stop,
    model_of,
    observe,
)
from .loading import site_of
from .model import ADVANCE, TRAJECTORY, fleet_of
from .solver import plan_mission

if TYPE_CHECKING:
    from .retiming import Stretch

_NOTED_DELAY = 0.05


class FleetHooks(RunHooks):
    """Gives a run with a fleet its executive and its simulator."""

    default_executive = "retime"

    def simulator(self, session: Session) -> Environment:
        """Return a world in which vehicles follow their trajectories, but for the delays."""
        from .simulator import FleetSimulator

        return FleetSimulator(session)


class RetimingExecutive(ConcurrentExecutive):
    """Plans once, and sends each vehicle along its path as far as the others allow."""

    def __init__(self, session: Session) -> None:
        self._session, self._fleet = session, fleet_of(session.task)
        self._model = model_of(session.task, session.runtime)

    def begin(self, episode: Episode, seen: Observation) -> None:
        """Plan and schedule from the state that is seen."""
        session, started, _ = self._session, time.perf_counter(), site_of(self._fleet)
        from .retiming import Retiming

        self._episode, self._state = episode, observe(self._model, self._model.restart(), seen)
        task = replace(self._model.task_from(self._state), extensions=session.task.extensions)
        result, mission = plan_mission(task, session.meter, session.solve)
        plan = episode.adopt(result, time.perf_counter() - started)
        assert mission
        self._state, self._retiming = self._model.equipped(self._state, plan), Retiming(mission)

    def dispatch(self) -> Dispatch:
        """Start each stretch that is due. Raises `Stop` at the end if a deadline was missed."""
        retiming = self._retiming
        due = retiming.start_due(self._episode.time)
        wake_at = retiming.next_start()
        if not retiming.running and wake_at is None and (missed := retiming.missed_deadlines()):
            raise Stop("limit", "a deadline was missed", missed)
        return Dispatch(
            {actor: self._command(each) for actor, each in due.items()}, wake_at=wake_at
        )

    def _is_last(self, stretch: Stretch) -> bool:
        return stretch.last == len(self._retiming.mission.points[stretch.step]) - 1

    def _command(self, stretch: Stretch) -> Command:
        mission, state = self._retiming.mission, self._state
        step = mission.steps[stretch.step]
        if why := self._model.refusal(state, step):
            raise Stop("limit", f"{step} cannot be taken: {why}")
        command = self._model.command(state, step, self._model.effects(state, step))
        if drive := self._fleet.drive_of(step):
            own = {(TRAJECTORY, drive.vehicle): mission.trajectory(*stretch)}
            if not self._is_last(stretch):
                vehicle = command.args[step.args.index(drive.vehicle)]
                return Command(ADVANCE, (vehicle,), writes=own, cost=0, before=command.before)
            command = replace(command, writes={**command.writes, **own})
        return command

    def watch(self, seen: Observation) -> None:
        """Correct the state by an observation."""
        self._state = observe(self._model, self._state, seen)

    def finish(self, actor: str, outcome: Outcome, seen: Observation) -> None:
        """Move the times on if the stretch was late. Raises `Stop` if it failed."""
        retiming = self._retiming
        stretch = retiming.running[actor]
        step = retiming.mission.steps[stretch.step]
        if outcome != "done":
            raise Stop("limit", f"{step} {outcome}: {seen.failed}")
        if self._is_last(stretch):
            self._state = self._state.changed(self._model.effects(self._state, step))
        self.watch(seen)
        if (late := retiming.finish(actor, self._episode.time)) >= _NOTED_DELAY:
            says = f"{actor} is {late:g} s late, and the fleet will be done at {retiming.end:g} s"
            says = "; ".join([says, *retiming.missed_deadlines()[:1]])
            self._episode.note("retime", actor=actor, late=late, end=retiming.end, says=says)
