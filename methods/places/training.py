"""Trains the sum-product network by hard expectation maximisation, from labelled maps."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.cluster.vq import kmeans2

from .floors import CATEGORIES, LabelledMap, generate_floor
from .free_space import FreeSpace
from .network import VIEW_CELLS, VIEWS, Layer, Network, Numbers, Patch, by_view, downwards, upwards
from .polar import EMPTY, RINGS, UNSEEN, Grids, polar_grids

Examples = dict[str, Grids]
"""The polar grids of each category."""

EXAMPLES = 600
"""The grids that are drawn for each category."""
_COMPONENTS, _ROUNDS = 14, 3
_USUAL = 0.04, 1.0
"""The quantiles of the held-out examples' likelihoods between which a place is not novel."""
RADIUS = 0.2
"""Examples are taken where a robot of this radius fits."""


def random_source(seed: int) -> np.random.Generator:
    """Return the generator for a seed of either sign."""
    return np.random.default_rng([abs(seed), seed < 0])


def learn(
    seed: int, maps: Sequence[LabelledMap] | None = None
) -> tuple[Network, Sequence[LabelledMap]]:
    """Return a network and the maps that it was trained on, by default four generated floors."""
    rng, categories = random_source(seed), maps[0].categories if maps else CATEGORIES
    maps = maps or [generate_floor(rng, 30, 30) for _ in range(4)]
    return train(draw_examples(maps, categories, EXAMPLES, rng), rng), maps


def draw_examples(
    maps: Sequence[LabelledMap], categories: Sequence[str], count: int, rng: np.random.Generator
) -> Examples:
    """Return `count` grids for each category, from random points and headings on all the maps.

    The points are those where a robot fits, and a category that has none is left out.
    """
    spaces, spots = [FreeSpace(each.grid, RADIUS) for each in maps], {}
    for (grid, labels, names), space in zip(maps, spaces, strict=True):
        cells, found = np.argwhere(space.fits), labels[tuple(space.cells_on(grid).T)]
        for name in categories:
            if name in names and len(own := cells[found == names.index(name)]):
                spots.setdefault(name, []).append((space, own))
    examples = {}
    for name in filter(spots.__contains__, categories):
        grids, shares = [], np.array_split(np.arange(count), len(spots[name]))
        for (space, cells), share in zip(spots[name], shares, strict=True):
            points = space.grid.centre_of(rng.choice(cells, len(share)))
            grids.append(polar_grids(space, points, rng.uniform(0, math.tau, len(share))))
        examples[name] = rng.permutation(np.minimum(np.concatenate(grids), UNSEEN))
    return examples


