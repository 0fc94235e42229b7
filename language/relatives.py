"""Finds the other files of a task, for a tool that is told only which files changed."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from .errors import InputError, input_error
from .source import Source, fold

_TITLE = re.compile(r"\(\s*define\s*\(\s*(domain|problem|stream)\s+([^\s()]+)")
_DOMAIN = re.compile(r"\(\s*:domain\s+([^\s()]+)")


class _Part(NamedTuple):
    path: str
    kind: str
    domain: str


def relatives(files: Sequence[str], folder: str) -> list[str]:
    """The files below `folder` that complete the tasks of `files`.

    They are the domain and all its problems. Its stream file comes too, unless it has several,
    which are alternatives.
    """
    if not os.path.isdir(folder):
        raise input_error(f"cannot search {folder}: it is not a folder")
    known = {os.path.realpath(file) for file in files}
    given = [part for file in files for part in _parts(file)]
    others = [p for f in _walk(folder) if os.path.realpath(f) not in known for p in _parts(f)]
    domains = [part for part in (*given, *others) if part.kind == "domain"]
    owner = {part: _owner(part, domains) for part in (*given, *others)}
    found: list[_Part] = []
    for domain in filter(None, dict.fromkeys(owner[part] for part in given)):
        own = [part for part in (*given, *others) if owner[part] == domain]
        streams = [part for part in own if part.kind == "stream"]
        found += [domain, *(streams if len(streams) == 1 else ())]
        found += [part for part in own if part.kind == "problem"]
    return list(dict.fromkeys(part.path for part in found if part not in given))


def _owner(part: _Part, domains: Sequence[_Part]) -> _Part | None:
    """Of the domains with the right name, the one whose path is most like the part's."""
    if part.kind == "domain":
        return part
    here = os.path.abspath(part.path)

    def likeness(domain: _Part) -> tuple[int, float]:
        there = os.path.abspath(domain.path)
        return len(os.path.commonpath([here, there])), SequenceMatcher(None, here, there).ratio()

    return max((each for each in domains if each.domain == part.domain), key=likeness, default=None)


def _walk(folder: str) -> Iterator[str]:
    for here, folders, names in os.walk(folder):
        # Hidden folders and virtual environments hold other people's tasks.
        skip = "pyvenv.cfg" in names
        folders[:] = [] if skip else sorted(name for name in folders if name[0] != ".")
        paths = (os.path.normpath(os.path.join(here, name)) for name in sorted(names))
        yield from (p for p in paths if p.lower().endswith(".pddl") and os.path.isfile(p))


def _parts(path: str) -> list[_Part]:
    try:
        text = fold(re.sub(";.*", "", Source.read(path).text)) if os.path.isfile(path) else ""
    except InputError:
        return []
    parts: list[_Part] = []
    for title in _TITLE.finditer(text):
        named = _DOMAIN.search(text, title.end()) if title[1] != "domain" else None
        parts.append(_Part(path, title[1], named[1] if named else title[2]))
    return parts
