"""Optimises a pose graph with GTSAM. It runs under a Python that has it, and imports none of ours.

Given a g2o file, it optimises that. Otherwise it reads a graph with corrections from standard
input, and has a residual for each point of a wall. It prints the poses and the cost as JSON.
"""

import json
import sys
import time
from functools import partial
from typing import Any

import gtsam
import numpy as np
from gtsam import BetweenFactorPose2, Pose2, noiseModel


def _distances(points: Any, factor: Any, values: Any, jacobians: Any) -> Any:
    """How far the points of a pose lie to the left of a wall."""
    wall, pose = map(values.atPose2, factor.keys())
    seen = wall.between(pose)
    cos, sin = np.cos(seen.theta()), np.sin(seen.theta())
    x, y = cos * points[:, 0] - sin * points[:, 1], sin * points[:, 0] + cos * points[:, 1]
    if jacobians is not None:
        ones = np.ones(len(points))
        jacobians[0] = np.column_stack([0 * ones, -ones, -x - seen.x()])
        jacobians[1] = np.column_stack([sin * ones, cos * ones, x])
    return y + seen.y()


def _with_corrections(task: dict[str, Any]) -> tuple[Any, Any]:
    graph, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
    for key, frame in enumerate(task["frames"]):
        values.insert(key, Pose2(*frame))
    huber = noiseModel.mEstimator.Huber.Create(task["huber"])
    for start, end, motion, information in task["edges"]:
        noise = noiseModel.Robust.Create(
            huber, noiseModel.Gaussian.Information(np.array(information))
        )
        graph.add(BetweenFactorPose2(start, end, Pose2(*motion), noise))
    for start, end, motion, sigmas in task["relations"]:
        noise = noiseModel.Diagonal.Sigmas(np.array(sigmas))
        graph.add(BetweenFactorPose2(start, end, Pose2(*motion), noise))
    for wall, pose, points, sigma in task["walls"]:
        noise = noiseModel.Isotropic.Sigma(len(points), sigma * len(points) ** 0.5)
        graph.add(gtsam.CustomFactor(noise, [wall, pose], partial(_distances, np.array(points))))
    return graph, values


def main() -> None:
    files = sys.argv[1:]
    graph, values = gtsam.readG2o(files[0]) if files else _with_corrections(json.load(sys.stdin))
    graph.add(gtsam.NonlinearEqualityPose2(0, values.atPose2(0)))
    settings = gtsam.LevenbergMarquardtParams()
    settings.setRelativeErrorTol(1e-7)
    started = time.process_time()
    found = gtsam.LevenbergMarquardtOptimizer(graph, values, settings).optimize()
    seconds = time.process_time() - started
    poses = gtsam.utilities.extractPose2(found).tolist()
    json.dump({"poses": poses, "cost": 2 * graph.error(found), "seconds": seconds}, sys.stdout)


if __name__ == "__main__":
    main()
