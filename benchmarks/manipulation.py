"""The shipped tasks with drawers, meshes, full poses and packing, for two robots."""

from __future__ import annotations

import json
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

import yaml

from pddlx.language import read_plan

from .manipulation_replay import ManipulationReplay, ReplayFault
from .runs import ROOT
from .tables import cell, table

Goals = list[tuple[str, ...]]
"""Methods of the replay with their arguments, each of which must return true."""

GOALS: dict[str, Goals] = {
    "kitchen/problem": [("is_in", "mug", "shelf"), ("is_closed", "drawer")],
    "kitchen/door": [("is_in", "can", "inside"), ("is_closed", "door")],
    "kitchen/peg": [("is_in", "peg", "in-cup"), ("is_in", "cup", "tray")],
    "kitchen/crate": [("is_in", f"box{i}", "crate") for i in range(1, 13)],
    "drawer/problem": [
        ("is_in", "can", "counter"),
        ("is_in", "box", "inside"),
        ("is_closed", "drawer"),
    ],
    "drawer/kitchen": [("is_in", "mug", "shelf"), ("is_closed", "drawer")],
    "tower/problem": [
        ("is_in", "red", "pad"),
        ("stands_on", "green", "red"),
        ("stands_on", "blue", "green"),
    ],
    "tower/turn-over": [("is_in", "part", "stand")],
}
"""For each task, what the replay must find at the end."""
_COLUMNS = ("Solved", "Pass the replay", "Median CPU s", "Most", "Median steps")
_PLAN = Path(sys.executable).with_name("plan")


def new_robot(urdf: str, tool: str, folder: Path) -> dict[str, object]:
    """The robot's entry in the scene that `plan scene new` writes."""
    command = [_PLAN, "scene", "new", urdf, "--tool", tool, "-o", folder]
    subprocess.run(command, capture_output=True, check=True)
    robot = yaml.safe_load((folder / "scene.yaml").read_text())["robot"]
    # The entry moves to another folder, where a relative path would lead nowhere.
    files = {key: folder / robot[key] for key in ("urdf", "srdf") if key in robot}
    return robot | {key: str(file.resolve()) for key, file in files.items() if file.exists()}


def copy_task(name: str, folder: Path, robot: dict[str, object] | None = None) -> tuple[Path, Path]:
    """A task's domain, and a copy of its problem whose scene may have another robot."""
    domain, problem = name.split("/")
    shutil.copytree(ROOT / "problems" / domain, folder, dirs_exist_ok=True)
    if robot:
        scene = folder / f"{problem}.yaml"
        scene.write_text(yaml.safe_dump(yaml.safe_load(scene.read_text()) | {"robot": robot}))
    return ROOT / "domains" / domain / "domain.pddl", folder / f"{problem}.pddl"


def replay_fault(goals: Goals, problem: Path, plan: Path) -> str | None:
    """What the independent replay finds wrong with a plan, or `None`."""
    with ManipulationReplay(problem.with_suffix(".yaml")) as world:
        try:
            world.run(read_plan(plan))
        except ReplayFault as fault:
            return str(fault)
        return next((str(g) for g in goals if not getattr(world, g[0])(*g[1:])), None)


def _cpu() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _row(name: str, files: tuple[Path, Path], goals: Goals, seeds: int, limit: float) -> list[str]:
    times, steps, passed, plan = list[float](), list[int](), 0, files[1].with_suffix(".json")
    for seed in range(seeds):
        flags, before = ["--seed", seed, "--time-limit", limit, "--format", "json"], _cpu()
        done = subprocess.run([_PLAN, *files, *map(str, flags)], capture_output=True, check=False)
        fault = " ".join(json.loads(done.stdout).get("findings", ())) or done.stderr.decode()
        if done.returncode == 0:
            times.append(_cpu() - before)
            steps.append(len(json.loads(done.stdout)["plan"]))
            plan.write_bytes(done.stdout)
            passed += not (fault := replay_fault(goals, files[1], plan))
        if fault:
            print(f"{name}, seed {seed}: {fault}", file=sys.stderr)
    figures = (median(times), max(times), float(median(steps))) if times else ()
    row = [f"{len(times)} of {seeds}", str(passed), *(map(cell, figures) if times else "---")]
    print(name, *row, sep=" | ", file=sys.stderr, flush=True)
    return row


def report(seeds: int, limit: float, tasks: Sequence[str], robots: Sequence[str]) -> Iterator[str]:
    """A row for each task and robot. A robot is `panda`, as shipped, or `URDF:TOOL`."""
    rows: list[list[str]] = []
    for robot in robots:
        with tempfile.TemporaryDirectory() as scratch:
            urdf, _, tool = robot.rpartition(":")
            entry = new_robot(urdf, tool, Path(scratch, "new")) if urdf else None
            for name in tasks:
                files = copy_task(name, Path(scratch, name), entry)
                rows.append(
                    [name, Path(urdf or robot).stem, *_row(name, files, GOALS[name], seeds, limit)]
                )
    yield table(["Task", "Robot", *_COLUMNS], rows)


def _mesh_task(mesh: Path, up: str, folder: Path) -> tuple[Path, Path]:
    """The task of moving a mesh from its most nearly upright stable face, to a stand."""
    import trimesh

    shape: Any = trimesh.load(mesh, force="mesh")
    shape.merge_vertices(merge_tex=True, merge_norm=True)
    middle = (shape if shape.is_watertight else shape.convex_hull).center_mass
    poses = shape.convex_hull.compute_stable_poses(middle, threshold=0.01)[0]
    pose = max(poses, key=lambda pose: pose[2, 2])
    roll, pitch, yaw = map(float, trimesh.transformations.euler_from_matrix(pose))
    scene = yaml.safe_load((ROOT / "problems/tower/turn-over.yaml").read_text())
    scene["bodies"] = {
        "floor": scene["bodies"]["floor"],
        "start": {"box": [0.2, 0.2, 0.16], "position": [0.5, 0.33, 0.08]},
        "board": {"box": [0.25, 0.25, 0.16], "position": [0.58, 0, 0.08]},
        "stand": {"box": [0.25, 0.25, 0.16], "position": [0.48, -0.36, 0.08]},
        "part": {
            "mesh": str(mesh.resolve()),
            "position": (pose[:3, 3] * (0, 0, 1) + (0.5, 0.33, 0.161)).tolist(),
            "rpy": [roll, pitch, yaw],
            "movable": True,
        },
    }
    scene["regions"]["stand"]["up"] = up
    (folder / "mesh.yaml").write_text(yaml.safe_dump(scene))
    (folder / "mesh.pddl").write_text(
        '(define (problem mesh) (:domain kitchen) (:plugin bullet :scene "mesh.yaml")'
        " (:objects robot - robot part - body board stand - region)"
        " (:init (empty robot)) (:goal (in part stand)))"
    )
    return ROOT / "domains/kitchen/domain.pddl", folder / "mesh.pddl"


def meshes(folder: Path, seeds: int, limit: float, ups: Sequence[str]) -> Iterator[str]:
    """A row for each OBJ file in a folder, and each way up that it is to be put down."""
    rows: list[list[str]] = []
    for mesh, up in product(sorted(folder.glob("*.obj")), ups):
        with tempfile.TemporaryDirectory() as scratch:
            files = _mesh_task(mesh, up, Path(scratch))
            rows.append(
                [mesh.stem, up, *_row(mesh.stem, files, GOALS["tower/turn-over"], seeds, limit)]
            )
    yield table(["Mesh", "Up", *_COLUMNS], rows)
