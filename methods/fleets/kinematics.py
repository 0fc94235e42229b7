"""Says whether a car-like vehicle can drive a trajectory."""

from __future__ import annotations

import math

import numpy as np

from .model import Pose, Vehicle
from .tracks import Array

MOST_TURN = 0.1
"""Two poses in a row may differ by so many radians, so that a line is near the arc between them."""

_METRES, _RADIANS, _SECONDS = 1e-4, 1e-4, 2e-5
"""These cover the rounding of a plan file's numbers."""


def motion_fault(vehicle: Vehicle, rows: Array, origin: Pose, destination: Pose) -> str | None:
    """Return why rows of time, x, y and heading are no way from one pose to another, or `None`."""
    for row, pose, verb in ((rows[0], origin, "begin"), (rows[-1], destination, "end")):
        turn = abs(math.remainder(row[3] - pose[2], math.tau))
        if math.dist(row[1:3], pose[:2]) > _METRES or turn > _RADIANS:
            return f"its trajectory must {verb} at ({pose[0]:.5f} {pose[1]:.5f} {pose[2]:.5f})"
    seconds, along_x, along_y, turns = np.diff(rows, axis=0).T
    lengths, headings = np.hypot(along_x, along_y), rows[:-1, 3] + turns / 2
    sideways = along_y * np.cos(headings) - along_x * np.sin(headings)
    least = 2 * vehicle.chassis.turning_radius * np.sin(np.maximum(abs(turns) - _RADIANS, 0) / 2)
    slowest, fastest = vehicle.speeds
    # A schedule has whole milliseconds, so a speed may fall short by that much.
    is_slow = (lengths + _METRES < slowest * (seconds - 0.001)) & bool(lengths.any())
    faults = {
        "goes back in time": seconds <= 0,
        f"turns by more than {MOST_TURN} rad between two poses": abs(turns) > MOST_TURN,
        "slips sideways": abs(sideways) > _METRES + _RADIANS * lengths,
        "turns more tightly than the vehicle can": lengths + _METRES < least,
        f"is faster than {fastest:g} m/s": lengths - _METRES > fastest * (seconds + _SECONDS),
        f"is slower than {slowest:g} m/s": is_slow,
    }
    for fault, where in faults.items():
        if where.any():
            return f"its trajectory {fault} after {rows[where.argmax(), 0]:g} s"
    return None
