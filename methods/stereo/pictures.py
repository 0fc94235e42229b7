"""Draws the floor's cells as the images show them, and the robot along its paths."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from ...plugins import Moment, Shape
from .free_space import CELL, Finding
from .geometry import Point, from_robot, to_robot
from .options import are_numbers, is_path, pose_of
from .views import View, Views

_COLORS = {
    Finding.FREE: (0.45, 0.75, 0.45),
    Finding.NO_FLOOR: (0.85, 0.3, 0.25),
    Finding.NO_ROOM: (0.95, 0.7, 0.2),
}
_BODY, _ROBOT, _TRAIL = (0.5, 0.52, 0.56), (0.2, 0.4, 0.85), (0.1, 0.1, 0.15)
_MARGIN, _FURTHEST = 0.8, 10.0
_MOST_FRAMES = 60


def frames(views: Views, moment: Moment) -> Iterator[list[Shape]]:
    """Yield the frames of a step's path, seen from its first pose, or one frame of the scene."""
    bodies = views.simulation.bodies.values() if views.simulation else ()
    still = [body.shape.at(body.position, body.quaternion, _BODY) for body in bodies]
    robot, level = (
        Shape.cylinder(views.settings.radius, views.settings.height),
        views.settings.height,
    )
    poses = [pose_of(thing) for thing in moment.args if are_numbers(thing.value, 2, 3)]
    paths = [thing.value for thing in moment.args if is_path(thing.value)]
    if not paths:
        facts = (row for name in moment.fluents for row in moment.after.facts(name))
        points = [t.value[:2] for row in facts for t in row if are_numbers(t.value, 2, 3)]
        still += _cells(views.seen_from(views.options.pose), [views.options.pose[:2], *points])
        yield still + [robot.at((*point, level / 2), color=_ROBOT) for point in points[:1]]
    for corners in paths:
        start = next((pose for pose in poses if pose[:2] == corners[0]), views.options.pose)
        still += [*_cells(views.seen_from(start), corners), *_trail(corners)]
        lengths = np.cumsum([0, *(math.dist(*line) for line in pairwise(corners))])
        for along in np.linspace(0, lengths[-1], min(2 + int(lengths[-1] / CELL), _MOST_FRAMES)):
            x, y = (float(np.interp(along, lengths, axis)) for axis in np.transpose(corners))
            yield [*still, robot.at((x, y, level / 2), color=_ROBOT)]


def _cells(view: View, points: Sequence[Point]) -> Iterator[Shape]:
    """One mesh for each finding, with all the cells around some points, tested or not so far."""
    near = np.clip([to_robot(view.pose, point) for point in points], -_FURTHEST, _FURTHEST)
    low, high = (
        ((near.min(0) - _MARGIN) // CELL).tolist(),
        ((near.max(0) + _MARGIN) // CELL).tolist(),
    )
    cells = list(product(range(int(low[0]), int(high[0])), range(int(low[1]), int(high[1]))))
    for first in range(0, len(cells), 200):
        view.space.examine(cells[first : first + 200])
    for finding, color in _COLORS.items():
        vertices = [
            (*from_robot(view.pose, ((i + x) * CELL, (j + y) * CELL)), 0.0)
            for i, j in cells
            if view.space.findings[i, j] is finding
            for x, y in ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))
        ]
        if firsts := range(0, len(vertices), 4):
            yield Shape(vertices, [(n, n + k, n + k + 1) for n in firsts for k in (1, 2)], color)


def _trail(corners: Sequence[Point]) -> Iterator[Shape]:
    for (x, y), (u, v) in pairwise(corners):
        half = math.atan2(v - y, u - x) / 2
        line = Shape.box(math.hypot(u - x, v - y), 0.02, 0.01)
        yield line.at(
            ((x + u) / 2, (y + v) / 2, 0.005), (0, 0, math.sin(half), math.cos(half)), _TRAIL
        )
