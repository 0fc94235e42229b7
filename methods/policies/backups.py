"""Finds the best vector after each belief, action and observation. Most of the time goes here.

A cell is a belief with one slot of its block. Single precision doubles the speed. It only chooses
among vectors, and loses little once their common part is taken out.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy import sparse

from .model import Sparse
from .ragged_arrays import Array
from .state_blocks import StateBlocks

_SCORES_AT_ONCE = 1 << 17
_NEGLIGIBLE = 1e-12
"""Numbers near the smallest float are very slow to multiply."""


def best_of(rows: Array, columns: Array) -> tuple[Array, Array]:
    """Return for each row the column with the greatest product, and that product."""
    step = max(_SCORES_AT_ONCE // columns.shape[1], 64)
    if len(rows) > step:
        parts = [best_of(rows[i : i + step], columns) for i in range(0, len(rows), step)]
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])
    products = rows @ columns
    best = products.argmax(1)
    return best, products[np.arange(len(best)), best]


def _centred(values: Array) -> tuple[Array, Array]:
    common = values.max(0)
    return np.ascontiguousarray((values - common).T, np.float32), common


class BackupScorer(Protocol):
    """Holds beliefs, and finds the best alpha vector for each of their successors."""

    products: int
    """The multiplications in dot products so far."""

    def add(self, block: int, beliefs: Array, cells: Array) -> None:
        """Add beliefs of one block. The cell of belief `i` and slot `k` is `cells[i] + k`."""

    def score(self, values: Sequence[Array], following: Array, worth: Array) -> None:
        """Gives each cell that can happen its best vector, and that one's share of the value."""


class FullBeliefs:
    """A scorer that keeps the successors of each belief, by the block in which they land."""

    def __init__(self, blocks: StateBlocks) -> None:
        self._blocks, self.products = blocks, 0
        self._arrivals: list[list[tuple[Array, Array]]] = [[] for _ in blocks.states]
        self._grown: set[int] = set()

    def add(self, block: int, beliefs: Array, cells: Array) -> None:
        """Take in beliefs over one block, and work out their successors now."""
        beliefs = np.where(beliefs < _NEGLIGIBLE, 0, beliefs).astype(np.float32)
        for target, slots, matrix in self._blocks.successor_matrices(block):
            rows = (beliefs @ matrix).reshape(len(beliefs) * len(slots), -1)
            self._arrivals[target].append((rows, (cells[:, None] + slots).ravel()))
            self._grown.add(target)

    def score(self, values: Sequence[Array], following: Array, worth: Array) -> None:
        """Find the best vector for each successor, and enter it and its worth in the arrays."""
        for target, arrivals in enumerate(self._arrivals):
            if target in self._grown:
                rows, cells = (np.concatenate(column) for column in zip(*arrivals, strict=True))
                possible = rows @ np.ones(rows.shape[1], np.float32) > 0
                arrivals[:] = [(rows[possible], cells[possible])]
            for rows, cells in arrivals:
                columns, common = _centred(values[target])
                following[cells], scores = best_of(rows, columns)
                worth[cells] = scores + rows @ common.astype(np.float32)
                self.products += rows.size * columns.shape[1]
        self._grown.clear()


class SparseBeliefs:
    """A scorer that carries the vectors back through each slot, to each belief's few states."""

    def __init__(self, blocks: StateBlocks) -> None:
        self._blocks, self.products = blocks, 0
        self._own: dict[int, tuple[Sparse, Array]] = {}

    def add(self, block: int, beliefs: Array, cells: Array) -> None:
        """Take in beliefs over one block, and keep them as sparse rows."""
        rows = sparse.csr_array(np.where(beliefs < _NEGLIGIBLE, 0, beliefs).astype(np.float32))
        if old := self._own.get(block):
            rows, cells = sparse.vstack([old[0], rows], "csr"), np.concatenate([old[1], cells])
        self._own[block] = rows, cells

    def score(self, values: Sequence[Array], following: Array, worth: Array) -> None:
        """Find the best vector for each successor, and enter it and its worth in the arrays."""
        tables = [
            np.column_stack([columns, common, np.ones(len(common))]).astype(np.float32)
            for columns, common in map(_centred, values)
        ]
        for block, (beliefs, firsts) in self._own.items():
            width, count = beliefs.shape[1], len(firsts)
            for target, slots, matrix in self._blocks.successor_matrices(block):
                table, cells = tables[target], firsts[:, None] + slots
                carried = matrix.reshape(-1, len(table)) @ table
                carried = carried.reshape(width, len(slots), -1)
                step = max(_SCORES_AT_ONCE // (count * table.shape[1]), 1)
                for first in range(0, len(slots), step):
                    some = slice(first, first + step)
                    products = beliefs @ carried[:, some].reshape(width, -1)
                    products = products.reshape(-1, table.shape[1])
                    common, mass = products[:, -2:].T.copy()
                    products[:, -2:] = -np.inf
                    best, own = products.argmax(1), cells[:, some].ravel()
                    following[own] = np.where(mass > 0, best, -1)
                    worth[own] = products[np.arange(len(best)), best] + common
                self.products += beliefs.nnz * len(slots) * len(values[target])


def truncate(beliefs: Array, support: int) -> tuple[Array, Array]:
    """Return the closest beliefs with at most `support` states, and the mass that each kept."""
    cut = beliefs.copy()
    np.put_along_axis(cut, np.argsort(-beliefs, 1, kind="stable")[:, support:], 0, 1)
    kept = cut.sum(1)
    return cut / kept[:, None], kept
