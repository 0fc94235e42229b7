"""The decomposed planner, whose paths PyBullet replays from the URDF."""

import dataclasses
import shutil
from importlib.metadata import distribution

import numpy as np
import pytest
import yaml
from support import plan, write

from benchmarks import figure_motion
from benchmarks.figure_motion import DOMAIN, SHIPPED, planned_path
from benchmarks.figure_replay import FigureReplay
from pddlx import api
from pddlx.language import InputError
from pddlx.methods.decomposed.blending import align
from pddlx.methods.decomposed.check import balance_fault
from pddlx.methods.decomposed.planner import DecomposedPlanner
from pddlx.methods.decomposed.rrt import Node, connect, offsets_along
from pddlx.seams.checks import Runtime

HUMANOID = yaml.safe_load((SHIPPED / "scene.yaml").read_text())["robot"]
FLOOR = {"floor": {"box": [6, 6, 0.1], "position": [0, 0, -0.05]}}
STYLE = f':style "{SHIPPED / "march.bvh"}"'


def task(folder, bodies, values, goal="(stands-at there)", options="", robot=HUMANOID):
    problem = f"""(define (problem p) (:domain figure)
      (:plugin bullet :scene "scene.yaml") (:plugin decomposed {options})
      (:objects home - conf there - stance {"book - target" * ("book" in values)})
      (:values {values}) (:init (at-conf home)) (:goal {goal}))"""
    scene = yaml.safe_dump({"robot": robot, "bodies": FLOOR | bodies})
    return write(folder, problem_pddl=problem, scene_yaml=scene)[0]


def judged(folder, path):
    replay = FigureReplay(folder / "scene.yaml")
    try:
        return replay.judge(path, 0.1)
    finally:
        replay.close()


def generated_figure():
    """The paper's 38 degrees of freedom: six of the root, and 32 hinges."""
    parts = ['<link name="base"/>']

    def limb(name, parent, at, axes, size, center, mass, limits=(-1.5, 1.5)):
        for number, axis in enumerate(axes or "-", 1):
            is_last = number >= len(axes)
            child, origin = name if is_last else f"{name}{number}", f'<origin xyz="{center}"/>'
            shape = f"<collision>{origin}<geometry>{size}</geometry></collision>" * is_last
            parts.append(
                f'<link name="{child}">{shape}<inertial>{origin}<mass value="{mass * is_last}"/>'
                '<inertia ixx="1" iyy="1" izz="1"/></inertial></link>'
                f'<joint name="{name}_{axis}" type="{"revolute" if axes else "fixed"}">'
                f'<parent link="{parent}"/><child link="{child}"/><origin xyz="{at}"/>'
                f'<axis xyz="{" ".join(str(int(axis == each)) for each in "xyz")}"/>'
                f'<limit lower="{limits[0]}" upper="{limits[1]}" effort="1" velocity="2"/></joint>'
            )
            parent, at = child, "0 0 0"

    bone, ball = '<capsule radius="0.04" length="{}"/>'.format, '<sphere radius="{}"/>'.format
    limb("pelvis", "base", "0 0 0", "", ball(0.08), "0 0 0.08", 10)
    limb("chest", "pelvis", "0 0 0.18", "zyx", ball(0.11), "0 0 0.17", 20, (-0.8, 0.8))
    limb("head", "chest", "0 0 0.36", "zyx", ball(0.09), "0 0 0.13", 4, (-0.7, 0.7))
    for side, y in (("left", 1), ("right", -1)):
        arm, forearm, thigh, shin = (f"{side}_{n}" for n in ("arm", "forearm", "thigh", "shin"))
        limb(arm, "chest", f"0 {0.24 * y} 0.3", "yxz", bone(0.16), "0 0 -0.14", 2, (-2.5, 2.5))
        limb(forearm, arm, "0 0 -0.29", "y", bone(0.13), "0 0 -0.13", 1, (-2.5, 0))
        limb(f"{side}_hand", forearm, "0 0 -0.27", "zyx", ball(0.035), "0 0 -0.03", 0.4, (-1, 1))
        limb(thigh, "pelvis", f"0 {0.09 * y} 0", "zxy", bone(0.26), "0 0 -0.22", 7)
        limb(shin, thigh, "0 0 -0.42", "y", bone(0.26), "0 0 -0.2", 3, (0, 2.5))
        foot = '<box size="0.22 0.09 0.04"/>'
        limb(f"{side}_foot", shin, "0 0 -0.42", "yx", foot, "0.03 0 -0.04", 1)
    return '<robot name="figure">' + "\n".join(parts) + "</robot>"


