"""Checks an environment's observations, and applies them to a state."""

from __future__ import annotations

import math
from collections.abc import Collection, Coroutine, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..language.errors import suggest
from ..language.model import Fact, Task, Variable
from ..language.scope import count
from ..plugins.context import Object
from ..plugins.environments import Observation
from ..plugins.errors import PluginError, blame
from ..plugins.values import as_number, plain
from .state import Change, ExecutionModel, ObjectTable, Snapshot


def checked(given: object) -> Observation:
    """Return an observation as plain, lower-case data, with its facts sorted.

    `None` gives an empty one. Raises `PluginError` if it is malformed.
    """
    if given is None:
        return Observation()
    if isinstance(given, Coroutine):
        given.close()
        raise PluginError("it is 'async def'; write a plain method that calls asyncio.run")
    if not isinstance(given, Observation):
        raise PluginError(f"it gave {given!r:.60}, where it must give an Observation or None")
    for name in ("values", "objects", "readings"):
        if not isinstance(getattr(given, name), Mapping):
            raise PluginError(f"'{name}' must be a mapping")
    for name, items in (("true", "facts"), ("false", "facts"), ("complete", "predicates")):
        if isinstance(listed := getattr(given, name), str) or not isinstance(listed, Iterable):
            raise PluginError(f"'{name}' must be a list of {items}")
    true, false = (tuple(sorted(set(map(_term, facts)))) for facts in (given.true, given.false))
    if both := sorted(set(true) & set(false)):
        raise PluginError(f"it observed {show(both[0])} as both true and false")
    return Observation(
        true=true,
        false=false,
        complete=tuple(sorted(map(_name, given.complete))),
        values={
            _name(key) if isinstance(key, str | Object) else _term(key): plain(value)
            for key, value in given.values.items()
        },
        objects={_name(name): kind and _name(kind) for name, kind in given.objects.items()},
        readings=_data(given.readings),
        failed="it failed" if given.failed is True else str(given.failed) if given.failed else None,
        ended="the environment ended the episode"
        if given.ended is True
        else str(given.ended or "") or None,
        duration=_amount("duration", given.duration),
        cost=_amount("cost", given.cost),
    )


def _name(name: object) -> str:
    text = name.name if isinstance(name, Object) else name
    if (
        not isinstance(text, str)
        or len(text.split()) != 1
        or text[0] in "?:"
        or set(text) & set("();")
    ):
        raise PluginError(f"it gave {name!r:.60} as a name")
    return text.strip().lower()


def _term(term: object) -> Fact:
    if not isinstance(term, tuple | list) or not term:
        raise PluginError(f'it gave {term!r:.60} as a fact; write a tuple such as ("on", "a", "b")')
    return tuple(map(_name, term))


def _data(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _data(item) for key, item in value.items()}
    return plain(value)


def _amount(what: str, value: object) -> float | None:
    if value is not None and ((value := as_number(value)) is None or not 0 <= value < math.inf):
        raise PluginError(f"a {what} must be a finite number, 0 or more")
    return value


def show(term: Collection[str]) -> str:
    """Return the PDDL text of a fact or a function term."""
    return f"({' '.join(term)})"


def with_objects(task: Task, state: Snapshot, seen: Observation) -> Snapshot:
    """Return the state with an observation's new objects, and the values that it gives objects.

    Raises `PluginError` for an undeclared type or object.
    """
    objects = state.objects
    types = {
        name: _types(task, name, kind, seen)
        for name, kind in seen.objects.items()
        if name not in objects.types
    }
    values = {
        k: v for k, v in seen.values.items() if isinstance(k, str) and objects.values.get(k) != v
    }
    for name in values.keys() - types.keys():
        _require_object(name, objects)
    if not types and not values:
        return state
    objects = replace(
        objects, types={**objects.types, **types}, values={**objects.values, **values}
    )
    return replace(state, objects=objects)


def _types(task: Task, name: str, kind: str | None, seen: Observation) -> tuple[str, ...]:
    if kind is not None:
        if kind not in task.types:
            raise PluginError(f"it observed '{name}' of the undeclared type '{kind}'")
        return (kind,)
    slots = (
        slot.types[0]
        for fact in seen.true
        for arg, slot in zip(fact[1:], task.predicates.get(fact[0], ()), strict=False)
        if arg == name
    )
    return tuple(dict.fromkeys(slots)) or ("object",)


def sensed(task: Task, state: Snapshot, seen: Observation, ignored: Collection[str] = ()) -> Change:
    """Return what an observation says of facts and terms, apart from the `ignored` predicates.

    Raises `PluginError` if it names something that is undeclared or computed.
    """
    true, false = ({tuple(fact) for fact in facts} for facts in (seen.true, seen.false))
    terms = {term: value for term, value in seen.values.items() if not isinstance(term, str)}
    for name in {*seen.complete, *(fact[0] for fact in true | false)}:
        _require_stored(task, name, task.predicates, "predicate")
    for fact in true | false:
        _require_arguments(fact, task.predicates[fact[0]], state.objects)
    for term, value in terms.items():
        _require_stored(task, term[0], task.functions, "function")
        _require_arguments(term, task.functions[term[0]], state.objects)
        if term[0] not in task.value_functions:
            if isinstance(value, bool) or not isinstance(value, int | float):
                raise PluginError(f"it gave {show(term)} the value {value!r:.40}, not a number")
            known = state.terms.get(term)
            # A fraction that went out as a float comes back unchanged.
            terms[term] = (
                known if known is not None and float(known) == value else Fraction(str(value))
            )
    if seen.complete:
        false.update(fact for fact in state.facts - true if fact[0] in seen.complete)
    adds, deletes = (frozenset(f for f in each if f[0] not in ignored) for each in (true, false))
    return Change(adds, deletes, terms)


def observe(model: ExecutionModel, state: Snapshot, seen: Observation) -> Snapshot:
    """Return the state as an observation corrects it. Raises `PluginError` for a bad one."""
    try:
        state = with_objects(model.task, state, seen)
        return model.settled(state, sensed(model.task, state, seen))
    except PluginError as error:
        raise blame(error, "the environment broke its contract", None) from error


def _require_stored(task: Task, name: str, known: Mapping[str, object], kind: str) -> None:
    if name not in known:
        hint = suggest(name, known, "")
        raise PluginError(f"it observed the undeclared {kind} '{name}'; {hint}".rstrip("; "))
    if name in task.derived or any(name == each.name for each in task.attachments):
        raise PluginError(f"it observed '{name}', which is computed; give what it follows from")


def _require_arguments(term: Fact, slots: tuple[Variable, ...], objects: ObjectTable) -> None:
    if len(term) - 1 != len(slots):
        takes = count(len(slots), "argument")
        raise PluginError(f"it observed {show(term)}, but '{term[0]}' takes {takes}")
    for name in term[1:]:
        _require_object(name, objects)


def _require_object(name: str, objects: ObjectTable) -> None:
    if name not in objects.types:
        hint = suggest(name, objects.types, "list it in 'objects'")
        raise PluginError(f"it observed the undeclared object '{name}'; {hint}")


def observation_fields(seen: Observation) -> dict[str, Any]:
    """Return an observation's fields for a trace, leaving out the empty ones."""
    fields = {
        "true": seen.true,
        "false": seen.false,
        "complete": seen.complete,
        "values": [{"term": term, "value": value} for term, value in seen.values.items()],
        "objects": seen.objects,
        "readings": seen.readings,
    }
    return {key: value for key, value in fields.items() if value}
