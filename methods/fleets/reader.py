"""Reads `(:fleet ...)`."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, ClassVar

from ...language.block_forms import KeywordArguments, declared, first_keyword, read_pattern
from ...language.model import PluginOptions, Task
from ...language.rewriting import members
from ...seams.blocks import (
    BlockReader,
    Group,
    Scope,
    Sections,
    child,
    expected,
    input_error,
    number,
    require_length,
    suggest,
)
from .model import PLUGIN, TRAJECTORY, Chassis, Delay, Fleet, Pose, Vehicle

_ENTRIES = (
    ":map :area :obstacle :position :drive :vehicle :duration :deadline :separation :cell :delay"
).split()
_LARGEST = 10**7


class FleetReader(BlockReader):
    """Reads a task's `(:fleet ...)` sections into one `Fleet`."""

    sections: ClassVar = {":fleet": ("domain", "problem")}
    extension = Fleet

    def finish(self, sections: Sections, task: Task) -> Task:
        """Return the task with its fleet. Of a domain alone, only the entries are checked."""
        entries, is_sound = _Entries(self.scope, task), True
        for section in sections[":fleet"]:
            for index in range(1, len(section)):
                was_sound, is_sound = is_sound, False
                with self.scope.recovering():
                    entries.read(child(section, index, "an entry", '(:map "floor.yaml")'))
                    is_sound = was_sound
        if task.name and is_sound:
            with self.scope.recovering():
                fleet = entries.fleet(sections[":fleet"][-1])
                options: dict[str, Any] = {PLUGIN: fleet}
                plugins = {**task.plugin_options, PLUGIN: PluginOptions(options, fleet.place)}
                return fleet.added_to(replace(task, plugin_options=plugins))
        return task


def _number(group: Group, index: int, least: float = -_LARGEST) -> float:
    value = number(group[index]) if index < len(group) else None
    if value is None or not least <= value <= _LARGEST:
        span = "up to 10,000,000" if least == -_LARGEST else f"from {least:g} to 10,000,000"
        raise expected(f"a number {span}", group, index, "use metres, seconds and radians")
    return float(value)


def _pair(holder: Group, index: int, form: str, least: float = -_LARGEST) -> tuple[float, float]:
    require_length(group := child(holder, index, "two numbers", form), 2, form)
    return _number(group, 0, least), _number(group, 1, least)


def _window(holder: Group, index: int) -> tuple[float, float]:
    """Read `(LEAST MOST)`, or `MOST` alone."""
    if not isinstance(holder[index], Group):
        return 0, _number(holder, index, 0)
    least, most = _pair(holder, index, "(LEAST MOST)", 0)
    if least > most:
        raise input_error("the least value is above the greatest", holder.at(index), "swap them")
    return least, most


