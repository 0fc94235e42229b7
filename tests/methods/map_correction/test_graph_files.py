"""The readers of pose graphs and of corrections."""

import json
import math

import numpy as np
import pytest
from support import ROOT, plan
from support.file_fuzz import assert_reads_as_saved, fuzz_file

from pddlx.language import InputError
from pddlx.methods.map_correction import graph_files
from pddlx.methods.map_correction.correcting import correct
from pddlx.methods.map_correction.corrections import read_corrections
from pddlx.methods.map_correction.graph_files import read_graph
from pddlx.methods.map_correction.results import fix_map
from pddlx.methods.map_correction.scan_matching import match_scans
from pddlx.seams.blocks import as_input_error

HALF = repr(math.pi / 2)
HEAD = f"ROBOTLASER1 0 -{HALF} 3.14 {HALF} 8 0.01 0 3"
TAIL = "0 0 0.5 0.3 1000 12.5 robot 12.6"
# One drive in each form. The robot faces north, and its laser is 0.2 m ahead of it.
SCANS = (
    f"{HEAD} 1 2 3 0 1 2.2 {HALF} 1 2 {HALF} {TAIL}\n",
    f"{HEAD} 1 1.5 8 2 7 7 1 2.7 {HALF} 1 2.5 {HALF} {TAIL}\n",
)
OLD_SCANS = (
    f"FLASER 3 1 2 3 1 2.2 {HALF} 5 5 0 12.5 robot 12.6\n"
    f"FLASER 3 1 1.5 81.91 1 2.7 {HALF} 5 5.5 0 13.5 robot 13.6\n"
)
SAMPLES = {
    "g2o": f"VERTEX_SE2 17 1 2.5 {HALF}\n{SCANS[1]}VERTEX_SE2 4 1 2 {HALF}\nFIX 4\n{SCANS[0]}"
    "EDGE_SE2 4 17 0.5 0 0 400 1 2 500 3 2500\n",
    "carmen": "# A log\nPARAM robot_width 0.5\nODOM 1 2 0 0 0 0 1 robot 1\n"
    + "".join([OLD_SCANS, *SCANS]),
    "flaser": OLD_SCANS + 2 * "ODOM 1 2 0 0 0 0 1 robot 1\n",
    "json": f"""{{"format": 1,
 "laser": {{"angle_min": -{HALF}, "angle_increment": {HALF}, "range_max": 8, "mount": [0.2, 0, 0]}},
 "poses": [{{"pose": [1, 2, {HALF}], "ranges": [1, 2, 3]}},
  {{"pose": [1, 2.5, {HALF}], "ranges": [1, 1.5, null]}}],
 "edges": [{{"from": 0, "to": 1, "motion": [0.5, 0, 0],
  "information": [400, 1, 2, 500, 3, 2500]}}]}}
""",
}
CORRECTIONS = """format: 1
corrections:
  - mode: colocated
    strokes:
      - {from: [2.59, 3.03], to: [5.41, 3.2], poses: [0, 40]}
      - {from: [3.86, 2.81], to: [6.69, 3.13], poses: [119, 159]}
  - mode: parallel
    round: 2
    pointing-error: 0.1
    strokes:
      - {from: [0.5, 0], to: [3.5, 0]}
      - {from: [0.5, 8], to: [3.5, 8]}
"""


def saved(folder, text):
    (path := folder / "input").write_text(text)
    return path


def points_of(path):
    graph = read_graph(path).within(30)
    return graph.points_at(graph.poses).round(9).tolist()


def refusal(read, path):
    """The line, the column and the message."""
    with pytest.raises(InputError) as caught, as_input_error(None):
        read(path)
    (found,) = caught.value.diagnostics
    return found.position.line, found.position.column, found.message


@pytest.mark.parametrize("kind", SAMPLES)
def test_each_format_gives_the_same_points_however_it_was_saved(kind, tmp_path):
    path = saved(tmp_path, SAMPLES[kind])
    assert points_of(path) == [[2, 2.2], [1, 4.2], [-2, 2.2], [2, 2.7], [1, 4.2]]
    assert_reads_as_saved(points_of, path)


