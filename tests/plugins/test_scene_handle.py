"""`SceneHandle`, against PyBullet's own kinematics and distances worked out by hand."""

import json
import math

import numpy as np
import pytest
from support import plan, plugin, write
from support.robot_replay import Replay

from benchmarks.trajectories import exported
from pddlx import api
from pddlx.plugins import BadInput, effect, predicate
from pddlx.plugins.bullet import SceneHandle
from pddlx.plugins.bullet.scenes.templates import DOMAIN

SCENE = """format: 1
robot:
  urdf: franka_panda/panda.urdf
  tool: panda_grasptarget
  start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
bodies:
  table: {box: [0.6, 1.3, 0.15], position: [0.55, 0, 0.075]}
  wall: {box: [0.3, 0.02, 0.35], position: [0.6, 0, 0.325]}
  cup: {cylinder: [0.025, 0.1], position: [0.5, 0.25, 0.2], movable: true}
  bowl: {cylinder: [0.03, 0.04], position: [0.5, -0.25, 0.17], movable: true}
regions:
  near: {body: table, center: [0.4, -0.3], size: [0.1, 0.1]}
"""
PROBLEM = """(define (problem p) (:domain pick-and-place) (:plugin bullet :scene "scene.yaml")
  (:objects robot - robot cup bowl - body near - region)
  (:init (empty robot) (loose cup) (loose bowl)) (:goal {}))"""
DOWN = (0, 0, math.pi)
ABOVE = ((0, 0, 0.03), (1, 0, 0, 0))


@pytest.fixture
def ask(pddlx, tmp_path):
    """Gives a handle, as a predicate gets it in the state with these values."""
    options = {"scene": str(write(tmp_path, scene_yaml=SCENE)[0])}

    def handle(values=None):
        made = []
        keep = predicate(lambda context: made.append(SceneHandle(context)))
        pddlx.call(keep, objects={"cup": None, "bowl": None}, values=values, options=options)
        return made[0]

    return handle


def test_it_reads_the_state_and_leaves_it_as_it_was(ask):
    scene = ask({("pose", "cup"): (0.4, 0.3, 0.2, 1)})
    moved = scene.with_pose("cup", (0.5, 0.1, 0.3, 0, 1, 0))
    assert moved.pose("cup") == (0.5, 0.1, 0.3, 0, 1, 0)
    assert [scene.pose(name) for name in ("cup", "BOWL", "near", "robot")] == [
        (0.4, 0.3, 0.2, 1), (0.5, -0.25, 0.17, 0), (0.4, -0.3, 0.15, 0), (0, 0, 0, 0),
    ]  # fmt: skip
    assert scene.bounds("cup") == ((-0.025, -0.025, -0.05), (0.025, 0.025, 0.05))
    assert (scene.held(), scene.joint_names()[-1], scene.conf()[1]) == (None, "panda_joint7", -0.5)


def test_distances_and_collisions(ask):
    scene = ask()
    assert scene.distance("cup", "bowl") == pytest.approx(0.5 - 0.025 - 0.03, abs=1e-4)
    sunk = scene.with_pose("cup", (0.5, 0.25, 0.19, 0))
    assert sunk.distance("table", "cup") == pytest.approx(-0.01, abs=3e-4)
    assert (scene.collision("cup"), sunk.collision("cup")) == (None, "'cup' hits 'table'")
    assert scene.collision("robot") is None
    low = scene.with_conf((0, 0.6, 0, -2, 0, 2.5, 0.8))
    assert "hits" in low.collision("robot") and low.distance("robot", "wall") < 0


def test_kinematics_and_motions_hold_in_an_independent_replay(ask, tmp_path):
    # The replay uses PyBullet's first client, so it must connect before the plugin does.
    with Replay(tmp_path / "scene.yaml") as world:
        scene = ask()
        left, right = (scene.inverse_kinematics((0.6, y, 0.32, *DOWN)) for y in (0.2, -0.2))
        there = scene.with_conf(left)
        assert "hits 'wall'" in there.path_collision([left, right])
        path = there.plan_motion(right)
        assert there.path_collision(path) is None
        robot = world.robots["robot"]
        world.follow(robot, scene.plan_motion(left) + path)
        assert np.allclose(robot.tool_frame()[0], (0.6, -0.2, 0.32), atol=2e-4)
    assert scene.with_conf(right).tool_pose()[:3] == pytest.approx((0.6, -0.2, 0.32), abs=2e-4)
    assert there.tool_pose(link="panda_hand")[2] == pytest.approx(0.32 + 0.105, abs=2e-4)
    assert scene.inverse_kinematics((2, 0, 0.3, *DOWN)) is None
    assert scene.inverse_kinematics((0.6, 0, 0.4, *DOWN)) is None


def test_a_held_body_goes_with_the_arm(ask):
    scene, tipped = ask(), (0.45, -0.25, 0.4, 0.5, 0.7, 0)
    assert scene.inverse_kinematics(tipped, of="cup") is None
    holding = scene.with_grasp("cup", ABOVE)
    conf = holding.inverse_kinematics(tipped, of="cup")
    assert holding.held() == "cup"
    assert holding.with_conf(conf).pose("cup") == pytest.approx(tipped, abs=2e-3)
    assert holding.inverse_kinematics((0.5, -0.25, 0.22, 0), of="cup") is None


