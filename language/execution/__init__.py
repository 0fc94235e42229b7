"""The blocks of execution: interaction, repairs, learned costs, causal laws, and world scripts."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..errors import Diagnostic, InputError, Place

if TYPE_CHECKING:
    from ..extensions import ExtensionReader
    from ..scope import Scope

SECTIONS = {
    ":execution": ("domain",),
    ":repair": ("domain",),
    ":learned-cost": ("domain",),
    ":law": ("domain",),
    ":default": ("domain",),
    ":unknown": ("domain", "problem"),
    ":script": ("problem",),
}
FORMS = ()


class Inexact(InputError):
    """Plain PDDL cannot say what these laws or unknowns mean, so only clingo can."""

    def __init__(self, why: str, place: Place | None) -> None:
        hint = "'plan', 'plan validate' and 'plan run' use clingo for it, if the task is classical"
        message = f"this has no exact form in plain PDDL: {why}"
        super().__init__([Diagnostic(message, place.position() if place else None, hint)])


def Reader(scope: Scope) -> ExtensionReader:
    from .reader import BlockReader

    return BlockReader(scope)
