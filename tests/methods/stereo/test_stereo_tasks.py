"""The plugin in tasks, as the command runs them."""

import json

import pytest
from support import ROOT, plan, plan_json, write

from pddlx.api import load, solve
from pddlx.language import InputError

DOMAIN = ROOT / "domains/stereo/domain.pddl"


def changed(folder, problem, *pairs):
    path = folder / f"{problem}.pddl"
    text = path.read_text()
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)
    return path


def goal_of(result):
    return result.plan.steps[-1].args[-1]


def test_the_statistics_count_comparisons_and_a_changed_path_is_invalid(workshop):
    code, result = plan_json(DOMAIN, workshop / "files.pddl", "--stats")
    assert code == 0 and result["plan"][0]["args"] == ["home", "path-1", "far"]
    assert 1000 < result["stats"]["plugin_counts"]["stereo comparisons"] < 0.02 * 320 * 200 * 40
    result["values"]["path-1"] = [[0, 0], [2, 0.65]]
    (file,) = write(workshop, straight_json=json.dumps(result))
    done = plan("validate", DOMAIN, workshop / "files.pddl", file)
    assert done.returncode == 1 and "the place at (" in done.stdout


def test_rrt_gives_the_same_plan_for_a_seed(workshop):
    task = load(DOMAIN, changed(workshop, "files", ":clear 0.5", ':clear 0.5 :search "rrt"'))
    one, other = solve(task, time_limit=60), solve(task, time_limit=60)
    assert goal_of(one) == "far" and one.plan == other.plan


def test_in_a_convex_world_the_shelf_is_missed_but_pybullet_objects(workshop):
    convex = ":clear 0.5", ':clear 0.5 :convex "true"', " (beside far bench)", ""
    assert goal_of(solve(load(DOMAIN, changed(workshop, "files", *convex)))) == "near"
    result = solve(load(DOMAIN, changed(workshop, "rendered", *convex)))
    assert result.plan is None and "in PyBullet the robot hits 'shelf'" in str(result.findings)


def test_each_drive_in_a_scene_has_a_view_of_its_own(workshop):
    """The second drive goes where the first view does not reach."""
    domain = DOMAIN.read_text().replace("(reachable ?to) ", "")
    poses = "(near (1.3 -0.45)) (far (2 0.65))", "(near (0.4 0 1.57)) (far (0.4 1.8))"
    problem = changed(
        workshop, "rendered", *poses, "home far", "near far", "(beside near bench)", ""
    )
    result = solve(load(domain, problem), time_limit=60)
    assert [step.args[-1] for step in result.plan.steps] == ["near", "far", "far"]


def test_a_robot_that_cannot_see_its_first_step_is_told_so(workshop):
    result = solve(load(DOMAIN, changed(workshop, "files", ":clear 0.5", "")), time_limit=60)
    assert result.plan is None and "just beyond :clear" in str(result.findings)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (":clear", ":claer", "did you mean 'clear'"),
        (":clear 0.5", ":radius -1", ":radius must be a number from 0.01 to 2"),
        (":clear 0.5", ':scene "workshop.yaml"', "either :images or a :scene"),
        (":clear 0.5", ':search "dijkstra"', ":search cannot be 'dijkstra'"),
        (":clear 0.5", ':rectified "true"', "does not fit the images"),
        (" 0.56 0)", " 32 0)", "stereo needs :mount"),
        ("0.07 0.7 ", "0.07 0.5 ", "the images suggest z = 0.70"),
        ('"left.jpg" "right.jpg"', '"right.jpg" "left.jpg"', "left and right swapped"),
        ('"left.yaml" "right.yaml"', '"right.yaml" "left.yaml"', "left and right swapped"),
        ('"right.yaml"', "", "calibration of one camera"),
        ('"right.jpg"', '"rihgt.jpg"', "there is no such file"),
        ("(far (2 0.65))", "(far 2)", "the value of 'far' is no pose"),
    ],
)
def test_bad_input_is_named(workshop, old, new, message):
    with pytest.raises(InputError, match=message):
        solve(load(DOMAIN, changed(workshop, "files", old, new)))


@pytest.mark.parametrize(
    ("name", "message"),
    [("right.jpg", "right.jpg is cut off or damaged"), ("right.yaml", "right.yaml:")],
)
def test_a_file_that_is_cut_off_ends_the_command_with_2(workshop, name, message):
    data = (workshop / name).read_bytes()
    (workshop / name).write_bytes(data[: len(data) * 9 // 10])
    done = plan(DOMAIN, workshop / "files.pddl")
    assert done.returncode == 2 and message in done.stderr


def test_without_opencv_the_extra_is_named(workshop):
    write(workshop, sitecustomize_py="import sys; sys.modules['cv2'] = None")
    done = plan(DOMAIN, workshop / "files.pddl", env={"PYTHONPATH": str(workshop)})
    assert done.returncode == 2 and "the extra 'stereo'" in done.stderr
