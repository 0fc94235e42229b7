"""Moving obstacles: what a task declares of them, and what has been observed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...plugins import BadInput, nearest
from .splines import Array

_SIZES = {"sphere": 1, "cylinder": 2, "box": 3}
_LARGEST = 1e5


class Obstacle(NamedTuple):
    """A `shape` that moves without turning, at no more than `speed` metres a second."""

    name: str
    shape: tuple[str, tuple[float, ...]]
    speed: float


class Sighting(NamedTuple):
    """Where an obstacle was last seen, and its `velocity` since the sighting before."""

    obstacle: Obstacle
    position: Array
    velocity: Array

    def expected(self, seconds: Array) -> Array:
        """Return where it would be at some times after the sighting, if it kept its velocity."""
        return self.position + seconds[:, None] * self.velocity


def are_numbers(value: Any, length: int) -> bool:
    """Return whether a value is a tuple of so many numbers, none of them huge."""
    return (
        isinstance(value, tuple)
        and len(value) == length
        and all(isinstance(each, int | float) and abs(each) < _LARGEST for each in value)
    )


def _entries(options: Mapping[str, Any], key: str, example: str) -> Iterator[tuple[Any, ...]]:
    entries, names = options.get(key, ()), set[str]()
    for entry in entries if isinstance(entries, tuple) else [entries]:
        if not (isinstance(entry, tuple) and entry and isinstance(entry[0], str)):
            message = f":{key} must be a list of entries that each start with a name"
            raise BadInput(message, hint=f"write :{key} ({example})")
        if entry[0] in names:
            raise BadInput(f"'{entry[0]}' stands twice in :{key}")
        names.add(entry[0])
        yield entry


def read_obstacles(options: Mapping[str, Any]) -> list[Obstacle]:
    """Return the obstacles of the plugin's options. Raises `BadInput` for another form."""
    found, example = list[Obstacle](), '("ball" ("sphere" 0.06) 0.3)'
    for name, *rest in _entries(options, "obstacles", example):
        match rest:
            case [(str(kind), *size), int() | float() as speed] if 0 <= speed < _LARGEST:
                if not (are_numbers(tuple(size), _SIZES.get(kind, -1)) and min(size) > 0):
                    hint = 'write ("sphere" RADIUS), ("cylinder" RADIUS HEIGHT) or ("box" X Y Z)'
                    raise BadInput(f"'{name}' has no shape with sizes above 0", hint=hint)
                found.append(Obstacle(name, (kind, tuple(size)), speed))
            case _:
                message = f"obstacle '{name}' needs a shape, and a bound on its speed"
                raise BadInput(message, hint=f"write {example}")
    return found


def read_routes(options: Mapping[str, Any], obstacles: list[Obstacle]) -> dict[str, Array]:
    """Return each route as rows of a time, x, y and z. Raises `BadInput` for another form."""
    routes, example = dict[str, Array](), '("ball" (0 0.5 -1 0.4) (8 0.5 1 0.4))'
    names = [obstacle.name for obstacle in obstacles]
    for name, *rows in _entries(options, "routes", example):
        if name not in names:
            hint = nearest(name, names) if names else "a world must repeat the problem's"
            raise BadInput(f"'{name}' is not among the :obstacles", hint=hint)
        if not (rows and all(are_numbers(row, 4) for row in rows)):
            message = f"the route of '{name}' must be points of (SECONDS X Y Z)"
            raise BadInput(message, hint=f"write {example}")
        routes[name] = np.array(rows, dtype=float)
        if (np.diff(routes[name][:, 0]) <= 0).any():
            raise BadInput(f"the times on the route of '{name}' must rise")
    return routes
