"""Decides where a robot fits, from the floor's cells that it would cover and the space above."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from .descriptors import WINDOW, Floats
from .geometry import Point
from .matching import Matcher

CELL = 0.05
"""The side of a cell of the floor, in metres. Cell (i, j) is centred on (i, j) times this."""
Cell = tuple[int, int]
_Line = tuple[float, float, float, float]
"""From (x, y), by (dx, dy)."""

_PATCH = np.array([(x / 100, y / 100, 0) for x in range(-2, 3) for y in range(-2, 3)])
_CORNERS_AND_CENTRE = [0, 4, 12, 20, 24]
_PATCH_STEP = 0.01
_CONFIRMED_SHARE = 0.75
_NEAR_MISS = 2.5
_LEAST_PARALLAX = 2.0
"""A point with fewer pixels of disparity than this over the floor behind it looks like floor."""
_PARALLAX_STEP = 1.0
_MOST_LEVELS = 200


class Finding(Enum):
    """What the images show of a cell. The value completes a sentence on its place."""

    FREE = "is free"
    UNSEEN = "is out of the cameras' view"
    NO_FLOOR = "shows no floor"
    NO_ROOM = "may have something above it"


@dataclass(frozen=True)
class Settings:
    """A robot's size in metres, and what counts as evidence.

    The floor within `clear` of the viewpoint is taken to be free. Floor is confirmed at a cost up
    to `match`, and empty space at one from `mismatch`. A `convex` world has no overhangs.
    """

    radius: float = 0.15
    height: float = 0.3
    clear: float = 0.0
    convex: bool = False
    match: float = 0.15
    mismatch: float = 0.12


class FreeSpace:
    """Answers from one pair of images, in the frame of the robot that took them.

    `findings` has the cells that have been tested so far.
    """

    def __init__(self, matcher: Matcher, settings: Settings) -> None:
        self.matcher, self.settings = matcher, settings
        self.findings: dict[Cell, Finding] = {}
        self._partial_floors: dict[Cell, NDArray[np.bool_]] = {}
        self._has_room: dict[Cell, bool] = {}
        self._reach = settings.radius + CELL / math.sqrt(2)
        self._given = max(settings.clear, self._reach)

    @property
    def is_blind_at_start(self) -> bool:
        """Whether all cells so far tested just beyond those taken to be free are out of view."""
        rim = (c for c in self.findings if 1e-9 < math.hypot(*c) * CELL - self._given <= CELL)
        return {self.findings[cell] for cell in rim} == {Finding.UNSEEN}

    def obstacle(self, start: Point, end: Point) -> tuple[Cell, Finding] | None:
        """Return a cell that stops the robot on a straight line, or `None` if all are free.

        Which cell it is may depend on what was asked before, but whether there is one does not.
        """
        pieces = max(1, math.ceil(math.dist(start, end) / (4 * CELL)))
        dx, dy = (end[0] - start[0]) / pieces, (end[1] - start[1]) / pieces
        for piece in range(pieces):
            line = start[0] + piece * dx, start[1] + piece * dy, dx, dy
            cells = self._cells_under(*line)
            while not (found := self._first_blocked(cells, line)):
                if not (cells := [cell for cell in cells if cell not in self.findings]):
                    break
                self.examine(cells, until_blocked=True)
            if found:
                return found
        return None

    def _first_blocked(self, cells: list[Cell], line: _Line) -> tuple[Cell, Finding] | None:
        free, findings = Finding.FREE, self.findings
        others = (cell for cell in cells if findings.get(cell, free) is not free)
        return next(((c, findings[c]) for c in others if not self._skirts(c, line)), None)

    def _skirts(self, cell: Cell, line: _Line) -> bool:
        """Whether the robot may cross a cell whose floor is partly hidden.

        Half of the points under the robot must be floor. The rest of the cell may be the foot of
        an obstacle, so it must have room above its corners too.
        """
        if (is_floor := self._partial_floors.get(cell)) is None:
            return False
        points = _PATCH + np.array((*cell, 0)) * CELL
        gaps = _distances(points[:, 0], points[:, 1], line) - self.settings.radius
        under = is_floor[gaps <= _PATCH_STEP / 2]
        if 2 * under.sum() < len(under):
            return False
        if cell not in self._has_room:
            self._has_room[cell] = set(self._columns(points[_CORNERS_AND_CENTRE])) == {Finding.FREE}
        return self._has_room[cell]

    def _cells_under(self, x: float, y: float, dx: float, dy: float) -> list[Cell]:
        """All cells that the robot may touch, on its way from (x, y) by (dx, dy)."""
        reach = self._reach
        i, j = (
            np.arange(math.ceil((min(a, b) - reach) / CELL), (max(a, b) + reach) // CELL + 1)
            for a, b in ((x, x + dx), (y, y + dy))
        )
        a, b = np.nonzero(_distances(i[:, None] * CELL, j * CELL, (x, y, dx, dy)) <= reach)
        return list(zip((a + int(i[0])).tolist(), (b + int(j[0])).tolist(), strict=True))

    def examine(self, cells: list[Cell], *, until_blocked: bool = False) -> None:
        """Enter cells in `findings`. With `until_blocked`, a missing floor spares the columns."""
        findings, settings = self.findings, self.settings
        if not (cells := [cell for cell in cells if cell not in findings]):
            return
        centres = np.array([(i * CELL, j * CELL, 0) for i, j in cells])
        is_given = np.hypot(centres[:, 0], centres[:, 1]) <= self._given
        findings |= {cells[index]: Finding.FREE for index in np.flatnonzero(is_given)}
        asked = np.flatnonzero(~is_given)
        costs = self.matcher.floor_costs(points := centres[asked, None] + _PATCH)
        is_floor = costs <= settings.match
        is_near_miss = ~is_floor & (costs <= _NEAR_MISS * settings.match)
        is_near_miss &= (is_floor.mean(axis=1) <= _CONFIRMED_SHARE)[:, None]
        if is_near_miss.any():
            is_floor[is_near_miss] = self.matcher.shades_fit_floor(points[is_near_miss])
        has_floor = is_floor.mean(axis=1) > _CONFIRMED_SHARE
        for row in np.flatnonzero(~has_floor):
            cell, is_unseen = cells[asked[row]], np.isnan(costs[row]).any()
            findings[cell] = Finding.UNSEEN if is_unseen else Finding.NO_FLOOR
            if not is_unseen and is_floor[row].any():
                self._partial_floors[cell] = is_floor[row]
        asked = asked[has_floor]
        if len(asked) and (has_floor.all() or not until_blocked):
            for index, finding in zip(asked, self._columns(centres[asked]), strict=True):
                findings[cells[index]] = finding

    def _columns(self, feet: Floats) -> list[Finding]:
        """Each column is sampled from its top down, as finely as the disparities can tell."""
        camera, height = self.matcher.camera, self.settings.height
        tops = feet + np.array((0, 0, height))
        disparities = camera.project(tops)[2] + camera.offset
        parallax = np.maximum(disparities, 1e-9) * height / camera.position[2]
        shares = np.maximum(np.minimum(_PARALLAX_STEP / parallax, CELL / height), 1 / _MOST_LEVELS)
        levels = 1 - shares[:, None] * np.arange(math.ceil(1 / shares.min()))
        is_asked = levels * parallax[:, None] >= _LEAST_PARALLAX
        is_resolved = is_asked[:, 0].copy()
        if self.settings.convex:
            # An obstacle's foot matches as floor does, so the lowest point is still tested.
            is_asked[:, :-1] &= ~is_asked[:, 1:]
        points = np.repeat(feet[:, None], levels.shape[1], axis=1)
        points[..., 2] = levels * height
        points, owners = points[is_asked], np.nonzero(is_asked)[0]
        costs = self.matcher.costs(points)
        is_doubtful = costs < self.settings.mismatch
        # A window set aside could miss an obstacle's side, so the lower half does without it.
        for aside, lowest in ((0, 0), (-(WINDOW // 2), height / 2), (WINDOW // 2, height / 2)):
            if (again := is_doubtful & (points[:, 2] >= lowest)).any():
                is_doubtful[again] = ~self.matcher.sees_past(points[again], aside=aside)
        findings = [Finding.FREE if each else Finding.UNSEEN for each in is_resolved]
        for finding, marks in ((Finding.UNSEEN, np.isnan(costs)), (Finding.NO_ROOM, is_doubtful)):
            for index in owners[marks].tolist():
                findings[index] = finding
        return findings


def _distances(xs: Floats, ys: Floats, line: _Line) -> Floats:
    """Return how far each point is from the line."""
    x, y, dx, dy = line
    px, py = xs - x, ys - y
    along = np.minimum(np.maximum((px * dx + py * dy) / (dx * dx + dy * dy or 1), 0), 1)
    return np.hypot(px - along * dx, py - along * dy)
