"""Reads the TOML file that binds a task's facts and steps to a controller's inputs and outputs."""

from __future__ import annotations

import math
import re
import tomllib
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from ...language import InputError, Source, Task
from ...language.model import Fact
from ...language.rewriting import unify
from ...seams.blocks import Place, count, input_error, suggest
from .names import Identifiers

MOST_BYTES = 4 * 2**20
LONGEST_SECONDS = 20 * 24 * 3600
"""A `TIME` of 32 bits holds 24 days."""
_DEFAULT_TOLERANCE = Fraction(1, 50)
_ADDRESS = re.compile(r"%([IQM])([XWD]?)\d+(\.\d+)*", re.ASCII)


@dataclass(frozen=True)
class Signal:
    """An input or an output. `name` is its identifier, and `kind` its type.

    An input senses the fact or the term `senses`, if it has one. One that `is_inverted` is on while
    its fact is false. An output that `is_safe_on` is on in the safe state.
    """

    name: str
    kind: str
    address: str | None
    place: Place
    senses: Fact | None = None
    is_inverted: bool = False
    is_safe_on: bool = False
    calibration: Sequence[tuple[Fraction, Fraction]] = ()
    """Values in rising order, each with its reading."""
    tolerance: Fraction = Fraction(0)

    def reading(self, value: Fraction) -> Fraction:
        """Return what the input reads at a value, by linear interpolation."""
        pairs = list(pairwise(self.calibration))
        (a, at_a), (b, at_b) = next((pair for pair in pairs if value <= pair[1][0]), pairs[-1])
        return at_a + (at_b - at_a) * (value - a) / (b - a)


class Pattern(NamedTuple):
    """A name with objects and variables for its arguments, or with `None` for any."""

    name: str
    args: tuple[str, ...] | None

    def match(self, words: Sequence[str]) -> dict[str, str] | None:
        """Return the binding under which a fact or a step fits, or `None`."""
        if words[0] != self.name:
            return None
        return {} if self.args is None else unify(self.args, words[1:])


@dataclass(frozen=True)
class StepBinding:
    """What the steps of one pattern switch on. Its names may have `{variable}` in them.

    Such a step lasts at least `seconds`, and until the input `until` is on, if those are given.
    """

    pattern: Pattern
    outputs: Sequence[str]
    timeout: Fraction
    seconds: Fraction | None
    until: str | None
    place: Place


@dataclass(frozen=True)
class Bindings:
    """A whole file. Inputs and outputs stand under the user's names, in lower case."""

    source: Source
    inputs: Mapping[str, Signal]
    outputs: Mapping[str, Signal]
    steps: Sequence[StepBinding]
    unsensed: Sequence[Pattern]
    exclusive: Sequence[Sequence[str]]
    start: Signal | None
    timeout: Fraction

    def section(self, name: str) -> Place:
        """Return where a section starts, or else the file does."""
        return _Table(self.source, {}, 0).place(name)


def fold(name: str) -> str:
    """Return a name as it is compared."""
    return unicodedata.normalize("NFC", name.lower())


def signal_named(name: str, signals: Mapping[str, Signal], kind: str, place: Place) -> Signal:
    """Return the binary input or output of a name. Raises `InputError` if there is none."""
    if (signal := signals.get(fold(name))) is None:
        hint = suggest(name, signals, f"add it to [{kind}s]")
        raise input_error(f"there is no {kind} '{name}'", place, hint)
    if signal.kind != "BOOL":
        raise input_error(f"'{name}' is a number, where a binary {kind} is needed", place)
    return signal


