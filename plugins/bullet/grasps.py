"""Grasps for a parallel gripper whose tool frame points along z and closes along y."""

from __future__ import annotations

import math

import numpy as np

from .bodies import Body
from .transforms import Array, Frame, rounded, to_frame

_DEPTH = 0.025
"""How far inside the body the tool goes, at most."""
_PLAY = 0.004
_UP = np.array([0.0, 0.0, 1.0])


def _grasp(position: Array, pointing: Array, closing: Array) -> Frame:
    frame = np.eye(4)
    frame[:3] = np.transpose([np.cross(closing, pointing), closing, pointing, position])
    position_part, rotation = to_frame(frame)
    return rounded(position_part), rounded(rotation)


def _directions(body: Body, opening: float) -> list[tuple[Array, float]]:
    """The level directions along which the fingers can close, each with the depth across it."""
    sides = body.high - body.low
    is_round = body.spec.shape == "sphere" or (
        body.spec.shape == "cylinder" and not any(body.spec.tilt)
    )
    found: list[tuple[Array, float]] = []
    for eighth in range(0, 8, 1 if is_round else 2):
        angle = eighth * math.pi / 4
        width, depth = sides[:2] if eighth % 4 == 0 else sides[1::-1]
        if width + _PLAY <= opening:
            found.append((np.array([math.cos(angle), math.sin(angle), 0.0]), float(depth)))
    return found


def from_above(body: Body, opening: float) -> list[Frame]:
    position = np.array([*body.center[:2], max(body.high[2] - _DEPTH, body.center[2])])
    return [_grasp(position, -_UP, closing) for closing, _ in _directions(body, opening)]


def from_the_side(body: Body, opening: float) -> list[Frame]:
    height = max(body.high[2] - 1.5 * _DEPTH, body.center[2])
    found: list[Frame] = []
    for closing, depth in _directions(body, opening):
        for pointing in (np.cross(closing, _UP), np.cross(_UP, closing)):
            position = np.array([*body.center[:2], height]) - pointing * max(depth / 2 - _DEPTH, 0)
            found.append(_grasp(position, pointing, closing))
    return found
