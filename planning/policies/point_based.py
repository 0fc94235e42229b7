"""Point-based value iteration (Pineau, Gordon and Thrun, 2003), with the sparse beliefs of Wray and
Zilberstein (2017).

Two departures. Beliefs are gathered by following the policy so far, not by distance. And each
backup is followed by evaluating the controller that it suggests, as in point-based policy iteration
(Ji et al., 2007), which needs no dot products and saves most backups. Every vector is the value of
some conditional plan, so the value is a lower bound at all times.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..limits import Meter
from .blocks import split
from .explore import Explorer
from .model import Array, Pomdp, Sparse
from .policy import Vectors

_FIRST_BELIEFS = 48
_FIRST_IN_A_BLOCK = 16
_GROWTH = 1.6
_SETTLED = 0.3
_SPARSE = 0.15
_SCORES_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Progress:
    """`kept` is the least mass that cutting a belief down left. `products` counts multiplications."""

    value: float
    vectors: list[Vectors]
    beliefs: int
    kept: float
    products: int
    converged: bool = False


@dataclass
class _Points:
    """One block's beliefs and vectors. Its first belief is uniform; vector `i` is best at `witness[i]`.

    `arrivals` are the successors of all beliefs that land here, and `cells` are their places in the
    table of (belief, action, slot).
    """

    beliefs: Array
    numbers: Array
    values: Array
    actions: Array
    witness: Array
    total: float = 0.0
    arrivals: list[Array | Sparse] = field(default_factory=list)
    cells: Array = field(default_factory=lambda: np.zeros(0, int))


class _Nodes(NamedTuple):
    """One block's new plans, by action. `edges` give the old vector that follows each slot."""

    actions: Array
    edges: Array
    heirs: Array


def improve(
    model: Pomdp,
    meter: Meter,
    *,
    precision: float,
    support: int | None,
    most_beliefs: int,
    seed: int,
) -> Iterator[Progress]:
    """Ever better policies, until more beliefs gain less than `precision` times the value."""
    solver = _Solver(model, support)
    floor = solver.value()
    bounds = model.values_if_seen(1e-3 * max(float(np.ptp(model.rewards)), 1e-9))
    least = 1e-2 * float((bounds @ model.start).max() - floor) + 1e-9
    explorer = Explorer(model, solver.blocks, bounds, seed)
    history, converged = [-math.inf] * 3, False
    wanted = _FIRST_BELIEFS + _FIRST_IN_A_BLOCK * len(solver.blocks)

    def tolerance() -> float:
        return precision * max(abs(solver.value()), least)

    while not converged and solver.count < most_beliefs:
        solver.add(explorer.gather(min(wanted, most_beliefs - solver.count), solver.choose))
        first = gain = solver.sweep()
        while gain > max(_SETTLED * first, tolerance()):
            meter.check()
            yield solver.progress()
            gain = solver.sweep()
        yield solver.progress()
        history.append(solver.value())
        # A few beliefs can miss all that pays, and more of them cost little.
        converged = history[-1] - history[-4 if solver.count < 1000 else -3] <= tolerance()
        wanted = max(wanted, int(solver.count * (_GROWTH - 1)))
    while solver.sweep() > tolerance() * min(solver.count / 1e4, 0.1) ** 1.5:
        meter.check()
        yield solver.progress()
    yield solver.progress(converged)


