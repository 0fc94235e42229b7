"""Finds where a wheeled robot can drive from a stereo pair, without computing a depth map."""

from __future__ import annotations

import math
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import count, pairwise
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
from .options import is_path, pose_of, read_options

if TYPE_CHECKING:
    from .geometry import Point
    from .views import Views

_RRT_TRIES = 5
"""If this try fails too, A* decides whether more are worth making."""
_NO_WAY = "the search found no way over the floor that the cameras show to be free"


@setup
def load_views(context: Context) -> Iterator[Views]:
    """Read the images and their calibration, or the scene to render."""
    options = read_options(context)
    if not find_spec("cv2"):
        hint = "it is the extra 'stereo': pip install 'pddlx[stereo]'"
        raise BadInput("OpenCV is not installed", hint=hint)
    if options.scene and not find_spec("pybullet"):
        hint = "it is the extra 'bullet': pip install 'pddlx[bullet]'"
        raise BadInput("PyBullet is not installed, and a :scene needs it", hint=hint)
    from .views import Views

    views = Views(options, lambda message, hint: context.warn(message, hint=hint))
    yield views
    if views.simulation:
        views.simulation.close()


@predicate
def reachable(context: Context, pose: Object) -> bool:
    """Return whether the view from `:pose` shows floor under a robot at a pose, and room for it."""
    views: Views = context.resource
    view, point = views.seen_from(views.options.pose), pose_of(pose)[:2]
    if fault := views.fault(view, (point, point)):
        context.explain(fault)
    view.count_work(context)
    return not fault


@sampler
def path(context: Context, start: Object, goal: Object) -> Iterator[tuple[Point, ...] | None]:
    """Yield the corners of a path between two poses: the one of A*, or ever new ones of RRT."""
    from .search import a_star, rrt

    views: Views = context.resource
    ends, view = (pose_of(start)[:2], pose_of(goal)[:2]), views.seen_from(pose_of(start))
    for name, point in zip((start.name, goal.name), ends, strict=True):
        fault = views.fault(view, (point, point))
        view.count_work(context)
        if fault:
            context.explain(f"the robot cannot stand at '{name}': {fault}")
            return

    def rounded(point: Point) -> Point:
        return point if point in ends else (round(point[0], 4) + 0.0, round(point[1], 4) + 0.0)

    def is_free(one: Point, other: Point) -> bool:
        line = rounded(one), rounded(other)
        return not views.fault(view, line) if was_misled else view.is_free(*line)

    is_rrt, was_misled = views.options.search == "rrt", False
    for tries in count(1):
        found = rrt(*ends, is_free, context.rng) if is_rrt else a_star(*ends, is_free)
        is_hopeless = not found and (
            not is_rrt or (tries == _RRT_TRIES and not a_star(*ends, is_free))
        )
        corners = tuple(map(rounded, found or ()))
        fault = views.fault(view, corners) if found else view.blind_start() or _NO_WAY
        view.count_work(context)
        if fault:
            context.explain(fault)
        if found and fault:
            context.warn(fault, hint="the search now asks PyBullet too, which a robot could not")
            was_misled = True
        yield None if fault else corners
        if is_hopeless or not (is_rrt or fault):
            return


@path.check
def is_free_path(context: Context, start: Object, goal: Object, corners: Any) -> bool:
    """Test every line of a path against the images, and in a scene against the bodies too."""
    views: Views = context.resource
    ends, view = (pose_of(start)[:2], pose_of(goal)[:2]), views.seen_from(pose_of(start))
    if is_path(corners) and (corners[0], corners[-1]) == ends:
        fault = views.fault(view, corners)
    else:
        fault = f"a path must be a list of points (X Y) from '{start.name}' to '{goal.name}'"
    view.count_work(context)
    if fault:
        context.explain(fault)
    return not fault


@function
def path_length(context: Context, path: Object) -> float:
    """Return a path's length in metres."""
    if not is_path(path.value):
        raise BadInput(f"the value of '{path.name}' is no path", hint="write ((X Y) (X Y) ...)")
    return round(sum(math.dist(*line) for line in pairwise(path.value)), 3)


@picture
def draw(context: Context, moment: Moment) -> Iterator[list[Shape]]:
    """Draw what the images show of the floor, and the robot along each path of a step."""
    from .pictures import frames

    return frames(context.resource, moment)
