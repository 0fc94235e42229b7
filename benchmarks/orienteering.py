"""OPLib's orienteering instances, written as campaigns in an ordinary numeric domain."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from importlib import import_module
from itertools import pairwise, permutations
from pathlib import Path
from typing import NamedTuple

from .campaign_runs import run
from .tables import table

SMALL = ["eil51", "st70", "kroA100", "rd100", "kroB150", "kroA200"]
LARGE = ["rd400"]
_PRIZE_WEIGHT = 10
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


def published_score(path: Path, oplib: Path) -> int:
    """The score of EA4OP's solution to an instance of the second generation."""
    text = (oplib / "solutions/ea4op/gen2" / f"{path.stem}.sol").read_text()
    return int(re.findall(r"ROUTE_SCORE\s*:\s*(\d+)", text)[0])


def pyvrp_score(instance: Instance, seconds: float) -> int | None:
    """The score of PyVRP's tour, or `None` if it is not installed or its tour is too long."""
    try:
        pyvrp = import_module("pyvrp")
    except ImportError:
        return None
    model, places = pyvrp.Model(), range(len(instance.points))
    locations = [model.add_location(*point) for point in instance.points]
    model.add_depot(locations[0])
    model.add_vehicle_type(1, max_distance=instance.limit)
    # PyVRP pays for distance too, so the prizes are scaled until they outweigh it.
    scale = math.ceil(_PRIZE_WEIGHT * instance.limit / sum(instance.prizes))
    for place in places[1:]:
        model.add_client(locations[place], prize=scale * instance.prizes[place], required=False)
    for a, b in permutations(places, 2):
        model.add_edge(locations[a], locations[b], instance.distance(a, b))
    best = model.solve(import_module("pyvrp.stop").MaxRuntime(seconds), display=False).best
    tour = [0, *(each.idx + 1 for route in best.routes() for each in route if each.is_client())]
    length = sum(instance.distance(a, b) for a, b in pairwise([*tour, 0]))
    return sum(instance.prizes[place] for place in tour) if length <= instance.limit else None


def report(oplib: Path, names: Iterable[str], limit: float) -> Iterator[str]:
    """Each instance through the command, so that the times include reading it."""
    rows = []
    for name in names:
        path = oplib / "instances/gen2" / f"{name}-gen2-50.oplib"
        instance, published = read(path), published_score(path, oplib)
        ours, theirs = run(DOMAIN, instance.problem(), limit), pyvrp_score(instance, limit)
        shares = (f"{score / published:.1%}" if score else None for score in (ours.score, theirs))
        rows.append((name, published, *shares, ours.first_plan, ours.seconds, ours.mebibytes))
    yield table(("Instance", "Published", "pddlx", "PyVRP", "First plan, s", "End, s", "MiB"), rows)
