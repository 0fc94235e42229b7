"""Splits a URDF body into what stands still and the drawers and doors that the scene names."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .. import nearest
from .bodies import Body, BodyModel
from .joints import BodyJoint
from .models.solids import Geometry
from .models.urdf import Joint, UrdfModel, read_urdf
from .scene import BodySpec, JointSpec
from .transforms import along_z, from_pose, from_rpy, moved

_HANDLE = re.compile("handle|k?nob", re.IGNORECASE)


def load_furniture(spec: BodySpec, client: int) -> list[Body]:
    """The fixed body, unless it has no shape, and then a body for each of its named joints."""
    assert spec.file
    model = read_urdf(spec.file, spec.size[0])
    joints = {each.name: _joint(each, model) for each in spec.joints}
    ranges = {each.name: _values(each, joints[each.name]) for each in spec.joints}
    poses = model.poses({joints[name].name: values[0] for name, values in ranges.items()})
    beyond = {
        name: [link for link in model.joints if joint in model.joints_to(link)]
        for name, joint in joints.items()
    }
    for each in spec.joints:
        for other in joints:
            if other != each.name and joints[each.name].child in beyond[other]:
                message = f"'{each.name}' moves with '{other}', and only one of them can be named"
                raise each.entry.error(message, at_key=True)

    def body(own: BodySpec, links: Collection[str]) -> Body:
        return Body(own, client, model=BodyModel(own, model, {k: poses[k] for k in links}))

    still = [link for link in poses if not any(link in links for links in beyond.values())]
    found = [body(spec, still)] if any(model.links[link].geometry for link in still) else []
    tilt = from_rpy((0, 0, 0), (*spec.tilt, 0))
    for each in spec.joints:
        joint, links = joints[each.name], beyond[each.name]
        own = replace(
            spec, entry=each.entry, name=each.name, movable=True, joints=(), grasps=each.grasps
        )
        found.append(part := body(replace(own, color=each.color or spec.color), links))
        solids = [
            solid.placed(tilt @ poses[link])
            for link in _handle_links(each, links)
            if (geometry := model.links[link].geometry)
            for solid in geometry.solids
        ]
        axis = from_pose(spec.pose) @ tilt @ poses[joint.child] @ along_z(joint.axis)
        start, closed, opened = ranges[each.name]
        if joint.slides and "open" not in each.keys:
            # Many files give a drawer no real stop, and it would come right out.
            depth = float(np.ptp(moved(part.frame, part.geometry.corners) @ axis[:3, 2]))
            opened = round(min(max(opened, closed - depth), closed + depth), 6)
        part.joint = BodyJoint(
            spec.name, axis, joint.slides, (joint.lower, joint.upper), start, closed, opened,
            spec.pose, Geometry(solids) if solids else None,
        )  # fmt: skip
        part.start = part.joint.start
    return found


def _joint(spec: JointSpec, model: UrdfModel) -> Joint:
    moving = {j.name.lower(): j for j in model.joints.values() if j.moves and not j.mimic}
    given = spec.keys.get("joint")
    if (name := given.text().lower() if given else spec.name) not in moving:
        message = f"{model.file.name} has no joint '{name}' that turns or slides"
        hint = nearest(name, moving) if moving else None
        raise (given or spec.entry).error(message, hint, at_key=not given)
    return moving[name]


def _values(spec: JointSpec, joint: Joint) -> tuple[float, float, float]:
    """The joint's values at the start, closed and open."""
    given = {
        key: spec.keys[key].number() for key in ("start", "closed", "open") if key in spec.keys
    }
    for key, value in given.items():
        if not joint.lower - 1e-6 <= value <= joint.upper + 1e-6:
            hint = f"they are {joint.lower:.4g} and {joint.upper:.4g}"
            raise spec.keys[key].error(f"'{key}' is beyond the limits of '{joint.name}'", hint)
    closed = given.get("closed", round(min(max(0.0, joint.lower), joint.upper), 6))
    opened = given.get("open", max(joint.upper, joint.lower, key=lambda end: abs(end - closed)))
    if not (math.isfinite(opened) and abs(opened - closed) > 1e-4):
        message = f"the limits of '{joint.name}' do not say how far '{spec.name}' opens"
        raise spec.entry.error(message, "give a value as 'open'", at_key=True)
    return given.get("start", closed), closed, round(opened, 6)


def _handle_links(spec: JointSpec, links: Collection[str]) -> list[str]:
    if (given := spec.keys.get("handle")) is None:
        return [link for link in links if _HANDLE.search(link)]
    if given.text() not in links:
        message = f"no link '{given.text()}' moves with '{spec.name}'"
        raise given.error(message, nearest(given.text(), links))
    return [given.text()]
