"""Reads an expression of Structured Text, checks its types, and makes it a function."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from ....seams.blocks import Place, input_error
from .memory import KINDS, Expression, Memory, constant, require
from .tokens import Token, Tokens

COMPARISONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_LEVELS = (
    ("OR",),
    ("XOR",),
    ("AND", "&"),
    ("=", "<>"),
    ("<", "<=", ">", ">="),
    ("+", "-"),
    ("*", "/", "MOD"),
)
"""The binary operators, from the weakest to the strongest."""
_FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    "ABS": (1, abs),
    "MIN": (2, min),
    "MAX": (2, max),
    "LIMIT": (3, lambda low, value, high: min(max(value, low), high)),
}
_UNITS = {"D": 86_400_000, "H": 3_600_000, "M": 60_000, "S": 1000, "MS": 1}
_TIME_PART = r"(\d{1,18}(?:\.\d{1,18})?)(MS|D|H|M|S)"
_LONGEST_NUMBER = 40


def read_expression(tokens: Tokens, memory: Memory, level: int = 0) -> Expression:
    """Read an expression. Raises `InputError` if it is malformed or its types do not fit."""
    if level == len(_LEVELS):
        return _unary(tokens, memory)
    parts, signs = [read_expression(tokens, memory, level + 1)], list[Token]()
    while sign := tokens.accept(*_LEVELS[level]):
        signs.append(sign)
        parts.append(read_expression(tokens, memory, level + 1))
    if signs and signs[0].text in ("OR", "AND", "&"):
        return joined(parts, signs[0].text == "OR", signs[0])
    result = parts[0]
    for sign, part in zip(signs, parts[1:], strict=True):
        result = binary(sign.text, result, part, sign)
    return result


def joined(parts: Sequence[Expression], is_or: bool, place: Place) -> Expression:
    """Return the disjunction or the conjunction of Boolean expressions."""
    values = [require(part, "BOOL", place) for part in parts]

    def value() -> bool:
        for each in values:
            if each() == is_or:
                return is_or
        return not is_or

    return parts[0] if len(parts) == 1 else Expression("BOOL", value)


def negation(expression: Expression, place: Place) -> Expression:
    """Return the negation of a Boolean expression."""
    value = require(expression, "BOOL", place)
    return Expression("BOOL", lambda: not value())


def _common_kind(parts: Sequence[Expression], place: Place) -> str:
    kind = "REAL" if any(part.kind == "REAL" for part in parts) else parts[0].kind
    for part in parts:
        require(part, kind, place)
    return kind


def binary(sign: str, left: Expression, right: Expression, place: Place) -> Expression:
    """Return a comparison, an `XOR` or an arithmetic operation."""
    kind, one, other = _common_kind((left, right), place), left.value, right.value
    if sign == "XOR":
        require(left, "BOOL", place)
    if compare := COMPARISONS.get("<>" if sign == "XOR" else sign):
        return Expression("BOOL", lambda: compare(one(), other()))
    if kind not in {"+": "INT REAL TIME", "-": "INT REAL TIME", "MOD": "INT"}.get(sign, "INT REAL"):
        raise input_error(f"'{sign}' does not take a {kind}", place)

    def divide(a: Any, b: Any) -> Any:
        if not b:
            raise input_error("this divides by zero", place)
        return a / b if kind == "REAL" else int(Fraction(a, b))

    simple = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": divide}
    apply = simple.get(sign, lambda a, b: a - b * divide(a, b))
    return Expression(kind, lambda: apply(one(), other()))


def _unary(tokens: Tokens, memory: Memory) -> Expression:
    if sign := tokens.accept("NOT"):
        return negation(_unary(tokens, memory), sign)
    if sign := tokens.accept("-", "+"):
        part = _unary(tokens, memory)
        return binary(sign.text, constant(part.kind, 0), part, sign)
    if tokens.accept("("):
        inner = read_expression(tokens, memory)
        tokens.expect(")")
        return inner
    if tokens.next.kind not in ("name", "integer", "real", "time"):
        raise tokens.unexpected("an expression")
    if (token := tokens.take()).kind != "name":
        return literal(token)
    if token.text in ("TRUE", "FALSE"):
        return constant("BOOL", token.text == "TRUE")
    if not tokens.accept("("):
        return memory.read(token.text, token)
    arguments = [read_expression(tokens, memory)]
    while tokens.accept(","):
        arguments.append(read_expression(tokens, memory))
    tokens.expect(")")
    return _call(token, arguments)


def literal(token: Token) -> Expression:
    """Return the value of a number or a time."""
    text = token.text.replace("_", "").rpartition("#")[2]
    if token.kind == "time":
        if not re.fullmatch(f"({_TIME_PART})+", text):
            raise input_error("expected a time such as T#1m30s", token)
        parts = (Fraction(amount) * _UNITS[unit] for amount, unit in re.findall(_TIME_PART, text))
        return constant("TIME", round(sum(parts)))
    if len(text) > _LONGEST_NUMBER:
        raise input_error("this number is too long", token)
    return constant("REAL", float(text)) if token.kind == "real" else constant("INT", int(text))


def _call(name: Token, arguments: Sequence[Expression]) -> Expression:
    source, _, target = (KINDS.get(each, "") for each in name.text.partition("_TO_"))
    if source and target and "TIME" not in (source, target):
        arity, apply = 1, {"BOOL": bool, "INT": round, "REAL": float}[target]
    elif name.text in _FUNCTIONS:
        (arity, apply), source = _FUNCTIONS[name.text], _common_kind(arguments, name)
    else:
        hint = "it has " + ", ".join(_FUNCTIONS) + " and conversions such as REAL_TO_INT"
        raise input_error(f"the simulator has no function {name.text}", name, hint)
    if len(arguments) != arity:
        raise input_error(f"{name.text} takes {arity}, found {len(arguments)} arguments", name)
    values = [require(each, source, name) for each in arguments]
    return Expression(target or source, lambda: apply(*[each() for each in values]))
