"""One PyBullet world, and the geometric questions that the streams ask of it.

Every answer depends on its arguments alone: each query first puts the bodies where it needs them.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from .arm import Arm
from .bodies import Body, Region
from .collisions import CONTACT, Checker, Load, Sweep
from .paths import Path, corners_of
from .physics import pb
from .scene import Pose, Scene
from .transforms import Array, Frame, from_frame, from_pose, inverse

_PROBE_RADIUS = 0.001
_RESTING = 0.002
"""A body that hovers less than this over its support rests on it."""
_REMEMBERED = 512


class World:
    """Movable bodies that the task does not name can never move, so they count as `fixed`."""

    def __init__(self, scene: Scene, named: Collection[str], client: int) -> None:
        self.scene = scene
        self.arm = Arm(scene.robot, client)
        self.checker = Checker(self.arm, client)
        bodies = {name: Body(spec, client) for name, spec in scene.bodies.items()}
        self.movable = {n: body for n, body in bodies.items() if body.spec.movable and n in named}
        self.fixed = [body for name, body in bodies.items() if name not in self.movable]
        self.regions = {n: Region.of(spec, bodies[spec.body]) for n, spec in scene.regions.items()}
        self._probe = pb.createCollisionShape(pb.GEOM_SPHERE, _PROBE_RADIUS, physicsClientId=client)
        self.sweep = lru_cache(_REMEMBERED)(self._sweep)
        self.path_is_free = lru_cache(_REMEMBERED)(self._path_is_free)
        self._check_start(list(bodies.values()))

    def _check_start(self, bodies: list[Body]) -> None:
        start, entry = Sweep(self.checker, [self.arm.start]), self.scene.robot.keys["start"]
        if pair := self.checker.self_collision(start):
            raise entry.error(f"the robot starts with '{pair[0].name}' touching '{pair[1].name}'")
        for body in bodies:
            if not self.checker.arm_clears(start, [body]):
                raise entry.error(f"the robot starts in collision with '{body.name}'")
        for one, other in combinations(bodies, 2):
            if (one.spec.movable or other.spec.movable) and not self.apart(one, other):
                body, hit = (other, one) if other.spec.movable else (one, other)
                depth = f"they overlap by {-1000 * one.distance(other, 0):.1f} mm"
                message = f"'{body.name}' starts in collision with '{hit.name}'"
                raise body.spec.entry.error(message, depth, at_key=True)

    def apart(self, one: Body, other: Body) -> bool:
        is_far = math.dist(one.middle(), other.middle()) > one.radius + other.radius
        return is_far or one.distance(other, 0) >= -CONTACT

    def rests_in(self, body: Body, pose: Pose, region: Region) -> bool:
        """Upright, wholly within the region, over its support, and clear of all that is fixed."""
        frame = from_pose(pose)
        (x0, y0, bottom), (x1, y1, _) = body.low, body.high
        outline = np.array([(x, y, bottom, 1) for x in (x0, x1) for y in (y0, y1)])
        if body.spec.shape in ("cylinder", "sphere") and not any(body.spec.tilt):
            outline, margin = np.array([(*body.center[:2], bottom, 1)]), (x1 - x0) / 2
        else:
            margin = 0.0
        local = outline @ (inverse(region.frame) @ frame).T
        if (np.abs(local[:, :2]) > region.half - margin + 1e-6).any() or abs(
            local[0, 2]
        ) > _RESTING:
            return False
        below = (frame @ (*body.center[:2], bottom + _PROBE_RADIUS, 1))[:3]
        if region.support.gap_to_point(below, self._probe, 2 * _RESTING) > _RESTING:
            return False
        body.move(frame)
        return all(self.apart(body, other) for other in self.fixed)

    def _sweep(self, path: Path) -> Sweep:
        corners = corners_of(path)
        return Sweep(self.checker, path if corners is None else corners)

    def is_free(self, sweep: Sweep, load: Load | None) -> bool:
        """Of the arm itself and all that is fixed."""
        checker = self.checker
        return (
            checker.arm_clears(sweep, self.fixed)
            and (load is None or checker.load_clears(sweep, load, self.fixed, arm=True))
            and not checker.self_collision(sweep)
        )

    def legs_are_free(self, corners: Sequence[Array], load: Load | None) -> bool:
        return self.is_free(Sweep(self.checker, np.array(corners)), load)

    def _path_is_free(self, path: Path, body: Body | None, grasp: Frame | None) -> bool:
        load = Load(body, from_frame(*grasp)) if body and grasp else None
        well_formed = corners_of(path) is not None and self.arm.within_limits(path)
        return well_formed and self.is_free(self.sweep(path), load)
