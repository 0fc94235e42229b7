"""Turns CSV files into demonstrations: an action, its objects, and measurements over time."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...plugins import BadInput, nearest
from .columns import (
    ANGLES,
    COORDINATES,
    GRIPPER,
    POSITION,
    QUATERNION,
    UNITS,
    Column,
    is_heading,
    name_of,
    owners_in,
    read_heading,
    role_of,
)
from .poses import Array, from_angles, from_quaternions
from .tables import Row, Table, read_table

Term = tuple[str, ...]
"""An attribute, and its owner if it has one."""
Indices = NDArray[np.intp]
Warn = Callable[..., None]

BODY = "body"
_SUFFIXES = (".csv", ".tsv")
_TRUTHS = dict.fromkeys("true yes wahr vrai verdadero vero waar ja oui".split(), True)
_TRUTHS |= dict.fromkeys("false no falsch faux falso onwaar nein non".split(), False)
_ASSUMED_INTERVAL, _LONG_INTERVAL = 0.1, 5
_FAR = 50
"""Beyond so many metres, a coordinate is probably in millimetres."""


@dataclass(frozen=True)
class Demonstration:
    """One recorded action, in metres, radians and seconds.

    `poses` has a matrix for each of the `times`, for the gripper and each object that was tracked.
    The `oriented` among them had their rotations recorded. `numbers` has the other continuous
    measurements at each time, of which some are `angles`. `states` has the discrete ones, at the
    start and at the end.
    """

    action: str
    objects: tuple[str, ...]
    types: tuple[str, ...]
    path: Path
    line: int
    times: Array
    poses: Mapping[str, Array]
    oriented: frozenset[str]
    numbers: Mapping[Term, Array]
    angles: frozenset[str]
    states: Mapping[Term, tuple[str | bool, str | bool]]

    @property
    def name(self) -> str:
        """Where it was recorded, as `FILE:LINE`."""
        return f"{self.path.name}:{self.line}"

    def error(self, message: str, hint: str | None = None) -> BadInput:
        """Return an error that points at its first row."""
        return BadInput(message, hint=hint, file=self.path, line=self.line)


class _Take(NamedTuple):
    """The rows of one demonstration, with each object and the type that they give it."""

    action: str
    objects: list[tuple[str, str | None]]
    rows: list[Row]


def files_in(paths: Sequence[str]) -> list[Path]:
    """Return the files among the paths, and the CSV files anywhere within the folders."""
    found: list[Path] = []
    for path in map(Path, paths):
        inside = [
            each
            for each in (sorted(path.rglob("*")) if path.is_dir() else ())
            if each.suffix.lower() in _SUFFIXES
            and each.is_file()
            and not any(part.startswith((".", "~$")) for part in each.relative_to(path).parts)
        ]
        if path.is_dir() and not inside:
            raise BadInput(f"there is no .csv file in {path}", hint="save each recording as CSV")
        found += inside or [path]
    return list({path.resolve(): path for path in found}.values())


def read_demonstrations(files: Sequence[Path], warn: Warn) -> list[Demonstration]:
    """Return the demonstrations in the files. Raises `BadInput` or `InputError` with the place."""
    tables = [read_table(path, is_heading) for path in files]
    units = [_take_units(table) for table in tables]
    takes = [list(_takes(table)) for table in tables]
    types = _types(tables, takes)
    known = {*types, *(name for table in tables for name in owners_in(table.header.cells))}
    found: list[Demonstration] = []
    for table, row, own in zip(tables, units, takes, strict=True):
        columns = _Columns(table, [*map(read_heading, table.header.cells, [known] * len(row), row)])
        columns.warn_of_guesses(warn)
        found += (each for take in own for each in columns.demonstrations(take, types))
    return _with_truths(found)


def _take_units(table: Table) -> list[str]:
    """Remove and return the row of units below the header, or else return empty ones."""
    cells = [cell.strip("[]() ").lower() for cell in table.rows[0].cells]
    if sum(cell in UNITS for cell in cells) > 1 and not any(re.search(r"\d", c) for c in cells):
        if len(table.rows) == 1:
            raise table.error("there is no row below these units", table.rows[0])
        del table.rows[0]
        return cells
    return [""] * len(cells)


def _takes(table: Table) -> Iterator[_Take]:
    """An empty label repeats the one above, as it does under a spreadsheet's merged cells."""
    roles = list(map(role_of, table.header.cells))
    kinds = ("action", "objects", "demonstration")
    spots = [[index for index, role in enumerate(roles) if role == kind] for kind in kinds]
    last = ["", "", ""]

    def labels(row: Row) -> tuple[str, ...]:
        given = [" ".join(row.cells[index] for index in own).strip().lower() for own in spots]
        if given[0] not in ("", last[0]):
            last[1] = ""
        last[:] = [new or old for new, old in zip(given, last, strict=True)]
        return tuple(last)

    for (action, objects, _), group in groupby(table.rows, labels):
        rows = list(group)
        if not spots[0]:
            names = (name_of(text) for text in (table.path.stem, table.path.resolve().parent.name))
            stems = (re.sub(r"(^|-)(demo|take|trial)?-?\d+$|\d+$", "", name) for name in names)
            action = next(filter(None, stems), "")
            objects = objects or " ".join(owners_in(table.header.cells))
        yield _Take(*_read_step(table, rows[0], f"{action} {objects}"), rows)


