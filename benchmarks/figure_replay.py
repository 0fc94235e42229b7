"""Replays the motions of a figure in PyBullet, from the URDF and with none of the planner's code.

PyBullet reads the file itself, with its own free base and its own spherical joints.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pybullet as pb
import pybullet_data
import yaml
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from pddlx.plugins.bullet.pybullet_import import silenced

SOLE = 0.005
"""A foot whose corners are all so near the ground may carry weight."""


class Findings(NamedTuple):
    """The least gaps and margin of balance along a path, and the most that a foot slid."""

    obstacle_gap: float
    own_gap: float
    margin: float
    slide: float

    @property
    def is_sound(self) -> bool:
        return min(self.obstacle_gap, self.own_gap, self.margin) > 0 and self.slide < 0.005


def between(path: Sequence[Sequence[float]], step: float) -> Iterator[np.ndarray]:
    for start, end in pairwise(np.array(path)):
        yield from np.linspace(start, end, int(np.abs(end - start).max() / step) + 2)[:-1]
    yield np.array(path[-1])


class FigureReplay:
    """A scene of boxes, with a figure whose feet are boxes. The ground is at z = 0."""

    def __init__(self, scene: Path) -> None:
        spec = yaml.safe_load(scene.read_text())
        self.client, figure = pb.connect(pb.DIRECT), spec["robot"]["figure"] or {}
        self.on = {"physicsClientId": self.client}
        file = Path(pybullet_data.getDataPath(), spec["robot"]["urdf"])
        with silenced():
            self.body = pb.loadURDF(str(file), globalScaling=figure.get("scale", 1), **self.on)
        self.turn = Rotation.from_euler("xyz", figure.get("rpy", (0, 0, 0)))
        count = pb.getNumJoints(self.body, **self.on)
        self.joints = [pb.getJointInfo(self.body, index, **self.on) for index in range(count)]
        self.links = {info[12].decode(): info[0] for info in self.joints}
        self.masses = [pb.getDynamicsInfo(self.body, index, **self.on)[0] for index in range(count)]
        shaped = [n for n in range(count) if pb.getCollisionShapeData(self.body, n, **self.on)]

        def parent(link: int) -> int:
            above = self.joints[link][16]
            return above if above in (-1, *shaped) else parent(above)

        self.pairs = {(a, b) for a, b in combinations(shaped, 2) if parent(b) != a}
        """The links that must not touch, which are all but those that are joined."""
        self.boxes = {
            name: pb.createMultiBody(
                0,
                pb.createCollisionShape(
                    pb.GEOM_BOX, halfExtents=np.divide(box["box"], 2), **self.on
                ),
                basePosition=box["position"],
                **self.on,
            )
            for name, box in spec["bodies"].items()
        }

    def close(self) -> None:
        pb.disconnect(self.client)

    def put(self, conf: Any) -> None:
        """PyBullet numbers the joints in the order of the tree, as a configuration has them."""
        values = iter(conf[6:])
        turn = Rotation.from_euler("ZYX", conf[3:6]) * self.turn
        pb.resetBasePositionAndOrientation(self.body, conf[:3], turn.as_quat(), **self.on)
        for index, _, kind, *_ in self.joints:
            if kind == pb.JOINT_SPHERICAL:
                angles = [next(values) for _ in range(3)]
                quaternion = Rotation.from_euler("ZXY", angles).as_quat()
                pb.resetJointStateMultiDof(self.body, index, quaternion, **self.on)
            elif kind != pb.JOINT_FIXED:
                pb.resetJointState(self.body, index, next(values), **self.on)

    def states(self) -> Any:
        return pb.getLinkStates(
            self.body, range(len(self.joints)), computeForwardKinematics=True, **self.on
        )

    def position(self, link: str) -> np.ndarray:
        return np.array(self.states()[self.links[link]][4])

    def center_of_mass(self) -> np.ndarray:
        return np.average([state[0] for state in self.states()], axis=0, weights=self.masses)

    def soles(self) -> dict[int, np.ndarray]:
        """The four corners of each box that lies flat on the ground."""
        found, signs = {}, np.array(list(np.ndindex(2, 2, 2))) - 0.5
        for index, state in enumerate(self.states()):
            for shape in pb.getCollisionShapeData(self.body, index, **self.on):
                if shape[2] == pb.GEOM_BOX:
                    corners = Rotation.from_quat(state[1]).apply(signs * shape[3]) + state[0]
                    if (is_low := corners[:, 2] < SOLE).sum() == 4:
                        found[index] = corners[is_low, :2]
        return found

    def obstacle_gap(self) -> float:
        near = (pb.getClosestPoints(self.body, box, 0.05, **self.on) for box in self.boxes.values())
        return min((point[8] for points in near for point in points), default=0.05)

    def own_gap(self) -> float:
        near = pb.getClosestPoints(self.body, self.body, 0.01, **self.on)
        return min((point[8] for point in near if point[3:5] in self.pairs), default=0.01)

    def judge(self, path: Any, step: float = 0.02) -> Findings:
        """Look at a path at every `step` of the joint that moves most."""
        rows, planted = [], dict[int, np.ndarray]()
        for conf in between(path, step):
            self.put(conf)
            soles, margin = self.soles(), -1.0
            if soles:
                sides = ConvexHull(np.concatenate(list(soles.values()))).equations
                margin = -(sides @ [*self.center_of_mass()[:2], 1]).max()
            planted = {foot: planted.get(foot, sole) for foot, sole in soles.items()}
            slide = max((np.abs(soles[foot] - planted[foot]).max() for foot in soles), default=0)
            rows.append((self.obstacle_gap(), self.own_gap(), margin, -slide))
        *least, slide = np.min(rows, axis=0).tolist()
        return Findings(*least, -slide)
