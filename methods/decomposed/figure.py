"""What the planner needs to know of a figure: its feet, and its groups of joints."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import ConvexHull, QhullError

from ...plugins import BadInput
from ...plugins.bullet import Kinematics, Postures

Array = NDArray[Any]

X, Y, Z, YAW, PITCH, ROLL = BASE = range(6)
"""The places of the root's pose in a configuration."""
_SOLE = 0.003
"""The points of a link that start this near the lowest of all are its sole."""
_NARROWEST_SOLE = 0.01


class Foot(NamedTuple):
    """A link, its `sole` as corners in its own frame, and its `pose` in the neutral posture."""

    link: str
    sole: Array
    pose: Array


class Group(NamedTuple):
    """The `joints` that are planned together, and the `links` that move once they are."""

    name: str
    joints: list[int]
    links: list[str]


def planar(stances: ArrayLike) -> Array:
    """Return the 4-by-4 matrix of each x, y and yaw on the last axis."""
    x, y, yaw = np.moveaxis(np.asarray(stances, dtype=float), -1, 0)
    matrices = np.tile(np.eye(4), (*x.shape, 1, 1))
    matrices[..., 0, 0] = matrices[..., 1, 1] = np.cos(yaw)
    matrices[..., 1, 0], matrices[..., 0, 1] = np.sin(yaw), -np.sin(yaw)
    matrices[..., 0, 3], matrices[..., 1, 3] = x, y
    return matrices


def placed(poses: Array, points: Array) -> Array:
    """Return some rows of points, as each of the poses places them."""
    return points @ poses[..., :3, :3].swapaxes(-1, -2) + poses[..., None, :3, 3]


