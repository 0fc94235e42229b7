import pytest

from benchmarks.execution import _load
from benchmarks.resting import ends_at_goal
from pddlx.execution import RunOptions, run
from pddlx.language import InputError


def panda(options, seed=0):
    task, world, _ = _load(
        "panda", "problem-2-0", f'(:plugin bullet :scene "scene-2-0.yaml" {options})'
    )
    return ends_at_goal(task, world, seed)


def test_the_regrasp_ends_at_its_goal_under_gravity():
    result, is_true = ends_at_goal(*_load("panda", "problem-1")[:2], seed=7)
    assert result.status == "solved" and is_true


@pytest.mark.parametrize("seed", range(2))
def test_the_disturbed_task_recovers(seed):
    result, is_true = ends_at_goal(*_load("panda", "problem-2-0", "world-2-0.pddl")[:2], seed=seed)
    assert result.status == "solved" and is_true and result.replans


def test_a_slip_is_retried_without_a_replan():
    result, is_true = panda(":drop (2)")
    assert [(s["action"], s["outcome"]) for s in result.executed[1:3]] == [
        ("pick", "failed"),
        ("pick", "done"),
    ]
    assert is_true and result.replans == 0


def test_a_body_that_is_moved_off_its_goal_is_put_back():
    result, is_true = panda(':move (("green" 8 (0 0.3)))')
    assert is_true and len(result.executed) == 12


def test_a_body_that_falls_over_ends_the_episode_and_the_judge_agrees():
    result, is_true = panda(':move (("green" 1 (0.36 0)))')
    assert (result.status, result.reason, is_true) == ("missed", "green has fallen over", False)


def test_attachments_are_executed_and_a_moved_body_is_followed():
    moved = '(:plugin bullet :scene "hand-over.yaml" :move (("cup" 2 (0.03 0))))'
    task, world, _ = _load("arms", "hand-over", moved)
    result = run(task, RunOptions(environment="bullet", time_limit=100), world=world)
    assert result.status == "solved" and result.replans


def test_a_replan_with_attachments_keeps_the_values_that_still_hold():
    moved = '(:plugin bullet :scene "scene.yaml" :move (("plank" 1 (0.01 0.01))))'
    task, world, _ = _load("stack", "problem", moved)
    records = []
    result = run(task, RunOptions(environment="bullet"), world=world, on_record=records.append)
    old, new = (record["plan"] for record in records if record["event"] == "plan")
    assert result.status == "solved" and new[0] == old[1] and new[1] != old[2]
    assert new[-1]["writes"][0] == old[-1]["writes"][0]


def test_a_mobile_robot_clears_the_doorway_and_fetches_the_cup():
    result = run(_load("mobile", "problem")[0], RunOptions(environment="bullet"))
    assert (result.status, result.replans) == ("solved", 0)


@pytest.mark.parametrize(
    "options",
    [":slip 2", ':move (("grean" 1 (0 0)))', ":move (1)", ":drop 3", ':words (("at" "x"))'],
)
def test_wrong_options_are_the_users_mistake(options):
    with pytest.raises(InputError, match="world:1:"):
        panda(options)
