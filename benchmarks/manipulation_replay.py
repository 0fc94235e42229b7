"""Replays a plan with drawers, meshes and closing fingers, with none of the plugin's code.

PyBullet reads the URDFs itself, and takes each mesh as its true triangles. The fingers close until
they touch, a drawer goes where the hand drags it, and what is put down is left to gravity.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pybullet as pb
import pybullet_data
import yaml

from pddlx.language.plan import Plan

from .tracking import load_urdf

_SINKING = 0.0006
_TOUCH = 0.0045
"""Each finger must be this near to the body once the first of them touches it."""
_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}

Frame = tuple[Sequence[float], Sequence[float]]


class ReplayFault(AssertionError):
    """The plan does what it may not."""


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ReplayFault(fault)


def _frame(entry: dict[str, Any]) -> Frame:
    angles = entry.get("rpy", (0, 0, entry.get("yaw", 0)))
    return entry.get("position", (0, 0, 0)), pb.getQuaternionFromEuler(angles)


def _seen_from(frame: Frame, other: Frame) -> Frame:
    return pb.multiplyTransforms(*pb.invertTransform(*frame), *other)


def _link_frame(body: int, link: int) -> Frame:
    return pb.getLinkState(body, link, computeForwardKinematics=True)[4:6]


def _infos(body: int) -> list[tuple[Any, ...]]:
    return [pb.getJointInfo(body, joint) for joint in range(pb.getNumJoints(body))]


def _beyond(body: int, joint: int) -> set[int]:
    found = {joint}
    for info in _infos(body):
        found |= {info[0]} if info[16] in found else set()
    return found


class ManipulationReplay:
    """The scene of one robot in a PyBullet world of its own. Use it in a `with` statement.

    It looks for collisions each time that a joint has turned by `step` radians.
    """

    def __init__(self, file: Path, step: float = 0.03) -> None:
        self._step = step
        self._folder, self.scene = file.parent, yaml.safe_load(file.read_text())
        pb.connect(pb.DIRECT)
        self.bodies = {name: self._load(entry) for name, entry in self.scene["bodies"].items()}
        self.parts = {
            name: (
                body,
                next(
                    i[0] for i in _infos(body) if i[1].decode() == (keys or {}).get("joint", name)
                ),
            )
            for body, entry in zip(self.bodies.values(), self.scene["bodies"].values(), strict=True)
            for name, keys in entry.get("joints", {}).items()
        }
        self._load_robot(self.scene["robot"])
        self._carried: dict[int, Frame] = {}
        self._pulled: tuple[int, int, Frame] | None = None

    def __enter__(self) -> ManipulationReplay:
        return self

    def __exit__(self, *_: object) -> None:
        pb.disconnect()

    def _file(self, name: str) -> str:
        file = self._folder / name
        return str(file if file.exists() else Path(pybullet_data.getDataPath(), name))

    def _load(self, entry: dict[str, Any], mass: float = 0) -> int:
        scale = entry.get("scale", 1)
        if "urdf" in entry:
            file = self._file(entry["urdf"])
            return load_urdf(Path(file), _frame(entry), useFixedBase=not mass, globalScaling=scale)
        middle = (0, 0, 0)
        if "mesh" in entry:
            import trimesh

            mesh: Any = trimesh.load(file := self._file(entry["mesh"]), force="mesh")
            mesh.merge_vertices(merge_tex=True, merge_norm=True)
            solid = mesh if mesh.is_watertight else mesh.convex_hull
            middle = solid.center_mass * scale if mass else middle
            flags = 0 if mass else pb.GEOM_FORCE_CONCAVE_TRIMESH
            shape = pb.createCollisionShape(
                pb.GEOM_MESH, fileName=file, meshScale=[scale] * 3, flags=flags
            )
        elif "box" in entry:
            shape = pb.createCollisionShape(pb.GEOM_BOX, halfExtents=np.array(entry["box"]) / 2)
        else:
            radius, height = entry["cylinder"]
            shape = pb.createCollisionShape(pb.GEOM_CYLINDER, radius=radius, height=height)
        return pb.createMultiBody(mass, shape, -1, *_frame(entry), middle)

    def _load_robot(self, entry: dict[str, Any]) -> None:
        self._entry, file = entry, self._file(entry["urdf"])
        self.robot = robot = load_urdf(Path(file), _frame(entry), useFixedBase=True)
        infos = _infos(robot)
        self._tool = next(info[0] for info in infos if info[12].decode() == entry["tool"])
        moving = [info for info in infos if info[2] != pb.JOINT_FIXED]
        self._arm = [info for info in moving if self._tool in _beyond(robot, info[0])]
        self._fingers = [info for info in moving if info not in self._arm]
        joints = ElementTree.parse(file).getroot().findall("joint")
        self._mimics = {j.attrib["name"]: m.attrib for j in joints for m in j.findall("mimic")}
        self._moving = _beyond(robot, self._arm[0][0])
        self._hand = _beyond(robot, self._arm[-1][0])
        self._close(0)
        self._set(entry["start"])
        pairs = combinations(range(-1, len(infos)), 2)
        self._pairs = {
            pair
            for pair in pairs
            if not set(pair) <= self._hand and not pb.getClosestPoints(robot, robot, 0.004, *pair)
        }

    def _close(self, part: float) -> None:
        """Move the fingers this part of the way from open to their other limits."""
        values: dict[str, float] = {}
        for info in sorted(self._fingers, key=lambda info: info[1].decode() in self._mimics):
            if mimic := self._mimics.get(name := info[1].decode()):
                values[name] = values[mimic["joint"]] * float(mimic.get("multiplier", 1))
            else:
                opened = self._entry.get("joints", {}).get(name, info[9])
                values[name] = opened + part * (
                    max(info[8:10], key=lambda end: abs(end - opened)) - opened
                )
            pb.resetJointState(self.robot, info[0], values[name])

    def _tool_frame(self) -> Frame:
        frame = pb.multiplyTransforms(
            *_link_frame(self.robot, self._tool), *_frame(self._entry.get("tool-frame", {}))
        )
        return pb.multiplyTransforms(*frame, (0, 0, self._entry.get("reach", 0)), (0, 0, 0, 1))

    def _set(self, conf: Sequence[float]) -> None:
        self._conf = conf
        for info, value in zip(self._arm, conf, strict=True):
            _require(info[8] > info[9] or info[8] <= value <= info[9], "a joint breaks its limit")
            pb.resetJointState(self.robot, info[0], value)

    def _drag(self, body: int, joint: int, hold: Frame) -> Frame:
        """Move a joint until its link is where the tool has it, and return the link's frame."""
        wanted = np.array(self._tool_frame()[0])

        def handle(value: float) -> np.ndarray:
            pb.resetJointState(body, joint, value)
            return np.array(pb.multiplyTransforms(*_link_frame(body, joint), *hold)[0])

        value = pb.getJointState(body, joint)[0]
        for _ in range(2):
            way = (handle(value + 0.001) - handle(value - 0.001)) / 0.002
            value += float((wanted - handle(value)) @ way / (way @ way))
        _require(math.dist(handle(value), wanted) < 0.001, "the hand leaves the handle")
        low, high = pb.getJointInfo(body, joint)[8:10]
        _require(low > high or low - 0.002 < value < high + 0.002, "a drawer passes its stop")
        return _link_frame(body, joint)

    def _look(self) -> None:
        robot, pulled = self.robot, self._pulled
        carrier = self._drag(*pulled) if pulled else self._tool_frame()
        for body, offset in self._carried.items():
            pb.resetBasePositionAndOrientation(body, *pb.multiplyTransforms(*carrier, *offset))
        links = _beyond(*pulled[:2]) if pulled else set()
        for name, body in self.bodies.items():
            for point in pb.getClosestPoints(robot, body, 0):
                is_held = (
                    point[4] in links and body == pulled[0] if pulled else body in self._carried
                )
                is_allowed = point[3] not in self._moving or (
                    is_held and point[3] in self._hand and point[8] > -0.003
                )
                _require(is_allowed or point[8] > 0, f"the arm penetrates {name}")
            for load in self._carried.keys() - {body}:
                points = pb.getClosestPoints(load, body, 0)
                _require(all(p[8] > -_SINKING for p in points), f"the load penetrates {name}")
            for point in (
                pb.getClosestPoints(pulled[0], body, 0) if pulled and body != pulled[0] else ()
            ):
                _require(
                    point[3] not in links or point[8] > -_SINKING, f"the drawer penetrates {name}"
                )
        for point in pb.getClosestPoints(robot, robot, 0):
            _require(point[3:5] not in self._pairs or point[8] > 0, "the arm hits itself")

    def _follow(self, path: Sequence[Sequence[float]]) -> None:
        _require(np.allclose(path[0], self._conf), "the arm jumps")
        for start, end in pairwise(np.array(path)):
            for point in np.linspace(start, end, 2 + int(np.abs(end - start).max() / self._step))[
                1:
            ]:
                self._set(point)
                self._look()

    def _gaps(self, body: int) -> tuple[float, float]:
        """The gap from the body to the hand, on each side of the tool."""
        gaps, back = [1.0, 1.0], pb.invertTransform(*self._tool_frame())
        for link in self._hand:
            middle = pb.multiplyTransforms(
                *back, np.mean(pb.getAABB(self.robot, link), 0), (0, 0, 0, 1)
            )[0]
            for point in (
                pb.getClosestPoints(self.robot, body, 0.06, link) if abs(middle[1]) > 0.002 else ()
            ):
                gaps[middle[1] > 0] = min(gaps[middle[1] > 0], point[8])
        return gaps[0], gaps[1]

    def _grip(self, body: int) -> None:
        if not self._fingers:
            points = pb.getClosestPoints(self.robot, body, 0.01)
            _require(any(point[3] in self._hand for point in points), "the cup sucks on air")
            return
        for part in np.linspace(0, 1, 81):
            self._close(part)
            if min(self._gaps(body)) < 0:
                break
        _require(max(self._gaps(body)) < _TOUCH, "the fingers do not both touch")

    def _base(self, body: int) -> Frame:
        return pb.getBasePositionAndOrientation(body)

    def _under(self, body: int) -> Iterator[tuple[int, int]]:
        """The bodies and links on which a body stands."""
        for other in set(self.bodies.values()) - {body}:
            points = pb.getClosestPoints(body, other, 0.004)
            yield from ((other, point[4]) for point in points if point[7][2] > 0.95)

    def _let_go(self, name: str) -> None:
        """A copy of the body with a mass must stay where the body is."""
        body, entry = self.bodies[name], self.scene["bodies"][name]
        inertial = pb.getDynamicsInfo(body, -1)[3:5]
        position, rotation = pb.multiplyTransforms(
            *self._base(body), *pb.invertTransform(*inertial)
        )
        copy = self._load(
            entry | {"position": position, "rpy": pb.getEulerFromQuaternion(rotation)}, 0.1
        )
        ignored = [(b, link) for b in (self.robot, body) for link in range(-1, pb.getNumJoints(b))]
        for other, link in ignored:
            pb.setCollisionFilterPair(copy, other, -1, link, 0)
        jointed = [self.robot, *(owner for owner, _ in self.parts.values())]
        values = {
            (b, j): pb.getJointState(b, j)[0] for b in jointed for j in range(pb.getNumJoints(b))
        }
        before = self._base(copy)
        pb.setGravity(0, 0, -9.81)
        for _ in range(120):
            pb.stepSimulation()
        shift, turn = _seen_from(before, self._base(copy))
        for other, link in ignored:
            pb.setCollisionFilterPair(
                copy, other, -1, link, 1
            )  # The next copy has the same number.
        pb.removeBody(copy)
        for joint, value in values.items():
            pb.resetJointState(*joint, value)
        _require(math.hypot(*shift) < 0.005 and math.hypot(*turn[:3]) < 0.03, f"{name} would fall")

    def _pull(self, part: str, path: Sequence[Sequence[float]]) -> None:
        body, joint = self.parts[part]
        self._grip(body)
        link, carriers = _link_frame(body, joint), {(body, k) for k in _beyond(body, joint)}
        loose = [self.bodies[name] for name, e in self.scene["bodies"].items() if e.get("movable")]
        for each in sorted(loose, key=lambda each: pb.getAABB(each)[0][2]):
            if carriers.intersection(self._under(each)):
                carriers.add((each, -1))
                self._carried[each] = _seen_from(link, self._base(each))
        self._pulled = body, joint, _seen_from(link, self._tool_frame())
        self._follow(path)
        self._pulled, self._carried = None, {}
        self._close(0)

    def run(self, plan: Plan) -> None:
        """Follow a plan of one of the shipped domains. Raises `ReplayFault` at its first fault."""
        for step in plan.steps:
            values = [w.value for w in step.writes if w.term[0] == "path"]
            values += [plan.values[arg] for arg in step.args if arg.startswith(("path-", "pull-"))]
            paths = values[0] if isinstance(values[0][0][0], tuple) else [values[0]]
            name = step.args[bool(step.writes)]
            if name in self.parts:
                for path in paths[:-2]:
                    self._follow(path)
                self._pull(name, paths[-2])
                self._follow(paths[-1])
                continue
            for path in paths:
                self._follow(path)
            if step.action == "pick":
                self._grip(body := self.bodies[name])
                self._carried = {body: _seen_from(self._tool_frame(), self._base(body))}
            elif step.action == "place":
                self._carried = {}
                self._let_go(name)
                self._close(0)
            if step.action in ("pick", "place"):
                self._follow(paths[-1][::-1])

    def stands_on(self, name: str, support: str) -> bool:
        """Whether a body rests on another or in a drawer, itself or by way of others."""
        owner, joint = self.parts.get(support, (self.bodies.get(support), None))
        names = {body: other for other, body in self.bodies.items()}
        return any(
            (body == owner and (joint is None or link in _beyond(body, joint)))
            or (
                self.scene["bodies"][names[body]].get("movable")
                and self.stands_on(names[body], support)
            )
            for body, link in self._under(self.bodies[name])
        )

    def is_in(self, name: str, region: str) -> bool:
        """Whether a body rests on a region's support, the way up that the region asks."""
        entry = self.scene["regions"][region]
        ups = np.atleast_1d(entry.get("up", "z")).tolist()
        up = np.reshape(pb.getMatrixFromQuaternion(self._base(self.bodies[name])[1]), (3, 3))[2]
        heights = (1 if w == "any" else up @ _AXES[w[-1]] * (-1 if w[0] == "-" else 1) for w in ups)
        return max(heights) > 0.98 and self.stands_on(name, entry["body"])

    def is_closed(self, part: str) -> bool:
        """Whether a drawer or a door is back at 0."""
        return abs(pb.getJointState(*self.parts[part])[0]) < 0.003
