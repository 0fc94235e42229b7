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
from .hand import Finger
from .models.solids import Geometry
from .models.urdf import Joint
from .multibodies import RobotBody, load_jointed
from .paths import Path, legs_of
from .pybullet_import import pb
from .robots import Robot
from .transforms import Array, from_frame, from_pose, inverse, moved, to_frame
from .world import World

_HERTZ = 240
_SPEED = 1.0
"""Of the fastest joint, on average over a leg, in radians or metres a second."""
_SHORTEST_LEG, _SHORTEST_PULL = 0.15, 2.0
_GRAVITY = 9.81
_TORQUE = 300.0
_GRIP = 10.0
"""The force of each finger, in newtons, or in times the weight of a body of over 100 g."""
_FRICTION = 2.0
_PADS = {"contactStiffness": 3e5, "contactDamping": 1e3}
"""Firm rubber. With softer pads, or a harder grip, a body creeps in the hand."""
_FINGER_SPEED = 0.15
_SUCTION_RANGE = 0.02
_PART_MASS, _PART_FRICTION, _HANDLE_GRIP = 1.0, 2.0, 4
"""A drawer's or a door's kilograms, the newtons that move it, and how much harder it is gripped."""


def _force(arm: Arm, joint: Joint) -> float:
    """A joint's motor can hold several times the weight of the links beyond it, at full reach."""
    model = arm.model
    mass = sum(k.mass or 0 for name, k in model.links.items() if joint in model.joints_to(name))
    return max(_TORQUE, _GRAVITY * mass * (5 if joint.slides else 2 * arm.reach[1]))


class SimulatedPart(Body):
    """A drawer or a door on a joint with a little friction, so that it stays where it is left."""

    def __init__(self, original: Body, client: int) -> None:
        super().__init__(original.spec, client, model=original.model)
        assert original.joint
        self.joint = self._joint = joint = original.joint
        self._in_link = inverse(joint.axis) @ from_pose(joint.pose)
        self._made = load_jointed(
            Geometry([solid.placed(self._in_link) for solid in self.geometry.solids]),
            _PART_MASS,
            moved(self._in_link, self.center),
            "prismatic" if joint.slides else "revolute",
            [limit - joint.start for limit in joint.limits],
            client,
        )
        pb.resetBasePositionAndOrientation(self._made, *to_frame(joint.axis), client)
        # A flap must stay up against its own weight.
        weight = 0 if joint.stays_level else _GRAVITY * _PART_MASS * self.radius
        friction = weight + _PART_FRICTION * (1 if joint.slides else self.radius)
        pb.setJointMotorControl2(
            self._made, 0, pb.VELOCITY_CONTROL, force=friction, physicsClientId=client
        )

    @property
    def id(self) -> int:
        """Its number in PyBullet."""
        return self._made

    def in_bullet(self) -> tuple[int, int]:
        """Return its body and link in PyBullet."""
        return self._made, 0

    def value(self) -> float:
        """Return the value that its joint now has."""
        return self._joint.start + pb.getJointState(self._made, 0, self.client)[0]

    def put(self, frame: Array) -> None:
        """Move its joint at once, to bring it nearest to a frame."""
        value = self._joint.value_at(frame) - self._joint.start
        pb.resetJointState(self._made, 0, value, 0, self.client)

    def locate(self) -> Array:
        """Its frame, where the simulation has taken it."""
        return self._joint.frame_at(self.value())

    def is_moving(self) -> bool:
        """Return whether its joint still moves noticeably."""
        return abs(pb.getJointState(self._made, 0, self.client)[1]) > 0.002


def _center_of(body: int, link: int, client: int) -> Array:
    """The frame of a link's centre of mass, to which PyBullet attaches constraints."""
    if link < 0:
        return from_frame(*pb.getBasePositionAndOrientation(body, client))
    return from_frame(*pb.getLinkState(body, link, physicsClientId=client)[:2])


