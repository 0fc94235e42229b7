"""Replays a robot plan in a fresh PyBullet world, in fine steps, with none of the plugin's code."""

from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pybullet as pb
import pybullet_data
import yaml

STEP = 0.01
"""Radians or metres between two looks."""
SLACK = 0.0005
"""Metres by which a body may sink into what it stands on."""


def turned(yaw):
    return pb.getQuaternionFromEuler((0, 0, yaw))


def solid(position, box=None, cylinder=None, **more):
    if box:
        shape = pb.createCollisionShape(pb.GEOM_BOX, halfExtents=np.array(box) / 2)
    else:
        shape = pb.createCollisionShape(pb.GEOM_CYLINDER, radius=cylinder[0], height=cylinder[1])
    middle = more.get("center-of-mass", (0, 0, 0))
    return pb.createMultiBody(0, shape, basePosition=position, baseInertialFramePosition=middle)


class Robot:
    def __init__(self, spec, folder):
        self.spec, self.conf, self.held = spec, spec["start"], None
        x, y, self.height = spec.get("position", (0, 0, 0))
        self.base = (x, y, spec.get("yaw", 0))
        folder = folder if (folder / spec["urdf"]).exists() else Path(pybullet_data.getDataPath())
        self.id = pb.loadURDF(str(folder / spec["urdf"]), useFixedBase=True)
        self.mass_frame = pb.getBasePositionAndOrientation(self.id)
        infos = [pb.getJointInfo(self.id, j) for j in range(pb.getNumJoints(self.id))]
        self.tool = next(info[0] for info in infos if info[12].decode() == spec["tool"])
        last = len(self.conf) - 1
        self.limits = [info[8:10] for info in infos[: last + 1]]
        for info in (info for info in infos[last + 1 :] if info[2] != pb.JOINT_FIXED):
            pb.resetJointState(
                self.id, info[0], spec.get("joints", {}).get(info[1].decode(), info[9])
            )
        # Links that at most one of the arm's joints separates touch by design.
        links = combinations(range(-1, len(infos)), 2)
        self.link_pairs = [(a, b) for a, b in links if min(b, last) - min(a, last) > 1]
        self.platform = (
            solid((0, 0, 0), [*spec["mobile"]["size"], self.height - 0.02])
            if "mobile" in spec
            else None
        )
        self.stand()

    def tool_frame(self):
        frame = pb.getLinkState(self.id, self.tool, computeForwardKinematics=True)[4:6]
        return pb.multiplyTransforms(*frame, (0, 0, self.spec.get("reach", 0)), turned(0))

    def stand(self):
        x, y, yaw = self.base
        frame = pb.multiplyTransforms((x, y, self.height), turned(yaw), *self.mass_frame)
        pb.resetBasePositionAndOrientation(self.id, *frame)
        if self.platform is not None:
            pb.resetBasePositionAndOrientation(
                self.platform, (x, y, self.height / 2 + 0.01), turned(yaw)
            )
        for joint, (value, (low, high)) in enumerate(zip(self.conf, self.limits, strict=True)):
            assert low <= value <= high, f"joint {joint} breaks its limit"
            pb.resetJointState(self.id, joint, value)
        if self.held:
            pb.resetBasePositionAndOrientation(
                self.held[0], *pb.multiplyTransforms(*self.tool_frame(), *self.held[1])
            )


