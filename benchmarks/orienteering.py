"""OPLib's orienteering instances, written as campaigns in an ordinary numeric domain."""

from __future__ import annotations

import math
import re
from itertools import pairwise, permutations
from pathlib import Path
from typing import NamedTuple

DOMAIN = """(define (domain orienteering)
  (:requirements :typing :negative-preconditions :numeric-fluents :campaigns)
  (:types place)
  (:predicates (at ?p - place) (visited ?p - place))
  (:functions (distance ?from ?to - place) (prize ?p - place) (budget))
  (:action move
    :parameters (?from ?to - place)
    :precondition (and (at ?from) (>= (budget) (distance ?from ?to)))
    :effect (and (not (at ?from)) (at ?to) (decrease (budget) (distance ?from ?to))))
  (:action visit
    :parameters (?p - place)
    :precondition (and (at ?p) (not (visited ?p)))
    :effect (visited ?p)))
"""


class Instance(NamedTuple):
    """A tour starts and ends at place 0, and is at most `limit` long."""

    limit: int
    points: list[tuple[float, float]]
    prizes: list[int]

    def distance(self, a: int, b: int) -> int:
        return int(math.dist(self.points[a], self.points[b]) + 0.5)

    def problem(self) -> str:
        places = range(len(self.points))
        return "\n".join(
            [
                "(define (problem tour) (:domain orienteering)",
                f"(:objects {' '.join(f'p{a}' for a in places)} - place)",
                f"(:init (at p0) (= (budget) {self.limit})",
                *(f"(= (prize p{a}) {prize})" for a, prize in enumerate(self.prizes)),
                *(
                    f"(= (distance p{a} p{b}) {self.distance(a, b)})"
                    for a, b in permutations(places, 2)
                ),
                ") (:goal (at p0))",
                "(:campaign prizes :for (?p - place) :goal (visited ?p) :weight (prize ?p)))\n",
            ]
        )


def read(path: Path) -> Instance:
    """Read an instance with Euclidean distances in the plane."""
    text = path.read_text()
    if "EUC_2D" not in text:
        raise ValueError(f"{path} does not have distances of the type EUC_2D")

    def rows(section: str) -> list[list[str]]:
        body = re.split(r"\n[A-Z]", text.split(section)[1])[0]
        return [line.split()[1:] for line in body.strip().splitlines()]

    return Instance(
        int(re.findall(r"COST_LIMIT\s*:\s*(\d+)", text)[0]),
        [(float(x), float(y)) for x, y in rows("NODE_COORD_SECTION")],
        [int(prize) for (prize,) in rows("NODE_SCORE_SECTION")],
    )


def pyvrp_score(instance: Instance, seconds: float) -> int:
    """The score of PyVRP's tour, whose length is checked here. It is 0 if the tour is too long."""
    raise NotImplementedError(pairwise)
