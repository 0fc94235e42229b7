"""What `(:context ...)` says."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...language.model import Effect
from ...seams.blocks import Place


@dataclass(frozen=True)
class ContextDefault:
    """A rule of the context. Each effect's condition is a conjunction of literals."""

    name: str
    effects: tuple[Effect, ...]
    place: Place | None = field(default=None, compare=False, repr=False)
