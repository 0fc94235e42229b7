"""Grasps for a parallel gripper whose tool frame points along z and closes along y."""

from __future__ import annotations

import math

import numpy as np

from .bodies import Body
from .scene import RobotSpec
from .transforms import Array, Frame, from_frame, halton, rounded, to_frame

_DEPTH = 0.025
"""How far inside the body the tool goes, at most."""
_PLAY = 0.004
_ROUND_GRASPS = 16
_UP = np.array([0.0, 0.0, 1.0])


def _grasp(position: Array, pointing: Array, closing: Array) -> Frame:
    frame = np.eye(4)
    frame[:3] = np.transpose([np.cross(closing, pointing), closing, pointing, position])
    position_part, rotation = to_frame(frame)
    return rounded(position_part), rounded(rotation)


def _directions(body: Body, opening: float) -> list[tuple[Array, float]]:
    """The level directions along which the fingers can close, each with the depth across it."""
    sides = body.high - body.low
    found: list[tuple[Array, float]] = []
    for eighth in range(0, 8, 1 if body.is_round else 2):
        angle = eighth * math.pi / 4
        width, depth = sides[:2] if eighth % 4 == 0 else sides[1::-1]
        if width + _PLAY <= opening:
            found.append((np.array([math.cos(angle), math.sin(angle), 0.0]), float(depth)))
    return found


def top_height(body: Body) -> float:
    return float(max(body.high[2] - _DEPTH, body.center[2]))


def from_above(body: Body, opening: float) -> list[Frame]:
    position = np.array([*body.center[:2], top_height(body)])
    return [_grasp(position, -_UP, closing) for closing, _ in _directions(body, opening)]


def from_the_side(body: Body, opening: float) -> list[Frame]:
    height = max(body.high[2] - 1.5 * _DEPTH, body.center[2])
    found: list[Frame] = []
    for closing, depth in _directions(body, opening):
        for pointing in (np.cross(closing, _UP), np.cross(_UP, closing)):
            position = np.array([*body.center[:2], height]) - pointing * max(depth / 2 - _DEPTH, 0)
            found.append(_grasp(position, pointing, closing))
    return found


def is_among(grasp: Frame, known: list[Frame]) -> bool:
    """Another machine may round the last digit the other way."""
    frame = from_frame(*grasp)
    is_unit = abs(math.hypot(*grasp[1]) - 1) < 1e-5
    return is_unit and any(np.abs(frame - from_frame(*each)).max() < 1e-5 for each in known)


def for_robot(body: Body, robot: RobotSpec, most: int | None) -> list[tuple[Frame, float]]:
    """At most `most`, each with the yaw of the tool's x axis in the body's frame."""
    found: list[Frame] = []
    for kind in robot.grasps:
        if kind == "side":
            found += from_the_side(body, robot.opening)
        elif body.is_round and from_above(body, robot.opening):
            position = np.array([*body.center[:2], top_height(body)])
            angles = (math.tau * halton(index, 2) for index in range(most or _ROUND_GRASPS))
            found += [
                _grasp(position, -_UP, np.array([math.cos(a), math.sin(a), 0])) for a in angles
            ]
        else:
            found += from_above(body, robot.opening)
    turns = (round(math.atan2(*from_frame(*grasp)[1::-1, 0]), 6) for grasp in found)
    return list(zip(found, turns, strict=True))[:most]
