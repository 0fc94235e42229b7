"""Writes bindings that fit a plan, for the user to give addresses and to cut down."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from fractions import Fraction

from ...language.model import Fact
from ...seams.exporters import ExportRequest
from .changes import show, step_changes, value_in
from .names import Identifiers

_TIMEOUT = 60
_LARGEST_READING = 10**9
_FINEST = 10**6


def write_starter(request: ExportRequest) -> str:
    """Return the TOML. A step that changes nothing is given one second."""
    changes, _ = step_changes(request)
    inputs, outputs = Identifiers(), Identifiers()

    def key(names: Identifiers, words: Sequence[str]) -> str:
        return names.fresh("i", " ".join(words)).removeprefix("i_")

    lines = ["format = 1", f"timeout = {_TIMEOUT}", "unsensed = []", "", "[inputs]"]
    for fact in sorted({fact for change in changes for fact in change.facts}):
        lines.append(f"{key(inputs, fact)} = {{ fact = {_quoted(show(fact))} }}")
    values: dict[Fact, list[Fraction]] = {}
    for change in changes:
        for term, new in change.terms.items():
            values.setdefault(term, []).extend([new, value_in(change.before, term) or new])
    for term, own in sorted(values.items()):
        more = "" if (scale := _scale(own)) == 1 else f", calibration = [[0, 0], [1, {scale}]]"
        lines.append(f"{key(inputs, term)} = {{ term = {_quoted(show(term))}{more} }}")
    steps = dict.fromkeys((change.step.action, *change.step.args) for change in changes)
    idle = {(c.step.action, *c.step.args) for c in changes if not (c.facts or c.terms)}
    names = {step: key(outputs, step) for step in steps}
    lines += ["", "[outputs]", *(f"{name} = {{}}" for name in names.values()), "", "[steps]"]
    for step, name in names.items():
        more = ", seconds = 1" * (step in idle)
        lines.append(f'{_quoted(show(step))} = {{ outputs = ["{name}"]{more} }}')
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _scale(values: Sequence[Fraction]) -> int:
    """The least power of ten that makes the values whole, as far as a `DINT` has room."""
    scale, largest = 1, max(map(abs, values))
    denominator = math.lcm(*(value.denominator for value in values))
    while scale % denominator and scale < _FINEST and 10 * scale * largest < _LARGEST_READING:
        scale *= 10
    return scale
