"""Reads the car, the obstacles and the regions from a problem. Units are metres and radians."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import shapely

from ...plugins import BadInput, Context, Object
from ...seams.blocks import suggest
from .system import State

MOST_HITCH_ANGLE = math.pi / 2
_TRAILER_BODY = 0.7
"""The share of the way from a trailer's axle to its hitch that its body takes up."""
_RANGES = {"trailers": (0, 50), "steering": (0.001, 1.5)}
_USUAL_RANGE = (0.001, 1000)
_FARTHEST = 1e7


@dataclass(frozen=True)
class Car:
    """A car that tows trailers, each hitched to the middle of the axle before it.

    A state is x and y of the car's rear axle, its heading, speed and steering angle, and then the
    heading of each trailer. The last four fields are limits, in both directions.
    """

    trailers: int = 0
    wheelbase: float = 1
    width: float = 0.6
    hitch: float = 1
    speed: float = 2
    steering: float = 1
    acceleration: float = 1
    steering_rate: float = 1

    @property
    def lengths(self) -> list[float]:
        """The length of each link's body, a rectangle that starts at its rear axle."""
        return [self.wheelbase, *[_TRAILER_BODY * self.hitch] * self.trailers]

    def fastest_point(self, speed: float, steering: float) -> float:
        """Return a bound on the speed of every point of every body."""
        half = self.width / 2
        turning = math.tan(steering) * math.hypot(self.wheelbase, half) / self.wheelbase
        towed = math.hypot(_TRAILER_BODY, half / self.hitch) if self.trailers else 0
        return speed * (1 + max(turning, towed))

    def state(self, thing: Object) -> State:
        """Return an object's value as a state. Three numbers are a straight train at rest."""
        value, size = thing.value, 5 + self.trailers
        if not (are_numbers(value, 3) or are_numbers(value, size)):
            hint = f"write (:values ({thing.name} (X Y HEADING)))"
            raise BadInput(f"the value of '{thing.name}' must be 3 or {size} numbers", hint=hint)
        return tuple(map(float, (*value, 0, 0, *[value[2]] * self.trailers)[:size]))


@dataclass(frozen=True)
class Scene:
    """A car in a rectangle with `bounds`, among polygons by name."""

    car: Car
    bounds: tuple[float, float, float, float]
    obstacles: Mapping[str, shapely.Polygon]
    regions: Mapping[str, shapely.Polygon]


def are_numbers(value: Any, size: int) -> bool:
    """Return whether a value is a list of so many numbers, none of them huge."""
    return (
        isinstance(value, tuple)
        and len(value) == size
        and all(type(each) in (int, float) and abs(each) <= _FARTHEST for each in value)
    )


def is_trajectory(car: Car, value: Any) -> bool:
    """Return whether a value has the form of a trajectory: a state, and a list of controls."""
    return (
        isinstance(value, tuple)
        and len(value) == 2
        and are_numbers(value[0], 5 + car.trailers)
        and isinstance(value[1], tuple)
        and all(are_numbers(control, 3) for control in value[1])
    )


def marked(context: Context, predicate: str) -> list[Object]:
    """Return the objects of which `:init` gives a predicate with one argument."""
    state = context.state
    rows = state.facts(predicate) if predicate in state.predicates else ()
    return [row[0] for row in rows if len(row) == 1]


def read_scene(context: Context) -> Scene:
    """Return the scene that a plugin's set-up is given. Raises `BadInput` for a mistake in it."""
    options = dict(context.options)
    bounds = options.pop("bounds", None)
    if not (are_numbers(bounds, 4) and bounds and bounds[0] < bounds[2] and bounds[1] < bounds[3]):
        hint = "write (:plugin ltl-motion :bounds (LEFT BOTTOM RIGHT TOP))"
        raise BadInput(":bounds must be the least x and y, and then the greatest", hint=hint)
    known = [field.name.replace("_", "-") for field in fields(Car)]
    for key, value in options.items():
        if key not in known:
            hint = suggest(key, [*known, "bounds"], f"the options are bounds, {', '.join(known)}")
            raise BadInput(f"unknown option ':{key}'", hint=hint)
        low, high = _RANGES.get(key, _USUAL_RANGE)
        is_whole = key == "trailers"
        if not (are_numbers((value,), 1) and low <= value <= high) or (is_whole and value % 1):
            raise BadInput(f":{key} must be a {'whole ' * is_whole}number from {low} to {high}")
    settings: dict[str, Any] = {key.replace("-", "_"): value for key, value in options.items()}
    obstacles, regions = (
        {thing.name: _polygon(thing) for thing in marked(context, predicate)}
        for predicate in ("obstacle", "region")
    )
    car = Car(**settings | {"trailers": int(options.get("trailers", 0))})
    return Scene(car, bounds, obstacles, regions)


def _polygon(thing: Object) -> shapely.Polygon:
    value = thing.value
    hint = f"write (:values ({thing.name} (LEFT BOTTOM RIGHT TOP))), or list its corners as (X Y)"
    if are_numbers(value, 4):
        polygon = shapely.box(*value)
    elif isinstance(value, tuple) and value[2:] and all(are_numbers(each, 2) for each in value):
        polygon = shapely.Polygon(value)
    else:
        raise BadInput(f"the value of '{thing.name}' must be a rectangle or a polygon", hint=hint)
    if not (polygon.is_valid and polygon.area):
        raise BadInput(f"the outline of '{thing.name}' crosses itself or has no area", hint=hint)
    shapely.prepare(polygon)
    return polygon
