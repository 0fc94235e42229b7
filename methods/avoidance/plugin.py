"""Drives a ground vehicle past moving obstacles, and tells how risky a path is."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...plugins import Context, Object, environment, function, predicate, setup

if TYPE_CHECKING:
    from .environment import DrivingEnvironment
    from .simulation import Scenario


@setup
def load_scenario(context: Context) -> Scenario:
    """Read the vehicle's limits, the slopes and the traffic. The plugin `roadmap` has the floor."""
    radius = context.of_plugin("roadmap").resource.radius
    from .options import read_scenario

    return read_scenario(context, radius)


@environment
def drive(context: Context) -> DrivingEnvironment:
    """Carry out each move in a simulated vehicle, which avoids the traffic."""
    from .environment import DrivingEnvironment

    return DrivingEnvironment(context)


@function
def collision_risk(context: Context, path: Object) -> float:
    """Return the chance that the traffic hits a vehicle which follows a path and avoids nothing."""
    from ..roadmaps.values import path_of
    from .risk import path_risk

    return round(path_risk(context.resource, path_of(path)), 3)


@predicate
def safe(context: Context, path: Object) -> bool:
    """Return whether the collision risk of a path is at most the option `:risk`."""
    risk, most = collision_risk(context, path), context.resource.most_risk
    if risk > most:
        context.explain(f"its collision risk is {risk:g}, and :risk allows {most:g}")
    return risk <= most
