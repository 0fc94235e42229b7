"""The seam between a task's blocks and the code behind them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Protocol

from ..language.model import Attachment, Stream
from .context import Facts, Object

Outputs = tuple[Any, ...]


class Procedures(Protocol):
    """All that the planner and the validator ask of plugins.

    `facts` is the state that a stream with `:fluents` may read, and otherwise `None`.
    """

    def test(self, stream: Stream, args: Sequence[Object], facts: Facts | None) -> bool: ...

    def number(self, attachment: Attachment, args: Sequence[Object]) -> float | None:
        """`None` where the function is undefined."""
        ...

    def draws(
        self, stream: Stream, args: Sequence[Object], facts: Facts | None
    ) -> Iterator[Outputs | None]:
        """One value an output, or `None` for a miss."""
        ...

    def confirms(
        self,
        stream: Stream,
        args: Sequence[Object],
        facts: Facts | None,
        outputs: Outputs,
        number: int,
    ) -> bool:
        """Whether `outputs`, said to be the `number`-th draw, make the certified facts true."""
        ...

    def key(self, value: Any) -> Hashable:
        """Values of one type with equal keys are one object."""
        ...
