"""Simulates the vehicle under its controller among the traffic, on a virtual clock."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..roadmaps.floor import Floor, Points
from .conflicts import Track
from .controller import CYCLE, Controller, Strategy, Tuning
from .traffic import Mover
from .vehicle import Slope, Vehicle, grades

_RISKY_CYCLES = 5
"""A replan is asked for when so many decisions in a row leave a risk. One alone may be noise."""
_SLOW = 0.15
"""Below this share of the reference speed, the vehicle counts as held up."""


@dataclass(frozen=True)
class Scenario:
    """All that a drive needs but its way. `patience` is the seconds for which it may be held up.

    `noise` has the standard deviations of a sensed position and velocity at the full range.
    A risk over `tolerance` calls for a replan, and a path is safe up to `most_risk`.
    """

    vehicle: Vehicle
    tuning: Tuning
    slopes: Sequence[Slope] = ()
    traffic: Sequence[Mover] = ()
    noise: tuple[float, float] = (0.1, 0.03)
    patience: float = 10
    tolerance: float = 0.1
    most_risk: float = 0.1


class Sample(NamedTuple):
    """The vehicle at one time. `nearest` is the mover that is `clearance` metres from its rim."""

    time: float
    position: complex
    reference: complex
    speed: float
    strategy: Strategy
    clearance: float
    nearest: Mover | None


class Request(NamedTuple):
    """Why the controller asks for a replan, and the obstacle that is the cause."""

    reason: str
    track: Track


class Simulation:
    """One vehicle, which follows the controller's path exactly, within its true limits.

    Give its `controller` a reference, and call `step` for each cycle. `log` has every cycle.
    """

    def __init__(
        self, scenario: Scenario, floor: Floor, rng: np.random.Generator, time: float = 0
    ) -> None:
        self.scenario, self._floor, self._rng = scenario, floor, rng
        self.controller = Controller(scenario.vehicle, scenario.tuning, scenario.slopes, rng)
        self.time, self.speed, self.odometer = time, 0.0, 0.0
        self.log: list[Sample] = []
        self._risky, self._held = 0, deque[float](maxlen=math.ceil(scenario.patience / CYCLE))

    @property
    def position(self) -> complex:
        """Where the vehicle's centre is."""
        return complex(self.controller.path[0])

    def _movers(self) -> Points:
        return np.array([mover.position(self.time) for mover in self.scenario.traffic], complex)

    def sense(self, places: Points) -> list[Track]:
        """Return the movers at these places that are in range, and not behind a wall."""
        shares = np.abs(places - self.position) / self.scenario.tuning.range
        if len(near := np.flatnonzero(shares <= 1)):
            near = near[self._floor.are_clear(self.position, places[near], 0)]
        tracks = []
        for index in near.tolist():
            mover, spreads = (
                self.scenario.traffic[index],
                shares[index] * np.array(self.scenario.noise),
            )
            errors = spreads * (self._rng.normal(size=2) + 1j * self._rng.normal(size=2))
            position, velocity = errors + np.array([places[index], mover.velocity(self.time)])
            tracks.append(Track(mover.name, position, velocity, mover.radius, *spreads))
        return tracks

    def step(self) -> Request | None:
        """Sense, decide and drive for one cycle. Returns any request for a replan."""
        controller, scenario, places = self.controller, self.scenario, self._movers()
        before = places - self.position
        decision = controller.decide(self.speed, self.sense(places))
        grade = grades(scenario.slopes, controller.path[:2])[0]
        speed = scenario.vehicle.next_speed(self.speed, decision.speed, grade, CYCLE)
        controller.advance(metres := (self.speed + speed) / 2 * CYCLE)
        self.time, self.odometer = self.time + CYCLE, self.odometer + metres
        self.speed = speed if len(controller.path) > 1 else 0
        nearest = self._nearest(before, self._movers() - self.position)
        state = self.time, self.position, controller.reference[0], self.speed, decision.strategy
        self.log.append(Sample(*state, *nearest))
        self._risky = self._risky + 1 if decision.risk > scenario.tolerance else 0
        self._held.append(self.speed)
        if (threat := decision.threat) is None:
            return None
        cruise = min(scenario.tuning.speed, controller.vehicle.top_speed)
        if self._risky == _RISKY_CYCLES:
            reason = f"every manoeuvre risks hitting {threat.name} ({decision.risk:.0%} at best)"
        elif len(self._held) == self._held.maxlen and np.mean(self._held) < _SLOW * cruise:
            reason = f"{threat.name} has blocked the way for {scenario.patience:g} s"
        else:
            return None
        self._held.clear()
        return Request(reason, threat)

    def _nearest(self, before: Points, after: Points) -> tuple[float, Mover | None]:
        """The least clearance within the cycle, given the movers' offsets before and after it."""
        if not (traffic := self.scenario.traffic):
            return math.inf, None
        steps = after - before
        shares = (-(before * steps.conj()).real / (np.abs(steps) ** 2 + 1e-300)).clip(0, 1)
        gaps = np.abs(before + shares * steps) - [mover.radius for mover in traffic]
        return float(gaps.min()) - self.scenario.vehicle.radius, traffic[int(gaps.argmin())]
