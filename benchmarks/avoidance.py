"""The controller `ugv` among obstacles that are timed to hit it, and among people on ROS maps."""

from __future__ import annotations

import cmath
import math
import statistics
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from pddlx.methods.avoidance.conflicts import Track
from pddlx.methods.avoidance.controller import Tuning
from pddlx.methods.avoidance.simulation import Scenario, Simulation
from pddlx.methods.avoidance.traffic import Mover
from pddlx.methods.avoidance.vehicle import Slope, Vehicle
from pddlx.methods.maps.ros_files import read_map
from pddlx.methods.roadmaps.base_graph import BaseGraph
from pddlx.methods.roadmaps.floor import Floor, FreeSpace, Points
from pddlx.methods.roadmaps.roadmap import Roadmap, path_length

from .tables import table

VEHICLE, REFERENCE = Vehicle(0.5), np.array([0, 36 + 0j])
SLOPES = [Slope(shapely.box(8 * n, -50, 8 * n + 6, 50), 10 * (-1) ** n) for n in (1, 2, 3)]
NOISES = (0, 0), (0.1, 0.03), (0.3, 0.1), (0.5, 0.2)
MODES = {"both": (True, True), "speed": (True, False), "path": (False, True), "off": (False, False)}
INDOORS = Scenario(Vehicle(0.22, 1, 1.5, 1, 1), Tuning(0.6, 5), noise=(0.05, 0.03))
_LONGEST = 600


class Drive(NamedTuple):
    collided: bool
    arrived: bool
    seconds: float
    requests: int
    cycle: float
    """The mean seconds of computing in a cycle."""


class _LateSimulation(Simulation):
    sight = math.inf

    def sense(self, places: Points) -> list[Track]:
        tracks = super().sense(places)
        return [each for each in tracks if abs(each.position - self.position) < self.sight]


@cache
def open_ground() -> Roadmap:
    return Roadmap(BaseGraph(FreeSpace(Floor.of_rectangle(-50, -50, 90, 50), VEHICLE.radius), 0, 0))


def simulate(
    scenario: Scenario, path: Points, roadmap: Roadmap, seed: int, sight: float = math.inf
) -> tuple[Drive, Simulation]:
    """Drive on whatever the controller asks, until the end of the path or a collision."""
    simulation = _LateSimulation(scenario, roadmap.space.floor, np.random.default_rng(seed))
    simulation.sight, requests, started = sight, 0, time.process_time()
    simulation.controller.follow([path], roadmap)
    while len(simulation.controller.path) > 1 and simulation.time < _LONGEST:
        requests += bool(simulation.step())
        if simulation.log[-1].clearance < 0:
            break
    collided, cycles = simulation.log[-1].clearance < 0, len(simulation.log)
    arrived = not collided and len(simulation.controller.path) == 1
    cycle = (time.process_time() - started) / cycles
    return Drive(collided, arrived, simulation.time, requests, cycle), simulation


@cache
def _undisturbed() -> Simulation:
    return simulate(Scenario(VEHICLE, Tuning(), SLOPES), REFERENCE, open_ground(), 0)[1]


def crossing(seed: int, count: int) -> list[Mover]:
    """Discs from either side, each of which meets a vehicle that avoids nothing."""
    rng, log, movers = np.random.default_rng([seed, 2]), _undisturbed().log, []
    for number, x in enumerate(rng.uniform(12, 26, count)):
        meeting = min(log, key=lambda each: abs(each.position - x))
        heading = rng.choice([-1, 1]) * math.radians(rng.uniform(45, 180))
        velocity = cmath.rect(speed := rng.uniform(0.5, 1.2), heading)
        route = meeting.position + velocity * np.array([-meeting.time, _LONGEST])
        movers.append(Mover(f"disc {number}", 0.5, speed, route))
    return movers


def early(seed: int, noise: tuple[float, float]) -> Drive:
    scenario = Scenario(VEHICLE, Tuning(), SLOPES, crossing(seed, 2), noise)
    return simulate(scenario, REFERENCE, open_ground(), seed)[0]


def late(seed: int, mode: str) -> Drive:
    tuning = Tuning(changes_speed=MODES[mode][0], changes_path=MODES[mode][1])
    sight = np.random.default_rng([seed, 3]).uniform(3, 6)
    scenario = Scenario(VEHICLE, tuning, SLOPES, crossing(seed, 1))
    return simulate(scenario, REFERENCE, open_ground(), seed, sight)[0]


def early_table(runs: int) -> str:
    rows = []
    for noise in NOISES:
        drives = [early(seed, noise) for seed in range(runs)]
        longer = statistics.mean(d.seconds for d in drives if d.arrived) / _undisturbed().time - 1
        counts = sum(d.collided for d in drives), sum(bool(d.requests) for d in drives)
        cycle = 1000 * statistics.mean(d.cycle for d in drives)
        rows.append(("{}, {}".format(*noise), runs, *counts, f"{longer:.0%}", cycle))
    return table(
        ["Noise, m and m/s", "Runs", "Collided", "Asked to replan", "Longer", "Cycle, ms"], rows
    )


def late_table(runs: int) -> str:
    counts = [sum(late(seed, mode).collided for seed in range(runs)) for mode in MODES]
    return table(["Runs", *(f"Collided with `{mode}`" for mode in MODES)], [(runs, *counts)])


def on_map(file: Path, runs: int, people: int = 10) -> tuple[object, ...]:
    """Each person walks to and fro on a shortest path between two random points."""
    floor = Floor.of_map(read_map(file))
    roadmap = Roadmap(BaseGraph(space := FreeSpace(floor, INDOORS.vehicle.radius), 1000, 0))
    rng, size = np.random.default_rng(0), math.sqrt(space.region.area)

    def some_path() -> Points:
        while True:
            path = roadmap.path(*space.sample(2, rng))
            if path is not None and size / 2 < path_length(path) < size:
                return path

    drives: dict[str, list[Drive]] = {"both": [], "off": []}
    for seed in range(runs):
        path, routes = some_path(), list[Points]()
        while len(routes) < people:
            routes += [each for each in [some_path()] if abs(each[0] - path[0]) > 2]
        traffic = [Mover("a person", 0.25, rng.uniform(0.4, 1), each) for each in routes]
        for mode, found in drives.items():
            tuning = replace(
                INDOORS.tuning, changes_speed=MODES[mode][0], changes_path=MODES[mode][1]
            )
            found.append(
                simulate(replace(INDOORS, tuning=tuning, traffic=traffic), path, roadmap, seed)[0]
            )
    counts = [sum(each.collided for each in found) for found in drives.values()]
    return file.stem, runs, sum(each.arrived for each in drives["both"]), *counts


def report(maps: Sequence[Path], parts: Sequence[str], runs: int) -> Iterator[str]:
    if "early" in parts:
        yield early_table(runs)
    if "late" in parts:
        yield late_table(4 * runs)
    if maps:
        header = ["Map", "Runs", "Arrived", "Collided", "Collided with `off`"]
        yield table(header, [on_map(each, runs) for each in maps])
