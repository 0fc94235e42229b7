"""Draws a recorded plan as a PNG sheet with a panel for each step, or as a GIF."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from PIL import Image, ImageDraw, ImageFont

from ..plugins.shapes import Film
from .film import Frame
from .recording import PlanRecording

_FONT_SIZE, _LINE, _MARGIN = 14, 18, 8
_PANEL, _SCREEN = (400, 300), (560, 400)
_MOST_PANELS, _MOST_FRAMES = 60, 100
_INK, _GREEN, _RED, _GREY = "#20242a", "#17702f", "#b3261e", "#8a909a"

Line = tuple[str, str]
"""Text and its colour."""
_Shot = tuple[int, Frame, int]
"""A step's number, a frame of it, and the milliseconds for which a GIF shows that."""
Render = Callable[[Frame, int, int], Image.Image]


def sheet(recording: PlanRecording) -> bytes:
    """Return the content of a PNG file with the timeline, and a panel for the end of each step.

    If there is a timeline and no plugin draws the steps, the panels are left out.
    """
    parts = [recording.timeline.image()] if recording.timeline else []
    if not parts or any(section.frames for section in recording.sections):
        parts.append(_panels(recording))
    width = max(part.width for part in parts)
    lines = _wrapped(_heading(recording), width)
    top = len(lines) * _LINE + 2 * _MARGIN
    image = Image.new("RGB", (width, top + sum(part.height for part in parts)), "white")
    _write(image, lines)
    for part in parts:
        image.paste(part, (0, top))
        top += part.height
    output = io.BytesIO()
    image.save(output, "PNG", optimize=True)
    return output.getvalue()


def _panels(recording: PlanRecording) -> Image.Image:
    """Of a long plan, the steps up to its failure or its end."""
    last = recording.verdict.step or len(recording.sections) - 1
    indices = range(max(0, last + 1 - _MOST_PANELS), last + 1)
    with _camera(recording, 2) as render:
        panels = [
            _panel(recording, index, _ending(recording, index), _PANEL, render) for index in indices
        ]
    rows = math.ceil(len(panels) / 4)
    columns, (width, height) = math.ceil(len(panels) / rows), panels[0].size
    image = Image.new("RGB", (columns * width, rows * height), "white")
    for index, panel in enumerate(panels):
        image.paste(panel, (index % columns * width, index // columns * height))
    return image


def animation(recording: PlanRecording) -> bytes:
    """Return the content of a looping GIF file that plays the plan up to its end or its failure."""
    last = recording.verdict.step or len(recording.sections) - 1
    film = recording.film if recording.is_timed else None
    shots = _in_real_time(film) if film else _step_by_step(recording, last)
    images: list[Image.Image] = []
    durations: list[int] = []
    with _camera(recording, 1) as render:
        for number, (index, frame, duration) in enumerate(shots, 1):
            ends = number == len(shots) or (index == last and not film)
            images.append(_panel(recording, index, frame, _SCREEN, render, ends=ends))
            durations.append(duration)
    output = io.BytesIO()
    durations[-1] = 2500
    images[0].save(
        output, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0
    )
    return output.getvalue()


def _step_by_step(recording: PlanRecording, last: int) -> list[_Shot]:
    sections, shots = recording.sections[: last + 1], list[_Shot]()
    stride = math.ceil(sum(len(section.frames) for section in sections) / _MOST_FRAMES) or 1
    for index, section in list(enumerate(sections))[-_MOST_FRAMES:]:
        *moving, end = section.frames[::-stride][::-1] or [_ending(recording, index)]
        shots += [(index, frame, 60 * stride) for frame in moving]
        shots.append((index, end, 300 if moving else 1200))
    return shots


def _in_real_time(film: Film) -> list[_Shot]:
    """Each frame is titled with the step that began last. A GIF counts hundredths of a second."""
    stride = math.ceil(len(film.frames) / _MOST_FRAMES)
    kept = [0, *range(len(film.frames) - 1, 0, -stride)[::-1]]
    ticks = [10 * round(100 * film.times[number]) for number in kept]
    shots: list[_Shot] = []
    for number, start, end in zip(kept, ticks, [*ticks[1:], ticks[-1] + 20], strict=True):
        begun = ((a, i) for i, (a, _) in enumerate(film.spans) if a <= film.times[number])
        if end - start >= 20:  # Browsers slow down what is shorter.
            shots.append((max(begun)[1] if number else 0, list(film.frames[number]), end - start))
    return shots


@contextmanager
def _camera(recording: PlanRecording, supersampling: int) -> Iterator[Render | None]:
    if not any(section.frames for section in recording.sections):
        yield None
        return
    from .camera import Camera
    from .meshes import SceneMeshes

    with closing(Camera(SceneMeshes(recording), supersampling)) as camera:
        yield camera.render


def _ending(recording: PlanRecording, index: int) -> Frame:
    return next((each.frames[-1] for each in recording.sections[index::-1] if each.frames), [])


def _heading(recording: PlanRecording) -> list[Line]:
    return [(f"{recording.name}: {recording.summary}", _GREEN if recording.verdict.valid else _RED)]


def _panel(
    recording: PlanRecording,
    index: int,
    frame: Frame,
    size: tuple[int, int],
    render: Render | None,
    *,
    ends: bool = False,
) -> Image.Image:
    """Without a picture, there is room for what the step changes."""
    section, (width, height) = recording.sections[index], size
    fails = index == recording.verdict.step
    lines = [(f"{index or ''} {section.title}".strip(), _RED if fails else _INK)]
    lines += (
        _heading(recording)
        if ends
        else [(str(recording.verdict.reason).removeprefix(f"{section.title}: "), _RED)]
        if fails
        else []
    )
    if render is None:
        lines += [(f"+ {fact}", _GREEN) for fact in section.added]
        lines += [(f"- {fact}", _RED) for fact in section.deleted]
        lines += [(value, _GREY) for value in section.written]
    room, lines = 2 if render else 9, _wrapped(lines, width)
    if len(lines) > room:
        lines[room - 1 :] = [(lines[room - 1][0][:-3] + "...", lines[room - 1][1])]
    top = room * _LINE + _MARGIN
    image = Image.new("RGB", (width, top + (height if render else _MARGIN)), "white")
    if render:
        image.paste(render(frame, width, height), (0, top))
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