class Figure:
    """A figure on two feet. Raises `BadInput` if the scene's robot is none.

    The `neutral` posture is the scene's start, moved to the origin. A *stance* is an x, y and yaw
    to which that posture is moved. `ground` is the height of the soles, and `feet` has the left
    one first. The first of the `groups` is the lower body, whose `joints` are the root's height and
    turn. Its `followers`, the legs and the root's x and y, follow from the feet and from balance.
    """

    def __init__(self, robot: Kinematics) -> None:
        if not robot.is_figure:
            hint = "give it the key 'figure' in the scene"
            raise BadInput("the decomposed planner needs a robot that stands on feet", hint=hint)
        self.robot, self.neutral = robot, robot.start.copy()
        self.neutral[[X, Y, YAW]] = 0
        standing = robot.at([self.neutral])
        self.feet, self.ground = self._find_feet(standing)
        self.legs = [robot.joints_to(foot.link)[len(BASE) :] for foot in self.feet]
        self.followers = [X, Y, *sorted({joint for leg in self.legs for joint in leg})]
        hips = [standing.joint_position(leg[-min(len(leg), 6)])[0] for leg in self.legs]
        self.leg_length = float(np.mean(hips, axis=0)[2] - self.ground)
        self.groups = list(self._split())
        self.scales = np.where(np.arange(len(self.neutral)) == Z, 0.4 * self.leg_length, 1)
        """For each joint, the change that moves the body about as much as a radian does."""

    def _find_feet(self, standing: Postures) -> tuple[list[Foot], float]:
        robot = self.robot
        poses = {link: standing.pose(link)[0] for link in robot.links}
        points = {link: placed(pose, robot.points(link)) for link, pose in poses.items()}
        ground = min(float(each[:, 2].min()) for each in points.values())
        touching = [link for link, each in points.items() if each[:, 2].min() < ground + _SOLE]
        paths = {link: robot.joints_to(link) for link in touching}
        shared, by_leg = len(_shared(paths.values())), dict[int, Foot]()
        hint = "set 'start' and 'figure.rpy' in the scene so that it stands flat on both feet"
        for link in sorted(touching, key=lambda link: len(paths[link])):
            is_low = points[link][:, 2] < ground + _SOLE
            if (corners := _outline(points[link][is_low, :2])) and paths[link][shared:]:
                sole = robot.points(link)[is_low][corners]
                by_leg.setdefault(paths[link][shared], Foot(link, sole, poses[link]))
        if len(by_leg) != 2:
            listing = ", ".join(f"'{link}'" for link in touching)
            message = f"the figure needs two flat feet, but it starts on {listing}"
            raise BadInput(message, hint=hint)
        feet = sorted(by_leg.values(), key=lambda foot: -foot.pose[1, 3])
        for foot in (foot for foot in feet if len(paths[foot.link]) - shared < 6):
            hint = "a leg needs them to keep its foot in place while the body moves"
            raise BadInput(f"the leg of '{foot.link}' has fewer than six joints", hint=hint)
        across = feet[0].pose[:2, 3] - feet[1].pose[:2, 3]
        if abs(across[0]) > across[1]:
            hint = "set 'figure.rpy' in the scene so that it faces along x"
            raise BadInput("the figure's feet do not start side by side", hint=hint)
        return feet, ground

    def _split(self) -> Iterator[Group]:
        """Above the legs, each run of joints between two forks of the tree is a group."""
        robot = self.robot
        paths = {link: robot.joints_to(link) for link in robot.links}
        own = {leg[-1] for leg in self.legs}
        done = {*BASE, *self.followers, *(j for p in paths.values() if own & {*p} for j in p)}
        runs: list[tuple[int, ...]] = [(Z, YAW, PITCH, ROLL)]
        while runs:
            done.update(run := runs.pop(0))
            links = [link for link, path in paths.items() if done.issuperset(path)]
            is_lower = run[0] == Z
            name = (
                "the lower body" if is_lower else f"the joints from '{robot.joint_names[run[0]]}'"
            )
            yield Group(name, list(run), links)
            paths = {link: path for link, path in paths.items() if link not in links}
            beyond: dict[int, list[list[int]]] = {}
            for path in (path for path in paths.values() if is_lower or run[-1] in path):
                rest = [joint for joint in path if joint not in done]
                beyond.setdefault(rest[0], []).append(rest)
            runs += map(_unbranched, beyond.values())

    def soles(self, postures: Postures) -> list[Array]:
        """Return the corners of each sole in the world, with a row for each posture."""
        return [placed(postures.pose(foot.link), foot.sole) for foot in self.feet]

    def standing_at(self, stances: ArrayLike) -> Array:
        """Return the neutral posture at a stance, or at each of some rows of them."""
        rows = np.asarray(stances, dtype=float)
        confs = np.tile(self.neutral, (*rows.shape[:-1], 1))
        confs[..., [X, Y, YAW]] = rows
        return confs

    def stances_of(self, conf: Array, tolerance: float) -> Array | None:
        """Return the stance that puts each foot where it is, or `None` unless both are down."""
        postures, stances = self.robot.at([conf]), list[list[float]]()
        for foot, sole in zip(self.feet, self.soles(postures), strict=True):
            if np.abs(sole[0, :, 2] - placed(foot.pose, foot.sole)[:, 2]).max() > tolerance:
                return None
            move = postures.pose(foot.link)[0] @ np.linalg.inv(foot.pose)
            turn = math.remainder(math.atan2(move[1, 0], move[0, 0]) - conf[YAW], math.tau)
            stances.append([*move[:2, 3], conf[YAW] + turn])
        return np.array(stances)


def _outline(points: Array) -> list[int] | None:
    """The indices of the corners of a sole, unless it is only a point or an edge."""
    try:
        hull = ConvexHull(points)
    except QhullError:
        return None
    return hull.vertices.tolist() if hull.volume > _NARROWEST_SOLE * hull.area / 2 else None


def _unbranched(paths: list[list[int]]) -> tuple[int, ...]:
    """The joints that some paths through the tree share, as far as the longest go together."""
    ends = [one for one in paths if not any(one != p and one == p[: len(one)] for p in paths)]
    return _shared(ends)


def _shared(paths: Iterable[list[int]]) -> tuple[int, ...]:
    columns = takewhile(lambda column: len({*column}) == 1, zip(*paths, strict=False))
    return tuple(column[0] for column in columns)
