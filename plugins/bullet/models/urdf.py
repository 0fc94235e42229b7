"""Reads a URDF: its tree of links and joints, and the collision geometry of each link."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import Notice, nearest
from ..transforms import Array, along_z, from_pose, from_rpy
from .mesh_files import MeshError
from .packages import SEARCHED, resolve, substitute
from .solids import Geometry, Solid
from .xml_files import OPTIONAL_VARIABLE, Element, read_xml

XACRO_HINT = "expand it with 'plan scene new FILE --tool LINK -o DIR', and name the URDF in DIR"
_MOVING = ("revolute", "continuous", "prismatic")
_RIGID = ("fixed", "floating", "planar", "spherical")
_LARGEST = 1e5


class Mimic(NamedTuple):
    """A joint's value is `multiplier` times that of the joint `leader`, plus `offset`."""

    leader: str
    multiplier: float
    offset: float


@dataclass(frozen=True, eq=False)
class Joint:
    """`origin` is the child's frame in the parent's at the value 0. `axis` is in the child's.

    A joint that turns without end has infinite limits. A mimic joint's leader mimics no other.
    """

    name: str
    kind: str
    parent: str
    child: str
    origin: Array
    axis: tuple[float, ...] = (1, 0, 0)
    lower: float = 0
    upper: float = 0
    mimic: Mimic | None = None
    speed: float = math.inf
    """Its greatest speed, which is infinite if the file gives none."""

    @property
    def moves(self) -> bool:
        """Whether the joint turns or slides."""
        return self.kind in _MOVING

    @property
    def slides(self) -> bool:
        """Whether the joint is prismatic."""
        return self.kind == "prismatic"

    def pose(self, value: float) -> Array:
        """The child's frame in the parent's."""
        if not (self.moves and value):
            return self.origin
        turn = along_z(self.axis)
        motion = from_pose((0, 0, value, 0) if self.slides else (0, 0, 0, value))
        return self.origin @ turn @ motion @ turn.T


@dataclass(frozen=True, eq=False)
class Link:
    """`mass` is `None` if the file gives none. `inertial` is the frame of the centre of mass."""

    name: str
    geometry: Geometry | None
    mass: float | None
    inertial: Array
    element: Element


@dataclass(frozen=True, eq=False)
class UrdfModel:
    """`joints` are keyed by their child link, and each comes after the joints above it."""

    name: str
    file: Path
    root: str
    links: dict[str, Link]
    joints: dict[str, Joint]
    notices: tuple[Notice, ...]

    def joints_to(self, link: str) -> list[Joint]:
        """The joints from the root down to a link."""
        found: list[Joint] = []
        while link in self.joints:
            found.append(self.joints[link])
            link = found[-1].parent
        return found[::-1]

    def poses(self, values: dict[str, float]) -> dict[str, Array]:
        """The frame of each link in the root's. A joint without a value is at 0, or mimics."""
        poses = {self.root: np.eye(4)}
        for child, joint in self.joints.items():
            poses[child] = poses[joint.parent] @ joint.pose(value_of(joint, values))
        return poses


def value_of(joint: Joint, values: dict[str, float]) -> float:
    """Return the value of a joint that stands still, given the values of the held ones."""
    if joint.mimic is None or joint.name in values:
        return values.get(joint.name, 0)
    return values.get(joint.mimic.leader, 0) * joint.mimic.multiplier + joint.mimic.offset


def read_urdf(file: Path, scale: float = 1, text: str | None = None) -> UrdfModel:
    """`text` stands in for the file's content. Raises `BadInput` at the element that is wrong."""
    robot = read_xml(file, "robot", text)
    if macro := xacro_element(robot):
        raise macro.error(f"{file.name} is a xacro file, which can run code", XACRO_HINT)
    links: dict[str, Link] = {}
    for element in robot.all("link"):
        if (name := element.text("name")) in links:
            raise element.error(f"there are two links called '{name}'")
        links[name] = _link(element, scale)
    elements = list(robot.all("joint"))
    joints = [_joint(element, links, elements, scale) for element in elements]
    root, tree = _tree(robot, links, list(zip(joints, elements, strict=True)))
    notices = [
        element.notice(f"joint '{joint.name}' is {joint.kind}, and is taken as fixed")
        for joint, element in zip(joints, elements, strict=True)
        if joint.kind in _RIGID[1:]
    ]
    name = robot.attributes.get("name", file.stem)
    return UrdfModel(
        name, file, root, links, tree, (*robot.warnings, *notices, *_missing_visuals(robot))
    )


