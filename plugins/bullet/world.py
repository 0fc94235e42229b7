"""The robots, bodies and regions of one scene.

Every answer depends on its arguments alone: each query first puts the bodies where it needs them.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from functools import cache, cached_property, lru_cache
from itertools import combinations
from random import Random
from typing import Any, NamedTuple

from .. import BadInput, Context, Notice, setup
from . import kernel
from .bodies import Body, Load, Obstacle
from .collisions import CONTACT, bullet_overlap
from .faces import UP
from .furniture import load_furniture
from .loading import Warn, load_robot, may_touch_hint
from .motion_limits import read_limits
from .poses import is_pose, split
from .pybullet_import import pb
from .reach_map import ReachMap
from .reaching import Grasping, HandAtGrasp, find_approach
from .regions import Region
from .resting import Resting, foot
from .robots import Robot
from .scene import BodySpec, Pose, Scene, read_scene
from .transforms import Grasp
from .workspace import TIGHT, Workspace, kernel_overlap

_OF_PHYSICS = ("move", "slip", "drop", "words", "doubt", "camera-noise", "unseen")
_REMEMBERED_GRASPS = 4096
_ROOF = 0.4
_FITTED = 0.001
"""Two drawers or doors of one piece of furniture that start this near run along each other."""


class Collision(NamedTuple):
    """Two things that collide at the start, and what to say of it."""

    parts: tuple[Obstacle, Obstacle]
    notice: Notice


class World:
    """The robots, bodies and regions of a scene, loaded for one run.

    Movable bodies that the task does not name can never move, so they count as `fixed`.
    """

    def __init__(
        self, scene: Scene, named: Collection[str], client: int, warn: Warn = lambda _: None
    ) -> None:
        self.scene, self.named, self.client = scene, named, client
        self.robots = {name: load_robot(spec, client, warn) for name, spec in scene.robots.items()}
        self.limits = {n: read_limits(scene.robots[n].keys, r.arm) for n, r in self.robots.items()}
        bodies = self.bodies = {
            body.name: body
            for spec in scene.bodies.values()
            for body in (load_furniture(spec, client) if spec.joints else [Body(spec, client)])
        }
        for urdf in dict.fromkeys(body.model.urdf for body in bodies.values()):
            for notice in urdf.notices if urdf else ():
                warn(notice)
        self.movable = {n: body for n, body in bodies.items() if body.spec.movable and n in named}
        self.fixed = [body for name, body in bodies.items() if name not in self.movable]
        self.regions = {name: self._region(name) for name in scene.regions}
        self._roofs = cache(self._is_roofed)
        self.turns_bodies = any(spec.ups != (UP,) for spec in scene.regions.values())
        """Whether bodies may be put down on other faces, so that they need grasps on all sides."""
        for name, region in self.regions.items():
            if region.is_in_the_air():
                message = f"nothing supports region '{name}', so what is put there would fall"
                hint = f"its center and height must lie on {region.support.label}"
                warn(scene.regions[name].entry.notice(message, hint, at_key=True))
        self.resting = Resting(self.fixed, kernel_overlap, client)
        self.checked_resting = Resting(self.fixed, bullet_overlap, client)
        """The validator's twin of `resting`."""
        self.most_grasps: int | None = None
        self.most_placements: int | None = None
        self.phantoms: dict[object, Body] = {}
        self.spots: dict[tuple[Body, Region, Pose], list[Pose]] = {}
        """The first spots for each body in each region, at each tilt."""
        self.handle_grasps: dict[object, tuple[list[Grasp], str]] = {}
        """The grasps for each stroke of a drawer or a door, and why others fail."""
        self.settled: dict[object, bool] = {}
        """What simulations have shown of the stability of bodies, by where all stood."""
        self.swept: dict[int, Any] = {}
        """The swept volumes of the steps whose overlap was last asked about."""
        self.hand_at = lru_cache(_REMEMBERED_GRASPS)(self._hand_at)
        self.way_to = lru_cache(_REMEMBERED_GRASPS)(self._way_to)
        self.load = lru_cache(_REMEMBERED_GRASPS)(Load.of)
        self._maps: dict[Robot, ReachMap] = {}
        self._fit_furniture()

    def _region(self, name: str) -> Region:
        spec = self.scene.regions[name]
        if (support := self.bodies.get(spec.body)) is None:
            raise spec.entry.error(f"'{spec.body}' has no shape but its drawers and doors")
        if support.joint and not support.joint.stays_level:
            raise spec.entry.error(f"{support.label} tilts as it opens, so nothing can lie on it")
        return Region.of(name, spec, support)

    def has_roof(self, region: Region) -> bool:
        """Whether a region stands still with a fixed body close above its middle, as on a shelf."""
        return not region.support.spec.movable and self._roofs(self.regions[region.name])

    def _is_roofed(self, region: Region) -> bool:
        probe = Body(
            BodySpec(None, "probe", "box", (0.01, 0.01, _ROOF), None, (0,) * 4), self.client
        )
        probe.stand((*region.pose[:2], region.pose[2] + 0.01 + _ROOF / 2, 0))
        return kernel.nearest([probe.placement], [b.placement for b in self.fixed], 0) is not None

    def _fit_furniture(self) -> None:
        """Find which parts of a piece of furniture touch, and what starts in its drawers."""
        parts = {body: body.joint for body in self.bodies.values() if body.joint}
        for part, joint in parts.items():
            siblings = (p for p in parts if p is not part and parts[p].base == joint.base)
            part.fitted = {joint.base, *(p.name for p in siblings if _overlap(part, p, _FITTED))}
        drawers = {p.name: j for p, j in parts.items() if j.stays_level and p.name in self.movable}
        loose = [body for body in self.bodies.values() if body.spec.movable and not body.joint]
        still = [body for body in self.fixed if not body.spec.movable]
        carriers = {name: [self.bodies[name]] for name in drawers}
        for body in sorted(loose, key=lambda body: body.middle[2]) if drawers else ():
            body.drawers, pose = drawers, body.spec.pose
            for name, below in (
                () if self.resting.is_supported(body, pose, still) else carriers.items()
            ):
                if not split(body.start)[0] and self.resting.is_supported(body, pose, below):
                    if body.name not in self.movable and body.spec.entry:
                        message = f"{body.label} lies in '{name}', so the task must name it too"
                        raise body.spec.entry.error(message, "add it to :objects", at_key=True)
                    body.start = name, pose
                    below.append(body)
            body.stand(pose)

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

    def _hand_at(self, robot: Robot, base: tuple[float, ...], grasping: Grasping) -> HandAtGrasp:
        robot.stand(base, robot.conf)
        return HandAtGrasp(robot, grasping, self.fixed)

    def _way_to(self, robot: Robot, base: tuple[float, ...], grasping: Grasping) -> float:
        """How far the joints go from the start to a grasp, or infinity if no approach is found.

        Only the fixed bodies count, and only for the approach.
        """
        robot.stand(base, robot.conf)
        space = Workspace(robot, self.fixed)
        for attempt in (0, 3):
            if path := find_approach(
                space, grasping, robot.start, attempt, Random(0), lambda _: None
            ):
                return math.dist(path[0], robot.start)
        return math.inf

    def reach_map(self, robot: Robot) -> ReachMap:
        """Return a robot's map of the yaws that it can reach."""
        if robot not in self._maps:
            self._maps[robot] = ReachMap(robot)
        return self._maps[robot]

    def save_maps(self) -> None:
        """Write the reach maps to the cache."""
        for chart in self._maps.values():
            chart.save()

    def collisions(self) -> Iterator[Collision]:
        """All that collides as the scene has it. Fixed bodies may overlap each other."""
        for robot in self.robots.values():
            yield from self._collisions_of(robot)
        for one, other in combinations(self.bodies.values(), 2):
            body, hit = (other, one) if other.spec.movable else (one, other)
            body, hit = (hit, body) if body.joint and hit.spec.movable else (body, hit)
            is_fitted = hit.name in body.fitted
            if (
                body.spec.movable
                and body.spec.entry
                and not is_fitted
                and _overlap(body, hit, -CONTACT)
            ):
                depth = f"they overlap by {-1000 * body.bullet_gap(hit, 0):.1f} mm"
                if hit.spec.shape == "urdf" and hit.spec.concave is None and _has_one_hull(hit):
                    depth += f"; if {hit.label} is hollow, add 'concave: true' to its entry"
                message = f"'{body.name}' starts in collision with '{hit.name}'"
                yield Collision((body, hit), body.spec.entry.notice(message, depth, at_key=True))

    def _collisions_of(self, robot: Robot) -> Iterator[Collision]:
        entry, links = self.scene.robots[robot.name].keys["start"], robot.links
        others = [link for each in self.robots.values() if each is not robot for link in each.links]
        obstacles = [*self.bodies.values(), *others]
        if Workspace(robot, obstacles).scene(None, TIGHT).contact([robot.start]):
            for one, other in ((links[i], links[j]) for i, j in robot.pairs):
                if _overlap(one, other, TIGHT.arm):
                    message = f"the robot starts with '{one.name}' touching '{other.name}'"
                    hint = may_touch_hint(one.name, other.name)
                    yield Collision((one, other), entry.notice(message, hint))
            for link in (k for k, own in zip(links, robot.arm.links, strict=True) if own.frame):
                for other in (each for each in obstacles if _overlap(link, each, TIGHT.arm)):
                    message = f"the robot starts in collision with {other.label}"
                    yield Collision(
                        (link, other), entry.notice(message, f"'{link.name}' touches it")
                    )
        for other in obstacles if robot.platform else ():
            if robot.platform and _overlap(robot.platform, other, -CONTACT):
                message = f"the robot starts in collision with {other.label}"
                yield Collision((robot.platform, other), entry.notice(message))


