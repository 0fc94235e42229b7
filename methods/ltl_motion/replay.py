"""Judges a car's controls by integrating them again.

Nothing of the planner is used. SciPy integrates the textbook's equations, Shapely compares the true
rectangles, and the mission is evaluated on the trace without an automaton.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

from ..temporal_goals.semantics import Trace
from ..temporal_goals.syntax import TraceFormula
from .missions import holds
from .scene import MOST_HITCH_ANGLE, Car, Scene, are_numbers

TOLERANCE = 1e-6
_SAMPLES_A_LINK = 50
"""At top speed the car is sampled so often on the length of its shortest link."""
_MOST_SAMPLES = 1_000_000
_CHUNK = 5000

Array = NDArray[np.float64]


class Rejected(Exception):
    """Says why some controls are not a valid motion."""


class Motion(NamedTuple):
    """The samples of a motion: rising `times`, and a row of `states` for each."""

    times: Array
    states: Array


def integrate(car: Car, start: Sequence[float], controls: Any) -> Motion:
    """Return the motion under some controls. Raises `Rejected` if they break the car's limits."""
    if not isinstance(controls, tuple) or not all(are_numbers(c, 3) and c[2] > 0 for c in controls):
        raise Rejected("each control must be an acceleration, a steering rate and a duration")
    interval = min(car.wheelbase, car.hitch if car.trailers else math.inf)
    interval /= _SAMPLES_A_LINK * car.speed
    if sum(1 + control[2] / interval for control in controls) > _MOST_SAMPLES:
        raise Rejected(
            f"the motion takes over {_MOST_SAMPLES * interval:,.0f} s, too long to check"
        )
    times, states = [np.zeros(1)], [np.array([start], dtype=float)]
    for number, (acceleration, turning, seconds) in enumerate(controls, 1):
        state = states[-1][-1]
        for what, value, limit in (
            ("an acceleration", acceleration, car.acceleration),
            ("a steering rate", turning, car.steering_rate),
            ("a speed", max(state[3], state[3] + acceleration * seconds, key=abs), car.speed),
            (
                "a steering angle",
                max(state[4], state[4] + turning * seconds, key=abs),
                car.steering,
            ),
        ):
            if abs(value) > limit + TOLERANCE:
                raise Rejected(f"control {number} has {what} of {value:.4g}, beyond {limit:g}")
        samples = np.linspace(0, seconds, 1 + math.ceil(seconds / interval))[1:]
        rates = partial(_rates, car, acceleration, turning)
        solved = solve_ivp(rates, (0, seconds), state, "DOP853", samples, rtol=1e-10, atol=1e-10)
        times.append(times[-1][-1] + samples)
        states.append(solved.y.T)
    return Motion(np.concatenate(times), np.concatenate(states))


def _rates(car: Car, acceleration: float, turning: float, _: float, state: Array) -> list[float]:
    heading, speed, steering, *towed = state[2:].tolist()
    bends = [ahead - own for ahead, own in zip([heading, *towed], towed, strict=False)]
    return [
        speed * math.cos(heading),
        speed * math.sin(heading),
        speed / car.wheelbase * math.tan(steering),
        acceleration,
        turning,
        *(
            speed / car.hitch * math.sin(bend) * math.prod(map(math.cos, bends[:index]))
            for index, bend in enumerate(bends)
        ),
    ]


def corners(car: Car, states: Array) -> Array:
    """Return the corners of the bodies, by sample, link, corner and coordinate."""
    headings = np.column_stack([states[:, 2], states[:, 5:]])
    along = np.stack([np.cos(headings), np.sin(headings)], axis=-1)
    axles = states[:, None, :2] - car.hitch * (np.cumsum(along, axis=1) - along[:, :1])
    ahead = along * np.array(car.lengths)[:, None]
    left = along[..., ::-1] * [-car.width / 2, car.width / 2]
    return np.stack([axles - left, axles + ahead - left, axles + ahead + left, axles + left], 2)


