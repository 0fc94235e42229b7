"""The shipped tasks with drawers, meshes, full poses and packing, from end to end."""

import json
import math
import random
from dataclasses import replace
from functools import cache
from importlib.metadata import distribution

import pytest
import trimesh
from support import ROOT, plan_json, shipped
from support.urdfs import PANDA

from benchmarks.manipulation import GOALS, copy_task, new_robot
from benchmarks.manipulation_replay import ManipulationReplay, ReplayFault
from pddlx import api
from pddlx.language import Source, read_plan, read_task, write_plan
from pddlx.planning import Options, solve
from pddlx.plugins.runtime import Runtime
from pddlx.validation import validate
from pddlx.validation.replay import replay


@cache
def solved(name):
    task = read_task(*shipped(*name.split("/")))
    return task, solve(task, Options(time_limit=200)).plan


def check_replay(scene, plan, goals):
    with ManipulationReplay(scene, step=0.05) as world:
        world.run(plan)
        assert [goal for goal in goals if not getattr(world, goal[0])(*goal[1:])] == []


@pytest.mark.parametrize("name", GOALS)
def test_an_independent_replay_finds_no_fault(name):
    check_replay(ROOT / f"problems/{name}.yaml", solved(name)[1], GOALS[name])


def test_the_kitchen_needs_the_carton_moved_the_drawer_opened_and_a_regrasp():
    steps = [(step.action, step.args[1]) for step in solved("kitchen/problem")[1].steps]
    assert (
        steps.index(("place", "carton"))
        < steps.index(("open", "drawer"))
        < steps.index(("pick", "mug"))
    )
    assert steps.count(("pick", "mug")) >= 2
    assert ("close", "drawer") in steps


@pytest.mark.parametrize("name", ["kitchen/problem", "drawer/kitchen"])
def test_the_kitchen_works_with_the_robot_of_a_new_scene(tmp_path, name):
    robot = new_robot("xarm/xarm6_with_gripper.urdf", "link6", tmp_path / "new")
    domain, problem = copy_task(name, tmp_path / "task", robot)
    plan = solve(read_task(domain, problem), Options(time_limit=200)).plan
    check_replay(problem.with_suffix(".yaml"), plan, GOALS[name])


def test_a_bare_flange_finds_the_few_turns_at_which_it_fits_into_the_cupboard(tmp_path):
    ur5 = next(f for f in distribution("example-robot-data").files if f.name == "ur5_robot.urdf")
    robot = new_robot(str(ur5.locate()), "tool0", tmp_path / "new")
    domain, problem = copy_task("kitchen/door", tmp_path / "task", robot)
    plan = solve(read_task(domain, problem), Options(time_limit=100)).plan
    check_replay(problem.with_suffix(".yaml"), plan, GOALS["kitchen/door"])


def test_the_replay_itself_sees_a_drawer_that_hits_the_carton():
    plan = solved("kitchen/problem")[1]
    (opening,) = (step for step in plan.steps if step.action == "open")
    *_, pull, _ = next(write.value for write in opening.writes if write.term[0] == "path")
    with ManipulationReplay(ROOT / "problems/kitchen/problem.yaml") as world:
        world._set(pull[0])
        with pytest.raises(ReplayFault, match="penetrates carton"):
            world._pull("drawer", pull)


def nudged(value, rng):
    """One number within the value is changed."""
    if isinstance(value, float):
        return value + 0.02
    index = rng.choice([i for i, part in enumerate(value) if isinstance(part, float | tuple)])
    return (*value[:index], nudged(value[index], rng), *value[index + 1 :])


@pytest.mark.parametrize("name", ["kitchen/problem", "kitchen/door"])
def test_a_plan_file_is_valid_until_one_value_is_altered(name):
    (task, plan), rng = solved(name), random.Random(0)
    plan = read_plan(Source(write_plan(plan, 0, unit_cost=True), "plan"))
    with Runtime(task) as runtime:
        assert replay(task, plan, runtime).valid
        for index, step in enumerate(plan.steps):
            for write in (write for write in step.writes if write.value not in ("held", ())):
                writes = (
                    replace(w, value=nudged(w.value, rng)) if w is write else w for w in step.writes
                )
                steps = (*plan.steps[:index], replace(step, writes=tuple(writes)))
                assert replay(task, replace(plan, steps=steps), runtime).step == index + 1, (
                    write.term
                )


