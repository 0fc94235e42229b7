"""Defines the ground steps of an uncertain task, with their effects and sensors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ....language import Step
from ....language.model import (
    Fact,
)
from .conditions import Condition


class GroundChoice(NamedTuple):
    """One draw of a `probabilistic`. The last of the `probabilities` is that of no outcome."""

    name: Fact
    probabilities: tuple[float, ...]


class GaussianShift(NamedTuple):
    """A ground `GaussianEffect`: a normal draw that is added to a term, or `resets` it."""

    term: Fact
    resets: bool
    mean: float
    deviation: float


class GroundEffect(NamedTuple):
    """What happens where `condition` held and each choice came out as `draws` say."""

    condition: Condition
    draws: tuple[tuple[GroundChoice, int], ...]
    adds: frozenset[Fact]
    deletes: frozenset[Fact]
    reward: float = 0.0
    shifts: tuple[GaussianShift, ...] = ()


class BinarySensor(NamedTuple):
    """A ground sensor that reads true or false.

    `says` has the probability of reading true, where `observes` is false and where it holds.
    """

    name: str
    condition: Condition
    observes: Condition
    says: tuple[float, float]

    def likelihood(self, reading: bool, truth: bool) -> float:
        """Return the probability of a reading, given the truth of what is observed."""
        return self.says[truth] if reading else 1 - self.says[truth]


class GaussianSensor(NamedTuple):
    """A ground sensor that reads a real quantity. `noise` is a standard deviation."""

    name: str
    condition: Condition
    term: Fact
    noise: float


@dataclass(frozen=True, eq=False)
class StochasticOperator:
    """A ground step with its effects, costs and sensors.

    `precondition` is what the world asks. Without it, the step fails and changes nothing.
    """

    step: Step
    precondition: Condition
    rules: Sequence[GroundEffect]
    costs: Sequence[tuple[Condition, float]]
    binary_sensors: Sequence[BinarySensor]
    gaussian_sensors: Sequence[GaussianSensor]

    @cached_property
    def conditions(self) -> list[Condition]:
        """Every condition that the step evaluates."""
        own = [self.precondition, *(c for c, _ in self.costs), *(r.condition for r in self.rules)]
        own += (sensor.condition for sensor in (*self.binary_sensors, *self.gaussian_sensors))
        return own + [sensor.observes for sensor in self.binary_sensors]


class EffectOutcome(NamedTuple):
    """One way for a step's choices to come out, and the effects that then apply."""

    probability: float
    rules: Sequence[GroundEffect]
    falls: Mapping[GroundChoice, int]

    def after(self, facts: frozenset[Fact]) -> frozenset[Fact]:
        """Return the facts after the effects. A fact that is both added and deleted is true."""
        kept = facts.difference(*(rule.deletes for rule in self.rules))
        return kept.union(*(rule.adds for rule in self.rules))
