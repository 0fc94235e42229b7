"""What the motion planner must be told of a vehicle and its workspace."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from random import Random
from typing import Any, Protocol

Point = tuple[float, float]
State = tuple[float, ...]
"""Its first two numbers are the position, which decides the regions that the vehicle is in."""


class System(Protocol):
    """A vehicle with dynamics among obstacles and named regions. A control may be any value."""

    bounds: tuple[float, float, float, float]
    """The least x and y of the workspace, and then the greatest."""
    regions: Mapping[str, Point]
    """A point within each region."""
    lookahead: float = 2
    """How far along a guide the point that `control` aims for lies."""

    def step(self, state: State, control: Any) -> Sequence[State]:
        """Return the states that a control passes through, close enough together to test."""
        ...

    def collides(self, state: State) -> bool:
        """Return whether a state is forbidden."""
        ...

    def holds(self, x: float, y: float) -> frozenset[str]:
        """Return the regions that hold a position."""
        ...

    def grazes(self, before: State, after: State) -> bool:
        """Return whether the way between two states in a row cuts a region that holds neither."""
        return False

    def clearance(self, x: float, y: float) -> float:
        """Return the distance from a position to the nearest obstacle. Only guides use it."""
        ...

    def control(self, state: State, target: Point | None, rng: Random) -> Any:
        """Return a random control. If there is a `target`, it should tend to lead there."""
        ...

    def brake(self, state: State) -> Sequence[Any]:
        """Return the controls with which a motion that has come to this state must end."""
        return ()
