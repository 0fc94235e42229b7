"""The environment in which `plan run` executes a plan with motors and physics."""

from __future__ import annotations

from collections.abc import Mapping
from random import Random
from typing import Any

import numpy as np

from .. import BadInput, Command, Context, Observation, environment, nearest
from .arguments import is_grasp
from .bodies import Body
from .layout import GivenLayout
from .paths import Path, are_numbers, waypoints
from .physics_world import PhysicsWorld, SimulatedRobot
from .state_reading import WORDS, StateReading
from .steps import paths_of, pulled_part
from .transforms import Grasp, from_grasp, from_pose, inverse
from .world import World

_LOST = 0.015
"""A body that is this far from its grasp is not held."""
_BLOCKED = 0.01
_GRIPPING = 0.35
_SETTLING = 0.5


@environment
class physics:
    """Run each step with motors under gravity.

    The paths and the grasps of a step are found among its arguments, or in what it writes.
    """

    def __init__(self, context: Context) -> None:
        self._world: World = context.resource
        self._start, options = context.state, context.options
        self._slip, self._drops = options.get("slip", 0), options.get("drop", ())
        if not (isinstance(self._slip, int | float) and 0 <= self._slip <= 1):
            raise BadInput(":slip must be a probability, from 0 to 1")
        if not (isinstance(self._drops, tuple) and all(isinstance(n, int) for n in self._drops)):
            raise BadInput(":drop must be a list of step numbers", hint="write :drop (3)")
        self._moves = _moves(options, self._world)
        self._words = _words(options)
        if "pose" not in self._start.functions and self._words["at-pose"] not in self._start.stored:
            hint = 'name its predicates, as in :words (("at-pose" "stands"))'
            raise BadInput("the domain has neither a 'pose' function nor 'at-pose'", hint=hint)
        self.simulation: PhysicsWorld | None = None

    def close(self) -> None:
        """End the simulation."""
        if self.simulation:
            self.simulation.close()

    def reset(self, rng: Random) -> Observation:
        """Start an episode in a new simulation, and return what is seen there."""
        self.close()
        self.simulation = simulation = PhysicsWorld(self._world)
        self._rng, self._steps = rng, 0
        self._arrange(simulation)
        return self._observe(simulation, None, None)

    def _arrange(self, simulation: PhysicsWorld) -> None:
        """What the problem gives a value starts there, and all else as the scene has it."""
        state, (first, *_) = self._start, simulation.robots
        if "pose" in state.functions:
            poses = {name: state.value("pose", name) for name in simulation.bodies}
            has_confs = "conf" in state.functions
            confs = {name: state.value("conf", name) for name in simulation.robots if has_confs}
        else:
            poses = {body.name: pose.value for body, pose in state.facts(self._words["at-pose"])}
            rows = (
                state.facts(self._words["at-conf"])
                if self._words["at-conf"] in state.stored
                else []
            )
            confs = {first: rows[0][0].value} if rows else {}
        layout = GivenLayout(self._world, poses)
        for name, body in self._world.movable.items():
            if pose := layout.pose(body):
                simulation.bodies[name].put(from_pose(pose))
        for name, conf in confs.items():
            if are_numbers(conf, len((robot := simulation.robots[name]).start)):
                robot.body.set_joints(conf)
                robot.aim(conf)

    def execute(self, command: Command) -> Observation:
        """Run one step, and return how the scene then differs from what was expected."""
        simulation = self.simulation
        assert simulation
        began, failed = simulation.time, None
        self._steps += 1
        for name, robot in simulation.robots.items():
            failed = self._perform(simulation, name, robot, command) or failed
        return self._observe(simulation, command, failed, began)

    def wait(self, seconds: float) -> Observation:
        """End the episode. Every body has settled, and only steps set off a disturbance."""
        return Observation(ended="nothing moves by itself in this scene", duration=0)

    def _perform(
        self, simulation: PhysicsWorld, name: str, robot: SimulatedRobot, command: Command
    ) -> str | None:
        """Returns why the step failed."""
        written = command.writes.get(("path", name))
        if ("base", name) in command.writes and written:
            simulation.drive(robot, written)
            return None
        paths = paths_of(self._world.robots[name], command.args, written)
        part = pulled_part(self._world, command.args, paths)
        paths, pulling = (paths[:-2], paths[-2:]) if part else (paths, [])
        takes, leaves = self._handling(name, command)
        gives_way = robot.release if self._steps in self._drops else None
        for path in paths:
            if np.abs(robot.conf() - path[0]).max() > _BLOCKED:
                simulation.follow(robot, waypoints([robot.conf(), path[0]]))
            simulation.follow(robot, path, gives_way)
            if np.abs(robot.conf() - path[-1]).max() > _BLOCKED:
                simulation.follow(robot, waypoints([robot.conf(), path[0]]))
                return "something is in the arm's way"
        if part:
            return self._pull(simulation, name, simulation.bodies[part.name], *pulling)
        if paths and takes:
            robot.close_on(simulation.bodies[takes[0]], from_grasp(takes[1]))
            simulation.wait(_GRIPPING)
            if gives_way or self._rng.random() < self._slip:
                # The grip gives way as the body leaves its support.
                simulation.follow(
                    robot, waypoints([paths[-1][-1], np.average(paths[-1][-2:], 0, (1, 9))])
                )
                robot.release()
                simulation.wait(_GRIPPING)
        elif paths and leaves:
            robot.release()
            simulation.wait(_GRIPPING)
        if paths and (takes or leaves):
            simulation.follow(robot, paths[-1][::-1])
        if robot.load and robot.strays() > _LOST:
            robot.release()
        return f"{takes[0]} slipped" if takes and not robot.load else None

    def _pull(
        self, simulation: PhysicsWorld, name: str, part: Body, pull: Path, retreat: Path
    ) -> str | None:
        """Take hold of a drawer or a door, move it, and draw back. Returns why that failed."""
        robot = simulation.robots[name]
        robot.close_on(part, inverse(part.locate()) @ robot.tool())
        simulation.wait(_GRIPPING)
        if self._steps in self._drops or self._rng.random() < self._slip:
            robot.release()
            simulation.wait(_GRIPPING)
        simulation.pull(robot, pull)
        has_slipped = robot.strays() > _LOST
        robot.release()
        simulation.wait(_GRIPPING)
        simulation.follow(robot, retreat)
        return f"the handle of {part.name} slipped" if has_slipped else None

    def _handling(self, name: str, command: Command) -> tuple[tuple[str, Grasp] | None, bool]:
        """The body and the grasp that a step takes hold of, and whether it lets go."""
        if (grip := command.writes.get(("grip", name))) is not None:
            return (grip[0], grip[1]) if grip else None, not grip
        values, holding = {arg.name: arg.value for arg in command.args}, self._words["holding"]
        taken = (f for f in command.adds if f[0] == holding and is_grasp(values.get(f[-1])))
        takes = next(((fact[1], values[fact[-1]]) for fact in taken), None)
        return takes, any(fact[0] == holding for fact in command.deletes)

    def _observe(
        self,
        simulation: PhysicsWorld,
        command: Command | None,
        failed: str | None,
        began: float = 0,
    ) -> Observation:
        held = {robot.load[0].name for robot in simulation.robots.values() if robot.load}
        for name, step, (x, y, *turn) in self._moves:
            if step == self._steps and name not in held:
                frame = simulation.bodies[name].locate()
                simulation.bodies[name].put(
                    from_pose((x, y, 0, 0)) @ frame @ from_pose((0, 0, 0, sum(turn)))
                )
        simulation.wait(0.05)
        for _ in range(10):
            if not any(
                body.is_moving() for name, body in simulation.bodies.items() if name not in held
            ):
                break
            simulation.wait(_SETTLING)
        state = command.before if command and command.before else self._start
        senses = StateReading(
            self._world, simulation, self._words, state, None if failed else command
        )
        return Observation(
            true=senses.true,
            false=senses.false,
            values=senses.values,
            objects=senses.objects,
            failed=failed,
            ended=f"{senses.fallen[0]} has fallen over" if senses.fallen else None,
            duration=round(simulation.time - began, 3),
        )


def _moves(options: Mapping[str, Any], world: World) -> list[tuple[str, int, tuple[float, ...]]]:
    moves = options.get("move", ())
    for move in moves if isinstance(moves, tuple) else [moves]:
        match move:
            case (str(name), int(), shift) if are_numbers(shift, 2) or are_numbers(shift, 3):
                if name not in world.movable:
                    raise BadInput(
                        f"there is no movable body '{name}'", hint=nearest(name, world.movable)
                    )
            case _:
                hint = 'write :move (("green" 3 (0.05 0))): after step 3, by so much in x and y'
                raise BadInput(":move must be a list of (BODY STEP SHIFT)", hint=hint)
    return list(moves)


def _words(options: Mapping[str, Any]) -> dict[str, str]:
    words, given = {word: word for word in WORDS}, options.get("words", ())
    for pair in given if isinstance(given, tuple) else [given]:
        match pair:
            case (str(word), str(name)) if word in words:
                words[word] = name.lower()
            case _:
                hint = f"pair one of {', '.join(WORDS)} with the domain's name for it"
                raise BadInput(':words must be a list such as (("at-pose" "stands"))', hint=hint)
    return words
