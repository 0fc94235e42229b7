"""The Panda and its cubes in PyBullet, as a world for the actions that it was taught.

It reports what the demonstrations recorded, and follows the learned motions. An environment for a
real robot has the same two jobs.
"""

from __future__ import annotations

from itertools import permutations, product
from random import Random
from typing import TYPE_CHECKING

import numpy as np

from pddlx.methods.demonstrations.plugin import trajectory
from pddlx.plugins import BadInput, Command, Context, Observation, environment

if TYPE_CHECKING:
    from pddlx.plugins.bullet import Simulation

SIDE = 0.045
_STRIDE, _TOUCH = 2, 2.0
_FLIPS = (
    np.eye(4)[:, [*order, 3]] * [*signs, 1]
    for order in permutations(range(3))
    for signs in product((1, -1), repeat=3)
)
_SYMMETRIES = [each for each in _FLIPS if np.linalg.det(each) > 0]


@environment
class Table:
    """`:knock ((SECONDS BODY (VX VY VZ)) ...)` strikes bodies once the robot is idle by then."""

    def __init__(self, context: Context) -> None:
        self.context, self.simulation = context, None
        match knocks := context.options.get("knock", ()):
            case tuple() if all(map(_is_knock, knocks)):
                self.script = sorted(knocks)
            case _:
                raise BadInput(':knock must be a list such as ((30 "red" (0.5 0 0)))')

    def close(self) -> None:
        if self.simulation:
            self.simulation.close()

    def reset(self, rng: Random) -> Observation:
        from pddlx.plugins.bullet import Simulation

        self.close()
        self.simulation = simulation = Simulation(self.context)
        self.knocks, self.faces = list(self.script), dict.fromkeys(simulation.bodies, np.eye(4))
        return self.observe(simulation, 0)

    def execute(self, command: Command) -> Observation:
        simulation, motion = self.simulation, trajectory(self.context, command)
        assert simulation and motion
        began, opening = simulation.time, motion.settings.get("opening")
        if opening is not None:  # This hand is only open or closed, and was taught to act first.
            simulation.grip(closed=opening[-1] < 1.25 * SIDE)
            simulation.wait(0.3)
        for index in range(_STRIDE, len(motion.times), _STRIDE):
            simulation.move_tool(motion.poses[index], motion.times[_STRIDE])
            # A learned goal is a few millimetres off, so a load is lowered only until it touches.
            if index > len(motion.times) / 2 and simulation.load_force() > _TOUCH:
                simulation.move_tool(motion.poses[index - 2 * _STRIDE], 0.05)
                break
        return self.observe(simulation, began)

    def wait(self, seconds: float) -> Observation:
        simulation = self.simulation
        assert simulation
        if not self.knocks:
            return Observation(ended="no more blows are to come", duration=0)
        began, (time, body, velocity) = simulation.time, self.knocks[0]
        simulation.wait(min(seconds, max(time - began, 0)))
        if time > began + seconds:
            return Observation(duration=seconds)
        simulation.push(body, velocity)
        del self.knocks[0]
        return self.observe(simulation, began)

    def observe(self, simulation: Simulation, began: float) -> Observation:
        for _ in range(30):
            simulation.wait(0.1)
            if simulation.is_still():
                break
        poses = {name: self.upright(name, simulation.pose(name)) for name in simulation.bodies}
        covered = {
            name
            for (name, below), above in product(poses.items(), poses.values())
            if np.linalg.norm((above - below)[:3, 3] - (0, 0, SIDE)) < 0.75 * SIDE
        }
        poses["gripper"] = simulation.tool_pose()
        values = {("pose", name): _numbers(pose) for name, pose in poses.items()}
        return Observation(
            true=[("clear", name) for name in simulation.bodies if name not in covered],
            false=[("clear", name) for name in covered],
            values=values | {("opening", "gripper"): round(simulation.opening(), 4)},
            duration=round(simulation.time - began, 3),
        )

    def upright(self, name: str, pose: np.ndarray) -> np.ndarray:
        """A cube looks the same on every face, so a camera sees one that has rolled as upright."""
        if np.trace((pose @ self.faces[name])[:3, :3]) < 2.2:
            self.faces[name] = max(_SYMMETRIES, key=lambda each: np.trace((pose @ each)[:3, :3]))
        return pose @ self.faces[name]


def _numbers(pose: np.ndarray) -> list[float]:
    from scipy.spatial.transform import Rotation

    return np.append(pose[:3, 3], Rotation.from_matrix(pose[:3, :3]).as_quat()).round(4).tolist()


def _is_knock(knock: object) -> bool:
    match knock:
        case (int() | float(), str(), (int() | float(), int() | float(), int() | float())):
            return True
        case _:
            return False
