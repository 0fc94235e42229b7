"""Reads and writes plan files, as text and as JSON. Nothing in one is ever run."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from .errors import InputError, Place, Position, input_error
from .model import Task, Value
from .plan import AmountText, Draw, Plan, Step, Write
from .reader import File
from .scope import read_fraction as read_fraction
from .sexpr import allow_depth
from .source import MAX_DEPTH, Offset, Source, fold
from .writer import write_number

if TYPE_CHECKING:
    from .plan_text import Comment

FORMAT = 1

_HEADER = re.compile(
    r"\s*;+\s*pddlx\s+plan,\s+format\s+(\S{1,20}?)(?:,\s+seed\s+(-?[0-9]{1,100}))?\s*$", re.I
)
_VALUE = re.compile(r"\s*;+\s*value\s+(\S+)\s*=\s*(.*)", re.I)
_DRAW = re.compile(r"\s*;+\s*draw\s+\(([^()]+)\)\s*#([0-9]{1,18})\s*->(.*)", re.I)
_WRITE = re.compile(r"\s*;+\s*write\s+\(([^()]+)\)\s*(?:#([0-9]{1,18})\s*)?=\s*(.*)", re.I)
_NOTE = re.compile(r"\s*;+\s*(value|draw|write)\s", re.I | re.A)
_FORMS = {
    "value": "value NAME = JSON",
    "draw": "draw (STREAM INPUT ...) #N -> OUTPUT ...",
    "write": "write (FUNCTION OBJECT ...) = JSON",
}
_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]')
_LEVELS = {"[": 1, "{": 1, "]": -1, "}": -1}


def plain_number(value: Fraction | float) -> int | float:
    """Return a number as an `int` if it is whole or too large for floats, or else as a `float`."""
    return round(value) if value == int(value) or abs(value) > 1e300 else float(value)


def write_fraction(value: Fraction | int) -> str:
    """Return the exact text of a number: a decimal if it has one, or else a ratio such as `1/3`."""
    text = write_number(value)
    return text if Fraction(text) == value else str(value)


def write_plan(
    plan: Plan, cost: Fraction | float, *, unit_cost: bool, notes: Iterable[str] = ()
) -> str:
    """Return the text of a plan in the competition format.

    Values, draws, writes and `notes` stand in comments, so that other tools can read the file. With
    `unit_cost`, the cost is labelled as a unit cost, and the steps have no time stamps.
    """
    lines: list[str] = []
    for step in plan.steps:
        start = "" if step.start is None else f"{write_number(step.start)}: "
        duration = "" if step.duration is None else f" [{write_number(step.duration)}]"
        lines.append(str(step) if unit_cost else f"{start}{step}{duration}")
        for write in step.writes:
            number = f" #{write.number}" if write.number else ""
            lines.append(f"; write ({' '.join(write.term)}){number} = {json.dumps(write.value)}")
    if plan.seed is not None or any(step.writes for step in plan.steps):
        lines.append(f"; pddlx plan, format {FORMAT}, seed {plan.seed or 0}")
    lines += [f"; value {name} = {json.dumps(value)}" for name, value in plan.values.items()]
    lines += [f"; draw {draw}" for draw in plan.draws]
    lines += [f"; note: {line}" for note in notes for line in note.splitlines()]
    lines.append(f"; cost = {write_number(cost)} ({'unit' if unit_cost else 'general'} cost)")
    return "\n".join(lines) + "\n"


def plan_to_json(plan: Plan) -> dict[str, Any]:
    """Return the fields of a JSON result that hold the plan: steps, values, seed and draws."""
    fields: dict[str, Any] = {
        "plan": [_step_to_json(step) for step in plan.steps],
        "values": dict(plan.values),
    }
    if plan.seed is not None:
        fields["seed"] = plan.seed
        fields["draws"] = [
            {"stream": d.stream, "inputs": d.inputs, "outputs": d.outputs, "number": d.number}
            for d in plan.draws
        ]
    return fields


def _arg_to_json(arg: str) -> str | float:
    """An amount is a JSON number if it reads back as the same text."""
    if isinstance(arg, AmountText) and (value := read_fraction(arg)) is not None:
        return plain_number(value) if str(plain_number(value)) == arg else str(arg)
    return arg


def _step_to_json(step: Step) -> dict[str, Any]:
    fields: dict[str, Any] = {"action": step.action, "args": list(map(_arg_to_json, step.args))}
    times = {"start": step.start, "duration": step.duration}
    fields |= {key: plain_number(time) for key, time in times.items() if time is not None}
    if step.writes:
        fields["writes"] = [
            {"term": w.term, "value": w.value, "number": w.number} for w in step.writes
        ]
    return fields


def read_plan(file: File, task: Task | None = None) -> Plan:
    """Read a plan from text, JSON or a planner's log. Raises `InputError` if there is none.

    The task matters only if it has an action called `reach-goal`, as FF calls a step of its own.
    """
    from .plan_text import read_steps  # A solve reads no plan, and need not compile its patterns.

    source = file if isinstance(file, Source) else Source.read(file)
    if source.text.lstrip().startswith("{"):
        return _from_json(source)
    actions = {action.name for action in task.actions} if task else ()
    steps, comments, warnings = read_steps(source, actions)
    if not any(_HEADER.match(line) for _, _, line in comments):
        for _, start, line in comments:
            if _DRAW.match(line):
                hint = f"restore the line '; pddlx plan, format {FORMAT}, seed N'"
                raise input_error("the plan has draws, but no header", Offset(source, start), hint)
        return Plan(tuple(steps), warnings=warnings)  # Other tools' comments may say anything.
    return replace(_with_comments(source, steps, comments), warnings=warnings)


def _with_comments(source: Source, steps: list[Step], comments: list[Comment]) -> Plan:
    """Add the values, draws and writes that pddlx keeps in comments."""
    values: dict[str, Value] = {}
    draws: list[Draw] = []
    writes: dict[int, list[Write]] = {}
    seed = 0
    for before, start, line in comments:
        where = Offset(source, start)
        if match := _HEADER.match(line):
            _require_format(match[1], where)
            seed = int(match[2] or 0)
        elif match := _VALUE.match(line):
            where = Offset(source, start + match.start(2))
            if fold(match[1]) in values:
                raise input_error(f"'{match[1]}' has two values", where, "keep one of them")
            values[fold(match[1])] = _value(_parse_json(match[2], where), where)
        elif (match := _DRAW.match(line)) and (call := fold(match[1]).split()):
            outputs = tuple(fold(match[3]).split())
            draws.append(Draw(call[0], tuple(call[1:]), outputs, int(match[2]), where))
        elif (match := _WRITE.match(line)) and before and (term := fold(match[1]).split()):
            where = Offset(source, start + match.start(3))
            value = _value(_parse_json(match[3], where), where)
            write = Write(tuple(term), value, int(match[2]) if match[2] else None)
            writes.setdefault(before - 1, []).append(write)
        elif match := _NOTE.match(line):
            raise input_error("this line is damaged", where, f"write '; {_FORMS[fold(match[1])]}'")
    for index, own in writes.items():
        steps[index] = replace(steps[index], writes=tuple(own))
    return Plan(tuple(steps), values, tuple(draws), seed)


def _require_format(version: object, place: Place) -> None:
    if str(version) not in (f"{FORMAT}", f"{FORMAT}.0"):
        message = f"this plan has format {version}, and this pddlx reads format {FORMAT}"
        raise input_error(message, place, "upgrade pddlx")


def _parse_json(text: str, start: Offset) -> Any:
    depth = deepest = 0
    for match in _BRACKETS.finditer(text):
        if (depth := depth + _LEVELS.get(match[0], 0)) > deepest:
            deepest = depth
            if depth > MAX_DEPTH:
                where = Offset(start.source, start.offset + match.start())
                raise input_error(f"lists are nested more than {MAX_DEPTH} deep", where)
    allow_depth(deepest)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        where = Offset(start.source, start.offset + error.pos)
        found = text[error.pos : error.pos + 1]
        hint = None if found.isascii() else f"retype this character, which is U+{ord(found):04X}"
        raise input_error(f"this is not valid JSON: {error.msg.lower()}", where, hint) from None
    except ValueError:
        raise input_error("a number has too many digits", start) from None


class _JsonStep(NamedTuple):
    """The `Place` of an entry of the list "plan", in a file that is known to be valid JSON."""

    source: Source
    number: int

    def position(self) -> Position:
        depth, key, left = 0, "", self.number
        for match in _BRACKETS.finditer(self.source.text):
            depth += _LEVELS.get(match[0], 0)
            if depth == 1:
                key = match[0]
            elif depth == 3 and key == '"plan"' and match[0] == "{" and (left := left - 1) < 0:
                return self.source.position_at(match.start())
        return self.source.position_at(0)


def _value(data: Any, place: Place) -> Value:
    if isinstance(data, list):
        return tuple([_value(item, place) for item in data])
    if isinstance(data, dict) or (isinstance(data, float) and not math.isfinite(data)):
        raise input_error("a value must be a finite number, a string or a list of them", place)
    return data


def _from_json(source: Source) -> Plan:
    start = Offset(source, source.text.index("{"))
    data = _parse_json(source.text, Offset(source, 0))

    def wrong(path: str, form: str) -> InputError:
        step = re.match(r"plan\[(\d+)", path)
        where = _JsonStep(source, int(step[1])) if step and form != "an object" else start
        return input_error(
            f"{path} must be {form}", where, "see the JSON form in docs/reference/plans.md"
        )

    def get(entry: Any, path: str, key: str, kind: type, default: Any = None) -> Any:
        if not isinstance(entry, dict):
            raise wrong(path, "an object")
        found = entry.get(key, default)
        if kind is int and type(found) is float and found.is_integer():
            return int(found)
        if type(found) is not kind:
            forms = {list: "a list", dict: "an object", str: "a string", int: "an integer"}
            raise wrong(f"{path}.{key}".lstrip("."), forms[kind])
        return found

    def names(entry: Any, path: str, key: str) -> tuple[str, ...]:
        items = get(entry, path, key, list, [])
        if not all(type(item) in (str, int, float) for item in items):
            raise wrong(f"{path}.{key}", "a list of names")
        return tuple(fold(str(item)) for item in items)

    def time(entry: Any, path: str, key: str) -> Fraction | None:
        if entry.get(key) is None:
            return None
        if (found := read_fraction(str(entry[key]))) is None:
            raise wrong(f"{path}.{key}", "a number")
        return found

    _require_format(data.get("format", FORMAT), start)
    if data.get("plan") is None and "status" in data:
        raise input_error(f"this result holds no plan: its status is {data['status']!r}", start)
    steps: list[Step] = []
    for index, entry in enumerate(get(data, "", "plan", list)):
        path = f"plan[{index}]"
        writes: list[Write] = []
        for place, write in enumerate(get(entry, path, "writes", list, [])):
            inner = f"{path}.writes[{place}]"
            term = names(write, inner, "term")
            number = None if write.get("number") is None else get(write, inner, "number", int)
            writes.append(Write(term, _value(write.get("value"), start), number))
        action = fold(get(entry, path, "action", str))
        times = [time(entry, path, key) for key in ("start", "duration")]
        args, where = names(entry, path, "args"), _JsonStep(source, index)
        steps.append(Step(action, args, where, tuple(writes), times[0], times[1]))
    draws: list[Draw] = []
    for index, entry in enumerate(get(data, "", "draws", list, [])):
        path = f"draws[{index}]"
        stream, number = fold(get(entry, path, "stream", str)), get(entry, path, "number", int)
        inputs, outputs = names(entry, path, "inputs"), names(entry, path, "outputs")
        draws.append(Draw(stream, inputs, outputs, number))
    values = {fold(k): _value(v, start) for k, v in get(data, "", "values", dict, {}).items()}
    seed = get(data, "", "seed", int) if "seed" in data else None
    return Plan(tuple(steps), values, tuple(draws), seed)
