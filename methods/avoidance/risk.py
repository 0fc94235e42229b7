"""Gives the chance that the traffic meets a path, for planning and for validation."""

from __future__ import annotations

import math

import numpy as np

from ..roadmaps.floor import Points
from ..roadmaps.roadmap import path_length
from .simulation import Scenario
from .vehicle import Course, subdivided

_MOST_POINTS = 200_000


def path_risk(scenario: Scenario, path: Points) -> float:
    """Return the chance of a collision on a drive from rest to rest, with no avoidance.

    At the departure each mover is anywhere on its route with equal chance, whatever the others do.
    """
    vehicle, length = scenario.vehicle.understated(scenario.tuning.margin), path_length(path)
    if length < 1e-3:
        return 0
    spacing = max(min(vehicle.radius / 8, length / 4), length / _MOST_POINTS)
    course = Course(subdivided(path, spacing), vehicle, scenario.slopes)
    times = course.times(course.speeds(0, np.array([scenario.tuning.speed])))[0]
    shares = (mover.share_of_hits(course, times, vehicle.radius) for mover in scenario.traffic)
    return 1 - math.prod(1 - share for share in shares)
