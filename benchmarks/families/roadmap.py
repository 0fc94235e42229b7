"""A point crosses a hall, through walls whose doors are at alternate ends."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from typing import Any

from . import Built, texts

Point = tuple[float, float]
DOOR = 0.3
LONGEST_EDGE = 0.7


def roadmap(api: Any, size: int, seed: int) -> Built:
    rng = random.Random(seed)
    regions = {"hall": (0.0, size + 1.0), "exit": (size + 0.7, size + 1.0)}

    def sample_conf(region: str) -> Iterator[tuple[Point]]:
        while True:
            yield ((rng.uniform(*regions[region]), rng.random()),)

    def is_edge(a: Point, b: Point) -> bool:
        if a == b or math.dist(a, b) > LONGEST_EDGE:
            return False
        wall = int(max(a[0], b[0]))
        if wall == int(min(a[0], b[0])):
            return True
        y = a[1] + (b[1] - a[1]) * (wall - a[0]) / (b[0] - a[0])
        return (y if wall % 2 else 1 - y) < DOOR

    start = (0.1, 0.9)
    init = [("conf", start), ("at", start), *(("region", region) for region in regions)]
    streams = {
        "sample-conf": api.from_gen_fn(sample_conf),
        "test-edge": api.from_test(is_edge),
        "distance": math.dist,
    }
    domain, declarations = texts("roadmap")
    return (domain, {}, declarations, streams, init, ("in", "exit")), {}
