"""Fleets as a user meets them: the commands, wrong plans and wrong blocks."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from support import plan, plan_json, shipped, task_from, write

from benchmarks.fleet_tasks import DOMAIN, problem, task_of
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
