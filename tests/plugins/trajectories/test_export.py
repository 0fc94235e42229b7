"""`plan export --to trajectory`, against the URDF's own limits and a simulation with gravity."""

import csv
import io
import json
import re
import shutil
import sys
from importlib.metadata import distribution
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pybullet_data
import pytest
from support import LINE, ROOT, plan, shipped, write

from benchmarks.trajectories import NEAR, duration, exported, track
from pddlx import api
from pddlx.language import InputError, read_plan

STORED = ROOT / "tests/stored/release-1/robot-plans"
PANDA = Path(pybullet_data.getDataPath(), "franka_panda/panda.urdf")
RATES = ("positions", "velocities", "accelerations")


def stored(name):
    task = api.load(*shipped(*name.split(".")))
    return task, read_plan(STORED / f"{name}.plan", task)


def arrays(track):
    return [np.array([p[key] for p in track["points"]]) for key in ("time_from_start", *RATES)]


def assert_smooth_within(track, speed, acceleration):
    times, positions, velocities, accelerations = arrays(track)
    steps = np.diff(times)[:, None]
    assert times[0] == 0 and steps.min() > 0.009
    assert not velocities[[0, -1]].any() and not accelerations[[0, -1]].any()
    for values, rates, limit in (
        (positions, velocities, speed),
        (velocities, accelerations, acceleration),
    ):
        slopes = np.diff(values, axis=0) / steps
        assert (np.abs([slopes, rates[1:]]) <= np.add(limit, 1e-5)).all()
        assert (np.abs(slopes - (rates[1:] + rates[:-1]) / 2) <= 0.06 * np.array(limit)).all()
    assert (np.abs(np.diff(accelerations, axis=0)) <= 0.2001 * np.array(acceleration)).all()


def urdf_speeds(file, names):
    joints = {joint.get("name"): joint for joint in ElementTree.parse(file).findall("joint")}
    return [float(joints[name].find("limit").get("velocity")) for name in names]


def with_keys(folder, keys):
    """The shipped `panda` task and a plan of the first release, with more keys for the robot."""
    domain, problem = shipped("panda", "problem-2-0")
    scene = (
        (problem.parent / "scene-2-0.yaml").read_text().replace("robot:\n", f"robot:\n  {keys}\n")
    )
    (folder / "scene-2-0.yaml").write_text(scene)
    return domain, shutil.copy(problem, folder), STORED / "panda.problem-2-0.plan"


@pytest.mark.parametrize(
    "name",
    ["panda.problem-2-0", "stack.problem", "arms.hand-over", "arms.regrasp", "mobile.problem"],
)
def test_a_plan_of_the_first_release_is_tracked_under_gravity(name):
    task, found = stored(name)
    trajectory = exported(task, found)
    miss, run = track(task, found, trajectory)
    assert (miss < NEAR, run.bumps) == (True, set())
    for robot in trajectory["robots"].values():
        assert_smooth_within(robot, 10, 2)
        if "base" in robot:
            assert_smooth_within(robot["base"], (0.5, 0.5, 1), (0.5, 0.5, 1))


def test_the_file_has_the_fields_of_a_joint_trajectory(tmp_path):
    done = plan("export", *with_keys(tmp_path, "acceleration: 50"), "--to", "trajectory")
    result = json.loads(done.stdout)
    robot = result["robots"]["robot"]
    assert (done.returncode, done.stderr, result["format"]) == (0, "", 1)
    assert robot["joint_names"] == [f"panda_joint{number}" for number in range(1, 8)]
    assert set(robot["points"][0]) == {*RATES, "time_from_start"}
    assert robot["points"][0]["positions"] == [0, -0.5, 0, -2, 0, 1.6, 0.785]
    speeds = urdf_speeds(PANDA, robot["joint_names"])
    assert_smooth_within(robot, speeds, 50)
    times, positions, velocities, _ = arrays(robot)
    assert (np.abs(velocities) / speeds).max() > 0.99
    events = [(event["command"], event["body"]) for event in robot["gripper"]]
    assert events == [(c, body) for body in ("blue", "green") for c in ("close", "open")]
    for event in robot["gripper"]:
        during = positions[np.abs(times - event["time_from_start"] - 0.25) < 0.2501]
        assert len(during) == 2 and (during[0] == during[1]).all()


