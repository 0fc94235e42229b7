"""Gives a figure's upper body the postures of a clip.

Skeletons differ in their joints, units, axes and rest poses. So only the directions of the trunk,
the shoulders, the head and each part of an arm carry over, as seen from the way that the hips face.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable

import numpy as np

from ...plugins import BadInput
from ...plugins.bullet import Postures
from .bvh import Clip
from .figure import Array, Figure, Group

RATE = 20
"""A clip is resampled to so many frames a second, and one of them suits one waypoint."""
_SIDES = ("left", "right")
_ITERATIONS, _PULL, _CHUNK = 15, 0.1, 100

Landmarks = dict[str, Array]
"""Rows of positions, by names such as `left elbow`."""


def _directions(at: Landmarks) -> dict[str, Array]:
    hips, shoulders = (at[f"left {part}"] + at[f"right {part}"] for part in ("hip", "shoulder"))
    lines = {"trunk": shoulders - hips, "shoulders": at["left shoulder"] - at["right shoulder"]}
    for side in _SIDES:
        lines[f"{side} upper arm"] = at[f"{side} elbow"] - at[f"{side} shoulder"]
        lines[f"{side} forearm"] = at[f"{side} hand"] - at[f"{side} elbow"]
    lines |= {"head": at["head"] - at["neck"]} if "head" in at else {}
    return {name: _unit(line) for name, line in lines.items()}


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]


def _find_bones(clip: Clip) -> dict[str, int]:
    """Hands, feet and the head are known by their names, and the rest by what they hang on."""
    words = [_words(bone.name) for bone in clip.bones]

    def above(index: int) -> list[int]:
        found: list[int] = []
        while (parent := clip.bones[index].parent) is not None:
            found += [] if {"roll", "twist"} & {*words[parent]} else [parent]
            index = parent
        return found

    def named(kinds: tuple[str, ...], side: str = "") -> list[int]:
        prefixes = ("", side, side[:1])
        spellings = {prefix + kind for kind in kinds for prefix in prefixes}
        return [
            index
            for index, own in enumerate(words)
            if spellings & {*own}
            and (not side or {side, side[0], *(spellings - {*kinds})} & {*own})
            and len(above(index)) >= 2 + bool(side)
        ]

    found: dict[str, int] = {}
    limbs = {("hand", "wrist"): ("elbow", "shoulder"), ("foot", "ankle"): ("knee", "hip")}
    for side, (kinds, parts) in ((side, limb) for side in _SIDES for limb in limbs.items()):
        if not (ends := named(kinds, side)):
            example = f"{side.title()}{kinds[0].title()} or {kinds[1]}_{side[0]}"
            hint = f"the skeleton must be a person's, with a name such as {example}"
            message = f"the clip has no joint for the {side} {kinds[0]}"
            raise BadInput(message, hint=hint, file=clip.file, line=clip.bones[0].line)
        indices = ends[0], *above(ends[0])
        found |= {f"{side} {p}": i for p, i in zip((kinds[0], *parts), indices, strict=False)}
    for head in named(("head",))[:1]:
        tips = (
            index for index, bone in enumerate(clip.bones) if bone.parent == head and not bone.name
        )
        found |= {"neck": above(head)[0], "head": next(tips, head)}
    return found


def clip_directions(clip: Clip) -> dict[str, Array]:
    """Return unit vectors along the parts of the body at `RATE`: x is ahead, y left and z up.

    Raises `BadInput` if the skeleton is not a person's.
    """
    bones = _find_bones(clip)
    times = np.arange(0, len(clip.frames) - 0.5, 1 / RATE / clip.frame_time)
    positions = clip.positions(clip.frames[times.round().astype(int)])
    at = {name: positions[:, index] for name, index in bones.items()}
    rise = sum(at[f"{side} hip"] - at[f"{side} foot"] for side in _SIDES).mean(0)  # pyright: ignore
    up = np.sign(rise) * (np.arange(3) == np.abs(rise).argmax())
    across = at["left hip"] - at["right hip"]
    left = _unit(across - np.outer(across @ up, up))
    if not (up.any() and left.any()):
        message = "the clip's legs have no length, or its hips no width"
        raise BadInput(message, file=clip.file, line=clip.bones[bones["left hip"]].line)
    axes = np.stack([np.cross(left, up), left, np.broadcast_to(up, left.shape)], axis=1)
    return {name: (axes @ line[..., None])[..., 0] for name, line in _directions(at).items()}


def _landmarks_of(figure: Figure) -> Callable[[Postures], Landmarks]:
    """The arms are the groups of four or more joints that end farthest out on each side."""
    robot, standing = figure.robot, figure.robot.at([figure.neutral])

    def end(group: Group) -> Array:
        return standing.position(group.links[-1])[0]

    limbs = [group for group in figure.groups[1:] if len(group.joints) >= 4 and group.links]
    if len(limbs := sorted(limbs, key=lambda group: -end(group)[1])) < 2:
        raise BadInput("a style needs a figure with two arms of four or more joints")
    joints, links = dict[str, int](), dict[str, tuple[str, Array]]()
    for side, arm, leg in zip(_SIDES, (limbs[0], limbs[-1]), figure.legs, strict=True):
        places = {joint: standing.joint_position(joint)[0] for joint in arm.joints}
        hand, first = end(arm), places[arm.joints[0]]
        elbow = max(places, key=lambda j: min(math.dist(places[j], p) for p in (hand, first)))
        forearm = math.dist(places[elbow], hand)
        inner = arm.joints[: max(arm.joints.index(elbow), 1)]
        shoulder = min(inner, key=lambda j: abs(math.dist(places[j], places[elbow]) - forearm))
        joints |= {f"{side} shoulder": shoulder, f"{side} elbow": elbow, f"{side} hip": leg[-6]}
        links[f"{side} hand"] = arm.links[-1], np.zeros(3)
    trunk = set(robot.joints_to(limbs[0].links[-1]))
    others = [
        g for g in figure.groups[1:] if g.links and not trunk & {*g.joints} and g != limbs[-1]
    ]
    shoulder_height = standing.joint_position(joints["left shoulder"])[0, 2]
    for head in [group for group in others if end(group)[2] > shoulder_height - 0.1][:1]:
        # The point is straight above the neck, so that an upright head is the neutral one.
        joints["neck"], link = head.joints[0], head.links[-1]
        above = np.append(standing.joint_position(head.joints[0])[0], 1) + np.array([0, 0, 0.2, 0])
        links["head"] = link, np.linalg.solve(standing.pose(link)[0], above)[:3]
    return lambda postures: {
        **{name: postures.joint_position(joint) for name, joint in joints.items()},
        **{name: postures.position(*point) for name, point in links.items()},
    }


def retarget(figure: Figure, wanted: dict[str, Array]) -> Array:
    """Return the neutral posture, with its upper body turned to each row of some directions."""
    robot, landmarks = figure.robot, _landmarks_of(figure)
    joints = [joint for group in figure.groups[1:] for joint in group.joints]
    names = sorted(wanted.keys() & _directions(landmarks(robot.at([figure.neutral]))))
    targets = np.concatenate([wanted[name] for name in names], axis=1)
    nudges = 1e-5 * np.vstack([0 * figure.neutral, np.eye(len(figure.neutral))[joints]])
    lower, upper, eye = robot.lower[joints], robot.upper[joints], np.eye(len(joints))
    confs = np.tile(figure.neutral, (len(targets), 1))
    for first in range(0, len(confs), _CHUNK):
        rows, target = confs[first : first + _CHUNK], targets[first : first + _CHUNK]
        for _ in range(_ITERATIONS):
            near = (rows[:, None] + nudges).reshape(-1, rows.shape[1])
            found = _directions(landmarks(robot.at(near)))
            values = np.concatenate([found[name] for name in names], axis=1)
            values = values.reshape(len(rows), len(nudges), -1)
            slopes = (values[:, 1:] - values[:, :1]) / 1e-5
            # A slight pull to the neutral posture settles the turns that no direction shows.
            pull = _PULL**2 * (figure.neutral - rows)[:, joints, None]
            gradient = slopes @ (target - values[:, 0])[..., None] + pull
            step = np.linalg.solve(slopes @ slopes.swapaxes(1, 2) + 0.1 * eye, gradient)[..., 0]
            rows[:, joints] = np.clip(rows[:, joints] + step.clip(-0.5, 0.5), lower, upper)
    return confs
