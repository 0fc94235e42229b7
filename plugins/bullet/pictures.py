"""Draws a step, whether its geometry is in value fluents or in the objects of streams."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from .. import Context, Moment, Shape, picture
from .bodies import Obstacle
from .paths import Path
from .steps import Snapshot, arrange, segments, snapshot
from .world import World

_STEP = 0.12
_NAMED = {"red": (0.85, 0.25, 0.2), "green": (0.2, 0.65, 0.3), "blue": (0.2, 0.4, 0.85)}
_OTHERS = (
    (0.93, 0.6, 0.15),
    (0.15, 0.65, 0.7),
    (0.6, 0.35, 0.75),
    (0.85, 0.35, 0.5),
    (0.55, 0.65, 0.2),
)
_FIXED, _FLOOR, _DARK, _LIGHT = (
    (0.72, 0.66, 0.56),
    (0.9, 0.9, 0.88),
    (0.3, 0.32, 0.36),
    (0.86, 0.87, 0.9),
)


def _along(path: Path) -> Iterator[Sequence[float]]:
    for start, end in pairwise(np.array(path)):
        yield from np.linspace(
            start, end, math.ceil(np.abs(end - start).max() / _STEP), endpoint=False
        )
    yield path[-1]


def _stills(world: World, moment: Moment) -> Iterator[Snapshot]:
    for segment in segments(world, moment):
        yield from map(segment.at, _along(segment.path))
    yield snapshot(world, moment.after, moment.fluents)


def _shapes(world: World, still: Snapshot) -> list[Shape]:
    arrange(world, still)
    return [
        shape for part, color in colors(world) for shape in part.geometry.shapes(part.frame, color)
    ]


def colors(world: World) -> Iterator[tuple[Obstacle, Sequence[float]]]:
    """Each link and body as it stands, with the colour that it is drawn in."""
    for robot in world.robots.values():
        yield from ((link, _LIGHT if i % 2 else _DARK) for i, link in enumerate(robot.links))
        if robot.platform:
            yield robot.platform, _DARK
    for body in world.fixed:
        yield (
            body,
            body.spec.color or (_FLOOR if body.frame[2, 3] + body.high[2] <= 0.001 else _FIXED),
        )
    for index, (name, body) in enumerate(world.movable.items()):
        own = _NAMED.get(name.rstrip("0123456789-"), _OTHERS[index % len(_OTHERS)])
        yield body, body.spec.color or own


@picture
def draw(context: Context, moment: Moment) -> Iterator[list[Shape]]:
    """Yield the shapes of each frame of a step."""
    return (_shapes(context.resource, still) for still in _stills(context.resource, moment))
