"""Holds a program's variables and timers."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ....seams.blocks import Place, input_error, suggest

BITS = {"INT": 16, "DINT": 32}
KINDS = {
    "BOOL": "BOOL",
    "INT": "INT",
    "DINT": "INT",
    "REAL": "REAL",
    "LREAL": "REAL",
    "TIME": "TIME",
}
"""Each type that a variable may have, with the kind of its values. A time is in milliseconds."""
_ZEROS = {"BOOL": False, "INT": 0, "REAL": 0.0, "TIME": 0}

Statement = Callable[[], None]


class Expression(NamedTuple):
    """The kind of an expression's values, and a function that returns the present one."""

    kind: str
    value: Callable[[], Any]


def constant(kind: str, value: object) -> Expression:
    """Return an expression that always has this value."""
    return Expression(kind, lambda: value)


def require(expression: Expression, kind: str, place: Place) -> Callable[[], Any]:
    """Return an expression's function. Raises `InputError` unless it is of the kind."""
    if expression.kind != kind and (expression.kind, kind) != ("INT", "REAL"):
        raise input_error(f"expected a value of type {kind}, found {expression.kind}", place)
    return expression.value


@dataclass
class Memory:
    """The variables by their names in lower case. A timer's or a step's fields are `name.field`.

    `inputs` are those that the outside sets. `now` is the time of the scan in milliseconds.
    """

    values: dict[str, Any] = field(default_factory=dict)
    types: dict[str, str] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    now: int = 0

    def declare(self, name: str, kind: str, place: Place, role: str | None = None) -> None:
        """Add a variable of a type, or a `TON` or a `STEP`. `role` is `I`, `Q` or `None`."""
        if (name := name.lower()) in self.types:
            raise input_error(f"'{name}' is declared twice", place)
        fields = {"TON": {"q": "BOOL", "et": "TIME"}, "STEP": {"x": "BOOL", "t": "TIME"}}.get(kind)
        if not fields and kind not in KINDS:
            hint = "use " + ", ".join([*KINDS, "TON"])
            raise input_error(f"the simulator has no type {kind}", place, hint)
        self.types[name], self.places[name] = kind, place
        for own, each in (fields or {}).items():
            self.declare(f"{name}.{own}", each, place)
        if not fields:
            self.values[name] = _ZEROS[KINDS[kind]]
            {"I": self.inputs, "Q": self.outputs}.get(role or "", []).append(name)

    def read(self, name: str, place: Place) -> Expression:
        """Return the expression that reads a variable."""
        if (name := name.lower()) not in self.values:
            hint = suggest(name, self.values, "declare it")
            raise input_error(f"undeclared variable '{name}'", place, hint)
        values = self.values
        return Expression(KINDS[self.types[name]], lambda: values[name])

    def assignment(self, name: str, expression: Expression, place: Place) -> Statement:
        """Return the statement that sets a variable. An integer that overflows is an error."""
        value = require(expression, self.read(name, place).kind, place)
        name, values = name.lower(), self.values
        kind = self.types[name]
        limit = 2 ** (BITS[kind] - 1) if kind in BITS else math.inf

        def assign() -> None:
            if not -limit <= (new := value()) < limit:
                raise input_error(f"at {self.now / 1000:g} s, '{name}' overflows its {kind}", place)
            values[name] = new

        return assign

    def timer(self, name: str, arguments: dict[str, Expression], place: Place) -> Statement:
        """Return the statement that calls a `TON` with its arguments `IN` and `PT`."""
        if self.types.get(name := name.lower()) != "TON":
            raise input_error(f"'{name}' is not declared as a TON", place)
        if arguments.keys() != {"IN", "PT"}:
            raise input_error("a TON takes IN and PT", place)
        is_on, preset = (
            require(arguments["IN"], "BOOL", place),
            require(arguments["PT"], "TIME", place),
        )
        values, done, elapsed, since = self.values, f"{name}.q", f"{name}.et", f"{name}:since"
        values[since] = None

        def call() -> None:
            if not is_on():
                values[since], values[done], values[elapsed] = None, False, 0
                return
            if values[since] is None:
                values[since] = self.now
            passed, most = self.now - values[since], preset()
            values[done], values[elapsed] = passed >= most, min(passed, most)

        return call


@dataclass
class Program:
    """A loaded program. `scan` runs it once."""

    memory: Memory
    scan: Statement


def sequence(statements: list[Statement]) -> Statement:
    """Return the statement that runs these in order."""

    def run() -> None:
        for statement in statements:
            statement()

    return run
