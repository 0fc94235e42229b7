"""Splits a model by what was last observed.

A belief lies within the states that can give the last observation. So beliefs and vectors are kept
for one such block of states at a time, and are never compared across blocks.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .model import Array, Pomdp, Sparse, expand_rows

_SMALL = 40_000
_DENSE = 0.03


class Run(NamedTuple):
    """The slots from `first` to `end` lead to block `target`, and take the `columns`."""

    target: int
    first: int
    end: int
    columns: slice


class Entries(NamedTuple):
    """The entries of an `ahead` that are not 0, row by row, with the `counts` of the rows."""

    slots: Array
    states: Array
    weights: Array
    counts: Array


@dataclass
class Block:
    """A slot is an action with an observation that may follow. Slots come by action, then target.

    `ahead[a]` takes a belief to its unnormalised successors under action `a`, side by side.
    `slots[a]` are that action's slots, and `spans[a]` gives each column its slot and its state.
    """

    states: Array
    rewards: Array
    ahead: list[Array | Sparse] = field(default_factory=list)
    entries: list[Entries] = field(default_factory=list)
    runs: list[list[Run]] = field(default_factory=list)
    targets: list[Array] = field(default_factory=list)
    spans: list[tuple[Array, Array]] = field(default_factory=list)


def split(model: Pomdp) -> list[Block]:
    """The blocks that can be reached. The first holds the start."""
    assert model.sensing is not None
    supports, homes = _supports(model)
    numbers: dict[int, int] = {}
    blocks: list[Block] = []

    def number(support: int) -> int:
        if support not in numbers:
            numbers[support] = len(blocks)
            blocks.append(Block(supports[support], model.rewards[:, supports[support]]))
        return numbers[support]

    number(homes[-1][0])
    for block in blocks:
        for moves, sensing, home in zip(model.transitions, model.sensing, homes, strict=False):
            rows, places = expand_rows(moves, block.states)
            owners, cells = expand_rows(sensing, places)
            rows, places, seen = rows[owners], places[owners], sensing.indices[cells]
            slots = sorted((number(home[o]), o) for o in np.unique(seen).tolist())
            targets = np.array([target for target, _ in slots])
            widths = np.array([len(blocks[target].states) for target in targets])
            starts = np.concatenate([[0], widths.cumsum()])
            owner = np.repeat(np.arange(len(slots)), widths)
            size, slot_of = len(model.states), np.zeros(sensing.shape[1], int)
            slot_of[[o for _, o in slots]] = range(len(slots))
            keys = owner * size + np.concatenate([blocks[target].states for target in targets])
            columns = keys.searchsorted(slot_of[seen] * size + moves.indices[places])
            shape, weights = (
                (len(block.states), len(keys)),
                moves.data[places] * sensing.data[cells],
            )
            if shape[0] * shape[1] <= max(_SMALL, len(weights) / _DENSE):
                ahead = np.zeros(shape)
                ahead[rows, columns] = weights
            else:
                ahead = sparse.csr_array((weights, (rows, columns)), shape)
            runs: list[Run] = []
            for target, same in groupby(targets.tolist()):
                first = runs[-1].end if runs else 0
                end = first + len(list(same))
                runs.append(Run(target, first, end, slice(starts[first], starts[end])))
            block.ahead.append(ahead)
            block.entries.append(Entries(owner[columns], columns - starts[owner[columns]], weights, np.bincount(rows)))
            block.runs.append(runs)
            block.targets.append(targets)
            block.spans.append((owner, np.arange(len(keys)) - starts[owner]))
    return blocks


def _supports(model: Pomdp) -> tuple[list[Array], list[list[int]]]:
    """Sets of states, and for each action the set of each observation. Last comes the start's.

    A set that fills most of a larger one shares it.
    """
    wanted: list[list[Array]] = []
    for moves, sensing in zip(model.transitions, model.sensing or (), strict=True):
        entries, size = sensing.tocoo(), len(model.states)
        seen, states = np.divmod(
            np.unique(entries.col * np.int64(size) + moves.indices[entries.row]), size
        )
        wanted.append(np.split(states, seen.searchsorted(np.arange(1, sensing.shape[1]))))
    wanted.append([np.flatnonzero(model.start)])
    distinct = {states.tobytes(): states for each in wanted for states in each if len(states)}
    supports: list[Array] = []
    members: list[set[int]] = []
    holders: dict[int, list[int]] = {}
    found = {b"": -1}
    for key, states in sorted(distinct.items(), key=lambda item: -len(item[1])):
        own = set(states.tolist())
        larger = reversed(holders.get(int(states[0]), []))
        home = next(
            (i for i in larger if len(members[i]) <= 2 * len(own) and own <= members[i]), None
        )
        if home is None:
            home = len(supports)
            supports.append(states)
            members.append(own)
            for state in own:
                holders.setdefault(state, []).append(home)
        found[key] = home
    return supports, [[found[states.tobytes()] for states in each] for each in wanted]
