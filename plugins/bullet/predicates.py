"""Ready conditions and numbers. Each sees the value fluents that its block reads.

A condition that searches on the kernel has a `check` that searches in the same way, and then has
PyBullet confirm what was found.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice, pairwise, product

import numpy as np

from .. import BadInput, Context, Object, function, nearest, predicate
from .arguments import body_of, region_of, robot_of, target_of
from .checks import approach_fault, passes
from .collisions import ArmSweep
from .driving import Floor
from .grips import grips
from .handling import plan_visit
from .layout import Layout
from .paths import Path, are_numbers
from .pybullet_import import pb
from .reaching import Grasping, find_approach
from .regions import Region
from .resting import Resting, fitting_tilts, overlap_fault, too_large
from .robots import Robot
from .spots import located, resting_fault, spot_fault, spots
from .stability import stay_put
from .workspace import TIGHT, is_certain
from .world import World

_SPOTS_TRIED = 300
_INSET = 0.8
"""Rays aim at the middle, and this far towards each corner."""


def _layout(context: Context) -> tuple[World, Layout]:
    return context.resource, Layout(context.resource, context.state)


def _approaches(context: Context, robot: Robot, body: Object) -> Iterator[tuple[Grasping, Path]]:
    world, layout = _layout(context)
    thing = body_of(world, body)
    for grip in grips(layout, robot, thing, context.explain):
        space = layout.workspace(robot, thing)
        grasping = Grasping(thing, layout.pose(thing) or thing.spec.pose, grip.grasp)
        for attempt in range(2):
            path = find_approach(space, grasping, robot.conf, attempt, context.rng, context.explain)
            if path:
                yield grasping, path


@predicate
def reachable(context: Context, robot: Object, body: Object) -> bool:
    """Some grasp can be approached without a collision. The way there is not asked for."""
    return any(_approaches(context, robot_of(context.resource, robot), body))


@reachable.check
def is_reachable(context: Context, robot: Object, body: Object) -> bool:
    """Search for an approach again, and have PyBullet confirm it."""
    world, layout = _layout(context)
    machine = robot_of(world, robot)
    return any(
        passes(context, approach_fault(machine, layout.obstacles(machine, g.body), p, p[0], *g))
        for g, p in _approaches(context, machine, body)
    )


def _penetration(context: Context, thing: Object, resting: Resting) -> str | None:
    world, layout = _layout(context)
    if robot := world.robots.get(thing.name):
        obstacles, load = layout.obstacles(robot), layout.load(robot)
        sweep = ArmSweep(robot, np.array([robot.conf], dtype=float), load)
        return sweep.hit(obstacles) or sweep.self_hit
    body = body_of(world, thing)
    others = layout.obstacles(None, body)
    if pose := layout.pose(body):
        body.stand(pose)
    elif not any(
        (grip := layout.grip(r)) and grip.body == body.name for r in world.robots.values()
    ):
        return None
    return overlap_fault(body, [o for o in others if o.name not in body.fitted], resting.overlap)


@predicate
def collision_free(context: Context, thing: Object) -> bool:
    """A body or a robot penetrates nothing."""
    world, layout = _layout(context)
    if robot := world.robots.get(thing.name):
        space, load = layout.workspace(robot), layout.load(robot)
        contact = space.scene(load, TIGHT).contact([robot.conf])
        if contact is None or is_certain(contact, load):
            return passes(context, contact and space.describe(contact, load))
    return passes(context, _penetration(context, thing, world.resting))


@collision_free.check
def is_collision_free(context: Context, thing: Object) -> bool:
    """Have PyBullet confirm that the body or robot penetrates nothing."""
    return passes(context, _penetration(context, thing, context.resource.checked_resting))


def _has_spot(context: Context, body: Object, target: Object, *judges: Resting) -> bool:
    world, layout = _layout(context)
    thing, where = body_of(world, body), located(layout, target_of(world, target), context.explain)
    if where is None or (
        isinstance(where, Region) and not passes(context, too_large(thing, where))
    ):
        return False
    # The robot only decides at which corner the packing starts.
    robot = next(iter(world.robots.values()))
    robot.stand(robot.home, robot.conf)
    tilts = fitting_tilts(thing, where) if isinstance(where, Region) else thing.tilts()
    return any(
        all(passes(context, spot_fault(layout, thing, pose, where, each)) for each in judges)
        for pose in islice(
            spots(layout, robot, thing, where, tilts), world.most_placements or _SPOTS_TRIED
        )
    )


@predicate
def fits(context: Context, body: Object, target: Object) -> bool:
    """There is a free spot for the body in a region, or on another body."""
    return _has_spot(context, body, target, context.resource.resting)


@fits.check
def does_fit(context: Context, body: Object, target: Object) -> bool:
    """Search for a free spot again, and have PyBullet confirm it."""
    world: World = context.resource
    return _has_spot(context, body, target, world.resting, world.checked_resting)


def _is_inside(context: Context, body: Object, region: Object, resting: Resting) -> bool:
    world, layout = _layout(context)
    thing, area = body_of(world, body), located(layout, region_of(world, region), context.explain)
    if (pose := layout.pose(thing)) is None:
        return passes(context, f"{thing.label} is held")
    return isinstance(area, Region) and passes(
        context, resting_fault(layout, thing, pose, area, resting)
    )


@predicate
def inside(context: Context, body: Object, region: Object) -> bool:
    """The body rests wholly within the region."""
    return _is_inside(context, body, region, context.resource.resting)


@inside.check
def is_inside(context: Context, body: Object, region: Object) -> bool:
    """Have PyBullet confirm that the body rests in the region."""
    return _is_inside(context, body, region, context.resource.checked_resting)


@predicate
def visible(context: Context, camera: Object, body: Object) -> bool:
    """Most of nine rays to the body are in view, and meet nothing else first.

    An object whose value is `(x y z)` is a camera there that is aimed at the body.
    """
    world, layout = _layout(context)
    spec = world.scene.cameras.get(camera.name)
    if spec is None and not are_numbers(camera.value, 3):
        raise BadInput(
            f"the scene has no camera '{camera.name}'",
            hint=nearest(camera.name, world.scene.cameras),
        )
    thing = body_of(world, body)
    present = {each.in_bullet()[0] for each in layout.obstacles(None)}
    if thing.id not in present:
        return False
    for other in world.movable.values():
        if other.id not in present:
            other.stand((0, 0, -1e3, 0))
            present.add(other.id)
    offsets = np.array([(0, 0, 0), *product((-_INSET, _INSET), repeat=3)]) * (
        thing.high - thing.center
    )
    aims = (thing.center + offsets / (math.sqrt(3) if thing.is_round else 1)) @ thing.frame[
        :3, :3
    ].T + thing.frame[:3, 3]
    eye, target, fov = (
        (spec.position, spec.target, spec.fov) if spec else (camera.value, aims[0], 2)
    )
    rays, axis = aims - eye, np.subtract(target, eye)
    in_view = rays @ axis >= np.linalg.norm(rays, axis=1) * np.linalg.norm(axis) * math.cos(fov / 2)
    pb.performCollisionDetection(world.client)
    hits = pb.rayTestBatch([eye] * len(aims), aims.tolist(), physicsClientId=world.client)
    return (
        sum(seen and hit[0] in (thing.id, -1) for seen, hit in zip(in_view, hits, strict=True))
        > len(aims) / 2
    )


@predicate
def stable(context: Context, *bodies: Object) -> bool:
    """These bodies, or without arguments all, stay put for a simulated second."""
    world, layout = _layout(context)
    standing, named = layout.standing(), [body_of(world, body) for body in bodies]
    loose = [body for body in standing if not body.joint]
    watched = tuple([body for body in named or loose if body in loose])
    if (key := (watched, *((body, layout.pose(body)) for body in standing))) not in world.settled:
        world.settled[key] = stay_put(
            [*world.fixed, *(b for b in standing if b.joint)], loose, watched
        )
    return world.settled[key]


def _route(context: Context, robot: Object, *ends: Object) -> tuple[Floor, Path | None]:
    world, layout = _layout(context)
    floor = Floor(layout, robot_of(world, robot), context.explain)
    first, last = (floor.first_dock(region_of(world, each)) for each in ends)
    return floor, floor.route(first, last, context.rng) if first and last else None


@predicate
def passable(context: Context, robot: Object, start: Object, end: Object) -> bool:
    """A mobile robot finds a way from one region to another."""
    return _route(context, robot, start, end)[1] is not None


@passable.check
def is_passable(context: Context, robot: Object, start: Object, end: Object) -> bool:
    """Search for a route again, and have PyBullet confirm it."""
    floor, path = _route(context, robot, start, end)
    return path is not None and passes(context, floor.fault(path))


@function
def path_length(context: Context, robot: Object, target: Object) -> float:
    """To a region, in metres on the floor; to a grasp of a body, in radians of the joints."""
    world, layout = _layout(context)
    machine = robot_of(world, robot)
    if target.name in world.regions:
        floor = Floor(layout, machine, context.explain)
        dock = floor.first_dock(world.regions[target.name])
        route = floor.route(floor.start, dock, context.rng) if dock else None
        return sum(math.dist(a[:2], b[:2]) for a, b in pairwise(route)) if route else math.inf
    thing = body_of(world, target)
    if pose := layout.pose(thing):
        for grip in grips(layout, machine, thing, context.explain):
            grasping, rng = Grasping(thing, pose, grip.grasp), context.rng
            if paths := plan_visit(
                layout, machine, grasping, 0, rng, context.explain, loaded=False
            ):
                return sum(math.dist(a, b) for path in paths for a, b in pairwise(path))
    return math.inf
