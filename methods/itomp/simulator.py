"""A world in which an arm follows its slices exactly while obstacles follow their routes."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from random import Random
from typing import Any

import numpy as np

from ...plugins import BadInput, Command, Context, Observation
from ...plugins.bullet import Motion, SceneHandle
from .interleaving import Slice, playback
from .obstacles import Obstacle, read_routes
from .splines import TICK, Array


def unsupported(motions: Sequence[Motion]) -> str | None:
    """Say why a step's motions cannot be cut into slices, or return `None`."""
    if any(motion.drives for motion in motions):
        return "it drives a base"
    if len({motion.robot for motion in motions}) > 1:
        return "it moves several robots"
    if motions and motions[0].scene.kinematics(motions[0].robot).is_figure:
        return "a figure would lose its balance"
    return None


class Simulator:
    """Runs on a simulated clock. PyBullet looks for contacts, and the first one ends the episode.

    A step without slices is played as it was planned.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._obstacles: list[Obstacle] = context.resource
        self._routes = read_routes(context.options, self._obstacles)
        for name in (each.name for each in self._obstacles if each.name not in self._routes):
            hint = "give --world a problem whose (:plugin itomp ...) has its :routes"
            raise BadInput(f"the simulator has no route for '{name}'", hint=hint)
        self._ticks = 0

    def _positions(self, name: str, ticks: Array) -> Array:
        times, *axes = self._routes[name].T
        return np.transpose([np.interp(ticks * TICK, times, axis) for axis in axes])

    def _seen(self, **more: Any) -> dict[str, Any]:
        now = np.array([self._ticks])
        positions = {name: self._positions(name, now)[0].round(6) for name in self._routes}
        return {"obstacles": positions, **more}

    def reset(self, rng: Random) -> Observation:
        """Set the clock to 0."""
        self._ticks = 0
        return Observation(readings=self._seen())

    def execute(self, command: Command) -> Generator[Observation, None, Observation]:
        """Follow each slice, and report it with the obstacles' positions as it begins."""
        motions, began = SceneHandle.motions(self._context, command), self._ticks
        if why := unsupported(motions):
            raise BadInput(f"the environment 'itomp' cannot carry out {command}: {why}")

        def passed() -> float:
            return round((self._ticks - began) * TICK, 6)

        for piece in getattr(command, "slices", None) or playback(motions):
            follows = {"positions": piece.positions.round(6), "holding": piece.holding}
            yield Observation(readings=self._seen(slice=follows), duration=passed())
            motion = motions[piece.motion]
            contacts = (self._contact(motion, piece, each) for each in self._obstacles)
            tick, name = min(filter(None, contacts), default=(len(piece.positions) - 1, None))
            self._ticks += tick
            if name is not None:
                why = f"'{name}' hit '{motion.robot}' at {self._ticks * TICK:.2f} s"
                return Observation(failed=why, ended=why, duration=passed())
        return Observation(duration=passed())

    def _contact(self, motion: Motion, piece: Slice, obstacle: Obstacle) -> tuple[int, str] | None:
        """The first tick with a contact. Those in which a measured gap cannot close are skipped."""
        scene, rows, tick = motion.scene, piece.positions, 0
        centers = self._positions(obstacle.name, self._ticks + np.arange(len(rows)))
        steps = np.linalg.norm(np.diff(centers, axis=0), axis=1)
        closed = np.append(0, (steps + scene.kinematics(motion.robot).travel(rows)).cumsum())
        while tick < len(rows):
            posed = scene.with_conf(rows[tick], motion.robot)
            if (gap := posed.shape_gap(obstacle.shape, centers[tick], motion.robot)) <= 0:
                return tick, obstacle.name
            tick = max(int(np.searchsorted(closed, closed[tick] + gap)), tick + 1)
        return None