def test_a_generated_figure_of_five_groups_reaches_past_a_shelf_in_style(tmp_path):
    (urdf,) = write(tmp_path, figure_urdf=generated_figure())
    robot = {"urdf": str(urdf), "tool": "right_hand", "figure": {}, "start": {}}
    shelf = {"shelf": {"box": [0.3, 1, 0.03], "position": [0.4, 0, 1.05]}}
    values, paths = '(book ("right_hand" 0.5 -0.2 1.2))', []
    for options in ("", STYLE):
        problem = task(tmp_path, shelf, values, "(touches book)", options, robot)
        paths.append(planned_path(problem))
        assert judged(tmp_path, paths[-1]).is_sound
    assert judged(tmp_path, paths[0][[0, -1]]).obstacle_gap < 0
    with Runtime(api.load(DOMAIN, problem)) as runtime:
        resource = runtime.context("decomposed").resource
        (clip,) = resource.clips(str(SHIPPED / "march.bvh"), "")
    groups = resource.figure.groups
    assert paths[0].shape[1] == 38 and [len(group.joints) for group in groups] == [4, 3, 3, 7, 7]
    before, after = (align(resource.figure, path, clip).distance for path in paths)
    assert after < 0.7 * before


def test_the_humanoid_walks_under_the_shelf_in_style():
    found = figure_motion.trial(0, SHIPPED / "march.bvh")
    assert found["is_blocked"] and all(each.is_sound for each in found["findings"])
    assert found["after"] < 0.7 * found["before"]


@pytest.mark.parametrize("stance", [(0, 0.2, 0), (-0.2, 0, 0), (0, 0, 1.5), (-0.6, -0.3, -2)])
def test_it_steps_aside_and_back_and_turns(tmp_path, stance):
    path = planned_path(task(tmp_path, {}, "(there ({} {} {}))".format(*stance)))
    assert path[-1, [0, 1, 3]].tolist() == list(stance) and judged(tmp_path, path).is_sound


def test_it_walks_around_a_crate(tmp_path):
    crate = {"crate": {"box": [0.3, 0.3, 0.4], "position": [0.7, 0, 0.2]}}
    path = planned_path(task(tmp_path, crate, "(there (1.4 0 0))"))
    assert np.abs(path[:, 1]).max() > 0.3 and judged(tmp_path, path).is_sound


def test_a_head_that_cannot_pass_alone_changes_the_earlier_paths():
    with Runtime(api.load(DOMAIN, SHIPPED / "problem.pddl")) as runtime:
        resource = runtime.context("decomposed").resource
        figure, rng = resource.figure, np.random.default_rng(0)
        ends = np.array([figure.robot.start, figure.standing_at([1.1, 0, 0])])
        planner = DecomposedPlanner(figure, resource.scene, ends, rng, print)
        path, _ = next(planner.paths())
    assert planner.perturbations > 0 and balance_fault(figure, path) is None


def test_a_robot_that_others_made_walks_under_a_shelf(tmp_path):
    files = {file.name: str(file.locate()) for file in distribution("example-robot-data").files}
    start = {"arm_left_2_joint": 0.25, "arm_right_2_joint": -0.25}
    robot = {"urdf": files["talos_reduced.urdf"], "srdf": files["talos.srdf"], "start": start}
    robot |= {"tool": "arm_right_7_link", "figure": {}}
    shelf = {"shelf": {"box": [0.1, 1.2, 0.03], "position": [0.4, 0, 1.66]}}
    problem = task(tmp_path, shelf, "(there (0.8 0 0))", options=STYLE, robot=robot)
    assert planned_path(problem)[-1, 0] == 0.8


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    post = {"post": {"box": [0.1, 0.1, 0.3], "position": [0.1, 0.6, 1.25]}}
    loaded = api.load(DOMAIN, task(tmp_path_factory.mktemp("step"), post, "(there (0.2 0 0))"))
    return loaded, api.solve(loaded).plan


