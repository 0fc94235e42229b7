"""Runs an exported trajectory in a PyBullet world of its own, with none of the plugin's code.

Gravity is on, and each joint has PyBullet's position control with its default gains and the URDF's
effort. The motors get positions alone, so the arm lags behind. Two sliding fingers hold by
friction. Any other tool holds by a fixed joint, if the body is within its reach.
"""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pybullet as pb
import pybullet_data
import yaml

HERTZ = 240
_SETTLING = 1.0
_GRIP, _FINGER_SPEED, _SUCTION_RANGE = 20.0, 0.15, 0.05
_SEARCH = {"mcts_nodes": 3, "mcts_iterations": 9, "mcts_max_depth": 1, "resolution": 500}
_DEEP = 0.0005
"""A contact counts once it is this deep."""

Frame = tuple[Any, Any]


def _frame(spec: dict[str, Any]) -> Frame:
    angles = spec.get("rpy") or (*spec.get("tilt", (0, 0)), spec.get("yaw", 0))
    return spec.get("position", (0, 0, 0)), pb.getQuaternionFromEuler(angles)


def _find(name: str, folder: Path) -> Path:
    homes = (folder, Path(pybullet_data.getDataPath()))
    return next(home / name for home in homes if (home / name).exists())


def load_urdf(file: Path, frame: Frame = ((0, 0, 0), (0, 0, 0, 1)), **keywords: Any) -> int:
    """PyBullet knows no ROS packages, so it gets a copy with full paths and without visuals."""

    def found(match: re.Match[str]) -> str:
        parts = Path(re.sub(r"^\w+://", "", match[1])).parts
        tails = (Path(*parts[start:]) for start in range(len(parts)))
        paths = (home / tail for tail in tails for home in file.resolve().parents)
        return f'<mesh filename="{next(path for path in paths if path.exists())}"'

    text = re.sub(r"(?s)<!--.*?-->|<visual\b.*?</visual>", "", file.read_text())
    with TemporaryDirectory() as scratch:
        (copy := Path(scratch, "model.urdf")).write_text(
            re.sub('<mesh filename="(.*?)"', found, text)
        )
        return pb.loadURDF(str(copy), *frame, **keywords)


def _joints(body: int) -> dict[str, Any]:
    infos = (pb.getJointInfo(body, index) for index in range(pb.getNumJoints(body)))
    return {info[1].decode(): info for info in infos}


@cache
def _convex_pieces(file: Path) -> tuple[str, Any]:
    """An OBJ file with an object for each convex piece of a mesh, and its centre of mass."""
    import coacd
    import trimesh

    coacd.set_log_level("off")
    mesh: Any = trimesh.load(file, force="mesh")
    lines, count = list[str](), 1
    whole = coacd.Mesh(mesh.vertices, mesh.faces)
    for points, faces in coacd.run_coacd(whole, 0.025, merge=False, **_SEARCH):
        lines += [f"o piece{count}", *(f"v {x} {y} {z}" for x, y, z in points)]
        lines += (f"f {a} {b} {c}" for a, b, c in faces + count)
        count += len(points)
    return "\n".join(lines), mesh.center_mass


def _load_body(spec: dict[str, Any], folder: Path) -> int:
    mass, scale = spec.get("mass", 0.1) * spec.get("movable", False), spec.get("scale", 1)
    if "urdf" in spec:
        file = _find(spec["urdf"], folder)
        body = load_urdf(file, _frame(spec), useFixedBase=not mass, globalScaling=scale)
        for info in _joints(body).values():
            pb.setJointMotorControl2(body, info[0], pb.VELOCITY_CONTROL, force=1)
        return body
    if "box" in spec:
        shape = pb.createCollisionShape(pb.GEOM_BOX, halfExtents=np.array(spec["box"]) / 2)
    elif "cylinder" in spec:
        shape = pb.createCollisionShape(
            pb.GEOM_CYLINDER, spec["cylinder"][0], height=spec["cylinder"][1]
        )
    elif "sphere" in spec:
        shape = pb.createCollisionShape(pb.GEOM_SPHERE, spec["sphere"])
    else:
        file, flags = folder / spec["mesh"], pb.GEOM_FORCE_CONCAVE_TRIMESH * (not mass)
        with TemporaryDirectory() as scratch:
            if mass:
                text, center = _convex_pieces(file)
                (file := Path(scratch, "pieces.obj")).write_text(text)
                spec = {"center-of-mass": center * scale, **spec}
            shape = pb.createCollisionShape(
                pb.GEOM_MESH, fileName=str(file), meshScale=[scale] * 3, flags=flags
            )
    middle = spec.get("center-of-mass", (0, 0, 0))
    return pb.createMultiBody(mass, shape, -1, *_frame(spec), baseInertialFramePosition=middle)


