"""Renders a flat diagram of rectangles, lines and text as SVG or as an image.

Coordinates are pixels from the top left corner, and colours are written as in CSS.
"""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from PIL.Image import Image

_FONT_SIZE = 12


class Rectangle(NamedTuple):
    """A filled rectangle. On a page it has the tooltip `tip`, and a click selects its `step`.

    A page that zooms draws it again from its `span` of time, with the `words` that then fit.
    """

    x: float
    y: float
    width: float
    height: float
    color: str
    tip: str = ""
    step: int | None = None
    span: tuple[float, float] | None = None
    words: str = ""


class Label(NamedTuple):
    """A line of text, centred on `y`. `anchor` says which part of it stands at `x`."""

    x: float
    y: float
    text: str
    color: str
    anchor: Literal["start", "middle", "end"] = "start"


class Polyline(NamedTuple):
    """A line through some points, `width` pixels wide."""

    points: tuple[tuple[float, float], ...]
    color: str
    width: int = 1


class Diagram(NamedTuple):
    """A picture of the given size, whose `parts` are drawn in order.

    A page can zoom it along its `axis`: the left and right ends in pixels, and the times there.
    """

    width: int
    height: int
    parts: tuple[Rectangle | Label | Polyline, ...]
    axis: tuple[float, float, float, float] | None = None

    def svg(self) -> str:
        """Return the diagram as an `<svg>` element."""
        frame = f'viewBox="0 0 {self.width} {self.height}" font-size="{_FONT_SIZE}"'
        frame += f' data-axis="{" ".join(map(str, self.axis))}"' if self.axis else ""
        return (
            f'<svg {frame} role="img"'
            f' aria-label="Timeline">{"".join(map(_element, self.parts))}</svg>'
        )

    def image(self) -> Image:
        """Return the diagram as an image.

        It is drawn at twice the size and reduced, to smooth it.
        """
        from PIL import Image, ImageDraw, ImageFont

        image = Image.new("RGB", (2 * self.width, 2 * self.height), "white")
        draw, font = ImageDraw.Draw(image), ImageFont.load_default(2 * _FONT_SIZE)
        for part in self.parts:
            match part:
                case Rectangle(x, y, width, height, color):
                    draw.rectangle((2 * x, 2 * y, 2 * (x + width), 2 * (y + height)), color)
                case Polyline(points, color, width):
                    draw.line([(2 * x, 2 * y) for x, y in points], color, 2 * width)
                case Label(x, y, text, color, anchor):
                    side = {"start": "l", "middle": "m", "end": "r"}[anchor]
                    draw.text((2 * x, 2 * y), " ".join(text.split()), color, font, side + "m")
        return image.reduce(2)


def _element(part: Rectangle | Label | Polyline) -> str:
    match part:
        case Rectangle(x, y, width, height, color, tip, step, span, words):
            shape = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'
            link, title = f' data-step="{step}"' * bool(step), f"<title>{escape(tip)}</title>"
            link += f' data-span="{span[0]} {span[1]}"' if span else ""
            link += f' data-words="{escape(words)}"' * bool(words)
            return f'<rect {shape} fill="{color}"{link}>{title * bool(tip)}</rect>'
        case Polyline(points, color, width):
            corners = " ".join(f"{x:.7g},{y:.1f}" for x, y in points)
            return (
                f'<polyline points="{corners}" fill="none" stroke="{color}"'
                f' stroke-width="{width}"/>'
            )
        case Label(x, y, text, color, anchor):
            place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" dominant-baseline="central"'
            return f'<text {place} fill="{color}">{escape(text)}</text>'
