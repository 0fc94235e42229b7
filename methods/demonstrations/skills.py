"""Fits the movement primitives of an operator, and chooses and adapts one for a new situation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .columns import GRIPPER
from .evidence import END, START, Evidence
from .features import ARITIES, OFFSET, ORIENTATION, POSITION, Feature, distances, mean, spread
from .operators import Operator
from .poses import Array, from_quaternions, relative
from .primitives import MOST_WEIGHTS, PHASES, Primitive, progress_of, resampled
from .recordings import Demonstration

WORLD = "world"
_AMPLE_CLEARANCE = 0.1
_LEAST_WEIGHTS = 5


@dataclass(frozen=True)
class Example:
    """The primitives of one demonstration: of `position`, `rotation`, and each of the settings."""

    name: str
    seconds: float
    parts: Mapping[str, Primitive]


@dataclass(frozen=True, eq=False)
class Skill:
    """How the gripper moves in one operator.

    It ends at the pose `goal`, in the frame that the `target` has at the start. That is the index
    of one of the action's objects, the gripper, or the world. If an object is `carried`, the goal
    is that object's. Unless the skill `turns`, the orientation stays. `settings` has the value at
    which each of the robot's own numbers ends, by its term, such as `opening gripper`.
    """

    target: int | str
    carried: int | None
    goal: Array
    turns: bool
    settings: Mapping[str, float]
    examples: Sequence[Example]
    scatter: float = 0


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A motion to carry out: the gripper's pose in the world, as a matrix, at each of the `times`.

    `settings` has the values over time of the robot's numbers that change, such as `opening`.
    `demonstration` is the file and line of the one that it was adapted from.
    """

    times: Array
    poses: Array
    settings: Mapping[str, Array]
    demonstration: str


def fit_skill(operator: Operator) -> Skill | None:
    """Return an operator's skill, or `None` if the gripper was not tracked or does nothing."""
    own = Evidence(operator.name, operator.demonstrations, operator.evidence.tolerances)
    bodies = own.bodies()
    settings = {
        " ".join((feature.name, *feature.args)): float(own.values(feature, END).mean())
        for literal, (found, _) in operator.effects.items()
        if literal.predicate.values is not None
        and (feature := found.feature).name not in ARITIES
        and set(feature.args) <= {GRIPPER}
    }
    if GRIPPER not in bodies:
        return None
    tolerances = [own.tolerance(Feature(name, ())) for name in (POSITION, ORIENTATION)]
    if not any(_moves(shown.poses[GRIPPER], *tolerances) for shown in own.demonstrations):
        examples = [_example(shown, None, settings, tolerances) for shown in own.demonstrations]
        return Skill(GRIPPER, None, np.eye(4), False, settings, examples) if settings else None

    def poses(body: str, moment: int) -> Array:
        if body == WORLD:
            return np.tile(np.eye(4), (len(own.demonstrations), 1, 1))
        return np.array(
            [d.poses[own.binding(d).get(body, body)][moment] for d in own.demonstrations]
        )

    held = (
        body
        for body in bodies[1:]
        if own.changes(Feature(POSITION, (body,)))
        and not own.changes(Feature(OFFSET, (GRIPPER, body)), tolerances=2)
    )
    carried = next(held, GRIPPER)
    ends = {body: relative(poses(carried, END), poses(body, START)) for body in (*bodies, WORLD)}
    scatters = {
        body: (spread(each[:, :3, 3], False), spread(each[:, :3, :3], True))
        for body, each in ends.items()
    }
    tight = [body for body in (*bodies[1:], WORLD) if scatters[body][0] <= tolerances[0]]
    target = min(tight, key=lambda body: scatters[body][1] > tolerances[1], default=GRIPPER)
    goal = np.eye(4)
    goal[:3, 3], goal[:3, :3] = ends[target][:, :3, 3].mean(0), mean(ends[target][:, :3, :3], True)
    turns = GRIPPER in own.bodies(oriented=True) and scatters[target][1] <= tolerances[1]
    examples = [
        _example(shown, frame, settings, tolerances)
        for shown, frame in zip(own.demonstrations, poses(target, START), strict=True)
    ]
    numbers = {name: index for index, name in enumerate(own.parameters)}
    return Skill(
        numbers.get(target, target), numbers.get(carried), goal, turns, settings, examples,
        scatters[target][0],
    )  # fmt: skip


def _moves(poses: Array, distance: float, angle: float) -> bool:
    """Whether the gripper goes anywhere on the way. Noise must not count, however long it lasts."""
    shifts = distances(poses[:, :3, 3], poses[0, :3, 3], False)
    turns = distances(poses[:, :3, :3], poses[0, :3, :3], True)
    return bool(shifts.max() > 2 * distance or turns.max() > 2 * angle)