@pytest.mark.parametrize("kind", ["g2o", "json"])
def test_an_edge_has_its_motion_and_its_information(kind, tmp_path):
    edges = [part.tolist() for part in read_graph(saved(tmp_path, SAMPLES[kind])).edges]
    assert edges == [[0], [1], [[0.5, 0, 0]], [[[400, 1, 2], [1, 500, 3], [2, 3, 2500]]]]


@pytest.mark.parametrize(
    ("count", "setting", "first", "last"),
    [(181, "", -90, 90), (180, "", -90, 89), (360, "", -90, 89.5), (401, "0.25", -50, 50)],
)
def test_the_beams_of_a_front_laser(tmp_path, count, setting, first, last):
    text = f"PARAM laser_front_laser_resolution {setting} 0 robot 0\n" * bool(setting)
    x, y = np.transpose(
        points_of(saved(tmp_path, f"{text}FLASER {count} {'1 ' * count}0 0 0 0 0 0"))
    )
    assert np.degrees(np.arctan2(y, x))[[0, -1]] == pytest.approx([first, last])


def test_poses_that_a_json_graph_leaves_apart_are_joined_in_order(tmp_path):
    document = json.loads(SAMPLES["json"])
    document["poses"] += [{"pose": [0, 2.5, math.pi]}]
    edges = read_graph(saved(tmp_path, json.dumps(document))).edges
    assert (edges.starts.tolist(), edges.ends.tolist()) == ([0, 1], [1, 2])
    assert edges.motions[1] == pytest.approx([0, 1, math.pi / 2])


@pytest.mark.parametrize("kind", ["json", "g2o"])
def test_a_graph_that_is_cut_off_is_refused(kind, tmp_path):
    """But for a cut that leaves one whole pose, or only shortens the very last number."""
    text = SAMPLES[kind].rstrip()
    for end in range(text.index("FIX") if kind == "g2o" else 1, len(text) - 3 * (kind == "g2o")):
        line, _, message = refusal(read_graph, saved(tmp_path, text[:end]))
        assert line <= text.count("\n", 0, end) + 1
        assert any(word in message for word in ("ends", "no edges lead")), text[:end]


def test_a_log_that_is_cut_off_within_a_record_is_refused(tmp_path):
    first = OLD_SCANS.index("\n") + 1
    for end in range(first + 1, OLD_SCANS.rindex(" ")):
        line, _, message = refusal(read_graph, saved(tmp_path, OLD_SCANS[:end]))
        assert (line, message) == (2, "the file ends in the middle of a record")


@pytest.mark.parametrize(
    ("kind", "old", "new", "line", "column", "message"),
    [
        ("g2o", "17 1 2.5", "17 1 2,5", 1, 17, "expected a number, not '2,5'"),
        ("g2o", "17 1 2.5", "17 nan 2.5", 1, 15, "not 'nan'"),
        ("g2o", "SE2 4 1 2", "SE2 17 1 2", 3, 12, "vertex 17 is given twice"),
        ("g2o", "4 17 0.5", "4 18 0.5", 6, 12, "there is no vertex 18"),
        ("g2o", "400 1 2 500 3 2500", "400 0 400 2500 0 0", 6, 23, "not positive definite"),
        ("g2o", "FIX 4", "VERTEX_SE3:QUAT 5 0 0 0 0 0 0 1", 4, 1, "cannot use a VERTEX_SE3:QUAT"),
        ("flaser", "FLASER 3 1 2", "FLASER 2 1 2", 1, 8, "more values than its 2 readings"),
        ("flaser", "FLASER 3 1 2", "FLASER 4 1 2", 1, 8, "fewer values than its 4 readings"),
        ("flaser", "FLASER", "RLASER", 1, 1, "not a pose graph with scans"),
        ("json", '"format": 1', '"format": 2', 1, 12, "format must be 1"),
        ("json", "1.5, null", '"1.5", null', 4, 56, "poses[1].ranges[1] must be a number"),
        ("json", '"to": 1', '"to": 2', 5, 30, "edges[0].to must be the number of a pose"),
        ("json", '"motion"', '"motoin"', 5, 43, "edges[0].motoin is unknown"),
        ("json", "[1, 2, 3]", "[1, 2; 3]", 3, 64, "not valid JSON"),
        ("json", f'increment": {HALF}', 'increment": 90', 2, 65, "go round more than once"),
    ],
)
def test_a_fault_in_a_graph_has_its_place(tmp_path, kind, old, new, line, column, message):
    *place, said = refusal(read_graph, saved(tmp_path, SAMPLES[kind].replace(old, new)))
    assert message in said and place == [line, column]


