"""Reads pose graphs from the files that have a record on each line: g2o files and CARMEN logs."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...plugins import BadInput
from .graph import (
    FARTHEST,
    LARGEST_INFORMATION,
    Edges,
    PoseGraph,
    Scan,
    first_indefinite,
    information_matrices,
    odometry_edges,
)
from .poses import Floats, between

_VERTEX, _EDGE, _ROBOT_LASER, _FRONT_LASER = "VERTEX_SE2", "EDGE_SE2", "ROBOTLASER1", "FLASER"
_TAGS = (_VERTEX, _EDGE, _ROBOT_LASER, _FRONT_LASER, "ODOM")
_CUT_OFF = "if the file was cut off, copy it again or delete this line"


class _Record(NamedTuple):
    """A line that is no comment. Word 0 is its tag, in upper case."""

    file: Path
    line: int
    text: str
    words: list[str]

    def error(self, message: str, hint: str | None = None, word: int = 0) -> BadInput:
        found = next(islice(re.finditer(r"\S+", self.text), word, None), None)
        column = found.start() if found else len(self.text.rstrip())
        return BadInput(message, hint=hint, file=self.file, line=self.line, column=column + 1)

    def require(self, length: int) -> None:
        if len(self.words) < length:
            message = f"this {self.words[0]} ends after {len(self.words) - 1} values"
            raise self.error(f"{message}, and needs {length - 1}", _CUT_OFF, length)

    def numbers(self, start: int, count: int, most: float | None = FARTHEST) -> Floats:
        """With `most` as `None`, they may be infinite or NaN, as a laser's readings are."""
        self.require(start + count)
        words = self.words[start : start + count]
        try:
            values = np.array(words, float)
            if most is None or (np.abs(values) < most).all():
                return values
        except ValueError:
            pass
        index = next(i for i, word in enumerate(words) if not _is_number(word, most))
        word = words[index]
        hint = "write a decimal point, not a comma" if "," in word else None
        wanted = f"a number under {most:,.0f} in size" if _is_number(word, None) else "a number"
        raise self.error(f"expected {wanted}, not '{word[:40]}'", hint, start + index)

    def whole(self, index: int) -> int:
        self.require(index + 1)
        if not re.fullmatch("[0-9]{1,20}", word := self.words[index]):
            raise self.error(f"expected a whole number, not '{word[:40]}'", None, index)
        return int(word)


def _is_number(word: str, most: float | None) -> bool:
    try:
        return abs(float(word)) < (most or math.inf) or most is None
    except ValueError:
        return False


def _records(text: str, file: Path) -> Iterator[_Record]:
    """A last line with no line end is cut off if it has fewer words than the last of its kind."""
    lines, lengths = text.split("\n"), {}
    for number, line in enumerate(lines, 1):
        if not (words := line.partition("#")[0].split()):
            continue
        tag = words[0] = words[0].upper()
        record = _Record(file, number, line, words)
        is_stump = len(words) == 1 and any(each.startswith(tag) for each in _TAGS)
        if number == len(lines) and (
            is_stump or (tag in _TAGS and len(words) < lengths.get(tag, 0))
        ):
            raise record.error("the file ends in the middle of a record", _CUT_OFF, len(words))
        lengths[tag] = len(words)
        yield record


def read_log(text: str, file: Path) -> PoseGraph:
    """Read a g2o file, or a CARMEN log if it has no vertices. Raises `BadInput` with the place."""
    is_g2o = re.search(r"^[ \t]*(VERTEX|EDGE)", text, re.MULTILINE | re.IGNORECASE)
    return (_read_g2o if is_g2o else _read_carmen)(_records(text, file), file)


