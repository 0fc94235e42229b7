"""Finds which features the demonstrations of one action agree on, at their start and their end."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from .clusters import cluster, entropy
from .columns import GRIPPER
from .features import (
    OFFSET,
    ORIENTATION,
    POSE,
    POSITION,
    ROTATION,
    Feature,
    distances,
    root_mean_square,
    spread,
)
from .poses import Array
from .recordings import Demonstration

START, END = 0, -1
TOLERANCES = {"distance": 0.02, "angle": 0.15, "entropy": 0.3}
"""The most spread in metres and in radians, and the entropy in bits that must not be reached."""


@dataclass
class Finding:
    """What the demonstrations show of one feature at one moment, `START` or `END`.

    A continuous feature has the `values`, and the `labels` of their clusters if there are any. A
    discrete one has its commonest `state` if that is common enough. `scatter` is the spread or
    the entropy that was held against `limit`. `remark` says why the feature was set aside.
    """

    feature: Feature
    moment: int
    scatter: float = 0
    limit: float = 0
    values: Array | None = None
    labels: list[int] | None = None
    state: str | bool | None = None
    agreeing: int = 0
    remark: str | None = None

    def clusters(self) -> list[Array]:
        """Return the values of each cluster."""
        if self.values is None or self.labels is None:
            return []
        return [self.values[np.equal(self.labels, each)] for each in range(max(self.labels) + 1)]


@dataclass
class Evidence:
    """The demonstrations of one action on objects of the same types, and what they agree on."""

    name: str
    demonstrations: Sequence[Demonstration]
    tolerances: Mapping[str, float]
    findings: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        types = self.demonstrations[0].types
        self.parameters: dict[str, str] = {
            f"?{kind}" + str(types[: index + 1].count(kind)) * (types.count(kind) > 1): kind
            for index, kind in enumerate(types)
        }

    def binding(self, shown: Demonstration) -> dict[str, str]:
        """Return the object that each parameter stands for in a demonstration."""
        return dict(zip(self.parameters, shown.objects, strict=True))

    def tolerance(self, feature: Feature) -> float:
        """Return the most that a cluster of the feature's values may spread."""
        is_angle = feature.is_rotation or feature.name in self.demonstrations[0].angles
        return self.tolerances.get(
            feature.name, self.tolerances["angle" if is_angle else "distance"]
        )

    def values(self, feature: Feature, moment: int) -> Array:
        """Return a continuous feature's value in each demonstration."""

        def measure(shown: Demonstration) -> Array:
            return feature.bound(self.binding(shown)).measure(
                lambda t: shown.poses[t[1]][moment] if t[0] == POSE else shown.numbers[t][[moment]]
            )

        return np.array(list(map(measure, self.demonstrations)))

    def changes(self, feature: Feature, tolerances: float = 1) -> bool:
        """Return whether a continuous feature ends over so many tolerances from its start."""
        gaps = distances(
            self.values(feature, START), self.values(feature, END), feature.is_rotation
        )
        return root_mean_square(gaps) > tolerances * self.tolerance(feature)

    def bodies(self, oriented: bool = False) -> list[str]:
        """Return the gripper and the parameters whose poses, or rotations, were always recorded."""
        return [
            body
            for body in (GRIPPER, *self.parameters)
            if all(
                self.binding(shown).get(body, body) in (shown.oriented if oriented else shown.poses)
                for shown in self.demonstrations
            )
        ]

    def examine(self, ignored: Collection[str]) -> None:
        """Make the findings of every feature of the robot and of the action's objects."""
        features = []
        for own, pair in ((POSITION, OFFSET), (ORIENTATION, ROTATION)):
            bodies = self.bodies(oriented=pair == ROTATION)
            features += [Feature(own, (GRIPPER,))] * (GRIPPER in bodies)
            features += (Feature(pair, args) for args in combinations(bodies, 2))
        recorded = Counter[Feature]()
        for shown in self.demonstrations:
            lifted = {name: parameter for parameter, name in self.binding(shown).items()}
            terms = (*shown.numbers, *shown.states)
            recorded.update(Feature(term[0], term[1:]).bound(lifted) for term in terms)
        for feature in (*features, *recorded):
            for moment in (START, END):
                if feature.name in ignored:
                    found = Finding(feature, moment, remark="the rules say to ignore it")
                elif (
                    lacking := feature in recorded and len(self.demonstrations) - recorded[feature]
                ):
                    remark = f"{lacking} of the demonstrations lack it"
                    found = Finding(feature, moment, remark=remark)
                else:
                    found = self._judged(feature, moment)
                self.findings.append(found)
        for name in (OFFSET, ROTATION):
            for moment in (START, END):
                self._set_implied_aside(name, moment)

    def _judged(self, feature: Feature, moment: int) -> Finding:
        states = [
            shown.states[term][moment]
            for shown in self.demonstrations
            if (term := feature.bound(self.binding(shown)).terms()[0]) in shown.states
        ]
        if states:
            bits, limit = entropy(states), self.tolerances["entropy"]
            ((state, agreeing),) = Counter(states).most_common(1)
            state = state if bits < limit else None
            return Finding(feature, moment, bits, limit, state=state, agreeing=agreeing)
        values, limit = self.values(feature, moment), self.tolerance(feature)
        labels = cluster(values, feature.is_rotation, limit)
        return Finding(feature, moment, spread(values, feature.is_rotation), limit, values, labels)

    def _set_implied_aside(self, name: str, moment: int) -> None:
        """Keep a spanning forest of the relations between bodies.

        A gripper that holds a block on another is above that other too. As a precondition this
        would bar every plan, since the action that takes the block knows nothing of what is below.
        So relations between objects come first, and then the gripper's to the nearest.
        """

        def rank(found: Finding) -> tuple[bool, float]:
            offsets = self.values(Feature(OFFSET, found.feature.args), moment)
            return GRIPPER in found.feature.args, float(np.linalg.norm(offsets, axis=1).mean())

        kept = (
            f for f in self.findings if (f.feature.name, f.moment) == (name, moment) and f.labels
        )
        trees = {body: {body} for body in self.bodies()}
        for found in sorted(kept, key=rank):
            one, other = found.feature.args
            if other in trees[one]:
                found.labels, found.remark = None, "it follows from the other relations"
            else:
                joined = trees[one] | trees[other]
                trees |= dict.fromkeys(joined, joined)
