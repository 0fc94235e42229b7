"""The benchmark's tasks and its judge. Nothing here is timed."""

import pytest

from benchmarks.families import FAMILIES, builder
from benchmarks.judge import judge
from benchmarks.runs import measure
from pddlx.interop import pddlstream as api


@pytest.mark.parametrize("family", FAMILIES)
def test_the_smallest_task_of_each_family_gets_a_valid_plan(family, tmp_path):
    run = measure(family, FAMILIES[family][1][0], 0, "pddlx", tmp_path, 100)
    assert (run.solved, run.fault) == (True, None)


def test_the_judge_refuses_values_that_no_sampler_gave():
    problem, _ = builder("packing")(api, 2, 0)
    assert "invalid" in judge(problem, False, [], api.solve(problem).plan)
