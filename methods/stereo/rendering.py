"""A scene in PyBullet, which renders stereo pairs on the CPU and judges paths."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ...plugins import Shape, silenced
from .descriptors import Floats
from .geometry import Point, Pose, StereoCamera, StereoPair, rotation
from .scene import Body

_OVERSAMPLING = 2
_NEAR, _FAR = 0.02, 60.0
_FLOOR_REACH, _FLOOR_TILE = 24, 2
_TEXELS, _TEXTURE_METRES = 512, 3.1
_NOISE = 1 / 255
_JUDGED_EVERY = 0.005


class Simulation:
    """Textured bodies on a textured floor, 48 m square. Call `close` when done."""

    def __init__(self, bodies: Mapping[str, Body], radius: float, height: float) -> None:
        with silenced():
            pb: Any = import_module("pybullet")
        self._pb, self._client = pb, {"physicsClientId": pb.connect(pb.DIRECT)}
        self.bodies, self._height = bodies, height
        with tempfile.TemporaryDirectory() as folder:
            cv2.imwrite(file := str(Path(folder, "texture.png")), _texture())
            texture = pb.loadTexture(file, **self._client)
        faces = np.concatenate([_floor_faces(), *(_faces(body) for body in bodies.values())])
        for part in np.array_split(faces, len(faces) // 10_000 + 1):
            look = pb.createVisualShape(pb.GEOM_MESH, **_textured(part), **self._client)
            shown = pb.createMultiBody(baseVisualShapeIndex=look, **self._client)
            pb.changeVisualShape(shown, -1, textureUniqueId=texture, **self._client)
        self._solids = {name: self._solid(body.kind, body.size) for name, body in bodies.items()}
        self._robot = self._solid("cylinder", (radius, height))
        self._radius = radius

    def _solid(self, kind: str, size: tuple[float, ...]) -> int:
        pb = self._pb
        form = {"halfExtents": [side / 2 for side in size], "radius": size[0], "height": size[-1]}
        return pb.createCollisionShape(getattr(pb, f"GEOM_{kind.upper()}"), **form, **self._client)

    def close(self) -> None:
        """Free the simulation."""
        self._pb.disconnect(**self._client)

    def pair(self, camera: StereoCamera, pose: Pose) -> StereoPair:
        """Return what a robot at a pose sees, with seeded noise of one shade in 255."""
        rng, images = np.random.default_rng(0), []
        for side in (0, 1):
            fine = camera.resized(camera.width * _OVERSAMPLING, camera.height * _OVERSAMPLING)
            shades = cv2.resize(
                self.render(fine, pose, side)[0],
                (camera.width, camera.height),
                interpolation=cv2.INTER_AREA,
            )
            images.append((shades + rng.normal(0, _NOISE, shades.shape)).astype(np.float32))
        return StereoPair(camera, images[0], images[1])

    def render(self, camera: StereoCamera, pose: Pose, side: int) -> tuple[Floats, Floats]:
        """Return the shades and the true depths of the left camera (0) or the right one (1)."""
        turn, width, height = rotation(pose[2], 0, 0), camera.width, camera.height
        axes = turn @ camera.axes
        eye = turn @ camera.position + (*pose[:2], 0) + side * camera.baseline * axes[:, 0]
        view = self._pb.computeViewMatrix(eye, eye + axes[:, 2], -axes[:, 1])
        (fx, _, cx), (_, fy, cy) = camera.matrix[:2]
        # The renderer samples a pixel at its lower left corner.
        skews = 1 - 2 * (cx + side * camera.offset) / width, 2 * (cy + 1) / height - 1
        span = _NEAR - _FAR
        projection = [2 * fx / width, 0, 0, 0, 0, 2 * fy / height, 0, 0, *skews]
        projection += [(_FAR + _NEAR) / span, -1, 0, 0, 2 * _FAR * _NEAR / span, 0]
        light = {"lightAmbientCoeff": 0.7, "lightDiffuseCoeff": 0.3, "lightSpecularCoeff": 0}
        _, _, colors, buffer, _ = self._pb.getCameraImage(
            width, height, view, projection, **light, **self._client
        )
        shades = np.reshape(colors, (height, width, 4))[..., 1].astype(np.float32) / 255
        return shades, _FAR * _NEAR / (_FAR + span * np.reshape(buffer, (height, width)))

    def collision(self, start: Point, end: Point) -> str | None:
        """Return the name of a body that the robot hits on a straight line, tried every 5 mm."""
        length = math.dist(start, end)
        points = np.linspace(start, end, 1 + math.ceil(length / _JUDGED_EVERY))
        for name, body in self.bodies.items():
            reach = self._radius + math.hypot(*body.size)
            for x, y in points[np.hypot(*(points - body.position[:2]).T) <= reach].tolist():
                if self._pb.getClosestPoints(
                    -1,
                    -1,
                    0,
                    collisionShapeA=self._robot,
                    collisionShapePositionA=(x, y, self._height / 2),
                    collisionShapeB=self._solids[name],
                    collisionShapePositionB=body.position,
                    collisionShapeOrientationB=body.quaternion,
                    **self._client,
                ):
                    return name
        return None


def _texture() -> Any:
    """Seeded blotches of several sizes, which repeat without a seam."""
    frequencies = np.hypot(np.fft.fftfreq(_TEXELS)[:, None], np.fft.rfftfreq(_TEXELS))
    noise = np.fft.rfft2(np.random.default_rng(0).normal(size=(_TEXELS, _TEXELS)))
    shades = np.fft.irfft2(noise * np.exp(-((frequencies / 0.2) ** 2)) / (frequencies + 0.02))
    grey = (128 + 110 * np.tanh(shades / shades.std())).astype(np.uint8)
    return np.dstack([grey] * 3)


def _floor_faces() -> Floats:
    corners = np.array([[(0, 0, 0), (1, 0, 0), (1, 1, 0)], [(0, 0, 0), (1, 1, 0), (0, 1, 0)]])
    lines = range(-_FLOOR_REACH, _FLOOR_REACH, _FLOOR_TILE)
    return np.concatenate([corners * _FLOOR_TILE + (x, y, 0.0) for x in lines for y in lines])


def _faces(body: Body) -> Floats:
    """The corners of each triangle of a body, in the world."""
    shape: Shape = body.shape
    vertices = np.array(shape.vertices) @ rotation(body.yaw, 0, 0).T + body.position
    return vertices[np.array(shape.triangles)]


def _textured(faces: Floats) -> dict[str, Any]:
    """A mesh on which the texture is thrown along the axis that is nearest each face's normal."""
    normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-30
    kept = np.array([(1, 2), (0, 2), (0, 1)])[np.abs(normals).argmax(axis=1)]
    uvs = np.take_along_axis(faces, kept[:, None], axis=2) / _TEXTURE_METRES
    return {
        "vertices": faces.reshape(-1, 3).tolist(),
        "indices": list(range(3 * len(faces))),
        "uvs": (uvs - np.floor(uvs.min(axis=1, keepdims=True))).reshape(-1, 2).tolist(),
        "normals": np.repeat(normals, 3, axis=0).tolist(),
    }
