"""What the `check` functions ask of a path. Each gives the fault that it finds, or `None`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import Context
from .bodies import Body, Load, Obstacle
from .collisions import ArmSweep
from .hand import PAD_SLACK
from .paths import LONGEST_STEP, Path, corners_of, is_path, legs_of
from .robots import Robot
from .scene import Pose
from .transforms import Grasp, from_pose

_REMEMBERED_SWEEPS = 200


def passes(context: Context, fault: str | None) -> bool:
    """Whether there is no fault. If there is one, it becomes the reason that the user is given."""
    if fault:
        context.explain(fault)
    return not fault


def form_fault(path: Any, width: int, start: Any, end: Any = None) -> str | None:
    """Say why a value is no path of `width` joints from `start` to `end`, or return `None`."""
    if not is_path(path, width):
        return f"a path must be a list of configurations of {width} numbers"
    if path[0] != start or end not in (None, path[-1]):
        return "the path does not join its configurations"
    if corners_of(path) is None:
        return (
            f"a path must have straight legs, each of two or more equal steps up to {LONGEST_STEP}"
        )
    return None


def remembered_sweep(robot: Robot, path: Path, load: Load | None) -> ArmSweep:
    """A sweep of the path with this load, or if none is given with any that leaves the hand open.

    The validator asks about one path once for each body, so the robot keeps its latest sweeps.
    """
    sweep = robot.sweeps.get(key := (robot.base, path, load and load.width))
    if sweep is None or (load and not load.is_same(sweep.load)):
        sweep = _remember(robot, key, ArmSweep(robot, legs_of(path), load))
    return sweep


def _remember(robot: Robot, key: tuple[Any, ...], sweep: ArmSweep) -> ArmSweep:
    if len(robot.sweeps) == _REMEMBERED_SWEEPS:
        del robot.sweeps[next(iter(robot.sweeps))]
    robot.sweeps[key] = sweep
    return sweep


def _sweep(robot: Robot, path: Any, load: Load | None) -> ArmSweep | str:
    for joint in (j for corner in legs_of(path).tolist() for j in robot.arm.beyond_limits(corner)):
        return f"the path takes joint '{joint.name}' beyond its limits"
    return _remember(
        robot, (robot.base, path, load and load.width), ArmSweep(robot, legs_of(path), load)
    )


def motion_fault(
    robot: Robot,
    obstacles: Sequence[Obstacle],
    path: Any,
    ends: tuple[Any, Any],
    load: Load | None,
) -> str | None:
    """Say why a path breaks a joint's limit, misses its ends or collides, or return `None`."""
    sweep = form_fault(path, len(robot.start), *ends) or _sweep(robot, path, load)
    return sweep if isinstance(sweep, str) else sweep.hit(obstacles) or sweep.self_hit


def approach_fault(
    robot: Robot,
    obstacles: Sequence[Obstacle],
    path: Any,
    conf: Any,
    body: Body,
    pose: Pose,
    grasp: Grasp,
) -> str | None:
    """Say why a path is no free way from `conf` to a grasp, empty and with the body."""
    load = Load.of(body, grasp)
    sweep = form_fault(path, len(robot.start), conf) or _sweep(robot, path, load)
    if isinstance(sweep, str):
        return sweep
    if not robot.arm.reaches(robot.frame, path[-1], from_pose(pose) @ load.grasp):
        return f"the path does not end at the grasp of {body.label}"
    if fault := sweep.hit(obstacles) or sweep.self_hit:
        return fault
    body.stand(pose)
    if not load.width:
        return sweep.hit([body], load=False)
    return motion_fault(robot, [*obstacles, body], path, (conf, None), None) or closing_fault(
        robot, path[-1], body, load.width
    )


def closing_fault(robot: Robot, conf: Any, body: Body, width: float) -> str | None:
    """Say so if the fingers meet the body, where it now stands, well before they close so far."""
    sweep = ArmSweep(robot, np.array([conf], dtype=float), width=width + 2 * PAD_SLACK + 0.002)
    fault = sweep.hit([body])
    return fault and f"{fault} before the fingers close to {1000 * width:.0f} mm"
