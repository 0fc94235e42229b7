"""Asks the attachments whose answers depend on the state."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from ...language.model import Fact, Task
from ...language.plan import Write
from ...language.plan_files import plain_number
from ..attachments.answers import AttachmentCache
from ..attachments.views import Key, StateView
from ..grounding.grounder import by_predicate
from ..search.space import mask, members
from .lowering import initial_value
from .model import NumericModel
from .terms import Exact, exact

Numbers = tuple[Any, ...]


class Answer(NamedTuple):
    """What a call gave, what its plugin had read, and the slots of the state in which it was asked.

    The `result` of an effect is the index of a yield, and the terms with the values that it writes.
    """

    call: int
    result: Any
    seen: Mapping[Key, Any]
    numbers: Numbers


class AttachmentCalls:
    """Answers a model's `calls` in its states, and caches each answer by what the call reads.

    A state is given as `bits` for its atoms and `numbers` for its slots.
    """

    def __init__(self, task: Task, model: NumericModel, answers: AttachmentCache) -> None:
        self._task, self._model, self._answers = task, model, answers
        self._slots = {name: index for index, name in enumerate(model.slots)}
        known = set(model.atoms)
        self._untouched = [f for f in task.init if f[0] in task.fluents and f not in known]
        self._reads: dict[int, tuple[int, list[int]]] = {}
        self._known: dict[object, Any] = {}
        self._pinned: list[list[Write]] = []
        self._defined = {f[1:]: i for i, f in enumerate(model.atoms) if f[0] == "is defined"}
        self._log: list[Answer] | None = None

    def keep_log(self) -> list[Answer]:
        """Return a list that gets each answer from now on, also those that were known."""
        self._known.clear()
        self._log = []
        return self._log

    def _key(self, call: int, bits: int, numbers: Numbers) -> object:
        if call not in self._reads:
            model, (_, _, predicates, functions) = self._model, self._model.calls[call]
            atoms = [i for i, fact in enumerate(model.atoms) if fact[0] in predicates]
            atoms += [atom for key, atom in self._defined.items() if key[0] in functions]
            slots = [i for i, key in enumerate(model.slots) if key[0] in functions]
            self._reads[call] = mask(atoms), slots + [-1] * bool(functions & self._task.written)
        atoms, slots = self._reads[call]
        return call, bits & atoms, *[numbers[index] for index in slots]

    def _view(self, bits: int, numbers: Numbers) -> StateView:
        rows = by_predicate([*self._untouched, *map(self._model.atoms.__getitem__, members(bits))])
        written = dict(numbers[-1])

        def value(key: tuple[str, ...]) -> Any:
            if key not in self._slots:
                return written[key] if key in written else initial_value(self._task, key)
            is_set = key not in self._defined or bits >> self._defined[key] & 1
            return plain_number(numbers[self._slots[key]]) if is_set else None

        return StateView(
            {name: frozenset(rows.get(name, ())) for name in self._task.fluents}, value
        )

    def ask(self, call: int, bits: int, numbers: Numbers) -> Exact | None:
        """Return a call's number, `True` if its condition holds, and otherwise `None`."""
        if (key := self._key(call, bits, numbers)) not in self._known:
            (attachment, args, _, _), view = self._model.calls[call], self._view(bits, numbers)
            if attachment.kind == "condition":
                self._known[key] = self._answers.holds(attachment.name, args, view) or None
            else:
                value = self._answers.number(attachment.name, args, view)
                self._known[key] = None if value is None else exact(Fraction(str(value)))
            if self._log is not None:
                self._log.append(Answer(call, self._known[key], view.seen, numbers))
        return self._known[key]

    def reads(self, call: int, bits: int, numbers: Numbers) -> list[Key]:
        """Return what the plugin of a condition or a number reads in a state, in that order."""
        if (key := ("reads", self._key(call, bits, numbers))) not in self._known:
            (attachment, args, _, _), view = self._model.calls[call], self._view(bits, numbers)
            ask = self._answers.holds if attachment.kind == "condition" else self._answers.number
            ask(attachment.name, args, view)
            self._known[key] = list(view.seen)
        return self._known[key]

    def terms_of(self, call: int) -> list[Fact]:
        """Return the terms that a call of an effect writes."""
        attachment, args, _, _ = self._model.calls[call]
        own = {v.name: name for v, name in zip(attachment.parameters, args, strict=True)}
        return [(term.function, *map(own.get, term.args, term.args)) for term in attachment.writes]

    def pin(self, writes: list[Write]) -> int:
        """Return a yield index that stands for these confirmed writes, in any state."""
        self._pinned.append(writes)
        return -len(self._pinned)

    def yielded(self, call: int, index: int, bits: int, numbers: Numbers) -> list[Write] | bool:
        """Return what an effect's yield at `index` writes.

        If that yield failed, the result is `True`. If the effect has no more, it is `False`.
        """
        if index < 0:
            return self._pinned[~index]
        if (key := (index, self._key(call, bits, numbers))) not in self._known:
            found = self._known[key] = self._yielded(call, index, view := self._view(bits, numbers))
            if self._log is not None and not isinstance(found, bool):
                writes = tuple((write.term, write.value) for write in found)
                self._log.append(Answer(call, (index, writes), view.seen, numbers))
        return self._known[key]

    def _yielded(self, call: int, index: int, view: StateView) -> list[Write] | bool:
        attachment, args, _, _ = self._model.calls[call]
        try:
            draft = self._answers.draft(attachment.name, args, view, index)
        except StopIteration:
            return False
        if (
            draft is None
            or (outputs := self._answers.refined(attachment.name, args, view, draft)) is None
        ):
            return True
        pairs = zip(self.terms_of(call), outputs, strict=True)
        return [Write(term, value, index + 1) for term, value in pairs]

    def write(self, call: int, index: int, bits: int, numbers: Numbers, new: list[Any]) -> bool:
        """Store a yield's values in the next state's slots `new`, and return whether it had any."""
        if isinstance(writes := self.yielded(call, index, bits, numbers), bool):
            return False
        values = dict(new[-1]) | {write.term: write.value for write in writes}
        new[-1] = tuple(sorted(values.items(), key=lambda item: item[0]))
        return True
