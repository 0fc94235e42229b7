"""Point-based value iteration (Pineau, Gordon and Thrun, 2003), with the sparse beliefs of Wray and
Zilberstein (2017).

Two departures. Beliefs are gathered by following the policy so far, not by distance. And each
backup is followed by evaluating the controller that it suggests, as in point-based policy iteration
(Ji et al., 2007), which needs no dot products and saves most backups. Every vector is the value of
some conditional plan, so the value is a lower bound on the optimum at all times.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...seams.solvers import Meter
from .backups import BackupScorer, FullBeliefs, SparseBeliefs, best_of, truncate
from .belief_collection import BeliefCollector, BeliefSet
from .controller import ControllerNodes
from .model import Pomdp
from .policy import AlphaVectors
from .ragged_arrays import Array, groups, offsets, ranges
from .state_blocks import StateBlocks

_FIRST_BELIEFS = 48
_FIRST_IN_A_BLOCK = 8
_GROWTH = 1.4
_SETTLED = 0.3
_ENOUGH_BELIEFS = 1000
"""A few beliefs can miss all that pays, and so many cost little."""
_IF_EXACT = 1e-3
"""With every belief at hand, the last digits cost only a few more sweeps."""
_GRAIN = 200
_FINEST_GRAIN = 100_000
_IF_CLOSED = 0.02
_RETRIES = 3
_MOST_NUMBERS = 200_000_000


@dataclass(frozen=True)
class SolverProgress:
    """The solution so far.

    `kept` is the least mass that cutting a belief left. `products` counts multiplications.
    """

    value: float
    vectors: list[AlphaVectors]
    beliefs: int
    kept: float
    products: int
    converged: bool = False


class _Gain(NamedTuple):
    """Over the beliefs."""

    mean: float
    most: float


def improve(
    model: Pomdp,
    meter: Meter,
    *,
    precision: float,
    support: int | None,
    most_beliefs: int,
    seed: int,
) -> Iterator[SolverProgress]:
    """Ever better bounds, until doubling the beliefs gains less than `precision` of the value.

    The last policy is sure to earn its value, which may be a little below the bound before it.
    """
    solver = _Solver(model, support)
    yield solver.progress()
    blocks, spread = solver.blocks, float(np.ptp(model.rewards))
    bounds, _ = model.bounds_if_seen(1e-2 * spread, 200)
    gap = max(float((bounds @ model.start).max()) - solver.value, 0)
    noise = 1e-9 * float(np.abs(bounds).max())
    # Where a slip costs far more than can be gained, tiny probabilities matter.
    grain = min(max(_GRAIN, 40 * math.sqrt(spread / gap) if gap else 0), _FINEST_GRAIN)
    explorer = BeliefCollector(blocks, bounds, model.discount, grain, seed)
    most_beliefs = min(most_beliefs, solver.room)
    history: list[tuple[int, float]] = []
    wanted = _FIRST_BELIEFS + _FIRST_IN_A_BLOCK * len(blocks)
    retries = _RETRIES

    def tolerance() -> float:
        """Adding a constant to all rewards changes the value, but not the gap that is to close."""
        return precision * min(max(abs(solver.value), 1e-2 * gap), gap) + noise

    def is_flat() -> bool:
        half = [value for count, value in history if 2 * count <= solver.count]
        enough = solver.count >= _ENOUGH_BELIEFS
        return enough and bool(half) and solver.value - half[-1] <= tolerance()

    def sweep() -> _Gain:
        meter.check()
        return solver.sweep()

    while True:
        if (room := most_beliefs - solver.count) > 0:
            solver.add(explorer.gather(min(wanted, room), solver.vectors))
        first = gain = sweep()
        yield solver.progress()
        while gain.mean > max(_SETTLED * first.mean, tolerance()):
            gain = sweep()
            yield solver.progress()
        is_full = solver.count >= most_beliefs
        if explorer.is_exhausted or is_full or is_flat():
            strictness = _IF_EXACT if explorer.is_exhausted else 1
            # A gain at one far belief may be on its way to the start.
            while gain.most > tolerance() * strictness + noise:
                gain = sweep()
                yield solver.progress()
            if (converged := explorer.is_exhausted or is_flat()) or is_full:
                bound = solver.progress()
                last = solver.closed(tolerance() * min(strictness, _IF_CLOSED) + noise, meter)
                # A controller that earns less than the bound may meet beliefs that are missing.
                is_short = bound.kept > 1 - 1e-9 and bound.value - last.value > tolerance()
                if is_full or not is_short:
                    yield replace(last, converged=converged and not is_short)
                    return
                if not retries:
                    # If none is missing, the vectors keep their promise as they are.
                    yield replace(bound if explorer.is_exhausted else last, converged=True)
                    return
                retries -= 1
                if explorer.is_exhausted:
                    grain = min(4 * grain, _FINEST_GRAIN)
                    explorer = BeliefCollector(blocks, bounds, model.discount, grain, seed)
        history.append((solver.count, solver.value))
        wanted = max(wanted, int(solver.count * (_GROWTH - 1)))


class _Solver:
    """Beliefs are numbered as they come, and belief `b` is the uniform one of block `b`.

    A block's vector `i` is the best at belief `witnesses[block][i]`.
    """

    def __init__(self, model: Pomdp, support: int | None) -> None:
        self.blocks = blocks = StateBlocks(model)
        self._discount, self._kept = model.discount, 1.0
        self._support = support if support and support < blocks.widest_target else None
        self._scorer: BackupScorer = SparseBeliefs(blocks) if self._support else FullBeliefs(blocks)
        self._rounds = min(math.ceil(1 / (1 - model.discount)), 100)
        self._slots = np.diff(blocks.first_slot)
        self._salt = np.random.default_rng(0).integers(1 << 62, size=len(blocks.targets))
        blind, none = model.blind_values(3 * self._rounds), np.zeros(0, int)
        self.vectors = [AlphaVectors(s, np.arange(len(blind)), blind[:, s]) for s in blocks.states]
        self._beliefs = [np.zeros((0, width)) for width in blocks.widths]
        self._numbers, self._witnesses = [none] * len(blocks), [none] * len(blocks)
        self._homes, self._values = none, np.zeros(0)
        self._rewards = np.zeros((0, blocks.actions))
        self._first_cell = np.zeros(1, int)
        """Of each belief and action."""
        uniform = (np.arange(blocks.widths.max()) < blocks.widths[:, None]) / blocks.widths[:, None]
        start = np.pad(blocks.start, (0, uniform.shape[1] - len(blocks.start)))
        self._store(BeliefSet(np.append(np.arange(len(blocks)), 0), np.vstack([uniform, start])))

    @property
    def count(self) -> int:
        return len(self._homes)

    @property
    def value(self) -> float:
        return float(self._values[len(self.blocks)])

    @property
    def room(self) -> int:
        """How many beliefs fit in a few gigabytes, with their successors."""
        blocks = self.blocks
        sizes = np.add.reduceat(
            blocks.widths[blocks.targets], blocks.first_slot[: -1 : blocks.actions]
        )
        return _MOST_NUMBERS // int(sizes[blocks.targets].max() + 4 * blocks.widest_target)

    def progress(self) -> SolverProgress:
        products = self._scorer.products
        return SolverProgress(self.value, [*self.vectors], self.count, self._kept, products)

    def closed(self, tolerance: float, meter: Meter) -> SolverProgress:
        """The last sweep's controller. As no plan in it leads to a vector that was dropped, acting
        by the best vector earns at least its value, also at beliefs that were never met."""
        nodes, values, sources = self._controller
        vectors = nodes.by_block(nodes.close(values, sources, tolerance, meter))
        value = float((vectors[0].values @ self.blocks.start).max())
        return replace(self.progress(), value=value, vectors=vectors)

    def add(self, found: BeliefSet) -> None:
        if self._support:
            beliefs, kept = truncate(found.beliefs, self._support)
            self._kept = min(self._kept, float(kept.min(initial=1)))
            found = found._replace(beliefs=beliefs)
        self._store(found)

    def _store(self, found: BeliefSet) -> None:
        blocks, old = self.blocks, self.count
        slots = self._slots.reshape(len(blocks), -1)[found.blocks].ravel()
        self._first_cell = np.append(self._first_cell, self._first_cell[-1] + slots.cumsum())
        self._homes = np.append(self._homes, found.blocks)
        self._values = np.append(self._values, np.zeros(len(found.blocks)))
        self._rewards = np.vstack([self._rewards, np.zeros((len(found.blocks), blocks.actions))])
        for block, places in groups(found.blocks):
            beliefs, numbers = found.beliefs[places, : blocks.widths[block]], old + places
            self._beliefs[block] = np.vstack([self._beliefs[block], beliefs])
            self._numbers[block] = np.append(self._numbers[block], numbers)
            self._rewards[numbers] = beliefs @ blocks.rewards_in(block).T
            cells = self._first_cell[numbers * blocks.actions]
            self._scorer.add(block, beliefs, cells - blocks.first_slot[block * blocks.actions])
            self._keep_best(block, self.vectors[block].actions, self.vectors[block].values)

    def _keep_best(self, block: int, actions: Array, values: Array) -> None:
        """Only the vectors that are best at some belief stay."""
        numbers = self._numbers[block]
        best, self._values[numbers] = best_of(self._beliefs[block], values.T)
        witnesses = np.full(len(values), -1)
        witnesses[best[::-1]] = numbers[::-1]
        kept = np.flatnonzero(witnesses >= 0)
        self._witnesses[block] = witnesses[kept]
        self.vectors[block] = AlphaVectors(self.blocks.states[block], actions[kept], values[kept])

    def _look_ahead(self) -> tuple[Array, Array, Array]:
        """The best choice of each belief; and for each slot of each, the slot and its vector."""
        blocks, first_cell = self.blocks, self._first_cell
        following, worth = np.full(first_cell[-1], -1), np.zeros(first_cell[-1])
        self._scorer.score([each.values for each in self.vectors], following, worth)
        later = np.add.reduceat(worth, first_cell[:-1]).reshape(self._rewards.shape)
        actions = (self._rewards + self._discount * later).argmax(1)
        choices = self._homes * blocks.actions + actions
        lengths = self._slots[choices]
        slots = ranges(blocks.first_slot[choices], lengths)
        own = following[
            ranges(first_cell[np.arange(self.count) * blocks.actions + actions], lengths)
        ]
        # What cannot follow a belief is treated as the block's uniform belief treats it. The cells
        # of those beliefs are numbered as the slots are.
        return choices, slots, np.where(own < 0, np.maximum(following[slots], 0), own)

    def sweep(self) -> _Gain:
        """Back every belief up, then evaluate the controller that the new plans make."""
        blocks, before = self.blocks, self._values.copy()
        choices, slots, following = self._look_ahead()
        first_edge = offsets(self._slots[choices])
        hashes = np.add.reduceat((following + 1) * self._salt[slots], first_edge[:-1])
        order = np.lexsort((hashes, choices))
        is_new = np.append(True, hashes[order[1:]] != hashes[order[:-1]])
        node_of, makers = np.empty_like(order), order[is_new]
        node_of[order] = is_new.cumsum() - 1
        choices = choices[makers]
        edges = ranges(first_edge[makers], self._slots[choices])
        counts = np.array([len(each.actions) for each in self.vectors])
        vectors = offsets(counts)[blocks.targets[slots[edges]]] + following[edges]

        nodes = ControllerNodes(blocks, choices, self._discount)
        old = np.concatenate([each.values for each in self.vectors], None)
        once = nodes.backup(offsets(blocks.widths.repeat(counts))[vectors], len(old))(old)
        # Each old vector's place is taken by the new plan for the belief at which it was best.
        heirs = node_of[np.concatenate(self._witnesses)]
        sources = nodes.origins[heirs[vectors]]
        settled = nodes.settle(once, sources, self._rounds)
        self._controller = nodes, settled, sources

        each = zip(nodes.by_block(settled), nodes.by_block(once), self.vectors, strict=True)
        for block, parts in enumerate(each):
            actions = np.concatenate([part.actions for part in parts])
            self._keep_best(block, actions, np.concatenate([part.values for part in parts]))
        gains = self._values - before
        return _Gain(float(gains.mean()), float(gains.max()))
