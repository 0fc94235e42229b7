"""The values that say where a body is, and the poses in the world that they mean.

A value is a pose, a number for a drawer or a door, or `(DRAWER POSE)` for a body that lies in a
drawer. That pose is the one it has while the drawer is where the scene has it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .bodies import Body
from .paths import are_numbers
from .scene import Pose


def is_pose(value: Any) -> bool:
    """Return whether a value is an x, y, z and yaw, with or without a pitch and a roll."""
    return are_numbers(value, 4) or are_numbers(value, 6)


def split(value: Any) -> tuple[str | None, Any]:
    """The name of the drawer that a value says a body lies in, or `None`, and the rest of it."""
    is_carried = isinstance(value, tuple) and len(value) == 2 and isinstance(value[0], str)
    return value if is_carried else (None, value)


def joined(drawer: str | None, pose: Pose) -> Any:
    """The value that `split` takes apart."""
    return pose if drawer is None else (drawer, pose)


def wanted_form(body: Body, value: Any) -> str | None:
    """The form that a value must have to be one for this body, or `None` if it has it."""
    if body.joint:
        fits = isinstance(value, int | float) and body.joint.allows(value)
        return None if fits else "a number from {:.4g} to {:.4g}".format(*body.joint.limits)
    drawer, pose = split(value)
    if drawer is not None and drawer not in body.drawers:
        return f"a pose in one of the task's drawers ({', '.join(body.drawers) or 'it has none'})"
    return None if is_pose(pose) else "(x y z yaw) or (x y z yaw pitch roll)"


def world_pose(body: Body, value: Any, joint_value: Callable[[str], float]) -> Pose:
    """The pose that a value means. `joint_value` gives that of a drawer, by its name."""
    if body.joint:
        return body.joint.pose_at(value)
    drawer, pose = split(value)
    return pose if drawer is None else body.drawers[drawer].carried(pose, joint_value(drawer))
