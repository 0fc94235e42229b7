"""Stereo on demand (Ghosh and Biswas, 2017), in generated scenes and on a real pair."""

from __future__ import annotations

import math
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count, islice, pairwise, product
from random import Random
from typing import NamedTuple

import cv2
import numpy as np

from pddlx.methods.stereo.descriptors import Floats
from pddlx.methods.stereo.free_space import CELL, Cell, Finding, FreeSpace, Settings
from pddlx.methods.stereo.geometry import Point, StereoCamera, StereoPair, camera_axes
from pddlx.methods.stereo.matching import Matcher
from pddlx.methods.stereo.rendering import Simulation
from pddlx.methods.stereo.scene import Body
from pddlx.methods.stereo.search import a_star, rrt
from pddlx.methods.stereo.views import ideal_camera

from .tables import table

CAMERA = ideal_camera((320, 200, 200, 0.14), (-0.1, 0.07, 0.7, 0, 0.56, 0))
ROBOT = Settings(radius=0.15, height=0.3, clear=0.5)
DENSE = 320 * 200 * 40
START, GOAL = (0.0, 0.0), (2.0, 0.0)
MODES = list(product(("A*", "RRT"), (False, True)))
_RADIUS, _HEIGHT = 0.08, 0.4
_ORIGIN = (0.0, 0.0, 0.0)


def cylinders(seed: int) -> dict[str, Body]:
    """The paper's 100 cylinders on 6 by 6 m, clear of the start and the goal."""
    rng = Random(seed)
    spots = ((rng.uniform(-3, 3), rng.uniform(-3, 3)) for _ in count())
    clear = (spot for spot in spots if math.dist(spot, START) > 0.7 and math.dist(spot, GOAL) > 0.3)
    return {
        f"c{number}": Body("cylinder", (_RADIUS, _HEIGHT), (*spot, _HEIGHT / 2))
        for number, spot in enumerate(islice(clear, 100))
    }


class TrueSpace(FreeSpace):
    """Knows the cylinders. A cell is free if both cameras have a line of sight to it."""

    def __init__(self, bodies: dict[str, Body], spare: float = 0) -> None:
        blank = np.zeros((CAMERA.height, CAMERA.width), np.float32)
        robot = replace(ROBOT, radius=ROBOT.radius + spare)
        super().__init__(Matcher(StereoPair(CAMERA, blank, blank)), robot)
        self._centres = np.array([body.position[:2] for body in bodies.values()])

    def examine(self, cells: list[Cell], *, until_blocked: bool = False) -> None:
        for cell in set(cells) - set(self.findings):
            spot = np.multiply(cell, CELL)
            is_free = math.hypot(*spot) <= ROBOT.clear or self._is_seen(spot)
            self.findings[cell] = Finding.FREE if is_free else Finding.NO_FLOOR

    def _is_seen(self, spot: Floats) -> bool:
        offsets = self._centres - spot
        for eye in (CAMERA.position, CAMERA.position + CAMERA.baseline * CAMERA.axes[:, 0]):
            low_part = (eye[:2] - spot) * _HEIGHT / eye[2]
            along = np.clip(offsets @ low_part / (low_part @ low_part), 0, 1)
            if np.hypot(*(offsets - along[:, None] * low_part).T).min() <= _RADIUS:
                return False
        return bool(self.matcher.sees(np.array([(*spot, 0), (*spot, ROBOT.height)])).all())


def search(
    space: FreeSpace, name: str = "A*", start: Point = START, goal: Point = GOAL
) -> list[Point] | None:
    """As the plugin searches, but before PyBullet has its say."""

    def is_free(one: Point, other: Point) -> bool:
        return not space.obstacle(one, other)

    if not is_free(goal, goal):
        return None
    if name == "A*":
        return a_star(start, goal, is_free)
    rng = Random(0)
    return next(filter(None, (rrt(start, goal, is_free, rng) for _ in range(5))), None)


class Trial(NamedTuple):
    is_solvable: bool
    has_spare: bool
    is_solved: bool
    collides: bool
    comparisons: int
    descriptors: int