def _example(
    shown: Demonstration,
    frame: Array | None,
    settings: Mapping[str, float],
    tolerances: Sequence[float],
) -> Example:
    size = min(max(len(shown.times) // 2, _LEAST_WEIGHTS), MOST_WEIGHTS)
    parts = {}
    if frame is not None:
        poses = relative(shown.poses[GRIPPER], frame)
        path = resampled(shown.times, poses[:, :3, 3])
        progress = progress_of(path, 2 * tolerances[0])
        parts["position"] = Primitive.fit(path, progress, size)
        path = resampled(shown.times, _rotation_vectors(poses[-1, :3, :3].T @ poses[:, :3, :3]))
        parts["rotation"] = Primitive.fit(
            path, progress_of(path, 2 * tolerances[1], progress), size
        )
    for term in settings:
        path = resampled(shown.times, shown.numbers[tuple(term.split())][:, None])
        parts[term] = Primitive.fit(path, progress_of(path, 0), size)
    return Example(shown.name, float(shown.times[-1]), parts)


def _rotation_vectors(rotations: Array) -> Array:
    """Axes times angles, which do not jump at half a turn. The last is the shortest."""
    from scipy.spatial.transform import Rotation

    quaternions = Rotation.from_matrix(rotations).as_quat()[::-1]
    agreements = np.append(quaternions[0, 3], (quaternions[1:] * quaternions[:-1]).sum(1))
    quaternions = (quaternions * np.where(agreements < 0, -1, 1).cumprod()[:, None])[::-1]
    sines = np.linalg.norm(quaternions[:, :3], axis=1, keepdims=True)
    return quaternions[:, :3] * 2 * np.arctan2(sines, quaternions[:, 3:]) / sines.clip(1e-12)


def _rotations(vectors: Array) -> Array:
    angles = np.linalg.norm(vectors, axis=-1, keepdims=True)
    parts = [vectors * np.sinc(angles / 2 / np.pi) / 2, np.cos(angles / 2)]
    return from_quaternions(np.concatenate(parts, -1))


def adapt(
    skill: Skill,
    objects: Sequence[str],
    poses: Mapping[str, Array],
    settings: Mapping[str, float],
) -> Trajectory:
    """Return the motion of a skill on some objects, from the given poses and settings.

    Of the demonstrations, it adapts the one with the best sum of three scores: the cosine between
    its displacement and the needed one, the same for its rotation, and its clearance from the
    other objects, in tenths of a metre up to 1. `poses` must have the gripper, the target and what
    is carried.
    """
    named = objects[skill.target] if isinstance(skill.target, int) else skill.target
    frame = np.eye(4) if skill.target == WORLD else poses[named]
    start, goal = relative(poses[GRIPPER], frame), skill.goal.copy()
    moved = start if skill.carried is None else relative(poses[objects[skill.carried]], frame)
    if not skill.turns:
        goal[:3, :3] = moved[:3, :3]
    goal = goal @ relative(start, moved)
    turn = _rotation_vectors((goal[:3, :3].T @ start[:3, :3])[None])[0]
    others = [pose for name, pose in poses.items() if name not in (GRIPPER, *objects)]
    obstacles = relative(np.reshape(others, (-1, 4, 4)), frame)[:, None, :3, 3]

    def score(example: Example) -> float:
        if "position" not in example.parts:
            return 0
        position, needed = example.parts["position"], goal[:3, 3] - start[:3, 3]
        lengths = np.linalg.norm(needed) * np.linalg.norm(position.displacement)
        shown = _rotations(-example.parts["rotation"].displacement)
        gaps = distances(position.rollout(start[:3, 3], goal[:3, 3]), obstacles, False)
        return float(
            needed @ position.displacement / (lengths or 1)
            + np.cos(distances(shown, _rotations(turn), True))
            + gaps.min(initial=_AMPLE_CLEARANCE) / _AMPLE_CLEARANCE
        )

    best = max(skill.examples, key=score)
    path = np.tile(start, (len(PHASES), 1, 1))
    if "position" in best.parts:
        path[:, :3, 3] = best.parts["position"].rollout(start[:3, 3], goal[:3, 3])
        path[:, :3, :3] = goal[:3, :3] @ _rotations(best.parts["rotation"].rollout(turn, 0 * turn))
    values = {}
    for term, last in skill.settings.items():
        primitive = best.parts[term]
        first = settings.get(term, last - primitive.displacement[0])
        values[term.split()[0]] = primitive.rollout(np.array([first]), np.array([last]))[:, 0]
    return Trajectory(PHASES * best.seconds, frame @ path, values, best.name)
