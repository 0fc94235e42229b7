"""Bidirectional RRT over some joints and a progress variable that only increases.

Progress counts the waypoints of a guide path, and a node's values are its offsets from the guide.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .figure import Array

_SHRINKING = (0, 0.5, 0.75)
_JOIN_TRIES = 2


class Node(NamedTuple):
    """The `offset` from the guide at one of its waypoints."""

    progress: int
    offset: Array


def smoothstep(parts: Array) -> Array:
    """Return a curve that rises from 0 to 1 as the parts do, and is level at both ends."""
    parts = np.clip(parts, 0, 1)
    return parts * parts * (3 - 2 * parts)


def offsets_along(nodes: Sequence[Node]) -> Array:
    """Return the offset at each waypoint from the first node to the last."""
    rows = [nodes[0].offset[None]]
    for one, other in pairwise(nodes):
        parts = smoothstep(np.linspace(0, 1, other.progress - one.progress + 1)[1:, None])
        rows.append(one.offset + parts * (other.offset - one.offset))
    return np.concatenate(rows)


def connect(
    start: Node,
    goal: Node,
    sample: Callable[[], Node | None],
    is_free: Callable[[Sequence[Node]], bool],
    slope: float,
    iterations: int,
) -> list[Node] | None:
    """Return free nodes from `start` to `goal`, with needless ones and offsets taken out.

    No offset changes by more than `slope` a waypoint. Each node of a tree is kept with its way
    back to the root.
    """
    trees = {1: [[start]], -1: [[goal]]}

    def lead(sign: int, one: Node, other: Node) -> float:
        return slope * sign * (other.progress - one.progress)

    def apart(one: Node, other: Node) -> float:
        return float(np.abs(one.offset - other.offset).max())

    for iteration in range(iterations):
        sign = 1 - 2 * (iteration % 2)
        wanted = sample() or trees[sign][0][0]  # No node is behind the tree's own root.
        if not (behind := [way for way in trees[sign] if lead(sign, way[-1], wanted) > 0]):
            continue
        way = min(behind, key=lambda w: apart(w[-1], wanted) / lead(sign, w[-1], wanted))
        change, most = wanted.offset - way[-1].offset, lead(sign, way[-1], wanted)
        new = Node(wanted.progress, way[-1].offset + change / max(apart(way[-1], wanted) / most, 1))
        if not is_free([way[-1], new][::sign]):
            continue
        trees[sign].append([*way, new])
        ahead = [w for w in trees[-sign] if apart(new, w[-1]) < lead(sign, new, w[-1])]
        for other in sorted(ahead, key=lambda w: abs(w[-1].progress - new.progress))[:_JOIN_TRIES]:
            if is_free([new, other[-1]][::sign]):
                return _shortened([*way, new, *other[::-1]][::sign], is_free, slope)
    return None


def _shortened(
    nodes: list[Node], is_free: Callable[[Sequence[Node]], bool], slope: float
) -> list[Node]:
    def works(*part: Node) -> bool:
        rises = (
            np.abs(b.offset - a.offset).max() / (b.progress - a.progress) for a, b in pairwise(part)
        )
        return max(rises) <= slope * 1.001 and is_free(part)

    for index in range(len(nodes) - 2, 0, -1):
        if works(nodes[index - 1], nodes[index + 1]):
            del nodes[index]
    for index in range(1, len(nodes) - 1):
        for joint in range(len(nodes[index].offset)):
            for part in _SHRINKING:
                smaller = Node(nodes[index].progress, nodes[index].offset.copy())
                smaller.offset[joint] *= part
                if works(nodes[index - 1], smaller, nodes[index + 1]):
                    nodes[index] = smaller
                    break
    return nodes
