"""Reads Cassandra's `.pomdp` format. Of two entries for one cell, the later stays."""

from __future__ import annotations

import math
import os
import re
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...language import InputError, Source
from ...seams.blocks import input_error, suggest
from .model import Pomdp, Sparse
from .ragged_arrays import Array, expand

_COMMENT = re.compile(r"#[^\n]*")
_TOKEN = re.compile(r":|[^\s:]+")
_SETS = ("states", "actions", "observations")
_KEYWORDS = {"discount", "values", "start", *_SETS, "T", "O", "R"}
_TOLERANCE = 1.001e-3
"""Public files round their probabilities to a few digits."""
_DISCOUNT = "the discount must be at least 0 and less than 1"
_MOST_ROWS = 2_000_000
_MOST_ENTRIES = 20_000_000

Row = dict[int, float]


class _Reward(NamedTuple):
    """`cells` are the state, next state and observation, as far as given. `None` is any."""

    cells: list[int | None]
    values: Array


def read_pomdp(file: Source | str | os.PathLike[str], discount: float | None = None) -> Pomdp:
    """Read a `.pomdp` file. `discount` replaces its own. Without observations, states are seen."""
    if discount is not None and not 0 <= discount < 1:
        raise input_error(_DISCOUNT)
    return _Reader(file if isinstance(file, Source) else Source.read(file), discount).read()


