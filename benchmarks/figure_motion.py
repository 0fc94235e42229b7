"""Plans the shipped figure's way past shelves, and has PyBullet judge every motion.

`python -m benchmarks.figure_motion [--scenes N] [--clips FOLDER] [--picture FILE]`
"""

from __future__ import annotations

import argparse
import math
import statistics
import time
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pybullet as pb
import yaml

from pddlx import api
from pddlx.methods.decomposed.bvh import read_bvh
from pddlx.methods.decomposed.retargeting import clip_directions

from .figure_replay import FigureReplay

ROOT = Path(__file__).resolve().parents[1]
DOMAIN, SHIPPED = ROOT / "domains/figure/domain.pddl", ROOT / "problems/figure"
PROBLEM = """(define (problem shelves) (:domain figure)
  (:plugin bullet :scene "scene.yaml") (:plugin decomposed {style})
  (:objects home - conf there - stance book - target)
  (:values (there (1.15 {y} 0)) (book ("{hand}_wrist" {point[0]} {point[1]} {point[2]})))
  (:init (at-conf home)) (:goal (touches book)))"""
LIMBS = {
    f"{side} {part}": (f"{side}_{inner}", f"{side}_{outer}")
    for side in ("left", "right")
    for part, inner, outer in (("upper arm", "shoulder", "elbow"), ("forearm", "elbow", "wrist"))
}


def write_task(folder: Path, number: int, clip: Path | None) -> Path:
    """Scene 0 is the shipped one. The others move the shelf, the bookcase and the target."""
    scene, rng = yaml.safe_load((SHIPPED / "scene.yaml").read_text()), Random(number)
    bodies, y, hand, point = scene["bodies"], 0.0, "right", [1.65, -0.15, 1.1]
    if number:
        y, hand = round(rng.uniform(-0.3, 0.3), 2), rng.choice(("left", "right"))
        # The shelf is either over the way, or beside it at the height of an arm.
        edge, height = (y / 2 - 0.6, rng.uniform(1.38, 1.53))
        if number % 3 == 0:
            edge, height = y / 2 + rng.uniform(0.14, 0.2), rng.uniform(1, 1.25)
        bodies["shelf"]["position"] = [0.55, edge + 0.6, height]
        bodies["post"]["position"][1] = edge + 1.22
        board = rng.uniform(0.75, 1.15)
        bodies["lower-board"]["position"] = [1.65, y, board]
        bodies["upper-board"]["position"] = [1.65, y, board + rng.uniform(0.27, 0.35)]
        bodies["back"]["position"][1] = y
        side = rng.uniform(0, 0.25) * (1 if hand == "left" else -1)
        point = [round(each, 3) for each in (1.62, y + side, board + 0.12)]
    (folder / "scene.yaml").write_text(yaml.safe_dump(scene))
    style = f':style "{clip}"' if clip else ""
    (file := folder / "problem.pddl").write_text(PROBLEM.format(**locals()))
    return file


def planned_path(problem: Path) -> np.ndarray | None:
    result = api.solve(api.load(DOMAIN, problem), time_limit=120)
    if result.plan is None:
        return None
    return np.concatenate([result.plan.values[step.args[1]] for step in result.plan.steps])


