"""ITOMP's streams and its executive. PyBullet judges the runs from their traces."""

import dataclasses

import numpy as np
import pytest
import yaml
from scipy.interpolate import BSpline
from support import ROOT, plan, plugin, shipped, write

from benchmarks.moving_obstacles import TICK, Judge, Obstacle, Trial, outcome
from pddlx import api
from pddlx.execution import RunOptions, run
from pddlx.language import InputError
from pddlx.methods.itomp import splines
from pddlx.plugins import Observation, PluginError, environment
from pddlx.plugins.bullet import SceneHandle
from pddlx.seams.checks import Runtime

DOMAIN, PROBLEM = ROOT / "domains/crossing/domain.pddl", ROOT / "problems/crossing/problem.pddl"
WORLD, SCENE = PROBLEM.with_name("world.pddl"), PROBLEM.with_name("scene.yaml")
BALL = ':obstacles (("ball" ("sphere" 0.07) 0.3))'
INTERLEAVE = RunOptions(policy="interleave")


def with_options(folder, options):
    text = PROBLEM.read_text().replace("scene.yaml", str(SCENE)).replace(BALL, options)
    return api.load(DOMAIN, write(folder, problem_pddl=text)[0])


def assert_within_limits(confs, speed, acceleration):
    assert np.abs(np.diff(confs, axis=0)).max() / TICK <= speed + 1e-3
    assert np.abs(np.diff(confs, 2, axis=0)).max() / TICK**2 <= acceleration + 0.03


@pytest.mark.parametrize(
    ("arm", "number"), [*(("planar", n) for n in range(20)), *(("panda", n) for n in range(4))]
)
def test_it_gets_past_an_obstacle_that_would_hit_the_plan(arm, number):
    found = outcome(arm, number)
    assert found.is_reached and found.least_gap > 0 and not found.hits_scene
    assert found.execution.replans == 0
    assert_within_limits(found.execution.confs, *((2, 6) if arm == "planar" else (2.61, 7.5)))


def test_the_shipped_ball_hits_the_arm_unless_it_interleaves():
    blind = plan("run", DOMAIN, PROBLEM, "--world", WORLD, "--environment", "itomp")
    assert blind.returncode == 1 and "'ball' hit 'robot'" in blind.stderr
    flags = "--executive", "interleave", "--restarts", 3, "--patience", 20
    done = plan("run", DOMAIN, PROBLEM, "--world", WORLD, *flags)
    assert done.returncode == 0 and "4 steps, 0 replans" in done.stdout


def test_threads_do_not_change_a_run():
    one, two = (outcome("planar", 3, jobs=jobs).execution.confs for jobs in (1, 2))
    assert one.tolist() == two.tolist()


@pytest.mark.parametrize("number", range(4))
def test_an_obstacle_that_cannot_be_dodged_meets_an_arm_at_rest(tmp_path, number):
    """It keeps its bound, but jumps about and then goes for the base."""
    trial, rng = Trial(tmp_path, "planar", number), np.random.default_rng(number)
    points = np.array([1.6, 0, 0]) + np.cumsum(rng.normal((-0.15, 0, 0), (0.1, 0.2, 0), (8, 3)), 0)
    points = np.vstack([(1.6, 0, 0), points, (0, 0, 0)])
    times = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum() / 0.9)
    obstacle = Obstacle(0.1, 0.1, 0.91, np.column_stack([times, points]))
    done, judge = trial.run(obstacle, "interleave"), Judge(trial.scene)
    hit = next(n for n, (gap, _) in enumerate(judge.gaps(done, obstacle)) if gap < 0) // 2
    judge.close()
    assert not done.is_solved and np.ptp(done.confs[hit - 1 : hit + 2], axis=0).max() < 1e-5
    assert_within_limits(done.confs, 2, 6)


def test_it_gives_up_on_an_obstacle_that_stays(tmp_path):
    task = with_options(tmp_path, f'{BALL} :routes (("ball" (0 0.5 0.35 0.4)))')
    result = run(task, dataclasses.replace(INTERLEAVE, executive_options={"patience": 3}))
    assert (result.status, result.reason) == ("limit", "no safe way past 'ball' was found in 3 s")


def test_it_raises_a_bound_that_is_broken(tmp_path):
    task = with_options(tmp_path, f'{BALL} :routes (("ball" (0 3 0 1) (10 8 0 1)))')
    result = run(task, INTERLEAVE)
    (speed,) = [record["speed"] for record in result.records if record["event"] == "speeding"]
    assert result.status == "solved" and speed == pytest.approx(0.5, abs=1e-3)


def test_it_runs_a_task_with_attachments_and_no_obstacle():
    result = run(api.load(*shipped("stack", "problem")), INTERLEAVE)
    slices = [record for record in result.records if record["event"] == "slice"]
    assert result.status == "solved" and slices and not any(each["stops"] for each in slices)


def test_it_refuses_to_drive():
    with pytest.raises(InputError, match="it drives a base"):
        run(api.load(*shipped("mobile", "problem")), INTERLEAVE)


FAR = {"obstacles": {"ball": (5, 0, 0)}}


