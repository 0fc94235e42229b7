"""Reading BVH files, retargeting them, and aligning them with a path."""

import re
import shutil
from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import write
from support.file_fuzz import assert_reads_as_saved, fuzz_file

from benchmarks.figure_motion import DOMAIN, SHIPPED, limb_angle
from benchmarks.figure_replay import FigureReplay
from pddlx import api
from pddlx.methods.decomposed.blending import align
from pddlx.methods.decomposed.bvh import read_bvh
from pddlx.methods.decomposed.retargeting import clip_directions, retarget
from pddlx.plugins import BadInput
from pddlx.seams.checks import Runtime

MARCH = (SHIPPED / "march.bvh").read_text()
ARM = """HIERARCHY
ROOT upper arm {
  OFFSET 0 0 0
  CHANNELS 6 Xposition Yposition Zposition Yrotation Zrotation Xrotation
  JOINT lower {
    OFFSET 1 2 3
    CHANNELS 3 Xrotation Yrotation Zrotation
    End Site { OFFSET 0 5 0 } } }
MOTION
Frames:1
Frame Time:.1
7 8 9 10 20 30 -40 50,5 6e1
"""


@pytest.fixture(scope="module")
def figure():
    with Runtime(api.load(DOMAIN, SHIPPED / "problem.pddl")) as runtime:
        return runtime.context("decomposed").resource.figure


def directions(path):
    return {name: rows.round(6).tolist() for name, rows in clip_directions(read_bvh(path)).items()}


def test_positions_follow_the_order_of_the_channels(tmp_path):
    clip = read_bvh(write(tmp_path, arm_bvh=ARM)[0])
    upper = Rotation.from_euler("YZX", (10, 20, 30), degrees=True)
    lower = upper * Rotation.from_euler("XYZ", (-40, 50.5, 60), degrees=True)
    expected = np.cumsum([(7, 8, 9), upper.apply((1, 2, 3)), lower.apply((0, 5, 0))], axis=0)
    assert clip.positions(clip.frames)[0] == pytest.approx(expected)
    assert [bone.name for bone in clip.bones] == ["upper arm", "lower", ""]


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("HIERARCHY", "<robot>", 1, "expected 'HIERARCHY'"),
        ("OFFSET 1 2 3", "OFFSET 1 2", 6, "needs 3 numbers"),
        ("CHANNELS 3", "CHANNELS 4", 7, "CHANNELS needs"),
        ("} } }", "} }", 9, "'MOTION' cannot stand here"),
        ("Frames:1", "Frames: 5", 12, "has 1 frames, not 5"),
        ("Time:.1", "Time: 0", 11, "seconds of one frame"),
        ("6e1", "nan", 12, "'nan'"),
        (" 6e1", "", 12, "needs 9 numbers, not 8"),
        ("", "", 2, "no joint for the left hand"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, line, message):
    with pytest.raises(BadInput, match=message) as caught:
        directions(write(tmp_path, arm_bvh=ARM.replace(old, new))[0])
    assert caught.value._line == line


def test_a_clip_is_read_as_people_save_it_and_survives_fuzzing(tmp_path):
    path = shutil.copy(SHIPPED / "march.bvh", tmp_path)
    assert_reads_as_saved(directions, path)
    assert fuzz_file(directions, path, 200)["read"]


@pytest.mark.parametrize(
    "rename",
    [
        lambda side, part: f"mixamorig:{side}{part}",
        lambda side, part: f"{part}_{side[0]}",
        lambda side, part: f"{side[0].lower()}{part}",
        lambda side, part: f"Bip01 {side[0]} {part}",
        lambda side, part: f"{side[0]}{part}".lower(),
        lambda side, part: f"{side}{part}".upper().replace("HAND", "WRIST"),
    ],
)
def test_skeletons_may_name_their_joints_in_other_ways(tmp_path, rename):
    text = re.sub(r"(Left|Right)(\w+)", lambda found: rename(*found.groups()), MARCH)
    assert directions(write(tmp_path, other_bvh=text)[0]) == directions(SHIPPED / "march.bvh")


def test_the_units_the_up_axis_and_the_heading_do_not_matter(tmp_path):
    text = re.sub(r"OFFSET (\S+) (\S+) (\S+)", r"OFFSET \1e-2 \2e-2 \3e-2", MARCH)
    text = text.replace("\n0 88 0 0 0 0 ", "\n5 1 0 70 90 0 ")
    found = clip_directions(read_bvh(write(tmp_path, turned_bvh=text)[0]))
    for name, rows in clip_directions(read_bvh(SHIPPED / "march.bvh")).items():
        assert found[name] == pytest.approx(rows, abs=1e-9)
    assert found["left upper arm"][:, 1].mean() > 0.1 and found["trunk"][:, 0].min() > 0.05


def test_the_figures_arms_point_as_the_clips_do(figure):
    confs = retarget(figure, clip_directions(read_bvh(SHIPPED / "march.bvh")))
    replay = FigureReplay(SHIPPED / "scene.yaml")
    assert limb_angle(replay, confs[::4], SHIPPED / "march.bvh") < 2
    replay.close()


@pytest.mark.parametrize("seed", range(5))
def test_time_warping_agrees_with_brute_force(figure, seed):
    rng = np.random.default_rng(seed)
    path, clip = np.zeros((5, 34)), np.zeros((8, 34))
    path[:, 6], clip[:, 6] = rng.normal(size=5), rng.normal(size=8)
    ways = (
        np.cumsum([first, *steps]) for first in range(8) for steps in product(range(3), repeat=4)
    )
    best = min(
        (way for way in ways if way[-1] < 8),
        key=lambda way: np.abs(path - clip[way]).sum() + 0.3 * (np.diff(way) != 1).sum(),
    )
    assert align(figure, path, clip).distance == pytest.approx(np.abs(path - clip[best]).sum() / 5)