class _Table:
    """A TOML table. `tomllib` keeps no positions, so a key is looked for from `offset` on."""

    def __init__(self, source: Source, entries: Mapping[str, Any], offset: int) -> None:
        self.source, self.entries, self._offset = source, entries, offset

    def _find(self, key: str, start: int | None = None) -> int:
        pattern = re.compile(rf"""(?<![\w-])["']?{re.escape(key)}["']?[ \t]*[=\].]""")
        text, start = self.source.text, self._offset if start is None else start
        for match in pattern.finditer(text, start):
            before = text[text.rfind("\n", 0, match.start()) + 1 : match.start()]
            if "#" not in before and not before.count('"') % 2:
                return match.start()
        return self._offset

    def place(self, key: str | None = None) -> Place:
        return self.source.position_at(self._offset if key is None else self._find(key))

    def error(self, key: str, wanted: str) -> InputError:
        return input_error(f"'{key}' must be {wanted}", self.place(key))

    def allow(self, *keys: str) -> _Table:
        for key in self.entries:
            if key not in keys:
                hint = suggest(key, keys, "write one of " + ", ".join(keys))
                raise input_error(f"unknown key '{key}'", self.place(key), hint)
        return self

    def get(self, key: str, kind: type, wanted: str) -> Any:
        if not isinstance(value := self.entries.get(key, kind()), kind):
            raise self.error(key, wanted)
        return value

    def tables(self, key: str) -> dict[str, _Table]:
        own = _Table(self.source, self.get(key, dict, f"a table, as in [{key}]"), self._find(key))
        found, offset = {}, own._offset + len(key) * bool(own._offset)
        for name in own.entries:
            offset = own._find(name, offset)
            entries = own.get(name, dict, "a table, as in { key = value }")
            found[name] = _Table(self.source, entries, offset)
        return found

    def texts(self, key: str) -> list[str]:
        listed = [value] if isinstance(value := self.entries.get(key, []), str) else value
        if not isinstance(listed, list) or not all(isinstance(each, str) for each in listed):
            raise self.error(key, "a list of strings")
        return listed

    def seconds(self, key: str) -> Fraction | None:
        if key not in self.entries:
            return None
        if (value := _number(self.entries[key])) is None or not 1000 * value >= 1:
            raise self.error(key, "a number of seconds, at least 0.001")
        if value > LONGEST_SECONDS:
            raise self.error(key, "at most 20 days")
        return value


def _number(value: object) -> Fraction | None:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return Fraction(str(value)) if abs(value) < math.inf else None


def read_bindings(source: Source, task: Task) -> Bindings:
    """Return the bindings of a task. Raises `InputError` at the first fault."""
    top = _Table(source, _parsed(source), 0)
    top.allow("format", "timeout", "start", "unsensed", "exclusive", "inputs", "outputs", "steps")
    if top.entries.get("format", 1) != 1:
        raise top.error("format", "1, which is all that this pddlx reads")
    if (timeout := top.seconds("timeout")) is None:
        hint = "write timeout = 60 at the top, before any [table]"
        raise input_error("every step needs a time-out", top.place(), hint)
    names = Identifiers()
    inputs, outputs = dict[str, Signal](), dict[str, Signal]()
    for name, table in top.tables("inputs").items():
        _add(inputs, name, _input(table, names.fresh("i", name), task))
    for name, table in top.tables("outputs").items():
        table.allow("at", "safe")
        is_safe_on = table.get("safe", bool, "true or false")
        address = _address(table, "Q", is_binary=True)
        signal = Signal(
            names.fresh("q", name), "BOOL", address, table.place(), None, False, is_safe_on
        )
        _add(outputs, name, signal)
    _require_distinct([*inputs.values(), *outputs.values()])
    start = top.get("start", str, "the name of an input")
    symbols = {n: len(slots) for n, slots in (*task.predicates.items(), *task.functions.items())}
    return Bindings(
        source,
        inputs,
        outputs,
        [_step(text, table, task, timeout) for text, table in top.tables("steps").items()],
        [_pattern(text, symbols, task, top.place("unsensed")) for text in top.texts("unsensed")],
        _exclusive(top, outputs),
        signal_named(start, inputs, "input", top.place("start")) if start else None,
        timeout,
    )


def _parsed(source: Source) -> dict[str, Any]:
    try:
        return tomllib.loads(source.text)
    except (ValueError, RecursionError) as error:
        message, _, where = str(error).partition(" (at ")
        line, column = map(int, re.findall(r"\d+", where) or (source.text.count("\n") + 1, 1))
        offset = sum(len(each) + 1 for each in source.text.split("\n")[: line - 1]) + column - 1
        raise input_error(f"this is not TOML: {message}", source.position_at(offset)) from None


def _add(signals: dict[str, Signal], name: str, signal: Signal) -> None:
    if signals.setdefault(fold(name), signal) is not signal:
        raise input_error(f"'{name}' differs from an earlier name only in its case", signal.place)


def _require_distinct(signals: Sequence[Signal]) -> None:
    seen: dict[object, Signal] = {}
    for signal in signals:
        wire = signal.address and re.sub(r"X|(?<!\d)0+(?=\d)", "", signal.address)
        for key, what in ((wire, "address"), (signal.senses, "fact or term")):
            if key and seen.setdefault(key, signal) is not signal:
                message = f"{signal.name} has the same {what} as {seen[key].name}"
                raise input_error(message, signal.place)


def _address(table: _Table, area: str, *, is_binary: bool) -> str | None:
    if "at" not in table.entries:
        return None
    address = table.get("at", str, "a string").strip().upper()
    match = _ADDRESS.fullmatch(address)
    if not match or match[1] not in (area, "M") or (match[2] in ("X", "")) != is_binary:
        example = f"%{area}X0.1" if is_binary else "%IW2 or %ID2"
        raise table.error("at", f"an address of IEC 61131-3, such as {example}")
    return address