def _read_step(table: Table, row: Row, text: str) -> tuple[str, list[tuple[str, str | None]]]:
    """Read `stack a b - block`, `(stack a b)` or `stack(a:block, b:block)`."""
    action, *words = re.sub(r"[(),;]", " ", text).replace(":", " : ").split() or [""]
    objects: list[tuple[str, str | None]] = []
    untyped, rest = 0, iter(words)
    for word in rest:
        if word in ("-", ":") and untyped < len(objects):
            first, kind = untyped if word == "-" else -1, name_of(next(rest, ""))
            objects[first:], untyped = [(name, kind) for name, _ in objects[first:]], len(objects)
        else:
            objects.append((name_of(word), None))
    names = [name for name, _ in objects]
    every = (name_of(action), *names, *(kind for _, kind in objects if kind is not None))
    if not all(name[:1].isalpha() for name in every):
        hint = "write a name and then the objects, as in: stack red green - block"
        raise table.error(f"'{text.strip()}' is no action" if action else "no action", row, hint)
    if GRIPPER in names or len(set(names)) < len(names):
        message = f"'{text.strip()}' names the gripper, or one object twice"
        raise table.error(message, row, "list each object once, and leave out the gripper")
    return name_of(action), objects


def _types(tables: Sequence[Table], takes: Sequence[Sequence[_Take]]) -> dict[str, str]:
    """An object's type need be given only once."""
    types: dict[str, str] = {}
    for table, own in zip(tables, takes, strict=True):
        for take, (name, kind) in [(one, each) for one in own for each in one.objects]:
            if kind and types.get(name, BODY) not in (BODY, kind):
                message = f"'{name}' is a {kind} here, and a {types[name]} elsewhere"
                raise table.error(message, take.rows[0], "give it one type")
            types[name] = kind or types.get(name, BODY)
    return types