def _sampled(points: list[dict[str, Any]], times: Any) -> Any:
    stamps = [point["time_from_start"] for point in points]
    columns = np.transpose([point["positions"] for point in points])
    return np.transpose([np.interp(times, stamps, column) for column in columns])


class _Robot:
    def __init__(
        self, spec: dict[str, Any], track: dict[str, Any], folder: Path, times: Any
    ) -> None:
        self.spec, self.events, self.held = spec, list(track["gripper"]), None
        self.id = load_urdf(_find(spec["urdf"], folder), useFixedBase=True)
        self.mass_frame, joints = pb.getBasePositionAndOrientation(self.id), _joints(self.id)
        self.stand(_frame(spec))
        self.arm = [joints.pop(name) for name in track["joint_names"]]
        self.targets = _sampled(track["points"], times)
        self.bases = _sampled(track["base"]["points"], times) if "base" in track else None
        infos = _joints(self.id).values()
        self.tool = next(info[0] for info in infos if info[12].decode() == spec["tool"])
        others = [info for info in joints.values() if info[2] != pb.JOINT_FIXED]
        self.opened = {i[0]: spec.get("joints", {}).get(i[1].decode(), i[9]) for i in others}
        for joint in ElementTree.parse(_find(spec["urdf"], folder)).findall("joint"):
            if (mimic := joint.find("mimic")) is not None and joint.attrib["name"] in joints:
                leader = self.opened[joints[mimic.attrib["joint"]][0]]
                value = leader * float(mimic.get("multiplier", 1)) + float(mimic.get("offset", 0))
                self.opened[joints[joint.attrib["name"]][0]] = value
        slides = [info[2] == pb.JOINT_PRISMATIC for info in others] == [True, True]
        self.has_fingers = slides and self.bases is None
        for index, value in [
            *self.opened.items(),
            *zip((i[0] for i in self.arm), self.targets[0], strict=True),
        ]:
            pb.resetJointState(self.id, index, value)
        if self.has_fingers:
            gear = pb.createConstraint(
                self.id,
                others[0][0],
                self.id,
                others[1][0],
                pb.JOINT_GEAR,
                (1, 0, 0),
                *[(0, 0, 0)] * 2,
            )
            pb.changeConstraint(gear, gearRatio=-1, erp=0.1, maxForce=50)
        self.fingers(self.opened)

    def stand(self, frame: Frame) -> None:
        pb.resetBasePositionAndOrientation(
            self.id, *pb.multiplyTransforms(*frame, *self.mass_frame)
        )

    def fingers(self, values: dict[int, float]) -> None:
        for index, value in values.items():
            pb.setJointMotorControl2(
                self.id, index, pb.POSITION_CONTROL, value, force=_GRIP, maxVelocity=_FINGER_SPEED
            )

    def grip(self, event: dict[str, Any], body: int, link: int) -> None:
        closes = event["command"] == "close"
        if self.has_fingers:
            self.fingers(dict.fromkeys(self.opened, 0.0) if closes else self.opened)
        elif not closes and self.held:
            self.held = pb.removeConstraint(self.held[0])
        elif closes and pb.getClosestPoints(
            self.id, body, _SUCTION_RANGE + self.spec.get("reach", 0)
        ):
            hand = pb.getLinkState(self.id, self.tool)[:2]
            there = (
                pb.getLinkState(body, link)[:2]
                if link >= 0
                else pb.getBasePositionAndOrientation(body)
            )
            position, rotation = offset = pb.multiplyTransforms(*pb.invertTransform(*hand), *there)
            ends = (self.id, self.tool, body, link, pb.JOINT_FIXED, (0, 0, 0))
            self.held = pb.createConstraint(*ends, position, (0, 0, 0), rotation), body, offset

    def aim(self, tick: int) -> float:
        """Return how far the arm is from its target."""
        indices, forces = [info[0] for info in self.arm], [info[10] or 500 for info in self.arm]
        pb.setJointMotorControlArray(
            self.id, indices, pb.POSITION_CONTROL, self.targets[tick].tolist(), forces=forces
        )
        if self.bases is not None and (self.bases[tick] != self.bases[max(tick - 1, 0)]).any():
            x, y, yaw = self.bases[tick]
            self.stand(_frame({"position": (x, y, self.spec["position"][2]), "yaw": yaw}))
            if self.held:
                hand = pb.getLinkState(self.id, self.tool, computeForwardKinematics=True)[:2]
                pb.resetBasePositionAndOrientation(
                    self.held[1], *pb.multiplyTransforms(*hand, *self.held[2])
                )
        now = [state[0] for state in pb.getJointStates(self.id, indices)]
        return float(np.abs(now - self.targets[tick]).max())


