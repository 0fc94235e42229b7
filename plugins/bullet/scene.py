"""The scene file: a robot, bodies and regions. Lengths are in metres and angles in radians."""

from __future__ import annotations

import os
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .. import YamlEntry, nearest, read_yaml
from .grasp_lists import ListedGrasp, read_grasps
from .models.packages import SEARCHED, resolve
from .models.urdf import XACRO_HINT
from .pybullet_import import shipped_models
from .transforms import Array, from_pose, from_rpy

FORMAT = "1"
_GRASPS = {"top": ("top",), "side": ("side",), "both": ("top", "side")}
_ROBOT_KEYS = (
    "urdf", "srdf", "may-touch", "tool", "tool-frame", "reach", "position", "yaw", "start",
    "joints", "gripper", "opening", "approach", "grasps", "mobile", "figure",
    "speed", "acceleration", "jerk", "grip-time",
)  # fmt: skip
_MOBILE_KEYS = ("size", "bounds", "speed", "acceleration")
_GROUND_CLEARANCE = 0.02
_SHAPES = ("box", "cylinder", "sphere", "mesh", "urdf")
_BODY_KEYS = (
    *_SHAPES, "scale", "position", "yaw", "tilt", "rpy", "movable", "mass", "center-of-mass",
    "color", "concave", "grasps", "joints",
)  # fmt: skip
_JOINT_KEYS = ("joint", "handle", "start", "closed", "open", "grasps", "color")
_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}
_AXES |= {f"-{name}": tuple(-part for part in axis) for name, axis in _AXES.items()}

Pose = tuple[float, ...]
"""x, y, z and yaw, and then a pitch and a roll if the body is not upright."""


@dataclass(frozen=True)
class Gripper:
    """How a robot takes hold: by `suction`, or with fingers that close on up to `opening`.

    It stands off from a grasp by `approach`. `grasps` are the sides that it comes from.
    """

    suction: bool = False
    opening: float = 0.08
    approach: float = 0.1
    grasps: tuple[str, ...] = ("top", "side")


@dataclass(frozen=True, eq=False)
class RobotSpec:
    """A mobile one has a `platform`, and `bounds` on the floor: least x and y, then greatest.

    `tool_frame` is in the tool link's frame. What needs the URDF to be read stays in `keys`.
    """

    name: str
    entry: YamlEntry
    keys: dict[str, YamlEntry]
    urdf: Path
    pose: Pose
    tool_frame: Array
    gripper: Gripper
    platform: BodySpec | None
    bounds: tuple[float, ...] | None


@dataclass(frozen=True, eq=False)
class JointSpec:
    """A drawer or a door. What needs the URDF to be read stays in `keys`."""

    name: str
    entry: YamlEntry
    keys: dict[str, YamlEntry]
    grasps: tuple[ListedGrasp, ...]
    color: tuple[float, ...] | None


@dataclass(frozen=True)
class BodySpec:
    """`size` is a box's sides, a cylinder's radius and height, a radius, or a file's scale.

    `entry` is `None` for a body that no scene lists, and so is each key that the scene leaves out.
    """

    entry: YamlEntry | None
    name: str
    shape: str
    size: tuple[float, ...]
    file: Path | None
    pose: Pose
    tilt: tuple[float, ...] = (0.0, 0.0)
    movable: bool = False
    mass: float | None = None
    center_of_mass: tuple[float, ...] | None = None
    color: tuple[float, ...] | None = None
    concave: bool | None = None
    grasps: tuple[ListedGrasp, ...] = ()
    joints: tuple[JointSpec, ...] = ()


@dataclass(frozen=True)
class RegionSpec:
    """A level rectangle on a body. What is left out is taken from the body's top.

    One of a body's axes `ups` must point up there. With `None`, it may rest on any face.
    """

    entry: YamlEntry
    body: str
    center: tuple[float, ...] | None
    size: tuple[float, ...] | None
    height: float | None
    yaw: float | None
    ups: tuple[tuple[float, ...], ...] | None
    layers: int
    packs: bool


@dataclass(frozen=True)
class CameraSpec:
    """A camera at `position` that looks at `target`, with its field of view in radians."""

    position: tuple[float, ...]
    target: tuple[float, ...]
    fov: float


@dataclass(frozen=True)
class Scene:
    """The robots, bodies, regions and cameras of a scene file, by name."""

    robots: dict[str, RobotSpec]
    bodies: dict[str, BodySpec]
    regions: dict[str, RegionSpec]
    cameras: dict[str, CameraSpec]


