"""The plugin `roadmap` in tasks."""

import math

import numpy as np
import pytest
from PIL import Image
from support import plan, shipped, task_from, write
from support.runs import Run

from pddlx.api import solve, validate
from pddlx.language import InputError, Source, read_plan, read_task
from pddlx.methods.maps.occupancy import OccupancyMap
from pddlx.methods.maps.ros_files import map_files
from pddlx.methods.roadmaps import base_graph

DOMAIN = """(define (domain d) (:types place path thing pose)
  (:predicates (at ?p - place) (obstacle ?t - thing) (at-pose ?t - thing ?p - pose)
    (route ?a - place ?p - path ?b - place))
  (:stream find :inputs (?a ?b - place) :fluents (at-pose) :outputs (?p - path)
    :certified (route ?a ?p ?b) :plugin roadmap.path)
  (:attachment (length ?p - path) - number :plugin roadmap.length)
  (:action go :parameters (?a - place ?p - path ?b - place)
    :precondition (and (at ?a) (route ?a ?p ?b))
    :effect (and (not (at ?a)) (at ?b) (increase (total-cost) (length ?p)))))"""
VALUES = {"a": "(1 3)", "b": "(8 3)", "wall": "(4 0 5 4)", "cart": "0.5", "p": "(2.5 1)"}


def problem(options=":bounds (0 0 9 6)", **values):
    values = " ".join(f"({name} {value})" for name, value in (VALUES | values).items() if value)
    return f"""(define (problem p) (:domain d) (:objects a b - place wall cart - thing p - pose)
      (:plugin roadmap {options}) (:values {values})
      (:init (at a) (obstacle wall) (at-pose cart p))
      (:goal (at b)) (:metric minimize (total-cost)))"""


def test_the_keeper_must_make_way_and_the_plan_is_drawn(tmp_path):
    files, found = shipped("field", "problem"), tmp_path / "found.plan"
    assert plan(*files, "--optimal", "-o", found).returncode == 0
    steps = ["(move home wing)", "(make-way keeper post aside)", "(move wing corner)"]
    assert sorted(found.read_text().splitlines()[:3]) == sorted(steps)
    assert plan("view", *files, found, "-o", tmp_path / "plan.png").returncode == 0
    assert len(Image.open(tmp_path / "plan.png").getcolors(10**6)) > 20
    verdict = validate(read_task(*files), read_plan(Source(f"{steps[0]}\n{steps[2]}", "plan")))
    assert verdict.step == 2 and "no way from 'wing' to 'corner' is wide enough" in verdict.reason


def test_a_path_goes_round_a_wall_and_costs_its_length():
    result = solve(task_from(DOMAIN, problem(":bounds (0 0 9 6) :radius 0.01")))
    assert float(result.cost) == pytest.approx(1 + 2 * math.hypot(3, 1), abs=0.02)


@pytest.mark.parametrize(
    ("path", "reason"),
    [
        ("[[1, 3], [4, 4.25], [5, 4.25], [8, 3]]", "touches a wall between (1 3) and (4 4.25)"),
        ("[[1, 3], [3.8, 4.25], [5.2, 4.25], [8, 3]]", None),
        ("[[1, 3], [2.5, 1.7], [3, 5], [6, 5], [8, 3]]", "touches 'cart' between (1 3) and"),
        ("[[1, 3], [1, 7], [8, 7], [8, 3]]", "touches a wall"),
        ("[[1, 3], [1, 5], [8, 5]]", "must lead from 'a' to 'b'"),
        ("[[1, 3]]", "two or more points"),
        ('"straight"', "two or more points"),
    ],
)
def test_the_validator_measures_the_path_in_the_file(path, reason):
    text = (
        f"(go a t b)\n; pddlx plan, format 1, seed 0\n; value t = {path}\n; draw (find a b) #1 -> t"
    )
    verdict = validate(task_from(DOMAIN, problem()), read_plan(Source(text, "plan")))
    assert verdict.valid if reason is None else reason in verdict.reason


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"b": "(4.5 2)"}, "'b' is off the free floor"),
        ({"b": "(5.1 2)"}, "'b' is too near to a wall"),
        ({"p": "(8 3.5)"}, "'b' is blocked by 'cart'"),
        ({"p": "(4.5 5)", "cart": "0.6"}, "no way from 'a' to 'b' is wide enough"),
    ],
)
def test_it_says_why_there_is_no_path(values, reason, tmp_path):
    done = plan(*write(tmp_path, domain_pddl=DOMAIN, problem_pddl=problem(**values)))
    assert done.returncode == 1 and reason in done.stderr


