"""A rectified stereo camera on a robot, and the pair of images that it takes.

The robot's frame has x ahead, y to the left and the floor at z = 0. A camera's frame is OpenCV's,
with x to the right, y down and z ahead. Lengths are in metres.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .descriptors import Floats

Point = tuple[float, float]
Pose = tuple[float, float, float]
"""A robot's x, y and heading."""

_LOOKING_AHEAD = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])


def rotation(yaw: float, pitch: float, roll: float) -> Floats:
    """Return the matrix that turns about z, then the new y, then the new x."""
    (a, b), (c, d), (e, f) = ((math.cos(angle), math.sin(angle)) for angle in (yaw, pitch, roll))
    about_z = np.array([[a, -b, 0], [b, a, 0], [0, 0, 1]])
    return about_z @ [[c, 0, d], [0, 1, 0], [-d, 0, c]] @ [[1, 0, 0], [0, e, -f], [0, f, e]]


def camera_axes(angles: Sequence[float]) -> Floats:
    """Return a camera's axes as columns, from its yaw, its pitch downwards and its roll."""
    return rotation(*angles) @ _LOOKING_AHEAD


def from_robot(pose: Pose, point: Sequence[float]) -> Point:
    """Return a point of a robot's frame in the world's."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return pose[0] + cos * point[0] - sin * point[1], pose[1] + sin * point[0] + cos * point[1]


def to_robot(pose: Pose, point: Sequence[float]) -> Point:
    """Return a point of the world in a robot's frame."""
    return from_robot((0, 0, -pose[2]), (point[0] - pose[0], point[1] - pose[1]))


@dataclass(frozen=True, eq=False)
class StereoCamera:
    """Two cameras whose rows agree. The right one is `baseline` along the left one's x axis.

    `matrix` is the left one's, and the right one's principal point lies `offset` pixels further
    right. `axes` and `position` place the left one on the robot.
    """

    width: int
    height: int
    matrix: Floats
    baseline: float
    offset: float
    axes: Floats
    position: Floats

    @cached_property
    def _projection(self) -> Floats:
        return (self.matrix @ self.axes.T).T

    def project(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the points' columns and rows in the left image, and their disparities.

        A point behind the camera gets a column outside the image.
        """
        u, v, depth = np.moveaxis((points - self.position) @ self._projection, -1, 0)
        inverse = 1 / np.maximum(depth, 1e-3)
        disparity = self.matrix[0, 0] * self.baseline * inverse - self.offset
        return np.where(depth > 1e-3, u * inverse, -1), v * inverse, disparity

    def triangulate(self, columns: Floats, rows: Floats, disparities: Floats) -> Floats:
        """Return the points that `project` takes to these."""
        depth = self.matrix[0, 0] * self.baseline / (disparities + self.offset)
        scaled = np.stack((columns * depth, rows * depth, depth), -1)
        return scaled @ np.linalg.inv(self._projection) + self.position

    @cached_property
    def floor(self) -> Floats:
        """The floor's disparity at a pixel is the product of this with (column, row, 1)."""
        down = -np.linalg.inv(self._projection)[:, 2]
        return down * self.matrix[0, 0] * self.baseline / self.position[2] - (0, 0, self.offset)

    def resized(self, width: int, height: int) -> StereoCamera:
        """Return the camera whose images are these, scaled to another size."""
        x, y = width / self.width, height / self.height
        matrix = np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]]) @ self.matrix
        return replace(self, width=width, height=height, matrix=matrix, offset=self.offset * x)


@dataclass(frozen=True, eq=False)
class StereoPair:
    """Rectified images, with shades from 0 to 1.

    `masks` are false in each image where rectifying left no picture. `None` means nowhere.
    """

    camera: StereoCamera
    left: Floats
    right: Floats
    masks: tuple[NDArray[np.bool_], NDArray[np.bool_]] | None = None
