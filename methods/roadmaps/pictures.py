"""Draws a site, and the robot along its paths, for `plan view`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely

from ...plugins import Context, Moment, Shape, State
from ..maps.pictures import map_shapes
from .floor import Points, as_points, as_xy
from .moves import Fact, move_of
from .site import AT_POSE, Site, obstacles_in
from .values import is_point, path_of, point_of

_FRAMES = 40
_FLOOR, _WALL, _OBSTACLE = (0.93, 0.93, 0.9), (0.45, 0.47, 0.5), (0.95, 0.6, 0.1)
_ROBOT, _PATH = (0.85, 0.15, 0.1), (0.1, 0.35, 0.8)


def frames(context: Context, moment: Moment) -> Iterator[list[Shape]]:
    """Yield the frames of a move, or one with the robot where the facts put it."""
    site: Site = context.resource
    height = 2 * site.radius
    if site.grid:
        still = map_shapes(site.grid, height)
    else:
        still = [_prism(shapely.box(*site.bounds), -height / 10, 0, _FLOOR)]
    still += [_prism(polygon, 0, height, _WALL) for polygon in site.polygons]
    for each in obstacles_in(context, moment.after):
        still.append(_prism(each.polygon(), 0, height, _OBSTACLE))
    robot = Shape.cylinder(site.radius, height)
    if (path := _path(context, moment)) is None:
        rows = (r for name in moment.fluents if name != AT_POSE for r in moment.after.facts(name))
        spots = [row[0].value for row in rows if len(row) == 1 and is_point(row[0].value)]
        yield still + [robot.at((*spot[:2], height / 2), color=_ROBOT) for spot in spots[:1]]
        return
    trail = shapely.LineString(as_xy(path)).buffer(site.radius / 3, 2)
    still.append(_prism(trail, 0, height / 10, _PATH))
    along = np.append(0, np.abs(np.diff(path)).cumsum())
    for x, y in as_xy(np.interp(np.linspace(0, along[-1], _FRAMES), along, path)).tolist():
        yield [*still, robot.at((x, y, height / 2), color=_ROBOT)]


def _path(context: Context, moment: Moment) -> Points | None:
    def facts(state: State) -> set[Fact]:
        return {(p, *(o.name for o in row)) for p in moment.fluents for row in state.facts(p)}

    before, after, args = facts(moment.before), facts(moment.after), moment.args
    if (move := move_of(args, before - after, after - before)) is None:
        return None
    if move.path is not None:
        return path_of(args[move.path])
    roadmap = context.resource.roadmap(obstacles_in(context, moment.before))
    return roadmap.path(point_of(args[move.start]), point_of(args[move.goal]))


def _prism(polygon: shapely.Geometry, low: float, high: float, color: Sequence[float]) -> Shape:
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(polygon))
    tops = as_points(shapely.get_coordinates(shapely.orient_polygons(triangles))).reshape(-1, 4)
    points = [(x, y, high) for x, y in as_xy(tops[:, :3].ravel()).tolist()]
    for ring in shapely.get_rings(shapely.orient_polygons(polygon)):
        for a, b in pairwise(ring.coords):
            points += [(*a, low), (*b, low), (*b, high), (*a, low), (*b, high), (*a, high)]
    return Shape(points, [(i, i + 1, i + 2) for i in range(0, len(points), 3)], color)
