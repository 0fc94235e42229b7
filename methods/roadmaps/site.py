"""Reads the floor and the robot from a problem, and keeps its base graph for the whole run."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import shapely

from ...plugins import BadInput, Context, State
from .floor import Floor, FreeSpace, Points, hulls
from .obstacles import Obstacle
from .values import Options, are_numbers, is_point, outline_of, point_of, polygon_of

if TYPE_CHECKING:
    from .base_graph import BaseGraph
    from .roadmap import Roadmap

AT_POSE, POSE, FIXED = "at-pose", "pose", "obstacle"
_OPTIONS = ("map", "bounds", "radius", "vertices", "scaffold", "paths")


class Site:
    """What the plugin `roadmap` sets up. The graph is built only when a path is first sought."""

    def __init__(self, context: Context) -> None:
        options = Options("roadmap", context.options, _OPTIONS)
        if ("map" in options.given) == ("bounds" in options.given):
            hint = (
                'write (:plugin roadmap :map "floor.yaml") or (:plugin roadmap :bounds (0 0 9 6))'
            )
            raise BadInput("'roadmap' needs either a :map or :bounds", hint=hint)
        self.radius = options.number("radius", 0.25, 0.01, 100)
        self.most_paths = options.whole("paths", 5, 1, 40)
        self._vertices, self._seed = options.whole("vertices", 1000, 0, 50_000), context.seed
        self._scaffold = _scaffold_size(options)
        self.polygons = list(_fixed_polygons(context.state))
        self.grid, self.bounds = None, options.given.get("bounds", ())
        if (file := options.file("map")) is not None:
            from ..maps.ros_files import read_map

            self.grid = read_map(context.path(file))
            self.floor = Floor.of_map(self.grid).less(self.polygons)
        elif are_numbers(box := self.bounds, 4) and box[0] < box[2] and box[1] < box[3]:
            self.floor = Floor.of_rectangle(*box).less(self.polygons)
        else:
            raise options.error("bounds", "a rectangle", "write (LEFT BOTTOM RIGHT TOP)")
        self.roadmap = lru_cache(32)(self._roadmap)
        """Gives the roadmap among a tuple of obstacles."""

    @cached_property
    def base(self) -> BaseGraph:
        """The roadmap of the walls alone."""
        from .base_graph import BaseGraph

        return BaseGraph(FreeSpace(self.floor, self.radius), self._vertices, self._seed)

    def _roadmap(self, obstacles: tuple[Obstacle, ...]) -> Roadmap:
        from .roadmap import Roadmap

        return Roadmap(self.base, obstacles, *self._scaffold)

    def collision(self, path: Points, obstacles: tuple[Obstacle, ...]) -> str | None:
        """Return what the robot first touches along a path, by exact distances and no roadmap."""
        clear = self.floor.are_clear(path[:-1], path[1:], self.radius)
        shapes = [hulls(each.place(each.outline.corners)) for each in obstacles]
        for start, end, is_clear in zip(path, path[1:], clear, strict=False):
            segment = hulls([start, end])
            hit = ["a wall"] * (not is_clear) + [
                each.name
                for each, shape in zip(obstacles, shapes, strict=True)
                if segment.distance(shape) < self.radius + each.outline.radius - 1e-9
            ]
            if hit:
                return f"the robot touches {hit[0]} between {show(start)} and {show(end)}"
        return None


def show(point: complex) -> str:
    """Return a point as messages give it."""
    return f"({round(point.real, 2) + 0:.10g} {round(point.imag, 2) + 0:.10g})"


def obstacles_in(context: Context, state: State) -> tuple[Obstacle, ...]:
    """Return the obstacles that `(at-pose ?o ?p)` and `(pose ?o)` place, if they may be read."""
    placed = []
    for row in state.facts(AT_POSE) if AT_POSE in state.predicates else ():
        if len(row) != 2:
            raise BadInput(f"'{AT_POSE}' must take an obstacle and its pose")
        point_of(row[1])
        placed.append((row[0], row[1].value))
    for thing in context.objects.values() if POSE in state.functions else ():
        if (pose := state.value(POSE, thing)) is not None:
            if not is_point(pose):
                raise BadInput(f"({POSE} {thing.name}) must be (X Y) or (X Y YAW)")
            placed.append((thing, pose))
    return tuple(
        Obstacle(outline_of(thing), complex(*pose[:2]), (*pose, 0)[2], f"'{thing.name}'")
        for thing, pose in placed
    )


def _fixed_polygons(state: State) -> Iterator[shapely.Polygon]:
    for thing, *_ in filter(None, state.facts(FIXED) if FIXED in state.predicates else ()):
        yield polygon_of(thing.value, f"the obstacle '{thing.name}'")


def _scaffold_size(options: Options) -> tuple[int, int]:
    if (size := options.given.get("scaffold", (4, 16))) == 0:
        return 0, 16
    if not (are_numbers(size, 2) and size[0] in range(11) and size[1] in range(4, 129)):
        hint = "write (LAYERS VERTICES), with up to 10 layers of 4 to 128 vertices"
        raise options.error("scaffold", "two whole numbers, or 0 for no scaffolds", hint)
    return int(size[0]), int(size[1])
