"""Carries out the moves of a run in the simulated vehicle."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import groupby
from random import Random
from typing import Any

import numpy as np

from ...plugins import BadInput, Command, Context, Object, Observation, State
from ..roadmaps.floor import MARGIN, Points
from ..roadmaps.moves import Move, move_of
from ..roadmaps.roadmap import path_length
from ..roadmaps.site import Site, obstacles_in, show
from ..roadmaps.values import is_path, is_point, path_of, point_of
from .options import ugv_options
from .pictures import draw_drive, require_picture_file, save_picture
from .reports import Reports, Trip, without_link
from .simulation import Request, Scenario, Simulation

_CYCLES_A_YIELD = 5
_LATEST_START = 10_000

Driving = Generator[Observation, None, Observation]
Leg = tuple[Object, Any, Any]
"""Where a move goes, that place's value, and the value of its path if it has one."""


class DrivingEnvironment:
    """The environment `ugv`. A step that is no move succeeds at once, with the vehicle at rest.

    The vehicle does not stop between moves that follow each other, nor because a step has failed.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._site: Site = context.of_plugin("roadmap").resource
        self._scenario: Scenario = context.resource
        self._simulation: Simulation | None = None
        self._picture = None
        if (file := ugv_options(context).file("picture")) is not None:
            self._picture = context.path(file)
            require_picture_file(self._picture)

    def reset(self, rng: Random) -> None:
        """Begin an episode. In each but the first, the traffic has run for a random time."""
        time = rng.uniform(0, _LATEST_START) if self._simulation else 0
        noise = np.random.default_rng(rng.getrandbits(64))
        self._simulation = Simulation(self._scenario, self._site.floor, noise, time)
        self._reports = Reports(self._site, self._context.objects)
        self._place: complex | None = None  # Where the run believes the vehicle to be.
        self._legs: list[Leg] = []
        self._routes: list[Points] = []
        self._marks: list[int] = []
        self._obstacles = ()

    @property
    def _vehicle(self) -> Simulation:
        assert self._simulation
        return self._simulation

    def execute(self, command: Command) -> Driving:
        """Drive until the step is done, a replan is asked for, or there is a collision."""
        vehicle, state = self._vehicle, command.before or self._context.state
        move = move_of(command.args, command.deletes, command.adds)
        if move is None:
            if self._place is None or (
                abs(vehicle.position - self._place) < MARGIN and not vehicle.speed
            ):
                return Observation(duration=0)
            # A replan has put this step where a move was expected.
            point = self._place.real, self._place.imag
            legs: list[Leg] = [(Object(show(self._place), point), point, None)]
        else:
            legs = list(_legs(command, move))
            start = point_of(command.args[move.start])
            if self._place is None or abs(start - self._place) > MARGIN:
                self._appear(start, state)
        goal = legs[0][0]
        if (legs != self._legs or not self._marks) and (why := self._set_out(legs, state)):
            seen = without_link(state, command.args[move.start], goal) if move else Observation()
            return replace(seen, failed=why, duration=0, cost=0)
        began, odometer, first = vehicle.time, vehicle.odometer, len(vehicle.log)
        while len(vehicle.controller.path) > self._marks[0]:
            request = vehicle.step()
            last, spent = vehicle.log[-1], round(vehicle.time - began, 6)
            if last.clearance < 0 and last.nearest:
                why = f"the vehicle and {last.nearest.name} collided at {show(last.position)}"
                return Observation(failed=why, ended=why, duration=spent, cost=0)
            if request and len(vehicle.controller.path) > self._marks[0]:
                seen = self._tell(request, command, move, state, vehicle.odometer - odometer)
                return replace(seen, failed=request.reason, duration=spent)
            if (len(vehicle.log) - first) % _CYCLES_A_YIELD == 0:
                yield Observation(duration=spent)
        self._place = point_of(goal)
        del self._legs[0], self._routes[0], self._marks[0]
        seen = Observation() if self._legs else self._reports.withdrawn()
        return replace(seen, duration=round(vehicle.time - began, 6))

    def _appear(self, start: complex, state: State) -> None:
        """The first move says where the vehicle is. It cannot be elsewhere for a later one."""
        if self._place is not None:
            places = f"{show(self._place)} and not at {show(start)}"
            message = f"'ugv' drives one vehicle, which is at {places}"
            raise BadInput(message, hint="only moves may change where it is")
        roadmap = self._site.roadmap(obstacles_in(self._context, state))
        if why := roadmap.why_blocked(start):
            hint = "compare the place with the floor and the :radius of the plugin 'roadmap'"
            raise BadInput(f"the vehicle cannot start: {show(start)} {why}", hint=hint)
        self._place = start
        self._vehicle.controller.follow([np.array([start])], roadmap)

    def _set_out(self, legs: list[Leg], state: State) -> str | None:
        """Gives the controller the way through the legs. Returns why the first has none, if so."""
        site, controller, seen = self._site, self._vehicle.controller, self._reports.obstacles
        reported = {each.name for each in seen}
        obstacles = obstacles_in(self._context, state)
        self._obstacles = known = tuple(each for each in obstacles if each.name not in reported)
        routes = [controller.braking_path(self._vehicle.speed)]
        for goal, _, value in legs:
            start, path = routes[-1][-1], value and path_of(Object("path", value))
            end = point_of(goal) if path is None else path[0]
            why, route = None, np.array([start, start])
            if abs(start - end) > MARGIN:
                route = site.roadmap((*known, *seen)).path(start, end)
                route = site.roadmap(known).path(start, end) if route is None else route
            if route is None:
                whys = [(each, site.roadmap(known).why_blocked(each)) for each in (start, end)]
                why = next((f"{show(at)} {why}" for at, why in whys if why), None)
                why = why or f"no way to '{goal.name}' is wide enough"
            elif path is not None:
                why = site.collision(path := np.append(path, point_of(goal)), known)
                route = np.concatenate([route, path[1:]])
            if why or route is None:
                if len(routes) == 1:
                    return why
                break
            routes.append(route)
        self._legs, self._routes = legs, routes[1:]
        self._marks = controller.follow(routes, site.roadmap(known))[1:]
        return None

    def _tell(
        self, request: Request, command: Command, move: Move | None, state: State, driven: float
    ) -> Observation:
        """A step that ends at a new place costs its share. Any other costs once it is done."""
        if move is None:
            return Observation(cost=0)
        places = [command.args[move.start], *(leg[0] for leg in self._legs[: len(self._routes)])]
        stop = complex(self._vehicle.controller.braking_path(self._vehicle.speed)[-1].round(5))
        trip = Trip(move, places, self._routes, self._obstacles, list(_stops(command, move)))
        seen = self._reports.blocked(request.track, trip, state, stop)
        if seen.true or seen.false:
            self._legs = []
        if not seen.objects:
            return replace(seen, cost=0)
        self._place, share = stop, min(driven / (path_length(self._routes[0]) + 1e-9), 1)
        return replace(seen, cost=command.cost and round(command.cost * share, 3))

    def close(self) -> None:
        """Draw the last episode, if a picture was asked for."""
        if self._picture and self._simulation:
            save_picture(draw_drive(self._site, self._simulation, self._obstacles), self._picture)


def _legs(command: Command, move: Move) -> Iterator[Leg]:
    """The step's own, and those of the steps of the same action that go on from it."""
    here = command.args[move.start]
    for action, args in (command.action, command.args), *command.later_steps():
        if (
            action != command.action
            or args[move.start] != here
            or not is_point(args[move.goal].value)
        ):
            return
        here, path = args[move.goal], None if move.path is None else args[move.path].value
        yield here, here.value, path if is_path(path) else None


def _stops(command: Command, move: Move) -> Iterator[Object]:
    """The last place of this run of moves, and of each later one in the plan."""
    steps = (command.action, command.args), *command.later_steps()
    for action, run in groupby(steps, key=lambda step: step[0]):
        if action == command.action and is_point((place := list(run)[-1][1][move.goal]).value):
            yield place
