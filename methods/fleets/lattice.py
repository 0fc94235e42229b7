"""Finds a car-like vehicle's path by weighted A* on a state lattice."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from operator import itemgetter
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from ...seams.solvers import ClosedList, PriorityQueue, best_first
from .footprints import Array, bulge, reach, sweeps
from .heuristics import SPAN, aligning_costs, descents, grid_distances, parking_costs, turning_costs
from .model import Chassis
from .primitives import HEADINGS, MOST_TURN, primitives
from .site import Site

_WEIGHT = 1.6
_FIRST_EXPANSIONS, _DETOUR_EXPANSIONS, _MOST_EXPANSIONS = 1500, 10_000, 200_000
_OUTLINE_CELLS = 40
_MARGIN = 0.005
"""Metres that cover the rounding of the poses in a plan file."""

_Entry = tuple[float, int, int, float, "_Entry | None", int]
"""A priority, a node, a heading, the cost so far, the entry before, and its motion's index."""


class Lattice:
    """The lattice of one chassis on a site. It has a border of blocked nodes around the map."""

    def __init__(self, site: Site, chassis: Chassis) -> None:
        self._site, self._chassis, self._radius = (
            site,
            chassis,
            chassis.turning_radius / site.spacing,
        )
        self._motions = primitives(self._radius)
        longest = max(math.hypot(m.rows, m.columns) for own in self._motions for m in own)
        self._sweep = longest * site.spacing + reach(chassis) + 3 * site.spacing
        """No motion touches a cell that is further than this from its start."""
        self._border = math.ceil(self._sweep / site.spacing)
        floor, pad = site.floor, self._border * site.stride
        self._blocked = np.pad(~floor.free, pad, constant_values=True)
        clearance = np.pad(floor.clearance, pad)[:: site.stride, :: site.stride]
        self._is_open = clearance > self._sweep
        self._inner = min(chassis.width, chassis.length - 2 * abs(chassis.axle)) / 2
        """The radius of the largest circle around the pose that lies within the footprint."""
        self._passable = clearance > max(self._inner - site.spacing, 0)
        self._width = clearance.shape[1]
        self._swept, self._covered = cache(self._swept_cells), cache(self._cells_and_nodes)

    def _number(self, place: str) -> tuple[int, int] | None:
        row, column, heading = self._site.node_of(place)
        row, column = row + self._border, column + self._border
        is_inside = 0 <= row < len(self._passable) and 0 <= column < self._width
        return (
            (row * self._width + column, heading)
            if is_inside and self._passable[row, column]
            else None
        )

    def _swept_cells(self, heading: int, index: int | None) -> NDArray[np.intp]:
        """The cells that a motion, or without one a standing vehicle, may touch, as offsets."""
        site, side = self._site, self._site.grid.resolution
        poses = np.array([(0, 0, HEADINGS[heading])] * 2)
        if index is not None:
            poses = self._motions[heading][index].poses * (site.spacing, site.spacing, 1)
        margin = _MARGIN + 2 * bulge(self._chassis, MOST_TURN) + 0.72 * side
        ground = shapely.union_all(sweeps(self._chassis, poses)).buffer(margin)
        left, bottom, right, top = (math.floor(each / side) for each in ground.bounds)
        rows, columns = np.mgrid[bottom : top + 1, left : right + 1]
        inside = shapely.contains_xy(ground, (columns + 0.5) * side, (rows + 0.5) * side)
        return rows[inside] * self._blocked.shape[1] + columns[inside]

    def _first_cell(self, node: Any) -> Any:
        row, column = divmod(node, self._width)
        return (row * self._blocked.shape[1] + column) * self._site.stride

    def fits_at(self, place: str) -> bool:
        """Return whether the vehicle can stand at a place."""
        if (state := self._number(place)) is None:
            return False
        return not self._blocked.ravel()[
            self._first_cell(state[0]) + self._swept(state[1], None)
        ].any()

    def distances_to(self, destination: str, origins: Sequence[str]) -> list[float]:
        """Return the distance around the obstacles from each origin, ignoring all turning."""
        if (goal := self._number(destination)) is None or not self.fits_at(destination):
            return [math.inf] * len(origins)
        distances = grid_distances(self._passable, goal[0]) * self._site.spacing
        return [
            float(distances[s[0]]) if (s := self._number(each)) else math.inf for each in origins
        ]

    def path(
        self,
        origin: str,
        destination: str,
        avoided: Sequence[BaseGeometry],
        check: Callable[[], None],
    ) -> Array | None:
        """Return the poses of a path that keeps out of some shapes, or `None` if none is found.

        `check` is called now and then, and may raise to end the search.
        """
        if not ((start := self._number(origin)) and (goal := self._number(destination))):
            return None
        blocked, is_open, passable = self._with_obstacles(avoided)
        for node, heading in (start, goal):
            if blocked[self._first_cell(node) + self._swept(heading, None)].any():
                return None
        distances = grid_distances(passable, goal[0])
        if distances[start[0]] == math.inf:
            return None
        table = turning_costs(self._radius, goal[1])
        search = partial(self._search, start, goal, blocked, is_open, check)
        entry = search(self._heuristic(distances, table, goal[0]), _FIRST_EXPANSIONS)
        if entry is None:
            # What takes long is mostly a goal in a tight spot, so this table heeds the obstacles.
            fits, nearby = self._fitting_states(blocked, goal[0]), self._window(distances, goal[0])
            if (tight := parking_costs(self._radius, goal[1], fits, nearby)) is not None:
                most = _DETOUR_EXPANSIONS if avoided else _MOST_EXPANSIONS
                entry = search(self._heuristic(distances, tight, goal[0]), most)
        return entry and self._poses(entry)

    def _search(
        self,
        start: tuple[int, int],
        goal: tuple[int, int],
        blocked: NDArray[np.bool_],
        is_open: NDArray[np.bool_],
        check: Callable[[], None],
        estimate: Callable[[int, int], float],
        most_expansions: int,
    ) -> _Entry | None:
        """A motion is checked against the obstacles only when its turn comes."""
        motions, width, closed = self._motions, self._width, set[int]()

        def expand(entry: _Entry) -> Iterator[_Entry]:
            _, node, heading, cost, _, _ = entry
            for index, motion in enumerate(motions[heading]):
                reached, total = node + motion.rows * width + motion.columns, cost + motion.cost
                is_new = reached * 16 + motion.heading not in closed
                if is_new and (rest := estimate(reached, motion.heading)) < math.inf:
                    yield total + _WEIGHT * rest, reached, motion.heading, total, entry, index

        def is_new_and_clear(entry: _Entry) -> bool:
            _, node, heading, _, parent, index = entry
            if (state := node * 16 + heading) in closed:
                return False
            if parent and not is_open[parent[1]]:
                cells = self._first_cell(parent[1]) + self._swept(parent[2], index)
                if blocked.take(cells).any():
                    return False
            closed.add(state)
            return True

        first: _Entry = (0, *start, 0, None, 0)
        open_list, closed_list = PriorityQueue[_Entry](itemgetter(0)), ClosedList()
        closed_list.selects = is_new_and_clear
        for entry in filter(None, best_first([first], expand, open_list, closed_list)):
            if entry[1:3] == goal:
                return entry
            if len(closed) % 500 == 0:
                check()
                if len(closed) >= most_expansions:
                    break
        return None

    def _with_obstacles(
        self, shapes: Sequence[BaseGeometry]
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_], NDArray[np.bool_]]:
        stride, border = self._site.stride, self._border
        blocked, is_open, passable = (
            self._blocked.copy(),
            self._is_open.copy(),
            self._passable.copy(),
        )
        for (rows, columns), nodes in map(self._covered, shapes):
            if rows.size:
                blocked[rows + border * stride, columns + border * stride] = True
                top, right = (each.max() // stride + 2 * border + 2 for each in (rows, columns))
                is_open[rows.min() // stride : top, columns.min() // stride : right] = False
                passable.ravel()[nodes] = False
        return blocked.ravel(), is_open.ravel(), passable

    def _cells_and_nodes(
        self, shape: BaseGeometry
    ) -> tuple[tuple[NDArray[np.intp], NDArray[np.intp]], NDArray[np.intp]]:
        """The cells that a shape blocks, and the nodes at which no heading avoids it."""
        site = self._site
        near = site.cells_near(shape, max(self._inner - 2 * site.spacing, 0))
        rows, columns = (each // site.stride + self._border for each in near)
        return site.cells_near(shape), np.unique(rows * self._width + columns)

    def _window(self, values: Array, goal: int) -> Array:
        """The values of the nodes around the goal, with infinity for those off the map."""
        row, column = divmod(goal, self._width)
        padded = np.pad(values.reshape(-1, self._width), SPAN, constant_values=math.inf)
        return padded[row : row + 2 * SPAN + 1, column : column + 2 * SPAN + 1]

    def _fitting_states(self, blocked: NDArray[np.bool_], goal: int) -> NDArray[np.bool_]:
        """For the states around the goal, whether the footprint's outline is clear."""
        nodes = self._window(np.arange(self._passable.size, dtype=float), goal)
        fits = np.zeros((*nodes.shape, 16), bool)
        is_tried = nodes < math.inf
        is_tried[is_tried] = self._passable.ravel()[nodes[is_tried].astype(np.intp)]
        cells = self._first_cell(nodes[is_tried].astype(np.intp))
        for heading in range(16):
            offsets = self._swept(heading, None)
            outline = offsets[
                (np.diff(offsets, prepend=0) != 1) | (np.diff(offsets, append=0) != 1)
            ]
            spread = outline[:: max(len(outline) // _OUTLINE_CELLS, 1) | 1]
            fits[is_tried, heading] = ~blocked.take(cells[:, None] + spread).any(axis=1)
        return fits

    def _heuristic(
        self, distances: Array, table: NDArray[np.float32], goal: int
    ) -> Callable[[int, int], float]:
        """The distance around the obstacles, plus what the table says that turning adds."""
        least = table.min(axis=2)
        # A far state takes the value where its line to the goal enters the table, if that is free.
        rim = np.concatenate([least[0], least[-1], least[:, 0], least[:, -1]])
        limit = rim.min() + 2 * self._radius + 5
        distance, near, far = distances.item, table.item, np.minimum(least, limit).item
        downhill, aligning = (
            descents(distances.reshape(-1, self._width)).item,
            aligning_costs(self._radius),
        )
        width, (goal_row, goal_column) = self._width, divmod(goal, self._width)

        def estimate(node: int, heading: int) -> float:
            row, column = divmod(node, width)
            row, column = row - goal_row, column - goal_column
            if (away := max(abs(row), abs(column))) <= SPAN:
                return distance(node) + near(row + SPAN, column + SPAN, heading)
            ending = far(row * SPAN // away + SPAN, column * SPAN // away + SPAN)
            return distance(node) + ending + aligning[downhill(node) - heading]

        return estimate

    def _poses(self, entry: _Entry) -> Array:
        """The poses that led to an entry, in the map's frame, with headings that never jump."""
        site, pieces = self._site, list[Array]()
        while parent := entry[4]:
            motion = self._motions[parent[2]][entry[5]]
            row, column = divmod(parent[1], self._width)
            pieces.append(motion.poses[1:] + np.array([column, row, 0]))
            entry = parent
        row, column = divmod(entry[1], self._width)
        poses = np.vstack([(column, row, HEADINGS[entry[2]]), *reversed(pieces)])
        points = site.grid.to_world((poses[:, 1::-1] - self._border) * site.stride)
        return np.column_stack([points, np.unwrap(poses[:, 2]) + site.grid.origin[2]])
