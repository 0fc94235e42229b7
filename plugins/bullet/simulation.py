"""The public simulation of a scene, for an environment that moves the tool along its own paths."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import BadInput, Context, nearest
from .bodies import Body
from .physics_world import PhysicsWorld
from .pybullet_import import pb
from .transforms import Array, inverse, to_frame
from .world import World

_INTERVAL = 1 / 240
_NUDGE, _DAMPING, _HOMING = 1e-5, 1e-4, 0.05
_MOST_CHANGE = 0.2
"""The radians or metres by which one round of inverse kinematics may move a joint."""
_ROUNDS = 3


class Simulation:
    """The bullet plugin's scene under gravity, with motors, as `--environment bullet` has it.

    A pose is a 4-by-4 matrix in the world. `robot` may be left out if the scene has one. An
    unknown name raises `BadInput`.
    """

    def __init__(self, context: Context, robot: str | None = None) -> None:
        world: World = context.of_plugin("bullet").resource
        name = robot or next(iter(world.robots))
        if name not in world.robots or (robot is None and len(world.robots) > 1):
            raise BadInput("name one robot of the scene", hint=nearest(name, world.robots))
        self._physics, self._model = PhysicsWorld(world), world.robots[name]
        self._robot, self._base = self._physics.robots[name], self._model.frame.copy()
        self._aimed = np.array(self._robot.start, float)
        self.bodies = tuple(self._physics.bodies)
        """The names of the movable bodies."""

    @property
    def time(self) -> float:
        """The simulated seconds so far."""
        return self._physics.time

    def close(self) -> None:
        """Free the simulation."""
        self._physics.close()

    def wait(self, seconds: float) -> None:
        """Let time pass, with the arm where it is."""
        self._physics.wait(seconds)

    def is_still(self) -> bool:
        """Return whether every body has come to rest."""
        return not any(body.is_moving() for body in self._physics.bodies.values())

    def pose(self, body: str) -> Array:
        """Return where a movable body now is."""
        return self._body(body).locate()

    def tool_pose(self) -> Array:
        """Return where the tool now is."""
        return self._robot.tool()

    def opening(self) -> float:
        """Return how far the sliding fingers are from closed, in all."""
        robot, fingers = self._robot.body, self._model.hand.fingers
        joints = (robot.index[finger.joint.child] for finger in fingers)
        values = (pb.getJointState(robot.id, joint, self._physics.client)[0] for joint in joints)
        return sum(abs(value - f.closed) for value, f in zip(values, fingers, strict=True))

    def load_force(self) -> float:
        """Return the newtons with which a body in the hand presses on others."""
        if self._robot.load is None:
            return 0
        contacts = pb.getContactPoints(self._robot.load[0].id, physicsClientId=self._physics.client)
        return sum(each[9] for each in contacts if each[2] != self._robot.body.id)

    def push(self, body: str, velocity: Sequence[float]) -> None:
        """Give a body a velocity, as a blow would."""
        pb.resetBaseVelocity(self._body(body).id, velocity, physicsClientId=self._physics.client)

    def grip(self, closed: bool) -> None:
        """Begin to open the hand, or to close it with the force that the nearest body needs."""
        tool, bodies = self.tool_pose(), self._physics.bodies.values()
        if closed and bodies:
            body = min(bodies, key=lambda b: float(np.linalg.norm((b.locate() - tool)[:3, 3])))
            self._robot.close_on(body, inverse(body.locate()) @ tool)
        else:
            self._robot.release()

    def move_tool(self, pose: Array, seconds: float) -> None:
        """Drive the tool to a nearby pose in so many seconds, whatever is in its way.

        A pose that is out of reach is approached as far as the joints allow.
        """
        start, end = self._aimed, self._joints_for(pose)
        ticks = max(round(seconds / _INTERVAL), 1)
        for conf in np.linspace(start, end, ticks + 1)[1:]:
            self._robot.aim(conf, (end - start) / (ticks * _INTERVAL))
            self._physics.wait(_INTERVAL)
        self._robot.aim(end)
        self._aimed = end

    def _joints_for(self, pose: Array) -> Array:
        """Damped least squares from the last target, with spare joints drawn to their start."""
        arm, conf = self._robot.arm, self._aimed
        low, high = np.transpose([(joint.lower, joint.upper) for joint in arm.joints])
        for _ in range(_ROUNDS):
            nudged = conf + np.vstack([0 * conf, _NUDGE * np.eye(len(conf))])
            here, *near = arm.frames(self._base, nudged)[:, arm.last] @ arm.tool_offset
            jacobian = np.transpose([_difference(each, here) for each in near]) / _NUDGE
            solver = jacobian.T @ np.linalg.inv(jacobian @ jacobian.T + _DAMPING * np.eye(6))
            homing = _HOMING / _ROUNDS * (self._robot.start - conf)
            change = homing + solver @ (_difference(pose, here) - jacobian @ homing)
            conf = (conf + change / max(1, np.abs(change).max() / _MOST_CHANGE)).clip(low, high)
        return conf

    def _body(self, name: str) -> Body:
        if name not in self._physics.bodies:
            raise BadInput(f"there is no movable body '{name}'", hint=nearest(name, self.bodies))
        return self._physics.bodies[name]


def _difference(pose: Array, other: Array) -> Array:
    """The shift and the small rotation, in the world's axes, that lead from `other` to `pose`."""
    *axis, w = to_frame(pose @ inverse(other))[1]
    return np.append(pose[:3, 3] - other[:3, 3], np.multiply(axis, 2 if w > 0 else -2))
