"""Defines the sum-product network over polar grids, and what can be asked of it.

Unlike in the paper, the eight views share one subnetwork, so that fewer examples will do.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from .polar import HIDDEN, RINGS, SECTORS, Grids

VIEWS = 8
VIEW_CELLS = SECTORS // VIEWS * RINGS

Logs = NDArray[np.float32]
Numbers = NDArray[np.intp]

_SMOOTHING = 0.5
"""Each sum node has so many examples more, spread evenly over its children."""
_GRIDS_AT_ONCE = 500


def _weights(counts: Numbers, axes: tuple[int, ...]) -> Logs:
    smoothed = counts + _SMOOTHING / np.prod([counts.shape[axis] for axis in axes])
    return (smoothed / smoothed.sum(axes, keepdims=True)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Patch:
    """Product nodes over some `cells` of a view, with a sum over each cell's three indicators.

    `counts[node, cell, value]` is how often that indicator won in training.
    """

    cells: Numbers
    counts: Numbers

    @cached_property
    def logs(self) -> Logs:
        """The logarithms of the weights."""
        return np.log(_weights(self.counts, (2,)))

    def values(self, views: Grids, maximise: bool) -> Logs:
        """Return the logarithm of each node's value, for each view."""
        hidden = self.logs.max(axis=2) if maximise else np.zeros(self.logs.shape[:2], np.float32)
        table = np.dstack([self.logs, hidden]).reshape(len(self.logs), -1)
        indicators = np.eye(4, dtype=np.float32).take(views[:, self.cells], axis=0)
        return indicators.reshape(len(views), -1) @ table.T


@dataclass(frozen=True, eq=False)
class Layer:
    """Sum nodes over the products of each node of the `left` input with each of the `right`.

    The inputs are numbers in a subnetwork, and `counts[sum, left, right]` is how often that product
    won in training.
    """

    left: int
    right: int
    counts: Numbers

    @cached_property
    def weights(self) -> Logs:
        """The weight of each product in each sum."""
        return _weights(self.counts, (1, 2))

    def values(self, left: Logs, right: Logs, maximise: bool) -> Logs:
        """Return the logarithm of each sum node's value, or of its largest term."""
        if maximise:
            products = left[:, :, None] + right[:, None, :]
            return np.column_stack([(products + np.log(w)).max(axis=(1, 2)) for w in self.weights])
        tops = [side.max(axis=1, keepdims=True) for side in (left, right)]
        # Terms this small change no sum, and would be slow to multiply.
        one, other = (
            np.exp(np.maximum(left - tops[0], -30)),
            np.exp(np.maximum(right - tops[1], -30)),
        )
        products = (one[:, :, None] * other[:, None, :]).reshape(len(left), -1)
        return np.log(products @ self.weights.reshape(len(self.weights), -1).T) + tops[0] + tops[1]


def upwards(layers: Sequence[Layer], inputs: Sequence[Logs], maximise: bool = False) -> list[Logs]:
    """Return the values of a subnetwork's inputs, and then of each of its layers."""
    values = list(inputs)
    for layer in layers:
        values.append(layer.values(values[layer.left], values[layer.right], maximise))
    return values


def downwards(layers: Sequence[Layer], values: Sequence[Logs], top: Numbers) -> list[Numbers]:
    """Return the winning node of each input and layer, given that of the last layer."""
    winners = [top] * len(values)
    for number, layer in reversed(list(enumerate(layers, len(values) - len(layers)))):
        terms = np.log(layer.weights)[winners[number]]
        terms += values[layer.left][:, :, None] + values[layer.right][:, None, :]
        best = terms.reshape(len(top), -1).argmax(axis=1)
        winners[layer.left], winners[layer.right] = np.divmod(best, terms.shape[2])
    return winners


class Judgement(NamedTuple):
    """For each grid, its most probable category by number, and the logarithm of its likelihood."""

    categories: Numbers
    likelihoods: Logs


@dataclass(frozen=True, eq=False)
class Network:
    """A subnetwork for a view, one over the eight views for each category, and an even root sum.

    A grid is novel if the logarithm of its likelihood is below `threshold`.
    """

    patches: Sequence[Patch]
    view: Sequence[Layer]
    categories: dict[str, Sequence[Layer]]
    threshold: float = -np.inf

    def view_values(self, grids: Grids, maximise: bool = False) -> list[Logs]:
        """Return the values in the view's subnetwork, with a row for each view of each grid."""
        views = grids.reshape(-1, VIEW_CELLS)
        return upwards(self.view, [each.values(views, maximise) for each in self.patches], maximise)

    def joint(self, grids: Grids) -> Logs:
        """Return the logarithm of the probability of each grid together with each category."""
        found = []
        for part in np.array_split(grids, 1 + len(grids) // _GRIDS_AT_ONCE):
            inputs = by_view(self.view_values(part)[-1])
            roots = [upwards(layers, inputs)[-1] for layers in self.categories.values()]
            found.append(np.hstack(roots))
        return np.concatenate(found) - np.log(np.float32(len(self.categories)))

    def judge(self, grids: Grids, headings: int = 7) -> Judgement:
        """Classify each grid, by the mean logarithms over so many evenly spread headings."""
        turns = np.arange(headings) * SECTORS // headings
        joints = np.array([self.joint(np.roll(grids, turn, axis=1)) for turn in turns])
        totals = np.asarray(logsumexp(joints, axis=2))
        return Judgement(joints.mean(axis=0).argmax(axis=1), totals.mean(axis=0))

    def complete(self, grids: Grids, category: str | None = None) -> Grids:
        """Return the grids with the most probable values in their `HIDDEN` cells.

        With a `category`, a grid that is all hidden becomes its prototype.
        """
        if len(grids) > _GRIDS_AT_ONCE:
            return np.concatenate([self.complete(e, category) for e in np.array_split(grids, 2)])
        lower, root = self.view_values(grids, maximise=True), np.zeros(len(grids), np.intp)
        scores, choices = [], []
        for layers in [self.categories[category]] if category else self.categories.values():
            upper = upwards(layers, by_view(lower[-1]), maximise=True)
            scores.append(upper[-1][:, 0])
            choices.append(np.column_stack(downwards(layers, upper, root)[:VIEWS]))
        chosen = np.array(choices)[np.argmax(scores, axis=0), np.arange(len(grids))]
        filled = np.zeros((chosen.size, VIEW_CELLS), np.uint8)
        winners = downwards(self.view, lower, chosen.ravel())
        for patch, nodes in zip(self.patches, winners, strict=False):
            filled[:, patch.cells] = patch.logs.argmax(axis=2)[nodes]
        return np.where(grids == HIDDEN, filled.reshape(grids.shape), grids)


def by_view(rows: NDArray[np.generic]) -> list[NDArray]:
    """Return rows that stand for each view of each grid as one array for each view."""
    return [rows[view::VIEWS] for view in range(VIEWS)]
