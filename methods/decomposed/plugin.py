"""Plans balanced motions of a figure with many joints, in the style of motion capture."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...plugins import BadInput, Context, Object, nearest, sampler, setup
from ...plugins.bullet import SceneHandle
from .balance import Reach
from .blending import blend
from .bvh import read_bvh
from .check import ON_GROUND, as_rows, balance_fault, path_fault
from .figure import YAW, Array, Figure, X, Y
from .planner import DecomposedPlanner
from .postures import reaching_postures
from .retargeting import clip_directions, retarget

Conf = tuple[float, ...]
_TOLERANCE = 0.001


class _Resource:
    def __init__(self, context: Context) -> None:
        self.scene = SceneHandle(context, ()).without_movable_bodies()
        self.figure = Figure(self.scene.kinematics())
        self._path, self._clips = context.path, dict[str, Array]()

    def clips(self, style: Any, owner: str) -> list[Array]:
        """The clips that a value names, as postures of the figure."""
        names = (style,) if isinstance(style, str) else style
        if not (isinstance(names, tuple) and all(isinstance(name, str) for name in names)):
            hint = 'write "walk.bvh", or ("walk.bvh" "reach.bvh")'
            raise BadInput(f"{owner} must be a BVH file's name, or a list of them", hint=hint)
        for name in (name for name in names if name not in self._clips):
            self._clips[name] = retarget(self.figure, clip_directions(read_bvh(self._path(name))))
        return [self._clips[name] for name in names]

    def conf(self, thing: Object) -> Array:
        start = self.figure.robot.start
        return start if thing.value is None else _numbers(thing, len(start), "a configuration")

    def stance(self, thing: Object) -> Array:
        if thing.value is None:
            return self.figure.robot.start[[X, Y, YAW]]
        return _numbers(thing, 3, "a stance, (x y yaw)")

    def reach(self, thing: Object) -> Reach:
        match thing.value:
            case (str(link), *point) if as_rows((tuple(point),), 3) is not None:
                self.figure.robot.joints_to(link)
                return Reach(link, point)
            case _:
                hint = f'write ("LINK" x y z), with a link such as "{self.figure.robot.links[-1]}"'
                raise BadInput(f"the value of '{thing.name}' is no target", hint=hint)


def _numbers(thing: Object, length: int, kind: str) -> Array:
    if (rows := as_rows((thing.value,), length)) is None:
        raise BadInput(f"the value of '{thing.name}' must be {kind}, which is {length} numbers")
    return rows[0]


def _rounded(conf: Array) -> Conf:
    return tuple((conf.round(6) + 0).tolist())


def _passes(context: Context, fault: str | None) -> bool:
    if fault:
        context.explain(fault)
    return not fault


@setup
def load_figure(context: Context) -> _Resource:
    """Find the figure's feet and groups, and read the clips of `:style`."""
    for key in (key for key in context.options if key != "style"):
        raise BadInput(f"unknown option ':{key}'", hint=nearest(key, ["style"]))
    resource = _Resource(context)
    if fault := balance_fault(resource.figure, resource.figure.neutral[None]):
        hint = "change its 'start' in the scene"
        raise BadInput(f"the figure does not start in balance: {fault}", hint=hint)
    resource.clips(context.options.get("style", ()), ":style")
    return resource


def _posture_fault(resource: _Resource, stance: Object, conf: Any) -> str | None:
    figure = resource.figure
    if (rows := as_rows((conf,), len(figure.neutral))) is None:
        return f"a configuration must be {len(figure.neutral)} numbers"
    found = figure.stances_of(rows[0], ON_GROUND)
    if found is None or np.abs(found - resource.stance(stance)).max() > _TOLERANCE:
        return f"the feet are not at '{stance.name}'"
    return path_fault(figure, resource.scene, rows)


@sampler
def stand(context: Context, stance: Object) -> Iterator[Conf]:
    """Yield the posture of the scene's start at a stance, unless it collides there."""
    resource: _Resource = context.resource
    conf = resource.figure.standing_at(resource.stance(stance))
    if _passes(context, resource.scene.collision_checker().collision([conf])):
        yield _rounded(conf)


@stand.check
def is_standing(context: Context, stance: Object, conf: Any) -> bool:
    """Check that the figure stands at the stance, free and in balance."""
    return _passes(context, _posture_fault(context.resource, stance, conf))


@sampler
def reach(context: Context, stance: Object, target: Object) -> Iterator[Conf | None]:
    """Yield balanced postures at a stance that put a link at a point."""
    resource: _Resource = context.resource
    where, rng = (
        (resource.stance(stance), resource.reach(target)),
        np.random.default_rng(context.seed),
    )
    for conf in reaching_postures(resource.figure, resource.scene, *where, rng, context.explain):
        yield None if conf is None else _rounded(conf)


@reach.check
def is_reaching(context: Context, stance: Object, target: Object, conf: Any) -> bool:
    """Check that the figure stands at the stance, free and in balance, with the link there."""
    resource: _Resource = context.resource
    link, point = resource.reach(target)
    if not _passes(context, _posture_fault(resource, stance, conf)):
        return False
    miss = math.dist(resource.scene.with_conf(conf).tool_pose(link=link)[:3], point)
    fault = f"'{link}' is {1000 * miss:.0f} mm from '{target.name}'"
    return _passes(context, fault if miss > _TOLERANCE else None)


@sampler
def motion(
    context: Context, start: Object, end: Object, *style: Object
) -> Iterator[tuple[Conf, ...] | None]:
    """Yield balanced paths, which walk if they must. Further inputs replace the task's `:style`."""
    resource: _Resource = context.resource
    figure, ends = resource.figure, np.array([resource.conf(start), resource.conf(end)])
    values = [(each.value, f"the value of '{each.name}'") for each in style]
    values = values or [(context.options.get("style", ()), ":style")]
    clips = [clip for value in values for clip in resource.clips(*value)]
    faults = (path_fault(figure, resource.scene, conf[None]) for conf in ends)
    if fault := next(filter(None, faults), None):
        return context.explain(f"at an end of the motion, {fault}")
    rng = np.random.default_rng(context.seed)
    planner = DecomposedPlanner(figure, resource.scene, ends, rng, context.explain)
    for found in planner.paths():
        if found is None:
            yield None
            continue
        path = blend(figure, planner.stages[-1], *found, clips) if clips else found[0]
        path = np.vstack([ends[0], path[1:-1].round(6) + 0, ends[1]])
        is_sound = _passes(context, balance_fault(figure, path))
        yield tuple(map(tuple, path.tolist())) if is_sound else None


@motion.check
def is_motion(context: Context, start: Object, end: Object, *rest: Any) -> bool:
    """Check that the path joins the configurations in balance, and avoids what is fixed."""
    resource: _Resource = context.resource
    ends = resource.conf(start), resource.conf(end)
    if (path := as_rows(rest[-1], len(ends[0]))) is None:
        return _passes(
            context, f"a path must be a list of configurations of {len(ends[0])} numbers"
        )
    if not np.array_equal(path[[0, -1]], ends):
        return _passes(context, "the path does not join its configurations")
    return _passes(context, path_fault(resource.figure, resource.scene, path))
