"""Decides whether a feature's values across demonstrations are alike enough to be a condition."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import combinations

import numpy as np

from .features import distances, mean, root_mean_square, spread
from .poses import Array

_MOST_CLUSTERS = 8
_RESTARTS, _ROUNDS = 3, 30
_SEPARATION = 2.5
"""Two slices of an even scatter are √3 times the sum of their deviations apart."""


def cluster(values: Array, is_rotation: bool, tolerance: float) -> list[int] | None:
    """Return each value's cluster, numbered as they first appear, or `None` if they do not cluster.

    It takes the least k up to √(N/2) at which k-means leaves no cluster with a spread over the
    tolerance. Unlike the paper, it also wants gaps between the clusters. Without that, enough
    demonstrations would cut any even scatter into tight slices.
    """
    if spread(values, is_rotation) <= tolerance:
        return [0] * len(values)
    for k in range(2, min(math.isqrt(len(values) // 2), _MOST_CLUSTERS) + 1):
        for first in range(_RESTARTS):
            labels = _k_means(values, is_rotation, k, first)
            order = list(dict.fromkeys(labels))
            groups = [values[np.equal(labels, label)] for label in order]
            if all(spread(group, is_rotation) <= tolerance for group in groups) and all(
                _are_apart(*pair, is_rotation) for pair in combinations(groups, 2)
            ):
                return list(map(order.index, labels))
    return None


def _k_means(values: Array, is_rotation: bool, k: int, first: int) -> list[int]:
    """Lloyd's algorithm, from the value `first` and then each that is farthest from the rest."""

    def gaps(centers: list[Array]) -> Array:
        return np.array([distances(values, center, is_rotation) for center in centers])

    centers, labels = [values[first]], np.zeros(0, int)
    while len(centers) < k:
        centers.append(values[gaps(centers).min(0).argmax()])
    for _ in range(_ROUNDS):
        before, labels = labels, gaps(centers).argmin(0)
        if np.array_equal(before, labels):
            break
        centers = [mean(values[labels == label], is_rotation) for label in np.unique(labels)]
    return labels.tolist()


def _are_apart(one: Array, other: Array, is_rotation: bool) -> bool:
    """The deviations are taken along the line between the two centres."""
    a, b = mean(one, is_rotation), mean(other, is_rotation)
    gap = float(distances(a, b, is_rotation))
    deviations = (
        np.std(distances(each, a, is_rotation) ** 2 - distances(each, b, is_rotation) ** 2)
        for each in (one, other)
    )
    return bool(2 * gap**2 > _SEPARATION * sum(deviations))


def are_one(one: Array, other: Array, is_rotation: bool, tolerance: float) -> bool:
    """Return whether two clusters describe the same condition.

    Their pooled values must pass the test with k = 1. Each cluster counts half, or a large one
    would swallow a small one. The centres must also be within the tolerance or within the noise.
    """
    gap = float(distances(mean(one, is_rotation), mean(other, is_rotation), is_rotation))
    noise = root_mean_square(np.array([spread(each, is_rotation) for each in (one, other)]))
    return math.hypot(noise, gap / 2) <= tolerance and gap <= max(tolerance, 2 * noise)


def entropy(values: Sequence[Hashable]) -> float:
    """Return the entropy of some discrete values, in bits."""
    return sum(n / len(values) * math.log2(len(values) / n) for n in Counter(values).values())
