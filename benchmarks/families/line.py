"""Blocks of width 1 on a line go onto a shelf, on which an obstacle stands."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from typing import Any

from . import Built, texts

ROOM_A_BLOCK = 1.3


def packing(api: Any, size: int, seed: int) -> Built:
    return _task(api, size, 0, seed)


def irrelevant(api: Any, size: int, seed: int) -> Built:
    return _task(api, 2, size, seed)


def _task(api: Any, blocks: int, others: int, seed: int) -> Built:
    rng = random.Random(seed)
    width = ROOM_A_BLOCK * blocks
    regions = {"table": (-10 - 2.0 * blocks, 0.0), "shelf": (2.0, 2 + width)}
    starts = {f"b{i}": (-1 - 2.0 * i, "table") for i in range(blocks)}
    starts["obstacle"] = (2 + width / 2, "shelf")
    starts |= {f"other{i}": (50 + 2.0 * i, "store") for i in range(others)}
    home = (0.0, 3.0)
    init: list[Any] = [("hand-empty",), ("may-move",), ("conf", home), ("at-conf", home)]
    for block, (x, region) in starts.items():
        init += [("block", block), ("pose", block, x), ("at-pose", block, x)]
        init += [("within", block, x, region), *(("fits", block, each) for each in regions)]

    def sample_pose(block: str, region: str) -> Iterator[tuple[float]]:
        low, high = regions[region]
        while True:
            yield (rng.uniform(low + 0.5, high - 0.5),)

    streams = {
        "sample-pose": api.from_gen_fn(sample_pose),
        "inverse-kinematics": api.from_fn(lambda block, x: ((x, 1.0),)),
        "plan-motion": api.from_fn(lambda a, b: ((a, (a[0], 3.0), (b[0], 3.0), b),)),
        "test-apart": api.from_test(lambda b1, x1, b2, x2: abs(x1 - x2) >= 1),
        "distance": lambda a, b: 1 + 0.1 * math.dist(a, b),
    }
    goal = ("and", *(("in", f"b{i}", "shelf") for i in range(blocks)))
    domain, declarations = texts("line")
    info = {"distance": api.FunctionInfo(opt_fn=lambda a, b: 1)}
    return (domain, {}, declarations, streams, init, goal), {"stream_info": info}
