"""`plan repair`."""

import pytest
from support import LINE, TRAY, plan, plan_json, shipped, task_from, write
from support.random_campaigns import Courier, Rover

from pddlx.language import InputError, Source, read_plan, read_task
from pddlx.planning import repair, solve
from pddlx.validation import validate

DOMAIN, PROBLEM = (path.read_text() for path in shipped("rover", "problem"))
OLD = """(drive 20) (observe v1) (drive 55) (measure-tau) (survey) (drive 35) (observe v2)
  (drive 27) (wait 1)
  (measure-tau) (drive 13) (survey) (drive 50) (wait 29) (measure-tau) (wait 50) (relay)"""
PLAN = read_plan(Source(OLD))


def scores(result):
    return [campaign.score for campaign in result.campaigns]


def test_a_plan_that_is_still_the_best_stays_as_it_is():
    result = repair(task_from(DOMAIN, PROBLEM), PLAN)
    assert result.plan.steps == PLAN.steps and scores(result) == [16, 3, 2]


def test_less_energy_drops_what_matters_least():
    task = task_from(DOMAIN, PROBLEM.replace("(energy) 330", "(energy) 320"))
    result = repair(task, PLAN)
    assert scores(result)[0] == 16 and sum(scores(result)[1:]) == sum(scores(solve(task))[1:]) == 4
    assert result.plan.steps[:4] == PLAN.steps[:4]


def test_more_energy_adds_a_goal():
    assert (
        scores(repair(task_from(DOMAIN, PROBLEM.replace("(energy) 330", "(energy) 370")), PLAN))[0]
        == 18
    )


def test_a_slow_drive_moves_the_measurements_but_not_the_surveys():
    task = task_from(DOMAIN.replace("(* 2 ?metres)", "(* 2.4 ?metres)"), PROBLEM)
    veins, tau, clasts = repair(task, PLAN).campaigns
    assert (veins.score, tau.count, [item.gap for item in clasts.items]) == (16, 3, [75, 75])
    assert tau.score > 2.8


def test_executed_steps_stay(tmp_path):
    moved = PROBLEM.replace("(milepost v2) 110", "(milepost v2) 30")
    files = write(tmp_path, domain_pddl=DOMAIN, problem_pddl=moved, old_plan=OLD)
    done = plan("repair", *files, "--executed", "5")
    steps = read_plan(Source(done.stdout)).steps
    assert steps[:5] == PLAN.steps[:5] and "(observe v3)" in done.stdout
    assert (
        "of 17 steps" in done.stderr
        and validate(read_task(*files[:2]), read_plan(Source(done.stdout))).valid
    )


def test_an_executed_step_that_fails_is_an_error():
    with pytest.raises(InputError, match="step 2 was executed, but fails"):
        repair(
            task_from(DOMAIN, PROBLEM.replace("(milepost v1) 20", "(milepost v1) 25")),
            PLAN,
            executed=3,
        )


def test_a_classical_plan_gets_a_detour():
    domain = """(define (domain d) (:predicates (at ?x) (road ?x ?y) (seen ?x))
      (:action go :parameters (?x ?y) :precondition (and (at ?x) (road ?x ?y))
        :effect (and (not (at ?x)) (at ?y) (seen ?y))))"""
    problem = """(define (problem p) (:domain d) (:objects a b c d x)
      (:init (at a) (road a b) (road b x) (road x c) (road c d) (road a d)) (:goal (at d)))"""
    result = repair(task_from(domain, problem), read_plan(Source("(go a b) (go b c) (go c d)")))
    assert " ".join(map(str, result.plan.steps)) == "(go a b) (go b x) (go x c) (go c d)"


@pytest.mark.parametrize("world", [Rover, Courier])
@pytest.mark.parametrize("seed", range(6))
def test_a_plan_for_quite_another_problem_is_mended_if_there_is_any(world, seed):
    old = solve(task_from(world.domain, world(seed).problem())).plan or read_plan(Source(""))
    changed = world(seed + 100)
    result = repair(task_from(world.domain, changed.problem()), old)
    assert result.status == ("solved" if changed.best() else "unsolvable")


@pytest.mark.parametrize("task", [LINE, TRAY])
def test_a_plan_with_plugins_gets_its_missing_step_back(task, tmp_path):
    lines = plan(*task).stdout.splitlines()
    first = next(i for i, line in enumerate(lines) if line.startswith("(pick"))
    (tmp_path / "old").write_text("\n".join(lines[:first] + lines[first + 1 :]))
    assert plan("validate", *task, tmp_path / "old").returncode == 1
    code, result = plan_json("repair", *task, tmp_path / "old")
    steps = [f"({' '.join([step['action'], *step['args']])})" for step in result["plan"]]
    assert code == 0 and {line for line in lines if line[0] == "("} <= set(steps)


def test_a_goal_is_dropped_when_no_periodic_item_makes_room(monkeypatch):
    """The drive, the relay and two veins take 295."""
    monkeypatch.setattr("pddlx.planning.campaigns.mending.turns", None)  # No planning afresh.
    task = task_from(DOMAIN, PROBLEM.replace("(energy) 330", "(energy) 265"))
    assert scores(repair(task, PLAN))[0] == 10
