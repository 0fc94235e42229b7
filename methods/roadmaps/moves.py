"""Recognises the steps of any domain that move the robot, by their facts and their values."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...plugins import Object
from .values import is_path, is_point

Fact = tuple[str, ...]


class Move(NamedTuple):
    """A step that turns the fact `before`, about its `start`, into the same one about its `goal`.

    `start`, `goal` and `path` are positions among the step's arguments. It need have no path.
    """

    before: Fact
    start: int
    goal: int
    path: int | None


def move_of(
    args: Sequence[Object], deletes: Collection[Fact], adds: Collection[Fact]
) -> Move | None:
    """Return the move that a step is, if a fact changes from one point among its `args` to another.

    The facts that place obstacles do not count.
    """
    places = {each.name: index for index, each in enumerate(args) if is_point(each.value)}
    path = next((index for index, each in enumerate(args) if is_path(each.value)), None)
    for old in sorted(deletes):
        for new in sorted(fact for fact in adds if fact[0] == old[0] != "at-pose"):
            changed = [(a, b) for a, b in zip(old, new, strict=True) if a != b]
            if len(changed) == 1 and set(changed[0]) <= places.keys():
                return Move(old, places[changed[0][0]], places[changed[0][1]], path)
    return None
