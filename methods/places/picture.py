"""Draws the places on their map, which lies as its image does, above a legend."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..maps.occupancy import UNKNOWN, OccupancyMap
from .free_space import Floats, FreeSpace
from .graph import PlaceGraph
from .polar import RANGE
from .semantics import Semantics

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c6d31", "#7b4fc9", "#b5bd00")
_PLAIN, _LINK, _FRONTIER, _GUESSED = "#777777", "#c3ccd6", "#d62718", "#f7efc6"
_FINE = 2
"""The picture is drawn so many times as large, and then reduced, to smooth it."""
_LINE = 24 * _FINE


class _Mark(NamedTuple):
    colour: str
    is_novel: bool = False
    is_doorway: bool = False
    is_frontier: bool = False

    def draw(self, draw: ImageDraw.ImageDraw, x: float, y: float, radius: float) -> None:
        def box(half: float) -> tuple[float, float, float, float]:
            return x - half, y - half, x + half, y + half

        if self.is_frontier:
            draw.ellipse(box(1.9 * radius), None, _FRONTIER, 2 * _FINE)
        if self.is_doorway:
            draw.rectangle(box(1.5 * radius), None, "black", _FINE)
        draw.ellipse(box(radius), "white" if self.is_novel else self.colour, self.colour, 3)


def places_picture(
    space: FreeSpace, graph: PlaceGraph, semantics: Semantics, route: Sequence[int]
) -> bytes:
    """Return a PNG file, which also shows a route through some places."""
    grid = _with_room_for_guesses(space, graph.points[graph.is_frontier])
    longest, apart = max(grid.cells.shape), graph.spacing / grid.resolution
    scale = _FINE * float(np.clip(26 / apart * longest, 900, 2400)) / longest
    height, width = (max(round(side * scale), 1) for side in grid.cells.shape)
    rows, columns = grid.to_grid(graph.points).T * scale
    spots = list(zip(columns.tolist(), (height - rows).tolist(), strict=True))
    floor = Image.new("RGB", (width, height), (205, 205, 205))
    draw = ImageDraw.Draw(floor)
    for place in semantics.guessed:
        for outline in semantics.guessed_outlines(place) * (1, -1) * scale / space.resolution:
            draw.polygon((outline + spots[place]).ravel().tolist(), _GUESSED)
    cells = grid.cells[::-1]
    resampling = Image.Resampling.NEAREST if scale > 2 else Image.Resampling.BOX
    for marked, colour in ((cells != UNKNOWN, "white"), (cells > 0, "#282828")):
        floor.paste(
            colour, mask=Image.fromarray(marked).convert("L").resize(floor.size, resampling)
        )
    colours = [_COLOURS[n % len(_COLOURS)] for n in range(len(semantics.categories))]
    image = _with_legend(floor, list(zip(semantics.categories, map(_Mark, colours), strict=True)))
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(13 * _FINE)
    for one, other in graph.links.tolist():
        draw.line([spots[one], spots[other]], _LINK, _FINE)
    draw.line([spots[place] for place in route], "black", 2 * _FINE)
    radius = float(np.clip(0.14 * apart * scale, 2.5 * _FINE, 6 * _FINE))
    looks = semantics.is_novel, graph.is_doorway, graph.is_frontier
    for spot, number, *look in zip(spots, semantics.numbers, *looks, strict=True):
        _Mark(colours[number], *look).draw(draw, *spot, radius)
    for name, (x, y) in zip(graph.names[: graph.named], spots, strict=False):
        side, x = ("r", x - 2 * radius) if x > 0.8 * image.width else ("l", x + 2 * radius)
        draw.text((x, y), name, "black", font, side + "m", stroke_width=4, stroke_fill="white")
    image.reduce(_FINE).save(file := io.BytesIO(), "PNG", compress_level=3)
    return file.getvalue()


def _with_room_for_guesses(space: FreeSpace, frontiers: Floats) -> OccupancyMap:
    """The map without its frame, and with unknown cells as far as a frontier's guess may reach."""
    cells, spots = space.grid.cells[1:-1, 1:-1], space.grid.to_grid(frontiers)
    reach = min(RANGE / space.resolution, max(cells.shape) / 2)
    before = np.ceil(reach - spots.min(axis=0, initial=reach)).astype(int)
    after = np.ceil((spots + reach - cells.shape).max(axis=0, initial=0)).astype(int)
    x, y = space.grid.to_world(1 - before).tolist()
    padded = np.pad(cells, np.column_stack([before, after]), constant_values=UNKNOWN)
    return OccupancyMap(padded, space.resolution, (x, y, space.grid.origin[2]))


def _with_legend(floor: Image.Image, categories: list[tuple[str, _Mark]]) -> Image.Image:
    entries = [
        *categories,
        ("novel", _Mark(_PLAIN, is_novel=True)),
        ("gap in a wall", _Mark(_PLAIN, is_doorway=True)),
        ("frontier", _Mark(_PLAIN, is_frontier=True)),
        ("guessed free", _Mark(_GUESSED)),
    ]
    font, width = ImageFont.load_default(13 * _FINE), max(floor.width, 440 * _FINE)
    column = max(font.getlength(name) for name, _ in entries) + 1.3 * _LINE
    across = max(int(width // column), 1)
    lines = -(-len(entries) // across)
    image = Image.new("RGB", (width, floor.height + _LINE * lines + _LINE // 2), "white")
    image.paste(floor)
    draw = ImageDraw.Draw(image)
    for index, (name, mark) in enumerate(entries):
        x, y = _LINE / 2 + index % across * column, floor.height + _LINE * (0.75 + index // across)
        mark.draw(draw, x, y, 5 * _FINE)
        draw.text((x + _LINE / 2, y), name, "black", font, "lm")
    return image
