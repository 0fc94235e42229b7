"""Draws a drive from above, with its speed over time below."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageFont
from PIL.PngImagePlugin import PngInfo

from ...plugins import BadInput
from ..roadmaps.floor import Points, as_points, as_xy
from ..roadmaps.obstacles import Obstacle
from ..roadmaps.site import Site
from .simulation import Sample, Simulation

_WIDTH, _TALLEST, _CHART, _BORDER = 1800, 1400, 240, 40
"""In pixels of the drawing, which is then halved to smooth it."""
_COLORS = {"keep": "#1f5fbf", "yield": "#d62728", "pass": "#2a9d3f", "detour": "#a03fc0"}
_WALL, _SLOPE, _TRAFFIC, _FAINT = "#60646c", "#efe6cf", "#e58a00", "#b4b8c0"
_SOLID = "#dfe1e5"
_TITLE = "A drive of pddlx"


def require_picture_file(path: Path) -> None:
    """Raise `BadInput` unless a picture can be saved there with no loss, as of a map's image."""
    if path.suffix.lower() != ".png":
        raise BadInput(f":picture of 'ugv' must name a .png file, not '{path.name}'")
    if not os.access(path if path.exists() else path.parent, os.W_OK) or not path.parent.is_dir():
        raise BadInput(f"cannot write the picture {path}", hint="its folder must exist")
    if path.exists():
        with suppress(OSError, Image.DecompressionBombError), Image.open(path) as old:
            if old.info.get("Title") == _TITLE:
                return
        message = f"will not overwrite {path}, which is no picture of a drive"
        raise BadInput(message, hint="move it away, or choose another :picture")


def save_picture(image: Image.Image, path: Path) -> None:
    """Save a picture with the mark by which a later run may replace it."""
    (notes := PngInfo()).add_text("Title", _TITLE)
    image.save(path, "PNG", pnginfo=notes)


class _Canvas:
    """An image whose upper part shows a rectangle of the plane."""

    def __init__(self, points: Points) -> None:
        xy = as_xy(points)
        self._low, size = xy.min(axis=0), np.ptp(xy, axis=0)
        self.scale = min((_WIDTH - 2 * _BORDER) / size[0], _TALLEST / size[1])
        self.bottom = round(size[1] * self.scale) + 2 * _BORDER
        self.image = Image.new("RGB", (_WIDTH, self.bottom + _CHART + 3 * _BORDER), "white")
        self.pen, self._font = ImageDraw.Draw(self.image), ImageFont.load_default(24)

    def pixels(self, points: Points | Sequence[complex]) -> list[tuple[float, float]]:
        places = (as_xy(points) - self._low) * self.scale
        return [(_BORDER + x, self.bottom - y) for x, y in places.tolist()]

    def disc(self, centre: complex, radius: float, color: str) -> None:
        corners = self.pixels([centre - radius * (1 - 1j), centre + radius * (1 - 1j)])
        self.pen.ellipse(corners, outline=color, width=4)

    def text(self, at: tuple[float, float], text: str, color: str, anchor: str = "lm") -> None:
        self.pen.text(at, text, color, self._font, anchor)


def draw_drive(site: Site, simulation: Simulation, obstacles: Sequence[Obstacle]) -> Image.Image:
    """Return the picture. Each close encounter is shown at its closest."""
    log, scenario = simulation.log, simulation.scenario
    canvas = _Canvas(np.append(site.floor.walls, [0, 1 + 1j] * (not site.floor.walls.size)))
    pen = canvas.pen
    for area, rise in scenario.slopes:
        pen.polygon(canvas.pixels(as_points(area.exterior.coords)), _SLOPE)
        middle = as_points(shapely.get_coordinates(area.point_on_surface()))[0]
        tip = 50 / canvas.scale * np.exp(1j * np.angle(rise))
        arrow = middle + tip * np.array([-1, 1, 0.7 + 0.2j, 1, 0.7 - 0.2j])
        pen.line(canvas.pixels(arrow), _FAINT, 3)
        canvas.text(
            canvas.pixels([middle - 30j / canvas.scale])[0], f"{abs(rise):.3g}° up", _WALL, "mm"
        )
    for piece in as_points(site.grid.rectangles(~site.grid.free)) if site.grid else ():
        pen.polygon(canvas.pixels(piece), _SOLID)
    for piece in site.floor.walls:
        pen.polygon(canvas.pixels(piece), _WALL)
    for polygon in site.polygons:
        pen.polygon(canvas.pixels(as_points(polygon.exterior.coords)), _WALL)
    for each in obstacles:
        pen.polygon(canvas.pixels(as_points(each.polygon().exterior.coords)), _FAINT)
    for mover in scenario.traffic:
        pen.line(canvas.pixels(mover.route), _TRAFFIC, 2)
        canvas.text(
            canvas.pixels([mover.route[0] + 1j * mover.radius])[0], mover.name, _TRAFFIC, "mb"
        )
        if mover.stands:
            canvas.disc(mover.route[0], mover.radius, _TRAFFIC)
    if log:
        pen.line(canvas.pixels([each.reference for each in log]), _FAINT, 3)
        for a, b in pairwise(log):
            pen.line(canvas.pixels([a.position, b.position]), _color(b), 6)
        for each in _encounters(log, 4 * site.radius + 2 * scenario.tuning.gap):
            assert each.nearest
            canvas.disc(each.position, site.radius, _color(each))
            other = complex(each.nearest.position(each.time))
            canvas.disc(other, each.nearest.radius, _TRAFFIC)
            pen.line(canvas.pixels([each.position, other]), _WALL, 2)
        _chart(canvas, log)
    return canvas.image.reduce(2)


def _color(sample: Sample) -> str:
    is_aside = sample.strategy == "keep" and abs(sample.position - sample.reference) > 0.01
    return _COLORS["detour" if is_aside else sample.strategy]


def _encounters(log: Sequence[Sample], within: float) -> Iterator[Sample]:
    for mover, samples in groupby(log, lambda each: each.clearance < within and each.nearest):
        if mover:
            yield min(samples, key=lambda each: each.clearance)


def _chart(canvas: _Canvas, log: Sequence[Sample]) -> None:
    top, left, right = canvas.bottom + 2 * _BORDER, 4 * _BORDER, _WIDTH - _BORDER
    canvas.pen.rectangle((0, canvas.bottom + 4, _WIDTH, canvas.image.height), "white")
    seconds, fastest = log[-1].time - log[0].time, max(each.speed for each in log)
    canvas.pen.line([(left, top), (left, top + _CHART), (right, top + _CHART)], _FAINT, 2)
    across, up = (right - left) / (seconds or 1), _CHART / (fastest or 1)
    for pair in pairwise(log):
        ends = [(left + (e.time - log[0].time) * across, top + _CHART - e.speed * up) for e in pair]
        canvas.pen.line(ends, _color(pair[1]), 4)
    canvas.text((left - 10, top), f"{fastest:.2f} m/s", _WALL, "rm")
    canvas.text((right, top + _CHART + 20), f"{seconds:.0f} s", _WALL, "rm")
    for index, (name, color) in enumerate(_COLORS.items()):
        canvas.text((left + 130 * index, top - _BORDER), name, color)
    if np.isfinite(least := min(each.clearance for each in log)):
        canvas.text((right, top - _BORDER), f"least clearance {least:.2f} m", _WALL, "rm")
