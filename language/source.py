"""Files to text: encodings, line ends and the size limit."""

from __future__ import annotations

import codecs
import os
from bisect import bisect_right
from functools import cached_property
from itertools import accumulate
from pathlib import Path

from .errors import Position, input_error

MAX_BYTES = 256 * 2**20
MAX_DEPTH = 500


class Source:
    """The text of one file, with `\\n` line ends."""

    def __init__(self, text: str, name: str = "<text>", folder: Path | None = None) -> None:
        # A byte-order mark in the middle is what joining two files leaves; ^Z ends DOS files.
        text = text.removeprefix("\ufeff").replace("\ufeff", " ").removesuffix("\x1a")
        self.text = text.replace("\r\n", "\n").replace("\r", "\n")
        self.name = name
        self.folder = folder or Path()

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Source:
        name = os.fspath(path)
        start = Position(name, 1, 1, "")
        try:
            with open(name, "rb") as file:
                too_big = os.fstat(file.fileno()).st_size > MAX_BYTES
                data = b"" if too_big else _read_capped(file.fileno())
        except OSError as error:
            raise input_error(f"cannot read {name}: {error.strerror}") from None
        if too_big or len(data) > MAX_BYTES:
            raise input_error("the file is larger than the limit of 256 MiB", start)
        text = _decode(data)
        if "\0" in text:
            raise input_error(
                "this is not a text file", start, "save it as UTF-8, UTF-16 or Windows-1252"
            )
        return cls(text, name, Path(name).absolute().parent)

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *accumulate(len(line) + 1 for line in self.text.split("\n"))]

    def position_at(self, offset: int) -> Position:
        starts = self._line_starts
        line = bisect_right(starts, min(offset, len(self.text)))
        text = self.text[starts[line - 1] : starts[line] - 1]
        return Position(self.name, line, offset - starts[line - 1] + 1, text)


def _read_capped(descriptor: int) -> bytes:
    """Read to the end, or just past the limit: a pipe has no size to ask for."""
    data = bytearray()
    while len(data) <= MAX_BYTES and (chunk := os.read(descriptor, 2**20)):
        data += chunk
    return bytes(data)


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    head = data[:512]
    if head.count(0) * 4 > len(head):
        # Mostly ASCII in UTF-16 without a mark: the zero bytes show the byte order.
        little = head[1::2].count(0) > head[::2].count(0)
        return data.decode("utf-16-le" if little else "utf-16-be", "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
