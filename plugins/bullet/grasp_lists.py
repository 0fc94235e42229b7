"""Reads the grasps that a user lists for a body, in the scene or in a file of their own."""

from __future__ import annotations

import math
from typing import NamedTuple

from .. import YamlEntry, read_yaml
from .transforms import Frame, from_frame, from_rpy, to_frame

_FORM = "write {position: [X, Y, Z], rpy: [ROLL, PITCH, YAW], width: WIDTH}"


class ListedGrasp(NamedTuple):
    """The tool's frame in that of the body's shape. Without a `width`, the body's is measured."""

    frame: Frame
    width: float | None
    entry: YamlEntry


def read_grasps(entry: YamlEntry) -> tuple[ListedGrasp, ...]:
    """Read a list of grasps, or the YAML or JSON file that the entry names."""
    if entry.is_text():
        if not (file := entry.file.parent / entry.text()).is_file():
            raise entry.error(f"cannot find '{entry.text()}'", "it is looked for beside the scene")
        entry = read_yaml(file, "the list of grasps")
    if not (items := entry.items()):
        raise entry.error("the list of grasps is empty", _FORM)
    return tuple(map(_grasp, items))


def _grasp(entry: YamlEntry) -> ListedGrasp:
    keys = entry.mapping(("position", "rpy", "quaternion", "width"), ("position",))
    if ("rpy" in keys) == ("quaternion" in keys):
        raise entry.error("a grasp needs either 'rpy' or 'quaternion'", _FORM)
    position = keys["position"].numbers(3)
    if "rpy" in keys:
        frame = from_rpy(position, keys["rpy"].numbers(3))
    elif abs(math.hypot(*(quaternion := keys["quaternion"].numbers(4))) - 1) < 0.01:
        frame = from_frame(position, quaternion)
    else:
        raise keys["quaternion"].error("a quaternion must have length 1", "write [X, Y, Z, W]")
    width = keys["width"].number(positive=True) if "width" in keys else None
    return ListedGrasp(to_frame(frame), width, entry)
