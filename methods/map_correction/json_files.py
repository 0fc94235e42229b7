"""Reads pose graphs in pddlx's own JSON format."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...plugins import BadInput, nearest
from .graph import (
    FARTHEST,
    LARGEST_INFORMATION,
    Edges,
    PoseGraph,
    Scan,
    first_indefinite,
    information_matrices,
    odometry_edges,
    odometry_information,
)
from .poses import Floats

FORMAT = 1
_SEPARATORS = re.compile(r"[\s,:]*")
_LASER_KEYS = ("angle_min", "angle_increment", "range_max", "mount")


class _Node(NamedTuple):
    """A value of the document, with the keys and indices that lead to it."""

    value: Any
    path: tuple[str | int, ...]
    text: str
    file: Path

    def error(self, message: str, hint: str | None = None) -> BadInput:
        name = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in self.path)
        message = f"{name.lstrip('.') or 'the graph'} {message}"
        return _error_at(message, hint, self.text, self.file, _offset(self.text, self.path))

    def child(self, step: str | int) -> _Node:
        return self._replace(value=self.value[step], path=(*self.path, step))

    def mapping(self, known: Collection[str], needed: Collection[str]) -> dict[str, _Node]:
        if not isinstance(self.value, dict):
            raise self.error("must be an object", f"its keys are {', '.join(known)}")
        for key in self.value:
            if key not in known:
                raise self.child(key).error("is unknown", nearest(key, known))
        for key in needed:
            if key not in self.value:
                raise self.error(f"has no '{key}'", "add it")
        return {key: self.child(key) for key in self.value}

    def items(self) -> list[_Node]:
        if not isinstance(self.value, list):
            raise self.error("must be a list")
        return [self.child(index) for index in range(len(self.value))]

    def number(self, most: float = FARTHEST) -> float:
        if not isinstance(self.value, float) or not abs(self.value) < most:
            raise self.error(f"must be a number under {most:,.0f} in size")
        return self.value

    def numbers(self, length: int, most: float = FARTHEST) -> Floats:
        if not isinstance(self.value, list) or len(self.value) != length:
            raise self.error(f"must be a list of {length} numbers")
        return np.array([each.number(most) for each in self.items()])

    def index_under(self, count: int) -> int:
        if self.number() % 1 or not 0 <= self.value < count:
            raise self.error(f"must be the number of a pose, from 0 to {count - 1}")
        return int(self.value)

    def readings(self) -> Floats:
        if isinstance(self.value, list) and set(map(type, self.value)) <= {float, type(None)}:
            return np.array(self.value, float)
        faulty = next(each for each in self.items() if not isinstance(each.value, float | None))
        raise faulty.error("must be a number, or null")


def _error_at(message: str, hint: str | None, text: str, file: Path, offset: int) -> BadInput:
    line, column = text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
    return BadInput(message, hint=hint, file=file, line=line, column=column)


def _offset(text: str, path: tuple[str | int, ...]) -> int:
    """Where the value that a path leads to starts. The parser keeps no places, so this reads on."""
    decoder = json.JSONDecoder(parse_int=float)

    def start(offset: int) -> int:
        found = _SEPARATORS.match(text, offset)
        return found.end() if found else offset

    offset = start(0)
    for step in path:
        offset, found = start(offset + 1), []
        while text[offset] not in "]}" and not (isinstance(step, int) and len(found) > step):
            key = step
            if isinstance(step, str):
                key, offset = decoder.raw_decode(text, offset)
            if key == step:
                found.append(start(offset))
            offset = start(decoder.raw_decode(text, start(offset))[1])
        offset = found[-1]  # Of two equal keys, the last one counts.
    return offset


def _parse(text: str, file: Path) -> _Node:
    try:
        return _Node(json.loads(text, parse_int=float), (), text, file)
    except RecursionError:
        raise BadInput("the graph is nested too deeply", file=file) from None
    except json.JSONDecodeError as error:
        if not re.search(r"[\]}]", text[error.pos :]):
            hint = "if it was cut off, copy it again"
            end = len(text.rstrip())
            raise _error_at("the file ends before the graph does", hint, text, file, end) from None
        message = f"this is not valid JSON: {error.msg}"
        raise _error_at(message, None, text, file, error.pos) from None


def read_json(text: str, file: Path) -> PoseGraph:
    """Read a graph. Raises `BadInput` with the place of whatever is wrong."""
    document = _parse(text, file)
    if isinstance(document.value, dict) and document.value.get("format", FORMAT) != FORMAT:
        raise document.child("format").error(
            f"must be {FORMAT}", "a higher one needs a newer pddlx"
        )
    top = document.mapping(("format", "laser", "poses", "edges"), ("format", "laser", "poses"))
    laser = top["laser"].mapping(_LASER_KEYS, _LASER_KEYS[:2])
    angles = laser["angle_min"].number(), laser["angle_increment"].number()
    mount = laser["mount"].numbers(3) if "mount" in laser else np.zeros(3)
    reach = laser["range_max"].number() if "range_max" in laser else math.inf
    entries = [each.mapping(("pose", "ranges"), ("pose",)) for each in top["poses"].items()]
    if not entries:
        raise top["poses"].error("is empty")
    poses = np.array([each["pose"].numbers(3) for each in entries])
    scans = [
        Scan(index, mount, *angles, each["ranges"].readings()).within(reach)
        for index, each in enumerate(entries)
        if "ranges" in each
    ]
    if abs(angles[1]) * max((len(scan.ranges) - 1 for scan in scans), default=0) > 1.1 * math.tau:
        raise laser["angle_increment"].error("makes a scan go round more than once", "use radians")
    edges = _edges(top["edges"].items() if "edges" in top else [], len(poses))
    labels = edges.components(len(poses))
    missing = odometry_edges(poses, np.flatnonzero(labels[:-1] != labels[1:]))
    return PoseGraph(poses, Edges.joined([edges, missing]), scans, range(len(poses)))


def _edges(nodes: list[_Node], count: int) -> Edges:
    needed = ("from", "to", "motion")
    entries = [each.mapping((*needed, "information"), needed) for each in nodes]
    starts, ends = (
        np.array([e[k].index_under(count) for e in entries], np.intp) for k in needed[:2]
    )
    motions = np.reshape([each["motion"].numbers(3) for each in entries], (-1, 3))
    information = odometry_information(motions)
    for index, each in enumerate(entries):
        if "information" in each:
            information[index] = information_matrices(
                each["information"].numbers(6, LARGEST_INFORMATION)[None]
            )
    if (faulty := first_indefinite(information)) is not None:
        hint = "write its upper triangle by rows: xx, xy, xt, yy, yt, tt"
        raise entries[faulty]["information"].error("is not positive definite", hint)
    return Edges(starts, ends, motions, information)