def _input(table: _Table, name: str, task: Task) -> Signal:
    is_binary, key = "term" not in table.entries, "term" if "term" in table.entries else "fact"
    table.allow("at", key, *(["inverted"] if is_binary else ["calibration", "tolerance"]))
    address, senses = _address(table, "I", is_binary=is_binary), None
    if key in table.entries:
        known = task.predicates if is_binary else task.functions
        computed = {*task.derived, *task.value_functions, *(a.name for a in task.attachments)}
        arities = {symbol: len(slots) for symbol, slots in known.items()}
        text, place = table.get(key, str, "a string"), table.place(key)
        symbol, args = _pattern(text, arities, task, place)
        if symbol in computed:
            raise input_error(f"'{symbol}' is computed, so no input can sense it", place)
        if len(args or ()) != arities[symbol] or any(arg[0] == "?" for arg in args or ()):
            raise table.error(key, "written with an object for each argument")
        senses = (symbol, *(args or ()))
    if is_binary:
        is_inverted = table.get("inverted", bool, "true or false")
        return Signal(name, "BOOL", address, table.place(), senses, is_inverted)
    points = _calibration(table)
    usual = (points[-1][0] - points[0][0]) * _DEFAULT_TOLERANCE * ("calibration" in table.entries)
    tolerance = _number(table.entries["tolerance"]) if "tolerance" in table.entries else usual
    if tolerance is None or tolerance < 0:
        raise table.error("tolerance", "a number, 0 or more")
    kind = "INT" if address and address[2] == "W" else "DINT"
    return Signal(name, kind, address, table.place(), senses, False, False, points, tolerance)


def _calibration(table: _Table) -> list[tuple[Fraction, Fraction]]:
    wanted = "two or more pairs [value, reading] whose readings only rise or only fall"
    given = table.entries.get("calibration", [[0, 0], [1, 1]])
    points: list[tuple[Fraction, Fraction]] = []
    for pair in given if isinstance(given, list) else ():
        match list(map(_number, pair)) if isinstance(pair, list) else None:
            case [Fraction() as value, Fraction() as reading]:
                points.append((value, reading))
            case _:
                raise table.error("calibration", wanted)
    points.sort()
    slopes = [(b[0] - a[0]) * (b[1] - a[1]) for a, b in pairwise(points)]
    if not slopes or not (min(slopes) > 0 or max(slopes) < 0):
        raise table.error("calibration", wanted)
    return points


def _pattern(text: str, arities: Mapping[str, int], task: Task, place: Place) -> Pattern:
    if not (words := fold(text).strip().removeprefix("(").removesuffix(")").split()):
        raise input_error("expected a name, or (name argument ...)", place)
    name, *args = words
    _require_declared(name, arities, place)
    if not args:
        return Pattern(name, None)
    if len(args) != arities[name]:
        takes = count(arities[name], "argument")
        raise input_error(f"'{name}' takes {takes}, found {len(args)}", place)
    for arg in args:
        # A plan's generated objects and its amounts are not among the task's objects.
        if arg[0] != "?" and not (task.streams or re.fullmatch(r"-?[\d.]+", arg)):
            _require_declared(arg, task.objects, place)
    return Pattern(name, tuple(args))


def _require_declared(name: str, known: Collection[str], place: Place) -> None:
    if name not in known:
        hint = suggest(name, known, "use the names of the domain and the problem")
        raise input_error(f"undeclared name '{name}'", place, hint)


def _step(text: str, table: _Table, task: Task, timeout: Fraction) -> StepBinding:
    table.allow("outputs", "timeout", "seconds", "until")
    arities = {a.name: len(a.parameters) + len(a.controls) for a in task.snap_actions}
    timeout, seconds = table.seconds("timeout") or timeout, table.seconds("seconds")
    if seconds and seconds >= timeout:
        raise table.error("seconds", f"less than the time-out of {float(timeout):g} s")
    return StepBinding(
        _pattern(text, arities, task, table.place()),
        table.texts("outputs"),
        timeout,
        seconds,
        table.get("until", str, "the name of an input") or None,
        table.place(),
    )


def _exclusive(top: _Table, outputs: Mapping[str, Signal]) -> list[list[str]]:
    wanted, place = 'a list of lists of outputs, as in [["left", "right"]]', top.place("exclusive")
    groups = top.get("exclusive", list, wanted)
    if not all(isinstance(g, list) and all(isinstance(n, str) for n in g) for g in groups):
        raise top.error("exclusive", wanted)
    return [[signal_named(n, outputs, "output", place).name for n in group] for group in groups]
