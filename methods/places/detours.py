"""Adds places and links until the routes match those of a grid search."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from .free_space import Cells, Floats
from .links import Links
from .subgoals import SubgoalGraph

STRETCH = 1.17
"""No route is more than so many times as long as the grid search's path."""
_AIM = 1.1
"""A mended route may be so many times as long, in order to keep away from the corners."""
_MOST_WORK = 1.5e8
"""All pairs of places are compared if the places times the edges to search are at most so many."""
_NUMBERS_AT_ONCE = 4_000_000
_ASIDE = np.array(
    [
        (metres * math.sin(turn), metres * math.cos(turn))
        for metres in (0.06, 0.12, 0.2, 0.3, 0.45)
        for turn in np.arange(12) * math.tau / 12
    ]
)
"""The offsets at which a roomier spot is sought for a bend."""


class _Detour(NamedTuple):
    """Two places without a short route, with the grid search's length and vertices."""

    length: float
    start: int
    end: int
    path: list[int]


def mend_routes(links: Links, named: int) -> float:
    """Connect the places that the grid search connects, and shorten routes to `STRETCH`.

    Returns the length of path, in cells, up to which every pair was compared. It is infinite
    unless the map is very large. Pairs with one of the first `named` places are always compared.
    """
    grid = SubgoalGraph(links.space.fits, links.cells)
    near = 1.5 * links.reach
    _shorten(links, grid, near, range(len(links.cells)))
    checked = len(links.cells)
    _connect(links, grid)
    if len(links.cells) * grid.matrix.nnz <= _MOST_WORK:
        _shorten(links, grid, 3 * near, range(len(links.cells)))
        _shorten(links, grid, math.inf, range(len(links.cells)))
        return math.inf
    while True:
        _shorten(links, grid, near, range(checked, len(links.cells)))
        checked = len(links.cells)
        detours = list(_detours(links, grid, np.arange(named), math.inf))
        if not detours:
            return near
        _mend_all(links, grid, detours)


def _shorten(links: Links, grid: SubgoalGraph, limit: float, places: range) -> None:
    """Links are only added, so a place is looked at again only if it had a detour."""
    waiting = np.array(places, np.intp)
    while len(waiting):
        count, detours = len(links.cells), list(_detours(links, grid, waiting, limit))
        _mend_all(links, grid, detours)
        again = {detour.start for detour in detours}.union(range(count, len(links.cells)))
        waiting = np.array(sorted(again), np.intp)


def _mend_all(links: Links, grid: SubgoalGraph, detours: list[_Detour]) -> None:
    for length, start, end, path in sorted(detours):
        if not links.has_route(start, end, (STRETCH - 1e-9) * length):
            _follow(links, grid.cells[path], length)


def _detours(links: Links, grid: SubgoalGraph, places: Cells, limit: float) -> Iterator[_Detour]:
    """The nearest few detours of each place, among the paths that are no longer than `limit`."""
    vertices, routes = grid.vertices(links.cells), links.matrix()
    tiles = links.cells[places] // (2 * min(limit, 1e9))
    for tile in np.unique(tiles, axis=0):
        own = places[(tiles == tile).all(axis=1)]
        local, paths = _around(grid.cells, grid.matrix, links.cells[own], limit)
        others, drives = _around(links.cells, routes, links.cells[own], STRETCH * limit)
        ends = others[np.isin(vertices[others], local)]
        columns = np.searchsorted(local, vertices[ends])
        for starts in np.array_split(own, math.ceil(len(own) * len(local) / _NUMBERS_AT_ONCE)):
            sources = np.searchsorted(local, vertices[starts])
            lengths, parents = dijkstra(
                paths, indices=sources, limit=limit, return_predecessors=True
            )
            driven = dijkstra(
                drives, indices=np.searchsorted(others, starts), limit=STRETCH * limit
            )
            lengths = lengths[:, columns]
            is_long = driven[:, np.searchsorted(others, ends)] > STRETCH * lengths
            for row in np.flatnonzero(is_long.any(axis=1)):
                found = np.flatnonzero(is_long[row])
                for end in found[np.argsort(lengths[row, found], kind="stable")[:4]]:
                    path = local[path_to(parents[row], columns[end])].tolist()
                    yield _Detour(lengths[row, end], int(starts[row]), int(ends[end]), path)


