"""Ready conditions and numbers. Each sees the value fluents that its block reads."""

from __future__ import annotations

import math
from itertools import islice, pairwise, product

import numpy as np

from .. import BadInput, Context, Object, function, predicate
from .arguments import body_of, region_of, robot_of, target_of
from .collisions import Load
from .document import nearest
from .driving import Floor
from .handling import grips, plan_visit
from .layout import Layout
from .paths import are_numbers
from .physics import pb
from .reaching import find_approach
from .simulation import stay_put
from .spots import is_spot, spots
from .transforms import from_frame, from_pose
from .world import World

_SPOTS_TRIED = 300
_INSET = 0.8
"""Rays aim at the middle, and this far towards each corner."""


def _layout(context: Context) -> tuple[World, Layout]:
    return context.resource, Layout(context.resource, context.state)


@predicate
def reachable(context: Context, robot: Object, body: Object) -> bool:
    """Some grasp can be approached without a collision. The way there is not asked for."""
    world, layout = _layout(context)
    machine, thing = robot_of(world, robot), body_of(world, body)
    pose = layout.pose(thing)
    return pose is not None and any(
        find_approach(
            layout.workspace(machine, thing), thing, pose, grip.grasp, context.rng, attempt
        )
        for grip in grips(layout, machine, thing)
        for attempt in range(2)
    )


@predicate
def collision_free(context: Context, thing: Object) -> bool:
    """A body or a robot penetrates nothing."""
    world, layout = _layout(context)
    if robot := world.robots.get(thing.name):
        space, grip = layout.workspace(robot), layout.grip(robot)
        load = grip and Load(world.movable[grip.body], from_frame(*grip.grasp))
        return space.legs_are_free([np.array(robot.conf)], load)
    body = body_of(world, thing)
    others = layout.obstacles(None, body)
    if pose := layout.pose(body):
        body.move(from_pose(pose))
    elif not any(
        (grip := layout.grip(r)) and grip.body == body.name for r in world.robots.values()
    ):
        return True
    return all(world.apart(body, other) for other in others)


@predicate
def fits(context: Context, body: Object, target: Object) -> bool:
    """There is a free spot for the body in a region, or on another body."""
    world, layout = _layout(context)
    thing, where = body_of(world, body), target_of(world, target)
    poses = islice(spots(layout, thing, where), world.most_placements or _SPOTS_TRIED)
    return any(is_spot(layout, thing, pose, where) for pose in poses)


@predicate
def inside(context: Context, body: Object, region: Object) -> bool:
    world, layout = _layout(context)
    thing = body_of(world, body)
    return (pose := layout.pose(thing)) is not None and world.rests_in(
        thing, pose, region_of(world, region)
    )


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
    present = {each.id for each in layout.obstacles(None)}
    if thing.id not in present:
        return False
    for other in world.movable.values():
        if other.id not in present:
            other.move(from_pose((0, 0, -1e3, 0)))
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
    loose, named = layout.standing(), [body_of(world, body) for body in bodies]
    return stay_put(world.fixed, loose, [body for body in named or loose if body in loose])


@predicate
def passable(context: Context, robot: Object, start: Object, end: Object) -> bool:
    """A mobile robot finds a way from one region to another."""
    world, layout = _layout(context)
    floor = Floor(layout, robot_of(world, robot))
    first, last = (floor.first_dock(region_of(world, each)) for each in (start, end))
    return bool(first and last and floor.route(first, last, context.rng))


@function
def path_length(context: Context, robot: Object, target: Object) -> float:
    """To a region, in metres on the floor; to a grasp of a body, in radians of the joints."""
    world, layout = _layout(context)
    machine = robot_of(world, robot)
    if target.name in world.regions:
        floor = Floor(layout, machine)
        dock = floor.first_dock(world.regions[target.name])
        route = floor.route(floor.start, dock, context.rng) if dock else None
        return sum(math.dist(a[:2], b[:2]) for a, b in pairwise(route)) if route else math.inf
    thing = body_of(world, target)
    if pose := layout.pose(thing):
        for grip in grips(layout, machine, thing):
            if paths := plan_visit(layout, machine, thing, pose, grip, context.rng, loaded=False):
                return sum(math.dist(a, b) for path in paths for a, b in pairwise(path))
    return math.inf