class Tracked:
    """The end of a run: each body's `frames`, each drawer's `values`, the `bumps` and the `lag`.

    A bump is a contact of a robot with another robot, or with a body that it is not handling.
    """

    def __init__(self, scene_file: Path, trajectory: dict[str, Any]) -> None:
        pb.connect(pb.DIRECT)
        try:
            self._run(
                yaml.safe_load(scene_file.read_text()), scene_file.parent, trajectory["robots"]
            )
        finally:
            pb.disconnect()

    def _run(self, scene: dict[str, Any], folder: Path, tracks: dict[str, Any]) -> None:
        pb.setGravity(0, 0, -9.81)
        end = max(track["points"][-1]["time_from_start"] for track in tracks.values())
        times = np.arange(0, end + _SETTLING, 1 / HERTZ)
        specs = scene.get("robots") or {"robot": scene["robot"]}
        robots = {name: _Robot(spec, tracks[name], folder, times) for name, spec in specs.items()}
        bodies = {name: _load_body(spec, folder) for name, spec in scene["bodies"].items()}
        parts = {
            name: (bodies[owner], _joints(bodies[owner])[(part or {}).get("joint", name)][0])
            for owner, spec in scene["bodies"].items()
            for name, part in spec.get("joints", {}).items()
        }
        names = {
            id_: name for name, id_ in (*bodies.items(), *((n, r.id) for n, r in robots.items()))
        }
        self.bumps, self.lag = set[tuple[str, str]](), 0.0
        handled = dict.fromkeys(robots, -1)
        for tick, time in enumerate(times):
            for name, robot in robots.items():
                if robot.events and robot.events[0]["time_from_start"] <= time:
                    event = robot.events.pop(0)
                    body, link = parts.get(event["body"]) or (bodies[event["body"]], -1)
                    robot.grip(event, body, link)
                    handled[name] = body
                self.lag = max(self.lag, robot.aim(tick))
                for contact in pb.getContactPoints(robot.id):
                    moves = contact[3] >= robot.arm[0][0]
                    if moves and contact[2] != handled[name] and contact[8] < -_DEEP:
                        self.bumps.add((name, names[contact[2]]))
            pb.stepSimulation()
        self.values = {name: pb.getJointState(*part)[0] for name, part in parts.items()}
        self.frames: dict[str, Frame] = {
            name: pb.multiplyTransforms(
                *pb.getBasePositionAndOrientation(body),
                *pb.invertTransform(*pb.getDynamicsInfo(body, -1)[3:5]),
            )
            for name, body in bodies.items()
        }

    def miss(self, name: str, pose: Any) -> float:
        """Return how far a body ended from a pose in metres, or infinity if it is tilted so."""
        if name in self.values:
            return abs(self.values[name] - pose)
        position, rotation = self.frames[name]
        wanted = pb.getQuaternionFromEuler((*(pose[:3:-1] or (0, 0)), pose[3]))
        up, own = (np.array(pb.getMatrixFromQuaternion(q)[6:]) for q in (wanted, rotation))
        return float(np.linalg.norm(np.subtract(position, pose[:3]))) if up @ own > 0.99 else np.inf
