"""Grows a tree of motions, guided through one transition of a mission's automata at a time.

This follows Plaku, "Planning Robot Motions to Satisfy Linear Temporal Logic, Geometric, and
Differential Constraints" (2012), with three departures. The workspace is divided into squares and
not triangles. A guide is the way from every cell and not from one, and most controls steer along
it. And progress weighs exponentially, since with thirty regions the paper's weights are all alike.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from random import Random
from typing import Any, NamedTuple

from ..temporal_goals.syntax import TraceFormula
from .guides import Grid, Guide
from .missions import UNKNOWN, Label, MissionAutomata, Progress, read_mission
from .system import State, System

__all__ = ["System", "plan_motions"]

_EXPANSIONS = 50
"""The expansions of one round, which all follow one guide."""
_CONTROLS = 12
"""The most controls in one expansion."""
_GUIDED = 0.8
_ROUNDS_AN_ATTEMPT = 10
_MOST_VERTICES = 300_000


class _Vertex(NamedTuple):
    state: State
    label: Label
    progress: Progress
    parent: _Vertex | None = None
    control: Any = None
    depth: int = 0


def plan_motions(
    system: System, start: State, mission: str, rng: Random
) -> Iterator[list[Any] | None]:
    """Yield lists of controls whose motions satisfy a mission, and `None` after each fruitless try.

    It ends at once if no motion from `start` can satisfy the mission, and otherwise never.
    """
    return MotionPlanner(system).motions(start, read_mission(mission, system.regions), rng)


class MotionPlanner:
    """Plans in one workspace, whose cells it keeps from query to query."""

    def __init__(self, system: System) -> None:
        self.system, self.grid = system, Grid(system)
        self.obstacle = ""
        """What kept the last fruitless try from acceptance, in words."""

    def motions(
        self, start: State, formula: TraceFormula, rng: Random
    ) -> Iterator[list[Any] | None]:
        """Do as `plan_motions` does. Each motion comes from a tree of its own."""
        label = self.system.holds(*start[:2])
        automata = MissionAutomata(formula, self.system.regions, [label, *self.grid.labels])
        root = _Vertex(start, label, automata.after(automata.start, label))
        if automata.distance(root.progress) == math.inf:
            self.obstacle = "no sequence of regions from the start satisfies the mission"
            return
        while True:
            tree = _Tree(self.system, self.grid, automata, root, rng)
            while not tree.solution and tree.size < _MOST_VERTICES:
                for _ in range(_ROUNDS_AN_ATTEMPT):
                    tree.grow()
                if not tree.solution:
                    self.obstacle = tree.obstacle()
                    yield None
            if tree.solution:
                yield _controls(tree.solution)


def _controls(vertex: _Vertex) -> list[Any]:
    controls: list[Any] = []
    while vertex.parent:
        controls.append(vertex.control)
        vertex = vertex.parent
    return controls[::-1]


class _Tree:
    """Its vertices are kept by their progress through the mission, and then by their cell."""

    def __init__(
        self, system: System, grid: Grid, automata: MissionAutomata, root: _Vertex, rng: Random
    ) -> None:
        self._system, self._grid, self._automata, self._rng = system, grid, automata, rng
        self._vertices: dict[Progress, dict[int, list[_Vertex]]] = {}
        self._rounds: Counter[Progress] = Counter()
        self._tries: dict[Progress, Counter[int]] = defaultdict(Counter)
        self._guide = lru_cache(256)(self._new_guide)
        self.size = 0
        self.solution: _Vertex | None = None
        self._add(root)

    def obstacle(self) -> str:
        if (left := min(map(self._automata.distance, self._vertices))) >= UNKNOWN:
            return "the mission seems to need regions together, or apart, that are not so"
        if left == 0:
            return "the vehicle could not come to rest within the mission"
        return f"the motions so far leave at least {left:g} of the mission's regions to reach"

    def grow(self) -> None:
        """Do one round, which ends early if it gets further in the mission than any before."""
        if self.solution:
            return
        progress = self._chosen_progress()
        guide = self._guide(progress, self._chosen_targets(progress))
        cells, tries, known = self._vertices[progress], self._tries[progress], len(self._vertices)
        lost = 2 * max((cost for cost in guide.cost if cost < math.inf), default=0)

        def priority(cell: int) -> tuple[float, int]:
            return min(guide.cost[cell], lost) + self._grid.size * tries[cell] ** 2, cell

        queue = sorted(map(priority, cells))
        queued = set(cells)
        for _ in range(_EXPANSIONS):
            cell = queue[0][1]
            tries[cell] += 1
            heapq.heapreplace(queue, priority(cell))
            origin = min(self._rng.choices(cells[cell], k=2), key=lambda vertex: vertex.depth)
            for reached in self._expand(origin, guide):
                if reached not in queued:
                    queued.add(reached)
                    heapq.heappush(queue, priority(reached))
            if self.solution or len(self._vertices) > known:
                return
        self._rounds[progress] += 1

    def _chosen_progress(self) -> Progress:
        """The nearer to acceptance the likelier, until rounds there have come to nothing."""
        options = list(self._vertices)
        distances = [self._automata.distance(each) for each in options]
        weights = [
            16.0 ** max(min(distances) - distance, -20) / (1 + self._rounds[each]) ** 3
            for each, distance in zip(options, distances, strict=True)
        ]
        return self._rng.choices(options, weights)[0]

    def _chosen_targets(self, progress: Progress) -> frozenset[Label]:
        """Mostly all labels that lead nearer to acceptance, so that the closest is driven to."""
        automata = self._automata
        after = {label: automata.after(progress, label) for label in automata.labels}
        moves = [each for each, to in after.items() if to != progress and self._is_live(to)]
        here = automata.distance(progress)
        nearer = [label for label in moves if automata.distance(after[label]) < here]
        if nearer and (not self._rounds[progress] or self._rng.random() < _GUIDED):
            return frozenset(nearer)
        return frozenset(self._rng.sample(moves, 1) if moves else ())

    def _is_live(self, progress: Progress) -> bool:
        return self._automata.distance(progress) < math.inf

    def _new_guide(self, progress: Progress, targets: frozenset[Label]) -> Guide:
        automata = self._automata
        here = automata.distance(progress)
        return self._grid.guide(
            targets, lambda label: automata.distance(automata.after(progress, label)) <= here
        )

    def _expand(self, vertex: _Vertex, guide: Guide) -> Iterator[int]:
        """Drive on from a vertex while its progress stays, and yield each cell that it reaches."""
        rng, progress = self._rng, vertex.progress
        unguided = 0 if rng.random() < _GUIDED else rng.randint(1, _CONTROLS // 2)
        for index in range(_CONTROLS):
            target = None if index < unguided else self._grid.ahead(guide, *vertex.state[:2])
            child = self._driven(vertex, [self._system.control(vertex.state, target, rng)])
            if child is None:
                return
            cell = self._add(vertex := child)
            if self.solution or vertex.progress != progress:
                return
            yield cell

    def _driven(self, vertex: _Vertex, controls: Sequence[Any]) -> _Vertex | None:
        """Where some controls lead, unless they collide or make the mission impossible."""
        system = self._system
        for control in controls:
            state, label, progress = vertex[:3]
            for before, state in pairwise([vertex.state, *system.step(vertex.state, control)]):
                if system.collides(state) or system.grazes(before, state):
                    return None
                if (entered := system.holds(state[0], state[1])) != label:
                    label, progress = entered, self._automata.after(progress, entered)
                    if not self._is_live(progress):
                        return None
            vertex = _Vertex(state, label, progress, vertex, control, vertex.depth + 1)
        return vertex

    def _add(self, vertex: _Vertex) -> int:
        cell = self._grid.cell(*vertex.state[:2])
        self._vertices.setdefault(vertex.progress, {}).setdefault(cell, []).append(vertex)
        self.size += 1
        if self._automata.distance(vertex.progress) == 0:
            end = self._driven(vertex, self._system.brake(vertex.state))
            if end and self._automata.distance(end.progress) == 0:
                self.solution = end
        return cell
