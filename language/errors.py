"""Typed errors, and the positioned messages that bad input produces."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Protocol

_WIDEST_LINE = 160


@dataclass(frozen=True, slots=True)
class Position:
    """A spot in a file. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    text: str

    def position(self) -> Position:
        return self


class Place(Protocol):
    """Something that can work out its position when a message needs it."""

    def position(self) -> Position: ...


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """One error or warning about the input."""

    message: str
    position: Position | None = None
    hint: str | None = None
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        lines = [f"{self.severity}: {self.message}"]
        if at := self.position:
            lines = [f"{at.file}:{at.line}:{at.column}: {lines[0]}", *_excerpt(at)]
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(lines)


def _excerpt(at: Position) -> list[str]:
    """The source line with a caret under the column, cut to fit a terminal."""
    if not at.text.strip():
        return []
    start = max(0, at.column - _WIDEST_LINE // 2) if len(at.text) > _WIDEST_LINE else 0
    shown = "".join(c if c.isprintable() else " " for c in at.text[start : start + _WIDEST_LINE])
    return [f"  {shown.rstrip()}", "  " + " " * (at.column - 1 - start) + "^"]


class PddlxError(Exception):
    """The base of every error that pddlx raises on purpose."""


class InputError(PddlxError):
    """The input is malformed, or asks for something that pddlx lacks."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


def input_error(message: str, place: Place | None = None, hint: str | None = None) -> InputError:
    """An `InputError` with one message."""
    return InputError([Diagnostic(message, place.position() if place else None, hint)])


def suggest(name: str, known: Iterable[str], otherwise: str) -> str:
    """A hint that names the nearest known name, if one is near."""
    import difflib

    nearest = difflib.get_close_matches(name[:100], sorted(known), n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else otherwise
