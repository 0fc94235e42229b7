"""Draws a plan in real time, as its trajectory would run, with the robots' visual meshes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from .. import Context, Film, Moment, Shape, picture
from .bodies import Body, Obstacle
from .robots import Robot
from .steps import Snapshot, arrange
from .transforms import Array, to_frame
from .world import World

if TYPE_CHECKING:
    from .trajectories.failures import FailingContact
    from .trajectories.timetable import Timetable

Color = Sequence[float]

_TICKS_A_FRAME, _MOST_FRAMES = 10, 2500
_NAMED = {"red": (0.85, 0.25, 0.2), "green": (0.2, 0.65, 0.3), "blue": (0.2, 0.4, 0.85)}
_OTHERS = (
    (0.93, 0.6, 0.15),
    (0.15, 0.65, 0.7),
    (0.6, 0.35, 0.75),
    (0.85, 0.35, 0.5),
    (0.55, 0.65, 0.2),
)
_FIXED, _FLOOR, _DARK, _LIGHT = (
    (0.72, 0.66, 0.56),
    (0.9, 0.9, 0.88),
    (0.3, 0.32, 0.36),
    (0.86, 0.87, 0.9),
)
_COLLIDING, _PIN = (0.95, 0.08, 0.08), (1.0, 0.85, 0.0)


def _body_colors(world: World) -> Iterator[tuple[Body, Color]]:
    for body in world.fixed:
        is_floor = body.frame[2, 3] + body.high[2] <= 0.001
        yield body, body.spec.color or (_FLOOR if is_floor else _FIXED)
    for index, (name, body) in enumerate(world.movable.items()):
        own = _NAMED.get(name.rstrip("0123456789-"), _OTHERS[index % len(_OTHERS)])
        yield body, body.spec.color or own
    yield from ((robot.platform, _DARK) for robot in world.robots.values() if robot.platform)


def colors(world: World) -> Iterator[tuple[Obstacle, Color]]:
    """Each link and body as it stands, with the colour that its collision shapes are drawn in."""
    for robot in world.robots.values():
        yield from ((link, _LIGHT if i % 2 else _DARK) for i, link in enumerate(robot.links))
    yield from _body_colors(world)


class _Painter:
    """Turns snapshots into shapes. What has not moved since the last keeps its shapes."""

    def __init__(self, world: World) -> None:
        from .models.visuals import body_visuals, link_visuals

        self._world, self._colors = world, dict(_body_colors(world))
        self._links = {r: link_visuals(r.arm.model, (_DARK, _LIGHT)) for r in world.robots.values()}
        self._bodies = {
            b: body_visuals(b.geometry, c, b.spec.movable) for b, c in self._colors.items()
        }
        self._last: dict[object, tuple[bytes, list[Shape]]] = {}

    def _placed(
        self, key: object, visuals: Sequence[tuple[Shape, Array]], frame: Array
    ) -> list[Shape]:
        if self._last.get(key, (None,))[0] != frame.tobytes():
            shapes = [shape.at(*to_frame(frame @ pose)) for shape, pose in visuals]
            self._last[key] = frame.tobytes(), shapes
        return self._last[key][1]

    def _parts(self) -> Iterator[tuple[Robot | None, str, list[Shape]]]:
        for robot, links in self._links.items():
            placed = robot.hand.arm_at(robot.width).placed
            for name, visuals in links.items():
                frame = robot.frames[placed[name][0]] @ placed[name][1]
                yield robot, name, self._placed((robot, name), visuals, frame)
        for body, visuals in self._bodies.items():
            yield None, body.name, self._placed(body, visuals, body.frame)

    def shapes(self, scene: Snapshot, contact: FailingContact | None = None) -> list[Shape]:
        """Return the shapes of a scene. The parts of a `contact` are red, with a pin between."""
        arrange(self._world, scene)
        marked = {part.label for part in contact.parts} if contact else ()
        shapes: list[Shape] = []
        for robot, name, own in self._parts():
            label = f"link '{name}' of '{robot.name}'" if robot else f"'{name}'"
            shapes += [replace(each, color=_COLLIDING) for each in own] if label in marked else own
        return shapes + (_pin(self._world, contact.point) if contact else [])


def _pin(world: World, point: Sequence[float]) -> list[Shape]:
    """A ball at a point, with three thin rods through it that show where it is hidden."""
    size = min(max(robot.arm.reach[1] for robot in world.robots.values()), 1.5)
    rod = Shape.cylinder(size / 400, size / 3)
    turns = ((0, 0, 0, 1), (1, 0, 0, 1), (0, 1, 0, 1))
    rods = (rod.at(point, [part / math.hypot(*turn) for part in turn], _PIN) for turn in turns)
    return [Shape.sphere(size / 80).at(point, color=_PIN), *rods]


def _frame_ticks(table: Timetable, last: int) -> list[int]:
    """Ticks at even intervals while anything moves, and those at which anything starts or ends."""
    stride = max(_TICKS_A_FRAME, math.ceil(sum(s.ticks for s in table.steps) / _MOST_FRAMES))
    ticks = {*table.starts, *table.ends, last}
    for _, _, start, end in table.moves:
        ticks.update((start, end), range(start - start % stride, end, stride))
    return sorted(tick for tick in ticks if tick <= last)


@picture
def draw(context: Context, moment: Moment) -> Iterator[Sequence[Shape]]:
    """Yield the shapes of each frame of one step."""
    yield from film(context, [moment]).frames


@draw.film
def film(context: Context, moments: Sequence[Moment]) -> Film:
    """Return the whole plan. An invalid one ends before the step that fails, or at its contact."""
    from .trajectories.failures import failing_contact
    from .trajectories.profiles import RATE
    from .trajectories.timed_steps import cut_short, time_step
    from .trajectories.timetable import Timetable

    world: World = context.resource
    contact, painter = failing_contact(world, moments), _Painter(world)
    ways = contact.ways if contact else {len(moments) - 1: []} if moments[-1].fails else {}
    steps = [
        cut_short(world, moment, ways[number]) if number in ways else time_step(world, moment)
        for number, moment in enumerate(moments)
    ]
    table = Timetable(world, steps)
    last = max((table.starts[n] + steps[n].ticks for n in ways), default=table.ticks)
    ticks = _frame_ticks(table, last)
    frames = [
        painter.shapes(table.scene_at(tick), contact if tick == last else None) for tick in ticks
    ]
    spans = [
        (min(a, last) / RATE, min(b, last) / RATE)
        for a, b in zip(table.starts, table.ends, strict=True)
    ]
    if ways:
        spans[-1] = spans[-1][0], last / RATE
    return Film([tick / RATE for tick in ticks], frames, spans)
