"""Beliefs about poses: the estimator, and what a planner may expect of a look."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .. import (
    BadInput,
    Command,
    Context,
    Object,
    Observation,
    effect,
    estimator,
    nearest,
    predicate,
)
from .arguments import body_of, region_of
from .bodies import Body
from .layout import HELD, Layout
from .paths import are_numbers
from .scene import CameraSpec
from .shadows import deviations_of, margin
from .transforms import from_pose, inverse, rounded
from .unscented import Estimate, sighting_noise
from .voxels import MOST_VOXELS, Grid, Mask, shape_of, unpack
from .world import World

_PLACING = 0.002, 0.02
"""The standard deviations that putting a body down adds to its position and its yaw."""
_FUMBLING = 0.015, 0.3
_DROPPING = 0.1, 1.0
_LENIENCE = 0.8


class Perception:
    """The options `:doubt`, `:camera-noise` and `:unseen`."""

    def __init__(self, world: World, options: Mapping[str, Any]) -> None:
        if world.turns_bodies or any(b.joint or b.spec.pose[4:] for b in world.movable.values()):
            hint = "it cannot be used with drawers, doors, a body's 'rpy' or a region's 'up'"
            raise BadInput("perception estimates only the poses of upright bodies", hint=hint)
        self.doubt: dict[str, tuple[float, float]] = dict.fromkeys(world.movable, (0, 0))
        entries = options.get("doubt", ())
        for entry in entries if isinstance(entries, tuple) else [entries]:
            match entry:
                case (str(name), float() | int() as position, float() | int() as yaw) if (
                    min(position, yaw) >= 0
                ):
                    if name.lower() not in world.movable:
                        raise BadInput(
                            f"there is no movable body '{name}'", hint=nearest(name, world.movable)
                        )
                    self.doubt[name.lower()] = position, yaw
                case _:
                    hint = (
                        'write :doubt (("cup" 0.02 0.3)): standard deviations of position and yaw'
                    )
                    raise BadInput(":doubt must be a list of (BODY METRES RADIANS)", hint=hint)
        self.noise = options.get("camera-noise", 0.006)
        if not (isinstance(self.noise, int | float) and self.noise > 0):
            raise BadInput(":camera-noise must be a number above 0")
        box = options.get("unseen", (0,) * 6)
        if not (are_numbers(box, 6) and all(box[i] <= box[i + 3] for i in range(3))):
            raise BadInput(
                ":unseen must be a box", hint="write the least x, y and z, then the greatest"
            )
        if math.prod(shape_of(box)) > MOST_VOXELS:
            raise BadInput(f":unseen has more than {MOST_VOXELS:,} voxels", hint="make it smaller")
        self.grid = Grid(box)


def camera_of(world: World, name: str) -> CameraSpec:
    """Return the scene's camera of that name. Raises `BadInput` if there is none."""
    if name not in world.scene.cameras:
        raise BadInput(f"the scene has no camera '{name}'", hint=nearest(name, world.scene.cameras))
    return world.scene.cameras[name]


def _accounted(world: World, grid: Grid, standing: Sequence[Body]) -> Mask:
    return grid.around(
        [*world.fixed, *standing, *(k for r in world.robots.values() for k in r.links)]
    )


