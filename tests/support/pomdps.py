"""Random POMDPs as dense tables, and exact answers that share no code with the solver."""

from typing import NamedTuple

import numpy as np

from pddlx.language import Source
from pddlx.planning.policies import read_pomdp


class Tables(NamedTuple):
    """`moves[a, s, s']`, `sensing[a, s', o]` and `rewards[a, s]`."""

    moves: np.ndarray
    sensing: np.ndarray
    rewards: np.ndarray
    start: np.ndarray
    discount: float

    def text(self):
        def numbers(table):
            return " ".join(map(repr, table.ravel().tolist()))

        actions, states, observations = self.sensing.shape
        lines = [
            f"discount: {self.discount}\nvalues: reward",
            f"states: {states}\nactions: {actions}\nobservations: {observations}",
            f"start: {numbers(self.start)}",
        ]
        for a in range(actions):
            lines += [f"T: {a}\n{numbers(self.moves[a])}", f"O: {a}\n{numbers(self.sensing[a])}"]
            lines += [f"R: {a} : {s} : * : * {r}" for s, r in enumerate(self.rewards[a].tolist())]
        return "\n".join(lines)

    def model(self):
        return read_pomdp(Source(self.text(), "random.pomdp"))

    def successors(self, beliefs):
        """`[b, a, o, s']`, not normalised."""
        return np.einsum("bs,ast,ato->baot", beliefs, self.moves, self.sensing, optimize=True)


def _rows(rng, shape, sharpness):
    rows = rng.random(shape) ** sharpness
    rows[rows < 0.05 * rows.max(-1, keepdims=True)] = 0
    return rows / rows.sum(-1, keepdims=True)


def noisy(seed, states, actions, observations, discount):
    rng = np.random.default_rng(seed)
    return Tables(
        _rows(rng, (actions, states, states), 4),
        _rows(rng, (actions, states, observations), 2),
        rng.normal(size=(actions, states)) * 10,
        _rows(rng, states, 1),
        discount,
    )


def deterministic(seed):
    """Only the start is unsure, so finitely many beliefs can arise. Rewards are few."""
    rng = np.random.default_rng(seed)
    states, actions, observations = rng.integers((4, 2, 1), (16, 5, 4))
    rewards = rng.normal(size=(actions, states)) * (rng.random((actions, states)) < 0.2) * 10
    start = np.zeros(states)
    start[rng.choice(states, 3)] = rng.random(3) + 0.1
    return Tables(
        np.eye(states)[rng.integers(states, size=(actions, states))],
        np.eye(observations)[rng.integers(observations, size=(actions, states))],
        rewards - rng.random((actions, 1)) * (seed % 2),
        start / start.sum(),
        float(rng.choice([0.8, 0.95, 0.99])),
    )


def lock(length, actions, seed=0):
    """One long code pays. A wrong digit leads back to the start, and a small reward lures there."""
    code = np.random.default_rng(seed).integers(1, actions, size=length)
    moves, rewards = np.zeros((actions, length, length)), np.zeros((actions, length))
    moves[:, :, 0] = 1
    for state, digit in enumerate(code[:-1]):
        moves[digit, state] = np.eye(length)[state + 1]
    rewards[0], rewards[code[-1], -1] = 0.01, 100
    return Tables(moves, np.ones((actions, length, 1)), rewards, np.eye(length)[0], 0.95)


def _iterate(rewards, chances, following, discount):
    values = np.zeros(len(rewards))
    for _ in range(int(np.log(1e-9) / np.log(discount))):
        values = (rewards + discount * (chances * following(values)).sum(2)).max(1)
    return values


def by_listing_beliefs(tables):
    """Value iteration over every belief that can arise."""
    beliefs, numbers, chances, targets = [tables.start], {}, [], []
    for belief in beliefs:
        (after,) = tables.successors(belief[None])
        chances.append(after.sum(2))
        targets.append(np.zeros(after.shape[:2], int))
        for a, o in zip(*np.nonzero(chances[-1]), strict=True):
            new = after[a, o] / chances[-1][a, o]
            targets[-1][a, o] = numbers.setdefault(new.round(9).tobytes(), len(beliefs))
            if targets[-1][a, o] == len(beliefs):
                beliefs.append(new)
    rewards, targets = np.array(beliefs) @ tables.rewards.T, np.array(targets)
    return _iterate(rewards, np.array(chances), lambda v: v[targets], tables.discount)[0]


def by_fine_grid(tables):
    """For two states. Interpolating a convex function errs upwards, here by very little."""
    grid = np.linspace(0, 1, 1001)
    beliefs = np.column_stack([1 - grid, grid])
    after = tables.successors(beliefs)
    chances = after.sum(3)
    places = after[..., 1] / np.maximum(chances, 1e-300)
    rewards = beliefs @ tables.rewards.T
    values = _iterate(rewards, chances, lambda v: np.interp(places, grid, v), tables.discount)
    return np.interp(tables.start[1], grid, values)


def by_expectimax(tables, depth):
    """A lower and an upper bound, from the whole tree to this depth."""
    levels = [tables.start[None]]
    for _ in range(depth):
        levels.append(tables.successors(levels[-1]).reshape(-1, len(tables.start)))
    ends = np.array([tables.rewards.min(1).max(), tables.rewards.max()]) / (1 - tables.discount)
    values = ends[:, None] * levels.pop().sum(1)
    for beliefs in reversed(levels):
        later = values.reshape(2, len(beliefs), len(tables.rewards), -1).sum(3)
        values = (beliefs @ tables.rewards.T + tables.discount * later).max(2)
    return values[:, 0]
