"""Draws a plan along its clock: the activities, each campaign's items and gaps, and resources."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..language.model import TOTAL_COST, Fact, Period, Task
from ..language.plan import Plan
from ..language.writer import write_amount
from ..validation.scores import CampaignScore
from ..validation.verdict import Verdict
from .drawing import Diagram, Label, Polyline, Rectangle

WIDTH = 1100
_LEFT, _RIGHT, _LANE, _PLOT = 190, 24, 24, 54
_MOST_LANES, _MOST_RESOURCES = 12, 6
_LONG_PLAN, _GOAL_LANE = 100, 16
"""A plan of so many steps can be zoomed, and gets a thin lane for each set of goals."""
_FEWEST_LETTERS = 12
"""A bar with room for fewer letters than this shows its arguments whole or not at all."""
_INK, _GREY, _RULE, _BAND = "#20242a", "#6a717c", "#e4e7ec", "#dcefdf"
_FAILED = "#b3261e"
_COLORS = ("#3b6fb6", "#d9822b", "#3f9455", "#9b59b6", "#5c6f82", "#2a9aa5", "#8a6d3b")

Series = dict[str, list[float]]
"""Each changing number, at the start and after each step that was taken."""
Curves = dict[str, list[tuple[float, float]]]
"""Each number of a durative plan, as the times at which it changes and its new values."""


class _Span(NamedTuple):
    step: int
    action: str
    text: str
    start: float
    end: float


def timeline(
    task: Task,
    plan: Plan,
    series: Series,
    campaigns: Sequence[CampaignScore],
    added: Sequence[Sequence[str]],
) -> Diagram | None:
    """Return the timeline of a plan without durations, with the facts that each step `added`.

    The result is `None` if no step was taken, or there is no campaign and no changing number.
    """
    if not (task.campaigns or series) or not (taken := len(added)):
        return None
    clock = _clock(series)
    times = series[clock] if clock else [float(number) for number in range(taken + 1)]
    spans: list[_Span] = []
    for number, step in enumerate(plan.steps[:taken], 1):
        spans.append(_Span(number, step.action, str(step), times[number - 1], times[number]))
    chart = _Chart(min(span.start for span in spans), max(span.end for span in spans), taken)
    chart.activities(spans)
    for campaign in campaigns:
        period = next(each.items for each in task.campaigns if each.name == campaign.name)
        if isinstance(period, Period):
            chart.gaps(campaign, period, spans, on_clock=write_amount(period.of) == clock)
    changing = [name for name in series if name not in (clock, f"({TOTAL_COST})")]
    changing.sort(key=lambda name: -len(set(series[name])))
    for name in changing[:_MOST_RESOURCES]:
        chart.resource(name, times, series[name])
    steps = {fact: span for span, facts in zip(spans, added, strict=True) for fact in facts}
    for campaign in campaigns if chart.is_long else ():
        if all(item.step is None for item in campaign.items):
            chart.goals(campaign, steps)
    return chart.finished(clock or "step")


def temporal_timeline(task: Task, plan: Plan, curves: Curves, verdict: Verdict) -> Diagram | None:
    """Return the timeline of a durative plan, or `None` if no step has a time.

    It shows the steps, the timed literals, the changing numbers, and where the plan fails.
    """
    durative = {each.start.name for each in task.duratives}
    spans: list[_Span] = []
    for number, step in enumerate(plan.steps, 1):
        if step.start is not None:
            length = (step.duration or 0) * (step.action in durative)
            start, end = float(step.start), float(step.start + length)
            spans.append(_Span(number, step.action, str(step), start, end))
    if not spans:
        return None
    end = max(span.end for span in spans)
    chart = _Chart(0, end, len(spans))
    chart.activities(spans, verdict.step)
    windows: dict[Fact, list[tuple[float, bool]]] = {}
    for time, fact, adds in sorted(task.timed):
        if time <= end:
            windows.setdefault(fact, []).append((float(time), adds))
    for fact, changes in list(windows.items())[:_MOST_RESOURCES]:
        chart.window(f"({' '.join(fact)})", [(0, fact in task.init), *changes])
    last = end if verdict.time is None else float(verdict.time)
    shown = {name: [p for p in curve if p[0] <= last] for name, curve in curves.items()}
    changing = [name for name, curve in shown.items() if len({value for _, value in curve}) > 1]
    for name in sorted(changing, key=lambda name: -len(shown[name]))[:_MOST_RESOURCES]:
        pairs = pairwise([*shown[name], (last, 0)])
        corners = [(time, value) for (start, value), (stop, _) in pairs for time in (start, stop)]
        chart.resource(name, [time for time, _ in corners], [value for _, value in corners])
    if verdict.time is not None:
        chart.failure(last)
    return chart.finished("time")


def _clock(series: Series) -> str | None:
    """A number that never falls: `(time)`, or else one that nearly every step raises."""
    rising = {
        name: sum(b > a for a, b in pairwise(values))
        for name, values in series.items()
        if all(b >= a for a, b in pairwise(values)) and name != f"({TOTAL_COST})"
    }
    if "(time)" in rising:
        return "(time)"
    best = max(rising, key=rising.__getitem__, default=None)
    return best if best and rising[best] >= 0.8 * (len(series[best]) - 1) else None


def _ticks(low: float, high: float) -> Iterator[float]:
    size = 10.0 ** math.floor(math.log10((high - low) / 5))
    size *= next(factor for factor in (1, 2, 5, 10) if (high - low) / (size * factor) <= 10)
    return (size * index for index in range(math.ceil(low / size), math.floor(high / size) + 1))


def _short(text: str, most: int = 26) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


class _Chart:
    def __init__(self, low: float, high: float, steps: int) -> None:
        self._low, self._high = low, high if high > low else low + 1
        self._parts: list[Rectangle | Label | Polyline] = []
        self.is_long = steps >= _LONG_PLAN
        self._y = self._top = 28.0 if self.is_long else 8.0

    def _x(self, time: float) -> float:
        return _LEFT + (time - self._low) / (self._high - self._low) * (WIDTH - _LEFT - _RIGHT)

    def _row(self, name: str, height: float) -> float:
        top, self._y = self._y, self._y + height
        self._parts.append(Label(8, top + height / 2, _short(name), _INK))
        self._parts.append(Polyline(((8, self._y), (WIDTH - _RIGHT, self._y)), _RULE))
        return top

    def activities(self, spans: list[_Span], failed: int | None = None) -> None:
        """Steps of one action that overlap get further lanes. The step that `failed` is red."""
        names = list(dict.fromkeys(span.action for span in spans))
        row_of = {name: min(index, _MOST_LANES) for index, name in enumerate(names)}
        for index, name in enumerate(names[: _MOST_LANES + 1]):
            lanes: list[list[_Span]] = []
            for span in sorted(
                (s for s in spans if row_of[s.action] == index), key=lambda s: s.start
            ):
                free = next((lane for lane in lanes if lane[-1].end <= span.start), None)
                if free is None:
                    lanes.append(free := [])
                free.append(span)
            top = self._row(name if index < _MOST_LANES else "other actions", _LANE * len(lanes))
            for depth, lane in enumerate(lanes):
                for span in lane:
                    left, y = self._x(span.start), top + depth * _LANE
                    width = max(self._x(span.end) - left - 1, 2)
                    tip = f"{span.step}: {span.text}, {span.start:g} to {span.end:g}"
                    color = _FAILED if span.step == failed else _COLORS[index % len(_COLORS)]
                    words = span.text[len(span.action) + 1 : -1].strip()
                    bar = Rectangle(left, y + 4, width, _LANE - 8, color, tip, span.step)
                    self._parts.append(bar._replace(span=(span.start, span.end), words=words))
                    room = int((width - 4) / 6.5)
                    if words and room >= min(len(words), _FEWEST_LETTERS):
                        words = _short(words, room)
                        self._parts.append(
                            Label(left + width / 2, y + _LANE / 2, words, "white", "middle")
                        )

    def goals(self, campaign: CampaignScore, steps: Mapping[str, _Span]) -> None:
        """A mark shows the step that last made each goal true, if that is a single fact."""
        top = self._row(_short(campaign.name, 13), _GOAL_LANE)
        summary = f"{campaign.count}: {float(campaign.score):.6g}"
        self._parts.append(Label(_LEFT - 6, top + _GOAL_LANE / 2, summary, _GREY, "end"))
        for item in campaign.items:
            if span := steps.get(item.text):
                left, tip = (
                    self._x(span.start),
                    f"{span.step}: {item.text}, score {float(item.score):.6g}",
                )
                size = (max(self._x(span.end) - left - 1, 2), _GOAL_LANE - 6)
                self._parts.append(
                    Rectangle(left, top + 3, *size, _INK, tip, span.step, (span.start, span.end))
                )

    def gaps(
        self, campaign: CampaignScore, period: Period, spans: list[_Span], *, on_clock: bool
    ) -> None:
        """A band shows where `:between` allowed an item, if the campaign goes by the clock."""
        top = self._row(f"{campaign.name}: every {float(period.every):g}", _LANE + 8)
        last, middle = self._low, top + _LANE / 2 + 9
        for item in campaign.items:
            assert item.step and item.gap is not None
            now, gap = spans[item.step - 1].start, float(item.gap)
            if on_clock and period.between:
                left, right = (
                    self._x(min(max(now - gap + float(end), self._low), self._high))
                    for end in period.between
                )
                self._parts.append(Rectangle(left, top + 3, right - left, _LANE + 3, _BAND))
            start, end = self._x(last), self._x(now)
            tip = f"{item.step}: {item.text}, gap {gap:g}, score {float(item.score):.3g}"
            self._parts.append(Polyline(((start, middle), (end, middle)), _GREY))
            self._parts.append(
                Rectangle(end - 2, top + 6, 4, _LANE - 1, _INK, tip, item.step, (now, now))
            )
            if end - start > 30:
                self._parts.append(Label((start + end) / 2, middle - 9, f"{gap:g}", _INK, "middle"))
            last = now

    def window(self, name: str, changes: list[tuple[float, bool]]) -> None:
        """A band shows when the timed literals make a fact true."""
        top = self._row(name, _LANE)
        for (start, holds), (end, _) in pairwise([*changes, (self._high, False)]):
            left, right = self._x(start), self._x(end)
            if holds and right > left:
                tip = f"{name}, from {start:g}" + f" to {end:g}" * (end < self._high)
                self._parts.append(Rectangle(left, top + 4, right - left, _LANE - 8, _BAND, tip))

    def failure(self, time: float) -> None:
        self._parts.append(Polyline(((self._x(time), 4), (self._x(time), self._y + 4)), _FAILED, 2))

    def resource(self, name: str, times: list[float], values: list[float]) -> None:
        top, low, high = self._row(name, _PLOT), min(values), max(values)
        scale = (_PLOT - 14) / (high - low)
        points = (
            (self._x(t), top + _PLOT - 7 - (v - low) * scale)
            for t, v in zip(times, values, strict=True)
        )
        self._parts.append(Polyline(tuple(points), _COLORS[0], 2))
        self._parts.append(Label(_LEFT - 6, top + 8, f"{high:.5g}", _GREY, "end"))
        self._parts.append(Label(_LEFT - 6, top + _PLOT - 8, f"{low:.5g}", _GREY, "end"))

    def finished(self, axis: str) -> Diagram:
        ticks, bottom = list(_ticks(self._low, self._high)), self._y
        if axis == "step":
            ticks = [tick for tick in ticks if tick.is_integer()]
        rules = [
            Polyline(((self._x(tick), self._top), (self._x(tick), bottom + 4)), _RULE)
            for tick in ticks
        ]
        y = 14 if self.is_long else bottom + 14
        labels = [Label(self._x(tick), y, f"{tick:g}", _GREY, "middle") for tick in ticks]
        labels.append(Label(8, y, _short(axis), _GREY))
        ends = (_LEFT, WIDTH - _RIGHT, self._low, self._high) if self.is_long else None
        return Diagram(WIDTH, math.ceil(bottom + 28), (*rules, *self._parts, *labels), ends)
