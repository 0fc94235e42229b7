"""The scene file: a robot, bodies and regions. Lengths are in metres and angles in radians."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import pybullet_data

from .document import Entry, nearest, read_document

FORMAT = "1"
_SHAPES = ("box", "cylinder", "sphere", "mesh", "urdf")

Pose = tuple[float, ...]
"""x, y, z and yaw."""


@dataclass(frozen=True)
class RobotSpec:
    entry: Entry
    keys: dict[str, Entry]
    urdf: Path
    pose: Pose
    opening: float
    approach: float


@dataclass(frozen=True)
class BodySpec:
    """`size` is a box's sides, a cylinder's radius and height, a radius, or a file's scale."""

    entry: Entry
    name: str
    shape: str
    size: tuple[float, ...]
    file: Path | None
    pose: Pose
    tilt: tuple[float, ...]
    movable: bool


@dataclass(frozen=True)
class RegionSpec:
    """A level rectangle on a body. What is left out is taken from the body's top."""

    entry: Entry
    body: str
    center: tuple[float, ...] | None
    size: tuple[float, ...] | None
    height: float | None


@dataclass(frozen=True)
class Scene:
    robot: RobotSpec
    bodies: dict[str, BodySpec]
    regions: dict[str, RegionSpec]


def read_scene(file: Path) -> Scene:
    top = read_document(file).mapping(("format", "robot", "bodies", "regions"), ("robot",))
    if "format" in top and top["format"].text() != FORMAT:
        raise top["format"].error(f"this pddlx reads scenes of format {FORMAT}", "upgrade pddlx")
    listed = {key: top[key].mapping() if key in top else {} for key in ("bodies", "regions")}
    bodies = {name: _body(name, entry) for name, entry in listed["bodies"].items()}
    regions = {name: _region(entry, bodies) for name, entry in listed["regions"].items()}
    return Scene(_robot(top["robot"]), bodies, regions)


def _pose(keys: dict[str, Entry]) -> Pose:
    position = keys["position"].numbers(3) if "position" in keys else (0.0, 0.0, 0.0)
    return (*position, keys["yaw"].number() if "yaw" in keys else 0.0)


def _model(entry: Entry) -> Path:
    for folder in (entry.file.parent, Path(pybullet_data.getDataPath())):
        if (folder / entry.text()).is_file():
            return folder / entry.text()
    hint = "it is looked for beside the scene, then among PyBullet's own models"
    raise entry.error(f"cannot find '{entry.text()}'", hint)


def _robot(entry: Entry) -> RobotSpec:
    known = ("urdf", "tool", "position", "yaw", "start", "joints", "opening", "approach")
    keys = entry.mapping(known, ("urdf", "tool", "start"))
    opening = keys["opening"].number(positive=True) if "opening" in keys else 0.08
    approach = keys["approach"].number(positive=True) if "approach" in keys else 0.1
    return RobotSpec(entry, keys, _model(keys["urdf"]), _pose(keys), opening, approach)


def _body(name: str, entry: Entry) -> BodySpec:
    keys = entry.mapping((*_SHAPES, "scale", "position", "yaw", "tilt", "movable"))
    shapes = [shape for shape in _SHAPES if shape in keys]
    if len(shapes) != 1:
        raise entry.error(
            f"'{name}' needs one shape", "give one of " + ", ".join(_SHAPES), at_key=True
        )
    shape, file = shapes[0], None
    if shape in ("mesh", "urdf"):
        file = _model(keys[shape])
        size = (keys["scale"].number(positive=True) if "scale" in keys else 1.0,)
    elif "scale" in keys:
        raise keys["scale"].error("only a mesh or a URDF has a scale", at_key=True)
    elif shape == "sphere":
        size = (keys[shape].number(positive=True),)
    else:
        size = keys[shape].numbers(3 if shape == "box" else 2, positive=True)
    tilt = keys["tilt"].numbers(2) if "tilt" in keys else (0.0, 0.0)
    movable = "movable" in keys and keys["movable"].flag()
    return BodySpec(entry, name, shape, size, file, _pose(keys), tilt, movable)


def _region(entry: Entry, bodies: dict[str, BodySpec]) -> RegionSpec:
    keys = entry.mapping(("body", "center", "size", "height"), ("body",))
    body = keys["body"].text().lower()
    if body not in bodies:
        raise keys["body"].error(f"there is no body '{body}'", nearest(body, bodies))
    if bodies[body].movable:
        raise keys["body"].error(f"'{body}' is movable", "a region must be on a fixed body")
    return RegionSpec(
        entry,
        body,
        keys["center"].numbers(2) if "center" in keys else None,
        keys["size"].numbers(2, positive=True) if "size" in keys else None,
        keys["height"].number() if "height" in keys else None,
    )
