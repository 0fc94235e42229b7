"""Figures in a scene, and their kinematics, against PyBullet's own reading of the URDF."""

import numpy as np
import pytest
from support import write

from benchmarks.figure_replay import FigureReplay
from pddlx.plugins import BadInput, predicate
from pddlx.plugins.bullet import SceneHandle

SCENE = """format: 1
robot:
  urdf: humanoid/humanoid.urdf
  tool: right_wrist
  position: [0.2, -0.1, 0]
  yaw: 0.3
  figure: {scale: 0.25, rpy: [1.5707963, 0, 0], limits: {chest_z: [-1, 0.4]}}
  start: {right_shoulder_x: -0.2, left_shoulder_x: 0.2}
bodies:
  floor: {box: [3, 3, 0.1], position: [0, 0, -0.05]}
  shelf: {box: [0.3, 0.8, 0.03], position: [0.7, 0, 1.2]}
"""


@pytest.fixture
def load(pddlx, tmp_path):
    def handle(text=SCENE):
        made, options = [], {"scene": str(write(tmp_path, scene_yaml=text)[0])}
        pddlx.call(predicate(lambda context: made.append(SceneHandle(context))), options=options)
        return made[0]

    return handle


@pytest.fixture
def replay(tmp_path):
    made = FigureReplay(write(tmp_path, replayed_yaml=SCENE)[0])
    yield made
    made.close()


def random_confs(robot, count, spread):
    noise = np.random.default_rng(0).normal(0, spread, (count, len(robot.start)))
    noise[:, :3] /= 4
    return np.clip(robot.start + noise, robot.lower, robot.upper)


def test_it_stands_on_the_ground_where_the_scene_says(load, replay):
    robot = load().kinematics()
    assert robot.is_figure and len(robot.joint_names) == 6 + 28
    assert robot.start[[0, 1, 3]].tolist() == [0.2, -0.1, 0.3]
    assert robot.upper[robot.joint_names.index("chest_z")] == 0.4
    assert robot.mass == pytest.approx(45, abs=0.01)
    replay.put(robot.start)
    assert replay.obstacle_gap() == pytest.approx(0.002, abs=1e-4) and len(replay.soles()) == 2


def test_positions_and_the_centre_of_mass_are_pybullets(load, replay):
    robot = load().kinematics()
    postures = robot.at(confs := random_confs(robot, 10, 0.7))
    for row, conf in enumerate(confs):
        replay.put(conf)
        assert postures.center_of_mass()[row] == pytest.approx(replay.center_of_mass(), abs=1e-5)
        for link in robot.links:
            assert postures.position(link)[row] == pytest.approx(replay.position(link), abs=1e-5)


def test_jacobians_are_the_derivatives(load):
    robot, point = load().kinematics(), (0.1, -0.05, 0.02)
    conf = random_confs(robot, 1, 0.7)
    here, near = robot.at(conf), robot.at(conf + 1e-6 * np.eye(conf.size))
    slopes = (near.center_of_mass() - here.center_of_mass()).T / 1e-6
    assert here.center_of_mass_jacobian()[0] == pytest.approx(slopes, abs=1e-5)
    for link in ("left_ankle", "right_wrist"):
        linear = near.position(link, point) - here.position(link, point)
        turns = near.pose(link)[:, :3, :3] @ here.pose(link)[0, :3, :3].T
        slopes = np.hstack([linear, turns[:, [2, 0, 1], [1, 2, 0]]]).T / 1e-6
        assert here.jacobian(link, point)[0] == pytest.approx(slopes, abs=1e-5)


def test_the_checkers_gaps_are_pybullets(load, replay):
    scene = load()
    robot, checker, hits = scene.kinematics(), scene.collision_checker(clearance=0), 0
    confs = random_confs(robot, 60, 0.25) + 0.08 * np.eye(len(robot.start))[[0, 2]].sum(0)
    for conf, gaps in zip(confs, checker.gaps(confs, 0.05), strict=True):
        replay.put(conf)
        assert max(gaps.min(), 0) == pytest.approx(max(replay.obstacle_gap(), 0), abs=3e-4)
        if abs(least := min(replay.obstacle_gap(), replay.own_gap())) > 3e-4:
            assert bool(checker.collision([conf])) == (least < 0)
            assert bool(scene.path_collision([conf])) == (least < 0)
            hits += least < 0
    assert 10 < hits < 55


def test_a_checker_sees_only_its_links(load):
    scene = load()
    conf = scene.kinematics().start + 0.5 * np.eye(34)[0]
    assert "hits 'shelf'" in scene.collision_checker().collision([conf])
    assert scene.collision_checker(links=["root", "left_hip"]).collision([conf]) is None
    with pytest.raises(BadInput, match="no link 'rot'"):
        scene.collision_checker(links=["rot"])


@pytest.mark.parametrize(
    ("old", "new", "message", "line"),
    [
        ("chest_z: [-1, 0.4]", "chest: [-1, 0.4]", "unknown key 'chest'", 7),
        ("[-1, 0.4]", "[1, 0.4]", "limits of 'chest_z' are crossed", 7),
        ("scale: 0.25", "scale: 0", "above 0", 7),
        ("right_shoulder_x: -0.2", "right_knee: 1", "'right_knee' starts beyond its limits", 8),
        ("right_shoulder_x: -0.2", "right_shoulder_x: 0.3", "starts with .* touching", 8),
        ("{right_shoulder_x: -0.2, left_shoulder_x: 0.2}", "[0, 0]", "must be a mapping", 8),
        ("[0, 0, -0.05]", "[0, 0, 0]", "in collision with 'floor'", 8),
    ],
)
def test_mistakes_are_named_with_their_line(load, old, new, message, line):
    with pytest.raises(BadInput, match=message) as caught:
        load(SCENE.replace(old, new))
    assert caught.value._line == line
