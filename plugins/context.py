"""What a plugin's functions are given."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .errors import PluginError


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


class State:
    """The part of the state that the block lists, as it is before the action."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts

    def facts(self, predicate: str) -> list[tuple[Object, ...]]:
        """The arguments of each true fact."""
        found = self._facts.get(predicate.lower())
        if found is None:
            raise self._unlisted(predicate)
        return list(found)

    def holds(self, predicate: str, *args: Object) -> bool:
        return args in self.facts(predicate)

    def value(self, function: str, *args: Object) -> Any:
        raise self._unlisted(function)

    def _unlisted(self, name: str) -> PluginError:
        listed = ", ".join(self._facts) or "nothing"
        return PluginError(f"the plugin read '{name}', but its block lets it read {listed}")


@dataclass
class Setting:
    """What all calls to one plugin share in a run."""

    seed: int
    options: Mapping[str, Any]
    folder: Path
    objects: Mapping[str, Object]
    resource: Any = field(default=None, repr=False)


class Context:
    """The first argument of every plugin function."""

    __slots__ = ("_args", "_block", "_facts", "_rng", "_setting")

    def __init__(
        self, setting: Setting, block: str, args: Sequence[Object] = (), facts: Facts | None = None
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
        if self._rng is None:
            self._rng = random.Random(self.seed)
        return self._rng

    @property
    def state(self) -> State:
        return State(self._facts or {})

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

    def path(self, text: str) -> Path:
        """A path from the task, resolved beside the problem file."""
        return self._setting.folder / text
