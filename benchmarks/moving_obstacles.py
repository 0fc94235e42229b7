"""Runs arms through scenes in which an obstacle crosses their path, and has PyBullet judge them.

`python -m benchmarks.moving_obstacles [--arm panda|planar] [--scenes N] [--picture FILE]`

Each route is aimed at where the arm will be if its plan is played as it stands. The judge loads
the URDF and the scene itself, and reads only the executed joint values from the trace.
"""

from __future__ import annotations

import argparse
import math
import statistics
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pybullet as pb
import pybullet_data
import yaml

from pddlx import api
from pddlx.execution import RunOptions, run
from pddlx.plugins.bullet.pybullet_import import silenced

ROOT = Path(__file__).resolve().parents[1]
TICK = 0.01
PLANAR_DOMAIN = """(define (domain planar) (:types conf path)
  (:predicates (at-conf ?q - conf) (motion ?from - conf ?t - path ?to - conf))
  (:stream optimise :inputs (?from ?to - conf) :outputs (?t - path)
    :certified (motion ?from ?t ?to) :plugin itomp.free-motion)
  (:action move :parameters (?from - conf ?t - path ?to - conf)
    :precondition (and (at-conf ?from) (motion ?from ?t ?to))
    :effect (and (at-conf ?to) (not (at-conf ?from)))))"""
PLANAR_BODY = """(:objects home there - conf) (:values (there ({})))
  (:init (at-conf home)) (:goal (at-conf there))"""
PANDA_BODY = """(:objects block - body start - pose goal - region home - conf)
  (:init (hand-empty) (at-conf home) (pose-of block start) (at-pose block start))
  (:goal (in block goal))"""


def planar_urdf() -> str:
    """Seven links of 0.15 m, which turn in a level plane."""
    parts = ['<robot name="planar"><link name="link0"/>']
    for n in range(1, 8):
        parts.append(
            f'<link name="link{n}"><collision><origin xyz="0.075 0 0"/>'
            '<geometry><box size="0.15 0.03 0.03"/></geometry></collision>'
            '<inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="1"/></inertial></link>'
            f'<joint name="joint{n}" type="revolute"><parent link="link{n - 1}"/>'
            f'<child link="link{n}"/><origin xyz="{0.15 * (n > 1)} 0 0"/><axis xyz="0 0 1"/>'
            '<limit lower="-2.2" upper="2.2" velocity="2" effort="1"/></joint>'
        )
    return "\n".join([*parts, "</robot>"])


class Obstacle(NamedTuple):
    """A ball, or with a `height` a disc. `route` has rows of a time, x, y and z."""

    radius: float
    height: float | None
    bound: float
    route: np.ndarray

    def at(self, seconds: float) -> list[float]:
        return [np.interp(seconds, self.route[:, 0], axis) for axis in self.route.T[1:]]

    def options(self) -> str:
        shape = f'"sphere" {self.radius}'
        shape = f'"cylinder" {self.radius} {self.height}' if self.height else shape
        points = " ".join(f"({' '.join(f'{x:.4f}' for x in row)})" for row in self.route)
        return f':obstacles (("it" ({shape}) {self.bound})) :routes (("it" {points}))'


class Execution(NamedTuple):
    """A run: its joint values at each tick, whether it then holds the block, and its slices."""

    is_solved: bool
    confs: np.ndarray
    holds: list[bool]
    slices: list[dict[str, Any]]
    replans: int


