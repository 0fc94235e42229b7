"""Whether a gripper can hold a body at a frame, as lines through the body's surface show it.

Two fingers hold by a pair of antipodal contacts (Nguyen, 1988). A suction cup needs a flat patch.
"""

from __future__ import annotations

import math

import numpy as np

from .models.surfaces import Crossings, Surface
from .scene import Gripper
from .transforms import Array

PLAY = 0.004
"""A body must be this much narrower than the opening."""
FRICTION_CONE = math.cos(0.38)
"""Fingers close within this angle of the normals, which a coefficient of friction of 0.4 allows."""
_CENTRED = 0.0012
_PAD, _CUP = 0.004, 0.006
"""The body must go on this far to each side of a finger's contact, and of a cup's."""
_SEAL = 0.002
_SQUARELY = math.cos(0.26)
_BEHIND_CUP = 0.05
_AROUND = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])


def pinch(found: Crossings, middle: float, opening: float) -> tuple[float, float, float] | None:
    """Where two fingers that close along a line, towards `middle`, meet the surface.

    The third number is the cosine of the larger angle to a normal there.
    """
    is_between = np.abs(found.distances - middle) < opening / 2
    distances, cosines = found.distances[is_between], found.cosines[is_between]
    if len(distances) < 2:
        return None
    low, high = float(distances[0]), float(distances[-1])
    # At an edge, either face may count.
    squarest = (float(cosines[np.abs(distances - end) < 1e-6].max()) for end in (low, high))
    return low, high, min(squarest)


def _around(surface: Surface, frame: Array, axis: int, radius: float) -> list[Crossings]:
    """The crossings of a line along an axis of the frame, and of four lines around that."""
    origins = frame[:3, 3] + radius * _AROUND @ np.delete(frame[:3, :3], axis, 1).T
    return surface.crossings(origins, np.tile(frame[:3, axis], (len(origins), 1)))


def measured_width(surface: Surface, frame: Array, opening: float) -> float | None:
    """How far apart fingers at a frame are when the first meets the surface, or `None`."""
    found = pinch(surface.crossings(frame[None, :3, 3], frame[None, :3, 1])[0], 0, opening)
    return found and max(round(2 * max(-found[0], found[1]), 3), 0.001)


def hold_fault(surface: Surface, frame: Array, gripper: Gripper, slack: float = 0) -> str | None:
    """Why the gripper cannot hold the surface with its tool at a frame, or `None`.

    `slack` widens the limits on angles and distances by that part of them.
    """
    if gripper.suction:
        return _suction_fault(surface, frame, slack)
    own, *beside = (
        pinch(each, 0, gripper.opening) for each in _around(surface, frame, 1, _PAD * (1 - slack))
    )
    if own is None:
        return "the fingers close on air"
    low, high, cosine = own
    if abs(low + high) / 2 > _CENTRED * (1 + slack):
        return "it is not midway between the fingers"
    if high - low + PLAY * (1 - slack) > gripper.opening:
        return "it is too wide there for the gripper's opening"
    if 1 - cosine > (1 - FRICTION_CONE) * (1 + slack):
        return "the fingers would slip off its slanting sides"
    # A bar that is thinner than the pads is held if it runs through their middle.
    left, right, before, behind = map(bool, beside)
    is_held = left == right and before == behind and (left or before)
    return None if is_held else "the fingers hold only its very edge"


def _suction_fault(surface: Surface, frame: Array, slack: float) -> str | None:
    for index, (distances, cosines) in enumerate(_around(surface, frame, 2, _CUP * (1 - slack))):
        ahead = np.flatnonzero(distances > -_BEHIND_CUP)
        if not len(ahead) or abs(distances[ahead[0]]) > _SEAL * (1 + slack):
            return "the cup does not lie on a flat part of it"
        squarest = cosines[np.abs(distances - distances[ahead[0]]) < 1e-6].max()
        if not index and 1 - squarest > (1 - _SQUARELY) * (1 + slack):
            return "the cup does not meet it squarely"
    return None
