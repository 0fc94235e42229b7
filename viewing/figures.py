"""Draws some shapes with a title and labels, without a plan."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

from ..plugins.shapes import Film, Shape
from ..validation.replay import Verdict
from .recording import PlanRecording, StepRecording

_SIZE, _FONT_SIZE, _LINE, _MARGIN = (1000, 720), 14, 19, 10
_INK, _RED = "#20242a", "#b3261e"


@dataclass
class _Still(PlanRecording):
    """A recording of one picture, whose summary is about that picture."""

    caption: str = ""

    @property
    def summary(self) -> str:
        return self.caption


@dataclass(frozen=True)
class Figure:
    """A single picture of shapes.

    `labels` name points in space. `notes` and `faults` are lines of the caption.
    """

    title: str
    shapes: Sequence[Shape]
    labels: Mapping[str, Sequence[float]]
    notes: Sequence[str]
    faults: Sequence[str]

    def _recording(self) -> PlanRecording:
        places = [f"{name} at ({x:.3g} {y:.3g} {z:.3g})" for name, (x, y, z) in self.labels.items()]
        section = StepRecording("Start", written=places, frames=[list(self.shapes)])
        caption = " ".join([*self.faults, *self.notes])
        film = Film([0], section.frames, [(0, 0)])
        return _Still(self.title, [section], Verdict(not self.faults), film=film, caption=caption)

    def html(self) -> str:
        """Return the figure as an interactive page that needs no other file."""
        from .page import page

        return page(self._recording())

    def png(self) -> bytes:
        """Return the figure as the content of a PNG file. This needs PyBullet."""
        from PIL import Image, ImageDraw, ImageFont

        from .camera import Camera
        from .meshes import SceneMeshes

        recording, (width, height) = self._recording(), _SIZE
        lines = [
            (self.title, _INK),
            *((f, _RED) for f in self.faults),
            *((n, _INK) for n in self.notes),
        ]
        lines = [(part, color) for text, color in lines for part in textwrap.wrap(text, width // 7)]
        top = len(lines) * _LINE + 2 * _MARGIN
        image = Image.new("RGB", (width, top + height), "white")
        scene = SceneMeshes(recording)
        scene.radius *= 1.15  # Labels need room, and nothing should be cut off.
        with closing(Camera(scene, 2)) as camera:
            image.paste(camera.render(list(self.shapes), width, height), (0, top))
            points = {text: camera.project(at, width, height) for text, at in self.labels.items()}
        draw, font = ImageDraw.Draw(image), ImageFont.load_default(_FONT_SIZE)
        for index, (text, color) in enumerate(lines):
            draw.text((_MARGIN, _MARGIN + index * _LINE), text, color, font)
        taken: list[tuple[float, float, float, float]] = []
        for text, (x, y) in sorted(points.items(), key=lambda item: -item[1][1]):
            box = draw.textbbox((x + 14, top + y - 28), text, font)
            while any(
                a < box[2] and box[0] < c and b < box[3] + 4 and box[1] < d + 4
                for a, b, c, d in taken
            ):
                box = (box[0], box[1] - 6, box[2], box[3] - 6)
            taken.append(box)
            draw.line([(x, top + y), (box[0] - 2, box[3])], _INK)
            draw.text(box[:2], text, _INK, font, "lt", stroke_width=2, stroke_fill="white")
        output = io.BytesIO()
        image.save(output, "PNG", optimize=True)
        return output.getvalue()
