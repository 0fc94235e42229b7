"""Collects the distinct meshes of a recorded plan, and finds where a camera should look."""

from __future__ import annotations

from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ..plugins.errors import PluginError
from ..plugins.shapes import Shape
from .recording import PlanRecording

Array = NDArray[np.float64]

_VIEWS = {(1, -0.75, 0.8): 1, (1, 0.75, 0.8): 1.2, (-1, -0.75, 0.8): 2.5, (-1, 0.75, 0.8): 2.5}
"""From the middle towards the camera, with a weight against each. Most robots face along x."""
_MOST_BOXES = 1000
_FLAT = 0.06
"""A shape that is this thin, and as wide as the scene, is a floor and need not be in view."""


def rotation(shape: Shape) -> Array:
    """Return a shape's orientation as a 3 by 3 rotation matrix."""
    *vector, w = np.array(shape.rotation, dtype=float) / (np.linalg.norm(shape.rotation) or 1)
    cross = np.cross(np.eye(3), vector)
    return np.eye(3) + 2 * w * cross + 2 * cross @ cross


class SceneMeshes:
    """The distinct meshes of a recording, and the extent of its scene.

    `low` and `high` are the corners of the bounding box. `middle` and `radius` give the sphere to
    keep in view, which leaves out floors, and `view` is the unit vector from there towards the
    camera. Raises `PluginError` for a malformed mesh.
    """

    def __init__(self, recording: PlanRecording) -> None:
        self.meshes: list[tuple[Array, NDArray[np.int64]]] = []
        self._numbers: dict[int, int] = {}
        self._by_content: dict[tuple[bytes, bytes], int] = {}
        ends = [frame for section in recording.sections for frame in section.frames[-1:]]
        box_of = {shape: self._box(shape) for shape in dict.fromkeys(chain(*ends))}
        boxes = np.array(list(box_of.values()))
        self.view = _clearest_view([np.array([box_of[s] for s in each]) for each in ends if each])
        self.low, self.high = boxes[:, 0].min(0), boxes[:, 1].max(0)
        sizes = boxes[:, 1] - boxes[:, 0]
        floors = (sizes[:, :2] > 0.9 * (self.high - self.low)[:2]).all(1) & (
            sizes[:, 2] < _FLAT * sizes[:, :2].min(1)
        )
        shown = boxes if floors.all() else boxes[~floors]
        low, high = shown[:, 0].min(0), shown[:, 1].max(0)
        self.middle, self.radius = (low + high) / 2, float(np.linalg.norm(high - low)) / 2 or 1.0

    def mesh_of(self, shape: Shape) -> int:
        """Return the index of a shape's mesh in `meshes`, adding the mesh if it is new."""
        if id(shape.vertices) not in self._numbers:
            vertices, triangles = _arrays(shape)
            number = self._by_content.setdefault(
                (vertices.tobytes(), triangles.tobytes()), len(self.meshes)
            )
            self.meshes += [(vertices, triangles)] * (number == len(self.meshes))
            self._numbers[id(shape.vertices)] = number
        return self._numbers[id(shape.vertices)]

    def points(self, shape: Shape) -> Array:
        """Return a shape's vertices in the world frame, one in each row."""
        number = self.mesh_of(shape)
        return self.meshes[number][0] @ rotation(shape).T + shape.position

    def _box(self, shape: Shape) -> tuple[Array, Array]:
        points = self.points(shape)
        return points.min(0), points.max(0)


def _clearest_view(frames: list[Array]) -> Array:
    """The view in which what stands still hides the least of what moves, by the shapes' boxes."""
    rows = [{tuple(box.round(6).flat) for box in boxes} for boxes in frames]
    still = set.intersection(*rows)
    walls, moving = (
        np.reshape(sorted(each), (-1, 2, 3)) for each in (still, set.union(*rows) - still)
    )
    offsets = walls[:_MOST_BOXES] - moving[:_MOST_BOXES].mean(1)[:, None, None]

    def hidden(view: tuple[int, float, float]) -> float:
        enters, leaves = (offsets / view).min(2).max(2), (offsets / view).max(2).min(2)
        return _VIEWS[view] * (3 + ((enters > 0) & (enters < leaves)).any(1).sum())

    return np.array(best := min(_VIEWS, key=hidden)) / np.linalg.norm(best)


def _arrays(shape: Shape) -> tuple[Array, NDArray[np.int64]]:
    try:
        vertices = np.ascontiguousarray(shape.vertices, float)
        triangles = np.ascontiguousarray(shape.triangles, np.int64)
        if (
            vertices.shape[1:] == triangles.shape[1:] == (3,)
            and np.isfinite(vertices[triangles]).all()
            and triangles.min() >= 0
        ):
            return vertices, triangles
    except (ValueError, TypeError, IndexError):
        pass
    raise PluginError(
        "error: a picture's shape needs points of 3 numbers, and triangles of 3 of their indices"
    )
