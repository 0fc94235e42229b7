"""One robot among obstacles that stand still."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import count
from random import Random
from typing import Any

import numpy as np

from .bodies import Body, Obstacle
from .collisions import Load, Sweep
from .motion import connect, near
from .paths import Path, corners_of, is_path, waypoints
from .robots import Robot
from .transforms import Array, Frame, from_frame

_REMEMBERED = 512


class Workspace:
    def __init__(self, robot: Robot, obstacles: Sequence[Obstacle]) -> None:
        self.robot, self.arm, self.checker, self.obstacles = (
            robot,
            robot.arm,
            robot.checker,
            obstacles,
        )
        self.sweep = lru_cache(_REMEMBERED)(self._sweep)
        self.path_is_free = lru_cache(_REMEMBERED)(self._path_is_free)

    def _sweep(self, path: Path) -> Sweep:
        corners = corners_of(path)
        return Sweep(self.checker, path if corners is None else corners)

    def _is_free(self, sweep: Sweep, load: Load | None) -> bool:
        checker = self.checker
        return (
            checker.arm_clears(sweep, self.obstacles)
            and (load is None or checker.load_clears(sweep, load, self.obstacles, arm=True))
            and not checker.self_collision(sweep)
        )

    def legs_are_free(self, corners: Sequence[Array], load: Load | None) -> bool:
        return self._is_free(Sweep(self.checker, np.array(corners)), load)

    def _path_is_free(self, path: Path, body: Body | None, grasp: Frame | None) -> bool:
        load = Load(body, from_frame(*grasp)) if body and grasp else None
        well_formed = corners_of(path) is not None and self.arm.within_limits(path)
        return well_formed and self._is_free(self.sweep(path), load)

    def is_motion(
        self,
        path: Any,
        start: Sequence[float],
        end: Sequence[float],
        body: Body | None,
        grasp: Frame | None,
    ) -> bool:
        joins = is_path(path, len(self.arm.start)) and (path[0], path[-1]) == (start, end)
        return joins and self.path_is_free(path, body, grasp)

    def motions(
        self,
        start: Sequence[float],
        end: Sequence[float],
        body: Body | None,
        grasp: Frame | None,
        rng: Random,
    ) -> Iterator[Path | None]:
        """First the most direct path; then detours, for when something else is in the way."""
        arm, first, last = self.arm, np.array(start, float), np.array(end, float)
        direct = waypoints([first, last])
        if is_direct := self.path_is_free(direct, body, grasp):
            yield direct
        is_free = partial(
            self.legs_are_free, load=Load(body, from_frame(*grasp)) if body and grasp else None
        )
        if not is_direct and not all(arm.within_limits(q) and is_free([q]) for q in (first, last)):
            return
        middle, rest = (first + last) / 2, np.array(arm.start)

        def sample() -> Array:
            center = rng.choice([first, last, middle, rest])
            return near(rng, center, rng.choice([0.05, 0.15, 0.4]), arm.lower, arm.upper)

        for attempt in count():
            spread = min(0.03 * (1 + attempt), 0.4)
            via = near(
                rng, middle + rng.uniform(0.3, 1) * (rest - middle), spread, arm.lower, arm.upper
            )
            corners: list[Array] | None = [first, via, last]
            if not self.path_is_free(waypoints(corners), body, grasp):
                corners = (
                    None if is_direct or attempt == 0 else connect(first, last, sample, is_free)
                )
            path = waypoints(corners) if corners else None
            yield path if path and self.path_is_free(path, body, grasp) else None
