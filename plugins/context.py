"""Defines what a plugin's functions are given: objects, the state and the context."""

from __future__ import annotations

import os
import random
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from ..language.errors import Place
from .errors import PluginError, PluginWarning, diagnostic_at


class Object:
    """A PDDL object. `value` is `None` if it has none. Objects with one name are equal."""

    __slots__ = ("name", "value")

    def __init__(self, name: str, value: Any = None) -> None:
        self.name = name
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Object) and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return f"Object({self.name!r}, {self.value!r})"


Facts = Mapping[str, Sequence[tuple[Object, ...]]]
"""The true facts of each predicate that a block may read."""
Call = tuple[str, tuple[str, ...]]
"""The name of a block, and the names of its arguments."""
Explanations = dict[Call, tuple[str, ...]]
"""The last few different reasons that each call gave for failing, the latest first."""
_MOST_REASONS = 3


def add_reason(explanations: Explanations, call: Call, reason: str) -> None:
    """Record why a call failed, keeping only its last few different reasons."""
    earlier = explanations.get(call, ())
    if earlier[:1] != (reason,):
        explanations[call] = (reason, *(e for e in earlier if e != reason))[:_MOST_REASONS]


class StateSource(Protocol):
    """The data behind a `State`, which the planner, the validator or a test supplies."""

    @property
    def predicates(self) -> Mapping[str, int | None]:
        """The predicates that may be read, each with its arity if that is known."""
        ...

    @property
    def functions(self) -> Mapping[str, int | None]:
        """The functions that may be read, each with its arity if that is known."""
        ...

    def facts(self, predicate: str) -> Sequence[tuple[Object, ...]]:
        """Return the arguments of each true fact of a predicate, sorted by name."""
        ...

    def holds(self, predicate: str, args: tuple[str, ...]) -> bool:
        """Return whether a predicate is true of the named objects."""
        ...

    def value(self, function: str, args: tuple[str, ...]) -> Any:
        """Return a function's value for the named objects, or `None` if it has none."""
        ...


class _Given:
    def __init__(self, facts: Facts) -> None:
        self.predicates, self.functions = dict.fromkeys(facts), dict[str, int]()
        self._facts = facts

    def facts(self, predicate: str) -> Sequence[tuple[Object, ...]]:
        return self._facts[predicate]

    def holds(self, predicate: str, args: tuple[str, ...]) -> bool:
        return args in map(_names, self.facts(predicate))

    def value(self, function: str, args: tuple[str, ...]) -> None:
        """A stream reads no function."""


class State:
    """The part of the state that a block may read, as it is before the action.

    Reading anything else, or giving the wrong number of arguments, raises `PluginError`.
    """

    def __init__(self, source: StateSource) -> None:
        self._source = source

    @property
    def predicates(self) -> list[str]:
        """The names of the predicates that may be read."""
        return list(self._source.predicates)

    @property
    def stored(self) -> list[str]:
        """The readable predicates that are not computed, and so may be observed."""
        return list(getattr(self._source, "stored", self._source.predicates))

    @property
    def functions(self) -> list[str]:
        """The names of the functions that may be read."""
        return list(self._source.functions)

    def facts(self, predicate: str) -> list[tuple[Object, ...]]:
        """Return the arguments of each true fact, sorted by name."""
        return list(self._source.facts(self._listed(predicate, self._source.predicates, None)))

    def holds(self, predicate: str, *args: Object | str) -> bool:
        """Return whether a predicate is true of the arguments, which are objects or their names."""
        name = self._listed(predicate, self._source.predicates, args)
        return self._source.holds(name, _names(args))

    def value(self, function: str, *args: Object | str) -> Any:
        """Return a function's value for the arguments, or `None` if it has none yet."""
        name = self._listed(function, self._source.functions, args)
        return self._source.value(name, _names(args))

    def _listed(self, name: str, arities: Mapping[str, int | None], args: Sized | None) -> str:
        if (name := name.lower()) not in arities:
            listed = [*self._source.predicates, *self._source.functions]
            if name in listed:
                raise PluginError(
                    f"read a predicate with facts or holds, and a function with value: '{name}'"
                )
            allowed = ", ".join(listed) or "nothing"
            raise PluginError(f"the plugin read '{name}', but its block lets it read {allowed}")
        if args is not None and arities[name] not in (None, len(args)):
            raise PluginError(
                f"'{name}' takes {arities[name]} arguments, but the plugin gave {len(args)}"
            )
        return name


