"""CSV files of demonstrations, as recorders and spreadsheets save them."""

import math
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import plan
from support.file_fuzz import assert_reads_as_saved, fuzz_file

from pddlx.language import InputError
from pddlx.methods.demonstrations import tables
from pddlx.methods.demonstrations.evidence import TOLERANCES
from pddlx.methods.demonstrations.manual_rules import ManualRules
from pddlx.methods.demonstrations.operators import learn_operators
from pddlx.methods.demonstrations.recordings import files_in, read_demonstrations
from pddlx.methods.demonstrations.skills import fit_skill
from pddlx.methods.demonstrations.writer import domain_text
from pddlx.plugins import BadInput

SAMPLE = """\
demo,action,time,gripper.x,gripper.y,gripper.z,gripper.yaw,café.x,café.y,café.z,café.full,lamp
1,fill café - cup,0.0,0.5,-0.25,0.3,1.5,0.1,0.2,0.0,false,off
1,fill café - cup,0.5,0.25,0.125,0.25,0.75,0.1,0.2,0.0,false,off
1,fill café - cup,1.5,0.1,0.2,0.15,0.0,0.1,0.2,0.0,true,dim
2,fill café - cup,0.0,0.4,0.25,0.35,-1.0,0.3,0.1,0.0,false,dim
2,fill café - cup,1.0,0.3,0.1,0.15,0.0,0.3,0.1,0.0,true,dim
"""
HEADER, *ROWS = SAMPLE.splitlines()


def contents(path):
    return [
        (
            (each.action, each.objects, each.types, each.states, each.times.round(6).tolist()),
            {name: (poses.round(6) + 0).tolist() for name, poses in each.poses.items()},
            {term: values.tolist() for term, values in each.numbers.items()},
        )
        for each in read_demonstrations(files_in([str(path)]), lambda *_, **__: None)
    ]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "fill.csv").write_text(text)
        return contents(tmp_path / "fill.csv")

    return read


def test_the_sample_means_what_it_says(read):
    (labels, poses, numbers), second = read(SAMPLE)
    states = {("full", "café"): (False, True), ("lamp",): ("off", "dim")}
    assert labels == ("fill", ("café",), ("cup",), states, [0, 0.5, 1.5])
    start = np.array(poses["gripper"][0])
    assert start[:3, 3].tolist() == [0.5, -0.25, 0.3] and not numbers
    assert np.allclose(start[:3, :3], Rotation.from_euler("z", 1.5).as_matrix(), atol=1e-6)
    assert second[0][-1] == [0, 1]


def decimal_commas(text, form=r"\1,\2"):
    return re.sub(r"(-?\d+)\.(\d+)", form, text)


def with_column(index, heading, change):
    rows = [row.split(",") for row in SAMPLE.splitlines()]
    for row in rows:
        row[index] = heading if row is rows[0] else change(float(row[index]))
    return "".join(",".join(row) + "\n" for row in rows)


