"""Defines corrections, and reads them from their YAML file."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

from ...plugins import Notice, YamlEntry, nearest, read_yaml

FORMAT = "1"
MODES = ("colocated", "collinear", "parallel", "perpendicular")
POINTING_ERROR = 0.05
MOST_CORRECTIONS = 500


class Stroke(NamedTuple):
    """A line that was drawn along a wall, in the map's metres.

    It marks only what the poses from `poses[0]` to `poses[1]` saw. `place` is where it is written.
    """

    start: tuple[float, ...]
    end: tuple[float, ...]
    poses: tuple[int, int] | None
    place: Notice


class Correction(NamedTuple):
    """Two strokes, and the `mode` that says how their walls really lie.

    They were drawn on the map that the corrections of all earlier rounds give, and may be off by
    about `pointing_error` metres.
    """

    mode: str
    strokes: tuple[Stroke, Stroke]
    round: int
    pointing_error: float
    place: Notice


def read_corrections(file: Path, is_matched: bool = False) -> list[Correction]:
    """Read a file of corrections. Raises `BadInput` with the place of whatever is wrong.

    `is_matched` says whether the graph's scans are matched, which the file must agree with.
    """
    document = read_yaml(file, "the file of corrections")
    if (version := document.mapping().get("format")) and version.text() != FORMAT:
        raise version.error(f"this pddlx reads corrections of format {FORMAT}", "upgrade pddlx")
    keys = document.mapping(("format", "match-scans", "corrections"), ("corrections",))
    entries = keys["corrections"].items()
    if entries and is_matched != ("match-scans" in keys and keys["match-scans"].flag()):
        drawn, advice = ("without", "leave out") if is_matched else ("with", "add")
        message = f"these strokes were drawn on a map that was made {drawn} --match-scans"
        raise keys.get("match-scans", document).error(message, f"{advice} that flag")
    if len(entries) > MOST_CORRECTIONS:
        raise entries[MOST_CORRECTIONS].error(f"there are over {MOST_CORRECTIONS} corrections")
    found: list[Correction] = []
    for entry in entries:
        found.append(_correction(entry, found[-1].round if found else 1))
    return found


def _correction(entry: YamlEntry, last_round: int) -> Correction:
    keys = entry.mapping(("mode", "strokes", "round", "pointing-error"), ("mode", "strokes"))
    if (mode := keys["mode"].text().lower()) not in MODES:
        raise keys["mode"].error(f"unknown mode '{mode}'", nearest(mode, MODES))
    if len(strokes := keys["strokes"].items()) != 2:
        raise keys["strokes"].error(
            f"a correction has two strokes, not {len(strokes)}", at_key=True
        )
    number = keys["round"].number() if "round" in keys else last_round
    if number % 1 or number < last_round:
        hint = "list the corrections in the order of their rounds"
        raise keys["round"].error(f"the round must be a whole number from {last_round} on", hint)
    error = keys["pointing-error"].number() if "pointing-error" in keys else POINTING_ERROR
    if not 0.001 <= error <= 1:
        raise keys["pointing-error"].error("the pointing error must be from 0.001 to 1 m")
    pair = _stroke(strokes[0]), _stroke(strokes[1])
    return Correction(mode, pair, int(number), error, entry.notice(""))


def _stroke(entry: YamlEntry) -> Stroke:
    keys = entry.mapping(("from", "to", "poses"), ("from", "to"))
    start, end, poses = keys["from"].numbers(2), keys["to"].numbers(2), None
    if math.dist(start, end) < 0.01:
        raise entry.error("this stroke has no length", "draw it along a wall")
    if "poses" in keys:
        first, last = keys["poses"].numbers(2)
        if first % 1 or last % 1 or not 0 <= first <= last:
            raise keys["poses"].error("expected the numbers of a first and a last pose, from 0 on")
        poses = int(first), int(last)
    return Stroke(start, end, poses, entry.notice(""))
