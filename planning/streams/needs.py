"""What a candidate plan still needs from the streams."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...language.model import Fact
from ...language.plan import Draw, Step

Situation = tuple[Fact, ...]
"""The true facts, in order, of the predicates that streams read through `:fluents`."""


class Need(NamedTuple):
    """A sampler must give values for the placeholders in `outputs`, or a test must say `wanted`.

    `inputs` may hold placeholders too. `situation` is set if the answer depends on the state.
    """

    stream: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...] = ()
    wanted: bool = True
    situation: Situation | None = None


Support = tuple[Need | Draw, ...]


@dataclass
class Skeleton:
    """A plan with placeholders, and all that must come true for it to be valid.

    `needs` gives each need the ones that must be met before its code may be called, and lists those
    first. A `Draw` is a need that is met already.
    """

    steps: list[Step]
    situations: list[Situation | None]
    needs: dict[Need | Draw, Support]
    final_state: Sequence[Fact] = ()
