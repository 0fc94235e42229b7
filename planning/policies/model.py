"""A partially observable Markov decision process, as sparse matrices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any
"""A `scipy.sparse.csr_array`, which has no usable type."""


@dataclass(frozen=True)
class Pomdp:
    """For each action: `transitions[s, s']`, `rewards[s]`, and `sensing[k, o]`. Rows sum to 1.

    Row `k` of `sensing` belongs to the `k`-th stored transition. Without it, the state is seen.
    """

    states: Sequence[str]
    actions: Sequence[str]
    transitions: Sequence[Sparse]
    sensing: Sequence[Sparse] | None
    rewards: Array
    start: Array
    discount: float

    @cached_property
    def _stacked(self) -> Sparse:
        return sparse.vstack(self.transitions, format="csr")

    def values_if_seen(self, tolerance: float) -> Array:
        """The value of each action in each state if states were seen, which is an upper bound."""
        values = np.zeros(len(self.states))
        while True:
            ahead = (self._stacked @ values).reshape(self.rewards.shape)
            by_action = self.rewards + self.discount * ahead
            change = (better := by_action.max(0)) - values
            values = better
            # The least and the greatest change bound all that is still to come (MacQueen, 1966).
            horizon = self.discount / (1 - self.discount)
            if np.ptp(change) * horizon <= max(tolerance, 1e-13 * horizon * np.abs(values).max()):
                return by_action + horizon * change.max()

    def blind_values(self, rounds: int) -> Array:
        """A lower bound on the value of repeating each action for ever."""
        alone = sparse.block_diag(self.transitions, format="csr") * self.discount
        values = np.repeat(self.rewards.min(1) / (1 - self.discount), len(self.states))
        for _ in range(rounds):
            values = self.rewards.ravel() + alone @ values
        return values.reshape(self.rewards.shape)


def expand_rows(matrix: Sparse, rows: Array) -> tuple[Array, Array]:
    """For each stored entry of the `rows`: which of them it is in, and its place in the matrix."""
    starts = matrix.indptr[rows]
    counts = matrix.indptr[rows + 1] - starts
    owners = np.repeat(np.arange(len(rows)), counts)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners]