def read_scene(file: Path) -> Scene:
    """Read a scene file. Raises `BadInput` with the line of whatever is wrong."""
    document, lists = read_yaml(file, "the scene"), ("robots", "bodies", "regions", "cameras")
    top = document.mapping(("format", "robot", *lists))
    if "format" in top and top["format"].text() != FORMAT:
        raise top["format"].error(f"this pddlx reads scenes of format {FORMAT}", "upgrade pddlx")
    listed = {key: top[key].mapping() if key in top else {} for key in lists}
    bodies = {name: _body(name, entry) for name, entry in listed["bodies"].items()}
    names = list(bodies)
    for joint in (joint for body in bodies.values() for joint in body.joints):
        if joint.name in names:
            hint = "call it something else, and give the URDF's name as 'joint'"
            raise joint.entry.error(f"'{joint.name}' names two things", hint, at_key=True)
        names.append(joint.name)
    regions = {name: _region(entry, names) for name, entry in listed["regions"].items()}
    robots = listed["robots"] | ({"robot": top["robot"]} if "robot" in top else {})
    if not robots:
        raise document.error("the scene has no 'robot'", "add it, or name several under 'robots'")
    cameras = {name: _camera(entry) for name, entry in listed["cameras"].items()}
    return Scene(
        {name: _robot(name, entry) for name, entry in robots.items()}, bodies, regions, cameras
    )


def _pose(keys: dict[str, YamlEntry]) -> Pose:
    position = keys["position"].numbers(3) if "position" in keys else (0.0, 0.0, 0.0)
    return (*position, keys["yaw"].number() if "yaw" in keys else 0.0)


def find_file(entry: YamlEntry) -> Path:
    """The file that an entry names: by a `package://` address, beside the scene, or in PyBullet."""
    name = entry.text()
    if name.lower().endswith(".xacro"):
        raise entry.error(f"'{name}' is a xacro file, which can run code", XACRO_HINT)
    if "://" in name:
        found, hint = resolve(name, entry.file), f"it is sought {SEARCHED}"
    else:
        places = (folder / name for folder in (entry.file.parent, shipped_models()))
        found = next(filter(os.path.isfile, places), None)
        hint = "it is looked for beside the scene, then among PyBullet's own models"
    if found is None:
        raise entry.error(f"cannot find '{name}'", hint)
    return found


def _choice(keys: dict[str, YamlEntry], key: str, known: Collection[str], default: str) -> str:
    if (word := keys[key].text().lower() if key in keys else default) not in known:
        raise keys[key].error(f"'{key}' cannot be '{word}'", nearest(word, known))
    return word


def _gripper(keys: dict[str, YamlEntry]) -> Gripper:
    lengths = {k: keys[k].number(positive=True) for k in ("opening", "approach") if k in keys}
    suction = _choice(keys, "gripper", ("fingers", "suction"), "fingers") == "suction"
    return Gripper(suction, **lengths, grasps=_GRASPS[_choice(keys, "grasps", _GRASPS, "both")])


def _tool_frame(keys: dict[str, YamlEntry]) -> Array:
    frame = np.eye(4)
    if "tool-frame" in keys:
        parts = keys["tool-frame"].mapping(("position", "rpy"))
        frame = from_rpy(
            *(parts[k].numbers(3) if k in parts else (0, 0, 0) for k in ("position", "rpy"))
        )
    return frame @ from_pose((0, 0, keys["reach"].number() if "reach" in keys else 0, 0))


def _robot(name: str, entry: YamlEntry) -> RobotSpec:
    keys = entry.mapping(_ROBOT_KEYS, ("urdf", "tool", "start"))
    pose, platform, bounds = _pose(keys), None, None
    if "mobile" in keys:
        mobile = keys["mobile"].mapping(_MOBILE_KEYS, ("size", "bounds"))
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
    urdf = find_file(keys["urdf"])
    return RobotSpec(
        name, entry, keys, urdf, pose, _tool_frame(keys), _gripper(keys), platform, bounds
    )


def _camera(entry: YamlEntry) -> CameraSpec:
    keys = entry.mapping(("position", "target", "fov"), ("position", "target"))
    position, target = keys["position"].numbers(3), keys["target"].numbers(3)
    if position == target:
        raise keys["target"].error("a camera cannot look at its own position")
    return CameraSpec(position, target, keys["fov"].number(positive=True) if "fov" in keys else 1.2)


