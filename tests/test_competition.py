"""The competition tasks, against Fast Downward's plans and optima."""

import pytest
from support import SHARED, competition_task, competition_tasks

from pddlx.language import Source, read_plan, read_task, write_domain, write_problem
from pddlx.planning import Options, solve
from pddlx.validation import validate

pytestmark = pytest.mark.parametrize("row", competition_tasks())


def test_reference_plan_is_valid_at_its_cost(row):
    plan = read_plan(SHARED / "ipc" / row["task"] / "plan.txt")
    assert validate(competition_task(row["task"]), plan).cost == int(row["plan_cost"])


def test_is_solved(row):
    assert solve(competition_task(row["task"])).status == "solved"


def test_optimal_gives_the_listed_optimum(row):
    if not row["optimal_cost"].isdigit():
        pytest.skip("no optimum is listed")
    result = solve(competition_task(row["task"]), Options(optimal=True))
    assert (result.cost, result.optimal) == (int(row["optimal_cost"]), True)


def test_writing_then_reading_changes_nothing(row):
    task = competition_task(row["task"])
    assert read_task(Source(write_domain(task), "d"), Source(write_problem(task), "p")) == task
