"""The beliefs that a step may leave, by what is then seen."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ....language.model import Fact
from .belief import Belief
from .conditions import GroundLiteral
from .operators import BinarySensor, StochasticOperator


class BeliefSuccessor(NamedTuple):
    """A belief after a step, and its probability.

    `shows` has each unsure visible fact and each reading, with the value that it takes.
    """

    belief: Belief
    probability: float = 1
    shows: tuple[tuple[BinarySensor | Fact, bool], ...] = ()


def outcomes(
    belief: Belief, operator: StochasticOperator, hoped: Mapping[str, bool]
) -> Iterator[BeliefSuccessor]:
    """Yield the successors for a step whose precondition holds, the `hoped` readings first."""
    gaussian_sensors = [
        each for each in operator.gaussian_sensors if belief.probability(each.condition)
    ]
    binary_sensors = [
        each for each in operator.binary_sensors if belief.probability(each.condition)
    ]
    hidden, belief = belief.dynamics.uncertainty.hidden, belief.changed(operator.rules)
    for gaussian_sensor in gaussian_sensors:
        belief = belief.read(gaussian_sensor, 0) or belief
    visible = [fact for fact in belief.factor_of if fact[0] not in hidden]
    return _observing(BeliefSuccessor(belief), [*visible, *binary_sensors], hoped)


def _observing(
    so_far: BeliefSuccessor, things: Sequence[BinarySensor | Fact], hoped: Mapping[str, bool]
) -> Iterator[BeliefSuccessor]:
    if not things:
        yield so_far
        return
    belief, thing = so_far.belief, things[0]
    if isinstance(thing, BinarySensor):
        true = belief.probability(thing.observes)
        odds = true * thing.says[True] + (1 - true) * thing.says[False]
        first = hoped.get(thing.name, True)
    else:
        odds = belief.odds(thing)
        first = odds >= 0.5
    for value in (first, not first):
        if isinstance(thing, BinarySensor):
            after = belief.read(thing, value)
        else:
            after = belief.given(GroundLiteral(thing, value))
        if after:
            chance = so_far.probability * (odds if value else 1 - odds)
            longer = BeliefSuccessor(after, chance, (*so_far.shows, (thing, value)))
            yield from _observing(longer, things[1:], hoped)


def fingerprint(belief: Belief) -> Hashable:
    """Return a key that ignores rounding and the means of quantities, which no condition reads."""
    parts = (frozenset((w, f"{p:.9g}") for w, p in part.worlds.items()) for part in belief.parts)
    spreads = ((term, f"{normal.deviation:.9g}") for term, normal in belief.normals.items())
    return belief.facts, frozenset(parts), frozenset(spreads)
