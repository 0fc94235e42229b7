"""Reads the bodies that PyBullet renders, from a YAML file."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

from ...plugins import Shape, YamlEntry, read_yaml

MOST_BODIES = 2000
_KINDS = ("box", "cylinder", "sphere")
_LARGEST = 100


@dataclass(frozen=True)
class Body:
    """A box with three sides, an upright cylinder with a radius and a height, or a sphere."""

    kind: str
    size: tuple[float, ...]
    position: tuple[float, ...]
    yaw: float = 0.0

    @property
    def quaternion(self) -> tuple[float, float, float, float]:
        """Its rotation as x, y, z, w."""
        return 0, 0, math.sin(self.yaw / 2), math.cos(self.yaw / 2)

    @property
    def shape(self) -> Shape:
        """Its mesh, around its centre."""
        return getattr(Shape, self.kind)(*self.size)


def read_scene(path: Path) -> dict[str, Body]:
    """Return a scene's bodies by name. Raises `BadInput` with the line at fault."""
    top = read_yaml(path, "the scene").mapping(("format", "bodies"), ("bodies",))
    if "format" in top and top["format"].number() != 1:
        raise top["format"].error("this scene's format is not 1", "it needs a later pddlx")
    entries = {} if top["bodies"].is_empty() else top["bodies"].mapping()
    if len(entries) > MOST_BODIES:
        raise top["bodies"].error(f"the scene has over {MOST_BODIES:,} bodies", at_key=True)
    return {name: _body(entry) for name, entry in entries.items()}


def _body(entry: YamlEntry) -> Body:
    keys = entry.mapping((*_KINDS, "position", "yaw"), ("position",))
    if len(kinds := [kind for kind in _KINDS if kind in keys]) != 1:
        raise entry.error(f"{entry.name} needs one of {', '.join(_KINDS)}", at_key=True)
    form = keys[kind := kinds[0]]
    if kind == "sphere":
        size = (form.number(positive=True),)
    else:
        size = form.numbers(3 if kind == "box" else 2, positive=True)
    if max(size) > _LARGEST:
        raise form.error(f"{entry.name} is over {_LARGEST} m in size", "use metres")
    yaw = keys["yaw"].number() if "yaw" in keys else 0.0
    return Body(kind, size, keys["position"].numbers(3), yaw)
