"""The seam `pddlx.blocks`, through which a package adds sections and forms to the language.

An entry point is named for a section's keyword without its colon, or for the head of a condition
or an effect. It is imported only when a task has that word and the core does not know it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import ClassVar, Protocol, TypeVar

from .errors import PddlxError, Place
from .extensions import Extension
from .model import Task
from .scope import Scope
from .seam_groups import entry_points, load_entry_point
from .sexpr import Group

GROUP = "pddlx.blocks"

Sections = dict[str, list[Group]]
"""The sections of all of a task's files, by keyword. A keyword that is absent gives no sections."""
Result = TypeVar("Result")


class BlockReader(Protocol):
    """Reads the blocks of one kind in one task. The entry point is a subclass of it."""

    sections: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """Each keyword, with the kinds of file that may hold it: `domain`, `problem` or both."""
    forms: ClassVar[Sequence[str]] = ()
    """The heads of its conditions and effects, which `declare` enters in the scope."""
    extension: ClassVar[type[Extension] | None] = None
    """The class of what `finish` adds to the task."""
    needs: ClassVar[Sequence[type[BlockReader]]] = ()
    """The readers that must run with this one. `Scope.reader` returns them."""
    order: ClassVar[int] = 50
    """Readers run, and their extensions are lowered, from the lowest number up."""
    states_goal: ClassVar[bool] = False
    """Whether a problem with this block may go without a `:goal`."""
    objectives: ClassVar[Sequence[str]] = ()
    """Its sections that say what is wanted. Like a `:goal`, they are ignored in a run's world."""

    scope: Scope

    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def prepare(self, sections: Sections) -> None:
        """Rewrite sections before the core reads any."""
        return

    def declare(self, sections: Sections) -> None:
        """Declare names and forms, once the types, objects, predicates and functions are known."""
        return

    def finish(self, sections: Sections, task: Task) -> Task:
        """Read the blocks once the core has read the rest, and return the task with them."""
        return task

    def read_each(
        self, groups: Iterable[Group], read: Callable[[Group], Result | None]
    ) -> tuple[Result, ...]:
        """Return what `read` makes of each group. An `InputError` is noted, and reading goes on."""
        scope, results = self.scope, list[Result | None]()
        in_domain = scope.in_domain
        for group in groups:
            scope.in_domain = in_domain or self.sections.get(group.head) == ("domain",)
            with scope.recovering():
                results.append(read(group))
        scope.in_domain = in_domain
        return tuple(result for result in results if result is not None)


def reader_of_section(head: str, place: Place) -> type[BlockReader] | None:
    """Return the installed reader of the sections that start with `head`, such as `:law`."""
    reader = load_entry_point(GROUP, head.removeprefix(":"), place)
    return reader if reader and head in reader.sections else None


def reader_of_form(head: str) -> type[BlockReader] | None:
    """Return the installed reader of the conditions or effects that start with `head`."""
    reader = load_entry_point(GROUP, head)
    return reader if reader and head in reader.forms else None


def installed_readers() -> list[type[BlockReader]]:
    """Import and return every installed reader, leaving out those that cannot be used."""
    readers: dict[type[BlockReader], None] = {}
    for name in entry_points(GROUP):
        with suppress(PddlxError):
            readers[load_entry_point(GROUP, name)] = None
    return list(readers)


def in_reading_order(readers: Iterable[type[BlockReader]]) -> list[type[BlockReader]]:
    """Return the readers and all that they need, in the order in which they run."""
    found, waiting = set[type[BlockReader]](), list(readers)
    while waiting:
        if (reader := waiting.pop()) not in found:
            found.add(reader)
            waiting += reader.needs
    return sorted(found, key=lambda reader: (reader.order, reader.__module__, reader.__name__))
