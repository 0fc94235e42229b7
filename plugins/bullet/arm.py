"""A serial arm: the joints from the robot's base to its tool. Other joints stay where they are."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .document import nearest
from .physics import pb
from .scene import RobotSpec
from .transforms import Array, from_frame, from_pose, inverse, to_frame

POSITION_TOLERANCE = 1e-4
ROTATION_TOLERANCE = 1e-3
_IK_ROUNDS = 6
_DAMPING = 0.001


@dataclass(frozen=True)
class Link:
    """`stage` is how many of the arm's joints move it. Its sphere is where it is at zero angles."""

    index: int
    name: str
    stage: int
    center: Array
    radius: float


class Arm:
    def __init__(self, spec: RobotSpec, client: int) -> None:
        self._client, self._first_base = client, from_pose(spec.pose)
        self._shift = np.eye(4)
        """From where the base started, which all measures refer to, to where it is."""
        try:
            self.id: int = pb.loadURDF(
                str(spec.urdf), *to_frame(from_pose(spec.pose)), useFixedBase=True,
                flags=pb.URDF_IGNORE_VISUAL_SHAPES, physicsClientId=client,
            )  # fmt: skip
        except pb.error:
            hint = "check that it is a URDF and that its meshes exist"
            raise spec.keys["urdf"].error(f"PyBullet cannot load {spec.urdf}", hint) from None
        infos = [
            pb.getJointInfo(self.id, j, client) for j in range(pb.getNumJoints(self.id, client))
        ]
        names = {info[12].decode(): info[0] for info in infos}
        if (tool := spec.keys["tool"].text()) not in names:
            raise spec.keys["tool"].error(f"the robot has no link '{tool}'", nearest(tool, names))
        self.tool = names[tool]
        chains: dict[int, list[int]] = {-1: []}
        moving = [info[0] for info in infos if info[2] != pb.JOINT_FIXED]
        for info in infos:
            chains[info[0]] = chains[info[16]] + [info[0]] * (info[0] in moving)
        self.joints = chains[self.tool]
        self._in_solution = [moving.index(joint) for joint in self.joints]
        self._damping = [_DAMPING] * len(moving)
        self._hold_other_joints(spec, [infos[j] for j in moving if j not in self.joints])
        self._slides = np.array([infos[j][2] == pb.JOINT_PRISMATIC for j in self.joints])
        limits = [
            infos[j][8:10] if infos[j][8] <= infos[j][9] else (-math.pi, math.pi)
            for j in self.joints
        ]
        self.lower, self.upper = np.array(limits).reshape(-1, 2).T
        self.start = spec.keys["start"].numbers(None)
        if not self.joints or not self.within_limits(self.start):
            listing = ", ".join(f"[{low:.3f}, {high:.3f}]" for low, high in limits) or "none"
            message = f"start must give the arm's {len(limits)} joints values within their limits"
            raise spec.keys["start"].error(message, f"the limits are {listing}")
        self._measure()
        self._beyond = from_pose(
            (0, 0, spec.keys["reach"].number() if "reach" in spec.keys else 0, 0)
        )
        self.tool_at_zero = self.tool_at_zero @ self._beyond
        labels = {-1: pb.getBodyInfo(self.id, client)[0].decode()} | {
            i: n for n, i in names.items()
        }
        self.links = [
            self._link(index, labels[index], len(set(chain) & set(self.joints)))
            for index, chain in chains.items()
            if pb.getCollisionShapeData(self.id, index, client)
        ]
        self._base = from_frame(*pb.getBasePositionAndOrientation(self.id, client))

    def move_base(self, frame: Array) -> None:
        self._shift = frame @ inverse(self._first_base)
        self.carry_tool_to(None)

    def _hold_other_joints(self, spec: RobotSpec, infos: list[tuple]) -> None:
        """They stand at their upper limits, which opens most grippers, unless the scene says."""
        others = {info[1].decode().lower(): info for info in infos}
        given = spec.keys["joints"].mapping(others) if "joints" in spec.keys else {}
        self.held = {
            info[0]: given[name].number() if name in given else info[9] * (info[8] < info[9])
            for name, info in others.items()
        }
        self.has_fingers = [info[2] for info in infos] == [pb.JOINT_PRISMATIC] * 2
        self.spread(math.inf)

    def spread(self, width: float) -> None:
        """Set two sliding fingers so far apart, at most."""
        for joint, value in self.held.items():
            pb.resetJointState(self.id, joint, min(value, width / 2), physicsClientId=self._client)

    def _measure(self) -> None:
        """Read each joint's twist off PyBullet, so that NumPy can do whole paths at once."""
        zero = np.zeros(len(self.joints))

        def tool_at(conf: Array) -> Array:
            self.set(conf)
            state = pb.getLinkState(self.id, self.tool, 0, 1, self._client)
            return from_frame(state[4], state[5])

        undo = inverse(tool_at(zero))
        turns = [(tool_at(q) - tool_at(-q)) @ undo / 2 for q in np.eye(len(zero)) * math.pi / 2]
        self._twists = np.array(turns) / np.where(self._slides, math.pi / 2, 1)[:, None, None]
        self._squares = self._twists @ self._twists
        self.tool_at_zero = tool_at(zero)
        states = [pb.getLinkState(self.id, joint, 0, 1, self._client) for joint in self.joints]
        self._pivots = np.array([state[4] for state in states])

    def _link(self, index: int, name: str, stage: int) -> Link:
        low, high = np.array(pb.getAABB(self.id, index, self._client))
        return Link(index, name, stage, (low + high) / 2, float(np.linalg.norm(high - low)) / 2)

    def leverage(self, stage: int, center: Array, radius: float) -> Array:
        """How far, at most, a point of a sphere moves for one unit of each joint."""
        levers = np.zeros(len(self.joints))
        reach, point = radius, center
        for joint in reversed(range(stage)):
            reach += float(np.linalg.norm(point - self._pivots[joint]))
            point = self._pivots[joint]
            levers[joint] = 1 if self._slides[joint] else reach
            if self._slides[joint]:
                reach += max(abs(self.lower[joint]), abs(self.upper[joint]))
        return levers

    def may_reach(self, target: Array, margin: float = 0) -> bool:
        if self._slides[0]:
            return True
        reach = self.leverage(len(self.joints), self.tool_at_zero[:3, 3], 0)[0]
        shoulder = self._shift[:3] @ (*self._pivots[0], 1)
        return math.dist(target[:3, 3], shoulder) <= reach + margin + POSITION_TOLERANCE

    def set(self, conf: Array) -> None:
        values = conf[:, None].tolist()
        pb.resetJointStatesMultiDof(self.id, self.joints, values, physicsClientId=self._client)

    def carry_tool_to(self, target: Array | None) -> None:
        """Move the whole robot so that its tool is at `target`, or with `None` back to its base."""
        frame = self._shift @ self._base
        if target is not None:
            self.set(np.zeros(len(self.joints)))
            frame = target @ inverse(self.tool_at_zero) @ self._base
        pb.resetBasePositionAndOrientation(self.id, *to_frame(frame), self._client)

    def stages(self, confs: Array) -> Array:
        """For each configuration and stage, how that stage has moved from zero angles."""
        sines = np.where(self._slides, confs, np.sin(confs))[..., None, None]
        moves = (
            np.eye(4) + sines * self._twists + (1 - np.cos(confs))[..., None, None] * self._squares
        )
        stages = np.empty((len(confs), len(self.joints) + 1, 4, 4))
        stages[:, 0] = self._shift
        for joint in range(len(self.joints)):
            np.matmul(stages[:, joint], moves[:, joint], out=stages[:, joint + 1])
        return stages

    def tool_frame(self, conf: Sequence[float] | Array) -> Array:
        return self.stages(np.array([conf], dtype=float))[0, -1] @ self.tool_at_zero

    def within_limits(self, confs: Sequence[float] | Sequence[Sequence[float]] | Array) -> bool:
        array = np.asarray(confs, dtype=float)
        return array.shape[-1] == len(self.lower) and bool(
            ((self.lower <= array) & (array <= self.upper)).all()
        )

    def reaches(self, conf: Sequence[float] | Array, target: Array) -> bool:
        error = np.abs(self.tool_frame(conf) - target)
        return (
            error[:3, 3].max() <= POSITION_TOLERANCE and error[:3, :3].max() <= ROTATION_TOLERANCE
        )

    def solve(self, target: Array, guess: Array) -> Array | None:
        """PyBullet's solver ignores the limits and may stop far away, so answers are checked."""
        position, orientation = to_frame(target @ inverse(self._beyond))
        for _ in range(_IK_ROUNDS):
            self.set(guess)
            solution = pb.calculateInverseKinematics(
                self.id, self.tool, position, orientation,
                jointDamping=self._damping,
                maxNumIterations=25, residualThreshold=1e-6, physicsClientId=self._client,
            )  # fmt: skip
            conf = np.array(solution)[self._in_solution]
            middle = (self.lower + self.upper) / 2
            conf = np.where(
                self._slides, conf, (conf - middle + math.pi) % math.tau - math.pi + middle
            )
            guess = np.clip(conf, self.lower + 1e-5, self.upper - 1e-5).round(6)
            if self.reaches(guess, target):
                return guess
        return None
