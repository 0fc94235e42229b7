"""RRT-Connect (Kuffner and LaValle, 2000), with shortcuts afterwards.

OMPL's, with a Python validity callback, took 3.5 times as long in the shipped scene 1. It also
draws from one generator that a process can seed only once, so a path would depend on the paths
before it, and a seed would not fix a plan under `--jobs`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from random import Random

import numpy as np

from .transforms import Array

IsFree = Callable[[Sequence[Array]], bool]
"""Whether the straight legs through some configurations are free."""

_EXTENSIONS = 120
_REACH = 0.8


class _Tree:
    def __init__(self, root: Array) -> None:
        self.nodes, self._parents = [root], [-1]

    def grow(self, target: Array, reach: float, is_free: IsFree) -> bool:
        distances = np.linalg.norm(np.array(self.nodes) - target, axis=1)
        nearest = int(distances.argmin())
        start = self.nodes[nearest]
        if distances[nearest] > reach:
            target = (start + (target - start) * reach / distances[nearest]).round(6)
        if not (is_free([target]) and is_free([start, target])):
            return False
        self.nodes.append(target)
        self._parents.append(nearest)
        return True

    def branch(self) -> list[Array]:
        """From the newest node back to the root."""
        index, nodes = len(self.nodes) - 1, []
        while index >= 0:
            nodes.append(self.nodes[index])
            index = self._parents[index]
        return nodes


def connect(
    start: Array, goal: Array, sample: Callable[[], Array], is_free: IsFree
) -> list[Array] | None:
    if is_free([start, goal]):
        return [start, goal]
    forward, backward = _Tree(start), _Tree(goal)
    for turn in range(_EXTENSIONS):
        one, other = (forward, backward) if turn % 2 else (backward, forward)
        if one.grow(sample(), _REACH, is_free) and other.grow(one.nodes[-1], np.inf, is_free):
            return _shortcut(forward.branch()[::-1] + backward.branch()[1:], is_free)
    return None


def _shortcut(path: list[Array], is_free: IsFree) -> list[Array]:
    index = 0
    while index + 2 < len(path):
        if is_free([path[index], path[index + 2]]):
            del path[index + 1]
        else:
            index += 1
    return path


def near(rng: Random, center: Array, spread: float, lower: Array, upper: Array) -> Array:
    """A random configuration, with `spread` as a part of each joint's range."""
    noise = np.array([rng.gauss(0, spread) for _ in center]) * (upper - lower)
    return np.clip(center + noise, lower + 1e-5, upper - 1e-5).round(6)