def test_a_replan_reuses_the_base_graph_and_goes_round_the_moved_obstacle(monkeypatch):
    built, build = [], base_graph.BaseGraph
    monkeypatch.setattr(base_graph, "BaseGraph", lambda *a: built.append(a) or build(*a))
    script = "(:script (:fail go :times 1 :values ((p (4.5 4.5)) (cart 0.4))))"
    run = Run([DOMAIN, problem()], script)
    assert (run.status, run.replans) == ("solved", 1)
    first, second = (
        max(y for v in each["values"].values() for _, y in v) for each in run.of("plan")
    )
    assert first < 4.3 and second > 5.14
    assert len(built) == 1


def test_poses_may_be_values_of_a_function():
    domain = """(define (domain d) (:types place thing) (:predicates (at ?p - place))
      (:functions (pose ?t - thing) - value)
      (:attachment (far ?a ?b - place) - number :reads (pose) :plugin roadmap.path-length)
      (:action go :parameters (?a ?b - place) :precondition (at ?a)
        :effect (and (not (at ?a)) (at ?b) (increase (total-cost) (far ?a ?b)))))"""
    costs = []
    for yaw in (0, 1.5708):
        text = f"""(define (problem p) (:domain d) (:objects a b - place plank - thing)
          (:plugin roadmap :bounds (0 0 9 6) :radius 0.01 :scaffold (2 8))
          (:values (a (1 3)) (b (8 3)) (plank (-2 -0.01 2 0.01)))
          (:init (at a) (= (pose plank) (4.5 3 {yaw})))
          (:goal (at b)) (:metric minimize (total-cost)))"""
        costs.append(float(solve(task_from(domain, text)).cost))
    assert costs == pytest.approx([7, 2 * math.hypot(3.5, 2)], abs=0.05)


def test_polygons_add_to_the_walls_of_a_map(tmp_path):
    cells = np.zeros((60, 90), np.int8)
    cells[20:, 65] = 100
    for name, content in map_files(OccupancyMap(cells, 0.1), "floor").items():
        (tmp_path / name).write_bytes(content)
    files = write(
        tmp_path, domain_pddl=DOMAIN, problem_pddl=problem(':map "floor.yaml" :scaffold 0')
    )
    (path,) = solve(read_task(*files)).plan.values.values()
    assert max(y for _, y in path) > 4.25 and min(y for _, y in path) < 1.75


@pytest.mark.parametrize(
    ("options", "values", "message"),
    [
        (":radius 1", {}, "needs either a :map or :bounds"),
        (":bounds (0 0 9)", {}, ":bounds of 'roadmap' must be a rectangle"),
        (":map 3", {}, "a file's name in quotes"),
        (':map "none.yaml"', {}, "there is no such file"),
        (":bounds (0 0 9 6) :radios 1", {}, "did you mean 'radius'"),
        (":bounds (0 0 9 6) :radius 0", {}, "a number from 0.01 to 100"),
        (":bounds (0 0 9 6) :vertices 1.5", {}, "a whole number from 0 to 50000"),
        (":bounds (0 0 9 6) :scaffold (4 2)", {}, "two whole numbers"),
        (":bounds (0 0 9 6)", {"a": "7"}, "the value of 'a' must be a point"),
        (":bounds (0 0 9 6)", {"p": None}, "the value of 'p' must be a point"),
        (":bounds (0 0 9 6)", {"cart": None}, "'cart' needs a shape"),
        (":bounds (0 0 9 6)", {"cart": "((0 0) (2 0) (1 0.2) (1 2))"}, "must be convex"),
        (":bounds (0 0 9 6)", {"wall": "((0 0) (1 1) (1 0) (0 1))"}, "crosses itself"),
        (":bounds (0 0 9 6)", {"wall": "(5 0 4 4)"}, "must be a rectangle or a polygon"),
    ],
)
def test_bad_input_is_named_with_its_place(options, values, message):
    with pytest.raises(InputError) as raised:
        solve(task_from(DOMAIN, problem(options, **values)))
    assert message in str(raised.value) and ".pddl:" in str(raised.value)


@pytest.mark.parametrize("options", [":radius 4", ":radius 0.2 :bounds (4.2 1 4.8 2)"])
def test_a_floor_with_no_room_has_no_path(options):
    bounds = "" if "bounds" in options else ":bounds (0 0 9 6)"
    assert solve(task_from(DOMAIN, problem(f"{options} {bounds}"))).status == "unsolvable"
