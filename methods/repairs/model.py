"""What `(:repair ...)` says."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from ...language.model import (
    Formula,
    FunctionTerm,
)
from ...seams.blocks import Extension, Place


@dataclass(frozen=True)
class RepairRule:
    """A `:repair` block, which makes `condition` true for a step of `action` by editing terms.

    `condition` and `edits` are in the action's parameters, of which `args` are passed to the
    plugin.
    """

    name: str
    action: str
    args: tuple[str, ...]
    condition: Formula
    scope: Literal["self", "team"]
    edits: tuple[FunctionTerm, ...]
    reads: tuple[str, ...]
    plugin: str
    cost: Fraction
    attempts: int
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class LocalRepairs(Extension):
    """The repairs of a domain. They matter only to a run, so planning ignores them."""

    keyword = "repair"
    feature = "local repairs"

    repairs: tuple[RepairRule, ...] = ()
