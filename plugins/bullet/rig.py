"""The scene under gravity, with a motor in each joint.

Two sliding fingers hold a body by friction. Any other tool, and any tool on a moving base, holds
it by a joint, as suction would. A mobile base follows its path exactly.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from .arm import Arm
from .bodies import Body
from .paths import Path, corners_of
from .physics import pb
from .scene import RobotSpec
from .transforms import Array, from_frame, from_pose, inverse, to_frame
from .world import World

_HERTZ = 240
_SPEED = 1.0
"""Of the fastest joint, on average over a leg, in radians or metres a second."""
_SHORTEST_LEG = 0.15
_TORQUE = 300.0
_GRIP = 10.0
"""The force of each finger, in newtons, or in times the weight of a body of over 100 g."""
_FRICTION = 2.0
_PADS = {"contactStiffness": 3e5, "contactDamping": 1e3}
"""Firm rubber. With softer pads, or a harder grip, a body creeps in the hand."""
_FINGER_SPEED = 0.15
_SUCTION_RANGE = 0.02


class Machine:
    def __init__(self, spec: RobotSpec, client: int) -> None:
        self.spec, self._client, self.arm = spec, client, Arm(spec, client)
        self.base: Sequence[float] = (*spec.pose[:2], spec.pose[3])
        self.platform = Body(spec.platform, client) if spec.platform else None
        if self.platform:
            self.platform.put(self.platform.frame)
        self.load: tuple[Body, Array] | None = None
        """What it has closed on, with the tool's frame in the body's."""
        arm, self._joint = self.arm, None
        arm.set(np.array(arm.start))
        self.aim(arm.start)
        self._has_fingers = arm.has_fingers and not self.platform
        if self._has_fingers:
            # PyBullet ignores a URDF's mimic joints, so a gear makes the fingers move as one.
            left, right = arm.held
            gear = pb.createConstraint(
                arm.id, left, arm.id, right, pb.JOINT_GEAR, (1, 0, 0), (0, 0, 0), (0, 0, 0),
                physicsClientId=client,
            )  # fmt: skip
            pb.changeConstraint(gear, gearRatio=-1, erp=0.5, maxForce=200, physicsClientId=client)
        self.release()

    def aim(self, conf: Sequence[float] | Array, speeds: Array | None = None) -> None:
        size = len(conf)
        pb.setJointMotorControlArray(
            self.arm.id, self.arm.joints, pb.POSITION_CONTROL, targetPositions=list(conf),
            targetVelocities=[0.0] * size if speeds is None else speeds.tolist(),
            forces=[_TORQUE] * size, positionGains=[0.3] * size, physicsClientId=self._client,
        )  # fmt: skip

    def conf(self) -> Array:
        states = pb.getJointStates(self.arm.id, self.arm.joints, self._client)
        return np.array([state[0] for state in states])

    def tool(self) -> Array:
        return self.arm.tool_frame(self.conf())

    def _fingers(self, targets: dict[int, float], force: float) -> None:
        for joint, target in targets.items():
            pb.setJointMotorControl2(
                self.arm.id, joint, pb.POSITION_CONTROL, target, force=force,
                maxVelocity=_FINGER_SPEED, physicsClientId=self._client,
            )  # fmt: skip

    def _pads(self, friction: float) -> None:
        for finger in self.arm.held if self._has_fingers else ():
            pb.changeDynamics(
                self.arm.id, finger, lateralFriction=friction, frictionAnchor=int(friction > 0),
                physicsClientId=self._client, **_PADS,
            )  # fmt: skip

    def close_on(self, body: Body, grasp: Array) -> None:
        self.load = body, grasp
        if self._has_fingers:
            self._pads(_FRICTION)
            self._fingers(dict.fromkeys(self.arm.held, 0), _GRIP * max(1, 10 * body.spec.mass))
        elif self.strays() < _SUCTION_RANGE:
            link = pb.getLinkState(self.arm.id, self.arm.tool, physicsClientId=self._client)
            middle = from_frame(*pb.getBasePositionAndOrientation(body.id, self._client))
            position, rotation = to_frame(inverse(from_frame(*link[:2])) @ middle)
            self._joint = pb.createConstraint(
                self.arm.id, self.arm.tool, body.id, -1, pb.JOINT_FIXED, (0, 0, 0), position,
                (0, 0, 0), rotation, physicsClientId=self._client,
            )  # fmt: skip

    def release(self) -> None:
        self._pads(0)
        self._fingers(self.arm.held, _TORQUE)
        for finger in self.arm.held if self.load else ():
            # PyBullet's anchored contacts would cling to an opening finger. This forgets them.
            assert self.load
            pb.setCollisionFilterPair(self.arm.id, self.load[0].id, finger, -1, 1, self._client)
        if self._joint is not None:
            pb.removeConstraint(self._joint, self._client)
        self.load = self._joint = None

    def strays(self) -> float:
        """How far the load is from where the grasp has it."""
        if self.load is None:
            return math.inf
        body, grasp = self.load
        return math.dist((body.locate() @ grasp)[:3, 3], self.tool()[:3, 3])

    def stand(self, base: Sequence[float]) -> None:
        assert self.platform
        (x, y, yaw), conf, before = base, self.conf(), self.tool()
        self.base = tuple(base)
        self.arm.move_base(from_pose((x, y, self.spec.pose[2], yaw)))
        self.platform.put(from_pose((x, y, self.platform.spec.pose[2], yaw)))
        if self.load:
            self.load[0].put(self.arm.tool_frame(conf) @ inverse(before) @ self.load[0].locate())


class Rig:
    def __init__(self, world: World) -> None:
        self.client = client = pb.connect(pb.DIRECT)
        pb.setGravity(0, 0, -9.81, physicsClientId=client)
        pb.setPhysicsEngineParameter(
            numSolverIterations=100,
            solverResidualThreshold=0,
            deterministicOverlappingPairs=1,
            physicsClientId=client,
        )
        self.machines = {name: Machine(spec, client) for name, spec in world.scene.robots.items()}
        self.bodies: dict[str, Body] = {}
        for name, spec in world.scene.bodies.items():
            body = Body(spec, client, falls=name in world.movable)
            body.put(body.frame)
            pb.changeDynamics(body.id, -1, lateralFriction=1, physicsClientId=client)
            if name in world.movable:
                self.bodies[name] = body
        self.ticks = 0

    @property
    def time(self) -> float:
        return self.ticks / _HERTZ

    def close(self) -> None:
        pb.disconnect(self.client)

    def wait(self, seconds: float) -> None:
        for _ in range(round(seconds * _HERTZ)):
            pb.stepSimulation(self.client)
            self.ticks += 1

    def follow(
        self, machine: Machine, path: Path, halfway: Callable[[], None] | None = None
    ) -> None:
        """Each leg starts and ends at rest, so that the arm cuts no corner."""
        corners = corners_of(path)
        legs = list(pairwise(np.array(path) if corners is None else corners))
        for index, (start, end) in enumerate(legs):
            seconds = max(float(np.abs(end - start).max()) / _SPEED, _SHORTEST_LEG)
            ticks = round(seconds * _HERTZ)
            for tick in range(ticks):
                angle = math.pi * tick / ticks
                speeds = (end - start) * math.sin(angle) * math.pi / 2 / seconds
                machine.aim(start + (end - start) * (1 - math.cos(angle)) / 2, speeds)
                self.wait(1 / _HERTZ)
                if halfway and (index, tick) == (len(legs) // 2, ticks // 2):
                    halfway()
        machine.aim(path[-1])
        self.wait(0.1)

    def drive(self, machine: Machine, path: Path) -> None:
        for start, end in pairwise(np.array(path)):
            ticks = math.ceil(float(np.abs(end - start).max()) / _SPEED * _HERTZ)
            for base in np.linspace(start, end, ticks + 1)[1:]:
                machine.stand(base.tolist())
                self.wait(1 / _HERTZ)
        machine.stand(path[-1])
