"""Reads `(:execution ...)`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from ...language.block_forms import (
    KeywordArguments,
    StepPattern,
    amount,
    declared,
    first_keyword,
    implicit_variables,
    read_pattern,
)
from ...language.formulas import conjoin, quantified, substitute
from ...language.model import (
    EQUALS,
    TRUE,
    Action,
    And,
    Atom,
    Effect,
    Formula,
    Imply,
    Not,
    Or,
    Task,
    Variable,
)
from ...language.rewriting import FALSE, renamed
from ...seams.blocks import (
    BlockReader,
    Group,
    Scope,
    Sections,
    child,
    expected,
    input_error,
    name_at,
    read_atom,
    read_condition,
    require_length,
    suggest,
)
from .model import Interaction, Phase

_CLASSES = (":internal", ":predicted", ":unpredictable")
_ENTRIES = (
    *_CLASSES,
    ":trouble",
    ":corrective",
    ":throughout",
    ":restart",
    ":phase",
    ":replan-within",
)


class InteractionReader(BlockReader):
    """Reads a domain's `(:execution ...)` sections into one `Interaction`."""

    sections: ClassVar = {":execution": ("domain",)}
    extension = Interaction
    order = 10

    def finish(self, sections: Sections, task: Task) -> Task:
        """Return the task with the entries of its `:execution` blocks."""
        entries = _EntryReader(self.scope, task)
        self.read_each(sections[":execution"], entries.read)
        interaction = entries.interaction()
        return task if interaction == Interaction() else interaction.added_to(task)


class _EntryReader:
    def __init__(self, scope: Scope, task: Task) -> None:
        self._scope, self._task = scope, task
        self._actions = {action.name: action for action in task.actions}
        self._classes: dict[str, str] = {}
        self._found = Interaction()

    def read(self, section: Group) -> None:
        for index in range(1, len(section)):
            with self._scope.recovering():
                self._entry(child(section, index, "an entry", "(:unpredictable name ...)"))

    def interaction(self) -> Interaction:
        found, classes = self._found, self._classes
        for action in (a for a in self._task.actions if a.name not in found.corrective):
            for atom in (effect.atom for effect in action.effects):
                if classes.get(atom.predicate) == ":unpredictable":
                    message = (
                        f"'{atom.predicate}' is unpredictable, so '{action.name}' cannot change it"
                    )
                    self._scope.error(
                        message, atom.place, "list the action under (:corrective ...)"
                    )
        for atom in (effect.atom for effect in found.restart.effects):
            if classes.setdefault(atom.predicate, ":internal") != ":internal":
                message = f"a restart clears '{atom.predicate}', so it cannot be sensed"
                self._scope.error(message, atom.place, "list it under (:internal ...)")
        return replace(found, internal=frozenset(p for p in classes if classes[p] == ":internal"))

    def _entry(self, entry: Group) -> None:
        scope, found, spots = self._scope, self._found, range(1, len(entry))
        match entry.head:
            case head if head in _CLASSES:
                for index in spots:
                    self._classify(entry, index)
            case ":trouble":
                require_length(entry, 2, "(:trouble CONDITION)")
                trouble = read_condition(scope, entry, 1, {})
                both = trouble if found.trouble == FALSE else Or((found.trouble, trouble))
                found = replace(found, trouble=both)
            case ":corrective":
                names = {declared(entry, index, self._actions, "action") for index in spots}
                found = replace(found, corrective=found.corrective | names)
            case ":throughout":
                require_length(entry, 3, "(:throughout (action ?x ...) CONDITION)")
                pattern, bound = read_pattern(scope, entry, 1, self._actions)
                condition = read_condition(
                    scope, entry, 2, _hiding(bound, self._actions[pattern.action])
                )
                held = [found.throughout.get(pattern.action, TRUE), self._own(pattern, condition)]
                found = replace(
                    found, throughout={**found.throughout, pattern.action: conjoin(held)}
                )
            case ":restart":
                effects = found.restart.effects + self._restart(entry)
                found = replace(found, restart=replace(found.restart, effects=effects))
            case ":phase":
                keys = KeywordArguments(scope, entry, 2, ":actions :until")
                until = read_condition(scope, entry, keys.index(":until"), {})
                actions = keys.names(":actions", self._actions, "action")
                phase = Phase(name_at(entry, 1, "the phase's name"), actions, until)
                found = replace(found, phases=(*found.phases, phase))
            case ":replan-within":
                require_length(entry, 2, "(:replan-within SECONDS)")
                found = replace(found, replan_within=float(amount(entry, 1)) or None)
            case head:
                hint = suggest(head, _ENTRIES, "write one of " + ", ".join(_ENTRIES))
                raise expected("an entry of :execution", entry, 0, hint)
        self._found = found

    def _classify(self, entry: Group, index: int) -> None:
        name = declared(entry, index, self._scope.predicates, "predicate")
        if name in self._task.derived:
            hint = "list the predicates that it follows from"
            raise input_error(f"'{name}' is derived, so it has no class", entry.at(index), hint)
        if (known := self._classes.setdefault(name, entry.head)) != entry.head:
            raise input_error(f"'{name}' is already {known[1:]}", entry.at(index), "keep one class")
        if entry.head == ":predicted" and name not in self._task.fluents:
            self._scope.warn(
                f"no action predicts '{name}'", entry.at(index), "is it unpredictable?"
            )

    def _own(self, pattern: StepPattern, condition: Formula) -> Formula:
        """A pattern's condition, in the parameters of its action."""
        names: dict[str, str] = {}
        fits: list[Formula] = []
        for term, slot in zip(pattern.args, self._actions[pattern.action].parameters, strict=True):
            first = names.setdefault(term, slot.name) if term[0] == "?" else term
            fits += [Atom(EQUALS, (first, slot.name))] * (first != slot.name)
        condition = substitute(condition, names)
        return Imply(And(tuple(fits)), condition) if fits else condition

    def _restart(self, entry: Group) -> tuple[Effect, ...]:
        scope, end = self._scope, first_keyword(entry)
        keys = KeywordArguments(scope, entry, end, ":unless")
        bound = implicit_variables(scope, entry[1:], {})
        unless = keys.condition(":unless", bound, FALSE)
        # These effects join actions, whose own variables they must not capture.
        names = {name: f"?restart-{name[1:]}" for name in (*bound, *quantified(unless))}
        variables = tuple(replace(v, name=names[v.name]) for v in bound.values())
        guard = TRUE if unless == FALSE else Not(renamed(unless, names))
        flags = (
            child(entry, i, "a progress flag", "(predicate ?x ...)") for i in range(1, max(end, 2))
        )
        atoms = (renamed(read_atom(scope, flag, bound), names) for flag in flags)
        return tuple(
            Effect(atom, False, variables, guard) for atom in atoms if isinstance(atom, Atom)
        )


def _hiding(bound: Mapping[str, Variable], action: Action) -> dict[str, Variable]:
    """Keeps a quantifier from taking the name of one of the action's parameters."""
    return {**{f" {variable.name}": variable for variable in action.parameters}, **bound}
