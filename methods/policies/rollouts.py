"""Follows a policy in its own model, with the exact belief."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...seams.solvers import Meter
from .model import Pomdp, Sparse
from .policy import Policy
from .ragged_arrays import Array, expand, groups

_NUMBERS_AT_ONCE = 1 << 21
_NEGLIGIBLE = 1e-4
"""A run ends when the discount has left this little of a reward."""


class Rollouts(NamedTuple):
    """For each run: the discounted reward, the last state, and the step that led there."""

    rewards: Array
    last: Array
    steps: Array
    """Each is `action * states + state`."""


def rollouts(model: Pomdp, policy: Policy, runs: int, seed: int, meter: Meter) -> Rollouts:
    """The policy's actions must be the model's."""
    runner = _Runner(model, policy, np.random.default_rng([abs(seed), seed < 0, 1]))
    step = _NUMBERS_AT_ONCE // (1 if model.sensing is None else len(model.states)) or 1
    parts = [runner.run(min(step, runs - done), meter) for done in range(0, runs, step)]
    return Rollouts(*(np.concatenate(column) for column in zip(*parts, strict=True)))


class _Runner:
    def __init__(self, model: Pomdp, policy: Policy, rng: np.random.Generator) -> None:
        self._model, self._policy, self._rng = model, policy, rng
        self._mass = np.concatenate([[0], model.edges.weights.cumsum()])
        stays = np.all([moves.diagonal() == 1 for moves in model.transitions], 0)
        self._is_end = stays & ~model.rewards.any(0)
        self._if_seen = np.zeros(len(model.states), int)
        for block in policy.blocks if model.sensing is None else ():
            self._if_seen[block.states] = block.actions[block.values.argmax(0)]
        self._filter = cache(self._make_filter)

    def _make_filter(self, action: int, observation: int) -> Sparse:
        edges, size = self._model.edges, len(self._model.states)
        sources, places = expand(edges.starts, action * size + np.arange(size))
        fits = edges.observations[places] == observation
        cells = edges.landings[places[fits]], sources[fits]
        return sparse.csr_array((edges.weights[places[fits]], cells), (size, size))

    def run(self, count: int, meter: Meter) -> Rollouts:
        model, edges, size = self._model, self._model.edges, len(self._model.states)
        last = self._rng.choice(size, count, p=model.start)
        runs, live = Rollouts(np.zeros(count), last, np.zeros(count, int)), np.arange(count)
        beliefs = np.tile(model.start if model.sensing is not None else [], (count, 1))
        for step in range(math.ceil(math.log(_NEGLIGIBLE, max(model.discount, _NEGLIGIBLE)))):
            meter.check()
            goes_on = ~self._is_end[last[live]]
            live, beliefs = live[goes_on], beliefs[goes_on]
            if not len(states := last[live]):
                break
            is_seen = model.sensing is None
            actions = self._if_seen[states] if is_seen else self._policy.choose(beliefs).clip(0)
            runs.rewards[live] += model.discount**step * model.rewards[actions, states]
            rows = actions * size + states
            luck = self._mass[edges.starts[rows]] + self._rng.random(len(live))
            drawn = np.minimum(self._mass.searchsorted(luck, "right"), edges.starts[rows + 1]) - 1
            runs.steps[live], last[live] = rows, edges.landings[drawn]
            if not is_seen:
                for key, own in groups(edges.observations[drawn] * len(model.actions) + actions):
                    observation, action = divmod(key, len(model.actions))
                    beliefs[own] = (self._filter(action, observation) @ beliefs[own].T).T
                beliefs /= beliefs.sum(1, keepdims=True)
        return runs
