"""Opening and closing drawers and doors, as effect attachments and as streams."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count, islice
from typing import Any

from .. import BadInput, Context, Object, effect, predicate, sampler
from .arguments import body_of, part_of, pose_of, robot_of, value_of
from .bodies import Body
from .checks import motion_fault, passes
from .layout import Layout, whole_layout
from .paths import Path, are_paths
from .poses import split
from .pulling import (
    Contents,
    Pull,
    Stroke,
    bystander_fault,
    contents_faults,
    find_pull,
    handle_grasps,
    pull_fault,
)
from .reaching import Grasping
from .robots import Robot
from .transforms import Grasp
from .workspace import Workspace
from .world import World

Outputs = tuple[float, Any, tuple[Path, ...]]
"""The joint's value, and the robot's configuration and paths."""

_OPENINGS = (1, 0.85, 0.7, 0.55)
"""The parts of the way to which a drawer or a door is opened, in the order tried."""
_GRASPS_A_TRY = 12
_ATTEMPTS = 4
"""An opening is tried so often before a narrower one, which would hinder the later steps."""


def _grasps(context: Context, robot: Robot, stroke: Stroke) -> list[Grasp]:
    """The grasps that suit a stroke among the fixed bodies, with the base where it stands."""
    world: World = context.resource
    if (key := (robot, robot.base, stroke)) not in world.handle_grasps:
        reasons: list[str] = []
        fault = stroke.blocked_by(world.fixed)
        found = [] if fault else handle_grasps(robot, stroke, world.fixed, reasons.append)
        world.handle_grasps[key] = found, fault or max(reasons, key=reasons.count, default="")
    found, reason = world.handle_grasps[key]
    passes(context, None if found else reason)
    return found


def _batch(found: Sequence[Grasp], attempt: int) -> Sequence[Grasp]:
    """The grasps of one attempt. Every other attempt returns to the best."""
    first = attempt // 2 * _GRASPS_A_TRY + _GRASPS_A_TRY if attempt % 2 else 0
    return [found[(first + i) % len(found)] for i in range(min(_GRASPS_A_TRY, len(found)))]


def _contents(layout: Layout, part: Body) -> Contents:
    return [(body, pose) for body, pose in layout.poses(part) if layout.drawer_of(body) is part]


def _unblocked_grasps(
    context: Context, layout: Layout, robot: Robot, stroke: Stroke
) -> list[Grasp]:
    """The grasps at which the hand misses every body at both ends, if the part has a free way.

    The poses are read one by one, so that a failure blames only what is in the way.
    """
    part, world, found = stroke.part, layout.world, _grasps(context, robot, stroke)
    ends = [stroke.joint.pose_at(value) for value in (stroke.start, stroke.end)]
    for other, pose in layout.poses(part) if found else ():
        if layout.drawer_of(other) is part:
            continue
        other.stand(pose)
        if not passes(context, stroke.blocked_by([other])):
            return []
        hits = dict[Grasp, str | None]()
        for grasp in found:
            hands = (world.hand_at(robot, robot.base, Grasping(part, end, grasp)) for end in ends)
            hits[grasp] = next(filter(None, (hand.hit(other, pose) for hand in hands)), None)
        if not (clear := [grasp for grasp in found if not hits[grasp]]):
            passes(context, hits[found[0]])
            return []
        found = clear
    return found


def _strokes(
    context: Context, robot: Object, body: Object, parts: Sequence[float]
) -> Iterator[Outputs | None]:
    layout = whole_layout(context)
    machine, part = robot_of(layout.world, robot), part_of(layout.world, body)
    assert part.joint
    machine.stand(layout.base(machine), machine.conf)
    start = layout.pose_value(part)
    strokes = [Stroke(part, start, end) for end in map(part.joint.value_of, parts) if end != start]
    if not strokes:
        context.explain(f"{part.label} is closed already")
    usable = [
        (s, found) for s in strokes if (found := _unblocked_grasps(context, layout, machine, s))
    ]
    if usable and layout.grip(machine):
        context.explain(f"an empty hand must move {part.label}")
        return
    for first in count(0, _ATTEMPTS) if usable else ():
        for stroke, found in usable:
            attempts, layout = range(first, first + _ATTEMPTS), whole_layout(context)
            visits = (_visit(context, layout, machine, stroke, found, each) for each in attempts)
            yield next(filter(None, visits), None)


def _visit(
    context: Context, layout: Layout, robot: Robot, stroke: Stroke, found: list[Grasp], attempt: int
) -> Outputs | None:
    """The way to the handle, and the pull."""
    contents, rng, explain = _contents(layout, stroke.part), context.rng, context.explain
    others = layout.obstacles(robot, stroke.part, *(body for body, _ in contents))
    for grasp in _batch(found, attempt):
        pull = find_pull(robot, others, stroke, contents, grasp, robot.conf, attempt, rng, explain)
        if pull:
            space = Workspace(robot, layout.obstacles(robot))
            motions = space.motions(robot.conf, pull[0][0], None, rng, explain)
            if transit := next(filter(None, islice(motions, 1)), None):
                return stroke.end, pull[2][-1], (transit, *pull)
    return None


def _visit_fault(
    context: Context, robot: Object, body: Object, value: Any, conf: Any, paths: Any
) -> str | None:
    layout = whole_layout(context)
    machine, part = robot_of(layout.world, robot), part_of(layout.world, body)
    if layout.grip(machine):
        return f"an empty hand must move {part.label}"
    if not (are_paths(paths, len(machine.start)) and len(paths) == 4):
        return "a transit, an approach, a pull and a retreat are needed"
    stroke, contents = Stroke(part, layout.pose_value(part), value), _contents(layout, part)
    everything, (transit, *pull) = layout.obstacles(machine), paths
    others = [each for each in everything if each is not part and each not in dict(contents)]
    return (
        motion_fault(machine, everything, transit, (machine.conf, None), None)
        or pull_fault(machine, others, stroke, tuple(pull), (transit[-1], conf))
        or next(contents_faults(machine, others, stroke, contents, tuple(pull)), None)
    )


def _open_fault(part: Body, value: Any) -> str | None:
    is_open = part.joint and isinstance(value, int | float) and part.joint.is_open(value)
    return None if is_open else f"{part.label} is not at least half open"


def _closed_fault(part: Body, value: Any) -> str | None:
    return None if part.joint and value == part.joint.closed else f"{part.label} is not closed"


@effect
def open_joint(context: Context, robot: Object, part: Object) -> Iterator[Outputs | None]:
    """Open a drawer or a door by its handle: wholly, or else at least halfway."""
    return _strokes(context, robot, part, _OPENINGS)


@open_joint.check
def is_opening(
    context: Context, robot: Object, part: Object, value: Any, conf: Any, paths: Any
) -> bool:
    """Check that the hand follows the joint until it is open, and that nothing collides."""
    fault = _open_fault(part_of(context.resource, part), value)
    return passes(context, fault or _visit_fault(context, robot, part, value, conf, paths))


@effect
def close_joint(context: Context, robot: Object, part: Object) -> Iterator[Outputs | None]:
    """Close a drawer or a door by its handle."""
    return _strokes(context, robot, part, (0,))


@close_joint.check
def is_closing(
    context: Context, robot: Object, part: Object, value: Any, conf: Any, paths: Any
) -> bool:
    """Check that the hand follows the joint until it is closed, and that nothing collides."""
    fault = _closed_fault(part_of(context.resource, part), value)
    return passes(context, fault or _visit_fault(context, robot, part, value, conf, paths))


@sampler
def open_values(context: Context, part: Object) -> Iterator[float]:
    """Yield values at which a drawer or a door is open, the widest first."""
    joint = part_of(context.resource, part).joint
    assert joint
    yield from map(joint.value_of, _OPENINGS)


@open_values.check
def is_open_value(context: Context, part: Object, value: Any) -> bool:
    """Check that it is at least half open at the value."""
    return passes(context, _open_fault(part_of(context.resource, part), value))


def _stroke(world: World, part: Object, start: Object, end: Object) -> Stroke:
    body = part_of(world, part)
    return Stroke(body, value_of(body, start), value_of(body, end))


@sampler
def joint_motion(
    context: Context, part: Object, start: Object, end: Object
) -> Iterator[tuple[Any, Pull, Any] | None]:
    """Yield a stand-off, the paths that take a drawer from one value to another, and their end."""
    world: World = context.resource
    robot, stroke = world.alone.robot, _stroke(world, part, start, end)
    found = _grasps(context, robot, stroke) if stroke.start != stroke.end else []
    for attempt in count() if found else ():
        missed = True
        for grasp in _batch(found, attempt):
            pull = find_pull(
                robot,
                world.fixed,
                stroke,
                (),
                grasp,
                robot.start,
                attempt,
                context.rng,
                context.explain,
            )
            if pull:
                missed = False
                yield pull[0][0], pull, pull[2][-1]
        if missed:
            yield None


@joint_motion.check
def is_joint_motion(
    context: Context, part: Object, start: Object, end: Object, first: Any, paths: Any, last: Any
) -> bool:
    """Check that the hand follows the joint, and avoids what is fixed."""
    world: World = context.resource
    stroke = _stroke(world, part, start, end)
    return passes(context, pull_fault(world.alone.robot, world.fixed, stroke, paths, (first, last)))


def _pull_of(world: World, thing: Object) -> Pull:
    if not (are_paths(thing.value, len(world.alone.robot.start)) and len(thing.value) == 3):
        message = f"the value of '{thing.name}' must be the three paths of bullet.joint-motion"
        raise BadInput(message, hint="check the order of :inputs")
    return thing.value


def _lying_in(world: World, stroke: Stroke, body: Object, pose: Object) -> Contents:
    """The body at its pose before the stroke if it lies in the drawer, and otherwise nothing."""
    thing = body_of(world, body)
    drawer, own = split(value_of(thing, pose))
    return [(thing, stroke.joint.carried(own, stroke.start))] * (drawer == stroke.part.name)


@predicate
def way_clear(
    context: Context,
    part: Object,
    start: Object,
    end: Object,
    other: Object,
    pose: Object,
    drawer_value: Object | None = None,
) -> bool:
    """No body at that pose stands in a drawer's way. It only spares tests of `joint_clear`."""
    world: World = context.resource
    stroke, body = _stroke(world, part, start, end), body_of(world, other)
    if body is stroke.part or _lying_in(world, stroke, other, pose):
        return True
    body.stand(pose_of(body, pose, drawer_value))
    return passes(context, stroke.blocked_by([body]))


