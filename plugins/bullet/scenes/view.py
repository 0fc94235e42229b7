"""`plan scene view`: a scene with its frames, its regions and what starts in collision."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ... import BadInput, Invocation, Shape
from ..pictures import colors
from ..scene import read_scene
from ..transforms import Array, along_z, from_pose, moved, to_frame
from ..world import World

_COLLIDING, _REGION, _CAMERA = (0.9, 0.1, 0.1), (0.95, 0.8, 0.2), (0.3, 0.3, 0.35)
_AXES = (
    ((1, 0, 0), (0.85, 0.15, 0.15)),
    ((0, 1, 0), (0.1, 0.65, 0.2)),
    ((0, 0, 1), (0.15, 0.3, 0.9)),
)
_LEGEND = (
    "Axes are x in red, y in green and z in blue. A tool should point along z, and its fingers "
    "close along y. Regions are outlined in yellow."
)


def _rod(frame: Array, start: Array, end: Array, radius: float, color: tuple[float, ...]) -> Shape:
    length = float(np.linalg.norm(end - start))
    pose = frame @ from_pose((*(start + end) / 2, 0)) @ along_z((end - start) / length)
    return Shape.cylinder(radius, length).at(*to_frame(pose), color)


def _axes(frame: Array, length: float) -> Iterator[Shape]:
    for axis, color in _AXES:
        yield _rod(frame, np.zeros(3), length * np.array(axis), length / 35, color)


def view_scene(invocation: Invocation, file: Path, output: str, client: int) -> None:
    """What starts in collision is drawn in red, and gets a warning."""
    if not os.path.isfile(file):
        raise BadInput(f"cannot read the scene {file}: there is no such file")
    scene = read_scene(file)
    world = World(
        scene,
        [*scene.bodies, *(j.name for b in scene.bodies.values() for j in b.joints)],
        client,
        lambda n: invocation.warn(n.message, **n.keywords),
    )
    collisions = list(world.collisions())
    colliding = {part for collision in collisions for part in collision.parts}
    shapes = [
        shape
        for part, color in colors(world)
        for shape in part.geometry.shapes(part.frame, _COLLIDING if part in colliding else color)
    ]
    size = min(max(robot.arm.reach[1] for robot in world.robots.values()), 1.5) / 9
    labels = {name: body.middle for name, body in world.movable.items()}
    for name, robot in world.robots.items():
        shapes += [*_axes(robot.frame, 2 * size), *_axes(robot.tool, size)]
        labels |= {f"{name}: base": robot.frame[:3, 3].tolist()}
        labels |= {f"{name}: tool": robot.tool[:3, 3].tolist()}
    for body in world.movable.values():
        shapes += _axes(body.frame, max(size / 2, 1.3 * body.radius))
    for name, region in world.regions.items():
        corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]) * (*region.half, 0)
        shapes += [
            _rod(region.frame, corners[i - 1], corners[i], size / 35, _REGION) for i in range(4)
        ]
        labels[f"region {name}"] = moved(region.frame, corners[2]).tolist()
    for name, camera in scene.cameras.items():
        eye, sight = np.array(camera.position), np.subtract(camera.target, camera.position)
        shapes.append(
            _rod(np.eye(4), eye, eye + size * sight / np.linalg.norm(sight), size / 6, _CAMERA)
        )
        labels[f"camera {name}"] = eye.tolist()
    faults = [f"{a.label} starts in collision with {b.label}." for (a, b), _ in collisions]
    invocation.draw(output, shapes, file.name, labels=labels, notes=[_LEGEND], faults=faults)
    for collision in collisions:
        invocation.warn(collision.notice.message, **collision.notice.keywords)