def run_on(execute, readings=FAR):
    members = {"__init__": lambda self, context: None, "execute": execute}
    members["reset"] = lambda self, rng: Observation(readings=readings)
    own = plugin("own", robot=environment(type("robot", (), members)))
    options = dataclasses.replace(INTERLEAVE, environment="own.robot")
    return run(api.load(DOMAIN, PROBLEM), options, plugins=[own])


def test_an_environment_of_ones_own_gets_slices_that_join():
    pieces = []

    def execute(self, command):
        passed = 0
        for piece in command.slices:
            pieces.append(piece)
            yield Observation(readings=FAR, duration=passed)
            passed += piece.seconds
        return Observation(duration=passed)

    assert run_on(execute).status == "solved"
    for one, other in zip(pieces, pieces[1:], strict=False):  # noqa: RUF007
        assert one.positions[-1] == pytest.approx(other.positions[0], abs=1e-9)
    holds = [piece.holding for piece in pieces]
    assert (holds[0], holds[-1], {*holds}) == (None, None, {None, "block"})
    assert {piece.seconds for piece in pieces} <= {0.1, 0.2, 0.3, 0.4}


@pytest.mark.parametrize(
    ("execute", "readings", "message"),
    [
        (lambda self, command: None, {}, "needs the environment to observe"),
        (lambda self, command: None, FAR, "before the last of its slices"),
        (lambda self, command: list(command.slices), FAR, "yield an observation as each slice"),
    ],
)
def test_an_environment_that_breaks_the_contract_is_told_so(execute, readings, message):
    with pytest.raises(PluginError, match=message):
        run_on(execute, readings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (":obstacle ()", "unknown option ':obstacle'"),
        (":obstacles 3", "must be a list of entries"),
        (':obstacles (("a" 0.1 0.3))', "needs a shape, and a bound"),
        (':obstacles (("a" ("box" 1 1) 0.3))', "no shape with sizes"),
        (':obstacles (("a" ("sphere" 1) 1) ("a" ("sphere" 1) 1))', "stands twice"),
        (BALL, "no route for 'ball'"),
        (f'{BALL} :routes (("bal" (0 1 1 1)))', "not among the :obstacles"),
        (f'{BALL} :routes (("ball" (1 1 1)))', "must be points"),
        (f'{BALL} :routes (("ball" (1 1 1 1) (1 2 2 2)))', "must rise"),
    ],
)
def test_bad_options_are_named_with_their_place(tmp_path, options, message):
    with pytest.raises(InputError, match=rf"problem.pddl:6:.*{message}"):
        run(with_options(tmp_path, options), INTERLEAVE)


def test_the_stream_keeps_more_room_than_a_sampled_path_and_is_checked(tmp_path):
    scene = yaml.safe_load(SCENE.read_text())
    scene["bodies"]["wall"] = {"box": [0.3, 0.02, 0.25], "position": [0.55, 0, 0.275]}
    files = write(tmp_path, problem_pddl=PROBLEM.read_text(), scene_yaml=yaml.safe_dump(scene))
    task = api.load(DOMAIN, files[0])
    found = api.solve(task).plan
    name = next(step.args[3] for step in found.steps if step.action == "carry")
    path = found.values[name]
    with Runtime(task) as runtime:
        handle = SceneHandle(runtime.context("itomp")).with_grasp("block", found.values["grasp-1"])

        def room(rows):
            confs = handle.trajectory(rows)[::5]
            return min(handle.with_conf(conf).distance("block", "wall") for conf in confs)

        assert room(path) > 0.02 > room(handle.with_conf(path[0]).plan_motion(path[-1]))
    for wrong, reason in (((path[0], path[-1]), "hits 'wall'"), (path[1:], "does not join")):
        changed = dataclasses.replace(found, values={**found.values, name: wrong})
        assert reason in api.validate(task, changed).reason


@pytest.mark.parametrize("seed", range(10))
def test_splines_are_scipys_and_keep_the_limits(seed):
    rng = np.random.default_rng(seed)
    limits = {"speed": rng.uniform(0.2, 3, 3), "acceleration": rng.uniform(0.5, 15, 3)}
    robot = type("Robot", (), limits | {"lower": np.full(3, -30), "upper": np.full(3, 30)})
    points = splines.extended(splines.at_rest(rng.normal(size=3)), rng.normal(size=3), robot)
    head, goal = points[: len(points) // 2 + 1], rng.normal(size=3)
    for points in (splines.extended(head, goal, robot), splines.braked(head, robot)):
        rows = splines.sampled(points)
        theirs = BSpline(np.arange(len(points) + 4) - 3, points, 3)
        assert rows == pytest.approx(theirs(np.arange(len(rows)) / 10))
        assert (np.abs(np.diff(rows, axis=0)) / TICK <= robot.speed + 1e-6).all()
        assert (np.abs(np.diff(rows, 2, axis=0)) / TICK**2 <= robot.acceleration + 1e-6).all()
        assert np.ptp(points[-3:], axis=0).max() == 0
    assert splines.extended(head, goal, robot)[-1].tolist() == goal.tolist()