class Trial:
    """One scene, in a folder."""

    def __init__(self, folder: Path, arm: str, number: int) -> None:
        self.folder, self.is_planar, rng = folder, arm == "planar", Random(f"{arm} {number}")
        self.rng, self.seed = rng, number
        if self.is_planar:
            (folder / "arm.urdf").write_text(planar_urdf())
            self.domain, self.body = PLANAR_DOMAIN, PLANAR_BODY
            start, end = (
                [round(side * rng.uniform(1.1, 1.4) + rng.gauss(0, 0.1), 3)]
                + [round(rng.gauss(0, 0.15), 3) for _ in range(6)]
                for side in rng.sample((-1, 1), 2)
            )
            self.body = PLANAR_BODY.format(" ".join(map(str, end)))
            robot = {"urdf": str(folder / "arm.urdf"), "tool": "link7", "start": start}
            self.scene = {"robot": robot | {"acceleration": 6}, "bodies": {}}
        else:
            self.domain, self.body = (ROOT / "domains/crossing/domain.pddl").read_text(), PANDA_BODY
            self.scene = yaml.safe_load((ROOT / "problems/crossing/scene.yaml").read_text())
            side = rng.choice((-1, 1))
            for place in (
                self.scene["bodies"]["block"]["position"],
                self.scene["regions"]["goal"]["center"],
            ):
                side = -side
                place[:2] = (
                    round(rng.uniform(0.42, 0.6), 3),
                    round(side * rng.uniform(0.25, 0.45), 3),
                )
        (folder / "scene.yaml").write_text(yaml.safe_dump(self.scene))

    def run(self, obstacle: Obstacle | None, executive: str, **options: Any) -> Execution:
        name = "planar" if self.is_planar else "crossing"
        (file := self.folder / "problem.pddl").write_text(
            f'(define (problem p) (:domain {name}) (:plugin bullet :scene "scene.yaml")'
            f" (:plugin itomp {obstacle.options() if obstacle else ''}) {self.body})"
        )
        chosen = RunOptions(policy=executive, environment="itomp", seed=self.seed, **options)
        result = run(api.load(self.domain, file), chosen)
        confs, holds = [self.scene["robot"]["start"]], [False]
        for record in result.records:
            if piece := record.get("observed", {}).get("readings", {}).get("slice"):
                confs += piece["positions"][1:]
                holds += [bool(piece["holding"])] * (len(confs) - len(holds))
        slices = [record for record in result.records if record["event"] == "slice"]
        return Execution(result.status == "solved", np.array(confs), holds, slices, result.replans)

    def crossing(self, judge: Judge, blind: Execution) -> Obstacle:
        """Draw routes until one hits the arm as it is played, but leaves it a chance.

        It starts 0.4 m from the arm, and keeps 0.3 m from the base's axis, which cannot dodge.
        Every other one turns by up to 30 degrees where it would have hit.
        """
        rng, tools = self.rng, [judge.tool(conf) for conf in blind.confs]
        while True:
            tick, radius = rng.randrange(len(tools)), round(rng.uniform(0.05, 0.1), 3)
            speed, heading = rng.uniform(0.15, 0.4), rng.uniform(0, math.tau)
            turn = rng.uniform(-0.52, 0.52) * (self.seed % 2)
            before, after = (
                speed * np.array([math.cos(a), math.sin(a), 0]) for a in (heading, heading + turn)
            )
            point, time = np.add(tools[tick], (0, 0, 0 if self.is_planar else 0.1)), tick * TICK
            route = [(0, *point - time * before), (time, *point), (time + 30, *point + 30 * after)]
            height = 0.1 if self.is_planar else None
            found = Obstacle(radius, height, round(1.1 * speed, 3), np.round(route, 4))
            nearest = min(math.hypot(*found.at(t)[:2]) for t in np.arange(0, 15, 0.05))
            if tick and nearest > 0.3 + radius:
                gaps = judge.gaps(blind, found)
                if next(gaps)[0] > 0.4 and any(gap < 0 for gap, _ in gaps):
                    return found