def edited(folder, name, *edits):
    domain, problem = copy_task(name, folder)
    for old, new in edits:
        (file,) = (f for f in (problem, problem.with_suffix(".yaml")) if old in f.read_text())
        file.write_text(file.read_text().replace(old, new))
    return read_task(domain, problem)


@pytest.mark.parametrize(
    ("name", "post", "words"),
    [
        # It stands in the way of the drawer's front, and then hangs in the way of the can alone.
        (
            "kitchen/problem",
            "[0.01, 0.01, 0.1], position: [0.335, 0.3, 0.13]",
            "'drawer' hits 'post'",
        ),
        (
            "drawer/problem",
            "[0.01, 0.01, 0.1], position: [0.335, 0.3, 0.13]",
            "'drawer' hits 'post'",
        ),
        ("drawer/problem", "[0.1, 0.01, 0.01], position: [0.48, 0.44, 0.26]", "'can' hits 'post'"),
    ],
)
def test_validation_names_what_a_drawer_or_its_contents_hit(tmp_path, name, post, words):
    task = edited(tmp_path, name, ("bodies:\n", f"bodies:\n  post: {{box: {post}}}\n"))
    assert words in validate(task, solved(name)[1]).reason


def test_a_pull_that_cuts_across_a_doors_arc_is_invalid():
    task, plan = solved("kitchen/door")
    (opening,) = (step for step in plan.steps if step.action == "open")
    (write,) = (write for write in opening.writes if write.term[0] == "path")
    transit, approach, (first, *_, last), retreat = write.value
    straight = (
        tuple(a + (b - a) * i / 40 for a, b in zip(first, last, strict=True)) for i in range(1, 40)
    )
    cut = replace(write, value=(transit, approach, (first, *straight, last), retreat))
    step = replace(opening, writes=tuple(cut if w is write else w for w in opening.writes))
    steps = tuple(step if each is opening else each for each in plan.steps)
    assert (
        "does not follow the joint of 'door'" in validate(task, replace(plan, steps=steps)).reason
    )


def test_a_body_in_a_drawer_is_not_valid_at_a_pose_that_stays_behind():
    task, plan = solved("drawer/problem")
    ((name, (_, pose)),) = (
        (n, v) for n, v in plan.values.items() if isinstance(v, tuple) and v[0] == "drawer"
    )
    verdict = validate(task, replace(plan, values={**plan.values, name: pose}))
    assert "must move with 'drawer'" in verdict.reason


def test_the_hand_leans_to_open_a_drawer_next_to_an_open_one(tmp_path):
    def link(name, size, x):
        shape = f'<origin xyz="{x} 0 0"/><geometry><box size="{size}"/></geometry>'
        return f'<link name="{name}"><collision>{shape}</collision></link>'

    parts = [link("back", "0.02 0.76 0.4", -0.6)]
    for name, height in (("upper", 0.15), ("lower", 0)):
        parts += [
            link(name, "0.5 0.76 0.126", -0.25),
            link(f"{name}_handle", "0.05 0.16 0.024", 0.025),
            f'<joint name="{name}" type="prismatic"><parent link="back"/><child link="{name}"/>'
            f'<origin xyz="0 0 {height}"/><axis xyz="1 0 0"/><limit lower="0" upper="0.4"/></joint>'
            f'<joint name="{name}_handle" type="fixed"><parent link="{name}"/>'
            f'<child link="{name}_handle"/></joint>',
        ]
    (tmp_path / "chest.urdf").write_text(f'<robot name="chest">{"".join(parts)}</robot>')
    (tmp_path / "scene.yaml").write_text(
        "robot: {urdf: franka_panda/panda.urdf, tool: panda_grasptarget,"
        " start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]}\n"
        "bodies: {chest: {urdf: chest.urdf, position: [0.84, 0, 0.39], yaw: 3.141593,"
        " joints: {upper: {}, lower: {}}}}"
    )
    (tmp_path / "problem.pddl").write_text(
        '(define (problem both) (:domain kitchen) (:plugin bullet :scene "scene.yaml")'
        " (:objects robot - robot upper lower - part) (:init (empty robot))"
        " (:goal (and (open upper) (open lower))))"
    )
    task = api.load(ROOT / "domains/kitchen/domain.pddl", tmp_path / "problem.pddl")
    plan = api.solve(task, time_limit=60).plan
    assert sorted(step.args[1] for step in plan.steps) == ["lower", "upper"]
    check_replay(tmp_path / "scene.yaml", plan, [])


