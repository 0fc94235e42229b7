"""Actions learned from generated demonstrations: their conditions, a tower, and a door."""

from __future__ import annotations

import math
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random

import numpy as np
from scipy.spatial.transform import Rotation

from pddlx.api import load
from pddlx.execution import RunOptions, RunResult, read_world, run
from pddlx.language import Source
from pddlx.methods.demonstrations.evidence import TOLERANCES
from pddlx.methods.demonstrations.operators import Literal, learn_operators
from pddlx.methods.demonstrations.recordings import read_demonstrations

from . import teacher
from .tables import table
from .teacher import OPEN, SIDE, SIDEWAYS, TABLE, TOP

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "problems/taught"
DOOR_RULES = """(:rename (opening-after-grasp-handle gripping))
; Do not drive while holding a fixed object.
(:action drive-through :precondition (not (gripping)))"""
DOOR_PROBLEM = """(define (problem door) (:domain learned) (:objects lab - door)
  (:init (state-closed lab) (= (pose lab) (2 1 1 0.5)) (= (pose gripper) (1 0 1 0 1.57 0))
    (= (opening gripper) 0.08))
  (:goal {}))"""

Condition = tuple[str, tuple[int, ...], object]
"""A feature, the numbers of its objects with -1 for the gripper, and its value."""


def true_operators(grasps: Sequence[Sequence[float]]) -> list[tuple[str, list, list]]:
    """Each operator's name, its preconditions and what it changes, as the teacher means them."""
    is_open, is_full = (("opening", (-1,), (value,)) for value in (OPEN, SIDE))
    free, other_free, taken = ("clear", (0,), True), ("clear", (1,), True), ("clear", (1,), False)

    def above(height: float) -> Condition:
        return "offset-of", (0, 1), (0, 0, height)

    found: list[tuple[str, list, list]] = [("open", [("opening", (-1,), (0,))], [is_open])]
    level = "rotation-of", (0, 1), (0, 0, 0)
    for grasp in grasps:
        around = [("offset-of", (-1, 0), grasp[:3]), ("rotation-of", (-1, 0), grasp[3:])]
        held, left = [*around, is_full, free], ("offset-of", (-1, 0), (*grasp[:2], 0.14))
        found += [
            ("reach", [is_open, free], around),
            ("grasp", [*around, is_open, free], [is_full]),
            ("stack", [*held, other_free], [above(SIDE), level, taken]),
            ("set-down", [*held, other_free], [above(SIDE / 2), level, taken]),
            ("release", held, [is_open, left]),
            ("unstack", [*held, above(SIDE), taken], [above(SIDE + 0.1), other_free]),
        ]
    return found


def _is(literal: Literal, parameters: list[str], condition: Condition) -> bool:
    (name, objects, value), predicate = condition, literal.predicate
    args = tuple(parameters.index(arg) if arg in parameters else -1 for arg in literal.args)
    if (predicate.feature.name, args) != (name, objects):
        return False
    if isinstance(value, bool):
        return literal.is_true == value
    if name == "rotation-of":
        gap = Rotation.from_matrix(predicate.center) * Rotation.from_euler("ZYX", value).inv()
        return gap.magnitude() < 0.05
    return math.dist(predicate.center, value) < 0.015


def wrong_actions(
    folder: Path, seed: int, count: int, grasps: Sequence[Sequence[float]]
) -> set[str]:
    """The actions whose learned operators are not exactly the true ones."""
    (path := folder / "blocks.csv").write_text(
        teacher.demonstrations(seed, count=count, grasps=grasps)
    )
    learned = learn_operators(read_demonstrations([path], print), TOLERANCES).operators
    wrong, missing = set(), true_operators(grasps)
    for operator in learned:
        action, names = operator.demonstrations[0].action, list(operator.evidence.parameters)
        own = list(operator.preconditions), operator.changes()
        for true in missing:
            if true[0] == action and all(
                len(got) == len(wanted) and all(any(_is(g, names, w) for g in got) for w in wanted)
                for got, wanted in zip(own, true[1:], strict=True)
            ):
                missing.remove(true)
                break
        else:
            wrong.add(action)
    return wrong | {name for name, _, _ in missing}


def conditions(trials: int) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for count, grasps in [(n, [TOP]) for n in (5, 6, 9)] + [
            (n, [TOP, SIDEWAYS]) for n in (10, 20)
        ]:
            wrong = [wrong_actions(Path(scratch), seed, count, grasps) for seed in range(trials)]
            right = sum("reach" not in each for each in wrong), sum(not each for each in wrong)
            rows.append(
                [
                    count,
                    "top and side" if grasps[1:] else "top",
                    *(f"{n} of {trials}" for n in right),
                ]
            )
    return table(
        ["Demonstrations of each action", "Grasps", "`reach` is exact", "All seven are exact"], rows
    )


def learn(folder: Path, demonstrations: str, rules: str) -> Path:
    """Run the command, and return the domain."""
    (folder / "shown.csv").write_text(demonstrations)
    (folder / "manual.rules").write_text(rules)
    words = "learn actions shown.csv --rules manual.rules -o learned".split()
    subprocess.run(
        [sys.executable, "-m", "pddlx.cli", *words], cwd=folder, check=True, capture_output=True
    )
    return folder / "learned/domain.pddl"


