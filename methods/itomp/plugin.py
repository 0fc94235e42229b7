"""Optimises an arm's motions for clearance and smoothness, and simulates moving obstacles."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, pairwise
from typing import Any

import numpy as np

from ...plugins import BadInput, Context, Object, environment, nearest, sampler, setup
from ...plugins.bullet import SceneHandle
from .obstacles import Obstacle, are_numbers, read_obstacles, read_routes
from .simulator import Simulator
from .splines import Array, at_rest, extended, sampled
from .stomp import Objective, Threats, optimised

Path = tuple[tuple[float, ...], ...]

_OPTIONS = ("obstacles", "routes")
_WAYPOINTS, _ITERATIONS = 50, 20


@setup
def load_obstacles(context: Context) -> list[Obstacle]:
    """Read the moving obstacles. Only the simulator uses their routes."""
    for key in (key for key in context.options if key not in _OPTIONS):
        raise BadInput(f"unknown option ':{key}'", hint=nearest(key, _OPTIONS))
    read_routes(context.options, obstacles := read_obstacles(context.options))
    return obstacles


@environment
def moving_obstacles(context: Context) -> Simulator:
    """Move the arm exactly, among obstacles that follow their `:routes`."""
    return Simulator(context)


def _scene(
    context: Context, start: Object, end: Object, *load: Object
) -> tuple[SceneHandle, Array]:
    """The robot at the start among what is fixed, and the two ends."""
    scene = SceneHandle(context, ()).without_movable_bodies()
    try:
        scene = scene.with_grasp(*load) if load else scene
        ends = np.array([scene.with_conf(each).conf() for each in (start, end)])
    except ValueError as error:
        raise BadInput(str(error)) from None
    if scene.kinematics().is_figure:
        raise BadInput("these streams know nothing of a figure's balance")
    return scene.with_conf(ends[0]), ends


def _motions(context: Context, scene: SceneHandle, ends: Array) -> Iterator[Path | None]:
    """The first guess is the straight line, the second a sampled path, and the others detours."""
    robot, rng = scene.kinematics(), np.random.default_rng(context.seed)
    if (ends < robot.lower - 1e-6).any() or (ends > robot.upper + 1e-6).any():
        return context.explain("an end of the motion is beyond the limits of a joint")
    for clearance in (0.001, 0.0002):
        checker = scene.collision_checker(clearance=clearance)
        if not (hit := checker.collision(ends[:1]) or checker.collision(ends[1:])):
            break
    else:
        return context.explain(f"at an end of the motion, {hit}")
    objective = Objective(robot, checker, Threats())
    for attempt in count():
        corners = [*ends]
        if attempt > 1:
            via = ends.mean(0) + rng.uniform(0.3, 1) * (robot.start - ends.mean(0))
            via += rng.normal(0, min(0.1 * attempt, 1), len(via))
            corners.insert(1, via.clip(robot.lower, robot.upper))
        legs = [scene.with_conf(a).plan_motion(b) for a, b in pairwise(corners) if attempt]
        if None in legs:
            yield None
            continue
        guess = extended(at_rest(ends[0]), ends[1], robot)
        if planned := [row for leg in legs for row in leg or ()]:
            # Going a little slower than the limits allow leaves the optimiser some freedom.
            guess = np.vstack([at_rest(ends[0]), scene.trajectory(planned)[8::8], at_rest(ends[1])])
        best = optimised(objective, objective.ranked([guess], 1)[0], _ITERATIONS, rng)
        path = _waypoints(sampled(best.points), ends)
        if (hit := checker.collision(path)) and planned:
            path, hit = np.array(planned), None
        yield (
            context.explain(f"on the optimised path, {hit}")
            if hit
            else tuple(map(tuple, path.tolist()))
        )


def _waypoints(positions: Array, ends: Array) -> Array:
    """Points at even distances along a trajectory."""
    ways = np.append(0, np.linalg.norm(np.diff(positions, axis=0), axis=1).cumsum())
    wanted = np.linspace(0, ways[-1], _WAYPOINTS)[1:-1] if ways[-1] > 0.01 else []
    inner = np.transpose([np.interp(wanted, ways, column) for column in positions.T])
    return np.vstack([ends[0], inner.round(6) + 0, ends[1]])


def _is_motion(context: Context, scene: SceneHandle, ends: Array, path: Any) -> bool:
    width = ends.shape[1]
    if not (isinstance(path, tuple) and path and all(are_numbers(row, width) for row in path)):
        fault = f"a path must be a list of configurations of {width} numbers"
    elif not np.array_equal([path[0], path[-1]], ends):
        fault = "the path does not join its configurations"
    else:
        fault = scene.path_collision(path)
    if fault:
        context.explain(fault)
    return not fault


@sampler
def free_motion(context: Context, start: Object, end: Object) -> Iterator[Path | None]:
    """Yield smooth paths of the empty arm that keep well clear of what is fixed."""
    return _motions(context, *_scene(context, start, end))


@free_motion.check
def is_free_motion(context: Context, start: Object, end: Object, path: Any) -> bool:
    """Have PyBullet check that the path joins the configurations and avoids what is fixed."""
    return _is_motion(context, *_scene(context, start, end), path)


@sampler
def holding_motion(
    context: Context, start: Object, end: Object, body: Object, grasp: Object
) -> Iterator[Path | None]:
    """Yield such paths with the body in that grasp."""
    return _motions(context, *_scene(context, start, end, body, grasp))


@holding_motion.check
def is_holding_motion(
    context: Context, start: Object, end: Object, body: Object, grasp: Object, path: Any
) -> bool:
    """Have PyBullet check that the path joins the configurations, with arm and load clear."""
    return _is_motion(context, *_scene(context, start, end, body, grasp), path)
