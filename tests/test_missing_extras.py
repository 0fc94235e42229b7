"""A system on which PyBullet and Fast Downward have no wheels, and so are not installed."""

import pytest
from support import LINE, plan, plan_json, shipped, write

MODULES = ("pybullet", "pybullet_data", "up_fast_downward", "fast_downward")
DOMAIN = """(define (domain d) (:requirements :adl :derived-predicates :action-costs)
  (:predicates (at ?x) (road ?x ?y) (seen ?x) (done)) (:functions (total-cost) (toll ?x ?y))
  (:derived (done) (forall (?x) (imply (exists (?y) (road ?x ?y)) (seen ?x))))
  (:action go :parameters (?x ?y) :precondition (and (at ?x) (road ?x ?y))
    :effect (and (not (at ?x)) (at ?y) (when (not (seen ?x)) (seen ?x))
      (increase (total-cost) (toll ?x ?y)))))"""
PROBLEM = """(define (problem p) (:domain d) (:objects a b c)
  (:init (at a) (road a b) (road b c) (road a c) (= (toll a b) 1) (= (toll b c) 2) (= (toll a c) 9))
  (:goal {}) (:metric minimize (total-cost)))"""


@pytest.fixture
def bare(tmp_path):
    """The environment of a process that cannot import the two."""
    (folder := tmp_path / "site").mkdir()
    write(folder, sitecustomize_py=f"import sys; sys.modules.update(dict.fromkeys({MODULES}))")
    return {"PYTHONPATH": str(folder)}


@pytest.mark.parametrize(
    ("goal", "code", "cost"), [("(at c)", 0, 3), ("(done)", 0, 3), ("(and (at b) (done))", 1, None)]
)
def test_the_default_engine_still_plans_and_proves(tmp_path, bare, goal, code, cost):
    files = write(tmp_path, d_pddl=DOMAIN, p_pddl=PROBLEM.format(goal))
    for env in (bare, None):
        found, result = plan_json(*files, "--optimal", env=env)
        assert (found, result.get("cost"), bool(result.get("optimal"))) == (code, cost, not code)


def test_streams_and_compiled_numbers_still_plan(tmp_path, bare):
    assert plan(*LINE, env=bare).returncode == 0
    domain = """(define (domain d) (:functions (n))
      (:action add :precondition (< (n) 9) :effect (increase (n) 2)))"""
    problem = "(define (problem p) (:domain d) (:init (= (n) 0)) (:goal (> (n) 5)))"
    files = [*write(tmp_path, d_pddl=domain, p_pddl=problem), "--algorithm", "compile"]
    assert plan_json(*files, "--optimal", env=bare)[1]["cost"] == 3


def test_what_needs_them_names_the_extra(bare):
    task, view = shipped("panda", "problem-1"), ["scene", "view", "a.yaml", "-o", "a.png"]
    for command in (task, view, ["export", *task, "a.plan", "--to", "trajectory"]):
        done = plan(*command, env=bare)
        assert done.returncode == 2 and "PyBullet is not installed" in done.stderr
        assert "the extra 'bullet'" in done.stderr and "conda-forge pybullet" in done.stderr
    done = plan(*LINE, "--engine", "fast-downward", env=bare)
    assert done.returncode == 2 and "the extra 'fast-downward'" in done.stderr


def test_the_listing_says_how_to_get_them(bare):
    code, listing = plan_json("plugins", env=bare)
    found = {entry["name"]: entry for entry in (*listing["plugins"], *listing["engines"])}
    assert code == 0 and found["planar"]["functions"]
    assert found["bullet"]["broken"].startswith("PyBullet is not installed")
    assert "the extra 'bullet'" in found["bullet"]["broken"]
    assert "the extra 'fast-downward'" in found["fast-downward"]["missing"]
    assert "missing" not in found["pyperplan"]
