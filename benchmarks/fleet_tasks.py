"""Generates tasks in which each vehicle of a fleet drives from one place to another."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pddlx.language import Source, Step, Task, read_task
from pddlx.methods.maps.ros_files import read_map

Pose = tuple[float, float, float]

DOMAIN = """(define (domain trips) (:types vehicle place)
  (:predicates (at ?v - vehicle ?p - place))
  (:action drive :parameters (?v - vehicle ?from ?to - place)
    :precondition (at ?v ?from) :effect (and (not (at ?v ?from)) (at ?v ?to))))"""
FORKLIFT = ":footprint (3 1.45) :turning-radius 2.5 :speed (0.05 15) :departure (0 0)"
"""As in the paper, all depart at once and none may stop."""


def problem(trips: Sequence[tuple[Pose, Pose]], entries: str) -> str:
    """The vehicle `vN` drives from `sN` to `gN`."""
    numbers = range(len(trips))
    poses = {f"{k}{n}": pose for n in numbers for k, pose in zip("sg", trips[n], strict=True)}
    values = " ".join(f"({name} ({x:.4f} {y:.4f} {h:.4f}))" for name, (x, y, h) in poses.items())
    return f"""(define (problem trips) (:domain trips)
      (:objects {" ".join(f"v{n}" for n in numbers)} - vehicle {" ".join(poses)} - place)
      (:values {values})
      (:init {" ".join(f"(at v{n} s{n})" for n in numbers)})
      (:goal (and {" ".join(f"(at v{n} g{n})" for n in numbers)}))
      (:fleet (:position at) (:drive drive ?v ?from ?to) {entries}))"""


def task_of(text: str) -> Task:
    return read_task(Source(DOMAIN, "domain.pddl"), Source(text, "problem.pddl"))


def direct_steps(vehicles: int) -> list[Step]:
    return [Step("drive", (f"v{n}", f"s{n}", f"g{n}")) for n in range(vehicles)]


def circle(vehicles: int, seed: int, vehicle: str = FORKLIFT) -> str:
    """Starts and goals are among ten points of a circle 40 m across, or one for each vehicle."""
    rng, count = random.Random(f"{vehicles} {seed}"), max(vehicles, 10)
    while True:
        starts, goals = (rng.sample(range(count), vehicles) for _ in range(2))
        if all(start != goal for start, goal in zip(starts, goals, strict=True)):
            break

    def pose(point: int) -> Pose:
        angle = math.tau * point / count
        return 25 + 20 * math.cos(angle), 25 + 20 * math.sin(angle), rng.randrange(8) * math.pi / 4

    trips = [(pose(start), pose(goal)) for start, goal in zip(starts, goals, strict=True)]
    return problem(trips, f"(:area (0 0) (50 50)) (:vehicle vehicle {vehicle})")


def on_map(file: Path, vehicles: int, seed: int) -> str:
    """Small vehicles that can stop drive between random places, which are at least 2.5 m apart."""
    from scipy.ndimage import label

    grid, rng, places = read_map(file), random.Random(seed), list[Pose]()
    regions = np.asarray(label(grid.clearance > 0.7)[0])  # type: ignore[index]
    largest = regions == np.bincount(regions[regions > 0]).argmax()
    points = grid.centre_of(np.argwhere(largest & (grid.clearance > 1.1))).tolist()
    for x, y in (rng.choice(points) for _ in range(100_000)):
        if len(places) < 2 * vehicles and all(math.dist((x, y), p[:2]) > 2.5 for p in places):
            places.append((x, y, rng.randrange(4) * math.pi / 2))
    vehicle = ":footprint (1.2 0.7) :turning-radius 0.8 :speed 1.5"
    trips = list(zip(places[:vehicles], places[vehicles:], strict=True))
    return problem(trips, f'(:map "{file}") (:vehicle vehicle {vehicle})')
