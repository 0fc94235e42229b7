"""Defines what `plan run` and the world that it acts in say to each other."""

from __future__ import annotations

from collections.abc import Callable, Collection, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import Any, Protocol

from .context import Object, State

Term = tuple[str, ...]
"""A predicate or a function, then the names of its arguments."""


@dataclass(frozen=True)
class Command:
    """One step to carry out, with what the executive expects of it.

    `amounts` are its control parameters, and `writes` the values that it is to give to terms.
    `before` is the whole state as the executive has it. A `cost` of `None` is its duration.
    `later_steps()` gives the action and the arguments of each step that is planned to follow.
    """

    action: str
    args: tuple[Object, ...] = ()
    amounts: tuple[float, ...] = ()
    writes: Mapping[Term, Any] = field(default_factory=dict)
    adds: frozenset[Term] = frozenset()
    deletes: frozenset[Term] = frozenset()
    cost: float | None = 1
    before: State | None = field(default=None, repr=False)
    fluents: tuple[str, ...] = field(default=(), repr=False)
    """The predicates that actions change."""
    later_steps: Callable[[], Iterable[tuple[str, tuple[Object, ...]]]] = field(
        default=tuple, repr=False, compare=False
    )

    def __str__(self) -> str:
        words = (self.action, *(arg.name for arg in self.args), *map(str, self.amounts))
        return f"({' '.join(words)})"


@dataclass(frozen=True, kw_only=True)
class Observation:
    """What was sensed. Whatever it leaves out is taken to be as expected.

    For a predicate in `complete`, `true` lists every true fact. `values` gives values to terms,
    and to objects by name. `objects` declares new ones, each with its type, or with `None` for the
    type that its facts need. `readings` may be wrong, so only a policy with a belief heeds them.
    `failed` says why the step failed, and `ended` why no further one can be taken.
    `duration` counts the seconds since it began.
    """

    true: Collection[Sequence[str]] = ()
    false: Collection[Sequence[str]] = ()
    complete: Collection[str] = ()
    values: Mapping[Any, Any] = field(default_factory=dict)
    objects: Mapping[str, str | None] = field(default_factory=dict)
    readings: Mapping[str, Any] = field(default_factory=dict)
    failed: str | None = None
    ended: str | None = None
    duration: float | None = None
    cost: float | None = None


Running = Generator[Observation | None, None, Observation | None]


class Environment(Protocol):
    """A world to act in. It may also have `close()`, and `reached()` if it knows the truth.

    One that can overlap steps also has `start_step(actor, command)`, `stop_step(actor)` and
    `wait_for_step(seconds)`. One that can be put into any state has `arrange(wanted)`. To maintain
    a goal, it needs `wait(seconds)`.
    """

    def reset(self, rng: Random, /) -> Observation | None:
        """Begin an episode."""
        ...

    def execute(self, command: Command, /) -> Observation | Running | None:
        """Carry out a step. A generator yields while it runs, and is closed to interrupt it."""
        ...
