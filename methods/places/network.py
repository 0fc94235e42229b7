"""Defines the sum-product network over polar grids, and what can be asked of it.

Unlike in the paper, the eight views share one subnetwork, so that fewer examples will do. A
hidden cell gets its own most probable value, which is right more often than the most probable
grid's.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from .polar import HIDDEN, RINGS, SECTORS, UNSEEN, Grids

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

    def values(self, views: Grids) -> Logs:
        """Return the logarithm of each node's value, for each view."""
        table = np.pad(self.logs, ((0, 0), (0, 0), (0, 1))).reshape(len(self.logs), -1)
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

    def values(self, left: Logs, right: Logs) -> Logs:
        """Return the logarithm of each sum node's value."""
        products, scale = _products(left, right)
        return np.log(products @ self.weights.reshape(len(self.weights), -1).T) + scale


def _products(left: Logs, right: Logs) -> tuple[Logs, Logs]:
    """The values of the product nodes as shares of the largest, and the logarithm of that."""
    tops = [side.max(axis=1, keepdims=True) for side in (left, right)]
    # Terms this small change no sum, and would be slow to multiply.
    one, other = np.exp(np.maximum(left - tops[0], -30)), np.exp(np.maximum(right - tops[1], -30))
    return (one[:, :, None] * other[:, None, :]).reshape(len(left), -1), tops[0] + tops[1]


def upwards(layers: Sequence[Layer], inputs: Sequence[Logs]) -> list[Logs]:
    """Return the values of a subnetwork's inputs, and then of each of its layers."""
    values = list(inputs)
    for layer in layers:
        values.append(layer.values(values[layer.left], values[layer.right]))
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


def posteriors(layers: Sequence[Layer], values: Sequence[Logs], top: Logs) -> list[Logs]:
    """Return the probability of each node of each input and layer, given those of the last."""
    chances = [top] * len(values)
    for number, layer in reversed(list(enumerate(layers, len(values) - len(layers)))):
        products, _ = _products(values[layer.left], values[layer.right])
        weights = layer.weights.reshape(len(layer.weights), -1)
        products *= (chances[number] / (products @ weights.T)) @ weights
        products = products.reshape(len(top), *layer.weights.shape[1:])
        chances[layer.left], chances[layer.right] = products.sum(axis=2), products.sum(axis=1)
    return chances


class Judgement(NamedTuple):
    """For each grid, its most probable category by number, and how well the network knows it.

    `likelihoods` has the logarithm of the likelihood for each cell that was seen. The total would
    favour cramped places, whose many unseen cells are easy to predict.
    """

    categories: Numbers
    likelihoods: Logs


@dataclass(frozen=True, eq=False)
class Network:
    """A subnetwork for a view, one over the eight views for each category, and an even root sum.

    A grid is novel if its likelihood, as a `Judgement` has it, is not between the two `usual` ones.
    A plain hall is above them, since it is easier to predict than any room.
    """

    patches: Sequence[Patch]
    view: Sequence[Layer]
    categories: dict[str, Sequence[Layer]]
    usual: tuple[float, float] = (-np.inf, 0)

    def are_novel(self, likelihoods: Logs) -> NDArray[np.bool_]:
        """Return whether each of a judgement's likelihoods is that of a new kind of place."""
        return (likelihoods < self.usual[0]) | (likelihoods > self.usual[1])

    def view_values(self, grids: Grids) -> list[Logs]:
        """Return the values in the view's subnetwork, with a row for each view of each grid."""
        views = grids.reshape(-1, VIEW_CELLS)
        return upwards(self.view, [each.values(views) for each in self.patches])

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
        seen = np.maximum((grids < UNSEEN).sum(axis=(1, 2)), 1)
        return Judgement(joints.mean(axis=0).argmax(axis=1), totals.mean(axis=0) / seen)

    def complete(self, grids: Grids) -> Grids:
        """Return the grids with the most probable value in each `HIDDEN` cell, given the others."""
        if len(grids) > _GRIDS_AT_ONCE:
            return np.concatenate([self.complete(each) for each in np.array_split(grids, 2)])
        lower = self.view_values(grids)
        uppers = [upwards(layers, by_view(lower[-1])) for layers in self.categories.values()]
        shares = softmax(np.array([upper[-1] for upper in uppers]), axis=0)
        parts = zip(self.categories.values(), uppers, shares, strict=True)
        views = np.sum([np.stack(posteriors(*part)[:VIEWS], axis=1) for part in parts], axis=0)
        nodes = posteriors(self.view, lower, views.reshape(lower[-1].shape))
        filled = np.zeros((len(lower[-1]), VIEW_CELLS), np.uint8)
        for patch, chances in zip(self.patches, nodes, strict=False):
            filled[:, patch.cells] = np.tensordot(chances, np.exp(patch.logs), 1).argmax(axis=2)
        return np.where(grids == HIDDEN, filled.reshape(grids.shape), grids)


def by_view(rows: NDArray[np.generic]) -> list[NDArray]:
    """Return rows that stand for each view of each grid as one array for each view."""
    return [rows[view::VIEWS] for view in range(VIEWS)]