class _Reader:
    def __init__(self, source: Source, discount: float | None) -> None:
        self._source, self._given_discount = source, discount
        self._text = _COMMENT.sub(lambda comment: " " * len(comment[0]), source.text)
        self._words, self._at = [*self._text.replace(":", " : ").split(), "", ""], 0
        self._names: dict[str, dict[str, int]] = {}
        self._discount, self._sign = discount, 1
        self._start: Array | None = None
        self._rows: dict[str, dict[tuple[int, int], Row]] = {"T": {}, "O": {}}
        self._last_set: dict[tuple[str, int, int], int] = {}
        self._rewards: dict[int, list[_Reward]] = {}
        self._entries = 0

    def _error(self, message: str, token: int, hint: str | None = None) -> InputError:
        match = next(islice(_TOKEN.finditer(self._text), token, None), None)
        offset = match.start() if match else len(self._text.rstrip())
        return input_error(message, self._source.position_at(offset), hint)

    def _expected(self, what: str, hint: str | None = None) -> InputError:
        word = self._words[self._at]
        found = f"'{word[:40]}'" if word else "the end of the file"
        return self._error(f"expected {what}, found {found}", self._at, hint)

    def _takes(self, word: str) -> bool:
        found = self._words[self._at] == word
        self._at += found
        return found

    def _rest(self) -> list[str]:
        """The words up to the next keyword."""
        words, end = self._words, self._at
        while words[end] and words[end + 1] != ":":
            if words[end] == "start" and words[end + 1] in ("include", "exclude"):
                break
            end += 1
        return words[self._at : end]

    def _number(self, *, probability: bool = False) -> float:
        try:
            value = float(self._words[self._at])
        except ValueError:
            value = math.nan
        if not (0 <= value <= 1 + _TOLERANCE if probability else abs(value) < 1e30):
            raise self._expected("a probability from 0 to 1" if probability else "a number")
        self._at += 1
        return value

    def _size(self, kind: str) -> int:
        if kind not in self._names:
            raise self._error(f"'{kind}:' must come before this", max(self._at - 2, 0))
        return len(self._names[kind])

    def _index(self, kind: str) -> int | None:
        """`None` for `*`."""
        size, word = self._size(kind), self._words[self._at]
        index = self._names[kind].get(word)
        if index is None and word != "*":
            index = int(word) if re.fullmatch("[0-9]{1,9}", word) else size
            if index >= size:
                names = [name for name in islice(self._names[kind], 2000) if not name.isdigit()]
                hint = suggest(word, names, f"they count from 0 to {size - 1}")
                raise self._expected(f"one of the {kind}", hint)
        self._at += 1
        return index

    def _each(self, kind: str) -> range:
        index = self._index(kind)
        return range(self._size(kind)) if index is None else range(index, index + 1)

    def read(self) -> Pomdp:
        while keyword := self._words[self._at]:
            if keyword not in _KEYWORDS:
                raise self._expected("a keyword", _hint_for(keyword))
            self._at += 1
            mode = next(
                (m for m in ("include", "exclude") if keyword == "start" and self._takes(m)), ""
            )
            if not self._takes(":"):
                raise self._expected("':'")
            if keyword in ("T", "O"):
                self._probabilities(keyword)
            elif keyword == "R":
                self._reward()
            elif keyword == "start":
                self._read_start(mode)
            else:
                self._preamble(keyword)
        return self._model()

    def _preamble(self, keyword: str) -> None:
        first = self._at
        if keyword == "discount":
            written = self._number()
            self._discount = written if self._given_discount is None else self._given_discount
            if not 0 <= self._discount < 1:
                hint = "give one with --discount, such as 0.95"
                raise self._error(_DISCOUNT, first, hint)
        elif keyword == "values":
            self._sign = -1 if self._takes("cost") else 1
            if self._sign == 1 and not self._takes("reward"):
                raise self._expected("reward or cost")
        else:
            names = self._rest()
            is_count = len(names) == 1 and re.fullmatch("[0-9]{1,100}", names[0])
            size = int(names[0]) if is_count else len(names)
            if keyword == "observations" and self._rewards:
                raise self._error("'observations:' must come before 'R:'", first - 2)
            if not size or keyword in self._names or len(set(names)) < len(names):
                raise self._error(
                    f"give the {keyword} once, as a count or as distinct names", first
                )
            other = {"states": "actions", "actions": "states"}.get(keyword, "")
            if size * len(self._names.get(other, "1")) > _MOST_ROWS:
                hint = f"states times actions may be at most {_MOST_ROWS:,}"
                raise self._error("the model is too large to enumerate", first, hint)
            self._at += len(names)
            self._names[keyword] = {
                n: i for i, n in enumerate(map(str, range(size)) if is_count else names)
            }

    def _read_start(self, mode: str) -> None:
        size, first, words = self._size("states"), self._at, self._rest()
        start = np.zeros(size)
        are_names = words and all(w in self._names["states"] and not w.isdigit() for w in words)
        if self._takes("uniform"):
            start += 1
        elif mode or are_names or (len(words) == 1 < size):
            for _ in words:
                start[self._each("states")] = 1
            start = 1 - start if mode == "exclude" else start
        else:
            start[:] = [self._number(probability=True) for _ in range(size)]
            if abs(start.sum() - 1) > _TOLERANCE:
                raise self._error(f"these probabilities add up to {start.sum():.6g}, not 1", first)
        if not start.any():
            raise self._error("this leaves no state to start in", first)
        self._start = start / start.sum()

    def _probabilities(self, table: str) -> None:
        first, rows = self._at - 2, self._rows[table]
        columns = "states" if table == "T" else "observations"
        actions, width = self._each("actions"), self._size(columns)
        is_matrix = not self._takes(":")
        states = range(self._size("states")) if is_matrix else self._each("states")
        is_cell = not is_matrix and self._takes(":")
        column = self._index(columns) if is_cell else None
        if column is not None:
            value = self._number(probability=True)
            self._count(len(actions) * len(states), first)
            for key in product(actions, states):
                rows.setdefault(key, {})[column] = value
                self._last_set[table, *key] = first
            return
        if is_cell or self._words[self._at] == "uniform":
            value = 1 / width if self._takes("uniform") else self._number(probability=True)
            given = [dict.fromkeys(range(width), value) if value else {}] * len(states)
        elif is_matrix and width == len(states) and self._takes("identity"):
            given = [{state: 1.0} for state in states]
        elif table == "T" and not is_matrix and self._takes("reset"):
            given = [{s: p for s, p in enumerate(self._initial().tolist()) if p}] * len(states)
        else:
            given = (
                [self._row(width) for _ in states]
                if is_matrix
                else [self._row(width)] * len(states)
            )
        self._count(len(actions) * sum(len(row) or 1 for row in given), first)
        for action, (state, row) in product(actions, zip(states, given, strict=True)):
            rows[action, state], self._last_set[table, action, state] = dict(row), first

    def _count(self, entries: int, token: int) -> None:
        self._entries += entries
        if self._entries > _MOST_ENTRIES:
            hint = f"it may have {_MOST_ENTRIES:,} probabilities above 0"
            raise self._error("the model is too large to enumerate", token, hint)

    def _row(self, width: int) -> Row:
        return {i: p for i in range(width) if (p := self._number(probability=True))}

    def _reward(self) -> None:
        actions, kinds = self._each("actions"), ["states", "states"]
        kinds += ["observations"] * ("observations" in self._names)
        cells: list[int | None] = []
        while kinds and self._takes(":"):
            cells.append(self._index(kinds.pop(0)))
        if len(kinds) == 3:
            raise self._expected("':' and a state")
        shape = [self._size(kind) for kind in kinds]
        values = np.reshape([self._number() for _ in range(math.prod(shape))], shape)
        self._count(len(actions), self._at - 1)
        for action in actions:
            self._rewards.setdefault(action, []).append(_Reward(cells, values))

    def _initial(self) -> Array:
        size = self._size("states")
        return np.full(size, 1 / size) if self._start is None else self._start

    def _matrix(self, table: str, action: int, width: int) -> Sparse:
        rows = [self._rows[table].get((action, s), {}) for s in range(self._size("states"))]
        sums = np.array([sum(row.values()) for row in rows], float)
        for state in np.flatnonzero(np.abs(sums - 1) > _TOLERANCE)[:1].tolist():
            names = list(self._names["actions"])[action], list(self._names["states"])[state]
            row = f"{table}: {names[0]} : {names[1]}"
            message = f"the probabilities of '{row}' add up to {sums[state]:.6g}, not 1"
            if (action, state) not in self._rows[table]:
                message = f"the file ends without the probabilities of '{row}'"
            raise self._error(message, self._last_set.get((table, action, state), len(self._words)))
        counts = [len(row) for row in rows]
        values = np.fromiter(chain.from_iterable(map(dict.values, rows)), float) / sums.repeat(
            counts
        )
        columns = np.fromiter(chain.from_iterable(rows), np.int32)
        matrix = sparse.csr_array((values, columns, np.cumsum([0, *counts])), (len(rows), width))
        matrix.eliminate_zeros()
        return matrix

    def _model(self) -> Pomdp:
        missing = [kind for kind in ("states", "actions") if kind not in self._names]
        if missing or self._discount is None:
            raise self._error(f"the file has no '{(*missing, 'discount')[0]}:'", 0)
        states, actions, observations = (list(self._names.get(kind, ())) for kind in _SETS)
        moves = [self._matrix("T", a, len(states)) for a in range(len(actions))]
        sensing = self._sensing(moves) if observations else None
        rewards = [
            _expected_rewards(moves[a], sensing and sensing[a], self._rewards.get(a, []))
            for a in range(len(actions))
        ]
        return Pomdp(
            states,
            actions,
            moves,
            sensing,
            self._sign * np.array(rewards) + 0.0,
            self._initial(),
            self._discount,
            observations or states,
        )

    def _sensing(self, moves: list[Sparse]) -> list[Sparse]:
        width = self._size("observations")
        pairs = [(t, self._matrix("O", action, width)) for action, t in enumerate(moves)]
        if sum(np.diff(o.indptr)[t.indices].sum() for t, o in pairs) > _MOST_ENTRIES:
            hint = f"it may have {_MOST_ENTRIES:,} pairs of a transition and an observation"
            raise self._error("the model is too large to enumerate", 0, hint)
        return [o[t.indices] for t, o in pairs]


