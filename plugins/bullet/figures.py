"""Turns a URDF into a figure: a robot that stands on its feet, and all of whose joints move.

Six joints without mass carry its root, so that its place is a part of its configuration. Each
spherical joint becomes three hinges. The rest of the plugin then takes it for an arm with branches.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .. import YamlEntry
from .models.urdf import Joint, Link, UrdfModel, read_urdf
from .scene import RobotSpec
from .transforms import from_rpy, rounded

HOVER = 0.002
"""How far above the ground its soles stand, so that no check takes them for a collision."""
_X, _Y, _Z = (1, 0, 0), (0, 1, 0), (0, 0, 1)
_BASE = {"x": _X, "y": _Y, "z": _Z, "yaw": _Z, "pitch": _Y, "roll": _X}
_HINGES = (("z", _Z, math.pi), ("x", _X, math.pi / 2), ("y", _Y, math.pi))


def read_figure(spec: RobotSpec) -> tuple[UrdfModel, list[Joint], tuple[float, ...]]:
    """Return a figure's model, the joints of its configuration, and their values at the start.

    Raises `BadInput` at the key that is wrong.
    """
    entry = spec.keys["figure"]
    keys = {} if entry.is_empty() else entry.mapping(("scale", "rpy", "limits"))
    if "mobile" in spec.keys:
        raise spec.keys["mobile"].error("a figure walks, so it cannot be mobile", at_key=True)
    scale = keys["scale"].number(positive=True) if "scale" in keys else 1
    given = read_urdf(spec.urdf, scale)
    turn = from_rpy((0, 0, 0), keys["rpy"].numbers(3) if "rpy" in keys else (0, 0, 0))
    tree = [*_base_joints(), Joint("base mount", "fixed", "base_roll link", given.root, turn)]
    tree += (hinge for joint in given.joints.values() for hinge in _hinges(joint))
    names = [joint.name.lower() for joint in tree if joint.moves]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise entry.error(f"the figure would have two joints called '{twice}'", "rename the URDF's")
    limits = keys["limits"].mapping(names) if "limits" in keys else {}
    tree = [_limited(joint, limits.get(joint.name.lower())) for joint in tree]
    blank = replace(given.links[given.root].element, children=[])
    links = {joint.parent: Link(joint.parent, None, None, np.eye(4), blank) for joint in tree}
    # Visuals are read at the file's own scale, so the collision shapes stand in for them.
    links |= {n: k if scale == 1 else replace(k, element=blank) for n, k in given.links.items()}
    notices = tuple(each for each in given.notices if "is spherical" not in each.message)
    joints = {joint.child: joint for joint in tree}
    model = UrdfModel(given.name, given.file, tree[0].parent, links, joints, notices)
    held = spec.keys["joints"].mapping(names[len(_BASE) :]) if "joints" in spec.keys else {}
    moving = [j for j in tree if j.moves and not j.mimic and j.name.lower() not in held]
    values = {j.name: held[j.name.lower()].number() for j in tree if j.name.lower() in held}
    return model, moving, _start(spec, model, moving[len(_BASE) :], values)


def _base_joints() -> Iterator[Joint]:
    parent = "the ground"
    for name, axis in _BASE.items():
        kind, child = "prismatic" if len(name) == 1 else "revolute", f"base_{name} link"
        limit = math.pi / 2 if name in ("pitch", "roll") else math.inf
        yield Joint(f"base_{name}", kind, parent, child, np.eye(4), axis, -limit, limit)
        parent = child


def _hinges(joint: Joint) -> Iterator[Joint]:
    if joint.kind != "spherical":
        yield joint
        return
    parent, origin = joint.parent, joint.origin
    for letter, axis, limit in _HINGES:
        name = f"{joint.name}_{letter}"
        child = joint.child if letter == _HINGES[-1][0] else f"{name} link"
        yield Joint(name, "revolute", parent, child, origin, axis, -limit, limit)
        parent, origin = child, np.eye(4)


def _limited(joint: Joint, entry: YamlEntry | None) -> Joint:
    if entry is None:
        return joint
    lower, upper = entry.numbers(2)
    if lower > upper:
        raise entry.error(f"the limits of '{joint.name}' are crossed", "write [least, greatest]")
    return replace(joint, lower=lower, upper=upper)


def _start(
    spec: RobotSpec, model: UrdfModel, joints: list[Joint], held: dict[str, float]
) -> tuple[float, ...]:
    """A joint that `start` does not name is as near to 0 as it can be."""
    entry, values = spec.keys["start"], dict[str, float]()
    given = {} if entry.is_empty() else entry.mapping([joint.name.lower() for joint in joints])
    for joint in joints:
        own = given.get(joint.name.lower())
        values[joint.name] = own.number() if own else min(max(0, joint.lower), joint.upper)
        if own and not joint.lower <= values[joint.name] <= joint.upper:
            limits = f"they are [{joint.lower:.3f}, {joint.upper:.3f}]"
            raise own.error(f"'{joint.name}' starts beyond its limits", limits)
    poses = model.poses(held | values)
    solids = (
        solid.placed(poses[name])
        for name, link in model.links.items()
        for solid in (link.geometry.solids if link.geometry else ())
    )
    lowest = min((solid.bounds[0][2] for solid in solids), default=None)
    if lowest is None:
        raise spec.keys["urdf"].error("the figure has no collision shape to stand on")
    x, y, ground, yaw = spec.pose
    return rounded((x, y, ground + HOVER - lowest, yaw, 0, 0, *values.values()))
