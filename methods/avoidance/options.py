"""Reads the vehicle, the slopes and the traffic from the options of the plugin `ugv`."""

from __future__ import annotations

import cmath
from collections.abc import Iterator
from typing import Any

import shapely

from ...plugins import BadInput, Context
from ..roadmaps.floor import as_points
from ..roadmaps.values import Options, are_numbers, is_path, polygon_of
from .controller import Tuning
from .simulation import Scenario
from .traffic import Mover
from .vehicle import STEEPEST, Slope, Vehicle

_KNOWN = (
    "speed top-speed gain braking cornering margin gap range noise patience avoid slopes traffic"
    "  tolerance risk picture"
).split()
_AVOIDS = {
    "both": (True, True),
    "speed": (True, False),
    "path": (False, True),
    "off": (False, False),
}
_MOST_MOVERS = 1000


def ugv_options(context: Context) -> Options:
    """Return the plugin's options. Raises `BadInput` for an unknown one."""
    return Options("ugv", context.options, _KNOWN)


def read_scenario(context: Context, radius: float) -> Scenario:
    """Return the scenario for a vehicle of some radius."""
    options = ugv_options(context)
    limits = {
        name: options.number(name.replace("_", "-"), getattr(Vehicle, name), 0.05, 50)
        for name in ("top_speed", "gain", "braking", "cornering")
    }
    if (avoids := _AVOIDS.get(str(options.given.get("avoid", "both")).lower())) is None:
        raise options.error("avoid", '"both", "speed", "path" or "off"')
    tuning = Tuning(
        options.number("speed", Tuning.speed, 0.05, 50),
        options.number("range", Tuning.range, 0.1, 1000),
        options.number("margin", Tuning.margin, 0, 0.9),
        options.number("gap", Tuning.gap, 0, 100),
        *avoids,
    )
    if not are_numbers(noise := options.given.get("noise", Scenario.noise), 2) or min(noise) < 0:
        raise options.error("noise", "two numbers, 0 or more", "write (METRES METRES-A-SECOND)")
    vehicle, patience = (
        Vehicle(radius, **limits),
        options.number("patience", Scenario.patience, 1, 3600),
    )
    believed = vehicle.understated(tuning.margin)
    if (stop := min(tuning.speed, believed.top_speed) ** 2 / believed.braking / 2) > tuning.range:
        message = f"the vehicle needs {stop:.3g} m to stop, and senses only {tuning.range:g} m"
        context.warn(message, hint="lower :speed, or raise :braking or :range")
    tolerance = options.number("tolerance", Scenario.tolerance, 0, 1)
    most_risk = options.number("risk", Scenario.most_risk, 0, 1)
    slopes, traffic = [*_slopes(options)], [*_traffic(options)]
    return Scenario(vehicle, tuning, slopes, traffic, noise, patience, tolerance, most_risk)


def _entries(options: Options, key: str, form: str, length: int) -> tuple[Any, ...]:
    entries = options.given.get(key, ())
    if not isinstance(entries, tuple) or not all(
        isinstance(each, tuple) and len(each) == length for each in entries
    ):
        raise options.error(key, "a list of entries", f"write :{key} ({form} ...)")
    return entries


def _slopes(options: Options) -> Iterator[Slope]:
    entries = _entries(options, "slopes", "(AREA DEGREES UPHILL-HEADING)", 3)
    for number, (area, degrees, heading) in enumerate(entries, 1):
        if not are_numbers((degrees, heading), 2) or abs(degrees) > STEEPEST:
            message = f"slope {number} needs an angle of at most {STEEPEST} degrees, and a heading"
            raise BadInput(message, hint="the heading points uphill, in radians from the x axis")
        shapely.prepare(polygon := polygon_of(area, f"slope {number}"))
        yield Slope(polygon, cmath.rect(degrees, heading))


def _traffic(options: Options) -> Iterator[Mover]:
    form = '("NAME" RADIUS SPEED ((X Y) ...))'
    if len(entries := _entries(options, "traffic", form, 4)) > _MOST_MOVERS:
        raise options.error("traffic", f"at most {_MOST_MOVERS} entries")
    for number, (name, radius, speed, route) in enumerate(entries, 1):
        if not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise BadInput(
                f"entry {number} of :traffic must start with a name", hint=f"write {form}"
            )
        if (
            not are_numbers((radius, speed), 2)
            or radius <= 0
            or not (speed == 0 or 0.001 <= speed <= 100)
        ):
            raise BadInput(
                f"'{name}' needs a radius above 0, and a speed from 0 to 100", hint=f"write {form}"
            )
        if not (isinstance(route, tuple) and is_path(route * 2)):
            raise BadInput(f"the route of '{name}' must be a list of points", hint=f"write {form}")
        yield Mover(name, radius, speed, as_points(route))
