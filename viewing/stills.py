"""A story as a PNG sheet with a panel for each step, or as a GIF."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from PIL import Image, ImageDraw, ImageFont

from .story import Frame, Story

_FONT_SIZE, _LINE, _MARGIN = 14, 18, 8
_PANEL, _SCREEN = (400, 300), (560, 400)
_MOST_PANELS, _MOST_FRAMES = 60, 100
_INK, _GREEN, _RED, _GREY = "#20242a", "#17702f", "#b3261e", "#8a909a"

Line = tuple[str, str]
"""Text and its colour."""
Shoot = Callable[[Frame, int, int], Image.Image]


def sheet(story: Story) -> bytes:
    """The timeline, and each step as it ends. Steps without a picture give way to a timeline."""
    parts = [story.timeline.image()] if story.timeline else []
    if not parts or any(chapter.frames for chapter in story.chapters):
        parts.append(_panels(story))
    width = max(part.width for part in parts)
    lines = _wrapped(_heading(story), width)
    top = len(lines) * _LINE + 2 * _MARGIN
    image = Image.new("RGB", (width, top + sum(part.height for part in parts)), "white")
    _write(image, lines)
    for part in parts:
        image.paste(part, (0, top))
        top += part.height
    output = io.BytesIO()
    image.save(output, "PNG", optimize=True)
    return output.getvalue()


def _panels(story: Story) -> Image.Image:
    """Of a long plan, the steps up to its failure or its end."""
    last = story.verdict.step or len(story.chapters) - 1
    indices = range(max(0, last + 1 - _MOST_PANELS), last + 1)
    with _camera(story, 2) as shoot:
        panels = [_panel(story, index, _ending(story, index), _PANEL, shoot) for index in indices]
    rows = math.ceil(len(panels) / 4)
    columns, (width, height) = math.ceil(len(panels) / rows), panels[0].size
    image = Image.new("RGB", (columns * width, rows * height), "white")
    for index, panel in enumerate(panels):
        image.paste(panel, (index % columns * width, index // columns * height))
    return image


def animation(story: Story) -> bytes:
    chapters = story.chapters[: (story.verdict.step or len(story.chapters)) + 1]
    stride = math.ceil(sum(len(chapter.frames) for chapter in chapters) / _MOST_FRAMES) or 1
    images: list[Image.Image] = []
    durations: list[int] = []
    with _camera(story, 1) as shoot:
        for index, chapter in list(enumerate(chapters))[-_MOST_FRAMES:]:
            frames = chapter.frames[::-stride][::-1] or [_ending(story, index)]
            images += [
                _panel(story, index, frame, _SCREEN, shoot, ends=index == len(chapters) - 1)
                for frame in frames
            ]
            durations += [60 * stride] * (len(frames) - 1) + [300 if len(frames) > 1 else 1200]
    output = io.BytesIO()
    durations[-1] = 2500
    images[0].save(
        output, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0
    )
    return output.getvalue()


@contextmanager
def _camera(story: Story, supersampling: int) -> Iterator[Shoot | None]:
    if not any(chapter.frames for chapter in story.chapters):
        yield None
        return
    from .camera import Camera
    from .stage import Stage

    with closing(Camera(Stage(story), supersampling)) as camera:
        yield camera.shoot


def _ending(story: Story, index: int) -> Frame:
    return next((each.frames[-1] for each in story.chapters[index::-1] if each.frames), [])


def _heading(story: Story) -> list[Line]:
    return [(f"{story.name}: {story.summary}", _GREEN if story.verdict.valid else _RED)]


def _panel(
    story: Story,
    index: int,
    frame: Frame,
    size: tuple[int, int],
    shoot: Shoot | None,
    *,
    ends: bool = False,
) -> Image.Image:
    """Without a picture, there is room for what the step changes."""
    chapter, (width, height) = story.chapters[index], size
    fails = index == story.verdict.step
    lines = [(f"{index or ''} {chapter.title}".strip(), _RED if fails else _INK)]
    lines += (
        _heading(story)
        if ends
        else [(str(story.verdict.reason).removeprefix(f"{chapter.title}: "), _RED)]
        if fails
        else []
    )
    if shoot is None:
        lines += [(f"+ {fact}", _GREEN) for fact in chapter.added]
        lines += [(f"- {fact}", _RED) for fact in chapter.deleted]
        lines += [(value, _GREY) for value in chapter.written]
    room, lines = 2 if shoot else 9, _wrapped(lines, width)
    if len(lines) > room:
        lines[room - 1 :] = [(lines[room - 1][0][:-3] + "...", lines[room - 1][1])]
    top = room * _LINE + _MARGIN
    image = Image.new("RGB", (width, top + (height if shoot else _MARGIN)), "white")
    if shoot:
        image.paste(shoot(frame, width, height), (0, top))
    _write(image, lines)
    ImageDraw.Draw(image).rectangle(
        (0, 0, width - 1, image.height - 1), outline=_RED if fails else "#d8dce2"
    )
    return image


def _wrapped(lines: list[Line], width: int) -> list[Line]:
    return [(part, color) for text, color in lines for part in textwrap.wrap(text, width // 7)]


def _write(image: Image.Image, lines: list[Line]) -> None:
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(_FONT_SIZE)
    for index, (text, color) in enumerate(lines):
        draw.text((_MARGIN, _MARGIN + index * _LINE), text, color, font)
