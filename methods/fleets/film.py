"""Draws a fleet's site, its paths and its moving vehicles."""

from __future__ import annotations

import colorsys
import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...plugins import Film, Moment, Shape
from ..maps.pictures import map_shapes
from .model import TRAJECTORY, Chassis, Fleet
from .site import Site
from .tracks import Array, Track, as_rows

_FRAMES_A_SECOND, _MOST_FRAMES = 4, 1500
_WALL = (0.45, 0.47, 0.5)


def fleet_film(fleet: Fleet, site: Site, moments: Sequence[Moment]) -> Film:
    """Return the film of the steps that have times, on the fleet's site."""
    driven: dict[str, list[Array]] = {name: [] for name in fleet.vehicles}
    spans = [
        (moment.start or 0.0, max(moment.end or 0.0, moment.start or 0.0)) for moment in moments
    ]
    for moment in moments:
        for name, own in driven.items():
            if (rows := as_rows(moment.writes.get((TRAJECTORY, name)))) is not None:
                own.append(rows)
    first, last = min(0.0, *(start for start, _ in spans)), max(end for _, end in spans)
    times = np.linspace(
        first, last, min(math.ceil((last - first) * _FRAMES_A_SECOND), _MOST_FRAMES) + 1
    )
    height = 0.5 * min(vehicle.chassis.width for vehicle in fleet.vehicles.values())
    scenery = map_shapes(site.grid, height) + [_prism(each, height) for each in site.obstacles]
    frames: list[list[Shape]] = [[] for _ in times]
    for number, (name, vehicle) in enumerate(fleet.vehicles.items()):
        color = colorsys.hsv_to_rgb((0.58 + 0.382 * number) % 1, 0.75, 0.9)
        lift = height * (0.02 + 0.05 * number / len(driven))
        scenery += (
            _ribbon(rows[:, 1:], vehicle.chassis.width / 8, lift, color) for rows in driven[name]
        )
        body = _body(vehicle.chassis)
        poses = Track(site.pose_of(vehicle.start), driven[name]).at(times).tolist()
        for frame, (x, y, heading) in zip(frames, poses, strict=True):
            frame.append(
                body.at((x, y, 0), (0, 0, math.sin(heading / 2), math.cos(heading / 2)), color)
            )
    return Film(times.tolist(), [scenery + frame for frame in frames], spans)


def _body(chassis: Chassis) -> Shape:
    """A box that is lower at the front, so that its heading shows."""
    box = Shape.box(chassis.length, chassis.width, 1)
    points = [
        (x + chassis.axle, y, (z > 0) * chassis.width * (0.35 if x > 0 else 0.8))
        for x, y, z in box.vertices
    ]
    return Shape(points, box.triangles)


def _ribbon(poses: Array, half_width: float, z: float, color: Sequence[float]) -> Shape:
    side = half_width * np.column_stack([-np.sin(poses[:, 2]), np.cos(poses[:, 2])])
    edges = np.stack([poses[:, :2] + side, poses[:, :2] - side], axis=1).reshape(-1, 2)
    triangles = [
        (i, i + 1, i + 2) if i % 2 == 0 else (i + 1, i, i + 2) for i in range(len(edges) - 2)
    ]
    return Shape([(x, y, z) for x, y in edges.tolist()], triangles, color)


def _prism(obstacle: BaseGeometry, height: float) -> Shape:
    """Each triangle of the obstacle becomes a prism of its own."""
    points: list[tuple[float, float, float]] = []
    faces: list[tuple[int, int, int]] = []
    for triangle in shapely.get_parts(
        shapely.constrained_delaunay_triangles(obstacle.buffer(1e-3, join_style="mitre"))
    ):
        base, ring = len(points), shapely.get_coordinates(shapely.orient_polygons(triangle))[:3]
        points += [(x, y, z) for z in (0.0, height) for x, y in ring.tolist()]
        faces.append((base + 3, base + 4, base + 5))
        for a, b in ((base, base + 1), (base + 1, base + 2), (base + 2, base)):
            faces += [(a, b, b + 3), (a, b + 3, a + 3)]
    return Shape(points, faces, _WALL)