@pytest.mark.parametrize("limit", ["MOST_POSES", "MOST_READINGS"])
def test_a_graph_has_limits(limit, tmp_path, monkeypatch):
    monkeypatch.setattr(graph_files, limit, 1)
    assert "the graph has over 1 " in refusal(read_graph, saved(tmp_path, SAMPLES["json"]))[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("VERTEX_SE2 0 0 0 0\n", "the graph has no scans"),
        ("FLASER 2 1000 2000 0 0 0 0 0 0\n", "no scan has a return within 30 m"),
        (OLD_SCANS.replace("1 2.7", "9000 9000"), "has over 50,000,000 cells"),
    ],
)
def test_a_graph_that_gives_no_map_is_refused(tmp_path, text, message):
    done = plan("map", "fix", saved(tmp_path, text), "-o", tmp_path / "out")
    assert done.returncode == 2 and message in done.stderr


@pytest.mark.parametrize("kind", SAMPLES)
def test_fuzzed_graphs(kind, tmp_path):
    def read(path):
        if len((graph := read_graph(path).within(30)).points):
            match_scans(graph)
            fix_map(graph, [], 1).summary()

    fuzz_file(read, saved(tmp_path, SAMPLES[kind]), 200)


def test_corrections_are_read_however_they_were_saved(tmp_path):
    def read(path):
        found = read_corrections(path)
        return [(c.mode, c.round, c.pointing_error, [s[:3] for s in c.strokes]) for c in found]

    first, second = read(path := saved(tmp_path, CORRECTIONS))
    assert first[:3] == ("colocated", 1, 0.05) and first[3][0][2] == (0, 40)
    assert second == ("parallel", 2, 0.1, [((0.5, y), (3.5, y), None) for y in (0, 8)])
    assert_reads_as_saved(read, path)


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("format: 1", "format: 2\nnews: 1", 1, "reads corrections of format 1"),
        ("parallel", "paralel", 7, "unknown mode 'paralel'"),
        ("round: 2", "round: 0", 8, "a whole number from 1 on"),
        ("error: 0.1", "error: 5", 9, "from 0.001 to 1 m"),
        ("[0, 40]", "[40, 0]", 5, "a first and a last pose"),
        ("to: [3.5, 0]", "to: [0.5, 0]", 11, "no length"),
        ("      - {from: [0.5, 8], to: [3.5, 8]}\n", "", 10, "two strokes, not 1"),
        (" [3.5, 8]}\n", " [3", 12, "not valid YAML"),
    ],
)
def test_a_fault_in_the_corrections_has_its_line(tmp_path, old, new, line, message):
    found = refusal(read_corrections, saved(tmp_path, CORRECTIONS.replace(old, new)))
    assert found[0] == line and message in found[2]


def test_fuzzed_corrections(tmp_path):
    graph, first = (
        read_graph(ROOT / "problems/drift/graph.json"),
        CORRECTIONS.split("  - mode: p")[0],
    )
    text = first + "    round: 1\n    pointing-error: 0.1\n"
    fuzz_file(lambda path: correct(graph, read_corrections(path)), saved(tmp_path, text), 150)