def _overlap(one: Obstacle, other: Obstacle, gap: float) -> bool:
    return one.is_near(other, gap) and kernel_overlap(one, [other], gap) is not None


def _has_one_hull(body: Body) -> bool:
    return any(solid.kind == "hulls" and not solid.meshes[1:] for solid in body.geometry.solids)


def _warn_of_floating_poses(context: Context, world: World) -> None:
    """A fact that pairs a body with a pose says that the body may stand there."""
    if not any(is_pose(each.value) for each in context.objects.values()):
        return
    rows = (row for predicate in context.state.predicates for row in context.state.facts(predicate))
    poses = {
        (world.movable[row[0].name], row[1].name): row[1].value
        for row in rows
        if len(row) == 2 and row[0].name in world.movable and is_pose(row[1].value)
    }
    everywhere = [(body, body.spec.pose) for body in world.movable.values()]
    everywhere += [(body, pose) for (body, _), pose in poses.items()]
    for (body, name), pose in poses.items():
        is_supported = world.resting.is_supported(body, pose, world.fixed)
        for other, there in () if is_supported else everywhere:
            if other is not body and foot(other, there)[2] < foot(body, pose)[2]:
                other.stand(there)
                is_supported = is_supported or world.resting.is_supported(body, pose, [other])
        if not is_supported:
            message = f"nothing supports '{body.name}' at pose '{name}', so it would fall"
            context.warn(message, hint="a pose is (x y z yaw) of the body's own frame, in metres")
        elif not body.stands_at(pose[4:]):
            message = f"'{body.name}' is on no stable face at pose '{name}', so it would tip over"
            context.warn(message, hint="a full pose is (x y z yaw pitch roll), in radians")


@setup
def open_world(context: Context) -> Iterator[World]:
    """Load the problem's scene for a run. Raises `BadInput` if anything starts in collision."""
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
        world = World(
            read_scene(context.path(scene)),
            context.objects,
            client,
            lambda notice: context.warn(notice.message, **notice.keywords),
        )
        for collision in world.collisions():
            raise collision.notice.error()
        _warn_of_floating_poses(context, world)
        world.most_grasps, world.most_placements = counts
        yield world
        world.save_maps()
    finally:
        pb.disconnect(client)