def limb_angle(replay: FigureReplay, path: np.ndarray, clip: Path) -> float:
    """The mean angle in degrees between the figure's four arm bones and the clip's.

    The figure's come from PyBullet. Each waypoint is matched with a frame, in order, so that the
    sum is least; unlike in the planner, the clip may be held or skipped at no cost.
    """
    wanted, rows = clip_directions(read_bvh(clip)), []
    for conf in path:
        replay.put(conf)
        cos, sin = math.cos(conf[3]), math.sin(conf[3])
        bones = np.array([replay.position(b) - replay.position(a) for a, b in LIMBS.values()])
        bones /= np.linalg.norm(bones, axis=1, keepdims=True)
        rows.append(bones @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    cosines = np.einsum("nbi,bmi->nmb", rows, [wanted[name] for name in LIMBS])
    total = np.zeros(cosines.shape[1])
    for costs in np.degrees(np.arccos(cosines.clip(-1, 1))).mean(2):
        total = costs + np.minimum.accumulate(total)
    return float(total.min() / len(path))


def trial(number: int, clip: Path) -> dict[str, Any] | None:
    """Plan one scene without the clip and with it, and measure both paths."""
    with TemporaryDirectory() as name:
        folder, started = Path(name), time.process_time()
        styled = planned_path(write_task(folder, number, clip))
        seconds = time.process_time() - started
        plain = planned_path(write_task(folder, number, None))
        if styled is None or plain is None:
            return None
        replay = FigureReplay(folder / "scene.yaml")
        try:
            before, after = (limb_angle(replay, path, clip) for path in (plain, styled))
            findings = [replay.judge(path, 0.04) for path in (plain, styled)]
            upright = plain.copy()
            upright[:, 2], upright[:, 4:] = plain[0, 2], plain[0, 4:]
            is_blocked = replay.judge(upright[::4], 0.04).obstacle_gap < 0
        finally:
            replay.close()
    return {
        "seconds": seconds, "before": before, "after": after, "findings": findings,
        "is_blocked": is_blocked,
    }  # fmt: skip


def draw(file: Path) -> None:
    from PIL import Image

    with TemporaryDirectory() as name:
        path = planned_path(write_task(Path(name), 0, SHIPPED / "march.bvh"))
        replay = FigureReplay(Path(name, "scene.yaml"))
    assert path is not None
    for link in range(len(replay.joints)):
        color = (0.25, 0.45, 0.8, 1) if "left" in replay.joints[link][12].decode() else None
        pb.changeVisualShape(replay.body, link, rgbaColor=color or (0.9, 0.55, 0.2, 1), **replay.on)
    for box in replay.boxes.values():
        pb.changeVisualShape(box, -1, rgbaColor=(0.8, 0.75, 0.66, 1), **replay.on)
    view = pb.computeViewMatrix((0.3, -5, 1.7), (0.8, 0, 0.82), (0, 0, 1))
    lens, pictures = pb.computeProjectionMatrixFOV(22, 1.2, 1, 10), []
    for conf in path[
        ((len(path) - 1) * np.array([0, 0.2, 0.4, 0.47, 0.53, 0.6, 0.85, 1])).astype(int)
    ]:
        replay.put(conf)
        rgb = pb.getCameraImage(600, 500, view, lens, lightDirection=(-1, -2, 3), **replay.on)[2]
        pictures.append(np.reshape(rgb, (500, 600, 4))[..., :3].astype(np.uint8))
    sheet = np.vstack([np.hstack(pictures[:4]), np.hstack(pictures[4:])])
    Image.fromarray(sheet).resize((1200, 500), Image.LANCZOS).quantize(128).save(file)


def report(title: str, trials: list[dict[str, Any] | None]) -> None:
    done = [each for each in trials if each]
    findings = [found for each in done for found in each["findings"]]
    cuts = [1 - each["after"] / each["before"] for each in done]
    print(f"{title}: {len(done)} of {len(trials)} planned", end="" if done else "\n")
    if done:
        before, after, seconds = (
            statistics.median(each[key] for each in done) for key in ("before", "after", "seconds")
        )
        print(
            f", {sum(each['is_blocked'] for each in done)} blocked when upright,"
            f" {sum(found.is_sound for found in findings)} of {len(findings)} paths sound,"
            f" least margin {1000 * min(found.margin for found in findings):.0f} mm;"
            f" {before:.0f} to {after:.0f} degrees from the clip,"
            f" cut by {statistics.median(cuts):.0%} (least {min(cuts):.0%});"
            f" {seconds:.1f} s of CPU",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=12)
    parser.add_argument("--first", type=int, default=0, help="the number of the first scene")
    parser.add_argument("--clips", type=Path, help="try each BVH file in it on the shipped scene")
    parser.add_argument("--picture", type=Path, help="only draw the shipped task")
    args = parser.parse_args()
    if args.picture:
        draw(args.picture)
    elif args.clips:
        for clip in sorted(args.clips.glob("*.bvh")):
            report(clip.name, [trial(0, clip.resolve())])
    else:
        trials = []
        for number in range(args.first, args.first + args.scenes):
            trials.append(trial(number, SHIPPED / "march.bvh"))
            report(f"scene {number}", trials[-1:])
        report("all", trials)


if __name__ == "__main__":
    main()