def _names(args: Sequence[Object | str]) -> tuple[str, ...]:
    return tuple([arg.lower() if isinstance(arg, str) else arg.name for arg in args])


@dataclass
class SharedContext:
    """The part of the `Context` that all calls to one plugin share in a run."""

    seed: int
    options: Mapping[str, Any]
    folder: Path
    objects: Mapping[str, Object]
    resource: Any = field(default=None, repr=False)
    place: Place | None = None
    """Where the task first names the plugin."""
    explanations: Explanations = field(default_factory=dict, repr=False)
    of_plugin: Callable[[str], SharedContext] | None = field(default=None, repr=False)
    """Gives the same for another plugin of the run, which it sets up if it must."""
    counts: Counter[str] = field(default_factory=Counter, repr=False)


class Context:
    """The first argument of every plugin function."""

    __slots__ = ("_args", "_block", "_facts", "_rng", "_setting")

    def __init__(
        self,
        setting: SharedContext,
        block: str,
        args: Sequence[Object] = (),
        facts: Facts | State | None = None,
    ) -> None:
        self._setting, self._block, self._args, self._facts = setting, block, args, facts
        self._rng: random.Random | None = None

    @property
    def seed(self) -> int:
        """A 32-bit number that depends on the run's seed, the block and the arguments alone."""
        from hashlib import blake2b

        # A generated object is known by its value: its name depends on the order of the search.
        declared = self._setting.objects
        args = [arg.name if arg.name in declared else (arg.value,) for arg in self._args]
        text = repr((self._setting.seed, self._block, args)).encode()
        return int.from_bytes(blake2b(text, digest_size=4).digest(), "big")

    @property
    def rng(self) -> random.Random:
        """A random generator that starts from `seed`.

        Use it so that the run's seed fixes the plan.
        """
        if self._rng is None:
            self._rng = random.Random(self.seed)
        return self._rng

    @property
    def state(self) -> State:
        """The facts and values that the block lists in `:reads` or `:fluents`."""
        return self._facts if isinstance(self._facts, State) else State(_Given(self._facts or {}))

    @property
    def options(self) -> Mapping[str, Any]:
        """The problem's `(:plugin NAME :key value ...)`, with keys that have no colon."""
        return self._setting.options

    @property
    def objects(self) -> Mapping[str, Object]:
        """The objects that the task declares, by name."""
        return self._setting.objects

    @property
    def resource(self) -> Any:
        """What the plugin's `@setup` function gave."""
        return self._setting.resource

    def of_plugin(self, name: str) -> Context:
        """Return this call's context with the `options` and the `resource` of another plugin."""
        if self._setting.of_plugin is None:
            raise PluginError(f"plugin '{name}' cannot be reached from here")
        return Context(self._setting.of_plugin(name), self._block, self._args, self._facts)

    def path(self, text: str) -> Path:
        """Return a path that the task gives, resolved from the problem file's folder."""
        return self._setting.folder / text

    def explain(self, reason: str) -> None:
        """Say why this call fails. The reason is shown if a plan is rejected or none is found."""
        add_reason(self._setting.explanations, (self._block, _names(self._args)), str(reason))

    def count(self, name: str, amount: int = 1) -> None:
        """Add to a count of the plugin's own work, which `plan --stats` prints under `name`."""
        self._setting.counts[str(name)] += int(amount)

    def warn(
        self,
        message: str,
        *,
        hint: str | None = None,
        file: str | os.PathLike[str] | None = None,
        line: int = 1,
        column: int = 1,
    ) -> None:
        """Warn of input that is probably a mistake. The arguments are those of `BadInput`."""
        found = diagnostic_at(message, hint, file, line, column, self._setting.place)
        warnings.warn(PluginWarning(found), stacklevel=2)
