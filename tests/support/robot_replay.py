"""Replays a plan of the panda domain in a fresh PyBullet world, with none of the plugin's code."""

from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pybullet as pb
import pybullet_data
import yaml

STEP = 0.01
"""Radians between two looks."""
SLACK = 0.0005
"""Metres by which a body may sink into what it stands on."""


class Replay:
    def __init__(self, scene_file):
        self.scene = yaml.safe_load(Path(scene_file).read_text())
        pb.connect(pb.DIRECT)
        robot = self.scene["robot"]
        self.robot = pb.loadURDF(
            f"{pybullet_data.getDataPath()}/{robot['urdf']}", useFixedBase=True
        )
        infos = [pb.getJointInfo(self.robot, j) for j in range(pb.getNumJoints(self.robot))]
        self.tool = next(info[0] for info in infos if info[12].decode() == robot["tool"])
        self.limits = [info[8:10] for info in infos[:7]]
        for finger in (info for info in infos if info[2] == pb.JOINT_PRISMATIC):
            pb.resetJointState(self.robot, finger[0], finger[9])
        # Links that at most one of the arm's joints separates touch by design.
        links = combinations(range(-1, len(infos)), 2)
        self.link_pairs = [(a, b) for a, b in links if min(b, 6) - min(a, 6) > 1]
        self.bodies = {name: self._box(body) for name, body in self.scene["bodies"].items()}
        self.held = None
        self.conf = robot["start"]
        self._look(self.conf)

    def _box(self, body):
        shape = pb.createCollisionShape(pb.GEOM_BOX, halfExtents=np.array(body["box"]) / 2)
        return pb.createMultiBody(0, shape, basePosition=body["position"])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pb.disconnect()

    def _tool_frame(self):
        return pb.getLinkState(self.robot, self.tool, computeForwardKinematics=True)[4:6]

    def _look(self, conf):
        for joint, (value, (low, high)) in enumerate(zip(conf, self.limits, strict=True)):
            assert low <= value <= high, f"joint {joint} breaks its limit"
            pb.resetJointState(self.robot, joint, value)
        if self.held:
            load, offset = self.held
            pb.resetBasePositionAndOrientation(
                load, *pb.multiplyTransforms(*self._tool_frame(), *offset)
            )
        for name, body in self.bodies.items():
            touching = pb.getClosestPoints(self.robot, body, 0)
            assert all(point[3] == -1 for point in touching), f"the arm penetrates {name}"
            if self.held and body != load:
                assert not pb.getClosestPoints(load, body, -SLACK), f"the load penetrates {name}"
        for a, b in self.link_pairs:
            assert not pb.getClosestPoints(self.robot, self.robot, 0, a, b), "the arm hits itself"

    def follow(self, path):
        assert np.allclose(path[0], self.conf), "the arm jumps"
        for start, end in pairwise(np.array(path)):
            for conf in np.linspace(start, end, 2 + int(np.abs(end - start).max() / STEP))[1:]:
                self._look(conf)
        self.conf = path[-1]

    def run(self, plan):
        for step in plan.steps:
            path = plan.values[step.args[-2 if step.action in ("move", "carry") else -1]]
            self.follow(path)
            if step.action in ("pick", "place"):
                self._grip(self.bodies[step.args[0]]) if step.action == "pick" else self._release()
                self.follow(path[::-1])

    def _grip(self, body):
        low, high = pb.getAABB(body)
        tool = self._tool_frame()
        assert np.array_equal(np.clip(tool[0], low, high), tool[0]), "the fingers close on air"
        frame = pb.getBasePositionAndOrientation(body)
        self.held = body, pb.multiplyTransforms(*pb.invertTransform(*tool), *frame)

    def _release(self):
        (body, _), self.held = self.held, None
        (x, y, _), rotation = pb.getBasePositionAndOrientation(body)
        assert np.allclose(pb.getEulerFromQuaternion(rotation)[:2], 0, atol=0.01), "it would topple"
        bottom = pb.getAABB(body)[0][2]
        below = pb.rayTest((x, y, bottom + 0.002), (x, y, bottom - 0.003))[0][0]
        assert below not in (-1, body), "it would fall"

    def position(self, name):
        return np.array(pb.getBasePositionAndOrientation(self.bodies[name])[0])

    def is_on(self, name, support):
        (low, high), (floor_low, floor_high) = (
            np.array(pb.getAABB(self.bodies[n])) for n in (name, support)
        )
        inside = (floor_low[:2] - 0.001 <= low[:2]).all() and (
            high[:2] <= floor_high[:2] + 0.001
        ).all()
        return inside and abs(low[2] - floor_high[2]) < 0.002
