"""Turns a map into a graph of places."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from .detours import mend_routes, path_to
from .free_space import Cells, Floats, FreeSpace, Mask
from .frontiers import frontier_places
from .links import Links
from .passages import doorways, voronoi_graph
from .selection import choose_places, obstacle_potential

Point = tuple[float, float]

REACH = 1.8
"""Places are linked up to so many times the spacing."""
WIDEST_DOOR = 1.3
_MOST_SPREAD_PLACES = 2500
_RISK_SAMPLES = 16


@dataclass(frozen=True, eq=False)
class PlaceGraph:
    """Places with their points (x, y), and the straight links between them. Lengths are in metres.

    The `named` places come first. `links` has each pair of numbers once, and `risks` has minus the
    logarithm of its navigability. `is_thorough` says whether all routes are held to the grid
    search's, and not only those of the named places.
    """

    names: list[str]
    named: int
    points: Floats
    links: Cells
    risks: Floats
    is_doorway: Mask
    is_frontier: Mask
    spacing: float
    is_thorough: bool

    @property
    def lengths(self) -> Floats:
        """The length of each link."""
        return np.hypot(*(self.points[self.links[:, 0]] - self.points[self.links[:, 1]]).T)

    def route(self, start: int, end: int) -> tuple[list[int], float]:
        """Return the places of the shortest route and its length, or none and infinity."""
        matrix = coo_array((self.lengths, tuple(self.links.T)), (len(self.names),) * 2)
        lengths, parents = dijkstra(matrix, False, start, return_predecessors=True)
        return path_to(parents, end) if lengths[end] < math.inf else [], float(lengths[end])


def default_spacing(space: FreeSpace) -> float:
    """Return 1 m, or more for a map whose cells or whose places would then be too many."""
    area = np.count_nonzero(space.fits) * space.resolution**2
    return max(1.0, space.resolution, round(math.sqrt(area / _MOST_SPREAD_PLACES), 1))


def decimals(space: FreeSpace) -> int:
    """Return the number of decimals that keep a point to a thousandth of a cell."""
    return max(math.ceil(-math.log10(space.resolution)), 0) + 3


def anchor(space: FreeSpace, point: Point) -> Cells | None:
    """Return the nearest cell whose centre the robot can drive to from a point, if one is near."""
    cells = space.grid.cell_of(point) + np.argwhere(np.ones((3, 3))) - 1
    cells = cells[space.fits[space.inside(cells)]]
    centres = space.grid.centre_of(cells)
    order = np.argsort(np.hypot(*(centres - point).T), kind="stable")
    return next((cells[each] for each in order if space.is_clear(point, centres[each])), None)


def abstract(
    space: FreeSpace,
    named: Mapping[str, Point],
    spacing: float | None = None,
    widest_door: float = WIDEST_DOOR,
    taken: Collection[str] = (),
    thorough: bool = False,
) -> PlaceGraph:
    """Return the places of a map. There must be a `named` point, and each must have an `anchor`.

    The other places get names that are not `taken`.
    """
    spacing = max(spacing or default_spacing(space), space.resolution)
    anchors = np.array([anchor(space, point) for point in named.values()], np.intp)
    distinct, owners = np.unique(anchors, axis=0, return_inverse=True)
    voronoi = voronoi_graph(space)
    doors = doorways(space, voronoi, widest_door)
    given = np.concatenate([distinct, doors[~_is_among(doors, distinct)]])
    cells = np.concatenate([given, choose_places(space, voronoi.cells, given, spacing)])
    links = Links(space, cells, REACH * spacing / space.resolution)
    is_thorough = mend_routes(links, len(distinct), thorough)
    cells = np.concatenate([anchors, links.cells])
    centres = space.grid.centre_of(links.cells).round(decimals(space))
    points = np.concatenate([list(named.values()), centres])
    neighbours = [set() for _ in named]
    neighbours += ({other + len(named) for other in each} for each in links.neighbours)
    kept = _attach(space, points, neighbours, (owners.ravel() + len(named)).tolist())
    number = {old: new for new, old in enumerate(kept)}
    pairs = {(number[one], number[other]) for one in kept for other in neighbours[one]}
    pairs = np.array(sorted(pair for pair in pairs if pair[0] < pair[1]), np.intp).reshape(-1, 2)
    fresh = (name for each in count(1) if (name := f"p{each}") not in named and name not in taken)
    return PlaceGraph(
        [*named, *(next(fresh) for _ in kept[len(named) :])],
        len(named),
        points[kept],
        pairs,
        risks(space, *points[kept][pairs.T]),
        _is_among(cells[kept], doors),
        frontier_places(space, cells[kept]),
        spacing,
        is_thorough,
    )


def _is_among(cells: Cells, others: Cells) -> Mask:
    return np.isin(cells @ (1 << 32, 1), others @ (1 << 32, 1))


def _attach(
    space: FreeSpace, points: Floats, neighbours: list[set[int]], anchors: list[int]
) -> list[int]:
    """Gives each named point the links of its anchor, and returns the places that are kept.

    An anchor goes if the point lies on its centre. Otherwise the routes through it would change.
    """
    replaced: set[int] = set()
    for place, own in enumerate(anchors):
        if (points[place] == points[own]).all() and anchors.count(own) == 1:
            replaced.add(own)
            neighbours[place] = neighbours[own]
            for other in neighbours[own]:
                neighbours[other].remove(own)
        else:
            clear = (e for e in neighbours[own] if space.is_clear(points[place], points[e]))
            neighbours[place] = {own, *clear}
        for other in neighbours[place]:
            neighbours[other].add(place)
    return [place for place in range(len(points)) if place not in replaced]


def risks(space: FreeSpace, starts: Floats, ends: Floats) -> Floats:
    """Return minus the logarithm of the navigability of each drive between two points.

    Each metre multiplies the navigability by the obstacle potential there.
    """
    shares = (np.arange(_RISK_SAMPLES)[:, None] + 0.5) / _RISK_SAMPLES
    cells = space.grid.cell_of(starts[:, None] + shares * (ends - starts)[:, None])
    potential = obstacle_potential(space, space.clearance[space.inside(cells)])
    return -np.log(potential).mean(axis=1) * np.hypot(*(ends - starts).T)
