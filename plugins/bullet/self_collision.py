"""Decides which pairs of a robot's links must keep apart."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from . import kernel
from .arm import Arm, ArmLink
from .models.srdf import LinkPair
from .transforms import Array

_HOUSING = 0.015
"""Two links that are this near at every value of the joint between them are parts of that joint."""
_TOUCHING = 0.001
_SAMPLES = 7


class Pairs(NamedTuple):
    """The `checked` pairs index the arm's links.

    `doubtful` names the pairs that are left out only because they touch at the start, although
    they are not parent and child.
    """

    checked: list[tuple[int, int]]
    doubtful: list[tuple[str, str]]


def link_pairs(arm: Arm, start: Sequence[float] | None, may_touch: Collection[LinkPair]) -> Pairs:
    """Every pair that moves relative to each other, less those that may touch.

    Besides `may_touch`, these are links on the two sides of one joint that stay near each other
    however it stands. They are also links that touch at the `start`, if only one joint, or no other
    link with a shape, lies between them.
    """
    middle, half = (arm.upper + arm.lower) / 2, np.minimum((arm.upper - arm.lower) / 2, math.pi)
    frames = arm.frames(np.eye(4), np.linspace(middle - half, middle + half, _SAMPLES))
    at_start = arm.frames(np.eye(4), np.array([start], dtype=float))[0] if start else None
    above = [set(arm.above(frame)) for frame in range(len(arm.axes) + 1)]
    found = Pairs([], [])
    for (i, one), (j, other) in combinations(enumerate(arm.links), 2):
        joints_between = len(above[one.frame] ^ above[other.frame])
        if not joints_between or frozenset((one.name, other.name)) in may_touch:
            continue
        is_across = joints_between == 1
        if is_across and _are_housing(one, other, frames):
            continue
        if at_start is not None and link_gap(one, other, at_start, _TOUCHING) < _TOUCHING:
            are_neighbours = _are_neighbours(arm, one.name, other.name)
            if is_across != are_neighbours:
                found.doubtful.append((one.name, other.name))
            if is_across or are_neighbours:
                continue
        found.checked.append((i, j))
    return found


def link_gap(one: ArmLink, other: ArmLink, frames: Array, within: float) -> float:
    """The gap between two links when the arm's frames are as given, and at most `within`."""
    first, second = (
        [kernel.Placement(link.geometry.shape, frames[link.frame] @ link.offset)]
        for link in (one, other)
    )
    found = kernel.nearest(first, second, within)
    return found.gap if found else within


def _are_housing(one: ArmLink, other: ArmLink, samples: Array) -> bool:
    """Whether two links on the sides of a joint are only parts of it, judged at some values.

    A link of several shapes may carry a mast beside the joint, so it must mostly touch the other.
    """
    gaps: list[float] = []
    for frames in samples:
        gaps.append(link_gap(one, other, frames, _HOUSING))
        if gaps[-1] >= _HOUSING:
            return False
    is_simple = len(one.geometry.solids) == len(other.geometry.solids) == 1
    return is_simple or sorted(gaps)[len(gaps) // 2] < 2 * _TOUCHING


def neighbours(arm: Arm) -> set[LinkPair]:
    """The pairs of links between which the tree has no other link with a shape."""
    pairs = combinations((link.name for link in arm.links), 2)
    return {frozenset(pair) for pair in pairs if _are_neighbours(arm, *pair)}


def _are_neighbours(arm: Arm, one: str, other: str) -> bool:
    """Whether no link with a shape lies between the two in the tree."""
    between = set(arm.model.joints_to(one)) ^ set(arm.model.joints_to(other))
    names = {name for joint in between for name in (joint.parent, joint.child)} - {one, other}
    return not any(arm.model.links[name].geometry for name in names)
