"""Draws a robot that drives between places, for `plan view`."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...plugins import Film, Moment, Object, Shape, State
from ..maps.occupancy import OccupancyMap
from ..maps.pictures import map_shapes
from .names import is_point

_SPEED, _PAUSE = 1.0, 0.5
_ROBOT, _ITEM, _ROUTE, _PLACE = (0.0, 0.45, 0.7), (0.9, 0.6, 0.0), (0.8, 0.2, 0.1), (0.5, 0.6, 0.7)


def places_film(
    grid: OccupancyMap, radius: float, places: Sequence[Object], moments: Sequence[Moment]
) -> Film:
    """Return the film of a plan, in which the robot is wherever `(at PLACE)` says."""
    size = max(radius, max(grid.cells.shape) * grid.resolution / 150)
    spots = [_point(each) for moment in moments for each in _whereabouts(moment.after)[:1]]
    scenery = map_shapes(grid, size)
    dots = np.array([_point(each) for each in places]).reshape(-1, 2)
    aside = np.array([size / 4, 0])
    scenery += _strips(dots - aside, dots + aside, size / 4, size / 40, _PLACE)
    path = np.array(spots).reshape(-1, 2)
    scenery += _strips(path[:-1], path[1:], size / 5, size / 20, _ROUTE)
    times, frames, spans = [], [], []
    for moment in moments:
        legs = zip(_whereabouts(moment.before), _whereabouts(moment.after), strict=False)
        metres = sum(math.dist(_point(one), _point(other)) for one, other in legs)
        start = times[-1] if times else 0.0
        times.append(start + (metres / _SPEED or _PAUSE) if times else start)
        spans.append((start, times[-1]))
        frames.append(scenery + _movers(moment.after, size))
    return Film(times, frames, spans)


def _point(place: Object) -> tuple[float, float]:
    return place.value[0], place.value[1]


def _facts(state: State, predicate: str) -> list[tuple[Object, ...]]:
    return state.facts(predicate) if predicate in state.predicates else []


def _whereabouts(state: State) -> list[Object]:
    return [fact[-1] for fact in _facts(state, "at") if fact and is_point(fact[-1].value)]


def _movers(state: State, size: float) -> list[Shape]:
    """The robot, and then the items by their names, so that each keeps its index."""
    robots = [_point(each) for each in _whereabouts(state)]
    lying = (fact for fact in _facts(state, "item-at") if fact and is_point(fact[-1].value))
    items = {fact[0].name: (*_point(fact[-1]), size / 2) for fact in lying}
    for level, fact in enumerate(filter(None, _facts(state, "carrying")) if robots else ()):
        items[fact[-1].name] = (*robots[0], (1.5 + level) * size)
    shapes = [Shape.cylinder(size, size).at((*spot, size / 2), color=_ROBOT) for spot in robots]
    box = Shape.box(size, size, size)
    return shapes + [box.at(items[name], color=_ITEM) for name in sorted(items)]


def _strips(
    starts: np.ndarray, ends: np.ndarray, half: float, z: float, color: Sequence[float]
) -> list[Shape]:
    """One flat shape with a strip from each start to its end, unless there is none."""
    lengths = np.hypot(*(ends - starts).T)
    starts, ends, lengths = (each[lengths > 0] for each in (starts, ends, lengths))
    left = (ends - starts)[:, ::-1] * (-half, half) / lengths[:, None]
    corners = np.stack([starts - left, ends - left, ends + left, starts + left], axis=1)
    faces = np.array([(0, 1, 2), (0, 2, 3)]) + 4 * np.arange(len(corners))[:, None, None]
    points = [(x, y, z) for x, y in corners.reshape(-1, 2).tolist()]
    return [Shape(points, faces.reshape(-1, 3).tolist(), color)] if points else []
