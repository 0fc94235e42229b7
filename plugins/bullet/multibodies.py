"""Puts robots and bodies into PyBullet.

PyBullet drops a mesh that it cannot read, and goes on. So it never gets the user's files, but a
plain URDF and binary STL files that are written from the shapes as they were read here.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from tempfile import TemporaryDirectory

import numpy as np

from .. import BadInput, silenced
from .arm import Arm
from .models.mesh_files import stl_bytes
from .models.solids import Geometry, Solid
from .models.urdf import Joint, Link, value_of
from .pybullet_import import pb
from .transforms import Array, from_frame, from_pose, to_frame, to_rpy

_MOST_LINKS = 127
_UNIT_INERTIA = '<inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/>'
_CONTACT_NUMBERS = (
    "lateral_friction", "rolling_friction", "spinning_friction", "restitution", "stiffness",
    "damping", "inertia_scaling",
)  # fmt: skip


def _numbers(values: Sequence[float] | Array) -> str:
    return " ".join(repr(float(value)) for value in values)


def _origin(pose: Array) -> str:
    return f'<origin xyz="{_numbers(pose[:3, 3])}" rpy="{_numbers(to_rpy(pose))}"/>'


class _Folder:
    """The files of one model, which last until PyBullet has loaded it."""

    def __init__(self, path: str) -> None:
        self._path, self._count = path, 0

    def save(self, data: bytes, suffix: str) -> str:
        self._count += 1
        with open(path := os.path.join(self._path, f"{self._count}.{suffix}"), "wb") as file:
            file.write(data)
        return path

    def _shapes(self, solid: Solid) -> Iterator[str]:
        if solid.kind == "box":
            yield f'<box size="{_numbers(solid.size)}"/>'
        elif solid.kind == "sphere":
            yield f'<sphere radius="{solid.size[0]}"/>'
        elif not solid.meshes:
            tag = "capsule" if solid.kind == "capsule" else "cylinder"
            yield f'<{tag} radius="{solid.size[0]}" length="{solid.size[1]}"/>'
        for vertices, faces in solid.meshes:
            if solid.kind == "hulls":
                # PyBullet takes the hull of the corners, so it is enough to list each once.
                faces = np.resize(np.arange(len(vertices)), (len(vertices) // 3 + 1, 3))
            name = os.path.basename(self.save(stl_bytes(vertices[faces]), "stl"))
            yield f'<mesh filename="{name}"/>'

    def link(
        self,
        name: str,
        geometry: Geometry | None,
        mass: float,
        inertial: Array,
        source: Link | None,
    ) -> str:
        parts = [f'<inertial>{_origin(inertial)}<mass value="{mass}"/>{_UNIT_INERTIA}</inertial>']
        if source and (contact := source.element.find("contact")):
            values = (each for each in contact.children if each.tag in _CONTACT_NUMBERS)
            parts += ["<contact>", "<friction_anchor/>" * bool(contact.find("friction_anchor"))]
            parts += [*(f'<{v.tag} value="{v.number("value")}"/>' for v in values), "</contact>"]
        for solid in geometry.solids if geometry else ():
            start = '<collision concave="yes">' if solid.kind == "triangles" else "<collision>"
            parts += [
                f"{start}{_origin(solid.pose)}<geometry>{shape}</geometry></collision>"
                for shape in self._shapes(solid)
            ]
        return f'<link name="{name}">{"".join(parts)}</link>'

    def load(self, elements: Sequence[str], client: int, *, is_fixed: bool) -> int:
        # PyBullet's reader breaks long lines at any place.
        text = f'<robot name="model">{"".join(elements)}</robot>'.replace("><", ">\n<")
        file = self.save(text.encode(), "urdf")
        flags = pb.URDF_IGNORE_VISUAL_SHAPES
        return pb.loadURDF(file, useFixedBase=is_fixed, flags=flags, physicsClientId=client)


@contextmanager
def _folder() -> Iterator[_Folder]:
    with TemporaryDirectory(prefix="pddlx-") as path, silenced():
        yield _Folder(path)


def load_body(
    geometry: Geometry, mass: float, center: Sequence[float], source: Link | None, client: int
) -> int:
    """One rigid body, which PyBullet places by its centre of mass. With a mass of 0 it is fixed."""
    solid, *others = geometry.solids
    if source or others or solid.kind == "hulls":
        with _folder() as folder:
            link = folder.link("body", geometry, mass, from_pose((*center, 0)), source)
            return folder.load([link], client, is_fixed=not mass)
    if solid.kind == "triangles":
        with _folder() as folder:
            file = folder.save(stl_bytes(solid.meshes[0].vertices.reshape(-1, 3, 3)), "stl")
            flags = pb.GEOM_FORCE_CONCAVE_TRIMESH
            shape = pb.createCollisionShape(
                pb.GEOM_MESH, fileName=file, flags=flags, physicsClientId=client
            )
    elif solid.kind == "box":
        half = [side / 2 for side in solid.size]
        shape = pb.createCollisionShape(pb.GEOM_BOX, halfExtents=half, physicsClientId=client)
    else:
        kind = pb.GEOM_SPHERE if solid.kind == "sphere" else pb.GEOM_CYLINDER
        shape = pb.createCollisionShape(
            kind, solid.size[0], height=solid.size[-1], physicsClientId=client
        )
    return pb.createMultiBody(mass, shape, baseInertialFramePosition=center, physicsClientId=client)


def load_jointed(
    geometry: Geometry, mass: float, center: Array, kind: str, limits: Sequence[float], client: int
) -> int:
    """One link on a joint, which turns about the z axis of a fixed base or slides along it."""
    lower, upper = limits if np.isfinite(limits).all() else (0, -1)
    joint = (
        f'<joint name="joint" type="{kind}"><parent link="base"/><child link="part"/>'
        f'<axis xyz="0 0 1"/><limit lower="{lower}" upper="{upper}"/></joint>'
    )
    with _folder() as folder:
        base = folder.link("base", None, 0, np.eye(4), None)
        part = folder.link("part", geometry, mass, from_pose((*center, 0)), None)
        return folder.load([base, part, joint], client, is_fixed=True)


class RobotBody:
    """An arm in PyBullet. Of the joints that it holds still, only `fingers` can be moved there.

    `index` gives PyBullet's number for each link that it has, and for the joint above that link.
    """

    def __init__(self, arm: Arm, fingers: Collection[Joint], client: int) -> None:
        self._arm, self._client = arm, client
        model, free = arm.model, {*arm.moving, *fingers}
        kept = {model.root, arm.tool, *(k.name for k in arm.links), *(j.child for j in free)}
        if len(kept) > _MOST_LINKS:
            message = f"the robot has {len(kept)} links that move or collide"
            raise BadInput(message, hint=f"PyBullet takes at most {_MOST_LINKS}", file=model.file)
        names = [name for name in arm.placed if name in kept]
        with _folder() as folder:
            elements = [
                folder.link(str(i), link.geometry, link.mass or 1.0, link.inertial, link)
                for i, link in enumerate(model.links[name] for name in names)
            ]
            elements += [self._joint(names, name, free) for name in names[1:]]
            self.id = folder.load(elements, client, is_fixed=True)
        infos = (pb.getJointInfo(self.id, j, client) for j in range(len(names) - 1))
        self.index = {model.root: -1} | {names[int(info[12])]: info[0] for info in infos}
        self.joints = [self.index[joint.child] for joint in arm.moving]
        for joint in fingers:
            pb.resetJointState(
                self.id, self.index[joint.child], value_of(joint, arm.held), 0, client
            )
        self._inertial = from_frame(*pb.getBasePositionAndOrientation(self.id, client))

    def _joint(self, kept: list[str], child: str, free: Collection[Joint]) -> str:
        """The joint from the nearest kept link above. The joints in between stand still."""
        joints, held = self._arm.model.joints, self._arm.held
        joint = joints[child]
        origin = joint.origin if joint in free else joint.pose(value_of(joint, held))
        parent = joint.parent
        while parent not in kept:
            origin = joints[parent].pose(value_of(joints[parent], held)) @ origin
            parent = joints[parent].parent
        kind, more = "fixed", ""
        if joint in free:
            kind = "prismatic" if joint.slides else "revolute"
            is_limited = np.isfinite(joint.lower) and not (
                joint.mimic and joint in self._arm.moving
            )
            lower, upper = (joint.lower, joint.upper) if is_limited else (0, -1)
            more = f'<axis xyz="{_numbers(joint.axis)}"/><limit lower="{lower}" upper="{upper}"/>'
        ends = f'<parent link="{kept.index(parent)}"/><child link="{kept.index(child)}"/>'
        return (
            f'<joint name="{kept.index(child)}" type="{kind}">{ends}{_origin(origin)}{more}</joint>'
        )

    def set_base(self, frame: Array) -> None:
        """Put the root link at a pose, given as a 4-by-4 matrix."""
        pb.resetBasePositionAndOrientation(self.id, *to_frame(frame @ self._inertial), self._client)

    def set_fingers(self, joints: Collection[Joint], values: Mapping[str, float]) -> None:
        """Put some of its `fingers` at once at the values that are given by name."""
        for joint in joints:
            pb.resetJointState(
                self.id, self.index[joint.child], values[joint.name], 0, self._client
            )

    def set_joints(self, conf: Sequence[float] | Array) -> None:
        """Put the arm in a configuration at once, with its mimic joints."""
        values = self._arm.values(conf)[:, None].tolist()
        pb.resetJointStatesMultiDof(self.id, self.joints, values, physicsClientId=self._client)
