import json

import pytest

from pddlx.language import Draw, InputError, Plan, Source, Step, read_plan, write_plan
from pddlx.language.plan_files import plan_to_json

PLAN = Plan(
    (Step("move", ("home", "conf-1")), Step("wait")),
    {"conf-1": (0.1 + 0.2, "A;b", (1,))},
    (Draw("ik", ("p0",), ("conf-1",), 3),),
    7,
)
FORMAT_1 = """(move home conf-1)
(wait)
; pddlx plan, format 1, seed 7
; value conf-1 = [0.30000000000000004, "A;b", [1]]
; draw (ik p0) #3 -> conf-1
; cost = 2 (unit cost)
"""
FORMAT_1_JSON = """{"format": 1, "status": "solved", "seed": 7,
 "plan": [{"action": "move", "args": ["home", "conf-1"]}, {"action": "wait", "args": []}],
 "values": {"conf-1": [0.30000000000000004, "A;b", [1]]},
 "draws": [{"stream": "ik", "inputs": ["p0"], "outputs": ["conf-1"], "number": 3}]}"""


def read(text):
    return read_plan(Source(text, "plan"))


@pytest.mark.parametrize("text", [FORMAT_1, FORMAT_1_JSON])
def test_format_1_stays_readable(text):
    assert read(text) == PLAN


def test_what_is_written_is_read_back():
    assert write_plan(PLAN, 2, unit_cost=True) == FORMAT_1
    assert read(json.dumps(plan_to_json(PLAN))) == PLAN


def test_other_planners_styles_are_read():
    assert (
        read("; value is high\n0: (MOVE Home conf-1) [1] ; go\n\n1.0: (wait )").steps == PLAN.steps
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("(move a b", "plan:1:1: error: expected a step"),
        (FORMAT_1.replace("format 1", "format 2"), "upgrade"),
        (FORMAT_1.replace("#3", "3"), "plan:5:1: error: this line is damaged"),
        (FORMAT_1.replace("[1]", "NaN"), "finite"),
        ('{"plan": [{"args": []}]}', "plan[0].action"),
        ('{"status": "limit", "plan": null}', "holds no plan"),
    ],
)
def test_a_damaged_file_is_an_error_with_its_place(text, words):
    with pytest.raises(InputError) as caught:
        read(text)
    assert words in str(caught.value)


def test_a_unit_cost_plan_is_written_without_time_stamps():
    plan = read("0: (move home away) [2.5]\n")
    assert write_plan(plan, 1, unit_cost=True) == "(move home away)\n; cost = 1 (unit cost)\n"
    assert write_plan(plan, 1, unit_cost=False).startswith("0: (move home away) [2.5]\n")
