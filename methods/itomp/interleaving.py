"""Carries out the motions of one step in slices, each chosen while the one before it runs.

The arm moves only in a slice that, together with a stop after it, is clear of all the places to
which the obstacles could get. So whatever keeps its speed bound can only meet an arm at rest.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...plugins.bullet import Motion
from .obstacles import Sighting
from .splines import (
    KNOT,
    TICK,
    TICKS_A_KNOT,
    Array,
    at_rest,
    braked,
    excess,
    extended,
    knots,
    padded,
    sampled,
    through,
    trimmed,
)
from .stomp import CLEARANCE, DOUBT, LOOKAHEAD, Candidate, Objective, Threats, optimised

_FIRST, _SHORTEST, _LONGEST = 0.2, 0.1, 0.4
"""The seconds of a slice."""
_TOUCHING = 0.0002
_REFUGE_DRAWS, _REFUGES, _WAITS = 24, 3, (4, 12, LOOKAHEAD)
_LANDMARKS = 6
_ITERATIONS = 2
"""Of each restart, for each knot of the slice that runs meanwhile."""


class Slice(NamedTuple):
    """Joint `positions` for every 10 ms, from where the last slice ended.

    `holding` names the body in the hand, and the gripper is to close or open when that changes.
    `motion` counts the step's motions from 0.
    """

    positions: Array
    holding: str | None
    motion: int

    @property
    def seconds(self) -> float:
        """How long it takes."""
        return round((len(self.positions) - 1) * TICK, 6)


Slices = Generator[Slice, Sequence[Sighting], None]
"""Yields a slice to execute, and is sent what is seen as that one begins."""


def playback(motions: Sequence[Motion], first: int = 0) -> list[Slice]:
    """Return the motions from the `first` on as they were planned, with the gripper's waits."""
    found: list[Slice] = []
    for number, motion in list(enumerate(motions))[first:]:
        scene, name = motion.scene, motion.robot
        if found and found[-1].holding != scene.held(name):
            ticks = math.ceil(scene.kinematics(name).grip_time / TICK - 1e-6)
            found.append(Slice(np.array([motion.path[0]] * (ticks + 1)), scene.held(name), number))
        found.append(Slice(scene.trajectory(motion.path, name), scene.held(name), number))
    return found


class _Space:
    """The robot in the scene of one motion."""

    def __init__(self, motion: Motion) -> None:
        self.scene, self.name = motion.scene, motion.robot
        self.robot, self.holding = self.scene.kinematics(self.name), self.scene.held(self.name)
        self.exact = self.scene.collision_checker(self.name, clearance=_TOUCHING)
        roomy = self.scene.collision_checker(self.name)
        is_tight = roomy.collision(motion.path[:1]) or roomy.collision(motion.path[-1:])
        self.checker = self.exact if is_tight else roomy

    def is_out_of_reach(self, positions: Array, seen: Sequence[Sighting], latency: float) -> bool:
        """Whether no obstacle can get to the arm at any time of a motion that starts so late."""
        times = latency + TICK * np.arange(1, len(positions))
        travel = self.robot.travel(positions)
        for each in seen if len(times) else ():
            rooms, shape = each.obstacle.speed * times + travel, each.obstacle.shape
            gaps = self.exact.gaps_to(
                shape, each.expected(0 * times), positions[1:], rooms.max() + 1e-3
            )
            if (gaps.min(1) <= rooms).any():
                return False
        return True


