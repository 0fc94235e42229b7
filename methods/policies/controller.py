"""Values conditional plans, each an action and then a vector for every observation."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import sparse

from ...seams.solvers import Meter
from .policy import AlphaVectors
from .ragged_arrays import Array, groups, offsets, ranges
from .state_blocks import StateBlocks

_MOST_ROUNDS = 20_000


class ControllerNodes:
    """The conditional plans of a finite-state controller, sorted by their `choices`.

    An edge is a plan with one slot of its choice. Their vectors lie end to end, each from
    `origins[i]` on.
    """

    def __init__(self, blocks: StateBlocks, choices: Array, discount: float) -> None:
        self._blocks, self._choices, self._discount = blocks, choices, discount
        self._actions = choices % blocks.actions
        widths = blocks.widths[choices // blocks.actions]
        rows = ranges(blocks.first_row[choices], widths)
        self.origins, self._paid = offsets(widths), blocks.rewards[rows]
        first_slot = blocks.first_slot[choices]
        self._first_edge = offsets(blocks.first_slot[choices + 1] - first_slot)
        if not blocks.is_dense:
            starts = blocks.first_entry[blocks.first_row[choices]]
            lengths = blocks.first_entry[blocks.first_row[choices + 1]] - starts
            entries = ranges(starts, lengths)
            self._starts = offsets(blocks.first_entry[rows + 1] - blocks.first_entry[rows])
            self._edges = blocks.slots[entries] + (self._first_edge[:-1] - first_slot).repeat(
                lengths
            )
            self._landings = blocks.landings[entries]
            self._weights = discount * blocks.weights[entries]

    def by_block(self, values: Array) -> list[AlphaVectors]:
        """Return the plans' vectors, which lie end to end in `values`, for each block."""
        blocks = self._blocks
        cuts = self._choices.searchsorted(np.arange(len(blocks) + 1) * blocks.actions)
        spans = zip(blocks.states, pairwise(cuts), pairwise(self.origins[cuts]), strict=True)
        return [
            AlphaVectors(
                states, self._actions[slice(*own)], values[slice(*span)].reshape(-1, len(states))
            )
            for states, own, span in spans
        ]

    def backup(self, sources: Array, size: int) -> Callable[[Array], Array]:
        """From an array of `size` numbers to the plans' vectors.

        Edge `e` is followed by the vector that starts in that array at `sources[e]`.
        """
        if not self._blocks.is_dense:
            data = self._weights, sources[self._edges] + self._landings, self._starts
            matrix = sparse.csr_array(data, (len(self._paid), size))
            return lambda flat: self._paid + matrix @ flat
        parts = []
        for choice, own in groups(self._choices):
            slots, states, back = self._blocks.spread(choice)
            first, end = self._first_edge[[own[0], own[-1] + 1]]
            parts.append((sources[first:end].reshape(len(own), -1)[:, slots] + states, back))

        def dense(flat: Array) -> Array:
            later = np.concatenate([flat.take(reads) @ back for reads, back in parts], None)
            return self._paid + self._discount * later

        return dense

    def settle(self, values: Array, sources: Array, rounds: int) -> Array:
        """The plans' vectors if they follow each other for `rounds` steps, then earn `values`."""
        step, before = self.backup(sources, len(values)), values
        for _ in range(rounds):
            before, values = values, step(values)
        # Going on for ever would gain at least this much more (MacQueen, 1966).
        return values + max((values - before).min(), 0) * self._discount / (1 - self._discount)

    def close(self, values: Array, sources: Array, tolerance: float, meter: Meter) -> Array:
        """What the plans earn if they follow each other for ever, or up to `tolerance` less."""
        step, horizon = self.backup(sources, len(values)), self._discount / (1 - self._discount)
        change = np.zeros(1)
        for _ in range(_MOST_ROUNDS):
            meter.check()
            before, values = values, step(values)
            if np.ptp(change := values - before) * horizon <= tolerance:
                break
        return values + change.min() * horizon