class Judge:
    """The scene in PyBullet. A held block keeps its place to the tool."""

    def __init__(self, scene: dict[str, Any]) -> None:
        self.on = {"physicsClientId": pb.connect(pb.DIRECT)}
        file = Path(pybullet_data.getDataPath(), scene["robot"]["urdf"])
        with silenced():
            self.robot = pb.loadURDF(str(file), useFixedBase=True, **self.on)
        count = pb.getNumJoints(self.robot, **self.on)
        links = [pb.getJointInfo(self.robot, n, **self.on)[12].decode() for n in range(count)]
        self.tool_link, self.scene = links.index(scene["robot"]["tool"]), scene
        self.fingers = [n for n, name in enumerate(links) if "finger" in name]
        self.bodies = {
            name: self._body(pb.GEOM_BOX, box["position"], halfExtents=np.divide(box["box"], 2))
            for name, box in scene["bodies"].items()
        }
        self.block = self.bodies.pop("block", None)

    def _body(self, kind: int, position: Any, **size: Any) -> int:
        shape = pb.createCollisionShape(kind, **size, **self.on)
        return pb.createMultiBody(0, shape, basePosition=position, **self.on)

    def close(self) -> None:
        pb.disconnect(**self.on)

    def _tool_frame(self, conf: Any) -> Any:
        for joint, value in (*enumerate(conf), *((finger, 0.04) for finger in self.fingers)):
            pb.resetJointState(self.robot, joint, value, **self.on)
        return pb.getLinkState(self.robot, self.tool_link, 0, 1, **self.on)[4:6]

    def tool(self, conf: Any) -> Any:
        return self._tool_frame(conf)[0]

    def replay(self, done: Execution, obstacle: Obstacle) -> Iterator[tuple[int, bool]]:
        """Put all as it was at every 5 ms. Yields the obstacle's body, and if the block is held."""
        kind = pb.GEOM_CYLINDER if obstacle.height else pb.GEOM_SPHERE
        body = self._body(kind, (0, 0, 0), radius=obstacle.radius, height=obstacle.height or 1)
        place, grip = (self.scene["bodies"].get("block", {}).get("position"), (0, 0, 0, 1)), None
        try:
            for tick, (start, end) in enumerate(pairwise(done.confs)):
                for part in (0, 0.5):
                    tool = self._tool_frame(start + part * (end - start))
                    grip = done.holds[tick] and (
                        grip or pb.multiplyTransforms(*pb.invertTransform(*tool), *place)
                    )
                    place = pb.multiplyTransforms(*tool, *grip) if grip else place
                    center = obstacle.at((tick + part) * TICK), (0, 0, 0, 1)
                    pb.resetBasePositionAndOrientation(body, *center, **self.on)
                    if self.block:
                        pb.resetBasePositionAndOrientation(self.block, *place, **self.on)
                    yield body, bool(grip)
        finally:
            pb.removeBody(body, **self.on)

    def gaps(self, done: Execution, obstacle: Obstacle) -> Iterator[tuple[float, float]]:
        """Yield the gaps of the arm and its load to the obstacle, and of the arm to the scene."""

        def gap(ones: Any, others: Any, sight: float, first_link: int) -> float:
            pairs = ((a, b) for a in ones for b in others)
            near = (p for a, b in pairs for p in pb.getClosestPoints(a, b, sight, **self.on))
            return min((p[8] for p in near if p[3] >= first_link), default=sight)

        sight = 0.5
        for body, is_held in self.replay(done, obstacle):
            moving = gap([self.robot, *[self.block] * is_held], [body], sight, -1)
            sight = min(sight, 0.2)
            yield moving, gap([self.robot], self.bodies.values(), 0.001, 0)

    def has_delivered(self, done: Execution) -> bool:
        """After a replay, whether the block rests in the goal."""
        if not self.block:
            return True
        position = pb.getBasePositionAndOrientation(self.block, **self.on)[0]
        goal = (*self.scene["regions"]["goal"]["center"], 0.19)
        return not done.holds[-1] and np.allclose(position, goal, 0, (0.06, 0.06, 0.002))


class Outcome(NamedTuple):
    """How the interleaved run of one scene went."""

    is_reached: bool
    least_gap: float
    hits_scene: bool
    delay: float
    execution: Execution


