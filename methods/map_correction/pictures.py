"""Draws a map with its conflicts, the drive and the corrections, on axes in metres."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..maps.occupancy import UNKNOWN
from .mapping import ScanMap
from .objective import Relation
from .poses import Floats, to_world

_LONGEST_SIDE, _MARGIN, _LEAST_WIDTH = 900, 40, 420
_COLORS = {
    "unknown": (205, 208, 208),
    "free": (255, 255, 255),
    "wall": (30, 30, 35),
    "outvoted": (255, 175, 175),
    "conflict": (205, 20, 20),
    "drive": (120, 170, 225),
    "earlier": (0, 140, 80),
    "later": (235, 135, 0),
}
_INK = {name: index for index, name in enumerate(_COLORS)}


def extent_of(maps: Sequence[ScanMap]) -> Floats:
    """Return the least and the greatest corner of a rectangle that holds all the maps."""
    corners = np.concatenate([m.grid.to_world([(0, 0), m.grid.cells.shape]) for m in maps])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def picture(
    built: ScanMap, poses: Floats, relations: Sequence[Relation], extent: Floats, title: str
) -> bytes:
    """Return a PNG file of the part of the plane that `extent_of` gives."""
    low, high = extent
    scale = _LONGEST_SIDE / (high - low).max()

    def pixels(points: Floats) -> list[float]:
        return ((points - (low[0], high[1])) * (scale, -scale) + _MARGIN).ravel().tolist()

    width, height = np.ceil((high - low) * scale).astype(int).tolist()
    size = max(width, _LEAST_WIDTH) + 2 * _MARGIN, height + 2 * _MARGIN
    image = Image.new("P", size, _INK["free"])
    image.putpalette([part for color in _COLORS.values() for part in color])
    image.paste(_cells(built, extent, scale, width, height), (_MARGIN, _MARGIN))
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(13)
    draw.line(pixels(poses[:, :2]), _INK["drive"])
    for number, relation in enumerate(relations, 1):
        for segment, ink in ((relation.earlier, "earlier"), (relation.later, "later")):
            half, frame = segment.length / 2, segment.frame_at(poses)
            draw.line(pixels(to_world(frame, np.array([[-half, 0], [half, 0]]))), _INK[ink], 3)
            x, y = pixels(to_world(frame, np.array([half / (2 if ink == "later" else -2), 0])))
            draw.ellipse((x - 9, y - 9, x + 9, y + 9), _INK[ink])
            draw.text((x, y), str(number), _INK["free"], font, "mm")
    step = _tick_step((high - low).max())
    for axis, anchor, away in ((0, "mt", (0, 5)), (1, "rm", (-5, 0))):
        for tick in range(math.ceil(low[axis] / step), math.floor(high[axis] / step) + 1):
            x, y = pixels(np.where(np.arange(2) == axis, tick * step, low))
            draw.line((x, y, x + away[0], y + away[1]), _INK["wall"])
            place = x + 1.5 * away[0], y + 1.5 * away[1]
            draw.text(place, f"{tick * step:g}", _INK["wall"], font, anchor)
    caption = f"{title}: the scans disagree on {built.inconsistency:.2f} square metres (red)"
    draw.text((_MARGIN, _MARGIN / 2), caption, _INK["wall"], font, "lm")
    image.save(file := io.BytesIO(), "PNG", compress_level=3)
    return file.getvalue()


def _cells(built: ScanMap, extent: Floats, scale: float, width: int, height: int) -> Image.Image:
    """Each pixel shows the cell at its centre. A wall that is thinner than a pixel shows too."""
    grid, corner = built.grid, np.array([extent[0, 0], extent[1, 1]])
    inks = np.full(grid.cells.shape, _INK["free"], np.uint8)
    inks[grid.cells == UNKNOWN], inks[grid.cells > 0] = _INK["unknown"], _INK["wall"]
    inks[built.conflicts] = np.where(grid.free[built.conflicts], _INK["outvoted"], _INK["conflict"])
    bottom, left = grid.to_grid(corner)
    cells_a_pixel = 1 / (scale * grid.resolution)
    rows = np.floor(bottom - (np.arange(height) + 0.5) * cells_a_pixel).astype(int)
    columns = np.floor(left + (np.arange(width) + 0.5) * cells_a_pixel).astype(int)
    rows, columns = np.clip(rows, 0, len(inks) - 1), np.clip(columns, 0, len(inks[0]) - 1)
    shown = inks[np.ix_(rows, columns)]
    marked = np.argwhere(inks >= _INK["wall"])
    x, y = ((grid.centre_of(marked) - corner) * (scale, -scale)).astype(int).T
    shown[y, x] = inks[marked[:, 0], marked[:, 1]]
    return Image.frombytes("P", (width, height), shown.tobytes())


def _tick_step(length: float) -> float:
    power = 10 ** math.floor(math.log10(length / 10))
    return next(power * each for each in (1, 2, 5, 10) if length / (power * each) <= 20)
