"""An exact belief: certain facts, independent factors that list their worlds, and Gaussians.

Factors are joined only when a step or an observation ties them, and come apart again when it can be
seen that they are independent.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from ....language.model import Fact
from ..forms import Believe, Within
from ..virtual_objects import ground
from .conditions import Binding, Condition, GroundLiteral, parts_of
from .dynamics import Dynamics, branches, term_of, too_large
from .operators import BinarySensor, GaussianSensor, GroundEffect, StochasticOperator
from .situation import Worlds

Item = TypeVar("Item")
PossibleWorld = frozenset[Fact]

MOST_WORLDS = 50_000
SLACK = 1e-9
"""Rounding must not keep a probability from a threshold that it meets exactly."""


class Gaussian(NamedTuple):
    """A normal distribution. The default stands for a quantity of which nothing is known."""

    mean: float = 0.0
    deviation: float = math.inf

    def mass_within(self, distance: float) -> float:
        """Return the probability that the value lies within `distance` of the mean."""
        return math.erf(distance / (self.deviation * math.sqrt(2))) if self.deviation else 1.0

    def measured(self, reading: float, noise: float) -> Gaussian:
        """Return the posterior after a reading whose noise has that standard deviation."""
        if not self.deviation:
            return self
        gain = 1 / (1 + (noise / self.deviation) ** 2)
        return Gaussian(self.mean + gain * (reading - self.mean), noise * math.sqrt(gain))


@dataclass(frozen=True, eq=False)
class BeliefFactor:
    """A distribution over some facts that is independent of all other facts.

    `facts` come in the order in which they were drawn. A world holds those that are true.
    """

    facts: tuple[Fact, ...]
    worlds: Worlds

    @cached_property
    def odds(self) -> dict[Fact, float]:
        """The probability of each fact."""
        found = dict.fromkeys(self.facts, 0.0)
        for world, probability in self.worlds.items():
            for fact in world:
                found[fact] += probability
        return found

    def projected(self, facts: Iterable[Fact]) -> BeliefFactor:
        """Return the marginal distribution of some of the facts."""
        kept, worlds = frozenset(facts), defaultdict[PossibleWorld, float](float)
        for world, probability in self.worlds.items():
            worlds[world & kept] += probability
        return BeliefFactor(tuple(fact for fact in self.facts if fact in kept), dict(worlds))


def join(parts: Sequence[BeliefFactor]) -> BeliefFactor:
    """Return the product of independent factors. Raises `InputError` if it is too large."""
    if len(parts) == 1:
        return parts[0]
    facts = tuple(fact for part in parts for fact in part.facts)
    require_small(math.prod(len(part.worlds) for part in parts), facts)
    worlds: Worlds = {frozenset(): 1.0}
    for part in parts:
        worlds = {a | b: p * q for a, p in worlds.items() for b, q in part.worlds.items()}
    return BeliefFactor(facts, worlds)


def require_small(worlds: int, facts: Sequence[Fact]) -> None:
    """Raise `InputError` if the facts have more joint worlds than can be listed."""
    if worlds > MOST_WORLDS:
        some = ", ".join(f"({' '.join(fact)})" for fact in facts[:3])
        raise too_large(
            f"{len(facts)} facts depend on each other, in over {MOST_WORLDS:,} ways",
            f"they include {some}; leave out those that the task does not need",
        )


def clusters(items: Iterable[Item], keys: Callable[[Item], Iterable[Hashable]]) -> list[list[Item]]:
    """Return the items, grouped so that no two groups share a key."""
    groups: list[tuple[set[Hashable], list[Item]]] = []
    for item in items:
        own, members, apart = set(keys(item)), list[Item](), []
        for group in groups:
            if own.isdisjoint(group[0]):
                apart.append(group)
            else:
                members += group[1]
                own |= group[0]
        groups = [*apart, (own, [*members, item])]
    return [members for _, members in groups]


@dataclass(frozen=True)
class Belief:
    """A distribution over states: the certainly true `facts`, factors, and Gaussian quantities."""

    dynamics: Dynamics
    facts: PossibleWorld
    parts: tuple[BeliefFactor, ...] = ()
    normals: Mapping[Fact, Gaussian] = field(default_factory=dict)

    @cached_property
    def factor_of(self) -> dict[Fact, BeliefFactor]:
        """The factor that holds each uncertain fact."""
        return {fact: part for part in self.parts for fact in part.facts}

    def truth(self, fact: Fact) -> bool | None:
        """Return whether a fact is certainly true or false, or `None` if it is uncertain."""
        is_open = fact in self.factor_of or fact in self.dynamics.situation.doubtful
        return None if is_open else fact in self.facts

    def odds(self, fact: Fact, true: bool = True) -> float:
        """Return the probability that a fact has the given truth value."""
        if not true:
            return 1 - self.odds(fact)
        if part := self.factor_of.get(fact):
            return part.odds[fact]
        certain = fact in self.facts or fact in self.dynamics.static
        return self.dynamics.situation.doubtful.get(fact, float(certain))

    def confidence(self, form: Believe | Within, binding: Binding) -> float:
        """Return the probability of what a `believe` form asks about."""
        if isinstance(form, Within):
            return self.normals.get(term_of(form.term, binding), Gaussian()).mass_within(
                form.distance
            )
        return self.odds(ground(form.atom, binding), form.positive)

    def is_sure(self, form: Believe | Within, binding: Binding) -> bool:
        """Return whether a `believe` form holds."""
        return self.confidence(form, binding) >= form.confidence - SLACK

    def _keys(self, facts: Iterable[Fact]) -> list[BeliefFactor | None]:
        """The parts that hold some of the facts. `None` is the context."""
        return list(dict.fromkeys(self.factor_of.get(f) for f in facts if self.truth(f) is None))

    def over(self, facts: Sequence[Fact]) -> tuple[list[BeliefFactor], BeliefFactor]:
        """Return the factors that hold some of the facts, and their product with the context."""
        parts = [part for part in self._keys(facts) if part]
        situation = self.dynamics.situation
        outside = tuple(dict.fromkeys(fact for fact in facts if fact in situation.doubtful))
        context = [BeliefFactor(outside, situation.joint(frozenset(outside)))] if outside else []
        return parts, join([*parts, *context])

    def holds_in(self, world: PossibleWorld, condition: Condition) -> bool:
        """Return whether a condition holds in a world of some factors, with the certain facts."""
        facts = self.facts
        return self.dynamics.conditions.holds(condition, lambda f: f in world or f in facts)

    def _independent(self, condition: Condition) -> list[list[Condition]]:
        conditions = self.dynamics.conditions
        rest = parts_of(conditions.rest(condition, self.truth))
        return clusters(rest, lambda part: self._keys(conditions.reads(part)))

    def probability(self, condition: Condition) -> float:
        """Return the probability of a condition."""
        total = 1.0
        for group in self._independent(condition):
            _, joint = self.over(
                [f for part in group for f in self.dynamics.conditions.reads(part)]
            )
            total *= sum(
                p for w, p in joint.worlds.items() if all(self.holds_in(w, c) for c in group)
            )
        return total

    def given(self, condition: Condition) -> Belief | None:
        """Return the posterior given that a condition holds, or `None` if it cannot."""
        belief: Belief | None = self
        for part in (part for group in self._independent(condition) for part in group):
            belief = belief and belief._weighed(part, (0, 1))
        return belief

    def _weighed(self, condition: Condition, weights: tuple[float, float]) -> Belief | None:
        """Bayes' rule, with the weights of worlds where the condition fails and where it holds."""
        parts, joint = self.over(self.dynamics.conditions.reads(condition))
        worlds = {
            w: q for w, p in joint.worlds.items() if (q := p * weights[self.holds_in(w, condition)])
        }
        if not (total := sum(worlds.values())):
            return None
        return self.replacing(
            parts, BeliefFactor(joint.facts, {w: p / total for w, p in worlds.items()})
        )

    def replacing(self, old: Sequence[BeliefFactor], new: BeliefFactor) -> Belief:
        """Return the belief with one `new` factor in place of the `old` ones."""
        counts = dict.fromkeys(new.facts, 0)
        for world in new.worlds:
            for fact in world:
                counts[fact] += 1
        outside = self.dynamics.situation.doubtful
        certain = {f for f, n in counts.items() if n == len(new.worlds) and f not in outside}
        rest = new.projected(
            f for f, n in counts.items() if 0 < n < len(new.worlds) and f not in outside
        )
        parts = [part for part in self.parts if part not in old]
        for earlier in old[1:]:
            one = rest.projected(earlier.facts)
            other = rest.projected(set(rest.facts).difference(one.facts))
            own = frozenset(one.facts)
            if (
                one.facts
                and len(one.worlds) * len(other.worlds) == len(rest.worlds)
                and all(
                    math.isclose(p, one.worlds[w & own] * other.worlds[w - own])
                    for w, p in rest.worlds.items()
                )
            ):
                parts.append(one)
                rest = other
        parts += [rest] * bool(rest.facts)
        return replace(self, facts=self.facts.difference(new.facts) | certain, parts=tuple(parts))

    def changed(self, rules: Sequence[GroundEffect]) -> Belief:
        """Return the belief after some effects, before anything is observed."""
        conditions = self.dynamics.conditions
        rests = ((conditions.rest(rule.condition, self.truth), rule) for rule in rules)
        live = [rule._replace(condition=condition) for condition, rule in rests if condition]

        def touched(rule: GroundEffect) -> list[Fact]:
            return [*conditions.reads(rule.condition), *sorted(rule.adds), *sorted(rule.deletes)]

        def keys(rule: GroundEffect) -> list[Hashable]:
            return [
                *self._keys(touched(rule)),
                *rule.adds,
                *rule.deletes,
                *(c for c, _ in rule.draws),
            ]

        belief = self
        for group in clusters(live, keys):
            parts, joint = self.over([fact for rule in group for fact in touched(rule)])
            written = [f for rule in group for f in (*sorted(rule.adds), *sorted(rule.deletes))]
            facts = tuple(dict.fromkeys((*joint.facts, *written)))
            base, worlds = (
                self.facts.intersection(written),
                defaultdict[PossibleWorld, float](float),
            )
            for world, probability in joint.worlds.items():
                for branch in branches([r for r in group if self.holds_in(world, r.condition)]):
                    worlds[branch.after(world | base)] += probability * branch.probability
                require_small(len(worlds), facts)
            belief = belief.replacing(parts, BeliefFactor(facts, dict(worlds)))
        return replace(belief, normals=self._shifted(live))

    def _shifted(self, rules: Sequence[GroundEffect]) -> Mapping[Fact, Gaussian]:
        """A shift that may not happen leaves a mixture, of which the mean and variance are kept."""
        cases: dict[Fact, list[GroundEffect]] = defaultdict(list)
        for rule in rules:
            for term in {shift.term for shift in rule.shifts}:
                cases[term].append(rule)
        normals = dict(self.normals) if cases else self.normals
        for term, group in cases.items():
            _, joint = self.over(
                [f for r in group for f in self.dynamics.conditions.reads(r.condition)]
            )
            mixture: list[tuple[float, Gaussian]] = []
            for world, probability in joint.worlds.items():
                for branch in branches([r for r in group if self.holds_in(world, r.condition)]):
                    normal = self.normals.get(term, Gaussian())
                    for shift in (
                        s for rule in branch.rules for s in rule.shifts if s.term == term
                    ):
                        base = Gaussian(0, 0) if shift.resets else normal
                        normal = Gaussian(
                            base.mean + shift.mean, math.hypot(base.deviation, shift.deviation)
                        )
                    mixture.append((probability * branch.probability, normal))
            mean = sum(p * each.mean for p, each in mixture)
            variance = sum(p * (each.deviation**2 + (each.mean - mean) ** 2) for p, each in mixture)
            normals = {**normals, term: Gaussian(mean, math.sqrt(variance))}
        return normals

    def done(self, operator: StochasticOperator) -> Belief | None:
        """Return the belief after a step that succeeded, or `None` if it cannot have."""
        before = self.given(operator.precondition)
        return before and before.changed(operator.rules)

    def read(self, sensor: BinarySensor | GaussianSensor, reading: float) -> Belief | None:
        """Return the posterior after a sensor's reading, or `None` if that cannot happen."""
        if isinstance(sensor, GaussianSensor):
            normal = self.normals.get(sensor.term, Gaussian()).measured(reading, sensor.noise)
            return replace(self, normals={**self.normals, sensor.term: normal})
        false, true = (sensor.likelihood(bool(reading), truth) for truth in (False, True))
        return self._weighed(sensor.observes, (false, true))

    def told(self, literals: Iterable[GroundLiteral]) -> Belief:
        """Return the belief after seeing literals directly, also ones that it had ruled out."""
        belief, valued = self, self.dynamics.uncertainty.valued
        for fact, true in literals:
            if belief.truth(fact) is true:
                continue
            if (better := belief.given(GroundLiteral(fact, true))) is None:
                has_rivals = true and fact[0] in valued
                rivals = [
                    f
                    for f in (*belief.facts, *belief.factor_of)
                    if has_rivals and f[:-1] == fact[:-1]
                ]
                better = belief.changed(
                    [GroundEffect(True, (), frozenset([fact] * true), frozenset([fact, *rivals]))]
                )
            belief = better
        return belief