@predicate
def joint_clear(
    context: Context,
    paths: Object,
    part: Object,
    start: Object,
    end: Object,
    other: Object,
    pose: Object,
    drawer_value: Object | None = None,
) -> bool:
    """The motion of a drawer suits a body at a pose, whether that lies in it or stands by."""
    world: World = context.resource
    robot, stroke, pull = (
        world.alone.robot,
        _stroke(world, part, start, end),
        _pull_of(world, paths),
    )
    if (body := body_of(world, other)) is stroke.part:
        return True
    if contents := _lying_in(world, stroke, other, pose):
        return passes(
            context, next(contents_faults(robot, world.fixed, stroke, contents, pull), None)
        )
    body.stand(pose_of(body, pose, drawer_value))
    return passes(context, bystander_fault(robot, stroke, pull, body))


@predicate
def contents_clear(
    context: Context,
    paths: Object,
    part: Object,
    start: Object,
    end: Object,
    body: Object,
    pose: Object,
    other: Object,
    other_pose: Object,
    drawer_value: Object | None = None,
) -> bool:
    """A body that lies in a moving drawer misses one that stands by. It is true of other pairs."""
    world: World = context.resource
    robot, stroke, pull = (
        world.alone.robot,
        _stroke(world, part, start, end),
        _pull_of(world, paths),
    )
    contents, still = _lying_in(world, stroke, body, pose), body_of(world, other)
    if not contents or still is stroke.part or _lying_in(world, stroke, other, other_pose):
        return True
    still.stand(pose_of(still, other_pose, drawer_value))
    return passes(context, next(contents_faults(robot, [still], stroke, contents, pull), None))