def trials(seed: int) -> list[Trial]:
    """One for each of `MODES`."""
    bodies, found = cylinders(seed), []
    is_solvable = bool(search(TrueSpace(bodies)))
    has_spare = is_solvable and bool(search(TrueSpace(bodies, CELL)))
    with closing(Simulation(bodies, ROBOT.radius, ROBOT.height)) as simulation:
        pair = simulation.pair(CAMERA, _ORIGIN)
        for name, convex in MODES:
            matcher = Matcher(pair)
            path = search(FreeSpace(matcher, replace(ROBOT, convex=convex)), name)
            collides = any(simulation.collision(*line) for line in pairwise(path or ()))
            work = matcher.comparisons, matcher.descriptors
            found.append(Trial(is_solvable, has_spare, bool(path), collides, *work))
    return found


def scenes(first: int, number: int) -> Iterator[str]:
    rows = []
    columns = zip(*map(trials, range(first, first + number)), strict=True)
    for (name, convex), column in zip(MODES, columns, strict=True):
        solvable, solved = [t for t in column if t.is_solvable], [t for t in column if t.is_solved]
        shares = [100 * trial.comparisons / DENSE for trial in solved]
        rows.append(
            (
                name + ", convex" * convex,
                f"{sum(trial.is_solved for trial in solvable)} of {len(solvable)}",
                f"{sum(t.has_spare for t in solved)} of {sum(t.has_spare for t in column)}",
                f"{sum(trial.collides for trial in solved)} of {len(solved)}",
                statistics.mean(shares),
                max(100 * trial.comparisons / DENSE for trial in column),
                statistics.mean(100 * trial.descriptors / (2 * 320 * 200) for trial in solved),
            )
        )
    header = (
        "Search",
        "Solved",
        "With 5 cm",
        "Collide",
        "Comparisons, %",
        "Most, %",
        "Descriptors, %",
    )
    yield table(header, rows)


def overhang(seed: int) -> tuple[bool, bool]:
    """Whether a drive under a low bar is refused with columns, and without."""
    rng = Random(seed)
    x, z = rng.uniform(0.9, 1.8), rng.uniform(0.17, 0.28)
    size = rng.choice((0.03, 0.1, 0.2)), 4, rng.choice((0.02, 0.05, 0.1))
    bodies = {"bar": Body("box", size, (x, 0, z), rng.uniform(-0.3, 0.3))}
    with closing(Simulation(bodies, ROBOT.radius, ROBOT.height)) as simulation:
        assert simulation.collision(START, (x - 0.1, 0))
        matcher = Matcher(simulation.pair(CAMERA, _ORIGIN))
    full, convex = (FreeSpace(matcher, replace(ROBOT, convex=each)) for each in (False, True))
    return bool(full.obstacle(START, (x - 0.1, 0))), bool(convex.obstacle(START, (x - 0.1, 0)))


def overhangs(number: int) -> Iterator[str]:
    full, convex = np.sum([overhang(seed) for seed in range(number)], axis=0)
    yield f"Of {number} overhangs, {full} are refused, and {convex} in a convex world.\n"


def motorcycle() -> tuple[StereoPair, Floats]:
    """Middlebury's pair as scikit-image has it, and its true disparities.

    The mount is that which puts the floor on the plane through the true disparities of the floor.
    """
    from skimage.data import stereo_motorcycle

    *images, truth = stereo_motorcycle()
    left, right = (cv2.cvtColor(i, cv2.COLOR_RGB2GRAY).astype(np.float32) / 255 for i in images)
    matrix = np.array([[994.978, 0, 311.193], [0, 994.978, 254.877], [0, 0, 1]])
    axes, position = camera_axes((0, 0.2578, -0.0108)), np.array([0, 0, 1.0745])
    camera = StereoCamera(741, 500, matrix, 0.193001, 31.086, axes, position)
    return StereoPair(camera, left, right), np.where(np.isfinite(truth), truth, np.nan)


class RealScores(NamedTuple):
    free: int
    free_accepted: int
    blocked: int
    blocked_accepted: int
    paths: int
    paths_colliding: int
    comparisons: float