def knocked_tower(folder: Path, domain: Path, seed: int) -> RunResult:
    """Three cubes at random places are stacked, and one of the upper two is then struck."""
    rng, places = Random(seed), []
    while len(places) < 3:
        place = round(rng.uniform(0.35, 0.55), 3), round(rng.uniform(-0.25, 0.25), 3)
        places += [place] * all(math.dist(place, other) > 0.15 for other in places)
    scene, problem = ((EXAMPLE / name).read_text() for name in ("scene.yaml", "problem.pddl"))
    for name, (x, y) in zip(("red", "green", "blue"), places, strict=True):
        z, yaw = TABLE + SIDE / 2, round(rng.uniform(-0.78, 0.78), 3)
        body = (
            f"{name}: {{box: {[SIDE] * 3}, position: [{x}, {y}, {z}], yaw: {yaw}, movable: true}}"
        )
        scene = re.sub(f"{name}: .*", body, scene)
        problem = re.sub(rf"\(pose {name}\) \(.*?\)", f"(pose {name}) ({x} {y} {z} {yaw})", problem)
    heading, speed = rng.uniform(0, math.tau), rng.uniform(1.2, 1.5)
    velocity = f"{speed * math.cos(heading):.2f} {speed * math.sin(heading):.2f} 0"
    blow = f'"{rng.choice(("red", "green"))}" ({velocity})'
    world = re.sub(r'"green" \(.*?\)', blow, (EXAMPLE / "world.pddl").read_text())
    for name, text in {"scene.yaml": scene, "problem.pddl": problem, "world.pddl": world}.items():
        (folder / name).write_text(text)
    files = domain, folder / "problem.pddl"
    options = RunOptions(policy="maintain", environment="taught", max_steps=60)
    plugins = [ROOT / "domains/taught/taught.py"]
    return run(
        load(*files), options, world=read_world(folder / "world.pddl", *files), plugins=plugins
    )


def is_tower(result: RunResult) -> bool:
    """Whether the cubes' last poses make the tower, judged without the learned tests."""
    seen = (
        each for record in result.records for each in record.get("observed", {}).get("values", ())
    )
    places = {each["term"][1]: each["value"] for each in seen if each["term"][0] == "pose"}
    cubes = np.array([places[name][:3] for name in ("blue", "green", "red")])
    heights = np.abs(cubes[:, 2] - TABLE - SIDE * np.array([0.5, 1.5, 2.5]))
    return bool(heights.max() < 0.002 and np.abs(np.diff(cubes[:, :2], axis=0)).max() < SIDE / 2)


def towers(seeds: Sequence[int]) -> Iterator[str]:
    """Each trial has demonstrations, a scene and a blow of its own."""
    rows = []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as scratch:
            rules = (EXAMPLE / "manual.rules").read_text()
            domain = learn(Path(scratch), teacher.demonstrations(seed), rules)
            result = knocked_tower(Path(scratch), domain, seed)
        goals = [record["step"] for record in result.records if record["event"] == "goal"]
        is_rebuilt = result.status == "solved" and len(goals) == 2 and is_tower(result)
        why = "; ".join(result.findings[:1]) or result.reason or "it withstood the blow"
        rows.append(
            [seed, bool(goals), is_rebuilt, len(result.executed), "" if is_rebuilt else why]
        )
    yield table(["Seed", "Built", "Rebuilt", "Steps", "Why not"], rows)
    yield f"Built {sum(r[1] for r in rows)} and rebuilt {sum(r[2] for r in rows)} of {len(rows)}.\n"


def door_run(domain: Path, goal: str, script: str, **options: object) -> RunResult:
    problem = Source(DOOR_PROBLEM.format(goal), "door.pddl")
    world = read_world(
        Source(f"(define (problem w) (:script {script}))", "w.pddl"), domain, problem
    )
    return run(load(domain, problem), RunOptions(**options), world=world)


def swung(state: str) -> str:
    """The effect of someone who swings the door, and with it the handle out of the hand's reach."""
    others = " ".join(
        f"(not (state-{each} lab))" for each in ("open", "ajar", "closed") if each != state
    )
    away = "(not (gripper-offset-after-reach-handle lab))"
    return f"(and (state-{state} lab) {others} {away})"


def doors(trials: int) -> str:
    """Someone shuts the door as the robot lets go; or swings it every minute for 20 minutes."""
    passed = kept = 0
    for seed in range(trials):
        with tempfile.TemporaryDirectory() as scratch:
            domain = learn(Path(scratch), teacher.demonstrations(seed, teacher.DOOR), DOOR_RULES)
            result = door_run(
                domain, "(passed lab)", f"(:happen :after pull :effect {swung('closed')})"
            )
            passed += result.status == "solved" and result.replans == 1
            states = Random(seed).choices(("closed", "ajar"), k=20)
            events = (f"(:happen :at {60 * n} :effect {swung(s)})" for n, s in enumerate(states, 1))
            result = door_run(domain, "(state-open lab)", "".join(events), policy="maintain")
            kept += (
                result.status == "solved"
                and sum(r["event"] == "goal" for r in result.records) == 21
            )
    rows = [
        ["Passed it after it was shut", f"{passed} of {trials}"],
        ["Kept it open", f"{kept} of {trials}"],
    ]
    return table(["Door", "Trials"], rows)
