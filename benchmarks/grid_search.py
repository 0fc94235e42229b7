"""A plain grid search and a plain collision test for a disc, to judge graphs of places by."""

from __future__ import annotations

import math

import numpy as np
import shapely
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from pddlx.methods.maps.occupancy import OccupancyMap


def passable(grid: OccupancyMap, radius: float) -> np.ndarray:
    """The cells on whose centre the disc touches the square of no blocked cell."""
    reach = math.ceil(radius / grid.resolution) + 1
    rows, columns = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    squares = shapely.box(rows - 0.5, columns - 0.5, rows + 0.5, columns + 0.5)
    disc = shapely.distance(squares, shapely.Point(0, 0)) <= radius / grid.resolution + 1e-6
    return ndimage.binary_erosion(grid.cells == 0, disc)


def grid_lengths(fits: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The cells from each start to each end, by steps to eight neighbours that cut no corner."""
    number, cells = np.full(np.add(fits.shape, 2), -1, np.int32), np.argwhere(fits) + 1
    number[tuple(cells.T)] = np.arange(len(cells))
    edges = []
    for up, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
        others = [number[tuple((cells + step).T)] for step in ((up, 0), (0, right), (up, right))]
        ones = np.flatnonzero(np.min(others, axis=0) >= 0)
        edges.append((np.full(len(ones), math.hypot(up, right)), ones, others[2][ones]))
    lengths, ones, others = map(np.concatenate, zip(*edges, strict=True))
    matrix = coo_array((lengths, (ones, others)), (len(cells),) * 2).tocsr()
    sources, targets = (number[tuple((each + 1).T)] for each in (starts, ends))
    assert min(sources.min(), targets.min()) >= 0, "the robot does not fit on one of the cells"
    return np.array([dijkstra(matrix, False, source)[targets] for source in sources])


def least_clearance(grid: OccupancyMap, points: np.ndarray, links: np.ndarray) -> float:
    """The least metres from any point, or any link between two, to a blocked cell or the edge."""
    blocked = np.pad(grid.cells != 0, 1, constant_values=True)
    rim = np.argwhere(blocked & ndimage.binary_dilation(~blocked)) - 1
    walls = shapely.STRtree(shapely.box(*rim.T, *(rim + 1).T))
    spots = grid.to_grid(points)
    shapes = [*shapely.points(spots), *shapely.linestrings(spots[links])]
    is_free = (grid.value_at(points) == 0).all()
    return is_free * walls.query_nearest(shapes, return_distance=True)[1].min() * grid.resolution


def route_lengths(points: np.ndarray, links: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The metres from each of the places `starts` to every place."""
    lengths = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
    return dijkstra(coo_array((lengths, tuple(links.T)), (len(points),) * 2), False, starts)
