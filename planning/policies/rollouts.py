"""Follows a policy in its own model, with the exact belief."""

from __future__ import annotations

import math
from collections.abc import Iterator
from random import Random

import numpy as np

from ...validation.beliefs.belief import ImpossibleObservation
from .model import Array, Pomdp, Sparse
from .policy import Policy


class Filter:
    def __init__(self, model: Pomdp) -> None:
        self._model = model
        self._sources = [
            np.repeat(np.arange(t.shape[0]), np.diff(t.indptr)) for t in model.transitions
        ]
        self._columns = [each.tocsc() for each in model.sensing or ()]

    def after(self, belief: Array, action: int, observation: int) -> Array:
        moves, sensing = self._model.transitions[action], self._columns[action]
        span = slice(*sensing.indptr[observation : observation + 2])
        entries = sensing.indices[span]
        weights = belief[self._sources[action][entries]] * moves.data[entries] * sensing.data[span]
        if not (total := weights.sum()) > 0:
            raise ImpossibleObservation(
                f"error: observation {observation} cannot follow '{self._model.actions[action]}' here"
            )
        return np.bincount(moves.indices[entries], weights / total, len(belief))


def rollouts(
    model: Pomdp, policy: Policy, runs: int, seed: int
) -> Iterator[tuple[float, list[int]]]:
    """The discounted reward and the states of each run. The policy's actions must be the model's."""
    rng, tracker = Random(seed), Filter(model)
    horizon = math.ceil(math.log(1e-3) / math.log(max(model.discount, 1e-3)))
    stays = np.logical_and.reduce(
        [moves.diagonal() == 1 for moves in model.transitions]
    ) & ~model.rewards.any(0)

    def draw(matrix: Sparse, row: int) -> int:
        first, end = matrix.indptr[row : row + 2]
        return first + rng.choices(range(end - first), matrix.data[first:end])[0]

    for _ in range(runs):
        belief, total = model.start, 0.0
        states = rng.choices(range(len(belief)), belief.tolist())
        while len(states) <= horizon and not stays[state := states[-1]]:
            if model.sensing is None:
                belief = np.eye(1, len(belief), state)[0]
            action = policy.choose(belief) or 0
            total += model.discount ** (len(states) - 1) * model.rewards[action, state]
            entry = draw(model.transitions[action], state)
            states.append(int(model.transitions[action].indices[entry]))
            if model.sensing is not None:
                belief = tracker.after(
                    belief,
                    action,
                    model.sensing[action].indices[draw(model.sensing[action], entry)],
                )
        yield float(total), states
