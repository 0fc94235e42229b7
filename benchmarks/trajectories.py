"""Plans the robot tasks, exports their trajectories, and tracks those under gravity."""

from __future__ import annotations

import json
import math
import shutil
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import yaml

from pddlx import api
from pddlx.interop.exporters import export_plan
from pddlx.language import Plan, Task

from .manipulation import new_robot
from .runs import ROOT
from .tables import table
from .tracking import Tracked

TASKS = (
    "panda/problem-2-8", "arms/hand-over", "mobile/problem", "drawer/problem", "kitchen/problem",
    "two-arms/sort", "two-arms/scattered",
)  # fmt: skip
_SCATTERED = ("two-arms/scattered", "two-arms/sort")
NEAR = 0.01
"""A run reaches the goal if each body ends this near to where the plan leaves it, in metres."""


def exported(
    task: Task, plan: Plan, *, in_turn: bool = False, plugins: Sequence[Any] = ()
) -> dict[str, Any]:
    options = {"in_turn": in_turn}
    verdict, text = export_plan(task, plan, "trajectory", options, plugins, 0, Fraction(1, 1000))
    assert text, verdict.reason
    return json.loads(text)


def duration(trajectory: dict[str, Any]) -> float:
    return max(robot["points"][-1]["time_from_start"] for robot in trajectory["robots"].values())


def planned_poses(task: Task, plan: Plan) -> dict[str, Any]:
    """Where the plan leaves each body that it moves, by what it writes or by its `place` steps."""
    poses: dict[str, Any] = {}
    for step in plan.steps:
        poses |= {write.term[1]: write.value for write in step.writes if write.term[0] == "pose"}
        if not step.writes and step.action in ("place", "stack", "slide"):
            name = step.args[2 if step.action == "slide" else 1]
            poses[step.args[0]] = {**task.values, **plan.values}.get(name)
    # A drawer without a value is closed, and what lies in it is then at the pose that it names.
    poses |= {name: 0 for name, pose in poses.items() if pose is None and name == "drawer"}
    poses |= {n: p[1] for n, p in poses.items() if isinstance(p, tuple) and len(p) == 2}
    return {name: pose for name, pose in poses.items() if pose not in (None, "held")}


def track(task: Task, plan: Plan, trajectory: dict[str, Any]) -> tuple[float, Tracked]:
    """Return the greatest distance by which a body misses its planned pose, and the run."""
    run = Tracked(task.folder / task.plugin_options["bullet"].options["scene"], trajectory)
    return max(run.miss(*each) for each in planned_poses(task, plan).items()), run


def _scatter(scene: dict[str, Any], rng: Random) -> None:
    """Put the blocks anywhere in the middle of the table, at any yaw."""
    spots: list[tuple[float, float]] = []
    for body in (each for each in scene["bodies"].values() if each.get("movable")):
        draws = ((rng.uniform(0.23, 0.52), rng.uniform(-0.16, 0.16)) for _ in count())
        spots.append(next(at for at in draws if all(math.dist(at, b) > 0.08 for b in spots)))
        body |= {"position": [*spots[-1], body["position"][2]], "yaw": rng.uniform(0, math.pi)}


def _task(name: str, robot: dict[str, Any] | None, seed: int, folder: Path) -> Task:
    """A shipped task, in a copy whose scene may have another robot in each robot's place."""
    domain, problem = name.replace(*_SCATTERED).split("/")
    shutil.copytree(ROOT / "problems" / domain, folder, dirs_exist_ok=True)
    task = api.load(ROOT / "domains" / domain / "domain.pddl", folder / f"{problem}.pddl")
    file = folder / task.plugin_options["bullet"].options["scene"]
    scene = yaml.safe_load(file.read_text())
    if name == _SCATTERED[0]:
        _scatter(scene, Random(seed))
    for entry in (scene.get("robots") or {"": scene["robot"]}).values() if robot else ():
        kept = {key: entry[key] for key in ("position", "yaw", "grasps") if key in entry}
        entry.clear()
        entry.update(robot or {}, **kept)
    file.write_text(yaml.safe_dump(scene))
    return task


def _row(name: str, robot: dict[str, Any] | None, seeds: int, limit: float) -> list[Any]:
    rows: list[tuple[float, ...]] = []
    for seed in range(seeds):
        with TemporaryDirectory() as folder:
            task = _task(name, robot, seed, Path(folder))
            if not (plan := api.solve(task, seed=seed, time_limit=limit).plan):
                continue
            began = process_time()
            trajectory = exported(task, plan)
            seconds, (miss, run) = process_time() - began, track(task, plan, trajectory)
        in_turn = sum(step["end"] - step["start"] for step in trajectory["steps"])
        length = duration(trajectory)
        rows.append((miss, bool(run.bumps), length, length / in_turn, seconds))
    if not rows:
        return [name, f"0 of {seeds}", *[None] * 7]
    misses, bumps, lengths, ratios, seconds = zip(*rows, strict=True)
    shares = (median(ratios), max(ratios)) if min(ratios) < 0.999 else (None, None)
    return [
        name, f"{len(rows)} of {seeds}", sum(miss <= NEAR for miss in misses), sum(bumps),
        1000 * median(misses), median(lengths), *shares, median(seconds),
    ]  # fmt: skip


def report(names: Sequence[str], robot: str | None, seeds: int, limit: float) -> Iterator[str]:
    """A row for each task. A `robot` is given as `URDF:TOOL`."""
    header = (
        "Task", "Solved", "Reach the goal", "With a bump", "Miss, mm", "Duration, s",
        "Of the time in turn", "At worst", "Export, CPU s",
    )  # fmt: skip
    with TemporaryDirectory() as folder:
        entry = new_robot(*robot.rsplit(":", 1), Path(folder)) if robot else None
        yield table(header, [_row(name, entry, seeds, limit) for name in names])
