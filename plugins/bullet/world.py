"""One PyBullet world, and the geometric questions that need no robot.

Every answer depends on its arguments alone: each query first puts the bodies where it needs them.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import combinations

import numpy as np

from .. import BadInput, Context, setup
from .bodies import Body, Obstacle, Region
from .collisions import CONTACT, Sweep
from .physics import pb
from .reach_map import ReachMap
from .robots import Robot
from .scene import Pose, Scene, read_scene
from .transforms import from_pose, inverse
from .workspace import Workspace

_OF_PHYSICS = ("move", "slip", "drop", "words", "doubt", "camera-noise", "unseen")
_PROBE_RADIUS = 0.001
_RESTING = 0.002
"""A body that hovers less than this over its support rests on it."""


class World:
    """Movable bodies that the task does not name can never move, so they count as `fixed`."""

    def __init__(self, scene: Scene, named: Collection[str], client: int) -> None:
        self.scene, self.named, self.client = scene, named, client
        self.robots = {name: Robot(spec, client) for name, spec in scene.robots.items()}
        bodies = {name: Body(spec, client) for name, spec in scene.bodies.items()}
        self.movable = {n: body for n, body in bodies.items() if body.spec.movable and n in named}
        self.fixed = [body for name, body in bodies.items() if name not in self.movable]
        self.regions = {n: Region.of(spec, bodies[spec.body]) for n, spec in scene.regions.items()}
        self.most_grasps: int | None = None
        self.most_placements: int | None = None
        self._probe = pb.createCollisionShape(pb.GEOM_SPHERE, _PROBE_RADIUS, physicsClientId=client)
        self.phantoms: dict[object, Body] = {}
        self._maps: dict[Robot, ReachMap] = {}
        self._check_start(list(bodies.values()))

    @cached_property
    def alone(self) -> Workspace:
        """The robot of the streams, among what is fixed."""
        robot, *others = self.robots.values()
        if others or robot.platform:
            hint = "for several robots or a mobile one, use the pick, place and drive effects"
            raise BadInput(
                "these streams need a scene with one robot that does not drive", hint=hint
            )
        return Workspace(robot, self.fixed)

    def reach_map(self, robot: Robot) -> ReachMap:
        if robot not in self._maps:
            self._maps[robot] = ReachMap(robot)
        return self._maps[robot]

    def save_maps(self) -> None:
        for chart in self._maps.values():
            chart.save()

    def _check_start(self, bodies: list[Body]) -> None:
        for robot in self.robots.values():
            start, entry = Sweep(robot.checker, [robot.arm.start]), robot.spec.keys["start"]
            if pair := robot.checker.self_collision(start):
                raise entry.error(
                    f"the robot starts with '{pair[0].name}' touching '{pair[1].name}'"
                )
            for other in (*bodies, *(each for each in self.robots.values() if each is not robot)):
                if not robot.checker.arm_clears(start, [other]) or (
                    robot.platform and not self.apart(robot.platform, other)
                ):
                    raise entry.error(f"the robot starts in collision with '{other.name}'")
        for one, other in combinations(bodies, 2):
            if (one.spec.movable or other.spec.movable) and not self.apart(one, other):
                body, hit = (other, one) if other.spec.movable else (one, other)
                depth = f"they overlap by {-1000 * one.distance(other, 0):.1f} mm"
                message = f"'{body.name}' starts in collision with '{hit.name}'"
                raise body.spec.entry.error(message, depth, at_key=True)

    def apart(self, one: Body, other: Obstacle) -> bool:
        is_far = math.dist(one.middle(), other.middle()) > one.radius + other.radius
        return is_far or one.distance(other, 0) >= -CONTACT

    def rests_in(self, body: Body, pose: Pose, region: Region) -> bool:
        """Upright, wholly within the region, over its support, and clear of all that is fixed."""
        if not region.is_turned_right(pose[3]):
            return False
        frame = from_pose(pose)
        (x0, y0, bottom), (x1, y1, _) = body.low, body.high
        outline = np.array([(x, y, bottom, 1) for x in (x0, x1) for y in (y0, y1)])
        if body.is_round:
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


@setup
def open_world(context: Context) -> Iterator[World]:
    options = {key: value for key, value in context.options.items() if key not in _OF_PHYSICS}
    scene, counts = (
        options.pop("scene", None),
        [options.pop(key, None) for key in ("grasps", "placements")],
    )
    if not isinstance(scene, str) or options:
        message = (
            f"unknown option ':{next(iter(options))}'"
            if options
            else "the bullet plugin needs a scene"
        )
        raise BadInput(message, hint='write (:plugin bullet :scene "scene.yaml") in the problem')
    if not all(count is None or (isinstance(count, int) and count > 0) for count in counts):
        raise BadInput(":grasps and :placements must be whole numbers above 0")
    client = pb.connect(pb.DIRECT)
    try:
        world = World(read_scene(context.path(scene)), context.objects, client)
        world.most_grasps, world.most_placements = counts
        yield world
        world.save_maps()
    finally:
        pb.disconnect(client)
