"""Draws a frame without a display, with PyBullet's software renderer."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np
from PIL import Image

from ..language.errors import input_error
from ..plugins import silenced
from .film import Frame
from .meshes import SceneMeshes

_FIELD_OF_VIEW = 35
_DISTANCE = 2.9
_MOST_TRIANGLES = 2000
"""PyBullet limits the size of one shape, so a mesh goes in pieces."""


def _pybullet() -> Any:
    try:
        with silenced():
            return import_module("pybullet")
    except ModuleNotFoundError:
        hint = "write .html instead, or install pybullet from conda-forge or by the extra 'bullet'"
        raise input_error("a PNG or GIF of shapes needs PyBullet", None, hint) from None


class Camera:
    """A fixed view of a scene.

    `close` it after use. Images are drawn `supersampling` times as large and then reduced. Raises
    `InputError` if PyBullet is not installed.
    """

    def __init__(self, scene: SceneMeshes, supersampling: int) -> None:
        self._supersampling = supersampling
        self._scene, self._pb = scene, _pybullet()
        self._client = self._pb.connect(self._pb.DIRECT)
        self._bodies: dict[tuple[Any, ...], list[int]] = defaultdict(list)

    def close(self) -> None:
        """Disconnect from PyBullet."""
        self._pb.disconnect(self._client)

    def _body(self, mesh: int, first: int, color: tuple[float, ...]) -> int:
        """Each triangle gets its own corners, so that it is shaded flat."""
        points, triangles = self._scene.meshes[mesh]
        corners = points[triangles[first : first + _MOST_TRIANGLES]]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-30
        shape = self._pb.createVisualShape(
            self._pb.GEOM_MESH,
            vertices=corners.reshape(-1, 3).tolist(),
            indices=list(range(3 * len(corners))),
            normals=normals.repeat(3, 0).tolist(),
            rgbaColor=[*color, 1],
            physicsClientId=self._client,
        )
        return self._pb.createMultiBody(0, -1, shape, physicsClientId=self._client)

    def project(self, point: Sequence[float], width: int, height: int) -> tuple[float, float]:
        """Return the column and row of the pixel at which `render` draws a point in space."""
        view = self._scene.view
        right = np.cross((0, 0, 1), view) / math.hypot(*view[:2])
        offset = point - self._scene.middle
        depth = _DISTANCE * self._scene.radius - offset @ view
        scale = height / 2 / math.tan(math.radians(_FIELD_OF_VIEW) / 2) / max(depth, 1e-6)
        return width / 2 + scale * (offset @ right), height / 2 - scale * (
            offset @ np.cross(view, right)
        )

    def render(self, frame: Frame, width: int, height: int) -> Image.Image:
        """Return an RGB image of the frame's shapes, `width` by `height` pixels."""
        pb, scene, view = self._pb, self._scene, self._scene.view
        unused = {key: list(bodies) for key, bodies in self._bodies.items()}
        pieces = [
            (s, first) for s in frame for first in range(0, len(s.triangles), _MOST_TRIANGLES)
        ]
        for shape, first in pieces:
            key = (scene.mesh_of(shape), first, tuple(shape.color))
            if not unused.get(key):
                unused[key] = [self._body(*key)]
                self._bodies[key] += unused[key]
            pb.resetBasePositionAndOrientation(
                unused[key].pop(), shape.position, shape.rotation, self._client
            )
        for body in (body for bodies in unused.values() for body in bodies):
            far = (scene.middle + 1000 * scene.radius * view).tolist()
            pb.resetBasePositionAndOrientation(body, far, (0, 0, 0, 1), self._client)
        eye = scene.middle + _DISTANCE * scene.radius * view
        size = (width * self._supersampling, height * self._supersampling)
        pixels = pb.getCameraImage(
            *size,
            pb.computeViewMatrix(eye.tolist(), scene.middle.tolist(), (0, 0, 1)),
            pb.computeProjectionMatrixFOV(
                _FIELD_OF_VIEW, width / height, scene.radius / 10, scene.radius * 50
            ),
            lightDirection=(np.sign(view) * (0.6, 0.2, 1)).tolist(),
            lightAmbientCoeff=0.55,
            lightDiffuseCoeff=0.5,
            lightSpecularCoeff=0,
            renderer=pb.ER_TINY_RENDERER,
            physicsClientId=self._client,
        )[2]
        array = np.asarray(pixels, dtype=np.uint8).reshape(size[1], size[0], 4)
        return Image.fromarray(array[..., :3]).reduce(self._supersampling)
