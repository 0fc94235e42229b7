"""The car with trailers as the planner sees it: quick to integrate, and cautious about contact."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from random import Random

import shapely

from .scene import MOST_HITCH_ANGLE, Scene
from .system import Point, State, System

Control = tuple[float, float, float]
"""An acceleration, a rate of steering, and the seconds for which both are held."""

_STEPS = 5
"""The steps of integration in one control."""
_ROOM = 0.75
"""The share of a step's travel that is kept clear around a state. Half would just be enough."""


class CarSystem(System):
    """A scene's car. A step of integration moves it by at most a fifth of its shortest link."""

    def __init__(self, scene: Scene) -> None:
        self._car = car = scene.car
        self._lengths = car.lengths
        shortest = min(car.wheelbase, car.hitch if car.trailers else math.inf)
        self._step = float(f"{shortest / 5 / car.speed:.2g}")
        self._seconds = float(f"{_STEPS * car.wheelbase / 5 / car.speed:.2g}")
        self.bounds = scene.bounds
        points = {name: polygon.point_on_surface() for name, polygon in scene.regions.items()}
        self.regions = {name: (point.x, point.y) for name, point in points.items()}
        self._boxes = [(*polygon.bounds, name, polygon) for name, polygon in scene.regions.items()]
        self._radius = max(
            car.wheelbase / math.tan(car.steering), car.hitch * math.sqrt(1.5 * car.trailers)
        )
        """The tightest turn that the last trailer can follow for long."""
        self.lookahead = max(2.5 * car.wheelbase, 1.2 * self._radius)
        floor = shapely.box(*scene.bounds)
        outside = floor.buffer(1 + sum(self._lengths)).difference(floor)
        self._blocked = shapely.union_all([outside, *scene.obstacles.values()])
        self._pixel = car.width / 2
        self._pixel_clearance = lru_cache(500_000)(self._clearance_of_pixel)
        self._radii = [math.hypot(length, car.width) / 2 for length in self._lengths]
        self._apart = [(i, j) for i, j in combinations(range(car.trailers + 1), 2) if j > i + 1]

    def _rates(self, state: Sequence[float], acceleration: float, turning: float) -> list[float]:
        heading, speed, steering = state[2:5]
        rates = [speed * math.cos(heading), speed * math.sin(heading)]
        rates += (speed * math.tan(steering) / self._car.wheelbase, acceleration, turning)
        for towed in state[5:]:
            rates.append(speed * math.sin(heading - towed) / self._car.hitch)
            heading, speed = towed, speed * math.cos(heading - towed)
        return rates

    def step(self, state: State, control: Control) -> list[State]:
        """Integrate by the classical Runge-Kutta method."""
        acceleration, turning, seconds = control
        count = max(1, math.ceil(seconds / self._step - 1e-9))
        h, rates, states = seconds / count, self._rates, list[State]()
        for _ in range(count):
            a = rates(state, acceleration, turning)
            b = rates(
                [s + h / 2 * r for s, r in zip(state, a, strict=False)], acceleration, turning
            )
            c = rates(
                [s + h / 2 * r for s, r in zip(state, b, strict=False)], acceleration, turning
            )
            d = rates([s + h * r for s, r in zip(state, c, strict=False)], acceleration, turning)
            slopes = zip(state, a, b, c, d, strict=False)
            state = tuple([s + h / 6 * (p + 2 * (q + r) + t) for s, p, q, r, t in slopes])
            states.append(state)
        return states

    def collides(self, state: State) -> bool:
        """Return whether a trailer has folded, or a body is within a step's travel of contact."""
        car, (x, y, heading, speed, steering) = self._car, state[:5]
        room = (_ROOM * self._step) * car.fastest_point(
            min(abs(speed) + car.acceleration * self._step, car.speed),
            min(abs(steering) + car.steering_rate * self._step, car.steering),
        )
        centres: list[tuple[float, float, float]] = []
        for link, own in enumerate((heading, *state[5:])):
            cos, sin, half = math.cos(own), math.sin(own), self._lengths[link] / 2
            if link:
                if abs(own - heading) > 0.95 * MOST_HITCH_ANGLE:
                    return True
                x, y, heading = x - car.hitch * cos, y - car.hitch * sin, own
            centres.append(centre := (x + half * cos, y + half * sin, own))
            clear = self._pixel_clearance(centre[0] // self._pixel, centre[1] // self._pixel)
            if clear < self._radii[link] + room and (
                self._blocked.distance(self._body(link, centre)) <= room
            ):
                return True
        return any(
            math.dist(centres[i][:2], centres[j][:2]) < self._radii[i] + self._radii[j] + 2 * room
            and self._body(i, centres[i]).distance(self._body(j, centres[j])) <= 2 * room
            for i, j in self._apart
        )

    def _body(self, link: int, centre: tuple[float, float, float]) -> shapely.Polygon:
        x, y, heading = centre
        cos, sin = math.cos(heading), math.sin(heading)
        along, across = self._lengths[link] / 2, self._car.width / 2
        corners = ((along, across), (-along, across), (-along, -across), (along, -across))
        return shapely.Polygon([(x + a * cos - b * sin, y + a * sin + b * cos) for a, b in corners])

    def _clearance_of_pixel(self, column: float, row: float) -> float:
        size = self._pixel
        return self.clearance((column + 0.5) * size, (row + 0.5) * size) - size / math.sqrt(2)

    def clearance(self, x: float, y: float) -> float:
        """Return the distance to the nearest obstacle or bound, which is 0 outside the bounds."""
        left, bottom, right, top = self.bounds
        is_inside = left < x < right and bottom < y < top
        return self._blocked.distance(shapely.points(x, y)) if is_inside else 0

    def holds(self, x: float, y: float) -> frozenset[str]:
        """Return the regions that hold a position, edges included."""
        return frozenset(
            name
            for left, bottom, right, top, name, polygon in self._boxes
            if left <= x <= right and bottom <= y <= top and shapely.intersects_xy(polygon, x, y)
        )

    def grazes(self, before: State, after: State) -> bool:
        """Return whether the line between two positions cuts the corner of a region."""
        (x, y), (u, v) = ends = before[:2], after[:2]
        west, south, east, north = min(x, u), min(y, v), max(x, u), max(y, v)
        return any(
            not any(shapely.intersects_xy(polygon, *end) for end in ends)
            and polygon.intersects(shapely.LineString(ends))
            for left, bottom, right, top, _, polygon in self._boxes
            if left <= east and west <= right and bottom <= north and south <= top
        )

    def control(self, state: State, target: Point | None, rng: Random) -> Control:
        """Head for a speed and a steering angle: by pure pursuit of the target, or at random."""
        car, (x, y, heading, speed, steering) = self._car, state[:5]
        if target is None:
            goal_speed = (
                rng.uniform(-0.6, 1) * car.speed if speed >= 0 else -rng.random() * car.speed / 2
            )
            goal_steering = rng.uniform(-1, 1) * car.steering
        else:
            bearing = math.remainder(math.atan2(target[1] - y, target[0] - x) - heading, math.tau)
            bearing = _within(bearing + rng.gauss(0, 0.1), math.pi / 2)
            curvature = 2 * math.sin(bearing) / max(math.dist(target, (x, y)), car.wheelbase)
            goal_steering = math.atan(car.wheelbase * _within(curvature, 1 / self._radius))
            goal_speed = car.speed * rng.uniform(0.6, 1) / (1 + abs(bearing))
        seconds = self._seconds
        acceleration = _within((0.999 * goal_speed - speed) / seconds, car.acceleration)
        turning = _within((0.999 * goal_steering - steering) / seconds, car.steering_rate)
        return _shortened(acceleration), _shortened(turning), seconds

    def brake(self, state: State) -> list[Control]:
        """Return the control that stops the car as soon as it can, with its steering held."""
        if abs(speed := state[3]) < 1e-9:
            return []
        acceleration = self._car.acceleration
        return [(-math.copysign(acceleration, speed), 0, abs(speed) / acceleration)]


def _within(value: float, limit: float) -> float:
    return max(-limit, min(value, limit))


def _shortened(value: float) -> float:
    """Fewer digits for the plan file, and never a larger amount."""
    return math.trunc(value * 10_000) / 10_000
