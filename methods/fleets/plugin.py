"""The plugin `fleet`: the costs of drives, and the film of a plan on its map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ...plugins import BadInput, Context, Film, Moment, Object, effect, function, picture
from .loading import router_of, site_of
from .model import PLUGIN, Drive, Fleet


def _fleet(context: Context) -> Fleet:
    if not isinstance(fleet := context.options.get(PLUGIN), Fleet):
        raise BadInput("the plugin 'fleet' needs a fleet", hint="add a (:fleet ...) block")
    return fleet


@function
def distance(context: Context, vehicle: Object, origin: Object, destination: Object) -> float:
    """Return the metres from one place to another around the obstacles, ignoring all turning."""
    fleet = _fleet(context)
    if vehicle.name not in fleet.vehicles:
        raise BadInput(f"'{vehicle.name}' is not in the fleet", hint="name it in (:vehicle ...)")
    return round(router_of(fleet).distance(Drive(vehicle.name, origin.name, destination.name)), 1)


@function
def travel_time(context: Context, vehicle: Object, origin: Object, destination: Object) -> float:
    """Return the seconds that the `distance` takes at the vehicle's greatest speed."""
    metres = distance(context, vehicle, origin, destination)
    return round(metres / _fleet(context).vehicles[vehicle.name].speeds[1], 1)


@effect
def trajectory(context: Context, vehicle: Object) -> Iterator[Any]:
    """Stand for the scheduler, which alone gives a drive its trajectory."""
    raise BadInput("a domain cannot call fleet.trajectory", hint="(:drive ...) adds it by itself")


@trajectory.check
def is_judged_later(context: Context, vehicle: Object, rows: Any) -> bool:
    """Accept any value, since the fleet's check judges it with the rest of the plan."""
    return True


@picture
def still(context: Context, moment: Moment) -> Iterator[Any]:
    """Draw nothing for one step alone, since the vehicles move at the same time."""
    return iter(())


@still.film
def film(context: Context, moments: Sequence[Moment]) -> Film:
    """Play all vehicles on their map, in real time."""
    fleet = _fleet(context)
    site = site_of(fleet)
    from .film import fleet_film

    return fleet_film(fleet, site, moments)
