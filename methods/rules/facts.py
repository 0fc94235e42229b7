"""Refers to the facts of CLIPS, and writes Python values in its syntax."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple


class Text(str):
    """A string of CLIPS, where a plain `str` stands for a symbol."""


class Fact(NamedTuple):
    """A fact by its number. clipspy's own objects never release theirs, which CLIPS reports."""

    evaluate: Callable[[str], Any]
    number: int

    def get(self, slot: str = "implied") -> Any:
        """Return the value of a slot, or by default the fields of an ordered fact."""
        return self.evaluate(f"(fact-slot-value {self.number} {slot})")

    def modify(self, **slots: object) -> None:
        """Change some slots."""
        self.evaluate(f"(progn (modify {self.number} {write_slots(slots)}) 0)")

    def retract(self) -> None:
        """Remove the fact, unless a rule has."""
        self.evaluate(f"(if (fact-existp {self.number}) then (retract {self.number}))")


def write_slots(slots: Mapping[str, object]) -> str:
    """Return slots with their values, as `assert` and `modify` take them."""
    return " ".join(f"({name} {_literal(value)})" for name, value in slots.items())


def _literal(value: object) -> str:
    """A name is quoted, so that no part of it is read as code."""
    if isinstance(value, list | tuple):
        return " ".join(map(_literal, value))
    if not isinstance(value, str):
        return repr(value)
    quoted = '"' + re.sub(r'["\\]', r"\\\g<0>", value.replace("\0", "")) + '"'
    return quoted if isinstance(value, Text) else f"(sym-cat {quoted})"