class _Columns:
    """The columns of one table, each read as numbers or as words."""

    def __init__(self, table: Table, columns: list[Column]) -> None:
        self._table, self._columns = table, columns
        self._spots: dict[tuple[str | None, str], int] = {}
        for index, column in enumerate(columns):
            key = column.owner, column.role or column.attribute
            if column.role in (None, "time") and self._spots.setdefault(key, index) != index:
                both = (table.header.cells[each] for each in (self._spots[key], index))
                message = "the columns '{}' and '{}' measure the same".format(*both)
                raise table.error(message, table.header, "rename or remove one")
        self._index = {row.line: index for index, row in enumerate(table.rows)}
        self._numbers = {index: self._read_numbers(index) for index in self._spots.values()}
        self._owners = list(dict.fromkeys(owner for owner, _ in self._spots if owner))

    def _read_numbers(self, index: int) -> Array | None:
        """A column with a value for each row, NaN where it is empty, or `None` if it has words."""
        table, column = self._table, self._columns[index]
        values, faulty, numeric = np.full(len(table.rows), math.nan), [], 0
        for spot, row in enumerate(table.rows):
            if cell := row.cells[index]:
                clock = _clock_time(cell) if column.role else None
                if (value := table.number(row, index)) is not None or clock is not None:
                    values[spot] = clock if value is None else value * column.scale
                    numeric += 1
                else:
                    faulty.append(row)
        odd = [row for row in faulty if not row.cells[index][0].isalpha()]
        is_truths = all(row.cells[index].lower() in _TRUTHS for row in faulty)
        is_numeric = column.role or column.attribute in COORDINATES or (numeric and not is_truths)
        if faulty and (is_numeric or odd):
            row, heading = (odd or faulty)[0], table.header.cells[index]
            hint = "put a unit in the header, as in 'cup.x [mm]', and leave a gap's cell empty"
            raise table.error(f"'{row.cells[index]}' under '{heading}' is no number", row, hint)
        return None if faulty else values

    def warn_of_guesses(self, warn: Warn) -> None:
        """Warn where a missing column or unit has probably been taken amiss."""
        table = self._table
        place = {"file": table.path, "line": table.header.line}
        if (None, "time") not in self._spots and (GRIPPER, "x") in self._spots:
            warn(f"no column is 'time', so the rows count as {_ASSUMED_INTERVAL} s apart", **place)
        if (GRIPPER, "x") not in self._spots and any(name == "x" for _, name in self._spots):
            warn(f"no column is '{GRIPPER}.x', so no motion is learned from this file", **place)
        times = self._numbers.get(index := self._spots.get((None, "time"), -1))
        is_bare = times is not None and len(times) > 3 and not self._columns[index].unit
        if times is not None and is_bare and np.median(np.diff(times)) >= _LONG_INTERVAL:
            message = "the rows are far apart for times in seconds, which they are taken as"
            warn(message, hint="if they are not, write 'time [ms]' or 'time [ns]'", **place)
        for names, most, unit in ((POSITION, _FAR, "mm"), (ANGLES, 2 * math.tau, "deg")):
            for index, values in self._numbers.items():
                column, heading = self._columns[index], table.header.cells[index]
                is_bare = column.attribute in names and not column.unit
                if is_bare and values is not None and (np.abs(values) > most).any():
                    message = f"'{heading}' is large for metres or radians, which it is taken as"
                    warn(message, hint=f"if it is not, write '{heading} [{unit}]'", **place)
                    break

    def demonstrations(self, take: _Take, types: Mapping[str, str]) -> Iterator[Demonstration]:
        """Yield a take's demonstration, or several if nothing numbers them and time restarts."""
        for name, _ in take.objects:
            if name not in self._owners:
                hint = nearest(name, self._owners) if self._owners else f"add '{name}.x' and so on"
                raise self._table.error(f"no column is about '{name}'", take.rows[0], hint)
        spots = np.array([self._index[row.line] for row in take.rows])
        times = self._series(None, "time", spots, fill=False)
        if times is None:
            times = np.arange(len(spots)) * _ASSUMED_INTERVAL
        for gap in np.flatnonzero(np.isnan(times)):
            raise self._table.error("this row has no time", take.rows[gap], "fill it in")
        steps = np.diff(times)
        if len(steps) and (steps < 0).all():
            parts = [np.arange(len(spots))[::-1]]
        elif len(set(times)) == len(times) and any(
            c.role == "demonstration" for c in self._columns
        ):
            parts = [np.argsort(times)]
        else:
            parts = np.split(np.arange(len(spots)), np.flatnonzero(steps < 0) + 1)
        for part in parts:
            yield self._demonstration(take, types, spots[part], times[part] - times[part[0]])

    def _demonstration(
        self, take: _Take, types: Mapping[str, str], spots: Indices, times: Array
    ) -> Demonstration:
        table, objects = self._table, tuple(name for name, _ in take.objects)
        first = table.rows[spots[0]]
        if not times[-1] > 0:
            message = f"this demonstration of '{take.action}' has only one moment"
            raise table.error(message, first, "it needs rows for its start and its end, together")
        poses, oriented, numbers, states = {}, set(), {}, {}
        for owner in (GRIPPER, *objects):
            if found := self._poses(owner, spots, first):
                poses[owner] = found[0]
                oriented.update([owner] * found[1])
        for (owner, name), index in self._spots.items():
            term = (name, owner) if owner else (name,)
            if self._columns[index].role or name in COORDINATES:
                continue
            if owner in (None, GRIPPER, *objects):
                words = [cell for spot in spots if (cell := table.rows[spot].cells[index])]
                if (series := self._series(owner, name, spots)) is not None:
                    numbers[term] = series
                elif words:
                    states[term] = _state(words[0]), _state(words[-1])
        angles = frozenset(column.attribute for column in self._columns if column.is_angle)
        return Demonstration(
            take.action, objects, tuple(map(types.__getitem__, objects)), table.path, first.line,
            times, poses, frozenset(oriented), numbers, angles, states,
        )  # fmt: skip

    def _series(
        self, owner: str | None, name: str, spots: Indices, fill: bool = True
    ) -> Array | None:
        """A column's numbers in some rows, if it has any. A gap keeps the value before it."""
        if (values := self._numbers.get(self._spots.get((owner, name), -1))) is None:
            return None
        values = values[spots]
        if not fill:
            return values
        if not len(known := np.flatnonzero(~np.isnan(values))):
            return None
        latest = np.searchsorted(known, np.arange(len(values)), "right") - 1
        return values[known[latest.clip(0)]]

    def _poses(self, owner: str, spots: Indices, first: Row) -> tuple[Array, bool] | None:
        """An object's matrix in each row, and whether its rotation was recorded."""
        found = {name: self._series(owner, name, spots) for name in COORDINATES}
        if not (given := {name: values for name, values in found.items() if values is not None}):
            return None
        has_quaternion = not given.keys().isdisjoint(QUATERNION)
        needed = ["x", "y", *["z"] * ((owner, "z") in self._spots), *QUATERNION * has_quaternion]
        for name in (name for name in needed if name not in given):
            raise self._table.error(f"this demonstration has no value of '{owner}.{name}'", first)

        def rows(names: Sequence[str]) -> Array:
            return np.stack([given.get(name, np.zeros(len(spots))) for name in names], -1)

        poses = np.tile(np.eye(4), (len(spots), 1, 1))
        poses[:, :3, 3] = rows(POSITION)
        if has_quaternion:
            for spot in spots[np.abs(np.linalg.norm(rows(QUATERNION), axis=1) - 1) > 0.1]:
                message = f"the quaternion of '{owner}' in this row does not have length 1"
                raise self._table.error(message, self._table.rows[spot])
            poses[:, :3, :3] = from_quaternions(rows(QUATERNION))
        else:
            poses[:, :3, :3] = from_angles(rows(ANGLES))
        return poses, not given.keys() <= set(POSITION)


