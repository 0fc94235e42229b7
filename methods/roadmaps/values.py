"""Reads points, paths, shapes and numbers from objects' values and from a plugin's options."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import shapely

from ...plugins import BadInput, Object, nearest
from .floor import Points, as_points, as_xy
from .obstacles import Outline

_FARTHEST = 1e7
_DECIMALS = 6


def are_numbers(value: Any, *lengths: int) -> bool:
    """Return whether a value is a list of numbers, with one of these lengths."""
    return (
        isinstance(value, tuple)
        and len(value) in lengths
        and all(type(each) in (int, float) and abs(each) < _FARTHEST for each in value)
    )


def is_point(value: Any) -> bool:
    """Return whether a value is (X Y), or a pose (X Y YAW)."""
    return are_numbers(value, 2, 3)


def is_path(value: Any) -> bool:
    """Return whether a value is a list of two or more points (X Y)."""
    return isinstance(value, tuple) and len(value) > 1 and all(are_numbers(p, 2) for p in value)


def point_of(thing: Object) -> complex:
    """Return the point that is an object's value."""
    if not is_point(thing.value):
        hint = f"write (:values ({thing.name} (X Y)))"
        raise BadInput(f"the value of '{thing.name}' must be a point", hint=hint)
    return complex(*thing.value[:2])


def path_of(thing: Object) -> Points:
    """Return the path that is an object's value."""
    if not is_path(thing.value):
        hint = f"write (:values ({thing.name} ((X Y) (X Y) ...)))"
        raise BadInput(f"the value of '{thing.name}' must be a path", hint=hint)
    return as_points(thing.value)


def path_value(path: Points) -> tuple[tuple[float, float], ...]:
    """Return a path as a value. Its inner corners are rounded to a micrometre."""
    xy = as_xy(path)
    xy[1:-1] = xy[1:-1].round(_DECIMALS) + 0
    return tuple((x, y) for x, y in xy.tolist())


def polygon_of(value: Any, what: str) -> shapely.Polygon:
    """Return a rectangle (LEFT BOTTOM RIGHT TOP), or the polygon with some corners."""
    if are_numbers(value, 4) and value[0] < value[2] and value[1] < value[3]:
        return shapely.box(*value)
    if not (is_path(value) and len(set(value)) > 2):
        hint = "write (LEFT BOTTOM RIGHT TOP), or its corners as ((X Y) (X Y) (X Y) ...)"
        raise BadInput(f"{what} must be a rectangle or a polygon", hint=hint)
    if not (polygon := shapely.Polygon(value)).is_valid or polygon.area < 1e-9:
        hint = "list the corners in their order around it"
        raise BadInput(f"the outline of {what} crosses itself or has no area", hint=hint)
    return polygon


def outline_of(thing: Object) -> Outline:
    """Return the shape of an obstacle that moves: a disc's radius, or a convex polygon."""
    what, value = f"the obstacle '{thing.name}'", thing.value
    if are_numbers((value,), 1) and value > 0:
        return Outline((0j,), float(value))
    if not isinstance(value, tuple):
        hint = f"write (:values ({thing.name} RADIUS)), or give a polygon's corners"
        raise BadInput(f"{what} needs a shape as its value", hint=hint)
    polygon = polygon_of(value, what)
    if polygon.convex_hull.area > polygon.area * (1 + 1e-9):
        raise BadInput(f"{what} moves, so it must be convex", hint="split it into convex parts")
    hull = shapely.orient_polygons(shapely.simplify(polygon.convex_hull, 1e-7))
    return Outline(tuple(as_points(shapely.get_coordinates(hull)[:-1]).tolist()))


class Options:
    """The options of one plugin. Raises `BadInput` for one that is not `known`."""

    def __init__(self, plugin: str, given: Mapping[str, Any], known: Collection[str]) -> None:
        self._plugin, self.given = plugin, given
        for key in given:
            if key not in known:
                raise BadInput(f"'{plugin}' has no option :{key}", hint=nearest(key, known))

    def error(self, key: str, needed: str, hint: str | None = None) -> BadInput:
        """Return the error for an option that is not what it must be."""
        return BadInput(f":{key} of '{self._plugin}' must be {needed}", hint=hint)

    def number(self, key: str, default: float, low: float, high: float) -> float:
        """Return a number from `low` to `high`."""
        value = self.given.get(key, default)
        if not (are_numbers((value,), 1) and low <= value <= high):
            raise self.error(key, f"a number from {low:g} to {high:g}")
        return float(value)

    def whole(self, key: str, default: int, low: int, high: int) -> int:
        """Return a whole number from `low` to `high`."""
        value = self.given.get(key, default)
        if not (are_numbers((value,), 1) and low <= value <= high and value == int(value)):
            raise self.error(key, f"a whole number from {low} to {high}")
        return int(value)

    def file(self, key: str) -> str | None:
        """Return the name of a file, if the option is given."""
        if not isinstance(value := self.given.get(key), str | None):
            raise self.error(key, "a file's name in quotes")
        return value
