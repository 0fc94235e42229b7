"""The scene file: a robot, bodies and regions. Lengths are in metres and angles in radians."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path

import pybullet_data

from .document import Entry, nearest, read_document

FORMAT = "1"
_GRASPS = {"top": ("top",), "side": ("side",), "both": ("top", "side")}
_GROUND_CLEARANCE = 0.02
_SHAPES = ("box", "cylinder", "sphere", "mesh", "urdf")

Pose = tuple[float, ...]
"""x, y, z and yaw."""


@dataclass(frozen=True)
class RobotSpec:
    """A mobile one has a `platform`, and `bounds` on the floor: least x and y, then greatest."""

    name: str
    entry: Entry
    keys: dict[str, Entry]
    urdf: Path
    pose: Pose
    opening: float
    approach: float
    grasps: tuple[str, ...]
    platform: BodySpec | None
    bounds: tuple[float, ...] | None


@dataclass(frozen=True)
class BodySpec:
    """`size` is a box's sides, a cylinder's radius and height, a radius, or a file's scale."""

    entry: Entry
    name: str
    shape: str
    size: tuple[float, ...]
    file: Path | None
    pose: Pose
    tilt: tuple[float, ...] = (0.0, 0.0)
    movable: bool = False
    mass: float = 0.1
    center_of_mass: tuple[float, ...] = (0.0, 0.0, 0.0)
    color: tuple[float, ...] | None = None


@dataclass(frozen=True)
class RegionSpec:
    """A level rectangle on a body. What is left out is taken from the body's top."""

    entry: Entry
    body: str
    center: tuple[float, ...] | None
    size: tuple[float, ...] | None
    height: float | None
    yaw: float | None


@dataclass(frozen=True)
class CameraSpec:
    position: tuple[float, ...]
    target: tuple[float, ...]
    fov: float


@dataclass(frozen=True)
class Scene:
    robots: dict[str, RobotSpec]
    bodies: dict[str, BodySpec]
    regions: dict[str, RegionSpec]
    cameras: dict[str, CameraSpec]


def read_scene(file: Path) -> Scene:
    document, lists = read_document(file), ("robots", "bodies", "regions", "cameras")
    top = document.mapping(("format", "robot", *lists))
    if "format" in top and top["format"].text() != FORMAT:
        raise top["format"].error(f"this pddlx reads scenes of format {FORMAT}", "upgrade pddlx")
    listed = {key: top[key].mapping() if key in top else {} for key in lists}
    bodies = {name: _body(name, entry) for name, entry in listed["bodies"].items()}
    regions = {name: _region(entry, bodies) for name, entry in listed["regions"].items()}
    robots = listed["robots"] | ({"robot": top["robot"]} if "robot" in top else {})
    if not robots:
        raise document.error("the scene has no 'robot'", "add it, or name several under 'robots'")
    cameras = {name: _camera(entry) for name, entry in listed["cameras"].items()}
    return Scene(
        {name: _robot(name, entry) for name, entry in robots.items()}, bodies, regions, cameras
    )


def _pose(keys: dict[str, Entry]) -> Pose:
    position = keys["position"].numbers(3) if "position" in keys else (0.0, 0.0, 0.0)
    return (*position, keys["yaw"].number() if "yaw" in keys else 0.0)


def _model(entry: Entry) -> Path:
    for folder in (entry.file.parent, Path(pybullet_data.getDataPath())):
        if os.path.isfile(folder / entry.text()):
            return folder / entry.text()
    hint = "it is looked for beside the scene, then among PyBullet's own models"
    raise entry.error(f"cannot find '{entry.text()}'", hint)


def _robot(name: str, entry: Entry) -> RobotSpec:
    known = ("urdf", "tool", "position", "yaw", "start", "joints", "opening", "approach")
    keys = entry.mapping((*known, "reach", "grasps", "mobile"), ("urdf", "tool", "start"))
    opening = keys["opening"].number(positive=True) if "opening" in keys else 0.08
    approach = keys["approach"].number(positive=True) if "approach" in keys else 0.1
    kinds = keys["grasps"].text().lower() if "grasps" in keys else "both"
    if kinds not in _GRASPS:
        raise keys["grasps"].error(f"there are no grasps '{kinds}'", nearest(kinds, _GRASPS))
    pose, platform, bounds = _pose(keys), None, None
    if "mobile" in keys:
        mobile = keys["mobile"].mapping(("size", "bounds"), ("size", "bounds"))
        size, bounds = mobile["size"].numbers(2, positive=True), mobile["bounds"].numbers(4)
        if not all(bounds[i] <= pose[i] <= bounds[i + 2] for i in range(2)):
            raise mobile["bounds"].error(
                "the robot starts out of bounds", "write [least x, least y, greatest x, greatest y]"
            )
        if (height := pose[2] - _GROUND_CLEARANCE) <= 0:
            raise entry.error(
                "a mobile robot's position must be above the floor",
                "its z is the top of its platform",
                at_key=True,
            )
        middle = (*pose[:2], pose[2] - height / 2, pose[3])
        platform = BodySpec(
            keys["mobile"], f"{name}'s platform", "box", (*size, height), None, middle
        )
    return RobotSpec(
        name,
        entry,
        keys,
        _model(keys["urdf"]),
        pose,
        opening,
        approach,
        _GRASPS[kinds],
        platform,
        bounds,
    )


def _camera(entry: Entry) -> CameraSpec:
    keys = entry.mapping(("position", "target", "fov"), ("position", "target"))
    position, target = keys["position"].numbers(3), keys["target"].numbers(3)
    if position == target:
        raise keys["target"].error("a camera cannot look at its own position")
    return CameraSpec(position, target, keys["fov"].number(positive=True) if "fov" in keys else 1.2)


def _body(name: str, entry: Entry) -> BodySpec:
    keys = entry.mapping(
        (*_SHAPES, "scale", "position", "yaw", "tilt", "movable", "mass", "center-of-mass", "color")
    )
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
    spec = BodySpec(entry, name, shape, size, file, _pose(keys), tilt, movable)
    return replace(
        spec,
        mass=keys["mass"].number(positive=True) if "mass" in keys else spec.mass,
        center_of_mass=keys["center-of-mass"].numbers(3)
        if "center-of-mass" in keys
        else spec.center_of_mass,
        color=keys["color"].numbers(3) if "color" in keys else None,
    )


def _region(entry: Entry, bodies: dict[str, BodySpec]) -> RegionSpec:
    keys = entry.mapping(("body", "center", "size", "height", "yaw"), ("body",))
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
        keys["yaw"].number() if "yaw" in keys else None,
    )
