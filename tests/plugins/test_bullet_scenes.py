"""Scene files: every kind of body, another robot, and mistakes."""

import pytest
from support import ROOT, shipped

from pddlx.language import InputError, read_task
from pddlx.planning import Options, solve

SCENE = (ROOT / "problems/panda/scene-2-0.yaml").read_text()
GREEN = "box: [0.04, 0.04, 0.12], position: [0.5, 0.25, 0.21]"
WEDGE = """v -.02 -.02 0\nv .02 -.02 0\nv .02 .02 0\nv -.02 .02 0\nv 0 -.02 .1\nv 0 .02 .1
f 1 3 2\nf 1 4 3\nf 1 2 5\nf 3 4 6\nf 2 3 6\nf 2 6 5\nf 4 1 5\nf 4 5 6\n"""


def solve_in(folder, old, new):
    assert old in SCENE
    domain, problem = shipped("panda", "problem-2-0")
    (folder / "problem.pddl").write_text(problem.read_text())
    (folder / "scene-2-0.yaml").write_text(SCENE.replace(old, new))
    (folder / "wedge.obj").write_text(WEDGE)
    return solve(read_task(domain, folder / "problem.pddl"), Options(time_limit=60))


@pytest.mark.parametrize(
    "green",
    [
        "cylinder: [0.02, 0.12], position: [0.5, 0.25, 0.21]",
        "sphere: 0.025, position: [0.5, 0.25, 0.175]",
        "mesh: wedge.obj, position: [0.5, 0.25, 0.151]",
        "urdf: cube_small.urdf, position: [0.5, 0.25, 0.175]",
    ],
    ids=lambda text: text.partition(":")[0],
)
def test_each_kind_of_body_is_picked_and_placed(tmp_path, green):
    assert solve_in(tmp_path, GREEN, green).status == "solved"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("panda_grasptarget", "panda_grasp_target", 5, "did you mean 'panda_grasptarget'"),
        ("panda.urdf", "pandas.urdf", 4, "cannot find"),
        ("-2.0, 0, 1.6", "2.0, 0, 1.6", 6, "limits"),
        (GREEN, "mesh: missing.obj", 12, "missing.obj"),
        ("[0.5, 0.25, 0.21]", "[0.5, 0.25, 0.2]", 12, "collision with 'table'"),
        ("[0.5, 0.25, 0.21]", "[0.5, 0.25]", 12, "3 numbers"),
        ("pad: {body: pad}", "pad: {body: pod}", 15, "did you mean 'pad'"),
        ("regions:", "region:", 14, "did you mean 'regions'"),
        ("format: 1", "format: 2", 2, "upgrade"),
    ],
)
def test_a_wrong_scene_gets_an_error_with_its_place(tmp_path, old, new, line, words):
    with pytest.raises(InputError) as caught:
        solve_in(tmp_path, old, new)
    assert f"scene-2-0.yaml:{line}:" in str(caught.value)
    assert words in str(caught.value)