def require_clear(scene: Scene, motion: Motion) -> None:
    """Raise `Rejected` unless the whole motion is free of contact, also between its samples.

    For that, each sample must be clear by half of what any point can travel to a neighbouring one.
    """
    car, (times, states) = scene.car, motion
    extremes = np.maximum(np.abs(states[:-1, 3:5]), np.abs(states[1:, 3:5])).tolist()
    travel = np.diff(times) * [car.fastest_point(*each) for each in extremes]
    rooms = np.maximum(np.append(travel, 0), np.append(0, travel)) / 2
    for first in range(0, len(times), _CHUNK):
        part = slice(first, first + _CHUNK)
        faults = [
            (int(np.argmax(bad)), why)
            for bad, why in _contacts(scene, states[part], rooms[part])
            if bad.any()
        ]
        if faults:
            index, why = min(faults)
            raise Rejected(f"at {times[first + index]:.2f} s, {why}")


def _contacts(scene: Scene, states: Array, rooms: Array) -> list[tuple[NDArray[np.bool_], str]]:
    """Each kind of contact, with the samples at which it is made."""
    car, points = scene.car, corners(scene.car, states)
    names = ["the car", *(f"trailer {number}" for number in range(1, car.trailers + 1))]
    margin = rooms[:, None, None]
    lows, highs = points.min(axis=2) - margin, points.max(axis=2) + margin
    found: list[tuple[NDArray[np.bool_], str]] = []

    def touching(link: int, low: Any, high: Any, other: Any, room: Array) -> NDArray[np.bool_]:
        near = ((lows[:, link] <= high) & (highs[:, link] >= low)).all(axis=1)
        if near.any():
            shapes = shapely.polygons(other[near]) if isinstance(other, np.ndarray) else other
            near[near] = (
                shapely.distance(shapely.polygons(points[near, link]), shapes) <= room[near]
            )
        return near

    headings = np.column_stack([states[:, 2], states[:, 5:]])
    for link, name in enumerate(names):
        outside = (lows[:, link] <= scene.bounds[:2]) | (highs[:, link] >= scene.bounds[2:])
        found.append((outside.any(axis=1), f"{name} leaves the bounds"))
        for obstacle, polygon in scene.obstacles.items():
            near = touching(link, polygon.bounds[:2], polygon.bounds[2:], polygon, rooms)
            found.append((near, f"{name} touches '{obstacle}'"))
        if link:
            folded = np.abs(headings[:, link] - headings[:, link - 1]) > MOST_HITCH_ANGLE
            found.append((folded, f"{name} folds by more than a right angle"))
    for one, other in combinations(range(len(names)), 2):
        if other > one + 1:
            near = touching(one, lows[:, other], highs[:, other], points[:, other], 2 * rooms)
            found.append((near, f"{names[one]} touches {names[other]}"))
    return found


def require_mission(scene: Scene, motion: Motion, formula: TraceFormula) -> None:
    """Raise `Rejected` unless the regions that the rear axle passes satisfy the mission."""
    names, (x, y) = list(scene.regions), motion.states[:, :2].T
    inside = np.zeros((len(x), len(names)), dtype=bool)
    for column, polygon in enumerate(scene.regions.values()):
        inside[:, column] = shapely.intersects_xy(polygon, x, y)
    changes = [0, *(1 + np.flatnonzero((inside[1:] != inside[:-1]).any(axis=1)))]
    trace = Trace(formula, lambda _: names)
    for sample in changes:
        label = frozenset(names[column] for column in np.flatnonzero(inside[sample]))
        trace.append(partial(holds, label=label, regions=names))
    if failure := trace.failure(lambda position: f"at {motion.times[changes[position]]:.2f} s"):
        raise Rejected(failure.reason.replace("the temporal goal", "the mission", 1))


def replay(scene: Scene, start: Sequence[float], controls: Any, formula: TraceFormula) -> Motion:
    """Return the motion under some controls, or raise `Rejected` with its first fault."""
    motion = integrate(scene.car, start, controls)
    require_clear(scene, motion)
    require_mission(scene, motion, formula)
    if abs(speed := motion.states[-1, 3]) > TOLERANCE:
        raise Rejected(f"the car ends at {speed:.3g} m/s, and not at rest")
    return motion
