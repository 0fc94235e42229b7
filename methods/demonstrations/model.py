"""Defines the cluster tests of a domain, which turn measurements into facts."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any, ClassVar

import numpy as np

from ...language.model import Fact, Task, Variable
from ...seams.blocks import Extension, Refusal
from .features import POSE, Feature, distances
from .poses import Array, from_angles, is_numbers, matrix_of

_FEATURE = "cluster tests"


class BadMeasurement(ValueError):
    """Raised when the value of a `term` is not of the form that a test needs."""

    def __init__(self, term: Fact, why: object) -> None:
        super().__init__(f"({' '.join(term)}) has a value of the wrong form: {why}")
        self.term = term


def measurement(term: Fact, value: Any) -> Array:
    """Return a pose as a matrix, and a number as a vector. Raises `BadMeasurement`."""
    try:
        if term[0] == POSE:
            return matrix_of(value)
        if not is_numbers([value]):
            raise ValueError("it must be a number")
    except ValueError as why:
        raise BadMeasurement(term, why) from None
    return np.array([value], float)


@dataclass(frozen=True)
class ClusterTest:
    """A predicate holds where its feature is within `radius` of `center`.

    The centre of a rotation is its yaw, pitch and roll.
    """

    predicate: str
    parameters: tuple[Variable, ...]
    feature: Feature
    center: tuple[float, ...]
    radius: float


@dataclass(frozen=True)
class ClusterTests(Extension):
    """The `(:cluster-test ...)` sections of a domain. Planning sees only the facts they gave."""

    keyword: ClassVar = "cluster-test"
    feature: ClassVar = _FEATURE
    refusals: ClassVar = tuple(
        Refusal(_FEATURE, other, "declare the predicates, and let the environment report them")
        for other in (
            "beliefs and chance",
            "causal laws and unknowns",
            "allocations",
            "learned costs",
        )
    )

    tests: tuple[ClusterTest, ...] = ()

    def verdicts(
        self,
        task: Task,
        objects: Mapping[str, tuple[str, ...]],
        values: Mapping[Fact, Any],
        fresh: Collection[Fact],
    ) -> Iterator[tuple[Fact, bool]]:
        """Yield each fact that depends on one of the `fresh` terms, and whether it holds.

        A fact is left out if a term that it needs has no value. Raises `BadMeasurement`.
        """
        read = cache(lambda term: measurement(term, values[term]))
        kinds = {name: task.types_of(own) for name, own in objects.items()}
        for test in self.tests:
            names, turns = [each.name for each in test.parameters], test.feature.is_rotation
            center = from_angles(np.array(test.center)) if turns else np.array(test.center)
            members = (
                [name for name in objects if not kinds[name].isdisjoint(each.types)]
                for each in test.parameters
            )
            for args in (args for args in product(*members) if len(set(args)) == len(args)):
                feature = test.feature.bound(dict(zip(names, args, strict=True)))
                terms = feature.terms()
                if any(t in fresh for t in terms) and all(values.get(t) is not None for t in terms):
                    gap = distances(feature.measure(read), center, turns)
                    yield (test.predicate, *args), bool(gap <= test.radius)
