"""Gathers beliefs by simulating many runs side by side."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .blocks import Block
from .model import Array, Pomdp

_AT_RANDOM = 0.1
_AS_IF_SEEN = 0.3
_GRAIN = 200


class Explorer:
    def __init__(self, model: Pomdp, blocks: list[Block], bounds: Array, seed: int) -> None:
        self._model, self._blocks, self._rng = model, blocks, np.random.default_rng(abs(seed))
        self._bounds = [bounds[:, block.states].T for block in blocks]
        self._seen: set[tuple[int, bytes]] = set()

    def gather(self, wanted: int, choose: Callable[[int, Array], Array]) -> dict[int, Array]:
        rng, model = self._rng, self._model
        depth = min(round(1.5 / (1 - model.discount)), 150)
        runs = max(2 * wanted // depth, 8)
        here = {0: np.tile(model.start[self._blocks[0].states], (runs, 1))}
        met: list[tuple[int, Array]] = []
        order: list[float] = []
        for step in range(depth):
            landed: dict[int, list[Array]] = {}
            for index, beliefs in here.items():
                block, luck = self._blocks[index], rng.random(len(beliefs))
                actions = choose(index, beliefs)
                share = _AS_IF_SEEN if self._seen else 1
                actions = np.where(luck < share, (beliefs @ self._bounds[index]).argmax(1), actions)
                actions = np.where(
                    luck < _AT_RANDOM, rng.integers(len(model.actions), size=len(luck)), actions
                )
                for action in set(actions.tolist()):
                    successors = beliefs[actions == action] @ block.ahead[action]
                    mass = successors.cumsum(1)
                    columns = (mass <= rng.random((len(mass), 1)) * mass[:, -1:]).sum(1)
                    slot, state = block.spans[action]
                    for row, column in zip(successors, columns.tolist(), strict=True):
                        target, first = (
                            int(block.targets[action][slot[column]]),
                            column - state[column],
                        )
                        landed.setdefault(target, []).append(
                            row[first : first + len(self._blocks[target].states)]
                        )
            here = {
                i: (rows := np.array(each)) / rows.sum(1, keepdims=True)
                for i, each in landed.items()
            }
            met += [(index, belief) for index, beliefs in here.items() for belief in beliefs]
            order += (rng.exponential(size=runs) / max(model.discount, 0.1) ** step).tolist()
        found: dict[int, list[Array]] = {}
        for position in np.argsort(order).tolist():
            index, belief = met[position]
            key = (index, np.rint(np.sqrt(belief) * _GRAIN).astype(np.uint8).tobytes())
            if key not in self._seen:
                self._seen.add(key)
                found.setdefault(index, []).append(belief)
                if not (wanted := wanted - 1):
                    break
        return {index: np.array(beliefs) for index, beliefs in found.items()}