def train(examples: Examples, rng: np.random.Generator) -> Network:
    """Return a network of random structure that is fitted to the examples.

    A tenth of them is held out, to learn which likelihoods are usual.
    """
    spare = np.concatenate([grids[: len(grids) // 10] for grids in examples.values()])
    examples = {name: grids[len(grids) // 10 :] for name, grids in examples.items()}
    network = _first_network(examples, rng)
    for _ in range(_ROUNDS):
        network = _improved(network, examples)
    least, most = np.quantile(network.judge(spare).likelihoods, _USUAL).tolist()
    return replace(network, usual=(round(least, 4), round(most, 4)))


def _first_network(examples: Examples, rng: np.random.Generator) -> Network:
    """Each layer's nodes begin as clusters of the examples, judged by the cells below it."""
    views = np.concatenate(list(examples.values())).reshape(-1, VIEW_CELLS)
    scopes = _random_patches(np.arange(VIEW_CELLS).reshape(-1, RINGS), rng, 2)
    is_empty = (views == EMPTY).astype(np.float32)
    pairs = [(0, 1), (2, 3), (4, 5)]
    all_scopes = _scopes(scopes, pairs)
    winners = [_clusters(is_empty[:, scope], _COMPONENTS, rng) for scope in all_scopes]
    patches = [_patch(scope, views, nodes) for scope, nodes in zip(scopes, winners, strict=False)]
    view = _layers(pairs, winners, [_COMPONENTS] * len(winners))
    depths = is_empty.reshape(len(views), -1, RINGS).sum(axis=2)
    categories, first = {}, 0
    for name, grids in examples.items():
        rows = slice(first, first := first + VIEWS * len(grids))
        pairs, own = _random_pairs(rng), by_view(winners[-1][rows])
        for scope in _scopes([np.array([each]) for each in range(VIEWS)], pairs)[VIEWS:-1]:
            features = depths[rows].reshape(len(grids), VIEWS, -1)[:, scope]
            own.append(_clusters(features.reshape(len(grids), -1), _COMPONENTS, rng))
        sizes = [_COMPONENTS] * len(own) + [1]
        categories[name] = _layers(pairs, [*own, np.zeros(len(grids), np.intp)], sizes)
    return Network(patches, view, categories)


def _random_patches(cells: Numbers, rng: np.random.Generator, depth: int) -> list[Numbers]:
    """The cells are cut in two at random, in turn across the rings and across the sectors."""
    if not depth:
        return [cells.ravel()]
    axis = 1 - depth % 2
    cut = round(cells.shape[axis] * rng.uniform(0.35, 0.65))
    halves = np.split(cells, [cut], axis)
    return [patch for half in halves for patch in _random_patches(half, rng, depth - 1)]


def _random_pairs(rng: np.random.Generator) -> list[tuple[int, int]]:
    """A tree over the views. Each is paired with the one opposite, and those pairs at random."""
    half = VIEWS // 2
    waiting = (VIEWS + np.roll(np.arange(half), rng.integers(half))).tolist()
    pairs = [(view, view + half) for view in range(half)]
    while len(waiting) > 1:
        pairs.append((waiting.pop(0), waiting.pop(0)))
        waiting.append(VIEWS + len(pairs) - 1)
    return pairs


def _scopes(inputs: Sequence[Numbers], pairs: Sequence[tuple[int, int]]) -> list[Numbers]:
    scopes = list(inputs)
    for left, right in pairs:
        scopes.append(np.concatenate([scopes[left], scopes[right]]))
    return scopes


def _clusters(features: np.ndarray, count: int, rng: np.random.Generator) -> Numbers:
    starts = rng.permutation(features[:300])
    _, distinct = np.unique(starts @ rng.random(features.shape[1]), return_index=True)
    with warnings.catch_warnings(action="ignore"):  # An empty cluster does no harm.
        found = kmeans2(features, starts[np.sort(distinct)[:count]], 6, minit="matrix")
    return found[1].astype(np.intp)


def _tally(shape: tuple[int, ...], *indices: Numbers) -> Numbers:
    flat = np.ravel_multi_index(indices, shape).ravel()
    return np.bincount(flat, minlength=math.prod(shape)).reshape(shape)


def _patch(cells: Numbers, views: Grids, winners: Numbers) -> Patch:
    shape, values = (_COMPONENTS, len(cells), 3), views[:, cells].astype(np.intp)
    return Patch(cells, _tally(shape, winners[:, None], np.arange(len(cells)), values))


def _layers(
    pairs: Sequence[tuple[int, int]], winners: Sequence[Numbers], sizes: Sequence[int]
) -> list[Layer]:
    triples = ((own, *pair) for own, pair in enumerate(pairs, len(winners) - len(pairs)))
    return [
        Layer(*nodes[1:], _tally(tuple(sizes[n] for n in nodes), *(winners[n] for n in nodes)))
        for nodes in triples
    ]


def _recounted(
    layers: Sequence[Layer], values: Sequence[np.ndarray], top: Numbers
) -> tuple[list[Layer], list[Numbers]]:
    winners, sizes = downwards(layers, values, top), [each.shape[1] for each in values]
    return _layers([(each.left, each.right) for each in layers], winners, sizes), winners


def _improved(network: Network, examples: Examples) -> Network:
    """One round: each example's winning children are found, and their counts are the weights."""
    everything = np.concatenate(list(examples.values()))
    lower, categories, chosen, first = network.view_values(everything), {}, [], 0
    for name, grids in examples.items():
        rows, layers = slice(first, first := first + VIEWS * len(grids)), network.categories[name]
        upper = upwards(layers, by_view(lower[-1][rows]))
        categories[name], winners = _recounted(layers, upper, np.zeros(len(grids), np.intp))
        chosen.append(np.column_stack(winners[:VIEWS]).ravel())
    view, winners = _recounted(network.view, lower, np.concatenate(chosen))
    views = everything.reshape(-1, VIEW_CELLS)
    pairs = zip(network.patches, winners, strict=False)
    return Network([_patch(each.cells, views, nodes) for each, nodes in pairs], view, categories)
