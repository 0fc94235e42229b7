"""Whether a gripper can hold a body at a frame, as lines through the body's surface show it.

Two fingers hold by a pair of antipodal contacts (Nguyen, 1988). A suction cup needs a flat patch.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .models.surfaces import Crossings, Surface
from .scene import Gripper
from .transforms import Array

PLAY = 0.004
"""A body must be this much narrower than the opening."""
FRICTION_CONE = math.cos(math.atan(0.5))
"""Fingers close within this angle of the normals, which a coefficient of friction of 0.5 allows."""
_CENTRED = 0.0012
_PAD, _CUP = 0.004, 0.006
"""The body must go on this far to each side of a finger's contact, and of a cup's."""
_SEAL = 0.002
_SQUARELY = math.cos(0.26)
_BEHIND_CUP = 0.05
_AROUND = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
_RIM = np.vstack([_AROUND, math.sqrt(0.5) * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])])
_ALONG_FINGERS = np.array([(0, -0.003 * step) for step in range(1, 10)])
_LIP = 0.008


def pinch(found: Crossings, middle: float, opening: float) -> tuple[float, float, float] | None:
    """Where two fingers that close along a line, towards `middle`, meet the surface.

    The third number is the cosine of the larger angle to a normal there.
    """
    rows = zip(found.distances.tolist(), found.cosines.tolist(), strict=True)
    between = [row for row in rows if abs(row[0] - middle) < opening / 2]
    if not between or (low := between[0][0]) > (high := between[-1][0]) - 1e-5:
        return None
    # At an edge, either face may count.
    return low, high, min(max(c for d, c in between if abs(d - end) < 1e-6) for end in (low, high))


def _lines(surface: Surface, frame: Array, axis: int, offsets: Array) -> list[Crossings]:
    """The crossings of lines along an axis of the frame, at offsets along its other two."""
    origins = frame[:3, 3] + offsets @ np.delete(frame[:3, :3], axis, 1).T
    return surface.crossings(origins, np.tile(frame[:3, axis], (len(origins), 1)))


class Pinch(NamedTuple):
    """Where along the tool's y axis the two pads first touch, and why they do not hold, if so."""

    low: float
    high: float
    fault: str | None

    @property
    def width(self) -> float:
        """The gap between fingers that close evenly, when the first touches, to a millimetre."""
        return max(round(2 * max(-self.low, self.high), 3), 0.001)


def pads_on(surface: Surface, frame: Array, opening: float, slack: float = 0) -> Pinch | None:
    """How the pads of a tool at a frame meet the surface, or `None` if they close on air.

    The contacts on the tool's y axis must be antipodal. A lip or a bulge along the fingers may
    stop them a little sooner.
    """
    offsets = np.vstack([_AROUND * _PAD * (1 - slack), _ALONG_FINGERS])
    own, *others = (pinch(each, 0, opening) for each in _lines(surface, frame, 1, offsets))
    if own is None:
        return None
    low, high, cosine = own
    stops = [each for each in others[4:] if each and low - _LIP < each[0] and each[1] < high + _LIP]
    low, high = min(each[0] for each in (own, *stops)), max(each[1] for each in (own, *stops))
    # A bar that is thinner than the pads is held too, so one direction is enough.
    left, right, before, behind = map(bool, others[:4])
    fault = None
    if high - low + PLAY * (1 - slack) > opening:
        fault = "it is too wide there for the gripper's opening"
    elif 1 - cosine > (1 - FRICTION_CONE) * (1 + slack):
        fault = "the fingers would slip off its slanting sides"
    elif not slack and not ((left and right) or (before and behind)):
        fault = "the fingers hold only its very edge"
    elif not any(others[:4]):
        fault = "the fingers hold only a point of it"
    return Pinch(low, high, fault)


def measured_width(surface: Surface, frame: Array, opening: float) -> float | None:
    """How far apart fingers at a frame are when the first meets the surface, or `None`."""
    found = pads_on(surface, frame, opening)
    return found and found.width


def hold_fault(surface: Surface, frame: Array, gripper: Gripper, slack: float = 0) -> str | None:
    """Why the gripper cannot hold the surface with its tool at a frame, or `None`.

    `slack` widens the limits on angles and distances by that part of them.
    """
    if gripper.suction:
        return _suction_fault(surface, frame, slack)
    if (found := pads_on(surface, frame, gripper.opening, slack)) is None:
        return "the fingers close on air"
    is_centred = abs(found.low + found.high) / 2 <= _CENTRED * (1 + slack)
    return found.fault if is_centred else "it is not midway between the fingers"


def _suction_fault(surface: Surface, frame: Array, slack: float) -> str | None:
    for index, (distances, cosines) in enumerate(
        _lines(surface, frame, 2, _RIM * _CUP * (1 - slack))
    ):
        ahead = np.flatnonzero(distances > -_BEHIND_CUP)
        if not len(ahead) or abs(distances[ahead[0]]) > _SEAL * (1 + slack):
            return "the cup does not lie on a flat part of it"
        squarest = cosines[np.abs(distances - distances[ahead[0]]) < 1e-6].max()
        if not index and 1 - squarest > (1 - _SQUARELY) * (1 + slack):
            return "the cup does not meet it squarely"
    return None