def outcome(arm: str, number: int, picture: Path | None = None, **options: Any) -> Outcome:
    with TemporaryDirectory() as name:
        trial = Trial(Path(name), arm, number)
        judge, blind = Judge(trial.scene), trial.run(None, "replan")
        assert blind.is_solved
        obstacle = trial.crossing(judge, blind)
        done = trial.run(obstacle, "interleave", **options)
        moving, still = np.min(list(judge.gaps(done, obstacle)), axis=0).tolist()
        is_reached = done.is_solved and judge.has_delivered(done)
        is_reached &= not trial.is_planar or np.allclose(done.confs[-1], blind.confs[-1])
        if picture:
            draw(judge, (blind, done), obstacle, picture)
        judge.close()
    return Outcome(is_reached, moving, still < 0, (len(done.confs) - len(blind.confs)) * TICK, done)


def draw(judge: Judge, runs: tuple[Execution, ...], obstacle: Obstacle, file: Path) -> None:
    """Both runs at the same five times, around the contact of the first."""
    from PIL import Image, ImageDraw

    hit = next(n for n, (gap, _) in enumerate(judge.gaps(runs[0], obstacle)) if gap < 0)
    view = pb.computeViewMatrix((2.5, -0.9, 1.3), (0.35, 0, 0.36), (0, 0, 1))
    lens, sheet = (
        pb.computeProjectionMatrixFOV(27, 1.2, 1, 10),
        Image.new("RGB", (1200, 400), "white"),
    )
    colors = {judge.block: (0.2, 0.65, 0.3, 1)} | dict.fromkeys(
        judge.bodies.values(), (0.85, 0.8, 0.7, 1)
    )
    for row, (done, title) in enumerate(zip(runs, ("as planned", "interleaved"), strict=True)):
        frames = [max(hit + offset, 0) for offset in (-200, 0, 200, 450, 700)][: 5 if row else 2]
        for number, (body, _) in enumerate(judge.replay(done, obstacle)):
            if number in frames:
                for each, color in (colors | {body: (0.9, 0.2, 0.15, 1)}).items():
                    pb.changeVisualShape(each, -1, rgbaColor=color, **judge.on)
                rgb = pb.getCameraImage(480, 400, view, lens, **judge.on)[2]
                frame = Image.fromarray(np.reshape(rgb, (400, 480, 4))[..., :3].astype(np.uint8))
                frame = frame.resize((240, 200), Image.LANCZOS)
                ImageDraw.Draw(frame).text((4, 2), f"{title}, {number * TICK / 2:.1f} s", "black")
                sheet.paste(frame, (240 * frames.index(number), 200 * row))
    sheet.quantize(128).save(file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arm", choices=("panda", "planar"), default="panda")
    parser.add_argument("--scenes", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="the number of the first scene")
    parser.add_argument("--picture", type=Path, help="draw the last scene")
    args = parser.parse_args()
    found: list[Outcome] = []
    for number in range(args.first, args.first + args.scenes):
        found.append(each := outcome(args.arm, number, args.picture))
        stops = sum(record["stops"] for record in each.execution.slices)
        print(
            f"scene {number}: {'reached' if each.is_reached else 'NOT reached'},"
            f" least gap {each.least_gap:.3f} m, {each.delay:.1f} s later, {stops} stops",
            flush=True,
        )
    slices = [record for each in found for record in each.execution.slices]
    print(
        f"{sum(each.least_gap <= 0 or each.hits_scene for each in found)} with a contact,"
        f" {sum(each.is_reached for each in found)} of {len(found)} reached,"
        f" least gap {min(each.least_gap for each in found):.3f} m,"
        f" median delay {statistics.median(each.delay for each in found):.1f} s,"
        f" {sum(each.execution.replans for each in found)} replans"
    )
    for key in ("seconds", "cpu_seconds"):
        parts = [record[key] / record["duration"] for record in slices]
        print(
            f"{key} of {len(parts)} optimisations, as a part of the slice that runs meanwhile:"
            f" median {statistics.median(parts):.2f}, greatest {max(parts):.2f}"
        )


if __name__ == "__main__":
    main()
