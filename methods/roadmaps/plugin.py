"""Finds paths for a round robot on a map or among polygons, around obstacles that move."""

from __future__ import annotations

import math
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import islice, pairwise
from typing import TYPE_CHECKING, Any

from ...plugins import (
    BadInput,
    Context,
    Moment,
    Object,
    Shape,
    function,
    picture,
    predicate,
    sampler,
    setup,
)

if TYPE_CHECKING:
    from .site import Site

Path = tuple[tuple[float, float], ...]


@setup
def load_site(context: Context) -> Site:
    """Read the floor, the robot's radius and the size of the roadmap."""
    if not find_spec("shapely"):
        hint = "it is the extra 'driving': pip install 'pddlx[driving]'"
        raise BadInput("Shapely is not installed", hint=hint)
    from .site import Site

    return Site(context)


def _paths(context: Context, start: Object, goal: Object) -> Iterator[Path]:
    from .site import obstacles_in
    from .values import path_value, point_of

    site: Site = context.resource
    ends = point_of(start), point_of(goal)
    roadmap, is_found = site.roadmap(obstacles_in(context, context.state)), False
    for each in islice(roadmap.paths(*ends), site.most_paths):
        is_found = True
        yield path_value(each)
    if not is_found:
        whys = zip((start, goal), map(roadmap.why_blocked, ends), strict=True)
        no_way = f"no way from '{start.name}' to '{goal.name}' is wide enough"
        context.explain(next((f"'{place.name}' {why}" for place, why in whys if why), no_way))


def _length(points: Any) -> float:
    return round(sum(math.dist(*pair) for pair in pairwise(points)), 3)


@sampler
def path(context: Context, start: Object, goal: Object) -> Iterator[Path]:
    """Yield a short path between two places, and then a few that go other ways."""
    yield from _paths(context, start, goal)


@path.check
def is_clear_path(context: Context, start: Object, goal: Object, value: Any) -> bool:
    """Measure the distance from each segment to the walls and the obstacles."""
    from .floor import as_points
    from .site import obstacles_in
    from .values import is_path, point_of

    if not is_path(value):
        why = "a path must be a list of two or more points"
    elif (
        abs((points := as_points(value))[[0, -1]] - (point_of(start), point_of(goal))).max() > 1e-6
    ):
        why = f"the path must lead from '{start.name}' to '{goal.name}'"
    else:
        why = context.resource.collision(points, obstacles_in(context, context.state))
    if why:
        context.explain(why)
    return not why


@predicate
def connected(context: Context, start: Object, goal: Object) -> bool:
    """Return whether the robot can get from one place to another."""
    return any(_paths(context, start, goal))


@connected.check
def has_clear_path(context: Context, start: Object, goal: Object) -> bool:
    """Find a path, and check it as one from a plan file is."""
    found = next(_paths(context, start, goal), None)
    return found is not None and is_clear_path(context, start, goal, found)


@function
def path_length(context: Context, start: Object, goal: Object) -> float:
    """Return the metres from one place to another, or infinity if there is no way."""
    return next(map(_length, _paths(context, start, goal)), math.inf)


@function
def length(context: Context, path: Object) -> float:
    """Return the metres along a path."""
    from .values import path_of

    path_of(path)
    return _length(path.value)


@picture
def draw(context: Context, moment: Moment) -> Iterator[list[Shape]]:
    """Draw the floor and the obstacles, and the robot along the way of each move."""
    from .pictures import frames

    return frames(context, moment)
