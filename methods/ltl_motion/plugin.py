"""Drives a car with trailers through regions, as a formula of temporal logic asks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ...plugins import BadInput, Context, Moment, Object, Shape, function, picture, sampler, setup
from ..temporal_goals.syntax import TraceFormula
from .missions import read_mission
from .system import State

if TYPE_CHECKING:
    from .planner import MotionPlanner
    from .scene import Scene


class _Resource:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene

    @cached_property
    def planner(self) -> MotionPlanner:
        from .car import CarSystem
        from .planner import MotionPlanner

        return MotionPlanner(CarSystem(self.scene))

    def formula(self, mission: Object) -> TraceFormula:
        return read_mission(mission.value, self.scene.regions, f"mission '{mission.name}'")


@setup
def load_scene(context: Context) -> _Resource:
    """Read the car, the obstacles, the regions and the missions."""
    if not find_spec("shapely"):
        hint = "it is the extra 'ltl-motion': pip install 'pddlx[ltl-motion]'"
        raise BadInput("Shapely is not installed", hint=hint)
    from .scene import marked, read_scene

    resource = _Resource(read_scene(context))
    for mission in marked(context, "mission"):
        resource.formula(mission)
    return resource


@sampler
def drive(context: Context, start: Object, mission: Object) -> Iterator[tuple[Any, State] | None]:
    """Yield a trajectory from a state that satisfies a mission, and the state in which it stops."""
    from .replay import Rejected, integrate, replay, require_clear

    resource: _Resource = context.resource
    scene, formula = resource.scene, resource.formula(mission)
    state = scene.car.state(start)
    try:
        if abs(state[3]) > scene.car.speed or abs(state[4]) > scene.car.steering:
            raise Rejected("its speed or its steering angle is beyond the limit")
        require_clear(scene, integrate(scene.car, state, ()))
    except Rejected as why:
        fault = str(why).removeprefix("at 0.00 s, ")
        raise BadInput(f"the car cannot start at '{start.name}': {fault}") from None
    for controls in resource.planner.motions(state, formula, context.rng):
        try:
            if controls is None:
                raise Rejected(resource.planner.obstacle)
            # The planner's coarser steps can miss the corner of a region.
            end = replay(scene, state, tuple(controls), formula).states[-1]
        except Rejected as why:
            context.explain(str(why))
            yield None
        else:
            yield (state, tuple(controls)), tuple(round(each, 9) + 0 for each in end.tolist())
    context.explain(resource.planner.obstacle)


@drive.check
def is_drive(context: Context, start: Object, mission: Object, trajectory: Any, end: Any) -> bool:
    """Integrate the controls again, and judge the limits, the clearance and the mission."""
    from .replay import TOLERANCE, Rejected, replay
    from .scene import are_numbers

    resource: _Resource = context.resource
    state = resource.scene.car.state(start)
    try:
        if not (isinstance(trajectory, tuple) and len(trajectory) == 2 and trajectory[0] == state):
            raise Rejected("the trajectory must be its first state, and then its controls")
        last = replay(resource.scene, state, trajectory[1], resource.formula(mission)).states[-1]
        if not are_numbers(end, len(last)) or math.dist(end, last) > TOLERANCE:
            raise Rejected(f"the controls end in another state, at ({last[0]:.3f} {last[1]:.3f})")
    except Rejected as why:
        context.explain(str(why))
        return False
    return True


@function
def duration(context: Context, trajectory: Object) -> float:
    """Return the seconds that a trajectory takes."""
    from .scene import is_trajectory

    if not is_trajectory(context.resource.scene.car, trajectory.value):
        raise BadInput(f"the value of '{trajectory.name}' is no trajectory of the car")
    return round(sum(seconds for *_, seconds in trajectory.value[1]), 3)


@picture
def draw(context: Context, moment: Moment) -> Iterator[list[Shape]]:
    """Draw the scene, and the car along each trajectory that a step has as an argument."""
    from .pictures import frames

    return frames(context.resource.scene, moment)