def xacro_element(robot: Element) -> Element | None:
    """The first element that means something else once xacro has expanded it."""
    for child in robot.children:
        parts = child.descendants() if child.tag in ("link", "joint") else ()
        for element in (child, *parts):
            is_macro = element.tag.startswith("xacro:") and element.tag != "xacro:property"
            values = (v for key, v in element.attributes.items() if key != "rgba" and "$" in v)
            if is_macro or any(
                re.search(r"\$[{(]", re.sub(OPTIONAL_VARIABLE, "", v)) for v in values
            ):
                return element
    return None


def _origin(parent: Element | None, scale: float) -> Array:
    if (origin := parent and parent.find("origin")) is None:
        return np.eye(4)
    position = [scale * number for number in origin.numbers("xyz", 3, "0 0 0")]
    if max(map(abs, position)) > _LARGEST:
        raise origin.error("this origin is too far away", "use metres")
    return from_rpy(position, origin.numbers("rpy", 3, "0 0 0"))


def _link(element: Element, scale: float) -> Link:
    solids = [read_solid(collision, scale) for collision in element.all("collision")]
    inertial = element.find("inertial")
    mass = inertial and inertial.find("mass")
    return Link(
        element.text("name"),
        Geometry(solids) if solids else None,
        mass.number("value", 0) if mass else None,
        _origin(inertial, scale),
        element,
    )


def read_solid(parent: Element, scale: float) -> Solid:
    """The shape of a <collision> or a <visual> element."""
    shapes, pose = parent.child("geometry").children, _origin(parent, scale)
    if len(shapes) != 1:
        raise parent.error("<geometry> must hold one shape")
    shape = shapes[0]

    def lengths(*values: float) -> tuple[float, ...]:
        if not all(0 <= value * scale < _LARGEST for value in values):
            raise shape.error(f"this <{shape.tag}> has a negative or a huge size", "use metres")
        return tuple(max(value * scale, 1e-6) for value in values)

    if shape.tag == "box":
        return Solid("box", lengths(*shape.numbers("size", 3)), pose)
    if shape.tag == "sphere":
        return Solid("sphere", lengths(shape.number("radius")), pose)
    if shape.tag in ("cylinder", "capsule"):
        size = lengths(shape.number("radius"), shape.number("length"))
        return Solid("prism" if shape.tag == "cylinder" else "capsule", size, pose)
    if shape.tag != "mesh":
        hint = "use a box, a cylinder, a sphere, a capsule or a mesh"
        raise shape.error(f"cannot load the collision shape <{shape.tag}>", hint)
    name = shape.text("filename")
    if (file := resolve(name, shape.file)) is None:
        raise shape.error(f"cannot find the collision mesh '{name}'", f"it is sought {SEARCHED}")
    if packages := substitute(name, file):
        message = "there is no package '{}', so its meshes are taken from '{}'".format(*packages)
        if all(notice.message != message for notice in shape.warnings):
            shape.warnings.append(shape.notice(message, f"it is sought {SEARCHED}"))
    is_uniform = len(shape.attributes.get("scale", "").split()) == 1
    factors = shape.numbers("scale", 1) * 3 if is_uniform else shape.numbers("scale", 3, "1 1 1")
    lengths(*map(abs, factors))
    try:
        concave = "concave" in parent.attributes
        return Solid.of_file(file, [scale * each for each in factors], pose, concave=concave)
    except MeshError as error:
        hint = "mend the file, or remove this <collision> if the link needs no shape"
        raise shape.error(f"cannot load the collision mesh '{name}': {error}", hint) from None


def _missing_visuals(robot: Element) -> Iterator[Notice]:
    visuals = (visual for link in robot.all("link") for visual in link.all("visual"))
    meshes = (each for visual in visuals for each in visual.descendants() if each.tag == "mesh")
    named = {mesh.attributes.get("filename", ""): mesh for mesh in meshes}
    if missing := [name for name in named if resolve(name, robot.file) is None]:
        more = f", nor {len(missing) - 1} more" if missing[1:] else ""
        message = f"cannot find the visual mesh '{missing[0]}'{more}"
        yield named[missing[0]].notice(message, "planning uses only collision shapes")