def _state(word: str) -> str | bool:
    return (_TRUTHS | {"0": False, "1": True}).get(word.lower(), name_of(word))


def _clock_time(text: str) -> float | None:
    """The seconds of `1:02.5`, `10:01:02,5` or an ISO date and time."""
    text = text.replace(",", ".")
    if re.fullmatch(r"([0-9]{1,6}:){1,2}[0-9]{1,2}(\.[0-9]*)?", text):
        return sum(float(part) * 60**power for power, part in enumerate(text.split(":")[::-1]))
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if ":" in text else None
    except (ValueError, OverflowError):
        return None


def _with_truths(found: list[Demonstration]) -> list[Demonstration]:
    """An attribute that is only ever 0 or 1 is true or false. None may be of two kinds."""
    numeric = {
        term[0]: each
        for each in found
        for term, values in each.numbers.items()
        if not np.isin(values, (0, 1)).all() or term[0] in each.angles
    }
    result, arities = [], dict[str, int]()
    for each in found:
        for term in (*each.numbers, *each.states):
            if arities.setdefault(term[0], len(term)) != len(term):
                message = f"'{term[0]}' is a column of its own, and also an object's attribute"
                raise each.error(message, "rename one of them")
            if term in each.states and term[0] in numeric:
                message = f"'{term[0]}' has words here, and numbers at {numeric[term[0]].name}"
                raise each.error(message, "record it in one way")
        numbers = {term: values for term, values in each.numbers.items() if term[0] in numeric}
        truths = {t: (bool(v[0]), bool(v[-1])) for t, v in each.numbers.items() if t not in numbers}
        result.append(replace(each, numbers=numbers, states={**each.states, **truths}))
    return result