def test_a_full_pose_can_be_a_goal_with_streams(tmp_path):
    task = edited(
        tmp_path,
        "tower/turn-over",
        ("part-start - pose", "part-start lying - pose"),
        (
            "(:init",
            "(:values (lying (0.58 -0.02 0.18 0 1.570796 0)))"
            " (:init (pose-of part lying) (is-free-standing lying)",
        ),
        ("(in part stand)", "(at-pose part lying)"),
    )
    with ManipulationReplay(tmp_path / "turn-over.yaml") as world:
        world.run(solve(task, Options(time_limit=100)).plan)
        assert world.stands_on("part", "board")
        assert math.dist(world._base(world.bodies["part"])[0], (0.58, -0.02, 0.18)) < 0.001


@pytest.mark.parametrize("name", ["drawer/problem", "tower/turn-over"])
def test_the_task_runs_with_physics(name):
    code, result = plan_json("run", *shipped(*name.split("/")), "--environment", "bullet")
    assert (code, result["replans"]) == (0, 0)


def moving_task(folder, style, scene, bodies):
    """The task of putting all the bodies in the region `goal`."""
    (folder / "scene.yaml").write_text(scene)
    if style == "streams":
        domain, objects = "panda", f"{' '.join(f'{b}-start' for b in bodies)} - pose home - conf"
        init = "(hand-empty) (at-conf home)"
        init += "".join(f" (pose-of {b} {b}-start) (at-pose {b} {b}-start)" for b in bodies)
    else:
        domain, objects = "arms", "robot - robot"
        init = "(empty robot)" + "".join(f" (loose {b})" for b in bodies)
    (folder / "problem.pddl").write_text(
        f'(define (problem p) (:domain {domain}) (:plugin bullet :scene "scene.yaml")'
        f" (:objects {' '.join(bodies)} - body goal - region {objects}) (:init {init})"
        f" (:goal (and {' '.join(f'(in {b} goal)' for b in bodies)})))"
    )
    return api.load(ROOT / f"domains/{domain}/domain.pddl", folder / "problem.pddl")


def solve_and_replay(folder, style, scene, bodies):
    result = api.solve(moving_task(folder, style, scene, bodies), time_limit=60)
    assert result.plan, result.findings
    check_replay(folder / "scene.yaml", result.plan, [("is_in", body, "goal") for body in bodies])
    return result.plan


def grasps_in(plan):
    written = [w.value[1] for s in plan.steps for w in s.writes if w.term[0] == "grip" and w.value]
    return written or [value for name, value in plan.values.items() if name.startswith("grasp")]


def suction_scene(boxes, pallet):
    """A KUKA iiwa with a suction cup, and boxes of these sides in rows."""
    lines = [
        "robot: {urdf: kuka_iiwa/model.urdf, tool: lbr_iiwa_link_7, reach: 0.05, gripper: suction,",
        "  start: [0, 0.1, 0, -1.3, 0, 1.7, 0], grasps: top}",
        "bodies:",
        "  table: {box: [0.6, 1.3, 0.15], position: [0.55, 0, 0.075]}",
        f"  pallet: {{box: [{pallet}, 0.01], position: [0.55, -0.26, 0.155]}}",
    ]
    for i, sides in enumerate(boxes):
        at = f"[{0.42 + 0.13 * (i % 3)}, {0.08 + 0.11 * (i // 3)}, 0.19]"
        lines.append(f"  b{i}: {{box: [{sides}, 0.08], position: {at}, movable: true}}")
    return "\n".join([*lines, "regions: {goal: {body: pallet}}"]), [
        f"b{i}" for i in range(len(boxes))
    ]


