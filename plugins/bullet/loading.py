"""Makes a robot from its entry in a scene, with errors that point at the key that is wrong."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from .. import Notice, YamlEntry, nearest
from .arm import Arm, arm_joints
from .bodies import Body
from .figures import read_figure
from .kernel import MAX_JOINTS
from .models.srdf import LinkPair, find_srdf, read_srdf
from .models.urdf import Joint, UrdfModel, read_urdf
from .robots import Robot
from .scene import RobotSpec, find_file
from .self_collision import link_pairs, neighbours

Warn = Callable[[Notice], None]


def load_robot(spec: RobotSpec, client: int, warn: Warn) -> Robot:
    """Read a robot's files and check its keys. Raises `BadInput` at the key that is wrong."""
    keys, is_figure = spec.keys, "figure" in spec.keys
    model, joints, start = read_figure(spec) if is_figure else (read_urdf(spec.urdf), [], ())
    for notice in model.notices:
        warn(notice)
    tool, start = _link_name(keys["tool"], model), start or keys["start"].numbers(None)
    joints = joints or _joints(spec, model, tool, len(start), warn)
    arm = Arm(model, tool, joints, _held(spec, model, joints), spec.tool_frame)
    if len(arm.axes) > MAX_JOINTS:
        message = f"the arm has {len(arm.axes)} joints, of at most {MAX_JOINTS}"
        if is_figure:
            hint = "six of them place it; hold some of the others still with 'joints'"
            raise keys["urdf"].error(message.replace("arm", "figure"), hint)
        raise keys["tool"].error(message)
    if not arm.within_limits(start):
        listing = ", ".join(f"{j.name} [{j.lower:.3f}, {j.upper:.3f}]" for j in joints)
        message = f"start must give the arm's {len(joints)} joints values within their limits"
        raise keys["start"].error(message, f"the limits are {listing}")
    if not any(link.frame for link in arm.links):
        message = "no link of the arm has a collision shape, so it passes through everything"
        warn(keys["urdf"].notice(message, "add <collision> elements to the URDF"))
    pairs = link_pairs(
        arm, start, _may_touch(spec, model) | (neighbours(arm) if is_figure else set())
    )
    for one, other in pairs.doubtful:
        message = f"'{one}' touches '{other}' at the start, so this pair is never checked"
        warn(keys["start"].notice(message, may_touch_hint(one, other)))
    platform = spec.platform and Body(spec.platform, client)
    pose = (0, 0, 0, 0) if is_figure else spec.pose  # A figure's place is in its configuration.
    return Robot(
        spec.name, arm, pairs.checked, start, spec.gripper, client, pose, platform, spec.bounds,
        is_figure,
    )  # fmt: skip


def may_touch_hint(one: str, other: str) -> str:
    """Return the hint on how to let two links touch."""
    return f"if they touch by design, name an SRDF, or write may-touch: [[{one}, {other}]]"


def _link_name(entry: YamlEntry, model: UrdfModel) -> str:
    if (name := entry.text()) not in model.links:
        raise entry.error(f"the robot has no link '{name}'", nearest(name, model.links))
    return name


def _joints(spec: RobotSpec, model: UrdfModel, tool: str, given: int, warn: Warn) -> list[Joint]:
    if not (joints := arm_joints(model, tool)):
        raise spec.keys["tool"].error(f"no joint moves '{tool}'", "name the link at the arm's end")
    every = [joint for joint in model.joints_to(tool) if joint.moves]
    if given == len(every) != len(joints):
        # Scenes of this form were written when mimic joints were not read.
        message = "start has values for the arm's mimic joints, so they move by themselves"
        warn(spec.keys["start"].notice(message, "leave them out to have them follow their leaders"))
        return every
    return joints


def _held(spec: RobotSpec, model: UrdfModel, arm: Sequence[Joint]) -> dict[str, float]:
    """Unless the scene says, other joints stand at their upper limits, so grippers are open."""
    others = {j.name.lower(): j for j in model.joints.values() if j.moves and j not in arm}
    given = spec.keys["joints"].mapping(others) if "joints" in spec.keys else {}
    held = {
        j.name: j.upper if math.isfinite(j.upper) else 0 for j in others.values() if not j.mimic
    }
    return held | {others[name].name: entry.number() for name, entry in given.items()}


def _may_touch(spec: RobotSpec, model: UrdfModel) -> set[LinkPair]:
    keys = spec.keys
    if "srdf" not in keys:
        file = find_srdf(model, [spec.urdf.parent])
    else:
        file = None if keys["srdf"].text().lower() == "none" else find_file(keys["srdf"])
    allowed = set(read_srdf(file, model).may_touch if file else ())
    for pair in keys["may-touch"].items() if "may-touch" in keys else ():
        if len(links := pair.items()) != 2:
            raise pair.error("may-touch must list pairs of links", "write [[link, other], ...]")
        allowed.add(frozenset(_link_name(link, model) for link in links))
    return allowed
