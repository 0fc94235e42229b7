"""Spots that leave the most room for others: in a region's corners, and against neighbours.

The rule is bottom-left fill (Baker, Coffman and Rivest, 1980), on the boxes around the bodies.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from .bodies import Body
from .faces import Tilt
from .regions import Region
from .resting import foot, half_sides, pose_on
from .scene import Pose
from .transforms import Array, moved

QUARTER = math.pi / 2
_GAP, _LEAST_GAP = 0.005, 0.0012
"""Bodies keep the first from edges and from each other, or down to the second to fit one more."""
_MOST_SPOTS = 400

Neighbour = Callable[[Pose], tuple[Body, Pose] | None]
"""Gives a body that is in the way at a pose, with its own pose."""


class Row(NamedTuple):
    """How many bodies of one `side` fit along an edge, and the `gap` around each."""

    side: float
    most: int
    gap: float

    @classmethod
    def of(cls, side: float, room: float) -> Row:
        """Return the fullest row in so much room."""
        most = math.floor((room + _LEAST_GAP + 1e-9) / (side + _LEAST_GAP))
        return cls(side, most, min((room - most * side) / (most + 1), _GAP))

    @property
    def step(self) -> float:
        """The gap between two neighbours."""
        return max(self.gap, _LEAST_GAP)

    @property
    def edge(self) -> float:
        """The gap to the region's edge."""
        return max(self.gap - (self.step - self.gap) * (self.most - 1) / 2, 0)


class Packing:
    """Packs one body into a region, from the corner nearest to a point.

    Positions are those of the corner of the body's box, measured from that corner of the region.
    `finger_room` is how far from a body's middle the open hand may reach.
    """

    def __init__(
        self, body: Body, region: Region, tilt: Tilt, towards: Sequence[float], finger_room: float
    ) -> None:
        self._body, self._region, self._tilt, self._finger_room = body, region, tilt, finger_room
        self._signs = np.where(np.array(region.local(*towards[:2])) > 0, -1, 1)
        self._room = (2 * region.half).tolist()
        base = region.pose[3]
        self._yaws = [base, base + QUARTER] if region.yaw is None else [region.yaw]
        if self._rows(self._yaws[0]) == self._rows(self._yaws[-1]):
            del self._yaws[1:]
        self._yaws.sort(key=lambda yaw: -math.prod(row.most for row in self._rows(yaw)))

    def _sides(self, body: Body, yaw: float, tilt: Tilt) -> list[float]:
        return [round(2 * half, 9) for half in half_sides(body, yaw - self._region.pose[3], tilt)]

    def _rows(self, yaw: float) -> list[Row]:
        return list(map(Row.of, self._sides(self._body, yaw, self._tilt), self._room))

    def _pose(self, corner: Sequence[float], yaw: float) -> Pose:
        middle = corner + np.array(self._sides(self._body, yaw, self._tilt)) / 2
        point = moved(self._region.frame, [*(middle - self._region.half) * self._signs, 0])
        return pose_on(self._body, point.tolist(), yaw, self._tilt)

    def _far_corner(self, other: Body, pose: Pose) -> Array:
        middle = np.array(self._region.local(*foot(other, pose)[:2])) * self._signs
        return middle + self._region.half + np.array(self._sides(other, pose[3], pose[4:])) / 2

    def beside(self, neighbour: Neighbour) -> Iterator[Pose]:
        """The spots at which no neighbour is in the way, and last the other three corners."""
        for yaw in self._yaws:
            rows = across, along = self._rows(yaw)
            last = [room - row.side - row.edge for room, row in zip(self._room, rows, strict=True)]
            pending, seen = [(along.edge, across.edge)], set[tuple[float, float]]()
            corners = list(product((along.edge, last[1]), (across.edge, last[0])))[1:]
            while (pending or corners) and len(seen) < _MOST_SPOTS and across.most and along.most:
                v, u = heapq.heappop(pending) if pending else corners.pop(0)
                key = round(v, 4), round(u, 4)
                if (
                    key in seen
                    or u > last[0] + across.edge + 1e-6
                    or v > last[1] + along.edge + 1e-6
                ):
                    continue
                seen.add(key)
                if (found := neighbour(pose := self._pose((u, v), yaw))) is None:
                    yield pose
                    continue
                far = self._far_corner(*found).tolist()
                for gap_u, gap_v in zip(*map(self._gaps, rows), strict=True):
                    right, up = round(far[0] + gap_u, 6), round(far[1] + gap_v, 6)
                    for spot in ((v, right), (up, u), (up, across.edge)):
                        heapq.heappush(pending, spot)

    def _gaps(self, row: Row) -> tuple[float, float]:
        """The gap to a neighbour: the least, and one that the fingers fit into."""
        return row.step, max(self._finger_room - row.side / 2, row.step)

    def reserved(self, bodies: Sequence[Body]) -> Iterator[Pose]:
        """Spots for a sampler that cannot see where the other bodies are.

        The first is this body's own when all the bodies are laid out in rows, so that their first
        draws fit together. Then come the cells of the fullest grid.
        """
        yaw = self._yaws[0]
        rows = self._rows(yaw)
        if not all(row.most for row in rows):
            return
        corners, fit = self._in_rows(bodies, yaw, roomy=True)
        own = (corners if fit else self._in_rows(bodies, yaw, roomy=False)[0])[self._body]
        yield self._pose(own, yaw)
        us, vs = ([r.edge + i * (r.side + r.step) for i in range(r.most)] for r in rows)
        cells = (cell for cell in product(vs, us) if math.dist(cell[::-1], own) > 1e-6)
        yield from (self._pose((u, v), yaw) for v, u in cells)

    def _in_rows(
        self, bodies: Sequence[Body], yaw: float, *, roomy: bool
    ) -> tuple[dict[Body, tuple[float, float]], bool]:
        """Each body's corner, the deepest first, and whether they fit without starting over."""
        sides = {b: self._sides(b, yaw, self._tilt if b is self._body else ()) for b in bodies}
        rows = {body: list(map(Row.of, each, self._room)) for body, each in sides.items()}
        corners, fit = dict[Body, tuple[float, float]](), True
        u = v = top = None
        for body in sorted(bodies, key=lambda body: -sides[body][1]):
            across, along = rows[body]
            if not (across.most and along.most):
                continue
            if u is None or u + across.side > self._room[0] + 1e-6:
                u, v = across.edge, top
            if v is None or v + along.side > self._room[1] + 1e-6:
                u, v, top, fit = across.edge, along.edge, None, v is None and fit
            corners[body] = u, v
            u += across.side + self._gaps(across)[roomy]
            top = max(top or 0, v + along.side + self._gaps(along)[roomy])
        return corners, fit
