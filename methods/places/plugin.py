"""The plugin `places`: the film of a plan on its map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ...plugins import Context, Film, Moment, picture


@picture
def still(context: Context, moment: Moment) -> Iterator[Any]:
    """Draw nothing for one step alone, since the film shows the whole route."""
    return iter(())


@still.film
def film(context: Context, moments: Sequence[Moment]) -> Film:
    """Play the robot's drive on the map."""
    from ..maps.ros_files import read_map
    from .film import is_point, places_film

    grid = read_map(context.path(context.options["map"]))
    places = [each for each in context.objects.values() if is_point(each.value)]
    return places_film(grid, context.options.get("radius", 0.2), places, moments)
