"""The three algorithms, on shipped and on random tasks."""

import pytest
from support import LINE, ROOT, SHARED, needs_shared, plan, shipped, task_from
from support.random_streams import random_stream_task

from pddlx.language import InputError, read_task
from pddlx.planning import Options, solve
from pddlx.planning.streams.prepare import prepare

ALGORITHMS = ["default", "incremental", "focused"]


def kinematics(problem, kind, **options):
    streams = ROOT / f"domains/kinematics/streams-kin-{kind}.pddl"
    return solve(read_task(*shipped("kinematics", problem), streams), Options(**options))


def calls(result):
    return sum(usage.calls for usage in result.stats.plugins.values())


@pytest.mark.parametrize("seed", range(90))
def test_agrees_with_brute_force_over_every_set_of_draws(seed):
    model = random_stream_task(seed)
    if (best := model.cheapest()) is ...:
        pytest.skip("too many states for brute force")
    task = task_from(model.task.domain(), model.task.problem())
    try:
        prepare(task)
    except InputError as error:
        assert "recursion through a forall" in str(error)
        return
    for algorithm in ALGORITHMS:
        for optimal in (False, True):
            options = Options(algorithm=algorithm, optimal=optimal, time_limit=60)
            result = solve(task, options, plugins=[model.plugin()])
            assert result.status == ("unsolvable" if best is None else "solved")
            assert not optimal or (result.cost, result.optimal) == (best, best is not None)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("engine", [None, "fast-downward"])
def test_the_line_task_moves_the_obstacle_first(algorithm, engine):
    options = Options(algorithm=algorithm, engine=engine)
    steps = solve(read_task(*LINE[:2]), options, plugins=LINE[3:]).plan.steps
    placed = [step.args[0] for step in steps if step.action == "place"]
    assert (placed[-1], "b" in placed) == ("a", True)


@needs_shared
def test_the_shared_line_example_runs_unchanged(tmp_path):
    files = ["domain.pddl", "problem.pddl", "--plugin", "line.py"]
    folder = SHARED / "examples/line"
    assert plan(*files, "-o", tmp_path / "plan", cwd=folder).returncode == 0
    assert plan("validate", *files, tmp_path / "plan", cwd=folder).returncode == 0


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_computed_kinematics_do_not_care_how_far_the_block_is(algorithm):
    near, far = (kinematics(f"block-at-{n}", "c", algorithm=algorithm) for n in (1, 1000))
    assert near.status == far.status == "solved"
    assert calls(far) <= calls(near)


def test_incremental_makes_the_published_calls_for_enumerated_kinematics():
    result = kinematics("block-at-100", "u", algorithm="incremental")
    assert (result.stats.planner_calls, result.stats.plugins["kin-u"].calls) == (102, 101)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("kind", "utc")
@pytest.mark.parametrize("problem", ["block-at-1", "swap"])
def test_each_formulation_is_solved(problem, kind, algorithm):
    assert kinematics(problem, kind, algorithm=algorithm).status == "solved"


def test_a_spent_budget_is_a_limit_and_never_a_proof():
    assert kinematics("gripper-1.01", "u", time_limit=0.3).status == "limit"
