"""Splits Structured Text into tokens."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from ....language import InputError, Source
from ....seams.blocks import Place, input_error

_TOKEN = re.compile(
    r"""\s+ | \(\*.*?\*\) | //[^\n]* | \{.*?\}
    | (?P<time> (?:TIME|T)\#[\w.]+ )
    | (?P<name> [A-Z_]\w*(?:\.[A-Z]\w*)? )
    | (?P<real> \d[\d_]*\.\d[\d_]*(?:E[-+]?\d+)? )
    | (?P<integer> \d[\d_]* )
    | (?P<address> %[IQM][XBWDL]?\d+(?:\.\d+)* )
    | (?P<symbol> := | <= | >= | <> | \.\. | \((?!\*) | [-+*/=<>:;,)&] )""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL | re.ASCII,
)


class Token(NamedTuple):
    """A token in upper case, which is also a `Place`. `within` stands in for its own place."""

    kind: str
    text: str
    source: Source
    offset: int
    within: Place | None

    def position(self) -> Any:
        """Return where it stands."""
        return self.within.position() if self.within else self.source.position_at(self.offset)


class Tokens:
    """The tokens of a text, read from left to right. `next` is the first that is left.

    For text from an XML file, errors are placed at the element that it is `within`.
    """

    def __init__(self, source: Source, within: Place | None = None) -> None:
        self._source, self._within, self._offset = source, within, 0
        self.next = self._scan()

    def _scan(self) -> Token:
        text = self._source.text
        while (start := self._offset) < len(text):
            if (match := _TOKEN.match(text, start)) is None:
                is_comment = text.startswith(("(*", "{"), start)
                message = "this comment never ends" if is_comment else f"unexpected '{text[start]}'"
                raise input_error(message, Token("", "", self._source, start, self._within))
            self._offset = match.end()
            if match.lastgroup:
                return Token(match.lastgroup, match[0].upper(), self._source, start, self._within)
        return Token("end", "", self._source, len(text.rstrip()), self._within)

    def take(self) -> Token:
        """Return the next token, and move past it."""
        token, self.next = self.next, self._scan()
        return token

    def accept(self, *texts: str) -> Token | None:
        """Take the next token if it is one of these."""
        return self.take() if self.next.text in texts else None

    def expect(self, text: str) -> Token:
        """Take the next token. Raises `InputError` unless it is this, or `""` at the end."""
        if self.next.text != text:
            raise self.unexpected(f"'{text}'" if text else "the end")
        return self.take()

    def of_kind(self, kind: str) -> Token:
        """Take the next token. Raises `InputError` unless it is of this kind."""
        if self.next.kind != kind:
            raise self.unexpected(f"{'an' if kind[0] in 'ai' else 'a'} {kind}")
        return self.take()

    def unexpected(self, wanted: str) -> InputError:
        """Return the error that the next token is not what is wanted."""
        found = f"'{self.next.text}'" if self.next.text else "the end"
        return input_error(f"expected {wanted}, found {found}", self.next)
