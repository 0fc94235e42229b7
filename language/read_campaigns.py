"""Reads `:campaign` blocks."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from .errors import input_error, suggest
from .model import TOTAL_TIME, TRUE, Action, Campaign, FunctionTerm, Goals, Period, Variable
from .read_formulas import bind, read_amount, read_condition
from .scope import Scope, child, count, expected, name_at, number
from .sexpr import Group

_SHARED = (":min", ":max", ":utility", ":priority")
_KINDS = {
    ":goals": (":weight",),
    ":for": (":where", ":goal", ":weight"),
    ":action": (":every", ":of", ":between", ":since"),
}
_NEEDED = {
    ":goal": ":goal (predicate ?x)",
    ":every": ":every 180",
    ":of": ":of (time)",
    ":max": ":max 4",
}
_KEYS = {key: key for kind, own in _KINDS.items() for key in (kind, *own, *_SHARED)}


def read_campaign(
    scope: Scope, section: Group, actions: Mapping[str, Action], has_time: bool = False
) -> Campaign:
    """Read one `:campaign` block, given the domain's actions by name.

    Raises `InputError` if it is malformed.
    """
    name = name_at(section, 1, "the campaign's name")
    keys = scope.keywords(section, 2, _KEYS)
    kind = _kind(section, keys)
    least = _whole(section, keys[":min"]) if ":min" in keys else 0
    most = _whole(section, keys[":max"]) if ":max" in keys else None
    if most is not None and least > most:
        raise input_error(f":min is {least}, but :max is {most}", section.at(keys[":min"]))
    items = (
        _period(scope, section, keys, actions, has_time)
        if kind == ":action"
        else _goals(scope, section, keys)
    )
    utility = _utility(section, keys[":utility"]) if ":utility" in keys else (Fraction(1),)
    priority = _number(section, keys[":priority"]) if ":priority" in keys else Fraction(1)
    return Campaign(name, items, least, most, utility, priority, section.at(1))


def _kind(section: Group, keys: Mapping[str, int]) -> str:
    kinds = [kind for kind in _KINDS if kind in keys]
    if len(kinds) != 1:
        message = "a campaign needs exactly one of :goals, :for and :action"
        raise input_error(message, section.at(keys[kinds[1]] - 1 if kinds else 1))
    allowed = (kinds[0], *_KINDS[kinds[0]], *_SHARED)
    for key, index in keys.items():
        if key not in allowed:
            hint = "it takes " + ", ".join(allowed[1:])
            message = f"a campaign with {kinds[0]} cannot have {key}"
            raise input_error(message, section.at(index - 1), hint)
    for key in {":for": (":goal",), ":action": (":every", ":of", ":max")}.get(kinds[0], ()):
        if key not in keys:
            message = f"a campaign with {kinds[0]} needs {key}"
            raise input_error(message, section.at(1), f"add, say, {_NEEDED[key]}")
    return kinds[0]


def _number(holder: Group, index: int) -> Fraction:
    if index >= len(holder) or (value := number(holder[index])) is None:
        raise expected("a number", holder, index, "write one such as 2 or 0.5")
    return value


def _whole(holder: Group, index: int) -> int:
    if (value := _number(holder, index)).denominator != 1 or value < 0:
        raise expected("a whole number, 0 or more", holder, index, "it counts items")
    return int(value)


def _utility(section: Group, index: int) -> tuple[Fraction, ...]:
    listing = section[index]
    spots = [(section, index)]
    if isinstance(listing, Group):
        spots = [(listing, i) for i in range(max(len(listing), 1))]
    for spot in spots:
        if _number(*spot) < 0:
            raise expected("a utility of 0 or more", *spot, "put penalties in the :metric")
    return tuple(_number(*spot) for spot in spots)


def _goals(scope: Scope, section: Group, keys: Mapping[str, int]) -> Goals:
    variables: tuple[Variable, ...] = ()
    if ":for" in keys:
        variables = scope.variables(child(section, keys[":for"], "variables", "(?x - type ...)"))
        goals = (read_condition(scope, section, keys[":goal"], bind(variables)),)
    else:
        listing = child(section, keys[":goals"], "a list of goals", ":goals ((predicate a) ...)")
        if listing.head:
            raise expected("a goal", listing, 0, "write :goals ((predicate a) (predicate b) ...)")
        listed = [read_condition(scope, listing, i, {}) for i in range(len(listing))]
        goals = tuple(dict.fromkeys(listed))
        if len(goals) < len(listed):
            scope.warn("a goal is listed twice, and counts once", listing, "remove one")
    bound, where, weight = bind(variables), TRUE, Fraction(1)
    if ":where" in keys:
        where = read_condition(scope, section, keys[":where"], bound)
    if ":weight" in keys:
        weight = read_amount(scope, section, keys[":weight"], bound)
    return Goals(goals, variables, where, weight)


def _period(
    scope: Scope,
    section: Group,
    keys: Mapping[str, int],
    actions: Mapping[str, Action],
    has_time: bool,
) -> Period:
    every = _number(section, keys[":every"])
    if every <= 0:
        raise expected("a number above 0", section, keys[":every"], "it is the ideal gap")
    between = None
    if ":between" in keys:
        ends = child(section, keys[":between"], "the least and greatest gap", "(150 210)")
        between = (_number(ends, 0), _number(ends, 1))
        if len(ends) != 2 or between[0] > between[1]:
            raise input_error("expected the least gap, then the greatest", ends, "write (150 210)")
        if not between[0] <= every <= between[1]:
            scope.warn(":every lies outside :between", ends, "no item can get its full utility")
    since = _number(section, keys[":since"]) if ":since" in keys else None
    action, args = _pattern(scope, section, keys[":action"], actions)
    is_time = has_time and section[keys[":of"]] in (TOTAL_TIME, [TOTAL_TIME])
    of = FunctionTerm(TOTAL_TIME) if is_time else read_amount(scope, section, keys[":of"], {})
    return Period(action, args, every, of, between, since)


def _pattern(
    scope: Scope, section: Group, index: int, actions: Mapping[str, Action]
) -> tuple[str, tuple[str, ...]]:
    """Variables for the control parameters may be written, and match any amount."""
    step = child(section, index, "a step", "(action argument ...)")
    name = name_at(step, 0, "an action")
    if name not in actions:
        hint = suggest(name, actions, "name an action of the domain")
        raise input_error(f"there is no action '{name}'", step.at(0), hint)
    slots, amounts = actions[name].parameters, len(actions[name].controls)
    if len(step) - 1 not in (len(slots), len(slots) + amounts):
        message = f"'{name}' takes {count(len(slots), 'argument')}, found {len(step) - 1}"
        raise input_error(message, step.at(0), "write a ?variable where any object will do")
    args: list[str] = []
    for at, word in enumerate(step[1:], 1):
        if not isinstance(word, str) or (at > len(slots) and word[0] != "?"):
            raise expected("a variable", step, at, "write ?x")
        if word[0] != "?" and word not in scope.objects:
            hint = suggest(word, scope.objects, "declare it in (:objects ...)")
            raise input_error(f"undeclared object '{word}'", step.at(at), hint)
        args.append(word)
    return name, tuple(args[: len(slots)])
