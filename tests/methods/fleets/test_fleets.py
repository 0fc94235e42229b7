"""Fleets as a user meets them: the commands, wrong plans and wrong blocks."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from support import plan, plan_json, shipped, task_from, write
from support.methods import require

from benchmarks.fleet_tasks import DOMAIN, FORKLIFT, problem, task_of
from pddlx.language import InputError, Plan, Step, Write, read_task, write_domain, write_problem
from pddlx.methods.maps.occupancy import OccupancyMap
from pddlx.methods.maps.ros_files import map_files
from pddlx.planning import Options, solve
from pddlx.validation import validate

HALL = shipped("forklifts", "problem")
CAR = "(:vehicle vehicle :footprint (2 1) :turning-radius 2 :speed (0.5 2))"
WIDE = "(:cell 0.4) (:vehicle f1 f2 :footprint (2 2.35))"
CROSSING = [((2, 10, 0), (18, 10, 0)), ((10, 2, math.pi / 2), (10, 18, math.pi / 2))]


@pytest.fixture(scope="module")
def hall_plan(tmp_path_factory):
    file = tmp_path_factory.mktemp("hall") / "hall.plan"
    assert plan(*HALL, "-o", file).returncode == 0
    return file


def test_a_plan_is_valid_and_is_scheduled_again_from_its_bare_steps(hall_plan, tmp_path):
    assert plan("validate", *HALL, hall_plan).returncode == 0
    lines = (line for line in hall_plan.read_text().splitlines() if line[0] != ";")
    (bare,) = write(
        tmp_path, bare_plan="\n".join(line.split(": ")[1].split(" [")[0] for line in lines)
    )
    assert plan("validate", *HALL, bare).returncode == 1
    assert (
        plan("schedule", *HALL, bare, "--format", "json", "-o", tmp_path / "timed.json").returncode
        == 0
    )
    assert plan("validate", *HALL, tmp_path / "timed.json").returncode == 0


def test_the_page_plays_the_fleet(hall_plan, tmp_path):
    assert plan("view", *HALL, hall_plan, "-o", tmp_path / "page.html").returncode == 0
    assert '"timed":true' in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(("seconds", "code"), [(5, 0), (50, 3)])
def test_a_run_absorbs_a_delay_or_names_the_deadline_that_it_breaks(tmp_path, seconds, code):
    text = HALL[1].with_name("world.pddl").read_text().replace(":for 5", f":for {seconds}")
    done = plan("run", *HALL, "--world", *write(tmp_path, world_pddl=text))
    assert done.returncode == code
    assert f"f1 is {seconds} s late" in done.stdout + done.stderr
    assert ("after its deadline of 60 s" in done.stdout + done.stderr) == bool(code)


def test_a_task_is_written_as_it_was_read():
    task = read_task(*HALL)
    assert task_from(write_domain(task), write_problem(task)) == task


def crossing(entries="", start=6, seconds=8, edit=lambda rows: rows):
    """The verdict on a plan in which `v1` crosses the way of `v0`."""
    steps = []
    for number, (begin, takes) in enumerate([(0, 8), (start, seconds)]):
        rows = ((begin, *CROSSING[number][0]), (begin + takes, *CROSSING[number][1]))
        written = Write(("trajectory", f"v{number}"), edit(rows) if number else rows)
        args = (f"v{number}", f"s{number}", f"g{number}")
        steps.append(Step("drive", args, None, (written,), Fraction(begin), Fraction(takes)))
    return validate(
        task_of(problem(CROSSING, f"(:area (0 0) (20 20)) {CAR} {entries}")), Plan(tuple(steps))
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({}, None),
        # The corners pass each other at (start - 1.5) * 2 / sqrt(2) metres.
        ({"start": 1.58}, None),
        ({"start": 1.56}, "'v0' and 'v1' come within 0.1 m"),
        ({"start": 0}, "'v0' and 'v1' come within 0.1 m"),
        ({"entries": "(:separation 7)"}, "within 7 m"),
        ({"seconds": 7}, "faster than 2 m/s"),
        ({"seconds": 40}, "slower than 0.5 m/s"),
        ({"entries": "(:deadline (drive v1 ?a ?b) 13)"}, "after its deadline of 13 s"),
        ({"entries": "(:vehicle v1 :departure (0 5))"}, "must depart between 0 and 5 s"),
        ({"entries": "(:obstacle (10.49 14) (12 14) (12 14.1))"}, "hits an obstacle"),
        ({"entries": "(:obstacle (10.51 14) (12 14) (12 14.1))"}, None),
        ({"edit": lambda rows: (rows[0], (10, 11, 10, math.pi / 2), rows[1])}, "slips sideways"),
        ({"edit": lambda rows: (rows[0], (6.1, 10, 2, 1.6), rows[1])}, "its trajectory"),
        ({"edit": lambda rows: (rows[0], (14, 10, 17, math.pi / 2))}, "must end at"),
        ({"edit": lambda rows: (rows[0], (14, 10))}, "two or more rows"),
    ],
)
def test_the_validator_judges_a_plan_that_was_written_by_hand(given, words):
    verdict = crossing(**given)
    assert verdict.valid == (words is None), verdict.reason
    assert words is None or words in verdict.reason


def test_a_step_may_not_start_before_its_vehicle_is_free():
    task = read_task(*HALL)
    found = solve(task).plan
    index = next(i for i, step in enumerate(found.steps) if step.action == "lift")
    early = replace(found.steps[index], start=found.steps[index].start - 1)
    verdict = validate(
        task, replace(found, steps=(*found.steps[:index], early, *found.steps[index + 1 :]))
    )
    assert "is busy with (drive" in verdict.reason


def test_a_turned_ros_map_is_driven_around_its_wall_and_its_unknown_cells(tmp_path):
    cells = np.zeros((60, 100), np.int8)
    cells[:25, 48:52], cells[25:40, 48:52] = 100, -1
    grid = OccupancyMap(cells, 0.25, (3, -2, 0.7))
    for name, content in map_files(grid, "floor").items():
        (tmp_path / name).write_bytes(content)
    start, goal = ((*grid.centre_of(cell), 0.7) for cell in [(10, 15), (10, 85)])
    files = write(
        tmp_path,
        domain_pddl=DOMAIN,
        problem_pddl=problem([(start, goal)], f'(:map "floor.yaml") {CAR}'),
    )
    code, result = plan_json(*files)
    points = np.array(result["plan"][0]["writes"][0]["value"])[:, 1:3]
    assert (code, grid.value_at(points).any(), grid.to_grid(points)[:, 0].max() > 42) == (
        0,
        False,
        True,
    )
    (tmp_path / "worlds").mkdir()
    (world,) = write(tmp_path / "worlds", w_pddl="(define (problem w))")
    assert plan("run", *files, "--world", world).returncode == 0
    (tmp_path / "floor.pgm").unlink()
    for command in ("solve", "check"):
        done = plan(command, *files)
        assert done.returncode == 2
        assert "floor.yaml:1:8: error: cannot read the image" in done.stdout + done.stderr


def test_the_allocation_changes_when_a_vehicle_does_not_fit_through_the_gate():
    text = HALL[1].read_text().replace("(:duration lift 4)", WIDE)
    result = solve(task_from(HALL[0].read_text(), text.replace("lower 60", "lower 600")))
    assert {step.args[0] for step in result.plan.steps if step.action == "lower"} <= {"f3", "f4"}


def test_a_deadline_that_cannot_be_kept_is_named_and_proves_nothing():
    result = solve(task_of(problem(CROSSING, f"(:area (0 0) (20 20)) {CAR} (:deadline 8.5)")))
    assert (result.status, "unschedulable" in result.reason) == ("limit", True)
    assert any("must end by 8.5 s" in finding for finding in result.findings)


def test_a_campaign_chooses_the_work_of_a_fleet():
    text = HALL[1].read_text().replace("(:deadline lower 60)", "")
    goal = text[text.index("(:goal") : text.index("(:metric")]
    task = task_from(
        HALL[0].read_text(),
        text.replace(goal, "(:campaign c :goals ((stored a dock-4) (stored c rack-4)))"),
    )
    result = solve(task, Options(time_limit=100))
    assert (result.campaigns[0].count, validate(task, result.plan).valid) == (2, True)


SURVEY = """(define (domain survey) (:types vehicle place)
  (:predicates (at ?v - vehicle ?p - place) (seen ?p - place)) (:functions (total-cost))
  (:attachment (way ?v - vehicle ?from ?to - place) - number :plugin fleet.distance)
  (:action drive :parameters (?v - vehicle ?from ?to - place) :precondition (at ?v ?from)
    :effect (and (not (at ?v ?from)) (at ?v ?to) (increase (total-cost) (way ?v ?from ?to))))
  (:action scan :parameters (?v - vehicle ?p - place) :precondition (at ?v ?p)
    :effect (seen ?p)))"""


def survey(goal, entries=""):
    return f"""(define (problem p) (:domain survey) (:objects u v - vehicle h g a b c d - place)
      (:values (h (2 4)) (g (2 10)) (a (6 7)) (b (10 4 1.57)) (c (10 10 3.14)) (d (13 8)))
      (:init (at u h) (at v g)) {goal} (:metric minimize (total-cost))
      (:fleet (:area (0 0) (16 14)) (:cell 0.4) (:position at) (:drive drive ?v ?from ?to)
        (:vehicle vehicle :footprint (0.9 0.6) :turning-radius 0.6 :speed 1) (:duration scan 3)
        {entries}))"""


def test_an_allocation_shares_the_work_and_the_vehicles_do_it_at_once():
    require("allocation")
    goal = "(:goal (and (seen a) (seen b) (seen c) (seen d))) (:allocate :agents vehicle)"
    result = solve(task := task_from(SURVEY, survey(goal)))
    assert result.optimal and validate(task, result.plan).valid
    assert {step.args[0] for step in result.plan.steps if step.start == 0} == {"u", "v"}


def test_a_temporal_goal_is_kept_in_time_as_well_as_in_order():
    require("temporal_goals")
    goal = "(:goal (and (at u b) (at v c))) (:temporal-goal (until (at u h) (at v c)))"
    task = task_from(SURVEY, survey(goal))
    first, second = (found := solve(task, Options(optimal=True)).plan).steps
    assert (first.args[0], second.start) == ("v", first.duration)
    (write,) = second.writes
    rows = tuple((round(time - 1, 5), *pose) for time, *pose in write.value)
    early = replace(second, start=second.start - 1, writes=(replace(write, value=rows),))
    assert "starts before" in validate(task, replace(found, steps=(first, early))).reason


def test_a_campaign_gives_up_what_misses_the_deadline_and_claims_no_more():
    goal = "(:goal (and)) (:campaign c :goals ((seen a) (seen b) (seen c) (seen d)) :min 1)"
    result = solve(task_from(SURVEY, survey(goal, "(:deadline 14)")), Options(time_limit=100))
    assert max(step.start + step.duration for step in result.plan.steps) <= 14
    assert not result.optimal and "could not be scheduled" in result.reason
    assert {each.reason for each in result.left_out} == {
        "no plan with it was found that could be scheduled"
    }


def test_the_plan_file_of_a_domain_without_plugins_keeps_its_trajectories(tmp_path):
    text = problem(CROSSING, f"(:area (0 0) (20 20)) {CAR}")
    files = write(tmp_path, domain_pddl=DOMAIN, problem_pddl=text)
    assert plan(*files, "-o", tmp_path / "plan").returncode == 0
    assert plan("validate", *files, tmp_path / "plan").returncode == 0


def test_a_plc_program_is_refused_since_it_would_not_keep_the_vehicles_apart(hall_plan):
    require("plc")
    done = plan("export", *HALL, hall_plan, "--to", "io")
    assert (done.returncode, "timed trajectories" in done.stderr) == (2, True)


def test_vehicles_that_must_all_leave_at_once_creep_while_a_neighbour_passes():
    trips = [((10, 10, 0), (25, 10, 0)), ((13, 8, math.pi / 2), (13, 25, math.pi / 2))]
    task = task_of(problem(trips, f"(:area (0 0) (30 30)) (:vehicle vehicle {FORKLIFT})"))
    found = solve(task, Options(optimal=True)).plan
    assert [step.start for step in found.steps] == [0, 0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("(:area (0 0) (32 18))", "", "the fleet has no :map"),
        ("(:position at)", "(:position empty)", "must take a vehicle and a place"),
        ("(:position at)", "(:positon at)", "did you mean ':position'"),
        ("drive ?f ?from ?to", "drive ?f ?from ?where", "another parameter of 'drive'"),
        (":speed 2", ":speed (3 2)", "least value is above"),
        (":speed 2", "", "has no :speed"),
        ("(at f4 park-4)", "", "must start at one place"),
        ("(park-1 (2.4 5 0))", "", "'park-1' has no pose"),
        ("(park-1 (2.4 5 0))", "(park-1 (0.4 5 0))", "does not fit at 'park-1'"),
        ("(park-1 (2.4 5 0))", "(park-1 (2.4 12 0))", "start too close"),
        ("(32 18)", "(3200 1800)", "cells"),
    ],
)
def test_a_wrong_block_is_refused_with_its_place(old, new, words):
    with pytest.raises(InputError, match=words) as caught:
        solve(task_from(HALL[0].read_text(), HALL[1].read_text().replace(old, new)))
    assert "problem.pddl:" in str(caught.value)


def test_a_damaged_block_is_read_or_refused():
    domain, (head, _, block) = HALL[0].read_text(), HALL[1].read_text().partition("(:fleet")
    words, rng, refused = block.replace("(", " ( ").replace(")", " ) ").split(), random.Random(0), 0
    for _ in range(300):
        own = list(words)
        spot = rng.choice([i for i, word in enumerate(own) if word not in "()"])
        own[spot] = rng.choice(
            [*(w for w in words if w not in "()"), "", "()", "-1", "1e99", '"x"', "(1 (2))"]
        )
        try:
            task_from(domain, f"{head}(:fleet {' '.join(own)}")
        except InputError:
            refused += 1
    assert 100 < refused < 300
