"""Plans a figure's groups of joints in turn, and perturbs the earlier paths when one is blocked.

Unlike in the paper, balance is not a filter: whatever the groups do, the legs shift the root so
that the centre of mass keeps to its path over the feet.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice

import numpy as np
from numpy.typing import NDArray

from ...plugins.bullet import SceneHandle
from .balance import Mask, Support, balanced
from .check import ON_GROUND
from .figure import Array, Figure
from .footsteps import ROUTE_CLEARANCE, Gait, find_route
from .rrt import Node, connect, offsets_along, smoothstep

CLEARANCE = 0.0005
"""The feet stand 2 mm above the floor, so no more can be asked of every link."""
ROOM = 0.01
"""What a search leaves between the upper body and obstacles, where the ends of the path do."""
_NOISE, _ATTEMPTS, _NOISE_DRAWS, _PROBES = 0.05, 20, 32, 8
_ITERATIONS, _SLOPE, _RAMP = 80, 0.07, 30
_LONGEST_STEP = 0.3
_SAME_STANCE = 1e-3

Legs = NDArray[np.int64]
"""Numbers of the legs of a path. Leg k joins the waypoints k and k + 1."""


class Constraints:
    """Finds the legs of a path that lose their support, jump or collide.

    Only the links of the first `groups` count for collisions.
    """

    def __init__(self, figure: Figure, scene: SceneHandle, ends: Array, groups: int) -> None:
        self._figure = figure
        links = [link for group in figure.groups[:groups] for link in group.links]
        self._checkers = [scene.collision_checker(links=links, clearance=CLEARANCE)]
        if upper := links[len(figure.groups[0].links) :]:
            room = scene.collision_checker(links=upper).gaps(ends, 2 * ROOM).min() / 2
            roomy = scene.collision_checker(links=upper, clearance=room, self_collisions=False)
            self._checkers.append(roomy)

    def collision(self, path: Array) -> str | None:
        """Say what collides on a path, or return `None`."""
        return next(filter(None, (checker.collision(path) for checker in self._checkers)), None)

    def _colliding(self, path: Array) -> list[bool]:
        if (is_hit := self.collision(path) is not None) and len(path) > 2:
            middle = len(path) // 2
            return self._colliding(path[: middle + 1]) + self._colliding(path[middle:])
        return [is_hit] * (len(path) - 1)

    def _unsupported(self, path: Array, is_solved: Mask) -> Mask:
        """Between two waypoints the joints move evenly, so a planted foot strays a little."""
        figure = self._figure
        is_bad = ~(is_solved[1:] & is_solved[:-1])
        is_bad |= np.abs(np.diff(path, axis=0)).max(1) > _LONGEST_STEP
        both = figure.robot.at(np.concatenate([path, (path[1:] + path[:-1]) / 2]))
        for soles in figure.soles(both):
            means = (soles[1 : len(path)] + soles[: len(path) - 1]) / 2
            rise = means[..., 2].min(1) - figure.ground
            is_bad |= np.abs(soles[len(path) :] - means).max((1, 2)) > 0.7 * ON_GROUND + rise / 2
        return is_bad

    def apply(self, path: Array, support: Support) -> tuple[Array, Legs]:
        """Return the path in balance, and the legs of it that fail."""
        path, is_solved = balanced(self._figure, path, support)
        return path, np.flatnonzero(self._unsupported(path, is_solved) | self._colliding(path))

    def allows(self, path: Array, support: Support) -> bool:
        """Return whether no leg would fail."""
        path, is_solved = balanced(self._figure, path, support)
        return bool(
            is_solved.all()
            and not self.collision(path)
            and not self._unsupported(path, is_solved).any()
        )


class DecomposedPlanner:
    """Plans between two configurations that have both feet on the ground."""

    def __init__(
        self,
        figure: Figure,
        scene: SceneHandle,
        ends: Array,
        rng: np.random.Generator,
        explain: Callable[[str], None],
    ) -> None:
        self._figure, self._scene, self._ends = figure, scene, ends
        self._rng, self._explain, groups = rng, explain, figure.groups
        self.stages = [Constraints(figure, scene, ends, n + 1) for n in range(len(groups))]
        self._own = [scene.collision_checker(links=g.links, self_collisions=False) for g in groups]
        self.perturbations = 0
        """How often the earlier paths were changed for a later group."""

    def paths(self) -> Iterator[tuple[Array, Support] | None]:
        """Yield a path with its support, or `None` for an attempt that fails."""
        first, last = (self._figure.stances_of(end, ON_GROUND / 2) for end in self._ends)
        if first is None or last is None:
            return self._explain("a motion must begin and end with both feet flat on the ground")
        if hit := self.stages[-1].collision(self._ends[:1]) or self.stages[-1].collision(
            self._ends[1:]
        ):
            return self._explain(f"at an end of the motion, {hit}")
        for attempt in count():
            gait = Gait(self._figure, self._ends[0], first)
            if np.abs(last - first).max() > _SAME_STANCE:
                if (route := self._route(first.mean(0), last.mean(0), attempt)) is None:
                    yield self._explain("no route on the ground was found")
                    continue
                gait.walk(route, last, self._rng.uniform(0.6, 1) if attempt else 1)
            gait.settle(self._ends[1])
            path, support = gait.guide()
            path = self._planned(path, support)
            yield None if path is None else (path, support)

    def _route(self, start: Array, goal: Array, attempt: int) -> Array | None:
        """Attempts take turns: to duck under what the lower body passes, and to go around it."""
        figure = self._figure
        links = None if attempt % 2 else figure.groups[0].links
        room = ROUTE_CLEARANCE * figure.leg_length * (1, 1, 0.6, 0.6)[attempt % 4]
        checker = self._scene.collision_checker(links=links, clearance=room, self_collisions=False)
        return find_route(figure, checker, np.array([start, goal]), self._rng)

    def _planned(self, path: Array, support: Support) -> Array | None:
        for number, stage in enumerate(self.stages):
            path, failing = stage.apply(path, support)
            attempts = 0
            while len(failing):
                blocked = _first_run(failing)
                if (found := self._detour(number, path, support, blocked, attempts)) is None:
                    if (attempts := attempts + 1) > (_ATTEMPTS if number else 1):
                        return self._explain(self._why(number, path, support, blocked))
                    found = (
                        self._perturbed(number, path, support, blocked, attempts)
                        if number
                        else path
                    )
                path, failing = stage.apply(found, support)
        return path

    def _why(self, number: int, path: Array, support: Support, blocked: Legs) -> str:
        rows = slice(blocked[0], blocked[-1] + 2)
        is_solved = balanced(self._figure, path[rows], support.part(rows))[1].all()
        hit = is_solved and self.stages[number].collision(path[rows])
        why = hit or "the legs cannot keep the figure in balance"
        return f"no way was found for {self._figure.groups[number].name}, where {why}"

    def _detour(
        self, number: int, path: Array, support: Support, blocked: Legs, attempts: int
    ) -> Array | None:
        """The path with other values for one group's joints around some blocked legs."""
        figure, stage, rng = self._figure, self.stages[number], self._rng
        joints, first, last = figure.groups[number].joints, int(blocked[0]), int(blocked[-1]) + 1
        start, end = max(first - _RAMP, 0), min(last + _RAMP, len(path) - 1)

        def moved(rows: Array, offsets: Array) -> Array:
            rows = rows.copy()
            values = rows[:, joints] + offsets * figure.scales[joints]
            rows[:, joints] = values.clip(figure.robot.lower[joints], figure.robot.upper[joints])
            return rows

        def free_offsets(at: int, tries: int) -> Array:
            spreads = rng.uniform(0.05, (0.8 if number else 0.3) + 0.03 * attempts, (tries, 1))
            offsets = spreads * rng.normal(size=(tries, len(joints)))
            if not number:
                return offsets
            gaps = self._own[number].gaps(moved(path[[at] * tries], offsets), 2 * ROOM)
            return offsets[gaps.min(1) > min(ROOM, self._own[number].gaps(self._ends, 1).min() / 2)]

        def sample() -> Node | None:
            low, high = (first - 2, last + 3) if rng.random() < 0.7 else (start, end)
            at = int(np.clip(rng.integers(low, high), start + 1, end - 1))
            return next((Node(at, offset) for offset in free_offsets(at, 16)), None)

        def is_free(nodes: Sequence[Node]) -> bool:
            rows = slice(nodes[0].progress, nodes[-1].progress + 1)
            part = moved(path[rows], offsets_along(nodes))
            # Most edges fail before the weight is shifted too, and that test is much cheaper.
            if number and self._own[number].collision(part):
                return False
            return stage.allows(part, support.part(rows))

        probes = blocked[:: max(len(blocked) // 6, 1)].tolist()
        if end - start < 2 or not all(len(free_offsets(at, 200)) for at in probes):
            return None
        still = np.zeros(len(joints))
        nodes = connect(Node(start, still), Node(end, still), sample, is_free, _SLOPE, _ITERATIONS)
        if nodes is None:
            return None
        detour = moved(path[start : end + 1], offsets_along(nodes))
        return np.concatenate([path[:start], detour, path[end + 1 :]])

    def _perturbed(
        self, number: int, path: Array, support: Support, blocked: Legs, attempts: int
    ) -> Array:
        """The path with noise near some blocked legs, or as it is if no draw helps.

        The noise is on the earlier groups that carry the blocked one, and on that one. It grows
        with the attempts, and a draw that helps is then made as small as it can be.
        """
        figure, robot, stage = self._figure, self._figure.robot, self.stages[number]
        carriers = set(robot.joints_to(figure.groups[number].links[-1]))
        joints = [j for group in figure.groups[: number + 1] for j in group.joints if j in carriers]
        rising, falling = max(blocked[0], 1), min(blocked[-1] + 1, len(path) - 2)
        start, end = max(rising - _RAMP, 0), min(falling + _RAMP, len(path) - 1)
        rows, near = np.arange(len(path))[:, None], slice(start, end + 1)
        weights = smoothstep((rows - start) / (rising - start))
        weights *= smoothstep((end - rows) / (end - falling))
        probes = np.unique(np.linspace(rising, falling, _PROBES).astype(int))

        def changed(noise: Array) -> Array:
            return np.clip(path + weights * noise * figure.scales, robot.lower, robot.upper)

        def helping(draws: Array) -> Iterator[Array]:
            confs = np.concatenate([changed(noise)[probes] for noise in draws])
            confs, is_solved = balanced(figure, confs, support.part(np.tile(probes, len(draws))))
            parts = (np.split(each, len(draws)) for each in (confs, is_solved))
            for noise, own, is_held in zip(draws, *parts, strict=True):
                if is_held.all() and not any(stage.collision(conf[None]) for conf in own):
                    yield noise

        draws = np.zeros((_NOISE_DRAWS, path.shape[1]))
        draws[:, joints] = self._rng.normal(0, _NOISE * attempts, (_NOISE_DRAWS, len(joints)))
        for noise in islice(helping(draws[np.argsort(np.abs(draws).sum(1))]), 3):
            for joint in joints[::-1]:
                smaller = np.tile(noise, (3, 1))
                smaller[:, joint] *= 0, 0.4, 0.7
                noise = next(helping(smaller), noise)
            if self.stages[number - 1].allows(changed(noise)[near], support.part(near)):
                self.perturbations += 1
                return changed(noise)
        return path


def _first_run(legs: Legs) -> Legs:
    """The first of some legs, and all that follow it too closely to return to the guide between."""
    return np.split(legs, np.flatnonzero(np.diff(legs) > _RAMP + 1) + 1)[0]
