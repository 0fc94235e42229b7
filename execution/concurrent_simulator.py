"""Simulates steps that overlap in time, on the simulator's virtual clock."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from random import Random

from ..language.plan import Step
from ..plugins.environments import Command, Observation
from ..validation.evaluator import Binding
from .simulator import Simulator
from .state import outward


@dataclass
class _RunningStep:
    """`events` are those of the script that the step sets off, each with its time."""

    command: Command
    step: Step
    began: Fraction
    end: Fraction
    cost: Fraction
    failed: str | None
    events: list[tuple[Fraction, int, Binding]]


class ConcurrentSimulator(Simulator):
    """The simulator, with the methods through which steps overlap.

    A step needs its precondition when it starts and again when it ends, and takes effect at its
    end. So the steps that succeed, in the order in which they end, can be done one after another.
    """

    def reset(self, rng: Random) -> Observation:
        """Go back to the world's initial state, and report how that differs from the task's."""
        self._running: dict[str, _RunningStep] = {}
        return super().reset(rng)

    def start_step(self, actor: str, command: Command) -> None:
        """Begin a step at the present time."""
        step, now, script = self._step_of(command), self._clock, self._script.events
        change, failed = self._attempt(command, step)
        self._tried.clear()  # What the step needed comes to light when it ends.
        seconds = self._duration(step, change.cost)
        cost = seconds if step.action in self._timed else Fraction(change.cost)
        events = [
            (now + script[index].time, index, binding)
            for index, binding in self._matching("during", step)
            if script[index].time < seconds
        ]
        self._running[actor] = _RunningStep(command, step, now, now + seconds, cost, failed, events)

    def stop_step(self, actor: str) -> Observation:
        """Interrupt a step, which then has no effect and costs its share of the time."""
        running = self._running.pop(actor)
        passed, seconds = self._clock - running.began, running.end - running.began
        part = passed / seconds if seconds and self._model.task.counts_cost else 1
        return Observation(duration=outward(passed), cost=outward(running.cost * part))

    def wait_for_step(self, seconds: float | None) -> tuple[str | None, Observation]:
        """Move the clock to the next end of a step or scripted event, but by at most `seconds`."""
        since, steps = self._clock, self._running.values()
        limits = [] if seconds is None else [since + Fraction(str(seconds))]
        while True:
            times = [*limits, *(each.end for each in steps)]
            times += (time for each in steps for time, _, _ in each.events)
            times += (
                e.time for e in self._script.events if e.kind == "at" and e.time > self._clock
            )
            self._clock = now = min(times)
            for actor, running in self._running.items():
                if running.end == now:
                    return actor, self._finish(self._running.pop(actor))
            fired = []
            for running in steps:
                fired += (self._fire(*event[1:]) for event in running.events if event[0] == now)
                running.events = [event for event in running.events if event[0] != now]
            if any([*fired, self._happen()]) or now in limits:
                return None, replace(self._report(), duration=outward(now - since))

    def _finish(self, running: _RunningStep) -> Observation:
        change, failed = self._attempt(running.command, running.step)
        seen = self._conclude(running.command, running.step, change, running.failed or failed)
        seconds = running.end - running.began
        return replace(seen, duration=outward(seconds), cost=outward(running.cost))