@pytest.mark.parametrize(
    ("query", "error", "words"),
    [
        (lambda s: s.pose("cub"), BadInput, "no body, region or robot 'cub'"),
        (lambda s: s.with_pose("table", (0, 0, 0, 0)), BadInput, "no movable body 'table'"),
        (lambda s: s.tool_pose(link="hand"), BadInput, "no link 'hand'"),
        (lambda s: s.with_pose("cup", (0, 0)), ValueError, "must be"),
        (lambda s: s.with_pose("cup", (0, 0, math.nan, 0)), ValueError, "a pose is"),
        (lambda s: s.inverse_kinematics((0, 0, 0)), ValueError, "a pose is 4 or 6 numbers"),
        (lambda s: s.plan_motion([0, 1]), ValueError, "needs 7 joint values"),
        (lambda s: s.with_grasp("cup", (1, 2)), ValueError, "a grasp is"),
    ],
)
def test_a_wrong_name_or_value_is_told(ask, query, error, words):
    with pytest.raises(error, match=words):
        query(ask())


def test_a_predicate_of_one_s_own_makes_the_planner_move_what_is_in_the_way(tmp_path):
    code = """from pddlx.plugins import predicate
from pddlx.plugins.bullet import SceneHandle

@predicate
def beside(context, one, other):
    return SceneHandle(context).distance(one, other) < 0.15
"""
    domain = DOMAIN.replace(
        "(:action", "(:attachment (beside ?a ?b - body) :reads (pose grip conf))(:action", 1
    )
    goal = PROBLEM.format("(and (beside cup bowl) (empty robot))")
    *files, _, own = write(tmp_path, d_pddl=domain, p_pddl=goal, scene_yaml=SCENE, own_py=code)
    done = plan(*files, "--plugin", own, "--format", "json", "--jobs", 2)
    assert [step["args"][1] for step in json.loads(done.stdout)["plan"]] == ["cup", "cup"]


def test_the_motion_of_an_effect_of_one_s_own_is_exported(tmp_path):
    @effect
    def hover(context, robot, body):
        scene = SceneHandle(context)
        x, y, z, _ = scene.pose(body)
        conf = scene.inverse_kinematics((x, y, z + 0.2, *DOWN), robot)
        yield conf, scene.plan_motion(conf, robot)

    @hover.check
    def is_hover(context, robot, body, conf, path):
        scene = SceneHandle(context)
        return (path[0], path[-1]) == (scene.conf(), conf) and not scene.path_collision(path)

    more = """(:attachment (hover ?r - robot ?b - body) :reads (pose grip conf)
      :writes ((conf ?r) (path ?r)))
      (:action look :parameters (?r - robot ?b - body) :effect (and (hover ?r ?b) (seen ?b)))"""
    domain = DOMAIN.replace("(:action", more + "(:action", 1).replace(
        "(empty ?r -", "(seen ?b) (empty ?r -"
    )
    goal, plugins = PROBLEM.format("(and (seen cup) (seen bowl))"), [plugin("own", hover=hover)]
    task = api.load(*write(tmp_path, d_pddl=domain, p_pddl=goal, scene_yaml=SCENE)[:2])
    found = api.solve(task, plugins=plugins, time_limit=60).plan
    points = exported(task, found, plugins=plugins)["robots"]["robot"]["points"]
    assert points[-1]["positions"] == list(found.steps[-1].writes[0].value)


@pytest.mark.parametrize(
    "shape", [("sphere", [0.05]), ("box", [0.1, 0.2, 0.05]), ("cylinder", [0.04, 0.3])]
)
def test_the_kernels_gaps_to_a_moving_shape_are_pybullets(ask, shape):
    scene, rng = ask().with_grasp("cup", (*ABOVE, 0.05)), np.random.default_rng(1)
    robot = scene.kinematics()
    confs = rng.uniform(robot.lower, robot.upper, (20, 7))
    positions = robot.at(confs).position("panda_grasptarget") + rng.normal(0, 0.15, (20, 3))
    gaps = scene.collision_checker().gaps_to(shape, positions, confs, 1)
    assert gaps.shape == (20, len(robot.links) + 1) and (gaps.argmin(1) == len(robot.links)).any()
    for conf, position, gap in zip(confs, positions, gaps.min(1), strict=True):
        measured = scene.with_conf(conf).shape_gap(shape, position)
        assert max(measured, 0) == pytest.approx(max(gap, 0), abs=3e-4)


def test_no_point_goes_farther_than_the_bound_on_travel(ask):
    robot = ask().kinematics()
    path = np.random.default_rng(2).uniform(robot.lower, robot.upper, (2, 7))
    tips = robot.at(np.linspace(*path, 200)).position("panda_leftfinger")
    assert 0 < np.linalg.norm(np.diff(tips, axis=0), axis=1).sum() <= robot.travel(path)[0]


def test_movable_bodies_can_be_left_out(ask):
    scene = ask()
    scene = scene.with_pose("bowl", (*scene.tool_pose(link="panda_link5")[:3], 0))
    bare, path = scene.without_movable_bodies(), [scene.conf()]
    assert "'bowl'" in scene.path_collision(path)
    assert "'bowl'" in scene.collision_checker().collision(path)
    assert bare.path_collision(path) is None and bare.collision_checker().collision(path) is None


def test_a_trajectory_keeps_the_limits(ask):
    scene = ask()
    robot, goal = scene.kinematics(), (1, -0.3, 0, -1.8, 0, 1.6, 0)
    rows = scene.trajectory(scene.plan_motion(goal))
    assert (tuple(rows[0]), tuple(rows[-1])) == (scene.conf(), goal)
    assert (np.abs(np.diff(rows, axis=0)) * 100 <= robot.speed + 1e-6).all()
    assert (np.abs(np.diff(rows, 2, axis=0)) * 100**2 <= robot.acceleration + 1e-6).all()