def _hint_for(word: str) -> str:
    if word.lstrip("+-.")[:1].isdigit():
        return "is there a number too many?"
    if word.startswith("<"):
        return "POMDPX is not read; convert it to a .pomdp file"
    same = [keyword for keyword in _KEYWORDS if keyword.lower() == word.lower()]
    usual = "write discount:, states:, T:, O:, R: or the like"
    return f"write '{same[0]}'" if same else suggest(word, sorted(_KEYWORDS), usual)


def _expected_rewards(moves: Sparse, sensing: Sparse | None, rules: list[_Reward]) -> Array:
    """Only the cells that can happen are filled in."""
    size = moves.shape[0]
    states, places = expand(moves.indptr, np.arange(size))
    axes, weights = [states, moves.indices[places]], moves.data[places]
    if sensing is not None and any(len(r.cells) < 3 or r.cells[2] is not None for r in rules):
        owners, places = expand(sensing.indptr, places)
        axes = [axes[0][owners], axes[1][owners], sensing.indices[places]]
        weights = weights[owners] * sensing.data[places]
    bounds, paid = axes[0].searchsorted(np.arange(size + 1)).tolist(), np.zeros(len(weights))
    for given, values in rules:
        state, *others = given or [None]
        cells = np.arange(len(paid)) if state is None else np.arange(*bounds[state : state + 2])
        for axis, wanted in enumerate(others, 1):
            cells = cells if wanted is None else cells[axes[axis][cells] == wanted]
        paid[cells] = values[tuple(axis[cells] for axis in axes[len(given) :])]
    return np.bincount(axes[0], weights * paid, size)