def test_the_arm_does_not_stop_at_the_corners_of_a_path():
    trajectory = exported(*stored("arms.hand-over"))
    times, _, velocities, _ = arrays(trajectory["robots"]["panda"])
    # The first step starts and ends at rest, and rests before and after the fingers close.
    assert (~velocities[times <= trajectory["steps"][0]["end"]].any(1)).sum() == 4


@pytest.mark.parametrize(
    ("keys", "speed", "acceleration"),
    [
        ("speed: 0.3", 0.3, 2),
        ("acceleration: [1, 1, 1, 1, 0.2, 0.2, 0.2]", 3, [1, 1, 1, 1, 0.2, 0.2, 0.2]),
        ("speed: {panda_joint1: 0.1}", [0.1, *[3] * 6], 2),
    ],
)
def test_the_scene_s_limits_are_kept_and_used(tmp_path, keys, speed, acceleration):
    *files, found = with_keys(tmp_path, keys)
    robot = exported(task := api.load(*files), read_plan(found, task))["robots"]["robot"]
    assert_smooth_within(robot, speed, acceleration)
    *_, velocities, accelerations = arrays(robot)
    assert max(np.abs(velocities / speed).max(), np.abs(accelerations / acceleration).max()) > 0.97


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("speed: 0", "robot.speed must be a number above 0"),
        ("acceleration: [1, 2]", "a list of 7 numbers"),
        ("jerk: {panda_joint9: 1}", "unknown key 'panda_joint9'"),
        ("grip-time: soon", "robot.grip-time must be a number"),
    ],
)
def test_a_wrong_limit_is_an_error_at_its_line(tmp_path, keys, words):
    *files, found = with_keys(tmp_path, keys)
    with pytest.raises(InputError, match=rf"(?s)scene-2-0.yaml:\d+:.*{words}"):
        api.validate(api.load(*files), found)


def test_extreme_limits_end_at_once(tmp_path):
    done = plan("export", *with_keys(tmp_path, "speed: 1e-9"), "--to", "trajectory")
    assert (done.returncode, "one motion would take over" in done.stderr) == (2, True)
    files = with_keys(tmp_path, "grip-time: 900000")
    assert duration(json.loads(plan("export", *files, "--to", "trajectory").stdout)) > 3.6e6
    assert "too long for a table" in plan("export", *files, "--to", "trajectory-csv").stderr


def test_without_ruckig_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ruckig", None)
    with pytest.raises(InputError, match="pip install ruckig"):
        exported(*stored("arms.regrasp"))


def test_the_fields_of_format_1_are_kept():
    """The sample has the first of each list."""
    sample = json.loads(Path(__file__).with_name("format-1.json").read_text())

    def form(value):
        if isinstance(value, dict):
            return {key: form(each) for key, each in value.items()}
        return [form(value[0])] if isinstance(value, list) else isinstance(value, str)

    found = exported(*stored("mobile.problem"))
    assert (found["format"], form(found)) == (1, form(sample))


def test_the_table_has_the_same_trajectory():
    files = (*shipped("mobile", "problem"), STORED / "mobile.problem.plan")
    rows = list(
        csv.DictReader(io.StringIO(plan("export", *files, "--to", "trajectory-csv").stdout))
    )
    with Path(__file__).with_name("format-1.csv").open() as sample:
        assert rows[0] == next(csv.DictReader(sample))
    robot = exported(*stored("mobile.problem"))["robots"]["rover"]
    for prefix, own in (("rover", robot), ("rover/base", robot["base"])):
        for point in own["points"]:
            row = rows[round(100 * point["time_from_start"])]
            assert float(row["time_from_start"]) == point["time_from_start"]
            for key, rate in zip(RATES, ("position", "velocity", "acceleration"), strict=True):
                assert [float(row[f"{prefix}/{j}/{rate}"]) for j in own["joint_names"]] == point[
                    key
                ]
    changes = np.flatnonzero(np.diff([int(row["rover/gripper/closed"]) for row in rows])) + 1
    assert (changes / 100).tolist() == [event["time_from_start"] for event in robot["gripper"]]


