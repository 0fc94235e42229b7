"""Builds a fleet's site and router when they are first needed, and keeps them with the fleet."""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING

from ...seams.blocks import input_error
from .model import Fleet

if TYPE_CHECKING:
    from .routes import Router
    from .site import Site


def site_of(fleet: Fleet) -> Site:
    """Return the floor with its obstacles. Raises `InputError` if it cannot be loaded."""
    if "site" not in fleet.built:
        if find_spec("shapely") is None:
            hint = "install it with pip install 'pddlx[fleets]'"
            raise input_error("a fleet needs the library shapely", fleet.place, hint)
        from .site import Site

        fleet.built["site"] = Site(fleet)
    return fleet.built["site"]


def router_of(fleet: Fleet) -> Router:
    """Return what finds and remembers the vehicles' paths. Raises as `site_of` does."""
    if "router" not in fleet.built:
        site = site_of(fleet)
        from .routes import Router

        fleet.built["router"] = Router(fleet, site)
    return fleet.built["router"]
