"""Loads what packages add through the entry-point groups of the seams."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from .errors import Diagnostic, InputError, PddlxError, Place

if TYPE_CHECKING:
    from ..plugins.entry_points import EntryPoint

_KINDS = {
    "pddlx.blocks": "block",
    "pddlx.solvers": "solver",
    "pddlx.checks": "check",
    "pddlx.run_hooks": "run hook",
    "pddlx.executives": "executive",
    "pddlx.exporters": "exporter",
    "pddlx.commands": "command",
}
GROUPS = tuple(_KINDS)


@cache
def entry_points(group: str) -> Mapping[str, Sequence[EntryPoint]]:
    """Return a group's entry points by name. It imports none, and reads them once a process."""
    from ..plugins.registry import installed

    return installed(group)


def load_entry_point(group: str, name: str, place: Place | None = None) -> Any:
    """Import and return the object that a group has under a name, or `None` if it has none.

    Raises `InputError` if two packages claim the name or the import raises `BadInput`, as it does
    for a missing extra. Raises `PddlxError` if the import fails in another way.
    """
    from ..plugins.errors import as_input_error
    from ..plugins.registry import the_only

    if not (entries := entry_points(group).get(name)):
        return None
    entry = the_only(entries, _KINDS[group], place)
    try:
        with as_input_error(place):
            return entry.load()
    except InputError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        message = f"{_KINDS[group]} '{name}' cannot be imported from {entry.value}: {cause}"
        position = place.position() if place else None
        raise PddlxError(Diagnostic(message, position, f"reinstall {entry.dist.name}")) from error


def outside_packages() -> set[str]:
    """Return the imported top-level packages, other than pddlx, that serve a seam."""
    entries = (e for group in GROUPS for same in entry_points(group).values() for e in same)
    packages = {entry.module.partition(".")[0] for entry in entries}
    return (packages & sys.modules.keys()) - {"pddlx"}
