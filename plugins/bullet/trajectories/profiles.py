"""Times a path of straight legs within limits on speed, acceleration and jerk.

Ruckig (Berscheid and Kröger, 2021) gives each leg the quickest motion from rest to rest. A leg
then starts while the one before it is still braking, and the two motions are added. That rounds
the corner between them, so each such blend is made only as wide as the caller finds free.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ... import BadInput
from ..arm import Arm
from ..motion_limits import MotionLimits
from ..transforms import Array

RATE = 100
"""Ticks in a second. Every time of a trajectory is a whole number of them."""
_WIDTHS = (1, 0.75, 0.5, 0.3, 0.15)
"""The parts of the widest possible blend that are tried."""
_SHORTEST_LEG = 1e-7
_LONGEST_MOTION = 1000
_MANY_CORNERS = 20


class Profile(NamedTuple):
    """A motion from rest to rest, with a row of joint values for each tick and one for the end."""

    positions: Array
    velocities: Array
    accelerations: Array

    @property
    def ticks(self) -> int:
        """How long the motion takes."""
        return len(self.positions) - 1


def at_rest(position: Array) -> Profile:
    """Return the profile that stays at a position, and takes no time."""
    positions = np.array([position], dtype=float)
    return Profile(positions, 0 * positions, 0 * positions)


def time_motion(
    corners: Array,
    arm: Arm,
    limits: MotionLimits,
    is_free: Callable[[Array], bool],
    is_curve: bool = False,
) -> Profile:
    """Return the motion of `time_path`, or of `time_curve` for a curve or for many corners.

    The second must be quicker, free, and within the arm's limits.
    """
    profile = time_path(corners, limits, is_free)
    if is_curve or len(corners) >= _MANY_CORNERS:
        curve = time_curve(corners, limits)
        is_within = arm.within_limits(curve.positions.min(0), curve.positions.max(0))
        if curve.ticks < profile.ticks and is_within and is_free(curve.positions):
            return curve
    return profile


def time_path(corners: Array, limits: MotionLimits, is_free: Callable[[Array], bool]) -> Profile:
    """Return a smooth motion from the first corner to the last.

    `is_free` is asked about the positions of each blend. Where it allows none, the motion stops at
    the corner, and so keeps to the path.
    """
    end, corners = corners[-1], _distinct(corners)
    if len(corners) == 1:
        return at_rest(end)
    deltas = np.diff(corners, axis=0)
    # In a blend, the braking of one leg and the start of the next share the limits.
    fullest = [delta / limits.used(delta, limits.acceleration) for delta in deltas]
    shared = (limits.used(change, limits.acceleration) for change in np.diff(fullest, axis=0))
    shares = [1.0, *(1 / max(used, 1) for used in shared), 1.0]
    motion, braking = np.stack(at_rest(corners[0])), 0
    for index, delta in enumerate(deltas):
        leg = _leg(delta, limits, shares[index], shares[index + 1], 0.5 if shares[2:] else 1)
        speeds = np.abs(leg[1]).max(1)
        fastest = np.flatnonzero(speeds >= speeds.max() * (1 - 1e-9))
        widest = min(braking, int(fastest[0]))
        for width in (*dict.fromkeys(round(widest * part) for part in _WIDTHS), 0):
            blend = motion[:, -width - 1 :] + leg[:, : width + 1]
            if not width or (limits.used(blend[1], limits.speed) <= 1 and is_free(blend[0])):
                leg[0] += corners[index]
                motion = np.hstack([motion[:, : -width - 1], blend, leg[:, width + 1 :]])
                break
        braking = len(speeds) - 1 - int(fastest[-1])
    motion[0, -1] = end
    return Profile(*motion)


def time_curve(points: Array, limits: MotionLimits) -> Profile:
    """Return one smooth motion along the cubic spline through many points that lie on a curve.

    Legs as short as those between them would never let a robot gather speed.
    """
    from scipy.interpolate import CubicSpline

    if len(_distinct(points)) < max(len(points), 3):
        return time_path(points, limits, lambda _: False)
    ways = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    spline = CubicSpline(ways, points)
    bounds = limits.speed, limits.acceleration, limits.jerk
    most = np.array([[1 / limits.used(spline(ways, 1), each)] for each in bounds])
    while True:
        way, speed, acceleration = _leg(ways[-1:], MotionLimits(most[0], most[1], most[2]), 1, 1, 1)
        positions, slopes, bends = (spline(way[:, 0], order) for order in range(3))
        positions[[0, -1]] = points[[0, -1]]
        found = Profile(positions, slopes * speed, slopes * acceleration + bends * speed**2)
        rates = *found[1:], np.diff(found.accelerations, axis=0) * RATE
        # The bends add to the rates. Going so many times slower makes up for that.
        excess = max(limits.used(rates[n], bounds[n]) ** (1 / (n + 1)) for n in range(3))
        if excess <= 1:
            return found
        most *= (0.99 / excess) ** np.array([[1], [2], [3]])


def _distinct(corners: Array) -> Array:
    return corners[np.append(True, np.abs(np.diff(corners, axis=0)).max(1) > _SHORTEST_LEG)]


def _leg(delta: Array, limits: MotionLimits, start: float, stop: float, jerk: float) -> Array:
    """The way gone along one leg, and its two rates. The numbers are the parts of the limits."""
    try:
        library: Any = import_module("ruckig")
    except ModuleNotFoundError:
        hint = "pip install ruckig, which the extra 'bullet' also does"
        raise BadInput("timing a robot's motion needs Ruckig", hint=hint) from None
    # The one coordinate is the way in units of a second at full speed.
    length = limits.used(delta, limits.speed)
    acceleration = length / limits.used(delta, limits.acceleration)
    steepest = jerk * length / limits.used(delta, limits.jerk)
    least = max(length, 2 * (length / acceleration) ** 0.5, (32 * length / steepest) ** (1 / 3))
    if least > _LONGEST_MOTION:
        hint = "raise the robot's speed, acceleration or jerk in the scene, or its URDF's velocity"
        raise BadInput(f"within its limits, one motion would take over {least:.0f} s", hint=hint)
    wanted, found = library.InputParameter(1), library.Trajectory(1)
    wanted.target_position, wanted.max_velocity = [length], [1.0]
    wanted.max_acceleration, wanted.min_acceleration = (
        [start * acceleration],
        [-stop * acceleration],
    )
    wanted.max_jerk = [steepest]
    library.Ruckig(1).calculate(wanted, found)
    ticks = max(math.ceil(found.duration * RATE * (1 + 1e-9)), 2)
    pace = found.duration * RATE / ticks
    rows = np.array([found.at_time(found.duration * tick / ticks) for tick in range(ticks + 1)])
    rows[-1] = [[length], [0], [0]]
    return rows.swapaxes(0, 1) * np.reshape([1, pace, pace**2], (3, 1, 1)) * (delta / length)
