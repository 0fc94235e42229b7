"""Gives each drive a path, and finds other paths where the first ones cannot be scheduled."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from itertools import combinations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...seams.blocks import input_error
from .envelopes import polygon_of
from .footprints import Array
from .lattice import Lattice
from .model import Chassis, Drive, Fleet
from .site import Site


class Router:
    """Plans the paths of one fleet, and remembers the lattices and distances."""

    def __init__(self, fleet: Fleet, site: Site) -> None:
        self._fleet, self.site = fleet, site
        self._lattice = cache(partial(Lattice, site))
        self._distances = cache(self._distances_to)
        self._paths: dict[object, Array | None] = {}

    def _chassis(self, vehicle: str) -> Chassis:
        return self._fleet.vehicles[vehicle].chassis

    def _distances_to(self, chassis: Chassis, place: str) -> dict[str, float]:
        places = list(self._fleet.poses)
        return dict(zip(places, self._lattice(chassis).distances_to(place, places), strict=True))

    def distance(self, drive: Drive) -> float:
        """Return the metres around the obstacles, ignoring all turning, or infinity."""
        self._fleet.pose_of(drive.origin)
        return self._distances(self._chassis(drive.vehicle), drive.destination)[drive.origin]

    def fits(self, vehicle: str, place: str) -> bool:
        """Return whether a vehicle can stand at a place."""
        return self._lattice(self._chassis(vehicle)).fits_at(place)

    def require_room_to_start(self) -> None:
        """Raise `InputError` if a vehicle starts too near to an obstacle, or to another vehicle."""
        fleet = self._fleet
        for name, vehicle in fleet.vehicles.items():
            if not self.fits(name, vehicle.start):
                message = f"'{name}' does not fit at '{vehicle.start}', where it starts"
                raise input_error(message, fleet.place, "move the place away from the obstacles")
        polygons = {name: self.parked(name, each.start) for name, each in fleet.vehicles.items()}
        for one, other in combinations(polygons, 2):
            if polygons[one].intersects(polygons[other]):
                message = f"'{one}' and '{other}' start too close to each other"
                raise input_error(message, fleet.place, "move their places apart")

    def parked(self, vehicle: str, place: str) -> BaseGeometry:
        """Return the polygon of a vehicle that stands at a place."""
        pose = np.array([self.site.pose_of(place)])
        return polygon_of(self._chassis(vehicle), pose, self._fleet.separation)

    def path(
        self, drive: Drive, avoided: Sequence[BaseGeometry], check: Callable[[], None]
    ) -> Array | None:
        """Return a path whose envelope keeps clear of some polygons, or `None` if none is found."""
        chassis = self._chassis(drive.vehicle)
        key = (chassis, *drive[1:], *avoided)
        if key not in self._paths:
            # An envelope is wider than the footprints, most of all on the inside of a turn.
            margin = 0.71 * self._fleet.separation + 0.1 * chassis.length
            grown = [polygon.buffer(margin) for polygon in avoided]
            self._paths[key] = self._lattice(chassis).path(*drive[1:], grown, check)
        return self._paths[key]

    def away_from_ends(
        self, drive: Drive, polygons: Iterable[BaseGeometry], room: float
    ) -> list[BaseGeometry]:
        """Return the polygons that leave a drive so many vehicle lengths of room at both ends."""
        chassis, cell = self._chassis(drive.vehicle), self._fleet.cell
        ends = shapely.union_all([self.parked(drive.vehicle, place) for place in drive[1:]])
        least = (0.1 + room) * chassis.length + self._fleet.separation + math.sqrt(2) * cell
        return [polygon for polygon in polygons if ends.distance(polygon) > least]