def _read_g2o(records: Iterator[_Record], file: Path) -> PoseGraph:
    vertices: dict[int, tuple[_Record, Floats]] = {}
    edges: list[_Record] = []
    scans: list[Scan] = []
    for record in records:
        tag = record.words[0]
        if tag == _VERTEX:
            if record.whole(1) in vertices:
                raise record.error(f"vertex {record.whole(1)} is given twice", None, 1)
            vertices[record.whole(1)] = record, record.numbers(2, 3)
        elif tag == _EDGE:
            edges.append(record)
        elif tag == _ROBOT_LASER:
            if not vertices:
                raise record.error("this scan has no pose", f"put it after its {_VERTEX}")
            scans.append(_robot_laser(record, next(reversed(vertices)))[1])
        elif tag.startswith(("VERTEX", "EDGE")):
            hint = f"a graph must be of poses in the plane: {_VERTEX} and {_EDGE}"
            raise record.error(f"cannot use a {tag[:40]}", hint)
    if not vertices:
        raise BadInput(f"the graph has no {_VERTEX}", file=file)
    ids = sorted(vertices)
    indices = {number: index for index, number in enumerate(ids)}
    joins = _g2o_edges(edges, indices)
    labels = joins.components(len(ids))
    if len(apart := np.flatnonzero(labels != labels[0])):
        message = f"no edges lead from vertex {ids[0]} to vertex {ids[apart[0]]}"
        raise vertices[ids[apart[0]]][0].error(message, "if the file was cut off, copy it again")
    scans = sorted((s._replace(pose=indices[s.pose]) for s in scans), key=lambda s: s.pose)
    return PoseGraph(np.array([vertices[number][1] for number in ids]), joins, scans, ids)


def _g2o_edges(records: list[_Record], indices: dict[int, int]) -> Edges:
    ends, values = np.zeros((len(records), 2), np.intp), np.zeros((len(records), 9))
    for row, record in enumerate(records):
        record.require(12)
        values[row] = *record.numbers(3, 3), *record.numbers(6, 6, LARGEST_INFORMATION)
        for word in (1, 2):
            if record.whole(word) not in indices:
                raise record.error(f"there is no vertex {record.whole(word)}", None, word)
            ends[row, word - 1] = indices[record.whole(word)]
    information = information_matrices(values[:, 3:])
    if (faulty := first_indefinite(information)) is not None:
        hint = "write its upper triangle by rows: xx xy xt yy yt tt"
        raise records[faulty].error("the information matrix is not positive definite", hint, 6)
    return Edges(ends[:, 0], ends[:, 1], values[:, :3], information)


def _robot_laser(record: _Record, index: int) -> tuple[Floats, Scan]:
    """The robot's pose and its scan. The remissions stand between the ranges and the two poses."""
    angle_min, _, increment, reach = record.numbers(2, 4)
    count = record.whole(8)
    ranges = record.numbers(9, count, None)
    laser, robot = record.numbers(10 + count + record.whole(9 + count), 6).reshape(2, 3)
    return robot, Scan(index, between(robot, laser), angle_min, increment, ranges).within(reach)


def _front_laser(record: _Record, index: int, degrees: float | None) -> tuple[Floats, Scan]:
    """The laser's pose and its scan, whose beams are `degrees` apart or else span a half turn."""
    count = record.whole(1)
    ranges, pose = record.numbers(2, count, None), record.numbers(2 + count, 6)[:3]
    # A time, a host and another time may follow.
    rest = record.words[count + 8 :]
    if len(rest) > 3 or (rest and not _is_number(rest[0], None)):
        amount = "more" if len(rest) > 3 else "fewer"
        message = f"this {_FRONT_LASER} has {amount} values than its {count} readings call for"
        raise record.error(message, "check the count, and that the line is one record", 1)
    # A scan of 180 or 360 beams is one of 181 or 361 without its last.
    gaps = max(count - count % 2, 1)
    increment = math.radians(degrees) if degrees else math.pi / gaps
    return pose, Scan(index, np.zeros(3), -increment * gaps / 2, increment, ranges)


def _read_carmen(records: Iterator[_Record], file: Path) -> PoseGraph:
    """A newer log has each scan in both kinds of record, of which ROBOTLASER1 says more."""
    newer: list[tuple[Floats, Scan]] = []
    older: list[tuple[Floats, Scan]] = []
    degrees = None
    for record in records:
        if record.words[0] == _ROBOT_LASER:
            newer.append(_robot_laser(record, len(newer)))
        elif record.words[0] == _FRONT_LASER:
            older.append(_front_laser(record, len(older), degrees))
        elif record.words[:2] == ["PARAM", "laser_front_laser_resolution"]:
            degrees = float(record.numbers(2, 1)[0])
    if not (found := newer or older):
        hint = f"expected JSON, a g2o file, or a CARMEN log with {_FRONT_LASER} or {_ROBOT_LASER}"
        raise BadInput("this is not a pose graph with scans", hint=hint, file=file)
    poses = np.array([pose for pose, _ in found])
    edges = odometry_edges(poses, np.arange(len(poses) - 1))
    return PoseGraph(poses, edges, [scan for _, scan in found], range(len(poses)))
