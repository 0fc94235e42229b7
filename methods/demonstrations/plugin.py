"""The plugin `demonstrations`, which gives the steps of a learned domain their motions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...plugins import (
    BadInput,
    Command,
    Context,
    Film,
    Moment,
    Object,
    Shape,
    State,
    nearest,
    picture,
    sampler,
    setup,
)
from .columns import GRIPPER
from .features import POSE
from .model import BadMeasurement, measurement
from .poses import Array, matrix_of, pose_of, relative
from .reader import PLUGIN
from .skill_files import read_skills
from .skills import WORLD, Skill, Trajectory, adapt

_STRIDE = 10
_COLORS = {"red": (0.85, 0.25, 0.2), "green": (0.2, 0.65, 0.3), "blue": (0.2, 0.4, 0.85)}
_DARK, _PATH = (0.25, 0.27, 0.3), (0.93, 0.6, 0.15)


@setup
def skills(context: Context) -> dict[str, Skill]:
    """Read the domain's file of primitives."""
    if not isinstance(path := context.options.get("primitives"), str):
        hint = 'write (:primitives "primitives.json") in the domain'
        raise BadInput("no file of primitives is named", hint=hint)
    return read_skills(context.path(path))


@sampler
def motions(context: Context, skill: Object, target: Object) -> Iterator[tuple[Any, ...]]:
    """Yield a skill's motion to a target: their names, and the goal in the target's frame."""
    if skill.name not in context.resource:
        hint = nearest(skill.name, context.resource)
        raise BadInput(f"the file of primitives has no skill '{skill.name}'", hint=hint)
    yield skill.name, target.name, pose_of(context.resource[skill.name].goal)


def trajectory(context: Context, command: Command) -> Trajectory | None:
    """Return the motion of a step from the latest measurements, or `None` if it has no motion.

    An environment calls this with its own context. Raises `BadInput` if a pose that the motion
    depends on has never been measured.
    """
    known, state = context.of_plugin(PLUGIN).resource, command.before
    assert state
    if (skill := _skill_of(known, command.args)) is None:
        return None
    return _adapted(skill, command.args, _poses(context, state, command.args), state)


def _skill_of(known: Mapping[str, Skill], args: Sequence[Object]) -> Skill | None:
    match args[-1].value if args else None:
        case (str(name), str(), goal) if name in known:
            return replace(known[name], goal=matrix_of(goal))
        case _:
            return None


def _poses(context: Context, state: State, args: Sequence[Object] = ()) -> dict[str, Array]:
    names = dict.fromkeys([*context.objects, *(arg.name for arg in args)])
    values = {name: state.value(POSE, name) for name in names if POSE in state.functions}
    try:
        return {
            n: measurement((POSE, n), value) for n, value in values.items() if value is not None
        }
    except BadMeasurement as error:
        raise BadInput(str(error)) from None


def _adapted(
    skill: Skill, args: Sequence[Object], poses: Mapping[str, Array], state: State
) -> Trajectory:
    objects = [arg.name for arg in args[:-1]]
    for body in (GRIPPER, skill.target, skill.carried):
        if isinstance(body, int) and body >= len(objects):
            raise BadInput("the file of primitives is not of this domain", hint="learn both again")
        name = objects[body] if isinstance(body, int) else body
        if body not in (None, WORLD) and name not in poses:
            hint = f"give (= (pose {name}) (X Y Z)) in :init, or let the environment report it"
            raise BadInput(f"a motion needs the pose of '{name}'", hint=hint)
    terms = (term for term in skill.settings if term.split()[0] in state.functions)
    values = {term: state.value(*term.split()) for term in terms}
    return adapt(
        skill, objects, poses, {t: v for t, v in values.items() if isinstance(v, int | float)}
    )


@picture
def draw(context: Context, moment: Moment) -> Iterator[Sequence[Shape]]:
    """Yield the frames of one step, as it would go from the initial measurements."""
    yield from film(context, [moment]).frames


@draw.film
def film(context: Context, moments: Sequence[Moment]) -> Film:
    """Return the gripper's paths, with a marker for each object, if all goes as demonstrated."""
    poses = _poses(context, moments[0].before)
    times, frames, spans = [0.0], [_markers(poses)], []
    for moment in moments:
        began, skill = times[-1], _skill_of(context.resource, moment.args)
        if skill and poses and not moment.fails:
            motion = _adapted(skill, moment.args, poses, moment.before)
            held = [] if skill.carried is None else [moment.args[skill.carried].name]
            grasps = {name: relative(poses[name], poses[GRIPPER]) for name in (GRIPPER, *held)}
            points = motion.poses[:: _STRIDE // 2, :3, 3].tolist()
            path = [Shape.sphere(0.003).at(point, color=_PATH) for point in points]
            for time, pose in list(zip(motion.times, motion.poses, strict=True))[_STRIDE::_STRIDE]:
                poses |= {name: pose @ grasp for name, grasp in grasps.items()}
                times.append(began + float(time))
                frames.append(_markers(poses) + path)
        spans.append((began, times[-1]))
    return Film(times, frames, spans)


def _markers(poses: Mapping[str, Array]) -> list[Shape]:
    """A recording has no shapes, so each object is a small cube, and the gripper a rod."""
    from scipy.spatial.transform import Rotation

    shapes = []
    for name, pose in poses.items():
        place, rotation = pose[:3, 3], Rotation.from_matrix(pose[:3, :3]).as_quat().tolist()
        if name == GRIPPER:
            middle = pose @ np.array([0, 0, -0.04, 1])
            shapes.append(Shape.box(0.01, 0.02, 0.08).at(middle[:3].tolist(), rotation, _DARK))
        else:
            shapes.append(
                Shape.box(0.04, 0.04, 0.04).at(place.tolist(), rotation, _COLORS.get(name))
            )
    return shapes