class _Entries:
    def __init__(self, scope: Scope, task: Task) -> None:
        self._scope, self._task = scope, task
        self._actions = {action.name: action for action in task.actions}
        self._position: str | None = None
        self._vehicles: dict[str, tuple[Group, dict[str, Any]]] = {}
        self._fleet = Fleet({}, {}, {})

    def read(self, entry: Group) -> None:
        fleet = self._fleet
        match entry.head:
            case ":map":
                require_length(entry, 2, '(:map "floor.yaml")')
                if not (isinstance(text := entry[1], str) and text[0] == '"'):
                    raise expected("a file's name in quotes", entry, 1, 'write (:map "floor.yaml")')
                fleet = replace(fleet, map_file=self._task.folder / text[1:-1], area=None)
            case ":area":
                require_length(entry, 3, form := "(:area (X Y) (X Y))")
                (a, b), (c, d) = _pair(entry, 1, form), _pair(entry, 2, form)
                if a == c or b == d:
                    raise input_error("this area is empty", entry, "give two opposite corners")
                area = (min(a, c), min(b, d), max(a, c), max(b, d))
                fleet = replace(fleet, area=area, map_file=None)
            case ":obstacle":
                corners = tuple(_pair(entry, i, "(X Y)") for i in range(1, len(entry)))
                if len(set(corners)) < 3:
                    raise input_error(
                        "an obstacle needs three corners", entry, "list each as (X Y)"
                    )
                fleet = replace(fleet, obstacles=(*fleet.obstacles, corners))
            case ":position":
                require_length(entry, 2, "(:position PREDICATE)")
                self._position = declared(entry, 1, self._task.predicates, "predicate")
                if len(self._task.predicates[self._position]) != 2:
                    message = f"'{self._position}' must take a vehicle and a place"
                    raise input_error(message, entry.at(1), "declare it as (at ?vehicle ?place)")
            case ":drive":
                fleet = replace(fleet, drives={**fleet.drives, **self._drive(entry)})
            case ":vehicle":
                self._vehicle(entry)
            case ":duration":
                require_length(entry, 3, "(:duration STEP SECONDS)")
                pattern = read_pattern(self._scope, entry, 1, self._actions)[0]
                fleet = replace(
                    fleet, durations=(*fleet.durations, (pattern, _number(entry, 2, 0)))
                )
            case ":deadline":
                require_length(entry, 2 if len(entry) == 2 else 3, "(:deadline STEP SECONDS)")
                steps = read_pattern(self._scope, entry, 1, self._actions)[0] if entry[2:] else None
                deadline = (steps, _number(entry, len(entry) - 1, 0))
                fleet = replace(fleet, deadlines=(*fleet.deadlines, deadline))
            case ":separation":
                require_length(entry, 2, "(:separation METRES)")
                fleet = replace(fleet, separation=_number(entry, 1, 0))
            case ":cell":
                require_length(entry, 2, "(:cell METRES)")
                fleet = replace(fleet, cell=_number(entry, 1, 0.01))
            case ":delay":
                name = declared(entry, 1, self._task.objects, "object")
                keys = KeywordArguments(self._scope, entry, 2, ":at :for")
                times = (_number(entry, keys.index(key), 0) for key in (":at", ":for"))
                fleet = replace(fleet, delays=(*fleet.delays, Delay(name, *times)))
            case head:
                hint = suggest(head, _ENTRIES, f"write one of {', '.join(_ENTRIES)}")
                raise input_error(f"unknown entry '{head}' in (:fleet", entry, hint)
        self._fleet = fleet

    def _drive(self, entry: Group) -> dict[str, tuple[int, int, int]]:
        require_length(entry, 5, form := "(:drive ACTION ?VEHICLE ?FROM ?TO)")
        name = declared(entry, 1, self._actions, "action")
        parameters = [variable.name for variable in self._actions[name].parameters]
        for index in (2, 3, 4):
            if entry[index] not in parameters or entry[index] in entry[2:index]:
                raise expected(f"another parameter of '{name}'", entry, index, f"write {form}")
        vehicle, origin, destination = (parameters.index(str(word)) for word in entry[2:])
        return {name: (vehicle, origin, destination)}

    def _vehicle(self, entry: Group) -> None:
        """A later entry changes the keys that it has, for the vehicles that it names."""
        task, start, own = self._task, max(first_keyword(entry), 2), dict[str, Any]()
        names: list[str] = []
        for index in range(1, start):
            name = declared(entry, index, [*task.objects, *task.types], "vehicle or type")
            names += [name] if name in task.objects else members(task, [name])
        keys = KeywordArguments(
            self._scope, entry, start, ":footprint :speed :turning-radius :axle :departure"
        )
        for key, index in keys.at.items():
            if key == ":footprint":
                own[key] = _pair(entry, index, "(LENGTH WIDTH)", 0.01)
            elif key in (":speed", ":departure"):
                own[key] = _window(entry, index)
            else:
                own[key] = _number(entry, index, 0.01 if key == ":turning-radius" else -_LARGEST)
        if own.get(":speed", (0, 1))[1] < 0.001:
            raise input_error("the greatest speed must be above 0", entry.at(keys.at[":speed"]))
        for name in names:
            self._vehicles[name] = entry, self._vehicles.get(name, (entry, {}))[1] | own

    def fleet(self, section: Group) -> Fleet:
        """The fleet of all the entries. Raises `InputError` if something is lacking."""
        task, fleet = self._task, self._fleet
        needs = {
            '(:map "FILE") or (:area (X Y) (X Y))': fleet.map_file or fleet.area,
            "(:position PREDICATE)": self._position,
            "(:drive ACTION ?VEHICLE ?FROM ?TO)": fleet.drives,
            "(:vehicle NAME :footprint (LENGTH WIDTH) ...)": self._vehicles,
        }
        for form in (form for form, given in needs.items() if not given):
            raise input_error(f"the fleet has no {form.split()[0][1:]}", section, f"add {form}")
        if TRAJECTORY in task.functions or TRAJECTORY in task.predicates:
            message = f"a fleet writes '{TRAJECTORY}', so the domain cannot declare that name"
            raise input_error(message, section, "rename it in the domain")
        vehicles = {name: self._finished(name, *given) for name, given in self._vehicles.items()}
        for name in (delay.vehicle for delay in fleet.delays if delay.vehicle not in vehicles):
            raise input_error(f"'{name}' is delayed, but is no vehicle", section, "name a vehicle")
        poses = {name: pose for name, value in task.values.items() if (pose := _as_pose(value))}
        fleet = replace(fleet, vehicles=vehicles, poses=poses, place=section.at(0))
        for vehicle in vehicles.values():
            fleet.pose_of(vehicle.start)
        return fleet

    def _finished(self, name: str, entry: Group, keys: dict[str, Any]) -> Vehicle:
        for key in (k for k in (":footprint", ":speed", ":turning-radius") if k not in keys):
            raise input_error(f"the vehicle '{name}' has no {key}", entry, f"add {key}")
        starts = [fact[2] for fact in self._task.init if fact[:2] == (self._position, name)]
        if len(starts) != 1:
            message = f"the vehicle '{name}' must start at one place, and has {len(starts)}"
            raise input_error(message, entry, f"put one ({self._position} {name} PLACE) in :init")
        (length, width), radius = keys[":footprint"], keys[":turning-radius"]
        chassis = Chassis(length, width, radius, keys.get(":axle", 0))
        if abs(chassis.axle) > length / 2:
            raise input_error(f"the axle of '{name}' is outside its footprint", entry)
        if max(length, width, radius) > 100 * self._fleet.cell:
            message = f"the vehicle '{name}' is more than 100 cells long or takes as wide a turn"
            raise input_error(message, entry, "raise (:cell METRES)")
        return Vehicle(chassis, keys[":speed"], starts[0], keys.get(":departure", (0, math.inf)))


def _as_pose(value: object) -> Pose | None:
    """A place without a heading faces along x."""
    if not (isinstance(value, tuple) and len(value) in (2, 3)):
        return None
    numbers = [
        float(each) for each in value if isinstance(each, int | float) and abs(each) <= _LARGEST
    ]
    return (numbers[0], numbers[1], sum(numbers[2:], 0.0)) if len(numbers) == len(value) else None
