"""Finds grasps on any shape: antipodal ones for fingers, and flat patches for suction.

Candidates are sorted into directions, and each direction keeps those nearest to the centre of mass
at which the hand is clear of the body. The result depends on the body and the hand alone.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import islice, pairwise, product

import numpy as np

from . import kernel
from .bodies import Body
from .contacts import FRICTION_CONE, PLAY, hold_fault, pads_on, pinch
from .hand import PAD_SLACK
from .models.surfaces import Surface
from .robots import Robot
from .transforms import Array, Grasp, from_pose, inverse, rounded, to_frame

Hold = tuple[Array, float]
"""A frame of the tool, and the width between the fingers there."""

_SAMPLES = 1000
_DEPTHS = (0.03, 0.025, 0.02, 0.016, 0.012)
"""How far into the body a central grasp tries to go."""
_BEYOND = (-0.003, -0.006)
"""On a flat body, the widest place may lie a little beyond the centre."""
_SHALLOW = (0.005, 0.009, 0.013)
"""A flat body is also taken this little deep, so that the fingers clear what it lies on."""
_ASIDE = 0.55
"""Central grasps are also taken this part of the way from the centre to each end."""
_MOST_TRIED = 80
_CELL = 0.008
"""Of the points in one cube of this side, only one is tried."""
_PATCHES = 5
"""Suction is offered at so many places from each direction."""
_APART = 0.03
_ROOM = 0.0013
_FRONT = 0.08
"""Without a handle, a drawer or a door is taken within this distance of its front."""
_LEAN = 0.4
"""A hand at a handle may lean by this angle, which is within the cone of friction."""
_DIRECTIONS = np.array([d for d in product((1, 0, -1), repeat=3) if 0 < np.abs(d).sum() < 3], float)
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)


def _cross(a: Array, b: Array) -> Array:
    """NumPy's own takes twenty times as long for one pair."""
    (x, y, z), (u, v, w) = a.tolist(), b.tolist()
    return np.array([y * w - z * v, z * u - x * w, x * v - y * u])


def tool_frame(position: Array, pointing: Array, closing: Array) -> Array:
    """The frame of a tool that points along z and closes along y."""
    frame = np.eye(4)
    frame[:3] = np.transpose([_cross(closing, pointing), closing, pointing, position])
    return frame


def as_grasp(frame: Array, *width: float) -> Grasp:
    """A frame as a plan gives it."""
    return (*map(rounded, to_frame(frame)), *width)


def _straightened(normals: Array) -> Array:
    """Normals that are nearly level or along an axis are made so, since scans are rough."""
    normals = normals * np.where(np.abs(normals) < (0.07, 0.07, 0.33), 0, 1)
    normals[np.abs(normals[:, 2]) > 0.98, :2] = 0
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _fan(axis: Array, count: int, level: Array) -> list[Array]:
    """Directions at right angles to an axis, evenly around it. The first is the most downward.

    The rows of `level` are the axes of a frame whose z is up.
    """
    first = level[0] if abs(axis @ level[2]) > 0.9 else -level[2]
    first = first - axis * (axis @ first)
    first /= math.hypot(*first)
    second, angles = _cross(axis, first), (math.tau * i / count for i in range(count))
    return [math.cos(angle) * first + math.sin(angle) * second for angle in angles]


