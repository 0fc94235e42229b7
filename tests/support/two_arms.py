"""Two Pandas side by side with durative actions, and the least gap between them as they move."""

import numpy as np
import pybullet as pb
import pybullet_data

from pddlx import api
from support import write

DOMAIN = """(define (domain two) (:types robot body region)
  (:predicates (holding ?r - robot ?b - body) (empty ?r - robot) (loose ?b - body)
    (in ?b - body ?a - region))
  (:functions (pose ?b - body) (grip ?r - robot) (conf ?r - robot) (path ?r - robot) - value)
  (:attachment (take ?r - robot ?b - body)
    :reads (pose grip conf) :writes ((pose ?b) (grip ?r) (conf ?r) (path ?r)) :plugin bullet.pick)
  (:attachment (put ?r - robot ?b - body ?a - region)
    :reads (pose grip conf) :writes ((pose ?b) (grip ?r) (conf ?r) (path ?r)) :plugin bullet.place)
  (:durative-action pick :parameters (?r - robot ?b - body) :duration (= ?duration 3)
    :condition (and (at start (empty ?r)) (at start (loose ?b)))
    :effect (and (at start (not (empty ?r))) (at start (not (loose ?b)))
      (at end (take ?r ?b)) (at end (holding ?r ?b))))
  (:durative-action place :parameters (?r - robot ?b - body ?a - region) :duration (= ?duration 3)
    :condition (at start (holding ?r ?b))
    :effect (and (at start (not (holding ?r ?b)))
      (at end (put ?r ?b ?a)) (at end (in ?b ?a)) (at end (empty ?r)))))"""
PROBLEM = """(define (problem p) (:domain two) (:plugin bullet :scene "scene.yaml")
  (:objects l r - robot a b - body for-a for-b - region)
  (:init (empty l) (empty r) (loose a) (loose b)) (:goal (and (in a for-a) (in b for-b))))"""
SCENE = """format: 1
robots:
  l: &panda {{urdf: franka_panda/panda.urdf, tool: panda_grasptarget, grasps: top,
    start: [0, -0.5, 0, -2, 0, 1.6, 0.785], position: [0, 0.4, 0]}}
  r: {{<<: *panda, position: [0, -0.4, 0]}}
bodies:
  table: {{box: [0.6, 1.8, 0.15], position: [0.55, 0, 0.075]}}
  a: {{box: [0.04, 0.04, 0.08], position: [0.5, {start}, 0.19], movable: true}}
  b: {{box: [0.04, 0.04, 0.08], position: [0.5, -{start}, 0.19], movable: true}}
regions:
  for-a: {{body: table, center: [0.45, {goal}], size: [0.2, 0.2]}}
  for-b: {{body: table, center: [0.45, -{goal}], size: [0.2, 0.2]}}
"""


def two_arms(folder, start=0.6, goal=0, domain=DOMAIN, problem=PROBLEM):
    """The task and its files. Each arm's block and its goal are so far from the middle line."""
    scene = SCENE.format(start=start, goal=goal)
    files = write(folder, domain_pddl=domain, problem_pddl=problem, scene_yaml=scene)[:2]
    return api.load(*files), files


def least_gap(trajectory, step=0.04):
    """Between the two Pandas with open hands, by PyBullet's own reading of their file."""
    client, arms = pb.connect(pb.DIRECT), []
    tracks = [robot["points"] for robot in trajectory["robots"].values()]
    times = np.arange(0, tracks[0][-1]["time_from_start"], step)
    for side, points in zip((0.4, -0.4), tracks, strict=True):
        file = f"{pybullet_data.getDataPath()}/franka_panda/panda.urdf"
        flags = pb.URDF_IGNORE_VISUAL_SHAPES
        body = pb.loadURDF(
            file, (0, side, 0), useFixedBase=True, flags=flags, physicsClientId=client
        )
        stamps = [point["time_from_start"] for point in points]
        rows = np.transpose([[*point["positions"], 0.04, 0.04] for point in points])
        arms.append((body, np.transpose([np.interp(times, stamps, row) for row in rows])))
    gaps = [0.1]
    for index in range(len(times)):
        for body, confs in arms:
            for joint, value in zip((*range(7), 9, 10), confs[index], strict=True):
                pb.resetJointState(body, joint, value, 0, client)
        gaps += (
            p[8] for p in pb.getClosestPoints(arms[0][0], arms[1][0], 0.1, physicsClientId=client)
        )
    pb.disconnect(client)
    return min(gaps)