def _body(name: str, entry: YamlEntry) -> BodySpec:
    keys = entry.mapping(_BODY_KEYS)
    shapes = [shape for shape in _SHAPES if shape in keys]
    if len(shapes) != 1:
        raise entry.error(
            f"'{name}' needs one shape", "give one of " + ", ".join(_SHAPES), at_key=True
        )
    shape, file = shapes[0], None
    if shape in ("mesh", "urdf"):
        file = find_file(keys[shape])
        size = (keys["scale"].number(positive=True) if "scale" in keys else 1.0,)
    elif "scale" in keys:
        raise keys["scale"].error("only a mesh or a URDF has a scale", at_key=True)
    elif shape == "sphere":
        size = (keys[shape].number(positive=True),)
    else:
        size = keys[shape].numbers(3 if shape == "box" else 2, positive=True)
    tilt = keys["tilt"].numbers(2) if "tilt" in keys else (0.0, 0.0)
    movable = "movable" in keys and keys["movable"].flag()
    pose = _pose(keys)
    if "rpy" in keys:
        if "yaw" in keys or "tilt" in keys:
            raise keys["rpy"].error("give either 'rpy', or 'yaw' and 'tilt'", at_key=True)
        roll, pitch, yaw = keys["rpy"].numbers(3)
        pose = (*pose[:3], yaw, *(pitch, roll) * (movable and bool(pitch or roll)))
        tilt = tilt if movable else (roll, pitch)
    for key, is_allowed, owner in (
        ("concave", file is not None, "a mesh or a URDF"),
        ("grasps", movable, "a movable body"),
        ("joints", shape == "urdf" and not movable, "a fixed URDF"),
    ):
        if key in keys and not is_allowed:
            raise keys[key].error(f"only {owner} has '{key}'", at_key=True)
    spec = BodySpec(entry, name, shape, size, file, pose, tilt, movable)
    joints = keys["joints"].mapping() if "joints" in keys else {}
    return replace(
        spec,
        mass=keys["mass"].number(positive=True) if "mass" in keys else spec.mass,
        center_of_mass=keys["center-of-mass"].numbers(3)
        if "center-of-mass" in keys
        else spec.center_of_mass,
        color=keys["color"].numbers(3) if "color" in keys else None,
        concave=keys["concave"].flag() if "concave" in keys else None,
        grasps=read_grasps(keys["grasps"]) if "grasps" in keys else (),
        joints=tuple(_joint(*item) for item in joints.items()),
    )


def _joint(name: str, entry: YamlEntry) -> JointSpec:
    keys = {} if entry.is_empty() else entry.mapping(_JOINT_KEYS)
    grasps = read_grasps(keys["grasps"]) if "grasps" in keys else ()
    return JointSpec(
        name, entry, keys, grasps, keys["color"].numbers(3) if "color" in keys else None
    )


def axis_named(word: str) -> tuple[float, ...] | None:
    """Return the unit vector that a word such as `z` or `-x` means, or `None`."""
    return _AXES.get(word.lower().removeprefix("+"))


def _ups(entry: YamlEntry) -> tuple[tuple[float, ...], ...] | None:
    if entry.is_text() and entry.text().lower() == "any":
        return None
    axes = [axis_named(each.text()) for each in ([entry] if entry.is_text() else entry.items())]
    if not axes or None in axes:
        hint = f"write any, one of {', '.join(_AXES)}, or a list of those"
        raise entry.error("'up' must name the axes of a body that may point up", hint)
    return tuple(filter(None, axes))


def _region(entry: YamlEntry, bodies: Collection[str]) -> RegionSpec:
    keys = entry.mapping(
        ("body", "center", "size", "height", "yaw", "up", "layers", "pack"), ("body",)
    )
    body = keys["body"].text().lower()
    if body not in bodies:
        raise keys["body"].error(f"there is no body '{body}'", nearest(body, bodies))
    if (layers := keys["layers"].number(positive=True) if "layers" in keys else 1) % 1:
        raise keys["layers"].error("'layers' must be a whole number")
    return RegionSpec(
        entry,
        body,
        keys["center"].numbers(2) if "center" in keys else None,
        keys["size"].numbers(2, positive=True) if "size" in keys else None,
        keys["height"].number() if "height" in keys else None,
        keys["yaw"].number() if "yaw" in keys else None,
        _ups(keys["up"]) if "up" in keys else (_AXES["z"],),
        int(layers),
        "pack" not in keys or keys["pack"].flag(),
    )
