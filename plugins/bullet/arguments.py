"""From PDDL objects to the things of the scene."""

from __future__ import annotations

from typing import Any

from .. import BadInput, Object
from .bodies import Body, Region
from .document import nearest
from .paths import Path
from .scene import Pose
from .transforms import Frame
from .world import World


def _are_numbers(value: Any, length: int) -> bool:
    return (
        isinstance(value, tuple)
        and len(value) == length
        and all(isinstance(x, int | float) for x in value)
    )


def _wrong(thing: Object, form: str) -> BadInput:
    return BadInput(
        f"the value of '{thing.name}' must be {form}",
        hint="check :values, and the order of :inputs",
    )


def body_of(world: World, thing: Object) -> Body:
    if thing.name not in world.movable:
        known = thing.name in world.scene.bodies
        hint = "add 'movable: true' to it" if known else nearest(thing.name, world.scene.bodies)
        raise BadInput(f"the scene has no movable body '{thing.name}'", hint=hint)
    return world.movable[thing.name]


def region_of(world: World, thing: Object) -> Region:
    if thing.name not in world.regions:
        raise BadInput(
            f"the scene has no region '{thing.name}'", hint=nearest(thing.name, world.regions)
        )
    return world.regions[thing.name]


def pose_of(body: Body, thing: Object) -> Pose:
    """A pose without a value is where the scene puts the body."""
    if thing.value is not None and not _are_numbers(thing.value, 4):
        raise _wrong(thing, "(x y z yaw)")
    return thing.value or body.spec.pose


def conf_of(world: World, thing: Object) -> tuple[float, ...]:
    """A configuration without a value is the robot's start."""
    if thing.value is not None and not _are_numbers(thing.value, len(world.arm.start)):
        raise _wrong(thing, f"a list of {len(world.arm.start)} joint values")
    return thing.value or world.arm.start


def grasp_of(thing: Object) -> Frame:
    value = thing.value
    if not (isinstance(value, tuple) and len(value) == 2 and all(map(_are_numbers, value, (3, 4)))):
        raise _wrong(thing, "((x y z) (qx qy qz qw))")
    return value


def is_path(world: World, value: Any) -> bool:
    width = len(world.arm.start)
    return isinstance(value, tuple) and bool(value) and all(_are_numbers(q, width) for q in value)


def path_of(world: World, thing: Object) -> Path:
    if not (isinstance(thing.value, tuple) and thing.value and is_path(world, thing.value[:1])):
        raise _wrong(thing, "a list of configurations")
    return thing.value
