"""Gives the lengths of a grid search from a much smaller graph (Uras, Koenig and Hernández, 2013).

The search moves to the eight neighbours of a cell, and cuts no corner. Its shortest paths need
bend only at the corners of obstacles, so those are the vertices.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array, csr_array

from .free_space import Cells, Mask

_DIAGONALS = ((1, 1), (1, -1), (-1, 1), (-1, -1))


class SubgoalGraph:
    """A graph whose distances are those of the grid search, in cells.

    `cells` has the cell of each vertex, and `matrix` the length of each edge. A robot can drive
    straight along any edge.
    """

    def __init__(self, fits: Mask, wanted: Cells) -> None:
        """Take the passable cells, of which none is on the rim, and cells that must be vertices."""
        self._fits, self._shape = fits.ravel(), fits.shape
        corners = _corners(fits)
        corners[tuple(wanted.T)] = True
        self.cells = np.argwhere(corners)
        self._vertex = np.full(fits.shape, -1, np.int32)
        self._vertex[corners] = np.arange(len(self.cells))
        # What ends a straight run, by its position among the cells taken by rows or by columns.
        self._stops = [np.flatnonzero(_rims(fits.T) | corners.T)]
        self._stops.append(np.flatnonzero(_rims(fits) | corners))
        # Each edge is found from its lower end.
        self.matrix = self._edges(self.cells, _DIAGONALS[:2])

    def vertices(self, cells: Cells) -> Cells:
        """Return the vertex of each cell, after adding those that have none."""
        new = np.unique(cells[self._vertex[tuple(cells.T)] < 0], axis=0)
        if len(new):
            self._vertex[tuple(new.T)] = len(self.cells) + np.arange(len(new))
            self.cells = np.concatenate([self.cells, new])
            for axis, stops in enumerate(self._stops):
                added = np.sort(self._position(new, axis))
                self._stops[axis] = np.insert(stops, np.searchsorted(stops, added), added)
            self.matrix.resize((len(self.cells),) * 2)
            self.matrix = self.matrix.maximum(self._edges(new, _DIAGONALS))
        return self._vertex[tuple(cells.T)].astype(np.intp)

    def _position(self, cells: Cells, axis: int) -> Cells:
        return cells[:, 1 - axis] * self._shape[axis] + cells[:, axis]

    def _edges(self, cells: Cells, diagonals: tuple[tuple[int, int], ...]) -> csr_array:
        found = [pair for diagonal in diagonals for pair in self._reached(cells, diagonal)]
        starts, ends = (np.concatenate(side) for side in zip(*found, strict=True))
        size = len(self.cells)
        marks = coo_array((np.ones(len(starts), bool), (starts, ends)), (size, size)).tocsr()
        marks = (marks + marks.T).tocsr()
        rise, run = (
            np.abs(np.repeat(axis, np.diff(marks.indptr)) - axis[marks.indices])
            for axis in self.cells.T.astype(np.int32)
        )
        lengths = np.maximum(rise, run) + (2**0.5 - 1) * np.minimum(rise, run)
        return csr_array((lengths, marks.indices, marks.indptr), (size, size))

    def _reached(self, cells: Cells, diagonal: tuple[int, int]) -> Iterator[tuple[Cells, Cells]]:
        """Pairs of vertices between which every shortest way is open, and meets no other vertex.

        All cells walk along the diagonal together, and at each step look along both axes.
        """
        fits, vertex, width = self._fits, self._vertex.ravel(), self._shape[1]
        strides = diagonal[0] * width, diagonal[1]
        here = cells @ (width, 1)
        sources, room = vertex[here], [np.full(len(cells), max(self._shape)) for _ in range(2)]
        while len(here):
            for axis, stops in enumerate(self._stops):
                looking = np.flatnonzero(room[axis])
                spots = here[looking]
                position = spots if axis else spots % width * self._shape[0] + spots // width
                after = np.searchsorted(stops, position, "right" if diagonal[axis] > 0 else "left")
                gaps = np.abs(stops[after - (diagonal[axis] < 0)] - position)
                near = gaps <= room[axis][looking]
                looking, gaps = looking[near], gaps[near]
                met = vertex[here[looking] + gaps * strides[axis]]
                yield sources[looking[met >= 0]], met[met >= 0]
                room[axis][looking] = gaps - 1
            is_open = fits[here + strides[0]] & fits[here + strides[1]]
            here = here + sum(strides)
            is_open &= fits[here]
            met = np.where(is_open, vertex[here], -1)
            yield sources[met >= 0], met[met >= 0]
            going = is_open & (met < 0)
            here, sources, room = here[going], sources[going], [each[going] for each in room]
        yield sources, sources


def _corners(fits: Mask) -> Mask:
    """The passable cells with a blocked diagonal neighbour that can be passed on both sides."""
    corners, (height, width) = np.zeros_like(fits), fits.shape
    for up, right in _DIAGONALS:
        rows, columns = slice(1 + up, height - 1 + up), slice(1 + right, width - 1 + right)
        corners[1:-1, 1:-1] |= fits[rows, 1:-1] & fits[1:-1, columns] & ~fits[rows, columns]
    return corners & fits


def _rims(fits: Mask) -> Mask:
    """The blocked cells beside a passable one of the same row."""
    beside = np.zeros_like(fits)
    beside[:, 1:] = fits[:, :-1]
    beside[:, :-1] |= fits[:, 1:]
    return beside & ~fits
