"""A partially observable Markov decision process, as sparse matrices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...seams.blocks import input_error, suggest
from .policy import distribution
from .ragged_arrays import Array, distinct, expand, offsets

Sparse: TypeAlias = Any
"""A `scipy.sparse.csr_array`, which has no usable type."""

_MOST_ROUNDS = 1000


class TransitionTable(NamedTuple):
    """Every transition with its observation. Action `a` in state `s` has row `a * states + s`."""

    starts: Array
    landings: Array
    observations: Array
    weights: Array


@dataclass(frozen=True, eq=False, repr=False)
class Pomdp:
    """A POMDP, with `transitions[s, s']`, `rewards[s]` and `sensing[k, o]` for each action.

    The rows of `transitions` and `sensing` sum to 1. Row `k` of `sensing` belongs to the `k`-th
    stored transition. Without `sensing`, the state is seen.
    """

    states: Sequence[str]
    actions: Sequence[str]
    transitions: Sequence[Sparse]
    sensing: Sequence[Sparse] | None
    rewards: Array
    start: Array
    discount: float
    observations: Sequence[str] = ()

    @cached_property
    def _moves(self) -> Sparse:
        """A row for each action and state."""
        each = self.transitions
        starts = offsets(np.concatenate([np.diff(moves.indptr) for moves in each]))
        data = np.concatenate([m.data for m in each]), np.concatenate([m.indices for m in each])
        return sparse.csr_array((*data, starts), (self.rewards.size, len(self.states)))

    @cached_property
    def edges(self) -> TransitionTable:
        """The table of transitions. Where the state is seen, it is the observation."""
        moves = self._moves
        landings = moves.indices.astype(int)
        if self.sensing is None:
            return TransitionTable(moves.indptr, landings, landings, moves.data)
        counts = np.concatenate([np.diff(each.indptr) for each in self.sensing])
        return TransitionTable(
            offsets(counts)[moves.indptr],
            landings.repeat(counts),
            np.concatenate([each.indices for each in self.sensing]).astype(int),
            moves.data.repeat(counts) * np.concatenate([each.data for each in self.sensing]),
        )

    def update(self, belief: ArrayLike, action: str, observation: str) -> Array:
        """Return the belief after an action and what was observed, by Bayes' rule."""
        belief, edges = distribution(belief, len(self.states)), self.edges
        states = np.flatnonzero(belief)
        rows = _number("action", action, self.actions) * len(belief) + states
        owners, places = expand(edges.starts, rows)
        weights, seen = belief[states][owners] * edges.weights[places], edges.observations[places]
        own = weights * (seen == _number("observation", observation, self.observations))
        if not own.sum() > 0:
            possible = [self.observations[i] for i in map(int, distinct(seen[weights > 0]))]
            raise input_error(
                f"an impossible observation: '{observation}' has probability 0 after '{action}' "
                "and all that was seen",
                None,
                f"it can be {', '.join(possible[:8])}{', ...' * (len(possible) > 8)}",
            )
        return np.bincount(edges.landings[places], own / own.sum(), len(belief))

    def _backed_up(self, values: Array) -> Array:
        return self.rewards + self.discount * (self._moves @ values).reshape(self.rewards.shape)

    def bounds_if_seen(self, tolerance: float, rounds: int) -> tuple[Array, bool]:
        """An upper bound on the value of each action in each state, were states seen; and whether
        so many `rounds` of value iteration brought it within the tolerance."""
        values, horizon = np.zeros(len(self.states)), self.discount / (1 - self.discount)
        while True:
            by_action = self._backed_up(values)
            change = (better := by_action.max(0)) - values
            values, most, rounds = better, change.max(), rounds - 1
            # The least and the greatest change bound all that is still to come (MacQueen, 1966).
            if (is_close := (most - change.min()) * horizon <= tolerance) or not rounds:
                return by_action + horizon * most, bool(is_close)

    def values_if_seen(self, tolerance: float) -> Array:
        """Return the value of each action in each state, were states seen.

        It uses value iteration, or policy iteration where a discount near 1 makes that slow.
        """
        by_action, is_close = self.bounds_if_seen(tolerance, _MOST_ROUNDS)
        if is_close:
            return by_action
        from scipy.sparse.linalg import spsolve

        states, actions = np.arange(len(self.states)), by_action.argmax(0)
        while True:
            moves = self._moves[actions * len(states) + states]
            system = sparse.identity(len(states), format="csr") - self.discount * moves
            by_action = self._backed_up(np.asarray(spsolve(system, self.rewards[actions, states])))
            gains = by_action.max(0) - by_action[actions, states]
            if not (is_better := gains > 1e-11 * np.abs(by_action).max()).any():
                return by_action
            actions = np.where(is_better, by_action.argmax(0), actions)

    def blind_values(self, rounds: int) -> Array:
        """Return a lower bound on the value of repeating each action for ever."""
        moves, size = self._moves, len(self.states)
        shifts = (np.arange(len(self.actions)) * size).repeat(np.diff(moves.indptr[::size]))
        alone = sparse.csr_array(
            (moves.data * self.discount, moves.indices + shifts, moves.indptr),
            (self.rewards.size,) * 2,
        )
        before, values = np.zeros(self.rewards.size), (paid := self.rewards.ravel())
        for _ in range(rounds):
            before, values = values, paid + alone @ values
        least = (values - before).reshape(self.rewards.shape).min(1, keepdims=True)
        return values.reshape(self.rewards.shape) + least * self.discount / (1 - self.discount)


def _number(kind: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        hint = suggest(str(name), names[:2000], "it has " + ", ".join(names[:8]))
        raise input_error(f"the model has no {kind} {name!r}", None, hint)
    return names.index(name)
