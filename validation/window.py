"""What an attachment sees of the validator's state."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..language.model import Atom, Task
from ..language.plan_files import plain_number
from ..plugins.context import Object
from .facts import Args

if TYPE_CHECKING:
    from .truth import Truth


class Window:
    def __init__(self, task: Task, truth: Truth, names: Iterable[str]) -> None:
        self._task, self._truth = task, truth
        self.predicates = {n: len(task.predicates[n]) for n in names if n in task.predicates}
        self.functions = {n: len(task.functions[n]) for n in names if n in task.functions}

    def facts(self, predicate: str) -> list[tuple[Object, ...]]:
        truth = self._truth
        rows = set(truth.store.tables[predicate].rows)
        for definition in truth.definitions.get(predicate, ()):
            bindings = truth.solutions(definition.variables, definition.body, True, {})
            rows.update(
                tuple(binding[term] for term in definition.head.args) for binding in bindings
            )
        return [truth.objects(row) for row in sorted(rows)]

    def holds(self, predicate: str, args: Args) -> bool:
        known = all(name in self._truth.store.types for name in args)
        return known and self._truth.holds(Atom(predicate, args), {})

    def value(self, function: str, args: Args) -> Any:
        if (number := self._truth.numbers.values.get((function, *args))) is not None:
            return plain_number(number)
        return self._truth.store.values.get((function, *args))
