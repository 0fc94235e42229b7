"""A message about a place in one of the user's files."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from .errors import BadInput


class Notice(NamedTuple):
    """A message with its place, to raise or to warn with. Lines and columns count from 1."""

    message: str
    hint: str | None
    file: Path
    line: int
    column: int

    @property
    def keywords(self) -> dict[str, Any]:
        """All but the message, as `BadInput` and `Context.warn` take it."""
        return {"hint": self.hint, "file": self.file, "line": self.line, "column": self.column}

    def error(self) -> BadInput:
        """Return the message as an error."""
        return BadInput(self.message, **self.keywords)


def nearest(name: str, known: Collection[str]) -> str:
    """Return a hint that names the known word most like `name`, or else all of them."""
    import difflib

    close = difflib.get_close_matches(name[:100], list(known), n=1)
    return f"did you mean '{close[0]}'?" if close else "choose from: " + ", ".join(known)
