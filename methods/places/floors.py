"""Generates office floors whose rooms are labelled, to train and to score the network on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..maps.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap

CATEGORIES = ("corridor", "doorway", "small-office", "large-office")
OTHER_ROOMS = ("meeting-room", "store", "washroom")
"""The kinds of room that the network is not trained on, and should find novel."""

_RESOLUTION = 0.05
_WIDTHS = {
    "small-office": (2.4, 3.6),
    "large-office": (5.0, 8.0),
    "meeting-room": (5.0, 8.0),
    "store": (5.0, 8.0),
    "washroom": (3.6, 5.0),
}


class LabelledMap(NamedTuple):
    """A map, and for each of its cells a number in `categories`, or -1 if it has no label."""

    grid: OccupancyMap
    labels: NDArray[np.int8]
    categories: Sequence[str]


def generate_floor(
    rng: np.random.Generator,
    length: float = 40,
    depth: float = 14,
    rooms: Sequence[str] = ("small-office", "small-office", "large-office"),
) -> LabelledMap:
    """Return a floor of so many metres, with furnished `rooms` along both sides of its corridors.

    A deep floor has several corridors, which two more join at their ends.
    """
    floor, wings = _Floor(rng, length, depth), max(int(depth // 13), 1)
    end = 2.5 if wings > 1 else 0.3
    for wing in range(wings):
        low, high = wing * depth / wings + 0.2, (wing + 1) * depth / wings - 0.2
        middle, half = (low + high) / 2, rng.triangular(0.7, 0.8, 1.9)
        floor.paint(0.3, middle - half, length - 0.3, middle + half, FREE, "corridor")
        for front, back in ((middle + half, high), (middle - half, low)):
            left = end
            while True:
                kind = rooms[int(rng.integers(len(rooms)))]
                if (right := left + rng.uniform(*_WIDTHS[kind])) > length - end:
                    break
                if rng.random() < 0.8:  # Other doors are shut.
                    floor.add_room(kind, left, right, front, back)
                left = right + rng.uniform(0.1, 0.25)
    for left in (0.3, length - 2.3) if wings > 1 else ():
        floor.paint(left, 0.3, left + 2, depth - 0.3, FREE, "corridor")
    return floor.as_mapped()


class _Floor:
    def __init__(self, rng: np.random.Generator, length: float, depth: float) -> None:
        shape = round(depth / _RESOLUTION), round(length / _RESOLUTION)
        self._rng, self._cells = rng, np.full(shape, OCCUPIED, np.int8)
        self._labels = np.full(shape, -1, np.int8)

    def paint(
        self, x: float, y: float, to_x: float, to_y: float, value: int | None, label: str = ""
    ) -> None:
        box = tuple(
            slice(*sorted(max(round(end / _RESOLUTION), 0) for end in ends))
            for ends in ((y, to_y), (x, to_x))
        )
        if value is not None:
            self._cells[box] = value
        if label:
            self._labels[box] = (CATEGORIES + OTHER_ROOMS).index(label)

    def add_room(self, kind: str, left: float, right: float, front: float, back: float) -> None:
        """The room lies between the corridor's side, `front`, and at most `back`."""
        uniform, inwards = self._rng.uniform, np.sign(back - front)
        wall, most = uniform(0.1, 0.25), abs(back - front)
        deep = min(uniform(3, 4.5) if kind == "small-office" else uniform(4.8, 6), most - wall)
        wide = right - left

        def paint(
            x: float, y: float, dx: float, dy: float, value: int | None, label: str = ""
        ) -> None:
            near = front + inwards * (wall + y)
            self.paint(left + x, near, left + x + dx, near + inwards * dy, value, label)

        paint(0, 0, wide, deep, FREE, kind)
        for x, y, dx, dy in self._furniture(kind, wide, deep):
            paint(x, y, dx, dy, OCCUPIED)
        door = uniform(0.8, 1.1)
        side = uniform(0.15, wide - door - 0.15)
        paint(side, -wall - 0.05, door, wall + 0.9, FREE)
        paint(side, -wall - 0.15, door, wall + 0.3, None, "doorway")

    def _furniture(self, kind: str, wide: float, deep: float) -> list[tuple[float, ...]]:
        """Boxes (x, y, width, depth), from the room's left corner at the corridor."""
        uniform = self._rng.uniform
        if kind == "store":
            step = uniform(1.3, 1.7)
            return [(x, 1.1, 0.5, deep - 2) for x in np.arange(0.9, wide - 1.2, step)]
        if kind == "washroom":
            stalls = [(x, deep - 1.6, 0.06, 1.6) for x in np.arange(0.95, wide - 0.5, 0.95)]
            return [*stalls, (0, 1.5, wide - 1.1, 0.1)]
        if kind == "meeting-room":
            xs, ys = np.arange(1.2, wide - 1, 0.6), np.arange(1.3, deep - 1, 1.1)
            return [(x + uniform(0, 0.1), y + uniform(0, 0.1), 0.1, 0.1) for x in xs for y in ys]
        boxes = []
        for _ in range(self._rng.integers(1, 4) if kind == "small-office" else 5):
            long, short = uniform(0.6, 1.6), uniform(0.35, 0.75)
            along_back = (uniform(0, wide - long), deep - short, long, short)
            x = self._rng.integers(2) * (wide - short)
            along_side = (x, uniform(1, deep - long), short, long)
            boxes.append(along_back if uniform() < 0.4 else along_side)
        for _ in range(self._rng.integers(0, 3)):
            size = uniform(0.08, 0.3)
            boxes.append((uniform(0.3, wide - 0.6), uniform(1.5, deep - 0.4), size, size))
        return boxes

    def as_mapped(self) -> LabelledMap:
        """As a laser would map it: surfaces are ragged, and what is behind them is unknown."""
        blocked = self._cells != FREE
        ragged = self._rng.integers(0, 8, blocked.shape, np.uint8) == 0
        blocked |= ndimage.binary_dilation(blocked) & ragged
        cells = np.where(blocked, np.int8(OCCUPIED), np.int8(FREE))
        inner = ndimage.binary_erosion(blocked, np.ones((5, 5)), border_value=1)
        cells[np.asarray(inner, bool)] = UNKNOWN
        return LabelledMap(OccupancyMap(cells, _RESOLUTION), self._labels, CATEGORIES + OTHER_ROOMS)
