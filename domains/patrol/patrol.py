"""Where the drone may hover, and how long it flies. It stays above everything in the cell."""

import math
from collections.abc import Iterator

from pddlx.plugins import Context, Object, function, sampler

_HEIGHT, _REACH, _METRES_A_SECOND = 1.4, 2.5, 0.25


@sampler
def spots(context: Context) -> Iterator[tuple[float, float, float]]:
    while True:
        x, y = (round(context.rng.uniform(-_REACH, _REACH), 1) for _ in "xy")
        yield x, y, _HEIGHT


@spots.check
def is_spot(context: Context, spot: tuple[float, float, float]) -> bool:
    return spot[2] == _HEIGHT and max(map(abs, spot[:2])) <= _REACH


@function
def seconds(context: Context, start: Object, end: Object) -> int:
    return math.ceil(math.dist(start.value, end.value) / _METRES_A_SECOND)