class Interleaving:
    """The slices of one step. `optimise` maps a function over the restarts, perhaps in threads.

    An approach to a grasp, and all after it, must keep to its path. The arm waits before it, and
    dodges while it waits, until the obstacles are expected to leave it time.
    """

    def __init__(
        self,
        motions: Sequence[Motion],
        rng: np.random.Generator,
        restarts: int,
        optimise: Callable[..., Any] = map,
    ) -> None:
        self._motions, self._rng, self._restarts, self._map = motions, rng, restarts, optimise
        self._length, self._latency = _FIRST, _FIRST
        self._seen: Sequence[Sighting] = ()
        self.stops = 0
        """How often no slice of the optimised trajectory passed the check."""

    def slices(self) -> Slices:
        """Yield the slices. The first stands still, which gives the time to optimise the second."""
        motions = self._motions
        holds = [motion.scene.held(motion.robot) for motion in motions]
        yield from self._run(Slice(np.array([motions[0].path[0]] * 21), holds[0], 0))
        fixed = next((n for n, (a, b) in enumerate(pairwise(holds)) if a != b), len(motions))
        spaces = [_Space(motion) for motion in motions]
        for number in range(fixed):
            yield from self._move(spaces[number], number, motions[number].path)
        if rest := playback(motions, fixed):
            ready = lambda: self._has_time(spaces, rest)  # noqa: E731
            yield from self._move(spaces[fixed], fixed, motions[fixed].path[:1], ready)
        for piece in rest:
            yield from self._follow(spaces[piece.motion], piece)

    def _run(self, piece: Slice) -> Slices:
        self._latency = piece.seconds
        self._seen = yield piece

    def _has_time(self, spaces: Sequence[_Space], pieces: Sequence[Slice]) -> bool:
        """Whether each piece is expected to pass its check when its turn comes."""
        start = self._latency
        for piece in pieces:
            confs = piece.positions[::5]
            times, start = start + 5 * TICK * np.arange(len(confs)), start + piece.seconds
            horizon = _SHORTEST + piece.seconds * bool(np.ptp(confs, axis=0).any())
            for each in self._seen:
                rooms = CLEARANCE / 2 + each.obstacle.speed * (horizon + DOUBT * times)
                checker, shape = spaces[piece.motion].exact, each.obstacle.shape
                gaps = checker.gaps_to(shape, each.expected(times), confs, rooms.max() + 1e-3)
                if (gaps.min(1) < rooms).any():
                    return False
        first = pieces[0]
        return spaces[first.motion].is_out_of_reach(first.positions, self._seen, self._latency)

    def _follow(self, space: _Space, piece: Slice) -> Slices:
        """A motion that cannot be changed is checked whole, from rest to rest."""
        rows = piece.positions
        while np.ptp(rows, axis=0).any() and not space.is_out_of_reach(
            rows, self._seen, self._latency
        ):
            yield from self._run(piece._replace(positions=rows[[0] * (TICKS_A_KNOT + 1)]))
        # The last slice is filled up by standing, so that it leaves time to optimise the next.
        rows = padded(rows, 1 + TICKS_A_KNOT * math.ceil((len(rows) - 1) / TICKS_A_KNOT))
        for first in range(0, len(rows) - 1, TICKS_A_KNOT):
            yield from self._run(piece._replace(positions=rows[first : first + TICKS_A_KNOT + 1]))

    def _move(
        self,
        space: _Space,
        number: int,
        path: Sequence[Any],
        ready: Callable[[], bool] = lambda: True,
    ) -> Slices:
        """Go to the end of a path by any way, and rest there when the next motion is `ready`."""
        start, goal = np.array(path[0]), np.array(path[-1])
        planned = space.scene.trajectory(path, space.name)[::TICKS_A_KNOT]
        landmarks = np.vstack([planned[:: len(planned) // _LANDMARKS + 1], goal])
        points = trimmed(np.vstack([at_rest(start), planned[1:], at_rest(goal)]))
        stop = at_rest(start)
        while not ((stop[:3] == goal).all() and len(stop) == 3 and ready()):
            best = self._optimised(space, stop[:3], points, landmarks)
            count = max(round(self._length / KNOT), 1)
            found = self._checked(space, best, count) or self._checked(space, best, count := 1)
            if found:
                points, stop = best.points, found.points
                self._length = max(self._length * 2 / 3, _SHORTEST)
            else:
                self._length, self.stops = min(self._length * 2, _LONGEST), self.stops + 1
                points, count = None, max(round(self._length / KNOT), 1)
            stop = padded(stop, count + 3)
            piece = Slice(sampled(stop[: count + 3]), space.holding, number)
            stop = trimmed(stop[count:])
            points = None if points is None else trimmed(padded(points, count + 3)[count:])
            yield from self._run(piece)

    def _checked(self, space: _Space, best: Candidate, count: int) -> Candidate | None:
        """The first knots of a trajectory with a stop after them, if all that is safe."""
        for points in (
            braked(padded(best.points, count + 3)[: count + 3], space.robot),
            best.points,
        ):
            positions = sampled(points)
            if (
                not excess(points, space.robot)
                and space.is_out_of_reach(positions, self._seen, self._latency)
                and not space.exact.collision(positions)
            ):
                return None if best.is_unsound else best._replace(points=points)
        return None

    def _optimised(
        self, space: _Space, head: Array, kept: Array | None, landmarks: Array
    ) -> Candidate:
        """The best trajectory from the `head`, for an effort that grows with the time at hand."""
        robot = space.robot
        braking = (robot.speed / robot.acceleration).max() / 2 + KNOT
        threats = Threats(self._seen, self._latency, 2 * _SHORTEST + braking)
        objective = Objective(robot, space.checker, threats)
        guesses = [] if kept is None else [kept]
        halt = braked(head, robot)
        if (onward := _way(space, halt[-1], landmarks)) is None and kept is None and len(halt) == 3:
            onward = space.scene.with_conf(halt[-1], space.name).plan_motion(
                landmarks[-1], space.name
            )
            onward = np.array(onward[1:]) if onward else None
        guesses += [through(head, landmarks[-1:] if onward is None else onward, robot)]
        if objective.danger(knots(guesses[0])[None])[0] > 0:
            guesses += self._detours(space, objective, head, halt, landmarks)
        starts = objective.ranked(guesses, self._restarts)
        iterations, rngs = round(_ITERATIONS * self._latency / KNOT), self._rng.spawn(len(starts))
        found = self._map(lambda s, rng: optimised(objective, s, iterations, rng), starts, rngs)
        return min(found, key=lambda each: each.rank)

    def _detours(
        self, space: _Space, objective: Objective, head: Array, halt: Array, landmarks: Array
    ) -> list[Array]:
        """Trajectories that wait for a while, where the arm can stop or at a safer place."""
        robot, here = space.robot, halt[-1]
        parts, spreads = self._rng.uniform(0, (1, 0.7), (_REFUGE_DRAWS, 2)).T[..., None]
        draws = here + parts * (robot.start - here)
        draws = draws + spreads * self._rng.normal(size=draws.shape)
        draws = draws.clip(robot.lower + 1e-3, robot.upper - 1e-3)
        draws = draws[space.checker.gaps(draws, CLEARANCE).min(1) > CLEARANCE / 4]
        arrivals = [halt]
        if len(draws):
            costs = objective.danger(draws[:, None]) + 0.1 * np.linalg.norm(draws - here, axis=1)
            arrivals += [extended(head, draws[k], robot) for k in np.argsort(costs)[:_REFUGES]]
        found: list[Array] = []
        for arrival in arrivals:
            if (onward := _way(space, arrival[-1], landmarks)) is not None:
                rest = through(arrival[-3:], onward, robot)[3:]
                lengths = dict.fromkeys(max(len(arrival), wait + 3) for wait in _WAITS)
                found += [np.vstack([padded(arrival, length), rest]) for length in lengths]
        return found


def _way(space: _Space, conf: Array, landmarks: Array) -> Array | None:
    """The corners of a free way to the last landmark, each the latest that the one before sees."""
    corners, reached = list[Array](), -1
    while reached < len(landmarks) - 1:
        later = range(len(landmarks) - 1, reached, -1)
        seen = (k for k in later if not space.checker.collision([conf, landmarks[k]]))
        if (reached := next(seen, None)) is None:
            return None
        corners.append(conf := landmarks[reached])
    return np.array(corners)