def real_scores(robot: Settings, queries: int = 40) -> RealScores:
    """A robot at every point of a 5 cm grid.

    It is blocked where it would hold five true points that are over 3 cm above the floor. It is
    free where it holds none, and both cameras see it and the floor under it. Paths are
    sought between random accepted points that are at least 25 cm apart.
    """
    from scipy.spatial import cKDTree

    pair, truth = motorcycle()
    rows, columns = np.nonzero(np.isfinite(truth))
    cloud = pair.camera.triangulate(columns, rows, truth[rows, columns])
    things = cKDTree(cloud[(cloud[:, 2] > 0.03) & (cloud[:, 2] < robot.height), :2])
    floor = cKDTree(cloud[np.abs(cloud[:, 2]) <= 0.03, :2])
    spots = np.array(list(product(range(36, 90), range(-30, 30)))) * CELL
    held = things.query_ball_point(spots, robot.radius, return_length=True)
    disc = np.array([p for p in product(range(-5, 6), repeat=2) if math.hypot(*p) <= 5])
    disc = disc * robot.radius / 5
    is_free = (held == 0) & (floor.query(spots[:, None] + disc)[0] < 0.015).all(axis=1)
    space = FreeSpace(Matcher(pair), robot)
    for level in (0, robot.height):
        points = np.insert(spots[:, None] + disc, 2, level, axis=2)
        is_free &= space.matcher.sees(points).all(axis=1)
    accepted = np.array([not space.obstacle(spot, spot) for spot in spots.tolist()])
    rng, ends = Random(0), [tuple(spot) for spot in spots[accepted].tolist()]
    work, colliding = list[int](), 0
    for _ in range(queries):
        space, (start, goal) = FreeSpace(Matcher(pair), robot), rng.sample(ends, 2)
        if math.dist(start, goal) >= 0.25 and (path := search(space, "A*", start, goal)):
            points = np.concatenate([np.linspace(*line, 100) for line in pairwise(path)])
            colliding += (
                things.query_ball_point(points, robot.radius, return_length=True).max() >= 5
            )
            work.append(space.matcher.comparisons)
    counts = (
        int(n.sum()) for n in (is_free, is_free & accepted, held >= 5, (held >= 5) & accepted)
    )
    return RealScores(
        *counts, len(work), int(colliding), statistics.mean(work or [0]) / (741 * 500 * 64)
    )


def real() -> Iterator[str]:
    rows = []
    for (radius, height), convex in product(((0.05, 0.1), (0.1, 0.3)), (False, True)):
        s = real_scores(Settings(radius, height, convex=convex))
        poses = f"{s.free_accepted} of {s.free}", f"{s.blocked_accepted} of {s.blocked}"
        paths = f"{s.paths_colliding} of {s.paths}"
        rows.append(
            (f"{radius}, {height}" + ", convex" * convex, *poses, paths, 100 * s.comparisons)
        )
    header = (
        "Radius, height",
        "Free accepted",
        "Blocked accepted",
        "Paths collide",
        "Comparisons, %",
    )
    yield table(header, rows)


def _milliseconds(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(3):
        started = time.process_time()
        work()
        seconds.append(time.process_time() - started)
    return 1000 * min(seconds)


def _plan(pair: StereoPair, convex: bool) -> object:
    return search(FreeSpace(Matcher(pair), replace(ROBOT, convex=convex)))


def times(number: int) -> Iterator[str]:
    """A* with all its matching, beside OpenCV's disparity maps with no search. One thread each."""
    cv2.setNumThreads(1)
    worlds = list(islice((w for w in map(cylinders, count()) if search(TrueSpace(w))), number))
    rows = []
    for scale in (1, 2, 6):
        camera, disparities = CAMERA.resized(320 * scale, 200 * scale), -(-40 * scale // 16) * 16
        semi_global = cv2.StereoSGBM.create(0, disparities, 5, 200, 800)
        blocks, measured = cv2.StereoBM.create(disparities, 9), []
        for bodies in worlds[: max(number // scale, 1)]:
            with closing(Simulation(bodies, ROBOT.radius, ROBOT.height)) as simulation:
                if scale < 6:
                    pair = simulation.pair(camera, _ORIGIN)
                else:
                    sides = (simulation.render(camera, _ORIGIN, side)[0] for side in (0, 1))
                    pair = StereoPair(camera, *sides)
            images = [np.uint8(image.clip(0, 1) * 255) for image in (pair.left, pair.right)]
            works = [partial(_plan, pair, convex) for convex in (False, True)]
            works += [partial(each.compute, *images) for each in (semi_global, blocks)]
            measured.append([*map(_milliseconds, works), bool(_plan(pair, False))])
        *medians, _ = np.median(measured, axis=0).tolist()
        solved = f"{sum(row[-1] for row in measured)} of {len(measured)}"
        rows.append((f"{camera.width} by {camera.height}", disparities, solved, *medians))
    header = ("Images", "Disparities", "Solved", "A*, ms", "Convex, ms", "SGBM, ms", "BM, ms")
    yield table(header, rows)
