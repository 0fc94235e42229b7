"""Joins what the plugins draw of a plan into one film."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from ..plugins.shapes import Film, Shape

Frame = list[Shape]

_FRAME_SECONDS = 0.05
"""How long a frame is shown that has no time of its own."""


def frames_of(film: Film, step: int) -> list[Frame]:
    """Return the frames within a step's span, and at least the one that is shown at its end."""
    start, end = film.spans[step]
    last = bisect_right(film.times, end)
    first = min(bisect_left(film.times, start), last - 1)
    return [list(frame) for frame in film.frames[first:last]]


def joined(films: Sequence[Film], pictures: Sequence[Sequence[list[Frame]]]) -> Film | None:
    """Return one film with all that is drawn, or `None` if nothing is.

    `pictures` has, for each step, the frames of each picture without a film. The first film sets
    the clock, and all else is spread over each step's span.
    """
    steps = [
        _overlaid([*own, *(frames_of(film, step) for film in films[1:])])
        for step, own in enumerate(pictures)
    ]
    if not any(steps):
        return films[0] if films else None
    if not films:
        return _in_turn(steps)
    clock, frames = films[0], list[Frame]()
    drawn = sorted((span, step) for step, span in enumerate(clock.spans) if steps[step])
    for time, frame in zip(clock.times, clock.frames, strict=True):
        begun = [(a, b, steps[step]) for (a, b), step in drawn if a < time or b <= time]
        start, end, own = begun[-1] if begun else (0, 0, [[]])
        part = (time - start) / (end - start) if time < end else 1
        frames.append([*frame, *own[min(int(part * len(own)), len(own) - 1)]])
    return Film(clock.times, frames, clock.spans)


def _in_turn(steps: Sequence[list[Frame]]) -> Film:
    frames: list[Frame] = []
    spans: list[tuple[float, float]] = []
    for own in steps:
        first = len(frames)
        frames += own or frames[-1:] or [[]]
        spans.append((first * _FRAME_SECONDS, (len(frames) - 1) * _FRAME_SECONDS))
    return Film([index * _FRAME_SECONDS for index in range(len(frames))], frames, spans)


def _overlaid(pictures: list[list[Frame]]) -> list[Frame]:
    """Several plugins' frames of a step as one list. The shorter lists are slowed down."""
    pictures = [each for each in pictures if each]
    length = max(map(len, pictures), default=0)
    frames = ([s for own in pictures for s in own[i * len(own) // length]] for i in range(length))
    return [frame for frame in frames if frame]
