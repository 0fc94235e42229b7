"""From PDDL objects to the things of the scene."""

from __future__ import annotations

from typing import Any

from .. import BadInput, Object, nearest
from .bodies import Body
from .paths import Path, are_numbers
from .poses import wanted_form, world_pose
from .regions import Region
from .robots import Robot
from .scene import Pose
from .transforms import Grasp
from .world import World


def _wrong(thing: Object, form: str) -> BadInput:
    return BadInput(
        f"the value of '{thing.name}' must be {form}",
        hint="check :values, and the order of :inputs",
    )


def body_of(world: World, thing: Object) -> Body:
    """Return the movable body with the object's name. Raises `BadInput` if there is none."""
    if thing.name not in world.movable:
        known = thing.name in world.scene.bodies
        hint = "add 'movable: true' to it" if known else nearest(thing.name, world.scene.bodies)
        raise BadInput(f"the scene has no movable body '{thing.name}'", hint=hint)
    return world.movable[thing.name]


def region_of(world: World, thing: Object) -> Region:
    """Return the region with the object's name. Raises `BadInput` if there is none."""
    if thing.name not in world.regions:
        raise BadInput(
            f"the scene has no region '{thing.name}'", hint=nearest(thing.name, world.regions)
        )
    return world.regions[thing.name]


def part_of(world: World, thing: Object) -> Body:
    """Return the drawer or door with the object's name. Raises `BadInput` if there is none."""
    parts = {name: body for name, body in world.movable.items() if body.joint}
    if thing.name not in parts:
        hint = nearest(thing.name, parts) if parts else "name it under 'joints' of a URDF body"
        raise BadInput(f"the scene has no drawer or door '{thing.name}'", hint=hint)
    return parts[thing.name]


def value_of(body: Body, thing: Object) -> Any:
    """Return the object's value as that of a body's pose. Without one, it is as in the scene."""
    if thing.value is None:
        return body.start
    if form := wanted_form(body, thing.value):
        raise _wrong(thing, form)
    return thing.value


def pose_of(body: Body, thing: Object, drawer_value: Object | None = None) -> Pose:
    """Return the pose in the world that an object means for a body.

    If the body lies in a drawer there, `drawer_value` is the pose of that drawer.
    """

    def joint_value(drawer: str) -> float:
        if drawer_value is None:
            message = f"at '{thing.name}', {body.label} lies in '{drawer}'"
            raise BadInput(message, hint="add the drawer's pose as the last of the :inputs")
        value, joint = drawer_value.value, body.drawers[drawer]
        if value is not None and not (isinstance(value, int | float) and joint.allows(value)):
            raise _wrong(drawer_value, f"a value of the joint of '{drawer}'")
        return joint.start if value is None else value

    return world_pose(body, value_of(body, thing), joint_value)


def conf_of(world: World, thing: Object) -> tuple[float, ...]:
    """Return the object's value as a configuration. Without a value, it is the robot's start."""
    if thing.value is not None and not are_numbers(thing.value, len(world.alone.robot.start)):
        raise _wrong(thing, f"a list of {len(world.alone.robot.start)} joint values")
    return thing.value or world.alone.robot.start


def is_grasp(value: Any) -> bool:
    """Return whether a value is a position and a quaternion, with or without a width."""
    if not (isinstance(value, tuple) and len(value) in (2, 3)):
        return False
    return all(map(are_numbers, (*value[:2], value[2:]), (3, 4, len(value) - 2)))


def grasp_of(thing: Object) -> Grasp:
    """Return the object's value as a grasp. Raises `BadInput` for another form."""
    if not is_grasp(thing.value):
        raise _wrong(thing, "((x y z) (qx qy qz qw)), with or without a width after them")
    return thing.value


def robot_of(world: World, thing: Object) -> Robot:
    """Return the robot with the object's name. Raises `BadInput` if there is none."""
    if thing.name not in world.robots:
        raise BadInput(
            f"the scene has no robot '{thing.name}'", hint=nearest(thing.name, world.robots)
        )
    return world.robots[thing.name]


def target_of(world: World, thing: Object) -> Region | Body:
    """Return the region, or the movable body to stack on, that has the object's name."""
    body = world.movable.get(thing.name)
    if body and body.joint and thing.name not in world.regions:
        hint = f"add a region with 'body: {thing.name}', and name that"
        raise BadInput(f"nothing can be stacked on the drawer or door '{thing.name}'", hint=hint)
    is_region = thing.name in world.regions and body and world.regions[thing.name].support is body
    return region_of(world, thing) if is_region or not body else body


def path_of(world: World, thing: Object) -> Path:
    """Return the object's value as a path of the streams' arm, or raise `BadInput`."""
    if not (
        isinstance(thing.value, tuple)
        and thing.value
        and are_numbers(thing.value[0], len(world.alone.robot.start))
    ):
        raise _wrong(thing, "a list of configurations")
    return thing.value