class SimulatedRobot:
    """A robot with motors, in a simulated world of its own."""

    def __init__(self, robot: Robot, client: int) -> None:
        self._robot, self._client, self.arm, self.start = robot, client, robot.arm, robot.start
        fingers = robot.hand.fingers
        body = self.body = RobotBody(robot.arm, [finger.joint for finger in fingers], client)
        self._opened = {body.index[finger.joint.child]: finger.opened for finger in fingers}
        self._closed = {body.index[finger.joint.child]: finger.closed for finger in fingers}
        self._pad_links = [body.index[name] for finger in fingers for name in finger.links]
        self._forces = [_force(robot.arm, joint) for joint in robot.arm.moving]
        self._variables = [body.index[joint.child] for joint in robot.arm.joints]
        self.platform = robot.platform and Body(robot.platform.spec, client)
        self.load: tuple[Body, Array] | None = None
        """What it has closed on, with the tool's frame in the body's."""
        self._joint, self._frame = None, from_pose(robot.pose)
        body.set_base(self._frame)
        if self.platform:
            self.platform.put(self.platform.frame)
        body.set_joints(self.start)
        self.aim(self.start)
        self._has_fingers = bool(fingers) and not (self.platform or robot.gripper.suction)
        if self._has_fingers:
            self._gear(*fingers)
        self.release()

    def _gear(self, left: Finger, right: Finger) -> None:
        """PyBullet ignores a URDF's mimic joints, so a gear makes the fingers move as one."""
        body, client = self.body, self._client
        ratio = -math.copysign(1, (left.closed - left.opened) * (right.closed - right.opened))
        gear = pb.createConstraint(
            body.id, body.index[left.joint.child], body.id, body.index[right.joint.child],
            pb.JOINT_GEAR, (1, 0, 0), (0, 0, 0), (0, 0, 0), physicsClientId=client,
        )  # fmt: skip
        is_centred = abs(left.opened + ratio * right.opened) < 1e-6
        erp = 0.5 if is_centred else 0
        pb.changeConstraint(gear, gearRatio=ratio, erp=erp, maxForce=200, physicsClientId=client)

    def aim(self, conf: Sequence[float] | Array, speeds: Array | None = None) -> None:
        """Set the motors' targets: a configuration, and the joints' speeds there."""
        values, size = self.arm.values(conf), len(self.body.joints)
        rates = 0 * values if speeds is None else self.arm.values(conf + speeds) - values
        pb.setJointMotorControlArray(
            self.body.id, self.body.joints, pb.POSITION_CONTROL, targetPositions=values.tolist(),
            targetVelocities=rates.tolist(), forces=self._forces, positionGains=[0.3] * size,
            physicsClientId=self._client,
        )  # fmt: skip

    def conf(self) -> Array:
        """Return the joint values that the arm now has."""
        states = pb.getJointStates(self.body.id, self._variables, self._client)
        return np.array([state[0] for state in states])

    def tool(self) -> Array:
        """Return the pose that the tool now has."""
        return self.arm.tool_pose(self._frame, self.conf())

    def _fingers(self, targets: dict[int, float], force: float) -> None:
        for joint, target in targets.items():
            pb.setJointMotorControl2(
                self.body.id, joint, pb.POSITION_CONTROL, target, force=force,
                maxVelocity=_FINGER_SPEED, physicsClientId=self._client,
            )  # fmt: skip

    def _pads(self, friction: float) -> None:
        for link in self._pad_links if self._has_fingers else ():
            pb.changeDynamics(
                self.body.id, link, lateralFriction=friction, frictionAnchor=int(friction > 0),
                physicsClientId=self._client, **_PADS,
            )  # fmt: skip

    def close_on(self, body: Body, grasp: Array) -> None:
        """Close the fingers on a body, or hold it by suction. `grasp` is where it should be."""
        self.load = body, grasp
        if self._has_fingers:
            self._pads(_FRICTION)
            self._fingers(
                self._closed, _GRIP * (_HANDLE_GRIP if body.joint else max(1, 10 * body.model.mass))
            )
        elif self.strays() < _SUCTION_RANGE:
            tool = self.body.index[self.arm.tool]
            own, held = _center_of(self.body.id, tool, self._client), body.in_bullet()
            position, rotation = to_frame(inverse(own) @ _center_of(*held, self._client))
            self._joint = pb.createConstraint(
                self.body.id, tool, *held, pb.JOINT_FIXED, (0, 0, 0), position,
                (0, 0, 0), rotation, physicsClientId=self._client,
            )  # fmt: skip

    def release(self) -> None:
        """Open the hand."""
        self._pads(0)
        self._fingers(self._opened, _TORQUE)
        for finger in self._pad_links if self.load else ():
            # PyBullet's anchored contacts would cling to an opening finger. This forgets them.
            assert self.load
            body, link = self.load[0].in_bullet()
            pb.setCollisionFilterPair(self.body.id, body, finger, link, 1, self._client)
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
        """Put a mobile base at an x, y and yaw, with what it carries."""
        assert self.platform
        (x, y, yaw), before = base, self.tool()
        self._frame = from_pose((x, y, self._robot.pose[2], yaw))
        self.body.set_base(self._frame)
        self.platform.put(from_pose((x, y, self.platform.spec.pose[2], yaw)))
        if self.load:
            self.load[0].put(self.tool() @ inverse(before) @ self.load[0].locate())


