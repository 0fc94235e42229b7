"""Frozen dataclasses that are quick to define.

`dataclass` compiles six methods for each class, which for the model is a fifth of the time that a
small task takes. Here one is shared, and two wait until they are first called.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

_Class = TypeVar("_Class", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(plain: _Class) -> _Class:
    """Like `dataclass(frozen=True, slots=True)`."""
    plain.__doc__ = plain.__doc__ or plain.__name__  # Or it would be made from the signature.
    made: Any = dataclass(frozen=True, slots=True, eq=False, repr=False)(plain)
    made.__eq__ = lambda self, other: _compiled(made).__eq__(self, other)
    made.__hash__ = lambda self: _compiled(made).__hash__(self)
    made.__repr__ = _show
    return made


def _compiled(made: Any) -> Any:
    """Closures over `attrgetter` would take twice as long for each call."""
    names = [each.name for each in fields(made) if each.compare]
    ours, theirs = ("".join(f"{who}.{name}, " for name in names) for who in "ab")
    same = f"({ours}) == ({theirs}) if b.__class__ is a.__class__ else NotImplemented"
    made.__eq__, made.__hash__ = eval(f"lambda a, b: {same}, lambda a: hash(({ours}))")
    return made


def _show(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"