@estimator
class pose_filter:
    """Starts from the scene's poses. A reading has a `camera`, what is `free`, and if the body was
    detected, its name as `body` and its `sighting`."""

    def __init__(self, context: Context) -> None:
        self._world = world = context.resource
        self._setting = setting = Perception(world, context.options)
        self._heights = {name: body.spec.pose[2] for name, body in world.movable.items()}
        self._estimates = {
            name: Estimate(np.delete(world.movable[name].spec.pose, 2), np.zeros((3, 3))).blurred(
                *doubt
            )
            for name, doubt in setting.doubt.items()
        }
        self._held, self._rejected = set[str](), set[str]()
        for robot in world.robots.values():
            robot.stand(robot.home, robot.start)
        self._unseen = ~self._known()

    def _pose(self, name: str) -> tuple[float, ...]:
        x, y, yaw = self._estimates[name].mean
        return rounded((x, y, self._heights[name], yaw))

    def _known(self) -> Mask:
        standing = [body for name, body in self._world.movable.items() if name not in self._held]
        for body in standing:
            body.move(from_pose(self._pose(body.name)))
        return _accounted(self._world, self._setting.grid, standing)

    def update(self, command: Command, seen: Observation) -> None:
        """Take in a step's picks and places, and the camera's readings after it."""
        for (function, *names), value in command.writes.items():
            if function == "pose":
                self._handled(names[0], value, bool(seen.failed))
        for robot in (
            term[1] for term, grip in seen.values.items() if term[0] == "grip" and not grip
        ):
            grip = command.before and command.before.value("grip", robot)
            if grip and grip[0] in self._held:
                self._held.remove(grip[0])
                self._estimates[grip[0]] = self._estimates[grip[0]].blurred(*_DROPPING)
        for reading in (each for each in seen.readings.values() if isinstance(each, Mapping)):
            camera = camera_of(self._world, reading["camera"])
            if (name := reading.get("body")) is not None:
                before = self._estimates[name]
                after = before.sighted(
                    camera, self._heights[name], reading["sighting"], self._setting.noise
                )
                # One implausible detection is the camera's fault, and a second the estimate's.
                self._estimates[name] = after or (
                    before.blurred(*_FUMBLING) if name in self._rejected else before
                )
                self._rejected = self._rejected - {name} if after else self._rejected | {name}
                if after:
                    # No ray passes a body, so it accounts for the space where it is found to be.
                    (body := self._world.movable[name]).move(from_pose(self._pose(name)))
                    self._unseen &= ~self._setting.grid.around([body])
            self._unseen &= ~unpack(reading.get("free", ""), len(self._unseen))

    def _handled(self, name: str, value: Any, failed: bool) -> None:
        estimate = self._estimates[name]
        if failed:
            self._estimates[name] = estimate.blurred(*_FUMBLING)
        elif value == HELD:
            self._held.add(name)
        else:
            self._held.discard(name)
            self._heights[name], (position, yaw) = value[2], estimate.deviations
            # The error turns with the hand, so it may now lie in any direction.
            self._estimates[name] = (
                Estimate(np.delete(value, 2), np.zeros((3, 3)))
                .blurred(position, yaw)
                .blurred(*_PLACING)
            )

    def deviation(self, _: str, body: str) -> float:
        """Return the standard deviation of a body's position, in metres."""
        return self._estimates[body].deviations[0] if body in self._estimates else 0

    def values(self) -> dict[tuple[str, ...], Any]:
        """Return the believed poses, their deviations and the unseen space, by term."""
        found: dict[tuple[str, ...], Any] = {("unseen",): self._setting.grid.boxes(self._unseen)}
        for name, estimate in self._estimates.items():
            found["pose", name] = HELD if name in self._held else self._pose(name)
            found["shadow", name] = rounded(estimate.deviations)
        return found


def _expected(
    context: Context, camera: Object, body: Object
) -> tuple[tuple[float, ...], Grid, Mask] | None:
    """The deviations and the unseen space after a look, if all is where it is believed to be."""
    world: World = context.resource
    setting, spec, thing = (
        Perception(world, context.options),
        camera_of(world, camera.name),
        body_of(world, body),
    )
    layout, grid = Layout(world, context.state), setting.grid
    if (pose := layout.pose(thing)) is None:
        return None
    noises = sighting_noise(spec, pose, pose[2], setting.noise)[::2]
    deviations = [
        own * noise / math.hypot(own, noise)
        for own, noise in zip(deviations_of(context.state, thing), noises, strict=True)
    ]
    for obstacle in layout.obstacles(None):
        obstacle.in_bullet()
    return (
        rounded(deviations),
        grid,
        grid.within(context.state.value("unseen") or ()) & ~grid.seen_from(spec, world.client),
    )


@effect
def look(context: Context, camera: Object, body: Object) -> Iterator[tuple[Any, Any]]:
    """Expect the smaller deviations and unseen space that a look at a body leaves."""
    if found := _expected(context, camera, body):
        yield found[0], found[1].boxes(found[2])


@look.check
def is_look(context: Context, camera: Object, body: Object, deviations: Any, boxes: Any) -> bool:
    """A plan may expect less of a look than it will give, and hardly more."""
    found = _expected(context, camera, body)
    if not (
        found
        and are_numbers(deviations, 2)
        and isinstance(boxes, tuple)
        and all(are_numbers(box, 6) for box in boxes)
    ):
        return False
    least, grid, unseen = found
    return (
        bool((np.array(deviations) >= _LENIENCE * np.array(least)).all())
        and not (unseen & ~grid.within(boxes)).any()
    )


@predicate
def surely_inside(context: Context, body: Object, region: Object) -> bool:
    """It rests there, and so does its whole shadow."""
    world: World = context.resource
    thing, layout = body_of(world, body), Layout(world, context.state)
    pose, where = layout.pose(thing), layout.region(region_of(world, region))
    if pose is None or where is None or world.resting.fault(thing, pose, where):
        return False
    local = inverse(where.frame) @ from_pose(pose)
    half = (thing.high - thing.center)[:2]
    extent = half if thing.is_round else np.abs(local[:2, :2]) @ half
    reach = margin(thing, deviations_of(context.state, thing))
    return bool((np.abs(local @ (*thing.center, 1))[:2] + extent + reach <= where.half).all())
