"""Draws a scene, and the car along its trajectories."""

from __future__ import annotations

import colorsys
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np
import shapely

from ...plugins import BadInput, Moment, Shape
from .replay import Array, Rejected, corners, integrate
from .scene import Car, Scene, is_trajectory

_FRAMES = 120
_TRAIL_POINTS = 600
_FLOOR, _OBSTACLE, _TRAIL = (0.93, 0.93, 0.9), (0.5, 0.52, 0.56), (0.1, 0.1, 0.15)
_CAR, _TRAILER = (0.85, 0.15, 0.1), (0.95, 0.6, 0.1)


def frames(scene: Scene, moment: Moment) -> Iterator[list[Shape]]:
    """Yield the frames of a step's trajectories, or one with the car where the facts put it."""
    car, unit = scene.car, scene.car.width
    still = [_prism(shapely.box(*scene.bounds), -unit / 4, 0, _FLOOR)]
    still += [_prism(polygon, 0, unit, _OBSTACLE) for polygon in scene.obstacles.values()]
    for index, polygon in enumerate(scene.regions.values()):
        color = colorsys.hsv_to_rgb(0.15 + 0.7 * index / len(scene.regions), 0.5, 0.9)
        still.append(_prism(polygon, 0, unit / 10 * (1 + index / len(scene.regions)), color))
    motions: list[Array] = []
    for value in (thing.value for thing in moment.args):
        with suppress(Rejected):
            if is_trajectory(car, value):
                motions.append(integrate(car, *value).states)
    if not motions:
        for thing in (
            t for name in moment.fluents for row in moment.after.facts(name) for t in row
        ):
            with suppress(BadInput):
                still += _train(car, np.array(car.state(thing)))
        yield still
    for states in motions:
        still += _trail(states, unit)
        for row in np.unique(np.linspace(0, len(states) - 1, _FRAMES).astype(int)):
            yield [*still, *_train(car, states[row])]


def _train(car: Car, state: Array) -> Iterator[Shape]:
    centres = corners(car, state[None])[0].mean(axis=1).tolist()
    for link, heading in enumerate([state[2], *state[5:]]):
        rotation = (0, 0, math.sin(heading / 2), math.cos(heading / 2))
        body = Shape.box(car.lengths[link], car.width, car.width)
        yield body.at((*centres[link], 0.8 * car.width), rotation, _TRAILER if link else _CAR)


def _trail(states: Array, unit: float) -> list[Shape]:
    """A ribbon along the way of the rear axle."""
    rows = states[:: 1 + len(states) // _TRAIL_POINTS].tolist()
    vertices = [
        (x - side * math.sin(heading), y + side * math.cos(heading), unit / 4)
        for x, y, heading, *_ in rows
        for side in (unit / 5, -unit / 5)
    ]
    starts = range(0, len(vertices) - 2, 2)
    triangles = [t for i in starts for t in ((i, i + 1, i + 2), (i + 1, i + 3, i + 2))]
    return [Shape(vertices, triangles, _TRAIL)] * bool(triangles)


def _prism(polygon: shapely.Polygon, low: float, high: float, color: Sequence[float]) -> Shape:
    faces: list[list[tuple[float, ...]]] = []
    for triangle in shapely.get_parts(shapely.constrained_delaunay_triangles(polygon)):
        outline = shapely.orient_polygons(triangle).exterior.coords
        faces.append([(x, y, high) for x, y in outline[:3]])
    for a, b in pairwise(shapely.orient_polygons(polygon).exterior.coords):
        faces += ([(*a, low), (*b, low), (*b, high)], [(*a, low), (*b, high), (*a, high)])
    vertices = [vertex for face in faces for vertex in face]
    return Shape(vertices, [(i, i + 1, i + 2) for i in range(0, len(vertices), 3)], color)
