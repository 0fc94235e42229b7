"""Draws a run as a page or a picture: its cost curve, and what happened in each episode."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from html import escape
from itertools import accumulate
from typing import Literal, NamedTuple

from .drawing import Diagram, Label, Polyline, Rectangle
from .timeline import WIDTH, _ticks

Kind = Literal["step", "failure", "surprise", "replan", "note"]

_INK, _GREY, _RULE = "#20242a", "#6a717c", "#e4e7ec"
_COLORS = {
    "step": "#3b6fb6",
    "failure": "#b3261e",
    "surprise": "#b86a10",
    "replan": "#8a44a8",
    "note": _GREY,
}
_LEFT, _RIGHT, _TOP, _PLOT, _LINE = 70, 24, 40, 170, 17
_LANE = 30
_SHADES = ("#3b6fb6", "#6a717c", "#2b7f78", "#5b55a5", "#24486f")
_MOST_LINES, _MOST_LISTED, _WIDEST = 150, 200, 165
_STYLE = """body { margin: 1em auto; max-width: 75em; padding: 0 1em; color: #20242a;
  font: 15px/1.45 system-ui, sans-serif; }
h1 { font-size: 1.2em; margin: 0; } p { white-space: pre-wrap; margin: .2em 0 1em; }
summary { cursor: pointer; padding: .3em 0; border-top: 1px solid #e4e7ec; }
table { border-collapse: collapse; font: 14px/1.45 ui-monospace, monospace; }
td, th { padding: 0 .7em; text-align: right; vertical-align: top; color: #6a717c; }
td:last-child, th:last-child { text-align: left; overflow-wrap: anywhere; color: inherit; }
.solved { color: #17702f; } .short { color: #b3261e; }
"""


class EpisodeEntry(NamedTuple):
    """One line of an episode's table, with the world's time in seconds.

    `step` counts the steps begun so far. `cost` is `None` for an entry that is not a step.
    """

    kind: Kind
    text: str
    step: int
    time: float
    cost: float | None = None


class ActorStep(NamedTuple):
    """A step of one of several actors, from `start` to `end` on the world's clock."""

    actor: str
    action: str
    text: str
    start: float
    end: float
    is_done: bool


class EpisodeView(NamedTuple):
    """What is shown of one episode: its title, its entries and its cost."""

    title: str
    is_solved: bool
    entries: Sequence[EpisodeEntry]
    cost: float | None = None
    """By the task's metric. An episode that was cut short has only its steps' costs."""
    planned: float | None = None
    """What its first plan was to cost."""
    actor_steps: Sequence[ActorStep] = ()

    @property
    def costs(self) -> list[float]:
        """The cost of each step, in order."""
        return [entry.cost for entry in self.entries if entry.cost is not None]


class RunView(NamedTuple):
    """What is shown of a run: its name, a summary, and its episodes."""

    name: str
    summary: str
    is_solved: bool
    episodes: Sequence[EpisodeView]


Mark = tuple[int, Kind, str]


def _curve(
    title: str,
    first: int,
    values: Sequence[float],
    marks: Sequence[Mark],
    planned: Sequence[float | None] = (),
) -> Diagram:
    """`values` stand at the whole numbers from `first` on. Below the plot, each kind has a lane."""
    hoped = [(at, value) for at, value in enumerate(planned, first) if value is not None]
    last = max(first + len(values) - 1, first + 1)
    high = max([1e-9, *values, *(value for _, value in hoped)]) * 1.05

    def x(at: float) -> float:
        return _LEFT + (WIDTH - _LEFT - _RIGHT) * (at - first) / (last - first)

    def y(value: float) -> float:
        return _TOP + _PLOT * (1 - value / high)

    parts: list[Rectangle | Label | Polyline] = [Label(_LEFT, _TOP - 20, title, _INK)]
    for tick in _ticks(0, high):
        parts.append(Polyline(((_LEFT, y(tick)), (WIDTH - _RIGHT, y(tick))), _RULE))
        parts.append(Label(_LEFT - 10, y(tick), f"{tick:g}", _GREY, "end"))
    whole = (tick for tick in _ticks(first, last) if tick == int(tick))
    parts += [Label(x(tick), y(0) + 12, f"{tick:g}", _GREY, "middle") for tick in whole]
    if len(hoped) > 1:
        parts.append(Polyline(tuple((x(at), y(value)) for at, value in hoped), _GREY))
        parts.append(Label(WIDTH - _RIGHT, _TOP - 20, "grey: as first planned", _GREY, "end"))
    points = [(x(at), y(value), f"{at}: {value:g}") for at, value in enumerate(values, first)]
    if len(points) > 1:
        parts.append(Polyline(tuple(point[:2] for point in points), _COLORS["step"], 2))
    parts += [
        Rectangle(a - 2, b - 2, 4, 4, _COLORS["step"], tip) for a, b, tip in points[:_MOST_LISTED]
    ]
    top = y(0) + 24
    for kind in ("surprise", "replan", "failure"):
        if own := [(at, tip) for at, each, tip in marks if each == kind]:
            parts.append(Label(_LEFT - 10, top + 6, kind, _COLORS[kind], "end"))
            parts += [
                Rectangle(x(at) - 1.5, top, 3, 12, _COLORS[kind], tip)
                for at, tip in dict(own).items()
            ]
            top += _LINE
    return Diagram(WIDTH, round(top) + 8, tuple(parts))


def _of_episodes(run: RunView) -> Diagram:
    marks: list[Mark] = [
        (number, entry.kind, f"episode {number}: {entry.text}")
        for number, episode in enumerate(run.episodes, 1)
        for entry in episode.entries
    ]
    costs = [sum(each.costs) if each.cost is None else each.cost for each in run.episodes]
    return _curve("cost of each episode", 1, costs, marks, [each.planned for each in run.episodes])


def _of_steps(episode: EpisodeView) -> Diagram:
    marks: list[Mark] = [(entry.step, entry.kind, entry.text) for entry in episode.entries]
    return _curve("cost so far, after each step", 0, [0, *accumulate(episode.costs)], marks)


def _of_actors(episode: EpisodeView) -> list[Diagram]:
    """A lane for each actor, if the episode has any. Each action has its own shade."""
    if not (steps := episode.actor_steps):
        return []
    actors, actions = sorted({each.actor for each in steps}), sorted({s.action for s in steps})
    last, bottom = max(each.end for each in steps) or 1, _TOP + _LANE * len(actors)

    def x(time: float) -> float:
        return _LEFT + (WIDTH - _LEFT - _RIGHT) * time / last

    title = "steps of each actor, in seconds; red ones did not succeed"
    parts: list[Rectangle | Label | Polyline] = [Label(_LEFT, _TOP - 20, title, _INK)]
    for tick in _ticks(0, last):
        parts.append(Polyline(((x(tick), _TOP), (x(tick), bottom)), _RULE))
        parts.append(Label(x(tick), bottom + 12, f"{tick:g}", _GREY, "middle"))
    for row, actor in enumerate(actors):
        parts.append(Label(_LEFT - 10, _TOP + _LANE * (row + 0.5), actor[-9:], _INK, "end"))
    for actor, action, text, start, end, is_done in steps:
        top, width = _TOP + _LANE * actors.index(actor), max(x(end) - x(start) - 1, 1)
        shade = _SHADES[actions.index(action) % len(_SHADES)] if is_done else _COLORS["failure"]
        parts.append(Rectangle(x(start), top + 3, width, _LANE - 6, shade, text))
        labels = (text, action, "")
        label = next(each for each in labels if 6.5 * len(each) <= width)
        parts.append(Label(x(start) + width / 2, top + _LANE / 2, label, "white", "middle"))
    return [Diagram(WIDTH, bottom + 28, tuple(parts))]


def _table(episode: EpisodeView) -> str:
    rows = (
        f'<tr class="{e.kind}"><td>{"" if e.cost is None else e.step}<td>{e.time:g}'
        f"<td>{'' if e.cost is None else format(e.cost, 'g')}<td>{escape(e.text)}"
        for e in episode.entries
    )
    return f"<table><tr><th>step<th>time<th>cost<th>event{''.join(rows)}</table>"


def _sections(run: RunView) -> Iterator[str]:
    """Of a long run, the first and the last episodes are listed."""
    total, half = len(run.episodes), _MOST_LISTED // 2
    for number, episode in enumerate(run.episodes, 1):
        if number <= half or number > total - half:
            heading = f'<summary class="{"solved" if episode.is_solved else "short"}">'
            diagrams = (*_of_actors(episode), _of_steps(episode))
            body = "".join(each.svg() for each in diagrams) + _table(episode)
            yield f"<details{' open' * (number == total)}>{heading}{escape(episode.title)}"
            yield f"</summary>{body}</details>"
        elif number == half + 1:
            yield f"<p>Episodes {number} to {total - half} are left out.</p>"


def run_page(run: RunView) -> str:
    """Return the text of an HTML page with a run's cost curves and episodes. It has no script."""
    kinds = "".join(
        f".{kind} {{ color: {color}; }}" for kind, color in _COLORS.items() if kind != "step"
    )
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(run.name)}</title><style>{_STYLE}{kinds}</style>\n<h1>{escape(run.name)}</h1>"
        f'<p class="{"solved" if run.is_solved else "short"}">{escape(run.summary)}</p>\n'
        + (_of_episodes(run).svg() if len(run.episodes) > 1 else "")
        + "\n".join(_sections(run))
        + "</html>\n"
    )


def run_sheet(run: RunView) -> bytes:
    """Return the content of a PNG file with a run's cost curves and its last episode."""
    from PIL import Image

    def lines(rows: Sequence[tuple[str, str, str]]) -> Diagram:
        parts: list[Rectangle | Label | Polyline] = []
        for index, (margin, text, color) in enumerate(rows, 1):
            parts.append(Label(_LEFT - 10, index * _LINE, margin, _GREY, "end"))
            parts.append(
                Label(
                    _LEFT,
                    index * _LINE,
                    text if len(text) <= _WIDEST else text[:_WIDEST] + "...",
                    color,
                )
            )
        return Diagram(WIDTH, (len(rows) + 1) * _LINE, tuple(parts))

    verdict = "#17702f" if run.is_solved else _COLORS["failure"]
    drawings = [lines([("", run.name, _INK), ("", run.summary, verdict)])]
    drawings += [_of_episodes(run)] if len(run.episodes) > 1 else []
    for episode in run.episodes[-1:]:
        rows = [
            (
                "" if e.cost is None else str(e.step),
                e.text,
                _INK if e.kind == "step" else _COLORS[e.kind],
            )
            for e in episode.entries
        ]
        if len(rows) > _MOST_LINES:
            rows[_MOST_LINES // 2 : -_MOST_LINES // 2] = [("", "...", _GREY)]
        drawings += _of_actors(episode)
        drawings += [_of_steps(episode), lines([("", episode.title, _INK), *rows])]
    image, top = Image.new("RGB", (WIDTH, sum(each.height for each in drawings)), "white"), 0
    for drawing in drawings:
        image.paste(drawing.image(), (0, top))
        top += drawing.height
    output = io.BytesIO()
    image.save(output, "PNG", optimize=True)
    return output.getvalue()