class _Solver:
    def __init__(self, model: Pomdp, support: int | None) -> None:
        self.blocks, self._model, self._support = split(model), model, support
        self._rounds = min(math.ceil(1 / (1 - model.discount)), 200)
        self._width = max(len(targets) for block in self.blocks for targets in block.targets)
        self._is_thin = sum(len(e.weights) for b in self.blocks for e in b.entries) < 2 * sum(len(s) for b in self.blocks for s, _ in b.spans)
        self._start = model.start[self.blocks[0].states]
        self._rewards = np.zeros((0, len(model.actions)))
        self.count, self._kept, self._products = 0, 1.0, 0
        blind, none = model.blind_values(5 * self._rounds), np.zeros(0, int)
        self._points = [
            _Points(
                np.zeros((0, len(b.states))), none, blind[:, b.states], np.arange(len(blind)), none
            )
            for b in self.blocks
        ]
        first = {
            i: np.full((1, len(b.states)), 1 / len(b.states)) for i, b in enumerate(self.blocks)
        }
        self._store(first | {0: np.vstack([first[0], self._start])})

    def value(self) -> float:
        return float((self._points[0].values @ self._start).max())

    def progress(self, converged: bool = False) -> Progress:
        pairs = zip(self.blocks, self._points, strict=True)
        vectors = [Vectors(block.states, own.actions, own.values) for block, own in pairs]
        return Progress(self.value(), vectors, self.count, self._kept, self._products, converged)

    def choose(self, block: int, beliefs: Array) -> Array:
        points = self._points[block]
        return points.actions[(beliefs @ points.values.T).argmax(1)]

    def add(self, found: dict[int, Array]) -> None:
        if self._support:
            for block, beliefs in found.items():
                found[block], kept = truncate(beliefs, self._support)
                self._kept = min(self._kept, float(kept.min()))
        self._store(found)

    def _store(self, found: dict[int, Array]) -> None:
        landed: dict[int, list[tuple[Array, Array]]] = {}
        for index, beliefs in found.items():
            block, points = self.blocks[index], self._points[index]
            numbers = np.arange(self.count, self.count + len(beliefs))
            self.count += len(beliefs)
            points.beliefs = np.vstack([points.beliefs, beliefs])
            points.numbers = np.concatenate([points.numbers, numbers])
            self._rewards = np.vstack([self._rewards, beliefs @ block.rewards.T])
            for action, (ahead, runs) in enumerate(zip(block.ahead, block.runs, strict=True)):
                successors = (beliefs @ ahead).astype(np.float32)
                firsts = (numbers * len(block.ahead) + action)[:, None] * self._width
                for run in runs:
                    cells = (firsts + np.arange(run.first, run.end)).ravel()
                    rows = successors[:, run.columns].reshape(len(cells), -1)
                    landed.setdefault(run.target, []).append((rows, cells))
        for index, parts in landed.items():
            points = self._points[index]
            rows, cells = (np.concatenate(column) for column in zip(*parts, strict=True))
            rows[rows < 1e-12] = 0  # Numbers near the smallest float are very slow to multiply.
            possible = rows.any(1)
            rows, points.cells = rows[possible], np.concatenate([points.cells, cells[possible]])
            if self._support and np.count_nonzero(rows) < _SPARSE * rows.size:
                points.arrivals.append(sparse.csr_array(rows))
            elif points.arrivals and isinstance(points.arrivals[-1], np.ndarray):
                points.arrivals[-1] = np.vstack([points.arrivals[-1], rows])
            else:
                points.arrivals.append(rows)
        for index in found:
            self._prune(self._points[index])

    def _prune(self, points: _Points) -> None:
        """Keep the vectors that are best somewhere."""
        best, scores = self._best(points.beliefs, points.values.T)
        kept, points.witness = np.unique(best, return_index=True)
        points.values, points.actions = points.values[kept], points.actions[kept]
        points.total = float(scores.sum())

    def _best(self, rows: Array | Sparse, columns: Array) -> tuple[Array, Array]:
        """For each row, the column with the greatest product, and that product."""
        best, scores = np.empty(rows.shape[0], int), np.empty(rows.shape[0])
        step = max(_SCORES_AT_ONCE // columns.shape[1], 64)
        for first in range(0, rows.shape[0], step):
            products = rows[first : first + step] @ columns
            best[first : first + step] = chosen = products.argmax(1)
            scores[first : first + step] = products[np.arange(len(chosen)), chosen]
        return best, scores

    def _look_ahead(self) -> tuple[Array, Array]:
        """The best action of each belief, and the best vector in each of its cells, or -1."""
        shape = (*self._rewards.shape, self._width)
        following, worth = np.full(math.prod(shape), -1), np.zeros(math.prod(shape))
        for points in self._points:
            # Single precision doubles the speed, and without the common part it loses little.
            common = points.values.mean(0)
            columns, first = np.ascontiguousarray((points.values - common).T, np.float32), 0
            for rows in points.arrivals:
                cells = points.cells[first : (first := first + rows.shape[0])]
                following[cells], scores = self._best(rows, columns)
                worth[cells] = scores + rows @ common.astype(np.float32)
                self._products += rows.size * columns.shape[1]
        by_action = self._rewards + self._model.discount * worth.reshape(shape).sum(2)
        return by_action.argmax(1), following.reshape(shape)

    def sweep(self) -> float:
        """Back every belief up, then evaluate the controller. Returns the mean gain."""
        before = sum(points.total for points in self._points)
        actions, following = self._look_ahead()
        nodes: list[_Nodes] = []
        for points in self._points:
            own = actions[points.numbers]
            edges = following[points.numbers, own]
            edges = np.where(edges < 0, following[points.numbers[0], own], edges)
            plans = np.column_stack([own, edges]).astype(">i4")
            keys = plans.view(f"V{plans.itemsize * plans.shape[1]}").ravel()
            _, firsts, node_of = np.unique(keys, return_index=True, return_inverse=True)
            nodes.append(_Nodes(own[firsts], edges[firsts], node_of[points.witness]))
        old = [points.values for points in self._points]
        widths = [len(block.states) for block in self.blocks]
        ends = np.cumsum([len(own.actions) * w for own, w in zip(nodes, widths, strict=True)])
        firsts = np.cumsum([0, *(values.size for values in old)])
        places = [np.arange(a, b, w) for a, b, w in zip(firsts, firsts[1:], widths, strict=False)]
        once = settled = self._backup(nodes, places)(np.concatenate(old, None))
        # Each old vector's place is taken by the new plan for the belief at which it was best.
        heirs = [
            end + (own.heirs - len(own.actions)) * w
            for end, own, w in zip(ends, nodes, widths, strict=True)
        ]
        evaluate = self._backup(nodes, heirs)
        for _ in range(self._rounds):
            settled = evaluate(settled)
        for points, own, width, end in zip(self._points, nodes, widths, ends, strict=True):
            fresh = [flat[end - len(own.actions) * width : end] for flat in (settled, once)]
            points.values = np.vstack([np.reshape(fresh, (-1, width)), points.values])
            points.actions = np.concatenate([own.actions, own.actions, points.actions])
            self._prune(points)
        return (sum(points.total for points in self._points) - before) / self.count

    def _backup(self, nodes: list[_Nodes], places: list[Array]) -> Callable[[Array], Array]:
        """From an array of vectors to those of the nodes, end to end.

        An edge to vector `i` of block `b` reads the array from `places[b][i]` on.
        """
        starts, firsts = np.concatenate(places), np.cumsum([0, *map(len, places)])
        parts: list[tuple[Array, Block, int]] = []
        for block, own in zip(self.blocks, nodes, strict=True):
            bounds = own.actions.searchsorted(np.arange(len(block.ahead) + 1)).tolist()
            for action, targets in enumerate(block.targets):
                if len(edges := own.edges[bounds[action] : bounds[action + 1], : len(targets)]):
                    parts.append((starts[firsts[targets] + edges], block, action))
        pairs = zip(self.blocks, nodes, strict=True)
        paid = np.concatenate([block.rewards[own.actions] for block, own in pairs], None)
        later = _as_one_matrix(parts) if self._is_thin else _part_by_part(parts)
        return lambda flat: paid + self._model.discount * later(flat)


def _part_by_part(parts: list[tuple[Array, Block, int]]) -> Callable[[Array], Array]:
    ready = [(o[:, b.spans[a][0]] + b.spans[a][1], b.ahead[a].T) for o, b, a in parts]
    return lambda flat: np.concatenate([flat.take(reads) @ back for reads, back in ready], None)


def _as_one_matrix(parts: list[tuple[Array, Block, int]]) -> Callable[[Array], Array]:
    """Where blocks are many and states have few successors, this saves thousands of small calls."""
    reads, weights, counts = [], [], [np.zeros(1, int)]
    for origins, block, action in parts:
        entries = block.entries[action]
        reads.append(origins[:, entries.slots] + entries.states)
        weights += [entries.weights] * len(origins)
        counts += [entries.counts] * len(origins)
    data = np.concatenate(weights), np.concatenate(reads, None), np.concatenate(counts).cumsum()
    matrix = sparse.csr_array(data)
    return lambda flat: matrix @ flat[: matrix.shape[1]]


def truncate(beliefs: Array, support: int) -> tuple[Array, Array]:
    """The closest beliefs with at most `support` states, and the mass that each one kept."""
    cut = beliefs.copy()
    np.put_along_axis(cut, np.argsort(-beliefs, 1, kind="stable")[:, support:], 0, 1)
    kept = cut.sum(1)
    return cut / kept[:, None], kept
