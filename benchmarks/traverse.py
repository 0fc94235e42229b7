"""Seeded problems for the shipped traverse domain."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from random import Random
from typing import NamedTuple

from pddlx.language import Source, Task, read_task

DOMAIN = Path(__file__).resolve().parents[1] / "domains/traverse/domain.pddl"
DAYLIGHT = 480
KINDS = ("vein", "layer", "clast", "sand", "nodule", "crater", "meteorite")


class Target(NamedTuple):
    site: int
    kind: int
    minutes: int
    drain: int
    interest: int


class Chore(NamedTuple):
    name: str
    of: str
    every: int
    low: int
    high: int
    most: int
    utility: int
    minutes: int
    drain: int


@dataclass
class Traverse:
    """It starts at site 0 and ends at the last. `sets` has each kind's utilities and :max."""

    sites: int
    days: int
    battery: int = 560
    roads: dict[tuple[int, int], int] = field(default_factory=dict)
    targets: list[Target] = field(default_factory=list)
    sets: list[tuple[tuple[int, ...], int]] = field(default_factory=list)
    chores: list[Chore] = field(default_factory=list)

    def task(self) -> Task:
        return read_task(DOMAIN, Source(self.text(), "traverse.pddl"))

    def text(self) -> str:
        names = [
            (" ".join(f"s{i}" for i in range(self.sites)), "site"),
            (" ".join(f"t{i}" for i in range(len(self.targets))), "target"),
            (" ".join(KINDS[: len(self.sets)]), "kind"),
            (" ".join(chore.name for chore in self.chores), "chore"),
        ]
        lines = [
            f"; {self.days} days, {self.sites} sites and {len(self.targets)} targets.",
            "(define (problem traverse) (:domain traverse)",
            "  (:objects" + "".join(f"\n    {own} - {kind}" for own, kind in names) + ")",
            f"  (:init (at s0) (= (time) 0) (= (odometer) 0) (= (daylight) {DAYLIGHT})",
            f"    (= (dusk) {DAYLIGHT}) (= (last-dusk) {self.days * DAYLIGHT})",
            f"    (= (energy) {self.battery}) (= (battery) {self.battery})",
        ]
        for (a, b), length in self.roads.items():
            lengths = f"(= (length s{a} s{b}) {length}) (= (length s{b} s{a}) {length})"
            lines.append(f"    (road s{a} s{b}) (road s{b} s{a}) {lengths}")
        for i, (site, kind, minutes, drain, interest) in enumerate(self.targets):
            numbers = f"(= (minutes t{i}) {minutes}) (= (drain t{i}) {drain})"
            facts = f"(lies-at t{i} s{site}) (is-a t{i} {KINDS[kind]})"
            lines.append(f"    {facts} {numbers} (= (interest t{i}) {interest})")
        lines += [
            f"    (= (minutes {c.name}) {c.minutes}) (= (drain {c.name}) {c.drain})"
            for c in self.chores
        ]
        lines[-1] += ")"
        lines.append(f"  (:goal (at s{self.sites - 1}))")
        for kind, (utility, most) in zip(KINDS, self.sets, strict=False):
            lines += [
                f"  (:campaign {kind}s :for (?t - target) :where (is-a ?t {kind}) :goal"
                " (studied ?t)",
                f"    :weight (interest ?t) :utility ({' '.join(map(str, utility))}) :max {most})",
            ]
        for c in self.chores:
            lines.append(
                f"  (:campaign {c.name} :action (do {c.name}) :every {c.every} :of ({c.of})"
                f" :between ({c.low} {c.high}) :max {c.most} :utility {c.utility})"
            )
        return "\n".join([*lines, "  (:metric minimize (time)))\n"])


def generate(goals: int, seed: int, days: int = 4) -> Traverse:
    """Ten campaigns: seven goal sets, two by the clock, and one by the odometer."""
    rng, sites = Random(seed), max(6, goals * 3 // 10)
    side = 75 * math.sqrt(min(sites, 30))
    points = sorted((rng.uniform(0, side), rng.uniform(0, side)) for _ in range(sites))
    made = Traverse(sites, days)
    for a, b in combinations(range(sites), 2):
        # Gabriel's graph: connected, planar, and with about four roads a site.
        middle = [(p + q) / 2 for p, q in zip(points[a], points[b], strict=True)]
        radius = math.dist(points[a], points[b]) / 2
        if all(math.dist(point, middle) >= radius - 1e-9 for point in points):
            made.roads[a, b] = 2 * math.ceil(radius * rng.uniform(1, 1.3))
    for _ in range(goals):
        minutes = rng.randint(15, 60)
        drain = round(minutes * rng.uniform(0.7, 2))
        made.targets.append(
            Target(
                rng.randrange(sites), rng.randrange(len(KINDS)), minutes, drain, rng.randint(1, 9)
            )
        )
    for _ in KINDS:
        first = rng.randint(5, 10)
        made.sets.append(((first, first * 2 // 3, first // 2, first // 3), rng.randint(4, 8)))
    horizon = days * DAYLIGHT
    made.chores = [
        Chore("tau", "time", 180, 140, 220, horizon // 180, 12, 10, 5),
        Chore("weather", "time", 400, 300, 500, horizon // 400, 20, 20, 15),
        Chore("survey", "odometer", 200, 120, 280, 2 * days, 15, 15, 15),
    ]
    return made
