"""The grasps that a body offers, to a tool that points along z and whose fingers close along y.

Box grasps go by the box around an upright body, and have no width. The others are sampled on its
surface or listed by the user, and close the fingers to a width.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np

from . import contacts
from .bodies import Body
from .contacts import PLAY
from .faces import up_of
from .grasp_sampling import GraspSampler, as_grasp, tool_frame
from .robots import Robot
from .scene import Gripper, Pose
from .transforms import Array, Frame, Grasp, from_grasp, from_pose, from_rpy, halton, yaw_of

_DEPTH = 0.025
"""How far inside the body the tool goes between fingers, at most."""
SUCTION_DEPTH = 0.001
_ROUND_GRASPS = 16
_UP = np.array([0.0, 0.0, 1.0])
_SAME_PLACE, _SAME_TURN = 2e-4, 1e-5
_SAME_WIDTH = 0.0016
_SLACK = 0.2
"""The validator widens the limits of a hold by this part, for the sake of rounding."""
STEEP, SHALLOW = 0.95, 0.35
"""The sines of the slopes beyond which a tool points down, and within which it is level."""

_Rest = ParamSpec("_Rest")
_Grasps = TypeVar("_Grasps")


def _remembered(
    find: Callable[Concatenate[Body, _Rest], _Grasps],
) -> Callable[Concatenate[Body, _Rest], _Grasps]:
    """Keeps the answers on the body, so that they go when its world does."""

    @wraps(find)
    def remembering(body: Body, *rest: _Rest.args, **named: _Rest.kwargs) -> _Grasps:
        if (key := (find, rest, *named.items())) not in body.grasps:
            body.grasps[key] = find(body, *rest, **named)
        return body.grasps[key]

    return remembering


def _grasp(position: Array, pointing: Array, closing: Array) -> Frame:
    return as_grasp(tool_frame(position, pointing, closing))


def _directions(body: Body, gripper: Gripper) -> list[tuple[Array, float]]:
    """The level directions along which the fingers can close, each with the depth across it."""
    sides = body.high - body.low
    found: list[tuple[Array, float]] = []
    for eighth in range(0, 8, 1 if body.is_round else 2):
        angle = eighth * math.pi / 4
        width, depth = sides[:2] if eighth % 4 == 0 else sides[1::-1]
        if gripper.suction or width + PLAY <= gripper.opening:
            found.append((np.array([math.cos(angle), math.sin(angle), 0.0]), float(depth)))
    return found


def too_wide(body: Body, gripper: Gripper) -> str | None:
    """Says so if the fingers cannot close on the body from any side."""
    if _directions(body, gripper):
        return None
    width = (body.high - body.low)[:2].min()
    return (
        f"{body.label} is {1000 * width:.0f} mm wide, and the gripper's opening of "
        f"{1000 * gripper.opening:.0f} mm takes at most {1000 * (gripper.opening - PLAY):.0f} mm"
    )


def top_height(body: Body, gripper: Gripper) -> float:
    """Return the tool's height in the body's frame, for a grasp from above."""
    return float(max(body.high[2] - (SUCTION_DEPTH if gripper.suction else _DEPTH), body.center[2]))


@_remembered
def from_above(body: Body, gripper: Gripper) -> list[Frame]:
    """Return the grasps that point down, as frames of the tool in the body's."""
    position = np.array([*body.center[:2], top_height(body, gripper)])
    return [_grasp(position, -_UP, closing) for closing, _ in _directions(body, gripper)]


@_remembered
def from_the_side(body: Body, gripper: Gripper) -> list[Frame]:
    """Return the grasps that point level, as frames of the tool in the body's."""
    is_ball = gripper.suction and body.spec.shape == "sphere"
    height = body.center[2] if is_ball else max(body.high[2] - 1.5 * _DEPTH, body.center[2])
    inside = SUCTION_DEPTH if gripper.suction else _DEPTH
    found: list[Frame] = []
    for closing, depth in _directions(body, gripper):
        for pointing in (np.cross(closing, _UP), np.cross(_UP, closing)):
            position = np.array([*body.center[:2], height]) - pointing * max(depth / 2 - inside, 0)
            found.append(_grasp(position, pointing, closing))
    return found


def at_any_yaw(body: Body, gripper: Gripper, yaw: float) -> Frame | None:
    """The top grasp whose x axis has this yaw, if the gripper can take the body at every yaw."""
    holds = "top" in gripper.grasps and (gripper.suction or body.is_round)
    if not (holds and from_above(body, gripper)):
        return None
    position = np.array([*body.center[:2], top_height(body, gripper)])
    return _grasp(position, -_UP, np.array([math.sin(yaw), -math.cos(yaw), 0]))


def is_among(grasp: Frame, known: Sequence[Frame]) -> bool:
    """Another machine may round the last digit the other way, or measure a mesh a little apart."""
    if grasp in known:
        return True
    errors = (np.abs(from_grasp(grasp) - from_grasp(each)) for each in known)
    is_unit = abs(math.hypot(*grasp[1]) - 1) < _SAME_TURN
    return is_unit and any(
        e[:, 3].max() < _SAME_PLACE and e[:, :3].max() < _SAME_TURN for e in errors
    )