@pytest.mark.parametrize("style", ["attachments", "streams"])
def test_twelve_boxes_fill_a_pallet_that_takes_them_only_as_a_grid(tmp_path, style):
    solve_and_replay(tmp_path, style, *suction_scene(["0.1, 0.1"] * 12, "0.33, 0.44"))


@pytest.mark.parametrize("style", ["attachments", "streams"])
def test_boxes_of_three_sizes_are_packed_against_each_other(tmp_path, style):
    boxes = ["0.12, 0.1", "0.06, 0.1", "0.09, 0.08", "0.09, 0.08"]
    solve_and_replay(tmp_path, style, *suction_scene(boxes, "0.2, 0.2"))


@pytest.mark.parametrize("style", ["attachments", "streams"])
def test_a_mug_that_is_wider_than_the_opening_is_taken_by_its_rim_or_handle(tmp_path, style):
    """Its wall, its bottom and its handle are three surfaces that pass through each other."""
    bottom = trimesh.creation.cylinder(0.041, 0.005).apply_translation((0, 0, -0.045))
    handle = trimesh.creation.torus(0.025, 0.005, 16, 8)
    handle.apply_transform(trimesh.transformations.rotation_matrix(math.pi / 2, (1, 0, 0)))
    parts = [
        trimesh.creation.annulus(0.037, 0.041, 0.095),
        bottom,
        handle.apply_translation((0.046, 0, 0)),
    ]
    trimesh.util.concatenate(parts).export(tmp_path / "mug.obj")
    scene = f"""robot: {PANDA}
bodies:
  board: {{box: [0.3, 0.5, 0.01], position: [0.55, -0.1, 0.295]}}
  side: {{box: [0.4, 0.3, 0.3], position: [0.3, 0.55, 0.15]}}
  mug: {{mesh: mug.obj, position: [0.3, 0.52, 0.349], movable: true}}
regions: {{goal: {{body: board}}}}"""
    (grasp,) = grasps_in(solve_and_replay(tmp_path, style, scene, ["mug"]))
    assert grasp[2] <= 0.011
    hull = moving_task(
        tmp_path, style, scene.replace("movable", "concave: false, movable"), ["mug"]
    )
    assert api.solve(hull, time_limit=1).plan is None


@pytest.mark.parametrize("style", ["attachments", "streams"])
def test_suction_finds_a_flat_patch_beside_the_hole_of_a_ring(tmp_path, style):
    trimesh.creation.annulus(0.03, 0.07, 0.03).export(tmp_path / "ring.stl")
    scene, bodies = suction_scene(["1, 1"], "0.2, 0.2")
    (grasp,) = grasps_in(
        solve_and_replay(
            tmp_path,
            style,
            scene.replace("box: [1, 1, 0.08]", "mesh: ring.stl").replace("0.19]", "0.166]"),
            bodies,
        )
    )
    assert 0.035 < math.hypot(*grasp[0][:2]) < 0.065


@pytest.mark.parametrize(("style", "is_in_file"), [("attachments", True), ("streams", False)])
def test_only_the_listed_grasps_are_used(tmp_path, style, is_in_file):
    listed = json.dumps([{"position": [0.03, 0, 0.02], "rpy": [math.pi, 0, 0]}])
    (tmp_path / "grasps.json").write_text(listed)
    scene = f"""robot: {PANDA}
bodies:
  table: {{box: [0.6, 1, 0.1], position: [0.55, 0, 0.05]}}
  bar: {{box: [0.12, 0.03, 0.06], position: [0.5, 0.2, 0.13], movable: true,
    grasps: {"grasps.json" if is_in_file else listed}}}
regions: {{goal: {{body: table, center: [0.5, -0.2], size: [0.2, 0.2]}}}}"""
    plan = solve_and_replay(tmp_path, style, scene, ["bar"])
    (grasp,) = grasps_in(plan)
    assert (grasp[0], grasp[2]) == ((0.03, 0, 0.02), 0.03)
    (tmp_path / "grasps.json").write_text(listed.replace("0.03", "-0.03"))
    other = moving_task(tmp_path, style, scene.replace("[0.03, 0,", "[-0.03, 0,"), ["bar"])
    assert "not one of the listed grasps" in api.validate(other, plan).reason
