"""`Context.count`, and the statistics that print it."""

import re

import pytest
from support import plan, plan_json, write

DOMAIN = """(define (domain d) (:predicates (drawn ?x) (done))
  (:stream draw :outputs (?x) :certified (drawn ?x))
  (:action finish :parameters (?x) :precondition (drawn ?x) :effect (done)))"""
CODE = """from pddlx.plugins import sampler, setup
@setup
def start(context): context.count("files read")
@sampler
def draw(context):
    context.count("rays cast", 40)
    yield 1
@draw.check
def is_drawn(context, x):
    return True
"""


@pytest.mark.parametrize("jobs", [1, 2])
def test_stats_have_what_a_plugin_counted(tmp_path, jobs):
    problem = "(define (problem p) (:domain d) (:goal (done)))"
    *files, code = write(tmp_path, d_pddl=DOMAIN, p_pddl=problem, counting_py=CODE)
    args = [*files, "--plugin", code, "--jobs", jobs, "--stats"]
    assert plan_json(*args)[1]["stats"]["plugin_counts"] == {"files read": 1, "rays cast": 40}
    assert re.search(r"^rays cast +40$", plan(*args).stderr, re.MULTILINE)
