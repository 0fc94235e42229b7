"""Estimates the cost of driving from a state of the lattice to a goal. Lengths are in nodes."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from .primitives import TURNING, primitives

SPAN = 50
"""The table of turning costs reaches so many nodes from the goal in each direction."""

_SIDE = 2 * SPAN + 1


def grid_distances(passable: NDArray[np.bool_], goal: int) -> NDArray[np.float64]:
    """Return each node's distance from the goal, by steps to its eight neighbours.

    Nodes are numbered row by row, and those on the border must not be passable.
    """
    flat, width = passable.ravel(), passable.shape[1]
    targets = np.flatnonzero(flat)[:, None] + (1, width - 1, width, width + 1)
    is_edge = flat[targets]
    lengths = np.broadcast_to((1, math.sqrt(2), 1, math.sqrt(2)), targets.shape)[is_edge]
    counts = np.zeros(flat.size + 1, np.intp)
    counts[1:][flat] = is_edge.sum(axis=1)
    graph = csr_array((lengths, targets[is_edge], counts.cumsum()), (flat.size, flat.size))
    return np.asarray(dijkstra(graph, directed=False, indices=goal))


def descents(distances: NDArray[np.float64]) -> NDArray[np.intp]:
    """Return for each node the heading in which the distance falls fastest."""
    is_reached = distances < np.inf
    known = np.where(is_reached, distances, 0)
    slopes = []
    for axis in (0, 1):
        before, after = (
            np.where(np.roll(is_reached, shift, axis), np.roll(known, shift, axis), known)
            for shift in (2, -2)
        )
        slopes.append(before - after)
    return np.round(np.arctan2(*slopes) * 16 / math.tau).astype(np.intp) % 16


def aligning_costs(radius: float) -> list[float]:
    """Return what it adds to a long way to turn first by 0 to 15 headings."""
    turns = (math.tau * min(step, 16 - step) / 16 for step in range(16))
    return [radius * (TURNING * turn - math.sin(turn)) for turn in turns]


@lru_cache(64)
def turning_costs(radius: float, heading: int) -> NDArray[np.float32]:
    """Return what reaching a goal on an empty floor costs beyond the distance on the grid.

    The goal is in the middle of the table, whose axes are a state's row, column and heading.
    """
    if heading >= 4:
        quarter_back = turning_costs(radius, heading - 4)
        return np.roll(np.rot90(quarter_back, -1), 4, axis=2)
    rows, columns = np.abs(np.mgrid[-SPAN : SPAN + 1, -SPAN : SPAN + 1])
    distances = np.maximum(rows, columns) + (math.sqrt(2) - 1) * np.minimum(rows, columns)
    return _excess(radius, _reversed_lattice(radius), heading, distances)[0]


def parking_costs(
    radius: float, heading: int, fits: NDArray[np.bool_], distances: NDArray[np.float64]
) -> NDArray[np.float32] | None:
    """Return a table like that of `turning_costs`, for the states where the vehicle `fits`.

    `distances` are those on the grid. Returns `None` if no way leads to the goal from outside.
    """
    lattice = _reversed_lattice(radius).copy()
    lattice.data[~fits.ravel()[lattice.indices]] = np.inf
    table, is_reached = _excess(radius, lattice, heading, distances)
    inner = slice(SPAN // 2, -(SPAN // 2))
    return table if is_reached.sum() > is_reached[inner, inner].sum() else None


def _excess(
    radius: float, lattice: csr_array, heading: int, distances: NDArray[np.float64]
) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    goal = (SPAN * _SIDE + SPAN) * 16 + heading
    costs = np.asarray(dijkstra(lattice, indices=goal)).reshape(_SIDE, _SIDE, 16)
    excess = costs - np.nan_to_num(distances, posinf=0)[..., None]
    # A way that leaves the table still gets a finite cost.
    return np.clip(excess, 0, 16 * radius + 40).astype(np.float32), costs < np.inf


@lru_cache(2)
def _reversed_lattice(radius: float) -> csr_array:
    states = np.arange(_SIDE**2 * 16, dtype=np.int32).reshape(_SIDE, _SIDE, 16)
    rows, columns = np.mgrid[:_SIDE, :_SIDE]
    sources, targets, costs = [], [], []
    for heading, motions in enumerate(primitives(radius)):
        for motion in motions:
            row, column = rows + motion.rows, columns + motion.columns
            inside = (row >= 0) & (row < _SIDE) & (column >= 0) & (column < _SIDE)
            sources.append(states[row[inside], column[inside], motion.heading])
            targets.append(states[..., heading][inside])
            costs.append(np.full(inside.sum(), motion.cost))
    edges = np.concatenate(sources), np.concatenate(targets)
    return csr_array((np.concatenate(costs), edges), (states.size, states.size))
