"""The plugin `places`: a stream that explores, a simulated robot, and the film of a plan."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from random import Random
from typing import TYPE_CHECKING, Any

from ...plugins import (
    BadInput,
    Command,
    Context,
    Film,
    Moment,
    Object,
    Observation,
    environment,
    function,
    nearest,
    picture,
    sampler,
    setup,
)
from .names import is_point

if TYPE_CHECKING:
    from .exploration import Scan
    from .graph import Point

_FILES = ("map", "network")
_AMOUNTS = {"radius": 0.2, "spacing": 1.0, "seed": 0}
_FEWEST_RAYS, _MOST_RAYS = 36, 10_000


def _amount(context: Context, key: str) -> float:
    value = context.options.get(key, _AMOUNTS[key])
    least = 0.001 if key == "spacing" else -math.inf if key == "seed" else 0
    if not isinstance(value, int | float) or value < least:
        raise BadInput(f":{key} must be a number" + f", {least} or more" * (key != "seed"))
    return value


def _map_file(context: Context) -> Any:
    if "map" not in context.options:
        raise BadInput("the plugin 'places' needs a map", hint='add :map "floor.yaml"')
    return context.path(context.options["map"])


def _point(place: Object) -> Point:
    if not is_point(place.value):
        hint = f"add (:values ({place.name} (1.5 2)))"
        raise BadInput(f"the value of '{place.name}' is not a point", hint=hint)
    return place.value


def _scan(place: Object, scan: Object) -> Scan:
    import numpy as np

    from .exploration import Scan

    ranges = scan.value if isinstance(scan.value, tuple) else ()
    if not _FEWEST_RAYS <= len(ranges) <= _MOST_RAYS or not all(
        isinstance(each, int | float) and each >= 0 for each in ranges
    ):
        message = f"the value of '{scan.name}' is not {_FEWEST_RAYS} to {_MOST_RAYS:,} ranges"
        raise BadInput(message, hint="give a ray that meets nothing the laser's greatest range")
    return Scan(_point(place), np.array(ranges, float))


@setup
def known_places(context: Context) -> dict[Point, None]:
    """Check the options, and begin the ordered set of the points that have a place."""
    for key, value in context.options.items():
        if key in _AMOUNTS:
            _amount(context, key)
        elif key not in _FILES:
            raise BadInput(f"unknown option :{key}", hint=nearest(key, [*_FILES, *_AMOUNTS]))
        elif not isinstance(value, str):
            raise BadInput(f":{key} must be a file's name, in quotes")
    return dict.fromkeys(each.value for each in context.objects.values() if is_point(each.value))


@sampler
def next_place(context: Context, place: Object, scan: Object) -> Iterator[Point]:
    """Yield the places, known or new, to which a scan shows a straight drive."""
    from .exploration import placeholders

    amounts = _amount(context, "radius"), _amount(context, "spacing")
    found = placeholders(_scan(place, scan), list(context.resource), *amounts)
    context.resource.update(dict.fromkeys(found))
    yield from found


@next_place.check
def is_in_sight(context: Context, place: Object, scan: Object, point: Any) -> bool:
    """Return whether the scan shows that the robot can drive straight to the point."""
    return is_point(point) and bool(_scan(place, scan).allows(point, _amount(context, "radius"))[0])


@function
def distance(context: Context, one: Object, other: Object) -> float:
    """Return the metres between two places."""
    return round(math.dist(_point(one), _point(other)), 3)


@environment
class Explorer:
    """A robot on the true map. It drives for `move`, and for `explore` it scans and classifies."""

    def __init__(self, context: Context) -> None:
        """Read the map, and the network if one is named."""
        from ..maps.ros_files import read_map
        from .free_space import FreeSpace
        from .network_files import read_network
        from .training import learn

        self._space = FreeSpace(read_map(_map_file(context)), _amount(context, "radius"))
        file, seed = context.options.get("network"), int(_amount(context, "seed"))
        self._network = read_network(context.path(file)) if file else learn(seed)[0]
        self._scans: dict[Point, str] = {}

    def reset(self, rng: Random) -> None:
        """Begin where the problem says."""

    def execute(self, command: Command) -> Observation:
        """Carry out a step, at a metre a second."""
        if command.action == "move":
            ends = [_point(each) for each in command.args[-2:]]
            if not self._space.is_clear(*ends):
                link = ("connected", *(each.name for each in command.args[-2:]))
                return Observation(failed="the way is blocked", false=[link], duration=0)
            return Observation(duration=math.dist(*ends))
        if command.action == "explore":
            return self._explore(*command.args[:2])
        return Observation(duration=1)

    def _explore(self, place: Object, hoped: Object) -> Observation:
        import numpy as np

        from .exploration import simulated_scan
        from .polar import polar_grids

        point = _point(place)
        scan = self._scans.setdefault(point, f"scan-{len(self._scans) + 1}")
        grids = polar_grids(self._space, np.array([point], float))
        category = list(self._network.categories)[self._network.judge(grids).categories[0]]
        return Observation(
            true=[("scan-from", place.name, scan), ("category", place.name, category)],
            false=[("found", hoped.name)] * (category != hoped.name),
            objects={scan: "scan", category: "category"},
            values={scan: simulated_scan(self._space, point)},
            duration=1,
        )


@picture
def still(context: Context, moment: Moment) -> Iterator[Any]:
    """Draw nothing for one step alone, since the film shows the whole route."""
    return iter(())


@still.film
def film(context: Context, moments: Sequence[Moment]) -> Film:
    """Play the robot's drive on the map."""
    from ..maps.ros_files import read_map
    from .film import places_film

    places = [each for each in context.objects.values() if is_point(each.value)]
    return places_film(read_map(_map_file(context)), _amount(context, "radius"), places, moments)
