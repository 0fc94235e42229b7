"""Draws a simulation as a timing diagram: the steps, and a trace for each signal that changes."""

from __future__ import annotations

import io
import math
from itertools import pairwise

from ....seams.pictures import Diagram, Label, Polyline, Rectangle
from .bench import Simulation

_WIDTH, _LEFT, _RIGHT, _TOP, _ROW = 1100, 210, 60, 36, 28
_MOST_ROWS = 60
_INK, _GREY, _RULE, _OUTPUT, _INPUT = "#20242a", "#6a717c", "#e4e7ec", "#b86a10", "#3b6fb6"


def timing_diagram(simulation: Simulation, title: str, outputs: list[str]) -> bytes:
    """Return the content of a PNG file. The `outputs` have a colour of their own."""
    end = simulation.seconds or 1
    traces = [(name, own) for name, own in simulation.signals.items() if own[1:]][:_MOST_ROWS]
    bottom = _TOP + _ROW * (len(traces) + 1)

    def x(time: float) -> float:
        return _LEFT + (_WIDTH - _LEFT - _RIGHT) * time / end

    parts: list[Rectangle | Label | Polyline] = [
        Label(_LEFT, 16, title, _INK),
        Label(_LEFT - 10, _TOP + _ROW / 2, "step", _INK, "end"),
    ]
    for (start, number), (stop, _) in pairwise([*simulation.steps, (end, 0)]):
        parts.append(Polyline(((x(start), _TOP), (x(start), bottom)), _RULE))
        if x(stop) - x(start) > 7 * len(str(number)):
            middle = (x(start) + x(stop)) / 2
            parts.append(Label(middle, _TOP + _ROW / 2, str(number), _INK, "middle"))
    unit = 10 ** math.floor(math.log10(end / 3))
    unit *= next(factor for factor in (1, 2, 5) if end < 10 * factor * unit)
    for time in (tick * unit for tick in range(int(end / unit) + 1)):
        parts.append(Label(x(time), bottom + 14, f"{time:g} s", _GREY, "middle"))
    for row, (name, changes) in enumerate(traces, 1):
        values = [value for _, value in changes]
        low, high, base = min(values), max(values), _TOP + _ROW * (row + 1) - 4
        points = [
            (x(time), base - (_ROW - 8) * (value - low) / (high - low))
            for (start, value), (stop, _) in pairwise([*changes, (end, 0)])
            for time in (start, stop)
        ]
        color = _OUTPUT if name in outputs else _INPUT
        parts += Polyline(tuple(points), color), Label(_LEFT - 10, base - 10, name, color, "end")
        if not isinstance(values[-1], bool):
            parts.append(Label(x(end) + 6, points[-1][1], f"{values[-1]:g}", _GREY))
    Diagram(_WIDTH, bottom + 30, tuple(parts)).image().save(
        file := io.BytesIO(), "PNG", optimize=True
    )
    return file.getvalue()