def test_a_drawer_is_pulled_along_its_joint():
    task = api.load(*shipped("drawer", "problem"))
    trajectory = exported(task, found := api.solve(task, time_limit=100).plan)
    robot = trajectory["robots"]["robot"]
    assert_smooth_within(robot, urdf_speeds(PANDA, robot["joint_names"]), 2)
    assert [event["body"] for event in robot["gripper"][::2]] == ["drawer", "can", "box", "drawer"]
    miss, run = track(task, found, trajectory)
    assert miss < NEAR and abs(run.values["drawer"]) < 0.002


def test_a_second_robot_needs_only_its_scene(tmp_path):
    files = distribution("example-robot-data").files
    urdf = next(file.locate() for file in files if file.name == "ur5_robot.urdf")
    assert plan("scene", "new", urdf, "--tool", "tool0", "-o", tmp_path).returncode == 0
    task = api.load(tmp_path / "domain.pddl", tmp_path / "problem.pddl")
    trajectory = exported(task, found := api.solve(task, time_limit=60).plan)
    robot = trajectory["robots"]["robot"]
    assert_smooth_within(robot, urdf_speeds(urdf, robot["joint_names"]), 2)
    assert track(task, found, trajectory)[0] < NEAR


def test_a_collision_that_the_domain_does_not_test_is_found(tmp_path):
    domain, problem, found = with_keys(tmp_path, "")
    careless = re.sub(r"(?s)\(forall \(\?other.*?(?=\s+:effect)", ")", domain.read_text())
    scene = (tmp_path / "scene-2-0.yaml").read_text()
    post = "bodies:\n  post: {box: [0.03, 0.03, 0.6], position: [0.5, 0.15, 0.45], movable: true}"
    (tmp_path / "scene-2-0.yaml").write_text(scene.replace("bodies:", post))
    text = Path(problem).read_text().replace("(:objects", "(:objects post - body")
    done = plan(
        "export", *write(tmp_path, d_pddl=careless, p_pddl=text), found, "--to", "trajectory"
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert re.search(r"in step \d, \(\w+ .*\), the carried 'blue' hits 'post'", done.stderr), (
        done.stderr
    )


def test_a_robot_may_not_jump(tmp_path):
    domain, problem, _ = with_keys(tmp_path, "")
    jump = """(:action jump :parameters (?from ?to - conf) :precondition (at-conf ?from)
      :effect (and (not (at-conf ?from)) (at-conf ?to))) (:action move"""
    task = api.load(domain.read_text().replace("(:action move", jump), problem)
    steps = (
        (STORED / "panda.problem-2-0.plan").read_text().replace("(move home path-5", "(jump home")
    )
    with pytest.raises(InputError, match=r"step 1, \(jump home conf-1\), 'robot' moves without"):
        exported(task, read_plan(write(tmp_path, a_plan=steps)[0], task))


def test_an_empty_plan_stands_still(tmp_path):
    domain, problem, _ = with_keys(tmp_path, "")
    text = re.sub(r"(?s)\(:goal.*", "(:goal (hand-empty)))", Path(problem).read_text())
    task = api.load(domain, *write(tmp_path, p_pddl=text))
    assert duration(exported(task, api.solve(task).plan)) == 0


def test_a_task_without_a_robot_has_no_trajectory(tmp_path):
    plan(*LINE, "-o", tmp_path / "line.plan")
    done = plan("export", *LINE[:2], tmp_path / "line.plan", *LINE[2:], "--to", "trajectory")
    assert (done.returncode, "this task has no robot" in done.stderr) == (2, True)
