"""Reading a plugin's own input files."""

from __future__ import annotations

import os

from ..language.source import MAX_BYTES, Source


def read_text(path: str | os.PathLike[str], most: int = MAX_BYTES) -> str:
    """A file's text with `\\n` line ends, in whichever encoding a PDDL file may have.

    A file that cannot be read, is not text or has more than `most` bytes is bad input.
    """
    return Source.read(min(os.fspath(path), os.path.relpath(path), key=len), most).text