class PhysicsWorld:
    """A PyBullet world of its own, with the scene's bodies and robots under gravity."""

    def __init__(self, world: World) -> None:
        self.client = client = pb.connect(pb.DIRECT)
        pb.setGravity(0, 0, -_GRAVITY, physicsClientId=client)
        pb.setPhysicsEngineParameter(
            numSolverIterations=100,
            solverResidualThreshold=0,
            deterministicOverlappingPairs=1,
            physicsClientId=client,
        )
        self.robots = {name: SimulatedRobot(robot, client) for name, robot in world.robots.items()}
        everything: dict[str, Body] = {}
        for name, original in world.bodies.items():
            moves = name in world.movable
            if moves and original.joint:
                body = SimulatedPart(original, client)
            else:
                body = Body(original.spec, client, falls=moves, model=original.model)
            body.put(body.frame)
            pb.changeDynamics(*body.in_bullet(), lateralFriction=1, physicsClientId=client)
            everything[name] = body
        self.bodies = {name: everything[name] for name in world.movable}
        for name, part in world.movable.items():
            for other in sorted(part.fitted.intersection(everything)):
                (a, link_a), (b, link_b) = (
                    everything[name].in_bullet(),
                    everything[other].in_bullet(),
                )
                pb.setCollisionFilterPair(a, b, link_a, link_b, 0, client)
        self.ticks = 0

    @property
    def time(self) -> float:
        """The simulated seconds so far."""
        return self.ticks / _HERTZ

    def close(self) -> None:
        """Free the PyBullet world."""
        pb.disconnect(self.client)

    def wait(self, seconds: float) -> None:
        """Simulate for so many seconds."""
        for _ in range(round(seconds * _HERTZ)):
            pb.stepSimulation(self.client)
            self.ticks += 1

    def follow(
        self, robot: SimulatedRobot, path: Path, halfway: Callable[[], None] | None = None
    ) -> None:
        """Each leg starts and ends at rest, so that the arm cuts no corner."""
        legs = list(pairwise(legs_of(path)))
        for index, (start, end) in enumerate(legs):
            seconds = max(float(np.abs(end - start).max()) / _SPEED, _SHORTEST_LEG)
            ticks = round(seconds * _HERTZ)
            for tick in range(ticks):
                angle = math.pi * tick / ticks
                speeds = (end - start) * math.sin(angle) * math.pi / 2 / seconds
                robot.aim(start + (end - start) * (1 - math.cos(angle)) / 2, speeds)
                self.wait(1 / _HERTZ)
                if halfway and (index, tick) == (len(legs) // 2, ticks // 2):
                    halfway()
        robot.aim(path[-1])
        self.wait(0.1)

    def pull(self, robot: SimulatedRobot, path: Path) -> None:
        """Follow a path of many short legs in one smooth motion, as a drawer or a door needs."""
        points = np.array(path)
        lengths = np.append(0, np.abs(np.diff(points, axis=0)).max(1).cumsum())
        ticks = round(max(lengths[-1] / _SPEED, _SHORTEST_PULL) * _HERTZ)
        reached = lengths[-1] * (1 - np.cos(np.linspace(0, math.pi, ticks + 1))) / 2
        confs = np.transpose([np.interp(reached, lengths, column) for column in points.T])
        for conf, following in pairwise(confs):
            robot.aim(conf, (following - conf) * _HERTZ)
            self.wait(1 / _HERTZ)
        robot.aim(path[-1])
        self.wait(0.1)

    def drive(self, robot: SimulatedRobot, path: Path) -> None:
        """Move a mobile base along a path of x, y and yaw."""
        for start, end in pairwise(np.array(path)):
            ticks = math.ceil(float(np.abs(end - start).max()) / _SPEED * _HERTZ)
            for base in np.linspace(start, end, ticks + 1)[1:]:
                robot.stand(base.tolist())
                self.wait(1 / _HERTZ)
        robot.stand(path[-1])
