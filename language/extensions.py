"""Defines what a block adds to a task: its content, its compiler pass and its text."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Protocol, Self

from .errors import InputError

if TYPE_CHECKING:
    from .combinations import Refusal
    from .model import Formula, Task
    from .plan import Plan


class Extension(Protocol):
    """What a task's blocks of one kind say. Subclass it as a frozen dataclass.

    It stands in `Task.extensions` under its `keyword`, and is compared with the task.
    """

    keyword: ClassVar[str]
    """The block's keyword without its colon. Its solver, check and run hooks have this name."""
    feature: ClassVar[str]
    """A plural noun for messages and the table of combinations, such as "causal laws"."""
    refusals: ClassVar[Sequence[Refusal]] = ()
    """The features and commands that it cannot be combined with."""
    is_relaxation: ClassVar[bool] = False
    """Whether the task that `lower` returns may have plans that the written task does not."""
    watches_order: ClassVar[bool] = True
    """Whether it may matter in which order steps come that have nothing to do with each other."""

    @classmethod
    def of(cls, task: Task) -> Self | None:
        """Return the task's extension of this class, if it has one."""
        found = task.extensions.get(cls.keyword)
        return found if isinstance(found, cls) else None

    def added_to(self, task: Task) -> Task:
        """Return the task with this extension, in place of any other of its keyword."""
        return replace(task, extensions={**task.extensions, self.keyword: self})

    def lower(self, task: Task) -> Task:
        """Compile the block into the core language, keeping every plan as it is written.

        Raises `InexactCompilation` if that cannot be done.
        """
        return task

    def for_validator(self, task: Task) -> Task:
        """Return the task that the validator replays. Where a check does all, return `task`."""
        return self.lower(task)

    def conditions(self) -> Iterable[Formula]:
        """Return the conditions that the block evaluates, to be checked like the task's own."""
        return ()

    def changed_predicates(self) -> Collection[str]:
        """Return the predicates that the block changes, though no action may."""
        return ()

    def for_writer(self, task: Task) -> Task:
        """Return the task that the core's writer prints beside `section_texts`."""
        return task

    def section_texts(self, task: Task, kind: str) -> Sequence[str]:
        """Return its sections for the `domain` or the `problem`, by default as they were read."""
        return task.block_texts.get((self.keyword, kind), ())

    def notes(self, plan: Plan) -> Sequence[str]:
        """Return what a user should be told about a plan."""
        return ()


class InexactCompilation(InputError):
    """The core language cannot say what a block means, so only its own solver and check can."""


def lowered(task: Task) -> Task:
    """Return the task in the core language, without extensions."""
    if not task.extensions:
        return task
    for extension in task.extensions.values():
        task = extension.lower(task)
    return replace(task, extensions={})


def relaxations(task: Task) -> list[Extension]:
    """Return the task's extensions that `lowered` only relaxes."""
    return [extension for extension in task.extensions.values() if extension.is_relaxation]