def changed(row, joint, by):
    def change(path):
        path[row, joint] += by
        return path

    return change


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (changed(slice(1, -1), 2, 0.01), "neither foot is flat"),
        (changed(slice(1, -1), 2, -0.01), "sinks into the ground"),
        (changed(3, 0, 0.01), "slides on the ground"),
        (changed([45, 71], 7, 1.2), "support polygon"),
        (changed(3, 17, 1.25), "hits 'post'"),
        (changed(3, 15, -0.5), "joint 'right_elbow' beyond its limits"),
        (changed(0, 9, 0.1), "does not join"),
        (changed(3, 3, 1e5), "too long"),
        (lambda path: path[[0, -1]], "slides on the ground"),
        (lambda path: path[:, 1:], "34 numbers"),
    ],
)
def test_the_validator_rejects_a_path_that_was_tampered_with(solved, change, reason):
    loaded, found = solved
    path = tuple(map(tuple, change(np.array(found.values["path-1"])).tolist()))
    wrong = dataclasses.replace(found, values={**found.values, "path-1": path})
    assert reason in api.validate(loaded, wrong).reason


def test_a_seed_fixes_the_plan_and_its_file_is_valid(solved, tmp_path):
    problem = task(tmp_path, {}, "(there (0.2 0 0))")
    assert plan(DOMAIN, problem, "-o", tmp_path / "found.plan").returncode == 0
    assert api.validate(api.load(DOMAIN, problem), tmp_path / "found.plan").valid
    assert api.solve(solved[0]).plan.values == solved[1].values


def test_a_stream_may_take_its_own_style(solved, tmp_path):
    shutil.copy(SHIPPED / "march.bvh", tmp_path)
    problem = task(tmp_path, {}, '(there (0.2 0 0)) (brisk "march.bvh")')
    problem.write_text(problem.read_text().replace("home - conf", "home - conf brisk - style"))
    domain = DOMAIN.read_text().replace("(:types", "(:types style")
    domain = domain.replace("(?from ?to - conf)", "(?from ?to - conf ?c - style)")
    path = np.array(api.solve(api.load(domain, problem)).plan.values["path-1"])
    assert path[:, 15].max() > 0.9 > np.array(solved[1].values["path-1"])[:, 15].max()


def test_it_says_what_is_out_of_reach(tmp_path):
    problem = task(tmp_path, {}, '(book ("left_wrist" 2 0 1))', "(touches book)")
    with Runtime(loaded := api.load(DOMAIN, problem)) as runtime:
        objects = runtime.context("decomposed").objects
        assert not any(runtime.draws(loaded.streams[1], [objects["there"], objects["book"]], None))
    assert "cannot reach so far" in runtime.explanations["reach", ("there", "book")][0]


PANDA = {"urdf": "franka_panda/panda.urdf", "tool": "panda_hand", "start": [0, 0, 0, -2, 0, 2, 0]}
LEANING = {"chest_z": -1, "left_shoulder_z": 2.5, "right_shoulder_z": 2.5}
LEANING |= {
    f"{side}_{part}_z": 0.3 * (part == "ankle")
    for side in ("left", "right")
    for part in ("hip", "ankle")
}
LEANING = HUMANOID | {"start": HUMANOID["start"] | LEANING}


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"options": ":stile 1"}, "unknown option ':stile'"),
        ({"options": ":style 1"}, "must be a BVH file's name"),
        ({"options": ':style "none.bvh"'}, "none.bvh"),
        ({"values": "(there (1 2))"}, r"'there' must be a stance"),
        ({"values": "(book (1 2 3))", "goal": "(touches book)"}, "'book' is no target"),
        ({"values": '(book ("hand" 1 2 3))', "goal": "(touches book)"}, "no link 'hand'"),
        ({"robot": PANDA}, "a robot that stands on feet"),
        ({"robot": HUMANOID | {"start": {"left_knee": -1}}}, "needs two flat feet"),
        ({"robot": LEANING}, "does not start in balance"),
    ],
)
def test_bad_input_is_named(tmp_path, keywords, message):
    problem = task(tmp_path, {}, **{"values": "(there (1 0 0))"} | keywords)
    with pytest.raises(InputError, match=message):
        api.solve(api.load(DOMAIN, problem))


@pytest.mark.parametrize("seed", range(10))
def test_progress_only_increases_through_a_slalom(seed):
    rng = np.random.default_rng(seed)

    def is_free(nodes):
        rows, offsets = np.arange(nodes[0].progress, nodes[-1].progress + 1), offsets_along(nodes)
        return (offsets[rows == 20] > 0.5).all() and (offsets[rows == 45] < -0.5).all()

    def sample():
        return Node(int(rng.integers(1, 65)), rng.normal(size=1))

    nodes = connect(Node(0, np.zeros(1)), Node(65, np.zeros(1)), sample, is_free, 0.1, 2000)
    assert is_free(nodes) and (np.diff([node.progress for node in nodes]) > 0).all()
    assert np.abs(np.diff(offsets_along(nodes), axis=0)).max() <= 0.151