class Replay:
    def __init__(self, scene_file):
        self.scene = scene = yaml.safe_load(scene_file.read_text())
        pb.connect(pb.DIRECT)
        specs = scene.get("robots") or {"robot": scene["robot"]}
        self.robots = {name: Robot(spec, scene_file.parent) for name, spec in specs.items()}
        self.bodies = {name: solid(**body) for name, body in scene["bodies"].items()}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pb.disconnect()

    def _look(self, robot):
        robot.stand()
        load = robot.held and robot.held[0]
        others = {name: other.id for name, other in self.robots.items() if other is not robot}
        for name, body in (self.bodies | others).items():
            touching = pb.getClosestPoints(robot.id, body, 0)
            assert all(p[3] == -1 and name == "floor" for p in touching), (
                f"the arm penetrates {name}"
            )
            for part in {load, robot.platform} - {None, body}:
                assert not pb.getClosestPoints(part, body, -SLACK), (
                    f"the load or base penetrates {name}"
                )
        for a, b in robot.link_pairs:
            assert not pb.getClosestPoints(robot.id, robot.id, 0, a, b), "the arm hits itself"

    def follow(self, robot, path, part="conf"):
        assert np.allclose(path[0], getattr(robot, part)), "the robot jumps"
        for start, end in pairwise(np.array(path)):
            for point in np.linspace(start, end, 2 + int(np.abs(end - start).max() / STEP))[1:]:
                setattr(robot, part, point)
                self._look(robot)

    def run(self, plan):
        for step in plan.steps:
            if step.writes:
                robot, names = self.robots[step.args[0]], step.args[1:]
                paths = next(write.value for write in step.writes if write.term[0] == "path")
                paths = paths if step.action in ("pick", "place") else [paths]
            else:
                robot, names = self.robots["robot"], step.args
                paths = [plan.values[step.args[-2 if step.action in ("move", "carry") else -1]]]
            for path in paths:
                self.follow(robot, path, "base" if step.action == "drive" else "conf")
            if step.action in ("pick", "place"):
                self._grip(
                    robot, self.bodies[names[0]]
                ) if step.action == "pick" else self._release(robot)
                self.follow(robot, paths[-1][::-1])

    def _grip(self, robot, body):
        low, high = pb.getAABB(body)
        tool = robot.tool_frame()
        assert np.array_equal(np.clip(tool[0], low, high), tool[0]), "the fingers close on air"
        frame = pb.getBasePositionAndOrientation(body)
        robot.held = body, pb.multiplyTransforms(*pb.invertTransform(*tool), *frame)

    def _release(self, robot):
        (body, _), robot.held = robot.held, None
        rotation = pb.getBasePositionAndOrientation(body)[1]
        assert np.allclose(pb.getEulerFromQuaternion(rotation)[:2], 0, atol=0.01), "it would topple"
        below = (
            p
            for other in self.bodies.values()
            if other != body
            for p in pb.getClosestPoints(body, other, 0.003)
        )
        assert any(point[7][2] > 0.99 for point in below), "it would fall"

    def position(self, name):
        return np.array(pb.getBasePositionAndOrientation(self.bodies[name])[0])

    def yaw(self, name):
        return pb.getEulerFromQuaternion(pb.getBasePositionAndOrientation(self.bodies[name])[1])[2]

    def is_on(self, name, support):
        """Wholly within the outline of a fixed box."""
        body, box = self.scene["bodies"][name], self.scene["bodies"][support]
        if "box" in body:
            cos, sin = abs(np.cos(self.yaw(name))), abs(np.sin(self.yaw(name)))
            half = np.array([[cos, sin, 0], [sin, cos, 0], [0, 0, 1]]) @ body["box"] / 2
        else:
            half = np.array([*body["cylinder"][:1] * 2, body["cylinder"][1] / 2])
        offset, room = self.position(name) - box["position"], np.array(box["box"]) / 2
        return (np.abs(offset) + half <= room + 0.001)[:2].all() and abs(
            offset[2] - half[2] - room[2]
        ) < 0.002

    def stays_put(self):
        """Let go of everything movable for two seconds."""
        loose = {name: body for name, body in self.scene["bodies"].items() if body.get("movable")}
        for robot in self.robots.values():
            pb.removeBody(robot.id)
        for name, body in loose.items():
            frame = pb.getBasePositionAndOrientation(self.bodies[name])
            shape = pb.createCollisionShape(pb.GEOM_BOX, halfExtents=np.array(body["box"]) / 2)
            pb.removeBody(self.bodies[name])
            middle = body.get("center-of-mass", (0, 0, 0))
            self.bodies[name] = pb.createMultiBody(
                body.get("mass", 0.1), shape, baseInertialFramePosition=middle
            )
            pb.resetBasePositionAndOrientation(self.bodies[name], *frame)
        before = [self.position(name) for name in loose]
        pb.setGravity(0, 0, -9.81)
        for _ in range(480):
            pb.stepSimulation()
        return np.allclose(before, [self.position(name) for name in loose], atol=0.005)
