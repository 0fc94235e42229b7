"""Asks the network what each place is, and what lies beyond each frontier."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .free_space import FreeSpace, Mask
from .graph import PlaceGraph
from .network import Network, Numbers
from .polar import AREAS, EDGES, EMPTY, HIDDEN, SECTORS, polar_grids


class Semantics(NamedTuple):
    """For each place, the number of its category and whether it is novel.

    For each frontier place, `guessed` marks the hidden cells of its polar grid that seem free.
    """

    categories: Sequence[str]
    numbers: Numbers
    is_novel: Mask
    guessed: dict[int, Mask]

    def expected_area(self, place: int) -> float:
        """Return the square metres that seem to be free beyond a frontier place."""
        return float((self.guessed[place] * AREAS).sum())

    def guessed_outlines(self, place: int) -> np.ndarray:
        """Return the corners of each guessed cell, as offsets (column, row) in metres."""
        sectors, rings = np.nonzero(self.guessed[place])
        angles = (sectors[:, None] + np.array([0, 0, 1, 1])) * math.tau / SECTORS
        radii = EDGES[rings[:, None] + np.array([0, 1, 1, 0])]
        return np.dstack([radii * np.cos(angles), radii * np.sin(angles)])


def interpret(space: FreeSpace, graph: PlaceGraph, network: Network) -> Semantics:
    """Return what the network says of the places. It does not depend on how the map is turned."""
    grids = polar_grids(space, graph.points, space.grid.origin[2])
    numbers, likelihoods = network.judge(grids)
    numbers = _outvoted(numbers, graph)
    frontiers = np.flatnonzero(graph.is_frontier).tolist()
    seen = grids[frontiers]
    guessed = (network.complete(seen) == EMPTY) & (seen == HIDDEN) if frontiers else []
    guesses = dict(zip(frontiers, guessed, strict=True))
    return Semantics(list(network.categories), numbers, network.are_novel(likelihoods), guesses)


def _outvoted(numbers: Numbers, graph: PlaceGraph) -> Numbers:
    """A place takes a category that two more of its neighbours have than have its own.

    A planner goes to the nearest place of a category, so it would find each stray mistake.
    Doorways lie between rooms, and take no part.
    """
    votes = 1.5 * np.eye(numbers.max() + 1)[numbers]
    links = graph.links[~graph.is_doorway[graph.links].any(axis=1)]
    np.add.at(votes, (links, numbers[links[:, ::-1]]), 1)
    return votes.argmax(axis=1)
