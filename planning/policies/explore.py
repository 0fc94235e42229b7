"""Gathers beliefs by simulating many runs side by side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from .blocks import Block
from .model import Array, Pomdp

_MOST_AT_RANDOM = 0.2
_AS_IF_SEEN = 0.3
_GRAIN = 200


class Explorer:
    """Most runs follow the policy so far, and the rest act as if they would soon see the state.
    A few take many random steps."""

    def __init__(self, model: Pomdp, blocks: list[Block], bounds: Array, seed: int) -> None:
        self._model, self._blocks, self._rng = model, blocks, np.random.default_rng(abs(seed))
        self._bounds = [bounds[:, block.states].T for block in blocks]
        self._seen: set[tuple[int, bytes]] = set()

    def gather(self, wanted: int, choose: Callable[[int, Array], Array]) -> dict[int, Array]:
        """Up to `wanted` new beliefs, by block. Early ones are preferred, as they weigh more."""
        rng, discount = self._rng, self._model.discount
        depth = min(round(2 / (1 - discount)), 150)
        runs = max(2 * wanted // depth, 8)
        wild = _MOST_AT_RANDOM * rng.random(runs) ** 4
        is_hasty = rng.random(runs) < (_AS_IF_SEEN if self._seen else 1)
        here = {0: (np.arange(runs), np.tile(self._model.start[self._blocks[0].states], (runs, 1)))}
        met: list[tuple[int, Array]] = []
        for _ in range(depth):
            landed: dict[int, list[tuple[int, Array]]] = defaultdict(list)
            luck, guesses = rng.random((2, runs)), rng.integers(len(self._model.actions), size=runs)
            is_wild = luck[0] < wild
            for index, (own, beliefs) in here.items():
                actions = np.where(is_hasty[own], (beliefs @ self._bounds[index]).argmax(1), choose(index, beliefs))
                actions = np.where(is_wild[own], guesses[own], actions)
                for action in set(actions.tolist()):
                    taking = actions == action
                    self._step(self._blocks[index], action, own[taking], beliefs[taking], luck[1], landed)
            here = {}
            for index, arrivals in landed.items():
                own, rows = map(np.array, zip(*arrivals, strict=True))
                here[index] = own, rows / rows.sum(1, keepdims=True)
                met += [(index, belief) for belief in here[index][1]]
        weights = np.repeat(max(discount, 0.1) ** (0.3 * np.arange(depth)), runs)
        found: dict[int, list[Array]] = defaultdict(list)
        for position in np.argsort(rng.exponential(size=len(met)) / weights).tolist():
            index, belief = met[position]
            key = (index, np.rint(np.sqrt(belief) * _GRAIN).astype(np.uint8).tobytes())
            if key not in self._seen:
                self._seen.add(key)
                found[index].append(belief)
                if not (wanted := wanted - 1):
                    break
        return {index: np.array(beliefs) for index, beliefs in found.items()}

    def _step(
        self, block: Block, action: int, runs: Array, beliefs: Array, luck: Array, landed: dict[int, list[tuple[int, Array]]]
    ) -> None:
        successors = beliefs @ block.ahead[action]
        mass = successors.cumsum(1)
        columns = (mass <= luck[runs, None] * mass[:, -1:]).sum(1)
        slot, state = block.spans[action]
        targets, firsts = block.targets[action][slot[columns]].tolist(), (columns - state[columns]).tolist()
        for run, row, target, first in zip(runs.tolist(), successors, targets, firsts, strict=True):
            landed[target].append((run, row[first : first + len(self._blocks[target].states)]))