GERMAN = decimal_commas(SAMPLE.replace(",", ";")).replace("true", "WAHR").replace("false", "FALSCH")
FORMS = {
    "semicolons": SAMPLE.replace(",", ";"),
    "tabs": SAMPLE.replace(",", "\t"),
    "bars": SAMPLE.replace(",", " | "),
    "spaces": SAMPLE.replace("fill café - cup", '"fill café - cup"').replace(",", "   "),
    "German Excel": f"sep=;\n{GERMAN};;;;;;;;;;;\n",
    "quoted decimal commas": decimal_commas(SAMPLE, r'"\1,\2"'),
    "all quoted": "".join('"' + row.replace(",", '","') + '"\n' for row in SAMPLE.splitlines()),
    "kept as text": re.sub(r"(-?\d+\.\d+)", r'="\1"', SAMPLE),
    "titles": f"Recorded in the lab, time unknown,,,\n,,,\n{SAMPLE}# the end\n",
    "NumPy's header": f"# {SAMPLE}",
    "an index and empty columns": "".join(
        f"{number or ''},{row},,\n" for number, row in enumerate(SAMPLE.splitlines())
    ),
    "joined files": "\n".join([HEADER, *ROWS[:3], HEADER, *ROWS[3:]]),
    "merged cells": re.sub(r"^\d,fill café - cup,(?!0.0)", ",,", SAMPLE, flags=re.M),
    "no numbers of demonstrations": re.sub(r"^\w+,", "", SAMPLE, flags=re.M),
    "rows sorted otherwise": "\n".join([HEADER, ROWS[1], ROWS[2], ROWS[0], ROWS[4], ROWS[3]]),
    "gaps": SAMPLE.replace("0.75,0.1,0.2,0.0,false,off", "0.75,NaN,#N/A,,-"),
    "a true minus": SAMPLE.replace(",-", ",\u2212"),
    "ones and zeros": SAMPLE.replace("true", "1").replace("false", "0"),
    "capitals and spaces": SAMPLE.replace(HEADER, HEADER.replace(".", " ").title()),
    "underscores": SAMPLE.replace(HEADER, HEADER.replace(".", "_")),
    "ROS's names": re.sub(r"gripper\.([xyz]),", r"tcp.pose.position.\1,", SAMPLE),
    "bare coordinates": SAMPLE.replace("gripper.", ""),
    "a predicate as a heading": SAMPLE.replace("café.full", "full(café)"),
    "a call as the action": SAMPLE.replace("fill café - cup", "Fill(café:cup)"),
    "a column of objects": SAMPLE.replace("action", "action,objects").replace("fill ", "fill,"),
    "millimetres": with_column(3, "gripper.x [mm]", lambda x: f"{1000 * x:g}"),
    "degrees": with_column(6, "gripper_yaw_deg", lambda x: str(math.degrees(x))),
    "grouped milliseconds": with_column(2, "Time (ms)", lambda t: f'"{1000 * t + 5000:,.0f}"'),
    "a clock": with_column(2, "time", lambda t: f"10:59:{t + 7:04.1f}"),
    "dates": with_column(2, "timestamp", lambda t: f"2026-03-01 10:59:{t + 7:06.3f}"),
    "exponents": with_column(4, "gripper.y", lambda y: f"{y:.3E}"),
    "a row of units": "\n".join([HEADER, ",,s,m,m,m,rad,m,m,m,,", *ROWS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_sample_does(read, form):
    assert read(FORMS[form]) == read(SAMPLE)


@pytest.mark.parametrize("text", [SAMPLE, GERMAN], ids=["commas", "semicolons"])
def test_encodings_and_line_ends(tmp_path, text):
    (tmp_path / "fill.csv").write_text(text)
    assert_reads_as_saved(contents, tmp_path / "fill.csv")


def test_a_quaternion_is_the_rotation_that_its_angles_are(read):
    angles = [0.4, -1.1, 2.5]
    rows = "action,t,x,y,z,{}\nwave,0,0,0,0,{cells}\nwave,1,1,0,0,{cells}\n"
    quaternion = Rotation.from_euler("ZYX", angles).as_quat()
    one = read(rows.format("yaw,pitch,roll", cells=",".join(map(str, angles))))
    assert one == read(rows.format("qx,qy,qz,qw", cells=",".join(map(str, quaternion))))


def test_files_without_an_action_are_named_for_it(tmp_path):
    for name in ("pour_01.csv", "wipe/demo 2.CSV", "wipe/.~lock.csv", "wipe/notes.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("time,x,y,cup.x,cup.y\n0,0,0,1,1\n1,1,1,1,1\n")
    assert [each[0][:2] for each in contents(tmp_path)] == [("pour", ("cup",)), ("wipe", ("cup",))]


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("", 1, "no header"),
        ("\n".join(ROWS), 1, "no header"),
        (HEADER, 1, "no row below"),
        (decimal_commas(SAMPLE), 2, "more cells than the 12"),
        (SAMPLE.replace("0.125", "#DIV/0!"), 3, "'#DIV/0!' under 'gripper.y' is no number"),
        (SAMPLE.replace("0.125", "12 cm"), 3, "is no number"),
        (SAMPLE.replace("0.125", "1e99"), 3, "too large"),
        (GERMAN.replace("0,125", "1.125").replace("0,75", "0.75"), 3, "may be a fraction"),
        (SAMPLE.replace("fill café - cup,0.5", "fill cafe,0.5"), 2, "only one moment"),
        (SAMPLE.replace("fill café", "fill cafe"), 2, "no column is about 'cafe'"),
        (SAMPLE.replace("2,fill café - cup", "2,fill café - mug"), 5, "a mug here, and a cup"),
        (SAMPLE.replace("cup,0.5", "cup,"), 3, "no time"),
        (SAMPLE.replace("café.z", "Café X"), 1, "measure the same"),
        (SAMPLE.replace("café.y", "café.colour"), 2, "no value of 'café.y'"),
        (SAMPLE.replace("0.125", '"0.125'), 3, "never closed"),
        (SAMPLE.replace("fill café - cup", "3 café"), 2, "is no action"),
        ("action,t,x,y,qx,qy,qz,qw\na,0,0,0,0,0,0,0\na,1,0,0,0,0,0,1", 2, "length 1"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_faulty_file_is_refused_with_its_line(read, text, line, message):
    with pytest.raises(BadInput, match=re.escape(message)) as caught:
        read(text)
    assert caught.value._line == line


def test_a_large_file_is_refused(read, monkeypatch):
    monkeypatch.setattr(tables, "MOST_BYTES", 100)
    with pytest.raises(InputError, match=r"large|over"):
        read(SAMPLE)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (SAMPLE, None),
        (with_column(2, "time", lambda t: f"{1000 * t}"), "far apart"),
        (with_column(6, "gripper.yaw", lambda x: f"{57 * x}"), "'gripper.yaw' is large"),
        (SAMPLE.replace("gripper", "arm"), "no motion is learned"),
        (SAMPLE.replace("time", "note"), "0.1 s apart"),
    ],
    ids=["none", "milliseconds", "degrees", "no gripper", "no time"],
)
def test_a_doubtful_guess_is_warned_of(tmp_path, text, warning):
    (tmp_path / "fill.csv").write_text(text)
    said = []
    read_demonstrations([tmp_path / "fill.csv"], lambda message, **_: said.append(message))
    assert [warning in each for each in said] == [True] * bool(warning)


def test_the_command_warns_of_units_and_refuses_a_workbook(tmp_path):
    (tmp_path / "fill.csv").write_text(with_column(3, "gripper.x", lambda x: f"{1000 * x}"))
    done = plan("learn", "actions", "fill.csv", "-o", "out", cwd=tmp_path)
    assert done.returncode == 0 and "write 'gripper.x [mm]'" in done.stderr
    (tmp_path / "fill.xlsx").write_bytes(b"PK\x03\x04" + bytes(40))
    done = plan("learn", "actions", "fill.xlsx", "-o", "none", cwd=tmp_path)
    assert done.returncode == 2 and "fill.xlsx:1:1" in done.stderr
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize("text", [SAMPLE, GERMAN], ids=["commas", "semicolons"])
def test_fuzzed_recordings_are_learned_from_or_refused(tmp_path, text):
    def learn(path):
        learned = learn_operators(read_demonstrations([path], lambda *_, **__: None), TOLERANCES)
        skills = {each.name: skill for each in learned.operators if (skill := fit_skill(each))}
        domain_text(learned, skills, ManualRules())

    (tmp_path / "fill.csv").write_text(text)
    fuzz_file(
        learn, tmp_path / "fill.csv", 150, words=("gripper", "qw", "[mm]", "pose", ":", "1,5")
    )
