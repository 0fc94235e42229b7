"""How fast a robot may move: the URDF's speed limits, and the limits that its scene adds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .. import YamlEntry
from .arm import Arm
from .transforms import Array

_SPEED, _ACCELERATION = 1.0, 2.0
_BASE_SPEED, _BASE_ACCELERATION = (0.5, 1.0), (0.5, 1.0)
_RISE_TIME = 0.1
"""Unless the scene limits the jerk, the acceleration takes this long to reach its limit."""
_GRIP_TIME = 0.5


@dataclass(frozen=True, eq=False)
class MotionLimits:
    """The greatest `speed`, `acceleration` and `jerk` of each coordinate, in SI units.

    If they are `planar`, the first two coordinates are x and y, and their limit is on the length
    of the two together.
    """

    speed: Array
    acceleration: Array
    jerk: Array
    planar: bool = False

    def used(self, rates: Array, limit: Array) -> float:
        """Return the greatest part of one of the three limits that some rows of rates take."""
        parts = np.abs(np.atleast_2d(rates)[:, : len(limit)]) / limit
        if self.planar:
            parts[:, 0] = np.hypot(parts[:, 0], parts[:, 1])
        return float(parts.max(initial=0))


@dataclass(frozen=True, eq=False)
class RobotLimits:
    """The limits of an `arm` and of a mobile `base`, and the seconds that the gripper needs."""

    arm: MotionLimits
    base: MotionLimits
    grip_time: float


def read_limits(keys: Mapping[str, YamlEntry], arm: Arm) -> RobotLimits:
    """Return the limits of a robot with these keys. Raises `BadInput` at a key that is wrong."""
    names = [joint.name.lower() for joint in arm.joints]
    speed = np.minimum(_urdf_speeds(arm), _for_joints(keys.get("speed"), names, np.inf))
    acceleration = _for_joints(keys.get("acceleration"), names, _ACCELERATION)
    jerk = _for_joints(keys.get("jerk"), names, acceleration / _RISE_TIME)
    mobile = keys["mobile"].mapping() if "mobile" in keys else {}
    rolling, speeding = (
        np.take(mobile[key].numbers(2, positive=True) if key in mobile else default, (0, 0, 1))
        for key, default in (("speed", _BASE_SPEED), ("acceleration", _BASE_ACCELERATION))
    )
    return RobotLimits(
        MotionLimits(np.where(np.isinf(speed), _SPEED, speed), acceleration, jerk),
        MotionLimits(rolling, speeding, speeding / _RISE_TIME, planar=True),
        keys["grip-time"].number(positive=True) if "grip-time" in keys else _GRIP_TIME,
    )


def _urdf_speeds(arm: Arm) -> Array:
    """A joint is also held back by the limits of the joints that mimic it."""
    speeds = np.array([joint.speed for joint in arm.joints])
    for joint, axis in zip(arm.moving, arm.axes, strict=True):
        if axis.multiplier:
            speeds[axis.variable] = min(speeds[axis.variable], joint.speed / abs(axis.multiplier))
    return speeds


def _for_joints(entry: YamlEntry | None, names: list[str], default: float | Array) -> Array:
    """An entry is one number for all joints, a list with one for each, or a mapping by name."""
    values = np.full(len(names), default, dtype=float)
    if entry is None:
        return values
    if entry.kind == "mapping":
        for name, each in entry.mapping(names).items():
            values[names.index(name)] = each.number(positive=True)
    elif entry.kind == "sequence":
        values[:] = entry.numbers(len(names), positive=True)
    else:
        values[:] = entry.number(positive=True)
    return values