def _joint(element: Element, links: dict[str, Link], others: list[Element], scale: float) -> Joint:
    name, kind = element.text("name"), element.text("type")
    if kind not in (*_MOVING, *_RIGID):
        raise element.error(f"unknown joint type '{kind}'", nearest(kind, (*_MOVING, "fixed")))
    parent, child = (element.child(tag).text("link") for tag in ("parent", "child"))
    for link in (parent, child):
        if link not in links:
            raise element.error(f"there is no link '{link}'", nearest(link, links))
    if kind not in _MOVING:
        return Joint(name, kind, parent, child, _origin(element, scale))
    given = element.find("axis")
    axis = given.numbers("xyz", 3, "1 0 0") if given else (1, 0, 0)
    if (length := math.hypot(*axis)) < 1e-9:
        raise element.error(f"joint '{name}' has an axis of length 0")
    unit = tuple(part / length for part in axis)
    limits = _limits(element, kind, scale)
    mimic = _mimic(element, {each.text("name"): each for each in others})
    origin = _origin(element, scale)
    return Joint(name, kind, parent, child, origin, unit, *limits, mimic, _speed(element))


def _speed(element: Element) -> float:
    """Exporters of CAD programs write 0 where they know no limit, and planning needs none."""
    limit = element.find("limit")
    try:
        speed = abs(float(limit.attributes.get("velocity", 0))) if limit else 0
    except ValueError:
        speed = 0
    return speed if speed > 0 else math.inf


def _limits(element: Element, kind: str, scale: float) -> tuple[float, float]:
    """As in PyBullet, a joint whose limits are missing or crossed has none."""
    limit = element.find("limit")
    if kind == "continuous" or limit is None or not {"lower", "upper"} & set(limit.attributes):
        return -math.inf, math.inf
    lower, upper = limit.number("lower", 0), limit.number("upper", 0)
    factor = scale if kind == "prismatic" else 1
    return (lower * factor, upper * factor) if lower <= upper else (-math.inf, math.inf)


def _mimic(element: Element, joints: dict[str, Element]) -> Mimic | None:
    found, seen = Mimic(element.text("name"), 1, 0), set[str]()
    while (mimic := joints[found.leader].find("mimic")) is not None:
        if (leader := mimic.text("joint")) not in joints:
            message = f"there is no joint '{leader}', so this joint moves by itself"
            mimic.warnings.append(mimic.notice(message, nearest(leader, joints)))
            break
        seen.add(found.leader)
        if leader in seen:
            raise mimic.error(f"joint '{leader}' mimics itself")
        offset = found.offset + found.multiplier * mimic.number("offset", 0)
        found = Mimic(leader, found.multiplier * mimic.number("multiplier", 1), offset)
    return found if seen else None


def _tree(
    robot: Element, links: dict[str, Link], joints: list[tuple[Joint, Element]]
) -> tuple[str, dict[str, Joint]]:
    below: dict[str, list[Joint]] = {name: [] for name in links}
    children, names = set[str](), set[str]()
    for joint, element in joints:
        if joint.child in children:
            hint = "a URDF must be a tree"
            raise element.error(f"link '{joint.child}' is the child of two joints", hint)
        if joint.name in names:
            raise element.error(f"there are two joints called '{joint.name}'")
        children.add(joint.child)
        names.add(joint.name)
        below[joint.parent].append(joint)
    if not links:
        raise robot.error("the robot has no links", "name the file that describes the whole robot")
    roots = [name for name in links if name not in children]
    if len(roots) != 1:
        listing = f": {', '.join(roots[:5])}" if roots else ""
        message = f"a robot needs one link without a parent, but has {len(roots)}{listing}"
        raise robot.error(message, "join the links into one tree")
    tree, pending = dict[str, Joint](), below[roots[0]][::-1]
    while pending:
        joint = pending.pop()
        tree[joint.child] = joint
        pending += below[joint.child][::-1]
    if loose := [name for name in children if name not in tree]:
        raise links[min(loose)].element.error(f"link '{min(loose)}' hangs on a loop of joints")
    return roots[0], tree
