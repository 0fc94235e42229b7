"""Plans the robot tasks, exports their trajectories, and tracks those under gravity."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from statistics import median
from time import process_time
from typing import Any

from pddlx import api
from pddlx.interop.exporters import export_plan
from pddlx.language import Plan, Task

from .tables import table
from .tracking import Tracked

ROOT = Path(__file__).resolve().parents[1]
TASKS = (
    "panda/problem-2-8", "panda/cluttered-bin", "stack/problem", "arms/hand-over", "mobile/problem",
    "kitchen/problem", "kitchen/door", "drawer/problem", "tower/turn-over", "two-arms/sort",
)  # fmt: skip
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


def _row(name: str, seeds: int, limit: float) -> list[Any]:
    problem = Path(name) if name.endswith(".pddl") else ROOT / "problems" / f"{name}.pddl"
    domain = problem.parent if name.endswith(".pddl") else ROOT / "domains" / problem.parent.name
    task, rows = api.load(domain / "domain.pddl", problem), list[tuple[float, ...]]()
    for seed in range(seeds):
        if plan := api.solve(task, seed=seed, time_limit=limit).plan:
            began = process_time()
            trajectory = exported(task, plan)
            seconds, (miss, run) = process_time() - began, track(task, plan, trajectory)
            alone = duration(exported(task, plan, in_turn=True))
            rows.append(
                (miss, bool(run.bumps), duration(trajectory), duration(trajectory) / alone, seconds)
            )
    if not rows:
        return [name, f"0 of {seeds}", *[None] * 7]
    misses, bumps, durations, ratios, seconds = zip(*rows, strict=True)
    return [
        "/".join(problem.with_suffix("").parts[-2:]), f"{len(rows)} of {seeds}",
        sum(miss <= NEAR for miss in misses), sum(bumps), 1000 * median(misses), median(durations),
        median(ratios), max(ratios), median(seconds),
    ]  # fmt: skip


def report(names: Sequence[str], seeds: int, limit: float) -> Iterator[str]:
    header = (
        "Task", "Solved", "Reach the goal", "With a bump", "Miss, mm", "Duration, s",
        "Of the time in turn", "At worst", "Export, CPU s",
    )  # fmt: skip
    yield table(header, [_row(name, seeds, limit) for name in names])
