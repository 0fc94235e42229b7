"""The command, on the shipped drive and on the simulated room of the paper."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import label
from support import ROOT, plan, shipped

from benchmarks.drifting_floors import OFFICE_WALLS, offices, room, room_errors, write_drive
from pddlx.methods.map_correction.corrections import read_corrections
from pddlx.methods.map_correction.graph_files import read_graph
from pddlx.methods.map_correction.results import fix_map
from pddlx.methods.maps.ros_files import read_map

GRAPH, CORRECTIONS = (ROOT / "problems/drift" / name for name in ("graph.json", "corrections.yaml"))
SOUTH, NORTH = "{from: [0.5, 0], to: [3.5, 0]}", "{from: [4.13, 8], to: [7.03, 8.21]}"


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """The shipped drive as recorded, with no unknown cells in its way, and as corrected."""
    drifted, fixed = map(tmp_path_factory.mktemp, ("drifted", "fixed"))
    for done in (
        plan("map", "fix", GRAPH, "-o", drifted, "--clear-range", 3.5),
        plan("map", "fix", GRAPH, CORRECTIONS, "-o", fixed),
    ):
        assert (done.returncode, done.stderr) == (0, "")
    return drifted, fixed


def poses_in(folder):
    return np.loadtxt(folder / "poses.csv", delimiter=",", skiprows=1)[:, 1:]


def fix(folder, *corrections, flags=()):
    lines = [f"- {{mode: {mode}, strokes: [{a}, {b}]}}\n" for mode, a, b in corrections]
    (folder / "c.yaml").write_text("corrections:\n" + "".join(lines))
    return plan("map", "fix", GRAPH, "c.yaml", "-o", "out", *flags, cwd=folder)


@pytest.mark.parametrize("seed", range(5))
def test_the_room_gets_its_width_and_its_angles_back(seed, tmp_path):
    drive = room(seed)
    graph, corrections = write_drive(drive, tmp_path, seed)
    fixed = fix_map(graph := read_graph(graph), read_corrections(corrections), 0.05)
    metres, degrees = room_errors(graph, drive.truth, fixed.poses.after)
    assert metres < 0.05 and degrees < 1
    assert len(drive.truth) == 200 and len(fixed.corrections) <= 6
    assert fixed.after.inconsistency <= 0.2 * fixed.before.inconsistency > 0.1


def test_a_doubled_wall_blocks_a_route_on_the_grid_until_it_is_corrected(folders):
    def is_connected(folder):
        grid = read_map(folder / "map.yaml")
        parts, _ = label(grid.clearance > 0.2, np.ones((3, 3)))
        start, end = (parts[tuple(cell)] for cell in grid.cell_of(poses_in(folder)[[0, -1], :2]))
        assert start and end
        return start == end

    assert list(map(is_connected, folders)) == [False, True]


def test_the_bullet_plugin_drives_only_in_the_corrected_scene(folders):
    domain, problem = shipped("drift", "problem")
    drifted, fixed = (shutil.copy(problem, folder) for folder in folders)
    done = plan(domain, drifted)
    assert done.returncode == 1 and "hits 'walls'" in done.stdout + done.stderr
    assert plan(domain, fixed, "-o", found := folders[1] / "drive.plan").returncode == 0
    assert plan("validate", domain, fixed, found).returncode == 0


def test_the_corrected_map_is_the_true_floor(folders):
    grid = read_map(folders[1] / "map.yaml")
    low, high = np.split(np.array(OFFICE_WALLS), 2, axis=1)
    centres = grid.centre_of(np.argwhere(np.ones_like(grid.free)))
    gaps = np.maximum(low - centres[:, None], centres[:, None] - high).max(axis=2).min(axis=1)
    is_indoors = ((centres > 0) & (centres < (12, 8))).all(axis=1)
    assert grid.free.ravel()[is_indoors & (gaps > 0.15)].all()
    assert not grid.free.ravel()[~is_indoors & (gaps > 0)].any()
    assert gaps[grid.cells.ravel() > 0].max() < 0.15
    assert np.abs(poses_in(folders[1]) - offices(0).truth)[:, :2].max() < 0.1


def test_the_pictures_show_the_conflicts_going(folders):
    before, after = (
        np.asarray(Image.open(folders[1] / name).convert("RGB"), int)
        for name in ("before.png", "after.png")
    )
    assert before.shape == after.shape
    red = [
        ((p[..., 0] > 200) & (p[..., 1] == p[..., 2]) & (p[..., 1] < 200)).sum()
        for p in (before, after)
    ]
    assert red[0] > 5 * red[1] > 0


def test_the_same_files_give_the_same_result(folders, tmp_path):
    done = plan("map", "fix", GRAPH, CORRECTIONS, "-o", tmp_path, "--format", "json")
    for file in tmp_path.iterdir():
        assert file.read_bytes() == (folders[1] / file.name).read_bytes()
    result = json.loads(done.stdout)
    assert (result["format"], result["poses"], len(result["corrections"])) == (1, 160, 5)
    assert result["corrections"][0]["before"]["metres"] == pytest.approx(1.2, abs=0.03)


@pytest.mark.parametrize(
    ("second", "place", "message"),
    [
        ("{from: [1, -2], to: [3, -2]}", "2:62", "touches no points: the nearest is 1.9"),
        ("{from: [4, 8], to: [7, 8], poses: [500, 600]}", "2:62", "numbered from 0 to 159"),
        ("{from: [2, -0.5], to: [2, 0.5]}", "2:62", "follows no wall"),
        ("{from: [0.6, 0.03], to: [3.4, 0]}", "2:3", "both strokes snap to the same points"),
    ],
)
def test_a_stroke_that_marks_no_wall_is_refused_with_its_place(tmp_path, second, place, message):
    done = fix(tmp_path, ("parallel", SOUTH, second))
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"c.yaml:{place}: error: ") and message in done.stderr
    assert not (tmp_path / "out").exists()


def test_corrections_that_contradict_each_other_get_warnings(tmp_path):
    done = fix(tmp_path, ("parallel", SOUTH, NORTH), ("perpendicular", SOUTH, NORTH))
    assert done.returncode == 0
    assert "c.yaml:3:3: warning: this correction is still off by" in done.stderr
    assert "disagree more than they did before" in done.stderr


def test_a_cut_off_graph_is_refused(tmp_path):
    (tmp_path / "cut.json").write_bytes(GRAPH.read_bytes()[:5000])
    done = plan("map", "fix", "cut.json", "-o", "out", cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.startswith("cut.json:9:")
    assert "ends before the graph does" in done.stderr


def test_an_input_is_never_overwritten(tmp_path):
    done = plan(
        "map", "fix", GRAPH, shutil.copy(CORRECTIONS, tmp_path / "map.yaml"), "-o", tmp_path
    )
    assert done.returncode == 2 and "it is one of the inputs" in done.stderr
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [CORRECTIONS.read_bytes()]


def test_a_map_from_elsewhere_is_not_overwritten(tmp_path):
    (tmp_path / "map.pgm").write_text("mine")
    done = plan("map", "fix", GRAPH, "-o", tmp_path)
    assert done.returncode == 2 and "plan map fix did not write it" in done.stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_a_drive_far_from_the_origin_gives_a_map_and_a_scene_that_can_be_read(tmp_path):
    document = json.loads(GRAPH.read_text())
    document["poses"] = document["poses"][:20]
    for each in document["poses"]:
        each["pose"] = np.add(each["pose"], (500_000, -800_000, 0)).tolist()
    (tmp_path / "far.json").write_text(json.dumps(document))
    assert plan("map", "fix", tmp_path / "far.json", "-o", tmp_path).returncode == 0
    column = read_map(tmp_path / "map.yaml").value_at([(500_002, y - 800_000) for y in (-0.02, 1)])
    assert column.tolist() == [100, 0]
    domain, problem = shipped("drift", "problem")
    assert plan(domain, shutil.copy(problem, tmp_path)).returncode == 0
