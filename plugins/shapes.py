"""Defines what a `@picture` function is given, and the shapes that it draws."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import Any

from .context import Object, State
from .errors import PluginError

Vector = Sequence[float]

_ROUND = 24
_BOX_FACES = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3))


@dataclass(frozen=True)
class Moment:
    """One step of a plan, with the whole state before and after it.

    For the initial state, `action` is `None`.
    """

    action: str | None
    args: tuple[Object, ...]
    before: State
    after: State
    fluents: tuple[str, ...]
    """The predicates that actions change."""
    writes: Mapping[tuple[str, ...], Any] = field(default_factory=dict)
    """The values that the step's effect attachments write, by function and arguments."""
    start: float | None = None
    """With durative actions, when the step starts."""
    end: float | None = None
    events: tuple[Moment, ...] = ()
    """Those of a durative step's start and end that write values, each with its own states."""
    follows: frozenset[int] = frozenset()
    """In a whole plan, the numbers of the earlier steps that the domain orders before this one."""
    fails: bool = False
    """Whether the plan is invalid at this step. Its effects may then be missing from `after`."""

    def __str__(self) -> str:
        return f"({' '.join([self.action or 'start', *(arg.name for arg in self.args)])})"


@dataclass(frozen=True, eq=False)
class Shape:
    """A coloured triangle mesh at a pose, in a world whose z axis points up.

    Each of `triangles` has three indices into `vertices`. Shapes that `at` made from one another
    share their mesh.
    """

    vertices: Sequence[Vector]
    triangles: Sequence[Sequence[int]]
    color: Vector = (0.7, 0.7, 0.7)
    position: Vector = (0, 0, 0)
    rotation: Vector = (0, 0, 0, 1)

    def at(
        self, position: Vector, rotation: Vector = (0, 0, 0, 1), color: Vector | None = None
    ) -> Shape:
        """Return the same mesh at another pose in the world, and perhaps in another colour.

        `rotation` is a quaternion x, y, z, w. `color` is red, green and blue, from 0 to 1.
        """
        return Shape(self.vertices, self.triangles, color or self.color, position, rotation)

    @staticmethod
    @lru_cache(1024)
    def box(x: float, y: float, z: float) -> Shape:
        """Return a box with these side lengths, centred on the origin."""
        corners = list(product((-x / 2, x / 2), (-y / 2, y / 2), (-z / 2, z / 2)))
        return Shape(corners, _halved(_BOX_FACES))

    @staticmethod
    @lru_cache(1024)
    def cylinder(radius: float, height: float) -> Shape:
        """Return a cylinder along the z axis, centred on the origin."""
        return _turned(
            [(0, -height / 2), (radius, -height / 2), (radius, height / 2), (0, height / 2)]
        )

    @staticmethod
    @lru_cache(1024)
    def sphere(radius: float) -> Shape:
        """Return a sphere centred on the origin."""
        angles = (math.pi * step / 12 for step in range(13))
        return _turned([(radius * math.sin(angle), -radius * math.cos(angle)) for angle in angles])


@dataclass(frozen=True)
class Film:
    """A whole plan in real time: `frames` of shapes, each shown at one of the rising `times`.

    `spans` has the times at which each step starts and ends, with the initial state first. Between
    two frames with the same meshes in the same order, a page moves the shapes evenly.
    """

    times: Sequence[float]
    frames: Sequence[Sequence[Shape]]
    spans: Sequence[tuple[float, float]]


def _halved(quads: Iterable[Sequence[int]]) -> list[tuple[int, int, int]]:
    return [triangle for a, b, c, d in quads for triangle in ((a, b, c), (a, c, d))]


def _turned(profile: list[tuple[float, float]]) -> Shape:
    """An outline of radii and heights, swept around z."""
    angles = [math.tau * step / _ROUND for step in range(_ROUND)]
    vertices = [(r * math.cos(a), r * math.sin(a), z) for r, z in profile for a in angles]
    edges = [(i, i - i % _ROUND + (i + 1) % _ROUND) for i in range(len(vertices) - _ROUND)]
    return Shape(vertices, _halved((a, b, b + _ROUND, a + _ROUND) for a, b in edges))


def as_frames(items: Any) -> list[list[Shape]]:
    """Return what a `@picture` yielded, as lists of shapes. Raises `PluginError` if malformed."""
    frames = [item if isinstance(item, Shape) else list(item) for item in items or ()]
    for frame in frames:
        if isinstance(frame, Shape) or not all(isinstance(shape, Shape) for shape in frame):
            raise PluginError("a picture must yield frames, each a list of Shape")
        for shape in frame:
            parts = (shape.color, shape.position, shape.rotation)
            if tuple(map(len, parts)) != (3, 3, 4) or not all(
                math.isfinite(x) for p in parts for x in p
            ):
                raise PluginError(
                    "a shape needs 3 numbers of color, 3 of position and 4 of rotation"
                )
    return [frame for frame in frames if isinstance(frame, list)]


def as_film(film: Any, steps: int) -> Film:
    """Return what a `film` gave for so many moments. Raises `PluginError` if it is malformed."""
    if not isinstance(film, Film):
        raise PluginError(f"a film must return a Film, not {film!r:.40}")
    times, frames = [float(time) for time in film.times], as_frames(film.frames)
    spans = [(float(start), float(end)) for start, end in film.spans]
    if not (0 < len(times) == len(frames) and times == sorted(times) and math.isfinite(sum(times))):
        raise PluginError("a film needs one time for each frame, in rising order")
    if len(spans) != steps or not all(times[0] <= a <= b <= times[-1] for a, b in spans):
        raise PluginError("a film needs a span within its times for each moment")
    return Film(times, frames, spans)
