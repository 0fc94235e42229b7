"""Makes the motion primitives of a state lattice with 16 headings."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

DIRECTIONS = (
    (1, 0), (2, 1), (1, 1), (1, 2), (0, 1), (-1, 2), (-1, 1), (-2, 1),
    (-1, 0), (-2, -1), (-1, -1), (-1, -2), (0, -1), (1, -2), (1, -1), (2, -1),
)  # fmt: skip
"""Each heading points at a nearby node, so that a vehicle can drive straight along it."""
HEADINGS = tuple(math.atan2(y, x) for x, y in DIRECTIONS)
MOST_TURN = 0.08
"""The greatest change of heading between two poses of a path, in radians."""
TURNING, REVERSING = 1.2, 2.0
"""What a metre costs in a turn, and backwards."""

_LONG_STRAIGHT = 5


class Primitive(NamedTuple):
    """A motion from a node to the one so many `columns` and `rows` away. Lengths are in nodes.

    `poses` are its x, y and heading, from the start on.
    """

    columns: int
    rows: int
    heading: int
    cost: float
    poses: NDArray[np.float64]


@lru_cache(16)
def primitives(radius: float) -> tuple[tuple[Primitive, ...], ...]:
    """Return the motions from each heading, for a turning radius in nodes."""
    found: list[list[Primitive]] = [[] for _ in HEADINGS]
    for start, (x, y) in enumerate(DIRECTIONS):
        short, long = (_straight(start, n) for n in (1, round(_LONG_STRAIGHT / math.hypot(x, y))))
        gentle = [_turns(start, (start + side) % 16, radius) for side in (1, -1)]
        sharp = [_turns(start, (start + side) % 16, radius)[0] for side in (2, -2)]
        found[start] += [short, long, *gentle[0][:2], *gentle[1][:2], *sharp]
        for forward in (short, long, gentle[0][0], gentle[1][0]):
            poses = forward.poses[::-1] - (forward.columns, forward.rows, 0)
            back = Primitive(
                -forward.columns, -forward.rows, start, forward.cost * REVERSING, poses
            )
            found[forward.heading].append(back)
    return tuple(map(tuple, found))


def _straight(heading: int, times: int) -> Primitive:
    x, y = (times * each for each in DIRECTIONS[heading])
    poses = np.array([(0, 0, HEADINGS[heading]), (x, y, HEADINGS[heading])], float)
    return Primitive(x, y, heading, math.hypot(x, y), poses)


def _turns(start: int, end: int, radius: float) -> list[Primitive]:
    """The two shortest motions of one arc and one straight line that end on a node."""
    first, turn = HEADINGS[start], math.remainder(HEADINGS[end] - HEADINGS[start], math.tau)
    axes = np.array([(math.cos(angle), math.sin(angle)) for angle in (first, first + turn)])
    span = math.ceil(radius) + 8
    nodes = np.mgrid[-span : span + 1, -span : span + 1].reshape(2, -1).T
    # These are the distances from both ends to the point at which their headings cross.
    legs = np.linalg.solve(axes.T, nodes.T).T
    slope = math.tan(abs(turn) / 2)
    totals = np.where(legs.min(axis=1) >= radius * slope, legs.sum(axis=1), np.inf)
    found: list[Primitive] = []
    for index in np.argsort(totals.round(9), kind="stable")[:2]:
        (before, after), tangent = legs[index], legs[index].min()
        angles = first + np.linspace(0, turn, math.ceil(abs(turn) / MOST_TURN) + 1)
        signed = math.copysign(tangent / slope, turn)
        x, y = (before - tangent) * axes[0]
        arc = [
            x + signed * (np.sin(angles) - axes[0, 1]),
            y - signed * (np.cos(angles) - axes[0, 0]),
        ]
        lead, tail = [(0, 0, first)], [(*nodes[index], first + turn)]
        poses = np.array(
            [
                *lead * int(before > tangent + 1e-6),
                *zip(*arc, angles, strict=True),
                *tail * int(after > tangent + 1e-6),
            ]
        )
        length = abs(signed * turn) + before + after - 2 * tangent
        found.append(
            Primitive(
                int(nodes[index, 0]), int(nodes[index, 1]), end, float(length) * TURNING, poses
            )
        )
    return found
