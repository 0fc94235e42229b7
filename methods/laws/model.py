"""Causal laws, defaults and optimistic unknowns, as a task states them."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...language import Diagnostic
from ...language.model import (
    TRUE,
    Atom,
    Fact,
    Formula,
    Variable,
)
from ...language.rewriting import FALSE
from ...seams.blocks import InexactCompilation, Place


@dataclass(frozen=True)
class Law:
    """A static law: where `body` holds and `unless` does not, `head` has the value `positive`.

    Without a head there is no such state. A default gives way to any other cause.
    """

    head: Atom | None
    positive: bool
    variables: tuple[Variable, ...]
    body: Formula = TRUE
    unless: Formula = FALSE
    is_default: bool = False
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Unknown:
    """Facts of which exactly one is true; or if `is_boolean`, one that may be true or false.

    `maybe` is the predicate that marks, in a state, the candidates that are still open.
    """

    candidates: tuple[Fact, ...]
    is_boolean: bool
    known_when: Formula
    maybe: str
    place: Place | None = field(default=None, compare=False, repr=False)

    def mark(self, fact: Fact) -> Fact:
        """Return the fact that marks a candidate as still open."""
        return (self.maybe, *fact[1:])


def inexact(why: str, place: Place | None) -> InexactCompilation:
    """Return the error for laws or unknowns whose meaning only clingo can give."""
    hint = "'plan', 'plan validate' and 'plan run' use clingo for it, if the task is classical"
    message = f"this has no exact form in plain PDDL: {why}"
    return InexactCompilation([Diagnostic(message, place.position() if place else None, hint)])