class GraspSampler:
    """The search for the grasps of one body by one robot."""

    def __init__(self, body: Body, robot: Robot) -> None:
        self._body, self._gripper, self._surface = body, robot.gripper, body.surface
        self._hand = cache(lambda width: robot.hand.placements(np.eye(4), width))
        self._level = from_pose((0, 0, 0, 0, *body.spec.pose[4:]))[:3, :3]
        """The turn from the body's frame to one that is level when it lies as the scene has it."""
        self._fan = partial(_fan, level=self._level)
        self._aim, self._center = body.surface, body.center_of_mass
        if body.joint and body.joint.handle:
            self._aim, self._center = body.joint.handle.surface, body.joint.handle.center
        elif body.joint:
            outwards = body.joint.opening_direction(body.center)
            heights = (body.surface.triangles - body.center) @ outwards
            self._aim = Surface(
                body.surface.triangles[
                    heights.min(1) >= min(heights.max() - _FRONT, heights.min(1).max())
                ]
            )
            self._center = body.center + outwards * heights.max()

    def grasps(self) -> list[Grasp]:
        """Those that point along the body's axes come first, and then the nearest to its centre."""
        if not len(self._aim.triangles):
            return []
        points, normals = self._aim.samples(_SAMPLES if self._body.spec.file else _SAMPLES // 10)
        normals = _straightened(normals @ self._level.T) @ self._level
        search = self._by_suction if self._gripper.suction else self._by_fingers
        found = list(dict.fromkeys(search(points, normals)))

        def rank(grasp: Grasp) -> tuple[bool, float]:
            i, j, k, w = grasp[1]
            pointing = 2 * (i * k + j * w), 2 * (j * k - i * w), 1 - 2 * (i * i + j * j)
            return np.abs(self._level @ pointing).max() < 0.99, round(
                math.dist(grasp[0], self._center), 4
            )

        return sorted(found, key=rank)

    def _is_clear(self, frame: Array, width: float | None) -> bool:
        """Whether the hand is clear of the body, open or else all but closed to a width."""
        body = [kernel.Placement(self._body.geometry.shape, inverse(frame))]
        if width is None:
            return not kernel.nearest(self._hand(None), body, _ROOM)
        return not kernel.nearest(self._hand(width + 2 * PAD_SLACK), body, 0)

    def _held(self, frame: Array) -> Hold | None:
        """The frame midway between the pads' contacts with its width, if the hand holds there."""
        if not self._is_clear(frame, None):
            return None
        if self._gripper.suction:
            return None if hold_fault(self._surface, frame, self._gripper) else (frame, 0.0)
        pads = pads_on(self._surface, frame, self._gripper.opening)
        if pads is None or pads.fault:
            return None
        width, shift = max(round(pads.high - pads.low, 3), 0.001), (pads.low + pads.high) / 2
        if abs(shift) > 2e-4:
            frame = frame @ from_pose((0, shift, 0, 0))
            if not self._is_clear(frame, None) or hold_fault(self._surface, frame, self._gripper):
                return None
        return (frame, width) if self._is_clear(frame, width) else None

    def _by_fingers(self, points: Array, normals: Array) -> Iterator[Grasp]:
        directions, closings = _DIRECTIONS @ self._level, list[Array]()
        # A line has no sense, so opposite normals fall together.
        nearest = (normals @ directions.T).argmax(1)
        is_opposite = nearest >= len(_DIRECTIONS) // 2
        lines = np.where(is_opposite, len(_DIRECTIONS) - 1 - nearest, nearest)
        normals = np.where(is_opposite[:, None], -normals, normals)
        for line in np.unique(lines):
            own = lines == line
            (usual, _), *_ = Counter(map(tuple, normals[own].round(6).tolist())).most_common(1)
            if (normals[own] @ directions[line]).max() > 0.998:
                usual = normals[own][(normals[own] @ directions[line]).argmax()]
            closings.append(np.array(usual) / math.hypot(*usual))
            chosen = list(self._central(closings[-1]))
            if self._body.spec.file:
                chosen += self._local(points[own], normals[own], chosen)
            yield from self._both_ways(chosen)
            if self._body.joint:
                yield from self._both_ways(self._leaning(chosen))
        narrowest = self._narrowest()
        if all(abs(narrowest @ closing) < 0.99 for closing in closings):
            yield from self._both_ways(self._central(narrowest))

    def _leaning(self, holds: Iterable[Hold]) -> Iterator[Hold]:
        """The holds with the hand leant towards either finger, which clears the next drawer.

        A loose body would turn between the pads, but a handle cannot.
        """
        for (frame, _), roll in product(holds, (_LEAN, -_LEAN)):
            turns = (from_pose((0, 0, -back, 0, 0, roll)) for back in (0, 0.004, 0.008))
            yield from islice(filter(None, (self._held(frame @ turn) for turn in turns)), 1)

    def _narrowest(self) -> Array:
        """The level direction across which the body is narrowest, which no face need have."""
        directions = np.array(self._fan(self._level[2], 72)[:36])
        return directions[np.ptp(self._aim.points @ directions.T, axis=0).round(5).argmin()]

    def _both_ways(self, holds: Iterable[Hold]) -> Iterator[Grasp]:
        """Each hold, and the same with the hand turned half round."""
        for frame, width in holds:
            yield as_grasp(frame, width)
            turned = frame * (-1, -1, 1, 1)
            if self._is_clear(turned, None) and self._is_clear(turned, width):
                yield as_grasp(turned, width)

    def _middles(self, origins: Array, closings: Array) -> list[list[Array]]:
        """For each line, the middles of the antipodal pairs of contacts near its origin."""
        found: list[list[Array]] = []
        opening, lines = self._gripper.opening, self._surface.crossings(origins, closings)
        for origin, closing, crossed in zip(origins, closings, lines, strict=True):
            distances = sorted(
                {round(d, 6) for d in crossed.distances.tolist() if abs(d) < opening}
            )
            shifts: dict[float, None] = {}
            # The fingers start around the line's origin, or around two crossings in a row.
            starts = [0, *((a + b) / 2 for a, b in pairwise(distances))]
            for rough in filter(
                None, (pinch(crossed, s, opening) for s in sorted(starts, key=abs)[:4])
            ):
                low, high, cosine = rough
                is_antipodal = cosine >= FRICTION_CONE and 1e-4 < high - low <= opening - PLAY
                if is_antipodal and pinch(crossed, (low + high) / 2, opening) == rough:
                    shifts[(low + high) / 2] = None
            found.append([origin + closing * shift for shift in shifts])
        return found

    def _first_held(self, origins: Array, pointing: Array, closing: Array) -> Iterator[Hold]:
        """The first hold on the lines through some points, if there is one."""
        rows = self._middles(origins, np.tile(closing, (len(origins), 1)))
        frames = (tool_frame(middle, pointing, closing) for row in rows for middle in row)
        return islice(filter(None, map(self._held, frames)), 1)

    def _central(self, closing: Array) -> Iterator[Hold]:
        """From each direction, the deepest grasp towards the centre, and one to each side."""
        offsets = self._aim.points - self._center
        for index, pointing in enumerate(self._fan(closing, 8)):
            across, is_square = _cross(closing, pointing), index % 2 == 0
            front, sides = float((offsets @ -pointing).max()), offsets @ across
            ends = [end for end in (sides.max(), sides.min()) if abs(end) > _APART and is_square]
            for end in (0, *ends):
                middle = self._center + _ASIDE * end * across
                # A slanting ray enters a long body well behind its foremost point.
                entry = -self._aim.crossings(middle[None], pointing[None])[0].distances[:1]
                starts = [front, *entry[entry < front - _DEPTHS[-1]]]
                backs = {max(start - depth, 0): None for start in starts for depth in _DEPTHS}
                backs |= dict.fromkeys(_BEYOND if 0 in backs else ())
                yield from self._first_held(
                    middle - np.outer(list(backs), pointing), pointing, closing
                )
            backs = [front - depth for depth in _SHALLOW if depth + 0.001 < front < _DEPTHS[0]]
            if is_square and backs:
                yield from self._first_held(
                    self._center - np.outer(backs, pointing), pointing, closing
                )

    def _local(self, points: Array, closings: Array, central: list[Hold]) -> list[Hold]:
        """From each direction, up to two grasps at points of the surface, such as on a rim."""
        rows = zip(self._middles(points, closings), closings, strict=True)
        cells = {tuple(row[0] // _CELL): (row[0], closing) for row, closing in rows if row}
        pinches = [(middle, self._fan(closing, 8), closing) for middle, closing in cells.values()]
        pinches.sort(key=lambda each: math.dist(each[0], self._center))
        found: list[Hold] = []
        for index in range(8) if pinches else ():
            pointing = pinches[0][1][index]
            taken = [frame[:3, 3] for frame, _ in central if frame[:3, 2] @ pointing > 0.93]
            found += self._spread((tool_frame(p, fan[index], c) for p, fan, c in pinches), taken)
        return found

    def _spread(self, frames: Iterable[Array], taken: list[Array], most: int = 2) -> Iterator[Hold]:
        """The first holds that lie apart, until `most` places are taken."""
        apart = (f for f in frames if all(math.dist(f[:3, 3], place) > _APART for place in taken))
        for frame in islice(apart, _MOST_TRIED):
            if len(taken) >= most:
                return
            if hold := self._held(frame):
                taken.append(frame[:3, 3])
                yield hold

    def _by_suction(self, points: Array, normals: Array) -> Iterator[Grasp]:
        # The triangles may face either way, so each point is tried from both sides.
        inwards, points = np.vstack([normals, -normals]), np.vstack([points, points])
        distinct = np.array(list(dict.fromkeys(map(tuple, inwards.round(6).tolist())))[:32])
        through = np.vstack(
            [_DIRECTIONS @ self._level, distinct / np.linalg.norm(distinct, axis=1)[:, None]]
        )
        lines = self._aim.crossings(np.tile(self._center, (len(through), 1)), through)
        candidates = [
            (self._center + pointing * crossed.distances[0], pointing)
            for pointing, crossed in zip(through, lines, strict=True)
            if len(crossed.distances) and crossed.cosines[0] > 0.995
        ]
        outer = ((points - self._center) * inwards).sum(1) <= 1e-6
        order = np.lexsort((np.linalg.norm(points - self._center, axis=1), ~outer))
        groups = defaultdict[int, list[tuple[Array, Array]]](list)
        for point, pointing in (*candidates, *zip(points[order], inwards[order], strict=True)):
            groups[int((_DIRECTIONS @ self._level @ pointing).argmax())].append((point, pointing))
        for group in groups.values():
            frames = (tool_frame(p, d, self._fan(d, 1)[0]) for p, d in group)
            for frame, _ in self._spread(frames, [], _PATCHES):
                for closing in self._fan(frame[:3, 2], 4):
                    if self._held(turned := tool_frame(frame[:3, 3], frame[:3, 2], closing)):
                        yield as_grasp(turned, 0.0)