def _around(
    cells: Cells, matrix: csr_array, middle: Cells, reach: float
) -> tuple[Cells, csr_array]:
    """The vertices within `reach` of the box around some cells, and the graph among them."""
    low, high = middle.min(axis=0) - reach, middle.max(axis=0) + reach
    band = np.flatnonzero((cells[:, 0] >= low[0]) & (cells[:, 0] <= high[0]))
    kept = band[(cells[band, 1] >= low[1]) & (cells[band, 1] <= high[1])]
    return kept, matrix if len(kept) == len(cells) else matrix[kept][:, kept]


def path_to(parents: Cells, last: int) -> list[int]:
    """Return the path to a vertex, given the predecessors that SciPy's searches find."""
    path = [last]
    while parents[path[-1]] >= 0:
        path.append(parents[path[-1]])
    return path[::-1]


def _connect(links: Links, grid: SubgoalGraph) -> None:
    """Each vertex goes to its nearest place. An edge between two parts of the graph joins them."""
    vertices = grid.vertices(links.cells)
    count, parts = connected_components(links.matrix(), directed=False)
    lengths, parents, sources = dijkstra(
        grid.matrix, indices=vertices, min_only=True, return_predecessors=True
    )
    part_of = np.full(len(grid.cells), -1, np.int32)
    part_of[vertices] = parts
    part_of = np.where(sources >= 0, part_of[np.maximum(sources, 0)], -1)
    edges = grid.matrix.tocoo()
    crossing = part_of[edges.row] < part_of[edges.col]
    ones, others = edges.row[crossing], edges.col[crossing]
    totals = lengths[ones] + edges.data[crossing] + lengths[others]
    joined = DisjointSet(range(count))
    for index in np.argsort(totals, kind="stable"):
        one, other = ones[index], others[index]
        if joined.merge(part_of[one], part_of[other]):
            path = path_to(parents, one) + path_to(parents, other)[::-1]
            _follow(links, grid.cells[path], totals[index])


def _follow(links: Links, path: Cells, length: float) -> None:
    """Adds a route along a path of that length, with as few new places as it can."""
    space, bends = links.space, [0]
    while bends[-1] < len(path) - 1:
        ahead = path[bends[-1] + 1 : bends[-1] + 64]
        bends.append(bends[-1] + 1 + np.flatnonzero(space.are_clear(path[bends[-1]], ahead))[-1])
    route = list(path[bends])
    spare, index = _AIM * length - _legs(path[bends]).sum(), 1
    while index < len(route) - 1:
        left = len(route) - 1 - index
        for count in range(min(left, 3), 0, -1):
            section = np.array(route[index - 1 : index + count + 1])
            if better := _one_bend(links, section, spare * count / left):
                route[index : index + count], spare = [better[0]], spare - better[1]
                break
        index += 1
    for one, other in pairwise([links.place_at(cell) for cell in route]):
        links.join(one, other)


def _legs(cells: Cells) -> Floats:
    return np.hypot(*np.diff(cells, axis=0).T)


def _one_bend(links: Links, section: Cells, spare: float) -> tuple[Cells, float] | None:
    """A cell that can replace all of a section's bends, and the length that it adds.

    A place that exists comes first, and then the cell with the most clearance.
    """
    space, first, last = links.space, section[0], section[-1]
    middle = section[1:-1].mean(axis=0)
    known = links.cells[links.near(middle, links.reach)]
    fresh = np.rint(middle + _ASIDE / space.resolution).astype(np.intp)
    fresh = np.concatenate([section[1:-1], fresh[space.fits[space.inside(fresh)]]])
    fresh = fresh[np.argsort(-space.clearance[tuple(fresh.T)], kind="stable")]
    cells = np.concatenate([known, fresh])
    added = np.hypot(*(cells - first).T) + np.hypot(*(cells - last).T) - _legs(section).sum()
    kept = np.flatnonzero(added <= spare)
    for end in (first, last):
        kept = kept[space.are_clear(end, cells[kept])]
    return (cells[kept[0]], added[kept[0]]) if len(kept) else None
