"""Adds places and links until the routes match those of a grid search."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, SupportsInt

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import connected_components, dijkstra

from .free_space import Cells, Floats
from .links import Links
from .subgoals import SubgoalGraph

STRETCH = 1.18
"""No route is more than so many times as long as the grid search's path."""
_AIM = 1.06
"""A mended route may be so many times as long, in order to keep away from the corners."""
_MOST_PLACES, _MOST_WORK = 4000, 4e8
"""All pairs are compared while the places, and they times the edges to search, are so few."""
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


def mend_routes(links: Links, named: int, thorough: bool = False) -> bool:
    """Connect the places that the grid search connects, and shorten routes to `STRETCH`.

    Returns whether that was done for all routes. On a large or cluttered map, unless `thorough`,
    it is done only for those of the first `named` places.
    """
    grid = SubgoalGraph(links.space.fits, links.cells)
    most_places = math.inf if thorough else min(_MOST_WORK / max(grid.matrix.nnz, 1), _MOST_PLACES)
    # Near detours go first, since mending them mends most of the far ones.
    limits = 1.5 * links.reach, 4.5 * links.reach, math.inf
    if all(_shorten(links, grid, limit, most_places) for limit in limits):
        return True
    _connect(links, grid)
    count = 0
    while count < (count := len(links.cells)):
        for start in range(named):
            _shorten_from(links, grid, start)
    return False


def _shorten(links: Links, grid: SubgoalGraph, limit: float, most_places: float) -> bool:
    """Links are only added, so a place is looked at again only if it had a detour."""
    waiting = np.arange(len(links.cells))
    while len(waiting) and len(links.cells) <= most_places:
        count, detours = len(links.cells), list(_detours(links, grid, waiting, limit))
        for length, start, end, path in sorted(detours):
            if not links.has_route(start, end, (STRETCH - 1e-9) * length):
                _follow(links, grid.cells[path], length)
        again = {detour.start for detour in detours}.union(range(count, len(links.cells)))
        waiting = np.array(sorted(again), np.intp)
    return not len(waiting)


def _shorten_from(links: Links, grid: SubgoalGraph, start: int) -> None:
    """Mends the routes from one place to those that there are now, the nearest first."""
    vertices = grid.vertices(links.cells)
    lengths, parents = dijkstra(grid.matrix, indices=vertices[start], return_predecessors=True)
    while True:
        routes = dijkstra(links.matrix(), indices=start)[: len(vertices)]
        if not len(ends := vertices[routes > STRETCH * lengths[vertices]]):
            return
        end = ends[lengths[ends].argmin()]
        _follow(links, grid.cells[path_to(parents, end)], lengths[end])


def _detours(links: Links, grid: SubgoalGraph, places: Cells, limit: float) -> Iterator[_Detour]:
    """The nearest few detours of each place, among the paths that are no longer than `limit`."""
    vertices, routes = grid.vertices(links.cells), links.matrix()
    at_once = max(_NUMBERS_AT_ONCE // len(grid.cells), 1)
    for starts in np.split(places, range(at_once, len(places), at_once)):
        lengths, parents = dijkstra(
            grid.matrix, indices=vertices[starts], limit=limit, return_predecessors=True
        )
        lengths = lengths[:, vertices]
        is_long = dijkstra(routes, indices=starts, limit=STRETCH * limit) > STRETCH * lengths
        for row in np.flatnonzero(is_long.any(axis=1)):
            found = np.flatnonzero(is_long[row])
            for end in found[np.argsort(lengths[row, found], kind="stable")[:4]]:
                path = path_to(parents[row], vertices[end])
                yield _Detour(lengths[row, end], int(starts[row]), int(end), path)


def path_to(parents: Cells, last: SupportsInt) -> list[int]:
    """Return the path to a vertex, given the predecessors that SciPy's searches find."""
    path = [int(last)]
    while parents[path[-1]] >= 0:
        path.append(int(parents[path[-1]]))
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
    order = np.argsort(totals, kind="stable")
    pairs = part_of[ones[order]].astype(np.int64) * count + part_of[others[order]]
    for index in order[np.sort(np.unique(pairs, return_index=True)[1])]:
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
    spare, index = (STRETCH - 1e-6) * length - _legs(path[bends]).sum(), 1
    reserve = (STRETCH - _AIM) * length
    while index < len(route) - 1:
        left = len(route) - 1 - index
        for count in range(min(left, 3), 0, -1):
            section = np.array(route[index - 1 : index + count + 1])
            shares = spare * count / left, max(spare - reserve, 0) * count / left
            if better := _one_bend(links, section, *shares):
                route[index : index + count], spare = [better[0]], spare - better[1]
                break
        index += 1
    for one, other in pairwise([links.place_at(cell) for cell in route]):
        links.join(one, other)


def _legs(cells: Cells) -> Floats:
    return np.hypot(*np.diff(cells, axis=0).T)


def _one_bend(
    links: Links, section: Cells, for_old: float, for_new: float
) -> tuple[Cells, float] | None:
    """A cell that can replace all of a section's bends, and the length that it adds.

    A place that exists comes first, and then the cell with the most clearance. Each kind has its
    own limit on the added length.
    """
    space, first, last = links.space, section[0], section[-1]
    middle = section[1:-1].mean(axis=0)
    known = links.cells[links.near(middle, links.reach)]
    fresh = np.rint(middle + _ASIDE / space.resolution).astype(np.intp)
    fresh = np.concatenate([section[1:-1], fresh[space.fits[space.inside(fresh)]]])
    fresh = fresh[np.argsort(-space.clearance[tuple(fresh.T)], kind="stable")]
    cells = np.concatenate([known, fresh])
    added = np.hypot(*(cells - first).T) + np.hypot(*(cells - last).T) - _legs(section).sum()
    kept = np.flatnonzero(added <= np.repeat([for_old, for_new], [len(known), len(fresh)]))
    for end in (first, last):
        kept = kept[space.are_clear(end, cells[kept])]
    return (cells[kept[0]], added[kept[0]]) if len(kept) else None
