"""Defines the errors and warnings that come from plugins."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ..language.errors import Diagnostic, InputError, PddlxError, Place, Position
from ..language.source import Source


class PluginError(PddlxError):
    """Raised when a plugin's code raises an exception, or breaks its contract."""


class PluginWarning(UserWarning):
    """What `Context.warn` issues. The commands print it, and programs get a Python warning."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = replace(diagnostic, severity="warning")
        super().__init__(self.diagnostic)


class BadInput(Exception):
    """Raised by a plugin whose options, values or files are wrong: the user's fault, not its own.

    Without `file`, the message points at the plugin's options or at the block that called it.
    """

    def __init__(
        self,
        message: str,
        *,
        hint: str | None = None,
        file: str | os.PathLike[str] | None = None,
        line: int = 1,
        column: int = 1,
    ) -> None:
        super().__init__(message)
        self._hint, self._file, self._line, self._column = hint, file, line, column

    def _positioned(self, fallback: Place | None) -> InputError:
        place = self._file, self._line, self._column, fallback
        return InputError([diagnostic_at(str(self), self._hint, *place)])


def diagnostic_at(
    message: str,
    hint: str | None,
    file: str | os.PathLike[str] | None,
    line: int,
    column: int,
    fallback: Place | None,
) -> Diagnostic:
    """Return a message that points into a plugin's input file, or without one at `fallback`."""
    if file is None:
        return Diagnostic(message, fallback.position() if fallback else None, hint)
    try:
        lines = Source.read(file).text.split("\n")
    except InputError:
        lines = []
    text = lines[line - 1] if 0 < line <= len(lines) else ""
    return Diagnostic(message, Position(_shortest(file), line, column, text), hint)


def _shortest(path: str | os.PathLike[str]) -> str:
    return min(os.fspath(path), os.path.relpath(path), key=len)


@contextmanager
def as_input_error(place: Place | None) -> Iterator[None]:
    """Raise a `BadInput` from within as an `InputError`, at `place` unless it names a file."""
    try:
        yield
    except BadInput as error:
        raise error._positioned(place) from None


def blame(error: BaseException, doing: str, place: Place | None) -> BaseException:
    """Return the error to raise for an exception that came out of a plugin's code.

    `BadInput` becomes an `InputError`. Interrupts, memory errors and input errors stay as they are.
    Any other becomes a `PluginError`, whose message starts with `doing`.
    """
    if isinstance(error, BadInput):
        return error._positioned(place)
    if isinstance(error, KeyboardInterrupt | MemoryError | InputError):
        return error
    message = f"{doing}: {error}"
    if not isinstance(error, PluginError):
        import traceback

        # The first frame is ours, where the plugin was called.
        frames = error.__traceback__.tb_next if error.__traceback__ else None
        trace = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
        message = f"{doing}: the plugin raised {type(error).__name__}\n{trace}"
    first, _, rest = message.partition("\n")
    heading = str(Diagnostic(first, place.position() if place else None))
    failure = PluginError(f"{heading}\n{rest}".rstrip())
    failure.__cause__ = error
    return failure
