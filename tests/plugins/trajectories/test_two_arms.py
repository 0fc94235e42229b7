"""Two arms at once, from durative actions and from a sequential plan."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest
from support import ROOT, plan, shipped, write
from support.robot_replay import Replay
from support.two_arms import DOMAIN, PROBLEM, least_gap, two_arms

from benchmarks.trajectories import NEAR, duration, exported, track
from pddlx import api
from pddlx.language import InputError, write_plan
from pddlx.plugins import PluginWarning
from pddlx.plugins.bullet.trajectories import coordination
from pddlx.viewing.recording import record_plan

pytestmark = pytest.mark.filterwarnings("ignore::pddlx.plugins.PluginWarning")
SLOW = DOMAIN.replace("duration 3", "duration 6")


@pytest.mark.parametrize("when", ["end", "start"])
def test_the_arms_work_at_the_same_time(tmp_path, when):
    domain = DOMAIN.replace("end (take", f"{when} (take").replace("end (put", f"{when} (put")
    task, _ = two_arms(tmp_path, domain=domain)
    result = api.solve(task, time_limit=60)
    assert result.cost < 0.65 * 12
    trajectory = exported(task, result.plan)
    assert least_gap(trajectory) > 0.01
    assert track(task, result.plan, trajectory)[0] < NEAR


@pytest.fixture(scope="module")
def crossing(tmp_path_factory):
    """Both blocks start in the middle, and each arm has taken its own away in turn."""
    problem = PROBLEM.replace("(empty r)", "(at 7 (empty r))")
    folder = tmp_path_factory.mktemp("crossing")
    found = api.solve(two_arms(folder, 0.04, 0.6, problem=problem)[0], time_limit=60).plan
    return *two_arms(folder, 0.04, 0.6), found


def test_the_planner_keeps_apart_the_steps_that_would_cross(crossing):
    task, *_ = crossing
    result = api.solve(task, time_limit=60)
    assert result.cost > 9
    assert least_gap(exported(task, result.plan)) > 0


def test_the_validator_refuses_steps_whose_ways_cross_and_the_picture_shows_where(crossing):
    task, _, found = crossing
    first, second, third, fourth = found.steps
    # The second arm sets out early, but PDDL's states see it move only at the end of its step.
    early = replace(found, steps=(first, second, replace(third, start=Fraction("3.5")), fourth))
    assert api.validate(task, found).valid
    verdict = api.validate(task, early)
    assert (verdict.step, verdict.time) == (3, 3.5)
    assert "may not overlap (place l a for-a): link" in verdict.reason
    assert "of 'r' crosses the way of link" in verdict.reason
    last = record_plan(task, early, (), 0).film.frames[-1]
    assert abs(last[-1].position[1]) < 0.15
    red = [shape.position for shape in last if shape.color == (0.95, 0.08, 0.08)]
    assert len(set(red)) == 2 and all(math.dist(each, last[-1].position) < 0.3 for each in red)


@pytest.mark.parametrize(("start", "goal", "overlaps"), [(0.6, 0.3, True), (0.04, 0.6, False)])
def test_a_step_may_pick_at_its_start_and_place_at_its_end(tmp_path, start, goal, overlaps):
    domain = f"""{DOMAIN.partition("(:durative-action")[0]}
      (:durative-action move :parameters (?r - robot ?b - body ?a - region)
        :duration (= ?duration 10) :condition (and (at start (empty ?r)) (at start (loose ?b)))
        :effect (and (at start (not (empty ?r))) (at start (not (loose ?b))) (at start (take ?r ?b))
          (at end (put ?r ?b ?a)) (at end (in ?b ?a)) (at end (empty ?r)))))"""
    task, _ = two_arms(tmp_path, start, goal, domain)
    result = api.solve(task, time_limit=60)
    assert (result.cost < 11) == overlaps
    miss, run = track(task, result.plan, exported(task, result.plan))
    assert (miss < NEAR, run.bumps) == (True, set())


def test_one_arm_cannot_take_two_steps_at_once(tmp_path):
    domain = DOMAIN.replace("(at start (holding ?r ?b))", "(at end (holding ?r ?b))")
    domain = domain.replace("(at start (not (holding ?r ?b)))", "")
    task, _ = two_arms(tmp_path, domain=domain, problem=PROBLEM.replace("(in b for-b)", ""))
    found = api.solve(task, time_limit=60).plan
    pick, place = found.steps
    assert place.start >= 3
    verdict = api.validate(task, replace(found, steps=(pick, replace(place, start=Fraction(1)))))
    assert verdict.reason.endswith("both move 'l'")


def test_a_trajectory_keeps_the_stamps_that_leave_it_time(tmp_path):
    task, _ = two_arms(tmp_path, domain=SLOW)
    found = api.solve(task, time_limit=60).plan
    trajectory = exported(task, found)
    assert [each["start"] for each in trajectory["steps"]] == [float(s.start) for s in found.steps]
    assert duration(trajectory) == pytest.approx(12.02)


def test_a_motion_that_needs_longer_than_its_step_is_told(tmp_path):
    task, files = two_arms(tmp_path)
    found = api.solve(task, time_limit=60).plan
    with pytest.warns(PluginWarning, match=r"lasts 3 s, but its motion needs 3\.\d+ s"):
        assert duration(exported(task, found)) > 7
    write(tmp_path, problem_pddl=PROBLEM.replace("(loose b)", "(loose b) (at 9 (not (loose a)))"))
    with pytest.raises(InputError, match="timed entries cannot wait"):
        exported(api.load(*files), found)
    (file,) = write(tmp_path, found_plan=write_plan(found, 0, unit_cost=False))
    done = plan("export", *files, file, "--to", "trajectory", "--in-turn")
    assert (done.returncode, "times of a durative plan" in done.stderr) == (2, True)


@pytest.fixture(scope="module")
def sort():
    task = api.load(*shipped("two-arms", "sort"))
    return task, api.solve(task, time_limit=60).plan


def test_the_shipped_sort_passes_an_independent_replay(sort):
    with Replay(ROOT / "problems/two-arms/sort.yaml") as world:
        world.run(sort[1])
        assert all(world.is_on(f"{c}{i}", f"{c}s") for c in ("red", "blue") for i in range(1, 5))


def test_two_arms_sort_in_under_two_thirds_of_their_time_in_turn(sort):
    together, in_turn = exported(*sort), exported(*sort, in_turn=True)
    assert duration(together) <= 0.65 * duration(in_turn)
    assert duration(in_turn) == pytest.approx(sum(s["end"] - s["start"] for s in together["steps"]))
    assert least_gap(together) > 0.01
    miss, run = track(*sort, together)
    assert (miss < NEAR, run.bumps) == (True, set())


def test_the_last_check_would_catch_a_schedule_that_collides(sort, monkeypatch):
    monkeypatch.setattr(coordination, "find_meeting", lambda *_, **__: None)
    with pytest.raises(InputError, match=r"link '\w+' of '\w+' hits link"):
        exported(*sort)


def test_what_the_domain_orders_stays_in_order(tmp_path):
    """The shipped `arms` domain lets one arm be out at a time, though these are far apart."""
    domain = (ROOT / "domains/arms/domain.pddl").read_text()
    task, _ = two_arms(tmp_path, 0.7, 0.45, domain, PROBLEM.replace("two)", "arms)"))
    steps = exported(task, api.solve(task, time_limit=60).plan)["steps"]
    assert [each["start"] for each in steps[1:]] == [each["end"] for each in steps[:-1]]