@_remembered
def for_gripper(body: Body, gripper: Gripper, most: int | None) -> list[tuple[Frame, float]]:
    """At most `most`, each with the yaw of the tool's x axis in the body's frame."""
    found: list[Frame] = []
    for kind in gripper.grasps:
        if kind == "side":
            found += from_the_side(body, gripper)
        elif body.is_round and from_above(body, gripper):
            position = np.array([*body.center[:2], top_height(body, gripper)])
            angles = (math.tau * halton(index, 2) for index in range(most or _ROUND_GRASPS))
            found += [
                _grasp(position, -_UP, np.array([math.cos(a), math.sin(a), 0])) for a in angles
            ]
        else:
            found += from_above(body, gripper)
    return [(grasp, round(yaw_of(from_grasp(grasp)), 6)) for grasp in found][:most]


def is_hollow(body: Body) -> bool:
    """Whether a body is a mesh that was decomposed, so that the box around it says little."""
    return any(solid.original for solid in body.geometry.solids)


def box_grasp_suits(body: Body, gripper: Gripper, grasp: Grasp) -> bool:
    """Whether the planner offers a box grasp. On a mesh, the fingers may find nothing there."""
    if body.spec.grasps or is_hollow(body):
        return False
    if body.spec.file is None:
        return True
    frame = from_grasp(grasp)
    if gripper.suction:
        return not contacts.hold_fault(body.surface, frame, gripper, slack=0.5)
    return contacts.measured_width(body.surface, frame, gripper.opening) is not None


@_remembered
def listed(body: Body, gripper: Gripper) -> list[Grasp]:
    """The grasps that the scene lists and the gripper opens wide enough for.

    Raises `BadInput` for one without a width at which the fingers close on air.
    """
    found: list[Grasp] = []
    for given, width, entry in body.spec.grasps:
        frame = from_rpy((0, 0, 0), (*body.spec.tilt, 0)) @ from_grasp(given)
        if not (gripper.suction or width):
            width = contacts.measured_width(body.surface, frame, gripper.opening)
            if width is None:
                message = (
                    f"at this grasp, the fingers find no two sides of {body.label} to close on"
                )
                raise entry.error(message, "the tool points along z, and closes along y")
        if gripper.suction or (width and width <= gripper.opening):
            found.append(as_grasp(frame, 0.0 if gripper.suction or not width else round(width, 6)))
    return found


def listed_near(body: Body, gripper: Gripper, frame: Array, within: float) -> Grasp | None:
    """The listed grasp that is so near to a frame, in metres and in tenths of a radian."""
    errors = ((np.abs(from_grasp(each) - frame), each) for each in listed(body, gripper))
    return next((each for e, each in errors if max(e[:, 3].max(), e.max() / 10) < within), None)


@_remembered
def with_widths(body: Body, robot: Robot) -> list[Grasp]:
    """The grasps that the scene lists for a body, or else those that are found on its surface."""
    return listed(body, robot.gripper) if body.spec.grasps else GraspSampler(body, robot).grasps()


def hold_fault(
    body: Body, gripper: Gripper, grasp: Grasp, within: float = _SAME_PLACE
) -> str | None:
    """Why a grasp with a width does not hold a body, or `None`. A listed one is taken on trust."""
    frame, width = from_grasp(grasp), grasp[2]
    if abs(math.hypot(*grasp[1]) - 1) > _SAME_TURN:
        return "a grasp's quaternion must have length 1"
    if body.spec.grasps:
        near = listed_near(body, gripper, frame, within)
        is_listed = near and abs(near[2] - width) < _SAME_WIDTH
        return None if is_listed else f"this is not one of the listed grasps of {body.label}"
    if fault := contacts.hold_fault(body.surface, frame, gripper, _SLACK):
        return f"this grasp does not hold {body.label}: {fault}"
    true = 0 if gripper.suction else contacts.measured_width(body.surface, frame, gripper.opening)
    if abs(width - (true or 0)) > _SAME_WIDTH or bool(width) != bool(true):
        return f"the width of this grasp of {body.label} must be {true}"
    return None


def none_found(body: Body, robot: Robot, has_others: bool) -> str:
    """Say why a body offers no grasp with a width, or none but `others` that it may not use."""
    if has_others:
        return (
            f"no grasp of {body.label} comes from a side that the 'grasps' of '{robot.name}' allow"
        )
    if body.spec.grasps:
        return f"every listed grasp of {body.label} is wider than the gripper's opening"
    what = (
        "flat patch for suction"
        if robot.gripper.suction
        else "pair of opposite faces that the fingers fit around"
    )
    return f"no {what} was found on {body.label}"


def turn_of(grasp: Grasp) -> float:
    """The yaw of the tool's x axis in the body's frame."""
    return round(yaw_of(from_grasp(grasp).round(5)), 6)


def rise(pose: Pose, grasp: Grasp) -> float:
    """The upward part of the direction in which the tool points, at a grasp of a body."""
    return float(up_of(pose[4:]) @ from_grasp(grasp)[:3, 2])


def comes_from(kinds: Sequence[str], pose: Pose, grasp: Grasp) -> bool:
    """Whether a grasp comes from the `top` or the `side` as asked. With both, it may slant."""
    upward = rise(pose, grasp)
    lowest = -1.1 if "top" in kinds else -SHALLOW
    return lowest < upward < (SHALLOW if "side" in kinds else -STEEP)


def distance_to(robot: Robot, conf: Sequence[float], pose: Pose, grasp: Grasp) -> float:
    """How far the joints go from `conf` to a grasp, obstacles aside. It may be infinite."""
    found = robot.solve(from_pose(pose) @ from_grasp(grasp), conf)
    return math.inf if found is None else round(math.dist(found, conf), 4)
