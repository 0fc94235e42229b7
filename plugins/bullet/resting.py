"""Whether a body rests on something, and whether it keeps clear of others."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .bodies import Body, Obstacle
from .collisions import CONTACT
from .faces import Tilt
from .regions import Region
from .scene import BodySpec, Pose
from .transforms import from_pose, rounded
from .workspace import Overlap

HOVERING = 0.002
"""A body that hovers less than this over its support rests on it."""
_REMEMBERED = 2**15
_ALIGNED = 2e-4
_ROUNDING = 3e-6
_PROBE = BodySpec(None, "probe", "sphere", (0.001,), None, (0, 0, 0, 0))


def overlap_fault(body: Obstacle, others: Sequence[Obstacle], overlap: Overlap) -> str | None:
    """Say which of the others the body sinks into, or return `None`."""
    other = overlap(body, others, -CONTACT)
    return other and f"{body.label} overlaps {other.label}"


def foot(body: Body, pose: Pose) -> tuple[float, float, float]:
    """The middle of the body's underside, in the world."""
    box = body.outline(pose[4:])
    (x, y, z, yaw), (cx, cy, _) = pose[:4], box.center.tolist()
    cos, sin = math.cos(yaw), math.sin(yaw)
    return x + cos * cx - sin * cy, y + sin * cx + cos * cy, z + float(box.low[2])


def top(body: Body, pose: Pose) -> tuple[float, float, float]:
    """The middle of the body's top, in the world."""
    return *foot(body, pose)[:2], pose[2] + float(body.outline(pose[4:]).high[2])


def pose_on(body: Body, point: Sequence[float], yaw: float, tilt: Tilt = ()) -> Pose:
    """The pose at which the middle of the body's underside is at a point."""
    yaw = math.remainder(yaw, math.tau)
    offset = foot(body, (0, 0, 0, yaw, *tilt))
    return rounded((*(part - shift for part, shift in zip(point, offset, strict=True)), yaw, *tilt))


def half_sides(body: Body, yaw: float, tilt: Tilt = ()) -> tuple[float, float]:
    """How far the body reaches from its middle along x and y, when it is turned so."""
    box = body.outline(tilt)
    x, y, _ = (box.high - box.center).tolist()
    cos, sin = abs(math.cos(yaw)), abs(math.sin(yaw))
    return (x, x) if box.is_round else (cos * x + sin * y, sin * x + cos * y)


def play(body: Body, region: Region, yaw: float, tilt: Tilt = ()) -> tuple[float, float]:
    """How far the body's middle may be from the region's along each side, when it is turned so."""
    (x, y), (room_x, room_y) = half_sides(body, yaw - region.pose[3], tilt), region.half.tolist()
    return room_x - x, room_y - y


def fitting_tilts(body: Body, region: Region) -> list[Tilt]:
    """The tilts that the region allows, and at which the body may fit in it at some yaw."""
    fits = (
        t for t in body.tilts(region.spec.ups) if min(region.half) >= min(half_sides(body, 0, t))
    )
    return list(fits)


def too_large(body: Body, region: Region) -> str | None:
    """Says so if the body fits in the region on none of the faces that it may rest on there."""
    if fitting_tilts(body, region):
        return None
    if not (tilts := body.tilts(region.spec.ups)):
        text = f"{body.label} has no stable face for the way up that region '{region.name}' asks"
        if not (region.spec.ups and len(body.faces)):
            return text
        off = np.degrees(np.arccos((body.faces @ np.transpose(region.spec.ups)).max().clip(-1)))
        return f"{text}; the nearest is {off:.1f} degrees off"
    halves = min((half_sides(body, 0, tilt) for tilt in tilts), key=min), region.half
    own, room = (" by ".join(f"{2000 * half:.0f}" for half in each) for each in halves)
    return f"{body.label} is {own} mm, and region '{region.name}' is only {room} mm"


def outside_fault(body: Body, pose: Pose, region: Region) -> str | None:
    """Says so if the body is not turned as the region asks, or not wholly over it."""
    if not region.is_turned_right(pose[3]):
        return f"{body.label} is not turned as region '{region.name}' asks"
    if fault := region.tilt_fault(body, pose[4:]):
        return fault
    offsets = region.local(*foot(body, pose)[:2])
    room = zip(offsets, play(body, region, pose[3], pose[4:]), strict=True)
    if any(abs(offset) > limit + _ROUNDING for offset, limit in room):
        return f"{body.label} is not wholly within region '{region.name}'"
    return None


def stacked(body: Body, below: Body, pose: Pose, tilt: Tilt = ()) -> list[Pose]:
    """The four turns at which a body stands squarely on another that is at a pose."""
    return [pose_on(body, top(below, pose), pose[3] + i * math.pi / 2, tilt) for i in range(4)]


def is_stacked(body: Body, pose: Pose, below: Body, there: Pose) -> bool:
    """Whether a body at a pose stands squarely on another, on a stable face."""
    frame, spots = from_pose(pose), stacked(body, below, there, pose[4:])
    is_square = any(np.abs(from_pose(spot) - frame).max() < _ALIGNED for spot in spots)
    return below is not body and is_square and body.stands_at(pose[4:])


class Resting:
    """Judges poses among the `fixed` bodies, with `overlap` as the measure of gaps."""

    def __init__(self, fixed: Sequence[Body], overlap: Overlap, client: int) -> None:
        self.fixed, self.overlap = fixed, overlap
        self._probe = Body(_PROBE, client, solid=False)
        # A search that backtracks asks about the same few poses again and again.
        self.fault = lru_cache(_REMEMBERED)(self._fault)
        self.clash = lru_cache(_REMEMBERED)(self._clash)

    def _clash(self, body: Body, pose: Pose, other: Body, there: Pose) -> str | None:
        """Says so if two bodies overlap at these poses."""
        body.stand(pose)
        other.stand(there)
        return overlap_fault(body, [other], self.overlap) if body.is_near(other) else None

    def _fault(self, body: Body, pose: Pose, region: Region) -> str | None:
        """It must be wholly within the region, over its support, and clear of what is fixed."""
        if fault := outside_fault(body, pose, region):
            return fault
        x, y, z = foot(body, pose)
        if abs(z - region.pose[2]) > HOVERING:
            return f"{body.label} is not at the height of region '{region.name}'"
        moving = [] if region.support in self.fixed else [region.support]
        if body in moving:
            return f"region '{region.name}' is on {body.label} itself"
        region.support.stand(region.at)
        self._probe.stand((x, y, z + _PROBE.size[0], 0))
        if not self.overlap(self._probe, [region.support], HOVERING):
            return f"{region.support.label} does not support {body.label} there"
        body.stand(pose)
        return overlap_fault(body, [*self.fixed, *moving], self.overlap)

    def is_supported(self, body: Body, pose: Pose, others: Sequence[Obstacle]) -> bool:
        """Whether the body, if it sank a little, would press on something."""
        body.stand((*pose[:2], pose[2] - 2 * HOVERING, *pose[3:]))
        return self.overlap(body, others, -CONTACT) is not None
