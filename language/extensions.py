"""The seam through which a subpackage of `language` adds blocks and forms.

Such a package has `SECTIONS`, which maps each of its `:keywords` to the kinds of file that may hold
it; `FORMS`, the heads of its conditions and effects; and `Reader(scope)`, an `ExtensionReader`.
The packages are imported only when a task has a word that the core does not know.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .model import Cost, Effect, Formula, Task, Update, Variable
    from .plan import Plan
    from .sexpr import Group

    ConditionForm = Callable[[Group, Mapping[str, Variable]], Formula | None]
    EffectForm = Callable[
        [Group, Mapping[str, Variable], tuple[Variable, ...], Formula],
        list[Effect | Cost | Update] | None,
    ]
    """Takes the enclosing `forall` variables and `when` condition too."""


class Extension:
    """What a package's blocks say. It stands in `Task.extensions`, and is compared with it."""

    def lower(self, task: Task) -> Task:
        """The same task in the core language. Its plans are those of `task`."""
        return task

    def written(self, task: Task) -> Task:
        """The task that the core writer is to print beside the `blocks`."""
        return task

    def blocks(self, kind: str) -> Sequence[str]:
        """The text of its sections in the `domain` or the `problem`."""
        return ()

    def notes(self, plan: Plan) -> Sequence[str]:
        """What a user should be told about a plan."""
        return ()


class ExtensionReader:
    """Reads one task. A form that returns `None` leaves the expression to the core."""

    def prepare(self, sections: dict[str, list[Group]]) -> None:
        """Called first. It may rewrite sections, and enter forms in the scope."""

    def declare(self, sections: dict[str, list[Group]]) -> None:
        """Called once the types, objects, predicates and functions are known."""

    def finish(self, sections: dict[str, list[Group]], task: Task) -> Task:
        """Called last, to add its `Extension` to the task."""
        return task


@cache
def packages() -> Sequence[ModuleType]:
    folders = sorted(path.parent.name for path in Path(__file__).parent.glob("*/__init__.py"))
    return [import_module(f".{name}", __package__) for name in folders]


def lowered(task: Task) -> Task:
    """The task without extensions."""
    if not task.extensions:
        return task
    from dataclasses import replace

    for extension in task.extensions.values():
        task = extension.lower(task)
    return replace(task, extensions={})
