"""Cans of diameter 1 on a deep shelf, which a gripper enters in a straight line from y = 0."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from typing import Any

from . import Built, texts

Point = tuple[float, float]
Box = tuple[float, float, float, float]
WIDEST_ANGLE = 0.08
SPACING = 1.2


def chain(api: Any, size: int, seed: int) -> Built:
    """The wanted can stands behind a row of `size` others."""
    starts = {f"c{i}": (0.0, 1 + SPACING * i) for i in range(size + 1)}
    regions = {"side": (3.0, 6 + 2.0 * size, 1.0, 4.0), "counter": (-5.0, -3.0, 1.0, 2.0)}
    return _task(api, starts, regions, [("in", f"c{size}", "counter")], seed)


def non_monotone(api: Any, size: int, seed: int) -> Built:
    """Each green can must leave from behind a blue one and arrive behind a cyan one.

    The blue and cyan ones must end where they began.
    """
    starts: dict[str, Point] = {}
    goals: list[Any] = []
    for i in range(size):
        left, right = -4 - 2.0 * i, 4 + 2.0 * i
        starts |= {f"green{i}": (left, 1 + SPACING), f"blue{i}": (left, 1.0)}
        starts[f"cyan{i}"] = (right, 1.0)
        goals += [("at-pose", f"green{i}", (right, 1 + SPACING))]
        goals += [("at-pose", can, starts[can]) for can in (f"blue{i}", f"cyan{i}")]
    return _task(api, starts, {"middle": (-2.5, 2.5, 1.0, 3.0)}, goals, seed)


def _task(
    api: Any, starts: dict[str, Point], regions: dict[str, Box], goals: list[Any], seed: int
) -> Built:
    rng = random.Random(seed)
    init: list[Any] = [("hand-empty",), ("may-move",), ("conf", "home"), ("at-conf", "home")]
    init += [("region", region) for region in regions]
    init += [("pose", *goal[1:]) for goal in goals if goal[0] == "at-pose"]
    for can, pose in starts.items():
        init += [("can", can), ("pose", can, pose), ("at-pose", can, pose)]

    def sample_pose(can: str, region: str) -> Iterator[tuple[Point]]:
        left, right, near, far = regions[region]
        while True:
            yield ((rng.uniform(left, right), rng.uniform(near, far)),)

    def inverse_kinematics(can: str, pose: Point, angle: float) -> tuple[Any, ...]:
        entry = (pose[0] + pose[1] * math.tan(angle), 0.0)
        return (*entry, angle), (can, entry, pose)

    streams = {
        "sample-pose": api.from_gen_fn(sample_pose),
        "sample-grasp": api.from_sampler(lambda can: (rng.uniform(-WIDEST_ANGLE, WIDEST_ANGLE),)),
        "inverse-kinematics": api.from_fn(inverse_kinematics),
        "plan-motion": api.from_fn(lambda start, end: ((start, end),)),
        "test-clear": api.from_test(
            lambda path, can, pose: can == path[0] or _gap(*path[1:], pose) >= 1
        ),
    }
    domain, declarations = texts("shelf")
    return (domain, {}, declarations, streams, init, ("and", *goals)), {"unit_costs": True}


def _gap(start: Point, end: Point, point: Point) -> float:
    dx, dy = end[0] - start[0], end[1] - start[1]
    along = ((point[0] - start[0]) * dx + (point[1] - start[1]) * dy) / (dx * dx + dy * dy)
    along = min(max(along, 0), 1)
    return math.dist(point, (start[0] + along * dx, start[1] + along * dy))
