"""Reads durative actions, which unified-planning solves and validates."""

from __future__ import annotations

from collections.abc import Iterator

from .formulas import conjoin
from .model import DURATION, TRUE, Action, Cost, Durative, Effect, Formula, Update, Variable
from .read_formulas import bind, read_condition, read_effects
from .scope import Scope, child, expected, name_at, unsupported
from .sexpr import Group

_KEYS = {key: key for key in (":parameters", ":duration", ":condition", ":effect")}


def read_durative(scope: Scope, section: Group) -> Durative:
    name = name_at(section, 1, "the action's name")
    keys = scope.keywords(section, 2, _KEYS)
    if ":duration" not in keys:
        raise expected(":duration", section, len(section), "write :duration (= ?duration 5)")
    parameters: tuple[Variable, ...] = ()
    if ":parameters" in keys:
        listing = child(section, keys[":parameters"], "the parameters", "(?x - type ...)")
        parameters = scope.variables(listing)
    bound = bind((*parameters, Variable(DURATION, ("number",))), controls=1)
    conditions: dict[str, list[Formula]] = {"at start": [], "at end": [], "over all": []}
    effects: dict[str, list[Effect | Cost | Update]] = {"at start": [], "at end": []}
    for when, group in _timed(section, keys.get(":condition"), tuple(conditions)):
        conditions[when].append(read_condition(scope, group, 2, bound))
    for when, group in _timed(section, keys.get(":effect"), tuple(effects)):
        effects[when] += read_effects(scope, group, 2, bound)
    start, end = (
        Action(
            name,
            parameters,
            conjoin(conditions[when]),
            tuple(part for part in parts if isinstance(part, Effect)),
            tuple(part for part in parts if isinstance(part, Cost)),
            section.at(1),
            updates=tuple(part for part in parts if isinstance(part, Update)),
        )
        for when, parts in effects.items()
    )
    duration = read_condition(scope, section, keys[":duration"], bound)
    return Durative(duration, start, conjoin([TRUE, *conditions["over all"]]), end)


def _timed(holder: Group, index: int | None, times: tuple[str, ...]) -> Iterator[tuple[str, Group]]:
    if index is None:
        return
    forms = ", ".join(f"({when} ...)" for when in times)
    group = child(holder, index, "a timed condition or effect", forms)
    if group.head == "and" or not group:
        for i in range(1, len(group)):
            yield from _timed(group, i, times)
    elif group.head in ("increase", "decrease"):
        raise unsupported("continuous effects are", group, "change it at start or at end")
    elif len(group) == 3 and (when := f"{group[0]} {group[1]}") in times:
        yield when, group
    else:
        raise expected("a time", group, 0, f"write {forms}, with any forall or when inside it")
